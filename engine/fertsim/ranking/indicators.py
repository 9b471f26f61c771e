"""The table that is ranked: a user's own, or one made from the bundled countries' scenarios."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fertsim.bundled import bundled_table
from fertsim.errors import InputError, suggestion
from fertsim.files.columns import UNNAMED, UserTable
from fertsim.files.tables import read_table
from fertsim.files.words import is_total, plain
from fertsim.options import TableLike
from fertsim.scenario.country_names import bundled_countries
from fertsim.scenario.loading import load
from fertsim.scenario.scenario import Scenario

MAX_ROWS, MAX_INDICATORS = 5000, 200
FIRST_YEAR, LAST_YEAR = 1970, 2050
# Higher is further on in the demographic transition, apart from those of LOWER.
OF_COUNTRIES = ("life_expectancy", "under_5_mortality", "tfr", "prevalence", "teenagers_in_union")
LOWER = ("under_5_mortality", "tfr", "teenagers_in_union", "unmet_need", "maternal_mortality")
_CODES = ("code", "id", "locid", "m49")  # a heading that ends so holds no measure


def _un_figure(scenario: Scenario, key: str, year: int) -> float | None:
    """Between the middles of the five-year periods that the country was fitted to."""
    periods = scenario.get("country").get(key)
    return (
        float(np.interp(year, [int(each) + 2 for each in periods], list(periods.values())))
        if periods
        else None
    )


def _is_heading(name: str) -> bool:
    """Any but a blank, or a negative number, which would make a row of data look like the header."""
    return re.fullmatch(r"([-+_,][-+_,\de]*)?", name) is None


def countries_in(year: int) -> UserTable:
    rows = []
    for country in bundled_countries():
        scenario = load(country.path)
        rows.append(
            {
                "country": country.name,
                "life_expectancy": scenario.get("health.life_expectancy", year),
                "under_5_mortality": 1000 * (1 - scenario.get("health.child_survival.5", year)),
                "tfr": _un_figure(scenario, "tfr_targets", year),
                "prevalence": scenario.get("contraception.prevalence", year),
                "teenagers_in_union": scenario.get("marriage.in_union.15", year),
                "unmet_need": _un_figure(scenario, "unmet_need_targets", year),
                "maternal_mortality": scenario.get("health.maternal_mortality", year),
                "subregion": country.about["subregion"],
                "scenario": country.iso3,
            }
        )
    table = read_table(pl.DataFrame(rows, infer_schema_length=None), _is_heading)
    table.source, table.unit = "The bundled countries", "row"
    return table


def read_rows(file: TableLike, year: int | None) -> UserTable:
    table = read_table(bundled_table(file) or file, _is_heading)
    if year is not None:
        table.require("year", cure="--year chooses the rows of one year. Leave it out.")
        years = table.numbers("year", whole=True, required=True)
        if year not in years:
            known = ", ".join(f"{each:.0f}" for each in np.unique(years)[:40])
            raise InputError(f"{table.source}: no row is for {year}. Give --year one of {known}.")
        table = table.rows(years == year)
    if len(table) > MAX_ROWS:
        raise InputError(
            f"{table.source}: {len(table):,} rows is past the limit of {MAX_ROWS:,}. Keep fewer."
        )
    return table


def _holds_numbers(table: UserTable, name: str) -> bool:
    """Some do, though perhaps with a unit or a slip, which is then refused by its line."""
    values = [value for value in table.columns[name].values if value is not None]
    texts = (value.lstrip("+-<>~$€£.,( ") for value in values if isinstance(value, str))
    return not all(isinstance(value, str) for value in values) or any(text[:1].isdigit() for text in texts)


def _name_column(table: UserTable) -> str:
    """The first, unless that is only the row numbers that R and pandas write."""
    first, *others = table.columns
    if first == UNNAMED and others and not _holds_numbers(table, others[0]):
        cells = table.texts(UNNAMED)
        return others[0] if all(cell.isdigit() or not cell for cell in cells) else first
    return first


@dataclass(frozen=True)
class Indicators:
    table: UserTable
    names: np.ndarray  # of the rows
    columns: list[str]
    values: np.ndarray
    signs: np.ndarray  # -1 where less is better

    def row_of(self, name: str) -> int:
        for alike in (str.strip, plain):
            if len(rows := [row for row, each in enumerate(self.names) if alike(each) == alike(name)]) == 1:
                return rows[0]
        cure = f"The first column names the rows. {suggestion(name, self.names)}"
        raise InputError(f"{self.table.source}: --peers: no row is {name!r}. {cure}")


def _named_rows(table: UserTable, column: str, note: Callable[[str], None]) -> tuple[UserTable, np.ndarray]:
    names = table.texts(column, labelled=True)
    table.refuse(names == "", column, "names no row. The first column must name each one.")
    if (totals := np.array([is_total(name) for name in names])).any():
        note(f"The row {names[totals][0]} is left out, as a total.")
        table, names = table.rows(~totals), names[~totals]
    again = np.ones(len(names), bool)
    again[np.unique(names, return_index=True)[1]] = False
    cure = "Choose one year with --year." if "year" in table else "The first column must name each row once."
    table.refuse(again, column, f"names an earlier row too. {cure}")
    if len(names) < 3:
        raise InputError(f"{table.source}: has {len(names)} rows, and a ranking needs 3 or more. Add some.")
    return table, names


def _is_label(table: UserTable, heading: str) -> bool:
    ending = heading.rpartition("_")[2]
    years = (re.fullmatch(r"((19|20)\d\d(\.0)?)?", text) for text in table.texts(heading))
    return ending in _CODES or (ending == "year" and all(years))


def _measures(table: UserTable, others: Sequence[str], note: Callable[[str], None]) -> list[str]:
    columns = [name for name in table.columns if name not in (*others, UNNAMED)]
    labels = [name for name in columns if _is_label(table, name) or not _holds_numbers(table, name)]
    if labels:
        note(f"These are not taken as indicators, being text, codes, years or empty: {', '.join(labels)}.")
    return [name for name in columns if name not in labels]


def read_indicators(
    table: UserTable,
    chosen: Sequence[str],
    lower: Sequence[str],
    others: Sequence[str],
    note: Callable[[str], None],
) -> Indicators:
    """`others` are the columns that have another use."""
    first = _name_column(table)
    table, names = _named_rows(table, first, note)
    if first != UNNAMED and all(re.fullmatch(r"-?[\d.,]+", name) for name in names):
        note(
            f"The rows are named by the first column, {first}, which is no indicator. Put any other names "
            "before it."
        )
    columns = [table.chosen("--indicator", each) for each in chosen]
    columns = list(dict.fromkeys(columns)) or _measures(table, [first, *others], note)
    if not 0 < len(columns) <= MAX_INDICATORS:
        raise InputError(
            f"{table.source}: has {len(columns):,} indicators, and a ranking takes 1 to {MAX_INDICATORS}. "
            "Give names in the first column and numbers in the others, or choose some with --indicator."
        )
    flipped = [table.chosen("--lower", each) for each in lower]
    for name in flipped:
        if name not in columns:
            raise InputError(
                f"{table.source}: --lower: {name} is not an indicator. {suggestion(name, columns)}"
            )
    values = np.column_stack([table.numbers(name) for name in columns])
    for name, column in zip(columns, values.T, strict=True):
        cure = "Fill it in, remove the row, or choose the other columns with --indicator."
        table.refuse(np.isnan(column), name, f"leaves the row without a score. {cure}")
        table.refuse(np.abs(column) > 1e100, name, "is too large. Correct it.")
        if not column.std() > 1e-12 * np.abs(column).max():
            raise InputError(
                f"{table.source}: column {name} is {column[0]:g} in every row, so it cannot rank them. "
                "Remove it, or choose the other columns with --indicator."
            )
    return Indicators(table, names, columns, values, np.where(np.isin(columns, flipped), -1, 1))
