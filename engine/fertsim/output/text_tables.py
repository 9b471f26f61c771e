"""A result's table as text under declared headings, and as HTML that fits a page.

`readable` turns a frame into a `Table` of text. `table_html` lays that out: a table with a few long rows is
transposed, and one that is too wide is split into several.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape

import polars as pl

from fertsim.language import (
    tr,
)
from fertsim.output.columns import Column
from fertsim.output.headings import Record, headings
from fertsim.output.terms import in_unit, input_column, term, years
from fertsim.wording import labelled

MAX_ROWS = 300
# Widths are in digits. A window of 1,280 pixels holds 140 in the widest of common fonts.
_PAGE = 126
_PADDING = 2
_TEXT = 20
_LONG_WORD = 34
_HEADING_LINES = 4
_FEW_ROWS = 4
_MANY_COLUMNS = 7
# Columns that say what a row is of, and are repeated if a table is split.
_KEYS = {
    *("scenario", "case", "group", "variant", "run", "point", "package", "plan", "rates", "table", "row"),
    *("period", "year", "census", "age", "ages", "months", "sex", "status", "method", "measure", "input"),
    *("parameter", "place", "education", "name"),
}
_CODED = {"method", "measure", "status", "reason", "transition", "averted", "sex", "plan", "rates", "against"}
_MEASURED = {
    "value",
    "se",
    "simulated",
    "residual",
    "rmse",
    "observed",
    "paper",
    "ours",
    "paper_error",
    "our_error",
}
_INPUTS = {"input", "parameter", "lever", "target"}


@dataclass(frozen=True)
class Field:
    """One column, as it is shown."""

    column: Column
    cells: list[str]
    numeric: bool = False
    key: bool = False

    @property
    def width(self) -> int:
        """The least width, in digits, at which the column reads well."""
        heading = self.column.heading
        words = heading.split() + [word for cell in self.cells for word in cell.split()]
        longest = max(map(len, self.cells), default=0)
        unbroken = longest if self.numeric else min(longest, _TEXT)
        wanted = (max(map(len, words), default=0), len(heading) // _HEADING_LINES, unbroken)
        return min(max(wanted) + 1, _LONG_WORD)


@dataclass(frozen=True)
class Table:
    """The columns of a table, as they are shown."""

    fields: list[Field]
    height: int  # of the whole frame, of which the fields may hold only the first rows

    @property
    def shown(self) -> int:
        return len(self.fields[0].cells) if self.fields else 0


def _words(record: Record, name: str, value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name in _INPUTS and "." in str(value):
        return input_column(record, str(value)).heading
    return term(str(value)) if name in _CODED else str(value)


def _numbers(series: pl.Series, column: Column) -> list[str]:
    if column.number_format.startswith("#,##0.") and (series.abs() >= 10_000).any():
        column = replace(column, number_format="#,##0")  # no cents among millions
    return [in_unit(each, column) for each in series]


def readable(
    record: Record,
    table: str,
    frame: pl.DataFrame,
    *,
    columns: Mapping[str, Column] | None = None,
    measures: Sequence[Column] = (),
    most: int = MAX_ROWS,
) -> Table:
    """Turn all or part of the result's `table` into text, leaving out empty columns.

    `columns` declares any columns that were added to `frame`. `measures` says what each row measures, in a
    table whose rows each have their own unit.
    """
    shown = frame.head(most)
    declared = dict(zip(shown.columns, headings(record, table, shown.columns), strict=True))
    declared |= {name: input_column(record, name) for name in shown.columns if "." in name}
    declared |= columns or {}
    if "period_end" in shown.columns:
        spans = [first and years(first, end) for first, end in shown.select("period", "period_end").rows()]
        shown = shown.with_columns(period=pl.Series(spans, dtype=pl.String)).drop("period_end")
        declared["period"] = Column("Period")
    fields = []
    for series in shown:
        name = series.name
        numeric = series.dtype.is_numeric()
        if name == "group" and not numeric and (frame["group"] == "all").all():
            continue
        if measures and name == "measure":
            cells = [each.heading for each in measures[:most]]
        elif measures and name in _MEASURED:
            cells = [in_unit(each, unit) for each, unit in zip(series, measures, strict=False)]
        elif numeric:
            cells = _numbers(series, declared[name])
        else:
            cells = [_words(record, name, each) for each in series]
        if any(cells):
            fields.append(Field(declared[name], cells, numeric, name in _KEYS))
    return Table(fields, len(frame))


def _beside_their_estimates(fields: Sequence[Field]) -> list[list[Field]]:
    """Group each estimate with the errors that follow it, whose headings then need not repeat its own."""
    groups: list[list[Field]] = []
    for field in fields:
        if groups and field.column.about and field.column.about == groups[-1][0].column.label:
            label = field.column.label.removesuffix(labelled("", field.column.about))
            groups[-1].append(replace(field, column=replace(field.column, label=label, unit="")))
        else:
            groups.append([field])
    return groups


def _width(fields: Sequence[Field]) -> int:
    return sum(field.width + _PADDING for field in fields)


def _transposed(fields: Sequence[Field]) -> list[Field]:
    """Turn rows into columns, which suits a table with a few long rows."""
    keys = [field for field in fields if field.key and len(set(field.cells)) > 1]
    groups = _beside_their_estimates([field for field in fields if field not in keys])
    rest = [field for group in groups for field in group]
    names = [
        "; ".join(
            f"{key.column.label} {key.cells[row]}" if key.numeric else key.cells[row]
            for key in keys
            if key.cells[row]
        )
        for row in range(len(fields[0].cells))
    ]
    return [
        Field(Column(tr("Measure")), [field.column.heading for field in rest], key=True),
        *(
            Field(Column(name or tr("Value")), [field.cells[row] for field in rest], numeric=True)
            for row, name in enumerate(names)
        ),
    ]


def _pieces(table: Table) -> Iterator[list[Field]]:
    """Yield the table whole, transposed, or split into several that each fit the page."""
    fields = table.fields
    values = [field for field in fields if not field.key]
    named = table.shown == 1 or len(values) < len(fields)
    if named and table.shown <= _FEW_ROWS and sum(field.numeric for field in values) >= _MANY_COLUMNS:
        fields = _transposed(fields)
    whole = [field for group in _beside_their_estimates(fields) for field in group]
    if _width(whole) <= _PAGE:
        yield whole
        return
    keys = [field for field in fields if field.key]
    groups = _beside_their_estimates([field for field in fields if not field.key])
    room = max(_PAGE - _width(keys), _TEXT)
    total = sum(map(_width, groups))
    even = total / max(1, -(-total // room))
    piece: list[Field] = []
    for group in groups:
        if piece and (_width(piece + group) > room or _width(piece) >= even):
            yield keys + piece
            piece = []
        piece += group
    yield keys + piece


def _html(fields: Sequence[Field], title: str) -> str:
    styles = [' class="number"' if field.numeric else "" for field in fields]
    head = "".join(
        f'<th scope="col"{style} style="min-width:{field.width}ch">{escape(field.column.label)}'
        + (f" <small>({escape(field.column.unit)})</small>" if field.column.unit else "")
        + "</th>"
        for style, field in zip(styles, fields, strict=True)
    )
    rows = "\n".join(
        "<tr>"
        + "".join(f"<td{style}>{escape(cell)}</td>" for style, cell in zip(styles, row, strict=True))
        + "</tr>"
        for row in zip(*(field.cells for field in fields), strict=True)
    )
    return (
        f'<div class="table" role="region" tabindex="0" aria-label="{escape(title)}">'
        f"<table><thead><tr>{head}</tr></thead><tbody>\n{rows}</tbody></table></div>"
    )


def table_html(table: Table, title: str) -> str:
    """Write a table as HTML. `title` is what a screen reader calls it."""
    if not table.fields:
        return ""
    pieces = "\n".join(_html(fields, title) for fields in _pieces(table))
    if table.height > table.shown:
        cut = tr(
            "The first {shown} of {rows:,} rows. The result has them all.",
            shown=table.shown,
            rows=table.height,
        )
        pieces += f"<p>{cut}</p>"
    return pieces
