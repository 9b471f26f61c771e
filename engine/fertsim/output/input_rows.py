"""Everything that a result was made from, as rows of one value each.

The rows fill the Inputs sheet of a workbook. They come from the result's record: its own settings, the
arguments of its call, and each scenario.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from fertsim import __version__
from fertsim.language import (
    ENGLISH,
    current_language,
    marked,
    tr,
)
from fertsim.model.scenario.inputs import Input
from fertsim.model.scenario.kinds import SHARE, ByMethod, Number, Shares
from fertsim.model.scenario.rule_sets import INOUE, RULE_SETS
from fertsim.output.headings import Record, in_words
from fertsim.wording import labelled

Keys = tuple[str, ...]
# Shown on the first sheet, or only of use to the program.
_NOT_INPUTS = (
    *("kind", "message", "crude_birth_rate_basis", "format", "format_version", "package_version"),
    *("digest", "fingerprint", "language"),
)
_LABELS = {
    "women": marked("Women in each cohort"),
    "ages": marked("Width of age groups"),
    "by": marked("Grouped by"),
    "stream_version": marked("Version of the random streams"),
    "tfr_ages": marked("Ages in total fertility"),
    "time.start": marked("First year"),
    "time.end": marked("End year"),
    "time.step": marked("Years in a period"),
}


class InputRow(NamedTuple):
    part: str
    input: str
    key: str
    year: object = None
    entry: object = None
    value: object = None
    unit: str | None = None


def input_unit(declared: Input) -> str:
    kind = declared.kind
    if isinstance(kind, Shares):
        unit = marked("share") if kind.values == SHARE else kind.values.unit or marked("weight")
        return tr("{unit}, by {key}", unit=tr(unit), key=tr(kind.keys.unit))
    if isinstance(kind, ByMethod):
        return tr("share, by method")
    if not isinstance(kind, Number):
        return ""
    return tr(kind.unit) if kind.unit else tr("from {low:g} to {high:g}", low=kind.low, high=kind.high)


def _label(key: str, in_english: str) -> str:
    """Return a setting's label. Where it is only the words of its key, other languages show the key."""
    if key in _LABELS:
        return tr(_LABELS[key])
    return in_english if current_language() == ENGLISH else key


def _inputs(scenario: Record) -> dict[str, Input]:
    return RULE_SETS.get(scenario.get("rules", ""), INOUE).inputs


def _declared(keys: Keys, inputs: Mapping[str, Input]) -> tuple[str, Keys] | None:
    """Split a path of keys into the input that it starts with and the rest. Return None if it is no input."""
    for length in range(len(keys), 0, -1):
        if (key := ".".join(keys[:length])) in inputs:
            return key, keys[length:]
    return None


def input_heading(record: Record, key: str) -> str:
    """Return the heading of a column that is named by a scenario's dotted key."""
    inputs = _inputs(record.get("scenario", {}))
    found = _declared(tuple(key.split(".")), inputs)
    return f"{inputs[found[0]].label} ({key})" if found else key


def _leaves(value: object, keys: Keys = ()) -> Iterator[tuple[Keys, object]]:
    """Yield every plain value in nested mappings and lists, with the keys that lead to it."""
    if isinstance(value, Mapping):
        for key, each in value.items():
            yield from _leaves(each, (*keys, str(key)))
    elif isinstance(value, list | tuple):
        for place, each in enumerate(value, 1):
            yield from _leaves(each, (*keys, str(place)))
    elif value is not None:
        yield keys, value


def _number(text: str) -> object:
    try:
        return float(text)
    except ValueError:
        return text


def _scenario_rows(part: str, scenario: Record) -> Iterator[InputRow]:
    inputs = _inputs(scenario)
    for keys, value in _leaves(scenario):
        if found := _declared(keys, inputs):
            key, rest = found
            year = None
            if rest[:1] == ("by_year",):
                year = _number(rest[1])
                rest = rest[2:]
            entry: object = ".".join(rest) or None
            if rest and isinstance(inputs[key].kind, Shares):  # an age, where a method's name is text
                entry = _number(str(entry))
            unit = None if isinstance(value, str) else input_unit(inputs[key]) or None
            yield InputRow(part, tr(inputs[key].label), key, year, entry, value, unit)
        elif keys[0] == "population" and keys[-1].isdecimal():  # five-year groups, from birth
            label = tr("Population, {sex}", sex=tr(" ".join(keys[1:-1])))
            age = 5 * (int(keys[-1]) - 1)
            yield InputRow(part, label, ".".join(keys[:-1]), None, age, value, tr("by first age of group"))
        else:
            key = ".".join(keys)
            yield InputRow(part, _label(key, in_words(key)), key, value=value)


def _is_scenario(value: object) -> bool:
    """Say whether a value is a scenario as a record holds one, with every input spelt out."""
    biology = value.get("biology") if isinstance(value, Mapping) else None
    return isinstance(biology, Mapping) and {"fecundability", "sex_ratio"} <= set(biology)


def _setting_rows(
    record: Record, value: object, keys: Keys = (), entry: int | None = None
) -> Iterator[InputRow]:
    """Yield the rows of one argument of a call. `provenance` explains the names that start with $."""
    key = ".".join(keys)
    if isinstance(value, list | tuple):
        inner = keys if entry is None else (*keys, str(entry))
        for place, each in enumerate(value, 1):
            yield from _setting_rows(record, each, inner, place)
    elif not isinstance(value, Mapping):
        if value is not None:
            label = _label(key, ": ".join(in_words(input_heading(record, each)) for each in keys))
            yield InputRow(tr("Settings"), label, key, None, entry, value)
    elif _is_scenario(value):
        if value != record.get("scenario"):
            yield from _scenario_rows(labelled(tr("Settings"), key), value)
    elif "$settings" in value:
        yield from _setting_rows(record, value["$settings"][0], keys)
        yield from _setting_rows(record, value["$settings"][1], () if keys == ("spec",) else keys)
    elif "$path" in value:
        yield from _setting_rows(record, value["$path"], keys, entry)
    elif "$frame" in value or "$calibration" in value:
        yield from _setting_rows(record, tr("Given in Python: run.json has a copy"), keys, entry)
    else:
        inner = keys if entry is None else (*keys, str(entry))
        for name, each in value.items():
            yield from _setting_rows(record, each, (*inner, str(name)))


def input_rows(record: Record) -> Iterator[InputRow]:
    """Yield all the rows of a result, from its record."""
    version = record.get("package_version", __version__)
    yield InputRow(tr("Result"), tr("Version of fertsim"), "package_version", value=version)
    shown = {key: value for key, value in record.items() if isinstance(value, str | int | float)}
    for key, value in shown.items():
        if key not in _NOT_INPUTS:
            yield InputRow(tr("Result"), _label(key, in_words(key)), key, value=value)
    # An experiment that was stored without its call still has its design.
    given = record.get("call", {}).get("arguments") or record.get("design", {})
    yield from _setting_rows(record, {key: value for key, value in given.items() if key not in shown})
    if "scenario" in record:
        yield from _scenario_rows(tr("Scenario"), record["scenario"])
    for key, part in ("fitted", "Fitted scenario"), ("scenarios", "Scenario"):
        for name, scenario in record.get(key, {}).items():
            yield from _scenario_rows(f"{part}: {name}", scenario)
