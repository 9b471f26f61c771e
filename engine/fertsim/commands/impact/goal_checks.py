"""Checks a policy's goal against the base and against the final run.

Each check returns a list of sentences for the reader, which is empty if all is well.
"""

from dataclasses import replace

import numpy as np

from fertsim.commands.impact.goals import MIX, PREVALENCE, goal_year, use_in
from fertsim.commands.impact.headline import at_ages
from fertsim.commands.impact.labels import GOAL_WORDS
from fertsim.commands.impact.policy_paths import differ
from fertsim.commands.impact.spec import PolicySettings
from fertsim.commands.impact.study import Outcome, Study
from fertsim.language import (
    marked,
    tr,
    tr_as,
)
from fertsim.model.scenario.modern_methods import TRADITIONAL
from fertsim.wording import about_whole, labelled, sentences

_MISS = 0.01  # of a share of wives. The noise of the smallest run is about a quarter of that.
_SHARE_MISS = 0.03
_RELATIVE_MISS = 0.015  # of a TFR, or of a number of pregnancies
_BELOW, _BELOW_AT_SOME_AGES = 0.001, 0.02  # at some ages the base's use is simulated, and so is noisy
_MOST_UNINTENDED = 0.75  # of pregnancies
_MEASURES = {
    "prevalence": marked("prevalence"),
    "modern_prevalence": marked("modern prevalence"),
    "prevalence_all": marked("prevalence among all women"),
    "modern_prevalence_all": marked("modern prevalence among all women"),
    "demand_satisfied": marked("demand satisfied"),
    "unmet_need": marked("unmet need"),
    "tfr": marked("the TFR"),
    "unintended_pregnancies": marked("the number of unintended pregnancies"),
}
_AS_REACHED = marked("The figures are for what is reached.")
_TOO_FAST = marked("Women cannot start or stop so fast, so spread the change over more years.")


def _shown(measure: str, value: float) -> str:
    if measure == "unintended_pregnancies":
        return about_whole(value)
    form = "{value:.2f}" if measure == "tfr" else "{value:.1%}"
    return tr(form, value=value)


def _explained(cause: str, cure: str = "") -> str:
    return sentences(tr(cause), tr(_AS_REACHED), cure)


def _in_year(study: Study, outcome: Outcome, policy: PolicySettings, measure: str, year: int) -> float:
    return float(
        study.measures(outcome.case, outcome.accounts, policy)[measure][year - study.base.periods[0]]
    )


def below_base(study: Study, outcome: Outcome, policy: PolicySettings) -> list[str]:
    """Warn if the policy asks for less use than the base has, which would explain added births."""
    scenario = outcome.case.scenario
    base = study.base_for(policy)
    modern = policy.has_modern_goal
    gaps = {
        year: use_in(base, year, modern=modern) - use_in(scenario, year, modern=modern)
        for year in study.span.years
    }
    below = [year for year, gap in gaps.items() if gap > (_BELOW_AT_SOME_AGES if policy.ages else _BELOW)]
    if not below:
        return []
    worst = max(below, key=gaps.__getitem__)
    when = (
        tr("in {year}", year=worst)
        if len(below) == 1
        else tr("between {first} and {last}", first=below[0], last=below[-1])
    )
    name = outcome.case.name
    words = GOAL_WORDS if policy.has_goal_for_all else _MEASURES  # these figures are not of all women
    falls = tr(
        "{subject} falls below the base {when}, and so takes contraception away. "
        "In {year} its {measure} is {policy:.1%}, and the base's is {base:.1%}.",
        subject=tr("The policy") if name == "policy" else tr_as("opens a sentence", '"{name}"', name=name),
        when=when,
        year=worst,
        measure=at_ages(tr(words["modern_prevalence" if modern else "prevalence"]), policy),
        policy=use_in(scenario, worst, modern=modern),
        base=use_in(base, worst, modern=modern),
    )
    cure = tr("To stay at or above the base, add at_least = true.")
    if below[0] > (goal_year(policy) or study.span.end):
        cure = tr('A goal is held once it is met. To stay ahead of the base, add after = "keep-lead".')
    return [sentences(falls, cure)]


def met_already(study: Study, base: Outcome, outcome: Outcome, policy: PolicySettings) -> list[str]:
    """Warn if the base reaches the goal by itself."""
    if policy.goal is None or policy.by is None:
        return []
    measure, goal = policy.goal
    value = _in_year(study, base, policy, measure, policy.by)
    if not (value <= goal if policy.seek else policy.at_least and value >= goal):
        return []
    name = outcome.case.name
    met = tr(
        "The base meets {goal} already: in {year}, {measure} is {value}.",
        goal=tr("this goal") if name == "policy" else tr('the goal of "{name}"', name=name),
        year=policy.by,
        measure=at_ages(tr(_MEASURES[measure]), policy),
        value=_shown(measure, value),
    )
    if not policy.at_least:
        cure = tr(
            "So what follows is how far the programme could be cut. To improve on it, give a lower goal."
        )
    elif policy.seek:
        cure = tr("To improve on the base, give a lower goal.")
    else:
        cure = tr("To improve on the base, give a higher goal.")
    return [sentences(met, cure)]


def _prevalence_path(study: Study, outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """Return the prevalence that was asked for in each year of the study, and the one that was reached."""
    asked = np.array([outcome.case.scenario.get(PREVALENCE, year) for year in study.span.years])
    reached = study.measures(outcome.case, outcome.accounts, outcome.case.policy)["prevalence"]
    return asked, reached[-len(asked) :]


def _causes(outcome: Outcome) -> set[str]:
    """Return the solver's reasons for missing prevalence, if it did."""
    return {each.cause for each in outcome.case.solution.shortfalls if each.target == "prevalence"}


def _beyond_demand(outcome: Outcome) -> str:
    cure: str = tr("Lower the goal, keep users longer with less_discontinuation, or add raise_demand = true.")
    if outcome.case.name == "base":
        cure = ""
    elif outcome.case.policy.raise_demand:
        cure = tr("Lower the goal.")
    return _explained(tr("That is beyond demand, since too few women want to avoid a pregnancy."), cure)


def prevalence_missed(study: Study, outcome: Outcome, base: Outcome | None = None) -> list[str]:
    """Warn if a year's prevalence is missed by more than noise, and by more than the base's is."""
    asked, reached = _prevalence_path(study, outcome)
    misses = np.abs(asked - reached)
    if base and not outcome.case.policy.ages:
        misses -= np.abs(np.subtract(*_prevalence_path(study, base)))
    worst = int(np.nan_to_num(misses).argmax())
    beyond_demand = reached[worst] < asked[worst] and "demand" in _causes(outcome)
    tolerance = _MISS / 2 if beyond_demand and base else _MISS
    if not outcome.case.pinned or not _causes(outcome) or not misses[worst] > tolerance:
        return []
    text = {
        "base": marked("The base's {measure} is missed: it is {reached:.1%} in {year}, not {asked:.1%}."),
        "policy": marked("The policy's {measure} is missed: it is {reached:.1%} in {year}, not {asked:.1%}."),
    }.get(
        outcome.case.name,
        marked('In "{name}", the {measure} is missed: it is {reached:.1%} in {year}, not {asked:.1%}.'),
    )
    missed = tr(
        text,
        name=outcome.case.name,
        measure=at_ages(tr("prevalence"), outcome.case.policy),
        reached=reached[worst],
        year=study.span.years[worst],
        asked=asked[worst],
    )
    return [sentences(missed, _beyond_demand(outcome) if beyond_demand else _explained(_TOO_FAST))]


def mostly_unintended(base: Outcome) -> list[str]:
    """Warn if nearly all of the base's pregnancies are unintended, since more use then averts very many."""
    totals = base.accounts.totals
    share = totals["unintended_pregnancies"].sum() / max(totals["pregnancies"].sum(), 1)
    if share <= _MOST_UNINTENDED:
        return []
    return [
        tr(
            "In the base, {share:.0%} of pregnancies are unintended. That is probably too many, so the "
            "policy's effect on births may be overstated.",
            share=share,
        )
    ]


def _held_by_traditional_use(study: Study, outcome: Outcome, measure: str, goal: float, year: int) -> str:
    """Explain a missed goal for modern methods, if traditional users would be enough to meet it."""
    anyone, modern, unmet = (
        _in_year(study, outcome, outcome.case.policy, name, year)
        for name in ("prevalence", "modern_prevalence", "unmet_need")
    )
    if (
        measure.startswith("prevalence")
        or measure.endswith("_all")
        or anyone / (anyone + unmet if measure == "demand_satisfied" else 1) < goal
    ):
        return ""
    mix = outcome.case.scenario.get(MIX, year)
    commonest = max(TRADITIONAL, key=lambda method: mix.get(method, 0))
    cause = tr(
        "The cause is traditional use: {share:.0%} of women in a union use such a method, and the "
        "goal does not ask them to change.",
        share=anyone - modern,
    )
    cure = tr(
        "To move them to modern methods, give theirs a lower share of users, like {example}.",
        example=f"shares = {{ {commonest} = 0.1 }}",
    )
    return _explained(cause, cure)


def _cause(study: Study, outcome: Outcome, policy: PolicySettings, short: bool) -> str:
    """Explain why a goal is missed. `short` says that the run fell short of it, and did not pass it."""
    assert policy.goal is not None and policy.by is not None
    if short and "demand" in _causes(outcome):
        held = "" if policy.seek else _held_by_traditional_use(study, outcome, *policy.goal, policy.by)
        return held or _beyond_demand(outcome)
    if any(year <= policy.by for each in policy.stock_out for year in each.years):
        return _explained(tr("The cause is the stock-out."))
    if outcome.case.solution.shortfalls:
        return _explained(_TOO_FAST)
    return _explained(tr("Simulation noise can do that, and a larger --women lessens it."))


def goal_missed(study: Study, base: Outcome, outcome: Outcome, policy: PolicySettings) -> list[str]:
    """Warn if the final run misses the goal in its year, or else misses prevalence in any other year."""
    path_missed = prevalence_missed(study, outcome, base)
    if policy.goal is None or policy.by is None or (policy.prevalence is not None and path_missed):
        return path_missed
    measure, goal = policy.goal
    reached = _in_year(study, outcome, policy, measure, policy.by)
    shortfall = reached - goal if policy.seek else goal - reached
    tolerance = _RELATIVE_MISS * goal if measure in ("tfr", "unintended_pregnancies") else _MISS
    if not (shortfall if policy.at_least or policy.seek else abs(shortfall)) > tolerance:
        return path_missed
    if outcome.case.name == "policy":
        text = marked("The policy's goal is missed: in {year}, {measure} is {reached}, not {goal}.")
    else:
        text = marked('In "{name}", the goal is missed: in {year}, {measure} is {reached}, not {goal}.')
    missed = tr(
        text,
        name=outcome.case.name,
        year=policy.by,
        measure=at_ages(tr(_MEASURES[measure]), policy),
        reached=_shown(measure, reached),
        goal=_shown(measure, goal),
    )
    return [sentences(missed, _cause(study, outcome, policy, shortfall > 0))]


def shares_missed(study: Study, outcome: Outcome) -> list[str]:
    """Warn of the methods that miss their share, if the policy changes the mix."""
    case = outcome.case
    own_mix = differ(case.scenario, study.base_for(case.policy), MIX, study.span)
    missed = tuple(
        each
        for each in case.solution.shortfalls
        if own_mix and each.target.startswith("methods.") and abs(each.reached - each.asked) > _SHARE_MISS
    )
    notes = replace(case.solution, shortfalls=missed).notes()
    return [note if case.name == "policy" else labelled(case.name, note) for note in notes]
