"""Reads a country's measured inputs from the data: its people, mortality, unions and contraception.

No fit moves these. Each yearly series is reduced to a path with a few knots.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from fertsim.commands.countries.country import Country, by_year_and_age, fitted_knots
from fertsim.commands.countries.layout import FIRST, GROUPS, LAST
from fertsim.commands.countries.method_mix import method_mix
from fertsim.commands.countries.use_and_need import YEARS, UseAndNeed

_POPULATION_YEAR = 2025
_FIVES = range(FIRST, LAST + 1, 5)
_TENS = range(FIRST, LAST + 1, 10)


def path(years: Sequence[int], values: np.ndarray, digits: int, ages: Sequence[int] = ()) -> dict[str, Any]:
    """Write values as a scenario's `by_year` path. With `ages`, each year has a table by age."""
    rounded = (
        np.round(values, digits).tolist() if digits > 0 else np.round(values, digits).astype(int).tolist()
    )
    knots = [dict(zip(ages, row, strict=True)) for row in rounded] if ages else rounded
    return {"by_year": dict(zip(years, knots, strict=True))}


def _column_path(
    rows: pl.DataFrame, values: pl.Expr, years: Sequence[int], digits: int, low: float, high: float
) -> dict[str, Any]:
    """Return the path that follows one column of yearly rows, kept between `low` and `high`."""
    series = rows.select("year", values).drop_nulls().sort("year").to_numpy()
    return path(
        years, fitted_knots(series[:, 0], series[:, 1].clip(low, high), years).clip(low, high), digits
    )


def _people(country: Country) -> dict[str, Any]:
    """Return the starting population, and the path of women's age structure."""
    rows = country.own(country.sources.population)
    year = (
        country.known(rows).filter(pl.col("year") <= _POPULATION_YEAR, pl.col("year") % 5 == 0)["year"].max()
    )
    counted = rows.filter(year=year).sort("age")
    # Women of 15 and over were born 15 years before, so that far they tell nothing of hidden birth rates.
    years, women = by_year_and_age(
        rows.filter(pl.col("year") <= (country.until or LAST) + 15), "female", GROUPS
    )
    knots = [each for each in _TENS if each <= years[-1]]
    shares = fitted_knots(years, women / women.sum(1, keepdims=True), knots).clip(0.001)
    return {
        "population": {"year": year}
        | {sex: counted[sex].round().cast(pl.Int64).to_list() for sex in ("female", "male")},
        "ages.weights": path(knots, 1000 * shares, 0, GROUPS),
    }


def _vital(country: Country) -> dict[str, Any]:
    """Return the paths of mortality, the sex ratio at birth and migration."""
    rows = country.own(country.sources.annual)
    recent = range(_POPULATION_YEAR, LAST + 1, 5)
    starts, rates = by_year_and_age(
        country.own(country.sources.death_rates).with_columns(both=(pl.col("female") + pl.col("male")) / 2),
        "both",
        (0, 1, 5, 10, 15),
    )
    # Infants who die live about a fifth of their year.
    hazards = np.column_stack(
        [-np.log1p(-rates[:, 0] / (1 + 0.8 * rates[:, 0])), 4 * rates[:, 1], 5 * rates[:, 2:].sum(1)]
    )
    alive = np.exp(-np.cumsum(np.exp(fitted_knots(starts + 2.5, np.log(hazards.clip(1e-6)), _TENS)), axis=1))
    found = {
        "health.life_expectancy": _column_path(rows, pl.col("e0"), _FIVES, 1, 20, 100),
        "health.child_survival": path(_TENS, alive, 4, (1, 5, 20)),
        "health.sex_gap": _column_path(
            rows, pl.col("e0_female") - pl.col("e0_male"), (_POPULATION_YEAR, LAST), 1, -15, 15
        ),
        "biology.sex_ratio": _column_path(
            rows, pl.col("sex_ratio"), (FIRST, 1990, 2005, 2025, LAST), 3, 0.5, 2
        ),
        "migration.net": _column_path(rows, 1000 * pl.col("net_migrants"), recent, 0, -1e8, 1e8),
    }
    if len(risks := country.own_or_borrowed(country.sources.maternal, "maternal mortality", "year")):
        knots = np.unique(np.linspace(risks["year"][0], risks["year"][-1], 5).round()).astype(int).tolist()
        found["health.maternal_mortality"] = path(knots, np.interp(knots, risks["year"], risks["mmr"]), 0)
    return found


def _unions(country: Country) -> dict[str, Any]:
    """Return the share of women in a union by age, and the assumed share of unions that have ended."""
    rows = country.own_or_borrowed(country.sources.in_union, "unions", "year", "age")
    years, shares = by_year_and_age(rows, "in_union", GROUPS)
    knots = [year for year in _TENS if years[0] <= year <= years[-1]]
    return {
        "marriage.in_union": path(knots, fitted_knots(years, shares, knots).clip(0, 1), 3, GROUPS),
        "marriage.dissolved": {20: 0.03, 35: 0.06, 50: 0.12},
    }


def measured_inputs(country: Country, series: UseAndNeed) -> dict[str, Any]:
    """Return every input that is taken from the data, by dotted key."""
    knots = [*range(FIRST, 2031, 5), 2040, LAST]
    practice = {
        "contraception.prevalence": path(knots, fitted_knots(YEARS, series.prevalence, knots).clip(0, 1), 3),
        "contraception.methods": method_mix(country),
    }
    return _people(country) | _unions(country) | _vital(country) | practice
