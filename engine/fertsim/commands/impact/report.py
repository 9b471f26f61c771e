"""The report of an impact study: its answer, each case year by year, and the differences from the base."""

from collections.abc import Sequence

import polars as pl
from matplotlib.axes import Axes

from fertsim.commands.impact.api import Impact
from fertsim.commands.impact.labels import assumption_label, case_label, of_case, total_label
from fertsim.commands.impact.sentences import said_again
from fertsim.commands.impact.summary import (
    BENEFITS,
    by_place,
    by_place_note,
    key_figures,
    of_the_whole,
    own_figures,
    policy_in_words,
    translated,
)
from fertsim.language import (
    tr,
)
from fertsim.output.columns import Column
from fertsim.output.report.chart import Chart, short
from fertsim.output.report.sections import (
    Part,
    PerCentTicks,
    Section,
    axis,
    brief_ticks,
    colour,
    panels,
    table_of,
    whole_ticks,
)
from fertsim.output.terms import term
from fertsim.output.text_tables import Field, Table, readable
from fertsim.wording import about, currency_name

_COURSES = ("prevalence", "unmet_need", "tfr", "births", "unintended_pregnancies", "population")
_DIFFERENCES = ("unintended_pregnancies", "births", "abortions", "maternal_deaths", "child_deaths", "cost")
_MOST_MIXES = 3


def _style(axes: Axes, title: str, share: bool = False) -> None:
    axes.set(title=title, xlabel=tr("Year"))
    if share:
        axes.yaxis.set_major_formatter(PerCentTicks())
    else:
        brief_ticks(axes)
    whole_ticks(axes, 5)


def _courses(result: Impact) -> Chart:
    figure, axes = panels(len(_COURSES), height=2.7)
    cases = of_the_whole(result.years).partition_by("case")
    for panel, name in zip(axes, _COURSES, strict=True):
        lines = [
            panel.plot(
                rows["year"], rows[name], color=colour(k - 1) if k else "black", linestyle="-" if k else "--"
            )[0]
            for k, rows in enumerate(cases)
        ]
        _style(panel, axis("impact.years", name), share=name in ("prevalence", "unmet_need"))
        panel.set_ylim(0, 1.1 * max(of_the_whole(result.years)[name].fill_null(0).to_numpy().max(), 1e-9))
    figure.key(lines, [case_label(rows["case"][0]) for rows in cases])
    return figure


def _differences(result: Impact) -> Chart:
    figure, axes = panels(len(_DIFFERENCES), height=2.7)
    for panel, name in zip(axes, _DIFFERENCES, strict=True):
        cases = of_the_whole(result.differences).filter(measure=name).partition_by("case")
        lines, sign = [], -1 if name in BENEFITS else 1
        for k, rows in enumerate(cases):
            lines += panel.plot(rows["year"], sign * rows["cumulative"], color=colour(k))
            panel.fill_between(
                rows["year"],
                sign * rows["cumulative_low"],
                sign * rows["cumulative_high"],
                color=colour(k),
                alpha=0.2,
                linewidth=0,
            )
        panel.axhline(0, color="black", linewidth=0.8)
        extra = tr("Extra cost, {currency}", currency=currency_name(result.record["currency"]))
        _style(panel, short(tr(BENEFITS[name][0]) if name in BENEFITS else extra))
    figure.key(lines, [case_label(rows["case"][0]) for rows in cases])
    figure.caption(
        tr("Against the base, summed from the start year. Bands are 95%, and include the uncertain inputs.")
    )
    return figure


def _users(result: Impact) -> Chart:
    cases = of_the_whole(result.methods).partition_by("case")[:_MOST_MIXES]
    figure, axes = panels(len(cases), height=3.4, sharey=True)
    for panel, rows in zip(axes, cases, strict=True):
        methods = rows.partition_by("method")
        areas = panel.stackplot(
            methods[0]["year"],
            [each["users"].to_numpy() for each in methods],
            colors=[colour(k) for k in range(len(methods))],
        )
        for area in areas[12:]:  # past the twelve colours
            area.set_alpha(0.45)
        _style(panel, short(case_label(rows["case"][0])))
    axes[0].set_ylabel(tr("Users (women)"))
    figure.key(areas, [term(each["method"][0]) for each in methods])
    return figure


def _table(result: Impact, table: str, rows: pl.DataFrame) -> Table:
    rows = rows.drop("case") if rows["case"].n_unique() == 1 else rows
    return readable(
        result.record,
        table,
        translated(result.record, rows),
        columns={"measure": Column(tr("Over all the years"))},
    )


def _texts(headings: Sequence[str], rows: Sequence[Sequence[str]], numeric: Sequence[int]) -> Table:
    """Make a table of cells that are text already. `numeric` has the columns to align as numbers."""
    columns = enumerate(zip(headings, zip(*rows, strict=True), strict=True))
    return Table(
        [Field(Column(name), list(cells), k in numeric, k == 0) for k, (name, cells) in columns], len(rows)
    )


def _opening(result: Impact) -> list[Part]:
    """Return the parts that a minister reads: the main numbers, the user's own figures, and the places."""
    record, parts = result.record, []
    for number, case in enumerate(record["policies"]):
        suffix = f"-{number + 1}" if number else ""
        rows = [
            (
                label,
                about(value),
                "" if low is None else tr("{low} to {high}", low=about(low), high=about(high or 0)),
                unit,
            )
            for label, value, low, high, unit in key_figures(record, result.totals, result.years, case)
        ]
        table = _texts(
            [f"{record['start']}-{record['end']}", tr("Estimate"), tr("95% interval"), tr("Unit")],
            rows,
            [1, 2],
        )
        parts.append(Part(f"figures{suffix}", of_case(tr("What it gives and costs"), case), table=table))
        if "places" in record:
            table = readable(record, "places", by_place(record, result.totals, result.years, case))
            parts.append(
                Part(
                    f"places{suffix}", of_case(tr("By place"), case), by_place_note(record, case), table=table
                )
            )
    if own := own_figures(record, result.assumptions):
        parts.insert(
            0,
            Part(
                "own", tr("Your own figures"), table=_texts([tr("Figure"), tr("Value"), tr("Unit")], own, [1])
            ),
        )
    return parts


def section(result: Impact, name: str) -> Section:
    record = said_again(result.record)
    labels = {
        each: str(total_label(each, record["currency"])) for each in of_the_whole(result.totals)["measure"]
    }
    totals = (
        of_the_whole(result.totals)
        .drop("^.*_se$", strict=False)
        .with_columns(pl.col("measure").replace(labels))
    )
    prices = of_the_whole(result.cost_effectiveness).drop_nulls("cost_each")
    years = of_the_whole(result.years).select(
        "case", "year", *_COURSES, "users", "abortions", "maternal_deaths", "child_deaths", "cost"
    )
    units = "units_to_order" if "units_to_order" in result.methods.columns else "units"
    supplies = (
        of_the_whole(result.methods)
        .filter(year=record["end"])
        .select("case", "method", "users", "adopters", units, "unit", "cyp", "cost")
    )
    assumptions = translated(record, of_the_whole(result.assumptions))
    labelled = pl.Series("figure", [str(assumption_label(key)) for key in assumptions["input"]], pl.String)
    assumptions = assumptions.select(labelled, pl.exclude("input"), key="input")
    notes = [
        note for note in (*record["warnings"], *map(tr, result._notes)) if note not in record["headline"]
    ]
    parts = [
        *_opening(result),
        Part(
            "differences",
            tr("What changes"),
            record["intervals"],
            _differences(result),
            _table(result, "totals", totals),
        ),
    ]
    if len(prices):
        note = tr("Costs and events are both discounted.")
        parts.append(
            Part(
                "prices",
                tr("Cost for each event averted"),
                note,
                table=_table(result, "cost_effectiveness", prices),
            )
        )
    parts += [
        Part(
            "years",
            tr("Year by year"),
            tr("Shares are of women in a union, aged 15-49."),
            _courses(result),
            _table(result, "years", years),
        ),
        Part(
            "users",
            tr("What it takes"),
            tr("The table is for {year}.", year=record["end"]),
            _users(result),
            _table(result, "methods", supplies),
        ),
        Part(
            "assumptions",
            tr("Assumptions"),
            tr("Each can be replaced in a policy's file."),
            table=table_of(result, "assumptions", assumptions),
        ),
    ]
    summary = [policy_in_words(record, case) for case in record["policies"]] + record["headline"]
    if name.startswith(stored := result.record["name"]):  # what follows tells it from others of that name
        name = record["name"] + name.removeprefix(stored)
    title = tr("Impact from {first} to {last}: {name}", first=record["start"], last=record["end"], name=name)
    return Section(title, summary, parts, notes)
