"""The kinds of value that an input can take.

Each kind's `check` returns a value in normal form, or raises `Invalid` with a message for the user.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
from pydantic_core import SchemaValidator, ValidationError, core_schema

from fertsim.errors import suggestion
from fertsim.language import (
    joined,
    tr,
)

MAX_ENTRIES = 500


class Invalid(Exception):
    """A problem with a value, at `place` below its input's key."""

    def __init__(self, problem: str, place: str = "") -> None:
        self.problem = problem
        self.place = place

    def under(self, *names: object) -> "Invalid":
        """Return the same problem, placed below these further keys."""
        return Invalid(self.problem, "".join(f".{label(name)}" for name in names) + self.place)


def label(key: object) -> str:
    """Write a table's key as a user would: 20, not 20.0."""
    return repr(key).removesuffix(".0") if isinstance(key, float) else str(key)


@dataclass(frozen=True)
class Number:
    """A number within a range."""

    low: float
    high: float
    whole: bool = False
    unit: str = ""

    @property
    def range(self) -> str:
        return f"{self.low:g} to {self.high:g} {self.unit}".rstrip()

    def _wanted(self) -> str:
        high = joined(filter(None, [f"{self.high:g}", tr(self.unit)]))
        if self.whole:
            return tr("Give a whole number from {low} to {high}", low=f"{self.low:g}", high=high)
        return tr("Give a number from {low} to {high}", low=f"{self.low:g}", high=high)

    @cached_property
    def _validator(self) -> SchemaValidator:
        bounds = core_schema.float_schema(ge=self.low, le=self.high, allow_inf_nan=False, strict=True)
        return SchemaValidator(bounds)

    def check(self, value: Any) -> float:
        if (
            isinstance(value, Real)
            and not isinstance(value, bool)
            and not (isinstance(value, int) and abs(value) > 1e300)
        ):
            value = float(value)
        try:
            number = self._validator.validate_python(value)
        except ValidationError:
            wanted = self._wanted()
            if not isinstance(value, float) or not math.isfinite(value):
                if isinstance(value, str):
                    wanted = tr("{wanted}, with a decimal point and no quotes or % sign", wanted=wanted)
                raise Invalid(
                    tr("{value} is not a number. {wanted}.", value=repr(str(value)[:60]), wanted=wanted)
                ) from None
            if self.high == 1 and 1 < value <= 100:
                wanted = tr(
                    "{wanted}: write {share} for {value:g}%",
                    wanted=wanted,
                    share=f"{value / 100:g}",
                    value=value,
                )
            elif self.high < 1 and value > self.high and not self.unit:
                wanted = tr("{wanted}, as a share: 0.01 for 1%, or 10 per 1,000", wanted=wanted)
            raise Invalid(
                tr("{value} is out of range. {wanted}.", value=f"{value:g}", wanted=wanted)
            ) from None
        if self.whole and number != round(number):
            raise Invalid(tr("{value} has a fraction. {wanted}.", value=f"{number:g}", wanted=self._wanted()))
        return round(number) if self.whole else number


SHARE = Number(0, 1)


@dataclass(frozen=True)
class Choice:
    """One of a few names."""

    names: tuple[str, ...]
    unit = ""

    def check(self, value: Any) -> str:
        if isinstance(value, str) and value.strip().lower() in self.names:
            return value.strip().lower()
        raise Invalid(f"{str(value)[:60]!r} is not known. {suggestion(value, self.names)}")


@dataclass(frozen=True)
class Flag:
    """True or false."""

    unit = "true or false"

    def check(self, value: Any) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise Invalid(
                f"{str(value)[:60]!r} will not do. Write true or false, in lower case and without quotes."
            )
        return bool(value)


def numbered(table: Mapping[Any, Any]) -> dict[float, Any]:
    """Return a table with its keys turned into numbers, in order."""
    if len(table) > MAX_ENTRIES:
        raise Invalid(f"has {len(table)} entries. The limit is {MAX_ENTRIES}.")
    found: dict[float, Any] = {}
    for key, value in table.items():
        try:
            number = float(key)
        except (TypeError, ValueError):
            raise Invalid(
                f"the key {key!r} is not a number. Write one age, year or count, like 20."
            ) from None
        if number in found:
            raise Invalid(f"{label(number)} is given twice. Keep one.")
        found[number] = value
    return dict(sorted(found.items()))


def _summing_to_one(shares: dict[Any, float]) -> dict[Any, float]:
    total = sum(shares.values())
    if abs(total - 1) > 0.00501:  # published shares are rounded
        raise Invalid(tr("the shares sum to {total}. Change them so that they sum to 1.", total=f"{total:g}"))
    return shares


@dataclass(frozen=True)
class Shares:
    """A table of shares by age or by number of children, or the name of a built-in table in `levels`."""

    keys: Number
    example: str
    levels: Mapping[str, Mapping[float, float]] = field(default_factory=dict)
    direction: int = 0  # 1 never falls, -1 never rises
    distribution: bool = False
    origin: tuple[float, float] | None = None  # implied where the table starts later
    values: Number = SHARE
    step: int = 0  # if keys must be multiples of it
    for_all: bool = False  # one number may stand for every age

    @property
    def unit(self) -> str:
        table = f"{'shares' if self.values == SHARE else self.values.range} by {self.keys.unit}"
        return f"{self.values.range}, or {table}" if self.for_all else table

    def table(self, value: Any) -> Mapping[float, float]:
        """Return a value as a table. One number is repeated at every fifth age."""
        if isinstance(value, int | float):
            return dict.fromkeys(map(float, range(15, 55, 5)), value)
        return self.levels[value] if isinstance(value, str) else value

    def anchored(self, value: Any) -> tuple[list[float], list[float]]:
        """Return the ages and shares of a table or a named level, ready to interpolate."""
        table = self.table(value)
        if self.origin and self.origin[0] < min(table):
            table = dict([self.origin]) | dict(table)
        return list(table), list(table.values())

    def entry(self, value: Any, key: float) -> float:
        """Return the share at one key. A table by age is linear between its ages."""
        return value.get(key, 0.0) if self.distribution else float(np.interp(key, *self.anchored(value)))

    def check(self, value: Any) -> Any:
        if isinstance(value, str) and self.levels:
            return Choice(tuple(self.levels)).check(value)
        if self.for_all and not isinstance(value, Mapping):
            return self.values.check(value)
        if not isinstance(value, Mapping) or not value:
            names = f" or one of {', '.join(self.levels)}" if self.levels else ""
            raise Invalid(
                f"{str(value)[:60]!r} is not a table with entries. Write a table like {self.example}{names}."
            )
        flat: dict[Any, Any] = {}
        for key, entry in value.items():
            # TOML reads the bare key 17.5 as the table 17 with the key 5.
            nested = isinstance(entry, Mapping)
            flat |= {f"{key}.{part}": each for part, each in entry.items()} if nested else {key: entry}
        table = {}
        for key, entry in numbered(flat).items():
            try:
                place = float(self.keys.check(key))
                if self.step and place % self.step:
                    raise Invalid(f"{place:g} is not the first age of a group of {self.step} years.")
            except Invalid as invalid:
                raise Invalid(f"{invalid.problem} Write a table like {self.example}.").under(key) from None
            try:
                table[place] = self.values.check(entry)
            except Invalid as invalid:
                raise invalid.under(key) from None
        for (age, share), (later, next_share) in pairwise(table.items()):
            if (next_share - share) * self.direction < 0:
                verb = "fall" if self.direction > 0 else "rise"
                raise Invalid(
                    f"{verb}s from {share:g} at {age:g} to {next_share:g} at {later:g}. "
                    f"It is cumulative: give shares that never {verb} with age."
                )
        return _summing_to_one(table) if self.distribution else table


@dataclass(frozen=True)
class ByMethod:
    """A table of shares by contraceptive method. Those of a `distribution` sum to 1."""

    distribution: bool
    for_all: bool = False  # one number may stand for every method, and is kept under "all"
    unit = "shares by method"

    def entry(self, value: Any, key: str) -> float:
        return value.get(key, 0.0)

    def check(self, value: Any) -> dict[str, float]:
        if self.for_all and not isinstance(value, Mapping):
            return {"all": SHARE.check(value)}
        if not isinstance(value, Mapping):
            raise Invalid(f"{str(value)[:60]!r} is not a table. Write one like {{ iud = 0.4, pill = 0.6 }}.")
        table = {}
        for method, entry in value.items():
            try:
                table[str(method)] = SHARE.check(entry)
            except Invalid as invalid:
                raise invalid.under(method) from None
        return _summing_to_one(table) if self.distribution else table


Kind = Number | Choice | Flag | Shares | ByMethod
