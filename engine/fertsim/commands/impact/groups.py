"""A scenario simulated as several independent groups of women.

Each group corrects its own chances, so the spread between the groups holds most of the solver's noise too.
That matters here: a goal fixes the number of users, and so moves the noise into the number of adopters, and
into the cost. The spread leaves out the noise of the sweeps, from which all groups start.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fertsim.model.kernel.driver import add_tallies
from fertsim.model.kernel.modern.layout import FOR_SOLVER, OUTCOMES, TALLY
from fertsim.model.kernel.strata import SEQUENCE
from fertsim.model.rates.modern.rates import ModernRates
from fertsim.model.rules.model import Stage, Tick
from fertsim.model.rules.modern import ModernModel
from fertsim.model.solver.chances import CHANCES, Solved, mean_chances
from fertsim.parallel import in_order

GROUPS = 8
# Groups start with the same chances, and need a few corrections to forget them.
_FIRST_STAGES = 1024  # women of all groups together
# The tallies that the accounts read. They are a third of all, and a study keeps many.
_COUNTED = (
    *("births", "unintended_births", "outcomes", "unintended_outcomes", "interval_lengths"),
    *("married", "unmet", "use_months", "starts", "stops", "early_stops"),
)
# 32 bits are enough for the most women allowed.
_KEPT = np.dtype([(name, np.int32, TALLY[name].shape) for name in _COUNTED])

_Stages = list[Stage[ModernModel]]  # those of one group, in order


@dataclass(frozen=True)
class Groups:
    """One scenario's run, group by group and as a whole."""

    model: ModernModel  # before any group corrected its chances
    stages: list[_Stages]  # by group
    parts: list[ModernRates]  # by group
    whole: ModernRates

    @property
    def solved(self) -> Solved:
        """The chances of every stage, by the number of its first woman among all groups."""
        return {
            group * SEQUENCE + first: chances
            for group, stages in enumerate(self.stages)
            for first, chances in stages[-1].model.solved.items()
        }


def _slim_rates(model: ModernModel, tallies: np.ndarray, women: int) -> ModernRates:
    """Return rates that hold only the tallies that the accounts read."""
    return model.rates(tallies[list(_COUNTED)].astype(_KEPT), women)


def solve_groups(
    model: ModernModel, groups: int, women: int, threads: int, tick: Tick, stored: Solved | None,
    base: Groups | None,
) -> Groups:  # fmt: skip
    """Simulate each group, with `women` in each cohort. With `stored` chances, nothing is solved."""

    def run(group: int) -> tuple[_Stages, np.ndarray]:
        own = model.beside(base.stages[group][-1].model) if base else model
        if stored:
            firsts = (first for first in stored if first // SEQUENCE == group)
            own = own.with_stages({first % SEQUENCE: stored[first] for first in firsts})
        else:
            own = own.in_stages_from(min(_FIRST_STAGES // groups, women // 4))
        return own.counting(FOR_SOLVER | OUTCOMES).run(
            women, max(threads // groups, 1), tick, first=group * SEQUENCE
        )

    stages = []
    parts = []
    total = model.empty_tallies()
    for own, tallies in in_order(run, range(groups), min(threads, groups)):
        stages.append(own)
        parts.append(_slim_rates(own[-1].model, tallies, women))
        add_tallies(total, tallies)

    # Whether the targets are met is judged on all groups together, while every tally is still at hand.
    means = [mean_chances(own[-1].model.solved, women).view(float) for own in stages]
    pooled = model.with_chances(np.mean(means, axis=0).view(CHANCES))
    solution = pooled.rates(total, groups * women).solution
    whole = replace(_slim_rates(pooled, total, groups * women), judge=lambda: solution)
    return Groups(model, stages, parts, whole)


def _rerun(
    groups: Groups, group: int, change: Callable[[ModernModel], ModernModel], tick: Tick
) -> tuple[_Stages, ModernRates]:
    """Simulate one group again with each stage's model changed. Return the new stages and their rates."""
    stages = [stage._replace(model=change(stage.model)) for stage in groups.stages[group]]
    tallies = stages[0].model.empty_tallies()
    for model, first, women in stages:
        model.counting(OUTCOMES).add_women(
            tallies, range(len(tallies)), group * SEQUENCE + first, women, 1, tick
        )
    return stages, _slim_rates(stages[-1].model, tallies, sum(stage.women for stage in stages))


def changed_groups(
    groups: Groups, change: Callable[[ModernModel], ModernModel], threads: int, tick: Tick
) -> Groups:
    """Simulate the same women again, with each stage's model changed and nothing solved anew."""
    numbers = range(len(groups.parts))
    runs = list(in_order(lambda group: _rerun(groups, group, change, tick), numbers, threads))
    stages = [own for own, _ in runs]
    parts = [rates for _, rates in runs]
    whole = replace(sum(parts[1:], parts[0]), judge=groups.whole.judge)
    return Groups(stages[0][0].model, stages, parts, whole)


def first_group_under(groups: Groups, change: Callable[[np.ndarray], np.ndarray], tick: Tick) -> ModernRates:
    """Simulate the first group again, with `change` applied to the kernel's inputs by year."""
    _, rates = _rerun(groups, 0, lambda model: model.under(change(model.encoded.years)), tick)
    return rates
