"""The command line of `fertsim app`."""

from contextlib import suppress
from importlib.util import find_spec
from typing import Annotated

from typer import Option

import fertsim
from fertsim.language import ENGLISH
from fertsim.options import checked_language
from fertsim.terminal import options as common
from fertsim.wording import listed


def app(
    port: Annotated[int | None, Option(metavar="N", help="Default: 8377, or any that is free.")] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    language: common.Language = ENGLISH,
) -> None:
    """Open a page on this computer for making a costed plan, with no code."""
    checked_language(language)
    if missing := [
        name for name in ("htmltools", "plotly", "starlette", "uvicorn") if find_spec(name) is None
    ]:
        raise fertsim.InputError(
            f'The page needs {listed(missing)}. In fertsim\'s folder, run: pip install ".[app]"'
        )
    from fertsim.commands.app.server import serve

    with suppress(KeyboardInterrupt):
        serve(port, not no_browser, language)
