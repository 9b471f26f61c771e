"""What a report adds for runs of the modern rules: contraception, and the outcomes of pregnancies."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure

from fertsim.report.drawing import COLOURS, Part, colour, legend, panels, short, stacked, whole_ticks
from fertsim.results.result import Result

Runs = Sequence[tuple[str, Result]]
_SHARES = {
    "prevalence": "Wives using a method",
    "unmet_need": "Wives with unmet need",
    "unintended_share": "Pregnancies unintended",
}
_OUTCOMES = ("deliveries", "abortions", "miscarriages", "stillbirths")
_REASONS = ("failure", "wanted_pregnancy", "switch", "other")


def _last(name: str, run: Result, table: pl.DataFrame) -> tuple[str, pl.DataFrame]:
    """The rows of the last period, and their title."""
    period, end = run.summary.select("period", "period_end").row(-1)
    if period is None:
        return name, table
    years = period if end == period + 1 else f"{period}-{end - 1}"
    return f"{name}, {years}", table.filter(period=period)


def _middles(run: Result) -> np.ndarray:
    return ((run.summary["period"] + run.summary["period_end"]) / 2).to_numpy()


def _key(figure: Figure, handles: Sequence[BarContainer], labels: Sequence[str]) -> None:
    """Beside the panels, where it hides nothing. The labels are set afterwards, as in `legend`."""
    key = figure.legend(handles, ["."] * len(handles), loc="outside right upper")  # type: ignore[call-overload]
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.set_text(short(label, 25))


def _levels(runs: Runs, shades: list[str]) -> Figure:
    figure, axes = panels(len(_SHARES), height=3.2, sharey=True)
    over_time = any(len(run.summary) > 1 for _, run in runs)
    for panel, (column, title) in zip(axes, _SHARES.items(), strict=True):
        marks: list[object] = []
        for number, (_, run) in enumerate(runs):
            values, shade = 100 * run.summary[column].to_numpy(), shades[number]
            if not over_time:
                marks.append(bars := panel.bar(number, values[0], color=shade))
                panel.bar_label(bars, fmt="%.1f")
                panel.set(xticks=[], xlim=(-1, len(runs)))
            elif run.scenario.periods:
                marks += panel.plot(
                    _middles(run), values, color=shade, marker="." if len(values) < 12 else ""
                )
                whole_ticks(panel, 5)
            else:
                marks.append(panel.axhline(values[0], color=shade, linestyle="--"))
        panel.set(title=title, xlabel="Year" if over_time else "", ylim=(0, 100))
    axes[0].set_ylabel("Per cent")
    legend(axes[1], marks, [name for name, _ in runs])
    return figure


def _mix(runs: Runs) -> Figure:
    figure, axes = panels(len(runs), sharey=True)
    methods = list(dict.fromkeys(method for _, run in runs for method in run.methods["method"]))
    palette = COLOURS if len(methods) <= len(COLOURS) else list(colormaps["tab20"](range(20)))
    for panel, (name, run) in zip(axes, runs, strict=True):
        periods, over_time = run.summary["period"], len(run.summary) > 1
        places, below, bars = _middles(run) if over_time else [0], np.zeros(len(periods)), []
        for number, method in enumerate(methods):
            shares = dict(run.methods.filter(method=method).select("period", "prevalence").rows())
            heights = 100 * np.array([shares.get(period) or 0 for period in periods], float)
            width = 0.9 * run.scenario.step if over_time else 1
            bars.append(panel.bar(places, heights, width, below, color=palette[number % len(palette)]))
            below = below + heights
        whole_ticks(panel, 5)
        panel.set(title=short(name), **({"xlabel": "Year"} if over_time else {"xticks": [], "xlim": (-1, 1)}))
    most = max(run.summary["prevalence"].fill_null(0).to_numpy().max() for _, run in runs)
    axes[0].set(ylabel="Per cent of wives", ylim=(0, 105 * most or 1))
    _key(figure, bars[::-1], methods[::-1])
    return figure


def _use_by_age(runs: Runs) -> Figure:
    figure, axes = panels(len(runs), sharey=True)
    for panel, (name, run) in zip(axes, runs, strict=True):
        title, outcomes = _last(name, run, run.outcomes)
        _, others = _last(name, run, run.prevalence.filter(method="any", in_union=False))
        ages = outcomes["age"] + run.record["ages"] / 2
        curves = (outcomes["prevalence"], others["prevalence"], outcomes["unmet_need"])
        lines = [panel.plot(ages, 100 * each.to_numpy(), color=colour(k))[0] for k, each in enumerate(curves)]
        panel.set(title=short(title), xlabel="Age", xlim=(10, 50), ylim=(0, 100))
    axes[0].set_ylabel("Per cent")
    legend(axes[0], lines, [_SHARES["prevalence"], "Other women using one", _SHARES["unmet_need"]])
    return figure


def _piled(
    panel: Axes, places: np.ndarray, parts: np.ndarray, width: float, across: bool
) -> list[BarContainer]:
    """A bar for each row of `parts`, with a colour for each column."""
    draw = panel.barh if across else panel.bar
    return [draw(places, each, width, parts[:, :k].sum(1), color=colour(k)) for k, each in enumerate(parts.T)]


def _discontinuation(runs: Runs) -> Figure:
    figure, axes = panels(len(runs), columns=2, sharex=True)
    for panel, (name, run) in zip(axes, runs, strict=True):
        title, rows = _last(name, run, run.discontinuation)
        rows = rows.with_columns(other=pl.col("any") - pl.sum_horizontal(_REASONS[:-1]))
        bars = _piled(panel, np.arange(len(rows)), 100 * rows.select(_REASONS).to_numpy(), 0.7, across=True)
        panel.set_yticks(range(len(rows)), [short(method, 20) for method in rows["method"]])
        panel.set(title=short(title), xlabel="Per cent of episodes ended within 12 months")
        panel.use_sticky_edges = False
        panel.set_xlim(0, None, auto=None)
        panel.invert_yaxis()
        panel.grid(axis="y", visible=False)
    _key(figure, bars, [reason.replace("_", " ") for reason in _REASONS])
    return figure


def _outcomes(runs: Runs) -> Figure:
    figure, axes = panels(len(runs), sharey=True)
    most = 0.0
    for panel, (name, run) in zip(axes, runs, strict=True):
        (title, rows), width = _last(name, run, run.outcomes), run.record["ages"]
        rates = 1000 * rows.select(_OUTCOMES).to_numpy() / rows["woman_years"].to_numpy()[:, None]
        bars = _piled(panel, rows["age"].to_numpy() + width / 2, rates, 0.9 * width, across=False)
        panel.set(title=short(title), xlabel="Age")
        most = max(most, rates.sum(1).max())
    axes[0].set(ylabel="Per 1,000 women a year", ylim=(0, 1.05 * most or 1))
    _key(figure, bars[::-1], _OUTCOMES[::-1])
    return figure


def modern_parts(every_run: Runs) -> list[Part]:
    """For those of the modern rules. Each keeps the colour that it has in the page's other figures."""
    places = [place for place, (_, run) in enumerate(every_run) if run.scenario.rules == "modern"]
    if not places:
        return []
    runs = [every_run[place] for place in places]
    levels = _levels(runs, [colour(place) for place in places])
    parts = [Part("prevalence", "Prevalence and unmet need", "Wives are those aged 15-49.", levels)]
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
