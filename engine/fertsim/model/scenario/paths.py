"""Checks and reads inputs that change over time, which a file writes as `KEY.by_year`."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fertsim.model.scenario.inputs import YEAR
from fertsim.model.scenario.kinds import SHARE, ByMethod, Invalid, Kind, Number, Shares, numbered


@dataclass(frozen=True)
class ByYear:
    """An input's values in some years.

    It is linear between those years, and flat beyond them. A named level holds until the next year given.
    """

    values: dict[int, Any]

    def at(self, year: float, kind: Kind) -> Any:
        """Return the value in one year. Tables are interpolated entry by entry."""
        years = list(self.values)
        after = bisect_right(years, year)
        if after in (0, len(years)):
            return self.values[years[max(after - 1, 0)]]
        start, end = years[after - 1], years[after]
        a = self.values[start]
        b = self.values[end]
        weight = (year - start) / (end - start)
        if weight == 0 or isinstance(a, str | bool) or isinstance(b, str) or a == b:
            return a
        if isinstance(kind, Number):
            between = a + weight * (b - a)
            return round(between) if kind.whole else between
        assert isinstance(kind, Shares | ByMethod)
        if isinstance(kind, Shares):
            if isinstance(a, int | float) and isinstance(b, int | float):
                return a + weight * (b - a)
            a, b = kind.table(a), kind.table(b)
        if isinstance(kind, ByMethod) and not kind.distribution:  # a rate holds until it is next given
            if kind.for_all:  # one for all methods gives each its end of the line
                a, b = (
                    dict.fromkeys(a | b, each["all"]) | each if "all" in each else each for each in (a, b)
                )
            return {key: rate + weight * (b.get(key, rate) - rate) for key, rate in a.items()}
        keys = sorted(a.keys() | b.keys())
        if a.keys() == b.keys():
            return {key: (1 - weight) * a[key] + weight * b[key] for key in keys}
        return {key: (1 - weight) * kind.entry(a, key) + weight * kind.entry(b, key) for key in keys}


def checked(kind: Kind, value: Any) -> Any:
    """Return a value in normal form, whether it is constant or by year. Raise `Invalid` if it is wrong."""
    if isinstance(value, ByYear):
        value = {"by_year": value.values}
    if not isinstance(value, Mapping):
        return kind.check(value)
    if "by_year" not in value:
        if any(isinstance(entry, Mapping) and "by_year" in entry for entry in value.values()):
            return checked(kind, _by_year_outside(value, kind.values if isinstance(kind, Shares) else SHARE))
        if isinstance(kind, Number):
            raise Invalid("is a table. Give one number, or add .by_year to the key for values over time.")
        return kind.check(value)
    years = value["by_year"]
    if len(value) > 1 or not isinstance(years, Mapping) or not years:
        raise Invalid("give by_year alone, as a table like { 1970 = 0.2, 1990 = 0.6 }.", ".by_year")
    values = {}
    for year, entry in numbered(years).items():
        try:
            values[int(YEAR.check(year))] = kind.check(entry)
        except Invalid as invalid:
            raise invalid.under("by_year", year) from None
    return ByYear(values)


def _by_year_outside(table: Mapping[Any, Any], share: Number) -> dict[str, Any]:
    """Turn a table with some entries by year into whole tables by year."""
    entries = {}
    for key, entry in table.items():
        try:
            entries[key] = checked(share, entry)
        except Invalid as invalid:
            raise invalid.under(key) from None
    years = {year for entry in entries.values() if isinstance(entry, ByYear) for year in entry.values}
    return {
        "by_year": {year: {key: value_at(e, year, share) for key, e in entries.items()} for year in years}
    }


def value_at(value: Any, year: float | None, kind: Kind) -> Any:
    """Return a value in one year, whether it is constant or by year."""
    if not isinstance(value, ByYear):
        return value
    assert year is not None, "a static scenario holds no by_year input"
    return value.at(year, kind)


def every_value(value: Any) -> list[Any]:
    """Return the value in each year given, or a list of the one value if it is constant."""
    return list(value.values.values()) if isinstance(value, ByYear) else [value]
