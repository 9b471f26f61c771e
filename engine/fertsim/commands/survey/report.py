"""The report's section for `fertsim survey`: its rates, its family planning and the estimated inputs."""

import numpy as np
import polars as pl

from fertsim.commands.survey.api import Survey
from fertsim.output.columns import share
from fertsim.output.report.chart import Chart, short
from fertsim.output.report.sections import Part, Section, axis, banded, colour, panels, table_of
from fertsim.output.terms import term
from fertsim.output.text_tables import readable
from fertsim.wording import number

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
    "wait_to_conception": (
        "Wait to conception",
        "Shares of those who stopped a method in order to conceive.",
    ),
    "postpartum_use": ("Use within 12 months of a birth", "After last births 12 to 59 months ago."),
    "birth_planning": ("Planning of births", "When the births of the last five years were wanted."),
    "pregnancy_outcomes": ("Pregnancy outcomes", "In the last five years. Women under-report abortions."),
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


def _use_by_age(prevalence: pl.DataFrame) -> Chart:
    figure, (axes,) = panels()
    lines, labels = [], []
    for k, (status, label) in enumerate(_STATUSES.items()):
        rows = prevalence.filter(group="all", status=status, method="any")[1:]
        if len(rows):
            ages = rows["ages"].str.head(2).cast(int) + 2.5
            lines += axes.plot(ages, 100 * rows["share"].to_numpy(), "o-", markersize=3.5, color=colour(k))
            labels.append(label)
    axes.set(xlabel="Age (years)", ylabel="Using any method (% of women)", ylim=(0, None))
    figure.key(lines, labels)
    return figure


def _stops_by_reason(discontinuation: pl.DataFrame) -> Chart | None:
    rows = discontinuation.filter(group="all", months=12).drop_nulls("any")
    rows = rows.filter(pl.col("episodes") >= 25).sort("episodes")
    if not len(rows):
        return None
    figure, (axes,) = panels()
    names = [f"{short(term(method), 20)} ({count:,})" for method, count in rows["method", "episodes"].rows()]
    left = np.zeros(len(rows))
    bars = []
    for k, reason in enumerate(_REASONS):
        bars.append(axes.barh(names, rows[reason], left=left, color=colour(7 if reason == "other" else k)))
        left = left + rows[reason].to_numpy()
    axes.set(xlabel="Ended within 12 months (% of episodes)", ylabel="Method (episodes)")
    axes.set_xlim(0, max(1.05 * left.max(), 1))
    axes.grid(axis="y", visible=False)
    figure.key(bars, list(_REASONS.values()))
    return figure


def _planning(survey: Survey) -> list[Part]:
    parts = []
    for name, (title, note) in _PLANNING.items():
        if name not in survey.tables:
            continue
        table = getattr(survey, name)
        figure = None
        columns = {}
        if name == "prevalence":
            figure = _use_by_age(table)
            columns = {
                each: share(_STATUSES.get(each) or term(each), unit="% using") for each in table["status"]
            }
            table = table.filter(ages=table["ages"][0]).pivot(
                "status", index=["group", "method"], values="share"
            )
        elif name == "discontinuation":
            figure = _stops_by_reason(table)
            table = table.drop("gross_failure", "episodes_from_start", "weighted_episodes")
        elif name == "discontinuation_reasons":
            table = table.filter(method="all").drop("method")
        parts.append(Part(name, title, note, figure, readable(survey.record, name, table, columns=columns)))
    return parts


def _overall(survey: Survey, table: str, **where: str) -> dict:
    """Return a table's row for all women, or an empty one."""
    if table not in survey.tables:
        return {}
    return next(iter(getattr(survey, table).filter(group="all", **where).to_dicts()), {})


def _summary(survey: Survey) -> list[str]:
    found = []
    main = _overall(survey, "summary")
    if main.get("tfr") is not None:
        error = f" (standard error {main['tfr_se']:.2f})" if main["tfr_se"] is not None else ""
        ages = survey.record.get("tfr_ages", "15-49")
        measure = "total fertility" if ages == "15-49" else f"total fertility at ages {ages}"
        found.append(
            f"Among {number(main['women'])} women, {measure} is {main['tfr']:.2f} children per woman"
            f"{error} in {survey.record['window']}."
        )
    if main.get("prevalence_married") is not None:
        found.append(f"{main['prevalence_married']:.1%} of women in a union use contraception.")
    if (need := _overall(survey, "unmet_need", status="married").get("unmet_need")) is not None:
        found.append(f"{need:.1%} of women in a union have an unmet need for it.")
    if (deaths := _overall(survey, "mortality", measure="under_5").get("rate_per_1000")) is not None:
        found.append(f"Of 1,000 children born, {deaths:.0f} die before age 5.")
    return [" ".join(found) or "The file gives no total fertility. What it does show is below."]


def section(survey: Survey, name: str) -> Section:
    parts = []
    if "asfr" in survey.tables:
        figure, (axes,) = panels()
        groups = survey.asfr.partition_by("group")[:8]
        lines = [
            banded(axes, rows["age"] + 2.5, rows["rate_per_1000"], rows["se"], color=colour(k))
            for k, rows in enumerate(groups)
        ]
        axes.set(xlabel="Age of mother (years)", ylabel=axis("survey.asfr", "rate_per_1000"), ylim=(0, None))
        figure.key(lines, ["All women" if rows["group"][0] == "all" else rows["group"][0] for rows in groups])
        ages = survey.record.get("tfr_ages", "15-49")
        about = f"Rates are for {survey.record['window']}. The TFR is for ages {ages}."
        parts += [
            Part("summary", "Main figures", about, table=table_of(survey, "summary")),
            Part(
                "asfr",
                "Fertility by age",
                "Bands are 95% intervals, by jackknife.",
                figure,
                table_of(survey, "asfr"),
            ),
        ]
    deaths = survey.record.get("mortality_window", "the 60 months before the interview")
    notes = {"mortality": f"Rates are for {deaths}."}
    parts += [
        Part(table, title, notes.get(table, ""), table=table_of(survey, table))
        for table, title in _TITLES.items()
        if table in survey.tables
    ]
    parts += _planning(survey)
    if "inputs" in survey.tables:
        parts.append(Part("inputs", "Inputs for the model", table=table_of(survey, "inputs")))
    return Section(
        f"Survey of {int(survey.record['year'])}: {name}", _summary(survey), parts, survey.warnings
    )
