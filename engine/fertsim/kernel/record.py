"""Life histories: pregnancies are noted as they are resolved, then sorted by woman."""

from typing import Any

import numpy as np

from fertsim.kernel.compiling import compiled, entry_point, source_digest
from fertsim.kernel.lanes import LANES, bits, lowest_bit, where
from fertsim.kernel.layout import (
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
    for i in range(0, size, LANES):
        women = window(block, i)
        women.outcome = where(
            women.born < NEVER, LIVE_BIRTH, where(women.lost < NEVER, FOETAL_DEATH, ABORTION)
        )
        conceived = women.conceived < women.end
        women.pregnancies = where(conceived, women.pregnancies + 1, women.pregnancies)
        mothers = bits(conceived)
        while mothers:
            k = i + lowest_bit(mothers)
            mothers &= mothers - 1
            event = events[noted]
            event.woman, event.conceived, event.ready = offset + k, block.conceived[k], block.ready[k]
            event.child_life, event.outcome, event.motive = (
                block.child_life[k],
                block.outcome[k],
                block.motive[k],
            )
            noted += 1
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


def _sorter(digest: int) -> Any:
    def sort_pregnancies(
        events: Any,
        gestation: Any,
        key: Any,
        first: int,
        girls: Any,
        places: Any,
        woman: Any,
        wide: Any,
        narrow: Any,
    ) -> int:
        """Spread events into columns, by woman and then by date. `places` holds each woman's first row.

        `wide` takes conception, end, fecundity's return and the child's life. `narrow` takes outcome,
        motive, method and the child's sex, where `girls` is the share of girls by year, of 2**64.
        """
        for event in events:
            row = places[event.woman]
            places[event.woman] += 1
            end = event.conceived + gestation[event.outcome]
            mother = woman[row] = first + event.woman
            wide[0, row], wide[1, row] = event.conceived, end
            wide[2, row], wide[3, row] = event.ready, event.child_life
            narrow[0, row] = event.outcome if end < MONTHS else UNDER_WAY
            narrow[1, row], narrow[2, row] = event.motive, event.motive >> 8
            narrow[3, row] = (
                mix(word(key, mother, SEX) + np.uint64(end) * np.uint64(GOLDEN)) < girls[end // 12]
            )
        return digest

    return entry_point(sort_pregnancies)


sort_pregnancies = _sorter(source_digest())
