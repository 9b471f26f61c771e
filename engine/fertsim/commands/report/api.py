"""One self-contained HTML page from any results, and the same figures for Python.

The `report.py` of each command draws its own kind of result. It has either `section`, for one result, or
`side_by_side`, for all of that kind together. `markup` writes the sections as HTML.
"""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from fertsim.commands.report.markup import page_html
from fertsim.errors import InputError
from fertsim.files.folder import replacing
from fertsim.files.job import current_job
from fertsim.files.ownership import RECORD, REPORT, is_report, report_changed, sealed
from fertsim.language import (
    ENGLISH,
    current_language,
    speaking,
    tr,
)
from fertsim.options import PathLike, checked_language
from fertsim.output.comparison import ResultLike, Results, named_by_kind, unpacked
from fertsim.output.report.chart import Figures, styled
from fertsim.output.report.sections import Section
from fertsim.output.stored import Stored
from fertsim.registry import COMMAND_OF_KIND, KINDS

MAX_RESULTS = 12


def _sections(given: list[tuple[str | None, ResultLike]]) -> list[Section]:
    """Open the results, and draw the sections of their report."""
    if not 0 < len(given) <= MAX_RESULTS:
        raise InputError(f"A report draws 1 to {MAX_RESULTS} results, not {len(given)}.")
    sections: list[Section] = []
    for kind, named in named_by_kind(given).items():
        module = COMMAND_OF_KIND[kind].module("report")
        language = current_language() if KINDS[kind].is_translated else ENGLISH
        with speaking(language):
            if hasattr(module, "side_by_side"):
                drawn = [module.side_by_side(named)]
            else:
                drawn = [module.section(result, name) for name, result in named]
        if language != current_language():
            note = tr("Only the report of an impact is translated. Other results are in English.")
            current_job().notes[:] = dict.fromkeys([*current_job().notes, note])
            drawn = [replace(each, summary=[note, *each.summary]) for each in drawn]
        sections += [replace(each, language=language) for each in drawn]
    for section in sections:
        for part in section.parts:
            if part.figure:
                part.figure.arrange(part.figure.columns)
    return sections


def plots(*results: Results, language: str = ENGLISH) -> dict[str, Figure]:
    """Draw the figures of a report. Simulations go side by side.

    Parameters
    ----------
    *results : result or path, or one list of them, or a dict of them by name
        Up to 12 results, or their folders.
    language : {"en", "fr"}
        Of an impact's figures. Those of other results are in English.

    Returns
    -------
    dict
        Matplotlib figures, by name. A notebook draws the dict, or any one of them.

    Examples
    --------
    >>> "asfr" in fertsim.plots(fertsim.simulate("pakistan", women=1000))
    True
    """
    figures = Figures()
    with speaking(checked_language(language)), styled():
        for number, section in enumerate(_sections(unpacked(results)), 1):
            for part in section.parts:
                if part.figure:
                    figures[f"{part.name}_{number}" if part.name in figures else part.name] = part.figure
    return figures


def write_report(*results: Results, out: PathLike | None = None, language: str = ENGLISH) -> Path:
    """Write results as one self-contained HTML page.

    Parameters
    ----------
    *results : result or path, or one list of them, or a dict of them by name
        Up to 12 results, or their folders.
    out : path, optional
        By default, report.html in the first folder given.
    language : {"en", "fr"}
        Of the page, whatever the language of the results. Only an impact can be reported in French.

    Returns
    -------
    Path
        That of the page.

    Examples
    --------
    >>> fertsim.write_report(fertsim.simulate("pakistan", women=1000), out="page.html").name
    'page.html'
    """
    given = unpacked(results)
    with speaking(checked_language(language)), styled():
        page = page_html(_sections(given))
    first = given[0][1]
    path = Path(out if out is not None else "." if isinstance(first, Stored) else first).expanduser()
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
    with replacing(path) as partial:
        partial.write_bytes(sealed(page))
    return path
