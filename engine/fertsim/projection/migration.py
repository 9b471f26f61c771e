"""A net number of migrants spread over ages and sexes."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from fertsim.projection.age_groups import in_groups
from fertsim.projection.leslie import Period, advance

# Of a group, in one step. With half leaving at each end, and fewer births too, some are always left.
MOST_LEAVING = 0.5


def _propensity(groups: int) -> np.ndarray:
    """Rogers and Castro's (1981) curve for children and workers, without its constant. It sums to 1."""
    ages = np.arange(105)
    middles = ages + 0.5
    children = 0.02 * np.exp(-0.1 * middles)
    workers = 0.06 * np.exp(-0.1 * (middles - 20) - np.exp(-0.4 * (middles - 20)))
    return in_groups(ages, children + workers, groups) / (children + workers).sum()


def spread_migrants(net: float, people: np.ndarray, period: Period) -> np.ndarray:
    """Immigrants have the curve's ages. Emigrants leave at rates in proportion to it, up to a limit."""
    propensity = _propensity(people.shape[1])
    if net >= 0:
        return net * np.array([propensity, propensity]) / 2
    staying = advance(people, replace(period, migrants=np.zeros_like(people)))[0]
    present = np.minimum(people, staying)  # at both ends of the step

    def leaving(level: float) -> np.ndarray:
        return present * np.minimum(level * propensity, MOST_LEAVING)

    highest = MOST_LEAVING / propensity.min()
    if leaving(highest).sum() <= -net:
        return -leaving(highest)
    return -leaving(brentq(lambda level: leaving(level).sum() + net, 0, highest, xtol=1e-15, maxiter=500))
