"""Reads a scenario's [country] section, and writes notes on a fit that is poor or that borrows data."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fertsim.model.scenario.scenario import Scenario
from fertsim.wording import listed

# A fit is poor past any of these.
LIMITS = {"asfr_error": 15, "tfr_error": 0.2, "prevalence_error": 2}
_FUTURE_LIMIT = 0.1  # of the TFR
LAST_ESTIMATE = 2023  # the UN's later figures are projections
_MISSES = {
    "asfr_error": "birth rates by age by {:g} per 1,000",
    "tfr_error": "the TFR by {:g}",
    "prevalence_error": "prevalence by {:g} points",
}


def past_limits(country: Mapping[str, Any]) -> list[str]:
    """Return the names of the errors that make a country's fit poor."""
    return [key for key, limit in LIMITS.items() if country.get(key, 0) > limit]


def fitted_tfr(scenario: Scenario, year: int) -> float | None:
    """Return the TFR of the series that a country was fitted to, or None if the scenario has none."""
    means = (scenario.get("country") or {}).get("tfr_targets")
    return (
        float(np.interp(year, [int(first) + 2 for first in means], list(means.values()))) if means else None
    )


def country_notes(scenario: Scenario) -> list[str]:
    """Return what a user should know about the fit behind a country's scenario."""
    country = scenario.get("country") or {}
    notes = []
    if poor := past_limits(country):
        misses = [f"{_MISSES[key].format(country[key])} (the limit is {LIMITS[key]:g})" for key in poor]
        notes.append(
            f"The fit for {country['iso3']} is poor. Over 1970-2019 it misses {listed(misses)}, "
            "in root mean square."
        )
    if (future := country.get("future_tfr_error", 0)) > _FUTURE_LIMIT:
        notes.append(
            f"From 2025, {country['iso3']} misses the UN's projected TFR by {future:.2f} in root mean "
            "square. Behaviour within the range that surveys show does not come closer."
        )
    if borrowed := country.get("borrowed"):
        notes.append(f"For lack of data, {country['iso3']} borrows {listed(borrowed)} from its neighbours.")
    if (until := country.get("fitted_until", LAST_ESTIMATE)) < LAST_ESTIMATE:
        notes.append(
            f"{country['iso3']} is fitted to birth rates up to {until}. Later years are predictions."
        )
    return notes
