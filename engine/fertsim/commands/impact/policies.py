"""Makes a scenario from a base and a policy's settings.

`policy_scenario` applies them in turn: a new method, the mix and prevalence, later marriage, and retention.
"""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from fertsim.commands.impact.goals import (
    MIX,
    PREVALENCE,
    modern_share,
    with_modern_goal,
    with_modern_use,
    with_prevalence_goal,
)
from fertsim.commands.impact.policy_paths import (
    Span,
    departing,
    differ,
    straight_paths,
    value_in,
    with_shares,
)
from fertsim.commands.impact.spec import PolicySettings, StockOut
from fertsim.errors import InputError, suggestion
from fertsim.language import tr
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from fertsim.model.scenario.modern_methods import OWN_DISCONTINUATION
from fertsim.model.scenario.paths import ByYear
from fertsim.model.scenario.scenario import Scenario, methods_of, source_of
from fertsim.model.schedules.modern import implied_prevalence, is_given_only_by_age

_FAILURE, _STOPS = "contraception.failure_rates", "contraception.discontinuation"
# Changes that keep women on a method, or bring them to one. Without a goal, prevalence follows them.
RETENTION = (_STOPS, "contraception.switching", "contraception.postpartum")


def _in_every_year(scenario: Scenario, name: str, entries: Mapping[str, float]) -> dict[str, Any]:
    """Return the change that adds entries to an input's table, in every year that lacks them."""
    given = scenario._values.get(name, MODERN_INPUTS[name].default)
    if isinstance(given, ByYear):
        return {name: {"by_year": {year: {**entries, **table} for year, table in given.values.items()}}}
    return {name: {**entries, **given}}


def with_new_method(base: Scenario, policy: PolicySettings) -> Scenario:
    """Add the policy's new method to every year of the base, with no users yet."""
    if (new := policy.new_method) is None:
        return base
    if new.name in methods_of(base) and base.get(f"{_FAILURE}.{new.name}", base.periods[0]) != new.failure:
        raise InputError(
            tr(
                "{source}: new_method: {name} is in the mix already. Give its share under [shares].",
                source=source_of(base),
                name=new.name,
            )
        )
    return base.updated(
        _in_every_year(base, MIX, {new.name: 0.0})
        | _in_every_year(base, _FAILURE, {new.name: new.failure})
        | _in_every_year(base, _STOPS, {new.name: new.discontinuation})
    )


def with_methods(scenario: Scenario, names: list[str]) -> Scenario:
    """Add those of these built-in methods that the scenario lacks, with no users."""
    missing = [name for name in names if name not in methods_of(scenario)]
    return (
        scenario.updated(_in_every_year(scenario, MIX, dict.fromkeys(missing, 0.0))) if missing else scenario
    )


def with_methods_of(scenario: Scenario, others: list[Scenario]) -> Scenario:
    """Add the other scenarios' methods, with no users, so that all the scenarios can share chances."""
    for other in others:
        if missing := [name for name in methods_of(other) if name not in methods_of(scenario)]:
            changes = _in_every_year(scenario, MIX, dict.fromkeys(missing, 0.0))
            for key in _FAILURE, _STOPS:
                own = other.get(key, other.periods[-1])
                changes |= _in_every_year(scenario, key, {name: own[name] for name in missing if name in own})
            scenario = scenario.updated(changes)
    return scenario


def _mix(base: Scenario, policy: PolicySettings, year: int, modern: float | None) -> dict[str, float]:
    """Return the method mix that the policy asks for in its goal's year."""
    mix = dict(policy.methods or base.get(MIX, year))
    if modern is not None and not policy.methods and modern_share(mix):
        mix = with_modern_use(base, year, modern)[1]
    shares = policy.shares | ({policy.new_method.name: policy.new_method.share} if policy.new_method else {})
    return with_shares(mix, shares, f"{source_of(base)}: shares") if shares else mix


def _later_marriage(base: Scenario, span: Span, years: float, by: int | None) -> Scenario:
    """Return the scenario with marriage delayed by so many years, phased in until `by`."""

    def delayed(name: str, year: int) -> Any:
        value = value_in(base, name, year)
        delay = years * span.phase(year, by)
        if name == "marriage.mean_age":
            return min(value + delay, 40)
        ages, shares = np.array([(age, value[age]) for age in sorted(value)]).T
        # Five years before a table's first age, hardly anyone is married.
        earlier = np.interp(ages - delay, [ages[0] - 5, *ages], [0, *shares])
        later = np.where(np.isclose(shares, 1) | (ages >= 50), shares, np.minimum(shares, earlier))
        return dict(zip(ages.tolist(), later.tolist(), strict=True))

    name = next(
        key for key in ("marriage.in_union", "marriage.ever_married", "marriage.mean_age") if base.get(key)
    )
    return departing(base, span, {name: lambda year: delayed(name, year)})


def _retention(base: Scenario, span: Span, policy: PolicySettings) -> Scenario:
    """Apply the policy's `less_discontinuation` and `more_postpartum`."""

    def stops(year: int) -> dict[str, float]:
        # Failure is part of discontinuation, and does not fall.
        failure = value_in(base, _FAILURE, year)
        cut = (policy.less_discontinuation or 0) * span.phase(year, policy.by)
        rates = dict.fromkeys(failure, OWN_DISCONTINUATION) | value_in(base, _STOPS, year)
        return {name: rate - cut * max(rate - failure.get(name, 0), 0) for name, rate in rates.items()}

    def postpartum(year: int) -> float:
        more = (policy.more_postpartum or 0) * span.phase(year, policy.by)
        return min(base.get("contraception.postpartum", year) * (1 + more), 10)

    paths: dict[str, Callable[[int], Any]] = {}
    if policy.less_discontinuation:
        paths[_STOPS] = stops
    if policy.more_postpartum:
        paths["contraception.postpartum"] = postpartum
    return departing(base, span, paths)


def _check_stock_outs(scenario: Scenario, span: Span, stock_outs: list[StockOut]) -> None:
    source = source_of(scenario)
    methods = methods_of(scenario)
    seen = set()
    for stock_out in stock_outs:
        for method, year in product(dict.fromkeys(stock_out.methods), dict.fromkeys(stock_out.years)):
            span.check(year, f"{source}: stock_out.years")
            if method not in methods:
                raise InputError(
                    tr(
                        "{source}: stock_out.methods: nobody uses {method}. {cure}",
                        source=source,
                        method=repr(method),
                        cure=suggestion(method, methods),
                    )
                )
            if (method, year) in seen:
                raise InputError(
                    tr(
                        "{source}: stock_out: {method} runs out twice in {year}. Keep one of them.",
                        source=source,
                        method=method,
                        year=year,
                    )
                )
            seen.add((method, year))


def policy_scenario(
    base: Scenario,
    span: Span,
    policy: PolicySettings,
    modern: float | None = None,
    start: Scenario | None = None,
) -> Scenario:
    """Return the scenario that a policy makes of the base.

    `modern` is a goal for modern prevalence, where the policy's own must first be worked out. `start` is
    what the policy's lines depart from, if that is a whole scenario and not the base.
    """
    start = with_new_method(start or base, policy)
    source = source_of(start)
    if policy.by is not None:
        span.check(policy.by, f"{source}: by")
    modern = policy.modern_prevalence if modern is None else modern
    changes: dict[str, Any] = {}
    if policy.sets_the_mix:
        changes[MIX] = _mix(start, policy, policy.by or span.start, modern)
    if policy.prevalence is not None:
        changes[PREVALENCE] = policy.prevalence
    if policy.raise_demand:
        changes["contraception.raise_demand"] = True
    for name in [*changes, *([PREVALENCE, MIX] if policy.has_modern_goal else [])]:
        if any(key == name or key.startswith(f"{name}.") for key in policy.set):
            raise InputError(
                tr(
                    "{source}: {name} is set twice, by a goal and by its key. Keep one.",
                    source=source,
                    name=name,
                )
            )
    scenario = straight_paths(start, span, changes | policy.set, policy.by)
    if modern is None:
        scenario = with_prevalence_goal(scenario, base, span, policy)
    else:
        scenario = with_modern_goal(scenario, base, span, policy, modern)
    _check_stock_outs(scenario, span, policy.stock_out)
    if policy.later_marriage:
        scenario = _later_marriage(scenario, span, policy.later_marriage, policy.by)
    return _retention(scenario, span, policy)


def following_its_ages(scenario: Scenario, base: Scenario, span: Span, base_follows: bool) -> Scenario:
    """Return a policy's scenario with the prevalence that its age groups imply, unless it has a goal.

    If the base's prevalence follows its own age groups too, any rescaling to a newer survey is kept.
    """
    if differ(scenario, base, PREVALENCE, span):
        return scenario
    own, of_base = implied_prevalence(scenario), implied_prevalence(base)

    def prevalence(year: int) -> float:
        if base_follows and of_base[year]:
            return min(base.get(PREVALENCE, year) * (own[year] / of_base[year]), 1)
        return own[year]

    found = departing(scenario, span, {PREVALENCE: prevalence})
    return found if differ(found, base, PREVALENCE, span) else scenario


def spliced(base: Scenario, span: Span, other: Scenario) -> Scenario:
    """Return a scenario that has the base's inputs until the start year, and the other's from then."""
    base = with_methods_of(base, [other])
    other = with_methods_of(other, [base])
    if is_given_only_by_age(other):  # its prevalence is found later, by `following_its_ages`
        time = {"start": base.periods[0], "end": span.end + 1, "step": 1}
        other = other.updated({"time": time, PREVALENCE: base.get(PREVALENCE)})
    differing = [
        name
        for name in MODERN_INPUTS
        if not name.startswith(("ages.", "past."))
        and any(base.get(name, year) != other.get(name, year) for year in span.years)
    ]
    for name in differing:
        if base.get(name) is None or other.get(name) is None:
            raise InputError(
                tr(
                    "{source}: {name} is in only one of this scenario and the base. Give it to both, "
                    "or to neither.",
                    source=source_of(other),
                    name=name,
                )
            )
    return departing(base, span, {name: partial(value_in, other, name) for name in differing})
