"""The report of one or more simulations, side by side.

The figures here are drawn under either set of rules. `modern_report` has those on contraception, and
`summary` has the sentences.
"""

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from fertsim.commands.run.modern_report import middles, modern_parts, prevalence_parts
from fertsim.commands.run.result import Result
from fertsim.commands.run.summary import Runs, input_parts, summary
from fertsim.model.scenario.advice import crude_rate_basis
from fertsim.output.columns import NOISE
from fertsim.output.report.chart import Chart, short
from fertsim.output.report.differences import differences
from fertsim.output.report.sections import (
    Part,
    Section,
    axis,
    banded,
    colour,
    joint_title,
    notes_of,
    panels,
    stacked,
    whole_ticks,
)
from fertsim.output.terms import term, years

_BANDS = f"Bands are 95% intervals of {NOISE}."
_DIFFERING = (
    "tfr",
    "crude_birth_rate",
    "mean_age_at_childbearing",
    "prevalence",
    "unmet_need",
    "unintended_share",
)
_NO_ERRORS = (
    "Runs with one seed share their random numbers, so their standard errors do not give that of a "
    "difference. An experiment does."
)
_INDICES = ("marriage", "contraception", "abortion", "infecundability")


def _dynamic(run: Result) -> bool:
    return run.summary["period"][0] is not None


def _youngest(runs: Runs) -> int:
    return min(run.asfr["age"][0] for _, run in runs)


def _age_curves(runs: Runs) -> Chart:
    """Draw fertility by age. Static runs share one panel, and a dynamic run shows up to seven periods."""
    together = not any(_dynamic(run) for _, run in runs)
    figure, axes = panels(1 if together else len(runs), sharey=True)
    lines = []
    for number, (name, run) in enumerate(runs):
        periods = run.asfr.partition_by("period")
        places = np.linspace(0, len(periods) - 1, 7).round().astype(int)
        if (present := run._present()) is not None and present not in places:
            places[1 + np.abs(places[1:-1] - present).argmin()] = present
        shown = [periods[place] for place in np.unique(places)]
        panel = axes[0 if together else number]
        shades = colormaps["viridis"](np.linspace(0, 0.9, len(shown)))
        for rates, shade in zip(shown, shades, strict=True):
            ages = rates["age"] + run.record["ages"] / 2
            shade = shade if _dynamic(run) else colour(number)
            lines.append(banded(panel, ages, rates["rate_per_1000"], rates["se"], color=shade))
        panel.set(
            xlabel="Age of mother (years)", xlim=(_youngest(runs), 50), title="" if together else short(name)
        )
        if _dynamic(run):
            starts = [rates["period"][0] for rates in shown]
            figure.key(
                lines[-len(shown) :], [years(each, each + run.scenario.step) for each in starts], panel
            )
    axes[0].set(ylabel=axis("run.asfr", "rate_per_1000"), ylim=(0, None))
    if together:
        figure.key(lines, [name for name, _ in runs])
    figure.caption(_BANDS)
    return figure


def _tfr(runs: Runs) -> Chart:
    figure, (axes,) = panels()
    lines = [
        banded(axes, middles(run), run.summary["tfr"], run.summary["tfr_se"], color=colour(number))
        if _dynamic(run)
        else axes.axhline(run.summary["tfr"][0], color=colour(number), linestyle="--")
        for number, (_, run) in enumerate(runs)
    ]
    axes.set(xlabel="Year", ylabel=axis("run.summary", "tfr"), ylim=(0, None))
    whole_ticks(axes)
    figure.key(lines, [name for name, _ in runs])
    figure.caption(_BANDS)
    return figure


def _lexis(runs: Runs) -> Chart:
    """Draw fertility by year and age as a coloured surface."""
    figure, axes = panels(len(runs), height=3.2, sharey=True)
    top = max(run.asfr["rate_per_1000"].to_numpy().max() for _, run in runs)
    for panel, (name, run) in zip(axes, runs, strict=True):
        rates = run.asfr["rate_per_1000"].to_numpy().reshape(len(run.summary), -1).T
        span = (run.summary["period"][0], run.summary["period_end"][-1]) if _dynamic(run) else (0, 1)
        image = panel.imshow(
            rates,
            origin="lower",
            extent=(span[0], span[1], run.asfr["age"][0], 50),
            aspect="auto",
            vmin=0,
            vmax=top or 1,
            interpolation="nearest",
        )
        panel.set(title=short(name), xlabel="Year" if _dynamic(run) else "Any year")
        whole_ticks(panel, 5)
        panel.tick_params(bottom=_dynamic(run), labelbottom=_dynamic(run))
        panel.grid(False)
    axes[0].set(ylabel="Age of mother (years)", ylim=(_youngest(runs), 50))
    figure.colorbar(image, ax=axes, label=axis("run.asfr", "rate_per_1000"))
    return figure


def _finishing(run: Result, table: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """Return the rows of the cohort that turns 50 as the leading period ends, and words for its label.

    That is today's period, or else the last. A table without cohorts gives the period itself.
    """
    if not _dynamic(run):
        return table, ""
    row = run._leading()
    if "cohort" not in table.columns:
        return table.filter(period=row["period"]), f" (births in {years(row['period'], row['period_end'])})"
    cohort = row["period_end"] - 35
    return table.filter(cohort=cohort), f" (women aged 15 in {cohort})"


def _parity_and_intervals(runs: Runs) -> tuple[Chart, Chart]:
    (parity, (left,)) = panels()
    (intervals, (right,)) = panels()
    bars = []
    lines = []
    labels = []
    gap_labels = []
    width = 0.8 / len(runs)
    for number, (name, run) in enumerate(runs):
        women, when = _finishing(run, run.parity.filter(pl.col("women") > 0, age=50))
        places = women["parity"] + (number - (len(runs) - 1) / 2) * width
        bars.append(left.bar(places, 100 * women["share"], width, color=colour(number)))
        gaps, gaps_when = _finishing(run, run.intervals)
        lines.append(banded(right, gaps["age"] + 2.5, gaps["mean_months"], gaps["se"], color=colour(number)))
        labels.append(name + when)
        gap_labels.append(name + gaps_when)
    left.set(xlabel="Children ever born by age 50", ylabel=axis("run.parity", "share"))
    left.xaxis.set_major_locator(MaxNLocator(integer=True))
    right.set(
        xlabel="Mother's age at the end of the interval (years)",
        ylabel=axis("run.intervals", "mean_months"),
        ylim=(0, None),
    )
    parity.key(bars, labels)
    intervals.key(lines, gap_labels)
    intervals.caption(_BANDS)
    return parity, intervals


def _indices(runs: Runs) -> Chart:
    figure, axes = panels(len(runs), sharey=True, height=3)
    for panel, (name, run) in zip(axes, runs, strict=True):
        values = run.indices.select(_INDICES).to_numpy()
        if len(values) > 1:
            for k in range(4):
                panel.plot(middles(run), values[:, k], color=colour(k))
            whole_ticks(panel, 5)
            panel.set_xlabel("Year")
        else:
            panel.bar_label(panel.bar(range(4), values[0], color=[colour(k) for k in range(4)]), fmt="%.2f")
            panel.set_xticks([])
        panel.set(title=short(name), ylim=(0, 1.15))
    axes[0].set_ylabel("Index (1 is no effect)")
    figure.key([Patch(color=colour(k)) for k in range(4)], [term(name) for name in _INDICES])
    return figure


def side_by_side(runs: Runs) -> Section:
    """Return the section of a report that shows these runs together."""
    parity, intervals = _parity_and_intervals(runs)
    bases = dict.fromkeys(crude_rate_basis(run.scenario) for _, run in runs)
    over_time = _tfr(runs) if any(_dynamic(run) for _, run in runs) else None
    parts = [
        Part(
            "tfr",
            "Total fertility",
            " ".join(bases).strip(),
            figure=over_time,
            table=stacked(runs, "summary"),
        ),
        *differences(runs, _DIFFERING, _NO_ERRORS),
        *prevalence_parts(runs),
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
    return Section(joint_title(runs, "runs"), summary(runs), parts + input_parts(runs), notes_of(runs))
