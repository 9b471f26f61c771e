"""The options that every kind of run shares, and their limits.

Each `checked_` function takes what a user gave, and returns it in its proper type or raises `InputError`.
"""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, Literal, Protocol, get_args

from fertsim.errors import InputError
from fertsim.language import LANGUAGES, tr

DEFAULT_SEED = 1977
MAX_WOMEN = 10**11
MAX_THREADS = 1024

# Called with the work done and the work in all.
Progress = Callable[[int, int], None]
Count = int | float | str  # 1e6 and "1e6" will do
Sampling = Literal["stratified", "independent"]
PathLike = str | os.PathLike[str]


class Frame(Protocol):
    """A data frame of Polars or pandas."""

    @property
    def columns(self) -> object: ...


TableLike = PathLike | Frame
TablesLike = TableLike | Sequence[TableLike]  # several, such as one for each sex
PopulationLike = TablesLike | Mapping[str, object]  # also a bundled name, or the lists female and male


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return the option `name` as an integer within limits.

    It accepts 1000000, 1e6, "1e6", "1_000_000" and "1,000,000".
    """
    number = value
    if isinstance(value, str):
        groups = value.split(",")
        text = "".join(groups) if all(len(group) == 3 for group in groups[1:]) else value
        try:
            number = int(text) if text.isdigit() else float(text)
        except ValueError:
            number = None
        # 100.000 is a hundred in some countries and a hundred thousand in others.
        if re.fullmatch(r"\d+\.\d{3}", text):
            number = None
    numeric: Any = isinstance(number, Real) and not isinstance(number, bool)
    if numeric and low <= number <= high and number == int(number):
        return int(number)
    form = "{number:,}" if high > 9999 else "{number}"
    limits = {"low": tr(form, number=low), "high": tr(form, number=high)}
    raise InputError(
        tr(
            "{name}: {value} will not do. Give a whole number from {low} to {high}.",
            name=name,
            value=repr(value),
            **limits,
        )
    )


def checked_women(women: object) -> int:
    return whole_number("women", women, 1, MAX_WOMEN)


def checked_seed(seed: object) -> int:
    return whole_number("seed", seed, 0, 2**63 - 1)


def checked_sampling(sampling: Any) -> Sampling | None:
    if sampling is not None and sampling not in get_args(Sampling):
        raise InputError(f"sampling: {sampling!r} will not do. Give stratified or independent.")
    return sampling


def checked_language(language: object) -> str:
    if not isinstance(language, str) or language not in LANGUAGES:
        choices = " or ".join(f"{code} for {name}" for code, name in LANGUAGES.items())
        raise InputError(f"language: {language!r} is not known. Give {choices}.")
    return language


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_threads(threads: object) -> int:
    return cores() if threads is None else whole_number("threads", threads, 1, MAX_THREADS)
