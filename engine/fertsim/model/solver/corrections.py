"""From what some women did under one set of chances, the chances that would have met the targets.

The calendar has a *row* for each year. Row 0 stands for all earlier years, so its past is like itself.
No row's correction reads a later row, so a change leaves earlier years exactly as they were.

**Starting.** Users are a stock that is fed by arrivals and drained by stops. In half a year,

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

**Use by age** is corrected in `age_groups.py`.

**Ending.** Let D be the share of episodes that end within a year, and λ the monthly chance that gives it. An
episode then lasts D / λ months of its first year. Failure takes its part of λ, and stopping takes the rest.
What that needs depends on how fecund the new users are, and on how many of them have no motive left.

The balance of starts is only a guide to the next step, because the next women measure what is still missing.
So its rough constants decide how fast the chances converge, and not what they converge to.
"""

from typing import Any, NamedTuple

import numpy as np

from fertsim.model.kernel.compiler import with_arrays
from fertsim.model.kernel.modern.layout import CERTAIN, EXTRA_STOPS, MARRIED, MOST_EXTRA
from fertsim.model.schedules.modern import Schedules
from fertsim.model.solver.age_groups import AgeGroups, BaseUse, keep_base_use
from fertsim.model.solver.chances import mixed, most_uptake, rounded
from fertsim.model.solver.counts import FEW, TINY, last_year

MOST_PERMANENT = 0.8  # of draws, since a woman who draws sterilization while spacing starts nothing
_ENOUGH_PERMANENT = 0.25  # of draws, where more would cost prevalence
_LEAST_DEMAND = np.log(0.02)  # desired children are never multiplied by less
_MOST_BY_AGE = np.log(50)  # an age group's hazard is never multiplied or divided by more
_MONTHS = 6  # in half a year
_LATE = (_MONTHS + 1) / (2 * _MONTHS)  # the weight of a half-year's last level in its mean
_MEMORY = 0.6  # the weight of last year's new users against this year's


class _Half(NamedTuple):
    """What a sweep measured in half a year, in shares of the women of one union status."""

    users: np.ndarray  # at the end, by method
    staying: np.ndarray  # the share of users at the start who keep their episode, by method
    lasting: np.ndarray  # the share of those who start a method who still use it at the end
    pool: float
    eagerness: float  # what one woman counts for in the pool. It is lower at ages that are slow to start.
    limiting: float  # the share of the pool who want no more children, and so can take a permanent method
    switchers: float
    most_uptake: float
    uptake: float  # this and the split are the chances that were tried
    split: np.ndarray


class _Aims(NamedTuple):
    """What holds for both halves of a year."""

    mix: np.ndarray
    permanent: np.ndarray  # 1 for a permanent method, and 0 for any other
    newcomers: float  # the fraction of all the women who will have the new chances. The rest keep the old.


@with_arrays
def _as_shares(values: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """The values scaled to add up to 1, or `otherwise` if they are all 0."""
    return values / values.sum() if values.sum() > TINY else otherwise.copy()


@with_arrays
def _at_most_permanent(split: np.ndarray, most: float, aims: _Aims) -> np.ndarray:
    """The split with no more than `most` of the draws for permanent methods, if any other is in the mix."""
    permanent = split * aims.permanent
    others = (split + 1e-6 * aims.mix) * (1 - aims.permanent)
    if permanent.sum() <= most or others.sum() == 0:
        return split
    return permanent * (most / permanent.sum()) + others * ((1 - most) / others.sum())


@with_arrays
def _solve_half(
    half: _Half, aims: _Aims, extra: np.ndarray, wanted: np.ndarray, wanted_in_all: float, motivated: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """Returns the newcomers' uptake and split, and the extra users at the end of the half-year.

    `extra` is the extra users at its start. `wanted` is those wanted at its end, by method, but their total
    `wanted_in_all` comes first. `motivated` is the women whom lower desired children add to the pool.
    """
    permanent, newcomers = aims.permanent, aims.newcomers
    kept = half.staying * extra
    pool = max(half.pool + half.eagerness * (motivated - kept.sum()), 0.1 * half.pool)
    switchers = half.switchers * min(max(1 + extra.sum() / (half.users.sum() + TINY), 0.0), 2.0)
    # Women with a motive move between the pool and reversible methods, until they take a permanent one.
    unsterilized = half.pool / half.eagerness + (half.users * (1 - permanent)).sum()
    more_limiting = motivated - (kept * permanent).sum()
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
    needed = wanted_in_all - without_arrivals.sum()
    in_mix = np.sign(aims.mix)
    split = _as_shares(np.maximum(wanted - without_arrivals, 0) * in_mix / taken, aims.mix)
    out_of_reach = min(needed, (wanted - without_arrivals).sum()) - most_draws * (split * taken).sum()
    if out_of_reach > 0:  # the mix can still be right at the level that can be reached
        wanted = wanted - out_of_reach * aims.mix
        split = _as_shares(np.maximum(wanted - without_arrivals, 0) * in_mix / taken, aims.mix)
    most_permanent = MOST_PERMANENT
    if needed > most_draws * (split * taken).sum():  # prevalence comes first, so few draws may be wasted
        affordable = (1 - needed / (most_draws * (split * half.lasting).sum())) / (1 - limiting + TINY)
        enough = max((aims.mix * permanent).sum(), _ENOUGH_PERMANENT)
        most_permanent = min(max(affordable, enough), MOST_PERMANENT)
    split = _at_most_permanent(split, most_permanent, aims)

    # The newcomers' chances, which bring the mean of all women as near to that as their limits allow.
    new_split = _as_shares(np.maximum(split - (1 - newcomers) * half.split, 0), aims.mix)
    new_split = _at_most_permanent(new_split, MOST_PERMANENT, aims)
    split = (1 - newcomers) * half.split + newcomers * new_split
    uptake = (needed / (split * taken).sum() - switchers) / pool
    new_uptake = min(max((uptake - least_uptake) / newcomers, 0.0), half.most_uptake)
    draws = pool * (least_uptake + newcomers * new_uptake) + switchers
    return new_uptake, new_split, without_arrivals + draws * split * taken


@with_arrays
def _mean_of_year(start: float, middle: float, end: float) -> float:
    """The mean of a stock over a year, from its levels at the start, the middle and the end."""
    return ((1 - _LATE) * start + middle + _LATE * end) / 2


@with_arrays
def _solve_year(
    halves: tuple[_Half, _Half], aims: _Aims, extra: np.ndarray, missing: np.ndarray,
    missing_at_end: np.ndarray, motivated: float, uptakes: np.ndarray, splits: np.ndarray,
) -> tuple[np.ndarray, float]:  # fmt: skip
    """Writes both halves' uptakes and splits. Returns the extra users at the end, and their mean total.

    `missing` is the users that the sweep lacks on average over the year, by method.
    """
    first, second = halves
    wanted = 2 * missing - _LATE * missing_at_end - (1 - _LATE) * extra
    # After a jump, use rises no higher than it can fall back from while a few still start.
    highest = (second.users + missing_at_end) / np.maximum(second.staying, 0.1) ** 0.7 - first.users
    wanted = np.minimum(wanted, np.maximum(highest, missing))
    in_all = wanted.sum()
    for _ in range(4):  # each half makes up what the other cannot do
        uptakes[0], splits[0], middle = _solve_half(first, aims, extra, wanted, in_all, motivated)
        rest = 2 * (missing.sum() - _mean_of_year(extra.sum(), middle.sum(), 0.0)) / _LATE
        uptakes[1], splits[1], end = _solve_half(second, aims, middle, missing_at_end, rest, motivated)
        mean = _mean_of_year(extra.sum(), middle.sum(), end.sum())
        if abs(missing.sum() - mean) < 1e-4 or abs(in_all - middle.sum()) > 1e-4:
            break
        in_all += 1.5 * (missing.sum() - mean)  # a user at mid-year counts for about two thirds of the year
    return end, mean


@with_arrays
def _raise_demand(
    halves: tuple[_Half, _Half], aims: _Aims, extra: np.ndarray, missing: np.ndarray, tried: float
) -> tuple[float, float]:
    """Returns the logarithm of the newcomers' multiplier of desired children, and the women it motivates.

    It is just low enough for the target to be met with uptake at its limit all year.
    """
    first, second = halves
    # Lowering desired children by 1% gives a motive to about 0.6% of the wives who have none.
    without_motive = 1 - second.users.sum() - first.pool * (1 - first.uptake) / first.eagerness
    slope = 0.6 * max(without_motive, 0.1) * aims.newcomers
    new, motivated = tried, 0.0
    for _ in range(3):
        middle = _solve_half(first, aims, extra, missing, 1.0, motivated)[2]
        end = _solve_half(second, aims, middle, missing, 1.0, motivated)[2]
        surplus = _mean_of_year(extra.sum(), middle.sum(), end.sum()) - missing.sum()
        new = min(max(new + surplus / slope, _LEAST_DEMAND), 0.0)
        motivated = slope * (tried - new)
    return new, motivated


@with_arrays
def _solve_years(
    measured: Any, mixes: np.ndarray, permanent: np.ndarray, missing: np.ndarray, missing_at_end: np.ndarray,
    may_raise: np.ndarray, tried_demands: np.ndarray, first_row: int, newcomers: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:  # fmt: skip
    """Solves the years in order, for one union status. `measured` has the fields of `_Half`, by row.

    Returns the newcomers' uptakes, splits and demands, and each year's mean total of extra users.
    """
    users, staying, lasting, pool, eagerness, limiting, switchers, most, uptake, split = measured
    uptakes, splits, demands = uptake.copy(), split.copy(), tried_demands.copy()
    extra, means = np.zeros(len(permanent)), np.zeros(len(mixes))
    for row in range(first_row, len(mixes)):
        aims = _Aims(mixes[row], permanent, newcomers)
        first, second = [
            _Half(
                users[row, k], staying[row, k], lasting[row], pool[row, k], eagerness[row, k],
                limiting[row, k], switchers[row, k], most[row], uptake[row, k], split[row, k],
            )
            for k in range(2)
        ]  # fmt: skip
        halves = first, second
        for _ in range(1 if row else 30):  # row 0 is lived again and again, until it is steady
            motivated = 0.0
            if may_raise[row]:
                demands[row], motivated = _raise_demand(halves, aims, extra, missing[row], tried_demands[row])
            extra, means[row] = _solve_year(
                halves, aims, extra, missing[row], missing_at_end[row], motivated, uptakes[row], splits[row]
            )
    return uptakes, splits, demands, means


def _correct_starts(
    new: np.ndarray, tried: np.ndarray, counts: np.ndarray, schedules: Schedules, status: int,
    target: np.ndarray, first_row: int, newcomers: float,
) -> np.ndarray:  # fmt: skip
    """Writes one union status's chances of starting into `new`. Returns the prevalence that they add."""
    methods, mixes = len(schedules.methods), schedules.by_method["mix"]
    women = counts["women"][:, :, status] + TINY
    few = FEW / (women * counts["simulated"][:, None] + 1)

    def per_woman(name: str) -> np.ndarray:
        values = counts[name][:, :, status]
        return values / women if values.ndim == 2 else values[..., :methods] / women[..., None]

    at_start, left, arrived = per_woman("users"), per_woman("left"), per_woman("arrived")
    users = at_start - left + arrived
    uptake, split = tried["uptake"][:, :, status], tried["split"][:, :, status, :methods]
    limiting = (per_woman("eligible_stopping") + 0.005 * few) / (per_woman("eligible") + 0.01 * few)
    # A start is on average a quarter of a year before the end of its half.
    lasting = np.sqrt(np.sqrt(1 - np.minimum(schedules.by_method["discontinuation"], 0.99)))
    taken = lasting[:, None] * np.where(schedules.permanent, limiting[..., None], 1)
    # Weddings and birthdays come between the halves, so `staying` is from the end of one to the next.
    before = np.stack([last_year(users[:, 1]), users[:, 0]], axis=1)
    usual = 0.95 * lasting[:, None] ** 2
    staying = np.minimum((at_start - left + few[..., None] * usual) / (before + few[..., None]), 1)
    # Women who are sterilized now are younger than those who already are, and so stay longer.
    staying = np.where(schedules.permanent, 1 - 0.7 * (1 - staying), staying)
    # The pool is what the starts imply. Where there were few, it is counted, with some of those who stop.
    switchers = per_woman("switched")
    starts = np.maximum(arrived.sum(2) / ((split * taken).sum(2) + TINY) - switchers, 0)
    eagerness = np.clip(0.9 * per_woman("eligible_age_factor") / (per_woman("eligible") + TINY), 0.5, 1.2)
    counted = eagerness * (per_woman("eligible") + 0.3 * left.sum(2) + 1e-4)
    pool = (starts + few) / (uptake + few / counted)
    measured = (
        users,
        staying,
        lasting,
        pool,
        eagerness,
        limiting,
        switchers,
        most_uptake(schedules),
        uptake,
        split,
    )

    targets = target[:, None] * mixes
    rise = targets - last_year(targets)
    trend = np.median([rise, last_year(rise), 0 * rise], axis=0)  # a jump is not a trend
    # Users who turn 50 leave in January. Use then climbs back all year, and so ends above its mean.
    lost_in_january = before[:, 0] - at_start[:, 0]
    missing_at_end = np.maximum(targets + (trend + lost_in_january) / 2, 0) * (targets > 0) - users[:, 1]
    missing = targets - counts["use_months"][:, status, :methods] / (_MONTHS * women.sum(1, keepdims=True))
    may_raise = (schedules.numbers["contraception.raise_demand"] > 0) & (target > 0) & (status == MARRIED)
    uptakes, splits, demands, added = _solve_years(
        tuple(each.copy() for each in measured), mixes.copy(), schedules.permanent.astype(float), missing,
        missing_at_end, may_raise, tried["demand"].copy(), first_row, newcomers,
    )  # fmt: skip
    new["uptake"][:, :, status] = uptakes * (target[:, None] > 0)
    new["split"][:, :, status, :methods] = splits
    if status == MARRIED:
        new["demand"] = demands * may_raise
    return added


@with_arrays
def with_earlier_years(values: np.ndarray) -> np.ndarray:
    """Each row's values plus those of earlier rows, which count for less the older they are."""
    sums = values / (1 - _MEMORY)
    for row in range(1, len(values)):
        for column in range(values.shape[1]):
            sums[row, column] = values[row, column] + _MEMORY * sums[row - 1, column]
    return sums


def _monthly(within_a_year: np.ndarray) -> np.ndarray:
    return 1 - (1 - within_a_year) ** (1 / 12)


def _endings(tried: np.ndarray, counts: np.ndarray, schedules: Schedules) -> tuple[np.ndarray, np.ndarray]:
    """Each method's residual fecundability and chance of stopping, by row."""
    methods, few = len(schedules.methods), FEW / counts["simulated"][:, None]
    users = with_earlier_years(counts["new_users"][:, :methods].copy())

    def mean_of(name: str, typical: float) -> np.ndarray:
        """The mean over a method's new users. If it has few, they are taken to be like all new users."""
        sums = with_earlier_years(counts[name][:, :methods].copy())
        of_all = (sums.sum(1, keepdims=True) + few * typical) / (users.sum(1, keepdims=True) + few)
        return (sums + 3 * few * of_all) / (users + 3 * few)

    fecundability = mean_of("new_users_fecundability", 0.05 * CERTAIN) / CERTAIN
    no_motive = mean_of("new_users_without_motive", 0.08)
    failure, asked = schedules.by_method["failure"], schedules.by_method["discontinuation"]
    ending = np.clip(np.maximum(asked, failure), TINY, 0.999)
    residuals = np.minimum(failure * _monthly(ending) / ending / fecundability, 1)
    stopping = np.maximum(_monthly(np.minimum(asked, 0.999)) - residuals * fecundability, 0)
    # Women without a motive stop faster: see EXTRA_STOPS in the kernel's layout.
    most_extra = no_motive * EXTRA_STOPS * MOST_EXTRA / CERTAIN
    stops = np.maximum(stopping / (1 + EXTRA_STOPS * no_motive), stopping - most_extra)
    stops /= np.maximum(mean_of("new_users_age_factor", 1), TINY)

    # One factor for all methods corrects what this leaves out, from how last year's episodes really ended.
    had, now = (each + last_year(each) for each in (tried["stop"][:, :methods], stops))
    begun, failed, stopped = (
        counts[name][:, :methods] * (now > 0) for name in ("begun", "failed", "stopped")
    )
    expected = np.maximum(begun * (asked + last_year(asked)) / 2 - failed, 0)
    expected *= np.minimum(had / (now + TINY), 2)
    sums = with_earlier_years(np.column_stack([expected.sum(1), stopped.sum(1)])) + 3 * few
    return residuals, np.minimum(stops * np.clip(sums[:, :1] / sums[:, 1:], 0.8, 1.2), 100)


def corrected(
    tried: np.ndarray, counts: np.ndarray, schedules: Schedules, first_row: int = 0, newcomers: float = 1.0,
    base: BaseUse | None = None,
) -> np.ndarray:  # fmt: skip
    """The chances that should come next, after the chances `tried` gave these counts.

    `newcomers` is the fraction of all the women who will have them. They bring the mean of all to the
    targets. Rows before `first_row` keep the chances that were tried.
    """
    new, methods = tried.copy(), len(schedules.methods)
    targets = schedules.prevalence.copy()
    pattern = schedules.pattern if counts["use_by_age"][:, MARRIED].any() else None
    by_group_only = schedules.pattern_is_level & (schedules.numbers["contraception.raise_demand"] == 0)
    if pattern is not None:
        groups = AgeGroups(tried, counts, schedules, MARRIED)
        targets[by_group_only, MARRIED] = groups.overall_target(pattern)[by_group_only]
    added = {
        status: _correct_starts(new, tried, counts, schedules, status, target, first_row, newcomers)
        for status, target in enumerate(targets.T)
        if not np.isnan(target).any()
    }

    means = tried.copy()
    means["residual"][:, :methods], means["stop"][:, :methods] = _endings(tried, counts, schedules)
    if pattern is not None:  # the groups aim at what the common uptake leaves to be done
        by_group = np.where(by_group_only[:, None], pattern, groups.scaled(pattern, targets[:, MARRIED]))
        more = added[MARRIED] * groups.response / (targets[:, MARRIED] + TINY)
        means["by_age"][:, MARRIED] = groups.multipliers(by_group * (1 - np.clip(more, -1, 1))[:, None])
    if base:
        # A method protects as well as in the base, even if the policy reaches less fecund women.
        means["residual"][:, :methods] = _endings(tried, base.counts, schedules)[0]
        keep_base_use(means, tried, counts, schedules, base, mixed(tried, new, newcomers)["uptake"])
    of_newcomers = mixed(tried, means, 1 / newcomers)
    new["residual"] = np.clip(of_newcomers["residual"], 0, 1)
    new["stop"] = np.maximum(of_newcomers["stop"], 0)
    new["by_age"] = np.clip(of_newcomers["by_age"], -_MOST_BY_AGE, _MOST_BY_AGE)
    new[:first_row] = tried[:first_row]
    return rounded(new)
