"""What a report and a workbook open with: the policy in words, the user's own figures, and the main numbers.

All is made from a result's record and tables, so that it also serves results that were stored earlier.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import polars as pl

from fertsim.commands.impact.assumptions import GIVEN
from fertsim.commands.impact.goals import modern_share
from fertsim.commands.impact.labels import (
    GOAL_WORDS,
    assumption_label,
    case_label,
    method_share,
    method_word,
    place_label,
    unit_label,
)
from fertsim.commands.impact.ledger import TOTAL
from fertsim.language import (
    ENGLISH,
    current_language,
    marked,
    tr,
    tr_count,
)
from fertsim.output.headings import Record
from fertsim.output.terms import term
from fertsim.wording import about, currency_name, either, labelled, listed, to_figures

# The measures of which less is a benefit, with what each benefit is called and its unit.
BENEFITS = {
    "unintended_pregnancies": (marked("Unintended pregnancies averted"), marked("pregnancies")),
    "births": (marked("Births averted"), marked("births")),
    "abortions": (marked("Abortions averted"), marked("abortions")),
    "maternal_deaths": (marked("Mothers' lives saved"), marked("lives")),
    "child_deaths": (marked("Deaths under 5 averted"), marked("deaths")),
    "life_years_lost": (marked("Life-years lost that are averted"), marked("years, the fatal part of DALYs")),
}
_LATEST = {
    "year": marked("Year of the survey"),
    "tfr": marked("Total fertility"),
    "maternal_mortality": marked("Maternal deaths per 100,000 births"),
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


def translated(record: Record, table: pl.DataFrame) -> pl.DataFrame:
    """Return a table with its cases, places, units and sources in the current language."""
    words: dict[str, Callable[[str], str]] = {
        "case": case_label,
        "place": lambda name: place_label(name, "from_a_table" in record),
        "unit": lambda unit: unit_label(unit, record["currency"]),
        "source": tr,
    }
    return table if current_language() == ENGLISH else reworded(table, words)


def reworded(table: pl.DataFrame, words: Mapping[str, Callable[[str], str]]) -> pl.DataFrame:
    """Replace the text in some of a table's columns. `words` has a function for each."""
    return table.with_columns(
        pl.col(column).replace({code: str(said(code)) for code in table[column].drop_nulls().unique()})
        for column, said in words.items()
        if column in table.columns
    )


def _shares(mix: Mapping[str, float]) -> str:
    return listed(
        method_share(term(name) if name in ("iud", "lam") else method_word(name), share)
        for name, share in mix.items()
    )


def _goal_and_mix(policy: Mapping[str, Any]) -> Iterator[str]:
    year = policy.get("by")
    for key, words in GOAL_WORDS.items():
        if key in policy:
            goal = {"share": 100 * policy[key], "measure": tr(words), "year": year}
            if policy.get("at_least"):
                yield tr("The goal is at least {share:.3g}% {measure} by {year}.", **goal)
            else:
                yield tr("The goal is {share:.3g}% {measure} by {year}.", **goal)
    if ages := policy.get("ages"):
        yield tr("It acts only on women aged {first}-{last}.", first=ages[0], last=ages[1])
    if policy.get("after") == "keep-lead":
        yield tr("Afterwards, use keeps its lead over the base.")
    if mix := policy.get("methods") or policy.get("shares"):
        yield tr("The shares of users by {year} are {mix}.", year=year, mix=_shares(mix))
    if (new := policy.get("new_method")) and year:
        yield tr("A new method, {name}, reaches {share:.0%} of users by {year}.", year=year, **new)
    elif new:
        yield tr("A new method, {name}, reaches {share:.0%} of users.", **new)


def _changes(policy: Mapping[str, Any], currency: str) -> Iterator[str]:
    yield from _goal_and_mix(policy)
    if less := policy.get("less_discontinuation"):
        yield tr("Discontinuation in the first year falls by {share:.0%}.", share=less)
    if more := policy.get("more_postpartum"):
        yield tr("The chance of starting a method after a birth rises by {share:.0%}.", share=more)
    stock_outs = policy.get("stock_out", [])
    for each in [stock_outs] if isinstance(stock_outs, Mapping) else stock_outs:
        yield tr(
            "In {years}, {share:.0%} of visits find no {methods}.",
            years=listed(map(str, each["years"])),
            share=each.get("share", 1),
            methods=either(map(method_word, each["methods"])),
        )
    if years := policy.get("later_marriage"):
        yield tr_count(
            "Unions begin {years:g} year later.", "Unions begin {years:g} years later.", years, years=years
        )
    if policy.get("raise_demand"):
        yield tr("Women come to want fewer children, as far as the goal needs.")
    if inputs := policy.get("set"):
        values = (tr("{key} to {value}", key=key, value=str(value)) for key, value in inputs.items())
        yield tr("It sets {inputs}.", inputs=listed(values))
    if own := policy.get("places"):
        yield tr("It has its own lines for {places}.", places=listed(own))
    if cost := policy.get("fixed_cost"):
        yield tr(
            "It has a fixed cost of {cost} a year, in {currency}.",
            cost=about(cost),
            currency=currency_name(currency),
        )


def policy_in_words(record: Record, case: str) -> str:
    """Say in a few sentences what one policy was."""
    changes = " ".join(_changes(record["policies"][case], record["currency"]))
    words = changes or tr("It has no goal or change of its own, or it was given as a whole scenario.")
    return words if case == "policy" else labelled(case, words)


def own_figures(record: Record, assumptions: pl.DataFrame) -> list[tuple[str, str, str]]:
    """Return the label, the value and the unit of each figure that the user gave."""
    latest: Mapping[str, Any] = next(
        (each["latest"] for each in record["policies"].values() if "latest" in each), {}
    )
    rows: list[tuple[str, str, str]] = [
        (tr(label), to_figures(latest[key], 6, commas=False), "")
        for key, label in _LATEST.items()
        if key in latest
    ]
    for key, label in ("prevalence", tr("Using any method")), ("unmet_need", tr("Unmet need")):
        if key in latest:
            rows.append((label, to_figures(100 * latest[key], 3), tr("% of women in a union")))
    if "methods" in latest:
        rows.append((tr("Method mix"), _shares(latest["methods"]), tr("of users")))
    if "methods" in latest and "prevalence" in latest:
        modern = 100 * latest["prevalence"] * modern_share(latest["methods"])
        rows.append((tr("Using a modern method"), to_figures(modern, 3), tr("% of women in a union")))
    costs: Mapping[str, Any] = next(
        (each["costs"] for each in record["policies"].values() if "costs" in each), {}
    )
    if rate := costs.get("per_dollar"):
        rows.append((tr("Exchange rate to one US$"), to_figures(rate, 6), costs["currency"]))
    if record.get("from_a_table"):
        rows.append(
            (tr("Provinces with their own figures"), str(len(record["places"])), tr("from your table"))
        )
    given = of_the_whole(assumptions).filter(source=GIVEN).select("input", "value", "unit").rows()
    for key, value, unit in given:
        words = unit_label(unit, record["currency"])
        if unit.startswith("share"):  # its translation also begins with that one word
            value, words = 100 * value, f"% {words.partition(' ')[2]}"
        rows.append(
            (assumption_label(key), f"{value:.0f}" if unit == "year" else to_figures(value, 4), words)
        )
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

    currency = currency_name(record["currency"])
    figures = [
        KeyFigure(tr("Users in {year}", year=year), policy["users"], None, None, tr("women")),
        KeyFigure(
            tr("Further users in {year}", year=year), policy["users"] - base["users"], None, None, tr("women")
        ),
        *(change(tr(label), name, tr(unit), -1) for name, (label, unit) in BENEFITS.items() if name in sums),
        KeyFigure(tr("Cost of the whole programme"), sums["cost"]["policy"], None, None, currency),
        change(tr("Extra cost over the base"), "cost", currency),
    ]
    return figures + ([change(tr("Saved on care"), "care_cost", currency, -1)] if "care_cost" in sums else [])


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
            "place": translated(record, after.select("place"))["place"],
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
    return tr(
        "Use is {measure} in {year}, at ages 15-49. Events and costs are summed over {first}-{last}. "
        "Deaths are of mothers, and of children under 5.",
        measure=tr(words),
        year=policy.get("by", record["end"]),
        first=record["start"],
        last=record["end"],
    )
