"""What the page shows of a plan: a few large figures, the sentences, and the base's values for the controls.

The page shows all of it as text.
"""

import re
from typing import Any

from fertsim.commands.app import charts, tables
from fertsim.commands.app.background import Reply
from fertsim.commands.app.cases import Case, base_of, cases_of, policies
from fertsim.commands.app.fields import FIELDS, MEASURES, MIXED
from fertsim.commands.app.form import Plan
from fertsim.commands.impact.assumptions import PRICES_OF, Assumptions, assumptions
from fertsim.commands.impact.goals import MIX
from fertsim.commands.impact.spec import FOR_EVERY_PLACE, Costs
from fertsim.language import tr
from fertsim.model.scenario.country_names import country_name
from fertsim.options import Progress
from fertsim.output.terms import term
from fertsim.wording import about, about_whole, currency_name, labelled, per_cent, to_figures

Figure = tuple[str, str, str]  # a label, a value and a remark
_FAR_FROM_USUAL = 20  # times a price


def _in_the_pages_words(sentence: str) -> str:
    """Replace advice on a policy file's keys with advice on the page's controls."""
    controls = {
        tr("with less_discontinuation"): tr("with less discontinuation"),
        tr("add raise_demand = true"): tr('tick "Raise demand"'),
        tr('add after = "keep-lead"'): tr('tick "Keep the lead"'),
        tr("add at_least = true"): tr("raise the goal"),
        tr("under [places.NAME]"): tr('in the column "goal" of your table'),
    }
    for key, words in controls.items():
        sentence = sentence.replace(key, words)
    return re.sub(
        r"shares = \{ (\w+) = ([\d.]+) \}",
        lambda found: f"{term(found[1])} {per_cent(float(found[2]))}",
        sentence,
    )


def _sentences(case: Case) -> dict[str, list[str]]:
    """Return the cautions that must be seen at once, the rest of the answer, and its notes."""
    if case.result is None:
        return {"cautions": [], "sentences": [], "notes": []}
    record, said = case.result.record, list(map(_in_the_pages_words, case.result.headline))
    cautions = [said[number] for number in record["cautions"]]
    notes = [each for each in map(_in_the_pages_words, case.result.warnings) if each not in said]
    return {
        "cautions": cautions,
        "sentences": [each for each in said if each not in cautions] + [record["intervals"]],
        "notes": notes,
    }


def _change(case: Case, measure: str, fewer: str, more: str) -> Figure:
    """Return a policy's change in a measure, summed over the years. The labels are for each direction."""
    change = case.change(measure)
    if case.result is None:
        return fewer if change <= 0 else more, about_whole(abs(change)), ""
    sign = -1 if change <= 0 else 1
    low, high = sorted(sign * each for each in case.interval(measure))
    ends = tr("{low} to {high}", low=about_whole(low), high=about_whole(high))
    return fewer if change <= 0 else more, about_whole(abs(change)), ends


def _figures(plan: Plan, case: Case, currency: str) -> list[Figure]:
    def at_goal(measure: str, of: str = "policy") -> float:
        return case.series(measure, of)[plan.by - plan.start] or 0.0

    def summed(measure: str) -> str:
        return about_whole(case.total(measure))

    use = tr("{measure}, {year}", measure=tr(MEASURES[plan.measure]), year=plan.by)
    if case.is_base:
        years = tr("From {first} to {last}", first=plan.start, last=plan.end)
        return [
            (use, per_cent(at_goal(plan.measure), 1), ""),
            (tr("Users in {year}", year=plan.by), about_whole(at_goal("users")), ""),
            (tr("Unintended pregnancies"), summed("unintended_pregnancies"), years),
            (tr("Cost, {currency}", currency=currency), summed("cost"), years),
        ]
    users, base = at_goal("users") - at_goal("users", "base"), per_cent(at_goal(plan.measure, "base"), 1)
    label, extra, ends = _change(
        case,
        "cost",
        tr("Saving, {currency}", currency=currency),
        tr("Extra cost, {currency}", currency=currency),
    )
    more_users = f"{'+' if users >= 0 else '−'}{about_whole(abs(users))}"
    return [
        (
            use,
            per_cent(at_goal(plan.measure), 1),
            f"{labelled(tr('Base'), base)}\n{labelled(tr('Users'), more_users)}",
        ),
        _change(
            case,
            "unintended_pregnancies",
            tr("Unintended pregnancies averted"),
            tr("Unintended pregnancies added"),
        ),
        _change(case, "maternal_deaths", tr("Mothers' lives saved"), tr("Maternal deaths added")),
        (label, extra, f"{ends}\n{labelled(tr('Whole programme'), about(case.total('cost')))}"),
    ]


def _built_in(plan: Plan) -> Assumptions:
    """Return the figures that hold where the user gives none, in the user's currency."""
    money = {key: each for key, each in plan.costs.items() if key not in ("methods", "care")}
    return assumptions(MIXED, Costs(**money), {}, {}, "costs")


def _on_the_inputs(plan: Plan, built_in: Assumptions) -> list[str]:
    """Return cautions on figures that are not used, that look mistyped, or that have a surprising effect."""
    found: list[str] = []
    if plan.provinces and plan.latest.keys() - FOR_EVERY_PLACE:
        found.append(
            tr("The provinces follow your table. Of your national survey, only maternal deaths are used.")
        )
    for method, figures in plan.costs.get("methods", {}).items():
        price, usual = figures.get("price"), built_in.of_method(method, "price")
        if price and not usual / _FAR_FROM_USUAL < price < usual * _FAR_FROM_USUAL:
            text = tr(
                "Check your price of {price}. The built-in one is {usual}.",
                price=about(price),
                usual=about(usual),
            )
            found.append(labelled(term(method), text))
    if plan.policy.get("raise_demand"):
        found.append(
            tr(
                "When women want fewer children, more of their pregnancies are unintended. "
                "So judge this policy by the births averted."
            )
        )
    return found


def _of_the_base(plan: Plan, case: Case) -> dict[str, dict[str, float]]:
    """Return each slider's value in the base, and the value to show until it is moved, in per cent."""
    given = plan.shared.get("latest", {}).get("methods") or base_of(plan).get(MIX, plan.by)
    mix = {name: share / sum(given.values()) for name, share in given.items()}  # they are rounded
    moved = plan.policy.get("shares", {})
    room = (1 - sum(moved.values())) / (sum(each for name, each in mix.items() if name not in moved) or 1)
    goal = {"goal": 100 * (case.series(plan.measure, "base")[plan.by - plan.start] or 0)}
    shares = {f"shares.{name}": 100 * mix.get(name, 0) for name in MIXED}
    return {"base": goal | shares, "shown": goal | {name: room * each for name, each in shares.items()}}


def _title(plan: Plan) -> str:
    name: str = country_name(plan.place.code)
    if plan.place.survey:
        name = tr("{country}, from your survey", country=name)
    elif plan.provinces:
        name = tr("{country}, by province", country=name)
    return f"{name}, {plan.start}-{plan.end}"


def answer(plan: Plan, progress: Progress | None) -> Reply:
    """Return all that the page shows. Without `progress`, give only what takes a moment to work out."""
    found, built_in = cases_of(plan, progress), _built_in(plan)
    currency = currency_name(built_in.currency)
    defaults = {
        name: to_figures(built_in[name] * (100 if field.unit == "%" else 1), 3)
        for name, field in FIELDS.items()
        if name in built_in and not field.is_year
    }
    reply: dict[str, Any] = {
        "title": _title(plan),
        "final": len(found) == len(policies(plan)) and all(each.result for each in found),
        "defaults": {"end": str(plan.end), "costs.price_year": str(PRICES_OF), "fixed_cost": "0"} | defaults,
    }
    case = next((each for each in found if each.settings == plan.policy), None)
    if case is None:
        return reply
    shown = [each for each in found if not each.is_base]
    reply |= _sentences(case) | _of_the_base(plan, case)
    reply["cautions"] += _on_the_inputs(plan, built_in)
    reply |= {
        "is_base": case.is_base,
        "figures": _figures(plan, case, currency),
        "chart": charts.main_chart(plan, case, shown, currency),
    }
    if reply["final"]:
        reply |= {
            "methods_chart": charts.methods_chart(plan, case),
            "methods": tables.methods(plan, case, currency),
            "places": tables.places(case, currency),
            "compared": tables.compared(plan, case, shown, currency),
        }
    return reply
