"""The unknowns that the sweeps solve, and how they become the kernel's calendar.

The chance of starting is held as an *uptake*: about the share of women with unmet need who draw a method in
half a year. New users are nearly proportional to it, so uptakes can be averaged. If h is the monthly hazard,
on average over the curve by age, then

    uptake = 4.5h / (1 + 4.5h).

Results store these records, so the meaning of a field must never change.
"""

import numpy as np

from fertsim.model.kernel.modern.encode import fixed
from fertsim.model.kernel.modern.layout import ADULT, AGES, FACTOR, MARRIED, MAX_METHODS, UNMARRIED
from fertsim.model.schedules.modern import Schedules

AGE_GROUPS = 7  # of five years, from 15
MOST_HAZARD = 1.5  # a month, times the curve by age, so that nearly all who have a motive start at once
MOST_STOPS = 0.8  # a month
_INACTIVE_BY_STATUS = np.array([1, 0.2])  # assumed: an inactive woman outside a union seldom starts
PARTS = 2**20
GROUP_OF_AGE = np.maximum(np.arange(AGES) - ADULT, 0) // 5  # girls under 15 go with the first group

# One for each year. An axis of 2 is the union status. Where there are two, the first is the half of the year.
CHANCES = np.dtype(
    [
        ("uptake", "f8", (2, 2)),
        ("split", "f8", (2, 2, MAX_METHODS)),  # the share of draws that give each method
        ("by_age", "f8", (2, AGE_GROUPS)),  # the logarithm of what each group's hazard is multiplied by
        ("demand", "f8"),  # the logarithm of what desired children are multiplied by
        ("residual", "f8", (MAX_METHODS,)),  # the share of her fecundability that a method leaves
        ("stop", "f8", (MAX_METHODS,)),  # a month, before the curve by age
    ]
)
Solved = dict[int, np.ndarray]  # the chances of each stage of a run, by the number of its first woman


def uptake_of(hazard: np.ndarray) -> np.ndarray:
    return 1 - 1 / (1 + 4.5 * hazard)


def hazard_of(uptake: np.ndarray) -> np.ndarray:
    return uptake / (1 - uptake) / 4.5


def mean_of_curve(schedules: Schedules) -> np.ndarray:
    """By year, the mean of `starts_by_age` over ages 15-49."""
    return schedules.curves["contraception.starts_by_age"][:, ADULT:].mean(1) + 1e-6


def start_curves(schedules: Schedules) -> np.ndarray:
    """What multiplies the hazard of starting, by year, union status and age."""
    of_wives = schedules.curves["contraception.starts_by_age"]
    return np.stack(
        [of_wives, schedules.curves.get("contraception.unmarried_starts_by_age", of_wives)], axis=1
    )


def most_uptake(schedules: Schedules) -> np.ndarray:
    """By year, the limit of uptake. Where a target needs more, demand has run out."""
    return uptake_of(MOST_HAZARD * mean_of_curve(schedules))


def mixed(one: np.ndarray, other: np.ndarray, share: float) -> np.ndarray:
    """The mean chances of a group of women, of whom `share` have the chances `other`."""
    return ((1 - share) * one.view(float) + share * other.view(float)).view(CHANCES)


def mean_chances(solved: Solved, women: int) -> np.ndarray:
    """The mean chances of a run's first so many women."""
    firsts = [first for first in solved if 0 < first < women]
    mean = solved[0]
    for first, end in zip(firsts, [*firsts[1:], women], strict=False):
        mean = mixed(mean, solved[first], 1 - first / end)
    return mean


def rounded(chances: np.ndarray) -> np.ndarray:
    """The chances in whole PARTS, which hides the last digits in which processors differ."""
    return (np.rint(chances.view(float) * PARTS) / PARTS).view(CHANCES)


def unmarried_follow(schedules: Schedules) -> np.ndarray:
    """By year, whether the unmarried have no target of their own, and so follow the chances of wives."""
    return np.isnan(schedules.prevalence[:, UNMARRIED])


def common_hazards(schedules: Schedules, chances: np.ndarray) -> np.ndarray:
    """The hazards of starting by year, half, status and age group, before each group's own multiplier.

    Without a target of their own, the unmarried start at `exposure.unmarried` times the hazard of wives.
    """
    usual = hazard_of(chances["uptake"]) / mean_of_curve(schedules)[:, None, None]
    hazards = np.repeat(usual[..., None], AGE_GROUPS, axis=-1)
    wives = np.minimum(hazards[:, :, MARRIED] * np.exp(chances["by_age"][:, None, MARRIED]), MOST_HAZARD)
    follow = unmarried_follow(schedules)
    hazards[follow, :, UNMARRIED] = (wives * schedules.numbers["exposure.unmarried"][:, None, None])[follow]
    return hazards


def calendar(years: np.ndarray, schedules: Schedules, chances: np.ndarray) -> np.ndarray:
    """A copy of the kernel's years with these chances written in."""
    numbers, curves, methods = schedules.numbers, schedules.curves, len(schedules.methods)
    years = years.copy()
    hazards = np.minimum(common_hazards(schedules, chances) * np.exp(chances["by_age"])[:, None], MOST_HAZARD)
    splits = chances["split"][..., :methods].copy()
    follow = unmarried_follow(schedules)
    splits[follow, :, UNMARRIED] = splits[follow, :, MARRIED]

    by_age = hazards[..., GROUP_OF_AGE] * start_curves(schedules)[:, None]
    postpartum = by_age * numbers["contraception.postpartum"][:, None, None, None]
    of_active = np.stack([by_age, postpartum], axis=2)
    selection = numbers["exposure.inactive_starts"][:, None] * _INACTIVE_BY_STATUS
    years["start"] = fixed(-np.expm1(-of_active))
    years["inactive_start"] = fixed(-np.expm1(-of_active * selection[:, None, None, :, None]))
    years["method_from"][..., 1:methods] = fixed(np.cumsum(splits, axis=-1)[..., :-1])
    years["desired"] = fixed(np.exp(chances["demand"]) * numbers["motivation.desired_children"], FACTOR)
    years["residual"] = fixed(chances["residual"])
    stops = curves["contraception.stops_by_age"][..., None] * chances["stop"][:, None, :methods]
    years["stop"][..., :methods] = fixed(np.minimum(stops, MOST_STOPS))
    return years
