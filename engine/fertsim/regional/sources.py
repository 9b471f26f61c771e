"""Tables by age that may hold several groups, told apart by columns of place and education."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fertsim.files.columns import UserTable, tidy
from fertsim.files.tables import is_frame, read_table
from fertsim.files.words import is_total, plain
from fertsim.projection.choosing import last_filled
from fertsim.projection.headings import Kind, is_wanted
from fertsim.regional.grid import Grid
from fertsim.scenario.population import bundled_populations

HEADINGS = {
    "place": ("place", "region", "residence", "province", "state", "district", "sector"),
    "education": ("education", "schooling", "level", "attainment"),
}
LEFT_OUT = -1


def column_for(table: UserTable, axis: str) -> str | None:
    found = (name for heading in HEADINGS[axis] for name in table.columns if plain(name) == heading)
    return next((name for name in found if name in table), None)


def numbers_in(table: UserTable, column: str, axis: str, grid: Grid) -> np.ndarray:
    """Each row's place or level. Rows of totals are LEFT_OUT."""
    cells, names = table.texts(column, labelled=True), grid.names(axis)
    if table.sheets is not None:  # merged cells
        cells = cells[last_filled(cells != "")]
    known = {plain(name): k for k, name in enumerate(names)} | {tidy(name): k for k, name in enumerate(names)}
    words, rows, codes = np.unique(cells.astype(str), return_index=True, return_inverse=True)
    found = [known.get(word, known.get(plain(word), LEFT_OUT)) for word in words.tolist()]
    for word, row, number in zip(words.tolist(), rows, found, strict=True):
        if number == LEFT_OUT and word and not is_total(word):
            raise table.error(row, grid.undefined(axis, word), column)
    blank = cells == ""
    for other in table.columns:  # a last row of totals names no group
        if blank.any():
            blank &= ~np.isin(texts := table.texts(other), list(filter(is_total, set(texts))))
    table.refuse(blank, column, f"names no {axis}. Fill it in.")
    return np.array(found)[codes]


class Sources:
    """Reads a file of many groups once. One without them is handed on whole, as its name may give a sex."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._read: dict[tuple[object, int], tuple[UserTable, dict[str, np.ndarray]]] = {}

    def _split(self, source: Any, kind: Kind) -> tuple[UserTable, dict[str, np.ndarray]]:
        def wanted(name: str) -> bool:
            return is_wanted(name, kind) or any(plain(name) in each for each in HEADINGS.values())

        key = (id(source) if is_frame(source) else source, id(kind))
        if key not in self._read:
            table = read_table(source, wanted)
            columns = {axis: name for axis in HEADINGS if (name := column_for(table, axis))}
            numbers = {axis: numbers_in(table, name, axis, self._grid) for axis, name in columns.items()}
            self._read[key] = table, numbers
        return self._read[key]

    def of_group(self, source: Any, kind: Kind, place: int, level: int) -> tuple[Any, object]:
        """The group's part of a source, and a mark that is the same for all groups that have that part."""
        if isinstance(source, Sequence) and not isinstance(source, str):
            parts = [self.of_group(each, kind, place, level) for each in source]
            return [part for part, _ in parts], tuple(mark for _, mark in parts)
        if (
            source is None
            or isinstance(source, Mapping)
            or (isinstance(source, str) and source in bundled_populations())
        ):
            return source, repr(source)
        if not is_frame(source) and not isinstance(source, str | os.PathLike):
            raise self._grid.error(f'{source!r} is not a table. Give a file\'s name, like "people.csv".')
        table, numbers = self._split(source, kind)
        own = {axis: number for axis, number in (("place", place), ("education", level)) if axis in numbers}
        if not own:
            return source, id(table)
        keep = np.logical_and.reduce([numbers[axis] == number for axis, number in own.items()])
        name = ", ".join(self._grid.names(axis)[number] for axis, number in own.items())
        if not keep.any():
            raise self._grid.error(
                f"{table.source} has no rows for {name}. Add them{', even of 0' * kind.counts}."
            )
        return replace(table.rows(keep), source=f"{table.source} ({name})"), (id(table), *own.items())
