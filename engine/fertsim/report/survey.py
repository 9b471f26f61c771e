"""A survey's rates and the inputs estimated from it."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from fertsim.report.drawing import Part, banded, colour, legend, panels
from fertsim.survey.analysis import Survey

_TITLES = {
    "mortality": "Child mortality",
    "intervals": "Birth intervals in the last five years",
}
_PLANNING = {
    "prevalence": ("Use of contraception", "Shares of women, at all ages together in the table."),
    "unmet_need": ("Unmet need", "Shares of women. Satisfied is the share of demand that is met."),
    "discontinuation": (
        "Discontinuation",
        "Per 100 episodes of use, 3 to 62 months before the interview. Switches are among the stops.",
    ),
    "discontinuation_reasons": ("Reasons for stopping", "For all methods, in the last five years."),
    "postpartum_use": ("Use within 12 months of a birth", "After last births 12 to 59 months ago."),
    "birth_planning": ("Planning of births", "When the births of the last five years were wanted."),
    "first_sex": ("Age at first sex", "The median, and the shares who had had sex by each exact age."),
    "recent_sex": ("Sex in the last four weeks", "Shares of women."),
    "twins": ("Multiple births", "Per 1,000 deliveries, by the mother's age."),
    "perinatal": ("Perinatal mortality", "Per 1,000 pregnancies of seven months, in the last five years."),
}
_REASONS = {
    "failure": "Failure",
    "wanted_pregnancy": "Wanted a pregnancy",
    "other_fertility": "Other fertility reasons",
    "side_effects": "Side effects, health",
    "better_method": "Wanted a better method",
    "other_method": "Other method reasons",
    "other": "Other",
}
_STATUSES = {"all": "All women", "married": "Married", "active_unmarried": "Unmarried, sexually active"}


def _use_by_age(prevalence: pl.DataFrame) -> Figure:
    figure, (axes,) = panels()
    lines, labels = [], []
    for k, (status, label) in enumerate(_STATUSES.items()):
        rows = prevalence.filter(group="all", status=status, method="any")[1:]
        if len(rows):
            ages = rows["ages"].str.head(2).cast(int) + 2.5
            lines += axes.plot(ages, 100 * rows["share"].to_numpy(), "o-", markersize=3.5, color=colour(k))
            labels.append(label)
    axes.set(xlabel="Age", ylabel="Using any method, per 100 women", ylim=(0, None))
    legend(axes, lines, labels)
    return figure


def _stops_by_reason(discontinuation: pl.DataFrame) -> Figure | None:
    rows = discontinuation.filter(group="all", months=12).drop_nulls("any")
    rows = rows.filter(pl.col("episodes") >= 25).sort("episodes")
    if not len(rows):
        return None
    figure, (axes,) = panels()
    names = [f"{method.replace('_', ' ')} ({count:,})" for method, count in rows["method", "episodes"].rows()]
    left = np.zeros(len(rows))
    for k, (reason, label) in enumerate(_REASONS.items()):
        axes.barh(names, rows[reason], left=left, color=colour(7 if reason == "other" else k), label=label)
        left = left + rows[reason].to_numpy()
    axes.set(xlabel="Ended within 12 months, per 100 episodes", ylabel="Method (episodes)")
    axes.set_xlim(0, max(1.05 * left.max(), 1))
    axes.grid(axis="y", visible=False)
    figure.legend(loc="outside right upper")
    return figure


def _planning(survey: Survey) -> list[Part]:
    parts = []
    for name, (title, note) in _PLANNING.items():
        if name not in survey.tables:
            continue
        table, figure = getattr(survey, name), None
        if name == "prevalence":
            figure = _use_by_age(table)
            table = table.filter(ages=table["ages"][0]).pivot(
                "status", index=["group", "method"], values="share"
            )
        elif name == "discontinuation":
            figure = _stops_by_reason(table)
            table = table.drop("gross_failure", "episodes_from_start", "weighted_episodes")
        elif name == "discontinuation_reasons":
            table = table.filter(method="all").drop("method")
        parts.append(Part(name, title, note, figure, table))
    return parts


def section(survey: Survey) -> tuple[str, list[Part]]:
    parts = []
    if "asfr" in survey.tables:
        figure, (axes,) = panels()
        groups = survey.asfr.partition_by("group")[:8]
        lines = [
            banded(axes, rows["age"] + 2.5, rows["rate_per_1000"], rows["se"], color=colour(k))
            for k, rows in enumerate(groups)
        ]
        axes.set(xlabel="Age of mother", ylabel="Births per 1,000 women a year", ylim=(0, None))
        legend(axes, lines, [rows["group"][0] for rows in groups])
        ages = survey.record.get("tfr_ages", "15-49")
        about = f"Rates are for {survey.record['window']}. The TFR is for ages {ages}."
        parts += [
            Part("summary", "Summary", about, table=survey.summary),
            Part("asfr", "Fertility by age", "Bands are 95% intervals, by jackknife.", figure, survey.asfr),
        ]
    deaths = survey.record.get("mortality_window", "the 60 months before the interview")
    notes = {"mortality": f"Rates are for {deaths}."}
    parts += [
        Part(name, title, notes.get(name, ""), table=getattr(survey, name))
        for name, title in _TITLES.items()
        if name in survey.tables
    ]
    parts += _planning(survey)
    if "inputs" in survey.tables:
        parts.append(Part("inputs", "Inputs for the model", table=survey.inputs))
    parts[0].warnings = survey.warnings
    return f"Survey {survey.record['name']}, {int(survey.record['year'])}", parts
