"""Writes the answer of an impact study in a few sentences, from its tables."""

import numpy as np
import polars as pl

from fertsim.commands.impact.assumptions import Assumptions
from fertsim.commands.impact.goals import goal_year
from fertsim.commands.impact.labels import method_share, method_word, place_label
from fertsim.commands.impact.ledger import Ledger
from fertsim.commands.impact.policy_paths import Span
from fertsim.commands.impact.spec import Latest, PolicySettings
from fertsim.commands.impact.study import Case, Study
from fertsim.commands.impact.uncertainty import MOST_BASE_DOUBT
from fertsim.language import (
    Message,
    marked,
    tr,
    tr_as,
    tr_count,
)
from fertsim.model.scenario.country_names import find_country
from fertsim.wording import about, about_whole, currency_name, listed, sentences, three_figures

_EVENTS = {
    "unintended_pregnancies": marked("unintended pregnancies"),
    "births": marked("births"),
    "abortions": marked("abortions"),
    "maternal_deaths": marked("maternal deaths"),
    "child_deaths": marked("deaths of children under 5"),
}
_OWN_GOALS = {
    "modern_prevalence": marked("Modern prevalence"),
    "prevalence_all": marked("Prevalence among all women"),
    "modern_prevalence_all": marked("Modern prevalence among all women"),
    "demand_satisfied": marked("The demand satisfied by modern methods"),
}
_LESS_THAN_ONE = {
    "unintended_pregnancies": marked("less than one unintended pregnancy"),
    "births": marked("less than one birth"),
    "abortions": marked("less than one abortion"),
    "maternal_deaths": marked("less than one maternal death"),
    "child_deaths": marked("less than one death of a child under 5"),
}


def _shown(count: float) -> tuple[float, Message]:
    """Return a count as it is rounded for a sentence, which decides its noun's form, and its text."""
    return three_figures(round(abs(count))), about_whole(abs(count))


def _counted(event: str, number: float) -> Message:
    """Write a number of events with its noun."""
    n, count = _shown(number)
    return {
        "unintended_pregnancies": tr_count(
            "{count} unintended pregnancy", "{count} unintended pregnancies", n, count=count
        ),
        "births": tr_count("{count} birth", "{count} births", n, count=count),
        "abortions": tr_count("{count} abortion", "{count} abortions", n, count=count),
        "maternal_deaths": tr_count("{count} maternal death", "{count} maternal deaths", n, count=count),
        "child_deaths": tr_count(
            "{count} death of a child under 5", "{count} deaths of children under 5", n, count=count
        ),
    }[event]


def intervals(assumed: Assumptions) -> str:
    """Write the sentences on what the intervals cover."""
    doubts = [tr("abortion"), tr("desired children"), tr("failure"), tr("death rates"), tr("costs")]
    if "uncertain.selection" in assumed:
        doubts[3:3] = [tr("fecundability"), tr("how strongly users are selected")]
    if "uncertain.prevalence" in assumed:
        doubts.insert(0, tr("today's prevalence"))
    return tr(
        "Intervals are 95%. They cover simulation noise, and doubt about {inputs}. "
        "They leave out any error in the rules, or in the base's future.",
        inputs=listed(doubts),
    )


def evidence(study: Study, latest: Latest | None, cases: list[Case]) -> list[str]:
    """Write the sentences on the newest survey behind a country's base, and on whether that is too old."""
    newest = (study.base.get("country") or {}).get("newest_survey")
    if "uncertain.prevalence" not in study.assumed:
        return []
    if latest is not None and latest.prevalence is not None:
        year = latest.year or study.span.start
        said = [tr("The base follows your survey of {year}.", year=year)]
        if newest and year < newest:
            said.append(tr("That replaces a newer survey, of {year}, so check the year.", year=newest))
    elif newest:
        said = [tr("The newest survey of contraceptive use behind the base is of {year}.", year=newest)]
    else:
        said = [tr("No survey of contraceptive use is behind the base, which follows the neighbours.")]
    if any(study.base_doubt(case) > MOST_BASE_DOUBT for case in cases):
        said.append(
            tr(
                "Today's prevalence may be {points:.0f} points higher or lower. "
                "That is large beside the policy's change, so the effect is less sure than its intervals "
                "say.",
                points=196 * study.prevalence_error(),
            )
        )
    return [sentences(*said)]


def subject_of(case: str) -> str:
    """Return what a sentence calls a policy: its name if there are several, and else "the policy"."""
    return tr("the policy") if case == "policy" else tr_as("policy", '"{name}"', name=case)


def at_ages(what: str, policy: PolicySettings) -> str:
    """Add the ages that a policy names to a measure or a group of women, like "prevalence at ages 15-24"."""
    if not policy.ages:
        return what
    return tr("{what} at ages {first}-{last}", what=what, first=policy.ages[0], last=policy.ages[1])


def _events(totals: dict[str, dict[str, float]], first: int, last: int) -> list[str]:
    """Write the sentences on the events that a policy averts, adds, or does not clearly change."""
    unclear, averted, added = list[str](), list[str](), list[str]()
    for name, words in _EVENTS.items():
        change, low, high = (totals[name][f"difference{end}"] for end in ("", "_low", "_high"))
        if low <= 0 <= high:
            unclear.append(tr(words))
            continue
        least, most = map(about_whole, sorted([abs(low), abs(high)]))
        part = tr("{events} ({least} to {most})", events=_counted(name, change), least=least, most=most)
        (averted if change < 0 else added).append(part if round(change) else tr(_LESS_THAN_ONE[name]))
    said: list[str] = []
    if averted:
        said.append(
            tr("From {first} to {last} it averts {events}.", first=first, last=last, events=listed(averted))
        )
    if added and averted:
        said.append(tr("It adds {events}.", events=listed(added)))
    elif added:
        said.append(
            tr("From {first} to {last} it adds {events}.", first=first, last=last, events=listed(added))
        )
    return said + ([tr("It makes no clear change to {events}.", events=listed(unclear))] if unclear else [])


def _cost(totals: dict[str, dict[str, float]], each: dict[str, float | None], assumed: Assumptions) -> str:
    """Write the sentences on a policy's cost. `each` has its cost for each event averted."""
    cost, discounted = (totals[name]["difference"] for name in ("cost", "discounted_cost"))
    rate = assumed["costs.discount"]
    amount = tr("{cost} in {currency}", cost=about(abs(cost)), currency=currency_name(assumed.currency))
    if rate:
        amount = tr(
            "{amount}, or {discounted} discounted at {rate:g}%",
            amount=amount,
            discounted=about(abs(discounted)),
            rate=100 * rate,
        )
    extra, saving = (
        marked("Its extra cost over the base is {amount}."),
        marked("Its saving over the base is {amount}."),
    )
    said = [tr(extra if cost >= 0 else saving, amount=amount)]
    prices = [
        tr(words, price=about(price))
        for name, words in (
            ("unintended_pregnancy", marked("{price} for each unintended pregnancy averted")),
            ("death", marked("{price} for each mother's or child's death averted")),
        )
        if (price := each[name]) and price > 0
    ]
    if prices and rate:
        said.append(tr("With events discounted too, that is {prices}.", prices=listed(prices)))
    elif prices:
        said.append(tr("That is {prices}.", prices=listed(prices)))
    said.append(tr("The whole programme costs {cost}.", cost=about(totals["cost"]["policy"])))
    care = totals.get("care_cost", {}).get("difference", 0)
    if care < 0:
        said.append(tr("Care for pregnancies costs {amount} less.", amount=about(-care)))
    elif care > 0:
        said.append(tr("Care for pregnancies costs {amount} more.", amount=about(care)))
    return sentences(*said)


def place_in_words(name: str) -> str:
    """Return a country's name, or else the scenario's in quotes: a survey's is only the name of its file."""
    return (
        place_label(name) if find_country(name, in_french=False) else tr('the scenario "{name}"', name=name)
    )


def _change_in_users(users: float) -> str:
    n, count = _shown(users)
    if not n:
        return tr("Among all women, in a union or not, there are no more users.")
    if users > 0:
        return tr_count(
            "Among all women, in a union or not, there is {count} more user.",
            "Among all women, in a union or not, there are {count} more users.",
            n,
            count=count,
        )
    return tr_count(
        "Among all women, in a union or not, there is {count} user fewer.",
        "Among all women, in a union or not, there are {count} fewer users.",
        n,
        count=count,
    )


def _users(base: dict[str, float], policy: dict[str, float]) -> str:
    """Write the sentence on the change in users among all women, which may go against wives' prevalence."""
    users = policy["users"] - base["users"]
    said = [_change_in_users(users)]
    outside = policy["users_outside_union"] - base["users_outside_union"]
    if users > outside > 0.5:
        n, count = _shown(outside)
        said.append(
            tr_count(
                "Of these, {count} is not in a union.",
                "Of these, {count} are not in a union.",
                n,
                count=count,
            )
        )
    if abs(users) > 0.5 and users * (policy["prevalence"] - base["prevalence"]) < 0:
        said.append(
            tr(
                "The two can move in opposite ways, because the count also has users outside unions, and "
                "changes with the number of women in them."
            )
        )
    return sentences(*said)


def _own_goal(policy: PolicySettings, base: dict[str, float], reached: dict[str, float]) -> str:
    """Write a sentence on the goal's own measure, unless that is wives' prevalence."""
    if policy.goal is None or (measure := policy.goal[0]) not in _OWN_GOALS:
        return ""
    return tr(
        "{measure} is {policy:.1%}, against {base:.1%}.",
        measure=at_ages(tr(_OWN_GOALS[measure]), policy),
        policy=reached[measure],
        base=base[measure],
    )


def _last_year(year: int, base: dict[str, float], policy: dict[str, float]) -> str:
    """Write the sentence on fertility and population at the end."""
    people = policy["population"] - base["population"]
    if abs(people) <= 0.5:
        text = marked(
            "In {year} the TFR is {policy:.2f} children a woman, against {base:.2f}, and the population of "
            "{population} is the same."
        )
    elif people > 0:
        text = marked(
            "In {year} the TFR is {policy:.2f} children a woman, against {base:.2f}, and the population of "
            "{population} is {change} larger."
        )
    else:
        text = marked(
            "In {year} the TFR is {policy:.2f} children a woman, against {base:.2f}, and the population of "
            "{population} is {change} smaller."
        )
    sizes = {"population": about_whole(policy["population"]), "change": about_whole(abs(people))}
    return tr(text, year=year, policy=policy["tfr"], base=base["tfr"], **sizes)


def _row(tables: dict[str, pl.DataFrame], case: str, year: int) -> dict[str, float]:
    return tables["years"].filter(case=case, year=year).row(0, named=True)


def _peak(tables: dict[str, pl.DataFrame], case: str) -> str:
    """Write a sentence on the year in which a stock-out raises the TFR most, since the last year hides it."""
    gaps = tables["differences"].filter(case=case, measure="tfr")
    year, gap = gaps.sort("difference").select("year", "difference").row(-1)
    if gap < 0.01:
        return ""
    base, policy = (_row(tables, each, year)["tfr"] for each in ("base", case))
    return tr(
        "The TFR is furthest above the base in {year}, at {policy:.2f} against {base:.2f}.",
        year=year,
        policy=policy,
        base=base,
    )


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
        return [
            tr(
                "In {place}, {subject} is the same as the base, so it changes nothing.",
                place=place,
                subject=subject_of(name),
            )
        ]
    gaps = tables["differences"].filter(case=name, measure="prevalence")
    year = goal_year(settings) or gaps["year"][gaps["difference"].abs().arg_max() or 0]
    base, policy = (
        _row(tables, case, year)
        | {key: float(np.nan_to_num(values[year - span.start])) for key, values in shares.items()}
        for case, shares in zip(("base", name), ledger.at_its_ages, strict=True)
    )
    last_base, last = (_row(tables, case, span.end) for case in ("base", name))
    peak = _peak(tables, name) if settings.stock_out else ""
    prices = dict(tables["cost_effectiveness"].filter(case=name).select("averted", "cost_each").rows())
    use = tr(
        "In {place}, with {subject}, {policy:.1%} of {women} use a method in {year}, "
        "against {base:.1%} in the base.",
        place=place,
        subject=subject_of(name),
        policy=policy["prevalence"],
        women=at_ages(tr("women in a union"), settings),
        year=year,
        base=base["prevalence"],
    )
    return [
        sentences(use, _own_goal(settings, base, policy), _users(base, policy)),
        *_events(totals, span.start, span.end),
        sentences(_last_year(span.end, last_base, last), peak),
        _cost(totals, prices, assumed),
    ]


def present_use(table: pl.DataFrame) -> list[str]:
    """Write the sentence on what all the base's use averts in the first year, if anyone uses a method."""
    row = table.row(0, named=True)
    if row["unintended_pregnancies_averted"] < 0.5:
        return []
    events = [
        _counted(name, row[f"{name}_averted"])
        for name in ("unintended_pregnancies", "abortions", "maternal_deaths")
    ]
    n, count = _shown(row["users"])
    return [
        tr_count(
            "In {year}, the base's {count} user averts {events}.",
            "In {year}, the base's {count} users avert {events}.",
            n,
            year=row["year"],
            count=count,
            events=listed(events),
        )
    ]


def choice(name: str, policy: PolicySettings) -> str:
    """Write the sentence on the prevalence and the mix that the search for the cheapest way chose."""
    shares = sorted((policy.methods or {}).items(), key=lambda each: -each[1])
    mix = listed(method_share(method_word(method), share) for method, share in shares if share >= 0.005)
    if name == "policy":
        text = marked("The cheapest way found is {prevalence:.1%} prevalence by {year}, with {mix}.")
    else:
        text = marked(
            'The cheapest way found for "{name}" is {prevalence:.1%} prevalence by {year}, with {mix}.'
        )
    return tr(text, name=name, prevalence=policy.prevalence, year=policy.by, mix=mix)
