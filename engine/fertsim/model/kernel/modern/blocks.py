"""The kernel's main loop.

A task is a block of up to 512 women of one cohort. The loop takes each task through its women's lives, half a
year at a time, and adds what happens to a tally. Tasks do not affect each other.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fertsim.model.kernel.compiler import entry_point, inline
from fertsim.model.kernel.driver import BLOCK, Scratch, Stepped, aligned_blocks, check_range
from fertsim.model.kernel.lanes import prefetch
from fertsim.model.kernel.modern import episodes, pregnancies
from fertsim.model.kernel.modern.layout import (
    AGES,
    DETAILS,
    EPISODE,
    EVERYTHING,
    FLOWS,
    FOR_SOLVER,
    HALVES,
    LANE_BYTES,
    OUTCOMES,
    PREGNANCY,
    STATE,
    TALLY,
    TASK,
    WORK,
)
from fertsim.model.kernel.modern.months import live_months
from fertsim.model.kernel.modern.pregnancy_counts import count_details, count_outcomes
from fertsim.model.kernel.modern.step import count_in_june, draw_women, settle_states

MAX_HISTORIES = 32 * BLOCK


def _places(*names: str) -> np.ndarray:
    """For each of these tallies, its first byte and the bytes that it has for each age."""
    return np.array([(TALLY.fields[name][1], TALLY[name].itemsize // (AGES + 1)) for name in names])  # type: ignore[index]


_OF_EPISODES = _places("use_months", "starts", "stops", "early_stops")
_OF_FLOWS = _places(*FLOWS)


@inline
def _fetch(tally: Any, places: Any, age: int) -> None:
    """Asks for one age's tallies in advance. A small block would otherwise mostly wait for them."""
    for field in range(len(places)):
        start, size = places[field, 0], places[field, 1]
        for offset in range(start + age * size, start + (age + 1) * size, 64):
            prefetch(tally, offset)


@entry_point
def run_tasks(
    tasks: Any, blocks: Any, works: Any, cohorts: Any, years: Any, lives: Any, spells: bool, tallies: Any,
    unread: Any, pregnancy_rows: Any, episode_rows: Any, noted: Any,
) -> None:  # fmt: skip
    """Flows that no solver will read go to the tally `unread`. Histories go where there is room."""
    work, histories = works[0], len(pregnancy_rows) > 0
    for number in range(len(tasks)):
        task = tasks[number]
        block, cohort, first, size = blocks[task.block], cohorts[task.cohort], task.first, task.size
        tally = tallies[task.tally]
        flows = tally if task.counted & FOR_SOLVER else unread[0]
        if task.from_half == 0:
            draw_women(block, work, size, cohort, first, spells)
        else:  # it has left the cache, and comes back much faster all at once than a lane at a time
            for offset in range(0, LANE_BYTES, 64):
                prefetch(block, offset)
        for half in range(task.from_half, task.to_half):
            age = half >> 1
            year = years[cohort.year[age]]
            with_outcomes = task.counted & OUTCOMES and half >= task.outcomes_from_half
            if half % 2 == 1:
                _fetch(flows, _OF_FLOWS, age + 1)
            else:
                _fetch(tally, _OF_EPISODES, age + 1)
            moved, in_use = settle_states(block, work, size, cohort, year, half, spells, tally, flows)
            ending, beginning, pregnant = live_months(block, work, size, year, half, in_use)
            episodes.move_users(block, work, moved)
            episodes.count_users(block, year.methods, half, tally, flows)
            episodes.end_episodes(block, work, ending, False, first, half, tally, flows, episode_rows, noted)
            ending_again = episodes.begin_episodes(block, work, beginning, half, tally, flows)
            episodes.end_episodes(
                block, work, ending_again, True, first, half, tally, flows, episode_rows, noted
            )

            bereaved = pregnancies.resolve_pregnancies(block, work, pregnant, first, cohort, years, half)
            pregnancies.lose_children(block, work, bereaved, cohort, years, lives, tally)
            if with_outcomes:
                count_outcomes(work, pregnant, age, tally)
            if task.counted & DETAILS:
                count_details(block, work, pregnant, cohort, half, tally)
            if histories:
                pregnancies.note_pregnancies(
                    block, work, pregnant, first, cohort, years, pregnancy_rows, noted
                )
            pregnancies.unpack_pregnancies(block, work, pregnant)

            if half % 2 == 0 and task.counted & FOR_SOLVER:
                episodes.count_new_users(block, work, size, half, tally)
            if half % 2 == 0 and with_outcomes:
                count_in_june(block, size, age, tally, histories)


@dataclass(frozen=True)
class Encoded:
    """All that the kernel needs to simulate any woman of any cohort."""

    cohorts: np.ndarray  # COHORT records
    years: np.ndarray  # YEAR records. The first stands for all earlier years.
    lives: np.ndarray  # a child's months of life, by life table and draw


@dataclass(frozen=True)
class Lives:
    """Events in the order in which they were resolved, and the women as they were left."""

    pregnancies: np.ndarray
    episodes: np.ndarray  # those that have ended
    blocks: np.ndarray
    women: int
    halves: int

    def of_women(self, field: str) -> np.ndarray:
        """A field of STATE, with women in the last axis."""
        rows = np.moveaxis(self.blocks[field][..., :BLOCK], 0, -2)
        return rows.reshape(*rows.shape[:-2], -1)[..., : self.women]


_scratch, _work, _unread = Scratch(STATE), Scratch(WORK), Scratch(TALLY)
_NO_PREGNANCIES, _NO_EPISODES = np.zeros(0, PREGNANCY), np.zeros(0, EPISODE)


def tasks_for(
    cohorts: np.ndarray, first: int, women: int, halves: np.ndarray, counted: int = EVERYTHING
) -> np.ndarray:
    """The tasks that take the same women of each cohort from age 10 through that cohort's `halves`.

    All use block 0, and each adds to the tally that has its cohort's number.
    """
    check_range(first)
    offsets = np.arange(0, women, BLOCK)
    tasks = np.zeros((len(cohorts), len(offsets)), TASK)
    tasks["cohort"] = tasks["tally"] = cohorts[:, None]
    tasks["to_half"], tasks["counted"] = halves[:, None], counted
    tasks["first"] = first + offsets
    tasks["size"] = np.minimum(women - offsets, BLOCK)
    return tasks.ravel()


def run(
    encoded: Encoded, cohort: int, first: int, women: int, halves: int = HALVES, *, histories: bool = False
) -> Stepped[Lives]:
    """Simulates women `first` to `first + women - 1` of one cohort."""
    tasks = tasks_for(np.array([cohort]), first, women, np.array([halves]))
    tasks["tally"] = 0
    tally = np.zeros(1, TALLY)
    if not histories:
        advance(encoded, tasks, tally)
        return Stepped(tally, None, None)
    tasks["block"] = np.arange(len(tasks))
    blocks, noted = aligned_blocks(STATE, len(tasks)), np.zeros(2, np.int64)
    conceived, ended = np.empty(women * HALVES, PREGNANCY), np.empty(women * HALVES, EPISODE)
    _run(encoded, tasks, blocks, tally, conceived, ended, noted)
    return Stepped(tally, None, Lives(conceived[: noted[0]], ended[: noted[1]], blocks, women, halves))


def advance(
    encoded: Encoded, tasks: np.ndarray, tallies: np.ndarray, blocks: np.ndarray | None = None
) -> None:
    """Runs the tasks and adds to the tallies. `blocks` keeps the women between calls, if they must go on."""
    blocks = _scratch.block if blocks is None else blocks
    _run(encoded, tasks, blocks, tallies, _NO_PREGNANCIES, _NO_EPISODES, np.zeros(2, np.int64))


def _run(
    encoded: Encoded, tasks: np.ndarray, blocks: np.ndarray, tallies: np.ndarray, *histories: np.ndarray
) -> None:
    # Women who go on in a later call may have spells by then, so their activity is always drawn.
    spells = blocks is not _scratch.block or bool(encoded.years["inactive"].any())
    run_tasks(
        tasks, blocks, _work.block, encoded.cohorts, encoded.years, encoded.lives, spells, tallies,
        _unread.block, *histories,
    )  # fmt: skip
