"""Policies that act only on women of some ages.

The kernel's calendar holds the base's years after the policy's. A woman lives through the policy's years
while she is of those ages, and through the base's otherwise. She keeps her method as she grows older.

Prevalence and the mix are then those of these ages. So the policy departs from a copy of the base that has
the figures which the base's run shows for them.
"""

from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from fertsim.commands.impact.goals import MIX, PREVALENCE
from fertsim.commands.impact.retention import stops_like
from fertsim.model.kernel.modern.layout import AGES, MARRIED, RANKED, UNMARRIED
from fertsim.model.rates.modern.rates import ModernRates
from fertsim.model.rules.model import Stage, Tick
from fertsim.model.rules.modern import ModernModel
from fertsim.model.scenario.scenario import Scenario, methods_of
from fertsim.model.solver import sweeps
from fertsim.model.solver.age_groups import BaseUse
from fertsim.model.solver.chances import Solved, rounded
from fertsim.model.solver.corrections import corrected
from fertsim.model.solver.counts import COUNTS

_SWEEPS, _SWEEP_WOMEN = 4, 512  # of each cohort, which is many because a few ages have few wives
_UNMARRIED = f"{PREVALENCE}_unmarried"


def base_among(base: Scenario, rates: ModernRates, ages: range) -> Scenario:
    """Return the base with the prevalence and the mix that its run has at these ages."""
    methods = methods_of(base)
    prevalence = np.nan_to_num(rates.prevalence(ages)).round(5)
    users = rates.weighted(rates.user_years, ages)[:, MARRIED, : len(methods)]
    mixes = [
        dict(zip(methods, (each / each.sum()).round(5).tolist(), strict=True))
        if each.any()
        else base.get(MIX, year)
        for year, each in zip(base.periods, users, strict=True)
    ]
    paths = {PREVALENCE: prevalence[:, MARRIED].tolist(), MIX: mixes}
    if base.get(_UNMARRIED) is not None:
        paths[_UNMARRIED] = prevalence[:, UNMARRIED].tolist()
    changes = {key: {"by_year": dict(zip(base.periods, path, strict=True))} for key, path in paths.items()}
    return base.updated({**changes, "contraception.prevalence_by_age": None})


def only_at(policy: ModernModel, base: ModernModel, ages: range, start: int) -> ModernModel:
    """Return one stage of a policy, with the base's stage at other ages and before the `start` year."""
    own, others = policy.encoded, base.encoded
    rows = policy.schedules.rows
    acts = np.isin(10 + np.arange(AGES + 1), ages) & (policy.schedules.years[rows] >= start)
    cohorts = others.cohorts.copy()
    cohorts["year"] = np.where(acts, rows, rows + len(own.years))
    for state in RANKED:
        shares = np.where(np.repeat(acts[:, :AGES], 2, axis=1), own.cohorts[state], others.cohorts[state])
        cohorts[state] = shares if state == "dissolved" else np.maximum.accumulate(shares, axis=1)
    return policy.under(np.concatenate([own.years, others.years]), cohorts)


class AmongAges(ModernModel):
    """A policy's model, whose chances of starting are solved for the targets of some ages alone."""

    def __init__(
        self,
        scenario: Scenario,
        base: ModernModel,
        ages: range,
        start: int,
        threads: int,
        solved: Solved | None,
    ) -> None:
        """`base` is the base's model after its sweeps. With `solved`, nothing is solved."""
        self._ages, self._start_year, self._first_of_base = ages, start, base
        given = solved or {0: base.chances}
        super().__init__(scenario, base.seed, solved=given, first_year=base.schedules.first_year)
        weights = self.schedules.weights * np.isin(10 + np.arange(AGES), ages)
        self.schedules = replace(self.schedules, weights=weights)
        if solved is None:
            self._sweep(threads)

    def _sweep(self, threads: int) -> None:
        self.same_rows = int(np.searchsorted(self.schedules.years, self._start_year))
        self._kept = (MARRIED, UNMARRIED)

        def counted(model: ModernModel) -> np.ndarray:
            return self._counts_of(model.trial_tallies(_SWEEP_WOMEN, threads), _SWEEP_WOMEN)

        of_base = BaseUse(counted(self._first_of_base), self._kept, self.same_rows)
        for _ in range(_SWEEPS):
            counts = counted(self)
            self._take(0, corrected(self.chances, counts, self.schedules, self.same_rows, base=of_base))
        self._start = sweeps.Start((), self.chances, np.zeros(len(self.chances), COUNTS), self.same_rows)
        self._given = None

    def run(
        self,
        women: int,
        threads: int,
        tick: Tick,
        first: int = 0,
        base: tuple[Self, np.ndarray] | None = None,
    ) -> tuple[list[Stage[Self]], np.ndarray]:
        """The base's run kept its counts of all ages, so its stages are first counted again at these."""
        assert self._base is not None and base is None
        tallies, recounted = self.empty_tallies(), copy(self._base)
        recounted._counts = []
        stages = list(recounted.with_stages(recounted.solved).stages(women, tallies))
        for model, done, more in [] if self._given else stages[:-1]:
            model.add_women(tallies, range(len(tallies)), first + done, more, threads, tick)
            recounted._counts.append(self._counts_of(tallies, done + more))
        return super(AmongAges, self.beside(recounted)).run(women, threads, tick, first)

    def _take(self, first: int, chances: np.ndarray) -> None:
        """Failure and stopping are the base's, since they were solved for all ages."""
        base = self._base.with_chances(self._base.solved[first]) if self._base else self._first_of_base
        methods, chances = len(self.schedules.methods), chances.copy()
        failure, before = (each.schedules.by_method["failure"] for each in (self, base))
        residual = base.chances["residual"][:, :methods] * ((failure + 1e-9) / (before + 1e-9))
        chances["residual"][:, :methods] = np.minimum(residual, 1)
        chances["stop"] = stops_like(base, self.schedules)
        chances["demand"] = np.minimum(chances["demand"], base.chances["demand"])
        super()._take(first, rounded(chances))
        self.at_other_ages = base
        self.encoded = only_at(self, base, self._ages, self._start_year).encoded
