"""The rules of Inoue (1977)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fertsim.kernel.driver import Stepped
from fertsim.kernel.inoue import blocks, layout
from fertsim.kernel.inoue.encode import encode
from fertsim.options import Sampling
from fertsim.results.inoue.rates import InoueRates, cohort_in_period
from fertsim.results.inoue.tables import TABLES
from fertsim.rules.model import Model
from fertsim.scenario.loading import load
from fertsim.scenario.scenario import Scenario, methods_of
from fertsim.schedules.build import build

if TYPE_CHECKING:
    import pyarrow as pa


class InoueModel(Model):
    TABLES = TABLES
    HISTORIES = ("women", "pregnancies")
    TALLY = layout.TALLY
    MOST_HISTORIES = blocks.MAX_HISTORIES
    SAMPLING = "independent"  # released results depend on it

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        threads: int = 1,
        *,
        rough: bool = False,
        sampling: Sampling | None = None,
        census_month: int = 6,
    ) -> None:
        super().__init__(scenario, seed, sampling=sampling)
        self._schedules = build(scenario)
        self._encoded = encode(self._schedules, seed, census_month, self.stratified)
        # A cell is the ages that a cohort lends to one period.
        self._cell_years = scenario.step if scenario.periods else layout.YEARS

    @property
    def months(self) -> float:
        return layout.MONTHS

    @staticmethod
    def compile() -> None:
        if not blocks.step_women.signatures:
            InoueModel(load("hutterite"), 0).step(0, 0, 1)

    def step(
        self, cohort: int, first: int, women: int, *, batches: bool = False, histories: bool = False
    ) -> Stepped[blocks.Lives]:
        cells = self.cells(cohort) if batches else None
        return blocks.run(self._encoded[cohort], first, women, cells=cells, histories=histories)

    def fingerprint(self, cohort: int) -> tuple[bytes, ...]:
        """All that decides the lives of a cohort."""
        encoded, periods = self._encoded[cohort], self._schedules[cohort].periods
        return (
            encoded.inputs.tobytes(),
            encoded.key.tobytes(),
            *(each.child_deaths.tobytes() for each in periods),
        )

    def cells(self, cohort: int) -> np.ndarray:
        return np.arange(layout.YEARS) // self._cell_years

    def cell_periods(self) -> np.ndarray:
        cohorts = cohort_in_period(self.scenario)[:, :: self._cell_years]
        periods = np.full((len(self.cohorts), cohorts.shape[1]), -1)
        periods[cohorts, np.arange(cohorts.shape[1])] = np.arange(len(cohorts))[:, None]
        return periods

    def rates(self, tallies: np.ndarray, women: int) -> InoueRates:
        return InoueRates(self.scenario, tallies, women, self.stratified)

    def histories(self, lives: blocks.Lives, cohort: int, first: int) -> dict[str, pa.Table]:
        from fertsim.results.inoue.histories import history_tables  # imports Arrow, which is slow

        methods = methods_of(self.scenario)
        return history_tables(lives, self._encoded[cohort], self._schedules[cohort], first, methods)
