"""Which period of a result holds today's date.

Only text and figures for a reader may use it. A stored table or record must never depend on the date.
"""

from collections.abc import Iterable
from datetime import date


def this_year() -> int:
    return date.today().year


def present_place(periods: Iterable[int | None], step: int) -> int | None:
    """Return the place, among these first years of periods, of the one that holds today, if any does."""
    year = this_year()
    return next((place for place, first in enumerate(periods) if first and 0 <= year - first < step), None)
