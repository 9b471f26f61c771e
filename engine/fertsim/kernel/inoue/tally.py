"""Counts of events and states. All are integers, so blocks merge exactly in any order."""

from typing import Any

import numpy as np

from fertsim.kernel.compiling import compiled, inline
from fertsim.kernel.inoue.layout import ABORTION, FOETAL_DEATH, GROUPS, LIVE_BIRTH, NEVER, YEARS
from fertsim.kernel.lanes import LANES, cast, count, load, maximum, minimum, store, total, where
from fertsim.kernel.window import window


@inline
def add_by_lane(totals: Any, counts: Any) -> None:
    store(totals, 0, load(totals, 0) + cast(counts, np.int64))


@inline
def _years(cohort: Any, month: int, outcome: int) -> Any:
    """The years in which this pass's pregnancies can end. The one after the last means still under way."""
    first = month + cohort.gestation[outcome]
    return range(first // 12, (first + cohort.stride - 1) // 12 + 1)


@inline
def _count_ends(ends: Any, size: int, years: Any, counts: Any) -> None:
    for year in years:
        found = 0
        for i in range(0, size, LANES):
            found += count(load(ends, i) - year * 12 < 12)
        counts[year] += found


@compiled
def count_pregnancies(
    block: Any, size: int, cohort: Any, month: int, tally: Any, batches: Any, cells: Any
) -> None:
    """Count the outcomes just resolved, by the mother's age when they end.

    `batches[cells[year]]` gathers the births of each 32 women, from which paired errors are computed.
    """
    _count_ends(block.lost, size, _years(cohort, month, FOETAL_DEATH), tally.foetal_deaths)
    period = cohort.period[month // 12]
    if period.abortion_stopping > 0 or period.abortion_spacing > 0:
        _count_ends(block.aborted, size, _years(cohort, month, ABORTION), tally.abortions)

    years = _years(cohort, month, LIVE_BIRTH)
    for year in years:
        if year == YEARS:
            _count_ends(block.born, size, range(year, year + 1), tally.births)
            continue
        _count_births(block, size, year, tally, batches[cells[year]])
        if cohort.gestation[LIVE_BIRTH] + cohort.infecund[LIVE_BIRTH] < 12:
            for i in range(0, size, LANES):
                women = window(block, i)
                again = (women.born - year * 12 < 12) & (women.last_birth >= max(year * 12, 1))
                tally.second_births[year] += count(again)
    for group in range(years.start // 5, min((years.stop - 1) // 5 + 1, GROUPS)):
        _remember_births(block, size, group)


@inline
def _count_births(block: Any, size: int, year: int, tally: Any, batch: Any) -> None:
    births = infant_deaths = child_deaths = 0
    infecund = by_lane = cast(0, np.uint16)
    for i in range(0, size, LANES):
        women = window(block, i)
        born = women.born - year * 12 < 12
        found = count(born)
        births += found
        by_lane = where(born, by_lane + 1, by_lane)
        infant_deaths += count(born & (women.child_life < 12))
        child_deaths += count(born & (women.child_life < 60))
        infecund = where(born, infecund + (women.ready - women.born), infecund)
        batch[np.uint64(i) // np.uint64(LANES)] += found
    add_by_lane(tally.births_by_lane[year], by_lane)
    tally.births[year] += births
    tally.deliveries[year] += births
    tally.infant_deaths[year] += infant_deaths
    tally.child_deaths[year] += child_deaths
    tally.infecund_months[year] += total(infecund)


@inline
def _remember_births(block: Any, size: int, group: int) -> None:
    births_in, first_in, last_in = block.births_in[group], block.first_in[group], block.last_in[group]
    for i in range(0, size, LANES):
        women = window(block, i)
        birth, last, first, births = women.born, women.last_birth, load(first_in, i), load(births_in, i)
        born = birth - group * 60 < 60
        women.previous_birth = where(born, last, women.previous_birth)
        women.last_birth = last = where(born, birth, last)
        store(last_in, i, last)
        store(first_in, i, where(born, minimum(birth, first), first))
        store(births_in, i, where(born, births + 1, births))


@compiled
def take_census(block: Any, size: int, cohort: Any, month: int, tally: Any) -> None:
    """Once a year: who is married, who uses a method and how well it protects, and who is sterilized."""
    year, control = month // 12, cohort.control
    used = block.used[year // 16]
    married = using = sterilized = 0
    residual = cast(0, np.uint32)
    for i in range(0, size, LANES):
        women = window(block, i)
        wives = (women.marriage <= month) & (women.dissolution > month)
        married += count(wives)
        if control:
            users = (women.ready <= month) & (minimum(women.end, women.use_until) > month)
            using += count(users)
            sterilized += count(wives & (women.sterilized <= month))
            residual += cast(where(users, women.residual, 0), np.uint32)
            store(used, i, load(used, i) | where(users, 1 << year % 16, 0))
    tally.married[year] += married
    tally.using[year] += using
    tally.sterilized[year] += sterilized
    tally.residual[year] += total(residual)


@inline
def _add_intervals(sums: Any, number: Any, months: Any) -> None:
    n, s = cast(number, np.uint32), cast(where(number > 0, months, 0), np.uint32)
    store(sums[0], 0, load(sums[0], 0) + n)
    store(sums[1], 0, load(sums[1], 0) + s)
    store(sums[2], 0, load(sums[2], 0) + n * n)
    store(sums[3], 0, load(sums[3], 0) + n * s)
    store(sums[4], 0, load(sums[4], 0) + s * s)


@compiled
def count_lives(block: Any, size: int, tally: Any) -> None:
    """Parity and birth intervals, from each woman's number of births, first and last in each age group.

    Consecutive intervals add up to the distance between two births, so no list of births is needed.
    """
    sums = block.sums
    parity, all_births, first_birth = block.parity, block.all_births, block.first_birth
    for i in range(0, size, LANES):
        births, first = cast(0, np.uint16), cast(NEVER, np.uint16)
        for group in range(GROUPS):
            births += load(block.births_in[group], i)
            first = minimum(first, load(block.first_in[group], i))
        store(parity, i, cast(0, np.uint16))
        store(all_births, i, births)
        store(first_birth, i, first)

    for group in range(GROUPS):
        for row in range(10):
            store(sums[row], 0, cast(0, np.uint32))
        squares = cast(0, np.uint16)
        ever_married = 0
        for i in range(0, size, LANES):
            women = window(block, i)
            before, births = load(parity, i), load(block.births_in[group], i)
            store(parity, i, before + births)
            squares += births * births
            ever_married += count(women.marriage < (group + 1) * 60)

            last_before = load(block.last_in[group - 1], i) if group else cast(0, np.uint16)
            ending = maximum(before + births, 1) - maximum(before, 1)
            _add_intervals(
                sums[:5], ending, load(block.last_in[group], i) - maximum(last_before, load(first_birth, i))
            )

            # Her last birth starts no interval, and the one before it starts her last.
            starters = maximum(load(all_births, i), 2) - 2
            starting = minimum(before + births, starters) - minimum(before, starters)
            following = women.previous_birth
            for later in range(group + 1, GROUPS):
                following = minimum(following, load(block.first_in[later], i))
            _add_intervals(sums[5:], starting, following - load(block.first_in[group], i))
        tally.births_squared[group] += total(squares)
        tally.ever_married[group] += ever_married
        for row in range(10):
            tally.intervals[row // 5, group, row % 5] += total(load(sums[row], 0))
            if row % 5 < 2:
                add_by_lane(tally.intervals_by_lane[row // 5, group, row % 5], load(sums[row], 0))

        uncounted, children = -(-size // LANES) * LANES, 0
        tally.parity[group, 0] -= uncounted - size
        while uncounted:
            found = 0
            for i in range(0, size, LANES):
                found += count(load(parity, i) == children)
            tally.parity[group, children] += found
            uncounted -= found
            children += 1
