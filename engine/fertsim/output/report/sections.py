"""The pieces that a report is made of, and helpers for their figures and tables.

Each command's `report.py` turns its result into a `Section`, which is a list of `Part`s.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter
from numpy.typing import ArrayLike

from fertsim.language import (
    ENGLISH,
    current_language,
    marked,
    speaking,
    tr,
    with_local_marks,
)
from fertsim.output.columns import NOISE
from fertsim.output.headings import headings
from fertsim.output.report.chart import Chart, short
from fertsim.output.stored import Stored
from fertsim.output.text_tables import Table, readable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
_MORE = ["#332288", "#882255", "#999933", "#44AA99"]  # Paul Tol's, so that 12 results each have their own
_BRIEF = ((1e9, marked("{number:g}bn")), (1e6, marked("{number:g}m")), (1e3, marked("{number:g}k")))


@dataclass
class Part:
    """One heading of a report, with a figure, a table or both."""

    name: str
    title: str
    note: str = ""
    figure: Chart | None = None
    table: Table | None = None


@dataclass
class Section:
    """One result, or several side by side. `summary` is the answer, in plain sentences."""

    title: str
    summary: list[str]
    parts: list[Part]
    warnings: Sequence[str] = field(default_factory=tuple)
    language: str = ENGLISH


def colour(number: int) -> str:
    every = COLOURS + _MORE
    return every[number % len(every)]


def panels(
    count: int = 1, *, height: float = 3.3, columns: int = 3, **shared: Any
) -> tuple[Chart, list[Axes]]:
    """Make a chart, and return it with its panels."""
    figure = Chart(count, height, columns, **shared)
    return figure, figure.panels


def axis(table: str, name: str, width: int = 30) -> str:
    """Return the declared heading of a column, to label an axis. `table` is like "run.summary"."""
    kind, _, table = table.partition(".")
    (column,) = headings({"kind": kind}, table, [name])
    if len(column.heading) <= width or not column.unit:
        return short(column.heading, width)
    return f"{short(column.label, width)}\n{short(f'({column.unit})', width)}"


def titled(name: str, when: str) -> str:
    """Write a panel's title with the date on its own line, since a name may itself end in a year."""
    return f"{short(name)}\n{when}" if when else short(name)


def whole_ticks(axes: Axes, most: int = 8) -> None:
    """Put the ticks of years or ages at round numbers, in up to `most` steps."""
    axes.xaxis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]))


def _in_brief(language: str, value: float, _: int) -> str:
    size, text = next((each for each in _BRIEF if abs(value) >= each[0]), (1, "{number:g}"))
    with speaking(language):  # ticks are labelled when the figure is drawn, which may be much later
        return tr(text, number=round(value / size, 9) + 0.0)


def brief_ticks(axes: Axes) -> None:
    """Label the y axis with counts like 2.5m, in place of a power of ten in the corner."""
    axes.yaxis.set_major_formatter(FuncFormatter(partial(_in_brief, current_language())))


class PerCentTicks(PercentFormatter):
    """Labels an axis of shares in per cent, in the language in which the figure was made."""

    def __init__(self) -> None:
        super().__init__(1)
        self._language = current_language()

    def __call__(self, x: float, pos: int | None = None) -> str:
        with speaking(self._language):
            return with_local_marks(super().__call__(x, pos))


def banded(axes: Axes, x: ArrayLike, y: ArrayLike, error: ArrayLike, **style: Any) -> Line2D:
    """Draw a line with its 95% band. `error` is the standard error."""
    x, y, error = (np.asarray(each, float) for each in (x, y, error))
    style = {"marker": "o" if len(x) < 12 else "", "markersize": 3.5} | style
    (line,) = axes.plot(x, y, **style)
    axes.fill_between(x, y - 1.96 * error, y + 1.96 * error, color=line.get_color(), alpha=0.2, linewidth=0)
    return line


def noise_note(*results: Stored) -> str:
    """Return the sentence on what standard errors cover, unless the results were stored without any."""
    columns = (name for each in results for name in each.totals.columns)
    return f"Standard errors are {NOISE}." if any(name.endswith("_se") for name in columns) else ""


def table_of(result: Stored, table: str, rows: pl.DataFrame | None = None) -> Table:
    """Return one of a result's tables, or some `rows` of it, as text."""
    return readable(result.record, table, getattr(result, table) if rows is None else rows)


def stacked(results: Sequence[tuple[str, Stored]], table: str) -> Table:
    """Return the same table of several results, one below another."""
    frames = [getattr(result, table).drop("scenario", strict=False) for _, result in results]
    if len(results) > 1:
        frames = [
            each.select(pl.lit(name).alias("scenario"), pl.all())
            for (name, _), each in zip(results, frames, strict=True)
        ]
    # The two sets of rules have different columns.
    return table_of(results[0][1], table, pl.concat(frames, how="diagonal_relaxed"))


def notes_of(results: Sequence[tuple[str, Stored]]) -> list[str]:
    """Return the notes of all the results, each with its name if there are several."""
    return [
        f"{name}: {note}" if len(results) > 1 else note for name, each in results for note in each.warnings
    ]


def joint_title(results: Sequence[tuple[str, Stored]], plural: str) -> str:
    """Join the names of the results, or count them if that would be too long."""
    names = " · ".join(name for name, _ in results)
    return names if len(results) == 1 or len(names) <= 60 else f"{len(results)} {plural} compared"
