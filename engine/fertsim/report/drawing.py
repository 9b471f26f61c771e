"""What all figures and tables of a report share."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from fertsim.results.stored import Stored

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a scenario's name is text
    "svg.fonttype": "none",
    "svg.hashsalt": "fertsim",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 9,
}


@dataclass
class Part:
    """One heading of a report, with a figure, a table or both."""

    name: str
    title: str
    note: str = ""
    figure: Figure | None = None
    table: pl.DataFrame | None = None
    warnings: Sequence[str] = field(default_factory=tuple)


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def short(text: str, width: int = 45) -> str:
    return textwrap.fill(" ".join(text.split())[: 2 * width], width)


def panels(
    count: int = 1, *, height: float = 3.6, columns: int = 3, **shared: Any
) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(7 if count == 1 else 10.5, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def whole_ticks(axes: Axes, most: int = 10) -> None:
    """Years and ages at round numbers, in up to `most` steps."""
    axes.xaxis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]))


def banded(axes: Axes, x: ArrayLike, y: ArrayLike, error: ArrayLike, **style: Any) -> Line2D:
    """A line with its 95% band."""
    x, y, error = (np.asarray(each, float) for each in (x, y, error))
    style = {"marker": "o" if len(x) < 12 else "", "markersize": 3.5} | style
    (line,) = axes.plot(x, y, **style)
    axes.fill_between(x, y - 1.96 * error, y + 1.96 * error, color=line.get_color(), alpha=0.2, linewidth=0)
    return line


def caption(figure: Figure, text: str) -> None:
    """Inside the figure, so that it stays when the figure is saved alone."""
    figure.supxlabel(text, fontsize=9, color="#555")


def legend(axes: Axes, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Labels are set afterwards, because Matplotlib drops any that start with an underscore."""
    for text, label in zip(axes.legend(handles, ["."] * len(handles)).get_texts(), labels, strict=True):
        text.set_text(short(label))


def stacked(runs: Sequence[tuple[str, Stored]], table: str) -> pl.DataFrame:
    frames = [getattr(run, table).drop("scenario", "period_end", strict=False) for _, run in runs]
    named = [
        each.select(pl.lit(name).alias("scenario"), pl.all())
        for (name, _), each in zip(runs, frames, strict=True)
    ]
    return pl.concat(named, how="diagonal_relaxed")  # the two sets of rules have different columns
