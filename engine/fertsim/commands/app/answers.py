"""The words and the table of an answer. The page shows all of them as text."""

from fertsim.commands.app.cases import Case
from fertsim.commands.app.charts import MEASURES, label
from fertsim.commands.app.places import LAST_YEAR, Place
from fertsim.wording import number, three_figures

# A policy file's keys, as the page's controls.
_CONTROLS = {
    "with less_discontinuation": "with fewer stops",
    "add raise_demand = true": 'tick "Raise demand"',
    'add after = "keep-lead"': 'tick "Keep the lead"',
    "add at_least = true": "raise the goal",
}


def _rounded(value: float, signed: bool = False) -> str:
    return number(three_figures(value), signed=signed).replace("-", "−")


def _in_the_pages_words(sentence: str) -> str:
    """Replace advice on a policy file's keys with advice on the page's controls."""
    for key, words in _CONTROLS.items():
        sentence = sentence.replace(key, words)
    return sentence


def sentences(case: Case) -> list[str]:
    if case.is_base:
        return ["This is the base. Move a slider to see what a policy would change."]
    return [_in_the_pages_words(each) for each in case.result.headline]


def notes(case: Case) -> list[str]:
    return [_in_the_pages_words(each) for each in case.result.warnings if each not in case.result.headline]


def out_of_reach(case: Case) -> dict[str, str]:
    """Return a message for the prevalence control, by its field's name, if the goal is missed."""
    missed = any(
        each.startswith(("The policy's prevalence is missed", "The policy's goal is missed"))
        for each in case.result.headline
    )
    return {"prevalence": "This goal is not reached. The answer says how far it gets."} if missed else {}


def table(cases: list[Case]) -> list[list[str]]:
    """Return the table of totals, with the headings as its first row.

    A second line in a cell is its interval.
    """
    first = cases[0].result
    policies = [case for case in cases if not case.is_base]
    rows = [[f"{first.record['start']}-{LAST_YEAR}", "Base", *(case.name for case in policies)]]
    for measure in MEASURES:
        row = [label(measure, first), _rounded(first.totals.filter(measure=measure)["base"][0])]
        for case in policies:
            total = case.result.totals.filter(measure=measure).row(0, named=True)
            change, low, high = (_rounded(total[f"difference{end}"], True) for end in ("", "_low", "_high"))
            row.append(f"{change}\n{low} to {high}")
        rows.append(row)
    prices = [
        case.result.cost_effectiveness.filter(averted="unintended_pregnancy")["cost_each"][0]
        for case in policies
    ]
    each = ["" if price is None else "Saves money" if price < 0 else f"{price:,.1f}" for price in prices]
    return rows + [["Cost for each unintended pregnancy averted", "", *each]] if policies else rows


def about_history(place: Place) -> str:
    """Return the caption of the charts of the base's history."""
    if place.fit is not None:
        return "Lines are the model, and points the survey. In the base, its behaviour lasts to 2050."
    about = place.base.get("country")
    borrowed = f" It borrows {', '.join(about['borrowed'])} from its neighbours." if about["borrowed"] else ""
    return (
        "Lines are the model. Points are the figures that it was fitted to: the UN Population Division's "
        "fertility (2024), and a smooth path through the surveys of family planning. Both are projected to "
        f"2050. Over 1970-2019 it misses total fertility by {about['tfr_error']:.2f} children, in "
        f"root mean square.{borrowed}"
    )
