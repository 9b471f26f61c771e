"""A run beside its base, on the same women.

The kernel gives the births of each batch of 32 women. Batches are independent, so the spread of their
differences between the two scenarios gives the paired standard error. All sums are integers, so ranges of
women merge exactly.
"""

import math
import threading
from collections import OrderedDict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fertsim.kernel.driver import Cohort
from fertsim.kernel.inoue import blocks
from fertsim.kernel.inoue.encode import encode
from fertsim.kernel.inoue.layout import TALLY, YEARS
from fertsim.kernel.lanes import LANES
from fertsim.results.rates import Rates, cohort_in_period
from fertsim.scenario.scenario import Scenario
from fertsim.schedules.build import build
from fertsim.simulation import add_tallies, ranges

MEASURES = (
    "women",
    "tfr",
    "tfr_se",
    "base_tfr",
    "tfr_difference",
    "tfr_difference_se",
    "crude_birth_rate",
    "prevalence",
)
GROUPS = 16  # of women, dealt out batch by batch, whose spread shows the noise that runs share
_SLAB = 1 << 17
_PRECISION_SLAB = 1 << 14
_CACHE_BYTES = 100_000_000


@dataclass(frozen=True)
class Piece:
    """A range of one run's women. With a precision it is the whole run, and `women` is the most allowed."""

    run: int
    scenario: Scenario
    base: Scenario
    seed: int
    first: int
    women: int
    precision: float | None = None
    precision_of: str = "difference"
    grouped: bool = False


@dataclass
class Sums:
    run: int
    women: int
    tallies: np.ndarray
    # By cohort and cell, for differences d between batches of n women: Σd, Σd², Σnd.
    differences: np.ndarray
    group_births: np.ndarray  # by cohort, cell and group. There are no groups unless they were asked for.

    def add(self, other: "Sums") -> None:
        self.women += other.women
        self.differences += other.differences
        self.group_births += other.group_births
        add_tallies(self.tallies, other.tallies)

    def measures(self, scenario: Scenario) -> np.ndarray:
        """By period, in the order of MEASURES. Then, for each group, a draw of the TFR's simulation error."""
        rates, n = Rates(scenario, self.tallies, self.women), self.women
        total, squares, weighted = self.differences.astype(float)
        sizes = n // LANES * LANES**2 + (n % LANES) ** 2
        spread = np.maximum(squares - 2 * total / n * weighted + (total / n) ** 2 * sizes, 0)
        variance = spread / (n - sizes / n) / n
        cells = np.arange(total.shape[1])
        cohorts = cohort_in_period(scenario)[:, :: YEARS // len(cells)]
        (tfr, error), difference = rates.tfr(), total[cohorts, cells].sum(1) / n
        paired = np.sqrt(variance[cohorts, cells].sum(1))
        base = (rates.by_period("births").sum(1) - total[cohorts, cells].sum(1)) / n
        columns = [
            np.full(len(tfr), n),
            tfr,
            error,
            base,
            difference,
            paired,
            rates.crude_birth_rate(),
            rates.prevalence(YEARS)[:, 0],
        ]
        if self.group_births.size:
            rounds, rest = divmod(n, GROUPS * LANES)
            women = rounds * LANES + np.clip(rest - LANES * np.arange(GROUPS), 0, LANES)
            gaps = self.group_births[cohorts, cells].sum(1) / women - tfr[:, None]
            columns += list(gaps.T / math.sqrt(GROUPS - 1))
        return np.column_stack(columns)


class _BaseBatches:
    """The base's births, kept between runs so that it is simulated once. Bounded in size."""

    def __init__(self) -> None:
        self._kept: OrderedDict[tuple[object, ...], np.ndarray] = OrderedDict()
        self._bytes, self._lock = 0, threading.Lock()

    def get(
        self, base: Scenario, seed: int, cohort: int, first: int, women: int, cells: np.ndarray
    ) -> np.ndarray:
        key = (base, seed, cohort, first, women)
        with self._lock:
            batches = self._kept.get(key)
        if batches is None:
            batches = blocks.run(_encoded(base, seed)[cohort], first, women, cells=cells).batches
            assert batches is not None
            with self._lock:
                self._bytes += 0 if key in self._kept else batches.nbytes + 5000
                self._kept[key] = batches
                while self._bytes > _CACHE_BYTES:
                    self._bytes -= self._kept.popitem(last=False)[1].nbytes + 5000
        return batches


_base_batches = _BaseBatches()


@lru_cache(maxsize=4)
def _encoded(base: Scenario, seed: int) -> list[Cohort]:
    return encode(build(base), seed)


def _range(
    piece: Piece,
    cohorts: list[Cohort],
    first: int,
    women: int,
    slab: int,
    stop: threading.Event | None,
) -> Sums:
    # A cell is the ages that a cohort lends to one period.
    cells = np.arange(YEARS) // (piece.scenario.step if piece.scenario.periods else YEARS)
    shape, groups = (len(cohorts), cells[-1] + 1), GROUPS if piece.grouped else 0
    sums = Sums(
        piece.run,
        women,
        np.zeros(len(cohorts), TALLY),
        np.zeros((3, *shape), np.int64),
        np.zeros((*shape, groups), np.int64),
    )
    for number, cohort in enumerate(cohorts):
        for start, size in ranges(women, slab, first):
            if stop and stop.is_set():
                raise InterruptedError
            stepped = blocks.run(cohort, start, size, cells=cells)
            assert stepped.batches is not None
            add_tallies(sums.tallies[number : number + 1], stepped.tally)
            gaps = stepped.batches.astype(np.int64) - _base_batches.get(
                piece.base, piece.seed, number, start, size, cells
            )
            for group in range(groups):
                theirs = stepped.batches[:, (group - start // LANES) % GROUPS :: GROUPS]
                sums.group_births[number, :, group] += theirs.sum(1, np.int64)
            total = gaps.sum(1)
            sums.differences[:, number] += [
                total,
                (gaps * gaps).sum(1),
                LANES * total - (-size % LANES) * gaps[:, -1],
            ]
    return sums


def simulate_piece(piece: Piece, stop: threading.Event | None = None) -> Sums:
    cohorts = encode(build(piece.scenario), piece.seed)
    if piece.precision is None:
        return _range(piece, cohorts, piece.first, piece.women, _SLAB, stop)
    sums = _range(piece, cohorts, 0, min(piece.women, _PRECISION_SLAB), _PRECISION_SLAB, stop)
    column = MEASURES.index("tfr_se" if piece.precision_of == "tfr" else "tfr_difference_se")
    while (
        sums.women < piece.women
        and (excess := sums.measures(piece.scenario)[:, column].max() / piece.precision) > 1
    ):
        needed = min(
            math.ceil(min(sums.women * min(excess, 1e6) ** 2 * 1.02, piece.women) / _PRECISION_SLAB)
            * _PRECISION_SLAB,
            piece.women,
        )
        sums.add(_range(piece, cohorts, sums.women, needed - sums.women, _PRECISION_SLAB, stop))
    return sums
