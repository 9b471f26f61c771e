"""A modern scenario as a calendar of years, and the cohorts that pass through them.

Each input is read for every year, and put in an array. The calendar begins before the first year reported if
an input has changed since the oldest woman's childhood.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincinv

from fertsim.errors import InputError
from fertsim.model.scenario import modern_methods
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from fertsim.model.scenario.paths import ByYear, value_at
from fertsim.model.scenario.population import population_table
from fertsim.model.scenario.scenario import Scenario, inputs_over, methods_of, source_of
from fertsim.model.schedules.life_tables import child_deaths, own_child_deaths
from fertsim.model.schedules.past import in_the_past, past_changes, with_past
from fertsim.model.schedules.unions import MID_HALF, MID_YEAR, ONSET_VARIATION, by_age, cohort_states

QUANTILES = 1024
_CURVES = {
    **dict.fromkeys(
        ["biology.miscarriage", "contraception.starts_by_age", "contraception.stops_by_age"], MID_YEAR
    ),
    **dict.fromkeys(["exposure.inactive", "exposure.inactive_unmarried"], MID_YEAR),
    "contraception.unmarried_starts_by_age": MID_YEAR,
    "biology.fecundability": MID_HALF,
}
_LEAD_IN = 2  # years of the calendar before any input changes, or any year is reported
_PREVALENCE, _BY_AGE = "contraception.prevalence", "contraception.prevalence_by_age"


@dataclass(frozen=True)
class Schedules:
    """Arrays by year have a first row that stands for all earlier years. A static scenario has only that."""

    first_year: int | None  # of the second row
    # By the year of the 15th birthday, from the oldest who is alive in the second row. The last is None,
    # and lives all its life in the first row.
    cohorts: list[int | None]
    rows: np.ndarray  # the year's row, by cohort and age from 10 to 50
    states: dict[str, np.ndarray]  # shares, by cohort and half-year of age
    factors: dict[str, list[np.ndarray]]  # multipliers, by cohort and quantile
    numbers: dict[str, np.ndarray]  # each input that is one number, by key and year. NaN if it is not given.
    curves: dict[str, np.ndarray]  # by key, year and age
    methods: tuple[str, ...]
    permanent: np.ndarray  # by method
    by_method: dict[str, np.ndarray]  # mix, failure, discontinuation and switching, by year and method
    child_deaths: list[np.ndarray]  # by year
    weights: np.ndarray  # by year and age
    episode_weights: np.ndarray  # the same, for rates of failure and discontinuation
    prevalence: np.ndarray  # by year and union status. NaN for the unmarried if it is not given.
    pattern: np.ndarray | None  # wives' prevalence by year and five-year group from 15, if it is given
    pattern_is_level: bool  # whether wives' prevalence was not given, and so follows from the pattern

    @property
    def years(self) -> np.ndarray:
        """The year of each row. The first is given the year before the second, or 0 in a static scenario."""
        return (self.first_year or 1) - 1 + np.arange(len(self.weights))


def age_weights(scenario: Scenario, years: Sequence[int | None]) -> np.ndarray:
    """The weights of ages 10 to 49 in each year, with a mean of 1 at 15-49."""
    if scenario.get("ages.weights"):
        tables = [scenario.get("ages.weights", year) for year in years]
        groups = [np.interp(np.arange(10, 50, 5), list(each), list(each.values())) for each in tables]
    elif population := scenario.get("population"):
        groups = [population_table(population)["female"][2:10]] * len(years)
    else:
        groups = [np.ones(8)] * len(years)
    women = np.repeat(groups, 5, axis=1).astype(float)
    return women / women[:, 5:].mean(1, keepdims=True)


def calendar_weights(weights: np.ndarray) -> np.ndarray:
    """Each age's weight in a DHS life table, which covers the 3 to 62 months before the interview."""
    asked = np.pad(weights[:, 5:], ((0, 0), (5, 5)))
    years_back = enumerate((0.05, 0.2, 0.2, 0.2, 0.2, 0.15))
    return np.sum([share * asked[:, back : back + 40] for back, share in years_back], axis=0)


@lru_cache(maxsize=256)
def gamma_factors(variation: float) -> np.ndarray:
    """The means of equal classes of a gamma distribution whose mean is 1."""
    if variation < 1e-3:
        return np.ones(QUANTILES)
    shape = variation**-2
    edges = gammaincinv(shape, np.arange(QUANTILES + 1) / QUANTILES)
    return np.diff(gammainc(shape + 1, edges)) * QUANTILES


def _first_year(scenario: Scenario) -> int:
    """The calendar's first year. All years are alike before any input changes, so one row serves them."""
    start = scenario.periods[0]
    paths = [value.values.items() for value in scenario._values.values() if isinstance(value, ByYear)]
    changes = [year + 1 for path in paths for (year, a), (_, b) in pairwise(path) if a != b]
    return max(min([start, *changes, *past_changes(scenario)]), start - 39) - _LEAD_IN


def _by_method(inputs: dict[str, Any], method: str) -> tuple[float, float, float, float]:
    usual = modern_methods.METHODS.get(method, modern_methods.Method(0, modern_methods.OWN_DISCONTINUATION))
    mix, stops, switching = (
        inputs[f"contraception.{key}"] for key in ("methods", "discontinuation", "switching")
    )
    share = mix.get(method, 0) / sum(mix.values())
    if method in modern_methods.PERMANENT:
        return share, 0, 0, 0
    return (
        share,
        inputs["contraception.failure_rates"].get(method, usual.failure),
        stops.get(method, stops.get("all", usual.discontinuation)),
        switching.get(method, switching.get("all", modern_methods.SWITCHING)),
    )


def _curves(key: str, tables: list[Any]) -> np.ndarray:
    """An input's curve by year and age, from its table in each year. Most years share one table."""
    distinct = {id(table): table for table in tables}
    curves = {name: by_age({key: table}, key, _CURVES[key]) for name, table in distinct.items()}
    return np.array([curves[id(table)] for table in tables])


def cohort_at(years: int, cohorts: int) -> np.ndarray:
    """By row of the calendar and age from 10, the number of the cohort that is there."""
    numbers = np.arange(years)[:, None] + 38 - np.arange(40)
    numbers[0] = cohorts - 1
    return numbers


def _of_all_wives(pattern: np.ndarray, states: dict[str, np.ndarray], weights: np.ndarray) -> np.ndarray:
    """By year, the mean of five-year groups' shares, weighted by the wives in each group."""
    in_union = (states["ever_married"] * (1 - states["dissolved"])).reshape(-1, 40, 2).mean(2)
    wives = weights * in_union[cohort_at(len(weights), len(in_union)), np.arange(40)] + 1e-12
    by_group = wives[:, 5:].reshape(-1, 7, 5).sum(2)
    return (pattern * by_group).sum(1) / by_group.sum(1)


def build_modern(scenario: Scenario, first: int | None = None) -> Schedules:
    """The scenario's schedules. `first` is the calendar's first year, if it must be another scenario's."""
    first = first or (_first_year(scenario) if scenario.periods else None)
    dates: list[int | None] = [None]
    cohorts: list[int | None] = [None]
    rows = np.zeros((1, 41), np.int64)
    if first is not None:
        end = scenario.periods[-1] + scenario.step
        dates, cohorts = [first, *range(first, end)], list(range(first - 34, end + 5))
        dated = np.clip(np.array(cohorts)[:, None] - 5 + np.arange(41) - first + 1, 0, len(dates) - 1)
        cohorts, rows = [*cohorts, None], np.vstack([dated, rows])
    years = with_past(scenario, inputs_over(scenario, dates, "period"), dates)
    at_ten = inputs_over(scenario, [dates[row] for row in rows[:, 0]], "cohort")
    variations = {
        "fecundity": "biology.heterogeneity",
        "desired": "motivation.desired_variation",
        "interval": "motivation.interval_variation",
        "insusceptible": "health.insusceptible_variation",
    }
    factors = {name: [gamma_factors(each[key]) for each in at_ten] for name, key in variations.items()}
    curves = {
        key: _curves(key, [each[key] for each in years]) for key in _CURVES if years[0][key] is not None
    }
    methods, weights = methods_of(scenario), age_weights(scenario, dates)
    by_method = np.array([[_by_method(each, method) for method in methods] for each in years])
    states = cohort_states(years, np.repeat(rows[:, :40], 2, axis=1))
    prevalence = np.array([[each[_PREVALENCE], each[f"{_PREVALENCE}_unmarried"]] for each in years], float)
    pattern = None
    if years[0][_BY_AGE]:
        tables = [each[_BY_AGE] for each in years]
        pattern = np.array([np.interp(range(15, 50, 5), list(each), list(each.values())) for each in tables])
        if is_given_only_by_age(scenario):
            prevalence[:, 0] = _of_all_wives(pattern, states, weights)
        elif (~pattern.any(1) & (prevalence[:, 0] > 0)).any():
            raise InputError(
                f"{source_of(scenario)}: {_BY_AGE} is 0 at every age, so it gives {_PREVALENCE} no pattern. "
                "Give some ages a share, or leave it out."
            )
    return Schedules(
        first_year=first,
        cohorts=cohorts,
        rows=rows,
        states=states,
        factors=factors | {"first_wait": [gamma_factors(ONSET_VARIATION)] * len(cohorts)},
        numbers={
            key: np.array([each[key] for each in years], float)
            for key, value in years[0].items()
            if not isinstance(value, dict | str) and key not in curves
        },
        curves=curves,
        methods=methods,
        permanent=np.isin(methods, modern_methods.PERMANENT),
        by_method=dict(
            zip(
                ("mix", "failure", "discontinuation", "switching"), np.moveaxis(by_method, -1, 0), strict=True
            )
        ),
        child_deaths=[
            own_child_deaths(own)
            if (own := each["health.child_survival"])
            else child_deaths(each["health.life_expectancy"])
            for each in years
        ],
        weights=weights,
        episode_weights=calendar_weights(weights),
        prevalence=prevalence,
        pattern=pattern,
        pattern_is_level=is_given_only_by_age(scenario),
    )


def is_given_only_by_age(scenario: Scenario) -> bool:
    """Whether wives' prevalence follows from that of their age groups."""
    return _BY_AGE in scenario._values and _PREVALENCE not in scenario._values


def implied_prevalence(scenario: Scenario) -> dict[int, float]:
    """By year of the calendar, the prevalence of all wives that `prevalence_by_age` alone would give."""
    schedules = build_modern(scenario.updated({_PREVALENCE: None}))
    return dict(zip(schedules.years.tolist(), schedules.prevalence[:, 0].round(4).tolist(), strict=True))


def with_stated_prevalence(scenario: Scenario) -> Scenario:
    """The scenario with wives' prevalence written out, if it was given only by age."""
    if not is_given_only_by_age(scenario):
        return scenario
    path = implied_prevalence(scenario)
    shares = list(path.values())
    return scenario.updated({_PREVALENCE: {"by_year": path} if len(set(shares)) > 1 else shares[0]})


def rows_in_common(one: Schedules, other: Schedules) -> int | None:
    """The number of the first rows in which two calendars agree, or None if their layouts differ."""

    def layout(each: Schedules) -> tuple[object, ...]:
        unmarried = np.isnan(each.prevalence[:, 1]).any()
        return (
            each.cohorts,
            each.methods,
            list(each.curves),
            each.pattern is None,
            each.pattern_is_level,
            unmarried,
        )

    def by_row(each: Schedules) -> np.ndarray:
        at = cohort_at(len(each.weights), len(each.cohorts))
        states = [values.reshape(-1, 40, 2)[at, np.arange(40)] for values in each.states.values()]
        spreads = [np.array([factors[cohort][0] for cohort in at[:, 0]]) for factors in each.factors.values()]
        numbers = [each.numbers.get(key, np.zeros(len(at))) for key in MODERN_INPUTS]
        arrays = [*numbers, *each.curves.values(), *each.by_method.values(), *states, *spreads]
        arrays += [np.array(each.child_deaths), each.weights, each.prevalence]
        arrays += [] if each.pattern is None else [each.pattern]
        return np.nan_to_num(np.column_stack([values.reshape(len(at), -1) for values in arrays]), nan=-1)

    if layout(one) != layout(other):
        return None
    return int(np.append((by_row(one) != by_row(other)).any(1), True).argmax())


# Inputs that only the calendar's years read, as they stand.
_OF_THE_YEAR = (
    *(
        f"motivation.{key}"
        for key in ("desired_children", "want_none", "first_birth_age", "union_first", "interval_months")
    ),
    *("exposure.unmarried", "exposure.spell_months", "exposure.inactive_starts"),
    *("health.insusceptible_months", "contraception.postpartum", "abortion.unintended"),
    "biology.fecundability_level",
)


def rebuilt(schedules: Schedules, before: Scenario, after: Scenario) -> Schedules:
    """The schedules of a changed scenario, on the same calendar. What it leaves alone is shared."""
    changed = [
        key for key in before._values | after._values if before._values.get(key) != after._values.get(key)
    ]
    if not all(key in _OF_THE_YEAR or key in schedules.curves for key in changed):
        return build_modern(after, schedules.first_year)
    numbers, curves = dict(schedules.numbers), dict(schedules.curves)
    dates = np.maximum(schedules.years, schedules.first_year or 0).tolist()
    for key in changed:
        given = after._values.get(key, MODERN_INPUTS[key].default)
        values = [value_at(given, date, MODERN_INPUTS[key].kind) for date in dates]
        if key in curves:
            curves[key] = _curves(key, values)
        else:
            numbers[key] = np.array(in_the_past(after, key, values, dates), float)
    return replace(schedules, numbers=numbers, curves=curves)
