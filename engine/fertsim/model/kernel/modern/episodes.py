"""The starts and stops that a pass has marked, one woman at a time.

An episode is an unbroken time on one method. Few women begin or end one in a pass, so they are listed first.
"""

from typing import Any

import numpy as np

from fertsim.model.kernel.compiler import compiled, inline
from fertsim.model.kernel.lanes import LANES, bits, lowest_bit
from fertsim.model.kernel.marks import listed
from fertsim.model.kernel.modern.layout import (
    FAILURE,
    INFECUND,
    INFREQUENT_SEX,
    MAX_METHODS,
    NEVER,
    NO_METHOD,
    OTHER_REASON,
    PASS,
    PREGNANT,
    SWITCHED,
    SWITCHES,
    UNMARRIED,
    WANTED_PREGNANCY,
)
from fertsim.model.kernel.window import window

# By whether her motive is over, whether she knows that she is infecund, and whether she would switch.
_REASONS = np.array([[[OTHER_REASON, SWITCHED]] * 2, [[WANTED_PREGNANCY] * 2, [INFECUND] * 2]])


@inline
def _end_episode(
    block: Any,
    i: int,
    woman: int,
    half: int,
    month: int,
    reason: int,
    tally: Any,
    episodes: Any,
    noted: Any,
) -> None:
    method, since, age = block.method[i], block.using_since[i], np.uint32(half >> 1)
    status, early = np.uint32(UNMARRIED * (block.union_since[i] >= NEVER)), month - since <= 12
    began = np.uint32(since) // np.uint32(12)
    tally.use_months[age, status, method] -= (half + 1) * PASS - month
    tally.stops[age, method] += 1
    tally.early_stops[began, method, np.uint32(reason)] += early
    tally.stops_to_conceive[age] += reason == WANTED_PREGNANCY
    block.method[i], block.last_stop[i] = NO_METHOD, month
    block.stopped_to_conceive[i] = month * (reason == WANTED_PREGNANCY)
    if len(episodes):
        row = episodes[noted[1]]
        row.woman, row.start, row.end, row.method, row.reason = woman, since, month, method, reason
        noted[1] += 1


@compiled
def follow_episodes(
    block: Any, size: int, first: int, half: int, tally: Any, episodes: Any, noted: Any
) -> None:
    """Begins and ends the episodes of one pass. An episode lasts until the month before its end."""
    start, age, part = half * PASS, np.uint32(half >> 1), np.uint32(half & 1)
    for place in range(listed(block.changed, size, block.places)):
        i = block.places[place]
        status = np.uint32(UNMARRIED * (block.union_since[i] >= NEVER))
        before, changes = block.method[i], np.int64(block.changes[i])
        switches, following = block.next_method[i] >= SWITCHES, np.uint8(block.next_method[i])
        while changes:
            month = start + lowest_bit(changes)
            changes &= changes - 1
            if block.method[i] != NO_METHOD:
                reason = _REASONS[
                    np.uint32(month >= block.motive_until[i]), block.infecund[i], np.uint32(switches)
                ]
                reason = INFREQUENT_SEX if block.inactive[i] else reason
                _end_episode(block, i, first + i, half, month, reason, tally, episodes, noted)
                if reason != SWITCHED:
                    continue
                tally.switched[age, part, status] += 1
            block.method[i], block.using_since[i], switches = following, month, False
            tally.starts[age, following] += 1
            tally.use_months[age, status, following] += start + PASS - month
        if block.free[i] >= PREGNANT and block.method[i] != NO_METHOD:
            block.failed[i] = block.method[i]
            month = np.int64(block.free[i]) - PREGNANT
            _end_episode(block, i, first + i, half, month, FAILURE, tally, episodes, noted)
        tally.left[age, part, status, before & MAX_METHODS - 1] += before != NO_METHOD
        tally.arrived[age, part, status, following] += block.method[i] != NO_METHOD


@compiled
def count_new_users(block: Any, size: int, half: int, tally: Any) -> None:
    """Counts women in their first year of use, how fecund they are, and how many have no motive left."""
    month, age = (half + 1) * PASS, np.uint32(half // 2)
    for start in range(0, size, LANES):
        women = window(block, start)
        block.changed[start // LANES] = bits((women.method != NO_METHOD) & (month - women.using_since <= 12))
    for place in range(listed(block.changed, size, block.places)):
        i = block.places[place]
        method = block.method[i]
        tally.new_users[age, method] += 1
        tally.new_users_fecundability[age, method] += np.int64(block.natural[i]) * (block.ready[i] <= month)
        tally.new_users_without_motive[age, method] += block.motive_until[i] <= month
