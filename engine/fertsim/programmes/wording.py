"""An impact study's answer in a few sentences, and its notes."""

from dataclasses import replace

import numpy as np
import polars as pl

from fertsim.programmes.policies import MIX, PREVALENCE
from fertsim.programmes.spec import PolicySettings
from fertsim.programmes.study import Outcome, Study, differ
from fertsim.results.wording import listed

_EVENTS = {
    "unintended_pregnancies": "unintended pregnancies",
    "births": "births",
    "abortions": "abortions",
    "maternal_deaths": "maternal deaths",
    "child_deaths": "deaths of children under 5",
}
_MISS = 0.01  # of prevalence. The small pilot's noise is about a quarter of that.
_SHARE_MISS = 0.03
INTERVALS = (
    "Intervals are 95%. They cover simulation noise, and doubt about abortion, desired children, failure, "
    "death rates and costs. They leave out any error in the rules, or in the base's future."
)


def about(value: float) -> str:
    """To three digits, which is more than any interval here supports."""
    value = float(f"{value:.3g}")
    for size, name in (1e9, "billion"), (1e6, "million"):
        if abs(value) >= size:
            return f"{value / size:g} {name}"
    return (
        f"{value:,.0f}"
        if abs(value) >= 100 or not value
        else f"{value:g}"
        if abs(value) >= 1
        else f"{value:.2f}"
    )


def _events(totals: dict[str, dict[str, float]], first: int, last: int) -> list[str]:
    sentences, unclear = list[str](), []
    groups: dict[str, list[str]] = {"averts": [], "adds": []}
    for name, words in _EVENTS.items():
        change, low, high = (totals[name][f"difference{end}"] for end in ("", "_low", "_high"))
        if low <= 0 <= high:
            unclear.append(words)
            continue
        least, most = sorted([abs(low), abs(high)])
        groups["averts" if change < 0 else "adds"].append(
            f"{about(abs(change))} {words} ({about(least)} to {about(most)})"
        )
    for verb, parts in groups.items():
        if parts:
            sentences.append(f"{'It' if sentences else f'From {first} to {last} it'} {verb} {listed(parts)}.")
    return sentences + ([f"It makes no clear change to {listed(unclear)}."] if unclear else [])


def _cost(totals: dict[str, dict[str, float]], each: dict[str, float | None], study: Study) -> str:
    cost, discounted = (totals[name]["difference"] for name in ("cost", "discounted_cost"))
    rate = study.assumed["costs.discount"]
    sentence = f"It {'costs' if cost >= 0 else 'saves'} {about(abs(cost))} in {study.assumed.currency}"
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
    return f"{sentence}. {basis} {listed(prices)}." if prices else f"{sentence}."


def _goal_year(policy: PolicySettings) -> int | None:
    keyed = (key.removeprefix(f"{PREVALENCE}.by_year.") for key in policy.set)
    return policy.by or max(map(int, filter(str.isdigit, keyed)), default=None)


def _change(count: float, more: str, fewer: str, none: str) -> str:
    return f"{about(abs(count))} {more if count > 0 else fewer}" if abs(count) >= 0.5 else none


def headline(study: Study, outcome: Outcome, tables: dict[str, pl.DataFrame]) -> list[str]:
    name, span = outcome.case.name, study.span
    subject = "the policy" if name == "policy" else f'"{name}"'
    totals = {row["measure"]: row for row in tables["totals"].filter(case=name).to_dicts()}
    if not any(row["difference"] for row in totals.values()):
        return [f"In {study.base.name}, {subject} is the same as the base, so it changes nothing."]
    gaps = tables["differences"].filter(case=name, measure="prevalence")
    year = _goal_year(outcome.case.policy) or gaps["year"][gaps["difference"].abs().arg_max() or 0]
    (base, policy), (last_base, last) = (
        [tables["years"].filter(case=case, year=when).row(0, named=True) for case in ("base", name)]
        for when in (year, span.end)
    )
    users, people = policy["users"] - base["users"], last["population"] - last_base["population"]
    prices = dict(tables["cost_effectiveness"].filter(case=name).select("averted", "cost_each").rows())
    return [
        f"In {study.base.name}, with {subject}, {policy['prevalence'] or 0:.1%} of women in a union use a "
        f"method in {year}, against {base['prevalence'] or 0:.1%} in the base: "
        f"{_change(users, 'more', 'fewer', 'no more')} users.",
        *_events(totals, span.start, span.end),
        f"In {span.end} the TFR is {last['tfr']:.2f} children a woman, against {last_base['tfr']:.2f}, and "
        f"the population of {about(last['population'])} is "
        f"{_change(people, 'larger', 'smaller', 'the same')}.",
        _cost(totals, prices, study),
    ]


def _asked_and_reached(study: Study, outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    asked = np.array([outcome.case.scenario.get(PREVALENCE, year) for year in study.span.years])
    return asked, outcome.accounts.totals["prevalence"][-len(asked) :]


def beyond_demand(study: Study, outcome: Outcome, base: Outcome | None = None) -> list[str]:
    """If the case's prevalence is missed by more than noise, and by more than the base's is."""
    case, years, (asked, reached) = outcome.case, study.span.years, _asked_and_reached(study, outcome)
    misses = np.abs(asked - reached) - (np.abs(np.subtract(*_asked_and_reached(study, base))) if base else 0)
    causes = {each.cause for each in case.branch.solution.shortfalls if each.target == "prevalence"}
    worst = int(np.nan_to_num(misses).argmax())
    if not case.pinned or not causes or not misses[worst] > _MISS:
        return []
    whose = {"base": "The base's", "policy": "The policy's"}.get(case.name, f'In "{case.name}",')
    missed = (
        f"{whose} prevalence is missed: it is {reached[worst]:.1%} in {years[worst]}, not {asked[worst]:.1%}"
    )
    if reached[worst] < asked[worst] and "demand" in causes:
        cure = " Lower the goal, keep users longer with less_discontinuation, or add raise_demand = true."
        cure = "" if base is None else " Lower the goal." if case.policy.raise_demand else cure
        return [
            f"{missed}. That is beyond demand, since too few women want to avoid a pregnancy. The figures "
            f"are for what is reached.{cure}"
        ]
    return [
        f"{missed}. Women cannot start or stop so fast, so spread the change over more years. The figures "
        "are for what is reached."
    ]


def overtaken(study: Study, outcome: Outcome) -> list[str]:
    """If the base's prevalence passes the goal, which would explain a policy that adds births."""
    case, span = outcome.case, study.span
    gaps = {
        year: case.scenario.get(PREVALENCE, year) - study.base.get(PREVALENCE, year) for year in span.years
    }
    if not (passed := [year for year, gap in gaps.items() if gap < -_MISS]):
        return []
    whose = "the policy's" if case.name == "policy" else f'that of "{case.name}"'
    return [
        f"The base's own prevalence is above {whose} from {passed[0]}, and reaches "
        f"{study.base.get(PREVALENCE, span.end):.0%} in {span.end}. A goal is held once it is met, so to "
        "stay ahead of the base, give a higher one."
    ]


def notes(study: Study, outcome: Outcome) -> list[str]:
    case, span = outcome.case, study.span
    solution = case.branch.solution
    own_mix = differ(case.scenario, study.base, MIX, span)
    missed = [
        each
        for each in solution.shortfalls
        if own_mix and each.target.startswith("methods.") and abs(each.reached - each.asked) > _SHARE_MISS
    ]
    found = replace(solution, shortfalls=tuple(missed)).notes()
    return [note if case.name == "policy" else f"{case.name}: {note}" for note in found]


def met_already(study: Study, base: Outcome, policy: PolicySettings) -> list[str]:
    """If the base reaches a goal that was sought, so that the cheapest way to it is a cut."""
    if policy.seek is None or policy.by is None:
        return []
    measure, goal = policy.seek.goal
    value = base.accounts.totals[measure][policy.by - study.base.periods[0]]
    if not value <= goal:
        return []
    return [
        f"The base meets this goal already, with {measure} of {about(value)} in {policy.by}. So what follows "
        "is how far the programme could be cut. To improve on it, give a lower goal."
    ]


def choice(name: str, policy: PolicySettings) -> str:
    """What a search for the cheapest way chose."""
    shares = sorted((policy.methods or {}).items(), key=lambda each: -each[1])
    mix = listed([f"{method} {share:.0%}" for method, share in shares if share >= 0.005])
    whose = "" if name == "policy" else f' for "{name}"'
    return f"The cheapest way found{whose} is {policy.prevalence:.1%} prevalence by {policy.by}, with {mix}."
