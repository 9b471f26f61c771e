"""Sets the base beside the surveys that it should agree with, so that a user can judge it."""

from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl

import fertsim
from fertsim.commands.app.background import Reply
from fertsim.commands.app.charts import BASE, Chart, line
from fertsim.commands.app.form import Plan
from fertsim.commands.app.places import SurveyFit
from fertsim.commands.impact.first_look import as_studied
from fertsim.language import marked, tr
from fertsim.model.scenario.country import country_notes
from fertsim.options import Progress
from fertsim.wording import number, per_cent, sentences

_WOMEN = 8192
_FIRST_YEAR = 2000  # that is drawn, unless a survey is older
_MEASURES = {
    "prevalence": marked("Any method, women in a union"),
    "unmet_need": marked("Unmet need, women in a union"),
    "tfr": marked("Total fertility rate"),
}
_KINDS = (marked("DHS"), marked("National survey"), marked("Other"))  # and MICS and PMA, in any language
_BY_AGE = {
    "asfr": marked("Births a year per 1,000 women, by age"),
    "prevalence": marked("Women in a union who use a method, by age"),
}


@lru_cache(maxsize=8)
def _history(base: fertsim.Scenario, first: int, last: int) -> pl.DataFrame:
    years = {"time": {"start": first, "end": last + 1, "step": 1}}
    return fertsim.simulate(base.updated(years), women=_WOMEN).summary


def _surveys(plan: Plan) -> list[dict[str, Any]]:
    """Return the country's surveys and the user's own, with the newest first."""
    surveys = [
        each | {"kind": tr(each["kind"]), "own": False}
        for each in plan.place.base.get("country").get("surveys", [])
    ]
    if plan.latest:
        surveys.append(plan.latest | {"kind": tr("Your survey"), "own": True})
    return sorted(surveys, key=lambda each: -each["year"])


def _in_the_base(history: pl.DataFrame, measure: str, survey: dict[str, Any]) -> float:
    """Return the base's figure at the time of a survey. A survey's TFR is of the last three years."""
    date = survey["year"] if survey["year"] % 1 else survey["year"] + 0.5
    dates = date - np.array([0.5, 1.5, 2.5] if measure == "tfr" else [0])
    return float(np.interp(dates, history["period"] + 0.5, history[measure]).mean())


def _table(history: pl.DataFrame, surveys: list[dict[str, Any]]) -> dict[str, Any] | None:
    def cell(survey: dict[str, Any], measure: str) -> str:
        if measure not in survey:
            return ""
        theirs, ours = (
            number(each, 1) if measure == "tfr" else per_cent(each, 1)
            for each in (survey[measure], _in_the_base(history, measure, survey))
        )
        return f"{theirs}\n{tr('base {value}', value=ours)}"

    by_name: dict[str, list[str]] = {}  # a DHS has one entry for use, and another for its TFR
    for each in surveys:
        name = f"{each['kind']}, {int(each['year'])}"
        earlier = by_name.get(name, [""] * len(_MEASURES))
        by_name[name] = [had or cell(each, measure) for had, measure in zip(earlier, _MEASURES, strict=True)]
    rows = [[name, *cells] for name, cells in by_name.items()]
    return {"rows": [[tr("Survey"), *map(tr, _MEASURES.values())], *rows], "note": ""} if rows else None


def _chart(
    history: pl.DataFrame, measure: str, surveys: list[dict[str, Any]], about: dict[str, Any]
) -> Chart:
    lines = [line(tr("Base"), 0, history["period"], history[measure])]
    if measure == "tfr":
        years = history["period"].to_list()
        of_un = {int(year) + 2: each for year, each in about["tfr_targets"].items() if int(year) + 2 in years}
        lines.append(line(tr("United Nations"), BASE, of_un, of_un.values(), kind="points"))
    for own, name in (False, tr("Surveys")), (True, tr("Your survey")):
        if found := [each for each in surveys if measure in each and each["own"] == own]:
            years = [int(each["year"]) - (measure == "tfr") for each in found]
            lines.append(line(name, 1 + own, years, (each[measure] for each in found), kind="survey"))
    return {"about": tr(_MEASURES[measure]), "lines": lines, "share": measure != "tfr", "from_zero": True}


def _of_a_survey(fit: SurveyFit) -> Reply:
    charts = []
    for measure, title in _BY_AGE.items():
        if rows := fit.by_age.get(measure):
            ages, model, survey = zip(*rows, strict=True)
            lines = [
                line(tr("Base"), 0, ages, model),
                line(tr("Your survey"), 2, ages, survey, kind="survey"),
            ]
            charts.append({"about": tr(title), "lines": lines, "share": measure != "asfr", "from_zero": True})
    about = tr("The base is fitted to your survey, and keeps that behaviour in every later year.")
    return {"about": about, "table": None, "charts": charts, "notes": fit.notes}


def evidence(plan: Plan, progress: Progress) -> Reply:
    """Return a few sentences, a table and charts on how well the base agrees with its surveys."""
    if plan.place.survey:
        return _of_a_survey(plan.place.survey)
    surveys = _surveys(plan)
    own_figures = {"plan_years": plan.policy["plan_years"], "latest": plan.latest or None}
    base = as_studied(plan.place.base, own_figures, plan.end, None).base
    history = _history(base, min([_FIRST_YEAR, *(int(each["year"]) - 3 for each in surveys)]), plan.end)
    about = sentences(
        tr("The base is what would happen without your policy."),
        tr("It is fitted to the UN's birth rates and to many surveys, so it can miss any one survey.")
        if surveys
        else "",
        tr('If you have newer figures, enter them under "Your data".'),
        tr("This is the nation's base. Each province follows its own figures in your table.")
        if plan.provinces
        else "",
    )
    return {
        "about": about,
        "table": _table(history, surveys),
        "charts": [_chart(history, name, surveys, base.get("country")) for name in _MEASURES],
        "notes": country_notes(plan.place.base),
    }
