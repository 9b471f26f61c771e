"""Rewrites the manual's tables of inputs from their declarations: `make docs`."""

import re
from collections.abc import Mapping
from pathlib import Path

from fertsim.scenario.inputs import INPUTS, Input
from fertsim.scenario.kinds import Choice, Number, Shares, label
from fertsim.scenario.writing import toml_value

PAGES = {"scenarios.md": INPUTS}


def _values(each: Input) -> str:
    if isinstance(each.kind, Number):
        return each.kind.range
    names = each.kind.names if isinstance(each.kind, Choice) else ()
    names = tuple(each.kind.levels) if isinstance(each.kind, Shares) else names
    return " or ".join(filter(None, [", ".join(f'`"{name}"`' for name in names), each.unit]))


def _default(value: object) -> str:
    if isinstance(value, dict):
        value = {label(key): entry for key, entry in value.items()}
    return (
        "" if value in (None, {}) else f"`{label(value) if isinstance(value, float) else toml_value(value)}`"
    )


def with_table(page: str, inputs: Mapping[str, Input]) -> str:
    rows = [["Key", "Meaning", "Values", "Default", "Clock"], ["---"] * 5]
    for key, each in inputs.items():
        meaning = f"**{each.label}.** {each.help.rstrip('.')}."
        rows.append([f"`{key}`", meaning, _values(each), _default(each.default), each.clock])
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return re.sub(r"(?<=<!-- inputs: make docs -->\n)(\|.*\n)*", lambda _: table, page)


if __name__ == "__main__":
    for name, declared in PAGES.items():
        path = Path(__file__).with_name(name)
        path.write_text(with_table(path.read_text(encoding="utf-8"), declared), encoding="utf-8")
