"""The study of one place: its base is made ready, each policy is simulated, and all is put in an `Answer`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from fertsim.commands.impact import goal_checks
from fertsim.commands.impact.accounts import shares_among
from fertsim.commands.impact.assumptions import Assumptions, assumptions, usual_doubts
from fertsim.commands.impact.goal_search import cheapest, modern_prevalence_for, reaching_all_women
from fertsim.commands.impact.headline import intervals
from fertsim.commands.impact.inputs import Policy, shared, years_studied
from fertsim.commands.impact.latest_survey import updated_base
from fertsim.commands.impact.ledger import Answer, Ledger, Measures
from fertsim.commands.impact.people import People
from fertsim.commands.impact.policies import following_its_ages, policy_scenario, spliced, with_methods_of
from fertsim.commands.impact.policy_paths import Span
from fertsim.commands.impact.population import cautions, with_ages_of, with_population, with_vitals_of
from fertsim.commands.impact.spec import Costs, Latest, PolicySettings
from fertsim.commands.impact.study import Case, Outcome, Study, in_whole_groups
from fertsim.commands.impact.tables import assumption_rows
from fertsim.errors import InputError
from fertsim.language import tr
from fertsim.model.scenario.advice import advice
from fertsim.model.scenario.origin import origin_notes
from fertsim.model.scenario.scenario import Scenario, methods_of, source_of, with_source
from fertsim.model.schedules.modern import is_given_only_by_age, with_stated_prevalence
from fertsim.model.simulation import compile_kernel
from fertsim.options import PopulationLike


@dataclass(frozen=True)
class Place:
    """A country, a province or any other base, with what is asked of it."""

    name: str
    base: Scenario  # with the population that it is counted in
    policies: list[Policy]
    latest: Latest | None = None
    latest_source: str = ""  # the file that gives it
    country: dict[str, Any] | None = None  # the one that --population names, which lends what the base lacks
    own_population: bool = True  # whether the base came with its population
    is_province: bool = False  # whether it was made from its nation's base
    with_latest: Scenario | None = None  # the base with `latest` applied, if that has been worked out
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Options:
    """What every place of a study shares."""

    start: int | None
    end: int | None
    women: int
    seed: int
    from_first_year: bool = False  # whether the start year already has a step of each change


@dataclass(frozen=True)
class Setup:
    """A place that is checked, and ready to be simulated."""

    base: Scenario
    span: Span
    people: People
    assumed: Assumptions
    policies: list[Policy]
    planned: list[Scenario]  # by policy
    with_latest: Scenario
    opening: list[str]  # warnings that open the answer
    notes: list[str]


def single_base(
    base: Scenario, policies: list[Policy], population: PopulationLike | None, start: int | None
) -> Place:
    """Return the place of a study that has only one, counted in any other population."""
    for each in policies:
        if each.settings.places:
            raise InputError(
                tr(
                    "{source}: [places] needs several places. Add --provinces, or remove it.",
                    source=each.source,
                )
            )
    place = Place(base.name, base, policies, *shared(policies, "latest"))
    if population is None:
        return place
    base, country, notes = with_population(base, population, start)
    return replace(place, base=base, country=country, own_population=False, notes=notes)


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


def _assumed(place: Place, base: Scenario) -> Assumptions:
    costs, source = shared(place.policies, "costs")
    risks, uncertain = (shared(place.policies, section)[0] or {} for section in ("risks", "uncertain"))
    code = (place.country or base.get("country") or {}).get("iso3")
    doubts = usual_doubts(base, place.latest)
    return assumptions(methods_of(base), costs or Costs(), risks, uncertain, source, code, doubts)


@lru_cache(maxsize=2)  # a user tries many policies on one base
def _counted_in(base: Scenario, first_year: int, last_year: int) -> tuple[People, Scenario, list[str]]:
    """Return a base's people, the base with their age structure, and any note on that."""
    people = People.of(base, first_year, last_year)
    return people, *with_ages_of(base, people)


def prepare(place: Place, options: Options) -> Setup:
    """Put the base in single years, give it the user's figures, and make each policy's scenario."""
    counted, span = years_studied(place.base, options.start, options.end)
    span = replace(span, from_first_year=options.from_first_year)
    time = {"time": {"start": counted, "end": span.end + 1, "step": 1}}
    base, policies, notes = place.base.updated(time), place.policies, list(place.notes)
    if country := place.country:
        base, lent = with_vitals_of(base, country)
        notes += lent
        policies = [
            replace(each, scenario=with_vitals_of(each.scenario.updated(time), country)[0])
            if each.scenario
            else each
            for each in policies
        ]
    people, with_ages, reweighted = _counted_in(base, counted, span.end)
    base = with_source(with_ages, source_of(base))
    if place.own_population and base.get("country"):  # both came from the same table
        reweighted = []
    by_age = is_given_only_by_age(base)
    base = with_stated_prevalence(base)
    opening = cautions(base, country, span.start)
    notes += (
        opening + reweighted + [note for note in advice(place.base) if note not in origin_notes(place.base)]
    )
    notes += origin_notes(base)
    compile_kernel(base)
    if place.with_latest:
        base = place.with_latest
    elif place.latest:
        base = updated_base(
            with_source(base, place.latest_source),
            place.latest,
            span,
            options.seed,
            options.women,
            place.is_province,
        )
    planned = [_planned(base, span, each, by_age) for each in policies]
    with_methods = with_methods_of(base, planned)
    return Setup(
        with_methods, span, people, _assumed(place, with_methods), policies, planned, base, opening, notes
    )


def begin(setup: Setup, options: Options, threads: int, tick: Callable[[], None]) -> tuple[Study, Case]:
    """Simulate the base. Return the study and the base's case."""
    study = Study(
        setup.base, setup.span, setup.people, setup.assumed, options.women, options.seed, threads, tick
    )
    return study, study.case("base", setup.base, PolicySettings())


def simulate(study: Study, base: Case, policy: Policy, scenario: Scenario) -> Case:
    """Simulate a policy. One that names ages, or whose goal needs a search, is planned anew."""
    settings = policy.settings
    own_base = study.base_for(settings)
    start = _starting_point(own_base, study.span, policy)
    if settings.has_goal_for_all:
        return reaching_all_women(study, base, policy.name, start, settings)
    if settings.ages:
        scenario = policy_scenario(own_base, study.span, settings, start=start)
    if settings.demand_satisfied is not None:
        modern = modern_prevalence_for(study, start, settings)
        scenario = policy_scenario(own_base, study.span, settings, modern, start)
    if settings.seek is not None:
        settings = cheapest(study, start, settings)
        scenario = policy_scenario(own_base, study.span, settings, start=start)
    return study.case(policy.name, scenario, settings)


def common_record(setup: Setup, options: Options, policies: dict[str, PolicySettings]) -> dict[str, Any]:
    """Return the entries that every impact's record has."""
    return {
        "intervals": intervals(setup.assumed),
        "start": setup.span.start,
        "end": setup.span.end,
        "currency": setup.assumed.currency,
        "seed": options.seed,
        "women": in_whole_groups(options.women),
        "policies": {
            name: each.model_dump(mode="json", exclude_defaults=True) for name, each in policies.items()
        },
    }


def _ledger(study: Study, base: Outcome, outcome: Outcome) -> Ledger:
    years = len(study.span.years)

    def shown(measures: Measures) -> Measures:
        return {name: values[-years:] for name, values in measures.items()}

    accounts, rates, ages = outcome.accounts, outcome.case.groups.whole, outcome.case.policy.age_range
    return Ledger(
        name=outcome.case.name,
        totals=shown(accounts.totals),
        by_method=shown(accounts.by_method),
        population=accounts.course.mid_year[-years:],
        asfr=rates.by_period("births")[-years:] / rates.women,
        parts=[shown(part.totals) for part in outcome.parts],
        uncertainty=outcome.uncertainty and outcome.uncertainty.mapped(shown),
        at_its_ages=[
            shown(shares_among(each.case.groups.whole, each.accounts.course, ages))
            for each in (base, outcome)
        ],
    )


def answer_of(
    name: str, setup: Setup, study: Study, outcomes: list[Outcome]
) -> tuple[Answer, list[list[str]]]:
    """Return a place's answer, and for each policy the sentences on its goal that must come first."""
    base = outcomes[0]
    notes = setup.notes + goal_checks.prevalence_missed(study, base) + goal_checks.mostly_unintended(base)
    on_goals, missed = [], []
    for policy, outcome in zip(setup.policies, outcomes[1:], strict=True):
        misses = goal_checks.goal_missed(study, base, outcome, policy.settings)
        faults = goal_checks.below_base(study, outcome, policy.settings) + misses
        on_goals.append(goal_checks.met_already(study, base, outcome, policy.settings) + faults)
        notes += faults + goal_checks.shares_missed(study, outcome)
        missed += [policy.name] if misses else []
    ledgers = [_ledger(study, base, each) for each in outcomes]
    averted = {
        key: np.nan_to_num(values[-len(study.span.years) :])
        for key, values in study.present_use(base).items()
    }
    methods = {method: study.assumed.units[method] for method in methods_of(study.base)}
    return Answer(
        name, methods, ledgers, averted, assumption_rows(study, ledgers[0]), notes, missed
    ), on_goals
