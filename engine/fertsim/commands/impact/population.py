"""The population that an impact is counted in, and what a base takes from it.

A scenario from a survey has no population, and may have no mortality. When the user names a country to
count in, that country lends whatever the scenario lacks or only assumes.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fertsim.commands.impact.labels import place_label
from fertsim.commands.impact.people import People
from fertsim.demography.inputs import read_population
from fertsim.demography.selection import Reading
from fertsim.files.folder import holds_result, read_record
from fertsim.files.frames import read_frame, table_file
from fertsim.files.job import note_input
from fertsim.language import (
    marked,
    tr,
)
from fertsim.model.scenario.country_vitals import country_with_vitals
from fertsim.model.scenario.origin import origin_entry, still_assumed
from fertsim.model.scenario.population import SEXES
from fertsim.model.scenario.scenario import Scenario
from fertsim.model.schedules.modern import age_weights
from fertsim.options import PopulationLike
from fertsim.wording import listed

_LIFE_EXPECTANCY = "health.life_expectancy"
_LENT = {
    _LIFE_EXPECTANCY: marked("life expectancy"),
    "health.child_survival": marked("child survival"),
    "health.sex_gap": marked("the gap between the sexes' life expectancies"),
    "health.maternal_mortality": marked("maternal mortality"),
    "migration.net": marked("migration"),
}
_OTHER_MORTALITY = 5  # years of life expectancy
_OTHER_AGES = 0.01  # in a five-year group's share of women aged 15-49


def regional_table(source: Any, year: int | None, by_place: bool) -> pl.DataFrame | None:
    """Return the people of a result of `regions`, given its folder or its table of population, or else None.

    They are those of its last date up to `year`, or of its first. Without `by_place`, places are added up.
    """
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source).expanduser()
    folder = path if os.path.isdir(path) else path.parent if path.stem == "population" else None  # noqa: PTH112
    if folder is None or not holds_result(folder) or (record := read_record(folder))["kind"] != "regions":
        return None
    path = folder / table_file("population", record["format"])
    note_input(path)
    people = read_frame(path, record["tables"]["population"])
    dates = sorted(set(people["year"]))
    people = people.filter(year=max((each for each in dates if each <= (year or 0)), default=dates[0]))
    keys = ["year", *(["place"] if by_place else []), "sex", "age"]
    return people.group_by(keys, maintain_order=True).agg(pl.sum("population"))


def with_population(
    base: Scenario, population: PopulationLike, start: int | None
) -> tuple[Scenario, dict[str, Any] | None, list[str]]:
    """Return the base with another population, the country that it names if any, and notes on its table."""
    regional = regional_table(population, start, by_place=False)
    source: Any = country_with_vitals(population) or population if regional is None else regional
    country = None
    if isinstance(source, Mapping) and "country" in source:
        source = dict(source)
        country = source.pop("country")
    reading = Reading()
    people, year = read_population(source, start, reading)
    table = dict(zip(SEXES, (people * (reading.unit or 1)).tolist(), strict=True))
    changed = base.updated({"population": table | ({} if year is None else {"year": year})})
    return changed, country, reading.notes


def with_vitals_of(base: Scenario, country: Mapping[str, Any]) -> tuple[Scenario, list[str]]:
    """Lend the base the country's mortality and migration where it has none. Return it with any note."""
    keys = [key for key in ("health.maternal_mortality", "migration.net") if base.get(key) is None]
    if _LIFE_EXPECTANCY in still_assumed(base):
        of_the_life_table = (_LIFE_EXPECTANCY, "health.child_survival", "health.sex_gap")
        keys = [key for key in of_the_life_table if key == _LIFE_EXPECTANCY or base.get(key) is None] + keys
    lent = {key: country["vitals"][key] for key in keys if key in country["vitals"]}
    if not lent:
        return base, []
    words = listed([tr(_LENT[key]) for key in lent if key != "health.sex_gap"])
    return base.updated(lent), [
        tr(
            "The figures of {country} are used for {inputs}, which the scenario lacks.",
            country=place_label(country["name"]),
            inputs=words,
        )
    ]


def cautions(base: Scenario, country: Mapping[str, Any] | None, year: int) -> list[str]:
    """Return warnings to open the answer, if the scenario does not describe the people it is counted in."""
    sentences: list[str] = []
    expectancy = base.get(_LIFE_EXPECTANCY, year)
    if country and (group := origin_entry(base, "group")):
        sentences.append(
            tr(
                'This scenario describes only the group "{group}" of its survey, but it is counted in the '
                "whole population of {country}. For the group's own figures, give --population a table of "
                "its people.",
                group=group,
                country=place_label(country["name"]),
            )
        )
    if _LIFE_EXPECTANCY in still_assumed(base):
        sentences.append(
            tr(
                "Deaths rest on an assumed life expectancy of {years:.0f} years. Give the scenario its own "
                "health.life_expectancy, or name a country with --population.",
                years=expectancy,
            )
        )
    elif country and expectancy is not None:
        theirs = base.updated({_LIFE_EXPECTANCY: country["vitals"][_LIFE_EXPECTANCY]}).get(
            _LIFE_EXPECTANCY, year
        )
        if abs(expectancy - theirs) > _OTHER_MORTALITY:
            sentences.append(
                tr(
                    "Deaths rest on the scenario's life expectancy of {years:.0f} years. That of "
                    "{country} is {theirs:.0f} in {year}.",
                    years=expectancy,
                    country=place_label(country["name"]),
                    theirs=theirs,
                    year=year,
                )
            )
    return sentences


def with_ages_of(base: Scenario, people: People) -> tuple[Scenario, list[str]]:
    """Return the base with the population's age structure, and a note if that differs from its own.

    A goal then holds among the women who are counted. A path of weights that starts at the population's own
    is kept, as every bundled country's is.
    """
    own = base.get("ages.weights")
    counted = base.updated({"ages.weights": people.age_weights(base)})
    if own is None:
        return counted, []
    year = people.demography.years[0]
    before, after = (age_weights(each, [year])[0, 5::5] / 7 for each in (base, counted))
    if np.abs(before - after).max() <= _OTHER_AGES:
        return base if "by_year" in own else counted, []
    return counted, [
        tr(
            "The population's age structure is not the scenario's ages.weights. Prevalence and goals are "
            "taken to hold among the women of the population."
        )
    ]
