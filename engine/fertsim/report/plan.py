"""Plans: a figure for each model, with its tables."""

from collections.abc import Callable

import polars as pl
from matplotlib import colormaps
from matplotlib.figure import Figure

from fertsim.planning.network import STATES, TRANSITIONS
from fertsim.planning.result import Plan
from fertsim.report.drawing import Part, colour, legend, panels, whole_ticks
from fertsim.results.noise import SE_IS_NOISE


def _goal(plan: Plan) -> Figure:
    figure, (trend, costs) = panels(2)
    paths, goal = plan.trends.partition_by("package"), plan.record["goal"]
    measure, scale, label = (
        ("prevalence", 100, "Per cent of wives using a method")
        if goal.get("prevalence")
        else ("tfr", 1, "TFR")
    )
    lines = [
        trend.plot(rows["period"], scale * rows[measure], color=colour(k - 1) if k else "#999")[0]
        for k, rows in enumerate(paths)
    ]
    if goal[measure]:
        trend.scatter([goal["year"]], [scale * goal[measure]], marker="*", s=120, color="black", zorder=3)
    trend.set(xlabel="First year of the period", ylabel=label, ylim=(0, None))
    whole_ticks(trend, 6)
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


def _birth_rates(plan: Plan) -> Figure:
    figure, (rates, ages) = panels(2)
    table, names = plan.rates, ("current", "optimal", "lowest")
    lines = [
        rates.plot(table["age"] + 2.5, table[name], "o-" if k < 2 else ":", color=colour(k))[0]
        for k, name in enumerate(names)
    ]
    for k, name in enumerate(names[:2]):
        ages.plot(table["age"] + 2.5, 100 * table[f"{name}_stable_share"], "o-", color=colour(k))
    rates.set(xlabel="Age", ylabel="Surviving daughters a woman in five years")
    ages.set(xlabel="Age", ylabel="Stable per cent of women under 50", ylim=(0, None))
    legend(rates, lines, names)
    return figure


def _stationary(plan: Plan) -> Figure:
    figure, (size, fertility, burden, frontier) = panels(4, height=3, columns=2)
    path = plan.path
    size.plot(path["year"], path["women"] / 1e6, color=colour(0))
    lines = [
        fertility.step(path["year"], path[name], style, where="post", color=colour(0))[0]
        for name, style in (("tfr", "-"), ("lowest_tfr", ":"))
    ]
    burden.plot(path["year"], path["dependency_ratio"], color=colour(0))
    frontier.plot(plan.frontier["years"], plan.frontier["women"] / 1e6, color=colour(0))
    size.set(ylabel="Million women", ylim=(0, None))
    fertility.set(ylabel="TFR", ylim=(0, None))
    burden.set(ylabel="Dependants per woman of 20-64")
    frontier.set(xlabel="Years allowed", ylabel="Smallest size, million women", ylim=(0, None))
    legend(fertility, lines, ["Planned", "Floor"])
    return figure


def _budget(plan: Plan) -> Figure:
    figure, (couples, money) = panels(2, height=4.2)
    periods, shades = plan.couples["period"], colormaps["tab20"].colors  # type: ignore[attr-defined]
    costs = plan.spending["cost"].to_numpy().reshape(len(periods), -1)
    for axes, values, names in (
        (couples, plan.couples.select(STATES).to_numpy(), STATES),
        (money, costs, TRANSITIONS),
    ):
        bars = [
            axes.bar(periods, each, bottom=values[:, :k].sum(1), color=shades[k])
            for k, each in enumerate(values.T)
        ]
        axes.legend(
            bars[::-1],
            [name.replace("_", " ") for name in names[::-1]],
            loc="upper left",
            bbox_to_anchor=(1, 1),
        )
        axes.set(xlabel="Period", xticks=periods)
    couples.set_ylabel("Couples")
    money.set_ylabel("Spending")
    return figure


_MODELS: dict[str, tuple[str, Callable[[Plan], Figure]]] = {
    "goal": ("Goal seeking", _goal),
    "birth-rates": ("Optimal birth rates", _birth_rates),
    "stationary": ("To a stationary population", _stationary),
    "budget": ("Programme budget", _budget),
}


def section(plan: Plan) -> tuple[str, list[Part]]:
    title, draw = _MODELS[plan.record["model"]]
    tables = [
        Part(
            name,
            name.upper() if name == "asfr" else name.capitalize(),
            SE_IS_NOISE if "se" in getattr(plan, name).columns else "",
            table=getattr(plan, name),
        )
        for name in plan.tables
    ]
    return f"{title}: {plan.record['name']}", [
        Part("plan", "The plan", plan.message, draw(plan), warnings=plan.warnings),
        *tables,
    ]
