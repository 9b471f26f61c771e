"""Plans: a figure for each model, with its tables."""

from collections.abc import Callable

import polars as pl
from matplotlib.figure import Figure

from fertsim.planning.result import Plan
from fertsim.report.drawing import Part, colour, legend, panels


def _goal(plan: Plan) -> Figure:
    figure, (trend, costs) = panels(2)
    paths, goal = plan.trends.partition_by("package"), plan.record["goal"]
    lines = [
        trend.plot(rows["period"], rows["tfr"], color=colour(k - 1) if k else "#999")[0]
        for k, rows in enumerate(paths)
    ]
    if goal["tfr"]:
        trend.scatter([goal["year"]], [goal["tfr"]], marker="*", s=120, color="black", zorder=3)
    trend.set(xlabel="First year of the period", ylabel="TFR", ylim=(0, None))
    legend(trend, lines, ["Base", *(f"Package {k}" for k in range(1, len(paths)))])
    levers = (
        plan.levers.with_columns(end=plan.levers["cost"])
        .with_columns(pl.col("end").cum_sum().over("package"))
        .partition_by("lever")
    )
    bars = [
        costs.bar(rows["package"], rows["cost"], bottom=rows["end"] - rows["cost"], color=colour(k))
        for k, rows in enumerate(levers)
    ]
    costs.set(xlabel="Package", ylabel="Cost", xticks=plan.packages["package"])
    costs.set_ylim(0, (1 + 0.12 * len(levers)) * (plan.packages["cost"].to_numpy().max() or 1))
    legend(costs, bars, [rows["lever"][0] for rows in levers])
    return figure


_MODELS: dict[str, tuple[str, Callable[[Plan], Figure]]] = {"goal": ("Goal seeking", _goal)}


def section(plan: Plan) -> tuple[str, list[Part]]:
    title, draw = _MODELS[plan.record["model"]]
    tables = [
        Part(name, name.replace("_", " ").capitalize(), table=getattr(plan, name)) for name in plan.tables
    ]
    return f"{title}: {plan.record['name']}", [Part("plan", "The plan", plan.message, draw(plan)), *tables]
