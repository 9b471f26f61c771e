"""The modern rules, whose chances of starting, stopping and failing must be solved.

Making a model runs the sweeps. A run then takes it through its stages, each of which has a copy of the model
with corrected chances. `solver/sweeps.py` explains both.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np

from fertsim.model.kernel.driver import Stepped
from fertsim.model.kernel.modern import blocks, layout
from fertsim.model.kernel.modern.encode import encode
from fertsim.model.rates.modern.rates import ModernRates
from fertsim.model.rates.modern.solution import Shortfall, Solution
from fertsim.model.rates.modern.tables import TABLES
from fertsim.model.rules.model import Model, Stage, Tick
from fertsim.model.scenario.loader import load
from fertsim.model.scenario.scenario import Scenario
from fertsim.model.schedules.modern import build_modern, rows_in_common
from fertsim.model.solver import sweeps
from fertsim.model.solver.age_groups import BaseUse
from fertsim.model.solver.chances import CHANCES, Solved, calendar, mean_chances
from fertsim.model.solver.corrections import corrected
from fertsim.model.solver.shortfalls import shortfalls
from fertsim.model.solver.tasks import add_women, halves_lived
from fertsim.options import Sampling

if TYPE_CHECKING:
    import pyarrow as pa


class ModernModel(Model):
    TABLES = TABLES
    HISTORIES = ("women", "pregnancies", "episodes", "unions")
    TALLY = layout.TALLY
    MOST_HISTORIES = blocks.MAX_HISTORIES
    SAMPLING = "stratified"

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        threads: int = 1,
        *,
        sampling: Sampling | None = None,
        whole_lives: bool = True,
        women: int = 0,
        base: ModernModel | None = None,
        solved: Solved | None = None,
        first_year: int | None = None,
        kept: tuple[int, ...] = (),
    ) -> None:
        """The sweeps start from those of `base`, if it has the same calendar, methods, seed and sampling.

        `women` is the size of the run to come. With `solved`, nothing is solved, and a run takes those
        chances. `first_year` is the calendar's. The union statuses in `kept` keep the base's use by age.
        """
        super().__init__(scenario, seed, sampling=sampling)
        self.schedules = build_modern(scenario, first_year)
        self.encoded = self._inputs = encode(self.schedules, seed, self.stratified)
        # The calendar begins before the run, with older cohorts, and ends with one that stands for its past.
        self.older = len(self.schedules.cohorts) - 1 - len(self.cohorts) if scenario.periods else 0
        self.first_stage = sweeps.FIRST_STAGE * (1 if scenario.periods else sweeps.STEADY)
        self.same_rows = 0  # at the start of the calendar, in which the inputs are the base's
        self._start: sweeps.Start | None = None
        self._given = solved
        self._counted = layout.EVERYTHING
        self._kept: tuple[int, ...] = ()
        self._base: ModernModel | None = None  # the last stage of the base's run of the same women
        if solved is None and not (self.schedules.prevalence > 0).any():
            self._given = {0: np.zeros(len(self.encoded.years), CHANCES)}
        if self._given is None:
            same = None
            if base and base._start and (base.seed, base.stratified) == (seed, self.stratified):
                same = rows_in_common(self.schedules, base.schedules)
            self.same_rows = same or 0
            if threads > 1:
                self.compile()
            begun = base._start if base and same is not None else None
            self._kept = kept if begun else ()
            self._start = sweeps.start(
                self._inputs, self.schedules, self.older, women, threads, begun, self.same_rows, self._kept
            )
        self.solved: Solved = {}  # the stages so far
        self._counts: list[np.ndarray] = []  # those from which each later stage was corrected
        self._take(0, self._start.chances if self._start else self._given[0])  # type: ignore[index]

    def _take(self, first: int, chances: np.ndarray) -> None:
        """Takes on the chances of the stage that begins with that woman."""
        self.chances, self.solved = chances, self.solved | {first: chances}
        self.encoded = replace(self._inputs, years=calendar(self._inputs.years, self.schedules, chances))

    def with_stages(self, solved: Solved) -> Self:
        """A copy whose run takes these chances, and solves none."""
        other = copy(self)
        other._given, other.solved = solved, {}
        other._take(0, solved[0])
        return other

    def with_chances(self, chances: np.ndarray) -> Self:
        """A copy in which every woman has these chances."""
        return self.with_stages({0: chances})

    def in_stages_from(self, women: int) -> Self:
        """A copy whose run makes its first correction after so many women."""
        other = copy(self)
        other.first_stage = women
        return other

    def counting(self, counted: int) -> Self:
        """A copy that keeps only some tallies, which is faster. `counted` has the flags of `layout`."""
        other = copy(self)
        other._counted = counted
        return other

    def beside(self, base: ModernModel) -> Self:
        """A copy whose run is of the same women as a run of its base. `base` is that run's last stage."""
        other = copy(self)
        other._base = base
        return other

    def under(self, years: np.ndarray, cohorts: np.ndarray | None = None) -> Self:
        """A copy of one stage's model, whose women live through these years of the kernel instead."""
        other = copy(self)
        other.encoded = replace(
            self.encoded, years=years, cohorts=self.encoded.cohorts if cohorts is None else cohorts
        )
        return other

    def trial_tallies(self, women: int, threads: int) -> np.ndarray:
        """The tallies of a small trial of one stage, on the sweeps' women, who are in no run."""
        tallies = self.empty_tallies()
        self.add_women(tallies, range(len(tallies)), sweeps.FIRST_WOMAN, women, threads, lambda _: None)
        return tallies

    def _counts_of(self, tallies: np.ndarray, women: int) -> np.ndarray:
        return sweeps.run_counts(tallies, women, self.schedules, self.older)

    def _next_chances(self, tallies: np.ndarray, women: int) -> np.ndarray:
        """The chances for as many women again, when those so far gave these tallies."""
        assert self._start is not None
        counts = sweeps.with_older_women(self._start, self._counts_of(tallies, women))
        of_base = None
        if self._base and self.same_rows:
            same_women = self._base._counts[len(self._counts)]
            counts[: self.same_rows] = same_women[: self.same_rows]
            of_base = BaseUse(same_women, self._kept, self.same_rows) if self._kept else None
        self._counts = [*self._counts, counts]
        mean = mean_chances(self.solved, women)
        return corrected(mean, counts, self.schedules, self._start.first_row, newcomers=0.5, base=of_base)

    def stages(self, women: int, tallies: np.ndarray) -> Iterator[Stage[Self]]:
        """Beside a base, the cohorts before `first_changed` may be left out of the tallies."""
        doubled = [self.first_stage << k for k in range(int(women).bit_length())]
        firsts = [first for first in self._given or [0, *doubled] if first < women]
        model = self
        for first, end in zip(firsts, [*firsts[1:], women], strict=True):
            model = copy(model)
            if first:
                model._take(first, self._given[first] if self._given else model._next_chances(tallies, first))
            yield Stage(model, first, end - first)

    def run(
        self,
        women: int,
        threads: int,
        tick: Tick,
        first: int = 0,
        base: tuple[Self, np.ndarray] | None = None,
    ) -> tuple[list[Stage[Self]], np.ndarray]:
        """Runs the women from `first` on, and returns their stages and tallies.

        `base` is the last stage's model and the tallies of the same run of the base. Cohorts whose lives
        cannot differ from the base's are copied from it.
        """
        tallies, stages = self.empty_tallies(), []
        cohorts = range(self.first_changed if base else 0, len(tallies))
        for stage in (self.beside(base[0]) if base else self).stages(women, tallies):
            stage.model.add_women(tallies, cohorts, first + stage.first, stage.women, threads, tick)
            stages.append(stage)
        if base:
            tallies[: cohorts.start] = base[1][: cohorts.start]
        return stages, tallies

    @property
    def first_changed(self) -> int:
        """The oldest of the run's cohorts whose lives can differ from those of the base."""
        if self.same_rows == len(self.encoded.years):
            return len(self.cohorts)
        return max(sweeps.first_alive(self.same_rows) - self.older, 0)

    @property
    def months(self) -> float:
        return layout.PASS * float(np.mean([self.halves(cohort) for cohort in range(len(self.cohorts))]))

    @staticmethod
    def compile() -> None:
        if not blocks.run_tasks.signatures or not sweeps.is_compiled():
            least = {"marriage.mean_age": 20, "health.life_expectancy": 60, "contraception.prevalence": 0.1}
            ModernModel(load({"rules": "modern", **least}), 0)

    def halves(self, cohort: int) -> int:
        """The half-years for which a cohort is followed. Nobody is followed past the last year."""
        return int(halves_lived(self.schedules)[self.older + cohort])

    def step(self, cohort: int, first: int, women: int, *, histories: bool = False) -> Stepped[blocks.Lives]:
        return blocks.run(
            self.encoded, self.older + cohort, first, women, self.halves(cohort), histories=histories
        )

    def add_women(
        self, tallies: np.ndarray, cohorts: Sequence[int], first: int, women: int, threads: int, tick: Tick
    ) -> None:
        numbers = self.older + np.array(cohorts, int)
        add_women(
            self.encoded,
            self.schedules,
            numbers,
            first,
            women,
            tallies,
            self.older,
            threads,
            tick,
            self._counted,
        )

    def rates(self, tallies: np.ndarray, women: int) -> ModernRates:
        solution = partial(self._solution, tallies, women)
        return ModernRates(self.scenario, tallies, women, self.stratified, self.solved, solution)

    def _solution(self, tallies: np.ndarray, women: int) -> Solution:
        """What a run with these tallies missed. A very small run is judged on more women."""
        schedules, mean = self.schedules, mean_chances(self.solved, women)
        first_row = self.older + 1 if self.scenario.periods else 0
        missed: tuple[Shortfall, ...] = ()
        if (schedules.prevalence > 0).any():
            if women < self.first_stage:
                tallies, women = self.empty_tallies(), self.first_stage
                self.add_women(tallies, range(len(tallies)), 0, women, 1, lambda _: None)
            counts = sweeps.run_counts(tallies, women, schedules, self.older)
            # Until the second stage has cancelled it, the last sweep's noise adds to the run's own.
            uncancelled = max(2 * self.first_stage / women - 1, 0)
            worth = 1 / (1 / women + 2 * uncancelled**2 / self.first_stage)
            missed = shortfalls(mean, counts, worth, schedules, first_row)
        lowered = np.exp(mean["demand"][first_row:]).round(6)  # its last digits depend on the processor
        desired = lowered * schedules.numbers["motivation.desired_children"][first_row:]
        return Solution(schedules.first_year, missed, desired, lowered)

    def histories(self, lives: blocks.Lives, cohort: int, first: int) -> dict[str, pa.Table]:
        from fertsim.model.rates.modern.histories import history_tables  # imports Arrow, which is slow

        inputs = self.encoded.cohorts[self.older + cohort]
        return history_tables(lives, inputs, self.cohorts[cohort], first, self.schedules.methods)
