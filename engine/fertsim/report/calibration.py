"""A fit: targets beside the model, residuals and estimates."""

import polars as pl
from matplotlib.figure import Figure

from fertsim.calibration.result import Calibration
from fertsim.report.drawing import Part, colour, legend, panels, short, whole_ticks

_MAX_PANELS = 18


def _fit(residuals: pl.DataFrame) -> Figure:
    groups = []
    for (population, measure), rows in residuals.group_by("population", "measure", maintain_order=True):
        title = (
            measure.replace("_", " ")
            if population == "main"
            else f"{population}: {measure.replace('_', ' ')}"
        )
        along = next((name for name in ("parity", "age", "period") if rows[name].n_unique() > 1), "period")
        for part in [rows] if along == "period" else rows.partition_by("period"):
            when = f", {part['period'][0]}" if along != "period" and part["period"][0] else ""
            groups.append((title + when, along, part))
    figure, axes = panels(min(len(groups), _MAX_PANELS), height=3 if len(groups) > 1 else 3.6)
    for panel, (title, along, rows) in zip(axes, groups, strict=False):
        x = (rows["age"] + rows["age_end"]) / 2 if along == "age" else rows[along].fill_null(0)
        observed = panel.errorbar(
            x, rows["value"], 1.96 * rows["se"], fmt="o", color="black", markersize=3.5, capsize=2
        )
        (model,) = panel.plot(x, rows["simulated"], color=colour(1), marker="x")
        panel.set(title=short(title), xlabel=along if len(rows) > 1 else "")
        whole_ticks(panel, 6)
        panel.tick_params(bottom=len(rows) > 1, labelbottom=len(rows) > 1)
    legend(axes[0], [observed, model], ["Target", "Model"])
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
        Part("fit", "Fit", note, _fit(residuals), fit.errors.drop(hidden)),
        Part("residuals", "Residuals", figure=_residuals(residuals), table=residuals.drop(hidden)),
    ]
