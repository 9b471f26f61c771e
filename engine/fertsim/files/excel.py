"""Spreadsheets: choosing the sheet that holds the table."""

from typing import Any

from fertsim.errors import InputError, suggestion
from fertsim.files.columns import Table
from fertsim.files.delimited import HEADER_ROWS, Wanted, from_rows, header_score
from fertsim.files.text import damaged


def read_excel(source: str, data: bytes, wanted: Wanted, sheet: str | None = None) -> Table:
    import fastexcel

    def rows(name: str, limit: int | None = None) -> Any:
        loaded = book.load_sheet(name, header_row=None, skip_rows=0, n_rows=limit, dtypes="string")
        return loaded.to_polars().fill_null("").iter_rows()

    try:
        book = fastexcel.read_excel(data)
        names = [name for name in book.sheet_names if sheet is None or name.lower() == sheet.lower()]
        if not names:
            raise InputError(f"{source}: no sheet {sheet!r}. {suggestion(sheet, book.sheet_names)}")
        scores = {
            name: max((header_score(row, wanted) for row in rows(name, HEADER_ROWS)), default=0)
            for name in names
        }
        best = [name for name, score in scores.items() if score == max(scores.values())]
        if len(best) > 1 and scores[best[0]]:
            raise InputError(
                f"{source}: the sheets {' and '.join(map(repr, best))} each hold such a table. "
                f"Name one, like {source}#{best[0]}."
            )
        return from_rows(f"{source} (sheet {best[0]})", enumerate(rows(best[0]), 1), wanted, "row")
    except fastexcel.FastExcelError as error:
        raise damaged(source, error) from None
