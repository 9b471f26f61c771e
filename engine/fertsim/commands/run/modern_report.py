"""The parts of a run's report that are about contraception.

Prevalence is drawn under either set of rules. The modern rules add methods, unmet need, discontinuation and
how pregnancies end.
"""

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.container import BarContainer

from fertsim.commands.run.result import Result
from fertsim.commands.run.summary import Runs
from fertsim.output.columns import COLUMNS
from fertsim.output.report.chart import Chart, short
from fertsim.output.report.sections import COLOURS, Part, axis, colour, panels, stacked, titled, whole_ticks
from fertsim.output.terms import term, years

_SHARES = ("prevalence", "unmet_need", "unintended_share")
_OUTCOMES = ("deliveries", "abortions", "miscarriages", "stillbirths")
_REASONS = ("failure", "wanted_pregnancy", "switch", "other")


def _leading(name: str, run: Result, table: pl.DataFrame) -> tuple[str, pl.DataFrame]:
    """Return a panel's title, and the table's rows for today's period, or else for the last."""
    row = run._leading()
    period, end = row["period"], row["period_end"]
    if period is None:
        return titled(name, ""), table
    return titled(name, f"In {years(period, end)}"), table.filter(period=period)


def middles(run: Result) -> np.ndarray:
    """Return the middle of each period of a dynamic run."""
    return ((run.summary["period"] + run.summary["period_end"]) / 2).to_numpy()


def _levels(runs: Runs) -> Chart:
    """Draw prevalence, unmet need and the share unintended. Inoue's rules have only the first."""
    columns = [name for name in _SHARES if any(name in run.summary.columns for _, run in runs)]
    figure, axes = panels(len(columns), height=3)
    over_time = any(len(run.summary) > 1 for _, run in runs)
    marks: dict[str, object] = {}
    for panel, column in zip(axes, columns, strict=True):
        most = 0.0
        for place, (name, run) in enumerate(runs):
            if column not in run.summary.columns:
                continue
            values = 100 * run.summary[column].to_numpy()
            shade = colour(place)
            most = np.nanmax([most, *values])
            if not over_time:
                marks[name] = bars = panel.bar(place, values[0], color=shade)
                panel.bar_label(bars, fmt="%.1f")
                panel.set(xticks=[], xlim=(-1, len(runs)))
            elif run.scenario.periods:
                dots = "." if len(values) < 12 else ""
                (marks[name],) = panel.plot(middles(run), values, color=shade, marker=dots)
                whole_ticks(panel, 5)
            else:
                marks[name] = panel.axhline(values[0], color=shade, linestyle="--")
        panel.set(
            xlabel="Year" if over_time else "", ylabel=axis("run.summary", column), ylim=(0, 1.15 * most or 1)
        )
    figure.key(list(marks.values()), list(marks))
    return figure


def prevalence_parts(runs: Runs) -> list[Part]:
    modern = any(run.scenario.rules == "modern" for _, run in runs)
    if not modern and len(runs) == 1:
        return []
    title = "Prevalence and unmet need" if modern else "Prevalence"
    return [Part("prevalence", title, "Women in a union are those aged 15-49.", _levels(runs))]


def _mix(runs: Runs) -> Chart:
    figure, axes = panels(len(runs), sharey=True)
    methods = list(dict.fromkeys(method for _, run in runs for method in run.methods["method"]))
    palette = COLOURS if len(methods) <= len(COLOURS) else list(colormaps["tab20"](range(20)))
    for panel, (name, run) in zip(axes, runs, strict=True):
        periods = run.summary["period"]
        over_time = len(run.summary) > 1
        places = middles(run) if over_time else [0]
        below = np.zeros(len(periods))
        bars = []
        for number, method in enumerate(methods):
            shares = dict(run.methods.filter(method=method).select("period", "prevalence").rows())
            heights = 100 * np.array([shares.get(period) or 0 for period in periods], float)
            width = 0.9 * run.scenario.step if over_time else 1
            bars.append(panel.bar(places, heights, width, below, color=palette[number % len(palette)]))
            below = below + heights
        whole_ticks(panel, 5)
        panel.set(title=short(name), **({"xlabel": "Year"} if over_time else {"xticks": [], "xlim": (-1, 1)}))
    most = max(run.summary["prevalence"].fill_null(0).to_numpy().max() for _, run in runs)
    axes[0].set(ylabel=axis("run.methods", "prevalence"), ylim=(0, 105 * most or 1))
    figure.key(bars, [term(method) for method in methods])
    return figure


def _use_by_age(runs: Runs) -> Chart:
    figure, axes = panels(len(runs), sharey=True)
    for panel, (name, run) in zip(axes, runs, strict=True):
        title, outcomes = _leading(name, run, run.outcomes)
        _, others = _leading(name, run, run.prevalence.filter(method="any", in_union=False))
        ages = outcomes["age"] + run.record["ages"] / 2
        curves = (outcomes["prevalence"], others["prevalence"], outcomes["unmet_need"])
        lines = [panel.plot(ages, 100 * each.to_numpy(), color=colour(k))[0] for k, each in enumerate(curves)]
        panel.set(title=title, xlabel="Age (years)", xlim=(10, 50), ylim=(0, 100))
    axes[0].set_ylabel("Share (% of such women)")
    figure.key(
        lines, ["In a union, using a method", "Not in a union, using one", "In a union, with unmet need"]
    )
    return figure


def _stacked_bars(
    panel: Axes, places: np.ndarray, parts: np.ndarray, width: float, across: bool
) -> list[BarContainer]:
    """Draw a stacked bar for each row of `parts`, with a colour for each column."""
    draw = panel.barh if across else panel.bar
    return [draw(places, each, width, parts[:, :k].sum(1), color=colour(k)) for k, each in enumerate(parts.T)]


def _discontinuation(runs: Runs) -> Chart:
    figure, axes = panels(len(runs), columns=2, sharex=True)
    for panel, (name, run) in zip(axes, runs, strict=True):
        title, rows = _leading(name, run, run.discontinuation)
        rows = rows.with_columns(other=pl.col("any") - pl.sum_horizontal(_REASONS[:-1]))
        bars = _stacked_bars(
            panel, np.arange(len(rows)), 100 * rows.select(_REASONS).to_numpy(), 0.7, across=True
        )
        panel.set_yticks(range(len(rows)), [short(term(method), 20) for method in rows["method"]])
        panel.set(title=title, xlabel="Ended within 12 months (% of episodes)")
        panel.use_sticky_edges = False
        panel.set_xlim(0, None, auto=None)
        panel.invert_yaxis()
        panel.grid(axis="y", visible=False)
    figure.key(bars, [term(reason) for reason in _REASONS])
    return figure


def _outcomes(runs: Runs) -> Chart:
    figure, axes = panels(len(runs), sharey=True)
    most = 0.0
    for panel, (name, run) in zip(axes, runs, strict=True):
        (title, rows) = _leading(name, run, run.outcomes)
        width = run.record["ages"]
        rates = 1000 * rows.select(_OUTCOMES).to_numpy() / rows["woman_years"].to_numpy()[:, None]
        bars = _stacked_bars(panel, rows["age"].to_numpy() + width / 2, rates, 0.9 * width, across=False)
        panel.set(title=title, xlabel="Age (years)")
        most = max(most, rates.sum(1).max())
    axes[0].set(ylabel="Pregnancies per 1,000 women a year", ylim=(0, 1.05 * most or 1))
    figure.key(bars, [COLUMNS[name].label for name in _OUTCOMES])
    return figure


def modern_parts(every_run: Runs) -> list[Part]:
    """Return the parts for those of the runs that follow the modern rules."""
    runs = [(name, run) for name, run in every_run if run.scenario.rules == "modern"]
    if not runs:
        return []
    parts = []
    if missed := [(name, run) for name, run in runs if len(run.shortfalls)]:
        note = "Each year's, as shares. The notes at the top give the cause and the cure."
        parts.append(Part("shortfalls", "Missed targets", note, table=stacked(missed, "shortfalls")))
    if using := [(name, run) for name, run in runs if len(run.methods)]:
        parts.append(Part("methods", "Method mix", figure=_mix(using), table=stacked(using, "methods")))
    parts.append(Part("use_by_age", "Use and need by age", figure=_use_by_age(runs)))
    if starting := [(name, run) for name, run in runs if len(run.discontinuation)]:
        table = stacked(starting, "discontinuation")
        parts.append(Part("discontinuation", "Discontinuation", "", _discontinuation(starting), table))
    return [*parts, Part("outcomes", "How pregnancies end", figure=_outcomes(runs))]
