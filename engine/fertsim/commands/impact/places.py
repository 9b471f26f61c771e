"""The places of a study that has several: countries, the places of a `regions` file, or provinces in a table.

Each gets its own copy of the policies, with whatever they say of it under [places.NAME].
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fertsim.commands.impact.goals import PREVALENCE
from fertsim.commands.impact.inputs import Policy, shared
from fertsim.commands.impact.labels import place_label
from fertsim.commands.impact.ledger import TOTAL
from fertsim.commands.impact.one_place import Place
from fertsim.commands.impact.population import regional_table
from fertsim.commands.impact.spec import FOR_EVERY_PLACE, GOALS, Latest, PolicySettings
from fertsim.commands.regions.groups import Group, read_groups
from fertsim.commands.regions.spec import RegionalSettings
from fertsim.demography.inputs import population_in
from fertsim.errors import InputError, suggestion
from fertsim.files.specs import NamedSettings, SpecLike, read_spec
from fertsim.files.words import plain
from fertsim.language import (
    tr,
    tr_count,
)
from fertsim.model.scenario.country import fitted_tfr
from fertsim.model.scenario.country_names import find_country
from fertsim.model.scenario.country_vitals import country_with_vitals
from fertsim.model.scenario.loader import ScenarioLike, load
from fertsim.model.scenario.paths import ByYear
from fertsim.model.scenario.population import SEXES, population_table
from fertsim.model.scenario.scenario import Scenario, with_source
from fertsim.options import PopulationLike
from fertsim.wording import about, listed, sentences

MAX_PLACES = 500
_MIGRATION = "migration.net"
_USE_FOR_A_CHILD = 0.17  # prevalence for one child of the TFR, across DHS surveys (Choi and others, 2018)
_MOST_ASSUMED_NEED = 0.3
_OTHER_SIZE = 0.02  # of the nation's population
# What the total needs to be the same everywhere.
_OF_ALL_PLACES = ("name", "by", "ages", "plan_years", "places", "each_place", "costs", "risks", "uncertain")


@dataclass(frozen=True)
class Places:
    """The places of one study. They have no policies until `with_policies` gives them theirs."""

    each: list[Place]
    noun: str  # "countries", "provinces" or "places"
    name: str  # of the whole
    nation: Scenario | None = None  # the base that provinces were made from
    goals: dict[str, float] = field(default_factory=dict)  # by place, from a table's column
    notes: list[str] = field(default_factory=list)


def size_of(scenario: Scenario) -> float:
    """Return the number of people in a scenario's population, or 0 if it has none."""
    people = scenario.get("population")
    return sum(sum(population_table(people)[sex]) for sex in SEXES) if people else 0


def _scaled(migrants: Any, share: float) -> Any:
    if isinstance(migrants, ByYear):
        migrants = {"by_year": migrants.values}
    if isinstance(migrants, Mapping):
        return {"by_year": {year: share * each for year, each in migrants["by_year"].items()}}
    return share * migrants


def with_people(
    scenario: Scenario, name: str, people: Mapping[str, Any], share_of_migrants: float
) -> Scenario:
    """Return the scenario of a part of its population."""
    changes = {"name": name, "population": people}
    if (migrants := scenario._values.get(_MIGRATION)) is not None:
        changes[_MIGRATION] = _scaled(migrants, share_of_migrants)
    return with_source(scenario.updated(changes), name)


def with_migrants(country: dict[str, Any] | None, share: float) -> dict[str, Any] | None:
    """Return what a country lends to a place that has this share of its people."""
    if not country or _MIGRATION not in country["vitals"]:
        return country
    return country | {
        "vitals": country["vitals"] | {_MIGRATION: _scaled(country["vitals"][_MIGRATION], share)}
    }


def size_note(total: float, nation: float, name: str) -> list[str]:
    """Warn if the places have more or fewer people than their nation."""
    if abs(total / nation - 1) <= _OTHER_SIZE:
        return []
    differs = tr(
        "The places do not add up to the nation: they have {total} people, and {nation} has {people}. "
        "The total is that of the places.",
        total=about(total),
        nation=place_label(name),
        people=about(nation),
    )
    if total < nation:
        return [sentences(differs, tr("Check for a place that is missing, or a census of another year."))]
    return [sentences(differs, tr("Check for a place that is counted twice, or a census of another year."))]


def _number_of(count: int, noun: str) -> str:
    if noun == "countries":
        return tr_count("{count} country", "{count} countries", count, count=count)
    return tr_count("{count} place", "{count} places", count, count=count)


def countries(bases: Sequence[ScenarioLike], name: str | None) -> Places:
    """Return a place for each of these countries or scenarios."""
    loaded = [load(each) for each in bases]
    noun = "countries" if all(each.get("country") for each in loaded) else "places"
    names = [place_label(each.name) for each in loaded]
    whole = name or (listed(names) if len(names) <= 4 else _number_of(len(names), noun))
    return Places([Place(each.name, with_source(each, each.name), []) for each in loaded], noun, whole)


def _regional_place(
    group: Group, name: str, year: int, share: float, country: dict[str, Any] | None
) -> Place:
    if group.scenario is None or group.asfr is not None:
        raise InputError(
            tr(
                "{name}: an impact cannot use birth rates by age. Give this place a scenario and a TFR.",
                name=name,
            )
        )
    counted = dict(zip(SEXES, (group.demography.people * group.demography.unit).tolist(), strict=True))
    base = with_people(
        group.scenario, name, counted | {"year": year}, group.net_scale * group.demography.unit
    )
    if origin := base.get(
        "origin"
    ):  # it is counted in its own people, so it needs no warning about its group
        base = base.updated({"origin": {key: each for key, each in origin.items() if key != "group"} or None})
    latest = None if group.tfr is None else Latest(year=year, tfr=float(group.tfr[0]))
    return Place(name, base, [], latest, name, with_migrants(country, share), is_province=True)


def regional(source: SpecLike, population: PopulationLike | None, start: int | None) -> Places:
    """Return the places of a `regions` file. `population` is in place of the file's own."""
    spec = read_spec(RegionalSettings, source, "scenarios/regions")
    if len(spec.settings.education) > 1:
        raise spec.error(
            tr(
                "an impact takes places, and not levels of education, because girls move between "
                "levels. Leave out education."
            )
        )
    lender: Any = country_with_vitals(population) or population
    country = lender.get("country") if isinstance(lender, Mapping) else None
    if isinstance(lender, Mapping):
        population = {key: each for key, each in lender.items() if key != "country"}
    if population is not None:
        table = regional_table(population, start, by_place=True)
        given = population_in(Path.cwd(), population) if table is None else table
        spec = replace(spec, settings=spec.settings.model_copy(update={"population": given}))
    notes: list[str] = []
    grid, groups = read_groups(spec, notes)
    sizes = [each.demography.people.sum() * each.demography.unit for each in groups]
    found = [
        _regional_place(group, name, grid.dates[0], size / sum(sizes), country)
        for group, name, size in zip(groups, grid.places, sizes, strict=True)
    ]
    unused = [key for key in ("moves", "links") if getattr(spec.settings, key)]
    unused += ["life_table"] * any(each.demography.lived is not None for each in groups)
    unused += ["migration"] * any(part.any() for each in groups for part in each.demography.migrants or [])
    if unused:
        notes.append(
            tr("{source}: an impact does not use its {keys}.", source=spec.source, keys=listed(unused))
        )
    nation = groups[0].scenario
    if (
        nation
        and nation.get("country")
        and all(each.base.get("country") == nation.get("country") for each in found)
    ):
        notes += size_note(sum(sizes), size_of(nation), nation.name)
    return Places(found, "places", spec.settings.name or _number_of(len(found), "places"), notes=notes)


def _by_place(policy: Policy, places: Places) -> dict[str, dict[str, Any]]:
    """Return what a policy says of single places, by each one's own name."""
    known = {plain(each.name): each.name for each in places.each}
    found: dict[str, dict[str, Any]] = {}
    for given, own in policy.settings.places.items():
        country = find_country(given) if places.noun == "countries" else None
        if (name := known.get(plain(country.name if country else given))) is None:
            cure = suggestion(given, known.values())
            raise InputError(
                tr(
                    "{source}: places.{given}: the study has no such place. {cure}",
                    source=policy.source,
                    given=given,
                    cure=cure,
                )
            )
        if shared_key := next((key for key in own if key in _OF_ALL_PLACES), None):
            raise InputError(
                tr(
                    "{source}: places.{given}: {shared_key} holds for all places. Move it to the top "
                    "of the file.",
                    source=policy.source,
                    given=given,
                    shared_key=shared_key,
                )
            )
        found[name] = found.get(name, {}) | own
    return found


def _own_policy(policy: Policy, name: str, own: Mapping[str, Any], share: float) -> Policy:
    """Return a policy as it is in one place, which bears `share` of its fixed cost."""
    settings = policy.settings.model_dump(exclude_defaults=True, exclude={"places", "latest"})
    if own.keys() & {*GOALS, "seek"}:
        settings = {key: each for key, each in settings.items() if key not in (*GOALS, "seek")}
        settings["each_place"] = True  # so that no share of another goal replaces its own
    if own.keys() & {"methods", "shares"}:
        settings = {key: each for key, each in settings.items() if key not in ("methods", "shares")}
    fixed_cost = policy.settings.fixed_cost * share
    source = f"{policy.source}, in {name}"
    read = read_spec(PolicySettings, NamedSettings(source, settings | dict(own))).settings
    read = read.model_copy(
        update={"fixed_cost": fixed_cost + (read.fixed_cost if "fixed_cost" in own else 0)}
    )
    return replace(policy, source=source, settings=read)


def _completed(figures: dict[str, Any], base: Scenario) -> dict[str, Any]:
    """Return a province's figures, with those that it lacks assumed from the rest and from its nation."""
    year = figures.get("year") or population_table(base.get("population"))["year"]
    tfr, needs = fitted_tfr(base, year), (base.get("country") or {}).get("unmet_need_targets")
    if tfr is None or not needs or not figures.keys() & {"tfr", "prevalence"}:
        return {"year": year} | figures
    of_nation = load(base.get("country")["iso3"]).get(PREVALENCE, year)
    use = figures.get("prevalence", base.get(PREVALENCE, year))
    if "prevalence" not in figures and use == of_nation:
        use = float(np.clip(use - _USE_FOR_A_CHILD * (figures["tfr"] - tfr), 0.02, max(use, 0.78)))
    # Unmet need is the same share of those who use nothing as in the nation.
    need = np.interp(year, [int(first) + 2 for first in needs], list(needs.values())) / max(
        1 - of_nation, 0.01
    )
    assumed = {
        "year": year,
        "prevalence": use,
        "tfr": max(tfr + (of_nation - use) / _USE_FOR_A_CHILD, min(tfr, 1.8)),
        "unmet_need": min(float(need * (1 - use)), _MOST_ASSUMED_NEED),
    }
    return assumed | figures


def _check(places: Places, policies: list[Policy]) -> None:
    names = [plain(each.name) for each in places.each]
    if not 0 < len(names) <= MAX_PLACES:
        raise InputError(
            tr("There are {count:,} places. Give 1 to {max_places}.", count=len(names), max_places=MAX_PLACES)
        )
    for number, each in enumerate(places.each):
        if names[number] in (TOTAL, *names[:number]):
            raise InputError(
                tr(
                    "The place {name} is given twice, or is called total. Remove or rename it.",
                    name=repr(each.name),
                )
            )
    for policy in policies:
        if policy.scenario:
            raise InputError(
                tr(
                    "{source}: a whole scenario describes one place. Write its changes as a policy.",
                    source=policy.source,
                )
            )
    latest, source = shared(policies, "latest")
    if latest and (local := sorted(latest.model_fields_set - FOR_EVERY_PLACE)):
        raise InputError(
            tr(
                "{source}: latest.{local} describes one place. Give it for each, in the table of "
                "provinces or under [places.NAME.latest].",
                source=source,
                local=local[0],
            )
        )


def with_policies(places: Places, policies: list[Policy]) -> Places:
    """Give each place its policies, and the user's own figures for it."""
    _check(places, policies)
    national, source = shared(policies, "latest")
    by_place = [_by_place(each, places) for each in policies]
    if places.goals and not any(each.settings.goal for each in policies):
        raise InputError(
            tr(
                "{source}: the table of provinces has goals, but nothing says what they measure. Give "
                "the policy the nation's goal, like modern_prevalence = 0.6.",
                source=policies[0].source,
            )
        )
    people = sum(size_of(each.base) for each in places.each) or 1
    found = []
    for place in places.each:
        own = []
        for policy, lines in zip(policies, by_place, strict=True):
            goal = policy.settings.goal
            of_table = (
                {goal[0]: places.goals[place.name]}
                if goal and goal[0] in GOALS and place.name in places.goals
                else {}
            )
            given = lines.get(place.name, {})
            given = given if given.keys() & {*GOALS, "seek"} else of_table | given
            own.append(_own_policy(policy, place.name, given, size_of(place.base) / people))
        figures: dict[str, Any] = {}
        for each in national, place.latest, shared(own, "latest")[0]:
            figures |= each.model_dump(exclude_none=True) if each else {}
        if place.is_province and figures.keys() - {"year"}:
            figures = _completed(figures, place.base)
        latest = Latest(**figures) if figures.keys() - {"year"} else None
        where = place.latest_source or f"{source}, in {place.name}"
        found.append(replace(place, policies=own, latest=latest, latest_source=where))
    return replace(places, each=found)
