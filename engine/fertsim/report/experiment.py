"""An experiment: effects, tornado, responses and sensitivity."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fertsim.experiments.coverage import (
    SOBOL_ERRORS,
    bands_cover,
    bands_explained,
    crossed_keys,
    headline,
    point_label,
)
from fertsim.experiments.result import Experiment
from fertsim.report.drawing import Part, caption, colour, panels, short
from fertsim.results.noise import SE_IS_NOISE
from fertsim.scenario.advice import crude_rate_basis

_MOST_BARS, _MOST_DOTS, _FEW_LEVELS = 40, 1500, 12


def _horizontal(labels: list[str]) -> tuple[Figure, Axes]:
    figure, (axes,) = panels(height=1.35 + 0.28 * len(labels))
    axes.set_yticks(range(len(labels)), [short(label, 60) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    return figure, axes


def _effects(rows: pl.DataFrame, keys: list[str], cover: str) -> Figure:
    figure, axes = _horizontal([point_label(row, keys) for row in rows.to_dicts()])
    change = rows["tfr_difference"]
    axes.barh(range(len(rows)), change, color=colour(5))
    if "tfr_difference_low" in rows.columns:
        low, high = rows["tfr_difference_low"], rows["tfr_difference_high"]
    else:
        low, high = change - 1.96 * rows["tfr_difference_se"], change + 1.96 * rows["tfr_difference_se"]
    axes.hlines(range(len(rows)), low.to_numpy(), high.to_numpy(), color="black")
    axes.use_sticky_edges = False
    axes.set_xlabel("Change in TFR from the base")
    caption(figure, f"Lines are 95% intervals of {cover}.")
    return figure


def _response(rows: pl.DataFrame, key: str) -> pl.DataFrame:
    """Mean TFR at each value, or in each fifth of a sample."""
    sampled = rows[key].dtype.is_numeric() and rows[key].n_unique() > _FEW_LEVELS
    level = (pl.col(key).rank("ordinal") - 1) * 5 // pl.len() if sampled else pl.col(key)
    means = rows.group_by(level.alias("level"), maintain_order=True).agg(
        x=pl.col(key).mean() if sampled else pl.col(key).first(), tfr=pl.col("tfr").mean()
    )
    return means.sort("x") if rows[key].dtype.is_numeric() else means


def _tornado(rows: pl.DataFrame, keys: list[str]) -> Figure:
    ends = {}
    for key in keys:
        means = _response(rows, key)
        means = means if rows[key].dtype.is_numeric() else means.sort("tfr")
        ends[key] = (means["tfr"][0], means["tfr"][-1])
    order = sorted(keys, key=lambda key: -abs(ends[key][1] - ends[key][0]))[:_MOST_BARS]
    figure, axes = _horizontal(order)
    centre = rows["tfr"].to_numpy().mean()
    bars = [
        axes.barh(
            range(len(order)), [ends[key][end] - centre for key in order], left=centre, color=colour(end)
        )
        for end in (0, 1)
    ]
    axes.use_sticky_edges = False
    axes.set_xlabel("Mean TFR")
    figure.legend(
        [each[0] for each in bars],
        ["Input at its lowest", "At its highest"],
        loc="outside upper right",
        ncols=2,
    )
    return figure


def _responses(rows: pl.DataFrame, keys: list[str]) -> Figure:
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
        panel.set_xlabel(short(key))
    axes[0].set_ylabel("TFR")
    return figure


def _sensitivity(rows: pl.DataFrame) -> Figure:
    rows = rows.sort("total", descending=True).head(_MOST_BARS)
    figure, axes = _horizontal(rows["input"].to_list())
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
    axes.set_xlabel("Share of the variance in TFR")
    figure.legend(
        [each[0] for each in bars], ["Alone", "With interactions"], loc="outside upper right", ncols=2
    )
    caption(figure, f"Lines are 95% intervals of {SOBOL_ERRORS}.")
    return figure


def section(experiment: Experiment) -> tuple[str, list[Part]]:
    def last(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.filter(pl.col("period").eq_missing(frame["period"][-1]))

    rows, keys = last(experiment.results), crossed_keys(experiment)
    when = f"Figures show the period from {rows['period'][0]}." if rows["period"][0] else ""
    effects = experiment.effects if "effects" in experiment.tables else None
    points = rows if effects is None else last(effects)
    figure = _effects(points, keys, bands_cover(experiment)) if len(points) <= _MOST_BARS else None
    parts = []
    if effects is not None:
        note = f"{headline(experiment)} {bands_explained(experiment)} {when}".strip()
        parts.append(Part("effects", "Effects", note, figure, effects))
    elif figure:
        parts.append(Part("effects", "Effects", when, figure))
    if keys:
        note = (
            "Mean TFR at each input's lowest and highest value, or fifth of a sample, over all values of "
            "the others."
        )
        parts.append(Part("tornado", "Tornado", f"{note} {when}", _tornado(rows, keys)))
        parts.append(
            Part(
                "responses",
                "Responses",
                "Dots are runs, and the line is their mean.",
                _responses(rows, keys[:12]),
            )
        )
    if "sensitivity" in experiment.tables:
        parts.append(
            Part(
                "sensitivity",
                "Sobol indices",
                f"SE is {SOBOL_ERRORS}. {when}".strip(),
                _sensitivity(last(experiment.sensitivity)),
                experiment.sensitivity,
            )
        )
    basis = crude_rate_basis(experiment.scenario)
    parts.append(Part("results", "Runs", f"{SE_IS_NOISE} {basis}".strip(), table=experiment.results))
    parts[0].warnings = experiment.warnings
    return f"Experiment: {experiment.record['name']}", parts
