"""The corrections that give contraceptive use its pattern by age.

Each five-year group's hazard of starting has a multiplier. It is corrected by a balance of stocks and flows
like that of `corrections.py`, in which users also age from one group into the next.
"""

import numpy as np

from fertsim.model.kernel.modern.layout import MARRIED
from fertsim.model.schedules.modern import Schedules
from fertsim.model.solver.chances import hazard_of, most_uptake, uptake_of
from fertsim.model.solver.counts import FEW, TINY, last_year

_AGEING = 0.2  # the share of a five-year group who leave it in a year


class AgeGroups:
    """Wives' stocks and flows by row and five-year group, in shares of each group, and the use asked for."""

    def __init__(self, chances: np.ndarray, counts: np.ndarray, schedules: Schedules) -> None:
        assert schedules.pattern is not None
        self.pattern = schedules.pattern
        self.wife_years = counts["wives_by_age"] / 2 + TINY
        self.weights = self.wife_years / self.wife_years.sum(1, keepdims=True)
        self.use = counts["use_by_age"] / (12 * self.wife_years)
        few = FEW / (2 * self.wife_years * counts["simulated"][:, None] + 1)
        self._starts = counts["starts_by_age"] / self.wife_years + few
        self._leaving = _AGEING + (counts["stops_by_age"] / self.wife_years + 0.25 * few) / (self.use + few)
        self._pool = counts["eligible_by_age"] / (2 * self.wife_years) + few

        common = chances["uptake"][:, :, MARRIED].mean(1, keepdims=True)
        self._hazard = hazard_of(common) + TINY
        self._most_uptake = most_uptake(schedules)[:, None]
        self._uptake = np.minimum(uptake_of(self._hazard * np.exp(chances["by_age"])), self._most_uptake)
        self.cannot_rise = self._uptake > 0.9 * self._most_uptake
        # The least use that a group would have if none of it started, and the most that demand allows.
        self.least = self.use - np.maximum(self._starts - few, 0) / self._leaving
        self._most = np.where(self.cannot_rise, self.use, 1)
        # Groups at their limit ignore a change of the common uptake, which then does less than expected.
        responding = self._starts * (1 - self._uptake) * (self._uptake < self._most_uptake)
        self.response = np.minimum(responding.sum(1) / self._starts.sum(1) / (1 - common[:, 0]), 1)

    def overall_target(self) -> np.ndarray:
        """The prevalence to aim at, if each group's level is given. It is what they can reach together."""
        # Where nearly all are at their limit it is overstated, so that the common uptake stays at its own.
        at_limit = (self.weights * self.cannot_rise * (self.pattern > self.use)).sum(1)
        return self._prevalence(self.pattern) + 0.3 * at_limit**5

    def _prevalence(self, targets: np.ndarray) -> np.ndarray:
        """The prevalence of all wives if each group has its target, or comes as near to it as it can."""
        return (self.weights * np.clip(targets, self.least, self._most)).sum(1)

    def scaled(self, prevalence: np.ndarray) -> np.ndarray:
        """The pattern, scaled to give that prevalence. Other groups make up for one that cannot follow."""
        low, high = np.zeros(len(prevalence)), 1 / np.maximum(self.pattern.min(1), 0.01)
        for _ in range(16):  # bisection
            scale = (low + high) / 2
            too_low = self._prevalence(self.pattern * scale[:, None]) < prevalence + TINY
            low, high = np.where(too_low, scale, low), np.where(too_low, high, scale)
        return np.minimum(self.pattern * low[:, None], 1)

    def multipliers(self, targets: np.ndarray) -> np.ndarray:
        """The logarithms of the multipliers of the hazard that give the groups these targets.

        A group needs the starts that keep up its missing users, less the missing users who age into it.
        """
        missing = np.clip(targets, self.least - 0.03, self._most + 0.03) - self.use
        from_younger = np.pad(missing * self.wife_years, ((0, 0), (1, 0)))[:, :-1] / self.wife_years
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
