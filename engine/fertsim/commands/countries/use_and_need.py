"""A country's contraceptive use and unmet need in every year, passed smoothly through its surveys.

Each series starts from the UN's model. On the logit scale, the surveys' distance from that is taken as a
random walk, and the result is its posterior mean. So a series bends towards each survey by as much as the
survey's error allows. After the last one it runs parallel to the UN's projection. A survey that is far from
all the others loses weight, as under Student's t.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import expit, logit

from fertsim.commands.countries.country import Country
from fertsim.commands.countries.layout import FIRST, LAST

YEARS = np.arange(FIRST, LAST + 1)
# Assumed errors on the logit scale beyond those of sampling, by the kind of survey.
_BY_KIND = {"DHS": 0.04, "RHS": 0.08, "PMA": 0.14, "NATIONAL SURVEY": 0.12, "MICS": 0.2}
_OTHER_KIND, _OTHER_WOMEN, _USUAL_SAMPLING = 0.15, 0.12, 0.008
_WALK = 0.07  # the standard deviation of a year's step
_HIGHEST_USUAL_PREVALENCE = 0.72  # towards which a rise goes on, after the UN's series ends
_MODEL_SAW = 2012  # the UN's series has taken in the earlier surveys, so there the walk is much slower
_DEGREES = 4  # of Student's t
_FEWEST_USERS = 0.002


@dataclass(frozen=True)
class UseAndNeed:
    """Shares in each of YEARS. Those of the unmarried are None if no survey gives them."""

    prevalence: np.ndarray
    unmet: np.ndarray
    prevalence_se: np.ndarray  # on the logit scale
    prevalence_unmarried: np.ndarray | None
    unmet_unmarried: np.ndarray | None
    newest_survey: int | None
    first_unmarried_survey: float  # its year, or infinite


def national_surveys(table: pl.DataFrame, in_union: int = 1) -> pl.DataFrame:
    """Keep the national surveys that give the prevalence among women in a union, or among all the others."""
    rows = table.filter(pl.col("prevalence_any").is_not_null(), in_union=in_union, excluded=0, subnational=0)
    return rows if in_union else rows.filter(population="UW")


def _logit(shares: np.ndarray) -> np.ndarray:
    return logit(np.clip(shares, _FEWEST_USERS, 1 - _FEWEST_USERS))


def _errors(surveys: pl.DataFrame, shares: np.ndarray, column: str) -> np.ndarray:
    """Return each survey's standard error on the logit scale."""
    shares = np.clip(shares, 0.02, 0.98)
    sampling = surveys[column].fill_null(_USUAL_SAMPLING).to_numpy() / (shares * (1 - shares))
    kind = [_BY_KIND.get((name or "").upper(), _OTHER_KIND) for name in surveys["series"]]
    other_women = ~surveys["population"].is_in(["MW", "UW"]).fill_null(True).to_numpy()
    return np.sqrt(sampling**2 + np.square(kind) + (_OTHER_WOMEN * other_women) ** 2)


def through_surveys(
    usual: np.ndarray, dates: np.ndarray, values: np.ndarray, errors: np.ndarray, own_series: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return a series of logits in YEARS that is moved towards the surveys' values, and its errors.

    With `own_series`, `usual` is an estimate for this country. Otherwise its level may be far off.
    """

    def covariance(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        earlier = np.minimum.outer(one, other)
        if not own_series:
            return 0.7**2 + _WALK**2 * (earlier - FIRST)
        near = np.exp(-np.abs(np.subtract.outer(one, other)) / 8)
        return 0.08**2 * near + _WALK**2 * np.maximum(earlier - _MODEL_SAW, 0)

    middles = YEARS + 0.5
    gaps = values - np.interp(dates, middles, usual)
    among, across, variances = covariance(dates, dates), covariance(middles, dates), errors**2
    for _ in range(8):
        precision = np.linalg.inv(among + np.diag(variances))
        # How far each survey is from what the others predict, in standard errors.
        spread = 1 / np.diag(precision) - variances + errors**2
        surprises = (precision @ gaps / np.diag(precision)) ** 2 / spread
        variances = errors**2 * np.maximum((_DEGREES + surprises) / (_DEGREES + 1), 1)
    left = np.diag(covariance(middles, middles)) - np.sum(across @ precision * across, axis=1)
    return usual + across @ precision @ gaps, np.sqrt(np.maximum(left, 0))


def _projected(years: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return a series of prevalence in YEARS. After its last year, a rise goes on and slows."""
    found = np.interp(YEARS, years, shares)
    room = max(_HIGHEST_USUAL_PREVALENCE - shares[-1], 1e-9)
    pace = max(shares[-1] - np.interp(years[-1] - 5, years, shares), 0) / 5
    return found - room * np.expm1(-pace / room * np.maximum(YEARS - years[-1], 0))


def _use(usual: np.ndarray, surveys: pl.DataFrame, own_series: bool) -> tuple[np.ndarray, np.ndarray]:
    shares = surveys["prevalence_any"].to_numpy()
    errors = _errors(surveys, shares, "se_modern")
    found, spread = through_surveys(usual, surveys["year"].to_numpy(), _logit(shares), errors, own_series)
    return expit(found), spread


def _need(usual: np.ndarray, use: np.ndarray, surveys: pl.DataFrame, own_series: bool) -> np.ndarray:
    """Return unmet need. It is smoothed as a share of the women who use nothing, as `usual` gives it."""
    surveys = surveys.drop_nulls("unmet")
    unmet, using = surveys["unmet"].to_numpy(), surveys["prevalence_any"].to_numpy()
    errors = np.hypot(_errors(surveys, unmet, "se_unmet"), 0.06)  # its definition has changed
    shares = _logit(unmet / np.maximum(1 - using, 0.01))
    return (1 - use) * expit(
        through_surveys(usual, surveys["year"].to_numpy(), shares, errors, own_series)[0]
    )


def _unmarried_offset(country: Country) -> float | None:
    """Return the logit of use outside unions less that of wives, as the neighbours' surveys have it."""
    wives, others = (national_surveys(country.sources.surveys, status) for status in (1, 0))
    pairs = country.neighbours(others.join(wives, ["iso3", "year"], maintain_order="left"))
    if pairs.is_empty():
        return None
    return float(
        np.median(
            _logit(pairs["prevalence_any"].to_numpy()) - _logit(pairs["prevalence_any_right"].to_numpy())
        )
    )


def use_and_need(country: Country) -> UseAndNeed:
    """Return the country's series. Without its own model series or surveys, it borrows its neighbours'."""
    model = country.own_or_borrowed(country.sources.prevalence, "prevalence", "year")
    own_series = "prevalence" not in country.borrowed
    years, using = model["year"].to_numpy(), model["prevalence_any"].to_numpy()
    wives, others = (national_surveys(country.own(country.sources.surveys), status) for status in (1, 0))
    use, spread = _use(_logit(np.interp(YEARS, years, using)), wives, own_series)
    known = wives["year"].to_numpy().max(initial=years[-1]) >= YEARS
    use = _projected(YEARS[known], use[known])
    usual_need = _logit(np.interp(YEARS, years, model["unmet_any"].to_numpy() / (1 - using)))

    use_outside = need_outside = None
    if (offset := _unmarried_offset(country)) is not None:
        if others.is_empty():
            country.borrowed.append("use outside unions")
        use_outside = _use(_logit(use) + offset, others, own_series=False)[0]
        if others["unmet"].count():
            need_outside = _need(np.full(len(YEARS), logit(0.05)), use_outside, others, own_series=False)
    return UseAndNeed(
        prevalence=use,
        unmet=_need(usual_need, use, wives, own_series),
        prevalence_se=spread,
        prevalence_unmarried=use_outside,
        unmet_unmarried=need_outside,
        newest_survey=int(wives["year"].to_numpy().max()) if len(wives) else None,
        first_unmarried_survey=others["year"].to_numpy().min(initial=np.inf),
    )
