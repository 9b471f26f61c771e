"""A table that a user brought, and the reading of its cells as numbers or text.

A column is held as its distinct values and a code for each row, so each spelling is examined only once. The
table knows each row's line in the file, so that a message can point to a wrong cell.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fertsim.errors import InputError, suggestion
from fertsim.files.decimal_marks import EITHER, PLAIN, decimal_mark, groups_thousands, shown_marks, unspaced
from fertsim.files.words import mended
from fertsim.language import (
    marked,
    tr,
)
from fertsim.wording import labelled, sentences

if TYPE_CHECKING:
    import pyarrow as pa

_BLANKS = {"", "na", "n/a", "nan", "null", "#null!", "."}
_MANY = 2000  # distinct values
UNNAMED = "unnamed:_0"  # a first column without a heading, or a pandas index without a name


def tidy(text: str) -> str:
    """Remove the differences that a reader would not see, such as extra spaces and kinds of dash."""
    if text.isascii() and "\0" not in text:  # a column of identifiers has a value for every row
        return " ".join(text.split())
    text = unicodedata.normalize("NFKC", text).replace("\0", "").replace("\ufeff", "").replace("\u200b", "")
    if "\ufffd" in text:
        text = mended(text)
    return " ".join(re.sub("[\u2010-\u2015\u2212]", "-", text).split())


def column_name(text: object) -> str:
    """Return a heading in lower case, with underscores for spaces, dollar signs and points.

    SPSS writes B3$01, and R reads that as B3.01. A life table's Lx becomes nlx, because only its capital
    tells it from lx.
    """
    name = tidy(str(text)).strip('"')
    return "nlx" if name in ("Lx", "5Lx", "L(x)") else re.sub(r"[ $.]+", "_", name.lower())


def _only(marks: set[str]) -> str | None:
    return min(marks) if len(marks) == 1 else None


@dataclass
class Column:
    """One column, in which row k holds `values[codes[k]]`."""

    values: list[Any]  # text, numbers or None
    codes: np.ndarray
    labels: Mapping[Any, str] = field(default_factory=dict)  # a Stata or SPSS file's value labels
    stored: list[Any] = field(default_factory=list)  # by value, the code behind a date or a declared blank
    written: pa.Array | None = None  # by value, text with its blanks, for the cells in which places count

    def __post_init__(self) -> None:
        if self.plain_numbers is None:
            self.values = [self._cleaned(value) for value in self.values]
        else:
            self.values = [value or None for value in self.values]

    @cached_property
    def plain_numbers(self) -> np.ndarray | None:
        """The values as numbers, if there are many, and all are digits with at most a decimal point.

        Such a column needs no cleaning and no guesses, so Arrow converts it at once.
        """
        if self.written is None or len(self.written) < _MANY or self.labels:
            return None
        import pyarrow as pa
        import pyarrow.compute as pc  # slow to import

        texts = pc.if_else(pc.equal(self.written, b""), None, self.written)

        def matches(pattern: str) -> pa.Array:
            return pc.match_substring_regex(texts, pattern)

        if not pc.all(matches(r"^-?\d{1,15}(\.\d+)?([eE]-?\d\d?)?\z")).as_py():
            return None
        # 1.234 may have a thousands mark, unless another number shows that the point is a decimal one.
        if (
            pc.any(matches(r"\.")).as_py()
            and not pc.any(matches(r"\.(\d{1,2}|\d{4,})$|^-?(0|\d{4,})\.")).as_py()
        ):
            return None
        return texts.cast(pa.large_string()).cast(pa.float64()).to_numpy(zero_copy_only=False)

    @staticmethod
    def _cleaned(value: Any) -> Any:
        if isinstance(value, int | float):
            return None if math.isnan(value) else value
        text = "" if value is None else tidy(str(value))
        stata_missing = len(text) == 2 and re.fullmatch(r"\.[a-z]", text)
        return None if text.lower() in _BLANKS or stata_missing else text

    def blank(self) -> np.ndarray:
        return np.array([value is None for value in self.values], bool)[self.codes]

    def spellings(self) -> np.ndarray:
        """Return each row's text as the file has it, even where it looks like a blank, as NA does."""
        written = [None] * len(self.values) if self.written is None else self.written.to_pylist()

        def text(value: Any, raw: bytes | None) -> str:
            if value in self.labels:
                return self.labels[value].strip()
            if raw is not None and "\ufffd" not in (decoded := raw.decode(errors="replace")):
                return decoded.strip().strip("\ufeff\0")
            return "" if value is None else value if isinstance(value, str) else f"{value:.15g}"

        return np.array(list(map(text, self.values, written)), object)[self.codes]


def column_of(cells: Iterable[Any]) -> Column:
    """Make a column from one cell for each row. The cells are all text or all numbers."""
    import pyarrow as pa  # slow to import

    encoded = pa.array(list(cells)).dictionary_encode()
    written = (
        encoded.dictionary.cast(pa.large_binary()) if pa.types.is_string(encoded.type.value_type) else None
    )
    return Column(encoded.dictionary.to_pylist(), encoded.indices.to_numpy(), written=written)


@dataclass
class UserTable:
    """The loaded columns of a file or frame. `name in table` is true for a column that is not empty."""

    source: str
    columns: dict[str, Column]
    header: list[str]  # every column of the file, loaded or not
    lines: np.ndarray  # where each row is in the file
    unit: str = "line"
    semicolons: bool = False
    title: str = ""  # the lines above the header
    sheets: np.ndarray | None = None  # each row's, in a workbook
    decimal: str | None = None  # the decimal mark, where the caller has found it out
    whole: Callable[[], UserTable] | None = None  # reads the source again, with every column

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns and not self.columns[name].blank().all()

    def rows(self, keep: np.ndarray) -> UserTable:
        """Return a table of the rows that `keep`, a mask or an array of row numbers, selects."""
        columns = {}
        for name, column in self.columns.items():
            used, codes = np.unique(column.codes[keep], return_inverse=True)
            values = [column.values[code] for code in used]
            stored = [column.stored[code] for code in used] if column.stored else []
            written = None if column.written is None else column.written.take(used)
            columns[name] = Column(values, codes.astype(np.int32), column.labels, stored, written)
        sheets = None if self.sheets is None else self.sheets[keep]
        return replace(self, columns=columns, lines=self.lines[keep], sheets=sheets)

    def error(self, row: int, problem: str, column: str = "") -> InputError:
        """Return an error that names the file, the row's line and the column."""
        source = self.source
        if self.sheets is not None and not source.endswith(sheet := f" (sheet {self.sheets[row]})"):
            source += sheet
        line = self.lines[row]
        place = tr("line {line}", line=line) if self.unit == "line" else tr("row {line}", line=line)
        if column:
            place = tr("{row}, column {column}", row=place, column=column)
        return InputError(labelled(source, labelled(place, tr(problem))))

    def refuse(self, bad: np.ndarray, column: str, problem: str) -> None:
        """Raise an error for the first bad row, if there is one. `problem` follows the cell's value."""
        if not bad.any():
            return
        row = int(bad.argmax())
        value = self.columns[column].values[self.columns[column].codes[row]]
        if value is None:
            shown: str = tr("an empty cell")
        else:
            shown = repr(value[:60]) if isinstance(value, str) else f"{value:.12g}"
        more = bad.sum() - 1
        others = tr("({count:,} more like it.)", count=more) if more else ""
        raise self.error(row, sentences(shown, tr(problem), others), column)

    def require(self, *names: str, cure: str = "") -> None:
        """Raise an error if any of these columns is absent."""
        for name in names:
            if name not in self.columns:
                raise InputError(
                    sentences(
                        labelled(self.source, self._missing(name)),
                        tr(cure or marked("Add it, or rename one.")),
                    )
                )

    def chosen(self, option: str, given: str) -> str:
        """Return the name of the column that the user gave to an option, or raise an error."""
        if (name := column_name(given)) not in self.columns:
            raise InputError(f"{self.source}: {option}: no column {given!r}. {suggestion(name, self.header)}")
        return name

    def _missing(self, name: str) -> str:
        """Say that a column is missing. A first row of numbers may be data, and is not shown."""
        if sum(bool(re.fullmatch(r"[-+\d_,]+", name)) for name in self.header) >= len(self.header) / 2:
            return tr("no column {name}, and the first row holds numbers rather than names.", name=repr(name))
        names = ["".join(filter(str.isprintable, name)) for name in self.header[:12]]
        names = [name if len(name) <= 24 else f"{name[:24]}…" for name in names]
        found = ", ".join(names) + (", …" if len(self.header) > 12 else "")
        return tr("no column {name} among {columns}.", name=repr(name), columns=found)

    def _mapped(self, name: str, convert: Callable[[Any], Any], dtype: Any) -> np.ndarray:
        """Convert each distinct value once, and return an array by row. A ValueError refuses the cell."""
        column = self.columns[name]
        garbled = np.array([isinstance(value, str) and "\ufffd" in value for value in column.values], bool)
        if garbled.any():
            self.refuse(
                garbled[column.codes],
                name,
                tr(
                    "has a letter that cannot be read for certain. Save the file as UTF-8. "
                    'In Excel, choose "CSV UTF-8".'
                ),
            )
        converted = np.empty(len(column.values), dtype)
        for code, value in enumerate(column.values):
            try:
                converted[code] = convert(value)
            except ValueError as problem:
                self.refuse(column.codes == code, name, str(problem))
        return converted[column.codes]

    def texts(self, name: str, *, labelled: bool = False) -> np.ndarray:
        """Return each row's text, or its value label if `labelled`. A blank or absent cell gives ""."""
        if name not in self.columns:
            return np.full(len(self), "", object)
        labels = self.columns[name].labels if labelled else {}

        def text(value: Any) -> str:
            if value is None or isinstance(value, str):
                return value or ""
            return tidy(labels[value]) if value in labels else f"{value:.15g}"

        return self._mapped(name, text, object)

    def names(self, name: str) -> np.ndarray:
        """Return a column of names like `texts`, but exactly as they were written."""
        texts = self.texts(name)  # refuses an old code page
        return self.columns[name].spellings() if name in self.columns else texts

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return set().union(*(shown_marks(column.values) for column in self.columns.values()))

    def _decimal_in(self, name: str, counts: bool) -> str | None:
        """Return the decimal mark of a column, if it or the rest of the table shows it."""
        if self.decimal:
            return self.decimal
        values = self.columns[name].values
        if marks := shown_marks(values) or self._decimal_marks:
            return _only(marks)
        for column in self.columns.values():
            if groups_thousands(column.values, ","):
                return "."
            # Where commas part the cells, a point is a decimal point short of much evidence.
            least = 1 if self.semicolons else 5
            if (self.semicolons or counts) and groups_thousands(column.values, ".", least):
                return ","
        return None

    def number(
        self, value: str, whole: bool = False, decimal: Callable[[], str | None] | None = None
    ) -> float | None:
        """Parse a number, or return None. `decimal` gives the mark for one like 1,234, which is ambiguous."""
        if PLAIN.fullmatch(value):
            return float(value)
        text = unspaced(value)
        if not re.match(r"[+-]?[.,]?\d", text):
            return None
        mark = decimal_mark(text)
        if EITHER.fullmatch(text):
            if settled := decimal() if decimal else self.decimal or _only(self._decimal_marks):
                mark = settled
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
        counts: bool = False,
        words: Callable[[str], float | None] | None = None,
    ) -> np.ndarray:
        """Return each row's number, with NaN for a blank or absent cell.

        Refuse any other text. `words` gives the number that a label stands for. `counts` says that the column
        is of people, which makes 3.400 beside 892 a whole number.
        """
        if name not in self.columns and not required:
            return np.full(len(self), np.nan)
        self.require(name)
        if (plain := self.columns[name].plain_numbers) is not None and self.decimal != ",":
            found = plain[self.columns[name].codes]
            if not (required and np.isnan(found).any() or whole and (found % 1 > 0).any()):
                return found
        decimal = cache(lambda: self._decimal_in(name, counts))

        def convert(value: Any) -> float:
            if value is None:
                if required:
                    raise ValueError("needs a number. Fill it in, or remove the row.")
                return np.nan
            number = self.number(value, whole, decimal) if isinstance(value, str) else value
            if number is None and words and (number := words(value)) is not None:
                return number
            if number is None or not math.isfinite(number):
                cure = "Correct it, or remove the row."
                if str(value).endswith("%"):
                    cure = "Remove the % sign, and check the unit."
                raise ValueError(f"is not a number{' or a known label' if words else ''}. {cure}")
            if whole and number != round(number):
                raise ValueError("is not a whole number. Correct it.")
            return number

        return self._mapped(name, convert, float)
