"""Tables, progress and JSON in the terminal."""

from __future__ import annotations

import gc
import json
import signal
import sys
import textwrap
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fertsim.language import (
    ENGLISH,
    current_language,
    tr,
)
from fertsim.options import Progress
from fertsim.wording import number

if TYPE_CHECKING:
    import polars as pl

    from fertsim.output.stored import Stored


def cell(value: float | None, decimals: int = 0, scale: float = 1) -> str:
    """Write a number for a table in the terminal. A missing one is a dash."""
    return "-" if value is None or value != value else number(value * scale, decimals)


def period_label(start: int | None, step: int = 5) -> str:
    """Write a period like 1990-94, or a single year. A static scenario has none."""
    if start is None:
        return ""
    return str(start) if step == 1 else f"{start}-{(start + step - 1) % 100:02}"


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 1) -> None:
    """Print a table.

    The first `left` columns are labels, and the rest are numbers, which are never cut to fit.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column, heading in enumerate(headings):
        table.add_column(Text(heading), justify="left" if column < left else "right")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    print()
    Console(width=400, highlight=False).print(table)


def show_json(value: Mapping[str, object]) -> None:
    print(json.dumps(value, allow_nan=False))


def show_frame(frame: pl.DataFrame, digits: int = 3, most: int = 80) -> None:
    """Print the first rows of a Polars frame, without its empty columns."""
    columns = [column for column in frame if column.null_count() < len(frame)]

    def cells(column: pl.Series) -> list[str]:
        if not column.dtype.is_float():
            return ["-" if value is None else str(value) for value in column.head(most)]
        if column.name == "date":
            return ["-" if value is None else f"{value:.1f}" for value in column.head(most)]
        largest: Any = column.abs().max()
        whole = largest >= 10_000 or (column == column.round()).all()
        shown = 0 if whole else min(digits, 1) if largest >= 50 else digits
        return [cell(value, shown) for value in column.head(most)]

    left = next((place for place, column in enumerate(columns) if column.dtype.is_float()), len(columns))
    headings = [column.name if "." in column.name else column.name.replace("_", " ") for column in columns]
    headings = [
        heading.replace(".", ".\n", 1)
        if "." in heading
        else textwrap.fill(heading, 11, break_long_words=False)
        for heading in headings
    ]
    show_table(headings, zip(*map(cells, columns), strict=True), left=left)
    if len(frame) > most:
        print(f"… and {len(frame) - most:,} more rows, which --out and --json give.")


def say(text: str) -> None:
    """Print a wrapped paragraph after an empty line."""
    print(f"\n{textwrap.fill(text, 100, break_on_hyphens=False, break_long_words=False)}")


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print("\n" + tr("Note: {note}", note=warning))


def show_tables_as_json(result: Stored, *keys: str, **more: object) -> None:
    """Print every table as a list of rows, with the given keys of the record, as one JSON object."""
    tables = {name: getattr(result, name).fill_nan(None).to_dicts() for name in result.tables}
    about = {key: result.record[key] for key in keys if key != "warnings"}
    show_json(tables | about | {"warnings": result.warnings} | more)


def show_written(folder: Path | None) -> None:
    if folder is not None:
        option = "" if current_language() == ENGLISH else f" --language {current_language()}"
        print(
            "\n"
            + tr(
                "Wrote {folder}. To draw it: {command}",
                folder=folder,
                command=f"fertsim report {folder}{option}",
            )
        )


@contextmanager
def _compile_notice() -> Iterator[None]:
    """Tell the user if the kernel has to be compiled, and let Ctrl-C stop that at once."""
    from numba.core import event

    notice = tr("Compiling the kernel for this CPU. This happens once and can take 10 seconds.")

    class Notice(event.Listener):
        depth = 0
        said = False
        handler: Any = None

        def on_start(self, started: Any) -> None:
            if not self.said and started.data["dispatcher"].targetoptions.get("nogil"):  # an entry point
                print(notice, file=sys.stderr)
                self.said = True
            self.depth += 1
            # LLVM runs for seconds without returning to Python, so Ctrl-C must not wait for Python.
            if self.depth == 1 and threading.current_thread() is threading.main_thread():
                self.handler = signal.signal(signal.SIGINT, signal.SIG_DFL)

        def on_end(self, _: Any) -> None:
            gc.freeze()  # what Numba has made will last, so sweeping it would only take time
            self.depth -= 1
            if self.depth == 0 and threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGINT, self.handler)

    with event.install_listener("numba:compile", Notice()):
        yield


@contextmanager
def working(label: str) -> Iterator[Progress]:
    """Give a progress callback.

    It draws a bar on standard error, if that is a terminal and the work lasts.
    """
    bar: Any = None
    start = time.monotonic()

    def progress(done: int, total: int) -> None:
        nonlocal bar
        if bar is None and sys.stderr.isatty() and time.monotonic() - start > 0.5 and done < total:
            from rich.console import Console
            from rich.progress import Progress as Bar

            bar = Bar(console=Console(stderr=True), transient=True, refresh_per_second=4)
            bar.add_task(label)
            bar.start()
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done, total=total)

    try:
        with _compile_notice():
            yield progress
    finally:
        if bar is not None:
            bar.stop()
