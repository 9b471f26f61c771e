"""What is drawn once for each woman, and her method, which is read again when the mix changes."""

from typing import Any

import numpy as np

from fertsim.kernel.compiling import compiled, inline
from fertsim.kernel.lanes import LANES, cast, load, lookup, minimum, store, where
from fertsim.kernel.layout import FACTOR, GROUPS, MONTHS, NEVER, QUANTILES, SEARCH
from fertsim.kernel.streams import STREAM_WORDS, rounded, word
from fertsim.kernel.window import window


@inline
def _seed(stream: Any, key: Any, first: int, size: int, number: int) -> None:
    for half in range(2):
        low, high = stream[2 * half], stream[2 * half + 1]
        for pair in range((size + 1) // 2):
            random = word(key, first + 2 * pair, STREAM_WORDS + 2 * number + half)
            low[pair], high[pair] = random, random >> np.uint64(32)


@inline
def _first_above(cumulative: Any, length: int, u: Any) -> Any:
    """The first index whose cumulative share exceeds the draw, by bisection."""
    index, every, step = cast(0, np.uint32), u == u, length // 2
    while step:
        index = where(lookup(cumulative, index + (step - 1), every, 0) <= u, index + step, index)
        step //= 2
    return cast(index, np.uint16)


@compiled
def draw_women(block: Any, size: int, cohort: Any, key: Any, first: int) -> None:
    _seed(block.monthly_stream, key, first, size, 0)
    _seed(block.pregnancy_stream, key, first, size, 1)
    if cohort.control:
        _seed(block.practice_stream, key, first, size, 2)
    if cohort.sterilizes:
        _seed(block.sterilization_stream, key, first, size, 3)
    words = block.words
    for purpose in range(4):
        low, high = words[2 * purpose], words[2 * purpose + 1]
        for i in range(size):
            random = word(key, first + i, purpose)
            low[i], high[i] = random, random >> np.uint64(32)

    for i in range(0, size, LANES):
        women = window(block, i)
        nobody, never = cast(0, np.uint16), cast(NEVER, np.uint16)
        marriage = _first_above(cohort.married, SEARCH, load(words[0], i) >> 1)
        women.marriage = where(load(words[1], i) >> 1 < cohort.never, MONTHS, marriage)
        women.dissolution = _first_above(cohort.dissolved, SEARCH, load(words[2], i) >> 1)
        women.sterility = _first_above(cohort.sterile, SEARCH, load(words[3], i) >> 1)
        women.desired = never
        if cohort.have_target:
            desired = _first_above(cohort.desired, 32, load(words[4], i) >> 1)
            women.desired = where(load(words[5], i) >> 1 < cohort.have_target, desired, NEVER)

        women.method_draw = cast(load(words[6], i), np.uint16)
        women.dither = cast(load(words[6], i) >> 16, np.uint16)
        women.rounding = cast(load(words[7], i), np.uint16)
        quantile = load(words[7], i) >> 22
        women.peak = lookup(cohort.peak, quantile, quantile < QUANTILES, 0)
        women.natural = _at_random(women.peak, women.rounding)

        women.ready = women.marriage
        women.end = minimum(women.dissolution, women.sterility)
        women.spacing_until = women.marriage + rounded(cohort.first_interval, women.rounding)
        women.counted = women.use_until = women.last_birth = women.previous_birth = women.pregnancies = nobody
        women.sterilized = never
        for group in range(GROUPS):
            store(block.births_in[group], i, nobody)
            store(block.first_in[group], i, never)
            store(block.last_in[group], i, nobody)
        for row in range(3):
            store(block.used[row], i, nobody)
        if cohort.count_living:
            for month in range(MONTHS):
                store(block.child_deaths[month], i, nobody)
    for i in range(size, -(-size // LANES) * LANES):
        block.marriage[i] = block.ready[i] = MONTHS  # lanes past the last woman never marry


@inline
def _at_random(value: Any, rounding: Any) -> Any:
    return minimum(cast(value + cast(rounding, np.float32) * (1 / 65536), np.uint16), FACTOR)


@compiled
def choose_methods(block: Any, size: int, period: Any) -> None:
    """Read each woman's lifelong draw against the period's method mix."""
    for i in range(0, size, LANES):
        women = window(block, i)
        method = cast(period.method_code[0], np.uint16)
        residual = cast(period.residual[0], np.float32)
        for k in range(1, period.methods):
            reached = women.method_draw >= period.method_from[k]
            method = where(reached, period.method_code[k], method)
            residual = where(reached, period.residual[k], residual)
        women.method = method
        women.residual = cast(residual * FACTOR, np.uint16)
        women.protected = _at_random(women.peak * residual, women.rounding)
