"""The modern rules as a good Numba user would write them: one woman at a time, with no vector instructions.

Her life is a row of spells in which nothing about her changes. A month of a spell costs one inline SplitMix64
draw and one integer comparison, and months in which nothing can happen are jumped over. Her next method is
drawn only when she needs one. It keeps every tally that independent women need, and covers static scenarios.
"""

from typing import Any

import numba
import numpy as np

from fertsim.model.kernel.lives import LONGEST
from fertsim.model.kernel.modern import layout
from fertsim.model.kernel.modern.blocks import Encoded
from fertsim.model.kernel.modern.layout import CERTAIN, FACTOR, MAX_METHODS, MONTHS, NEVER, PASS, WANTS
from plain_modern_tables import (
    DISSOLVED,
    EVER_MARRIED,
    HAD_SEX,
    INFECUND,
    NO_CHANGE,
    START,
    STERILE,
    tables_for,
)

_NONE = -1
_NOT_USING = 2 * MAX_METHODS  # rows of `months`: users by status and method, then others by unmet need
_WIVES = _NOT_USING + 3
# Rows for what else is counted in June. Each is the sum of those of these flags that hold for her.
_FLAGGED = _WIVES + 1
_INACTIVE_WIFE, _USING, _WIFE_STOPPING, _UNMET_UNMARRIED = 1, 2, 4, 8
_MOTHER = np.dtype(
    [(name, "i8") for name in ("children", "adult_births", "recent_births", "last_birth", "deaths")]
    + [("death", "i8", MONTHS)]  # the months in which she will act on her children's deaths, latest first
)

_inline = numba.njit(inline="always")
_at = np.uint64  # an unsigned index spares Numba's test for a negative one


@_inline
def _bits(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The state is passed by value, so that it stays in a register."""
    state += np.uint64(0x9E3779B97F4A7C15)
    z = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    return state, (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)


@_inline
def _parts(state: np.uint64) -> tuple[np.uint64, int, int, int, int]:
    """Four draws of 16 bits. Only the low ones need SplitMix64's last step."""
    state, z = _bits(state)
    word = np.int64(z ^ (z >> np.uint64(31)))
    return state, word & CERTAIN, word >> 16 & CERTAIN, word >> 32 & CERTAIN, word >> 48 & CERTAIN


@_inline
def _age(month: int) -> np.uint64:
    return np.uint64(month) // np.uint64(12)


@_inline
def _half(month: int) -> int:
    return np.int64(np.uint64(month) // np.uint64(PASS))


@_inline
def _count_delivery(her: Any, birth: int, children: int, married: bool, tally: Any) -> None:
    age, closes, interval = _age(birth), her.children > 0, birth - her.last_birth
    tally.births[age] += children
    tally.deliveries[age] += 1
    tally.births_outside_union[age] += children * (not married)
    tally.intervals[age] += closes
    tally.interval_months[age] += closes * interval
    tally.interval_squares[age] += closes * interval * interval
    tally.interval_lengths[age, _at(min(interval // layout.LENGTH_STEP, layout.LENGTHS - 1))] += closes
    # Three bits for her births in each of the last few years.
    recent = (her.recent_births << 3 * min(np.int64(age - _age(her.last_birth)), layout.LAGS)) & 0x7FFF
    tally.birth_products[age, 0] += children * (children + (recent & 7))
    for lag in range(layout.LAGS):
        tally.birth_products[age, lag] += children * (recent >> 3 * lag & 7)
    if age >= layout.ADULT:
        tally.adult_squares[age] += children * (children + 2 * her.adult_births)
        her.adult_births += children
    her.recent_births, her.last_birth = recent + children, birth


@_inline
def _add_child(her: Any, birth: int, u: int, year: Any, tables: Any, tally: Any) -> int:
    """Returns its months of life."""
    age = _age(birth)
    if her.children < layout.MAX_PARITY:
        tally.reached[age, _at(her.children)] += 1
    her.children += 1
    if u >= year.dying:
        return LONGEST
    life = np.int64(tables.lives[_at(u)])
    tally.infant_deaths[age] += life < 12
    tally.child_deaths[age] += life < 60
    noticed, place = (_half(birth + life) + 1) * PASS, her.deaths + 1
    while her.death[_at(place - 1)] < noticed:
        her.death[_at(place)] = her.death[_at(place - 1)]
        place -= 1
    her.death[_at(place)] = noticed
    her.deaths += 1
    return life


@numba.njit(cache=True, error_model="numpy")
def _lives(
    women: int, seed: int, cohort: Any, year: Any, tables: Any, her: Any, tally: Any, months: np.ndarray
) -> None:
    """`months` gets +1 where a woman enters a row and -1 where she leaves it."""
    state, her.death[0] = np.uint64(seed), NEVER
    has_spells = year.inactive.any()
    for _ in range(women):
        state, a, b, c, d = _parts(state)
        kinds = tables.kind[0, _at(a)], tables.kind[1, _at(b)], tables.kind[2, _at(c)], tables.kind[3, _at(d)]
        state, a, b, c, d = _parts(state)
        union_first = min(d, CERTAIN - 1) < year.union_first
        fecundity = np.int64(cohort.fecundity[_at(a >> 6)])
        desired, spacing_until = np.int64(tables.desired[_at(b >> 6)]), np.int64(tables.first[_at(c >> 6)])
        if year.want_none:
            state, a, _, _, _ = _parts(state)
            desired *= min(a, CERTAIN - 1) >= year.want_none
        her.children = her.adult_births = her.recent_births = her.last_birth = her.deaths = 0
        t = review = living = ready = draw_from = start_from = last_stop = since = first_year_until = 0
        married = had_sex = sterile = infecund = inactive = says_stop = False
        rank = next_spell = stopped_to_conceive = next_pass = 0
        method, offered, offered_in, union_since = _NONE, 0, _NONE, NEVER
        row, flags, conception_motive = _NOT_USING, 0, WANTS

        while t < MONTHS:  # one spell
            if t >= review:  # her union, her activity or her body changes
                states, review = 0, MONTHS
                for k in range(4):
                    states |= tables.states[k, kinds[k], _at(_half(t))]
                    review = min(review, np.int64(tables.until[k, kinds[k], _at(_half(t))]))
                months[_WIVES, _at(t)] -= married
                married = states & (EVER_MARRIED | DISSOLVED) == EVER_MARRIED
                had_sex, sterile = states & (EVER_MARRIED | HAD_SEX) > 0, states & STERILE > 0
                infecund, union_since = states & INFECUND > 0, min(union_since, t) if married else NEVER
                months[_WIVES, _at(t)] += married
                if has_spells and had_sex:
                    if t >= next_spell:
                        state, a, b, _, _ = _parts(state)
                        rank, next_spell = min(a, CERTAIN - 1), _half(t) * PASS + tables.spell[_at(b)]
                    shares, age = year.inactive[_at(not married)], _age(t)
                    inactive, review = rank < shares[age], min(review, next_spell)
                    for later in range(np.int64(age) + 1, np.int64(_age(review - 1)) + 1):
                        if (rank < shares[_at(later)]) != inactive:
                            review = 12 * later
                            break
            while her.death[_at(her.deaths)] <= t:
                her.deaths -= 1
                living -= 1
            stopping, status = living >= desired, np.int64(not married)
            motive_until = (
                0 if infecund else NEVER if stopping | (union_first & (not married)) else spacing_until
            )
            motive, waiting = (layout.SPACING + stopping) * (t < motive_until), t < ready
            end = min(review, her.death[_at(her.deaths)])
            end = min(end, motive_until if motive else end, ready if waiting else end)
            if t >= next_pass:  # the kernel counts a conceived child from the next half-year
                says_stop = stopping
            elif says_stop != stopping:
                end = min(end, next_pass)

            months[_at(row), _at(t)] -= 1
            if method == _NONE:
                row, residual = _NOT_USING + married * (conception_motive if waiting else motive), 1 << 16
                change = START + 4 * inactive + 2 * waiting + status if had_sex and motive else NO_CHANGE
            else:
                row, residual = status * MAX_METHODS + method, np.int64(year.residual[_at(method)])
                change = 4 * method + 2 * (t < first_year_until) + (motive != WANTS)
                end = min(end, first_year_until if t < first_year_until else end)
            months[_at(row), _at(t)] += 1
            needs = (conception_motive if waiting else motive * (had_sex & (not inactive))) != WANTS
            months[_at(_FLAGGED + flags), _at(t)] -= 1
            flags = _INACTIVE_WIFE * (married & inactive & (not waiting)) + _USING * (method != _NONE)
            flags += _WIFE_STOPPING * says_stop if married else _UNMET_UNMARRIED * (needs & (method == _NONE))
            months[_at(_FLAGGED + flags), _at(t)] += 1

            fecund = fecundity * (had_sex & (not sterile) & (not waiting))
            weight, t = fecund * residual, max(t, draw_from)
            if t >= end or not (weight or tables.possible[_at(change)]):
                t = end
                continue
            curve, changes, u = (
                tables.fecundability[_at(2 * inactive + status)],
                tables.change[_at(change)],
                0,
            )
            while t < end:  # the bound leaves out the rounding down of her chance of conceiving
                state, z = _bits(state)
                u = np.int64(z >> np.uint64(48))
                if u < (weight * curve[_at(t)] >> 28) + changes[_at(t)]:
                    break
                t += 1
            if t == end:
                continue

            age, half, draw_from = _age(t), _half(t), t + 1
            chance = min(fecund * curve[_at(t)] >> 16, FACTOR - 1) * residual >> 12
            if u >= chance:
                if u >= chance + changes[_at(t)]:
                    continue
                state, a, b, _, _ = _parts(state)
                if offered_in != half:
                    offered, offered_in = 0, half
                    for k in range(1, year.methods):
                        offered += a >= tables.method_from[half & 1, _at(status), _at(k)]
                starts = (t >= start_from) & (stopping | (offered < year.first_permanent))
                if method != _NONE:
                    starts &= (
                        had_sex & (motive != WANTS) & (offered != method) & (b < year.switch[_at(method)])
                    )
                    reason = layout.SWITCHED if starts else layout.OTHER_REASON
                    if inactive:
                        reason, starts = layout.INFREQUENT_SEX, False
                    elif motive == WANTS:
                        reason = layout.INFECUND if infecund else layout.WANTED_PREGNANCY
                    tally.early_stops[_age(since), _at(method), _at(reason)] += t - since <= 12
                    tally.stops[age, _at(method)] += 1
                    tally.stops_to_conceive[age] += reason == layout.WANTED_PREGNANCY
                    method, last_stop, stopped_to_conceive = _NONE, t, t * (reason == layout.WANTED_PREGNANCY)
                if starts:
                    tally.starts[age, _at(offered)] += 1
                    method, since, start_from = offered, t, (half + 1) * PASS
                    first_year_until = _half(t + 12 + PASS - 1) * PASS
                continue

            tally.conceptions[age, _at(motive)] += 1
            after_stop = (method == _NONE) & (stopped_to_conceive > 0) & (t - stopped_to_conceive < 12)
            tally.conceived_after_stop[_age(stopped_to_conceive)] += after_stop
            conception_motive, stopped_to_conceive, next_pass = motive, 0, (half + 1) * PASS
            if method != _NONE:
                tally.early_stops[_age(since), _at(method), layout.FAILURE] += t - since <= 12
                tally.stops[age, _at(method)] += 1
                method, last_stop = _NONE, t
            elif married and motive == WANTS:
                trying = t + 1 - max(ready, motive_until, union_since, last_stop)
                tally.tries[age, _at(min(trying, layout.LONGEST_TRY) - 1)] += 1
                tally.months_trying[age] += trying
            state, a, b, c, d = _parts(state)
            outcome = layout.STILLBIRTH if CERTAIN - c < year.stillbirth else layout.LIVE_BIRTH
            outcome = layout.ABORTION if (motive != WANTS) & (b < year.abortion) else outcome
            outcome = layout.MISCARRIAGE if a < year.miscarriage[age] else outcome
            ends = t + tables.gestation[_at(outcome)]
            tally.outcomes[_age(ends), _at(outcome)] += 1
            tally.unintended_outcomes[_age(ends), _at(outcome)] += motive != WANTS
            if outcome != layout.LIVE_BIRTH:
                ready = draw_from = ends + tables.recovery[_at(outcome)]
                continue

            children, then = 1 + (c < year.twins), _at(min(_half(ends), layout.HALVES - 1))
            states = tables.states[0, kinds[0], then] | tables.states[1, kinds[1], then]
            _count_delivery(her, ends, children, states == EVER_MARRIED, tally)
            earlier = _at(min(_half(ends - layout.PREMARITAL_MONTHS), layout.HALVES - 1))
            tally.premarital_conceptions[_age(ends)] += children * (tables.states[0, kinds[0], earlier] == 0)
            tally.unintended_births[_age(ends)] += children * (motive != WANTS)
            state, a, b, c, _ = _parts(state)
            life = _add_child(her, ends, a, year, tables, tally)
            if children > 1:
                life = max(life, _add_child(her, ends, b, year, tables, tally))
            wait = max(min(np.int64(tables.insusceptible[_at(d >> 6)]), life + 1), 1)
            tally.insusceptible_months[_age(ends)] += wait
            living += children
            ready, draw_from, spacing_until = ends + wait, ends + 1, ends + tables.interval[_at(c >> 6)]


class PlainLoop:
    """Takes the chances that fertsim solved."""

    def __init__(self, encoded: Encoded) -> None:
        (self._cohort,), (self._year,) = encoded.cohorts, encoded.years
        self._tables = tables_for(encoded)

    def tallies(self, women: int, seed: int = 1) -> np.ndarray:
        """One TALLY record, as the kernel gives."""
        tally, steps = np.zeros(1, layout.TALLY), np.zeros((_FLAGGED + 16, MONTHS), np.int64)
        _lives(women, seed, self._cohort, self._year, self._tables, np.zeros(1, _MOTHER)[0], tally[0], steps)
        months, lived = steps.cumsum(1).T.reshape(layout.AGES, 12, -1), tally[0]
        lived["use_months"][:-1] = months[..., :_NOT_USING].sum(1).reshape(-1, 2, MAX_METHODS)
        lived["unmet"][:-1, 1:] = months[:, 5, _NOT_USING + 1 : _WIVES]  # in June
        for name, flags in (
            ("inactive_wives", _INACTIVE_WIFE),
            ("inactive_users", _INACTIVE_WIFE | _USING),
            ("wives_stopping", _WIFE_STOPPING),
            ("unmet_unmarried", _UNMET_UNMARRIED),
        ):
            lived[name][:-1] = months[:, 5, _FLAGGED:] @ (np.arange(16) & flags == flags)
        lived["married"][:-1] = months[:, ::PASS, _WIVES]
        return tally
