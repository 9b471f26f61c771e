"""Builds the schedules of each cohort and each period from a scenario of Inoue's rules.

Schedules are cached by their inputs, so a change rebuilds only those that it touches. Never alter one.

Over time, one cohort turns 15 at the start of each period, back to the oldest that is under 50 in the first
period. So 7 five-year periods take 13 cohorts. If `end` falls inside a period, all of that period is
simulated.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from fertsim.errors import InputError
from fertsim.model.scenario.published import FAILURE_RATES
from fertsim.model.scenario.scenario import Scenario, inputs_over, methods_of, source_of
from fertsim.model.schedules.ages import monthly
from fertsim.model.schedules.desired import desired_shares
from fertsim.model.schedules.fecundability import (
    fecundability,
    most_heterogeneity,
    personal_peaks,
    residual_ratio,
)
from fertsim.model.schedules.life_tables import child_deaths, own_child_deaths
from fertsim.model.schedules.nuptiality import coale_mcneil, with_minimum_age

OUTCOMES = ("live_birth", "foetal_death", "abortion")
_REMEMBERED = 512


@dataclass(frozen=True, eq=False)
class PeriodSchedules:
    """What applies to women of every age in one period."""

    child_deaths: np.ndarray  # cumulative, by completed months of life
    stopping: float
    spacing: float
    sterilization: float
    abortion_stopping: float
    abortion_spacing: float
    method_shares: tuple[float, ...]  # in the order of `methods_of`
    residuals: tuple[float, ...]
    girls: float


@dataclass(frozen=True, eq=False)
class CohortSchedules:
    """What applies to one cohort for life, and the periods that it lives through."""

    year: int | None  # when she turns 15
    never: float
    married: np.ndarray  # this and the next two are cumulative, by month
    dissolved: np.ndarray
    sterile: np.ndarray
    have_target: float
    desired: np.ndarray  # shares, by number of children
    fecundability: np.ndarray
    personal_peaks: np.ndarray
    foetal_loss: np.ndarray
    first_interval: float
    interval: float
    breastfeeding: float
    abstinence: float
    gestation: tuple[int, ...]  # by outcome, counting the rest of the month of conception
    infecund: tuple[int, ...]
    spacing_from_birth: bool
    count_living: bool
    periods: tuple[PeriodSchedules, ...]  # the one in force in each of her 35 years


def cohort_years(scenario: Scenario) -> list[int | None]:
    """Return the year in which each cohort turns 15, for every cohort that is of age in any period."""
    periods = scenario.periods
    step = scenario.step
    if periods and scenario.rules == "modern":  # a cohort for each year, from ages 49 down to 10
        return list(range(periods[0] - 34, periods[-1] + step + 5))
    return list(range(periods[0] - 35 + step, periods[-1] + 1, step)) if periods else [None]


class _Inputs(dict[str, Any]):
    """Inputs by key, which can be the key of a cache."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(
            tuple(frozenset(each.items()) if isinstance(each, dict) else each for each in self.values())
        )


def build(scenario: Scenario) -> list[CohortSchedules]:
    """Return the schedules of every cohort, in the order of `cohort_years`."""
    years = cohort_years(scenario)
    step = scenario.step
    methods = methods_of(scenario)
    lived: list[int | None] = (
        [None] if years[0] is None else list(range(years[0], years[0] + len(years) * step + 35 - step, step))
    )
    periods = [_period(_Inputs(each), methods) for each in inputs_over(scenario, lived, "period")]
    by_year = [period for period in periods for _ in range(step if scenario.periods else 35)]
    return [
        _placed(_cohort(_Inputs(inputs), source_of(scenario)), year, tuple(by_year[number * step :][:35]))
        for number, (year, inputs) in enumerate(
            zip(years, inputs_over(scenario, years, "cohort"), strict=True)
        )
    ]


@lru_cache(_REMEMBERED)
def _placed(
    cohort: CohortSchedules, year: int | None, periods: tuple[PeriodSchedules, ...]
) -> CohortSchedules:
    """Return a cohort's schedules with its year and periods filled in."""
    return replace(cohort, year=year, periods=periods)


@lru_cache(_REMEMBERED)
def _period(inputs: _Inputs, methods: tuple[str, ...]) -> PeriodSchedules:
    own = inputs["health.child_survival"]
    mix = inputs["practice.methods"]
    failures = FAILURE_RATES[inputs["practice.effectiveness"]] | inputs["practice.failure_rates"]
    reference = inputs["biology.reference_fecundability"]
    return PeriodSchedules(
        child_deaths=own_child_deaths(own) if own else child_deaths(inputs["health.life_expectancy"]),
        stopping=inputs["practice.stopping"],
        spacing=inputs["practice.spacing"],
        sterilization=inputs["practice.sterilization"],
        abortion_stopping=inputs["practice.abortion_stopping"],
        abortion_spacing=inputs["practice.abortion_spacing"],
        method_shares=tuple(mix.get(method, 0.0) / sum(mix.values()) for method in methods),
        residuals=tuple(residual_ratio(failures[method], reference) for method in methods),
        girls=1 / (1 + inputs["biology.sex_ratio"]),
    )


def _married(inputs: dict[str, Any]) -> np.ndarray:
    """Return the share married by each month, among those who ever marry."""
    if own := inputs["marriage.ever_married"]:
        curve = monthly("marriage.ever_married", own)
        curve /= max(curve[-1], 1e-12)
    else:
        curve = coale_mcneil(inputs["marriage.mean_age"], inputs["marriage.spread"])
    return with_minimum_age(curve, inputs["marriage.minimum_age"])


def _desired(inputs: dict[str, Any]) -> tuple[float, np.ndarray]:
    """Return the share who have a desired number of children, and the shares of them by that number."""
    own, mean, share = (
        inputs[f"motivation.{key}"] for key in ("desired_shares", "desired_children", "have_target")
    )
    if not own and mean is None:
        return 0.0, np.ones(1)
    shares = np.bincount([int(key) for key in own], list(own.values())) if own else desired_shares(mean)
    return 1.0 if share is None else share, shares / shares.sum()


@lru_cache(_REMEMBERED)
def _cohort(inputs: _Inputs, source: str) -> CohortSchedules:
    """Return the schedules that depend on cohort inputs alone. `source` names the scenario in errors."""
    curve = fecundability(
        inputs["biology.fecundability"],
        inputs["biology.fecundability_level"],
        inputs["biology.adolescent_shift"],
    )
    peak = float(curve.max())
    heterogeneity = inputs["biology.heterogeneity"]
    if heterogeneity > (limit := 0.95 * most_heterogeneity(peak)):
        raise InputError(
            f"{source}: biology.heterogeneity: chances with a peak of {peak:g} cannot vary by "
            f"{heterogeneity:g}. Give at most {np.floor(limit * 100) / 100:g}, or lower "
            "biology.fecundability."
        )
    have_target, desired = _desired(inputs)
    return CohortSchedules(
        year=None,
        never=inputs["marriage.never"],
        married=_married(inputs),
        dissolved=monthly("marriage.dissolved", inputs["marriage.dissolved"]),
        sterile=monthly("health.sterility", inputs["health.sterility"]),
        have_target=have_target,
        desired=desired,
        fecundability=curve,
        personal_peaks=personal_peaks(peak, heterogeneity),
        foetal_loss=monthly("biology.foetal_loss", inputs["biology.foetal_loss"]),
        first_interval=inputs["motivation.first_interval_months"],
        interval=inputs["motivation.interval_months"],
        breastfeeding=inputs["health.breastfeeding_months"],
        abstinence=inputs["health.abstinence_months"],
        gestation=tuple(1 + inputs[f"biology.gestations.{outcome}"] for outcome in OUTCOMES),
        infecund=tuple(inputs[f"biology.infecund_months.{outcome}"] for outcome in OUTCOMES),
        spacing_from_birth=inputs["motivation.spacing_from"] == "birth",
        count_living=inputs["motivation.count_children"] == "living",
        periods=(),
    )
