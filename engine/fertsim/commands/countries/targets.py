"""Builds the targets to which a country is fitted, and the checks that it is only compared with.

Each is a row of measure, period, age, value and standard error. Except for those of abortion and unintended
pregnancy, the standard errors are our own judgement of how closely the fit should follow each source.

Some wives are always between two methods, or pregnant after a failure, and no policy can reach them. So where
unmet need is very low, its target is raised to leave a policy room.
"""

from typing import Any

import numpy as np
import polars as pl

from fertsim.commands.countries.country import Country, by_year_and_age
from fertsim.commands.countries.layout import GROUPS
from fertsim.commands.countries.use_and_need import YEARS, UseAndNeed, national_surveys
from fertsim.model.rates.modern.rates import ModernRates
from fertsim.model.scenario.scenario import Scenario
from fertsim.model.simulation import tally

Row = tuple[str, int, str, float, float]
_COLUMNS = ["measure", "period", "age", "value", "se"]
# Sedgh and others' regions, where they are not the UN's subregions.
_ABORTION_REGIONS = {
    "Southern Asia": "South and Central Asia",
    "Central Asia": "South and Central Asia",
    "South-Eastern Asia": "Southeastern Asia",
    "Northern America": "North America",
}
RECENT_SURVEYS = 2010
_POLICY_YEARS = 2015
_PROJECTED = 2030  # from this period, the UN's rates are followed less closely
_TREND_YEARS, _TREND_ERROR, _LOWEST_BY_TREND = 3, 0.18, 1.85
_ROOM = 0.55  # the share of unmet need that a programme must be able to meet
_WIDTH_OF_80 = 2.563  # of an 80% interval, in standard errors


def period_means(years: np.ndarray, values: np.ndarray, periods: tuple[int, ...]) -> dict[int, np.ndarray]:
    """Return the mean of a yearly series in each five-year period that it covers whole."""
    inside = {period: (years >= period) & (years < period + 5) for period in periods}
    return {period: values[rows].mean(0) for period, rows in inside.items() if rows.sum() == 5}


def birth_rates(country: Country, periods: tuple[int, ...]) -> dict[int, np.ndarray]:
    """Return the births per 1,000 women, by period and age group."""
    return period_means(
        *by_year_and_age(country.known(country.own(country.sources.asfr)), "asfr", GROUPS), periods
    )


def _fertility(country: Country, periods: tuple[int, ...]) -> list[Row]:
    """Return the targets for birth rates by age, and for the TFR."""
    rows: list[Row] = []
    for period, rates in birth_rates(country, periods).items():
        projected = 2 if period >= _PROJECTED else 1
        # A rate under 1 at these ages would be taken for one in the wrong unit.
        rows += [
            ("asfr", period, str(age), max(rate, 1), projected * (2.5 + 0.015 * rate))
            for age, rate in zip(GROUPS, rates, strict=True)
        ]
        rows.append(("tfr", period, "", rates.sum() / 200, projected * (0.02 + rates.sum() / 200 * 0.004)))
    return rows


def _own_trend(country: Country, periods: tuple[int, ...]) -> list[Row]:
    """Return loose targets for the TFR after `until`, in which the last years' rate of decline goes on.

    They give that trend about a third of the say, against the later unions and contraception.
    """
    if country.until is None:
        return []
    years, rates = by_year_and_age(country.known(country.own(country.sources.asfr)), "asfr", GROUPS)
    tfr = rates[-_TREND_YEARS:].sum(1) / 200
    slope, level = np.polyfit(years[-_TREND_YEARS:] - years[-1], np.log(tfr), 1)
    later = {period: np.exp(level + min(slope, 0) * (period + 2 - years[-1])) for period in periods}
    floor = min(tfr[-1], _LOWEST_BY_TREND)
    return [
        ("tfr", period, "", max(each, floor), _TREND_ERROR * max(each, floor))
        for period, each in later.items()
        if period > country.until
    ]


def _unmet_error(country: Country, period: int) -> float:
    """Return the standard error that is given to one period's unmet need."""
    if "prevalence" in country.borrowed:
        return 0.06
    if country.until is not None:
        # Without birth rates it would steer the fit alone, and the series is itself a model's.
        return 0.03 if period > country.until else 0.02
    # In the years that policies act on, it decides how far use can rise.
    return 0.008 if period >= _POLICY_YEARS else 0.02


def _least_need(scenario: Scenario) -> np.ndarray:
    """Return the unmet need that is left in each period when every wife who can takes a method at once.

    Such women are between two methods, or pregnant after a failure.
    """
    rates = tally(scenario.updated({"contraception.prevalence": 1}), 512, 0, 1)
    assert isinstance(rates, ModernRates)
    return rates.unmet_need().sum(1)


def _need(country: Country, series: UseAndNeed, scenario: Scenario) -> list[Row]:
    """Return the targets for unmet need and for prevalence.

    Where unmet need is low, its target is raised until prevalence has room to rise.
    """
    rows: list[Row] = []
    needs = period_means(YEARS, series.unmet, scenario.periods)
    for (period, need), least in zip(needs.items(), _least_need(scenario), strict=True):
        room = _ROOM * need + 0.005 if period >= _POLICY_YEARS else 0.015
        rows.append(
            (
                "unmet_need",
                period,
                "",
                round(float(max(need, least + room)), 4),
                _unmet_error(country, period),
            )
        )
        # Prevalence is an input, but it is only met if the fit leaves enough women with a motive.
        asked = np.mean(
            [scenario.get("contraception.prevalence", year) for year in range(period, period + 5)]
        )
        rows.append(("prevalence", period, "", float(asked), 0.004))
    return rows


def _period_of(year: float, periods: tuple[int, ...]) -> int:
    return max((period for period in periods if period <= year), default=periods[0])


def use_by_age(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the prevalence among women in a union, by `iso3`, `year` of the survey and `age`."""
    usual = pl.col("ages") == pl.format("{}-{}", "age", pl.col("age") + 4)
    return (
        national_surveys(rows)
        .filter(usual)
        .group_by("iso3", "year", "age")
        .agg(pl.col("prevalence_any").mean())
        .sort("iso3", "year", "age")
    )


def _use(country: Country, scenario: Scenario) -> list[Row]:
    """Return targets for use by age: the latest surveys' pattern, scaled to the scenario's prevalence."""
    surveys = use_by_age(country.sources.surveys_by_age).filter(pl.len().over("iso3", "year") >= 4)
    own = country.own(surveys)
    error = 0.025
    if own.is_empty():
        own = country.neighbours(surveys)
        error = 0.06
    if own.is_empty():
        return []
    latest = own.filter(
        pl.col("year") >= pl.min_horizontal(pl.col("year").max().over("iso3") - 5, RECENT_SURVEYS)
    )
    pattern = latest.group_by("age").agg(pl.col("prevalence_any").mean()).sort("age")
    year = round(float(latest["year"].to_numpy().mean()))
    period = _period_of(year, scenario.periods)
    (ages, shares) = pattern.to_numpy().T
    wives = [
        scenario.get(f"ages.weights.{age:g}", year) * scenario.get(f"marriage.in_union.{age:g}", year)
        for age in ages
    ]
    level = scenario.get("contraception.prevalence", period + 2) / max(
        np.average(shares, weights=wives), 1e-3
    )
    return [
        ("prevalence", period, f"{age:g}", min(share * level, 1), error)
        for age, share in zip(ages, shares, strict=True)
    ]


def _outside_unions(series: UseAndNeed, periods: tuple[int, ...]) -> list[Row]:
    """Return the targets for use and unmet need outside unions. They are loose before the first survey."""
    rows: list[Row] = []
    for measure, shares in (
        ("prevalence_unmarried", series.prevalence_unmarried),
        ("unmet_unmarried", series.unmet_unmarried),
    ):
        for period, share in {} if shares is None else period_means(YEARS, shares, periods).items():
            if period + 5 > series.first_unmarried_survey:
                rows.append(
                    (
                        measure,
                        period,
                        "",
                        float(share),
                        0.01 + (0.08 if measure.startswith("prev") else 0.3) * share,
                    )
                )
            elif measure == "prevalence_unmarried":
                rows.append((measure, period, "", float(share), 0.02 + 0.3 * share))
    return rows


def pregnancy_rates(country: Country) -> dict[str, Any] | None:
    """Return the latest rates of abortion and unintended pregnancy, with their 80% intervals.

    A country that has none takes its neighbours' medians, and an interval that is twice as wide.
    """
    table = (
        country.known(country.sources.pregnancies)
        .sort("year")
        .unique("iso3", keep="last", maintain_order=True)
    )
    if len(own := country.own(table)):
        return own.row(0, named=True)
    if (rows := country.neighbours(table, fewest=5)).is_empty():
        return None
    if "abortion" not in country.borrowed:
        country.borrowed.append("abortion")
    found = rows.select(pl.selectors.numeric().median()).row(0, named=True)
    wider = {
        name: 2 * value - found[name[:-4]] for name, value in found.items() if name[-4:] in ("_80l", "_80u")
    }
    return found | wider | {"year": round(found["year"])}


def published_error(published: dict[str, Any], name: str) -> float:
    """Return the standard error of one of `pregnancy_rates`. Its bounds are whole numbers."""
    return max((published[f"{name}_80u"] - published[f"{name}_80l"]) / _WIDTH_OF_80, 0.5)


def _regional_abortion(country: Country, periods: tuple[int, ...]) -> dict[int, float]:
    """Return the abortion rates by period of the smallest region that has them."""
    table = country.known(country.sources.abortion).sort("year")
    subregion = country.location["subregion"]
    names = (_ABORTION_REGIONS.get(subregion, subregion), country.location["region"], "World")
    rows = next((each for name in names if len(each := table.filter(region=name))), table.clear())
    return {_period_of(year + 2, periods): rate for year, rate in rows.select("year", "rate_per_1000").rows()}


def _pregnancies(country: Country, periods: tuple[int, ...]) -> list[Row]:
    """Return the targets for abortion and unintended pregnancy. The region gives abortion's earlier trend."""
    regional, published = _regional_abortion(country, periods), pregnancy_rates(country)
    if published is None:  # a country can be far from its region, and the periods all err alike
        spread = 0.1 * len(regional) ** 0.5
        return [("abortion_rate", period, "15-44", rate, spread * rate) for period, rate in regional.items()]
    latest = _period_of(published["year"] + 2, periods)
    # The errors of the birth rates are far below their real ones. So abortion's is cut too, to be heard.
    rows: list[Row] = [
        (name, latest, "", max(published[name], 1), published_error(published, name) * share)
        for name, share in (("abortion_rate", 1 / 6), ("unintended_rate", 1 / 2))
    ]
    if regional and (first := min(regional)) < latest:
        rate = published["abortion_rate"] * regional[first] / regional[max(regional)]
        rows.append(("abortion_rate", first, "", rate, 0.5 * rate))
    return rows


def _by_period(rows: pl.DataFrame, value: pl.Expr, periods: tuple[int, ...]) -> dict[int, float]:
    """Return the mean of a value over the surveys of each period."""
    found: dict[int, list[float]] = {}
    for year, each in rows.select("year", value).drop_nulls().sort("year").rows():
        found.setdefault(_period_of(year, periods), []).append(each)
    return {period: float(np.mean(values)) for period, values in found.items()}


def _preferences(country: Country, periods: tuple[int, ...]) -> list[Row]:
    """Return the targets from DHS surveys for wanted fertility, wanting no more and children ever born."""
    surveys, rates = country.known(country.own(country.sources.preferences)), birth_rates(country, periods)
    # A survey's own TFR can differ from the UN's, so only its wanted share is used.
    wanted = _by_period(surveys, (pl.col("wanted_tfr") / pl.col("tfr")).clip(upper_bound=1), periods)
    rows: list[Row] = [
        ("wanted_tfr", period, "", share * rates[period].sum() / 200, 0.1 + 0.05 * rates[period].sum() / 200)
        for period, share in wanted.items()
        if period in rates
    ]
    for period, share in _by_period(surveys, pl.col("want_no_more"), periods).items():
        rows.append(("want_no_more", period, "", share, 0.04))
    # Before 2000, those women bore children in years that the scenario does not describe.
    for period, born in _by_period(
        surveys.filter(pl.col("year") >= 2000), pl.col("children_ever_born_40_49"), periods
    ).items():
        rows.append(("children_ever_born", period, "40-49", born, 0.1 * born))
    return rows


def _first_births(country: Country, periods: tuple[int, ...]) -> list[Row]:
    """Return the targets for the age at first birth: medians among women, and means of a year's births."""
    dhs, table = (
        country.known(country.own(each)) for each in (country.sources.dhs, country.sources.first_births)
    )
    # Some compilations have the age at first sex in its place.
    apart = (pl.col("median_age_first_birth") - pl.col("median_age_first_sex")).fill_null(1) > 0.5
    medians = _by_period(
        table.filter(statistic="MEDIAN", ages="25-49"), pl.col("age_at_first_birth"), periods
    )
    medians |= _by_period(dhs.filter(apart), pl.col("median_age_first_birth"), periods)
    rows: list[Row] = [("age_at_first_birth", period, "25-49", age, 0.6) for period, age in medians.items()]
    rates = birth_rates(country, periods)
    for period, age in _by_period(
        table.filter(statistic="MEAN"), pl.col("age_at_first_birth"), periods
    ).items():
        # One that is hardly below the mean age at all births cannot be of first births.
        if period in rates and age < np.average(np.arange(17.5, 50, 5), weights=rates[period]) - 0.3:
            rows.append(("mean_age_at_first_birth", period, "", age, 0.6))
    return rows


def _intervals(country: Country, periods: tuple[int, ...]) -> list[Row]:
    """Return the median birth intervals. Each is of the five years before its survey."""
    surveys = country.known(country.own(country.sources.dhs)).with_columns(pl.col("year") - 2)
    medians = _by_period(surveys, pl.col("median_birth_interval_months"), periods)
    return [("median_interval", period, "", months, 0.05 * months) for period, months in medians.items()]


def country_targets(country: Country, series: UseAndNeed, scenario: Scenario) -> pl.DataFrame:
    """Return all of a country's targets."""
    periods = scenario.periods
    rows = _fertility(country, periods) + _need(country, series, scenario) + _use(country, scenario)
    rows += _outside_unions(series, periods) + _pregnancies(country, periods) + _preferences(country, periods)
    rows += _first_births(country, periods) + _intervals(country, periods) + _own_trend(country, periods)
    return pl.DataFrame(rows, _COLUMNS, orient="row")


def country_checks(country: Country, periods: tuple[int, ...]) -> pl.DataFrame:
    """Return the checks: use by age, as recent surveys give it."""
    surveys = use_by_age(country.own(country.sources.surveys_by_age)).filter(pl.col("year") >= RECENT_SURVEYS)
    rows: list[Row] = [
        ("prevalence", period, str(age), share, 0.03)
        for age in GROUPS
        for period, share in _by_period(surveys.filter(age=age), pl.col("prevalence_any"), periods).items()
    ]
    return pl.DataFrame(rows, _COLUMNS, orient="row")
