"""Indirect estimates of child mortality over time."""

from fertsim.mortality.estimating import Mortality
from fertsim.report.drawing import Part, colour, legend, panels, whole_ticks


def section(result: Mortality) -> tuple[str, list[Part]]:
    figure, (axes,) = panels()
    estimates = result.estimates.filter(~result.estimates["method"].str.starts_with("regression_"))
    dated = estimates["date"].null_count() < len(estimates)
    series = estimates.partition_by("method", "sex", "census")
    marks: list[object] = [
        axes.plot(
            rows["date"] if dated else -rows["years_before"],
            1000 * rows["q5"],
            "o-",
            markersize=4,
            color=colour(k),
        )[0]
        for k, rows in enumerate(series)
    ]
    labels = [
        f"{rows['method'][0].replace('_', ' ')}, {rows['sex'][0]}".removesuffix(", both") for rows in series
    ]
    if "direct" in result.tables:
        direct = result.direct.drop_nulls()
        marks.append(
            axes.errorbar(
                direct["date"], 1000 * direct["q5"], 1960 * direct["se"], fmt="s", color="black", capsize=3
            )
        )
        labels.append("direct")
    axes.set(
        xlabel="Year" if dated else "Years from the census",
        ylabel="Deaths before 5, per 1,000",
        ylim=(0, None),
    )
    whole_ticks(axes, 9)
    legend(axes, marks, labels)
    note = (
        f"Each estimate as under-5 mortality in the {result.record['family'].capitalize()} family. "
        f"The latest, from the youngest mothers, is the least reliable."
    )
    parts = [Part("mortality", "Estimates", note, figure, result.estimates, result.warnings)]
    titles = {"path": "Life expectancy for a scenario", "direct": "Direct estimates"}
    parts += [
        Part(name, title, table=getattr(result, name))
        for name, title in titles.items()
        if name in result.tables
    ]
    return f"Child mortality: {result.record['name']}", parts
