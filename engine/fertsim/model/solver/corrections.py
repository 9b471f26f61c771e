"""From what some women did under one set of chances, the chances that would have met the targets.

The calendar has a *row* for each year. Row 0 stands for all earlier years, so its past is like itself.
No row's correction reads a later row, so a change leaves earlier years exactly as they were.

The chances of starting are solved in `starts.py`, and use by age in `age_groups.py`.

**Ending.** Let D be the share of episodes that end within a year, and λ the monthly chance that gives it. An
episode then lasts D / λ months of its first year. Failure takes its part of λ, and stopping takes the rest.
What that needs depends on how fecund the new users are, and on how many of them have no motive left.
"""

from typing import Any

import numpy as np

from fertsim.model.kernel.compiler import entry_point
from fertsim.model.kernel.modern.layout import CERTAIN, EXTRA_STOPS, MARRIED, MOST_EXTRA
from fertsim.model.schedules.modern import Schedules
from fertsim.model.solver.age_groups import AgeGroups, BaseUse, keep_base_use
from fertsim.model.solver.chances import mixed, most_uptake, rounded
from fertsim.model.solver.counts import FEW, TINY, last_year
from fertsim.model.solver.starts import BALANCE, solve_years

_MOST_BY_AGE = np.log(50)  # an age group's hazard is never multiplied or divided by more
_MONTHS = 6  # in half a year
_MEMORY = 0.6  # the weight of last year's new users against this year's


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

    targets = target[:, None] * mixes
    rise = targets - last_year(targets)
    trend = np.median([rise, last_year(rise), 0 * rise], axis=0)  # a jump is not a trend
    # Users who turn 50 leave in January. Use then climbs back all year, and so ends above its mean.
    lost_in_january = before[:, 0] - at_start[:, 0]
    missing_at_end = np.maximum(targets + (trend + lost_in_january) / 2, 0) * (targets > 0) - users[:, 1]
    missing = targets - counts["use_months"][:, status, :methods] / (_MONTHS * women.sum(1, keepdims=True))
    may_raise = (schedules.numbers["contraception.raise_demand"] > 0) & (target > 0) & (status == MARRIED)
    # After a jump, use rises no higher than it can fall back from while a few still start.
    highest = (users[:, 1] + missing_at_end) / np.maximum(staying[:, 1], 0.1) ** 0.7 - users[:, 0]

    years = np.zeros(len(counts), BALANCE)
    years["lasting"] = 1  # of the methods that the scenario lacks, since it divides
    by_method = {"users": users, "staying": staying, "lasting": lasting[:, None], "split": split}
    by_method |= {"mix": mixes, "in_mix": np.sign(mixes), "permanent": schedules.permanent}
    by_method |= {"missing": missing, "missing_at_end": missing_at_end, "highest": highest}
    for name, values in by_method.items():
        years[name][..., :methods] = values
    years["pool"], years["eagerness"], years["limiting"], years["switchers"] = (
        pool,
        eagerness,
        limiting,
        switchers,
    )
    years["most_uptake"], years["uptake"] = most_uptake(schedules)[:, None], uptake
    years["may_raise"], years["demand"] = may_raise, tried["demand"]
    solve_years(years, first_row, newcomers)

    new["uptake"][:, :, status] = years["uptake"] * (target[:, None] > 0)
    new["split"][:, :, status] = years["split"]
    if status == MARRIED:
        new["demand"] = years["demand"] * may_raise
    return years["added"]


@entry_point
def _add_earlier_years(values: Any, sums: Any) -> None:
    for row in range(1, len(values)):
        for column in range(values.shape[1]):
            sums[row, column] = values[row, column] + _MEMORY * sums[row - 1, column]


def with_earlier_years(values: np.ndarray) -> np.ndarray:
    """Each row's values plus those of earlier rows, which count for less the older they are."""
    values = np.ascontiguousarray(values)
    sums = values / (1 - _MEMORY)
    _add_earlier_years(values, sums)
    return sums


def _monthly(within_a_year: np.ndarray) -> np.ndarray:
    return 1 - (1 - within_a_year) ** (1 / 12)


def _endings(tried: np.ndarray, counts: np.ndarray, schedules: Schedules) -> tuple[np.ndarray, np.ndarray]:
    """Each method's residual fecundability and chance of stopping, by row."""
    methods, few = len(schedules.methods), FEW / counts["simulated"][:, None]
    users = with_earlier_years(counts["new_users"][:, :methods])

    def mean_of(name: str, typical: float) -> np.ndarray:
        """The mean over a method's new users. If it has few, they are taken to be like all new users."""
        sums = with_earlier_years(counts[name][:, :methods])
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
