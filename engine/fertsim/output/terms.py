"""Numbers and codes as a reader sees them, by the declarations in `columns`."""

import math
import re
from dataclasses import replace

from fertsim.language import (
    tr,
)
from fertsim.model.scenario.display import input_label
from fertsim.output.columns import MEASURED, TERMS, Column
from fertsim.output.headings import Record, in_words
from fertsim.wording import number, to_figures

_CODE = re.compile(r"[a-z][a-z0-9]*([_ ][a-z0-9]+)*")


def in_unit(value: float | None, column: Column, *, signed: bool = False) -> str:
    """Write a value in its column's unit and decimals, so a share is in per cent. A missing one is empty."""
    if value is None or math.isnan(value):
        return ""
    if value == 0 or math.isinf(value):
        return number(value)
    form = column.number_format
    if form == "General":  # no comma in what may be a year
        return to_figures(value, 4, signed=signed, commas=abs(value) >= 10_000)
    decimals = form.partition(".")[2].count("0")
    return number(100 * value if form.endswith("%") else value, decimals, signed=signed, commas="," in form)


def measured(code: str) -> Column | None:
    """Return what a row of a calibration or a validation measures.

    The code may end in a year, as `asfr_1950` does.
    """
    name, _, year = code.rpartition("_")
    if name in MEASURED and re.fullmatch(r"\d{4}", year):
        return replace(MEASURED[name], label=f"{MEASURED[name].label}, {year}")
    return MEASURED.get(code)


def term(code: str) -> str:
    """Put one of our codes, like `under_5`, in words. Any other text is the user's, and stays as it is."""
    if column := measured(code):
        return column.heading
    return tr(TERMS.get(code) or in_words(code)) if _CODE.fullmatch(code) else code


def rules_in(record: Record) -> str:
    """Return the name of the rules that a result's scenario follows."""
    others: list[Record] = [*record.get("fitted", {}).values(), *record.get("scenarios", {}).values(), {}]
    return (record.get("scenario") or others[0]).get("rules", "inoue")


def input_column(record: Record, key: str) -> Column:
    """Return a column with an input's label, and in place of a unit the dotted key that users know."""
    label = input_label(key, rules_in(record))
    return Column(label, key) if label else Column(key)


def years(first: int, end: int) -> str:
    """Write the years from `first` up to but not including `end`, like 1990-1994."""
    return str(first) if end == first + 1 else f"{first}-{end - 1}"
