"""The six months of a pass, for 32 women at once.

A woman has one draw for each month. Low draws give a conception, and high draws give a start or a stop. The
months in which each thing would happen are found as sets, which `month_sets.py` explains.
"""

from typing import Any

import numpy as np

from fertsim.model.kernel.compiler import compiled, inline
from fertsim.model.kernel.lanes import LANES, cast, high_product, load, minimum, pick, store, where
from fertsim.model.kernel.modern.layout import (
    CERTAIN,
    EXTRA_STOPS,
    MARRIED,
    MOST_EXTRA,
    NO_METHOD,
    PASS,
    SPREAD,
    UNMARRIED,
)
from fertsim.model.kernel.modern.month_sets import (
    ALL,
    above,
    after,
    below,
    comparable,
    either,
    first,
    from_date,
)
from fertsim.model.kernel.packing import add_to_list
from fertsim.model.kernel.streams import draw
from fertsim.model.kernel.window import window


@compiled
def _draw_months(block: Any, work: Any, size: int) -> None:
    """Writes each woman's draw for her next method, and then those for the six months."""
    for i in range(0, size, LANES):
        women = window(block, i)
        stream = women.stream
        for row in range(1 + PASS):
            stream, u = draw(stream)
            store(work.pass_draws[row], i, comparable(u) if row else u)
        women.stream = stream


@inline
def _month_draws(rows: Any, i: int) -> Any:
    return (
        load(rows[1], i),
        load(rows[2], i),
        load(rows[3], i),
        load(rows[4], i),
        load(rows[5], i),
        load(rows[6], i),
    )


@inline
def _without_motive(stop: Any) -> Any:
    """The monthly chance of stopping, in the first year of use, once a woman has no motive left."""
    return stop + minimum(stop, MOST_EXTRA) * EXTRA_STOPS


@inline
def _start(year: Any, half: int, insusceptible: int, married: Any, inactive: Any) -> Any:
    """Each woman's monthly chance of starting a method, if she can."""
    usual, slow = year.start[half & 1, insusceptible], year.inactive_start[half & 1, insusceptible]
    age = half >> 1
    return where(
        inactive,
        where(married, slow[MARRIED, age], slow[UNMARRIED, age]),
        where(married, usual[MARRIED, age], usual[UNMARRIED, age]),
    )


@inline
def _next_method(u: Any, year: Any, half: int, married: Any) -> Any:
    """The method that each woman would start next."""
    method_from, choice = year.method_from[half & 1], minimum(u, CERTAIN - 1)
    method = cast(0, np.uint16)
    for k in range(1, year.methods):
        reached = choice >= where(married, method_from[MARRIED, k], method_from[UNMARRIED, k])
        method = method + cast(reached, np.uint16)
    return method


@inline
def _find_events(women: Any, u: Any, draws: Any, year: Any, half: int) -> None:
    """Finds the months in which each woman ends her episode, begins one, ends that, and conceives."""
    month, stops, turned_away = half * PASS, year.stop[half >> 1], year.turned_away[half & 1]
    women.next_method = next_method = _next_method(u, year, half, women.status == MARRIED)
    method, married, inactive = women.method, women.status == MARRIED, women.inactive > 0
    using, natural = method != NO_METHOD, women.natural
    susceptible, free = from_date(women.ready, month), from_date(women.free, month)
    with_motive = ~from_date(women.motive_until, month)

    # Her changes, as if she did not conceive.
    established = (month - women.using_since >= 12) & (method < year.first_permanent)
    stop = where(using, pick(stops, method), 0)
    stop = where(established, stop - (stop >> 2), stop)
    late_stop = where(established, stop + MOST_EXTRA * EXTRA_STOPS, _without_motive(stop))
    ends = first(free & either(with_motive, above(draws, ~stop), above(draws, ~late_stop)))

    supplied = ~minimum(u, CERTAIN - 1) > where(married, turned_away[MARRIED], turned_away[UNMARRIED])
    allowed = (women.stopping > 0) | (next_method < year.first_permanent)
    can_start = where((women.had_sex > 0) & supplied & allowed, free & with_motive, 0)
    start, early_start = _start(year, half, 0, married, inactive), _start(year, half, 1, married, inactive)
    starts = either(susceptible, above(draws, ~start), above(draws, ~early_start))
    switches = ~inactive & (u * SPREAD < pick(year.switch, method)) & (next_method != method)
    begins = first(can_start & (starts & where(using, after(ends), ALL) | where(switches, ends, 0)))

    stop = pick(stops, next_method)
    would_stop = either(with_motive, above(draws, ~stop), above(draws, ~_without_motive(stop)))
    ends_again = first(after(begins) & would_stop)

    # A change acts from the next month, and a conception prevents any change in its own month or later.
    on_old, on_new = where(using, ~after(ends), 0), after(begins) & ~after(ends_again)
    old_fails = below(draws, high_product(natural, pick(year.residual, method)))
    new_fails = below(draws, high_product(natural, pick(year.residual, next_method)))
    fertile = either(on_old, old_fails, either(on_new, new_fails, below(draws, natural)))
    women.conceives = conceives = first(susceptible & fertile)
    before = conceives - 1
    women.ends, women.begins = ends & before | conceives & on_old, begins & before
    women.ends_again = ends_again & before | conceives & on_new


@compiled
def live_months(
    block: Any, work: Any, size: int, year: Any, half: int, with_methods: bool
) -> tuple[int, int, int]:
    """Takes the block through six months. `with_methods` is false if nobody has a method or can start one.

    Returns the lengths of the lists `ending`, `beginning` and `conceived` in `work`.
    """
    _draw_months(block, work, size)
    for i in range(0, size, LANES):
        women, draws = window(block, i), _month_draws(work.pass_draws, i)
        if with_methods:
            _find_events(women, load(work.pass_draws[0], i), draws, year, half)
        else:
            women.conceives = first(from_date(women.ready, half * PASS) & below(draws, women.natural))
    # The lists have their own loop, so that the next women's months need not wait for them.
    ending = beginning = pregnant = 0
    for i in range(0, size, LANES):
        women = window(block, i)
        ends, begins, conceives = women.ends, women.begins, women.conceives
        if with_methods:
            ending = add_to_list(work.ending, ending, i, ends > 0)
            beginning = add_to_list(work.beginning, beginning, i, begins > 0)
        pregnant = add_to_list(work.conceived, pregnant, i, conceives > 0)
    return ending, beginning, pregnant
