"""Who is simulated to solve the chances, and in what order.

A *sweep* is an ordinary run of a few women in each cohort. After each, the whole calendar is corrected at
once. A few sweeps bring the chances near, and their women are then thrown away. The calendar's row 0 stands
for all earlier years. It is measured on one more cohort, the *steady* one, which lives all its life there.

The run itself goes on correcting, in *stages*. Its first women take the chances of the sweeps. Each later
stage has as many women as all before it, and takes the chances that bring the mean of all to the targets.
This is a form of stochastic approximation, and has three uses:

- No woman of the run is simulated twice, so solving costs little more than the run.
- The error of the chances falls as women are added. Suppose that luck puts the first half of the women e1
  above a target. Their chances then look e1 too high, and the mean chances of the run are lowered by that
  much. If the second half's luck is e2, the run ends (e1 + e2) / 2 - e1 above the target. That has the same
  variance as (e1 + e2) / 2, so the spread between the run's own women gives its standard errors.
- A woman's chances depend only on the women before her, so a run can be repeated one stage at a time.

A policy starts from its base's early sweeps, and repeats only the last three, on the same women. So in every
year before the policy begins, it has exactly the base's chances.
"""

from dataclasses import dataclass, replace

import numpy as np

from fertsim.model.kernel.modern import blocks
from fertsim.model.kernel.modern.layout import FOR_SOLVER, TALLY
from fertsim.model.schedules.modern import Schedules
from fertsim.model.solver.age_groups import BaseUse
from fertsim.model.solver.chances import CHANCES, calendar
from fertsim.model.solver.corrections import corrected
from fertsim.model.solver.counts import COUNTS, by_year
from fertsim.model.solver.starts import solve_years
from fertsim.model.solver.tasks import halves_lived, run_tasks

SWEEPS = (64, 64, 128, 128, 256)  # the women of a cohort in each sweep
_WARM_SWEEPS = 3  # the last ones, which a scenario with a solved base repeats
FIRST_STAGE = 512  # women of each cohort
_SETTLING_YEARS = 10  # before the run, in which its stages still correct the chances
STEADY = 32  # the steady cohort is this many times as large, because other years have about so many cohorts
FIRST_WOMAN = 1 << 40  # the sweeps' women are numbered past any run's


def is_compiled() -> bool:
    """Whether the corrections have been compiled, or loaded from the cache, in this process."""
    return bool(solve_years.signatures)


@dataclass(frozen=True)
class Sweep:
    """The chances that a sweep tried, and what came of them."""

    women: int  # of each cohort
    chances: np.ndarray
    counts: np.ndarray


@dataclass(frozen=True)
class Start:
    """What the sweeps leave for the run, and for scenarios that take this one as their base."""

    sweeps: tuple[Sweep, ...]
    chances: np.ndarray  # corrected after the last sweep
    older_counts: np.ndarray  # that sweep's counts of the cohorts that are too old to be in the run
    first_row: int  # that the stages correct


def _first_guess(schedules: Schedules) -> np.ndarray:
    """The correction of an imagined sweep, in which nobody uses a method and most have a motive."""
    counts, chances = np.zeros(len(schedules.weights), COUNTS), np.zeros(len(schedules.weights), CHANCES)
    counts["simulated"], counts["women"] = 1e6, 1
    demand = np.nan_to_num(schedules.prevalence)[:, None] * 0.6 + [0.35, 0.2]
    counts["eligible"], counts["eligible_stopping"] = demand, 0.7 * demand
    counts["eligible_age_factor"] = demand
    return corrected(chances, counts, schedules)


def _sweep(
    encoded: blocks.Encoded, schedules: Schedules, women: int, threads: int, first_cohort: int = 0,
    tallies: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """Simulates one sweep of the cohorts from `first_cohort`. Returns tallies, and women by cohort."""
    cohorts, steady = len(schedules.cohorts), STEADY * women
    sizes = np.where(np.arange(cohorts) >= first_cohort, women, 0)
    sizes[-1] = 0 if first_cohort else steady // (2 if schedules.first_year else 1)
    dated, halves = np.arange(first_cohort, cohorts - 1), halves_lived(schedules)
    tasks = [
        blocks.tasks_for(np.array([cohorts - 1]), FIRST_WOMAN, sizes[-1], halves[-1:], FOR_SOLVER),
        blocks.tasks_for(dated, FIRST_WOMAN, women, halves[dated], FOR_SOLVER),
    ]
    if tallies is None:
        tallies = np.zeros(cohorts, TALLY)
    else:  # much faster than fresh memory
        tallies[first_cohort:].view(np.int64)[:] = 0
    run_tasks(encoded, np.concatenate(tasks), tallies, threads)
    return tallies, sizes


def _sizes(run_women: int, schedules: Schedules) -> list[int]:
    """The women of each sweep. Only the sweeps solve the distant past, so a large run has more."""
    sizes = list(SWEEPS)
    while schedules.first_year and 64 * sizes[-1] <= run_women:
        sizes.append(2 * sizes[-1])
    return sizes


def first_alive(row: int) -> int:
    """The number of the oldest cohort that a year's inputs can affect, from the year's row."""
    # Cohort `row - 1` is 49 in that year. The one before it still gives birth then, from conceptions at 49.
    return max(row - 2, 0)


def start(
    encoded: blocks.Encoded, schedules: Schedules, older: int, run_women: int, threads: int,
    base: Start | None = None, same_rows: int = 0, kept: tuple[int, ...] = (),
) -> Start:  # fmt: skip
    """Runs the sweeps. `older` cohorts precede the run's. The first `same_rows` have the base's inputs.

    The union statuses in `kept` keep the base's use by age.
    """
    women = [each.women for each in base.sweeps] if base else _sizes(run_women, schedules)
    sweeps = list(base.sweeps[:-_WARM_SWEEPS]) if base else []
    chances = corrected(sweeps[-1].chances, sweeps[-1].counts, schedules) if base else _first_guess(schedules)
    tallies = None
    for number in range(len(sweeps), len(women)):
        years = calendar(encoded.years, schedules, chances)
        tallies, sizes = _sweep(
            replace(encoded, years=years), schedules, women[number], threads, first_alive(same_rows), tallies
        )
        counts = by_year(tallies, sizes, schedules)
        counts["simulated"] = women[number]
        counts["simulated"][0] = sizes[-1]
        if base:
            counts[:same_rows] = base.sweeps[number].counts[:same_rows]
        sweeps.append(Sweep(women[number], chances, counts))
        of_base = BaseUse(base.sweeps[number].counts, kept, same_rows) if base and kept else None
        chances = corrected(chances, counts, schedules, base=of_base)
    assert tallies is not None
    of_older = by_year(tallies, sizes * (np.arange(len(sizes)) < older), schedules)
    if schedules.first_year:
        of_older[0] = counts[0]
        of_older["simulated"] = 0
    if base:
        of_older[:same_rows] = base.older_counts[:same_rows]
    # The last years before the run are corrected too, so that its first year has no error to make up.
    first_row = max(older + 1 - _SETTLING_YEARS, 1) if schedules.first_year else 0
    return Start(tuple(sweeps), chances, of_older, first_row)


def run_counts(tallies: np.ndarray, women: int, schedules: Schedules, older: int) -> np.ndarray:
    """The counts of the run's cohorts, which follow the `older` ones."""
    counts = by_year(tallies, np.full(len(tallies), women), schedules, older)
    counts["simulated"] = women
    return counts


def with_older_women(begun: Start, counts: np.ndarray) -> np.ndarray:
    """The run's counts, with the last sweep's for the few women who are too old to be in the run."""
    return (counts.view(float) + begun.older_counts.view(float)).view(COUNTS)
