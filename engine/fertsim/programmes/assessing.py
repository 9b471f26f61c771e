"""What a family-planning programme averts and costs."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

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
from fertsim.programmes import wording
from fertsim.programmes.assumptions import assumptions
from fertsim.programmes.departures import Span
from fertsim.programmes.latest import updated_base
from fertsim.programmes.people import People
from fertsim.programmes.policies import policy_scenario, spliced, with_methods_of
from fertsim.programmes.reading import Policy, PolicyLike, read_base, read_policies, shared, years_studied
from fertsim.programmes.seeking import cheapest, modern_prevalence_for
from fertsim.programmes.spec import Costs, PolicySettings
from fertsim.programmes.study import Case, Study
from fertsim.programmes.tables import Tables
from fertsim.projection.choosing import Reading
from fertsim.projection.inputs import read_population
from fertsim.results.provenance import replayable
from fertsim.results.stored import Stored
from fertsim.scenario.advice import advice
from fertsim.scenario.loading import ScenarioLike
from fertsim.scenario.population import SEXES
from fertsim.scenario.scenario import Scenario, methods_of, resolved, with_source
from fertsim.simulation import compile_kernel

WOMEN, MAX_WOMEN = 8192, 10_000_000


class Impact(Stored):
    """Has the frames totals, cost_effectiveness, years, differences, methods, population and assumptions."""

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


def _with_population(
    base: Scenario, population: PopulationLike, start: int | None, notes: list[str]
) -> Scenario:
    reading = Reading()
    people, year = read_population(population, start, reading)
    notes += reading.notes
    table = dict(zip(SEXES, (people * (reading.unit or 1)).tolist(), strict=True))
    return base.updated({"population": table | ({} if year is None else {"year": year})})


def _starting_point(base: Scenario, span: Span, policy: Policy) -> Scenario:
    """What the policy's own lines depart from. Errors in them name its file."""
    return with_source(
        base if policy.scenario is None else spliced(base, span, policy.scenario), policy.source
    )


def _case(study: Study, policy: Policy, scenario: Scenario) -> tuple[Case, list[str]]:
    """Also what was found, for a goal that had to be searched for."""
    settings, found, start = policy.settings, [], _starting_point(study.base, study.span, policy)
    if settings.demand_satisfied is not None:
        scenario = policy_scenario(start, study.span, settings, modern_prevalence_for(study, start, settings))
    if settings.seek is not None:
        settings = cheapest(study, start, settings)
        scenario = policy_scenario(start, study.span, settings)
        found = [wording.choice(policy.name, settings)]
    return study.case(policy.name, scenario, settings), found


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
    given, notes = read_base(scenario, policy), list[str]()
    women, seed, threads = (
        whole_number("women", women, 1, MAX_WOMEN),
        checked_seed(seed),
        checked_threads(threads),
    )
    base = given if population is None else _with_population(given, population, start, notes)
    counted, span = years_studied(base, start, end)
    policies = read_policies(policy, changes or {})
    base = base.updated({"time": {"start": counted, "end": span.end + 1, "step": 1}})
    people = People.of(base, counted, span.end)
    if base.get("ages.weights") is None:
        base = base.updated({"ages.weights": people.age_weights(base)})
    compile_kernel(base)
    latest, source = shared(policies, "latest")
    if latest is not None:
        base = updated_base(with_source(base, source), latest, span, seed)
    scenarios = [policy_scenario(_starting_point(base, span, each), span, each.settings) for each in policies]
    base = with_methods_of(base, scenarios)
    (costs, source), (risks, _), (uncertain, _) = (
        shared(policies, name) for name in ("costs", "risks", "uncertain")
    )
    assumed = assumptions(methods_of(base), costs or Costs(), risks or {}, uncertain or {}, source)

    done = 0

    def tick() -> None:
        if progress:
            progress(done, len(policies) + 1)

    with Impact._opening(out, format, force) as output:
        study = Study(base, span, people, assumed, women, seed, threads, tick)
        study.solve([base, *map(study.to_solve, scenarios)])
        cases, found = [study.case("base", base, PolicySettings())], [list[str]()]
        for each, planned in zip(policies, scenarios, strict=True):
            case, choice = _case(study, each, planned)
            cases.append(case)
            found.append(choice)
            done += 1
        outcomes = study.outcomes(cases)
        tables, headline = Tables(study, outcomes).all(), []
        notes += advice(given) + wording.beyond_demand(study, outcomes[0])
        for each, outcome, choice in zip(policies, outcomes[1:], found[1:], strict=True):
            choice = wording.met_already(study, outcomes[0], each.settings) + choice
            missed = wording.beyond_demand(study, outcome, outcomes[0])
            passed = wording.overtaken(study, outcome)
            headline += choice + missed + wording.headline(study, outcome, tables) + passed
            notes += missed + passed + wording.notes(study, outcome)
        record = {
            "name": base.name,
            "headline": headline,
            "intervals": wording.INTERVALS,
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
        return Impact(record, tables)._save(output)
