"""The monthly simulation. Depends on NumPy and Numba only.

Start with `twin.py`, which states the model one woman at a time. `step.py` is the same rules on 32
women at once, and `blocks.py` is the loop that drives them.
"""
