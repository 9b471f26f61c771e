"""The one exception for a user's mistake, and the hints for a name that is not known."""

import difflib
from collections.abc import Iterable

from fertsim.language import tr


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure."""


def suggestion(given: object, known: Iterable[str]) -> str:
    """Return a sentence to follow an unknown name: its nearest match, or else the choices."""
    names = list(known)
    by_lower = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(str(given).lower(), by_lower, n=1)
    if nearest:
        return tr("Did you mean {name}?", name=repr(by_lower[nearest[0]]))
    return tr("Choose from: {names}.", names=", ".join(names[:40]) + (", …" if len(names) > 40 else ""))


def check_known(option: str, given: object, known: Iterable[str]) -> None:
    """Raise an InputError about `option`, with a suggestion, unless its value is one of the known names."""
    names = list(known)
    if given not in names:
        raise InputError(f"{option}: {given!r} is not known. {suggestion(given, names)}")
