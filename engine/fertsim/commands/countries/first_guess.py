"""Guesses the values from which a country's fit starts. A good start saves most of the search's steps.

The guesses are linear regressions on the country's fertility, unions and contraception in each period.
`calibration/starting_values.py` finds their weights, without the countries that the backtest holds out.

Run that script again after a change to the recipe.
"""

import tomllib
from importlib.resources import files
from typing import Any

import numpy as np

from fertsim.commands.countries.country import Country
from fertsim.commands.countries.targets import birth_rates, pregnancy_rates
from fertsim.commands.countries.use_and_need import YEARS, UseAndNeed
from fertsim.model.scenario.scales import Scale, off_scale
from fertsim.model.scenario.scenario import Scenario

# Every free input, with its bounds and scale. Those of behaviour are about the range that surveys show.
BOUNDS: dict[str, tuple[float, float, Scale]] = {
    "motivation.desired_children": (0.9, 10, "log"),
    "motivation.first_birth_age": (13, 38, "log"),
    "motivation.interval_months": (12, 120, "log"),
    "exposure.inactive.20": (0.04, 0.6, "logit"),
    "exposure.inactive.30": (0.04, 0.6, "logit"),
    "exposure.inactive.40": (0.05, 0.75, "logit"),
    "exposure.inactive.48": (0.1, 0.9, "logit"),
    "exposure.inactive_unmarried": (0.15, 0.995, "logit"),
    "contraception.unmarried_starts_by_age.25": (0.01, 10, "log"),
    "abortion.unintended": (0.05, 0.92, "logit"),
    "motivation.desired_variation": (0.3, 0.9, "log"),
    "motivation.union_first": (0.02, 0.98, "logit"),
    "contraception.stops_by_age.47": (0.2, 10, "log"),
    **{f"contraception.starts_by_age.{age}": (0.1, 10, "log") for age in (17, 22, 37, 42, 47)},
}
# Only its shape decides who starts. It is high so that a strong programme can reach every age.
STARTS_BY_AGE = {17: 1.5, 22: 3, 27: 3, 32: 2.25, 37: 1.8, 42: 1.3, 47: 0.9}


def regression_terms(country: Country, scenario: Scenario, series: UseAndNeed) -> dict[int, list[float]]:
    """Return what the guesses are based on, by the middle year of each period."""
    published = pregnancy_rates(country)
    aborted = published["abortion_rate"] / published["unintended_rate"] if published else 0.5
    terms = {}
    for period, rates in birth_rates(country, scenario.periods).items():
        year, total = period + 2, rates.sum()
        wives = np.array([scenario.get(f"marriage.in_union.{age}", year) for age in range(15, 50, 5)])
        use, need = (np.interp(year, YEARS, each) for each in (series.prevalence, series.unmet))
        outside = (
            use / 5
            if series.prevalence_unmarried is None
            else np.interp(year, YEARS, series.prevalence_unmarried)
        )
        terms[year] = [
            *(1, np.log(total / 200), use, need, use**2, np.log(outside + 0.01), aborted),
            *(rates @ np.arange(17.5, 50, 5) / total - 28, rates[0] / total, rates[5] / total),
            *(wives[0], wives[1:4].mean(), scenario.get("health.insusceptible_months", year) / 10),
        ]
    return terms


def first_guess(
    country: Country, scenario: Scenario, series: UseAndNeed, free: dict[str, Any]
) -> dict[str, Any]:
    """Return a starting value for each input in BOUNDS, or a path with the knots that `free` gives it."""
    weights = tomllib.loads(files(__package__).joinpath("first_guess.toml").read_text("utf-8"))
    terms = regression_terms(country, scenario, series)
    guesses: dict[str, Any] = {
        "contraception.starts_by_age": STARTS_BY_AGE,
        "contraception.stops_by_age": {40: 1},
    }
    for key, (low, high, scale) in BOUNDS.items():
        by_period = off_scale(np.array(list(terms.values())) @ weights[key], scale).clip(low, high)
        if "years" not in free[key]:
            guesses[key] = round(float(np.median(by_period)), 3)
            continue
        name, _, age = key.rpartition(".")
        for year in free[key]["years"]:
            value = round(float(np.interp(year, list(terms), by_period)), 3)
            if age.isdigit():
                guesses.setdefault(name, {"by_year": {}})["by_year"].setdefault(year, {})[age] = value
            else:
                guesses.setdefault(key, {"by_year": {}})["by_year"][year] = value
    return guesses
