"""Goals that cannot be set directly, and are found by repeated runs.

There are three: use among all women, a share of demand satisfied, and the cheapest way to a level of
fertility or of need.
"""

from dataclasses import replace

import numpy as np

from fertsim.commands.impact.accounts import Accounts
from fertsim.commands.impact.goals import MIX, PREVALENCE, use_in
from fertsim.commands.impact.policies import policy_scenario
from fertsim.commands.impact.spec import PolicySettings, Seek
from fertsim.commands.impact.study import Case, Study
from fertsim.errors import InputError, suggestion
from fertsim.language import (
    tr,
)
from fertsim.model.scenario.modern_methods import PERMANENT, TRADITIONAL
from fertsim.model.scenario.scenario import Scenario, methods_of, source_of
from fertsim.parallel import in_order

_ROUNDS = 4
_CLOSE_ENOUGH, _USUAL_WOMEN = 0.002, 8192  # of a share, in a run of so many women. It is about the noise.
_STEP = 0.05  # of prevalence, for one method at a time
_MOST_NEED_MET = 0.7  # the rest are pregnant, or between methods
_MOST_GROWTH, _MOST_PERMANENT_GROWTH = 0.15, 0.05  # of a share


def _counted(study: Study, start: Scenario, policy: PolicySettings, modern: float | None = None) -> Accounts:
    """Simulate a trial policy, and return its accounts. Shares of wives are among those of its ages."""
    case = study.case("", policy_scenario(study.base_for(policy), study.span, policy, modern, start), policy)
    counted = study.counted(case)
    return replace(counted, totals=study.measures(case, counted, policy))


def _among_all(wives: np.ndarray, shares: dict[str, float], measure: str) -> np.ndarray:
    """Guess use among all women from that of wives. The odds outside unions rise as those of wives do."""
    in_union = shares["women_in_union"] / (shares["women"] or 1)
    now, of_all = shares[measure.removesuffix("_all")], shares[measure]
    others = (of_all - in_union * now) / max(1 - in_union, 1e-9)
    others, now = np.clip([others, now], 1e-6, 1 - 1e-6)
    wives = np.clip(wives, 1e-6, 1 - 1e-6)
    odds = others / (1 - others) * wives / (1 - wives) * (1 - now) / now
    return in_union * wives + (1 - in_union) * odds / (1 + odds)


def reaching_all_women(study: Study, base: Case, name: str, start: Scenario, policy: PolicySettings) -> Case:
    """Simulate a policy whose goal is among all women. It finds the goal among wives that gives it."""
    assert policy.goal is not None and policy.by is not None
    measure, goal = policy.goal
    year = study.span.check(policy.by, f"{source_of(start)}: by") - start.periods[0]
    own_base, modern = study.base_for(policy), policy.has_modern_goal

    def reached(case: Case) -> dict[str, float]:
        totals = study.measures(case, study.counted(case), policy)
        return {key: float(np.nan_to_num(values[year])) for key, values in totals.items()}

    def with_goal(wives: float) -> Case:
        settings = policy if modern else policy.model_copy(update={"prevalence": wives})
        return study.case(
            name, policy_scenario(own_base, study.span, settings, wives if modern else None, start), policy
        )

    shares, of_base = reached(base), use_in(own_base, policy.by, modern=modern)
    if shares[measure] > goal - _CLOSE_ENOUGH / 20 and (
        policy.at_least or shares[measure] < goal + _CLOSE_ENOUGH / 20
    ):
        return with_goal(of_base)
    trials = np.linspace(0, 1, 501)
    guesses = _among_all(trials, shares, measure)
    aim, last_miss = goal, np.inf
    for _ in range(_ROUNDS):
        case = with_goal(round(float(np.interp(aim, guesses, trials)), 4))
        miss = goal - reached(case)[measure]
        if abs(miss) < _CLOSE_ENOUGH * (_USUAL_WOMEN / study.women) ** 0.5 or abs(miss) > 0.7 * abs(
            last_miss
        ):
            break
        aim, last_miss = aim + miss, miss
    return case


def modern_prevalence_for(study: Study, start: Scenario, policy: PolicySettings) -> float:
    """Find the modern prevalence that satisfies the policy's share of demand, which grows with use."""
    assert policy.by is not None and policy.demand_satisfied is not None
    year = study.span.check(policy.by, f"{source_of(start)}: by") - start.periods[0]
    if policy.demand_satisfied == 0:
        return 0.0
    totals = _counted(study, start, policy).totals
    miss = policy.demand_satisfied - totals["demand_satisfied"][year]
    modern = float(np.nan_to_num(totals["modern_prevalence"][year]))
    if policy.at_least and miss <= 0:
        return min(modern, use_in(study.base_for(policy), policy.by, modern=True))
    for _ in range(_ROUNDS):
        demand = totals["prevalence"][year] + totals["unmet_need"][year]
        modern = float(np.clip(modern + np.nan_to_num(miss * demand), 0, 1))
        totals = _counted(study, start, policy, modern).totals
        last_miss, miss = miss, policy.demand_satisfied - totals["demand_satisfied"][year]
        beyond_reach = miss > 0.7 * last_miss > 0 or modern == 1
        if abs(miss) < 0.002 or beyond_reach:
            break
    return modern


def _limits(
    seek: Seek, methods: tuple[str, ...], use: np.ndarray, source: str
) -> tuple[np.ndarray, list[tuple[float, float | None]]]:
    """Return the limits on the mix, for a linear programme in each method's prevalence x.

    The first is a matrix A, where A x <= 0 keeps every share in its range. The second has the bounds of x.
    """
    for name, (low, high) in seek.shares.items():
        if name not in methods or low > high:
            cure = suggestion(name, methods) if name not in methods else tr("Give the least share first.")
            raise InputError(
                tr("{source}: seek.shares.{name} will not do. {cure}", source=source, name=name, cure=cure)
            )
    rows = []
    bounds: list[tuple[float, float | None]] = []
    for own, name, now in zip(np.eye(len(methods)), methods, use, strict=True):
        if name not in seek.shares and (name in TRADITIONAL or not now):
            bounds.append((now, now))  # a programme does not promote these, or bring in a method unasked
            continue
        share = now / use.sum()
        lasting = name in PERMANENT
        usual = (0, share + _MOST_PERMANENT_GROWTH) if lasting else (share / 2, share + _MOST_GROWTH)
        low, high = seek.shares.get(name, usual)
        rows += [low - own, own - high]
        bounds.append((now if lasting and name not in seek.shares else 0, None))
    return np.reshape(rows, (-1, len(methods))), bounds


def cheapest(study: Study, base: Scenario, policy: PolicySettings) -> PolicySettings:
    """Return the policy with the cheapest prevalence and mix that meet its goal, in place of `seek`.

    A run with more users of each method gives that method's effect and cost. A linear programme then chooses,
    and is corrected by a run of its choice.
    """
    from scipy.optimize import linprog

    seek = policy.seek
    source = source_of(base)
    methods = methods_of(study.base)
    assert seek is not None and policy.by is not None
    measure, goal = seek.goal
    year = study.span.check(policy.by, f"{source}: by") - base.periods[0]
    discounts = (1 + study.assumed["costs.discount"]) ** -np.arange(len(base.periods), dtype=float)
    without = policy.model_copy(update={"seek": None})
    reference = policy_scenario(study.base, study.span, without, start=base)
    mix = reference.get(MIX, policy.by)
    weights = np.array([mix.get(name, 0) for name in methods])
    use = reference.get(PREVALENCE, policy.by) * weights / sum(mix.values())  # each method's prevalence
    if not use.any():
        raise InputError(
            tr("{source}: seek needs a mix to start from. Give the base a prevalence above 0.", source=source)
        )
    shares, bounds = _limits(seek, methods, use, source)

    def policy_with(chosen: np.ndarray) -> PolicySettings:
        rounded = (chosen / chosen.sum()).round(4).tolist()
        mix = {name: share for name, share in zip(methods, rounded, strict=True) if share}
        new = without.new_method
        if new:  # its share is now the search's choice
            new = new.model_copy(update={"share": mix.get(new.name, 0.0)})
        return without.model_copy(
            update={"prevalence": round(min(float(chosen.sum()), 1), 4), "methods": mix, "new_method": new}
        )

    def run(chosen: np.ndarray) -> Accounts:
        return _counted(study, base, policy_with(chosen))

    if policy.at_least and _counted(study, base, without).totals[measure][year] <= goal:
        return without
    start = run(use)
    need = start.totals["unmet_need"][year]
    free = [k for k, (low, high) in enumerate(bounds) if low != high]
    steps = list(in_order(run, use + min(_STEP, need / 2 + 0.005) * np.eye(len(use))[free], study.threads))
    near = slice(max(year - 1, 0), year + 2)  # three years, which steadies the effects
    moved = [
        (each.by_method["prevalence"] - start.by_method["prevalence"])[near].mean(0).sum() for each in steps
    ]
    added_use = np.maximum(moved, 1e-3)
    effects, costs = np.zeros((2, len(use)))  # for a unit of each method's prevalence
    effects[free] = [
        (each.totals[measure] - start.totals[measure])[near].mean() for each in steps
    ] / added_use
    costs[free] = [(each.totals["cost"] - start.totals["cost"]) @ discounts for each in steps] / added_use

    least = min(use.sum(), reference.get(PREVALENCE, study.span.start))
    most = 0.9 if policy.raise_demand else use.sum() + _MOST_NEED_MET * need
    rows = np.vstack([shares, np.ones(len(use)), -np.ones(len(use))])
    limits = np.append(np.zeros(len(shares)), [most, -least])
    chosen = use
    reached = start.totals[measure][year]
    scale = np.abs(effects).max() or 1
    for _ in range(_ROUNDS):
        allowed = goal - reached + effects @ chosen
        plan = linprog(
            costs / (np.abs(costs).max() or 1),
            np.vstack([rows, effects / scale]),
            np.append(limits, allowed / scale),
            bounds=bounds,
        )
        if not plan.success:
            best = linprog(effects / scale, rows, limits, bounds=bounds)
            if not best.success:
                raise InputError(
                    tr("{source}: seek.shares leave no mix that sums to 1. Widen them.", source=source)
                )
            lowest = reached + effects @ (best.x - chosen)
            if policy.raise_demand:
                cure = tr("Give a higher goal or a later year.")
            else:
                cure = tr("Give a higher goal or a later year, or add raise_demand = true.")
            raise InputError(
                tr(
                    "{source}: seek.{measure} of {goal:,.4g} by {year} is beyond demand. With {share:.0%} of "
                    "wives using a method it is about {lowest}. {cure}",
                    source=source,
                    measure=measure,
                    goal=goal,
                    year=policy.by,
                    share=best.x.sum(),
                    lowest=tr("{value:,.0f}" if lowest > 100 else "{value:.2f}", value=lowest),
                    cure=cure,
                )
            )
        chosen = plan.x
        reached = run(chosen).totals[measure][year]
        if 0 <= goal - reached < 0.003 * scale or abs(goal - reached) < 0.001 * scale:
            break
    return policy_with(chosen)
