"""Writing an Excel workbook, with XlsxWriter, in which text stays text and numbers keep every digit."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from fertsim.files.sheets import MAX_CHARACTERS

Row = Sequence[object]
_LARGEST_WHOLE = 10**15  # Excel would round a longer one, such as a seed
_MEASURED_ROWS = 2000
_NARROWEST, _WIDEST = 10, 60
HEADER = {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#DDE6F0", "bottom": 1}


class _Exact(float):
    """A float that is written in full. XlsxWriter prints 16 digits, and a double may need 17."""

    def __format__(self, spec: str) -> str:
        return repr(self)


def _cell_text(text: str) -> str:
    """Cut text to a cell's limit in UTF-16 units, and replace broken characters, which XML cannot hold."""
    units = text.encode("utf-16-le", "replace")
    if len(units) > 2 * MAX_CHARACTERS:
        return units[: 2 * MAX_CHARACTERS - 2].decode("utf-16-le", "ignore") + "…"
    return units.decode("utf-16-le")


def put(sheet: Worksheet, row: int, column: int, value: object, style: Format) -> None:
    """Write one cell by its type. `Worksheet.write` is avoided, since it makes formulas and links of text."""
    if value is None:
        return
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value, style)
    elif isinstance(value, int) and abs(value) < _LARGEST_WHOLE:
        sheet.write_number(row, column, value, style)
    elif isinstance(value, float):
        if math.isfinite(value):
            sheet.write_number(row, column, _Exact(value), style)
        elif math.isinf(value):
            sheet.write_string(row, column, "infinity" if value > 0 else "-infinity", style)
    else:
        text = _cell_text(str(value))
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own XML
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            sheet.write_string(row, column, text, style)


def text_style(book: Workbook, **more: object) -> Format:
    """Return a format that keeps a cell as text even after someone edits it."""
    return book.add_format({"quote_prefix": True, **more})


def line_height(text: str, width: float, size: int = 11) -> float:
    """Return the height in points of a row in which this text wraps. Not every program would work it out."""
    letters = max(int(width * 11 / size * 0.98), 1)
    lines = sum(len(textwrap.wrap(line, letters)) or 1 for line in text[:5000].splitlines() or [""])
    return min(lines * 1.35 * size + 3, 409)


def _width(heading: str, number_format: str, values: Iterable[object]) -> int:
    def length(value: object) -> int:
        if not isinstance(value, int | float):
            return len(str(value))
        if number_format == "General":
            return len(f"{value:.10g}")
        return len(f"{value:,.0f}") + len(number_format.partition(".")[2]) + 1 + 2 * ("%" in number_format)

    longest_word = max(map(len, heading.split()), default=0)
    wanted = max(longest_word + 2, len(heading) // 3 + 3, *map(length, values), _NARROWEST)
    return min(wanted + 3, _WIDEST)


def write_table(book: Workbook, name: str, columns: Sequence[tuple[str, str]], rows: Iterable[Row]) -> None:
    """Add a sheet with a table. `columns` has each column's heading and number format."""
    sheet = book.add_worksheet(name)
    rows = iter(rows)
    top = list(islice(rows, _MEASURED_ROWS))
    text = text_style(book, align="left", indent=1)
    over_text = text_style(book, align="left", indent=1, **HEADER)
    over_numbers = text_style(book, align="right", **HEADER)
    styles = [book.add_format({"num_format": number_format}) for _, number_format in columns]
    lines = 1
    for place, (heading, number_format) in enumerate(columns):
        width = _width(heading, number_format, (row[place] for row in top))
        sheet.set_column(place, place, width)
        lines = max(lines, len(textwrap.wrap(heading[:500], width - 2)))
    sheet.set_row(0, 15 * (lines + 1))  # the last line is for the filter's buttons
    for place, (heading, _) in enumerate(columns):
        numbers = any(type(row[place]) in (int, float) for row in top)
        put(sheet, 0, place, heading, over_numbers if numbers else over_text)
    last = 0
    for last, row in enumerate(chain(top, rows), 1):
        for place, value in enumerate(row):
            put(sheet, last, place, value, text if isinstance(value, str) else styles[place])
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, last, max(len(columns) - 1, 0))
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    sheet.repeat_rows(0)
    fit_to_page(sheet)


def fit_to_page(sheet: Worksheet) -> None:
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


@contextmanager
def new_workbook(path: Path) -> Iterator[Workbook]:
    """Open a workbook for writing. Rows go to disk as they come, so write each sheet from the top down."""
    with TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True) as scratch:
        book = Workbook(path, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        yield book
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError, such as a full disk
