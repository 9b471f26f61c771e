"""Simulations, side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fertsim.report.drawing import Part, banded, caption, colour, legend, panels, short, stacked, whole_ticks
from fertsim.report.modern_run import modern_parts
from fertsim.results.noise import NOISE, SE_IS_NOISE
from fertsim.results.result import Result
from fertsim.scenario.advice import crude_rate_basis
from fertsim.scenario.writing import toml_value

Runs = Sequence[tuple[str, Result]]
_BANDS = f"Bands are 95% intervals of {NOISE}."
_INDICES = ("marriage", "contraception", "abortion", "infecundability")


def _dynamic(run: Result) -> bool:
    return run.summary["period"][0] is not None


def _middles(run: Result) -> pl.Series:
    return (run.summary["period"] + run.summary["period_end"]) / 2


def _youngest(runs: Runs) -> int:
    return min(run.asfr["age"][0] for _, run in runs)


def _age_curves(runs: Runs) -> Figure:
    together = not any(_dynamic(run) for _, run in runs)
    figure, axes = panels(1 if together else len(runs), sharey=True)
    lines = []
    for number, (name, run) in enumerate(runs):
        periods = run.asfr.partition_by("period")
        shown = [periods[i] for i in np.unique(np.linspace(0, len(periods) - 1, 7).round().astype(int))]
        panel, shades = axes[0 if together else number], colormaps["viridis"](np.linspace(0, 0.9, len(shown)))
        for rates, shade in zip(shown, shades, strict=True):
            ages, shade = rates["age"] + run.record["ages"] / 2, shade if _dynamic(run) else colour(number)
            lines.append(banded(panel, ages, rates["rate_per_1000"], rates["se"], color=shade))
        panel.set(xlabel="Age of mother", xlim=(_youngest(runs), 50), title="" if together else short(name))
        if _dynamic(run):
            legend(panel, lines[-len(shown) :], [str(rates["period"][0]) for rates in shown])
    axes[0].set(ylabel="Births per 1,000 women a year", ylim=(0, None))
    if together:
        legend(axes[0], lines, [name for name, _ in runs])
    caption(figure, _BANDS)
    return figure


def _tfr(runs: Runs) -> Figure:
    figure, (axes,) = panels()
    lines = [
        banded(axes, _middles(run), run.summary["tfr"], run.summary["tfr_se"], color=colour(number))
        if _dynamic(run)
        else axes.axhline(run.summary["tfr"][0], color=colour(number), linestyle="--")
        for number, (_, run) in enumerate(runs)
    ]
    axes.set(xlabel="Year", ylabel="Children per woman", ylim=(0, None))
    whole_ticks(axes)
    legend(axes, lines, [name for name, _ in runs])
    caption(figure, _BANDS)
    return figure


def _lexis(runs: Runs) -> Figure:
    figure, axes = panels(len(runs), height=3.2, sharey=True)
    top = max(run.asfr["rate_per_1000"].to_numpy().max() for _, run in runs)
    for panel, (name, run) in zip(axes, runs, strict=True):
        rates = run.asfr["rate_per_1000"].to_numpy().reshape(len(run.summary), -1).T
        years = (run.summary["period"][0], run.summary["period_end"][-1]) if _dynamic(run) else (0, 1)
        image = panel.imshow(
            rates,
            origin="lower",
            extent=(years[0], years[1], run.asfr["age"][0], 50),
            aspect="auto",
            vmin=0,
            vmax=top or 1,
            interpolation="nearest",
        )
        panel.set(title=short(name), xlabel="Year" if _dynamic(run) else "Any year")
        whole_ticks(panel, 5)
        panel.tick_params(bottom=_dynamic(run), labelbottom=_dynamic(run))
        panel.grid(False)
    axes[0].set(ylabel="Age of mother", ylim=(_youngest(runs), 50))
    figure.colorbar(image, ax=axes, label="Births per 1,000 women")
    return figure


def _last_to_finish(run: Result, table: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """The cohort that turns 50 as the last period ends, or that period if the table has no cohorts."""
    if not _dynamic(run):
        return table, ""
    if "cohort" not in table.columns:
        period = run.summary["period"][-1]
        return table.filter(period=period), f" (births from {period})"
    cohort = run.summary["period_end"][-1] - 35
    return table.filter(cohort=cohort), f" (15 in {cohort})"


def _parity_and_intervals(runs: Runs) -> tuple[Figure, Figure]:
    (parity, (left,)), (intervals, (right,)) = panels(), panels()
    bars, lines, labels, gap_labels, width = [], [], [], [], 0.8 / len(runs)
    for number, (name, run) in enumerate(runs):
        women, when = _last_to_finish(run, run.parity.filter(pl.col("women") > 0, age=50))
        places = women["parity"] + (number - (len(runs) - 1) / 2) * width
        bars.append(left.bar(places, 100 * women["share"], width, color=colour(number)))
        gaps, gaps_when = _last_to_finish(run, run.intervals)
        lines.append(banded(right, gaps["age"] + 2.5, gaps["mean_months"], gaps["se"], color=colour(number)))
        labels.append(name + when)
        gap_labels.append(name + gaps_when)
    left.set(xlabel="Children ever born by age 50", ylabel="Per cent of women")
    left.xaxis.set_major_locator(MaxNLocator(integer=True))
    left.margins(y=0.1 * len(runs))
    right.set(
        xlabel="Mother's age at the end of the interval", ylabel="Mean months between births", ylim=(0, None)
    )
    legend(left, bars, labels)
    legend(right, lines, gap_labels)
    caption(intervals, _BANDS)
    return parity, intervals


def _indices(runs: Runs) -> Figure:
    figure, axes = panels(len(runs), sharey=True, height=3.2)
    for panel, (name, run) in zip(axes, runs, strict=True):
        values = run.indices.select(_INDICES).to_numpy()
        if len(values) > 1:
            lines = [panel.plot(_middles(run), values[:, k], color=colour(k))[0] for k in range(4)]
            whole_ticks(panel, 5)
            legend(panel, lines, _INDICES)
        else:
            panel.bar_label(panel.bar(range(4), values[0], color=[colour(k) for k in range(4)]), fmt="%.2f")
            panel.set_xticks(range(4), _INDICES, fontsize=8)
        panel.set(title=short(name), ylim=(0, 1.15))
    axes[0].set_ylabel("Index (1 = no effect)")
    return figure


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    return float(f"{value:.4g}") if isinstance(value, float) else value


def inputs_table(runs: Runs) -> pl.DataFrame:
    columns = []
    for _, run in runs:
        given = {
            "women": f"{run.record['women']:,}",
            "seed": str(run.record["seed"]),
            "sampling": run.record.get("sampling", "independent"),
        }
        for section, keys in run.record["scenario"].items():
            for key, value in (
                keys.items() if isinstance(keys, dict) and section != "population" else [("", keys)]
            ):
                value = value.get("by_year", value) if isinstance(value, dict) else value
                text = value if isinstance(value, str) else toml_value(_rounded(value)).replace('"', "")
                given[f"{section}.{key}".rstrip(".")] = text.removeprefix("{ ").removesuffix(" }")
        columns.append(given)
    keys = [key for key in dict.fromkeys(key for column in columns for key in column) if key != "name"]
    values = {
        f"{name} ": [column.get(key, "") for key in keys]
        for (name, _), column in zip(runs, columns, strict=True)
    }
    return pl.DataFrame({"input": keys} | values)


def side_by_side(runs: Runs) -> list[Part]:
    parity, intervals = _parity_and_intervals(runs)
    bases = dict.fromkeys(crude_rate_basis(run.scenario) for _, run in runs)
    over_time = _tfr(runs) if any(_dynamic(run) for _, run in runs) else None
    parts = [
        Part(
            "tfr",
            "Total fertility",
            " ".join([SE_IS_NOISE, *bases]).strip(),
            figure=over_time,
            table=stacked(runs, "summary"),
            warnings=[
                f"{name}: {note}" if len(runs) > 1 else note for name, run in runs for note in run.warnings
            ],
        ),
        *modern_parts(runs),
        Part("asfr", "Fertility by age", "The bands are too thin to see in a large run.", _age_curves(runs)),
        Part("lexis", "Lexis surface", figure=_lexis(runs)),
        Part("parity", "Completed family size", figure=parity),
        Part("intervals", "Birth intervals", figure=intervals),
    ]
    if indexed := [(name, run) for name, run in runs if "indices" in run.tables]:
        note = (
            "Total fertility is total fecundity times the four indices. "
            "The lower an index, the more it restrains fertility."
        )
        table = stacked(indexed, "indices")
        parts.append(Part("indices", "Bongaarts' indices", note, _indices(indexed), table))
    return [*parts, Part("inputs", "Inputs", table=inputs_table(runs))]
