"""Reads a scenario's [country] section, and writes notes on a fit that is poor or that borrows data."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fertsim.language import (
    marked,
    tr,
)
from fertsim.model.scenario.scenario import Scenario
from fertsim.wording import listed

# A fit is poor past any of these.
LIMITS = {"asfr_error": 15, "tfr_error": 0.2, "prevalence_error": 2}
_FUTURE_LIMIT = 0.1  # of the TFR
LAST_ESTIMATE = 2023  # the UN's later figures are projections
_MISSES = {
    "asfr_error": marked("birth rates by age by {error:g} per 1,000 (the limit is {limit:g})"),
    "tfr_error": marked("the TFR by {error:g} (the limit is {limit:g})"),
    "prevalence_error": marked("prevalence by {error:g} points (the limit is {limit:g})"),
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
    notes: list[str] = []
    code = country.get("iso3")
    if poor := past_limits(country):
        misses = listed(tr(_MISSES[key], error=country[key], limit=LIMITS[key]) for key in poor)
        notes.append(
            tr(
                "The fit for {country} is poor. Over 1970-2019 it misses {errors}, in root mean square.",
                country=code,
                errors=misses,
            )
        )
    if (future := country.get("future_tfr_error", 0)) > _FUTURE_LIMIT:
        notes.append(
            tr(
                "From 2025, {country} misses the UN's projected TFR by {error:.2f} in root mean "
                "square. Behaviour within the range that surveys show does not come closer.",
                country=code,
                error=future,
            )
        )
    if borrowed := country.get("borrowed"):
        notes.append(
            tr(
                "For lack of data, {country} borrows {inputs} from its neighbours.",
                country=code,
                inputs=listed(map(tr, borrowed)),
            )
        )
    if (until := country.get("fitted_until", LAST_ESTIMATE)) < LAST_ESTIMATE:
        notes.append(
            tr(
                "{country} is fitted to birth rates up to {year}. Later years are predictions.",
                country=code,
                year=until,
            )
        )
    return notes
