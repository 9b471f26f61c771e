"""The outcomes of the conceptions that a pass has marked."""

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
    lookup,
    lowest_bit,
    maximum,
    minimum,
    pairs,
    where,
)
from fertsim.kernel.streams import both_happen, draw, rounded
from fertsim.kernel.window import window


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
