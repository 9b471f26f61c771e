"""First marriage, among those who marry.

The Coale-McNeil curve is F(age) = Q(0.604, exp(-1.896 (z + 0.805))), z = (age - mu) / spread, where Q is
the regularised upper incomplete gamma function. It is scaled to 1 at 50, and mu is solved so that the
singulate mean, which counts marriage before the model's first age as at that age, is the one asked for.
"""

from functools import lru_cache

import numpy as np
from scipy.special import gammaincc

from fertsim.model.schedules.ages import MONTHS


def default_spread(mean_age: float) -> float:
    """Return the spread of ages at marriage that goes with a mean age.

    Inoue (1977) prints two of his 23 schedules, in Table 15. A spread of 3.7 years is within 0.03 of both.
    """
    return float(np.interp(mean_age, [16, 18, 22.6, 27], [3.4, 3.7, 3.7, 4.6]))


def singulate_mean(ever_married: np.ndarray) -> float:
    """Return the singulate mean age at marriage, from the shares married by each month up to 50."""
    return 50 - len(ever_married) // 12 + float((1 - ever_married).sum()) / 12


def _curve(mu: float, spread: float, ages: np.ndarray) -> np.ndarray:
    curve = gammaincc(0.604, np.exp(-1.896 * ((ages - mu) / spread + 0.805)))
    return curve / curve[-1]


@lru_cache(maxsize=1024)
def coale_mcneil(mean_age: float, spread: float | None = None, first_age: int = 15) -> np.ndarray:
    """Return the share married by each month. The array is shared between callers: do not change it."""
    spread = spread or default_spread(mean_age)
    # The mean is smooth and rises with mu, so secant steps converge in a few tries. Importing
    # scipy.optimize for this would add a third of a second to every run.
    ages = first_age + (np.arange((50 - first_age) * 12) + 0.5) / 12
    mu = mean_age
    slope = 1.0
    curve = _curve(mu, spread, ages)
    for _ in range(60):
        error = singulate_mean(curve) - mean_age
        if abs(error) < 1e-10:
            return curve
        step = float(np.clip(-error / slope, -spread, spread))
        mu += step
        curve = _curve(mu, spread, ages)
        slope = (singulate_mean(curve) - mean_age - error) / step
    raise ArithmeticError(f"no marriage curve has mean {mean_age} and spread {spread}")


def with_minimum_age(ever_married: np.ndarray, minimum_age: float) -> np.ndarray:
    """Return the shares married when earlier marriages wait until the minimum age."""
    return ever_married * np.clip(np.arange(1, MONTHS + 1) - (minimum_age - 15) * 12, 0, 1)
