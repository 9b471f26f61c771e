"""Builds scenarios that follow the base until a start year, and then depart from it.

Each changed input becomes a `by_year` path, with the base's values before the start and the policy's after.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from fertsim.errors import InputError
from fertsim.language import (
    marked,
    tr,
)
from fertsim.model.scenario.keys import split_key
from fertsim.model.scenario.kinds import ByMethod, Flag, Invalid, Number, Shares
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from fertsim.model.scenario.modern_methods import PERMANENT
from fertsim.model.scenario.numbers import number_kind
from fertsim.model.scenario.paths import ByYear, checked
from fertsim.model.scenario.rule_sets import MODERN
from fertsim.model.scenario.scenario import Scenario, methods_of, source_of
from fertsim.wording import labelled

_GIVE_IT_ONE = marked('Give it one in its file, or in a new file that begins like extends = "nigeria".')
_NOT_IN_THE_BASE = {
    "marriage.mean_age": marked("Use later_marriage, or change marriage.in_union."),
    "marriage.in_union": marked("Use later_marriage."),
}


@dataclass(frozen=True)
class Span:
    """The years that a study reports, from the one in which policies start."""

    start: int
    end: int  # the last year
    from_first_year: bool = False  # whether the start year already has a step of each change

    @property
    def origin(self) -> int:
        """The last year in which a gradual change is still nothing."""
        return self.start - self.from_first_year

    @property
    def years(self) -> range:
        return range(self.start, self.end + 1)

    def check(self, year: int, what: str) -> int:
        """Return the year, or raise an error about `what` if it is outside the span."""
        if not self.start <= year <= self.end:
            cure = (
                tr("Give one of them, or an earlier --start.")
                if year < self.start
                else tr("Give one of them, or a later --end.")
            )
            raise InputError(
                tr(
                    "{what}: {year} is outside the years studied, {start} to {end}. {cure}",
                    what=what,
                    year=year,
                    start=self.start,
                    end=self.end,
                    cure=cure,
                )
            )
        return year

    def phase(self, year: int, by: int | None) -> float:
        """Return the share of a change that is made by a year.

        It grows evenly until `by`, if that is given.
        """
        return 1.0 if by is None or year >= by else (year - self.origin) / (by - self.origin)


def value_in(scenario: Scenario, name: str, year: int) -> Any:
    """Return an input's value in a year, in a form that a `by_year` path can hold.

    A rate by method is spelt out for every method, since one that a year leaves out does not move.
    """
    kind = MODERN_INPUTS[name].kind
    value = scenario.get(name, year)
    if isinstance(kind, ByMethod) and not kind.distribution:
        rates = {method: scenario.get(f"{name}.{method}", year) for method in methods_of(scenario)}
        return value | {
            method: rate for method, rate in rates.items() if rate is not None and method not in PERMANENT
        }
    return dict(kind.levels[value]) if isinstance(value, str) else value  # type: ignore[union-attr]


def differ(one: Scenario, other: Scenario, name: str, span: Span) -> bool:
    """Say whether two scenarios give an input different values in any year of the span."""
    return one._values.get(name) != other._values.get(name) and any(
        one.get(name, year) != other.get(name, year) for year in span.years
    )


def departing(base: Scenario, span: Span, paths: Mapping[str, Callable[[int], Any]]) -> Scenario:
    """Return the base with some inputs changed within the span. `paths` gives each one's value in a year."""
    changes = {}
    for name, path in paths.items():
        given = base._values.get(name)
        knots = [year for year in given.values if year < span.start] if isinstance(given, ByYear) else []
        # Every year since the last knot is spelt out, so that not even a last digit of the past changes.
        past = {
            year: value_in(base, name, year)
            for year in (*knots, *range(max(knots, default=span.start - 1), span.start))
        }
        changes[name] = {"by_year": past | {year: path(year) for year in span.years}}
    if "health.life_expectancy" in paths and (survival := base.get("health.child_survival")):
        changes.setdefault("health.child_survival", survival)
    return base.updated(changes)


def with_shares(mix: Mapping[str, float], shares: Mapping[str, float], what: str) -> dict[str, float]:
    """Return the mix with these methods' shares set. The others make room, and keep their proportions."""
    room = 1 - sum(shares.values())
    others = sum(share for name, share in mix.items() if name not in shares)
    if room < -0.00501 or (room > 0.00501 and not others):
        cure = (
            tr("Change them so that they sum to 1 or less.")
            if others
            else tr("Change them so that they sum to 1.")
        )
        raise InputError(
            tr("{what}: the shares sum to {total}. {cure}", what=what, total=f"{1 - room:g}", cure=cure)
        )
    return {name: share * max(room, 0) / (others or 1) for name, share in mix.items()} | dict(shares)


def _goals(
    base: Scenario, span: Span, key: str, value: Any, by: int | None
) -> tuple[str, str, dict[int | None, Any]]:
    """Check one changed key.

    Return its input, its entry (or ""), and its values by the year they are reached.
    """
    source = source_of(base)
    name, place = split_key(key, source, MODERN)
    if name not in MODERN_INPUTS or name.startswith("past."):
        raise InputError(
            tr(
                "{source}: a policy cannot change {name}. Change it in the base scenario.",
                source=source,
                name=name,
            )
        )
    if base.get(name) is None:
        cure = tr(_NOT_IN_THE_BASE.get(name, _GIVE_IT_ONE))
        raise InputError(
            tr("{source}: the base has no {name} to depart from. {cure}", source=source, name=name, cure=cure)
        )
    whole_kind = MODERN_INPUTS[name].kind
    parts = place.split(".")
    goals = {None if isinstance(whole_kind, Flag) else by: value}
    if "by_year" in parts:
        at = parts.index("by_year")
        years = {parts.pop(at + 1): value} if parts[at + 1 :] else value
        del parts[at]
        if not isinstance(years, Mapping) or not all(str(year).isdigit() for year in years):
            raise InputError(
                tr(
                    "{source}: {key}: name a year, like {name}.by_year.{end}.",
                    source=source,
                    key=key,
                    name=name,
                    end=span.end,
                )
            )
        goals = {span.check(int(year), f"{source}: {key}"): each for year, each in years.items()}
    entry = ".".join(parts)
    try:
        kind = number_kind(f"{name}.{entry}", source, MODERN) if entry else whole_kind
        if entry and isinstance(whole_kind, Number):
            raise Invalid(
                tr("has no entry {entry}. Give one value, or one year's under .by_year.", entry=repr(entry))
            )
        if entry and not isinstance(whole_kind, ByMethod) and not entry.replace(".", "", 1).isdigit():
            raise Invalid(
                tr("{entry} is not an age. Name one, like {name}.20.", entry=repr(entry), name=name)
            )
        return name, entry, {year: checked(kind, each) for year, each in goals.items()}
    except Invalid as invalid:
        raise InputError(labelled(f"{source}: {key}{invalid.place}", tr(invalid.problem))) from None


def _path(
    base: Scenario, span: Span, name: str, entries: dict[str, dict[int | None, Any]]
) -> Callable[[int], Any]:
    """Return a function from a year to an input's value, on straight lines through each entry's goals."""
    kind = MODERN_INPUTS[name].kind
    lines = {}
    for entry, goals in entries.items():
        if entry:
            first: Any = base.get(f"{name}.{entry}", span.origin) or 0.0
        else:
            first = value_in(base, name, span.origin)
        knots = {span.origin: first}
        for year, goal in sorted(goals.items(), key=lambda each: each[0] or 0):
            if not entry and isinstance(kind, ByMethod) and not kind.distribution:
                # A table of rates changes only the methods that it names.
                goal = {method: goal.get("all", rate) for method, rate in first.items()} | goal
            knots[year or span.start] = goal
        lines[entry] = ByYear(knots)

    def path(year: int) -> Any:
        whole = lines[""].at(year, kind) if "" in lines else value_in(base, name, year)
        own = {entry: line.at(year, Number(0, 0)) for entry, line in lines.items() if entry}
        if not own:
            return whole
        if isinstance(kind, ByMethod):
            return with_shares(whole, own, f"{source_of(base)}: {name}") if kind.distribution else whole | own
        assert isinstance(kind, Shares)
        return {**kind.table(whole), **{float(age): each for age, each in own.items()}}

    return path


def straight_paths(base: Scenario, span: Span, changes: Mapping[str, Any], by: int | None) -> Scenario:
    """Return the base with each change reached along a straight line from the start year, and then held.

    A key may name its own year. Otherwise that is `by`, and without `by` the change is made at once.
    """
    inputs: dict[str, dict[str, dict[int | None, Any]]] = {}
    for key, value in changes.items():
        name, entry, goals = _goals(base, span, key, value, by)
        inputs.setdefault(name, {}).setdefault(entry, {}).update(goals)
    return departing(base, span, {name: _path(base, span, name, entries) for name, entries in inputs.items()})
