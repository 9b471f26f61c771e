"""One self-contained HTML page from any results, and the same figures for Python."""

import io
import re
import warnings
from collections.abc import Iterator
from html import escape
from importlib import import_module
from pathlib import Path
from typing import Any

import matplotlib
import polars as pl
from matplotlib.figure import Figure

from fertsim import __version__
from fertsim.errors import InputError
from fertsim.files.folder import replacing
from fertsim.files.ownership import RECORD, REPORT, REPORT_MARK, is_report, report_changed, sealed
from fertsim.options import PathLike
from fertsim.reading import read
from fertsim.report.drawing import STYLE, Part
from fertsim.results.stored import Stored

MAX_RESULTS = 12
_MAX_ROWS = 300
_FOLDED_ROWS = 16
_CSS = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 68rem;
  margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.6rem; overflow-wrap: anywhere } h2 { font-size: 1.15rem; margin: 2.2rem 0 .4rem }
p, footer { color: #555 } footer { margin: 3rem 0 } svg { max-width: 100%; height: auto; display: block }
.warning { color: #1c1c1c; background: #fff4e0; border-left: 4px solid #e69f00; padding: .4rem .8rem }
.table { overflow-x: auto } summary { cursor: pointer; color: #0072b2 }
table { border-collapse: collapse; font-size: .85rem; margin: .6rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #e3e3e3; text-align: left; vertical-align: top }
td:first-child { white-space: nowrap } th { vertical-align: bottom }
.number { text-align: right; white-space: nowrap }
"""
_ACRONYMS = re.compile(r"\b(tfr|asfr|se|rmse|gfr)\b")


def _sections(results: tuple[Stored | PathLike, ...]) -> Iterator[tuple[str, list[Part]]]:
    if not 0 < len(results) <= MAX_RESULTS:
        raise InputError(f"A report draws 1 to {MAX_RESULTS} results, not {len(results)}.")
    loaded = [each if isinstance(each, Stored) else read(each) for each in results]
    # Each kind is drawn by the module of its name. Some draw several results side by side.
    for kind in dict.fromkeys(each.record["kind"] for each in loaded):
        module = import_module(f"fertsim.report.{kind}")
        chosen = [
            (given, each) for given, each in zip(results, loaded, strict=True) if each.record["kind"] == kind
        ]
        if not hasattr(module, "side_by_side"):
            yield from (module.section(each) for _, each in chosen)
            continue
        names = [
            each.record.get("name") or each.record["scenario"].get("name", "Unnamed") for _, each in chosen
        ]
        if len(set(names)) < len(names):
            folders = ["" if isinstance(given, Stored) else f" ({Path(given).name})" for given, _ in chosen]
            names = [
                f"{k}. {name}{folder}" for k, (name, folder) in enumerate(zip(names, folders, strict=True), 1)
            ]
        title = ("Projection: " if kind == "projection" else "") + " · ".join(names)
        yield (
            title,
            module.side_by_side([(name, each) for name, (_, each) in zip(names, chosen, strict=True)]),
        )


def plots(*results: Stored | PathLike) -> dict[str, Figure]:
    """Draw the figures of a report. Simulations go side by side.

    Parameters
    ----------
    *results : result or path
        Up to 12 results, or their folders.

    Returns
    -------
    dict
        Matplotlib figures, by name.

    Examples
    --------
    >>> "asfr" in fertsim.plots(fertsim.simulate("pakistan", women=1000))
    True
    """
    figures: dict[str, Figure] = {}
    with matplotlib.rc_context(STYLE):
        for number, (_, parts) in enumerate(_sections(results), 1):
            for part in parts:
                if part.figure:
                    figures[f"{part.name}_{number}" if part.name in figures else part.name] = part.figure
    return figures


def _svg(figure: Figure, title: str) -> str:
    text = io.StringIO()
    with warnings.catch_warnings():  # the browser draws the letters, with its own fonts
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    size, body = text.getvalue().split("<svg", 1)[1].split(">", 1)
    size = re.sub(r' xmlns(:\w+)?="[^"]*"', "", size)
    return f'<svg role="img" aria-label="{escape(title)}"{size}>{body}'


def _cells(column: pl.Series) -> list[str]:
    if column.name in ("date", "census") and column.dtype.is_float():
        return ["" if value is None else f"{value:.1f}" for value in column]
    if column.dtype.is_float():
        largest: Any = column.abs().max() or 0
        digits = sum(largest < size for size in (10_000, 100, 10, 0.1))
        # A share in a column of rates would otherwise round to nothing.
        return [
            "" if v is None else f"{v:,.{3 if 0 < abs(v) < 1 and digits == 1 else digits}f}" for v in column
        ]
    if column.dtype == pl.Boolean:
        return ["yes" if value else "no" for value in column]
    if column.dtype.is_integer() and (column > 9999).any():  # so never a year
        return ["" if value is None else f"{value:,}" for value in column]
    return ["" if value is None else escape(str(value)) for value in column]


def _table(frame: pl.DataFrame) -> str:
    shown = frame.head(_MAX_ROWS)
    columns = [column for column in shown if column.null_count() < len(shown)]
    styles = [' class="number"' if column.dtype.is_numeric() else "" for column in columns]
    # A name with a space or a dot is the user's own, and stays as it is.
    names = [
        c.name
        if re.search("[ .]", c.name)
        else _ACRONYMS.sub(lambda m: m[0].upper(), c.name.replace("_", " "))
        for c in columns
    ]
    head = "".join(f"<th{style}>{escape(name)}</th>" for style, name in zip(styles, names, strict=True))
    rows = (
        "<tr>" + "".join(f"<td{style}>{cell}</td>" for style, cell in zip(styles, row, strict=True)) + "</tr>"
        for row in zip(*map(_cells, columns), strict=True)
    )
    more = (
        f"<p>The first {_MAX_ROWS} of {len(frame):,} rows. The folder has them all.</p>"
        if len(frame) > _MAX_ROWS
        else ""
    )
    return f'<div class="table"><table><tr>{head}</tr>\n' + "\n".join(rows) + f"</table></div>{more}"


def _part(part: Part) -> str:
    pieces = [f"<h2>{escape(part.title)}</h2>", f"<p>{escape(part.note)}</p>" if part.note else ""]
    pieces += [f'<p class="warning">{escape(warning)}</p>' for warning in part.warnings]
    if part.figure:
        pieces.append(_svg(part.figure, part.title))
    if part.table is not None and len(part.table):
        folded = len(part.table) > (_FOLDED_ROWS if part.figure else 3 * _FOLDED_ROWS)
        pieces.append(
            f"<details><summary>The numbers</summary>{_table(part.table)}</details>"
            if folded
            else _table(part.table)
        )
    return "\n".join(pieces)


def write_report(*results: Stored | PathLike, out: PathLike | None = None) -> Path:
    """Write results as one self-contained HTML page.

    Parameters
    ----------
    *results : result or path
        Up to 12 results, or their folders.
    out : path, optional
        By default, report.html in the first folder given.

    Returns
    -------
    Path
        That of the page.

    Examples
    --------
    >>> fertsim.write_report(fertsim.simulate("pakistan", women=1000), out="page.html").name
    'page.html'
    """
    with matplotlib.rc_context(STYLE):
        sections = list(_sections(results))
        body = "\n".join(
            f"<h1>{escape(title)}</h1>\n" + "\n".join(map(_part, parts)) for title, parts in sections
        )
    path = Path(
        out if out is not None else "." if isinstance(results[0], Stored) else results[0]
    ).expanduser()
    if out is not None and path.suffix.lower() in (".pdf", ".png", ".svg", ".docx", ".txt"):
        raise InputError(f"{path}: a report is one HTML page. End the name in .html.")
    if path.suffix.lower() not in (".html", ".htm"):
        path = (path.parent if path.name == RECORD else path) / REPORT
    if path.exists() and not is_report(path):
        raise InputError(
            f"{path} is not a fertsim report, so it is never replaced. Choose another name with --out."
        )
    if path.exists() and report_changed(path):
        raise InputError(
            f"{path} has been edited, so it is never replaced. Move it, or choose another name with --out."
        )
    page = (
        f'<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n{REPORT_MARK}\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(sections[0][0])}</title>\n<style>{_CSS}</style>\n"
        f"<body>\n{body}\n<footer>Drawn by fertsim {__version__}</footer>\n</body>\n</html>\n"
    )
    with replacing(path) as partial:
        partial.write_bytes(sealed(page))
    return path
