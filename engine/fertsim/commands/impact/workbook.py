"""The first sheets of an impact's workbook: the plan in brief, its methods by year, and its places.

They are for reading and printing. The sheets after them have every table in full.
"""

from collections.abc import Callable, Mapping, Sequence

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from fertsim.commands.impact.labels import assumption_label, of_case, total_label
from fertsim.commands.impact.summary import (
    BENEFITS,
    by_place,
    by_place_note,
    key_figures,
    of_the_whole,
    own_figures,
    policy_in_words,
    reworded,
    translated,
)
from fertsim.files.sheet_writer import HEADER, fit_to_page, line_height, put, text_style
from fertsim.language import (
    marked,
    tr,
)
from fertsim.output.headings import Record, headings
from fertsim.output.report.sections import colour
from fertsim.output.terms import term
from fertsim.wording import currency_name, three_figures

SHEETS = (marked("Summary"), marked("Plan by year"), marked("Plan by place"))
_CHART_ROWS = 16
_YEARS_ACROSS = 12  # a longer study shows some years in the sheet by year, so that it can be printed
Tables = Mapping[str, pl.DataFrame]


def left_out(record: Record) -> list[str]:
    """Return the tables that get no sheet. With several places, this one would be most of the workbook."""
    return ["population"] if "places" in record else []


def readable(record: Record, name: str, table: pl.DataFrame) -> pl.DataFrame:
    """Return a table with its codes in words."""
    words: dict[str, Callable[[str], str]] = {
        "method": term,
        "averted": term,
        "sex": term,
        "measure": lambda code: total_label(code, record["currency"], name == "totals"),
    }
    words |= {"input": lambda key: f"{assumption_label(key)} ({key})"}
    return reworded(translated(record, table), words)


class _Page:
    """A sheet that is written from the top down."""

    def __init__(self, book: Workbook, name: str, widths: Sequence[int]) -> None:
        self.book, self.widths, self.row = book, widths, 0
        self.sheet: Worksheet = book.add_worksheet(name)
        self.sheet.hide_gridlines(2)
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)
        fit_to_page(self.sheet)

    def text(self, text: str, size: int = 11, bold: bool = False) -> None:
        """Write a paragraph across all the columns."""
        style = text_style(self.book, text_wrap=True, valign="top", font_size=size, bold=bold)
        self.sheet.set_row(self.row, line_height(text, sum(self.widths), size))
        self.sheet.merge_range(self.row, 0, self.row, len(self.widths) - 1, "", style)
        put(self.sheet, self.row, 0, text, style)
        self.row += 1

    def heading(self, text: str) -> None:
        self.row += 1
        self.text(text, 13, bold=True)

    def table(
        self, header: Sequence[object], rows: Sequence[Sequence[object]], formats: Sequence[str]
    ) -> int:
        """Write a table, and return its first row of values. A column without a number format holds text."""
        for number, row in enumerate([header, *rows]):
            lengths = (
                line_height(str(each), width)
                for each, width in zip(row, self.widths, strict=False)
                if isinstance(each, str)
            )
            self.sheet.set_row(self.row, max(lengths, default=15))
            for column, (value, form) in enumerate(zip(row, formats, strict=True)):
                style = {"valign": "top", "text_wrap": True} | (HEADER if number == 0 else {})
                style |= {"align": "right"} if form else {"align": "left", "indent": int(column > 0)}
                cell = (
                    text_style(self.book, **style)
                    if isinstance(value, str)
                    else self.book.add_format(style | {"num_format": form if number else "0"})
                )
                put(self.sheet, self.row, column, value, cell)
            self.row += 1
        return self.row - len(rows)

    def chart(
        self,
        title: str,
        series: Sequence[tuple[int, int, int]],
        header: int,
        column: int = 0,
        stacked: bool = False,
    ) -> None:
        """Draw columns. Each of `series` is a row of the sheet by year, with its first and last cell."""
        chart = self.book.add_chart({"type": "column"} | ({"subtype": "stacked"} if stacked else {}))
        for number, (row, first, last) in enumerate(series):
            chart.add_series(
                {
                    "name": [tr(SHEETS[1]), row, 0],
                    "categories": [tr(SHEETS[1]), header, first, header, last],
                    "values": [tr(SHEETS[1]), row, first, row, last],
                    "fill": {"color": colour(number)},
                    "gap": 50,
                }
            )
        chart.set_title({"name": title, "name_font": {"size": 12}})
        chart.set_y_axis(
            {"num_format": "#,##0", "major_gridlines": {"visible": True, "line": {"color": "#DDDDDD"}}}
        )
        chart.set_legend({"position": "right"} if len(series) > 1 else {"none": True})
        chart.set_size({"width": 440, "height": 20 * _CHART_ROWS - 20})
        self.sheet.insert_chart(self.row, 0, chart, {"x_offset": 450 * column, "y_offset": 8})


def _by_year(
    page: _Page, record: Record, tables: Tables, case: str
) -> dict[str, tuple[int, list[tuple[int, int, int]]]]:
    """Write one policy's tables by year. Return each one's row of years and its series, for the charts."""
    years = _years_shown(record)
    methods = of_the_whole(tables["methods"]).filter(pl.col("year").is_in(years), case=case)
    blocks = {}

    def block(name: str, title: str, rows: list[list[object]], total: bool) -> None:
        page.heading(of_case(title, case))
        sums = (
            [[tr("Total"), *(sum(each) for each in list(zip(*rows, strict=True))[1:])]]
            if total and rows
            else []
        )  # type: ignore[arg-type]
        first = page.table(["", *years], rows + sums, ["", *["#,##0"] * len(years)])
        blocks[name] = first - 1, [(first + k, 1, len(years)) for k in range(len(rows))]

    def of_methods(column: str, with_unit: bool = False) -> list[list[object]]:
        def label(method: str, unit: str) -> str:
            return f"{term(method)} ({tr(unit)})" if with_unit and unit else term(method)

        return [
            [label(rows["method"][0], rows["unit"][0]), *rows[column]]
            for rows in methods.partition_by("method")
            if rows[column].sum() >= 0.5
        ]

    changes = of_the_whole(tables["differences"]).filter(pl.col("year").is_in(years), case=case)
    benefits = [
        [tr(label), *(0 - rows["difference"])]
        for name, (label, _) in BENEFITS.items()
        if len(rows := changes.filter(measure=name))
    ]
    block("users", tr("Users, in a union or not"), of_methods("users"), True)
    block(
        "units",
        tr("Commodities to order"),
        of_methods("units_to_order" if "units_to_order" in methods.columns else "units", True),
        False,
    )
    whole = of_the_whole(tables["years"]).filter(pl.col("year").is_in(years), case=case)["cost"]
    fixed = whole - methods.group_by("year", maintain_order=True).agg(pl.sum("cost"))["cost"]
    costs = of_methods("cost") + ([[tr("Fixed costs"), *fixed]] if fixed.sum() >= 0.5 else [])
    block(
        "cost",
        tr("Cost of the whole programme, {currency}", currency=currency_name(record["currency"])),
        costs,
        True,
    )
    block("benefits", tr("Benefits over the base"), benefits, False)
    return blocks


def _years_shown(record: Record) -> list[int]:
    years = range(record["start"], record["end"] + 1)
    step = 1 if len(years) <= _YEARS_ACROSS else 5 * -(-len(years) // (5 * (_YEARS_ACROSS - 2)))
    return [year for year in years if year % step == 0 or year in (years[0], years[-1])]


def _summary(page: _Page, record: Record, tables: Tables) -> None:
    years = {"first": record["start"], "last": record["end"]}
    page.text(
        tr("{name}: family planning from {first} to {last}", name=record["name"], **years), 16, bold=True
    )
    page.heading(tr("The policy") if len(record["policies"]) == 1 else tr("The policies"))
    for case in record["policies"]:
        page.text(policy_in_words(record, case))
    if own := own_figures(record, tables["assumptions"]):
        page.heading(tr("Your own figures"))
        page.table(
            [tr("Figure"), tr("Value"), "", "", tr("Unit")],
            [(label, value, None, None, unit) for label, value, unit in own],
            ["", "@", "@", "@", ""],
        )
    for case in record["policies"]:
        page.heading(of_case(tr("What it gives and costs, {first}-{last}", **years), case))
        figures = key_figures(record, tables["totals"], tables["years"], case)
        rows = [
            [each.label, *(number and three_figures(number) for number in each[1:4]), each.unit]
            for each in figures
        ]
        page.table(["", tr("Estimate"), tr("95% from"), tr("to"), tr("Unit")], rows, ["", *["#,##0"] * 3, ""])
    page.row += 1
    page.text(record["intervals"], 9)


def write_first_sheets(book: Workbook, record: Record, tables: Tables) -> None:
    """Add the sheets for reading. The charts are of the first policy."""
    summary = _Page(book, tr(SHEETS[0]), [42, 18, 18, 18, 32])
    summary.sheet.set_portrait()
    by_year = _Page(book, tr(SHEETS[1]), [36, *[16] * len(_years_shown(record))])
    by_year.text(tr("The plan by year"), 16, bold=True)
    if len(_years_shown(record)) <= 6:
        by_year.sheet.set_portrait()
    blocks = [_by_year(by_year, record, tables, case) for case in record["policies"]][0]

    _summary(summary, record, tables)
    summary.chart(tr("Unintended pregnancies averted"), blocks["benefits"][1][:1], blocks["benefits"][0])
    if blocks["users"][1]:
        summary.chart(tr("Users by method"), blocks["users"][1], blocks["users"][0], column=1, stacked=True)
    summary.row += _CHART_ROWS - 1
    summary.heading(tr("In words"))
    for sentence in record["headline"]:
        summary.text(sentence)

    if "places" in record:
        places = _Page(book, tr(SHEETS[2]), [30, 12, 12, 14, 16, 11, 18, 18])
        places.sheet.set_portrait()
        places.text(tr("The plan by place"), 16, bold=True)
        for case in record["policies"]:
            table = by_place(record, tables["totals"], tables["years"], case)
            columns = headings(record, "places", table.columns)
            if case != "policy":
                places.heading(case)
            places.text(by_place_note(record, case))
            rows = table.with_columns(pl.col("place").replace("total", tr("Total"))).rows()
            places.table(
                [each.heading for each in columns], rows, ["", *(each.number_format for each in columns[1:])]
            )
