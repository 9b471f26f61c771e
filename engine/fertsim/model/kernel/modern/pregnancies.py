"""Gives each conception of a pass its outcome, and each birth its children.

The women who conceived are packed into full vectors in `work`, resolved there, and copied back. Every child
is first taken to survive. The few who do not are then corrected one by one.
"""

from typing import Any

import numpy as np

from fertsim.model.kernel.compiler import inline, short_loops
from fertsim.model.kernel.lanes import (
    LANES,
    PLACES,
    cast,
    high_product,
    load,
    lookup,
    lowest_bit,
    maximum,
    minimum,
    where,
)
from fertsim.model.kernel.lives import LONGEST
from fertsim.model.kernel.modern.layout import (
    ABORTION,
    FAILURE,
    GESTATION,
    HALVES,
    LIVE_BIRTH,
    MISCARRIAGE,
    NO_METHOD,
    NO_OUTCOME,
    NO_STOP,
    PASS,
    RECOVERY,
    SPACING,
    STILLBIRTH,
    WANTS,
)
from fertsim.model.kernel.packing import add_to_list, copier
from fertsim.model.kernel.streams import GOLDEN, mix, word
from fertsim.model.kernel.window import window

PREGNANCY_WORD = 2
_copy_in = copier("conceives", "motive_until", "stopping", "children", "wait_from", "wait_factor")
_copy_back = copier("free", "ready", "conception_motive", "children", "wait_from", "wait_factor")


@inline
def _draws(key: Any, woman: Any, month: Any) -> Any:
    """The 64 random bits of a pregnancy's fate, and the 64 of its children. It takes numbers or vectors."""
    fate = mix(word(key, woman, PREGNANCY_WORD) + month * np.uint64(GOLDEN))
    return fate, mix(fate + np.uint64(GOLDEN))


@inline
def _by_outcome(outcome: Any, months: Any) -> Any:
    """Each woman's entry in a tuple that has one for each outcome."""
    early = where(outcome == MISCARRIAGE, months[MISCARRIAGE], months[ABORTION])
    return where(
        outcome == LIVE_BIRTH, months[LIVE_BIRTH], where(outcome == STILLBIRTH, months[STILLBIRTH], early)
    )


@short_loops
def resolve_pregnancies(
    block: Any, work: Any, pregnant: int, first: int, cohort: Any, years: Any, half: int
) -> int:
    """Packs and resolves the women in `work.conceived`. Returns the length of the list `work.bereaved`."""
    for n in range(pregnant):
        _copy_in(work, n, block, work.conceived[n])
    age = half >> 1
    year, next_year = years[cohort.year[age]], years[cohort.year[age + 1]]
    bereaved = 0
    for n in range(0, pregnant, LANES):
        women = window(work, n)
        women.month = month = lowest_bit(women.conceives) + half * PASS
        fate, of_children = _draws(
            cohort.key, cast(women.conceived, np.uint64) + first, cast(month, np.uint64)
        )
        unintended = month < women.motive_until
        women.conception_motive = where(unintended, women.stopping + SPACING, WANTS)

        third_draw = cast(fate >> 32, np.uint16)  # stillbirths take its highest values, and twins its lowest
        outcome = where(~third_draw < year.stillbirth, STILLBIRTH, LIVE_BIRTH)
        outcome = where(unintended & (cast(fate >> 16, np.uint16) < year.abortion), ABORTION, outcome)
        outcome = where(cast(fate, np.uint16) < year.miscarriage[age], MISCARRIAGE, outcome)
        women.outcome = outcome = where(cast(load(PLACES, 0), np.uint16) < pregnant - n, outcome, NO_OUTCOME)
        women.end = end = month + _by_outcome(outcome, GESTATION)
        live = outcome == LIVE_BIRTH
        twins = live & (third_draw < year.twins)
        women.born = born = cast(live, np.uint16) + cast(twins, np.uint16)
        women.children = women.children + born

        later = end >= 12 * (age + 1)
        factor = lookup(cohort.insusceptible, cast(fate >> 54, np.uint16), end == end, 0)
        wait = high_product(factor, where(later, next_year.insusceptible, year.insusceptible)) + 1 >> 1
        recovered = end + _by_outcome(outcome, RECOVERY)
        women.ready = where(live, end + minimum(maximum(wait, 1), LONGEST + 1), recovered)
        women.free = where(live, end + 1, recovered)
        women.last_birth, women.wait_from = women.wait_from, where(live, end, women.wait_from)
        quantile = cast(of_children >> 32, np.uint16) & 0x3FF
        women.wait_factor = where(live, lookup(cohort.interval, quantile, end == end, 0), women.wait_factor)

        women.child_draw = child_draw = cast(of_children, np.uint16)
        women.twin_draw = twin_draw = cast(of_children >> 16, np.uint16)
        women.child_life = women.twin_life = cast(LONGEST, np.uint16)
        dying = where(later, next_year.dying, year.dying)
        bereaved = add_to_list(
            work.bereaved, bereaved, n, live & (child_draw < dying) | twins & (twin_draw < dying)
        )
    return bereaved


@inline
def _life(block: Any, i: int, birth: int, u: int, year: Any, lives: Any, tally: Any) -> Any:
    """Returns the months for which a child will live. Its mother acts on a death in the pass after it."""
    if u >= year.dying:
        return np.int64(LONGEST)
    life, age = np.int64(lives[year.life_table, u]), np.uint64(birth) // np.uint64(12)
    tally.infant_deaths[age] += life < 12
    tally.child_deaths[age] += life < 60
    noticed = np.uint64(birth + life + PASS) // np.uint64(PASS)
    block.child_deaths[np.minimum(noticed, np.uint64(HALVES - 1)), i] += noticed < np.uint64(HALVES)
    return life


@short_loops
def lose_children(
    block: Any, work: Any, bereaved: int, cohort: Any, years: Any, lives: Any, tally: Any
) -> None:
    """Corrects for the children who die. A mother can conceive again once none of that birth is alive."""
    for place in range(bereaved):
        n = work.bereaved[place]
        i, birth = work.conceived[n], np.int64(work.end[n])
        year = years[cohort.year[np.uint64(birth) // np.uint64(12)]]
        life = twin_life = _life(block, i, birth, work.child_draw[n], year, lives, tally)
        if work.born[n] > 1:
            twin_life = _life(block, i, birth, work.twin_draw[n], year, lives, tally)
        work.child_life[n], work.twin_life[n] = life, twin_life
        work.ready[n] = min(np.int64(work.ready[n]), birth + max(life, twin_life) + 1)


@short_loops
def note_pregnancies(
    block: Any, work: Any, pregnant: int, first: int, cohort: Any, years: Any, rows: Any, noted: Any
) -> None:
    """Adds the pass's pregnancies to the histories."""
    for n in range(pregnant):
        i, row = work.conceived[n], rows[noted[0] + n]
        row.woman, row.conception, row.end, row.outcome = (
            first + i,
            work.month[n],
            work.end[n],
            work.outcome[n],
        )
        row.motive, row.ready, row.months_trying = work.conception_motive[n], work.ready[n], work.trying[n]
        row.method = block.last_method[i] if block.stop_reason[i] == FAILURE else NO_METHOD
        row.children, row.life[0], row.life[1] = work.born[n], work.child_life[n], work.twin_life[n]
        of_children = np.int64(
            _draws(cohort.key, np.uint64(first + i), np.uint64(work.month[n]))[1] >> np.uint64(42)
        )
        for child in range(2):
            row.girl[child] = (of_children >> 11 * child & 0x7FF) << 5 < years[
                cohort.year[row.end // 12]
            ].girls
    noted[0] += pregnant


@short_loops
def unpack_pregnancies(block: Any, work: Any, pregnant: int) -> None:
    for n in range(pregnant):
        i = work.conceived[n]
        _copy_back(block, i, work, n)
        block.stop_reason[i] = NO_STOP
