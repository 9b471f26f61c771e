"""Stata's dictionaries, which say where each variable lies in a file of fixed width."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PureWindowsPath

from fertsim.errors import InputError

MAX_BYTES = 20_000_000
_OPENING = re.compile(
    r'^[ \t]*(?:(infix|infile)\s+)?dictionary(?:\s+using\s+"?([^"{\n]+?)"?)?\s*\{', re.I | re.M
)
_VARIABLE = (
    r"(?:(?P<type>byte|int|long|float|double|str\d*|strL)\s+)?(?P<name>[^\W\d]\w*)(?:\s*:\s*[^\W\d]\w*)?"
)
_INFIX = re.compile(
    r"(?P<lines>\d+)\s+lines\b|(?P<first>\d+)\s+first\w*|(?P<goto>\d+)\s*:|(?P<next>/)"
    rf"|{_VARIABLE}\s+(?:(?P<line>\d+)\s*:\s*)?(?P<start>\d+)(?:\s*-\s*(?P<end>\d+))?"
)
_INFILE = re.compile(
    r"_(?P<order>column|skip|lines|line|newline|first\w*|lrecl)\b(?:\s*\(\s*(?P<number>\d+)\s*\))?"
    rf"|{_VARIABLE}\s+%(?P<width>\d+)(?:\.(?P<decimals>\d+))?(?P<form>[fgesS])"
)


@dataclass(frozen=True)
class Field:
    name: str
    line: int  # of the record, from 0
    start: int
    end: int
    text: bool
    decimals: int = 0  # implied, where the number has no point


@dataclass
class Dictionary:
    fields: list[Field]
    lines: int = 1  # in a record
    first: int = 1  # the line on which the data start


def is_dictionary(text: str) -> bool:
    return _OPENING.search(text) is not None


def named_data(text: str) -> str:
    """The name, in lower case, of the file that a dictionary is for, if it says."""
    opening = _OPENING.search(text)
    return PureWindowsPath(opening[2]).name.lower() if opening and opening[2] else ""


def _entries(source: str, text: str, start: int, pattern: re.Pattern[str]) -> Iterable[re.Match[str]]:
    """Labels and comments are passed over."""
    passed = re.compile(r'\s+|"[^\n]*"|/\*.*?\*/|(?:\*|//)[^\n]*', re.S)
    while not text.startswith("}", start):
        if not (found := passed.match(text, start) or pattern.match(text, start)):
            line = text.count("\n", 0, start) + 1
            raise InputError(
                f"{source}: line {line} gives no variable with its place and width, or the dictionary is cut "
                "short. Correct it, or read the data in Stata and save them as .dta."
            )
        if found.re is pattern:
            yield found
        start = found.end()


def _infix(entries: Iterable[re.Match[str]]) -> Dictionary:
    dictionary, line = Dictionary([]), 0
    for entry in entries:
        if entry["lines"]:
            dictionary.lines = int(entry["lines"])
        elif entry["first"]:
            dictionary.first = int(entry["first"])
        elif entry["next"]:
            line += 1
        elif entry["goto"] or entry["line"]:
            line = int(entry["goto"] or entry["line"]) - 1
        if entry["name"]:
            start, end = int(entry["start"]) - 1, int(entry["end"] or entry["start"])
            text = (entry["type"] or "").startswith("str")
            dictionary.fields.append(Field(entry["name"], line, start, end, text))
    return dictionary


def _infile(entries: Iterable[re.Match[str]]) -> Dictionary:
    dictionary, line, place = Dictionary([]), 0, 0
    for entry in entries:
        order, number = entry["order"], int(entry["number"] or 1)
        if entry["name"]:
            end, text = place + int(entry["width"]), entry["form"] in "sS"
            dictionary.fields.append(
                Field(entry["name"], line, place, end, text, int(entry["decimals"] or 0))
            )
            place = end
        elif order == "column":
            place = number - 1
        elif order == "skip":
            place += number
        elif order == "lines":
            dictionary.lines = number
        elif order in ("line", "newline"):
            line, place = number - 1 if order == "line" else line + number, 0
        elif order.startswith("first"):
            dictionary.first = number
    return dictionary


def read_dictionary(source: str, text: str) -> Dictionary:
    if not (opening := _OPENING.search(text)):
        raise InputError(f"{source}: not a Stata dictionary. It should start with `infix dictionary {{`.")
    if (opening[1] or "").lower() == "infix":
        dictionary = _infix(_entries(source, text, opening.end(), _INFIX))
    else:
        dictionary = _infile(_entries(source, text, opening.end(), _INFILE))
    if not dictionary.fields:
        raise InputError(f"{source}: the dictionary lists no variables. Download it again.")
    for field in dictionary.fields:
        if field.line < 0 or not 0 <= field.start < field.end < 10**7:
            raise InputError(f"{source}: the place of {field.name[:40]} is impossible. Correct it.")
        dictionary.lines = max(dictionary.lines, field.line + 1)
    return dictionary
