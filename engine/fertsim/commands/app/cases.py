"""Runs the policies of a plan, and keeps the newest results so that Back and a change of view are instant."""

import json
import threading
from collections import OrderedDict
from dataclasses import dataclass

import polars as pl

import fertsim
from fertsim.commands.app.form import Plan, Settings
from fertsim.commands.impact.first_look import first_look
from fertsim.commands.impact.policies import with_methods
from fertsim.commands.impact.sentences import said_again
from fertsim.commands.impact.summary import of_the_whole
from fertsim.language import current_language, tr
from fertsim.options import Progress

_MOST_RESULTS = 16
_results: OrderedDict[tuple[object, ...], fertsim.Impact] = OrderedDict()
_lock = threading.Lock()


@dataclass(frozen=True)
class Case:
    """A policy with its result. A first look has only the table `years`."""

    name: str
    settings: Settings
    colour: int  # its place among the kept policies, or else the next place
    years: pl.DataFrame  # of all places together
    result: fertsim.Impact | None

    @property
    def is_base(self) -> bool:
        return changes_nothing(self.settings)

    def series(self, measure: str, case: str = "policy") -> pl.Series:
        """Return a measure by year, with the policy or in the base."""
        return self.years.filter(case=case)[measure]

    def total(self, measure: str, case: str = "policy") -> float:
        return float(self.series(measure, case).sum())

    def change(self, measure: str) -> float:
        """Return the policy's difference from the base, summed over the years."""
        return self.total(measure) - self.total(measure, "base")

    def interval(self, measure: str) -> tuple[float, float]:
        """Return the ends of the 95% interval of `change`."""
        assert self.result
        totals = of_the_whole(self.result.totals).filter(measure=measure)
        return totals["difference_low", "difference_high"].row(0)


def changes_nothing(policy: Settings) -> bool:
    return policy.keys() == {"plan_years"}


def policies(plan: Plan) -> list[tuple[str, Settings]]:
    """Return the kept policies with their names, and then the one on the controls if it is another."""
    is_new = plan.policy not in dict(plan.kept).values()
    return [*plan.kept, (tr("This policy"), plan.policy)] if is_new else plan.kept


def base_of(plan: Plan) -> fertsim.Scenario:
    """Return the base, listing every method that a policy names, so that all the policies share it."""
    named = {name for _, each in policies(plan) for name in each.get("shares", {})}
    return with_methods(plan.place.base, sorted(named))


def impact(plan: Plan, settings: list[Settings], progress: Progress) -> fertsim.Impact:
    return fertsim.impact(
        base_of(plan),
        [each | plan.shared for each in settings],
        population=plan.place.population,
        provinces=plan.province_table(),
        end=plan.end,
        language=current_language(),
        progress=progress,
    )


def result_of(plan: Plan, policy: Settings, progress: Progress | None) -> fertsim.Impact | None:
    """Return a policy's full result in the current language. Without `progress`, nothing is simulated."""
    settings = json.dumps(policy | plan.shared, sort_keys=True)
    key = base_of(plan), plan.place.population, plan.provinces, plan.end, settings
    result = _results.get(key)
    if result is None:
        if progress is None:
            return None
        result = impact(plan, [policy], progress)
    with _lock:
        _results[key] = result
        _results.move_to_end(key)
        if len(_results) > _MOST_RESULTS:
            _results.popitem(last=False)
    return fertsim.Impact(said_again(result.record), {name: getattr(result, name) for name in result.tables})


def cases_of(plan: Plan, progress: Progress | None) -> list[Case]:
    """Return the plan's cases. Without `progress`, take only a first look at the one on the controls.

    Any other case is then left out unless its result is at hand. So is that one, if the plan has provinces.
    """
    found = []
    for number, (name, policy) in enumerate(policies(plan)):
        if result := result_of(plan, policy, progress):
            found.append(Case(name, policy, number, of_the_whole(result.years), result))
        elif policy == plan.policy and not plan.provinces:
            years = first_look(base_of(plan), policy | plan.shared, plan.end, plan.place.population)
            found.append(Case(name, policy, number, years, None))
    return found
