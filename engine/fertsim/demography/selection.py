"""Picking one country and one variant from tables that hold many."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from fertsim.demography.headings import is_census_bureaus, role_of, with_role
from fertsim.errors import InputError, suggestion
from fertsim.files.columns import UserTable, tidy
from fertsim.files.words import is_total, plain
from fertsim.wording import some_of

if TYPE_CHECKING:
    from fertsim.files.batches import Sieve

ESTIMATES = "estimates"


def cells(table: UserTable, name: str) -> np.ndarray:
    """Return a column as text, empty where it is blank or missing.

    Letters lost to an old code page are no error here, since they may be in another country's name.
    """
    if name not in table.columns:
        return np.full(len(table), "", object)
    column = table.columns[name]
    values = (column.labels.get(value, value) for value in column.values)
    texts = ["" if each is None else each if isinstance(each, str) else f"{each:.15g}" for each in values]
    return np.array(texts, object)[column.codes]


def last_filled(filled: np.ndarray) -> np.ndarray:
    """Return for each row the nearest filled row at or above it, as under a merged cell."""
    return np.maximum.accumulate(np.where(filled, np.arange(len(filled)), filled.argmax()))


def variant_key(text: str) -> str:
    """Reduce a variant's name to a key.

    "Medium variant", "MEDIUM 2020-2050" and "Median" have the same one.
    """
    key = " ".join(re.sub(r"\b(variante?|\d{4})\b", "", plain(text)).split())
    return {"median": "medium", "estimate": ESTIMATES, "": ESTIMATES}.get(key, key)


def _country_key(text: str) -> str:
    text = re.sub(r"^W140000WO(?=\w\w$)|\.0$", "", tidy(text))  # the Census Bureau's GEO_ID ends in a code
    return plain(text).lstrip("0")


def _country_columns(headings: Iterable[str]) -> list[str]:
    """Return the columns that tell countries apart: names first, and then codes."""
    found = list(headings)
    names = with_role(found, "country") + (with_role(found, "name") if is_census_bureaus(found) else [])
    # The same letters are different countries in the Census Bureau's two codes.
    return names + [code for code in with_role(found, "code") if code != "fips" or "genc" not in found]


@dataclass
class Reading:
    """What the tables of one projection share: the user's choices, the unit, and the notes for the user."""

    country: str | None = None
    variant: str | None = None
    notes: list[str] = field(default_factory=list)
    unit: int | None = None  # the persons that 1 stands for in the population, where that is known
    _countries: list[str] = field(default_factory=list)  # the one of each table that has any
    _variants: list[str] = field(default_factory=list)  # all that the tables have

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _is_country(self, text: str) -> bool:
        key = _country_key(text)
        chosen = _country_key(self.country or "")
        if "\ufffd" in key:  # a letter lost to an old code page
            return (
                re.fullmatch(key.replace(" ", "").replace("\ufffd", "."), chosen.replace(" ", "")) is not None
            )
        return bool(key) and key == chosen

    def _sheets(self, names: list[str]) -> list[str]:
        """Choose the sheets to read.

        The UN gives each variant a sheet, and if none is chosen, two are enough to show that a choice is
        needed.
        """
        keys = list(dict.fromkeys(map(variant_key, names)))
        needed = [variant_key(self.variant)] if self.variant else keys[:3]
        if ESTIMATES not in keys or needed[0] not in keys:
            return names
        return [name for name in names if variant_key(name) in (ESTIMATES, *needed)]

    def sieve(self) -> "Sieve":
        """Return a filter that drops other countries and variants while a large file is read."""
        from fertsim.files.batches import Sieve  # imports Arrow, which is slow

        return Sieve(
            by=_country_columns,
            passes=self._is_country if self.country else None,
            joins=lambda name: role_of(name) == "variant",
            sheets=self._sheets,
        )

    def _names(self, table: UserTable, column: str) -> np.ndarray:
        """Return a column of countries.

        Nan is a place, and NA is Namibia if that was asked for, but otherwise a blank.
        """
        texts = cells(table, column)
        written = table.columns[column].spellings()
        hidden = [text for text in set(written[texts == ""]) if text == "Nan" or self._is_country(text)]
        return np.where(np.isin(written, hidden), written, texts)

    def one_country(self, table: UserTable) -> UserTable:
        """Keep the rows of the chosen country. Without a choice, the table must hold only one."""
        named = {name: self._names(table, name) for name in _country_columns(table.columns)}
        names = [name for name, column in named.items() if any(column)]
        columns = [named[name] for name in names]
        if not columns:
            return table
        rows = last_filled(np.logical_or.reduce([column != "" for column in columns]))
        columns = [column[rows] for column in columns]
        totals = np.logical_or.reduce([np.isin(each, list(filter(is_total, set(each)))) for each in columns])
        keep = ~totals | totals.all()
        if self.country:
            keep = np.logical_or.reduce(
                [np.isin(column, list(filter(self._is_country, set(column)))) for column in columns]
            )
            if not keep.any():
                known = [re.sub("^W140000WO", "", name[:60]) for name in dict.fromkeys(columns[0]) if name]
                within = [name for name in known if plain(self.country) in plain(name)]
                cure = f"Choose from: {some_of(within)}." if within else suggestion(self.country, known)
                raise InputError(
                    f"{table.source}: there are no rows for the country {self.country!r}. {cure}"
                )
        for column in columns[:2]:
            found = {_country_key(name): name for name in dict.fromkeys(column[keep]) if name}
            if len(found) > 1:
                raise InputError(
                    f"{table.source}: holds several countries or areas: {some_of(found.values())}. "
                    "Choose one with --country, by its name or code."
                )
        self._countries.append(columns[0][keep][0] if role_of(names[0]) != "code" else "")
        return table if keep.all() else table.rows(keep)

    def offer(self, variants: Iterable[str]) -> None:
        """Record the variants that a table has, for `finish` to check."""
        self._variants.extend(variants)

    def finish(self) -> None:
        """Refuse a country or a variant that none of the tables had. Call it once all are read."""
        if self.country is not None and not (self._countries and self.country.strip()):
            raise InputError(
                f"--country {self.country}: none of the tables has a column of countries, so it chooses "
                "nothing. Give a table that has one, or leave it out."
            )
        if self.variant is not None and variant_key(self.variant) not in map(variant_key, self._variants):
            cure = f"They have {some_of(self._variants)}." if self._variants else "Leave it out."
            raise InputError(f"--variant {self.variant}: none of the tables has this variant. {cure}")
        names = {_country_key(name): name for name in self._countries if name}
        if not self.country and len(names) > 1:
            self.note(f"The tables are of different countries: {some_of(names.values())}.")
