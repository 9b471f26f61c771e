"""Any result as an Excel workbook: a sheet about it, one for each table, and one of its inputs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType

import pyarrow as pa
from xlsxwriter import Workbook
from xlsxwriter.format import Format

from fertsim import __version__
from fertsim.files.folder import Output
from fertsim.files.frames import read_frame
from fertsim.files.job import current_job
from fertsim.files.ownership import RECORD
from fertsim.files.sheet_writer import (
    Row,
    fit_to_page,
    line_height,
    new_workbook,
    put,
    text_style,
    write_table,
)
from fertsim.files.sheets import MAX_COLUMNS, MAX_ROWS, sheet_name
from fertsim.language import (
    marked,
    tr,
)
from fertsim.output.headings import Record, headings, in_words, title
from fertsim.output.input_rows import InputRow, input_heading, input_rows
from fertsim.registry import COMMAND_OF_KIND, KINDS
from fertsim.wording import labelled

_ABOUT, _INPUTS = marked("About"), marked("Inputs")
_ABOUT_WIDTH = 100


@dataclass(frozen=True)
class _Sheet:
    """One sheet to be written. Its rows are read only then."""

    name: str
    file: str  # the file in the folder that has the same content
    columns: list[tuple[str, str]]
    height: int
    rows: Callable[[], Iterable[Row]]

    @property
    def fits(self) -> bool:
        return self.height <= MAX_ROWS and len(self.columns) <= MAX_COLUMNS


def _own_part(record: Record) -> ModuleType | None:
    """Return the `workbook.py` of the command that made this result, if it has one."""
    command = COMMAND_OF_KIND[record["kind"]]
    return command.module("workbook") if command.has_workbook else None


def _rows(record: Record, table: str, path: Path) -> Iterable[Row]:
    frame = read_frame(path, {})
    return (own.readable(record, table, frame) if (own := _own_part(record)) else frame).iter_rows()


def _columns(record: Record, table: str, path: Path) -> list[tuple[str, str]]:
    """Return the heading and number format of each column of a stored table."""
    with path.open("rb") as file:
        names = pa.ipc.open_file(file).schema.names
    return [
        (input_heading(record, name) if "." in name else each.heading, each.number_format)
        for name, each in zip(names, headings(record, table, names), strict=True)
    ]


def _sheets(record: Record, tables: dict[str, tuple[Path, int]]) -> list[_Sheet]:
    sheets: list[_Sheet] = []
    for table, (path, height) in tables.items():
        name = sheet_name(
            title(record["kind"], table), [tr(_ABOUT), tr(_INPUTS), *(each.name for each in sheets)]
        )
        sheets.append(
            _Sheet(
                name, path.name, _columns(record, table, path), height, partial(_rows, record, table, path)
            )
        )
    inputs = list(input_rows(record))
    columns = [(str(tr(in_words(name))), "General") for name in InputRow._fields]
    return [*sheets, _Sheet(tr(_INPUTS), RECORD, columns, len(inputs), lambda: inputs)]


def _write_about(book: Workbook, record: Record, sheets: list[_Sheet], notes: list[str]) -> None:
    """Write the first sheet, with the result's answer, its notes and a link to each other sheet."""
    about = book.add_worksheet(tr(_ABOUT))
    about.hide_gridlines(2)
    for place, width in enumerate((_ABOUT_WIDTH, 12, 32)):
        about.set_column(place, place, width)
    fit_to_page(about)
    plain = text_style(book, text_wrap=True, valign="top")
    bold = text_style(book, bold=True, text_wrap=True)
    large = text_style(book, bold=True, font_size=15, text_wrap=True)
    indented = text_style(book, indent=1)

    kind = tr(KINDS[record["kind"]].title)
    name = record.get("name") or record.get("scenario", {}).get("name")
    made = tr(
        "Made by fertsim {version}. You may edit this workbook: "
        "fertsim reads only the other files in its folder. An empty cell has no defined value.",
        version=record.get("package_version", __version__),
    )
    lines: list[tuple[str, Format]] = [(labelled(kind, name) if name else kind, large)]
    lines += [] if _own_part(record) else [(sentence, bold) for sentence in record.get("headline") or []]
    lines += [(record["message"], bold)] if record.get("message") else []
    lines += [(made, plain), ("", plain)]
    if notes:
        lines += [(tr("Notes"), bold), *((note, plain) for note in notes), ("", plain)]
    for row, (text, style) in enumerate(lines):
        about.set_row(
            row, line_height(text, _ABOUT_WIDTH, 16 if style is large else 12 if style is bold else 11)
        )
        put(about, row, 0, text or None, style)

    for place, heading in enumerate((tr("Sheets"), tr("Rows"), tr("Also in"))):
        align = {"align": "right"} if place == 1 else {"indent": place // 2}
        put(about, len(lines), place, heading, text_style(book, bold=True, bottom=1, **align))
    number = book.add_format({"num_format": "#,##0"})
    for row, sheet in enumerate(sheets, len(lines) + 1):
        about.write_url(row, 0, f"internal:'{sheet.name}'!A1", string=sheet.name)
        put(about, row, 1, sheet.height, number)
        put(about, row, 2, sheet.file, indented)


def write_workbook(output: Output, record: Record, first: Sequence[str]) -> None:
    """Write the workbook from the tables that `output` has on disk.

    Those named in `first` go before any that were streamed.
    """
    tables = output.finish_tables()
    own = _own_part(record)
    skipped = own.left_out(record) if own else []
    sheets = _sheets(record, {name: tables[name] for name in (*first, *tables) if name not in skipped})
    left_out = [
        tr(
            "The workbook has no sheet {sheet}: with {rows:,} rows and {columns:,} columns "
            "it is past Excel's {most_rows:,} by {most_columns:,}. It is whole in {file}.",
            sheet=each.name,
            rows=each.height,
            columns=len(each.columns),
            most_rows=MAX_ROWS,
            most_columns=MAX_COLUMNS,
            file=each.file,
        )
        for each in sheets
        if not each.fits
    ]
    current_job().notes.extend(left_out)
    left_out += [
        tr("The workbook has no sheet for {table}. It is in {file}.", table=name, file=tables[name][0].name)
        for name in skipped
    ]
    notes = [*left_out, *record.get("warnings", []), record.get("crude_birth_rate_basis")]
    sheets = [each for each in sheets if each.fits]
    with new_workbook(output.claim_workbook()) as book:
        if own:
            frames = {name: read_frame(path, {}) for name, (path, _) in tables.items() if name not in skipped}
            own.write_first_sheets(book, record, frames)
        _write_about(book, record, sheets, [note for note in notes if note])
        for sheet in sheets:
            write_table(book, sheet.name, sheet.columns, sheet.rows())
