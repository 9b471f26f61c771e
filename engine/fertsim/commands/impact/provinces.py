"""Makes provinces from one plain table, by giving a country's base each row's figures.

A province has the nation's ages, mortality and unions. Its size, fertility and use of methods are its own.
"""

from typing import Any, NamedTuple

import numpy as np

from fertsim.commands.impact.goals import MIX, PREVALENCE, modern_share
from fertsim.commands.impact.labels import place_label
from fertsim.commands.impact.one_place import Place
from fertsim.commands.impact.places import MAX_PLACES, Places, size_note, size_of, with_migrants, with_people
from fertsim.commands.impact.spec import Latest
from fertsim.errors import InputError
from fertsim.files.columns import UserTable
from fertsim.files.tables import read_table
from fertsim.files.words import is_total, plain
from fertsim.language import (
    marked,
    tr,
)
from fertsim.model.scenario.country import fitted_tfr
from fertsim.model.scenario.modern_methods import METHODS
from fertsim.model.scenario.population import SEXES, population_table
from fertsim.model.scenario.scenario import Scenario
from fertsim.wording import some_of

# Each column's headings, of which the first is the one that messages use.
_HEADINGS = {
    "province": ("province", "place", "region", "county", "state", "district", "name", "departement"),
    "population": ("population", "pop", "total population"),
    "tfr": ("tfr", "total fertility rate", "total fertility", "isf"),
    "prevalence": ("prevalence", "cpr", "any method", "tpc"),
    "modern_prevalence": (
        "modern prevalence",
        "mcpr",
        "any modern method",
        "tpcm",
        "tpc moderne",
        "prevalence moderne",
    ),
    "unmet_need": ("unmet need", "besoins non satisfaits"),
    "maternal_mortality": ("maternal mortality", "mmr", "mortalite maternelle"),
    "goal": ("goal", "objectif"),
    "year": ("year", "annee"),
    **{name: (plain(name), f"{plain(name)}s") for name in METHODS},
}
_BY_HEADING = {each.replace(" ", ""): name for name, headings in _HEADINGS.items() for each in headings}
_SHARES = ("prevalence", "modern_prevalence", "unmet_need", "goal")
_RANGES = {
    "population": (1000, 2e9, marked("Give the number of persons, not thousands or millions.")),
    "tfr": (0.5, 10, marked("Give children per woman, from 0.5 to 10.")),
    "maternal_mortality": (1, 10_000, marked("Give deaths per 100,000 births.")),
    "year": (1900, 2200, marked("Give the survey's year in four digits.")),
}
# By how much the provinces' mean may differ from the nation's figure, and the note if it is more.
_AGAINST_THE_NATION = {
    "prevalence": (
        0.04,
        marked(
            "The provinces do not add up to the nation: their mean prevalence is {mean:.0%}, and that of "
            "{nation} in {year} is {national:.0%}. The provinces' figures are used."
        ),
    ),
    "tfr": (
        0.3,
        marked(
            "The provinces do not add up to the nation: their mean TFR is {mean:.1f}, and that of "
            "{nation} in {year} is {national:.1f}. The provinces' figures are used."
        ),
    ),
}


class ProvinceTable(NamedTuple):
    """A table of provinces, as it was read."""

    source: str  # what messages call it
    rows: dict[str, dict[str, float]]  # each province's figures, by their first heading. Shares are of 1.
    notes: list[str]


def _meaning(heading: str) -> str | None:
    return _BY_HEADING.get(plain(heading).removesuffix("%").replace(" ", ""))


def _columns(table: UserTable) -> dict[str, str]:
    """Return the table's heading for each column that it has."""
    found: dict[str, str] = {}
    for heading in table.columns:
        if (name := _meaning(heading)) and found.setdefault(name, heading) != heading:
            raise InputError(
                tr(
                    "{source}: the columns {found} and {heading} both give {name}. Rename one.",
                    source=table.source,
                    found=found[name],
                    heading=heading,
                    name=name,
                )
            )
    for name in "province", "population":
        table.require(found.get(name, name))
    if not found.keys() & {"tfr", "prevalence", "modern_prevalence"}:
        table.require("tfr", cure=tr("Add tfr, and prevalence or modern_prevalence."))
    return found


def _numbers(table: UserTable, name: str, heading: str) -> np.ndarray:
    """Read one column. Shares are in per cent if any of them is above 1."""
    percents: list[bool] = []

    def per_cent(text: str) -> float | None:
        percents.append(True)
        return table.number(text.removesuffix("%").strip()) if text.endswith("%") else None

    is_count = name in ("population", "year")
    words = None if name in _RANGES else per_cent
    values = table.numbers(heading, whole=name == "year", counts=is_count, words=words)
    low, high, cure = _RANGES.get(name, (0, 100, marked("Give a share like 0.45, or per cent like 45.")))
    table.refuse((values < low) | (values > high), heading, tr("is out of range. {cure}", cure=tr(cure)))
    return values / 100 if name in _SHARES and (percents or (values > 1).any()) else values


def as_survey(row: dict[str, float], nation: Scenario, counted: int, where: str) -> Latest:
    """Return a row's figures as those of a survey. Methods may be shares of users or of women."""
    use = {name: row[name] for name in METHODS if row.get(name)}
    figures: dict[str, Any] = {
        name: row[name] for name in ("prevalence", "tfr", "unmet_need", "maternal_mortality") if name in row
    }
    figures |= {"year": int(row["year"])} if "year" in row else {}
    mix = {name: each / sum(use.values()) for name, each in use.items()} or nation.get(MIX, counted)
    if "modern_prevalence" in row:
        modern = row["modern_prevalence"]
        figures.setdefault("prevalence", min(modern / (modern_share(mix) or 1), 1))
        if modern > figures["prevalence"]:
            raise InputError(
                tr(
                    "{where}: its modern prevalence is above its prevalence. Correct one of them.",
                    where=where,
                )
            )
        if figures["prevalence"]:
            mix = _with_modern_share(mix, modern / figures["prevalence"])
    figures |= {"methods": mix} if use or "modern_prevalence" in row else {}
    return Latest(**figures)


def _with_modern_share(mix: dict[str, float], share: float) -> dict[str, float]:
    """Return the mix with this share for its modern methods. Other users take rhythm, if it has no other."""
    modern = {name: each for name, each in mix.items() if modern_share({name: 1})} or {"injectable": 1.0}
    others = {name: each for name, each in mix.items() if name not in modern} or {"rhythm": 1.0}
    return {
        name: part * each / sum(methods.values())
        for methods, part in ((modern, share), (others, 1 - share))
        for name, each in methods.items()
        if part > 1e-9
    }


def _against_the_nation(places: list[Place], nation: Scenario, year: int) -> list[str]:
    """Warn where the provinces' mean is far from the nation's figure."""
    sizes = np.array([size_of(each.base) for each in places])
    notes = size_note(sizes.sum(), size_of(nation), nation.name)
    year = max((each.latest.year for each in places if each.latest and each.latest.year), default=year)
    national = {"prevalence": nation.get(PREVALENCE, year), "tfr": fitted_tfr(nation, year)}
    for name, (limit, text) in _AGAINST_THE_NATION.items():
        values = [getattr(each.latest, name) for each in places]
        if (
            national[name]
            and None not in values
            and abs((mean := np.average(values, weights=sizes)) - national[name]) > limit
        ):
            notes.append(
                tr(text, mean=mean, nation=place_label(nation.name), year=year, national=national[name])
            )
    return notes


def read_provinces(source: Any, nation: str) -> ProvinceTable:
    """Read and check a table of provinces. A row of totals, or one that is named `nation`, is left out."""
    table = read_table(source, lambda heading: _meaning(heading) is not None)
    if len(table) > MAX_PLACES + 1:
        raise InputError(
            tr(
                "{source}: has {count:,} rows. Give at most {max_places} provinces.",
                source=table.source,
                count=len(table),
                max_places=MAX_PLACES,
            )
        )
    columns = _columns(table)
    names = table.names(columns["province"])
    of_nation = np.array([is_total(each) or plain(each) in (plain(nation), "national") for each in names])
    table, names = table.rows(~of_nation), names[~of_nation]
    table.refuse(names == "", columns["province"], tr("names no province. Fill it in, or remove the row."))
    keys = [plain(each) or each for each in names]
    repeated = np.array([key in keys[:number] for number, key in enumerate(keys)], bool)
    table.refuse(repeated, columns["province"], tr("is in an earlier row too. Keep one of them."))
    values = {name: _numbers(table, name, heading) for name, heading in columns.items() if name != "province"}

    rows, lacking = {}, dict[str, list[str]]()
    for number, name in enumerate(names.tolist()):
        row = {key: float(column[number]) for key, column in values.items() if not np.isnan(column[number])}
        if "population" not in row:
            raise table.error(
                number, tr("{name} has no population. Fill it in.", name=name), columns["population"]
            )
        for key in values.keys() - row.keys() & {"tfr", "prevalence", "modern_prevalence"}:
            lacking.setdefault(key, []).append(name)
        rows[name] = row

    notes: list[str] = [
        tr(
            "{source} has no {key} for {places}. It is taken from the other columns, and from the nation.",
            source=table.source,
            key=key,
            places=some_of(blank, 8),
        )
        for key, blank in sorted(lacking.items())
    ]
    if unread := [name for name in table.header if name and name not in table.columns]:
        notes.append(
            tr(
                "{source}: these columns are not used: {columns}.",
                source=table.source,
                columns=some_of(unread, 8),
            )
        )
    return ProvinceTable(table.source, rows, notes)


def provinces(source: Any, nation: Scenario, counted: int, country: dict[str, Any] | None) -> Places:
    """Return a place for each province in a table."""
    table = read_provinces(source, nation.name)
    whole, size = population_table(nation.get("population")), size_of(nation)
    places, goals = [], dict[str, float]()
    for name, row in table.rows.items():
        share, where = row["population"] / size, f"{table.source}, {name}"
        people = {sex: [share * each for each in whole[sex]] for sex in SEXES} | {"year": counted}
        latest = as_survey(row, nation, counted, where)
        places.append(
            Place(
                name,
                with_people(nation, name, people, share),
                [],
                latest,
                where,
                with_migrants(country, share),
                is_province=True,
            )
        )
        goals |= {name: row["goal"]} if "goal" in row else {}
    notes = table.notes + (_against_the_nation(places, nation, counted) if places else [])
    return Places(places, "provinces", nation.name, nation, goals, notes)
