"""Builds the tables of a run under Inoue's rules.

Each public function returns the columns of the table that has its name, as arrays that broadcast together.
`width` is that of the age groups. docs/reference-columns.md describes the columns.
"""

import numpy as np

from fertsim.model.rates.base import ratio
from fertsim.model.rates.frames import Columns, periods
from fertsim.model.rates.inoue.indices import bongaarts, effectiveness
from fertsim.model.rates.inoue.rates import YEARS, InoueRates, cohort_in_period, grouped
from fertsim.model.schedules.inoue import cohort_years


def _cohorts(rates: InoueRates) -> np.ndarray:
    return np.array(cohort_years(rates.scenario), float)


def _ages(width: int) -> np.ndarray:
    return np.arange(15, 50, width)


def summary(rates: InoueRates, width: int) -> Columns:
    scenario = rates.scenario
    tfr, tfr_se = rates.tfr()
    births = rates.by_period("births", 1)
    sex_ratio = np.array([scenario.get("biology.sex_ratio", year) for year in scenario.periods or [None]])
    return {
        "period": periods(rates),
        "period_end": periods(rates) + scenario.step,
        "tfr": tfr,
        "tfr_se": tfr_se,
        "gross_reproduction_rate": tfr / (1 + sex_ratio),
        "mean_age_at_childbearing": ratio(births @ _ages(1), births.sum(1)) + 0.5,
        "crude_birth_rate": rates.crude_birth_rate(),
        "prevalence": rates.prevalence(YEARS)[:, 0],
        "abortion_ratio": ratio(rates.by_period("abortions").sum(1), births.sum(1)),
        "scenario": np.array(scenario.name),
    }


def _fertility(births: np.ndarray, variance: np.ndarray, women: int, width: int) -> Columns:
    return {
        "age": _ages(width),
        "births": births,
        "woman_years": women * width,
        "rate_per_1000": 1000 * births / (women * width),
        "se": 1000 * np.sqrt(variance) / width,
    }


def asfr(rates: InoueRates, width: int) -> Columns:
    births = rates.by_period("births", width)
    variance = rates.period_variance(width)
    return {"period": periods(rates)[:, None], **_fertility(births, variance, rates.women, width)}


def cohorts(rates: InoueRates, width: int) -> Columns:
    scenario = rates.scenario
    years = _cohorts(rates)[:, None]
    completed, error = rates.completed()
    first, last = periods(rates)[0], periods(rates)[-1] + scenario.step
    starts = years + _ages(width) - 15
    return {
        "cohort": years,
        **_fertility(
            grouped(rates.tallies["births"], width), rates.cohort_variance(width), rates.women, width
        ),
        "in_span": ~((starts < first) | (starts + width > last)),
        "completed_fertility": completed[:, None],
        "completed_fertility_se": error[:, None],
    }


def parity(rates: InoueRates, width: int) -> Columns:
    women = rates.tallies["parity"]
    women = women[..., : max(np.flatnonzero(women.any((0, 1)))[-1], 1) + 1]
    married = women.copy()
    married[..., 0] -= rates.women - rates.tallies["ever_married"]
    return {
        "cohort": _cohorts(rates)[:, None, None],
        "age": _ages(5)[:, None] + 5,
        "parity": np.arange(women.shape[-1]),
        "women": women,
        "share": women / rates.women,
        "ever_married_women": married,
    }


def intervals(rates: InoueRates, width: int) -> Columns:
    mean, error = rates.mean_intervals()
    number = rates.tallies["intervals"][..., 0]
    columns: Columns = {"cohort": _cohorts(rates)[:, None], "age": _ages(5)}
    for kind, prefix in enumerate(("", "starting_")):
        columns |= {
            f"{prefix}intervals": number[:, kind],
            f"{prefix}mean_months": mean[:, kind],
            f"{prefix}se": error[:, kind],
        }
    return columns


def outcomes(rates: InoueRates, width: int) -> Columns:
    ends = ("births", "foetal_deaths", "abortions")
    counts = {name: rates.by_period(name, width) for name in ("conceptions", *ends)}
    under_way = np.zeros_like(counts["births"])
    under_way[:, -1] = sum(
        rates.tallies[name][cohort_in_period(rates.scenario)[:, -1], YEARS] for name in ends
    )
    return {
        "period": periods(rates)[:, None],
        "age": _ages(width),
        **counts,
        "under_way": under_way,
        **{
            name: rates.by_period(name, width) for name in ("infant_deaths", "child_deaths", "sterilizations")
        },
        "mean_infecund_months": ratio(
            rates.by_period("infecund_months", width), rates.by_period("deliveries", width)
        ),
        "woman_years": rates.women * width,
        **{f"{name}_years": rates.by_period(name, width) for name in ("married", "using", "sterilized")},
        "prevalence": rates.prevalence(width),
        "effectiveness": effectiveness(rates, width),
    }


def indices(rates: InoueRates, width: int) -> Columns:
    return {"period": periods(rates), **bongaarts(rates)}


TABLES = {table.__name__: table for table in (summary, asfr, cohorts, parity, intervals, outcomes, indices)}
