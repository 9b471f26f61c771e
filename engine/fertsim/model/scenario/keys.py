"""Applies settings to a scenario's values, and checks them.

A setting is a nested table or a dotted key. It may name a whole input, or one year or entry of it, as in
`practice.methods.by_year.1985.pill`.
"""

import difflib
from collections.abc import Iterator, Mapping
from typing import Any

from fertsim.errors import InputError, suggestion
from fertsim.model.scenario.inputs import TIME
from fertsim.model.scenario.kinds import ByMethod, Choice, Flag, Invalid, Kind, Number, Shares
from fertsim.model.scenario.paths import ByYear, checked
from fertsim.model.scenario.population import checked_population
from fertsim.model.scenario.rule_sets import INOUE, MODERN, RULE_SETS, RuleSet, foreign_key, inherited_key
from fertsim.model.scenario.sections import checked_country, checked_origin

KEYS = tuple(dict.fromkeys((*INOUE.keys, *MODERN.keys)))
_SECTIONS = {key.rpartition(".")[0] for key in KEYS} - {""}
_ELSEWHERE = {
    **{name: f"the option --{name}" for name in ("women", "seed", "threads")},
    "scenario": "a file for `fertsim calibrate`, `experiment` or `plan`",
}


def split_key(dotted: str, source: str, rules: RuleSet | None = None) -> tuple[str, str]:
    """Split a dotted key into an input's key, and the rest that names one year or entry of it.

    An unknown key is refused. Without `rules`, the keys of both sets of rules are known.
    """
    parts = dotted.split(".")
    for length in (1, 2, 3):
        if (key := ".".join(parts[:length])) in KEYS:
            if rules and key not in rules.keys:
                raise InputError(f"{source}: {foreign_key(key, rules)}")
            return key, ".".join(parts[length:])
    if dotted in _SECTIONS:
        raise InputError(f"{source}: {dotted} is a section. Write [{dotted}], with its keys below it.")
    known = rules.keys if rules else KEYS
    misplaced = [key for key in known if key.rpartition(".")[2] == parts[-1]]
    cure = f"Did you mean {misplaced[0]!r}?" if misplaced else suggestion(".".join(parts[:2]), known)
    if ".".join(parts[:2]) in _SECTIONS and "by_year" in parts:
        cure = f"Name the outcome first, like {'.'.join(parts[:2])}.live_birth.by_year."
    elif difflib.get_close_matches(parts[-1], ["extends"], cutoff=0.8):
        cure = "`extends` goes at the top of a file, above every [section]."
    elif parts[0] in _ELSEWHERE:
        cure = f"This belongs to {_ELSEWHERE[parts[0]]}, not to a scenario."
    raise InputError(f"{source}: unknown key {dotted!r}. {cure}")


def _unknown_section(dotted: str, table: Mapping[Any, Any]) -> bool:
    """Tell whether this is a misspelt section. Its keys give a better hint than its name alone."""
    return bool(table) and "." not in dotted and dotted not in KEYS


def _settings(
    changes: Mapping[Any, Any], source: str, rules: RuleSet | None, prefix: str = ""
) -> Iterator[tuple[str, str, Any]]:
    """Yield each setting in nested tables as its input's key, the rest of its key, and its value."""
    for name, value in changes.items():
        dotted = f"{prefix}{name}"
        if dotted == "time" and value is None:
            yield from ((key, "", None) for key in TIME)
        elif isinstance(value, Mapping) and (dotted in _SECTIONS or _unknown_section(dotted, value)):
            if dotted == "time" and not value:
                raise InputError(f"{source}: [time] is empty. Give start and end, or remove it.")
            yield from _settings(value, source, rules, f"{dotted}.")
        else:
            yield *split_key(dotted, source, None if value is None else rules), value


def dotted_settings(changes: Mapping[Any, Any], source: str) -> dict[str, Any]:
    """Flatten nested settings into values by dotted key."""
    return {f"{key}.{place}".rstrip("."): value for key, place, value in _settings(changes, source, None)}


def _with_entry(kind: Kind, old: Any, place: str, value: Any) -> Any:
    """Return `old` with one year or entry replaced. It is checked later, so shares can change together."""
    if not place:
        return value
    head, _, rest = place.partition(".")
    if isinstance(old, ByYear):
        old = {"by_year": old.values}
    years = old.get("by_year") if isinstance(old, Mapping) else None
    if head == "by_year":
        if not rest:
            return {"by_year": value}
        year, _, entry = rest.partition(".")
        if not year.isdigit():
            raise Invalid(f"{year!r} is not a year. Write one like 1985.", ".by_year")
        if not isinstance(years, Mapping):
            raise Invalid(
                "has no by_year path to change. Set the whole path, like .by_year={1970=0.2,1990=0.6}."
            )
        path = ByYear({int(each): entry for each, entry in sorted(years.items())})
        return {
            "by_year": path.values
            | {int(year): _with_entry(kind, entry and path.at(int(year), kind), entry, value)}
        }
    if years is not None:
        entry = "" if isinstance(kind, Number | Choice | Flag) else f".{place}"
        raise Invalid(f"changes by year. Name the year like .by_year.{next(iter(years))}{entry}.")
    if place.endswith(".by_year"):
        place = place.removesuffix(".by_year")
        value = {"by_year": value}
    if isinstance(kind, ByMethod):
        if kind.for_all and not isinstance(old, Mapping | None):
            old = {"all": old}
        return {**(old or {}), place: value}
    if not isinstance(kind, Shares):
        raise Invalid(f"has no entry {place!r}. Give one value, or a path under .by_year.")
    try:
        return {**(kind.table(old) or {}), float(place): value}
    except ValueError:
        raise Invalid(f"the key {place!r} is not a number. Name an age or a count, like .20.") from None


def applied(values: Mapping[str, Any], changes: Mapping[Any, Any], source: str) -> dict[str, Any]:
    """Return the checked values after some changes.

    A table replaces the whole of the old one, and None restores an input's default.
    """
    for section, table in changes.items():
        if isinstance(table, Mapping) and "rules" in table:
            raise InputError(
                f"{source}: rules is under [{section}]. Move it to the top, above every [section]."
            )
    result = dict(values)
    changed = []
    key = "rules"
    try:
        name = changes.get("rules", values.get("rules"))
        rules = RULE_SETS[Choice(tuple(RULE_SETS)).check("inoue" if name is None else name)]
        inputs = rules.inputs
        for key, place, value in _settings(changes, source, rules):
            if place and key not in inputs:
                raise Invalid(f"has no entry {place!r}. Set it as a whole.")
            if value is None and not place:
                result.pop(key, None)
                continue
            if place:
                value = _with_entry(inputs[key].kind, result.get(key, inputs[key].default), place, value)
            result[key] = value
            changed.append(key)
        # What was inherited under other rules must hold under these.
        for key in dict.fromkeys(changed) if rules.name == values.get("rules", "inoue") else list(result):
            if key not in rules.keys:
                raise InputError(f"{source}: {inherited_key(key, rules)}")
            if key == "rules":
                result[key] = rules.name
            elif key in inputs:
                result[key] = checked(inputs[key].kind, result[key])
            elif key in TIME:
                result[key] = TIME[key].check(result[key])
            elif key == "population":
                result[key] = checked_population(result[key])
            elif key == "country":
                result[key] = checked_country(result[key])
            elif key == "origin":
                result[key] = checked_origin(result[key])
            elif not isinstance(result[key], str):
                raise Invalid("must be text. Put it in double quotes.")
    except Invalid as invalid:
        raise InputError(f"{source}: {key}{invalid.place}: {invalid.problem}") from None
    # A stored scenario spells out the default prevalence of 0. Ages that are added later replace it.
    by_age, overall = "contraception.prevalence_by_age", "contraception.prevalence"
    if by_age in changed and by_age not in values and overall not in changed and result.get(overall) == 0:
        del result[overall]
    for keys in rules.alternatives:
        if any(key in changed for key in keys):
            # Life expectancy stays, because projections need it for adults.
            for key in set(keys) - {*changed, "health.life_expectancy"}:
                result.pop(key, None)
    return result
