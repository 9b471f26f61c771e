"""Draws a regional projection: its places, their schooling and their economy."""

import polars as pl

from fertsim.commands.regions.api import Regions
from fertsim.output.report.chart import Chart
from fertsim.output.report.sections import (
    Part,
    Section,
    axis,
    brief_ticks,
    colour,
    noise_note,
    panels,
    table_of,
    whole_ticks,
)
from fertsim.output.terms import years

_MOST_DRAWN = 12
_PEOPLE = ("population", "dependency_ratio", "households")
_ECONOMY = ("labour_force", "unemployment", "income", "service_cost")


def _lines(rows: pl.DataFrame, table: str, by: str, when: str, columns: list[str]) -> Chart:
    """Draw a panel for each column, with a line for each value of `by`."""
    figure, axes = panels(len(columns), columns=2 if len(columns) == 4 else 3)
    parts = rows.partition_by(by)
    for panel, column in zip(axes, columns, strict=True):
        scale = 100 if column == "unemployment" else 1
        lines = [
            panel.plot(part[when], scale * part[column], color=colour(number), marker=".")[0]
            for number, part in enumerate(parts)
        ]
        panel.set(xlabel="Year", ylabel=axis(f"regions.{table}", column))
        panel.set_ylim(0, 1.05 * panel.get_ylim()[1])
        whole_ticks(panel, 5)
        brief_ticks(panel)
    figure.key(lines, [part[by][0] for part in parts])
    return figure


def _groups(rows: pl.DataFrame) -> Chart:
    """Draw each group's fertility and births: as lines over time, or as bars if there is one period."""
    columns = ["tfr", "births"]
    if rows["period"].n_unique() > 1:
        return _lines(rows.with_columns(year=pl.col("period") + 2.5), "groups", "group", "year", columns)
    figure, axes = panels(len(columns))
    period = rows["period"][0]
    for panel, column in zip(axes, columns, strict=True):
        bars = panel.bar(range(len(rows)), rows[column], color=[colour(k) for k in range(len(rows))])
        panel.set(xlabel=f"In {years(period, period + 5)}", ylabel=axis("regions.groups", column))
        panel.set(xticks=[], xlim=(-1, len(rows)))
        brief_ticks(panel)
    figure.key(list(bars), rows["group"].to_list())
    return figure


def _schooling(result: Regions) -> Chart:
    """Draw the adults at each level of education, stacked."""
    adults = result.population.filter(pl.col("age") >= 15).group_by("year", "education", maintain_order=True)
    levels = adults.agg(pl.col("population").sum()).partition_by("education")
    figure, (axes,) = panels()
    shades = [colour(number) for number in range(len(levels))]
    bands = axes.stackplot(levels[0]["year"], [each["population"] for each in levels], colors=shades)
    axes.set(xlabel="Year", ylabel="People aged 15 and over")
    whole_ticks(axes, 5)
    brief_ticks(axes)
    figure.key(bands, [each["education"][0] for each in levels])
    return figure


def _largest(rows: pl.DataFrame, by: str, size: str) -> tuple[pl.DataFrame, str]:
    """Keep the rows of the largest places or groups. Also return a note, if some are left out."""
    names = rows.group_by(by, maintain_order=True).agg(pl.col(size).sum()).top_k(_MOST_DRAWN, by=size)[by]
    note = f"The {_MOST_DRAWN} largest are drawn." if rows[by].n_unique() > _MOST_DRAWN else ""
    return rows.filter(pl.col(by).is_in(names.to_list())), note


def section(result: Regions, name: str) -> Section:
    """Return the report's section for one result."""
    places, note = _largest(result.places, "place", "population")

    def of_places(key: str, title: str, wanted: tuple[str, ...]) -> list[Part]:
        if not (columns := [each for each in wanted if each in places.columns]):
            return []
        rows = result.places.select("year", "place", *columns)
        return [
            Part(
                key,
                title,
                note,
                _lines(places, "places", "place", "year", columns),
                table_of(result, "places", rows),
            )
        ]

    named = [each for each in ("place", "education") if (result.groups[each] != "all").any()] or ["place"]
    groups = result.groups.with_columns(group=pl.concat_str(named, separator=", "))
    groups, drawn = _largest(groups, "group", "population_end")
    noise = noise_note(result)
    parts = [
        Part("totals", "All places together", noise, table=table_of(result, "totals")),
        Part("components", "Components of change", noise, table=table_of(result, "summary")),
        *of_places("places", "Places", _PEOPLE),
        Part(
            "groups",
            "Groups",
            f"{drawn} {noise}".strip(),
            _groups(groups),
            table_of(result, "groups"),
        ),
    ]
    if "attainment" in result.tables:
        parts.append(Part("schooling", "Schooling", "", _schooling(result), table_of(result, "attainment")))
    parts += of_places("economy", "Labour, output and services", _ECONOMY)
    for table, title in ("moves", "Moves"), ("services", "Services"), ("links", "Links"):
        if table in result.tables:
            parts.append(Part(table, title, table=table_of(result, table)))
    return Section(f"Regions: {name}", result._sentences(), parts, result.warnings)
