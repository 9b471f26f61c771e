"""The page's tables, as text. The first row has the headings, and a second line in a cell is a remark."""

from typing import Any

import polars as pl

from fertsim.commands.app.cases import Case
from fertsim.commands.app.fields import MEASURES
from fertsim.commands.app.form import Plan
from fertsim.commands.impact.labels import total_label
from fertsim.commands.impact.ledger import TOTAL
from fertsim.commands.impact.summary import by_place, by_place_note, of_the_whole, policy_in_words
from fertsim.language import tr
from fertsim.output.terms import term
from fertsim.wording import about, about_whole, labelled, number, per_cent, three_figures

Table = dict[str, Any]  # its `rows`, and a `note` to go below it
ALL_YEARS = "all"
_COMPARED = ("unintended_pregnancies", "births", "abortions", "maternal_deaths", "child_deaths", "cost")


def _place_shown(plan: Plan, case: Case) -> str:
    assert case.result
    asked = plan.view.get("place", TOTAL)
    return asked if asked in case.result.record.get("places", ()) else TOTAL


def method_rows(plan: Plan, case: Case) -> pl.DataFrame:
    """Return the policy's rows of the table `methods`, for the place that is shown and the methods in use."""
    assert case.result
    rows = case.result.methods.filter(case="policy")
    rows = rows.filter(place=_place_shown(plan, case)) if plan.provinces else rows
    return rows.filter(pl.col("users").max().over("method") >= 0.5)


def methods(plan: Plan, case: Case, currency: str) -> Table:
    """Return users, commodities and costs by method, and the years and places that can be chosen."""
    assert case.result
    years = {str(year): str(year) for year in range(plan.start, plan.end + 1)} | {ALL_YEARS: tr("All years")}
    year = plan.view["year"] if plan.view.get("year") in years else str(plan.by)
    rows = method_rows(plan, case)
    rows = rows if year == ALL_YEARS else rows.filter(year=int(year))
    sums = rows.group_by("method", "unit").agg(pl.col("users", "adopters", "units_to_order", "cost").sum())
    users = tr("User-years") if year == ALL_YEARS else tr("Users")
    cells: list[list[str]] = [
        [
            tr("Method"),
            users,
            tr("Women who start"),
            tr("To order"),
            tr("Cost, {currency}", currency=currency),
        ]
    ]
    for method, unit, using, starting, ordered, cost in sums.sort("users", descending=True).rows():
        order = f"{number(ordered)}\n{tr(unit)}" if unit else ""
        cells.append([term(method), number(using), number(starting), order, number(cost)])
    using, starting, cost = (number(float(sums[name].sum())) for name in ("users", "adopters", "cost"))
    places = {name: name for name in case.result.record.get("places", ())}
    return {
        "rows": [*cells, [tr("Total"), using, starting, "", cost]],
        "note": tr(
            "Orders include wastage and the growth of buffer stock. Costs include services and overheads, "
            "but not the policy's fixed cost."
        ),
        "choices": {
            "year": {"chosen": year, "options": list(years.items())},
            "place": {
                "chosen": _place_shown(plan, case),
                "options": [(TOTAL, tr("All provinces")), *places.items()] if places else [],
            },
        },
    }


def places(case: Case, currency: str) -> Table | None:
    """Return each province's use, benefits and cost, if there are provinces."""
    assert case.result
    record = case.result.record
    if "places" not in record:
        return None
    headings = [tr("Province"), tr("Use in the base"), tr("With the policy"), tr("Further users")]
    headings += [
        tr("Unintended pregnancies averted"),
        tr("Deaths averted"),
        tr("Whole cost, {currency}", currency=currency),
        tr("Extra cost, {currency}", currency=currency),
    ]
    rows = [
        [
            name,
            per_cent(before or 0, 1),
            per_cent(after or 0, 1),
            *(number(three_figures(each)) for each in sums),
        ]
        for name, before, after, *sums in by_place(
            record, case.result.totals, case.result.years, "policy"
        ).rows()
    ]
    rows[-1][0] = tr("Total")
    return {"rows": [headings, *rows], "note": by_place_note(record, "policy")}


def _signed(value: float) -> str:
    return f"{'+' if value >= 0.5 else '−' if value <= -0.5 else ''}{about_whole(abs(value))}"


def _cost_for_each(case: Case) -> str:
    assert case.result
    price = of_the_whole(case.result.cost_effectiveness).filter(averted="unintended_pregnancy")["cost_each"][
        0
    ]
    return "" if price is None else tr("Saves money") if price < 0 else about(price)


def compared(plan: Plan, current: Case, cases: list[Case], currency: str) -> Table:
    """Return the base's totals, and each policy's differences from them."""
    assert current.result

    def use(case: Case, of: str, year: int) -> str:
        return per_cent(case.series(plan.measure, of)[year - plan.start] or 0, 1)

    def change(case: Case, measure: str) -> str:
        low, high = map(_signed, case.interval(measure))
        return f"{_signed(case.change(measure))}\n{tr('{low} to {high}', low=low, high=high)}"

    rows = [[f"{plan.start}-{plan.end}", tr("Base"), *(each.name for each in cases)]]
    for year in sorted({plan.by, plan.end}):
        label: str = tr("{measure}, {year}", measure=tr(MEASURES[plan.measure]), year=year)
        rows.append([label, use(current, "base", year), *(use(each, "policy", year) for each in cases)])
    for name in *_COMPARED, *(["care_cost"] if current.total("care_cost", "base") else []):
        label = total_label(name, current.result.record["currency"])
        rows.append(
            [label, about_whole(current.total(name, "base")), *(change(each, name) for each in cases)]
        )
    if cases:
        label = tr("Discounted cost for each unintended pregnancy averted, {currency}", currency=currency)
        rows.append([label, "", *map(_cost_for_each, cases)])
    note = tr("Each policy's column has its differences from the base, with their 95% intervals.")
    policies = [
        labelled(each.name, policy_in_words(each.result.record, "policy")) for each in cases if each.result
    ]
    return {"rows": rows, "note": "\n".join([note, *policies])}
