"""Half a year for a block of women, 32 at a time.

Her union, activity, sterility, desired number and the method that she would start next are settled once a
pass. Each month one draw then gives a conception, a change of method or nothing. Nobody can conceive twice in
a pass, or start twice, so the months need no look-up. They only mark what happened.
"""

from typing import Any

import numpy as np

from fertsim.model.kernel.compiler import compiled, inline
from fertsim.model.kernel.lanes import (
    LANES,
    PLACES,
    bits,
    cast,
    count,
    high_product,
    load,
    lookup,
    minimum,
    pick,
    store,
    where,
)
from fertsim.model.kernel.modern.layout import (
    CERTAIN,
    DIMENSION,
    EXTRA_STOPS,
    FACTOR,
    FIRST_WAIT_FROM,
    HALVES,
    INACTIVE_CONCEPTION,
    MARRIED,
    MOST_EXTRA,
    NEVER,
    NO_METHOD,
    PASS,
    PREGNANT,
    QUARTER,
    REALISES,
    SPACING,
    SPREAD,
    STOPPING,
    SWITCHES,
    UNMARRIED,
    WANTS,
)
from fertsim.model.kernel.strata import stratify
from fertsim.model.kernel.streams import draw, seed_stream, word
from fertsim.model.kernel.window import window


@inline
def _draw_once(block: Any, size: int, cohort: Any, first: int, purpose: int, into: Any) -> None:
    """Writes 16 random bits for each woman into the array `into`."""
    if cohort.stratified:
        stratify(block.draws, cohort.key, first, size, DIMENSION[purpose])
    for i in range(0, size, LANES):
        if cohort.stratified:
            u = cast(load(block.draws, i) >> 16, np.uint16)
        else:
            random = word(cohort.key, load(PLACES, 0) + (first + i), QUARTER[purpose] // 4)
            u = cast(random >> QUARTER[purpose] % 4 * 16, np.uint16)
        store(into, i, minimum(u, CERTAIN - 1))


@inline
def _factor(quantiles: Any, u: Any) -> Any:
    return lookup(quantiles, u >> 6, u == u, 0)


@compiled
def draw_women(block: Any, size: int, cohort: Any, first: int) -> None:
    """Fills the block with girls on their 10th birthday, and draws what each keeps for life."""
    seed_stream(block.stream, cohort.key, first, size, 0)
    seed_stream(block.activity_stream, cohort.key, first, size, 1)
    once = (
        block.ever_married_rank, block.dissolved_rank, block.had_sex_rank, block.sterile_rank,
        block.fecundity, block.desired_factor, block.wait_factor, block.union_first_rank,
        block.want_none_rank,
    )  # fmt: skip
    for purpose, into in enumerate(once):
        _draw_once(block, size, cohort, first, purpose, into)
    for i in range(0, size, LANES):
        women = window(block, i)
        women.fecundity = _factor(cohort.fecundity, women.fecundity)
        women.desired_factor = _factor(cohort.desired, women.desired_factor)
        women.wait_factor = _factor(cohort.first_wait, women.wait_factor)
        none = cast(0, np.uint16)
        women.children = women.living = women.adult_births = women.recent_births = women.last_birth = none
        women.ready = women.free = women.conception_motive = women.using_since = women.last_stop = none
        women.stopped_to_conceive = none
        women.wait_from, women.union_since = none + FIRST_WAIT_FROM, none + NEVER
        women.method = women.failed = none + NO_METHOD
        for half in range(HALVES):
            store(block.child_deaths[half], i, cast(0, np.uint8))
    for i in range(size, -(-size // LANES) * LANES):  # lanes past the last woman never marry or have sex
        block.ever_married_rank[i] = block.had_sex_rank[i] = CERTAIN


@inline
def _motives(women: Any, year: Any, deaths: Any, married: Any, infecund: Any) -> Any:
    """Returns whether each woman wants no more children, and the month in which her motive will end."""
    women.living = living = women.living - deaths
    desired = high_product(women.desired_factor, year.desired) + 128 >> 8
    women.desired = desired = where(women.want_none_rank < year.want_none, 0, desired)
    mean_wait = where(women.children > 0, year.interval, year.first_wait)
    spacing_until = women.wait_from + (high_product(women.wait_factor, mean_wait) + 1 >> 1)
    stopping, waiting = living >= desired, ~married & (women.union_first_rank < year.union_first)
    women.motive_until = until = where(infecund, 0, where(stopping | waiting, NEVER, spacing_until))
    women.stopping, women.infecund = cast(stopping, np.uint16), cast(infecund, np.uint16)
    return stopping, until


@inline
def _inactive(women: Any, year: Any, half: int, married: Any) -> Any:
    """Returns whether each woman is inactive in this half-year. It never depends on her use of a method."""
    women.activity_stream, u = draw(women.activity_stream)
    drawn = minimum(u * SPREAD, CERTAIN - 1)
    women.activity_rank = rank = where(u < year.new_spell, drawn, women.activity_rank) if half else drawn
    return rank < where(married, year.inactive[MARRIED, half // 2], year.inactive[UNMARRIED, half // 2])


@inline
def _start(year: Any, half: int, insusceptible: int, married: Any, inactive: Any) -> Any:
    """Each woman's monthly chance of starting a method, if she can."""
    usual, slow = year.start[half % 2, insusceptible], year.inactive_start[half % 2, insusceptible]
    return where(
        inactive,
        where(married, slow[MARRIED, half // 2], slow[UNMARRIED, half // 2]),
        where(married, usual[MARRIED, half // 2], usual[UNMARRIED, half // 2]),
    )


@inline
def _without_motive(stop: Any) -> Any:
    """The monthly chance of stopping, in the first year of use, once a woman has no motive left."""
    return stop + minimum(stop, MOST_EXTRA) * EXTRA_STOPS


@compiled
def step_half(block: Any, size: int, cohort: Any, year: Any, half: int, tally: Any) -> None:
    """Takes the block through six months, and marks the women who conceived or changed their method."""
    month, age, methods, first_permanent = half * PASS, half // 2, year.methods, year.first_permanent
    ever_share, dissolved_share = cohort.ever_married[half], cohort.dissolved[half]
    sex_share, sterile_share = cohort.had_sex[half], cohort.sterile[half]
    infecund_share = cohort.sterile[half - REALISES] if half >= REALISES else np.uint16(0)
    in_union, outside = year.fecundability[MARRIED, half], year.fecundability[UNMARRIED, half]
    apart = np.uint16(np.int64(in_union) * INACTIVE_CONCEPTION >> 16)
    method_from, turned_away = year.method_from[half % 2], year.turned_away[half % 2]
    residuals, stops, switching = year.residual, year.stop[age], year.switch
    wives = 0
    for i in range(0, size, LANES):
        women = window(block, i)
        ever_married = women.ever_married_rank < ever_share
        married = ever_married & (women.dissolved_rank >= dissolved_share)
        had_sex = ever_married | (women.had_sex_rank < sex_share)
        women.union_since = where(married, minimum(women.union_since, month), NEVER)
        wives += count(married)
        deaths = cast(load(block.child_deaths[half], i), np.uint16)
        stopping, until = _motives(women, year, deaths, married, women.sterile_rank < infecund_share)
        inactive = _inactive(women, year, half, married)
        women.inactive = cast(inactive | ~had_sex, np.uint16)
        curve = where(inactive, where(married, apart, 0), where(married, in_union, outside))
        curve = where(had_sex & (women.sterile_rank >= sterile_share), curve, 0)
        women.natural = natural = minimum(high_product(women.fecundity, curve), FACTOR - 1) << 4

        if not bits(had_sex):  # among girls, only the stream moves on
            stream = women.stream
            for _ in range(PASS + 1):
                stream = draw(stream)[0]
            women.stream, block.conceived[i // LANES], block.changed[i // LANES] = stream, 0, 0
            continue

        # Her method, and the one that she would start next.
        stream, u = draw(women.stream)
        method, none = women.method, cast(0, np.uint16)
        next_method, choice = none, minimum(u, CERTAIN - 1)
        for k in range(1, methods):
            reached = choice >= where(married, method_from[MARRIED, k], method_from[UNMARRIED, k])
            next_method = where(reached, next_method + 1, next_method)
        residual, stop, switch = pick(residuals, method), pick(stops, method), pick(switching, method)
        next_residual, next_stop = pick(residuals, next_method), pick(stops, next_method)
        using = method != NO_METHOD
        supplied = ~choice > where(married, turned_away[MARRIED], turned_away[UNMARRIED])
        can_start = had_sex & supplied & (stopping | (next_method < first_permanent))
        switches = using & can_start & ~inactive & (u * SPREAD < switch) & (next_method != method)
        women.next_method = where(switches, next_method + SWITCHES, next_method)
        established = (month - women.using_since >= 12) & (method < first_permanent)
        stop = where(established, stop - (stop >> 2), stop)
        late_stop = where(established, stop + MOST_EXTRA * EXTRA_STOPS, _without_motive(stop))
        start = where(can_start, _start(year, half, 0, married, inactive), 0)
        early_start = where(can_start, _start(year, half, 1, married, inactive), 0)
        next_conception, next_late_stop = high_product(natural, next_residual), _without_motive(next_stop)
        ready, free = women.ready, women.free
        eligible = had_sex & ~using & (until > month) & (free < month + PASS)
        _count_eligible(tally, half, eligible, married, stopping)

        # Her chance of conceiving, and of a change: with a motive, while insusceptible too, and without one.
        conception = where(using, high_product(natural, residual), natural)
        change, early_change = where(using, stop, start), where(using, stop, early_start)
        late_change, changes = where(using, late_stop, 0), none
        for ahead in range(PASS):
            t = month + ahead
            stream, u = draw(stream)
            susceptible, has_motive = ready <= t, until > t
            conceives = susceptible & (u < conception)
            ready, free = where(conceives, NEVER, ready), where(conceives, PREGNANT + t, free)
            limit = where(has_motive, where(susceptible, change, early_change), late_change)
            changed = (free <= t) & (~u < limit)
            changes = where(changed, changes | 1 << ahead, changes)
            begins = changed & (~using | (switches & has_motive))
            conception = where(begins, next_conception, where(changed, natural, conception))
            change = where(begins, next_stop, where(changed, start, change))
            early_change = where(begins, next_stop, where(changed, early_start, early_change))
            late_change = where(begins, next_late_stop, where(changed, 0, late_change))
            start, early_start = where(begins, 0, start), where(begins, 0, early_start)
            using, switches = begins | (using & ~changed), switches & ~begins
        women.stream, women.free, women.changes = stream, free, changes
        conceived = free >= PREGNANT
        block.conceived[i // LANES] = bits(conceived)
        block.changed[i // LANES] = bits((changes > 0) | (conceived & using))
    tally.married[age, half % 2] += wives


@inline
def _count_eligible(tally: Any, half: int, eligible: Any, married: Any, stopping: Any) -> None:
    age, part = np.uint32(half >> 1), np.uint32(half & 1)
    tally.eligible[age, part, MARRIED] += count(eligible & married)
    tally.eligible[age, part, UNMARRIED] += count(eligible & ~married)
    tally.eligible_stopping[age, part, MARRIED] += count(eligible & married & stopping)
    tally.eligible_stopping[age, part, UNMARRIED] += count(eligible & ~married & stopping)


@compiled
def count_users(block: Any, size: int, year: Any, half: int, tally: Any) -> None:
    """Counts those who began the pass on a method, as if they kept it. Their episodes correct that."""
    age, part = np.uint32(half >> 1), np.uint32(half & 1)
    for k in range(year.methods):
        users = wives = 0
        for i in range(0, size, LANES):
            women = window(block, i)
            hers = women.method == k
            users += count(hers)
            wives += count(hers & (women.union_since < NEVER))
        tally.use_months[age, MARRIED, k] += PASS * wives
        tally.use_months[age, UNMARRIED, k] += PASS * (users - wives)
        tally.users[age, part, MARRIED, k] += wives
        tally.users[age, part, UNMARRIED, k] += users - wives


@compiled
def count_in_june(block: Any, size: int, age: int, tally: Any, histories: bool) -> None:
    """Counts what a survey asks: unmet need, wanting no more children, and inactivity.

    The need of the pregnant and the insusceptible goes by that conception. Outside a union, any other woman
    has a need only while she is active.
    """
    june = age * 12 + PASS - 1
    spacing = limiting = unmarried = stopping = inactive_wives = inactive_users = 0
    for i in range(0, size, LANES):
        women = window(block, i)
        wife, using, susceptible = women.union_since < NEVER, women.method != NO_METHOD, women.ready <= june
        inactive = susceptible & (women.inactive > 0)
        motive = where(women.motive_until > june, where(women.stopping > 0, STOPPING, SPACING), WANTS)
        motive = where(using, WANTS, where(susceptible, motive, women.conception_motive))
        need = where(wife, motive, WANTS)
        spacing += count(need == SPACING)
        limiting += count(need == STOPPING)
        unmarried += count(~wife & ~inactive & (motive != WANTS))
        stopping += count(wife & (women.stopping > 0))
        inactive_wives += count(wife & inactive)
        inactive_users += count(wife & inactive & using)
        if histories:
            store(block.needs[age], i, cast(need, np.uint8))
    tally.unmet[age, SPACING] += spacing
    tally.unmet[age, STOPPING] += limiting
    tally.unmet_unmarried[age] += unmarried
    tally.wives_stopping[age] += stopping
    tally.inactive_wives[age] += inactive_wives
    tally.inactive_users[age] += inactive_users
