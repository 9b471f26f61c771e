"""One recipe for every country: what is assumed, what is free, and its priors."""

from typing import Any

import numpy as np
import polars as pl

from fertsim.countries.inputs import FIRST, LAST, measured_inputs, path, prevalence_series
from fertsim.countries.series import Country
from fertsim.countries.targets import birth_rates, country_targets
from fertsim.scenario.loading import load
from fertsim.scenario.scenario import Scenario


def _latest_survey(country: Country, column: str) -> tuple[int, float] | None:
    """The year and value of its last DHS, or else the medians of its subregion's."""
    surveys = (
        country.known(country.sources.dhs)
        .drop_nulls(column)
        .sort("year")
        .unique("iso3", keep="last", maintain_order=True)
    )
    rows = country.own(surveys)
    if rows.is_empty() and column != "ideal_children":
        rows = country.neighbours(surveys, widest=1)
    return None if rows.is_empty() else (round(np.median(rows["year"])), float(np.median(rows[column])))


def _assumed(country: Country, scenario: Scenario) -> dict[str, Any]:
    years = range(FIRST, LAST + 1, 20)

    def insusceptible(year: int) -> float:
        """Breastfeeding shortens as mortality falls. A famine or a war does not lengthen it."""
        expectancy = max(scenario.get("health.life_expectancy", each) for each in range(FIRST, year + 1))
        return float(np.clip(16 - 0.45 * (expectancy - 50), 4, 17))

    months = np.array([insusceptible(year) for year in years])
    if survey := _latest_survey(country, "median_insusceptible_months"):
        months *= np.clip(
            (survey[1] + 1.5) / insusceptible(survey[0]), 0.5, 1.5
        )  # the mean is above the median
    # Where nearly all use a method, those who stop one mostly take another, and few wait after a birth.
    years, use = zip(
        *(
            (int(year), share)
            for year, share in scenario.get("contraception.prevalence")["by_year"].items()
            if int(year) % 20 == 10
        ),
        strict=True,
    )
    ease = np.clip((np.array(use) - 0.45) / 0.3, 0, 1)
    first_sex = _latest_survey(country, "median_age_first_sex")
    return {
        "health.insusceptible_months": path(range(FIRST, LAST + 1, 20), months, 1),
        "exposure.first_sex_age": round(first_sex[1], 1) if first_sex else 18,
        "contraception.switching": path(years, 0.3 + 0.6 * ease, 2),
        "contraception.postpartum": path(years, 0.55 + 0.45 * ease, 2),
    }


def _first_guess(country: Country, scenario: Scenario, series: pl.DataFrame) -> dict[str, Any]:
    rates = birth_rates(country, scenario.periods)
    years, by_age = [period + 2 for period in rates], np.array(list(rates.values()))
    tfr = by_age.sum(1) / 200
    mean_age = by_age @ np.arange(17.5, 50, 5) / by_age.sum(1)
    return {
        "motivation.desired_children": path(years, np.clip(0.85 * tfr, 1.2, 8), 2),
        "motivation.first_birth_age": path(years, np.clip(mean_age - 1.5 * tfr, 16, 34), 1),
        "biology.fecundability_level": 0.7,
        "motivation.union_first": 0.3,
    }


def _free(country: Country, scenario: Scenario) -> dict[str, Any]:
    fives = [period + 2 for period in scenario.periods]
    tens = sorted({*fives[:-2:2], fives[-1]})

    def number(
        low: float, high: float, mean: float, spread: float, scale: str = "log", **more: Any
    ) -> dict[str, Any]:
        return {"bounds": [low, high], "prior": [mean, spread], "scale": scale, **more}

    free = {
        "motivation.desired_children": number(0.4, 11, 3, 1.2, years=fives, smooth=0.08, steady=0.15),
        "biology.fecundability_level": number(0.08, 2.5, 0.7, 0.8, years=fives, smooth=0.1, steady=0.08),
        "motivation.first_birth_age": number(13, 42, 22, 0.4, years=tens, smooth=0.03, steady=0.05),
        "motivation.interval_months": number(8, 120, 36, 0.7, years=tens, smooth=0.08, steady=0.1),
        "exposure.unmarried": number(0.005, 0.95, 0.2, 2.5, "logit", years=tens, smooth=0.25, steady=0.35),
        "abortion.unintended": number(0.05, 0.92, 0.45, 0.7, "logit", years=[1980, 2000, 2020], steady=0.12),
        "motivation.desired_variation": number(0.15, 1, 0.4, 0.25),
        "motivation.union_first": number(0.02, 0.98, 0.3, 1.2, "logit"),
        "contraception.stops_by_age.45": number(0.2, 10, 1.3, 0.6),
    }
    for age, spread in (17, 0.35), (30, 0.2), (35, 0.25), (40, 0.35), (45, 0.5):
        usual = scenario.get(f"biology.fecundability.{age}")
        free[f"biology.fecundability.{age}"] = number(usual / 4, 3 * usual, usual, spread)
    for age in 17, 22, 37, 42, 47:
        free[f"contraception.starts_by_age.{age}"] = number(
            0.02, 10, scenario.get(f"contraception.starts_by_age.{age}"), 0.8
        )
    if (ideal := _latest_survey(country, "ideal_children")) and ideal[0] <= fives[-1]:
        knot = min(fives, key=lambda year: abs(year - ideal[0]))
        free[f"motivation.desired_children.by_year.{knot}"] = number(0.4, 11, ideal[1], 0.15)
    return free


def country_spec(country: Country) -> dict[str, Any]:
    series = prevalence_series(country)
    # The last birth rates that may be read end a period.
    start = FIRST + (0 if country.until is None else (country.until + 1 - FIRST) % 5)
    end = LAST if country.until is None else max(country.until + 1, 2025)
    time = {"start": start, "end": end, "step": 5}
    scenario = load(
        {"name": country.location["name"], "rules": "modern", "time": time} | measured_inputs(country, series)
    )
    scenario = scenario.updated(_assumed(country, scenario) | _first_guess(country, scenario, series))
    return {
        "scenario": scenario,
        "targets": country_targets(country, series, scenario),
        "fit": _free(country, scenario),
        "quick": True,
        "women": 10_240,
    }
