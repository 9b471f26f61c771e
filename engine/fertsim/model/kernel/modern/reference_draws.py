"""One woman's random draws in plain Python, with the kernel's streams and fixed-point chances.

A draw is a whole number of 16 bits, and an event happens if it is below the event's chance out of CERTAIN.
Each draw depends only on the woman, the month and its purpose, so asking twice gives the same answer.
"""

from bisect import bisect_right

import numpy as np

from fertsim.model.kernel.lives import LONGEST
from fertsim.model.kernel.modern.blocks import Encoded
from fertsim.model.kernel.modern.layout import (
    ABORTION,
    CERTAIN,
    DIMENSION,
    EXTRA_STOPS,
    FACTOR,
    FIRST_WAIT_FROM,
    GESTATION,
    HALVES,
    INACTIVE_CONCEPTION,
    LIVE_BIRTH,
    MISCARRIAGE,
    MONTH,
    MOST_EXTRA,
    PASS,
    QUARTER,
    RANKED,
    SPREAD,
    STILLBIRTH,
)
from fertsim.model.kernel.modern.pregnancies import PREGNANCY_WORD
from fertsim.model.kernel.plain_streams import splitmix64, stratified, stream, word
from fertsim.model.kernel.streams import GOLDEN


def _part(random: int, start: int, width: int = 16) -> int:
    """Return `width` bits of a random word, from bit `start`."""
    return random >> start & (1 << width) - 1


class Draws:
    """Answers each question of chance that `reference.live` asks about one woman."""

    def __init__(self, encoded: Encoded, cohort: int, woman: int) -> None:
        self._encoded = encoded
        self._cohort = encoded.cohorts[cohort]
        key = int(self._cohort["key"])
        once = [_part(word(key, woman, k // 4), k % 4 * 16) for k in QUARTER.tolist()]
        if self._cohort["stratified"]:
            once = [stratified(key, woman, dimension) >> 16 for dimension in DIMENSION.tolist()]
        self._ranks = {state: min(once[k], CERTAIN - 1) for k, state in enumerate(RANKED)}
        self._factors = {
            name: int(self._cohort[name][once[4 + k] >> 6])
            for k, name in enumerate(("fecundity", "desired", "first_wait"))
        }
        self._union_first_rank = min(once[7], CERTAIN - 1)
        self._want_none_rank = min(once[8], CERTAIN - 1)
        self._pregnancies = word(key, woman, PREGNANCY_WORD)
        self._stream = stream(key, woman, 0, HALVES * (PASS + 1))  # one for the half-year, then its months
        self._activity = stream(key, woman, 1, HALVES)

    def _year(self, month: int) -> np.void:
        """Return the inputs of the calendar year in which she lives this month."""
        return self._encoded.years[self._cohort["year"][month // 12]]

    def _of_half_year(self, month: int) -> int:
        return self._stream[month // PASS * (PASS + 1)]

    def _of_month(self, month: int) -> int:
        return self._stream[month + month // PASS + 1]

    def _fate(self, conceived: int) -> int:
        """Return the random word that decides a pregnancy's outcome, twins and insusceptibility."""
        return splitmix64((self._pregnancies + conceived * GOLDEN) % 2**64)

    def _of_children(self, conceived: int) -> int:
        """Return the random word that decides its children's lives, and the interval that she then wants."""
        return splitmix64((self._fate(conceived) + GOLDEN) % 2**64)

    def has(self, state: str, month: int) -> bool:
        """Say whether she is in one of the RANKED states in a month."""
        return month >= 0 and self._ranks[state] < self._cohort[state][month // PASS]

    def puts_union_first(self, month: int) -> bool:
        return self._union_first_rank < self._year(month)["union_first"]

    def is_inactive(self, month: int, married: bool) -> bool:
        """Say whether the rank that she drew last is below the share of such women who are inactive."""
        half = month // PASS
        while half > 0 and self._activity[half] >= self._year(half * PASS)["new_spell"]:
            half -= 1
        rank = min(self._activity[half] * SPREAD & CERTAIN, CERTAIN - 1)
        return rank < self._year(month)["inactive"][0 if married else 1, month // 12]

    def fecundability(self, month: int, married: bool, inactive: bool) -> int:
        curve = int(self._year(month)["fecundability"][0 if married else 1, month // PASS])
        if inactive:
            curve = curve * INACTIVE_CONCEPTION >> 16 if married else 0
        return min(self._factors["fecundity"] * curve >> 16, FACTOR - 1) << 4

    def desired_children(self, month: int) -> int:
        if self._want_none_rank < self._year(month)["want_none"]:
            return 0
        return (self._factors["desired"] * int(self._year(month)["desired"]) >> 16) + 128 >> 8

    def first_birth(self, month: int) -> int:
        """Return the month in which she is ready for a first child."""
        return FIRST_WAIT_FROM + (
            (self._factors["first_wait"] * int(self._year(month)["first_wait"]) >> 16) + 1 >> 1
        )

    def interval(self, month: int, conceived: int) -> int:
        """Return the months for which she wants to wait, after the birth of the child conceived then."""
        factor = int(self._cohort["interval"][_part(self._of_children(conceived), 32, 10)])
        return (factor * int(self._year(month)["interval"]) >> 16) + 1 >> 1

    def next_method(self, month: int, married: bool) -> int:
        """Return the method that she would take in this half-year."""
        year = self._year(month)
        lowest = year["method_from"][month // PASS % 2, 0 if married else 1, : year["methods"]]
        return bisect_right(lowest, min(self._of_half_year(month), CERTAIN - 1)) - 1

    def is_turned_away(self, month: int, married: bool) -> bool:
        """Say whether she would find no method in this half-year, because of a stock-out."""
        missing = self._year(month)["turned_away"][month // PASS % 2, 0 if married else 1]
        return CERTAIN - min(self._of_half_year(month), CERTAIN - 1) <= missing

    def is_permanent(self, method: int) -> bool:
        return method >= self._year(0)["first_permanent"]

    def switches(self, month: int, method: int) -> bool:
        return self._of_half_year(month) * SPREAD & CERTAIN < self._year(month)["switch"][method]

    def conceives(self, month: int, fecundability: int, method: int | None) -> bool:
        """Say whether she conceives.

        Conceptions take the month's lowest draws, and starts and stops the highest.
        """
        if method is not None:
            fecundability = fecundability * int(self._year(month)["residual"][method]) >> 16
        return self._of_month(month) < fecundability

    def stops(self, month: int, method: int, first_year: bool, has_motive: bool) -> bool:
        chance = int(self._year(month)["stop"][month // 12, method])
        if first_year or self.is_permanent(method):
            chance += 0 if has_motive else EXTRA_STOPS * min(chance, MOST_EXTRA)
        else:
            chance += (0 if has_motive else EXTRA_STOPS * MOST_EXTRA) - chance // 4
        return CERTAIN - self._of_month(month) < chance

    def starts(self, month: int, married: bool, inactive: bool, insusceptible: bool) -> bool:
        chance = self._year(month)["inactive_start" if inactive else "start"][
            month // PASS % 2, int(insusceptible), 0 if married else 1, month // 12
        ]
        return CERTAIN - self._of_month(month) < chance

    def outcome(self, month: int, unintended: bool) -> int:
        fate = self._fate(month)
        year = self._year(month)
        if _part(fate, 0) < year["miscarriage"][month // 12]:
            return MISCARRIAGE
        if unintended and _part(fate, 16) < year["abortion"]:
            return ABORTION
        return STILLBIRTH if CERTAIN - _part(fate, 32) < year["stillbirth"] else LIVE_BIRTH

    def children(self, conceived: int) -> list[int]:
        """Return the months that each child of a live birth will live, or LONGEST."""
        twins = _part(self._fate(conceived), 32) < self._year(conceived)["twins"]
        year = self._year(conceived + GESTATION[LIVE_BIRTH])
        draws = [_part(self._of_children(conceived), 16 * child) for child in range(2 if twins else 1)]
        return [
            int(self._encoded.lives[year["life_table"], u]) if u < year["dying"] else LONGEST for u in draws
        ]

    def insusceptible(self, conceived: int) -> int:
        """Return the months after a live birth in which she cannot conceive, if a child lives."""
        factor = int(self._cohort["insusceptible"][_part(self._fate(conceived), 54, 10)])
        mean = int(self._year(conceived + GESTATION[LIVE_BIRTH])["insusceptible"])
        return (factor * mean + FACTOR * MONTH // 2) // (FACTOR * MONTH)
