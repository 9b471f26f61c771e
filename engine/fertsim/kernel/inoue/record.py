"""Life histories: pregnancies are noted as they are resolved, then sorted by woman."""

from typing import Any

import numpy as np

from fertsim.kernel.compiling import compiled, entry_point
from fertsim.kernel.inoue.layout import (
    ABORTION,
    BIRTHS,
    CODE_MASK,
    DESIRED,
    DISSOLUTION,
    FOETAL_DEATH,
    HALF,
    HALF_MASK,
    LIVE_BIRTH,
    MARRIAGE,
    METHOD_AT,
    METHOD_DRAW,
    MONTH_MASK,
    MONTHS,
    MOTIVE_AT,
    NEVER,
    NO_METHOD,
    NO_MOTIVE,
    OUTCOME_AT,
    PREGNANCIES,
    PREGNANT,
    SPACING,
    STERILITY,
    STERILIZED,
    STOPPING,
    UNDER_WAY,
    USED,
)
from fertsim.kernel.lanes import LANES, PLACES, append, cast, count, high_product, load, lookup, store, where
from fertsim.kernel.streams import GOLDEN, SEX, mix, word
from fertsim.kernel.window import window


@compiled
def note_motives(block: Any, size: int) -> None:
    """Called before `resolve`, which moves her on to the motive of her next spell."""
    for i in range(0, size, LANES):
        women = window(block, i)
        t = women.ready - PREGNANT
        women.motive = where(
            women.counted >= women.desired, STOPPING, where(t < women.spacing_until, SPACING, NO_MOTIVE)
        )
        women.failed_method = where(t < women.use_until, women.method, NO_METHOD)


@compiled
def note_pregnancies(block: Any, size: int, offset: int, events: Any, noted: int) -> int:
    """An event is two words. `sort_pregnancies` unpacks them."""
    who_and_when, what = events[0], events[1]
    for i in range(0, size, LANES):
        women = window(block, i)
        conceived = women.conceived < women.end
        women.pregnancies = where(conceived, women.pregnancies + 1, women.pregnancies)
        outcome = where(women.born < NEVER, LIVE_BIRTH, where(women.lost < NEVER, FOETAL_DEATH, ABORTION))
        woman = cast(load(PLACES, 0), np.uint32) + (offset + i)
        when = women.conceived | outcome << OUTCOME_AT | women.motive << MOTIVE_AT
        child = women.child_life | women.failed_method << METHOD_AT
        append(who_and_when, noted, woman | cast(when, np.uint32) << HALF, conceived)
        append(what, noted, cast(women.ready, np.uint32) | cast(child, np.uint32) << HALF, conceived)
        noted += count(conceived)
    return noted


@compiled
def note_women(block: Any, size: int, offset: int, women: Any) -> None:
    """One row of `women` for each of WOMAN_FIELDS."""
    for i in range(size):
        k = offset + i
        women[MARRIAGE, k], women[DISSOLUTION, k] = block.marriage[i], block.dissolution[i]
        women[STERILITY, k], women[STERILIZED, k] = block.sterility[i], block.sterilized[i]
        women[DESIRED, k], women[METHOD_DRAW, k] = block.desired[i], block.method_draw[i]
        women[BIRTHS, k], women[PREGNANCIES, k] = block.all_births[i], block.pregnancies[i]
        for row in range(3):
            women[USED + row, k] = block.used[row, i]


@entry_point
def sort_pregnancies(
    events: Any,
    rows: int,
    gestation: Any,
    key: Any,
    first: int,
    girls: Any,
    places: Any,
    woman: Any,
    wide: Any,
    narrow: Any,
) -> None:
    """Spread events into columns, by woman and then by date. `places` holds each woman's first row.

    `wide` takes conception, end, fecundity's return and the child's life. `narrow` takes outcome,
    motive, method and the child's sex, where `girls` is the share of girls by year, of 2**32.
    The columns are padded to whole vectors.
    """
    who_and_when, what, sorted_who, sorted_what = events[0], events[1], events[2], events[3]
    conceptions, ends, fecund_months, lives = wide[0], wide[1], wide[2], wide[3]
    outcomes, motives, methods, sexes = narrow[0], narrow[1], narrow[2], narrow[3]
    for event in range(rows):
        mother = who_and_when[event] & HALF_MASK
        row = places[mother]
        places[mother] = row + 1
        sorted_who[row], sorted_what[row] = who_and_when[event], what[event]
    for i in range(0, rows, LANES):
        mothers = (load(sorted_who, i) & HALF_MASK) + first
        when, child = (
            cast(load(sorted_who, i) >> HALF, np.uint16),
            cast(load(sorted_what, i) >> HALF, np.uint16),
        )
        conceived, outcome = when & MONTH_MASK, when >> OUTCOME_AT & CODE_MASK
        lasts = where(
            outcome == LIVE_BIRTH,
            gestation[0],
            where(outcome == FOETAL_DEATH, gestation[1], gestation[2]),
        )
        end = conceived + lasts
        sex = mix(word(key, cast(mothers, np.uint64), SEX) + cast(end, np.uint64) * np.uint64(GOLDEN)) >> 32
        girl = cast(sex, np.uint32) < lookup(girls, high_product(end, 5462), end < MONTHS, 0)  # end // 12
        store(woman, i, mothers)
        store(conceptions, i, conceived)
        store(ends, i, end)
        store(fecund_months, i, cast(load(sorted_what, i), np.uint16))
        store(lives, i, child & MONTH_MASK)
        store(outcomes, i, cast(where(end < MONTHS, outcome, UNDER_WAY), np.uint8))
        store(motives, i, cast(when >> MOTIVE_AT & CODE_MASK, np.uint8))
        store(methods, i, cast(child >> METHOD_AT, np.uint8))
        store(sexes, i, cast(girl, np.uint8))
