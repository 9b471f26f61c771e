"""Reads the yearly rates of moving between places, and moves people by them.

The rates of one level, sex and age form a matrix M, with minus the rate of leaving on its diagonal. The
chances of being in each place after half a step are then the matrix exponential exp(2.5 M).

Rogers' own formula reproduces all 324 cells of Willekens and Rogers (1978), but it can give negative numbers
at rates above 0.4, which the exponential never does.

In a table, a year's rows hold until the next year given, and nobody moves before the first. Someone who moves
in both halves of a step counts as two moves.
"""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import expm

from fertsim.commands.regions.grid import AXES, Grid, age_group
from fertsim.commands.regions.group_tables import HEADINGS, LEFT_OUT, numbers_in, with_column_for
from fertsim.commands.regions.spec import Move
from fertsim.demography.headings import role_of
from fertsim.demography.inputs import table_in
from fertsim.demography.layouts import first_with
from fertsim.demography.migration import rogers_castro
from fertsim.files.ages import span
from fertsim.files.columns import UserTable
from fertsim.files.tables import read_table
from fertsim.files.unread import checked_unread, told_apart
from fertsim.files.words import is_total, plain, sexes_of
from fertsim.model.scenario.kinds import SHARE, Number
from fertsim.model.scenario.population import SEXES
from fertsim.wording import some_of

MAX_ROWS = 2_000_000
_UNITS = {"rate": 1, "rate_per_1000": 1000}
_ENDS = {"from": ("from", "origin"), "to": ("to", "destination")}


@dataclass(frozen=True)
class _MoveEntry:
    """The rates that one entry of the settings gives, for each of its pairs of origin and destination."""

    pairs: list[tuple[int, int]]
    rates: np.ndarray  # by date, then as on the grid

    def add(self, rates: np.ndarray, period: int) -> None:
        mean = self.rates[period : period + 2].mean(0)[0]
        for origin, destination in self.pairs:
            rates[..., destination, origin] += mean


@dataclass(frozen=True)
class _MoveTable:
    """The rates that a table gives.

    Each year's rows hold until the next year given, and before the first year nobody moves.
    """

    cells: np.ndarray  # for each rate its year, level, sex, age, destination and origin
    rates: np.ndarray
    dates: list[int]

    def add(self, rates: np.ndarray, period: int) -> None:
        given = np.unique(self.cells[:, 0])
        begun = np.searchsorted(given, self.dates[period] + np.arange(5), "right")
        in_force = given[begun[begun > 0] - 1]
        for year, count in zip(*np.unique(in_force, return_counts=True), strict=True):
            rows = self.cells[:, 0] == year
            rates[tuple(self.cells[rows, 1:].T)] += self.rates[rows] * count / 5


def _ages(table: UserTable, grid: Grid) -> np.ndarray:
    """Return, by row and age group, whether the row applies to that group."""
    if not (column := first_with(table, "age")):
        return np.ones((len(table), grid.ages), bool)
    labels, rows, codes = np.unique(table.texts(column).astype(str), return_index=True, return_inverse=True)
    groups = []
    for label, row in zip(labels.tolist(), rows, strict=True):
        try:
            groups.append(age_group(label))
        except ValueError as problem:
            raise table.error(row, str(problem), column) from None
    ages = np.arange(grid.ages)
    return np.array([(ages >= first) & (ages < (end or first + 1)) for first, end in groups])[codes]


def _years(table: UserTable) -> np.ndarray:
    """Return each row's year, or the first year of its period. All are 0 if the table has no years."""
    if not (column := first_with(table, "year")):
        return np.zeros(len(table), int)
    years = table.numbers(column, whole=True, required=True, words=lambda text: span(text)[0])
    table.refuse((years < 1000) | (years > 3000), column, "is not a year. Write one like 2025.")
    return years.astype(int)


def _sexes(table: UserTable) -> np.ndarray:
    """Return, by row and sex, whether the row applies to that sex."""
    if not (column := first_with(table, "sex")):
        return np.ones((len(table), len(SEXES)), bool)
    words = table.texts(column, labelled=True)
    known = sexes_of(set(words))
    both = np.isin(words, list(filter(is_total, set(words))))
    table.refuse(~both & ~np.isin(words, list(known)), column, "is not a sex. Write female, male or both.")
    return np.column_stack([both | np.isin(words, [k for k in known if known[k] == sex]) for sex in SEXES])


def _unread_notes(table: UserTable, used: list[str | None]) -> list[str]:
    """Return notes on the columns that were not used."""
    roles = {role: first_with(table, role) for role in ("age", "sex", "year")}
    idle = [name for name in table.columns if name in table and name not in (*used, *roles.values())]
    return checked_unread(table, {role: role for role, name in roles.items() if not name}, idle)


def _read_table(source: Any, grid: Grid, notes: list[str]) -> _MoveTable:
    """Read and check a table with the columns from, to and rate."""

    def wanted(name: str) -> bool:
        named = (*_ENDS["from"], *_ENDS["to"], *HEADINGS["education"])
        return name in _UNITS or plain(name) in named or role_of(name) in ("age", "sex", "year")

    table = read_table(source, wanted)
    ends = [next((name for name in names if name in table.columns), end) for end, names in _ENDS.items()]
    column = "rate_per_1000" if "rate_per_1000" in table.columns else "rate"
    table.require(
        *ends, column, cure="Give the columns from, to and rate, and if you wish age, sex and year."
    )
    if len(table) > MAX_ROWS:
        raise grid.error(f"{table.source} is past the limit of {MAX_ROWS:,} rows. Give fewer years.")
    origin, destination = (numbers_in(table, end, "place", grid) for end in ends)
    if not (used := (origin != LEFT_OUT) & (destination != LEFT_OUT)).any():
        raise grid.error(f"{table.source} has no move between the places. Add some, or leave it out.")
    if not used.all():
        notes.append(
            f"{table.source}: a row from or to all places is taken as a total, and left out "
            f"({table.unit} {some_of(table.lines[~used], 8)}). To move people, name both places."
        )
    table = table.rows(used)
    origin = origin[used]
    destination = destination[used]
    rates = table.numbers(column, required=True) / _UNITS[column]
    table.refuse(rates < 0, column, "is negative. Give the moves each way in rows of their own.")
    cure = "Give movers per person a year, like 0.02, or call the column rate_per_1000."
    table.refuse(rates > 1, column, f"is more than one move a year for each person. {cure}")
    table.refuse((origin == destination) & (rates > 0), ends[1], "is where they come from. Remove the row.")
    levels = np.ones((len(table), len(grid.levels)), bool)
    table, by_level = with_column_for(table, "education", grid)
    notes += _unread_notes(table, [*ends, column, by_level])
    if by_level:
        level = numbers_in(table, by_level, "education", grid)[:, None]
        levels = (level == np.arange(len(grid.levels))) | (level == LEFT_OUT)
    years = _years(table)
    covered = levels[:, :, None, None] & _sexes(table)[:, None, :, None] & _ages(table, grid)[:, None, None]
    rows, *cell = np.nonzero(covered)
    if not len(rows):
        raise grid.error(f"{table.source} has no age that the population has. Correct its ages.")
    if (too_old := ~covered.any((1, 2, 3))).any():
        notes.append(
            f"{table.source}: the population's last group starts at {5 * grid.ages - 5}, so the rows for "
            f"older groups are left out ({table.unit} {some_of(table.lines[too_old], 8)})."
        )
    cells = np.column_stack([years[rows] - years.min(), *cell, destination[rows], origin[rows]])
    again = np.ones(len(rows), bool)
    again[np.unique(np.ravel_multi_index(tuple(cells.T), cells.max(0) + 1), return_index=True)[1]] = False
    if again.any():
        cure = told_apart(table, rows[(cells == cells[again.argmax()]).all(1)].tolist()) or "Keep one."
        table.refuse(
            np.isin(np.arange(len(table)), rows[again]), column, f"is a second rate for these people. {cure}"
        )
    cells[:, 0] += years.min()
    return _MoveTable(cells, rates[rows], list(grid.dates))


def _read_entry(move: Move, key: str, grid: Grid) -> _MoveEntry:
    """Read an entry that gives either a rate, or the level of a Rogers-Castro schedule."""
    if move.origin is None or move.to is None or (move.rate is None) == (move.level is None):
        raise grid.error(f"{key}: give from, to, and either rate or the level of a Rogers-Castro schedule.")
    axes = set(AXES) - {"place"}
    if move.rate is not None:
        if "schedule" in move.model_fields_set:
            raise grid.error(f"{key}: a schedule is multiplied by level. Write level in place of rate.")
        rates = grid.dated(f"{key}.rate", move.rate, SHARE, axes)
    else:
        curve = (
            rogers_castro(np.arange(5 * grid.ages) + 0.5, **move.schedule.model_dump()).reshape(-1, 5).mean(1)
        )
        rates = grid.dated(f"{key}.level", move.level, Number(0, 1000), axes - {"age"}) * curve
        if rates.max() > 1:
            raise grid.error(
                f"{key}.level gives {rates.max():.3g} moves a year for each person. Give a multiple of the "
                f"schedule, which peaks at {curve.max():.3g}."
            )
    rates = rates * np.array([[move.sex in (None, sex)] for sex in SEXES])
    ends = grid.chosen(f"{key}.from", "place", move.origin), grid.chosen(f"{key}.to", "place", move.to)
    if not (
        pairs := [(origin, destination) for origin, destination in product(*ends) if origin != destination]
    ):
        raise grid.error(f"{key}: from and to are the same place. Change one.")
    return _MoveEntry(pairs, rates)


class Moves:
    """All the moves of a projection. It is false if there are none."""

    def __init__(self, entries: list[Move], grid: Grid, folder: Path, notes: list[str]) -> None:
        self._grid = grid
        self._entries = list[_MoveEntry | _MoveTable]()
        for number, move in enumerate(entries, 1):
            key = f"moves (item {number})"
            if move.table is None:
                self._entries.append(_read_entry(move, key, grid))
            elif len(move.model_fields_set) > 1 or isinstance(move.table, int | float | list | dict):
                raise grid.error(f'{key}: give one table alone, like table = "moves.csv".')
            else:
                self._entries.append(_read_table(table_in(folder, move.table), grid, notes))

    def __bool__(self) -> bool:
        return bool(self._entries)

    def rates(self, period: int) -> np.ndarray:
        """Return the yearly rates by level, sex, age, destination and origin. Entries add up."""
        places, *rest = self._grid.shape
        rates = np.zeros((*rest, places, places))
        for entry in self._entries:
            entry.add(rates, period)
        return rates


def chances(rates: np.ndarray) -> np.ndarray:
    """Return the chance of being in each place after half a step, from each place.

    Unlike Rogers' formula, the matrix exponential never gives a negative chance.
    """
    leaving = np.eye(rates.shape[-1]) * rates.sum(-2, keepdims=True)
    found = np.maximum(expm(2.5 * (rates - leaving)), 0)
    return found / found.sum(-2, keepdims=True)


def moved(people: np.ndarray, chance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move people for half a step. Return them, and the flows by level, destination and origin."""
    flows = np.einsum("lsato,olsa->lto", chance, people)
    return np.einsum("lsato,olsa->tlsa", chance, people), flows * (1 - np.eye(len(people)))
