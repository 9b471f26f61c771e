"""The starts and stops that a pass has marked, one woman at a time.

An episode is an unbroken time on one method, and lasts until the month before its end. In one pass a woman
can end the episode that she had, begin another, and end that too. Each of the three has its own list, so that
no loop has a branch for the processor to guess.
"""

from typing import Any

import numpy as np

from fertsim.model.kernel.compiler import short_loops
from fertsim.model.kernel.lanes import LANES, lowest_bit
from fertsim.model.kernel.modern.layout import (
    FAILURE,
    INFECUND,
    INFREQUENT_SEX,
    MARRIED,
    NO_METHOD,
    OTHER_REASON,
    PASS,
    SWITCHED,
    UNMARRIED,
    WANTED_PREGNANCY,
)
from fertsim.model.kernel.packing import add_to_list
from fertsim.model.kernel.window import window

# By five questions: did she conceive, is she inactive, is her motive over, does she know that she is
# infecund, and does she begin another method at once?
_REASONS = np.full((2, 2, 2, 2, 2), FAILURE, np.uint8)
_REASONS[0, 1] = INFREQUENT_SEX
_REASONS[0, 0] = [[[OTHER_REASON, SWITCHED]] * 2, [[WANTED_PREGNANCY] * 2, [INFECUND] * 2]]


@short_loops
def move_users(block: Any, work: Any, moved: int) -> None:
    """Moves the users in `work.moved`, whose union has begun or ended, to their new status's count."""
    for n in range(moved):
        i = work.moved[n]
        block.users[block.status[i], block.method[i]] += 1
        block.users[block.status[i] ^ 1, block.method[i]] -= 1


@short_loops
def count_users(block: Any, methods: int, half: int, tally: Any, flows: Any) -> None:
    """Counts those who began the pass on a method, as if they kept it. Their episodes correct that."""
    age, part = half >> 1, half & 1
    for status in MARRIED, UNMARRIED:
        for method in range(methods):
            users = block.users[status, method]
            tally.use_months[age, status, method] += PASS * users
            flows.users[age, part, status, method] += users


@short_loops
def end_episodes(
    block: Any,
    work: Any,
    ending: int,
    again: bool,
    first: int,
    half: int,
    tally: Any,
    flows: Any,
    rows: Any,
    noted: Any,
) -> None:
    """Ends the episodes of the women in `work.ending`, or with `again` of those in `work.ending_again`."""
    age, part = half >> 1, half & 1
    places, ends = (work.ending_again, block.ends_again) if again else (work.ending, block.ends)
    flow, step = (flows.arrived[age, part], -1) if again else (flows.left[age, part], 1)
    to_conceive = switched = wives_switched = 0
    for n in range(ending):
        i = places[n]
        method, since, status = block.method[i], block.using_since[i], block.status[i]
        month = half * PASS + lowest_bit(ends[i])
        over, failed = np.uint32(month >= block.motive_until[i]), np.uint32(ends[i] == block.conceives[i])
        switches = np.uint32(ends[i] == block.begins[i])
        reason = _REASONS[failed, block.inactive[i], over, block.infecund[i], switches]
        block.method[i], block.last_stop[i], block.stop_reason[i] = NO_METHOD, month, reason
        block.users[status, method] -= 1
        tally.use_months[age, status, method] -= (half + 1) * PASS - month
        tally.stops[age, method] += 1
        tally.early_stops[np.uint32(since) // np.uint32(12), method, reason] += month - since <= 12
        flow[status, method] += step
        to_conceive += reason == WANTED_PREGNANCY
        switched += reason == SWITCHED
        wives_switched += (reason == SWITCHED) & (status == MARRIED)
        if len(rows):
            row = rows[noted[1]]
            row.woman, row.start, row.end, row.method, row.reason = first + i, since, month, method, reason
            block.last_method[i] = method
            noted[1] += 1
    tally.stops_to_conceive[age] += to_conceive
    flows.switched[age, part, MARRIED] += wives_switched
    flows.switched[age, part, UNMARRIED] += switched - wives_switched


@short_loops
def begin_episodes(block: Any, work: Any, beginning: int, half: int, tally: Any, flows: Any) -> int:
    """Gives the women in `work.beginning` their next method.

    Returns the length of the list `work.ending_again`, of those who also end it in this pass.
    """
    age, part = half >> 1, half & 1
    ending_again = 0
    for n in range(beginning):
        i = work.beginning[n]
        method, status, ahead = block.next_method[i], block.status[i], lowest_bit(block.begins[i])
        block.method[i], block.using_since[i] = method, half * PASS + ahead
        block.users[status, method] += 1
        tally.starts[age, method] += 1
        tally.use_months[age, status, method] += PASS - ahead
        flows.arrived[age, part, status, method] += 1
        work.ending_again[ending_again] = i
        ending_again += block.ends_again[i] > 0
    return ending_again


@short_loops
def count_new_users(block: Any, work: Any, size: int, half: int, tally: Any) -> None:
    """Counts women in their first year of use, how fecund they are, and how many have no motive left."""
    month, age, new = (half + 1) * PASS, half >> 1, 0
    for i in range(0, size, LANES):
        women = window(block, i)
        new = add_to_list(
            work.new_users, new, i, (women.method != NO_METHOD) & (month - women.using_since <= 12)
        )
    for n in range(new):
        i = work.new_users[n]
        method = block.method[i]
        tally.new_users[age, method] += 1
        tally.new_users_fecundability[age, method] += np.int64(block.natural[i]) * (block.ready[i] <= month)
        tally.new_users_without_motive[age, method] += block.motive_until[i] <= month
