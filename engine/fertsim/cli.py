"""The command line, built from the commands in `registry`.

Each command imports what it needs only when it runs, so that --help is instant. A user's mistake is printed
as one message, with exit code 2.
"""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from fertsim import __version__
from fertsim.errors import InputError
from fertsim.language import ENGLISH, speaking, tr
from fertsim.registry import COMMANDS
from fertsim.terminal.repeated_options import refuse_repeats


def _version(asked: bool) -> None:
    if asked:
        print(f"fertsim {__version__}")
        raise typer.Exit


def fertsim(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Fertility microsimulation, month by month. Try: fertsim run hutterite"""


def command_line(typed: str | None = None) -> typer.Typer:
    """Return the command line. If `typed` names a command, it has only that one, which is quicker."""
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
    )
    app.callback()(fertsim)
    for command in [each for each in COMMANDS if each.name == typed] or COMMANDS:
        entry = getattr(command.module("cli"), command.name)
        if isinstance(entry, typer.Typer):
            app.add_typer(entry, name=command.name)
        else:
            app.command()(entry)
    refuse_repeats(app)
    return app


def main() -> None:
    """Run the command that was typed."""
    # Our matrices are tiny, and idle BLAS threads would spin on the cores that the kernel needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a Windows pipe may not encode a scenario's name
    # Importing Numba makes very many lasting objects. Sweeping them, now and at exit, is wasted time.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    try:
        command_line(*sys.argv[1:2])(prog_name="fertsim")
    except InputError as error:
        with speaking(getattr(error.args[0], "language", ENGLISH)):
            print(tr("Error: {problem}", problem=error), file=sys.stderr)
        sys.exit(2)
