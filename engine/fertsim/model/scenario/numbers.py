"""Reads and changes single numbers of a scenario, as calibrations, experiments and plans do."""

from collections.abc import Mapping
from typing import Any

from fertsim.errors import InputError
from fertsim.model.scenario.keys import split_key
from fertsim.model.scenario.kinds import SHARE, Choice, Flag, Invalid, Number, Shares
from fertsim.model.scenario.paths import ByYear
from fertsim.model.scenario.rule_sets import RuleSet
from fertsim.model.scenario.scenario import Scenario, input_step, rules_of, source_of


def number_kind(key: str, source: str, rules: RuleSet) -> Number:
    """Return the range of the one number that a dotted key names, or refuse a key that names none."""
    name, place = split_key(key, source, rules)
    if name not in rules.inputs or isinstance(kind := rules.inputs[name].kind, Choice | Flag):
        raise InputError(f"{source}: {key} is not a number, so it has no range. Name a numeric input.")
    if isinstance(kind, Number):
        return kind
    entry = place.removeprefix("by_year.").partition(".")[2] if place.startswith("by_year") else place
    if not entry and not kind.for_all:
        raise InputError(
            f"{source}: {key} is a table. Name one entry, by adding its age or method, like {key}.35."
        )
    return kind.values if isinstance(kind, Shares) else SHARE


def check_bounds(key: str, bounds: tuple[float, float], source: str, rules: RuleSet) -> None:
    """Refuse bounds between which this number cannot vary smoothly."""
    kind = number_kind(key, source, rules)
    if kind.whole:
        raise InputError(
            f"{source}: {key} takes whole numbers only, so it cannot vary smoothly. "
            f"Try its values in an experiment's [grid]."
        )
    try:
        low, high = map(kind.check, bounds)
    except Invalid as invalid:
        raise InputError(f"{source}: {key}: the bound {invalid.problem}") from None
    if low >= high:
        raise InputError(
            f"{source}: {key}: the bounds are {low:g} and {high:g}. "
            f"Give the lower first, and leave room between them."
        )


def with_numbers(scenario: Scenario, numbers: Mapping[str, Any]) -> Scenario:
    """Return an updated scenario, in which the shares not named are scaled to keep their sum at 1."""
    changes = dict(numbers)
    named = dict[str, dict[Any, float]]()
    inputs = rules_of(scenario).inputs
    for key, value in numbers.items():
        name, place = split_key(key, source_of(scenario))
        if (
            name in inputs
            and getattr(inputs[name].kind, "distribution", False)
            and place
            and isinstance(value, int | float)
        ):
            table, _, entry = key.rpartition(".")
            if not table.endswith("by_year"):
                is_count = entry.isdigit() and not name.endswith(".methods")
                named.setdefault(table, {})[float(entry) if is_count else entry] = value
    for table, shares in named.items():
        current = scenario.get(table) or {}
        others = (
            {}
            if "by_year" in current
            else {entry: share for entry, share in current.items() if entry not in shares}
        )
        if rest := sum(others.values()):
            scale = max(1 - sum(shares.values()), 0) / rest
            changes |= {f"{table}.{entry}": share * scale for entry, share in others.items()}
    return scenario.updated(changes)


def neighbouring_knots(scenario: Scenario, key: str) -> tuple[int | None, int | None]:
    """Return the knots before and after one year of a path. Only the years between depend on it."""
    name, place = split_key(key, source_of(scenario))
    path = scenario._values.get(name)
    (head, _, rest) = place.partition(".")
    if head != "by_year" or not isinstance(path, ByYear):
        return None, None
    own = int(rest.partition(".")[0])
    before, after = [year for year in path.values if year < own], [year for year in path.values if year > own]
    return max(before, default=None), min(after, default=None)


def path_before(scenario: Scenario, key: str, year: int) -> dict[int, Any]:
    """Return the knots that keep an input as it is before `year`, whatever is set from then on."""
    given = scenario.get(key)
    knots = given.get("by_year", {}) if isinstance(given, dict) else {}
    last = year - input_step(scenario)
    return {each: scenario.get(key, each) for each in (*map(int, knots), last) if each <= last}
