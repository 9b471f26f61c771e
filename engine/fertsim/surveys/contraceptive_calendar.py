"""The codes of the DHS contraceptive calendar, and the writing of one for simulated women.

A calendar is a string with a character for each month, and time runs from right to left.
"""

import numpy as np
import polars as pl

LENGTH = 80
# A method's code in v312, and its letter.
METHODS = {
    "pill": (1, "1"),
    "iud": (2, "2"),
    "injectable": (3, "3"),
    "diaphragm": (4, "4"),
    "condom": (5, "5"),
    "sterilization": (6, "6"),
    "vasectomy": (7, "7"),
    "rhythm": (8, "8"),
    "withdrawal": (9, "9"),
    "other": (10, "W"),
    "implant": (11, "N"),
    "lam": (13, "L"),
    "female_condom": (14, "C"),
    "emergency": (16, "E"),
    "standard_days": (18, "S"),
}
OTHER_MODERN = (17, "M")
REASONS = {
    "failure": "1",
    "wanted_pregnancy": "2",
    "switched": "7",
    "infecund": "A",
    "other": "W",
    "infrequent_sex": "9",
}


class Calendar:
    """One calendar column being written for many women. Each woman's months may have any origin."""

    def __init__(self, first: np.ndarray, interview: np.ndarray, fill: str) -> None:
        self._first = first
        self._interview = interview
        lived = np.arange(LENGTH) <= (interview - first)[:, None]
        self._codes = np.where(lived, np.uint8(ord(fill)), np.uint8(ord(" ")))

    def mark(self, women: np.ndarray, start: np.ndarray, end: np.ndarray, codes: np.ndarray) -> None:
        """Fill the months from `start` to before `end` with `codes`, as far as the calendar covers them."""
        start = np.maximum(start, self._first[women])
        months = np.maximum(np.minimum(end, self._interview[women] + 1) - start, 0)
        within = np.arange(months.sum()) - np.repeat(np.cumsum(months) - months, months)
        places = np.repeat(start - self._first[women], months) + within
        self._codes[np.repeat(women, months), places] = np.repeat(codes, months)

    def text(self) -> pl.Series:
        return pl.Series(np.ascontiguousarray(self._codes[:, ::-1]).view(f"S{LENGTH}").ravel()).cast(
            pl.String
        )


def letters(codes: list[str]) -> np.ndarray:
    return np.frombuffer("".join(codes).encode(), np.uint8)
