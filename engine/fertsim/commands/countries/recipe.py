"""The one recipe by which every country is fitted.

Some inputs are measured (`inputs`), a few are `assumed`, and the rest are free, with the priors given here. A
calibration moves the free ones until the simulation matches the country's `targets`. Only behaviour is free.
Active women have the same biology everywhere.
"""

from typing import Any

import numpy as np

from fertsim.commands.calibrate.api import calibrate
from fertsim.commands.calibrate.result import Calibration
from fertsim.commands.countries.assumed import assumed_inputs, latest_survey
from fertsim.commands.countries.country import Country
from fertsim.commands.countries.first_guess import BOUNDS, STARTS_BY_AGE, first_guess
from fertsim.commands.countries.fit_errors import fit_summary
from fertsim.commands.countries.inputs import measured_inputs
from fertsim.commands.countries.layout import FIRST, LAST
from fertsim.commands.countries.sources import Sources
from fertsim.commands.countries.targets import birth_rates, country_checks, country_targets
from fertsim.commands.countries.use_and_need import UseAndNeed, use_and_need
from fertsim.model.scenario.country import country_notes
from fertsim.model.scenario.loader import load
from fertsim.model.scenario.scenario import Scenario, resolved
from fertsim.options import Progress

_INSUSCEPTIBLE = "health.insusceptible_months"
_USUALLY_INACTIVE = {20: 0.2, 30: 0.2, 40: 0.3, 48: 0.45}  # of wives, by age


def _free(country: Country, scenario: Scenario) -> dict[str, Any]:
    """Return the inputs that the fit moves, each with its bounds, prior and smoothing."""
    fives = [period + 2 for period in scenario.periods]
    fives[-1] = scenario.periods[-1] + 5 if country.until is None else fives[-1]  # no bend in the last years
    tens = sorted({*fives[:-2:2], fives[-1]})

    # While fertility is high, it tends to fall by more than unions and contraception explain.
    last_rates = list(birth_rates(country, scenario.periods).values())[-1]
    falling = float(np.clip(last_rates.sum() / 200 - 2, 0, 1))

    def number(key: str, mean: float, spread: float, **more: Any) -> dict[str, Any]:
        low, high, scale = BOUNDS[key]
        return {key: {"bounds": [low, high], "prior": [mean, spread], "scale": scale, **more}}

    free = (
        number(
            "motivation.desired_children",
            3,
            1.2,
            years=fives,
            smooth=0.08,
            steady=0.15,
            drift=-0.06 * falling,
        )
        | number("motivation.first_birth_age", 22, 0.4, years=tens, smooth=0.03, steady=0.05)
        | number("motivation.interval_months", 36, 0.7, years=tens, smooth=0.08, steady=0.1)
        | number("exposure.inactive_unmarried", 0.7, 3, years=tens, smooth=0.25, steady=0.35)
        | number("contraception.unmarried_starts_by_age.25", 1, 4, years=tens, smooth=0.3, steady=0.5)
        | number("abortion.unintended", 0.45, 2, years=[1975, 1995, 2017, 2045], steady=0.25)
        | number("motivation.desired_variation", 0.55, 0.08)
        | number("motivation.union_first", 0.3, 1.2)
        | number("contraception.stops_by_age.47", 1.6, 0.6)
    )
    for age, usual in _USUALLY_INACTIVE.items():
        free |= number(
            f"exposure.inactive.{age}", usual, 1, years=tens, smooth=0.25, steady=0.3, drift=0.15 * falling
        )
    for age in 17, 22, 37, 42, 47:
        free |= number(f"contraception.starts_by_age.{age}", STARTS_BY_AGE[age], 0.6)
    for year, months in scenario.get(_INSUSCEPTIBLE)["by_year"].items():
        if int(year) < 2020:  # later years have only the trend
            free[f"{_INSUSCEPTIBLE}.by_year.{year}"] = {
                "bounds": [2, 24],
                "prior": [months, 0.12],
                "scale": "log",
            }
    ideals = [
        latest_survey(country, table, "ideal_children", borrow=False)
        for table in (country.sources.dhs, country.sources.preferences)
    ]
    if (ideal := max(filter(None, ideals), default=None)) and ideal[0] <= fives[-1]:
        knot = min(fives, key=lambda year: abs(year - ideal[0]))
        (prior,) = number("motivation.desired_children", ideal[1], 0.15).values()
        free[f"motivation.desired_children.by_year.{knot}"] = prior
    return free


def unfitted_scenario(country: Country, series: UseAndNeed) -> Scenario:
    """Return the country's scenario with its measured and assumed inputs, over the years of its fit."""
    # The last birth rates that may be read end a period.
    start = FIRST + (0 if country.until is None else (country.until + 1 - FIRST) % 5)
    end = LAST if country.until is None else max(country.until + 1, 2025)
    time = {"start": start, "end": end, "step": 5}
    scenario = load(
        {"name": country.location["name"], "rules": "modern", "time": time} | measured_inputs(country, series)
    )
    return scenario.updated(assumed_inputs(country, scenario, series))


def country_spec(country: Country, series: UseAndNeed) -> dict[str, Any]:
    """Return the settings of a country's calibration."""
    scenario = unfitted_scenario(country, series)
    free = _free(country, scenario)
    scenario = scenario.updated(first_guess(country, scenario, series, free))
    return {
        "scenario": scenario,
        "targets": country_targets(country, series, scenario),
        "fit": free,
        "quick": True,
        "women": 10_240,
    } | ({"checks": checks} if len(checks := country_checks(country, scenario.periods)) else {})


def _rounded(settings: Any) -> Any:
    """Round every number in a scenario to four digits, which is far finer than a fit can tell."""
    if isinstance(settings, dict):
        return {key: _rounded(each) for key, each in settings.items()}
    return float(f"{settings:.4g}") if isinstance(settings, float) else settings


def fit_one(
    sources: Sources, iso3: str, until: int | None, seed: int, threads: int, progress: Progress | None = None
) -> Calibration:
    """Fit one country. The fitted scenario runs from 1970 to 2050, and has its errors under [country]."""
    country = Country(sources, iso3, until)
    series = use_and_need(country)
    fit = calibrate(country_spec(country, series), seed=seed, threads=threads, progress=progress)
    about = {key: country.location[key] for key in ("iso3", "iso2", "m49", "subregion")}
    about |= {"borrowed": country.borrowed}
    about |= fit_summary(fit, country, series)
    whole = {
        "description": f"{FIRST}-{LAST}. Fitted to the UN's birth rates up to {about['fitted_until']}",
        "time": {"start": FIRST, "end": LAST, "step": 5},
        "country": about,
    }
    settings = _rounded(fit.scenario.to_dict())
    settings.pop("origin", None)  # [country] has its own account of the misses
    fit.record["fitted"] = {"main": resolved(load(settings | whole))}
    # A calibration's own notes are about a spec, which the user of a recipe cannot change.
    fit.record["warnings"] = country_notes(fit.scenario) + [
        f"It disagrees with the surveys on {each}." for each in fit.record["disagreements"]
    ]
    return fit
