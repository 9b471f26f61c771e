"""Reads the folder of published tables from which countries are fitted, and checks a country's rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import polars as pl

from fertsim.commands.countries.layout import FIRST, GROUPS, LAST, LAYOUTS
from fertsim.commands.countries.source_files import find_file, read_source
from fertsim.errors import InputError
from fertsim.files.ownership import digest
from fertsim.options import PathLike

_LAST_SCORED = 2019


@dataclass(frozen=True)
class Sources:
    """The tables that `layout` declares. An optional one that the folder lacks is empty."""

    locations: pl.DataFrame
    annual: pl.DataFrame
    asfr: pl.DataFrame
    death_rates: pl.DataFrame
    population: pl.DataFrame
    in_union: pl.DataFrame
    prevalence: pl.DataFrame
    surveys: pl.DataFrame
    surveys_by_age: pl.DataFrame
    methods: pl.DataFrame
    dhs: pl.DataFrame
    abortion: pl.DataFrame
    pregnancies: pl.DataFrame
    later_methods: pl.DataFrame
    discontinuation: pl.DataFrame
    preferences: pl.DataFrame
    first_births: pl.DataFrame
    maternal: pl.DataFrame
    notes: tuple[str, ...] = ()  # what is assumed for want of a table
    files: Mapping[str, Path] = field(default_factory=dict)

    def digest(self) -> str:
        """Return a digest of the tables' values, which does not depend on their files' format."""
        return digest("".join(getattr(self, name).write_csv() for name in LAYOUTS).encode())


def _files(folder: Path) -> dict[str, Path]:
    """Find the file of each table. Refuse a folder that lacks a required one."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.is_dir())
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be read as a folder ({error.strerror}). "
            "Give --data the folder of tables that docs/refitting.md describes."
        ) from None
    files = {name: path for name, layout in LAYOUTS.items() if (path := find_file(paths, layout))}
    if missing := [each.stem for name, each in LAYOUTS.items() if name not in files and not each.assumed]:
        raise InputError(
            f"{folder}: has no table named {', '.join(missing)}. "
            f"Add {missing[0]}.csv{' and the rest' if missing[1:] else ''}, as docs/refitting.md describes."
        )
    return files


def read_sources(folder: PathLike, until: int | None = None) -> Sources:
    """Read every table. Birth rates after `until` are neither checked nor kept."""
    files = _files(Path(folder).expanduser())
    tables = {}
    notes = []
    for name, layout in LAYOUTS.items():
        if name in files:
            tables[name] = read_source(files[name], layout, until if name == "asfr" else None)
        else:
            tables[name] = pl.DataFrame(schema=layout.schema)
            notes.append(f"The data have no table {layout.stem}: {layout.assumed}.")
    tables["locations"] = tables["locations"].with_columns(
        pl.col("subregion").fill_null(pl.col("region")),
        # Namibia's code is also the usual mark of a blank.
        iso2=pl.when(pl.col("iso3") == "NAM").then(pl.lit("NA")).otherwise("iso2"),
    )
    for name in "abortion", "pregnancies", "maternal":
        tables[name] = tables[name].drop_nulls()
    return Sources(**tables, notes=tuple(notes), files=files)


def _check_series(sources: Sources, name: str, iso3: str, years: range, ages: Sequence[int] = ()) -> None:
    """Refuse a series that lacks any of `years`, or has a gap at their step, or has a blank cell."""
    rows = getattr(sources, name).filter(iso3=iso3)
    file = sources.files.get(name, name)
    needs = f"A fit needs {years[0]} to {years[-1]}{'' if years.step == 1 else ', every fifth year'}"
    if rows.is_empty():
        raise InputError(f"{file}: has no rows for {iso3}. {needs}. Add them.")
    present = set(rows["year"])
    span = range(max(min(*present, years[0]), FIRST), min(max(*present, years[-1]), LAST) + 1)
    wanted = sorted(present | {year for year in span if year % years.step == 0})
    keys = ["year", "age"] if ages else ["year"]
    whole = set(rows.drop_nulls().select(keys).rows())
    if holes := [key for key in (product(wanted, ages) if ages else product(wanted)) if key not in whole]:
        place = ", ".join(f"{key} {value}" for key, value in zip(keys, holes[0], strict=True))
        more = f" ({len(holes) - 1:,} more like it)" if holes[1:] else ""
        raise InputError(
            f"{file}: {iso3} has no row, or a blank cell, for {place}{more}. {needs}, without gaps. Add it."
        )


def _check_units(sources: Sources, iso3: str) -> None:
    """Refuse people in thousands, or migrants in persons. Only the country's size can reveal these."""
    totals = sources.population.filter(iso3=iso3).group_by("year").agg(pl.sum("female") + pl.sum("male"))
    people = totals["female"].to_numpy().max()
    if people < 50_000 and not sources.locations.filter(iso3=iso3)["under_90k"].item():
        raise InputError(
            f"{sources.files.get('population')}: {iso3} never has more than {people:,.0f} people, and its "
            "under_90k is 0. Give persons, not thousands."
        )
    migrants = sources.annual.filter(iso3=iso3)["net_migrants"].abs().to_numpy().max()
    if 1000 * migrants > people:
        raise InputError(
            f"{sources.files.get('annual')}: {iso3} has {migrants:,.0f} thousand net_migrants in a year, and "
            f"at most {people:,.0f} people in {sources.files.get('population')}. "
            "Give migrants in thousands, and the population in persons."
        )


def check_country(sources: Sources, iso3: str, until: int | None) -> None:
    """Raise an `InputError` unless the tables have all that a fit of this country needs."""
    _check_series(sources, "annual", iso3, range(FIRST, LAST + 1))
    _check_series(sources, "asfr", iso3, range(FIRST, (until or _LAST_SCORED) + 1), GROUPS)
    _check_series(sources, "death_rates", iso3, range(FIRST, LAST, 5), (0, 1, 5, 10, 15))
    _check_series(sources, "population", iso3, range(FIRST, LAST + 1, 5), range(0, 101, 5))
    for name, ages in ("in_union", GROUPS), ("prevalence", range(0)):
        if iso3 in getattr(sources, name)["iso3"]:  # or else it is borrowed
            _check_series(sources, name, iso3, range(2000, 2011), ages)
    _check_units(sources, iso3)
