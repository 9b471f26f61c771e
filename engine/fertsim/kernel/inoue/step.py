"""One pass of the monthly step over a block: spells begin, women conceive, pregnancies are resolved.

A pass covers `stride` months. Nobody can conceive twice in it, because the stride is no longer than the
shortest pregnancy and its infecund months. So conception is tested month by month, and the rest is done
once a pass in every lane, without branches. All women share an age, so period inputs are scalars.
"""

from typing import Any

import numpy as np

from fertsim.kernel.compiling import compiled, inline
from fertsim.kernel.inoue.layout import (
    ABORTION,
    DRAW,
    FOETAL_DEATH,
    LIVE_BIRTH,
    MONTH,
    MONTHS,
    NEVER,
    PREGNANT,
    YEARS,
)
from fertsim.kernel.lanes import (
    LANES,
    bits,
    cast,
    count,
    halves,
    load,
    lookup,
    lowest_bit,
    maximum,
    minimum,
    pairs,
    where,
)
from fertsim.kernel.streams import both_happen, draw, happens, rounded
from fertsim.kernel.window import window


@compiled
def forget_dead_children(block: Any, size: int, month: int) -> None:
    for i in range(0, size, LANES):
        women = window(block, i)
        women.counted = women.counted - load(block.child_deaths[month], i)


@compiled
def begin_spells(block: Any, size: int, cohort: Any, month: int, tally: Any) -> None:
    """Draw practice and sterilization for spells that start in this pass, and settle who uses a method."""
    period = cohort.period[month // 12]
    stride, sterilizes = cohort.stride, cohort.sterilizes
    sterilization = period.sterilization
    draws_used_up = (month + stride) % cohort.draw_every == 0
    sterilizations = 0
    for i in range(0, size, LANES):
        women = window(block, i)
        starts = women.ready - month < stride
        stopping = women.counted >= women.desired

        stream, u = draw(women.practice_stream)
        if draws_used_up:
            women.practice_stream = stream
        u = women.practice_draw = where(starts, u, women.practice_draw)
        uses = u >> 2 < where(stopping, women.stopping_limit, women.spacing_limit)
        women.use_until = where(uses, where(stopping, NEVER, women.spacing_until), 0)

        if sterilizes:
            stream, u = draw(women.sterilization_stream)
            if draws_used_up:
                women.sterilization_stream = stream
            now = starts & stopping & (women.ready < women.end) & happens(u, sterilization, women.dither)
            women.sterilized = where(now, women.ready, women.sterilized)
            women.end = where(now, women.ready, women.end)
            sterilizations += count(now)
    tally.sterilizations[month // 12] += sterilizations


@inline
def _conceive(block: Any, size: int, cohort: Any, month: int, stride: int, alike: bool) -> None:
    for i in range(0, size, LANES):
        women = window(block, i)
        stream, ready, loss = women.monthly_stream, women.ready, women.loss
        for ahead in range(stride):
            t = month + ahead
            stream, u = draw(stream)
            if alike:  # the same test, from tables
                lower, down, up = cohort.common[t, 0], cohort.common[t, 1], cohort.common[t, 2]
                below = u < where(women.dither < halves(lower), halves(up), halves(down))
            else:
                peak = where(women.use_until > t, women.protected, women.natural)
                below = both_happen(u, peak, halves(cohort.shape[t]), women.dither)
            conceives = (ready <= t) & below
            ready = where(conceives, PREGNANT + t, ready)
            loss = where(conceives, halves(cohort.loss[t]), loss)
        women.monthly_stream, women.ready, women.loss = stream, ready, loss


@compiled
def conceive(block: Any, size: int, cohort: Any, month: int) -> None:
    """The monthly draw. Conceptions after a woman's span has ended are ignored by `resolve`."""
    # Constant arguments let LLVM unroll the months and keep the stream in registers.
    if cohort.stride == 1:
        _conceive(block, size, cohort, month, 1, False)
    elif cohort.alike and not cohort.control:
        _conceive(block, size, cohort, month, 6, True)
    else:
        _conceive(block, size, cohort, month, 6, False)


@inline
def _child_life(lives: Any, u: Any, dies: Any) -> Any:
    """Gathers are slow and deaths are few, so two neighbours share a look-up unless both need it."""
    dying = bits(dies)
    if dying & (dying >> 1) & 0x55555555:
        return lookup(lives, u, dies, MONTHS)
    draws = pairs(where(dies, u, 0))
    index = (draws | (draws >> 16)) & 0xFFFF
    life = cast(lookup(lives, index, index == index, 0), np.uint32)
    return where(dies, halves(life | (life << 16)), MONTHS)


@compiled
def resolve(block: Any, size: int, cohort: Any, lives: Any, month: int, tally: Any) -> None:
    """Give each conception of this pass its outcome, its child and the month when fecundity returns."""
    period = cohort.period[month // 12]
    abortion_stopping, abortion_spacing = period.abortion_stopping, period.abortion_spacing
    to_birth, to_loss, to_abortion = cohort.gestation[0], cohort.gestation[1], cohort.gestation[2]
    after_loss, after_abortion = cohort.infecund[FOETAL_DEATH], cohort.infecund[ABORTION]
    after_birth, lactation, abstinence = (
        cohort.infecund[LIVE_BIRTH] * MONTH,
        cohort.lactation,
        cohort.abstinence,
    )
    interval, from_birth, count_living = cohort.interval, cohort.spacing_from_birth, cohort.count_living
    motives = cohort.motives
    draws_used_up = (month + cohort.stride) % cohort.draw_every == 0

    # The births of one pass fall in at most two years, and so under at most two life tables.
    year = (month + to_birth) // 12
    early, late = cohort.period[min(year, YEARS - 1)], cohort.period[min(year + 1, YEARS - 1)]
    early_lives, late_lives = lives[early.life_table], lives[late.life_table]
    early_dying, late_dying, new_year = early.dying, late.dying, (year + 1) * 12
    two_tables = early.life_table != late.life_table and month + cohort.stride + to_birth > new_year

    conceptions = 0
    for i in range(0, size, LANES):
        women = window(block, i)
        stream, u_outcome = draw(women.pregnancy_stream)
        stream, u_child = draw(stream)
        if draws_used_up:
            women.pregnancy_stream = stream

        t = women.conceived = women.ready - PREGNANT
        conceived = t < women.end
        if not bits(conceived):  # usual at the youngest and oldest ages
            women.born = women.lost = women.aborted = cast(NEVER, np.uint16)
            continue
        conceptions += count(conceived)
        lost = conceived & (u_outcome >> 2 < women.loss)
        live = conceived ^ lost
        ready = where(lost, t + (to_loss + after_loss), women.ready)
        women.lost = where(lost, t + to_loss, NEVER)

        if abortion_stopping > 0 or abortion_spacing > 0:
            share = where(t < women.spacing_until, rounded(abortion_spacing, women.rounding), 0)
            share = where(women.counted >= women.desired, rounded(abortion_stopping, women.rounding), share)
            # Losses take the lowest draws and abortions the highest.
            aborted = live & both_happen(~u_outcome, (DRAW - women.loss) << 1, share, women.dither)
            live ^= aborted
            ready = where(aborted, t + (to_abortion + after_abortion), ready)
            women.aborted = where(aborted, t + to_abortion, NEVER)

        birth = t + to_birth
        life = _child_life(early_lives, u_child, live & (u_child < early_dying))
        if two_tables:
            late_life = _child_life(late_lives, u_child, live & (u_child < late_dying))
            life = where(birth < new_year, life, late_life)
        nursed = minimum(life, 120) * (MONTH // 2)
        wait = maximum(after_birth + minimum(nursed, lactation), minimum(nursed << 1, abstinence))
        # Multiplying by 65536/phi spreads any run of child draws evenly, which saves a draw for rounding.
        fecund = birth + ((wait + ((u_child * 40503) >> 8)) >> 8)
        women.ready = where(live, fecund, ready)
        women.born = where(live, birth, NEVER)
        women.child_life = life

        if motives:
            spacing_starts = birth if from_birth else fecund
            until = spacing_starts + rounded(interval, women.rounding)
            women.spacing_until = where(live, until, women.spacing_until)
            counts = live if count_living else live & (birth + life >= MONTHS)
            women.counted = where(counts, women.counted + 1, women.counted)
    tally.conceptions[month // 12] += conceptions


@compiled
def schedule_child_deaths(block: Any, size: int) -> None:
    for i in range(0, size, LANES):
        women = window(block, i)
        dying = bits(women.born + women.child_life + 1 < MONTHS)
        while dying:
            mother = i + lowest_bit(dying)
            block.child_deaths[np.int64(block.born[mother]) + block.child_life[mother] + 1, mother] += 1
            dying &= dying - 1
