"""Numbers and lists as a reader sees them.

Every table, sentence and chart takes its numbers from `number`, and its lists from `listed`. The other
functions here only choose how much to round, or how much of a list to show. All follow the current language.
"""

import math
import re
from collections.abc import Iterable

from fertsim.language import (
    Message,
    joined,
    tr,
    tr_as,
    tr_count,
    with_local_marks,
)

_LONGEST_NAME = 60


def _digits(value: float, decimals: int, signed: bool, commas: bool) -> str:
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    text = f"{value:{'+' if signed else ''}{',' if commas else ''}.{decimals}f}"
    return text if text.strip("+-0.") else text.lstrip("+-")


def number(value: float, decimals: int = 0, *, signed: bool = False, commas: bool = True) -> str:
    """Write a number with fixed decimals. One that rounds to zero has no sign."""
    return with_local_marks(_digits(value, decimals, signed, commas))


def per_cent(share: float, decimals: int = 0) -> str:
    """Write a share in per cent, like 42.2%."""
    return with_local_marks(f"{_digits(100 * share, decimals, False, True)}%")


def _decimals(value: float, figures: int) -> int:
    """Return the decimals that show so many significant figures, without any zeros at the end."""
    most = min(max(0, figures - 1 - math.floor(math.log10(abs(value)))), 8) if value else 0
    return len(f"{value:.{most}f}".partition(".")[2].rstrip("0"))


def to_figures(value: float, figures: int, *, signed: bool = False, commas: bool = True) -> str:
    """Write a number with just enough decimals to show so many significant figures."""
    return number(value, _decimals(value, figures), signed=signed, commas=commas)


def three_figures(value: float) -> float:
    """Round an estimate to three significant figures, which is more than its interval supports."""
    return float(f"{value:.3g}")


def about(value: float) -> Message:
    """Write an estimate for a sentence, like 26.1 million, 259,000 or 7.29."""
    value = three_figures(value)
    if abs(value) >= 1e9:
        return tr_count("{number:g} billion", "{number:g} billion", abs(value) / 1e9, number=value / 1e9)
    if abs(value) >= 1e6:
        return tr_count("{number:g} million", "{number:g} million", abs(value) / 1e6, number=value / 1e6)
    decimals = 2 if 0 < abs(value) < 1 else _decimals(value, 3)
    return tr(f"{{number:z,.{decimals}f}}", number=value)


def about_whole(value: float) -> Message:
    """Write an estimated count of people or events for a sentence. It is never a fraction."""
    return about(round(value))


def people(count: float) -> str:
    """Write the size of a population, like 54,321 or 220.9 million."""
    if count < 1e6:
        return number(count)
    millions = number(count / 1e6, 1 if count >= 1e7 else 2)
    return tr_count("{number:g} million", "{number:g} million", count / 1e6, number=millions)


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, like 1 target or 1,200 targets."""
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str]) -> Message:
    """Join words as a sentence does: a, b and c."""
    *first, last = list(words) or [""]
    return tr("{first} and {last}", first=joined(first, ", "), last=last) if first else joined([last])


def either(words: Iterable[str]) -> Message:
    """Join words as alternatives: a or b or c."""
    *first, last = words
    return tr("{first} or {last}", first=either(first), last=last) if first else joined([last])


def sentences(*parts: str) -> Message:
    """Join sentences into a paragraph. Empty ones are left out."""
    return joined(filter(None, parts))


def currency_name(currency: str) -> str:
    """Write a currency that may begin with the year of its prices, like 2015 US$."""
    if dated := re.fullmatch(r"(\d{4}) (.+)", currency):
        return tr_as("prices", "{year} {currency}", year=dated[1], currency=currency_name(dated[2]))
    return tr("US$") if currency == "US$" else currency


def labelled(label: str, text: str) -> Message:
    """Put a label before a text, with a colon."""
    return tr("{label}: {text}", label=label, text=text)


def some_of(names: Iterable[object], most: int = 20) -> Message:
    """List names from a user's file in a message: each once, cut short if long, and only the first few."""
    shown = [
        name if isinstance(name, Message) else str(name)[:_LONGEST_NAME] for name in dict.fromkeys(names)
    ]
    first = joined(shown[:most], "; " if any("," in name for name in shown) else ", ")
    if (rest := len(shown) - most) <= 0:
        return first
    return tr_count("{names} and {count} more", "{names} and {count} more", rest, names=first, count=rest)
