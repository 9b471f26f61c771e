"""Sharing the women of a sweep or a stage among threads.

Each thread adds straight to the tallies of its own cohorts, so a small stage costs little to set up.
"""

from collections.abc import Callable

import numpy as np

from fertsim.model.kernel.driver import BLOCK, add_tallies
from fertsim.model.kernel.modern import blocks
from fertsim.model.kernel.modern.layout import AGES, DETAILS, HALVES, TALLY
from fertsim.model.schedules.modern import Schedules
from fertsim.parallel import in_order

_TASKS_AT_ONCE = 4096  # which bounds memory
_TASKS_IN_A_CALL = 64  # about 20 ms, so that Ctrl-C and progress stay prompt


def run_tasks(
    encoded: blocks.Encoded, tasks: np.ndarray, tallies: np.ndarray, threads: int,
    tick: Callable[[int], None] | None = None,
) -> None:  # fmt: skip
    """Shares tasks among threads, and adds to the tallies. `tick` is given each number of women done."""
    size = _TASKS_IN_A_CALL if threads == 1 else min(-(-len(tasks) // (12 * threads)), _TASKS_IN_A_CALL)

    def work(start: int) -> tuple[int, int, np.ndarray | None]:
        own = tasks[start : start + size]
        # Another thread may be adding to the first task's tally, so that one goes to a spare.
        number = int(own["tally"][0])
        shared = (own["tally"] == number) & (
            threads > 1 and start > 0 and tasks["tally"][start - 1] == number
        )
        spare = np.zeros(1, TALLY) if shared.any() else None
        if spare is not None:
            moved = own[shared]
            moved["tally"] = 0
            blocks.advance(encoded, moved, spare)
        blocks.advance(encoded, own[~shared], tallies)
        return int(own["size"].sum()), number, spare

    spares: dict[int, np.ndarray] = {}
    for women, number, spare in in_order(work, range(0, len(tasks), size), threads):
        if spare is not None and spares.setdefault(number, spare) is not spare:
            add_tallies(spares[number], spare)
        if tick:
            tick(women)
    for number, spare in spares.items():
        add_tallies(tallies[number : number + 1], spare)


def halves_lived(schedules: Schedules) -> np.ndarray:
    """By cohort, the half-years that it lives before the calendar ends."""
    halves = np.minimum(2 * np.arange(len(schedules.cohorts) - 1, -1, -1), HALVES)
    halves[-1] = HALVES
    return halves


def add_women(
    encoded: blocks.Encoded, schedules: Schedules, cohorts: np.ndarray, first: int, women: int,
    tallies: np.ndarray, first_cohort: int, threads: int, tick: Callable[[int], None], counted: int,
) -> None:  # fmt: skip
    """Simulates the same women of each of these cohorts. The first tally is that of `first_cohort`.

    Without DETAILS, only those pregnancies are counted that can end in the run's own years.
    """
    step = max(_TASKS_AT_ONCE // max(len(cohorts), 1), 1) * BLOCK
    for done in range(0, women if len(cohorts) else 0, step):
        tasks = blocks.tasks_for(
            cohorts, first + done, min(step, women - done), halves_lived(schedules)[cohorts], counted
        )
        tasks["tally"] -= first_cohort
        if schedules.first_year and not counted & DETAILS:  # the run's first cohort is 49 in its first year
            tasks["outcomes_from_half"] = 2 * (AGES - 2 - tasks["tally"])
        run_tasks(encoded, tasks, tallies, threads, tick)
