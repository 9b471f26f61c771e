"""A country's inputs that no fit moves, and that follow from a few survey figures or by assumption."""

from typing import Any

import numpy as np
import polars as pl

from fertsim.commands.countries.country import Country
from fertsim.commands.countries.inputs import path
from fertsim.commands.countries.layout import FIRST, LAST
from fertsim.commands.countries.method_mix import SOURCE_NAMES
from fertsim.commands.countries.targets import birth_rates, pregnancy_rates, published_error
from fertsim.commands.countries.use_and_need import YEARS, UseAndNeed
from fertsim.model.scenario.modern_methods import METHODS, PERMANENT
from fertsim.model.scenario.scenario import Scenario, methods_of

# The same for active women in every country and year. The level gives about the share who are pregnant within
# a year of stopping a method in DHS surveys, 73% to 82% (Barden-O'Fallon and others, 2021).
BIOLOGY = {
    "biology.fecundability_level": 1.3,
    "biology.fecundability": {
        12: 0,
        17: 0.22,
        25: 0.2,
        30: 0.165,
        35: 0.125,
        40: 0.065,
        45: 0.028,
        50: 0.012,
    },
    "health.sterility": {20: 0.01, 30: 0.02, 35: 0.035, 40: 0.08, 45: 0.3, 50: 0.8},
    "exposure.unmarried": 0.8,
}
_EPISODES = 125  # a rate from so many episodes counts as much as the built-in one
_CAN_SWITCH = 0.45  # about the share of stops in which the rules allow a switch to another method
_PREGNANCIES_IN_NEED = 0.55  # a year, of a woman with unmet need under these rules


def latest_survey(
    country: Country, table: pl.DataFrame, column: str, borrow: bool = True
) -> tuple[int, float] | None:
    """Return the year and value of the country's last survey, or else the medians for its subregion."""
    surveys = (
        country.known(table).drop_nulls(column).sort("year").unique("iso3", keep="last", maintain_order=True)
    )
    rows = country.own(surveys)
    if rows.is_empty() and borrow:
        rows = country.neighbours(surveys, widest=1)
    return None if rows.is_empty() else (round(np.median(rows["year"])), float(np.median(rows[column])))


def _insusceptibility(country: Country, scenario: Scenario) -> dict[str, Any]:
    """Return the months of insusceptibility, which shorten as mortality falls."""

    def usual(year: int) -> float:
        # A famine or a war does not lengthen them again.
        expectancy = max(scenario.get("health.life_expectancy", each) for each in range(FIRST, year + 1))
        return float(np.clip(16 - 0.45 * (expectancy - 50), 4, 17))

    years = range(FIRST, LAST + 1, 20)
    months = np.array([usual(year) for year in years])
    if survey := latest_survey(country, country.sources.dhs, "median_insusceptible_months"):
        year, median = survey
        months *= np.clip((median + 1.5) / usual(year), 0.5, 1.5)  # the mean is above the median
    return path(years, months.clip(3, 20), 1)


def _recent_stops(country: Country) -> pl.DataFrame:
    """Return the discontinuation in the country's last ten years of surveys, or else in its subregion's."""
    table = country.known(country.sources.discontinuation).drop_nulls(["any", "episodes"])
    table = table.filter(pl.col("year") > pl.col("year").max().over("iso3") - 10)
    if len(own := country.own(table)):
        return own
    if len(rows := country.neighbours(table, widest=1)):
        country.borrowed.append("discontinuation")
    return rows.with_columns(pl.col("episodes").clip(upper_bound=_EPISODES))  # so that no large one decides


def _discontinuation(stops: pl.DataFrame, scenario: Scenario) -> dict[str, float]:
    rates = {}
    for method in methods_of(scenario):
        rows = stops.filter(method=SOURCE_NAMES[method][0])
        if len(rows) and method not in (*PERMANENT, "other_modern"):
            usual = METHODS[method]
            rate = np.average([*rows["any"], usual.discontinuation], weights=[*rows["episodes"], _EPISODES])
            rates[method] = round(float(np.clip(rate, 2 * usual.failure, 0.8)), 3)
    return rates


def _switching(stops: pl.DataFrame) -> float:
    rows = stops.filter(method="all").drop_nulls()
    with_motive = (rows["any"] - rows["failure"] - rows["wanted_pregnancy"]).to_numpy().sum()
    return min(rows["switch"].to_numpy().sum() / (_CAN_SWITCH * with_motive), 0.9) if with_motive > 0 else 0.3


def _failure_rates(
    country: Country, scenario: Scenario, series: UseAndNeed, stops: dict[str, float]
) -> dict[str, float]:
    """Return the built-in failure rates, scaled towards what the country's unintended pregnancies imply.

    Surveys miss the failures that end in an unreported abortion. The scale is the most likely one, given how
    many pregnancies women with unmet need should have.
    """
    published = pregnancy_rates(country)
    if published is None:
        return {}
    year = published["year"] + 2
    mix, ages = scenario.get("contraception.methods", year), scenario.get("ages.weights", year)
    wives = np.average(
        [scenario.get(f"marriage.in_union.{age}", year) for age in ages], weights=list(ages.values())
    )

    def of_all(in_union: np.ndarray, outside: np.ndarray | None) -> float:
        """Return the women per 1,000 in that year."""
        others = in_union / 4 if outside is None else outside
        return float(1000 * np.interp(year, YEARS, wives * in_union + (1 - wives) * others))

    failures = of_all(series.prevalence, series.prevalence_unmarried) * sum(
        share * METHODS[name].failure for name, share in mix.items()
    )
    unprotected = _PREGNANCIES_IN_NEED * of_all(series.unmet, series.unmet_unmarried)
    error = np.hypot(published_error(published, "unintended_rate"), 0.3 * unprotected)
    scales = np.geomspace(0.3, 3.5, 100)
    misses = (unprotected + scales * failures - published["unintended_rate"]) / error
    scale = scales[np.argmin(misses**2 + (np.log(scales) / 0.6) ** 2)]
    usual = {name: METHODS[name] for name in methods_of(scenario) if name not in PERMANENT}
    return {
        name: round(float(min(scale * each.failure, 0.6 * stops.get(name, each.discontinuation))), 4)
        for name, each in usual.items()
    }


def _want_none(country: Country, scenario: Scenario) -> dict[str, Any]:
    """Return the share who want no child, which is taken to grow as the TFR falls."""
    rates = birth_rates(country, scenario.periods)
    years = range(FIRST + 10, LAST, 20)
    tfr = np.interp(years, np.array(list(rates)) + 2, [each.sum() / 200 for each in rates.values()])
    return path(years, np.interp(tfr, [0.8, 1.3, 2.1, 2.8], [0.2, 0.04, 0.065, 0.005]), 3)


def assumed_inputs(country: Country, scenario: Scenario, series: UseAndNeed) -> dict[str, Any]:
    """Return these inputs by dotted key. `scenario` has the measured ones."""
    stops = _recent_stops(country)
    # Where nearly all use a method, those who stop one mostly take another, and few wait after a birth.
    years = range(FIRST, LAST + 1, 20)
    ease = np.clip(
        (np.array([scenario.get("contraception.prevalence", year) for year in years]) - 0.45) / 0.3, 0, 1
    )
    discontinuation, switching = _discontinuation(stops, scenario), _switching(stops)
    first_sex = latest_survey(country, country.sources.dhs, "median_age_first_sex")
    return BIOLOGY | {
        "health.insusceptible_months": _insusceptibility(country, scenario),
        "exposure.first_sex_age": round(first_sex[1], 1) if first_sex else 18,
        "motivation.want_none": _want_none(country, scenario),
        "contraception.discontinuation": discontinuation,
        "contraception.failure_rates": _failure_rates(country, scenario, series, discontinuation),
        "contraception.switching": path(years, switching + (0.95 - switching) * ease, 2),
        "contraception.postpartum": path(years, 0.55 + 0.45 * ease, 2),
    }
