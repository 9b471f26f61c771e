"""The command line of `fertsim report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fertsim.language import (
    ENGLISH,
    speaking,
    tr,
)
from fertsim.options import checked_language
from fertsim.terminal import options as common
from fertsim.terminal.display import show_warnings


def report(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Folders written with --out.")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Default: report.html in the first folder.")
    ] = None,
    language: common.Language = ENGLISH,
) -> None:
    """Draw results as one self-contained HTML page."""
    from fertsim.commands.report.api import write_report
    from fertsim.files.job import new_job

    with speaking(checked_language(language)), new_job() as job:
        print(tr("Wrote {path}", path=write_report(*folders, out=out, language=language)))
        show_warnings(job.notes)
