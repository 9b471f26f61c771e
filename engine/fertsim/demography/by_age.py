"""Users' tables by age, and perhaps by sex and period, from one file or several.

`read_by_age` finds each table's layout, keeps one country and one variant, and works out what the values
measure and in which unit.
"""

import os
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fertsim.demography import headings
from fertsim.demography.age_groups import Schedule, schedule
from fertsim.demography.headings import TableKind
from fertsim.demography.layouts import UNSTATED, Layout, Series, cut, find_layout, first_with, without_notes
from fertsim.demography.selection import ESTIMATES, Reading, cells, variant_key
from fertsim.errors import InputError
from fertsim.files.columns import UserTable
from fertsim.files.exports import is_export
from fertsim.files.unread import is_label, meaning_of, note_on, unread
from fertsim.files.words import SEX_WORDS, is_total, plain
from fertsim.language import (
    tr,
)
from fertsim.wording import listed, some_of


@dataclass(frozen=True)
class ByAge:
    """A table that has been read, as a series by age for each year and sex."""

    source: str
    kind: TableKind
    column: str  # the measure
    unit: int | None  # the persons that 1 stands for, where the table or its publisher says
    published: bool  # the UN says what the values are, or they are its counts of people
    series: dict[tuple[int | None, str | None], list[Series]]  # by first year and sex
    variants: list[str]
    reading: Reading

    @property
    def years(self) -> list[int]:
        return sorted({year for year, _ in self.series if year is not None})

    def in_force(self, year: int | None) -> int | None:
        """Return the table's year whose values hold in `year`. Each holds until the next one given."""
        if not (years := self.years):
            return None
        return max([each for each in years if year is not None and each <= year], default=years[0])

    def at(self, year: int | None, sex: str | None) -> Schedule:
        """Return the checked values for one sex that hold in a year."""
        given = self.in_force(year)
        when = f" in {given}" if given else ""
        if not (found := self.series.get((given, sex)) or self.series.get((given, None))):
            raise InputError(
                f"{self.source}: there are no rows for {sex}s{when}. "
                "Give both sexes, or repeat the option with a file for each."
            )
        if len({variant_key(each.variant) for each in found}) > 1:
            raise InputError(
                f"{self.source}: holds several variants{when}. "
                f"Choose one with --variant: {some_of(self.variants)}."
            )
        found = [each for each in found if each.revision == max(other.revision for other in found)]
        if len(found) > 1:
            raise found[1].table.error(
                found[1].places[0][0], f"the ages are given twice for {sex}s{when}. Keep one set."
            )
        made = schedule(found[0], self.kind)
        if made.unstated:
            self.reading.note(
                tr("{source}: those of no stated age are shared among the ages pro rata.", source=self.source)
            )
        return made


def _narrowed(table: UserTable, kind: TableKind) -> UserTable:
    """Keep the whole country where UNdata also has urban and rural, and the data portal's best indicator."""
    areas = cells(table, first_with(table, "area"))
    if (whole := np.isin(areas, list(filter(is_total, set(areas))))).any():
        table = table.rows(whole)
    indicators = cells(table, first_with(table, "indicator"))
    if len(names := list(dict.fromkeys(filter(None, indicators)))) > 1:
        fitting = [name for measure in kind.described for name in names if kind.measure_in(name) == measure]
        if fitting:
            return table.rows(indicators == fitting[0])
    return table


def _subject(table: UserTable) -> str:
    """Return what a publisher says that the values are: an indicator's name, or the UN's line of title."""
    named = re.search(r"^File [A-Z]+/.*", table.title, re.M)
    return cells(table, first_with(table, "indicator"))[0] or (named[0] if named else "")


def _measure(table: UserTable, layout: Layout, kind: TableKind) -> str:
    """Return what the values measure, by their heading or else by the title. Refuse the wrong measure."""
    if layout.is_named():
        return kind.measures.get(layout.values[0].heading) or _refuse(table, "fertility rates", kind)
    if subject := _subject(table):
        return kind.measure_in(subject) or _refuse(table, repr(subject[:100]), kind)
    if measure := kind.measure_in(table.title):
        return measure
    unnamed = layout.values[0].heading == "value" and not headings.is_prospects(table.columns)
    if kind is headings.LIFE_TABLE or (unnamed and not kind.counts):
        raise InputError(f"{table.source}: does not say what its values are. {kind.cure}")
    return next(iter(kind.described))


def _refuse(table: UserTable, subject: str, kind: TableKind) -> str:
    raise InputError(f"{table.source}: holds {subject}, which is not what is needed here. {kind.cure}")


def _unit(table: UserTable) -> int | None:
    """Return the persons that 1 stands for, or None if neither the table nor its publisher says."""
    if headings.is_prospects(table.columns) or headings.says_thousands(f"{table.title} {_subject(table)}"):
        return 1000
    from_un_data = {"indicatorname", "indicatorid", "record_type"} & set(table.header)
    return 1 if from_un_data or headings.is_census_bureaus(table.columns) else None


def _note_unread(table: UserTable, reading: Reading) -> None:
    """Name the unread columns whose words change from row to row, or that give a sex or a year."""
    others = unread(table)
    names = []
    for name, column in others.columns.items():
        meaning = meaning_of(others, name)
        if meaning:
            telling = meaning != "age" and not first_with(table, meaning)
        else:
            telling = is_label(others, name) and len(set(column.spellings())) > 1
        if telling:
            names.append(name)
    for text in note_on(others.source, names):
        reading.note(text)


def _sex_of_file(table: UserTable, source: Any) -> str | None:
    """Return the one sex that a file is of, by its title or else its name, or None."""
    name = Path(source).name if isinstance(source, str | os.PathLike) else ""
    for text in _subject(table), table.title, name:
        words = plain(text).split()
        sexes = {SEX_WORDS[word] for word in words if word in SEX_WORDS and len(word) > 1}
        if sexes or "both" in words:
            return sexes.pop() if len(sexes) == 1 and "both" not in words else None
    return None


def _with_sex_shared(found: list[Series], reading: Reading) -> list[Series]:
    """Share people of no stated sex between the sexes of their age, pro rata."""
    stated = [each for each in found if each.sex != UNSTATED]
    for extra in (each for each in found if each.sex == UNSTATED and np.nansum(np.abs(each.values))):
        pair = [
            each
            for each in stated
            if (each.years, each.variant, each.revision) == (extra.years, extra.variant, extra.revision)
        ]
        for label, value, (row, _) in zip(
            extra.labels, np.nan_to_num(extra.values), extra.places, strict=True
        ):
            places = [(each, each.labels.index(label)) for each in pair if label in each.labels]
            whole = sum(abs(each.values[place]) for each, place in places)
            if value and len(places) != 2:
                raise extra.table.error(row, "these people have no sex. Share them between the sexes.")
            for each, place in places:
                each.values[place] += value * (abs(each.values[place]) / whole if whole else 0.5)
        reading.note(
            tr(
                "{source}: those of no stated sex are shared between the sexes pro rata.",
                source=extra.table.source,
            )
        )
    return stated


def _of_variant(found: list[Series], source: str, variants: list[str], reading: Reading) -> list[Series]:
    """Keep the chosen variant, and the estimates that lead up to it.

    Without a choice, estimates are preferred where they exist.
    """

    def start(series: Series) -> int:
        return series.years[0] if series.years else 0

    keys = [variant_key(each.variant) for each in found]
    chosen = variant_key(reading.variant or "")
    if reading.variant and chosen in keys:
        first = min(start(each) for each, key in zip(found, keys, strict=True) if key == chosen)
        earlier = [(each, key) for each, key in zip(found, keys, strict=True) if start(each) < first]
        # The UN's CSV files call their estimates Medium.
        past = ESTIMATES if any(key == ESTIMATES for _, key in earlier) else "medium"
        return [each for each, key in earlier if key == past] + [
            each for each, key in zip(found, keys, strict=True) if key == chosen
        ]
    if reading.variant and (others := set(keys) - {ESTIMATES}):
        if len(others) > 1:
            raise InputError(
                f"{source}: has no variant {reading.variant!r}. Choose from: {some_of(variants)}."
            )
        reading.note(f"{source} has no variant {reading.variant}, so its own is used: {some_of(variants)}.")
    estimated = {(start(each), each.sex) for each, key in zip(found, keys, strict=True) if key == ESTIMATES}
    return [
        each
        for each, key in zip(found, keys, strict=True)
        if key == ESTIMATES or (start(each), each.sex) not in estimated
    ]


def read_by_age(source: Any, kind: TableKind, reading: Reading) -> ByAge:
    """Read a table of the given kind.

    `source` may be a list, with a table for each sex or for each run of years.
    """
    from fertsim.files.tables import read_table  # imports Arrow, which is slow

    sources = list(source) if isinstance(source, list | tuple) else [source]
    found: list[Series] = []
    names = []
    variants = []
    meanings = set()
    for each in sources:
        table = read_table(each, lambda name: headings.is_wanted(name, kind), sieve=reading.sieve())
        layout = find_layout(table, kind)
        table = without_notes(table, layout)
        variants += list(filter(None, dict.fromkeys(cells(table, first_with(table, "variant")))))
        table = _narrowed(reading.one_country(table), kind)
        parts = cut(table, layout, kind)
        prospects = headings.is_prospects(table.columns)
        unit = _unit(table)
        if not (prospects or unit == 1 or is_export(table.header)):  # a publisher's columns are known
            _note_unread(table, reading)
        if kind.counts and any(headings.says_thousands(values.name) for values in layout.values):
            parts = [replace(part, values=1000 * part.values) for part in parts]
            unit = 1
        if (prospects or len(sources) > 1) and not first_with(table, "sex"):
            sex = _sex_of_file(table, each)
            parts = [replace(part, sex=part.sex or sex) for part in parts]
        found += _with_sex_shared(parts, reading) if kind.counts else parts
        names.append(table.source)
        published = bool(_subject(table)) or (prospects and (kind.counts or layout.is_named()))
        meanings.add((_measure(table, layout, kind), unit if kind.counts else None, published))
    name = listed(names) or "table"
    if len({meaning[:2] for meaning in meanings}) > 1:
        raise InputError(f"{name}: these differ in their measure or unit. Give files of one kind.")
    if not found:
        raise InputError(f"{name}: holds only totals. Give females and males by age.")
    reading.offer(variants)
    series = defaultdict(list)
    for part in _of_variant(found, name, variants, reading):
        series[part.years[0] if part.years else None, part.sex].append(part)
    return ByAge(name, kind, *meanings.pop(), dict(series), variants, reading)
