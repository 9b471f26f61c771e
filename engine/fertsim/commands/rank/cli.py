"""The command line of `fertsim rank`."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fertsim.terminal import options
from fertsim.terminal.display import say, show_table, show_tables_as_json, show_warnings, show_written

if TYPE_CHECKING:
    from fertsim.output.text_tables import Table


def _show(table: "Table") -> None:
    """Print a table under its headings in words. The columns up to the first names are labels."""
    fields = table.fields
    left = next((k for k in range(1, len(fields)) if fields[k].numeric and not fields[k - 1].numeric), 0)
    headings = [textwrap.fill(field.column.heading, 19, break_long_words=False) for field in fields]
    rows = zip(*([cell or "-" for cell in field.cells] for field in fields), strict=True)
    show_table(headings, rows, left=left)
    if table.height > table.shown:
        print(f"… and {table.height - table.shown:,} more rows, which --out and --json give.")


def rank(
    file: Annotated[
        str | None,
        Argument(
            metavar="FILE",
            help="A table of indicators, or the example provinces. Default: countries.",
        ),
    ] = None,
    names: Annotated[
        str | None, Option(metavar="COLUMN", help="This names the rows. Default: the first column.")
    ] = None,
    method: Annotated[str, Option(metavar="NAME", help="i-distance, or dp2 for Pena's.")] = "i-distance",
    indicator: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="Rank by this. Repeatable. Default: all numbers.")
    ] = None,
    lower: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="Less of this is better. Repeatable.")
    ] = None,
    keep_order: Annotated[
        bool, Option("--keep-order", help="Weigh the indicators in the order given.")
    ] = False,
    year: Annotated[
        int | None, Option(metavar="Y", help="Of the countries (default: 2025), or of a file's rows.")
    ] = None,
    cut: Annotated[float, Option(metavar="SHARE", help="Of the tree's height, to make the groups.")] = 0.25,
    regions: Annotated[str | None, Option(metavar="COLUMN", help="Compare the groups with these.")] = None,
    peers: Annotated[str | None, Option(metavar="NAME", help="List this row's nearest peers.")] = None,
    count: Annotated[int, Option(metavar="K", help="How many peers.")] = 5,
    predict: Annotated[str | None, Option(metavar="COLUMN", help="Estimate this from the peers.")] = None,
    out: options.Out = None,
    format: options.Format = "arrow",
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Rank and group countries by several indicators, and find their peers."""
    from fertsim.commands.rank import api
    from fertsim.commands.rank.display import in_text

    result = api.rank(
        file, names=names, method=method, indicators=indicator, lower=lower, keep_order=keep_order, year=year,
        cut=cut, regions=regions, peers=peers, count=count, predict=predict, out=out, format=format,
        force=force,
    )  # fmt: skip
    if json:
        show_tables_as_json(result, "method", "warnings")
        return
    print(result.record["name"])
    say(" ".join(result.record["headline"]))
    for table in "peers" if peers else "ranks", "indicators", "summary":
        _show(in_text(result, table))
    show_warnings(result.warnings)
    show_written(out)
    if "scenario" in result.record:
        kept = f"is {Path(out, api.BORROWED)}." if out else "is written with --out DIR."
        print(f"\nA scenario of the peers' median inputs {kept}")
