"""The modern rules.

Start with `reference.py`, which states them one woman at a time. `step.py` and `months.py` take 32 women at
once through half a year. `episodes.py` and `pregnancies.py` then deal with the few who had an event.
"""
