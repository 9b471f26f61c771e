"""Users' tables by age, and perhaps by sex and period, however they are laid out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fertsim.errors import InputError
from fertsim.files.ages import OPEN, span
from fertsim.files.columns import Table
from fertsim.files.tables import read_table

_AGE = ("age", "age_group", "ages", "agegrp", "x")
_SEX = ("sex", "gender")
_YEAR = ("period", "period_start", "year")
_SEXES = {
    "female": ("female", "females", "women", "woman", "f"),
    "male": ("male", "males", "men", "man", "m"),
}
_TOTAL = re.compile(r"(grand )?totals?|all( ages)?|sum|both( sexes)?|persons")


@dataclass(frozen=True)
class Schedule:
    """One sex in one year, with no gaps."""

    ages: np.ndarray  # where each group starts
    values: np.ndarray
    end: int | None  # the age after the last group, OPEN, or None if it is a lone number
    total: float | None  # from a row of totals


@dataclass(frozen=True)
class ByAge:
    source: str
    column: str
    schedules: dict[tuple[int | None, str | None], Schedule]

    @property
    def years(self) -> list[int]:
        return sorted({year for year, _ in self.schedules if year is not None})

    def at(self, year: int | None, sex: str | None) -> Schedule:
        """A year's table holds until the next one given."""
        years = self.years
        given = (
            max([each for each in years if year is not None and each <= year], default=years[0])
            if years
            else None
        )
        for key in (given, sex), (given, None):
            if key in self.schedules:
                return self.schedules[key]
        raise InputError(
            f"{self.source}: there are no rows for {sex}s{f' in {given}' if given else ''}. Give both sexes."
        )


def _schedule(table: Table, rows: list[int], labels: np.ndarray, values: np.ndarray, what: str) -> Schedule:
    groups, total = {}, None
    for row in rows:
        if _TOTAL.fullmatch(labels[row].lower().rstrip(".:")):
            total = values[row]
            continue
        try:
            first, last = span(labels[row])
        except ValueError as problem:
            raise table.error(row, str(problem), "age") from None
        if first > 130:
            raise table.error(
                row,
                f"{labels[row]} is no age. If Excel made a date of a group like 5-9, type it again as text.",
                "age",
            )
        if first in groups:
            raise table.error(
                row, f"age {labels[row]} is given twice{what}. Keep one country, and one row for each age."
            )
        groups[first] = (last, row)
    ages = sorted(groups)
    if not ages:
        raise table.error(rows[0], f"there is only a total{what}. Give the age groups.")
    single = sum(age % 5 > 0 for age in ages) > 1
    for age, following in zip(ages, ages[1:], strict=False):
        last, row = groups[age]
        expected = last + 1 if last is not None else age + 1 if single or following == 1 else age // 5 * 5 + 5
        if following > expected:
            raise table.error(
                row, f"after this group, ages {expected}-{following - 1} are missing{what}. Add them."
            )
        if following < expected:
            raise table.error(
                row, f"age {labels[row]} overlaps the group from {following}{what}. Remove one."
            )
        if age // 5 != (following - 1) // 5:
            raise table.error(row, f"age {labels[row]} spans more than one five-year group. Split it.")
    last = groups[ages[-1]][0]
    return Schedule(
        np.array(ages),
        values[[groups[age][1] for age in ages]],
        last if last in (None, OPEN) else last + 1,
        total,
    )


def read_by_age(source: Any, names: Sequence[str], *, signed: bool = False) -> ByAge:
    """The values are in the first of `names` that the table has, or in a column for each sex."""
    table = read_table(source, (*_AGE, *_SEX, *_YEAR, *names, *_SEXES["female"], *_SEXES["male"]))

    def first(choices: Sequence[str]) -> str:
        return next((name for name in choices if name in table.columns), "")

    table.require(first(_AGE) or "age")
    columns: dict[str | None, str] = {
        sex: first(choices) for sex, choices in _SEXES.items() if first(choices)
    }
    if not columns or (first(_SEX) and first(names)):
        table.require(first(names) or names[0], cure=f"Name the values {' or '.join(names[:5])}.")
        columns = {None: first(names)}
    # A note below the table has words where the ages are, and no values.
    notes = np.array(
        [bool(re.match(r"(sources?|notes?)\b|\*", label, re.I)) for label in table.texts(first(_AGE))]
    )
    table = table.rows(
        ~(notes & np.logical_and.reduce([table.columns[name].blank() for name in columns.values()]))
    )
    labels, sexes, years = (table.texts(first(choices)) for choices in (_AGE, _SEX, _YEAR))
    by_sex = bool(first(_SEX)) and not all(_TOTAL.fullmatch(word.lower()) for word in sexes)
    rows: dict[tuple[int | None, str | None], list[int]] = {}
    for row in range(len(table)):
        word = sexes[row].lower().rstrip(".")
        sex = next((sex for sex, choices in _SEXES.items() if word in choices), None)
        if (by_sex and sex is None and _TOTAL.fullmatch(word)) or _TOTAL.fullmatch(years[row].lower()):
            continue
        if _TOTAL.fullmatch(labels[row].lower()) and (
            (first(_SEX) and not word) or (first(_YEAR) and not years[row])
        ):
            continue
        if sex is None and by_sex:
            raise table.error(row, f"{sexes[row]!r} is not a sex. Write female or male.", first(_SEX))
        try:
            year = span(years[row])[0] if first(_YEAR) else None
        except ValueError:
            raise table.error(
                row, f"{years[row]!r} is not a year. Write one like 1970.", first(_YEAR)
            ) from None
        rows.setdefault((year, sex), []).append(row)
    schedules = {}
    for wide_sex, column in columns.items():
        values = table.numbers(column, required=True)
        table.refuse((values < 0) & (not signed), column, "is negative. Correct it.")
        for (year, sex), chosen in rows.items():
            what = f" for {sex}s" * bool(sex) + f" in {year}" * bool(year)
            schedules[year, wide_sex or sex] = _schedule(table, chosen, labels, values, what)
    if not schedules:
        raise InputError(f"{table.source}: holds only totals. Give females and males by age.")
    return ByAge(table.source, columns.get(None, ""), schedules)


def in_groups(ages: np.ndarray, values: np.ndarray, groups: int) -> np.ndarray:
    """Sums in five-year groups, the last of which takes all older ages."""
    return np.bincount(np.minimum(ages // 5, groups - 1), values, groups)
