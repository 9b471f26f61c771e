"""The report of an experiment: its effects, a tornado chart, each input's response, and Sobol indices."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from fertsim.commands.experiment.coverage import (
    SOBOL_ERRORS,
    bands_cover,
    bands_explained,
    crossed_keys,
    fertility_range,
    headline,
    in_the_present,
    last_period,
)
from fertsim.commands.experiment.result import Experiment
from fertsim.model.scenario.advice import crude_rate_basis
from fertsim.model.scenario.display import value_text
from fertsim.output.report.chart import Chart, short
from fertsim.output.report.sections import Part, Section, axis, colour, panels, table_of
from fertsim.output.terms import input_column
from fertsim.wording import listed

_MOST_BARS, _MOST_DOTS, _FEW_LEVELS, _MOST_LINES = 40, 1500, 12, 3


def _point(row: dict, keys: list[str]) -> list[str]:
    """Return a line of text for each thing that one point of the design sets."""
    variant = [row["variant"]] if "variant" in row else []
    return variant + [f"{key} = {value_text(row[key])}" for key in keys] or ["Base"]


def _bar_label(row: dict, keys: list[str]) -> str:
    lines = _point(row, keys)
    if len(lines) > _MOST_LINES:  # the tables have its inputs
        return f"Point {row['point']}" if "point" in row else f"Run {row['run']}"
    return "\n".join(short(line, 32) for line in lines)


def _input(experiment: Experiment, key: str) -> str:
    column = input_column(experiment.record, key)
    return short(column.label, 32) + (f"\n{short(f'({column.unit})', 32)}" if column.unit else "")


def _horizontal(labels: list[str]) -> tuple[Chart, Axes]:
    lines = max(label.count("\n") + 1 for label in labels)
    figure, (axes,) = panels(height=1.35 + (0.14 + 0.17 * lines) * len(labels))
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", nbins=5)
    return figure, axes


def _effects(rows: pl.DataFrame, keys: list[str], cover: str) -> Chart:
    figure, axes = _horizontal([_bar_label(row, keys) for row in rows.to_dicts()])
    change = rows["tfr_difference"]
    axes.barh(range(len(rows)), change, color=colour(5))
    if "tfr_difference_low" in rows.columns:
        low, high = rows["tfr_difference_low"], rows["tfr_difference_high"]
    else:
        low, high = change - 1.96 * rows["tfr_difference_se"], change + 1.96 * rows["tfr_difference_se"]
    axes.hlines(range(len(rows)), low.to_numpy(), high.to_numpy(), color="black")
    axes.use_sticky_edges = False
    axes.set_xlabel(axis("experiment.results", "tfr_difference", 34))
    figure.caption(f"Lines are 95% intervals of {cover}.")
    return figure


def _response(rows: pl.DataFrame, key: str) -> pl.DataFrame:
    """Return the mean TFR at each value of an input, or in each fifth of a sample."""
    sampled = rows[key].dtype.is_numeric() and rows[key].n_unique() > _FEW_LEVELS
    level = (pl.col(key).rank("ordinal") - 1) * 5 // pl.len() if sampled else pl.col(key)
    means = rows.group_by(level.alias("level"), maintain_order=True).agg(
        x=pl.col(key).mean() if sampled else pl.col(key).first(), tfr=pl.col("tfr").mean()
    )
    return means.sort("x") if rows[key].dtype.is_numeric() else means


def _tornado(experiment: Experiment, rows: pl.DataFrame, keys: list[str]) -> Chart:
    ends = {}
    for key in keys:
        means = _response(rows, key)
        means = means if rows[key].dtype.is_numeric() else means.sort("tfr")
        ends[key] = (means["tfr"][0], means["tfr"][-1])
    order = sorted(keys, key=lambda key: -abs(ends[key][1] - ends[key][0]))[:_MOST_BARS]
    figure, axes = _horizontal([_input(experiment, key) for key in order])
    centre = rows["tfr"].to_numpy().mean()
    bars = [
        axes.barh(
            np.arange(len(order)) + 0.4 * end - 0.2,
            [ends[key][end] - centre for key in order],
            0.4,
            left=centre,
            color=colour(end),
        )
        for end in (0, 1)
    ]
    axes.use_sticky_edges = False
    axes.set_xlabel(axis("experiment.results", "tfr"))
    figure.key(bars, ["Input at its lowest", "At its highest"])
    return figure


def _responses(experiment: Experiment, rows: pl.DataFrame, keys: list[str]) -> Chart:
    figure, axes = panels(len(keys), sharey=True, height=3)
    dots = rows.gather_every(-(-len(rows) // _MOST_DOTS))
    for panel, key in zip(axes, keys, strict=True):
        means = _response(rows, key)
        x, at = dots[key].to_list(), means["x"].to_list()
        if not rows[key].dtype.is_numeric():
            x, at = [at.index(each) for each in x], list(range(len(at)))
            panel.set_xticks(at, [short(str(each), 16) for each in means["x"]])
        panel.scatter(x, dots["tfr"], 10, color=colour(5), alpha=0.6, linewidth=0, rasterized=True)
        panel.plot(at, means["tfr"], color=colour(1), marker="o", markersize=4)
        panel.set_xlabel(_input(experiment, key))
    axes[0].set_ylabel(axis("experiment.results", "tfr"))
    return figure


def _sensitivity(experiment: Experiment, rows: pl.DataFrame) -> Chart:
    rows = rows.sort("total", descending=True).head(_MOST_BARS)
    figure, axes = _horizontal([_input(experiment, key) for key in rows["input"]])
    bars = [
        axes.barh(
            np.arange(len(rows)) + 0.4 * k - 0.2,
            rows[name],
            0.4,
            xerr=1.96 * rows[f"{name}_se"],
            color=colour(5 - k),
        )
        for k, name in enumerate(("first_order", "total"))
    ]
    axes.set_xlabel("Share of the variance\nin total fertility")
    axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
    figure.key(bars, ["Alone (first order)", "With interactions (total)"])
    figure.caption(f"Lines are 95% intervals of {SOBOL_ERRORS}.")
    return figure


def _summary(experiment: Experiment, points: pl.DataFrame, keys: list[str]) -> list[str]:
    """Write the report's opening sentences. `points` has the design's points in the last period."""
    rows = last_period(experiment.results)
    when = f" in the period from {rows['period'][0]}" if rows["period"][0] else ""
    found = list(filter(None, [in_the_present(experiment), fertility_range(points, rows, when)]))
    largest = max(points.to_dicts(), key=lambda row: abs(row["tfr_difference"]))
    if with_band := headline(experiment):
        found.append(with_band)
    elif largest["tfr_difference"] and not experiment.record["design"].get("sample"):
        which = "The largest change" if len(points) > 1 else "The change"
        found.append(
            f"{which}{when} is {largest['tfr_difference']:+.2f} children per woman, "
            f"with {listed(_point(largest, keys))}."
        )
    if "sensitivity" not in experiment.tables:
        return found
    indices = last_period(experiment.sensitivity).filter(pl.col("total") > 0)
    if len(indices):
        top = indices.sort("total").row(-1, named=True)
        found.append(
            f"{top['input']} has the largest total Sobol index: {top['total']:.0%} of the variance in total "
            f"fertility (standard error {100 * top['total_se']:.0f} points)."
        )
    return found


def section(experiment: Experiment, name: str) -> Section:
    rows = last_period(experiment.results)
    keys = crossed_keys(experiment)
    when = f"Figures show the period from {rows['period'][0]}." if rows["period"][0] else ""
    effects = experiment.effects if "effects" in experiment.tables else None
    points = rows if effects is None else last_period(effects)
    figure = _effects(points, keys, bands_cover(experiment)) if len(points) <= _MOST_BARS else None
    parts = []
    if effects is not None:
        note = f"{bands_explained(experiment)} {when}".strip()
        parts.append(Part("effects", "Effects", note, figure, table_of(experiment, "effects")))
    elif figure:
        parts.append(Part("effects", "Effects", when, figure))
    # An input with one value has no range to draw.
    if varied := [key for key in keys if rows[key].n_unique() > 1]:
        note = (
            "Mean TFR at each input's lowest and highest value, or fifth of a sample, over all values of "
            "the others."
        )
        parts.append(Part("tornado", "Tornado", f"{note} {when}", _tornado(experiment, rows, varied)))
        parts.append(
            Part(
                "responses",
                "Responses",
                "Dots are runs, and the line is their mean.",
                _responses(experiment, rows, varied[:12]),
            )
        )
    if "sensitivity" in experiment.tables:
        parts.append(
            Part(
                "sensitivity",
                "Sobol indices",
                f"Standard errors are {SOBOL_ERRORS}. {when}".strip(),
                _sensitivity(experiment, last_period(experiment.sensitivity)),
                table_of(experiment, "sensitivity"),
            )
        )
    basis = crude_rate_basis(experiment.scenario)
    parts.append(Part("results", "Runs", basis, table=table_of(experiment, "results")))
    return Section(f"Experiment: {name}", _summary(experiment, points, keys), parts, experiment.warnings)
