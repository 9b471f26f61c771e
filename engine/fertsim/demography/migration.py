"""A net number of migrants spread over ages and sexes, by the model schedule of Rogers and Castro (1981)."""

from dataclasses import replace

import numpy as np

from fertsim.demography.age_groups import in_groups
from fertsim.demography.leslie import Period, advance

# The largest share of a group that leaves in one step. It is low enough that some are always left.
MOST_LEAVING = 0.5


def rogers_castro(
    ages: np.ndarray, a1: float, alpha1: float, a2: float, alpha2: float, mu2: float, lambda2: float, c: float
) -> np.ndarray:
    """Return the rates of moving at exact ages: the sum of children's, workers' and a constant."""
    workers = a2 * np.exp(-alpha2 * (ages - mu2) - np.exp(-lambda2 * (ages - mu2)))
    return a1 * np.exp(-alpha1 * ages) + workers + c


def _propensity(groups: int) -> np.ndarray:
    """Return Rogers and Castro's fundamental curve by five-year group, without its constant. It sums to 1."""
    ages = np.arange(105)
    curve = rogers_castro(ages + 0.5, 0.02, 0.1, 0.06, 0.1, 20, 0.4, 0)
    return in_groups(ages, curve, groups) / curve.sum()


def spread_migrants(net: float, people: np.ndarray, period: Period) -> np.ndarray:
    """Return net migrants by sex and age.

    Immigrants have the curve's ages, and emigrants leave at rates in proportion to it, up to a limit.
    """
    propensity = _propensity(people.shape[1])
    if net >= 0:
        return net * np.array([propensity, propensity]) / 2
    staying = advance(people, replace(period, migrants=np.zeros_like(people)))[0]
    present = np.minimum(people, staying)  # at both ends of the step

    def leaving(level: float) -> np.ndarray:
        return present * np.minimum(level * propensity, MOST_LEAVING)

    # Their number is a straight line between the levels at which one more group reaches the limit.
    bends = np.sort(np.append(0, MOST_LEAVING / propensity))
    return -leaving(np.interp(-net, [leaving(level).sum() for level in bends], bends))
