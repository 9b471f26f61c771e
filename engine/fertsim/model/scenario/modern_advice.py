"""Inputs of the modern rules that are valid, but have no effect or leave something out."""

from itertools import pairwise

from fertsim.language import (
    tr,
)
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from fertsim.model.scenario.paths import ByYear, every_value
from fertsim.model.scenario.scenario import Scenario
from fertsim.wording import listed

_BY_METHOD = tuple(f"contraception.{key}" for key in ("failure_rates", "discontinuation", "switching"))
_OF_USERS = (
    *_BY_METHOD,
    *(f"contraception.{key}" for key in ("methods", "postpartum", "starts_by_age", "stops_by_age")),
    "contraception.unmarried_starts_by_age",
)
_OF_WIVES = ("contraception.raise_demand", "contraception.prevalence_by_age")
_MEANS = {
    "health.insusceptible_variation": "health.insusceptible_months",
    "motivation.desired_variation": "motivation.desired_children",
    "motivation.interval_variation": "motivation.interval_months",
}


def _ever(scenario: Scenario, key: str) -> list:
    return every_value(scenario._values.get(key, MODERN_INPUTS[key].default))


def _chosen(scenario: Scenario, key: str) -> bool:
    """A stored scenario spells out every default, and nobody chose those."""
    return any(value != MODERN_INPUTS[key].default for value in _ever(scenario, key))


def has_inactive_women(scenario: Scenario) -> bool:
    return _chosen(scenario, "exposure.inactive") or _chosen(scenario, "exposure.inactive_unmarried")


def _contraception(scenario: Scenario) -> list[str]:
    wives, others = (any(_ever(scenario, f"contraception.prevalence{end}")) for end in ("", "_unmarried"))
    if "contraception.prevalence" not in scenario._values:
        wives = any(_ever(scenario, "contraception.prevalence_by_age"))
    keys = [] if wives else [*_OF_WIVES, *(() if others else _OF_USERS)]
    notes: list[str] = []
    if idle := [key for key in keys if _chosen(scenario, key)]:
        notes.append(
            tr(
                "{keys}: no effect, because no wife uses a method. Set contraception.prevalence.",
                keys=listed(idle),
            )
        )
    used = {name for mix in _ever(scenario, "contraception.methods") for name, share in mix.items() if share}
    for key in _BY_METHOD if wives or others else ():
        if unused := sorted({name for table in _ever(scenario, key) for name in table} - used - {"all"}):
            notes.append(
                tr(
                    "{key}: no effect for {methods}, which nobody uses. "
                    "Give a share in contraception.methods.",
                    key=key,
                    methods=", ".join(unused),
                )
            )
    return notes


def _missing_groups(scenario: Scenario, key: str) -> list[str]:
    for table in _ever(scenario, key):
        if table and (missing := [age for age in range(15, 50, 5) if age not in table]):
            groups = ", ".join(f"{age}-{age + 4}" for age in missing)
            return [
                tr(
                    "{key} has no share for {groups}. A missing group lies between its neighbours, "
                    "or repeats the nearest. Give all seven, from 15 to 45.",
                    key=key,
                    groups=groups,
                )
            ]
    return []


def _changes_after_the_end(scenario: Scenario) -> list[str]:
    notes: list[str] = []
    for key, path in scenario._values.items():
        if isinstance(path, ByYear) and MODERN_INPUTS[key].clock == "period":
            last = scenario.periods[-1] + scenario.step - 1
            changes = [year for (year, a), (_, b) in pairwise(path.values.items()) if a != b]
            if changes and changes[0] >= last:
                notes.append(
                    tr(
                        "{key}.by_year changes only after {year}, and the last year simulated is {last}. "
                        "Extend time.end, or start the change earlier.",
                        key=key,
                        year=changes[0],
                        last=last,
                    )
                )
    return notes


def modern_advice(scenario: Scenario) -> list[str]:
    notes = _missing_groups(scenario, "marriage.in_union")
    notes += _missing_groups(scenario, "contraception.prevalence_by_age") + _contraception(scenario)
    if "marriage.in_union" in scenario._replaced and not any(_ever(scenario, "marriage.never")):
        notes.append(
            tr(
                "marriage.in_union has been replaced by a later change, so now everyone marries. "
                "To marry later, lower its young groups instead, like marriage.in_union.15."
            )
        )
    if scenario.get("marriage.in_union") and max(_ever(scenario, "marriage.minimum_age")) > 15:
        notes.append(tr("marriage.minimum_age holds the young in a union below marriage.in_union."))
    for spread, mean in _MEANS.items():
        if _chosen(scenario, spread) and not any(_ever(scenario, mean)):
            notes.append(tr("{key}: no effect, because {other} is 0.", key=spread, other=mean))
    if not has_inactive_women(scenario):
        notes += [
            tr("{key}: no effect, because nobody is inactive. Set exposure.inactive.", key=key)
            for key in ("exposure.spell_months", "exposure.inactive_starts")
            if _chosen(scenario, key)
        ]
    if _chosen(scenario, "exposure.first_sex_age") and not any(_ever(scenario, "exposure.unmarried")):
        notes.append(
            tr("exposure.first_sex_age: no effect on births outside unions, because exposure.unmarried is 0.")
        )
    return notes + _changes_after_the_end(scenario)
