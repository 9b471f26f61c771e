"""The base, the years and the policies of an impact study, read and checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fertsim.commands.impact.policy_paths import Span
from fertsim.commands.impact.spec import SHARED, PolicySettings, with_changes
from fertsim.errors import InputError
from fertsim.files.specs import NamedSettings, SpecLike, read_settings, read_spec
from fertsim.language import (
    tr,
)
from fertsim.model.scenario.country_names import find_country
from fertsim.model.scenario.inputs import MAX_SPAN
from fertsim.model.scenario.keys import split_key
from fertsim.model.scenario.loader import ScenarioLike, load, load_from
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from fertsim.model.scenario.population import population_table
from fertsim.model.scenario.rule_sets import MODERN
from fertsim.model.scenario.scenario import Scenario, source_of, with_source
from fertsim.options import whole_number

MAX_POLICIES = 12
_USUAL_YEARS = 25
_OF_ALL_AGES = (
    *("ages.weights", "health.life_expectancy", "health.child_survival", "biology.sex_ratio"),
    "contraception.prevalence_by_age",
)
PolicyLike = SpecLike | Scenario


@dataclass(frozen=True)
class Policy:
    """A policy as it was read. `source` names its file in messages."""

    name: str
    source: str
    settings: PolicySettings
    scenario: Scenario | None  # if it was given as a whole scenario


def read_base(scenario: ScenarioLike, policies: object) -> Scenario:
    """Load the base, with a hint if the user gave the policy and the country in the wrong order."""
    try:
        return load(scenario)
    except InputError:
        for each in policies if isinstance(policies, list | tuple) else [policies]:
            if isinstance(each, str) and find_country(each):
                raise InputError(
                    tr(
                        "{policy} is not a base. Give the country first: {country} {policy}",
                        policy=scenario,
                        country=each,
                    )
                ) from None
        raise


def years_studied(base: Scenario, start: int | None, end: int | None) -> tuple[int, Span]:
    """Return the year in which the population was counted, and the span of years to report."""
    source = source_of(base)
    if base.rules != "modern":
        code = {"pakistan": "PAK", "japan": "JPN"}.get(source)
        cure = (
            tr("That name is the 1977 paper's. For the country, use {code}.", code=code)
            if code
            else tr("Give a country, or a modern scenario.")
        )
        raise InputError(
            tr(
                "{source}: impact needs the modern rules, and this has Inoue's. {cure}",
                source=source,
                cure=cure,
            )
        )
    if base.get("population") is None:
        raise InputError(
            tr(
                "{source}: there is no population to count in. Give --population with a file or a country.",
                source=source,
            )
        )
    counted = population_table(base.get("population")).get("year") or base.get("time.start") or start
    if counted is None:
        raise InputError(
            tr("{source}: nothing says when the population was counted. Give --start YEAR.", source=source)
        )
    counted = int(counted)
    last = base.get("time.end") or counted + min(MAX_SPAN - 1, 100)
    first = whole_number("start", counted if start is None else start, 1000, 2999)
    final = whole_number(
        "end", (base.get("time.end") or first + _USUAL_YEARS) if end is None else end, 1000, 2999
    )
    if first < counted:
        raise InputError(
            tr(
                "start: {first} is before the population was counted, in {counted}. Give that year or "
                "a later one.",
                first=first,
                counted=counted,
            )
        )
    if final > last:
        raise InputError(
            tr(
                "end: {final} is past the scenario's span, which ends in {last}. Give that year or an "
                "earlier one, or extend its time.end.",
                final=final,
                last=last,
            )
        )
    if first >= final:
        raise InputError(
            tr(
                "start: {first} is not before the end, {final}. Give an earlier --start, or a later --end.",
                first=first,
                final=final,
            )
        )
    return counted, Span(first, final)


def _check_acts_on_ages(policy: PolicySettings, scenario: Scenario | None, source: str) -> None:
    """Refuse a change that cannot be limited to the women of some ages."""
    if scenario is not None:
        raise InputError(
            tr("{source}: a whole scenario cannot take ages. Write its changes as a policy.", source=source)
        )
    for key in policy.set:
        name = split_key(key, source, MODERN)[0]
        if name in _OF_ALL_AGES or (name in MODERN_INPUTS and MODERN_INPUTS[name].clock != "period"):
            raise InputError(
                tr(
                    "{source}: {name} holds for women of every age. Leave out ages, or this key.",
                    source=source,
                    name=name,
                )
            )


def _read(source: PolicyLike, changes: Mapping[str, Any]) -> Policy:
    """Read one policy, which is either a few settings or a whole scenario."""
    scenario = None
    settings: dict[str, Any] = {}
    if isinstance(source, Scenario):
        scenario = source
        name = source_of(source)
    else:
        given, name, folder = read_settings(source, "scenarios/policies")
        if {"extends", "rules"} & given.keys():
            scenario = with_source(load_from({"name": Path(name).stem} | given, folder), name)
        else:
            settings = given
    if scenario is not None and scenario.rules != "modern":
        raise InputError(
            tr(
                "{name}: a policy that is a scenario needs the modern rules. Let it extend the base.",
                name=name,
            )
        )
    name = {"settings": "policy"}.get(name, name)
    name += " with --set" if changes and name != "policy" else ""
    read = read_spec(PolicySettings, NamedSettings(name, with_changes(settings, changes))).settings
    if read.ages:
        _check_acts_on_ages(read, scenario, name)
    title = read.name or (scenario.name if scenario else Path(name.removesuffix(" with --set")).stem)
    return Policy(title, name, read, scenario)


def read_policies(
    given: PolicyLike | Sequence[PolicyLike] | None, changes: Mapping[str, Any]
) -> list[Policy]:
    """Read the policies, and give each its own name. With none given, the changes alone make one."""
    sources = list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
    if len(sources) > MAX_POLICIES:
        raise InputError(
            tr(
                "There are {count} policies. Give at most {max_policies} at a time.",
                count=len(sources),
                max_policies=MAX_POLICIES,
            )
        )
    policies = [_read(source, changes) for source in sources or [{}]]  # type: ignore[arg-type]
    names = [each.name for each in policies]
    if len(policies) == 1:
        names = ["policy"]
    elif len(set(names)) < len(names) or "base" in names:
        names = [f"{number}. {name}" for number, name in enumerate(names, 1)]
    return [replace(each, name=name) for name, each in zip(names, policies, strict=True)]


def shared(policies: list[Policy], section: str) -> tuple[Any, str]:
    """Return a section that holds for every case, or None, and the file that gives it.

    Such a section describes the country, so the policies must not disagree on it.
    """
    assert section in SHARED
    given = [each for each in policies if getattr(each.settings, section) is not None]
    for other in given[1:]:
        if getattr(other.settings, section) != getattr(given[0].settings, section):
            raise InputError(
                tr(
                    "{source}: its [{section}] is not that of {other_source}. It holds for every "
                    "case, so keep one.",
                    source=other.source,
                    section=section,
                    other_source=given[0].source,
                )
            )
    return (getattr(given[0].settings, section), given[0].source) if given else (None, policies[0].source)


def plan_years(
    policies: list[Policy], start: int | None, end: int | None
) -> tuple[int | None, int | None, bool]:
    """Return the first and the last year to report, and whether they come from a plan's `plan_years`."""
    planned = [each for each in policies if each.settings.plan_years]
    if not planned:
        return start, end, False
    firsts = {each.settings.plan_years[0] for each in planned if each.settings.plan_years}
    if len(firsts) > 1:
        raise InputError(
            tr(
                "{source}: plan_years: the policies begin in different years. Give them one.",
                source=planned[-1].source,
            )
        )
    (first,) = firsts
    if start not in (None, first):
        raise InputError(
            tr(
                "{source}: plan_years begins in {first}, but the start is {start}. Leave out --start.",
                source=planned[0].source,
                first=first,
                start=start,
            )
        )
    last = max(each.settings.plan_years[1] for each in planned if each.settings.plan_years)
    return first, last if end is None else end, True
