"""The kernel's main loop.

A task is a block of up to 512 women of one cohort. The loop takes each task through its women's lives, half a
year at a time, and adds what happens to a tally. Tasks do not affect each other.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fertsim.model.kernel.compiler import entry_point
from fertsim.model.kernel.driver import BLOCK, Scratch, Stepped, aligned_blocks, check_range
from fertsim.model.kernel.lanes import prefetch
from fertsim.model.kernel.modern.episodes import count_new_users, follow_episodes
from fertsim.model.kernel.modern.layout import EPISODE, HALVES, LANE_BYTES, PREGNANCY, STATE, TALLY, TASK
from fertsim.model.kernel.modern.pregnancies import deliver, resolve_pregnancies
from fertsim.model.kernel.modern.step import (
    count_in_june,
    count_users,
    draw_women,
    step_half,
)

MAX_HISTORIES = 32 * BLOCK


@entry_point
def run_tasks(
    tasks: Any, blocks: Any, cohorts: Any, years: Any, lives: Any, tallies: Any, counted: bool,
    pregnancies: Any, episodes: Any, noted: Any,
) -> None:  # fmt: skip
    """Without `counted`, pregnancies and unmet need are not tallied. Histories go where there is room."""
    for number in range(len(tasks)):
        task = tasks[number]
        block, cohort, tally = blocks[task.block], cohorts[task.cohort], tallies[task.tally]
        first, size = task.first, task.size
        if task.from_half == 0:
            draw_women(block, size, cohort, first)
        else:  # it has left the cache, and comes back much faster all at once than a lane at a time
            for offset in range(0, LANE_BYTES, 64):
                prefetch(block, offset)
        for half in range(task.from_half, task.to_half):
            year = years[cohort.year[half // 2]]
            step_half(block, size, cohort, year, half, tally)
            count_users(block, size, year, half, tally)
            follow_episodes(block, size, first, half, tally, episodes, noted)
            births = resolve_pregnancies(
                block, size, first, cohort, year, half, tally, counted, pregnancies, noted
            )
            deliver(block, births, cohort, years, lives, year.twins, tally, counted, pregnancies)
            if half % 2 == 0:
                count_new_users(block, size, half, tally)
                if counted:
                    count_in_june(block, size, half // 2, tally, len(pregnancies) > 0)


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


_scratch = Scratch(STATE)
_NO_PREGNANCIES, _NO_EPISODES = np.zeros(0, PREGNANCY), np.zeros(0, EPISODE)


def tasks_for(cohorts: np.ndarray, first: int, women: int, halves: np.ndarray) -> np.ndarray:
    """The tasks that take the same women of each cohort from age 10 through that cohort's `halves`.

    All use block 0, and each adds to the tally that has its cohort's number.
    """
    check_range(first)
    offsets = np.arange(0, women, BLOCK)
    tasks = np.zeros((len(cohorts), len(offsets)), TASK)
    tasks["cohort"] = tasks["tally"] = cohorts[:, None]
    tasks["to_half"] = halves[:, None]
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
    pregnancies, episodes = np.empty(women * HALVES, PREGNANCY), np.empty(women * HALVES, EPISODE)
    run_tasks(
        tasks,
        blocks,
        encoded.cohorts,
        encoded.years,
        encoded.lives,
        tally,
        True,
        pregnancies,
        episodes,
        noted,
    )
    return Stepped(tally, None, Lives(pregnancies[: noted[0]], episodes[: noted[1]], blocks, women, halves))


def advance(
    encoded: Encoded,
    tasks: np.ndarray,
    tallies: np.ndarray,
    blocks: np.ndarray | None = None,
    counted: bool = True,
) -> None:
    """Runs the tasks and adds to the tallies. `blocks` keeps the women between calls, if they must go on."""
    run_tasks(
        tasks, _scratch.block if blocks is None else blocks, encoded.cohorts, encoded.years, encoded.lives,
        tallies, counted, _NO_PREGNANCIES, _NO_EPISODES, np.zeros(2, np.int64),
    )  # fmt: skip
