"""A programme's impact: the answer, each case year by year, and the differences with their intervals."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from fertsim.programmes.assessing import Impact
from fertsim.programmes.labels import total_label
from fertsim.report.drawing import Part, colour, panels, short, whole_ticks
from fertsim.results.headings import headings

_COURSES = ("prevalence", "unmet_need", "tfr", "births", "unintended_pregnancies", "population")
_DIFFERENCES = ("unintended_pregnancies", "births", "abortions", "maternal_deaths", "child_deaths", "cost")
_MOST_MIXES = 3


def _heading(result: Impact, table: str, name: str) -> str:
    return headings(result.record, table, [name.rpartition("_")[0], name])[1].heading


def _in_brief(value: float, _: int) -> str:
    size, name = next(
        (each for each in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if abs(value) >= each[0]), (1, "")
    )
    return f"{value / size:g}{name}"


def _style(axes: Axes, title: str, share: bool = False) -> None:
    axes.set_title(short(title, 38))
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0) if share else FuncFormatter(_in_brief))
    whole_ticks(axes, 6)


def _legend(figure: Figure, handles: list, labels: list[str]) -> None:
    """Labels are set afterwards, because Matplotlib drops any that start with an underscore."""
    shown = figure.legend(
        handles,
        ["." * min(len(each), 30) for each in labels],
        loc="outside upper center",
        ncols=min(len(labels), 6),
    )
    for text, label in zip(shown.get_texts(), labels, strict=True):
        text.set_text(short(label, 30))


def _courses(result: Impact) -> Figure:
    figure, axes = panels(len(_COURSES), height=2.7)
    cases = result.years.partition_by("case")
    for panel, name in zip(axes, _COURSES, strict=True):
        lines = [
            panel.plot(
                rows["year"], rows[name], color=colour(k - 1) if k else "black", linestyle="-" if k else "--"
            )[0]
            for k, rows in enumerate(cases)
        ]
        _style(panel, _heading(result, "years", name), share=name in ("prevalence", "unmet_need"))
        panel.set_ylim(0, 1.1 * max(result.years[name].fill_null(0).to_numpy().max(), 1e-9))
    _legend(figure, lines, [rows["case"][0] for rows in cases])
    return figure


def _differences(result: Impact) -> Figure:
    figure, axes = panels(len(_DIFFERENCES), height=2.7)
    for panel, name in zip(axes, _DIFFERENCES, strict=True):
        cases, lines = result.differences.filter(measure=name).partition_by("case"), []
        for k, rows in enumerate(cases):
            lines += panel.plot(rows["year"], rows["cumulative"], color=colour(k))
            panel.fill_between(
                rows["year"],
                rows["cumulative_low"],
                rows["cumulative_high"],
                color=colour(k),
                alpha=0.2,
                linewidth=0,
            )
        panel.axhline(0, color="black", linewidth=0.8)
        _style(panel, total_label(name, result.record["currency"]))
    _legend(figure, lines, [rows["case"][0] for rows in cases])
    figure.supxlabel(
        "Policy less base, summed from the start year. Bands are 95%, and include the uncertain inputs.",
        fontsize=9,
    )
    return figure


def _users(result: Impact) -> Figure:
    cases = result.methods.partition_by("case")[:_MOST_MIXES]
    figure, axes = panels(len(cases), height=3.4, sharey=True)
    for panel, rows in zip(axes, cases, strict=True):
        methods = rows.partition_by("method")
        areas = panel.stackplot(
            methods[0]["year"],
            [each["users"].to_numpy() for each in methods],
            colors=[colour(k) for k in range(len(methods))],
        )
        for area in areas[8:]:  # past the eight colours
            area.set_alpha(0.45)
        _style(panel, f"Users: {rows['case'][0]}")
    _legend(figure, areas, [each["method"][0].replace("_", " ") for each in methods])
    return figure


def _readable(result: Impact, table: str, rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.drop("case") if rows["case"].n_unique() == 1 else rows
    return rows.rename(lambda name: _heading(result, table, name))


def section(result: Impact) -> tuple[str, list[Part]]:
    record = result.record
    labels = {name: total_label(name, record["currency"]) for name in result.totals["measure"]}
    totals = result.totals.with_columns(
        pl.col("measure").replace(labels), pl.selectors.float().round().cast(pl.Int64)
    )
    prices = result.cost_effectiveness.with_columns(pl.col("averted").str.replace("_", " ")).drop_nulls(
        "cost_each"
    )
    years = result.years.select(
        "case", "year", *_COURSES, "users", "abortions", "maternal_deaths", "child_deaths", "cost"
    )
    supplies = result.methods.filter(year=record["end"]).select(
        "case", "method", "users", "adopters", "units", "unit", "cyp", "cost"
    )
    notes = [note for note in result.warnings if note not in result.headline]
    return f"Impact: {record['name']}, {record['start']}-{record['end']}", [
        Part("answer", "The answer", " ".join(result.headline), warnings=notes),
        Part(
            "differences",
            "What changes",
            record["intervals"],
            _differences(result),
            _readable(result, "totals", totals),
        ),
        *(
            [
                Part(
                    "prices",
                    "Cost for each event averted",
                    "Costs and events are both discounted.",
                    table=_readable(result, "cost_effectiveness", prices),
                )
            ]
            if len(prices)
            else []
        ),
        Part(
            "years",
            "Year by year",
            "Shares are of women in a union, aged 15-49.",
            _courses(result),
            _readable(result, "years", years),
        ),
        Part(
            "users",
            "What it takes",
            f"The table is for {record['end']}.",
            _users(result),
            _readable(result, "methods", supplies),
        ),
        Part(
            "assumptions", "Assumptions", "Each can be replaced in a policy's file.", table=result.assumptions
        ),
    ]
