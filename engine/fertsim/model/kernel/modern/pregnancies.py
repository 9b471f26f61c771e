"""The conceptions that a pass has marked, one woman at a time.

Only about one woman in twelve has conceived, so this is cheaper than working in every lane. Outcomes are
settled by arithmetic, and births in a second loop, because a branch on a random draw is often mispredicted.
"""

from typing import Any

import numpy as np

from fertsim.model.kernel.compiler import compiled, inline
from fertsim.model.kernel.lanes import LANES
from fertsim.model.kernel.lives import LONGEST
from fertsim.model.kernel.marks import listed
from fertsim.model.kernel.modern.layout import (
    ABORTION,
    ADULT,
    FACTOR,
    GESTATION,
    HALVES,
    LAGS,
    LENGTH_STEP,
    LENGTHS,
    LIVE_BIRTH,
    LONGEST_TRY,
    MAX_PARITY,
    MISCARRIAGE,
    MONTH,
    NEVER,
    NO_METHOD,
    PASS,
    PREGNANT,
    PREMARITAL_MONTHS,
    RECOVERY,
    SPACING,
    STILLBIRTH,
    WANTS,
)
from fertsim.model.kernel.streams import GOLDEN, mix, word

PREGNANCY_WORD = 2
_GESTATION, _RECOVERY = np.array(GESTATION), np.array(RECOVERY)


@inline
def _part(random: Any, start: int, width: int) -> Any:
    return np.int64(random >> np.uint64(start)) & (1 << width) - 1


@inline
def _year_of(month: Any) -> Any:
    """The year of age. It is unsigned, which spares Numba's tests for a negative number or index."""
    return np.uint32(np.uint64(month) // np.uint64(12))


@inline
def _half_of(month: Any) -> Any:
    return np.minimum(np.uint64(month) // np.uint64(PASS), np.uint64(HALVES - 1))


@inline
def _count_pregnancy(
    block: Any, i: int, age: int, month: int, motive: int, end: int, outcome: int, tally: Any
) -> Any:
    """Counts a conception and its outcome. Returns the months for which she had been trying."""
    unintended = motive != WANTS
    tally.conceptions[age, motive] += 1
    tried = (not unintended) & (block.union_since[i] < NEVER) & (block.failed[i] == NO_METHOD)
    since = max(block.ready[i], block.motive_until[i], block.union_since[i], block.last_stop[i])
    trying = tried * (month - np.int64(since) + 1)
    tally.tries[age, np.uint32(np.minimum(trying, LONGEST_TRY) - tried)] += tried
    tally.months_trying[age] += trying
    stopped = np.int64(block.stopped_to_conceive[i])  # 0 if she did not. Her last month of use is one before.
    tally.conceived_after_stop[_year_of(stopped)] += (stopped > 0) & (month - stopped < 12)
    tally.outcomes[_year_of(end), outcome] += 1
    tally.unintended_outcomes[_year_of(end), outcome] += unintended
    return trying


@compiled
def resolve_pregnancies(
    block: Any,
    size: int,
    first: int,
    cohort: Any,
    year: Any,
    half: int,
    tally: Any,
    counted: bool,
    pregnancies: Any,
    noted: Any,
) -> int:
    """Gives each conception its outcome. Lists the live births for `deliver`, and returns their number."""
    age, births = np.uint32(half // 2), 0
    miscarriage, abortion, stillbirth = year.miscarriage[age], year.abortion, year.stillbirth
    for place in range(listed(block.conceived, size, block.places)):
        i = block.places[place]
        month = np.int64(block.free[i]) - PREGNANT
        fate = mix(
            word(cohort.key, np.uint64(first + i), PREGNANCY_WORD) + np.uint64(month) * np.uint64(GOLDEN)
        )
        unintended = month < block.motive_until[i]
        motive = np.uint32((SPACING + block.stopping[i]) * unintended)
        lost = _part(fate, 0, 16) < miscarriage
        aborted = (not lost) & unintended & (_part(fate, 16, 16) < abortion)
        stillborn = (not lost) & (not aborted) & (_part(~fate, 32, 16) < stillbirth)
        outcome = np.uint32(MISCARRIAGE * lost + ABORTION * aborted + STILLBIRTH * stillborn)
        end = month + _GESTATION[outcome]
        trying = _count_pregnancy(block, i, age, month, motive, end, outcome, tally) if counted else 0
        delivery = block.deliveries[np.uint32(births)]
        delivery.place, delivery.month, delivery.fate, delivery.row = i, end, fate, noted[0]
        births += outcome == LIVE_BIRTH

        if len(pregnancies):
            row = pregnancies[noted[0]]
            row.woman, row.conception, row.end, row.outcome = first + i, month, end, outcome
            row.motive, row.method, row.ready = motive, block.failed[i], end + _RECOVERY[outcome]
            row.months_trying, row.children = trying, 0
            noted[0] += 1
        block.ready[i] = block.free[i] = end + _RECOVERY[outcome]
        block.conception_motive[i], block.failed[i], block.stopped_to_conceive[i] = motive, NO_METHOD, 0
    return births


@inline
def _count_births(block: Any, i: int, cohort: Any, birth: int, children: int, tally: Any) -> None:
    age, half, last = (
        _year_of(birth),
        _half_of(birth),
        np.int64(block.last_birth[i]),
    )
    order, adult = np.int64(block.children[i]), np.int64(block.adult_births[i])
    rank, before = block.ever_married_rank[i], _half_of(birth - PREMARITAL_MONTHS)
    married = (rank < cohort.ever_married[half]) & (block.dissolved_rank[i] >= cohort.dissolved[half])
    tally.births[age] += children
    tally.births_by_lane[age, i & LANES - 1] += children
    tally.deliveries[age] += 1
    tally.births_outside_union[age] += children * (not married)
    tally.premarital_conceptions[age] += children * (rank >= cohort.ever_married[before])
    tally.unintended_births[age] += children * (block.conception_motive[i] != WANTS)
    closes, interval = order > 0, birth - last
    tally.intervals[age] += closes
    tally.interval_months[age] += closes * interval
    tally.interval_squares[age] += closes * interval * interval
    tally.interval_lengths[
        age, np.minimum(np.uint32(interval) // np.uint32(LENGTH_STEP), np.uint32(LENGTHS - 1))
    ] += closes
    # Her births in each of the last few years of age, three bits to a year, give the variances of rates.
    recent = (
        np.int64(block.recent_births[i]) << 3 * np.minimum(np.int64(age) - _year_of(last), LAGS)
        & (1 << 3 * LAGS) - 1
    )
    tally.birth_products[age, 0] += children * (children + (recent & 7))
    for lag in range(LAGS):
        tally.birth_products[age, lag] += children * (recent >> 3 * lag & 7)
    if age >= ADULT:
        tally.adult_squares[age] += children * (children + 2 * adult)
        block.adult_births[i] = adult + children
    block.recent_births[i], block.last_birth[i] = recent + children, birth


@inline
def _add_child(block: Any, i: int, birth: int, u: int, year: Any, lives: Any, tally: Any) -> Any:
    """Adds a child to her family, and returns the months for which it will live."""
    age, life = _year_of(birth), np.int64(LONGEST)
    if u < year.dying:
        life = np.int64(lives[year.life_table, np.uint32(u)])
        tally.infant_deaths[age] += life < 12
        tally.child_deaths[age] += life < 60
        noticed = (birth + life) // PASS + 1
        block.child_deaths[min(noticed, HALVES - 1), i] += noticed < HALVES
    if block.children[i] < MAX_PARITY:
        tally.reached[age, block.children[i]] += 1
    block.children[i] += 1
    block.living[i] += 1
    return life


@compiled
def deliver(
    block: Any,
    births: int,
    cohort: Any,
    years: Any,
    lives: Any,
    twins: int,
    tally: Any,
    counted: bool,
    pregnancies: Any,
) -> None:
    """Gives each live birth its children and their lives, and the mother her time of insusceptibility."""
    for number in range(births):
        delivery = block.deliveries[number]
        i, birth, fate = delivery.place, np.int64(delivery.month), delivery.fate
        age, child_draws = _year_of(birth), mix(fate + np.uint64(GOLDEN))
        year, children = years[np.uint32(cohort.year[age])], 1 + (_part(fate, 32, 16) < twins)
        if counted:
            _count_births(block, i, cohort, birth, children, tally)
        life = twin_life = _add_child(block, i, birth, _part(child_draws, 0, 16), year, lives, tally)
        if children > 1:
            twin_life = _add_child(block, i, birth, _part(child_draws, 16, 16), year, lives, tally)
        months = np.int64(cohort.insusceptible[_part(fate, 54, 10)]) * year.insusceptible
        wait = max(min((months + FACTOR * MONTH // 2) // (FACTOR * MONTH), max(life, twin_life) + 1), 1)
        tally.insusceptible_months[age] += wait
        block.ready[i], block.free[i] = birth + wait, birth + 1
        block.wait_from[i], block.wait_factor[i] = birth, cohort.interval[_part(child_draws, 32, 10)]
        if len(pregnancies):
            row = pregnancies[delivery.row]
            row.ready, row.children, row.life[0], row.life[1] = birth + wait, children, life, twin_life
            for child in range(2):
                row.girl[child] = _part(child_draws, 42 + 11 * child, 11) << 5 < year.girls
