"""The balance of users from which the chances of starting are solved, year by year.

Users are a stock that is fed by arrivals and drained by stops. In half a year,

    arrivals[m] = (pool × uptake + switchers) × split[m] × taken[m].

The *pool* is the women with unmet need, and *uptake* is the share of them who draw a method. *Split* is the
share of draws that give method m. *Taken* is the share of those who are using it when the half-year ends.
Uptake and split are the unknowns, and the sweep measures the rest. Call the users whom new chances add to the
sweep's the *extra* users. If *staying* is the share of users who keep their method for the half-year, then

    extra after = staying × extra before + new arrivals - the sweep's arrivals,

and the extra users are missing from the pool. So the years can be solved in order. A year has two halves and
two conditions: its mean use is the target, and it ends on the target's trend. Uptake cannot be negative or
pass its limit. Later years then start from the users that could be reached.

**Raising demand.** Where uptake at its limit is too little, desired children are lowered until the pool is
large enough.

The balance is only a guide to the next step, because the next women measure what is still missing. So its
rough constants decide how fast the chances converge, and not what they converge to.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fertsim.model.kernel.by_method import read, total, write
from fertsim.model.kernel.compiler import compiled, entry_point
from fertsim.model.kernel.lanes import maximum, minimum
from fertsim.model.kernel.modern.layout import MAX_METHODS
from fertsim.model.solver.counts import TINY

ByMethod: TypeAlias = Any  # a vector of `kernel.by_method`
MOST_PERMANENT = 0.8  # of draws, since a woman who draws sterilization while spacing starts nothing
_ENOUGH_PERMANENT = 0.25  # of draws, where more would cost prevalence
_LEAST_DEMAND = np.log(0.02)  # desired children are never multiplied by less
_LATE = 7 / 12  # the weight of a half-year's last level in the mean of its six months

# A year's inputs and results. The first ten are those of `_Half`, by half of the year.
BALANCE = np.dtype(
    [(name, "f8", (2, MAX_METHODS)) for name in ("users", "staying", "lasting", "split")]
    + [(name, "f8", (2,)) for name in ("pool", "eagerness", "limiting", "switchers", "most_uptake", "uptake")]
    + [(name, "f8", (MAX_METHODS,)) for name in ("mix", "in_mix", "permanent")]
    # The users that the sweep lacks, on average over the year and at its end, and the most extra at mid-year.
    + [(name, "f8", (MAX_METHODS,)) for name in ("missing", "missing_at_end", "highest")]
    + [("may_raise", "i8"), ("demand", "f8"), ("added", "f8")]
)


class _Half(NamedTuple):
    """What a sweep measured in half a year, in shares of the women of one union status."""

    users: ByMethod  # at the end, by method
    staying: ByMethod  # the share of users at the start who keep their episode, by method
    lasting: ByMethod  # the share of those who start a method who still use it at the end
    pool: float
    eagerness: float  # what one woman counts for in the pool. It is lower at ages that are slow to start.
    limiting: float  # the share of the pool who want no more children, and so can take a permanent method
    switchers: float
    most_uptake: float
    uptake: float  # this and the split are the chances that were tried
    split: ByMethod


class _Aims(NamedTuple):
    """What holds for both halves of a year."""

    mix: ByMethod
    in_mix: ByMethod  # 1 for a method that has a share, and 0 for any other
    permanent: ByMethod  # 1 for a permanent method, and 0 for any other
    newcomers: float  # the fraction of all the women who will have the new chances. The rest keep the old.


@compiled
def _as_shares(values: ByMethod, otherwise: ByMethod) -> ByMethod:
    """The values scaled to add up to 1, or `otherwise` if they are all 0."""
    return values / total(values) if total(values) > TINY else otherwise


@compiled
def _at_most_permanent(split: ByMethod, most: float, aims: _Aims) -> ByMethod:
    """The split with no more than `most` of the draws for permanent methods, if any other is in the mix."""
    permanent = split * aims.permanent
    others = (split + 1e-6 * aims.mix) * (1 - aims.permanent)
    if total(permanent) <= most or total(others) == 0:
        return split
    return permanent * (most / total(permanent)) + others * ((1 - most) / total(others))


@compiled
def _solve_half(
    half: _Half, aims: _Aims, extra: ByMethod, wanted: ByMethod, wanted_in_all: float, motivated: float
) -> tuple[float, ByMethod, ByMethod]:
    """Returns the newcomers' uptake and split, and the extra users at the end of the half-year.

    `extra` is the extra users at its start. `wanted` is those wanted at its end, by method, but their total
    `wanted_in_all` comes first. `motivated` is the women whom lower desired children add to the pool.
    """
    permanent, newcomers = aims.permanent, aims.newcomers
    kept = half.staying * extra
    pool = max(half.pool + half.eagerness * (motivated - total(kept)), 0.1 * half.pool)
    switchers = half.switchers * min(max(1 + total(extra) / (total(half.users) + TINY), 0.0), 2.0)
    # Women with a motive move between the pool and reversible methods, until they take a permanent one.
    unsterilized = half.pool / half.eagerness + total(half.users * (1 - permanent))
    more_limiting = motivated - total(kept * permanent)
    limiting = (half.limiting * unsterilized + more_limiting) / max(
        unsterilized + more_limiting, 0.3 * unsterilized
    )
    limiting = min(max(limiting, 0.3 * half.limiting), 1.0)
    taken = half.lasting * (1 - permanent * (1 - limiting))
    arrived = half.split * half.lasting * (1 - permanent * (1 - half.limiting))
    arrived *= half.pool * half.uptake + half.switchers
    without_arrivals = kept - arrived

    # The split that gives each method the arrivals that it needs.
    least_uptake = (1 - newcomers) * half.uptake
    most_draws = pool * (least_uptake + newcomers * half.most_uptake) + switchers
    needed = wanted_in_all - total(without_arrivals)
    split = _as_shares(maximum(wanted - without_arrivals, 0) * aims.in_mix / taken, aims.mix)
    out_of_reach = min(needed, total(wanted - without_arrivals)) - most_draws * total(split * taken)
    if out_of_reach > 0:  # the mix can still be right at the level that can be reached
        wanted = wanted - out_of_reach * aims.mix
        split = _as_shares(maximum(wanted - without_arrivals, 0) * aims.in_mix / taken, aims.mix)
    most_permanent = MOST_PERMANENT
    if needed > most_draws * total(split * taken):  # prevalence comes first, so few draws may be wasted
        affordable = (1 - needed / (most_draws * total(split * half.lasting))) / (1 - limiting + TINY)
        enough = max(total(aims.mix * permanent), _ENOUGH_PERMANENT)
        most_permanent = min(max(affordable, enough), MOST_PERMANENT)
    split = _at_most_permanent(split, most_permanent, aims)

    # The newcomers' chances, which bring the mean of all women as near to that as their limits allow.
    new_split = _as_shares(maximum(split - (1 - newcomers) * half.split, 0), aims.mix)
    new_split = _at_most_permanent(new_split, MOST_PERMANENT, aims)
    split = (1 - newcomers) * half.split + newcomers * new_split
    uptake = (needed / total(split * taken) - switchers) / pool
    new_uptake = min(max((uptake - least_uptake) / newcomers, 0.0), half.most_uptake)
    draws = pool * (least_uptake + newcomers * new_uptake) + switchers
    return new_uptake, new_split, without_arrivals + draws * split * taken


@compiled
def _mean_of_year(start: float, middle: float, end: float) -> float:
    """The mean of a stock over a year, from its levels at the start, the middle and the end."""
    return ((1 - _LATE) * start + middle + _LATE * end) / 2


@compiled
def _solve_year(
    year: Any, halves: tuple[_Half, _Half], aims: _Aims, extra: ByMethod, motivated: float
) -> ByMethod:
    """Writes the year's uptakes, splits and mean total of extra users. Returns the extra users at its end."""
    first, second = halves
    missing, missing_at_end = read(year.missing), read(year.missing_at_end)
    wanted = 2 * missing - _LATE * missing_at_end - (1 - _LATE) * extra
    wanted = minimum(wanted, maximum(read(year.highest), missing))
    in_all = total(wanted)
    for _ in range(4):  # each half makes up what the other cannot do
        year.uptake[0], first_split, middle = _solve_half(first, aims, extra, wanted, in_all, motivated)
        rest = 2 * (total(missing) - _mean_of_year(total(extra), total(middle), 0.0)) / _LATE
        year.uptake[1], second_split, end = _solve_half(second, aims, middle, missing_at_end, rest, motivated)
        mean = _mean_of_year(total(extra), total(middle), total(end))
        if abs(total(missing) - mean) < 1e-4 or abs(in_all - total(middle)) > 1e-4:
            break
        in_all += 1.5 * (total(missing) - mean)  # a user at mid-year counts for about two thirds of the year
    write(year.split[0], first_split)
    write(year.split[1], second_split)
    year.added = mean
    return end


@compiled
def _raise_demand(
    halves: tuple[_Half, _Half], aims: _Aims, extra: ByMethod, missing: ByMethod, tried: float
) -> tuple[float, float]:
    """Returns the logarithm of the newcomers' multiplier of desired children, and the women it motivates.

    It is just low enough for the target to be met with uptake at its limit all year.
    """
    first, second = halves
    # Lowering desired children by 1% gives a motive to about 0.6% of the wives who have none.
    without_motive = 1 - total(second.users) - first.pool * (1 - first.uptake) / first.eagerness
    slope = 0.6 * max(without_motive, 0.1) * aims.newcomers
    new, motivated = tried, 0.0
    for _ in range(3):
        middle = _solve_half(first, aims, extra, missing, 1.0, motivated)[2]
        end = _solve_half(second, aims, middle, missing, 1.0, motivated)[2]
        surplus = _mean_of_year(total(extra), total(middle), total(end)) - total(missing)
        new = min(max(new + surplus / slope, _LEAST_DEMAND), 0.0)
        motivated = slope * (tried - new)
    return new, motivated


@compiled
def _half(year: Any, k: int) -> _Half:
    return _Half(
        read(year.users[k]), read(year.staying[k]), read(year.lasting[k]), year.pool[k], year.eagerness[k],
        year.limiting[k], year.switchers[k], year.most_uptake[k], year.uptake[k], read(year.split[k]),
    )  # fmt: skip


@entry_point
def solve_years(years: Any, first_row: int, newcomers: float) -> None:
    """Solves BALANCE records in order, for one union status.

    It replaces each `uptake`, `split` and `demand` with the newcomers', and writes the prevalence `added`.
    """
    extra = 0 * read(years[0].mix)
    for row in range(first_row, len(years)):
        year = years[row]
        aims = _Aims(read(year.mix), read(year.in_mix), read(year.permanent), newcomers)
        halves, tried_demand = (_half(year, 0), _half(year, 1)), year.demand
        for _ in range(1 if row else 30):  # row 0 is lived again and again, until it is steady
            motivated = 0.0
            if year.may_raise:
                year.demand, motivated = _raise_demand(halves, aims, extra, read(year.missing), tried_demand)
            extra = _solve_year(year, halves, aims, extra, motivated)
