"""The targets that a run missed, and why.

A target is missed when the run is further from it than a tolerance, and than its own noise can explain. The
cause is read from the chances: where uptake is at its limit, for example, demand has run out.
"""

from dataclasses import replace

import numpy as np

from fertsim.model.kernel.modern.layout import MARRIED, PASS
from fertsim.model.rates.modern.solution import Shortfall
from fertsim.model.schedules.modern import Schedules
from fertsim.model.solver.age_groups import AgeGroups
from fertsim.model.solver.chances import most_uptake
from fertsim.model.solver.counts import last_year

PREVALENCE_TOLERANCE, SHARE_TOLERANCE, AGE_TOLERANCE = 0.005, 0.015, 0.015
FAILURE_TOLERANCE, DISCONTINUATION_TOLERANCE = 0.1, 0.02  # a share of the rate, and a difference
_ERRORS = 4.5  # standard errors, which must be many because every target is checked in every year
_FEW_EPISODES = 20


def _beyond(tolerance: float, asked: np.ndarray, reached: np.ndarray, women: np.ndarray) -> np.ndarray:
    """Whether a share of so many women is off by more than the tolerance, and by more than noise."""
    noise = _ERRORS * np.sqrt((asked * (1 - asked) + 1e-4) / np.maximum(women, 1e-9))
    return np.abs(reached - asked) > np.maximum(tolerance, noise)


def _prevalence(
    chances: np.ndarray, use: np.ndarray, women: np.ndarray, schedules: Schedules
) -> list[Shortfall]:
    """`use` is by year and union status. `women` is the number of independent women behind each share."""
    asked, found = schedules.prevalence.copy(), []
    if schedules.pattern_is_level:  # each age group is judged instead
        asked[women[:, MARRIED] > 0, MARRIED] = np.nan
    nobody = (women == 0) & (asked > 0)
    for row, status in np.argwhere(nobody | _beyond(PREVALENCE_TOLERANCE, asked, use, women)).tolist():
        uptakes = chances["uptake"][row, :, status]
        if nobody[row, status]:
            cause = "nobody"
        elif use[row, status] < asked[row, status]:
            cause = "demand" if uptakes.max() > 0.85 * most_uptake(schedules)[row] else "sudden"
        else:
            cause = "fall" if uptakes.min() < 0.02 else "sudden"
        target = "prevalence" if status == MARRIED else "prevalence_unmarried"
        found.append(Shortfall(row, target, asked[row, status], use[row, status], cause))
    return found


def _mix(chances: np.ndarray, use: np.ndarray, wives: np.ndarray, schedules: Schedules) -> list[Shortfall]:
    """`use` is wives' use by year and method."""
    mix, prevalence = schedules.by_method["mix"], use.sum(1, keepdims=True)
    shares = use / np.maximum(prevalence, 1e-12)
    off = _beyond(SHARE_TOLERANCE, mix, shares, wives[:, None] * prevalence)
    off &= schedules.prevalence[:, MARRIED, None] > 0
    starting = chances["uptake"][:, :, MARRIED, None] > 0.02
    least_split = (chances["split"][:, :, MARRIED, : mix.shape[1]] * starting).min(1)
    short = off & schedules.permanent & (shares < mix)
    lingering = off & (shares > mix) & (least_split < 0.1 * mix + 1e-6)
    otherwise = np.where((short | lingering).any(1, keepdims=True), "others", "sudden")
    causes = np.select([short, lingering], ["stoppers", "fall"], otherwise)
    return [
        Shortfall(row, f"methods.{schedules.methods[k]}", mix[row, k], shares[row, k], str(causes[row, k]))
        for row, k in np.argwhere(off).tolist()
    ]


def _ages(chances: np.ndarray, counts: np.ndarray, schedules: Schedules) -> list[Shortfall]:
    assert schedules.pattern is not None
    groups, asked = AgeGroups(chances, counts, schedules, MARRIED), schedules.pattern
    if not schedules.pattern_is_level:
        scale = schedules.prevalence[:, MARRIED] / np.maximum((groups.weights * asked).sum(1), 1e-12)
        asked = np.minimum(asked * scale[:, None], 1)
    off = _beyond(AGE_TOLERANCE, asked, groups.use, groups.years * counts["simulated"][:, None])
    short = off & (groups.use < asked) & groups.cannot_rise
    lingering = off & (groups.use > asked) & (asked < groups.least + AGE_TOLERANCE)
    otherwise = np.where((short | lingering).any(1, keepdims=True), "ages", "sudden")
    causes = np.select([short, lingering], ["age_demand", "ageing"], otherwise)
    return [
        Shortfall(
            row, f"prevalence_by_age.{15 + 5 * k}", asked[row, k], groups.use[row, k], str(causes[row, k])
        )
        for row, k in np.argwhere(off).tolist()
    ]


def _endings(chances: np.ndarray, counts: np.ndarray, women: float, schedules: Schedules) -> list[Shortfall]:
    """The episodes began last year, so anything between the two years' rates is right."""
    methods, found = len(schedules.methods), []
    begun, failed, stopped, squares = (
        counts[name][:, :methods] for name in ("begun", "failed", "stopped", "begun_squares")
    )
    episodes = women * begun**2 / np.maximum(squares, 1e-12)  # as if they had equal weights

    def in_both_years(by_year: np.ndarray) -> np.ndarray:
        return np.array([last_year(by_year), by_year])

    for key, ended in ("failure", failed), ("discontinuation", failed + stopped):
        reached, rates = ended / np.maximum(begun, 1e-12), in_both_years(schedules.by_method[key])
        asked = np.clip(reached, rates.min(0), rates.max(0))
        if key == "failure":
            target, tolerance = "failure_rates", FAILURE_TOLERANCE * asked
            useless = in_both_years(chances["residual"][:, :methods]).max(0) > 0.9
            causes = np.where((reached < asked) & useless, "fecundity", "users")
        else:
            target, tolerance = key, np.full_like(asked, DISCONTINUATION_TOLERANCE)
            failure = in_both_years(schedules.by_method["failure"]).max(0)
            causes = np.where(asked < np.minimum(reached, failure), "failure", "users")
        number = np.maximum(episodes, 1)
        noise = _ERRORS * np.sqrt(asked * (1 - asked) / number) + 2 / number  # a small count is skewed
        off = np.abs(reached - asked) > np.maximum(tolerance, tolerance / 2 + noise)
        found += [
            Shortfall(
                row, f"{target}.{schedules.methods[k]}", asked[row, k], reached[row, k], str(causes[row, k])
            )
            for row, k in np.argwhere(off & ~schedules.permanent & (episodes >= _FEW_EPISODES)).tolist()
        ]
    return found


def shortfalls(
    chances: np.ndarray, counts: np.ndarray, women: float, schedules: Schedules, first_row: int
) -> tuple[Shortfall, ...]:
    """The misses of a run of so many women a cohort, in order of year from `first_row`."""
    halves = counts["women"].sum(1)
    use = counts["use_months"][..., : len(schedules.methods)] / (PASS * np.maximum(halves, 1e-12))[..., None]
    # A static run sees the same women at every age, so its ages are worth about 7 times fewer women.
    independent = np.where(halves > 1e-9, halves / 2 * women / (1 if schedules.first_year else 7), 0)
    found = _prevalence(chances, use.sum(2), independent, schedules)
    found += _mix(chances, use[:, MARRIED], independent[:, MARRIED], schedules)
    if schedules.pattern is not None:
        counts = counts.copy()
        counts["simulated"] = women / (1 if schedules.first_year else 3)
        of_ages = _ages(chances, counts, schedules)
        strained = {each.row for each in of_ages}
        found = [
            replace(each, cause="pattern") if each.cause == "sudden" and each.row in strained else each
            for each in found
        ] + of_ages
    found += _endings(chances, counts, women, schedules)
    return tuple(sorted((each for each in found if each.row >= first_row), key=lambda each: each.row))
