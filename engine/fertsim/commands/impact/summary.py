"""What a report and a workbook open with: the policy in words, the user's own figures, and the main numbers.

All is made from a result's record and tables, so that it also serves results that were stored earlier.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import polars as pl

from fertsim.commands.impact.assumptions import GIVEN
from fertsim.commands.impact.labels import GOAL_WORDS, assumption_label
from fertsim.commands.impact.ledger import TOTAL
from fertsim.output.headings import Record
from fertsim.output.terms import term
from fertsim.wording import about, listed, to_figures

# The measures of which less is a benefit, with what each benefit is called and its unit.
BENEFITS = {
    "unintended_pregnancies": ("Unintended pregnancies averted", "pregnancies"),
    "births": ("Births averted", "births"),
    "abortions": ("Abortions averted", "abortions"),
    "maternal_deaths": ("Mothers' lives saved", "lives"),
    "child_deaths": ("Deaths under 5 averted", "deaths"),
    "life_years_lost": ("Life-years lost that are averted", "years, the fatal part of DALYs"),
}
_LATEST = {
    "year": "Year of the survey",
    "tfr": "Total fertility",
    "maternal_mortality": "Maternal deaths per 100,000 births",
}


class KeyFigure(NamedTuple):
    """One of the few numbers that matter, with the ends of its 95% interval if it has one."""

    label: str
    value: float
    low: float | None
    high: float | None
    unit: str


def of_the_whole(table: pl.DataFrame) -> pl.DataFrame:
    """Return a table's rows for all places together. A study of one place has no others."""
    return table.filter(place=TOTAL).drop("place") if "place" in table.columns else table


def _shares(mix: Mapping[str, float]) -> str:
    return listed(
        f"{term(name) if name in ('iud', 'lam') else name} {share:.0%}" for name, share in mix.items()
    )


def _changes(policy: Mapping[str, Any], currency: str) -> Iterator[str]:
    by = f" by {policy['by']}" if "by" in policy else ""
    for key, words in GOAL_WORDS.items():
        if key in policy:
            least = "at least " if policy.get("at_least") else ""
            yield f"The goal is {least}{100 * policy[key]:.3g}% {words}{by}."
    if ages := policy.get("ages"):
        yield f"It acts only on women aged {ages[0]}-{ages[1]}."
    if policy.get("after") == "keep-lead":
        yield "Afterwards, use keeps its lead over the base."
    if mix := policy.get("methods") or policy.get("shares"):
        yield f"The shares of users{by} are {_shares(mix)}."
    if new := policy.get("new_method"):
        yield f"A new method, {new['name']}, reaches {new['share']:.0%} of users{by}."
    if less := policy.get("less_discontinuation"):
        yield f"Discontinuation in the first year falls by {less:.0%}."
    if more := policy.get("more_postpartum"):
        yield f"The chance of starting a method after a birth rises by {more:.0%}."
    stock_outs = policy.get("stock_out", [])
    for each in [stock_outs] if isinstance(stock_outs, Mapping) else stock_outs:
        when, missing = listed(map(str, each["years"])), " or ".join(each["methods"])
        yield f"In {when}, {each.get('share', 1):.0%} of visits find no {missing}."
    if years := policy.get("later_marriage"):
        yield f"Unions begin {years:g} years later."
    if policy.get("raise_demand"):
        yield "Women come to want fewer children, as far as the goal needs."
    if inputs := policy.get("set"):
        yield f"It sets {listed(f'{key} to {value}' for key, value in inputs.items())}."
    if own := policy.get("places"):
        yield f"It has its own lines for {listed(own)}."
    if cost := policy.get("fixed_cost"):
        yield f"It has a fixed cost of {about(cost)} a year, in {currency}."


def policy_in_words(record: Record, case: str) -> str:
    """Say in a few sentences what one policy was."""
    changes = " ".join(_changes(record["policies"][case], record["currency"]))
    words = changes or "It has no goal or change of its own, or it was given as a whole scenario."
    return words if case == "policy" else f"{case}: {words}"


def own_figures(record: Record, assumptions: pl.DataFrame) -> list[tuple[str, str, str]]:
    """Return the label, the value and the unit of each figure that the user gave."""
    latest: Mapping[str, Any] = next(
        (each["latest"] for each in record["policies"].values() if "latest" in each), {}
    )
    rows = [(label, f"{latest[key]:g}", "") for key, label in _LATEST.items() if key in latest]
    for key, label in ("prevalence", "Using any method"), ("unmet_need", "Unmet need"):
        rows += [(label, f"{100 * latest[key]:.3g}", "% of women in a union")] if key in latest else []
    if "methods" in latest:
        rows.append(("Method mix", _shares(latest["methods"]), "of users"))
    if record.get("from_a_table"):
        rows.append(("Provinces with their own figures", str(len(record["places"])), "from your table"))
    given = of_the_whole(assumptions).filter(source=GIVEN).select("input", "value", "unit").rows()
    for key, value, unit in given:
        if unit.startswith("share"):
            value, unit = 100 * value, unit.replace("share", "%", 1)
        rows.append((assumption_label(key), f"{value:.0f}" if unit == "year" else to_figures(value, 4), unit))
    return rows


def key_figures(record: Record, totals: pl.DataFrame, years: pl.DataFrame, case: str) -> list[KeyFigure]:
    """Return the main numbers of one policy, for all places together. Benefits are positive."""
    sums = {row["measure"]: row for row in of_the_whole(totals).filter(case=case).to_dicts()}
    year = record["policies"][case].get("by", record["end"])
    base, policy = (
        of_the_whole(years).filter(case=each, year=year).row(0, named=True) for each in ("base", case)
    )

    def change(label: str, measure: str, unit: str, sign: int = 1) -> KeyFigure:
        value, *ends = (sign * sums[measure][f"difference{end}"] + 0.0 for end in ("", "_low", "_high"))
        return KeyFigure(label, value, min(ends), max(ends), unit)

    figures = [
        KeyFigure(f"Users in {year}", policy["users"], None, None, "women"),
        KeyFigure(f"Further users in {year}", policy["users"] - base["users"], None, None, "women"),
        *(change(label, name, unit, -1) for name, (label, unit) in BENEFITS.items() if name in sums),
        KeyFigure("Cost of the whole programme", sums["cost"]["policy"], None, None, record["currency"]),
        change("Extra cost over the base", "cost", record["currency"]),
    ]
    return figures + (
        [change("Saved on care", "care_cost", record["currency"], -1)] if "care_cost" in sums else []
    )


def by_place(record: Record, totals: pl.DataFrame, years: pl.DataFrame, case: str) -> pl.DataFrame:
    """Return a row for each place: use in the goal's year, in the base and under the policy, and the sums."""
    policy = record["policies"][case]
    measure = next((key for key in GOAL_WORDS if key in policy), "prevalence")
    at_goal = years.filter(year=policy.get("by", record["end"]))
    before, after = (at_goal.filter(case=each) for each in ("base", case))

    def summed(name: str, column: str = "difference") -> pl.Series:
        return totals.filter(case=case, measure=name)[column]

    return pl.DataFrame(
        {
            "place": after["place"],
            "base_use": before[measure],
            "policy_use": after[measure],
            "further_users": after["users"] - before["users"],
            "pregnancies_averted": 0 - summed("unintended_pregnancies"),
            "deaths_averted": 0 - summed("maternal_deaths") - summed("child_deaths"),
            "whole_cost": summed("cost", "policy"),
            "extra_cost": summed("cost"),
        }
    )


def by_place_note(record: Record, case: str) -> str:
    """Say what the columns of `by_place` measure."""
    policy = record["policies"][case]
    words = next((words for key, words in GOAL_WORDS.items() if key in policy), GOAL_WORDS["prevalence"])
    return (
        f"Use is {words} in {policy.get('by', record['end'])}, at ages 15-49. Events and costs are summed "
        f"over {record['start']}-{record['end']}. Deaths are of mothers, and of children under 5."
    )
