"""Tallies the pregnancies of one pass, while they are packed in `work`.

All are conceived at one age, and end at that age or the next. So most tallies are a count of lanes.
"""

from typing import Any

import numpy as np

from fertsim.model.kernel.compiler import compiled, short_loops
from fertsim.model.kernel.lanes import LANES, bits, cast, count, high_product, maximum, minimum, total, where
from fertsim.model.kernel.modern.layout import (
    ADULT,
    FAILURE,
    GESTATION,
    HALVES,
    LAGS,
    LENGTH_STEP,
    LENGTHS,
    LIVE_BIRTH,
    LONGEST_TRY,
    MAX_PARITY,
    NEVER,
    NO_OUTCOME,
    PASS,
    PREMARITAL_MONTHS,
    STOPPING,
    WANTED_PREGNANCY,
    WANTS,
)
from fertsim.model.kernel.packing import add_to_list, copier
from fertsim.model.kernel.window import window

_TWELFTH, _ONE_STEP = -(-(1 << 16) // 12), -(-(1 << 16) // LENGTH_STEP)  # a high product with these divides
_copy_in = copier(
    "union_since",
    "last_stop",
    "stop_reason",
    "ever_married_rank",
    "dissolved_rank",
    "adult_births",
    "recent_births",
)
_copy_back = copier("adult_births", "recent_births")


@compiled
def count_outcomes(work: Any, pregnant: int, age: int, tally: Any) -> None:
    """Counts how pregnancies end, births, and the lengths of birth intervals."""
    for n in range(0, pregnant, LANES):
        women = window(work, n)
        later, unintended = women.end >= 12 * (age + 1), women.conception_motive != WANTS
        outcomes, born = women.outcome, women.born
        for ahead in range(2):
            now, at = later if ahead else ~later, age + ahead
            for outcome in range(NO_OUTCOME):
                ended = now & (outcomes == outcome)
                tally.outcomes[at, outcome] += count(ended)
                tally.unintended_outcomes[at, outcome] += count(ended & unintended)
            live, twins = now & (born > 0), now & (born > 1)
            tally.deliveries[at] += count(live)
            tally.births[at] += count(live) + count(twins)
            tally.unintended_births[at] += count(live & unintended) + count(twins & unintended)
        women.end_age = cast(later, np.uint16) + age
        women.closes = cast((born > 0) & (women.children > born), np.uint16)
        women.length = minimum(high_product(women.end - women.last_birth, _ONE_STEP), LENGTHS - 1)
    for n in range(pregnant):
        tally.interval_lengths[work.end_age[n], work.length[n]] += work.closes[n]


@compiled
def _count_conceptions(work: Any, pregnant: int, age: int, tally: Any) -> None:
    """Counts conceptions by motive, and how long they took."""
    for n in range(0, pregnant, LANES):
        women = window(work, n)
        conceived, motives, month = women.outcome != NO_OUTCOME, women.conception_motive, women.month
        for motive in range(STOPPING + 1):
            tally.conceptions[age, motive] += count(conceived & (motives == motive))
        tried = conceived & (motives == WANTS) & (women.union_since < NEVER) & (women.stop_reason != FAILURE)
        since = maximum(
            maximum(women.was_ready, women.motive_until), maximum(women.union_since, women.last_stop)
        )
        women.trying = trying = where(tried, month - since + 1, 0)
        women.tried, women.try_length = cast(tried, np.uint16), minimum(trying - 1, LONGEST_TRY - 1)
        tally.months_trying[age] += total(trying)
        soon = conceived & (women.stop_reason == WANTED_PREGNANCY) & (month - women.last_stop < 12)
        stopped_earlier = women.last_stop < 12 * age
        tally.conceived_after_stop[age] += count(soon & ~stopped_earlier)
        tally.conceived_after_stop[max(age - 1, 0)] += count(soon & stopped_earlier)


@compiled
def _count_births(work: Any, pregnant: int, cohort: Any, half: int, tally: Any) -> int:
    """Counts births by union status, their intervals, and the products that give the variances of rates.

    Returns the length of the list `work.with_twins`.
    """
    with_twins = 0
    birth_half = half + GESTATION[LIVE_BIRTH] // PASS  # or the next
    one, other = min(birth_half, HALVES - 1), min(birth_half + 1, HALVES - 1)
    for n in range(0, pregnant, LANES):
        women = window(work, n)
        birth, live, rank = women.end, women.born > 0, women.ever_married_rank
        in_other = birth >= PASS * (birth_half + 1)
        married = rank < where(in_other, cohort.ever_married[other], cohort.ever_married[one])
        married &= women.dissolved_rank >= where(in_other, cohort.dissolved[other], cohort.dissolved[one])
        in_next = birth - PREMARITAL_MONTHS >= PASS * (half + 1)
        premarital = rank >= where(in_next, cohort.ever_married[one], cohort.ever_married[half])
        # Her births in each of the last few years of age, with three bits for each year.
        years_since = minimum(women.end_age - high_product(women.last_birth, _TWELFTH), LAGS)
        recent, adult = women.recent_births << 3 * years_since & (1 << 3 * LAGS) - 1, women.adult_births
        for age in range(half >> 1, (half >> 1) + 2):
            now = live & (women.end_age == age)
            if not bits(now):
                continue
            born, twins, closes = where(now, women.born, 0), now & (women.born > 1), now & (women.closes > 0)
            tally.births_outside_union[age] += count(now & ~married) + count(twins & ~married)
            tally.premarital_conceptions[age] += count(now & premarital) + count(twins & premarital)
            tally.insusceptible_months[age] += total(where(now, women.ready - birth, 0))
            interval = cast(where(closes, birth - women.last_birth, 0), np.uint32)
            tally.intervals[age] += count(closes)
            tally.interval_months[age] += total(interval)
            tally.interval_squares[age] += total(interval * interval)
            tally.birth_products[age, 0] += total(born * (born + 2 * (recent & 7)))
            for lag in range(1, LAGS):
                tally.birth_products[age, lag] += total(born * (recent >> 3 * lag & 7))
            if age >= ADULT:
                tally.adult_squares[age] += total(born * (born + 2 * adult))
        women.adult_births = where(women.end_age >= ADULT, adult + women.born, adult)
        women.recent_births = where(live, recent + women.born, women.recent_births)
        women.order = women.children - 1 & MAX_PARITY - 1  # of her youngest child
        women.has_order = cast(live & (women.children <= MAX_PARITY), np.uint16)
        with_twins = add_to_list(work.with_twins, with_twins, n, women.born > 1)
    return with_twins


@short_loops
def count_details(block: Any, work: Any, pregnant: int, cohort: Any, half: int, tally: Any) -> None:
    """Counts all else about pregnancies. It comes after `count_outcomes`, and before they are unpacked."""
    for n in range(pregnant):
        i = work.conceived[n]
        _copy_in(work, n, block, i)
        work.was_ready[n] = block.ready[i]
    _count_conceptions(work, pregnant, half // 2, tally)
    twins = _count_births(work, pregnant, cohort, half, tally)
    tries = tally.tries[half // 2]
    for n in range(pregnant):
        i, age = work.conceived[n], work.end_age[n]
        _copy_back(block, i, work, n)
        tries[work.try_length[n]] += work.tried[n]
        tally.births_by_lane[age, i & LANES - 1] += work.born[n]
        tally.reached[age, work.order[n]] += work.has_order[n]
    for place in range(twins):
        n = work.with_twins[place]
        if work.children[n] <= MAX_PARITY + 1:
            tally.reached[work.end_age[n], work.children[n] - 2] += 1
