"""Measures how closely a country's fit follows its data, with a seed that the search never used."""

from typing import Any

import numpy as np
import polars as pl

from fertsim.commands.calibrate.result import Calibration
from fertsim.commands.countries.country import Country
from fertsim.commands.countries.layout import LAST
from fertsim.commands.countries.targets import period_means, pregnancy_rates, published_error
from fertsim.commands.countries.use_and_need import YEARS, UseAndNeed, national_surveys

_SCORED = pl.col("period") < 2020  # later figures are mostly projections
_TODAY = 2025
_SURVEYS_KEPT = 3
_ALL_AGES = pl.col("age_end") - pl.col("age") == 35


def _main_targets(targets: pl.DataFrame) -> dict[str, dict[str, float]]:
    """Return the targets for the TFR and unmet need. A country keeps them, for reports to draw."""
    return {
        f"{measure}_targets": {
            str(period): round(value, digits)
            for period, value in targets.filter(measure=measure).select("period", "value").rows()
        }
        for measure, digits in (("tfr", 2), ("unmet_need", 3))
    }


def newest_surveys(country: Country) -> list[dict[str, Any]]:
    """Return wives' use and unmet need in a country's newest surveys, and then the TFR of its newest DHS.

    A country keeps them, so that a user can set its base beside them.
    """
    of_use = national_surveys(country.own(country.sources.surveys)).sort("year", maintain_order=True)
    of_births = country.own(country.sources.preferences).drop_nulls("tfr").sort("year", maintain_order=True)
    rows = of_use.tail(_SURVEYS_KEPT).select(
        "year",
        kind=pl.col("series").fill_null("Other"),
        prevalence=pl.col("prevalence_any").round(3),
        unmet_need=pl.col("unmet").round(3),
    )
    return [{key: value for key, value in row.items() if value is not None} for row in rows.to_dicts()] + [
        {"year": year, "kind": "DHS", "tfr": tfr} for year, tfr in of_births.tail(1)["year", "tfr"].rows()
    ]


def _errors(fit: Calibration, residuals: pl.DataFrame, borrowed_prevalence: bool) -> dict[str, float]:
    """Return the root mean square errors over five-year periods. Those of shares are in percentage points."""
    rows = residuals.filter(_SCORED)
    compared = {
        "asfr_error": (rows.filter(measure="asfr"), 1, 1),
        "tfr_error": (rows.filter(measure="tfr"), 1, 3),
        "future_tfr_error": (residuals.filter(pl.col("period") >= _TODAY, measure="tfr"), 1, 3),
        "use_by_age_error": (fit.checks.filter(measure="prevalence").drop_nulls("value"), 100, 1),
    }
    if not borrowed_prevalence:
        compared["prevalence_error"] = rows.filter(_ALL_AGES, measure="prevalence"), 100, 2
        compared["unmet_need_error"] = rows.filter(measure="unmet_need"), 100, 1
    return {
        name: round(unit * float(((each["simulated"] - each["value"]).to_numpy() ** 2).mean()) ** 0.5, digits)
        for name, (each, unit, digits) in compared.items()
        if len(each)
    }


def _doubts(fit: Calibration, country: Country, series: UseAndNeed) -> dict[str, float]:
    """Return the standard errors, on their logarithmic scales, of what most decides a policy's effect."""
    errors = dict(zip(fit.estimates["parameter"], fit.record["rough_errors"], strict=True))

    def today(name: str) -> float:
        knots = {int(key[-4:]): error for key, error in errors.items() if key.startswith(f"{name}.by_year")}
        return round(float(np.interp(_TODAY, list(knots), list(knots.values()))), 3)

    # The fit follows the published abortion rate more closely than it is known, so its error is added back.
    published = pregnancy_rates(country)
    of_rate = published_error(published, "abortion_rate") / published["abortion_rate"] if published else 0.3
    return {
        "prevalence_se": round(float(np.interp(_TODAY, YEARS, series.prevalence_se)), 3),
        "abortion_se": round(float(np.hypot(today("abortion.unintended"), of_rate)), 3),
        "desired_children_se": today("motivation.desired_children"),
    }


def fit_summary(fit: Calibration, country: Country, series: UseAndNeed) -> dict[str, Any]:
    """Return the entries of [country] that describe the fit."""
    # Unmet need is judged against the surveys, and not against a target that was raised.
    needs = {
        period: float(need)
        for period, need in period_means(YEARS, series.unmet, fit.scenario.periods).items()
    }
    value = pl.when(measure="unmet_need").then(pl.col("period").replace_strict(needs)).otherwise("value")
    residuals = fit.residuals.with_columns(value=value)
    residuals = residuals.remove(pl.col("period") > (country.until or LAST), measure="tfr")  # only a trend
    last = residuals.filter(measure="tfr")["period"].to_numpy().max() + 4
    found: dict[str, Any] = {"fitted_until": int(last), "newest_survey": series.newest_survey}
    return (
        found
        | _errors(fit, residuals, "prevalence" in country.borrowed)
        | _doubts(fit, country, series)
        | _main_targets(residuals)
        | {"surveys": newest_surveys(country)}
    )
