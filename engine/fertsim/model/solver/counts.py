"""Cohorts' tallies added up by calendar year, as the corrections read them.

Ages are weighted as a survey would weight them. Every count is for one simulated woman of each cohort, so
counts from runs of different sizes can be added.
"""

import math
from typing import Any

import numpy as np

from fertsim.model.kernel.compiler import entry_point
from fertsim.model.kernel.modern.layout import ADULT, AGES, FAILURE, FLOWS, IN_USE, MAX_METHODS
from fertsim.model.schedules.modern import Schedules, cohort_at
from fertsim.model.solver.chances import AGE_GROUPS, GROUP_OF_AGE, mean_of_curve

FEW = 30  # events. A count that is not well above this is mixed with what is usual.
TINY = 1e-9
_OF_NEW_USERS = ("new_users", "new_users_fecundability", "new_users_without_motive")
_BY_AGE = ("women_by_age", "use_by_age", "eligible_by_age", "starts_by_age", "stops_by_age")
COUNTS = np.dtype(
    [
        ("simulated", "f8"),  # the women of each cohort on whom the year's counts rest
        ("women", "f8", (2, 2)),  # by half of the year and union status
        ("use_months", "f8", (2, MAX_METHODS)),
        *((name, "f8", shape) for name, shape in FLOWS.items()),
        ("eligible_age_factor", "f8", (2, 2)),  # the sum over them of `starts_by_age`, against its mean
        ("new_users_age_factor", "f8", (MAX_METHODS,)),  # the sum over them of `stops_by_age`
        # Episodes begun last year, and those that ended within 12 months: by failure, or in another way.
        *((name, "f8", (MAX_METHODS,)) for name in ("begun", "failed", "stopped")),
        ("begun_squares", "f8", (MAX_METHODS,)),  # the sum of their squared weights
        *((name, "f8", (2, AGE_GROUPS)) for name in _BY_AGE),  # by status, over both halves, without switches
    ]
)


def last_year(by_row: np.ndarray) -> np.ndarray:
    """Each row's values a year earlier. Row 0 keeps its own."""
    return np.concatenate([by_row[:1], by_row[:-1]])


@entry_point
def _add_weighted(sums: Any, tallies: Any, start: int, cohorts: Any, weights: Any) -> None:
    """Adds to `sums`, by year and age group, the weighted numbers that a tally's ages have from `start`."""
    size = sums.shape[2]
    for row_at_ten in range(1 - AGES, len(cohorts)):  # along each cohort's life, as its tally lies in memory
        for age in range(max(-row_at_ten, 0), min(len(cohorts) - row_at_ten, AGES)):
            row = row_at_ten + age
            weight = weights[row, age]
            if weight != 0:
                cohort, group = cohorts[row, age], GROUP_OF_AGE[age]
                for place in range(size):
                    sums[row, group, place] += weight * tallies[cohort, start + age * size + place]


def _count_age_groups(counts: np.ndarray, groups: dict[str, np.ndarray]) -> None:
    """Writes the counts by status and age group, from each tally's sums by year and age group."""
    switched = groups["switched"].sum(2)
    by_age = {
        "women_by_age": groups["women"].sum(2),
        "use_by_age": groups["use_months"].sum(3),
        "eligible_by_age": groups["eligible"].sum(2),
        "starts_by_age": np.maximum(groups["arrived"].sum((2, 4)) - switched, 0),
        "stops_by_age": np.maximum(groups["left"].sum((2, 4)) - switched, 0),
    }
    for name, values in by_age.items():
        counts[name] = values.swapaxes(1, 2)


def by_year(
    tallies: np.ndarray, women: np.ndarray, schedules: Schedules, first_cohort: int = 0
) -> np.ndarray:
    """The counts of the cohorts from `first_cohort` on. `women` is by cohort, and 0 leaves a cohort out."""
    flat, counts = tallies.view(np.int64).reshape(len(tallies), -1), np.zeros(len(schedules.weights), COUNTS)
    at = cohort_at(len(counts), len(schedules.cohorts))
    for_each = np.zeros(len(schedules.cohorts))
    for_each[first_cohort:][: len(women)] = np.divide(1, women, out=0.0 * women, where=women > 0)

    def by_group(name: str, weights: np.ndarray, cohorts: np.ndarray = at) -> np.ndarray:
        field, offset = tallies.dtype.fields[name][:2]  # type: ignore[index]
        shape, weights = field.shape[1:], weights * for_each[cohorts]
        sums = np.zeros((len(cohorts), AGE_GROUPS, math.prod(shape)))
        _add_weighted(sums, flat, offset // 8, cohorts - first_cohort, weights)
        return sums.reshape(-1, AGE_GROUPS, *shape)

    def total(name: str, weights: np.ndarray, cohorts: np.ndarray = at) -> np.ndarray:
        return by_group(name, weights, cohorts).sum(1)

    adults = schedules.weights * (np.arange(AGES) >= ADULT)
    wives = by_group("married", adults)
    everyone = (adults * (for_each[at] > 0))[:, ADULT:].reshape(-1, AGE_GROUPS, 5, 1).sum(2)
    groups = {"women": np.stack([wives, np.maximum(everyone - wives, 0)], axis=3)}
    for name in ("use_months", *FLOWS):
        groups[name] = by_group(name, schedules.episode_weights if name in _OF_NEW_USERS else adults)
    for name, values in groups.items():
        counts[name] = values.sum(1)
    _count_age_groups(counts, groups)
    by_age = schedules.curves["contraception.starts_by_age"] / mean_of_curve(schedules)[:, None]
    counts["eligible_age_factor"] = total("eligible", adults * by_age)
    by_age = schedules.episode_weights * schedules.curves["contraception.stops_by_age"]
    counts["new_users_age_factor"] = total("new_users", by_age)

    last_year = at - (np.arange(len(counts)) > 0)[:, None]
    weights = schedules.episode_weights * (np.arange(AGES) < AGES - 1)  # those begun at 49 are cut short
    counts["begun"] = total("starts", weights, last_year)
    counts["begun_squares"] = total("starts", weights**2, last_year)
    ended = total("early_stops", weights, last_year)
    counts["failed"], counts["stopped"] = ended[..., FAILURE], ended[..., FAILURE + 1 : IN_USE].sum(2)
    return counts
