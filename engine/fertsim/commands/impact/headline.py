"""Writes the answer of an impact study in a few sentences, from its tables."""

import numpy as np
import polars as pl

from fertsim.commands.impact.assumptions import Assumptions
from fertsim.commands.impact.goals import goal_year
from fertsim.commands.impact.ledger import Ledger
from fertsim.commands.impact.policy_paths import Span
from fertsim.commands.impact.spec import Latest, PolicySettings
from fertsim.commands.impact.study import Case, Study
from fertsim.commands.impact.uncertainty import MOST_BASE_DOUBT
from fertsim.model.scenario.country_names import find_country
from fertsim.wording import about, about_whole, listed

_EVENTS = {
    "unintended_pregnancies": "unintended pregnancies",
    "births": "births",
    "abortions": "abortions",
    "maternal_deaths": "maternal deaths",
    "child_deaths": "deaths of children under 5",
}
_OWN_GOALS = {
    "modern_prevalence": "Modern prevalence",
    "prevalence_all": "Prevalence among all women",
    "modern_prevalence_all": "Modern prevalence among all women",
    "demand_satisfied": "The demand satisfied by modern methods",
}
_ONE = {
    "unintended_pregnancies": "unintended pregnancy",
    "births": "birth",
    "abortions": "abortion",
    "maternal_deaths": "maternal death",
    "child_deaths": "death of a child under 5",
}


def intervals(assumed: Assumptions) -> str:
    """Write the sentences on what the intervals cover."""
    doubts = ["abortion", "desired children", "failure", "death rates", "costs"]
    if "uncertain.selection" in assumed:
        doubts[3:3] = ["fecundability", "how strongly users are selected"]
    if "uncertain.prevalence" in assumed:
        doubts.insert(0, "today's prevalence")
    return (
        f"Intervals are 95%. They cover simulation noise, and doubt about {listed(doubts)}. "
        "They leave out any error in the rules, or in the base's future."
    )


def evidence(study: Study, latest: Latest | None, cases: list[Case]) -> list[str]:
    """Write the sentences on the newest survey behind a country's base, and on whether that is too old."""
    fit = study.base.get("country") or {}
    if "uncertain.prevalence" not in study.assumed:
        return []
    if latest is not None and latest.prevalence is not None:
        year = latest.year or study.span.start
        sentence = f"The base follows your survey of {year}."
        if year < fit.get("newest_survey", 0):
            sentence += f" That replaces a newer survey, of {fit['newest_survey']}, so check the year."
    elif "newest_survey" in fit:
        sentence = f"The newest survey of contraceptive use behind the base is of {fit['newest_survey']}."
    else:
        sentence = "No survey of contraceptive use is behind the base, which follows the neighbours."
    if any(study.base_doubt(case) > MOST_BASE_DOUBT for case in cases):
        sentence += (
            f" Today's prevalence may be {196 * study.prevalence_error():.0f} points higher or lower. "
            "That is large beside the policy's change, so the effect is less sure than its intervals say."
        )
    return [sentence]


def subject_of(case: str) -> str:
    """Return what a sentence calls a policy: its name if there are several, and else "the policy"."""
    return "the policy" if case == "policy" else f'"{case}"'


def at_ages(policy: PolicySettings) -> str:
    """Return the words that follow a measure if the policy names ages, like " at ages 15-24"."""
    return f" at ages {policy.ages[0]}-{policy.ages[1]}" if policy.ages else ""


def _events(totals: dict[str, dict[str, float]], first: int, last: int) -> list[str]:
    """Write the sentences on the events that a policy averts, adds, or does not clearly change."""
    sentences: list[str] = []
    unclear = []
    groups: dict[str, list[str]] = {"averts": [], "adds": []}
    for name, words in _EVENTS.items():
        change, low, high = (totals[name][f"difference{end}"] for end in ("", "_low", "_high"))
        if low <= 0 <= high:
            unclear.append(words)
            continue
        least, most = sorted([abs(low), abs(high)])
        number = round(abs(change))
        noun = _ONE[name] if number == 1 else words
        part = f"{about_whole(number)} {noun} ({about_whole(least)} to {about_whole(most)})"
        groups["averts" if change < 0 else "adds"].append(part if number else f"less than one {_ONE[name]}")
    for verb, parts in groups.items():
        if parts:
            sentences.append(f"{'It' if sentences else f'From {first} to {last} it'} {verb} {listed(parts)}.")
    return sentences + ([f"It makes no clear change to {listed(unclear)}."] if unclear else [])


def _cost(totals: dict[str, dict[str, float]], each: dict[str, float | None], assumed: Assumptions) -> str:
    """Write the sentences on a policy's cost. `each` has its cost for each event averted."""
    cost, discounted = (totals[name]["difference"] for name in ("cost", "discounted_cost"))
    rate = assumed["costs.discount"]
    sentence = f"Its {'extra cost' if cost >= 0 else 'saving'} over the base is {about(abs(cost))}"
    sentence += f" in {assumed.currency}"
    sentence += f", or {about(abs(discounted))} discounted at {100 * rate:g}%" if rate else ""
    prices = [
        f"{about(price)} for each {words} averted"
        for name, words in (
            ("unintended_pregnancy", "unintended pregnancy"),
            ("death", "mother's or child's death"),
        )
        if (price := each[name]) and price > 0
    ]
    basis = "With events discounted too, that is" if rate else "That is"
    sentence += f". {basis} {listed(prices)}." if prices else "."
    sentence += f" The whole programme costs {about(totals['cost']['policy'])}."
    if saved := -totals.get("care_cost", {}).get("difference", 0):
        sentence += f" Care for pregnancies costs {about(abs(saved))} {'less' if saved > 0 else 'more'}."
    return sentence


def _change(number: float, more: str, fewer: str, none: str) -> str:
    return f"{about_whole(abs(number))} {more if number > 0 else fewer}" if abs(number) > 0.5 else none


def place_in_words(name: str) -> str:
    """Return a country's name, or else the scenario's in quotes: a survey's is only the name of its file."""
    return name if find_country(name) else f'the scenario "{name}"'


def _users(base: dict[str, float], policy: dict[str, float]) -> str:
    """Write the sentence on the change in users among all women, which may go against wives' prevalence."""
    users = policy["users"] - base["users"]
    sentence = (
        f"Among all women, in a union or not, there are {_change(users, 'more', 'fewer', 'no more')} users."
    )
    outside = policy["users_outside_union"] - base["users_outside_union"]
    if users > outside > 0.5:
        sentence += f" Of these, {about_whole(outside)} are not in a union."
    if abs(users) > 0.5 and users * (policy["prevalence"] - base["prevalence"]) < 0:
        sentence += (
            " The two can move in opposite ways, because the count also has users outside unions, and "
            "changes with the number of women in them."
        )
    return sentence


def _own_goal(policy: PolicySettings, base: dict[str, float], reached: dict[str, float]) -> str:
    """Write a sentence on the goal's own measure, unless that is wives' prevalence."""
    if policy.goal is None or (measure := policy.goal[0]) not in _OWN_GOALS:
        return ""
    return f"{_OWN_GOALS[measure]}{at_ages(policy)} is {reached[measure]:.1%}, against {base[measure]:.1%}. "


def _row(tables: dict[str, pl.DataFrame], case: str, year: int) -> dict[str, float]:
    return tables["years"].filter(case=case, year=year).row(0, named=True)


def _peak(tables: dict[str, pl.DataFrame], case: str) -> str:
    """Write a sentence on the year in which a stock-out raises the TFR most, since the last year hides it."""
    gaps = tables["differences"].filter(case=case, measure="tfr")
    year, gap = gaps.sort("difference").select("year", "difference").row(-1)
    if gap < 0.01:
        return ""
    base, policy = (_row(tables, each, year)["tfr"] for each in ("base", case))
    return f" The TFR is furthest above the base in {year}, at {policy:.2f} against {base:.2f}."


def headline(
    place: str,
    ledger: Ledger,
    settings: PolicySettings,
    tables: dict[str, pl.DataFrame],
    span: Span,
    assumed: Assumptions,
) -> list[str]:
    """Write the answer for one policy: its use, what it averts, fertility and population, and its cost."""
    name = ledger.name
    totals = {row["measure"]: row for row in tables["totals"].filter(case=name).to_dicts()}
    if not any(row["difference"] for row in totals.values()):
        return [f"In {place}, {subject_of(name)} is the same as the base, so it changes nothing."]
    gaps = tables["differences"].filter(case=name, measure="prevalence")
    year = goal_year(settings) or gaps["year"][gaps["difference"].abs().arg_max() or 0]
    base, policy = (
        _row(tables, case, year)
        | {key: float(np.nan_to_num(values[year - span.start])) for key, values in shares.items()}
        for case, shares in zip(("base", name), ledger.at_its_ages, strict=True)
    )
    last_base, last = (_row(tables, case, span.end) for case in ("base", name))
    people = last["population"] - last_base["population"]
    peak = _peak(tables, name) if settings.stock_out else ""
    prices = dict(tables["cost_effectiveness"].filter(case=name).select("averted", "cost_each").rows())
    return [
        f"In {place}, with {subject_of(name)}, {policy['prevalence']:.1%} of women in a union"
        f"{at_ages(settings)} use a method in {year}, against {base['prevalence']:.1%} in the base. "
        f"{_own_goal(settings, base, policy)}{_users(base, policy)}",
        *_events(totals, span.start, span.end),
        f"In {span.end} the TFR is {last['tfr']:.2f} children a woman, against {last_base['tfr']:.2f}, and "
        f"the population of {about_whole(last['population'])} is "
        f"{_change(people, 'larger', 'smaller', 'the same')}.{peak}",
        _cost(totals, prices, assumed),
    ]


def present_use(table: pl.DataFrame) -> list[str]:
    """Write the sentence on what all the base's use averts in the first year, if anyone uses a method."""
    row = table.row(0, named=True)
    if row["unintended_pregnancies_averted"] < 0.5:
        return []
    counts = {
        name: round(row[f"{name}_averted"])
        for name in ("unintended_pregnancies", "abortions", "maternal_deaths")
    }
    events = [
        f"{about_whole(count)} {(_ONE if count == 1 else _EVENTS)[name]}" for name, count in counts.items()
    ]
    return [f"In {row['year']}, the base's {about_whole(row['users'])} users avert {listed(events)}."]


def choice(name: str, policy: PolicySettings) -> str:
    """Write the sentence on the prevalence and the mix that the search for the cheapest way chose."""
    shares = sorted((policy.methods or {}).items(), key=lambda each: -each[1])
    mix = listed([f"{method} {share:.0%}" for method, share in shares if share >= 0.005])
    whose = "" if name == "policy" else f' for "{name}"'
    return f"The cheapest way found{whose} is {policy.prevalence:.1%} prevalence by {policy.by}, with {mix}."
