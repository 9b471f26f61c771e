"""A survey's births, from wide columns or from a file with one row a birth."""

from dataclasses import dataclass

import numpy as np

from fertsim.errors import InputError
from fertsim.files.columns import Table
from fertsim.survey.mapping import Columns
from fertsim.survey.variables import HOUSEHOLD_KEY


@dataclass(frozen=True)
class Births:
    mother: np.ndarray  # her row
    date: np.ndarray
    dead: np.ndarray
    death_age: np.ndarray  # months, NaN if alive or not known
    has_deaths: bool  # whether the file records survival at all

    def where(self, keep: np.ndarray) -> "Births":
        return Births(
            self.mother[keep], self.date[keep], self.dead[keep], self.death_age[keep], self.has_deaths
        )

    def usable(
        self, women: dict[str, np.ndarray], table: Table, births_only: bool, notes: list[str]
    ) -> "Births":
        """In order of mother and date, without impossible dates. What is left out is counted in a note."""

        def note(bad: np.ndarray, rows: np.ndarray, problem: str) -> None:
            if bad.any():
                notes.append(
                    f"{bad.sum():,} {problem}, the first at {table.unit} {table.lines[rows[bad].min()]}."
                )

        counted = women["weight"][self.mother] > 0
        mothers_age = self.date - women["born"][self.mother]
        faults = {
            "have no date": np.isnan(self.date),
            "come before the mother's own birth": mothers_age < 0,
            "come after the interview": self.date > women["interview"][self.mother],
        }
        for problem, bad in faults.items():
            note(bad & counted, self.mother, f"births {problem} and are left out")
        note(
            counted & (mothers_age >= 0) & (mothers_age < 120),
            self.mother,
            "births are to mothers under 10, and are kept",
        )
        note(
            counted & self.dead & np.isnan(self.death_age),
            self.mother,
            "dead children have no age at death (b7) and are left out of mortality, which is too low "
            "without them",
        )
        if not births_only:
            stated, listed = women["children_ever_born"], np.bincount(self.mother, minlength=len(table))
            note(
                (stated != listed) & ~np.isnan(stated),
                np.arange(len(table)),
                "women report another number of children than the births listed",
            )
        kept = self.where(counted & ~np.logical_or.reduce(list(faults.values())))
        if len(kept.date) < 0.5 * counted.sum():
            raise InputError(
                f"{table.source}: most births have impossible dates. "
                f"{' '.join(notes)} Check the date form and the columns."
            )
        kept = kept.where(np.lexsort((kept.date, kept.mother)))
        repeats = np.count_nonzero((np.diff(kept.mother) == 0) & (np.diff(kept.date) == 0))
        if not births_only and repeats > 10 + 0.15 * len(kept.date):  # twins make at most a few per cent
            raise InputError(
                f"{table.source}: {repeats:,} births have the mother and date of another, far more than "
                f"twins would. Remove the repeated rows."
            )
        return kept


def _read(
    table: Table, columns: Columns, suffix: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The rows that hold a birth, with its date, whether the child died, and at what age."""
    date, alive, age, died = (
        columns.numbers(table, name, suffix)
        for name in ("child_born", "child_alive", "child_death_age", "child_died")
    )
    age = np.where(np.isnan(age), np.maximum(died - date, 0), age)
    age[alive == 1] = np.nan
    present = ~np.isnan(alive) | ~np.isnan(age)
    for column in columns.find(table, "child_born", suffix):
        present |= ~table.columns[column].blank()
    rows = np.flatnonzero(present) if suffix else np.arange(len(table))
    return rows, date[rows], ((alive == 0) | ~np.isnan(age))[rows], age[rows]


def _records_deaths(table: Table, columns: Columns, suffix: str) -> bool:
    return any(
        choice[0] + suffix in table.columns
        for name in ("child_death_age", "child_died")
        for choice in columns.choices(name)
    )


def wide_births(table: Table, columns: Columns) -> Births:
    suffixes, stem = columns.birth_suffixes(table), columns.choices("child_born")[0][0]
    if not suffixes:
        raise InputError(
            f"{table.source}: no birth dates ({stem}_01, {stem}_02, …). "
            f"Add them, or give a file of births with --births."
        )
    numbers = [int(suffix.lstrip("_")) for suffix in suffixes]
    for number in sorted(set(range(1, numbers[-1])) - set(numbers)):
        raise InputError(
            f"{table.source}: the column for birth {number} ({stem}_{number:02}) is missing. "
            f"Export all the birth dates."
        )
    rows, date, dead, age = map(
        np.concatenate, zip(*(_read(table, columns, suffix) for suffix in suffixes), strict=True)
    )
    return Births(rows, date, dead, age, _records_deaths(table, columns, suffixes[0]))


def _keys(table: Table, names: list[str]) -> list[tuple[str, ...]]:
    return list(zip(*(table.texts(name) for name in names), strict=True))


def long_births(women: Table, births: Table, columns: Columns, notes: list[str]) -> Births:
    births.require(
        *columns.choices("child_born")[0], cure="A births file needs one row a birth, with its date."
    )
    rows, date, dead, age = _read(births, columns, "")
    if births is not women:
        options = [*columns.choices("id"), list(HOUSEHOLD_KEY)]
        key = next(
            (names for names in options if all(name in women and name in births for name in names)), None
        )
        if key is None:
            raise InputError(
                f"{births.source} and {women.source} share no identifier of the mother. "
                f"Add caseid to both, or map `id`."
            )
        places: dict[tuple[str, ...], int] = {}
        for row, each in enumerate(_keys(women, key)):
            if places.setdefault(each, row) != row:
                raise women.error(
                    row,
                    f"the identifier {' '.join(each)!r} is repeated. The first file needs one row a woman.",
                )
        rows = np.array([places.get(each, -1) for each in _keys(births, key)])
        if (lost := rows < 0).all():
            raise InputError(
                f"{births.source}: no birth has its mother in {women.source}. Are they from the same survey?"
            )
        if lost.any():
            notes.append(
                f"{lost.sum():,} births have no mother in the women's file and are left out, the first at "
                f"{births.unit} {births.lines[lost][0]}."
            )
    return Births(rows, date, dead, age, _records_deaths(births, columns, "")).where(rows >= 0)
