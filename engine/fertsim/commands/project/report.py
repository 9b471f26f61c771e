"""The report of one or more projections: trajectories, pyramids and the stable population."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.ticker import FuncFormatter

from fertsim.commands.project.api import Projection
from fertsim.output.present import present_place
from fertsim.output.report.chart import Chart
from fertsim.output.report.differences import differences
from fertsim.output.report.sections import (
    Part,
    Section,
    axis,
    brief_ticks,
    colour,
    joint_title,
    noise_note,
    notes_of,
    panels,
    stacked,
    titled,
    whole_ticks,
)
from fertsim.output.terms import years
from fertsim.wording import people

Projections = Sequence[tuple[str, Projection]]
_DIFFERING = ("population_end", "births", "deaths", "migrants", "tfr")


def _trajectories(projections: Projections) -> Chart:
    figure, (size, rates, burden) = panels(3)
    lines = []
    for number, (_, each) in enumerate(projections):
        totals = each.totals
        summary = each.summary
        shade = colour(number)
        lines += size.plot(totals["year"], totals["population"], color=shade)
        # One period is drawn from its start to its end, since a dot cannot be dashed.
        alone = len(summary) == 1
        when = totals["year"] if alone else summary["period"] + each.record.get("step", 5) / 2
        for name, style in ("crude_birth_rate", "-"), ("crude_death_rate", "--"):
            rates.plot(when, np.repeat(summary[name].to_numpy(), 2 if alone else 1), style, color=shade)
        burden.plot(totals["year"], totals["dependency_ratio"], color=shade)
    labels = (
        axis("projection.totals", "population"),
        "Births, and deaths (dashed),\nper 1,000 people a year",
        axis("projection.totals", "dependency_ratio"),
    )
    for axes, label in zip((size, rates, burden), labels, strict=True):
        axes.set(xlabel="Year", ylabel=label, ylim=(0, None))
        whole_ticks(axes, 5)
    brief_ticks(size)
    figure.key(lines, [name for name, _ in projections])
    return figure


def _pyramids(projections: Projections) -> Chart:
    """Draw the age pyramid of each projection at its start, middle and end. One period has no middle."""
    across = min(3, max(len(each.totals) for _, each in projections))
    figure, axes = panels(across * len(projections), height=3.2, columns=across, sharex=True, sharey=True)
    for number, (name, each) in enumerate(projections):
        dates = each.totals["year"].gather([0, len(each.totals) // 2, -1]).unique(maintain_order=True)
        for spare in axes[across * number + len(dates) : across * (number + 1)]:
            spare.set_visible(False)
        step = each.record.get("step", 5)
        for panel, year in zip(axes[across * number :], dates, strict=False):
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
            when = f"Population in {year}"
            panel.set_title(titled(name, when) if len(projections) > 1 else when)
            panel.set_xlabel("% of population, in five years of age")
            panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
        axes[across * number].set_ylabel("Age (years)")
    figure.key(bars, ["Men", "Women"])
    return figure


def _stable(projections: Projections) -> Chart:
    """Draw the last period's stable ages, reproductive values and roots."""
    figure, (ages, values, roots) = panels(3)
    lines = []
    for number, (_, each) in enumerate(projections):
        period = each.stable["period"][-1]
        shade = colour(number)
        rows = each.stable_ages.filter(period=period)
        found = each.roots.filter(period=period)
        lines += ages.plot(rows["age"] + 2.5, 100 * rows["share"], color=shade)
        values.plot(rows["age"][:11] + 2.5, rows["reproductive_value"][:11], color=shade)
        roots.scatter(found["real"], found["imaginary"], 16, color=shade)
    turn = np.linspace(0, 2 * np.pi)
    roots.plot(np.cos(turn), np.sin(turn), color="#bbb", linewidth=1)
    ages.set(xlabel="Age (years)", ylabel=axis("projection.stable_ages", "share"), ylim=(0, None))
    values.set(
        xlabel="Age (years)", ylabel=axis("projection.stable_ages", "reproductive_value"), ylim=(0, None)
    )
    roots.set(title="Roots, and the unit circle", aspect="equal")
    roots.set(xlabel=axis("projection.roots", "real"), ylabel=axis("projection.roots", "imaginary"))
    figure.key(lines, [name for name, _ in projections])
    return figure


def _summary(projection: Projection) -> str:
    """Sum up the change in size and fertility. Today's period comes first, if the projection covers it."""
    totals, summary = projection.totals, projection.summary
    step = projection.record.get("step", 5)
    first, last = (totals.row(place, named=True) for place in (0, -1))
    present = present_place(summary["period"], step)
    text = ""
    if present:  # in the first period, the next sentence gives today's size
        year, size = totals.select("year", "population").row(present)
        text = f"The present period starts in {year}, with {people(size)} people. "
    text += (
        f"The population goes from {people(first['population'])} people in {first['year']} "
        f"to {people(last['population'])} in {last['year']}."
    )
    if last["share_under_15"] is not None:
        young, old = last["share_under_15"], last["share_65_and_over"]
        text += f" By then {young:.1%} are under 15, and {old:.1%} are 65 or over."
    period, tfr = summary.select("period", "tfr").row(-1 if present is None else present)
    text += f" Total fertility is {'' if present is None else 'now '}{tfr:.2f} children per woman"
    text += f" in {years(period, period + step)}"
    if period != (final := summary["period"][-1]):
        text += f", against {summary['tfr'][-1]:.2f} in {years(final, final + step)}"
    return f"{text}."


def side_by_side(projections: Projections) -> Section:
    """Return the section of a report that shows these projections together."""
    noise = noise_note(*(each for _, each in projections))
    found = [
        Part(
            "trajectories",
            "Trajectories",
            noise,
            figure=_trajectories(projections),
            table=stacked(projections, "totals"),
        ),
        *differences(projections, _DIFFERING),
        Part("pyramids", "Pyramids", figure=_pyramids(projections)),
        Part("components", "Components of change", noise, table=stacked(projections, "summary")),
    ]
    if fertile := [(name, each) for name, each in projections if "stable" in each.tables]:
        note = "Where each period's rates would lead without migration. The figures are for the last."
        found.append(Part("stable", "Stable population", note, _stable(fertile), stacked(fertile, "stable")))
    several = len(projections) > 1
    summary = [f"{name}: {_summary(each)}" if several else _summary(each) for name, each in projections]
    return Section(
        f"Projection: {joint_title(projections, 'scenarios')}", summary, found, notes_of(projections)
    )
