"""Ages and years as people write them: 15, 15-19, 15 to 19, 85+."""

import re

from fertsim.files.columns import tidy

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
OPEN = 999


def span(text: str) -> tuple[int, int | None]:
    """The first value and the last, which is None for a lone number and OPEN for "and over"."""
    words = re.sub(r"^ages? ?|\s*(years?|yrs?)( old)?", "", tidy(text).lower().lstrip("'"))
    words = re.sub(r"^(\d)[ ,.](\d{3})(?=$|[.,]0+$)", r"\1\2", words)  # a year with a thousands mark
    if match := re.fullmatch(r"(\d+)([.,]0*)?|(\d(\.\d+)?e\+?\d+)", words):
        number = float(match[1] or match[3])
        if number.is_integer():
            return int(number), None
    if match := re.fullmatch(r"(\d+) ?(?:-+|to|_) ?(\d+)", words):
        first, last = int(match[1]), int(match[2])
        if first > 1000 and last < 100:  # 1950-54
            last = first + (last - first) % 100
        if first <= last:
            return first, last
    if match := re.fullmatch(r"(\d+) ?(\+|plus|(and|or|&) (over|above|older|more))|(?:>=|≥) ?(\d+)", words):
        return int(match[1] or match[5]), OPEN
    if match := re.fullmatch(r"(?:under|<) ?(\d+)", words):
        return 0, int(match[1]) - 1
    if re.search(r"\d[-/.]\d+[-/.]\d|\d/\d", words) or (
        re.search(r"\d", words) and any(month in words for month in _MONTHS)
    ):
        raise ValueError(
            f"{text!r} looks like a group that Excel turned into a date. "
            f"Format the column as text and type it again, like 5-9."
        )
    if re.search("not stated|unknown|not known", words):
        raise ValueError(
            f"{text!r} has no place among the ages. Share its people among the groups, and remove the row."
        )
    raise ValueError(f"{text[:60]!r} is not a whole number or a range. Write it like 20, 20-24 or 35+.")
