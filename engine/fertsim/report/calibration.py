"""A fit: targets beside the model, residuals and estimates."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from fertsim.calibration.checks import ages_of, readable
from fertsim.calibration.measures import MEASURES
from fertsim.calibration.result import Calibration
from fertsim.report.drawing import Part, colour, legend, panels, short, whole_ticks

_MAX_PANELS = 18


def _panels(rows: pl.DataFrame) -> list[tuple[str, str, pl.DataFrame]]:
    """A title, what runs along the axis, and the rows."""
    groups = []
    for (population, measure), own in rows.group_by("population", "measure", maintain_order=True):
        title = ("" if population == "main" else f"{population}: ") + MEASURES[str(measure)].label
        along = next((name for name in ("parity", "age", "period") if own[name].n_unique() > 1), "period")
        for part in [own] if along == "period" else own.partition_by("period"):
            when = f", {part['period'][0]}" if along != "period" and part["period"][0] else ""
            groups.append((title + when, along, part))
    return groups[:_MAX_PANELS]


def _beside(rows: pl.DataFrame, observed_label: str) -> Figure:
    groups = _panels(rows)
    figure, axes = panels(len(groups), height=2.6 if len(groups) > 1 else 3.6)
    for panel, (title, along, own) in zip(axes, groups, strict=True):
        x = (own["age"] + own["age_end"]) / 2 if along == "age" else own[along].fill_null(0)
        values, errors = (own[name].to_numpy() for name in ("value", "se"))
        observed = panel.errorbar(x, values, 1.96 * errors, fmt="o", color="black", markersize=3.5, capsize=2)
        (model,) = panel.plot(x, own["simulated"], color=colour(1), marker="x")
        wrong = "agrees" in own.columns and own["agrees"].all() is False
        panel.set_title(
            short(title + (": disagrees" if wrong else ""), 36), color=colour(1) if wrong else "black"
        )
        single = f"Ages {ages_of(own.row(0, named=True))}"
        panel.set(xlabel=along.capitalize() if len(own) > 1 else single)
        panel.set_ylim(0, 1.15 * np.nanmax([*(values + 1.96 * errors), *own["simulated"].to_numpy(), 0.01]))
        if MEASURES[own["measure"][0]].unit.high == 1:
            panel.yaxis.set_major_formatter(
                PercentFormatter(1, decimals=None if panel.get_ylim()[1] < 0.1 else 0)
            )
        whole_ticks(panel, 6)
        panel.tick_params(bottom=len(own) > 1, labelbottom=len(own) > 1)
    observed.set_label(observed_label)
    model.set_label("Model")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def _residuals(residuals: pl.DataFrame) -> Figure:
    figure, (axes,) = panels(height=3)
    groups = residuals.with_row_index().partition_by("population", "measure")
    bars = [
        axes.bar(rows["index"] + 1, rows["z"], color=colour(number)) for number, rows in enumerate(groups)
    ]
    axes.axhspan(-2, 2, color="#000", alpha=0.05)
    axes.margins(y=0.4)
    axes.set(xlabel="Target", ylabel="Model less target, in standard errors")
    legend(
        axes, bars, [f"{rows['population'][0]} {rows['measure'][0]}".removeprefix("main ") for rows in groups]
    )
    return figure


def _checks(fit: Calibration) -> list[Part]:
    if "checks" not in fit.tables:
        return []
    note = "The fit never saw these. To disagree is to be off by three standard errors, and enough to matter."
    figure = _beside(fit.checks, "Observed, with its 95% interval")
    return [Part("checks", "What was not fitted", note, figure, readable(fit.checks))]


def section(fit: Calibration) -> tuple[str, list[Part]]:
    residuals = fit.residuals
    note = (
        f"Targets with their 95% intervals. Chi-square is {fit.record['chi_square']:.1f} over "
        f"{len(residuals)} targets, on a fresh seed."
    )
    hidden = ["population"] if len(fit.record["fitted"]) == 1 else []
    return f"Calibration of {fit.scenario.name}", [
        Part(
            "estimates",
            "Estimates",
            "Low and high bound a 95% interval.",
            table=fit.estimates.drop(hidden),
            warnings=fit.warnings,
        ),
        Part(
            "fit", "Fit", note, _beside(residuals, "Target, with its 95% interval"), fit.errors.drop(hidden)
        ),
        *_checks(fit),
        Part("residuals", "Residuals", figure=_residuals(residuals), table=residuals.drop(hidden)),
    ]
