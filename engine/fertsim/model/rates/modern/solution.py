"""What the solver has to report: the targets that a run missed, and any cut in desired children."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from fertsim.language import (
    marked,
    tr,
)

_LARGE_MISS, _LARGE_SHARE_MISS = 0.015, 0.08
_CAUSES = {
    "demand": marked(
        "too few women have a motive. Lower motivation.desired_children, lengthen "
        "motivation.interval_months, or set contraception.raise_demand = true (which acts for wives)."
    ),
    "fall": marked(
        "users do not stop fast enough, after a fall or a jump. Spread the change over more years, or "
        "raise contraception.discontinuation. Sterilization is for good, and a woman keeps her method when a "
        "union begins or ends."
    ),
    "stoppers": marked(
        "too few women want no more children. Lower motivation.desired_children, or spread the rise "
        "over more years."
    ),
    "fecundity": marked(
        "its users would not conceive so often even without it. Lower the rate, or raise "
        "biology.fecundability_level."
    ),
    "failure": marked("it includes failure, which alone is higher. Raise it, or lower the failure rate."),
    "users": marked(
        "its new users change faster, or differ more, than the chances can follow. Spread changes in "
        "prevalence, desired children and the rate itself over more years."
    ),
    "sudden": marked(
        "the chances of starting cannot follow so sudden a change, or so few women. Spread the change "
        "over more years."
    ),
    "nobody": marked(
        "no woman aged 15-49 has that union status. Change the inputs under [marriage], or leave the "
        "target out."
    ),
    "age_demand": marked(
        "too few wives of that age have a motive. Lower that group's share, lower "
        "motivation.desired_children, or lengthen motivation.interval_months."
    ),
    "ageing": marked(
        "women bring their methods with them as they age or marry. Make the pattern by age smoother, "
        "or raise contraception.discontinuation."
    ),
    "pattern": marked(
        "some age groups cannot follow contraception.prevalence_by_age. Cure those, or leave it out."
    ),
    "ages": marked("another age group's prevalence is missed. Cure that one."),
    "others": marked("another method's share is missed. Cure that one."),
}


@dataclass(frozen=True)
class Shortfall:
    """A target that a run missed in one year, and why."""

    row: int  # of the calendar
    target: str  # its key, under [contraception]
    asked: float
    reached: float
    cause: str

    @property
    def explanation(self) -> str:
        """The end of a sentence that gives the cause, and then the cure."""
        return _CAUSES[self.cause]


@dataclass(frozen=True)
class Solution:
    """How well a run met its targets."""

    first_year: int | None  # of the calendar's second row
    shortfalls: tuple[Shortfall, ...]  # in the years reported
    desired: np.ndarray  # the mean that was used, in each year reported
    lowered: np.ndarray  # that, as a share of the mean given

    def year(self, shortfall: Shortfall) -> int | None:
        """Return a shortfall's calendar year, or None for a static scenario."""
        return None if self.first_year is None else self.first_year + shortfall.row - 1

    def main_notes(self) -> list[str]:
        """Return notes on the large misses only, since a user cannot mend a country's published figures."""
        large = tuple(
            each
            for each in self.shortfalls
            if abs(each.reached - each.asked)
            > (_LARGE_MISS if each.target == "prevalence" else _LARGE_SHARE_MISS)
        )
        brief = [
            "Prevalence or a method's figures are a little off in some years. A run's shortfalls say how."
        ]
        return replace(self, shortfalls=large).notes() or (brief if self.shortfalls else [])

    def notes(self) -> list[str]:
        """Return a note for each missed target and cause, and one if desired children were lowered."""
        notes: list[str] = []
        ordered = sorted(
            self.shortfalls, key=lambda each: (each.target.count("."), each.target, each.cause, each.row)
        )
        for (target, cause), group in groupby(ordered, lambda each: (each.target, each.cause)):
            if cause in ("others", "ages"):  # they only make room, or fill the gap. The table lists them.
                continue
            misses = list(group)
            worst = max(misses, key=lambda each: abs(each.reached - each.asked))
            first, last = self.year(misses[0]), self.year(misses[-1])
            if first is None:
                missed = tr("contraception.{key} is missed", key=target)
            elif first == last:
                missed = tr("contraception.{key} is missed in {year}", key=target, year=first)
            else:
                missed = tr(
                    "contraception.{key} is missed in {count} years from {first} to {last}, worst in {year}",
                    key=target,
                    count=len(misses),
                    first=first,
                    last=last,
                    year=self.year(worst),
                )
            notes.append(
                tr(
                    "{missed}: {reached:.1%} for {asked:.1%}, a gap of {gap:.1f} points, because {cause}",
                    missed=missed,
                    reached=worst.reached,
                    asked=worst.asked,
                    gap=100 * abs(worst.reached - worst.asked),
                    cause=tr(worst.explanation),
                )
            )
        lowest = self.lowered.argmin()
        if self.lowered[lowest] < 1:
            used = self.desired[lowest]
            notes.append(
                tr(
                    "contraception.raise_demand lowered desired children to meet prevalence, at most from "
                    "{given:.2f} to {used:.2f}. A run's summary has each period's.",
                    given=used / self.lowered[lowest],
                    used=used,
                )
            )
        return notes
