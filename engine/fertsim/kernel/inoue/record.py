"""Life histories: pregnancies are noted as they are resolved, then sorted by woman."""

from typing import Any

import numpy as np

from fertsim.kernel.compiling import compiled, entry_point
from fertsim.kernel.inoue.layout import (
    ABORTION,
    FOETAL_DEATH,
    LIVE_BIRTH,
    MONTHS,
    NEVER,
    NO_METHOD,
    NO_MOTIVE,
    PREGNANT,
    SPACING,
    STOPPING,
    UNDER_WAY,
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
        motive = where(
            women.counted >= women.desired, STOPPING, where(t < women.spacing_until, SPACING, NO_MOTIVE)
        )
        women.motive = motive | (where(t < women.use_until, women.method, NO_METHOD) << 8)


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
        append(
            who_and_when,
            noted,
            woman | cast(women.conceived | outcome << 9 | women.motive << 11, np.uint32) << 16,
            conceived,
        )
        append(
            what,
            noted,
            cast(women.ready, np.uint32) | cast(women.child_life | women.motive >> 8 << 9, np.uint32) << 16,
            conceived,
        )
        noted += count(conceived)
    return noted


@compiled
def note_women(block: Any, size: int, offset: int, women: Any) -> None:
    """One row of `women` for each of WOMAN_FIELDS."""
    for i in range(size):
        k = offset + i
        women[0, k], women[1, k], women[2, k] = block.marriage[i], block.dissolution[i], block.sterility[i]
        women[3, k], women[4, k], women[5, k] = block.desired[i], block.method_draw[i], block.sterilized[i]
        women[6, k], women[7, k] = block.all_births[i], block.used[0, i]
        women[8, k], women[9, k] = block.used[1, i], block.used[2, i]
        women[10, k] = block.pregnancies[i]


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
    for event in range(rows):
        mother = who_and_when[event] & 0xFFFF
        row = places[mother]
        places[mother] = row + 1
        sorted_who[row], sorted_what[row] = who_and_when[event], what[event]
    for i in range(0, rows, LANES):
        mothers = (load(sorted_who, i) & 0xFFFF) + first
        when, child = (
            cast(load(sorted_who, i) >> 16, np.uint16),
            cast(load(sorted_what, i) >> 16, np.uint16),
        )
        conceived, outcome = when & 511, when >> 9 & 3
        lasts = where(
            outcome == LIVE_BIRTH,
            gestation[0],
            where(outcome == FOETAL_DEATH, gestation[1], gestation[2]),
        )
        end = conceived + lasts
        sex = mix(word(key, cast(mothers, np.uint64), SEX) + cast(end, np.uint64) * np.uint64(GOLDEN)) >> 32
        girl = cast(sex, np.uint32) < lookup(girls, high_product(end, 5462), end < MONTHS, 0)  # end // 12
        store(woman, i, mothers)
        store(wide[0], i, conceived)
        store(wide[1], i, end)
        store(wide[2], i, cast(load(sorted_what, i), np.uint16))
        store(wide[3], i, child & 511)
        store(narrow[0], i, cast(where(end < MONTHS, outcome, UNDER_WAY), np.uint8))
        store(narrow[1], i, cast(when >> 11 & 3, np.uint8))
        store(narrow[2], i, cast(child >> 9, np.uint8))
        store(narrow[3], i, cast(girl, np.uint8))
