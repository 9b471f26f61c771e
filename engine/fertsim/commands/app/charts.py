"""The numbers of the answer's charts, which `static/charts.js` draws."""

from collections.abc import Iterable
from typing import Any

from fertsim.commands.app.cases import Case
from fertsim.commands.app.fields import MEASURES
from fertsim.commands.app.form import Plan
from fertsim.commands.app.tables import method_rows
from fertsim.commands.impact.summary import of_the_whole
from fertsim.language import marked, tr
from fertsim.output.terms import term

Chart = dict[str, Any]
BASE = -1  # in place of a policy's number, which gives its colour
USE = "use"
LEVELS = {
    USE: marked("Use of contraception"),
    "users": marked("Users"),
    "tfr": marked("Total fertility rate"),
    "population": marked("Population"),
}
# These are differences from the base, summed from the first year.
SUMMED = {
    "unintended_pregnancies": marked("Unintended pregnancies averted"),
    "births": marked("Births averted"),
    "abortions": marked("Abortions averted"),
    "maternal_deaths": marked("Mothers' lives saved"),
    "child_deaths": marked("Deaths under 5 averted"),
    "cost": marked("Extra cost"),
}


def line(
    name: str, colour: int, x: Iterable[float], y: Iterable[float | None], **more: object
) -> dict[str, object]:
    """Return one series. `kind` may be "points", "survey" or "bars", and `low` and `high` give it a band."""
    return {"name": name, "colour": colour, "x": list(x), "y": list(y), **more}


def _summed(case: Case, measure: str, with_band: bool) -> dict[str, object]:
    sign = 1 if measure == "cost" else -1
    sums = sign * (case.series(measure) - case.series(measure, "base")).cum_sum()
    band = {}
    if with_band and case.result:
        rows = of_the_whole(case.result.differences).filter(measure=measure)
        band = {end: (sign * rows[f"cumulative_{end}"]).to_list() for end in ("low", "high")}
    return line(case.name, case.colour, case.series("year"), sums, **band)


def main_chart(plan: Plan, current: Case, cases: list[Case], currency: str) -> Chart:
    """Return the chart that the user chose. Only the current policy has a band, since bands merge."""
    chosen = plan.view.get("chart", USE)
    if chosen in SUMMED:
        about: str = tr("Summed from {year}.", year=plan.start)
        if chosen == "cost":
            about = tr("Summed from {year}, in {currency}.", year=plan.start, currency=currency)
        if not current.is_base:
            about += " " + tr('The band is the 95% interval of "{name}".', name=current.name)
        lines = [_summed(each, chosen, each is current) for each in cases or [current]]
        return {"about": about, "lines": lines, "from_zero": True}
    measure = chosen if chosen in LEVELS and chosen != USE else plan.measure
    years = current.series("year")
    lines = [line(tr("Base"), BASE, years, current.series(measure, "base"))]
    lines += [line(each.name, each.colour, years, each.series(measure)) for each in cases]
    is_share = measure in MEASURES
    return {"about": tr(MEASURES[measure]) if is_share else "", "lines": lines, "share": is_share}


def methods_chart(plan: Plan, case: Case) -> Chart:
    """Return the users of each method in each year, with the commonest method first."""
    by_method = method_rows(plan, case).partition_by("method")
    by_method.sort(key=lambda rows: -rows["users"].sum())
    lines = [
        line(term(rows["method"][0]), number, rows["year"], rows["users"], kind="bars")
        for number, rows in enumerate(by_method)
    ]
    return {"about": tr("Users of each method"), "lines": lines, "from_zero": True}
