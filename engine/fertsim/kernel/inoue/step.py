"""One pass of the monthly step over a block: spells begin, women conceive, pregnancies are resolved.

A pass covers `stride` months. Nobody can conceive twice in it, because the stride is no longer than the
shortest pregnancy and its infecund months. So conception is tested month by month, and the rest is done
once a pass in every lane, without branches. All women share an age, so period inputs are scalars.
"""

from typing import Any

from fertsim.kernel.compiling import compiled, inline
from fertsim.kernel.inoue.layout import (
    NEVER,
    PREGNANT,
)
from fertsim.kernel.lanes import (
    LANES,
    count,
    halves,
    load,
    where,
)
from fertsim.kernel.streams import both_happen, draw, happens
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
