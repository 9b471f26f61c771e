"""Projections: trajectories, pyramids and the stable population."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from fertsim.projection.projecting import Projection
from fertsim.report.drawing import Part, colour, legend, panels, short, stacked, whole_ticks

Projections = Sequence[tuple[str, Projection]]


def _trajectories(projections: Projections) -> Figure:
    figure, (size, rates, burden) = panels(3)
    unit, words = (
        (1e6, "Millions")
        if max(each.totals["population"][-1] for _, each in projections) > 2e6
        else (1, "People")
    )
    lines = []
    for number, (_, each) in enumerate(projections):
        totals, summary, shade = each.totals, each.summary, colour(number)
        lines += size.plot(totals["year"], totals["population"] / unit, color=shade)
        for name, style in ("crude_birth_rate", "-"), ("crude_death_rate", "--"):
            rates.plot(
                summary["period"] + each.record.get("step", 5) / 2,
                summary[name],
                style,
                color=shade,
                marker="." if len(summary) == 1 else "",
            )
        burden.plot(totals["year"], totals["dependency_ratio"], color=shade)
    titles = ("Population", "Births, and deaths (dashed)", "Dependency")
    for axes, title, label in zip(
        (size, rates, burden), titles, (words, "Per 1,000 a year", "Per person aged 15-64"), strict=True
    ):
        axes.set(title=title, ylabel=label, ylim=(0, None))
        whole_ticks(axes, 5)
    legend(size, lines, [name for name, _ in projections])
    return figure


def _pyramids(projections: Projections) -> Figure:
    figure, axes = panels(3 * len(projections), height=3.2, sharex=True, sharey=True)
    for number, (name, each) in enumerate(projections):
        years, step = each.totals["year"].gather([0, len(each.totals) // 2, -1]), each.record.get("step", 5)
        for panel, year in zip(axes[3 * number :], years, strict=False):
            people = each.population.filter(year=year).with_columns(
                share=100 * pl.col("population") / pl.col("population").sum()
            )
            rows = [people.filter(sex=sex) for sex in ("male", "female")]
            bars = [
                panel.barh(
                    part["age"] + step / 2,
                    (2 * k - 1) * part["share"] * 5 / step,
                    0.92 * step,
                    color=colour(k),
                )
                for k, part in enumerate(rows)
            ]
            panel.set(title=short(f"{name}, {year}"), xlabel="Per cent in five years of age")
            panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
        axes[3 * number].set_ylabel("Age")
    legend(axes[0], bars, ["Men", "Women"])
    return figure


def _stable(projections: Projections) -> Figure:
    figure, (ages, values, roots) = panels(3)
    for number, (_, each) in enumerate(projections):
        period, shade = each.stable["period"][-1], colour(number)
        rows, found = each.stable_ages.filter(period=period), each.roots.filter(period=period)
        ages.plot(rows["age"] + 2.5, 100 * rows["share"], color=shade)
        values.plot(rows["age"][:11] + 2.5, rows["reproductive_value"][:11], color=shade)
        roots.scatter(found["real"], found["imaginary"], 16, color=shade)
    turn = np.linspace(0, 2 * np.pi)
    roots.plot(np.cos(turn), np.sin(turn), color="#bbb", linewidth=1)
    ages.set(title="Stable ages of women", xlabel="Age", ylabel="Per cent", ylim=(0, None))
    values.set(title="Reproductive value", xlabel="Age", ylim=(0, None))
    roots.set(title="Roots, and the unit circle", aspect="equal")
    return figure


def side_by_side(projections: Projections) -> list[Part]:
    found = [
        Part(
            "trajectories",
            "Trajectories",
            figure=_trajectories(projections),
            table=stacked(projections, "totals"),
        ),
        Part("pyramids", "Pyramids", figure=_pyramids(projections)),
        Part("components", "Components of change", table=stacked(projections, "summary")),
    ]
    found[0].warnings = [warning for _, each in projections for warning in each.warnings]
    if fertile := [(name, each) for name, each in projections if "stable" in each.tables]:
        note = "Where each period's rates would lead without migration. The figures are for the last."
        found.append(Part("stable", "Stable population", note, _stable(fertile), stacked(fertile, "stable")))
    return found
