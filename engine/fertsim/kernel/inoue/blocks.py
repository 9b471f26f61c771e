"""The kernel's main loop: block by block, then pass by pass through 420 months."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fertsim.kernel.compiling import entry_point
from fertsim.kernel.driver import BLOCK, Scratch, Stepped, by_cell, check_range, empty_batches
from fertsim.kernel.inoue.layout import MONTHS, STATE, TALLY, WOMAN_FIELDS, YEARS
from fertsim.kernel.inoue.pregnancies import resolve, schedule_child_deaths
from fertsim.kernel.inoue.record import note_motives, note_pregnancies, note_women
from fertsim.kernel.inoue.step import (
    begin_spells,
    conceive,
    forget_dead_children,
)
from fertsim.kernel.inoue.tally import count_lives, count_pregnancies, take_census
from fertsim.kernel.inoue.women import choose_methods, draw_women, set_practice
from fertsim.kernel.lanes import LANES

MAX_HISTORIES = 1 << 16  # women in one call: an event holds her place in 16 bits


@entry_point
def step_women(
    blocks: Any, cohorts: Any, lives: Any, key: Any, first: int, women: int,
    tallies: Any, batches: Any, cells: Any, events: Any, women_out: Any,
) -> None:  # fmt: skip
    block, cohort, tally = blocks[0], cohorts[0], tallies[0]
    histories, noted = women_out.size > 0, 0
    for offset in range(0, women, BLOCK):
        size = min(BLOCK, women - offset)
        batch = batches[offset // BLOCK % len(batches)]
        draw_women(block, size, cohort, key, first + offset)
        for month in range(0, MONTHS, cohort.stride):
            period = cohort.period[month // 12]
            if cohort.count_living:
                forget_dead_children(block, size, month)
            if cohort.control:
                if month % 12 == 0 and period.new_methods:
                    choose_methods(block, size, period)
                if month % 12 == 0 and period.new_rates:
                    set_practice(block, size, period)
                begin_spells(block, size, cohort, month, tally)
            if month % 12 == cohort.census_month:
                take_census(block, size, cohort, month, tally)
            conceive(block, size, cohort, month)
            if histories:
                note_motives(block, size)
            resolve(block, size, cohort, lives, month, tally)
            count_pregnancies(block, size, cohort, month, tally, batch, cells)
            if cohort.count_living:
                schedule_child_deaths(block, size)
            if histories:
                noted = note_pregnancies(block, size, offset, events, noted)
        count_lives(block, size, tally)
        if histories:
            note_women(block, size, offset, women_out)


@dataclass(frozen=True)
class Cohort:
    """All that the kernel needs to simulate any woman of one cohort."""

    inputs: np.ndarray  # one COHORT record
    lives: np.ndarray  # a child's months of life, by life table and draw
    key: np.uint64


@dataclass(frozen=True)
class Lives:
    events: np.ndarray  # two rows of events and two of scratch, valid until this thread's next call
    women: np.ndarray


class _Scratch(Scratch):
    def __init__(self) -> None:
        super().__init__(STATE)
        self.events = np.empty((4, 0), np.uint32)


_scratch = _Scratch()
_ONE_CELL = np.zeros(YEARS, np.int64)


def run(
    cohort: Cohort, first: int, women: int, *, cells: np.ndarray | None = None, histories: bool = False
) -> Stepped[Lives]:
    """Simulate women `first` to `first + women - 1`. `cells` maps years of age to rows of `batches`."""
    check_range(first)
    if histories and women > MAX_HISTORIES:
        raise ValueError(f"a range holds at most {MAX_HISTORIES} histories")
    tally, batches = np.zeros(1, TALLY), empty_batches(women, cells)
    if histories:
        shortest = (cohort.inputs["gestation"] + cohort.inputs["infecund"]).min()
        capacity = women * -(-MONTHS // shortest) + LANES
        if _scratch.events.shape[1] < capacity:
            _scratch.events = np.empty((4, capacity), np.uint32)
    rows_out = np.empty((len(WOMAN_FIELDS), women if histories else 0), np.uint16)
    step_women(
        _scratch.block, cohort.inputs, cohort.lives, cohort.key, first, women,
        tally, batches, _ONE_CELL if cells is None else cells, _scratch.events, rows_out,
    )  # fmt: skip
    return Stepped(
        tally,
        None if cells is None else by_cell(batches, women),
        Lives(_scratch.events, rows_out) if histories else None,
    )
