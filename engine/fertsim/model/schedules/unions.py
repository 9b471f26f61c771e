"""Unions and first sex under the modern rules, by half-year of age from 10.

The inputs describe a calendar year, as a survey sees it. A cohort takes each age from the year in which it
gets there, so a change leaves earlier years alone. Marriage, first sex and sterility cannot be undone. So
the share of a cohort who have reached each never falls with age, even if the input falls in a later year.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincinv

from fertsim.model.scenario.kinds import Shares
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from fertsim.model.schedules.nuptiality import coale_mcneil

MID_HALF = 10 + (np.arange(80) + 0.5) / 2
MID_YEAR = 10.5 + np.arange(40)
ONSET_VARIATION = 0.4  # assumed, of the years from 12 to first sex and to readiness for a child


def by_age(inputs: dict[str, Any], key: str, ages: np.ndarray = MID_HALF) -> np.ndarray:
    """Return one of the modern rules' tables by age, at each half-year."""
    kind = MODERN_INPUTS[key].kind
    assert isinstance(kind, Shares)
    return np.interp(ages, *kind.anchored(inputs[key]))


def smoothed(groups: np.ndarray) -> np.ndarray:
    """Turn rows of eight five-year shares into smooth curves by half-year that have those means.

    The result is cached, so do not change it.
    """
    return _smoothed(groups.astype(float).tobytes())


@lru_cache(maxsize=4)  # most policies have their base's unions
def _smoothed(shares: bytes) -> np.ndarray:
    groups = np.frombuffer(shares).reshape(-1, 8)
    curves = np.repeat(groups, 10, axis=1)
    for _ in range(60):
        padded = np.column_stack([np.zeros(len(curves)), curves, 2 * curves[:, -1] - curves[:, -2]])
        curves = np.maximum(padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:], 0) / 3
        means = curves.reshape(-1, 8, 10).mean(2)
        curves = np.minimum(curves * np.repeat(groups / np.maximum(means, 1e-12), 10, axis=1), 1)
    return curves


def _five_year_shares(table: dict[float, float]) -> np.ndarray:
    """Return the shares in a union in the eight groups from 10-14 to 45-49."""
    shares = np.interp(np.arange(10, 50, 5), list(table), list(table.values()))
    if 10 not in table:  # surveys start at 15. Assumed: 1% where 18% are in a union at 15-19, and 11% at 60%.
        shares[0] = 0.3 * shares[1] ** 2
    return shares


def _ever_married(inputs: dict[str, Any]) -> np.ndarray:
    """Return the share of all women who have ever married, by half-year."""
    if inputs["marriage.ever_married"]:
        curve = by_age(inputs, "marriage.ever_married")
        curve /= max(curve[-1], 1e-12)
    else:
        curve = (
            coale_mcneil(inputs["marriage.mean_age"], inputs["marriage.spread"], 10).reshape(-1, 6).mean(1)
        )
    return curve * (1 - inputs["marriage.never"])


def _had_sex(median: float) -> np.ndarray:
    """Return the share who have had sex, by half-year. The years from age 12 follow a gamma distribution."""
    shape = ONSET_VARIATION**-2
    return gammainc(shape, np.maximum(MID_HALF - 12, 0) * gammaincinv(shape, 0.5) / (median - 12))


def cohort_states(years: list[dict[str, Any]], rows: np.ndarray) -> dict[str, np.ndarray]:
    """Return the shares ever married, dissolved, sexually experienced and sterile.

    Each is by cohort and half-year. `years` has the inputs of each calendar year, and `rows` gives the year
    in which each cohort lives each half-year.
    """

    def lived(by_year: Any) -> np.ndarray:
        return np.asarray(by_year)[rows, np.arange(80)]

    dissolved = lived([by_age(each, "marriage.dissolved") for each in years])
    of_age = lived([np.clip(2 * (MID_HALF - each["marriage.minimum_age"]) + 0.5, 0, 1) for each in years])
    if years[0]["marriage.in_union"]:
        wives = lived(smoothed(np.array([_five_year_shares(each["marriage.in_union"]) for each in years])))
        allowed = np.minimum(wives / np.maximum(1 - dissolved, 1e-9), 1)
        # A rise in the minimum age stops weddings, and ends no marriage.
        ever = np.maximum.accumulate(allowed * of_age, axis=1)
        dissolved = 1 - wives / np.maximum(np.maximum(ever, allowed), 1e-12)
    else:
        ever = np.maximum.accumulate(lived([_ever_married(each) for each in years]) * of_age, axis=1)
    # Among the single, just enough have had sex to give the share of all women.
    had_sex = lived([_had_sex(each["exposure.first_sex_age"]) for each in years])
    single = np.maximum(had_sex - ever, 0) / np.maximum(1 - ever, 1e-9)
    return {
        "ever_married": ever,
        "dissolved": np.where(ever > 0, dissolved, 0),
        "had_sex": np.maximum.accumulate(single, axis=1),
        "sterile": np.maximum.accumulate(lived([by_age(each, "health.sterility") for each in years]), axis=1),
    }
