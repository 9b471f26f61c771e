"""The heading, unit and number format of any column of a result.

A column is looked up in the declarations of `columns`. A standard error or the end of a band takes the
heading of its estimate. Any other heading is guessed from the words of the name.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from fertsim.language import (
    joined,
    marked,
    tr,
)
from fertsim.output.columns import (
    COLUMNS,
    ESTIMATES,
    MONEY,
    NOISE,
    TITLES,
    Column,
    count,
    money,
    share,
    whole,
)
from fertsim.registry import COMMAND_OF_KIND, KINDS
from fertsim.wording import currency_name, labelled

Record = Mapping[str, Any]
_BY_WORD = {"share": share, "cost": money, "year": whole, "age": whole, "births": count, "deaths": count}
_BAND_ENDS = {"low": marked("Low end of 95% band"), "high": marked("High end of 95% band")}


def in_words(name: str) -> str:
    """Turn a name like `mean_age` into "Mean age". A dotted key is kept as users write it."""
    words = name.replace("per_1000", "per 1,000").replace("_", " ").strip()
    return name if "." in name or not words else words[0].upper() + words[1:]


def _declared(kind: str, name: str) -> dict[str, Any]:
    """Return COLUMNS, BY_TABLE or TITLES from the `columns.py` of the command that makes this kind."""
    return getattr(COMMAND_OF_KIND[kind].module("columns"), name, {})


def title(kind: str, table: str) -> str:
    """Return the title of one table of a kind of result."""
    return tr(_declared(kind, "TITLES").get(table) or TITLES.get(table) or in_words(table))


def _guessed(name: str) -> Column:
    """Make a heading for an undeclared column.

    Only its last word sets the format, and not after "per": births_per_year is not a year.
    """
    words = name.split("_")
    like = Column if "per" in words else _BY_WORD.get(words[-1], Column)
    return replace(like(in_words(name)), declared=False)


def _derived(what: str, of: Column, covers: str) -> Column:
    """Make the heading of an error or a band from that of its estimate. `covers` says what it includes."""
    number_format = of.number_format
    if what == "Standard error" and number_format.endswith(("0.0", "0.0%")):
        number_format = number_format.replace("0.0", "0.00")
    label = labelled(joined([tr(what), tr(covers)], ", ") if covers else tr(what), tr(of.label))
    return replace(of, label=label, number_format=number_format, about=tr(of.label))


def _error_covers(kind: str, table: str) -> str:
    if (kind, table) == ("experiment", "sensitivity"):
        return "sampled design and simulation noise"
    return NOISE if KINDS[kind].errors_are_noise else ""


def _band_covers(record: Record) -> str:
    if "bands" in record or record.get("design", {}).get("uncertainty"):
        held = ", held inputs" if record.get("bands", {}).get("held") else ""
        return f"from the fit{held} and simulation noise"
    return {"experiment": NOISE, "impact": marked("from uncertain inputs and noise")}.get(record["kind"], "")


def headings(record: Record, table: str, names: Sequence[str]) -> list[Column]:
    """Return a `Column` for each of `names`, in one table of the result that has this record."""
    kind = record["kind"]
    known = COLUMNS | _declared(kind, "COLUMNS") | _declared(kind, "BY_TABLE").get(table, {})
    if (kind, table) == ("plan", "packages"):  # its value is of whatever the goal measures
        for measure in "tfr", "prevalence", "population":
            if record.get("goal", {}).get(measure) is not None:
                known["value"] = known[measure]
    aliases = {"starting": "starting_mean_months", "": next((k for k in ESTIMATES if k in names), "")}

    def column(name: str) -> Column:
        if name in known:
            return known[name]
        stem, _, ending = name.rpartition("_")
        stem = aliases.get(stem, stem)
        if ending == "se" and "." not in name:
            of = column(stem) if stem else _guessed("estimate")
            return _derived(marked("Standard error"), of, _error_covers(kind, table))
        if ending in _BAND_ENDS and stem in names:
            return _derived(_BAND_ENDS[ending], column(stem), _band_covers(record))
        return _guessed(name)

    currency = currency_name(str(record.get("currency") or ""))
    return [
        replace(each, label=tr(each.label), unit=currency if each.unit == MONEY else tr(each.unit))
        for each in map(column, names)
    ]
