"""The corrections that give contraceptive use its pattern by age.

Each five-year group's hazard of starting has a multiplier. It is corrected by a balance of stocks and flows
like that of `corrections.py`, in which users also age from one group into the next.

A scenario may give wives' pattern. Or a policy may keep its base's, which the base's run of the same women
measures. The odds of use are then multiplied by one number in every group.
"""

from typing import NamedTuple

import numpy as np

from fertsim.model.kernel.modern.layout import ADULT, MARRIED
from fertsim.model.schedules.modern import Schedules
from fertsim.model.solver.chances import (
    AGE_GROUPS,
    MOST_HAZARD,
    common_hazards,
    hazard_of,
    mean_of_curve,
    most_uptake,
    start_curves,
    unmarried_follow,
    uptake_of,
)
from fertsim.model.solver.counts import FEW, TINY, last_year

_AGEING = 0.2  # the share of a five-year group who leave it in a year
_MOST_STEP = 0.5  # of a kept pattern's logarithms in one correction. Longer steps make prevalence swing.


class BaseUse(NamedTuple):
    """The use by age that a policy keeps."""

    counts: np.ndarray  # of the base, on the same women
    statuses: tuple[int, ...]  # the union statuses whose pattern is kept
    first_row: int  # in which the policy differs from the base


def _use(counts: np.ndarray, status: int) -> np.ndarray:
    """Prevalence by row and five-year group."""
    return counts["use_by_age"][:, status] / (6 * counts["women_by_age"][:, status] + 12 * TINY)


def _times_the_odds(shares: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Shares by row and group, with their odds multiplied by each row's number."""
    return shares * times[:, None] / (1 + shares * (times[:, None] - 1))


class AgeGroups:
    """One union status's stocks and flows by row and five-year group, in shares of each group."""

    def __init__(self, chances: np.ndarray, counts: np.ndarray, schedules: Schedules, status: int) -> None:
        self.years = counts["women_by_age"][:, status] / 2 + TINY
        self.weights = self.years / self.years.sum(1, keepdims=True)
        self.use = _use(counts, status)
        starts, stops, eligible = (
            counts[f"{name}_by_age"][:, status] / self.years for name in ("starts", "stops", "eligible")
        )
        few = FEW / (2 * self.years * counts["simulated"][:, None] + 1)
        self._starts = starts + few
        self._leaving = _AGEING + (stops + 0.25 * few) / (self.use + few)
        self._pool = eligible / 2 + few

        # A group that is quick to start has little left to gain, so each has its own part of the curve.
        curve = (
            start_curves(schedules)[:, status, ADULT:].reshape(len(chances), AGE_GROUPS, -1).mean(2) + TINY
        )
        hazards = common_hazards(schedules, chances)[:, :, status]
        common = uptake_of(hazards * mean_of_curve(schedules)[:, None, None]).mean(1)
        self._hazard = hazard_of(uptake_of(hazards * curve[:, None]).mean(1)) + TINY
        self._most_uptake = uptake_of(MOST_HAZARD * curve)
        own = self._hazard * np.exp(chances["by_age"][:, status])
        self._uptake = np.minimum(uptake_of(own), self._most_uptake)
        self.cannot_rise = self._uptake > 0.9 * self._most_uptake
        # The least use that a group would have if none of it started, and the most that demand allows.
        self.least = self.use - np.maximum(self._starts - few, 0) / self._leaving
        self._most = np.where(self.cannot_rise, self.use, 1)
        # Groups at their limit ignore a change of the common uptake, which then does less than expected.
        self.responding = self._starts * (1 - self._uptake)
        responding = self.responding * (self._uptake < self._most_uptake)
        self.response = np.minimum(responding.sum(1) / self._starts.sum(1) / (1 - common[:, 0]), 1)

    def overall_target(self, pattern: np.ndarray) -> np.ndarray:
        """The prevalence to aim at, if each group's level is given. It is what they can reach together."""
        # Where nearly all are at their limit it is overstated, so that the common uptake stays at its own.
        at_limit = (self.weights * self.cannot_rise * (pattern > self.use)).sum(1)
        return self._prevalence(pattern) + 0.3 * at_limit**5

    def _prevalence(self, targets: np.ndarray) -> np.ndarray:
        """The prevalence of all ages if each group has its target, or comes as near to it as it can."""
        return (self.weights * np.clip(targets, self.least, self._most)).sum(1)

    def scaled(self, pattern: np.ndarray, prevalence: np.ndarray) -> np.ndarray:
        """The pattern, scaled to give that prevalence. Other groups make up for one that cannot follow."""
        low, high = np.zeros(len(prevalence)), 1 / np.maximum(pattern.min(1), 0.01)
        for _ in range(16):  # bisection
            scale = (low + high) / 2
            too_low = self._prevalence(pattern * scale[:, None]) < prevalence + TINY
            low, high = np.where(too_low, scale, low), np.where(too_low, high, scale)
        return np.minimum(pattern * low[:, None], 1)

    def odds_scaled(self, pattern: np.ndarray) -> np.ndarray:
        """The pattern, with its odds multiplied to give the prevalence that was measured."""
        prevalence = (self.weights * self.use).sum(1)
        low, high = np.full((2, len(pattern)), [[-6.0], [6.0]])
        for _ in range(14):  # bisection of its logarithm
            middle = (low + high) / 2
            too_low = self._prevalence(_times_the_odds(pattern, np.exp(middle))) < prevalence
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        return _times_the_odds(pattern, np.exp((low + high) / 2))

    def multipliers(self, targets: np.ndarray) -> np.ndarray:
        """The logarithms of the multipliers of the hazard that give the groups these targets.

        A group needs the starts that keep up its missing users, less the missing users who age into it.
        """
        missing = np.clip(targets, self.least - 0.03, self._most + 0.03) - self.use
        from_younger = np.pad(missing * self.years, ((0, 0), (1, 0)))[:, :-1] / self.years
        needed = (
            self._leaving * missing
            + missing
            - last_year(missing)
            - _AGEING * np.clip(from_younger, -0.3, 0.3)
        )
        pool_left = np.clip(1 - 0.7 * missing / self._pool, 0.5, 2)
        uptake = self._uptake * np.clip(1 + needed / self._starts, 0.3, 3) / pool_left
        found = np.log(hazard_of(np.minimum(uptake, self._most_uptake)) / self._hazard + TINY)
        return found * (self.use.any(1, keepdims=True) & (self._hazard > 1e-6))


def _odds(counts: np.ndarray) -> np.ndarray:
    """By row, the odds that a wife uses a method."""
    use, months = counts["use_by_age"][:, MARRIED].sum(1), 6 * counts["women_by_age"][:, MARRIED].sum(1)
    return (use + TINY) / (months - use + TINY)


def keep_base_use(
    new: np.ndarray, tried: np.ndarray, counts: np.ndarray, schedules: Schedules, base: BaseUse,
    uptakes: np.ndarray,
) -> None:  # fmt: skip
    """Writes into `new` the multipliers that bring use by age back to the base's pattern.

    They leave prevalence as it is, to be corrected by the common `uptakes`. Prevalence comes first, so the
    nearer those are to their limit, the less a group is held back. The unmarried, if they have no target,
    take the odds ratio of wives.
    """
    for status in base.statuses:
        pattern, groups = _use(base.counts, status), AgeGroups(tried, counts, schedules, status)
        if status == MARRIED or not unmarried_follow(schedules).any():
            had = tried["by_age"][:, status]
            multipliers = groups.multipliers(groups.odds_scaled(pattern))
            multipliers = np.clip(multipliers, had - _MOST_STEP, had + _MOST_STEP)
            # Their mean is held at 0, or it would drift against the common uptake.
            multipliers -= np.average(multipliers, 1, groups.responding * groups.weights + TINY)[:, None]
            room = hazard_of(most_uptake(schedules)) / (hazard_of(uptakes[:, :, status].mean(1)) + TINY)
            multipliers = np.maximum(multipliers, -np.log(room + TINY)[:, None])
        else:
            multipliers = groups.multipliers(_times_the_odds(pattern, _odds(counts) / _odds(base.counts)))
            before, after = (common_hazards(schedules, each)[:, :, status].mean(1) for each in (tried, new))
            multipliers -= np.log((after + TINY) / (before + TINY))  # which wives' multipliers pass on
        rows = pattern.any(1) & (np.arange(len(pattern)) >= base.first_row)
        new["by_age"][rows, status] = multipliers[rows]
