"""`fertsim.impact`: what a family-planning programme averts and costs.

It reads the base and the policies (`inputs`), makes a scenario of each policy (`policies`), simulates them
all on the same women (`study`), and writes the `tables` and the `headline`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from fertsim.commands.impact import goal_checks
from fertsim.commands.impact.assumptions import assumptions, usual_doubts
from fertsim.commands.impact.goal_search import cheapest, modern_prevalence_for
from fertsim.commands.impact.headline import choice, evidence, headline, intervals
from fertsim.commands.impact.inputs import Policy, PolicyLike, read_base, read_policies, shared, years_studied
from fertsim.commands.impact.latest_survey import updated_base
from fertsim.commands.impact.people import People
from fertsim.commands.impact.policies import following_its_ages, policy_scenario, spliced, with_methods_of
from fertsim.commands.impact.policy_paths import Span
from fertsim.commands.impact.population import cautions, with_ages_of, with_population, with_vitals_of
from fertsim.commands.impact.spec import Costs, PolicySettings
from fertsim.commands.impact.study import Case, Outcome, Study
from fertsim.commands.impact.tables import Tables
from fertsim.model.scenario.advice import advice
from fertsim.model.scenario.loader import ScenarioLike
from fertsim.model.scenario.origin import origin_notes
from fertsim.model.scenario.scenario import Scenario, methods_of, resolved, with_source
from fertsim.model.schedules.modern import is_given_only_by_age, with_stated_prevalence
from fertsim.model.simulation import compile_kernel
from fertsim.options import (
    DEFAULT_SEED,
    Count,
    PathLike,
    PopulationLike,
    Progress,
    checked_seed,
    checked_threads,
    whole_number,
)
from fertsim.output.provenance import replayable
from fertsim.output.stored import Stored

WOMEN, MAX_WOMEN = 8192, 10_000_000


class Impact(Stored):
    """The result of `impact`: each case in persons, and each policy's differences from the base.

    It has the frames totals, cost_effectiveness, years, differences, methods, population and assumptions.
    """

    totals: pl.DataFrame
    cost_effectiveness: pl.DataFrame
    years: pl.DataFrame
    differences: pl.DataFrame
    methods: pl.DataFrame
    population: pl.DataFrame
    assumptions: pl.DataFrame

    _kind = "impact"
    _names = ("totals", "cost_effectiveness", "years", "differences", "methods", "population", "assumptions")

    @property
    def headline(self) -> list[str]:
        """The answer, in a few sentences."""
        return list(self.record["headline"])


def _starting_point(base: Scenario, span: Span, policy: Policy) -> Scenario:
    """Return the scenario that a policy's settings change. Errors in it name the policy's file."""
    return with_source(
        base if policy.scenario is None else spliced(base, span, policy.scenario), policy.source
    )


def _planned(base: Scenario, span: Span, policy: Policy, base_by_age: bool) -> Scenario:
    """Return the scenario that a policy makes. `base_by_age` says that the base had no overall prevalence."""
    scenario = policy_scenario(base, span, policy.settings, start=_starting_point(base, span, policy))
    by_age = base_by_age if policy.scenario is None else is_given_only_by_age(policy.scenario)
    return following_its_ages(scenario, base, span, base_by_age) if by_age else scenario


def _case(study: Study, policy: Policy, scenario: Scenario) -> Case:
    """Simulate a policy. One that names ages, or whose goal needs a search, is planned anew."""
    settings = policy.settings
    base = study.base_for(settings)
    start = _starting_point(base, study.span, policy)
    if settings.ages:
        scenario = policy_scenario(base, study.span, settings, start=start)
    if settings.demand_satisfied is not None:
        modern = modern_prevalence_for(study, start, settings)
        scenario = policy_scenario(base, study.span, settings, modern, start)
    if settings.seek is not None:
        settings = cheapest(study, start, settings)
        scenario = policy_scenario(base, study.span, settings, start=start)
    return study.case(policy.name, scenario, settings)


def _answer(
    study: Study, base: Outcome, outcome: Outcome, asked: PolicySettings, tables: dict[str, pl.DataFrame]
) -> tuple[list[str], list[str]]:
    """Return one policy's sentences of the headline, and its warnings. Problems with its goal come first."""
    met = goal_checks.met_already(study, base, outcome, asked)
    faults = goal_checks.below_base(study, outcome, asked)
    faults += goal_checks.goal_missed(study, base, outcome, asked)
    chosen = outcome.case.policy
    chosen_mix = [choice(outcome.case.name, chosen)] if asked.seek and chosen.methods else []
    sentences = met + faults + chosen_mix + headline(study, base, outcome, tables)
    return sentences, faults + goal_checks.shares_missed(study, outcome)


@replayable("scenarios/policies")
def impact(
    scenario: ScenarioLike,
    policy: PolicyLike | Sequence[PolicyLike] | None = None,
    *,
    changes: Mapping[str, Any] | None = None,
    start: int | None = None,
    end: int | None = None,
    population: PopulationLike | None = None,
    women: Count = WOMEN,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    out: PathLike | None = None,
    format: str = "arrow",
    force: bool = False,
    progress: Progress | None = None,
) -> Impact:
    """Count what a family-planning policy averts and costs, year by year, against a base.

    Parameters
    ----------
    scenario : name, path, dict or Scenario
        The base: a country, or a scenario of the modern rules.
    policy : name, path, dict or Scenario, or a list of them, optional
        Each is a few lines, as in docs/impact.md, or a whole scenario to follow from the start year.
    changes : dict, optional
        Values by dotted key, of a policy or of a scenario. They go into every policy, or make one.
    start, end : int, optional
        The year in which policies depart, and the last. By default the population's, and the scenario's end.
    population : name, path or frame, optional
        In place of the scenario's.
    women : int
        In each cohort. It is rounded up to a multiple of 2,048.
    seed : int
        The same seed gives the same result.
    threads : int, optional
        All cores by default. It never changes the result.
    out : path, optional
        A folder to write the result to.
    format : {"arrow", "parquet", "csv", "xlsx"}
        Of the tables written.
    force : bool
        Replace an earlier result in `out`.
    progress : function, optional
        Called often, with the work done and the work in all. It can stop the work by raising an exception.

    Returns
    -------
    Impact
        Each case in persons, the differences with their intervals, and the `headline`.

    Examples
    --------
    >>> result = fertsim.impact("nigeria", {"prevalence": 0.4, "by": 2030}, end=2030)
    >>> result.totals.filter(measure="births")["difference"][0] < 0
    True
    """
    base = given = read_base(scenario, policy)
    women = whole_number("women", women, 1, MAX_WOMEN)
    seed = checked_seed(seed)
    threads = checked_threads(threads)
    country = None
    notes: list[str] = []
    if population is not None:
        base, country, notes = with_population(given, population, start)
    counted, span = years_studied(base, start, end)
    policies = read_policies(policy, changes or {})
    time = {"time": {"start": counted, "end": span.end + 1, "step": 1}}
    base = base.updated(time)
    if country:
        base, lent = with_vitals_of(base, country)
        notes += lent
        policies = [
            replace(each, scenario=with_vitals_of(each.scenario.updated(time), country)[0])
            if each.scenario
            else each
            for each in policies
        ]
    people = People.of(base, counted, span.end)
    base, reweighted = with_ages_of(base, people)
    if population is None and base.get("country"):  # both came from the same table
        reweighted = []
    by_age = is_given_only_by_age(base)
    base = with_stated_prevalence(base)
    opening = cautions(base, country, span.start)
    notes += opening + reweighted + [note for note in advice(given) if note not in origin_notes(given)]
    notes += origin_notes(base)
    compile_kernel(base)
    latest, source = shared(policies, "latest")
    if latest is not None:
        base = updated_base(with_source(base, source), latest, span, seed)
    scenarios = [_planned(base, span, each, by_age) for each in policies]
    base = with_methods_of(base, scenarios)
    costs, source = shared(policies, "costs")
    risks, _ = shared(policies, "risks")
    uncertain, _ = shared(policies, "uncertain")
    code = (country or base.get("country") or {}).get("iso3")
    assumed = assumptions(
        methods_of(base),
        costs or Costs(),
        risks or {},
        uncertain or {},
        source,
        code,
        usual_doubts(base, latest),
    )

    done = 0

    def tick() -> None:
        if progress:
            progress(done, len(policies) + 1)

    with Impact._opening(out, format, force) as output:
        study = Study(base, span, people, assumed, women, seed, threads, tick)
        cases = [study.case("base", base, PolicySettings())]
        for each, planned in zip(policies, scenarios, strict=True):
            cases.append(_case(study, each, planned))
            done += 1
        outcomes = study.outcomes(cases)
        tables = Tables(study, outcomes)
        frames = tables.all()
        answer = list(opening)
        notes += goal_checks.prevalence_missed(study, outcomes[0])
        notes += goal_checks.mostly_unintended(outcomes[0])
        for each, outcome in zip(policies, outcomes[1:], strict=True):
            sentences, own_notes = _answer(study, outcomes[0], outcome, each.settings, frames)
            answer += sentences
            notes += own_notes
        answer += evidence(study, latest, cases[1:])
        record = {
            "name": base.name,
            "headline": answer,
            "intervals": intervals(assumed),
            "start": span.start,
            "end": span.end,
            "currency": assumed.currency,
            "seed": seed,
            "women": study.women,
            "warnings": notes,
            "scenario": resolved(base),
            "policies": {
                case.name: case.policy.model_dump(mode="json", exclude_defaults=True) for case in cases[1:]
            },
        }
        return Impact(record | tables.parts(), frames)._save(output)
