"""Which columns of a file hold which variables: DHS names, unless a mapping says otherwise."""

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fertsim.errors import suggestion
from fertsim.files.columns import Table, column_name
from fertsim.files.specs import Settings, SpecLike, read_spec
from fertsim.survey.variables import CHILD, HIGHEST, RECODED, WOMAN, label_codes

_DATES = ("interview", "born", "first_marriage", "child_born", "child_died")
_DATE_CODES = (9997, 9998, 9999)


class MappingSettings(Settings):
    dates: Literal["cmc", "yyyymm", "iso"] = "cmc"
    columns: dict[str, str | list[str]] = {}
    missing: dict[str, list[float]] = {}
    codes: dict[str, dict[str, float]] = {}


@dataclass(frozen=True)
class Columns:
    settings: MappingSettings

    @classmethod
    def read(cls, mapping: SpecLike | None) -> "Columns":
        spec = read_spec(MappingSettings, mapping or {})
        for section in ("columns", "missing", "codes"):
            for name in getattr(spec.settings, section).keys() - {*WOMAN, *CHILD}:
                raise spec.error(f"unknown key '{section}.{name}'. {suggestion(name, [*WOMAN, *CHILD])}")
        for name, given in spec.settings.columns.items():
            if isinstance(given, list) and not (given and name == "id" or len(given) == 2 and name in _DATES):
                raise spec.error(
                    f"columns.{name}: give one column. Only id takes several, and a date [year, month]."
                )
        return cls(spec.settings)

    def choices(self, name: str) -> list[list[str]]:
        """The ways that a variable may be held, each a list of columns."""
        given = self.settings.columns.get(name)
        if given is None:
            return [[column] for column in (WOMAN | CHILD)[name]]
        return [[column_name(column) for column in ([given] if isinstance(given, str) else given)]]

    def pattern(self) -> re.Pattern[str]:
        """Every column that might be needed. A child's may end in the number of the birth."""
        women = [re.escape(column) for name in WOMAN for choice in self.choices(name) for column in choice]
        children = [
            re.escape(column) + r"(_?\d+)?" if column[-1].isalpha() else re.escape(column) + r"(_\d+)?"
            for name in CHILD
            for choice in self.choices(name)
            for column in choice
        ]
        return re.compile("|".join(women + children))

    def find(self, table: Table, name: str, suffix: str = "") -> list[str]:
        choices = [[column + suffix for column in choice] for choice in self.choices(name)]
        filled = [choice for choice in choices if all(column in table for column in choice)]
        return filled[0] if filled else []

    def birth_suffixes(self, table: Table) -> list[str]:
        """The endings of the wide birth columns, in order."""
        stem = self.choices("child_born")[0][0]
        endings = [column[len(stem) :] for column in table.columns if column.startswith(stem)]
        return sorted(
            (each for each in endings if re.fullmatch(r"_?\d+", each)), key=lambda each: int(each.lstrip("_"))
        )

    def numbers(self, table: Table, name: str, suffix: str = "") -> np.ndarray:
        """In DHS codes, with NaN for what is missing or absent. Dates are century month codes."""
        columns = self.find(table, name, suffix)
        if not columns:
            return np.full(len(table), np.nan)
        missing = self.settings.missing.get(name, [])
        if name in _DATES:
            return self._dates(table, columns, missing)
        own = {key.lower(): code for key, code in self.settings.codes.get(name, {}).items()}
        for code, label in table.columns[columns[0]].labels.items():  # a Stata or SPSS file holds the codes
            if label.lower() in own and isinstance(code, int | float):
                own.setdefault(f"{code:g}", own[label.lower()])
        labels = label_codes(name)
        # A label's code is made negative for now, so that it is not translated a second time.
        raw = table.numbers(
            columns[0],
            whole=name not in ("weight", "all_women_factor", "child_death_age"),
            words=lambda text: _negated(own.get(text.lower(), labels(text))),
        )
        numbers = np.where(np.isin(raw, missing), np.nan, raw)
        labelled = numbers <= _LABELLED
        table.refuse(
            (numbers < 0) & ~labelled,
            columns[0],
            f"is negative. If it means missing, list it under [missing] {name} in a mapping.",
        )
        recoded = {float(key): code for key, code in own.items() if re.fullmatch(r"\d+", key)} or RECODED.get(
            columns[0], {}
        )
        for code, meaning in recoded.items():
            numbers[raw == code] = meaning
        numbers[labelled] = _LABELLED - numbers[labelled]
        if name in ("weight", "all_women_factor", "cluster"):
            return numbers
        highest = HIGHEST.get(name, 1)
        special = numbers > highest
        unknown = special & ~np.isin(numbers, [7, 8, 9, 96, 97, 98, 99, 996, 997, 998, 999])
        table.refuse(
            unknown,
            columns[0],
            f"is not a DHS code for {name}. Translate it under [codes.{name}] in a mapping.",
        )
        return np.where(special, np.nan, numbers)

    def _dates(self, table: Table, columns: list[str], missing: list[float]) -> np.ndarray:
        def read(column: str, codes: tuple[int, ...], words: Any = None) -> np.ndarray:
            numbers = table.numbers(column, whole=True, words=words or label_codes("date"))
            return np.where(np.isin(numbers, [*codes, *missing]), np.nan, numbers)

        if len(columns) == 2:
            years, months = read(columns[0], _DATE_CODES), read(columns[1], (97, 98, 99))
        elif self.settings.dates == "cmc":
            return read(columns[0], _DATE_CODES, _no_date)
        else:
            years, months = np.divmod(read(columns[0], _DATE_CODES, _iso_month), 100)
        table.refuse(
            (months < 1) | (months > 12),
            columns[-1],
            "holds no month from 1 to 12. Check `dates` and [missing] in the mapping.",
        )
        return (years - 1900) * 12 + months


_LABELLED = -1e9


def _negated(code: float | None) -> float | None:
    return None if code is None else _LABELLED - code


def _iso_month(text: str) -> float | None:
    if match := re.match(r"(\d{4})[-/](\d\d?)([-/ T]|$)", text):
        return int(match[1]) * 100 + int(match[2])
    if re.match(r"\d\d?[-/.]\d\d?[-/.]\d", text):
        raise ValueError("could put the day or the month first. Save dates as 2015-06-30.")
    return label_codes("date")(text)


def _no_date(text: str) -> float | None:
    if re.match(r"\d{4}[-/]\d", text):
        raise ValueError('is a calendar date, not a century month code. Give a mapping with dates = "iso".')
    return label_codes("date")(text)
