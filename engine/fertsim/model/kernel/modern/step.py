"""What a woman keeps for life, and what is settled once in each half-year: her union, activity, sterility and
motives. It works on a block of women, 32 at a time.
"""

from typing import Any

import numpy as np

from fertsim.model.kernel.compiler import compiled, inline
from fertsim.model.kernel.lanes import (
    LANES,
    PLACES,
    bits,
    cast,
    count,
    high_product,
    load,
    lookup,
    minimum,
    store,
    total,
    where,
)
from fertsim.model.kernel.modern.layout import (
    CERTAIN,
    DIMENSION,
    FACTOR,
    FIRST_WAIT_FROM,
    HALVES,
    INACTIVE_CONCEPTION,
    MARRIED,
    NEVER,
    NO_METHOD,
    NO_STOP,
    PASS,
    QUARTER,
    REALISES,
    SPACING,
    SPREAD,
    STOPPING,
    UNMARRIED,
    WANTS,
)
from fertsim.model.kernel.packing import add_to_list
from fertsim.model.kernel.strata import stratify
from fertsim.model.kernel.streams import draw, seed_stream, word
from fertsim.model.kernel.window import window


@inline
def _draw_once(draws: Any, size: int, cohort: Any, first: int, purpose: int, into: Any) -> None:
    """Writes 16 random bits for each woman into the array `into`."""
    if cohort.stratified:
        stratify(draws, cohort.key, first, size, DIMENSION[purpose])
    for i in range(0, size, LANES):
        if cohort.stratified:
            u = cast(load(draws, i) >> 16, np.uint16)
        else:
            random = word(cohort.key, load(PLACES, 0) + (first + i), QUARTER[purpose] // 4)
            u = cast(random >> QUARTER[purpose] % 4 * 16, np.uint16)
        store(into, i, minimum(u, CERTAIN - 1))


@inline
def _factor(quantiles: Any, u: Any) -> Any:
    return lookup(quantiles, u >> 6, u == u, 0)


@compiled
def draw_women(block: Any, work: Any, size: int, cohort: Any, first: int, spells: bool) -> None:
    """Fills the block with girls on their 10th birthday, and draws what each keeps for life."""
    seed_stream(block.stream, cohort.key, first, size, 0)
    if spells:
        seed_stream(block.activity_stream, cohort.key, first, size, 1)
    store(block.users[0], 0, cast(0, np.int64))  # both rows
    once = (
        block.ever_married_rank, block.dissolved_rank, block.had_sex_rank, block.sterile_rank,
        block.fecundity, block.desired_factor, block.wait_factor, block.union_first_rank,
        block.want_none_rank,
    )  # fmt: skip
    for purpose, into in enumerate(once):
        _draw_once(work.draws, size, cohort, first, purpose, into)
    for i in range(0, size, LANES):
        women = window(block, i)
        women.fecundity = _factor(cohort.fecundity, women.fecundity)
        women.desired_factor = _factor(cohort.desired, women.desired_factor)
        women.wait_factor = _factor(cohort.first_wait, women.wait_factor)
        none = cast(0, np.uint16)
        women.children = women.dead = women.adult_births = women.recent_births = none
        women.ready = women.free = women.conception_motive = women.using_since = women.last_stop = none
        women.wait_from, women.union_since = none + FIRST_WAIT_FROM, none + NEVER
        women.method, women.stop_reason = none + NO_METHOD, none + NO_STOP
        for half in range(HALVES):
            store(block.child_deaths[half], i, cast(0, np.uint8))
    for i in range(size, -(-size // LANES) * LANES):  # lanes past the last woman never marry or have sex
        block.ever_married_rank[i] = block.had_sex_rank[i] = CERTAIN


@inline
def _motives(women: Any, year: Any, deaths: Any, married: Any, infecund: Any) -> Any:
    """Returns whether each woman wants no more children, and the month in which her motive will end."""
    women.dead = women.dead + deaths
    living = women.children - women.dead
    desired = high_product(women.desired_factor, year.desired) + 128 >> 8
    women.desired = desired = where(women.want_none_rank < year.want_none, 0, desired)
    mean_wait = where(women.children > 0, year.interval, year.first_wait)
    spacing_until = women.wait_from + (high_product(women.wait_factor, mean_wait) + 1 >> 1)
    stopping, waiting = living >= desired, ~married & (women.union_first_rank < year.union_first)
    women.motive_until = until = where(infecund, 0, where(stopping | waiting, NEVER, spacing_until))
    women.stopping, women.infecund = cast(stopping, np.uint16), cast(infecund, np.uint16)
    return stopping, until


@inline
def _inactive(women: Any, year: Any, half: int, married: Any) -> Any:
    """Returns whether each woman is inactive in this half-year. It never depends on her use of a method."""
    women.activity_stream, u = draw(women.activity_stream)
    drawn = minimum(u * SPREAD, CERTAIN - 1)
    women.activity_rank = rank = where(u < year.new_spell, drawn, women.activity_rank) if half else drawn
    return rank < where(married, year.inactive[MARRIED, half // 2], year.inactive[UNMARRIED, half // 2])


@compiled
def settle_states(
    block: Any, work: Any, size: int, cohort: Any, year: Any, half: int, spells: bool, tally: Any, flows: Any
) -> tuple[int, bool]:
    """Gives each woman her states for this half-year. Without `spells`, nobody is inactive in any year.

    Returns the length of the list `work.moved`, and whether anyone has a method or could start one.
    """
    month, age, part = half * PASS, half >> 1, half & 1
    ever_share, dissolved_share = cohort.ever_married[half], cohort.dissolved[half]
    sex_share, sterile_share = cohort.had_sex[half], cohort.sterile[half]
    infecund_share = cohort.sterile[half - REALISES] if half >= REALISES else np.uint16(0)
    in_union, outside = year.fecundability[MARRIED, half], year.fecundability[UNMARRIED, half]
    apart = np.uint16(np.int64(in_union) * INACTIVE_CONCEPTION >> 16)
    moved = users = experienced = 0
    wives = of_wives = of_others = cast(0, np.uint16)  # counts by lane
    for i in range(0, size, LANES):
        women = window(block, i)
        ever_married = women.ever_married_rank < ever_share
        married = ever_married & (women.dissolved_rank >= dissolved_share)
        had_sex = ever_married | (women.had_sex_rank < sex_share)
        was_married, was_using = women.union_since < NEVER, women.method != NO_METHOD
        women.union_since = where(married, minimum(women.union_since, month), NEVER)
        deaths = cast(load(block.child_deaths[half], i), np.uint16)
        stopping, until = _motives(women, year, deaths, married, women.sterile_rank < infecund_share)
        inactive = _inactive(women, year, half, married) if spells else wives > CERTAIN
        women.inactive = cast(inactive | ~had_sex, np.uint16)
        curve = where(inactive, where(married, apart, 0), where(married, in_union, outside))
        curve = where(had_sex & (women.sterile_rank >= sterile_share), curve, 0)
        women.natural = minimum(high_product(women.fecundity, curve), FACTOR - 1) << 4

        # The low byte counts the eligible, and the high byte those of them who want no more.
        eligible = had_sex & ~was_using & (until > month) & (women.free < month + PASS)
        counts = where(eligible, where(stopping, 0x101, 1), 0)
        wives = where(married, wives + 1, wives)
        of_wives, of_others = (
            where(married, of_wives + counts, of_wives),
            where(married, of_others, of_others + counts),
        )

        women.status, women.had_sex = where(married, MARRIED, UNMARRIED), cast(had_sex, np.uint16)
        moved = add_to_list(work.moved, moved, i, was_using & (married ^ was_married))
        users, experienced = users | bits(was_using), experienced | bits(had_sex)
    tally.married[age, part] += total(wives)
    for status, counts in (MARRIED, of_wives), (UNMARRIED, of_others):
        flows.eligible[age, part, status] += total(counts & 0xFF)
        flows.eligible_stopping[age, part, status] += total(counts >> 8)
    chances = 0
    for insusceptible in range(2):
        for status in range(2):
            chances += year.start[part, insusceptible, status, age]
            chances += year.inactive_start[part, insusceptible, status, age]
    return moved, users != 0 or (experienced != 0 and chances > 0)


@compiled
def count_in_june(block: Any, size: int, age: int, tally: Any, histories: bool) -> None:
    """Counts what a survey asks: unmet need, wanting no more children, and inactivity.

    The need of the pregnant and the insusceptible goes by that conception. Outside a union, any other woman
    has a need only while she is active.
    """
    june = age * 12 + PASS - 1
    spacing = limiting = unmarried = stopping = inactive_wives = inactive_users = 0
    for i in range(0, size, LANES):
        women = window(block, i)
        wife, using, susceptible = women.union_since < NEVER, women.method != NO_METHOD, women.ready <= june
        inactive = susceptible & (women.inactive > 0)
        motive = where(women.motive_until > june, where(women.stopping > 0, STOPPING, SPACING), WANTS)
        motive = where(using, WANTS, where(susceptible, motive, women.conception_motive))
        need = where(wife, motive, WANTS)
        spacing += count(need == SPACING)
        limiting += count(need == STOPPING)
        unmarried += count(~wife & ~inactive & (motive != WANTS))
        stopping += count(wife & (women.stopping > 0))
        inactive_wives += count(wife & inactive)
        inactive_users += count(wife & inactive & using)
        if histories:
            store(block.needs[age], i, cast(need, np.uint8))
    tally.unmet[age, SPACING] += spacing
    tally.unmet[age, STOPPING] += limiting
    tally.unmet_unmarried[age] += unmarried
    tally.wives_stopping[age] += stopping
    tally.inactive_wives[age] += inactive_wives
    tally.inactive_users[age] += inactive_users
