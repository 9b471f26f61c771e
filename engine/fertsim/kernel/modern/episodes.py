"""The starts and stops that a pass has marked, one woman at a time."""

from typing import Any

import numpy as np

from fertsim.kernel.compiling import compiled, inline
from fertsim.kernel.lanes import LANES, bits, lowest_bit
from fertsim.kernel.marks import listed
from fertsim.kernel.modern.layout import (
    FAILURE,
    INFECUND,
    MARRIED,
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
from fertsim.kernel.window import window


@inline
def _end_episode(
    block: Any, i: int, woman: int, month: int, reason: int, tally: Any, flows: Any, episodes: Any, noted: Any
) -> None:
    method, since = np.int64(block.method[i]), np.int64(block.using_since[i])
    status = MARRIED if block.union_since[i] < NEVER else UNMARRIED
    tally.use_months[month // 12, status, method] -= PASS - month % PASS
    tally.stops[month // 12, method] += 1
    tally.early_stops[since // 12, method, reason] += month - since <= 12
    if len(flows) and month - since <= 12:
        flows[0].ended_early[since // 12, month // 12 - since // 12, np.int64(reason == FAILURE), method] += 1
    block.method[i], block.last_stop[i] = NO_METHOD, month
    if len(episodes):
        row = episodes[noted[1]]
        row.woman, row.start, row.end, row.method, row.reason = woman, since, month, method, reason
        noted[1] += 1


@compiled
def follow_episodes(
    block: Any, size: int, first: int, half: int, tally: Any, flows: Any, episodes: Any, noted: Any
) -> None:
    """An episode runs from the month of its start to the month before its end."""
    start, age = half * PASS, half // 2
    for place in range(listed(block.changed, size, block.places)):
        i = block.places[place]
        status = MARRIED if block.union_since[i] < NEVER else UNMARRIED
        before, changes = np.int64(block.method[i]), np.int64(block.changes[i])
        switches, following = block.next_method[i] >= SWITCHES, np.int64(block.next_method[i]) % SWITCHES
        while changes:
            month = start + lowest_bit(changes)
            changes &= changes - 1
            if block.method[i] != NO_METHOD:
                reason = SWITCHED if switches else OTHER_REASON
                if month >= block.motive_until[i]:
                    reason = INFECUND if block.infecund[i] else WANTED_PREGNANCY
                _end_episode(block, i, first + i, month, reason, tally, flows, episodes, noted)
                if reason != SWITCHED:
                    continue
                if len(flows):
                    flows[0].switched[age, status] += 1
            block.method[i], block.using_since[i], switches = following, month, False
            tally.starts[age, following] += 1
            tally.use_months[age, status, following] += start + PASS - month
        if block.free[i] >= PREGNANT and block.method[i] != NO_METHOD:
            block.failed[i] = block.method[i]
            month = np.int64(block.free[i]) - PREGNANT
            _end_episode(block, i, first + i, month, FAILURE, tally, flows, episodes, noted)
        if len(flows):
            if before != NO_METHOD:
                flows[0].left[age, status, before] += 1
            if block.method[i] != NO_METHOD:
                flows[0].arrived[age, status, following] += 1


@compiled
def count_new_users(block: Any, size: int, half: int, flows: Any) -> None:
    """For the pilot: how fecund those in their first year of use are, and how many have no motive left."""
    month, age = (half + 1) * PASS, half // 2
    for start in range(0, size, LANES):
        women = window(block, start)
        marked = bits((women.method != NO_METHOD) & (month - women.using_since <= 12))
        while marked:
            i = start + lowest_bit(marked)
            marked &= marked - 1
            method = block.method[i]
            flows.new_users[age, method] += 1
            flows.new_users_fecundability[age, method] += np.int64(block.natural[i]) * (
                block.ready[i] <= month
            )
            flows.new_users_without_motive[age, method] += block.motive_until[i] <= month
