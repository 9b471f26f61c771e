"""Month codes in other calendars. Rates use differences of dates, so only named years need this."""

from datetime import date

import numpy as np

from fertsim.errors import InputError, suggestion

# Months to add to reach a Gregorian century month code.
OFFSETS = {"gregorian": 0, "ethiopian": 92, "nepali": -681, "afghan": 255}
_COUNTRIES = {"ET": "ethiopian", "NP": "nepali", "AF": "afghan"}


def calendar_offset(interview: np.ndarray, country: str, calendar: str | None, notes: list[str]) -> int:
    if calendar not in (None, *OFFSETS):
        raise InputError(f"calendar: {calendar!r} is not known. {suggestion(calendar, OFFSETS)}")
    middle = float(np.median(interview))
    future = 1900 + middle / 12 > max(date.today().year + 2, 2040)
    guess = _COUNTRIES.get(country[:2].upper(), "nepali" if future and not country else "gregorian")
    offset = OFFSETS[calendar or guess]
    if (calendar or guess) == "nepali" and middle < 1200:  # counted from 2000, not 1900
        offset += 1200
    if offset and not calendar:
        notes.append(
            f"Dates are taken as {guess.capitalize()}, and years are given as Gregorian. "
            f"If that is wrong, give --calendar."
        )
    return offset


def survey_year(interview: np.ndarray, offset: int) -> float:
    """The middle of the fieldwork."""
    return 1900 + (float(np.median(interview)) + offset - 0.5) / 12
