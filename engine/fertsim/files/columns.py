"""A table that a user brought, and the reading of its cells as numbers, codes or text.

A column is held as its distinct values and a code for each row, so each spelling is examined once.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fertsim.errors import InputError

_BLANKS = {"", "na", "n/a", "nan", "null", "#null!", "."}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234 mean different things by country
_POINT = re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(,\d{3})+)?(\.\d*)?(e[+-]?\d+)?")
_COMMA = re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(\.\d{3})+)?(,\d+)?(e[+-]?\d+)?")


def tidy(text: str) -> str:
    """Without the differences that a reader would not see."""
    text = unicodedata.normalize("NFKC", text).replace("\0", "").replace("\ufeff", "").replace("\u200b", "")
    return " ".join(re.sub("[\u2010-\u2015\u2212]", "-", text).split())


def column_name(text: object) -> str:
    """SPSS writes B3$01, and R reads that as B3.01. Only its capital tells a life table's Lx from lx."""
    name = tidy(str(text)).strip('"')
    return "nlx" if name in ("Lx", "5Lx", "L(x)") else re.sub(r"[ $.]+", "_", name.lower())


def _digits(text: str) -> str:
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text.lower())


@dataclass
class Column:
    values: list[Any]  # text, numbers or None
    codes: np.ndarray
    labels: Mapping[Any, str] = field(default_factory=dict)  # a Stata or SPSS file's value labels

    def __post_init__(self) -> None:
        self.values = [self._cleaned(value) for value in self.values]

    @staticmethod
    def _cleaned(value: Any) -> Any:
        if isinstance(value, int | float):
            return None if math.isnan(value) else value
        text = "" if value is None else tidy(str(value))
        return None if text.lower() in _BLANKS or re.fullmatch(r"\.[a-z]", text) else text

    def blank(self) -> np.ndarray:
        return np.array([value is None for value in self.values], bool)[self.codes]


@dataclass
class Table:
    source: str
    columns: dict[str, Column]
    header: list[str]  # every column of the file, loaded or not
    lines: np.ndarray  # where each row is in the file
    unit: str = "line"
    semicolons: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns and not self.columns[name].blank().all()

    def rows(self, keep: np.ndarray) -> "Table":
        columns = {}
        for name, column in self.columns.items():
            used, codes = np.unique(column.codes[keep], return_inverse=True)
            columns[name] = Column(
                [column.values[code] for code in used], codes.astype(np.int32), column.labels
            )
        return Table(self.source, columns, self.header, self.lines[keep], self.unit, self.semicolons)

    def error(self, row: int, problem: str, column: str = "") -> InputError:
        place = f", column {column}" if column else ""
        return InputError(f"{self.source}: {self.unit} {self.lines[row]}{place}: {problem}")

    def refuse(self, bad: np.ndarray, column: str, problem: str) -> None:
        """Raise for the first row that is bad. `problem` follows the cell's value."""
        if bad.any():
            row, others = int(bad.argmax()), int(bad.sum()) - 1
            value = self.columns[column].values[self.columns[column].codes[row]]
            shown = (
                "an empty cell"
                if value is None
                else repr(value[:60])
                if isinstance(value, str)
                else f"{value:.12g}"
            )
            raise self.error(
                row, f"{shown} {problem}" + f" ({others:,} more like it.)" * (others > 0), column
            )

    def require(self, *names: str, cure: str = "") -> None:
        for name in names:
            if name not in self.columns:
                found = ", ".join(self.header[:12]) + ", …" * (len(self.header) > 12)
                raise InputError(
                    f"{self.source}: no column {name!r} among {found}. {cure or 'Add it, or rename one.'}"
                )

    def _mapped(self, name: str, convert: Callable[[Any], Any], dtype: Any) -> np.ndarray:
        column = self.columns[name]
        garbled = np.array([isinstance(value, str) and "\ufffd" in value for value in column.values], bool)
        if garbled.any():
            self.refuse(
                garbled[column.codes],
                name,
                "is in an old code page, which is ambiguous. Save the file as UTF-8.",
            )
        converted = np.empty(len(column.values), dtype)
        for code, value in enumerate(column.values):
            try:
                converted[code] = convert(value)
            except ValueError as problem:
                self.refuse(column.codes == code, name, str(problem))
        return converted[column.codes]

    def texts(self, name: str, *, labelled: bool = False) -> np.ndarray:
        """Empty where blank, or where there is no such column."""
        if name not in self.columns:
            return np.full(len(self), "", object)
        labels = self.columns[name].labels if labelled else {}

        def text(value: Any) -> str:
            if value is None or isinstance(value, str):
                return value or ""
            return tidy(labels[value]) if value in labels else f"{value:.15g}"

        return self._mapped(name, text, object)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that unambiguous numbers in this table use for decimals."""
        marks = set()
        for column in self.columns.values():
            for value in column.values:
                if (
                    isinstance(value, str)
                    and re.search(r"\d[.,]\d", value)
                    and not _EITHER.fullmatch(text := _digits(value))
                ):
                    marks |= {"."} if _POINT.fullmatch(text) else {","} if _COMMA.fullmatch(text) else set()
        return marks

    def number(self, value: str, whole: bool = False) -> float | None:
        """None if the text is no number."""
        text = _digits(value)
        if not re.match(r"[+-]?[.,]?\d", text):
            return None
        mark = "." if _POINT.fullmatch(text) else "," if _COMMA.fullmatch(text) else None
        if _EITHER.fullmatch(text):
            if len(self._decimal_marks) == 1:
                (mark,) = self._decimal_marks
            elif whole and not text.endswith("000"):
                mark = "." if "," in text else ","
            elif "," in text or self.semicolons:
                raise ValueError(
                    "could hold a decimal mark or a thousands mark. "
                    "Save numbers without thousands marks, and with decimal points."
                )
        if mark is None:
            return None
        return float(text.replace(",", "") if mark == "." else text.replace(".", "").replace(",", "."))

    def numbers(
        self,
        name: str,
        *,
        whole: bool = False,
        required: bool = False,
        words: Callable[[str], float | None] | None = None,
    ) -> np.ndarray:
        """NaN where blank, or where there is no such column. `words` gives the code of a value label."""
        if name not in self.columns and not required:
            return np.full(len(self), np.nan)
        self.require(name)

        def convert(value: Any) -> float:
            if value is None:
                if required:
                    raise ValueError("needs a number. Fill it in, or remove the row.")
                return np.nan
            number = self.number(value, whole) if isinstance(value, str) else value
            if number is None and words and (number := words(value)) is not None:
                return number
            if number is None or not math.isfinite(number):
                raise ValueError(
                    f"is not a number{' or a known label' * bool(words)}. Correct it, or remove the row."
                )
            if whole and number != round(number):
                raise ValueError("is not a whole number. Correct it.")
            return number

        return self._mapped(name, convert, float)
