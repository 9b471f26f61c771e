"""A scenario's fertility carried into a population."""

from typing import Any

import numpy as np
import polars as pl

from fertsim.errors import InputError
from fertsim.options import (
    DEFAULT_SEED,
    Count,
    PathLike,
    PopulationLike,
    Progress,
    TablesLike,
    checked_seed,
    checked_threads,
    checked_women,
)
from fertsim.projection.choosing import Reading
from fertsim.projection.demography import Demography, has_modern, period_mean, read_demography
from fertsim.projection.inputs import read_fertility
from fertsim.projection.leslie import Period, dependency
from fertsim.projection.model_tables import SEX_GAP
from fertsim.projection.stable import stable
from fertsim.results.provenance import replayable
from fertsim.results.rates import ratio
from fertsim.results.stored import Stored
from fertsim.results.tables import frame
from fertsim.scenario.advice import advice
from fertsim.scenario.loading import ScenarioLike, load
from fertsim.scenario.population import SEXES
from fertsim.scenario.scenario import Scenario, resolved
from fertsim.simulation import default_women, tally


class Projection(Stored):
    """Has the frames totals, summary, population and asfr. With births: stable, stable_ages and roots."""

    totals: pl.DataFrame
    summary: pl.DataFrame
    population: pl.DataFrame
    asfr: pl.DataFrame
    stable: pl.DataFrame
    stable_ages: pl.DataFrame
    roots: pl.DataFrame

    _kind = "projection"
    _names = ("totals", "summary", "population", "asfr", "stable", "stable_ages", "roots")


def _stable_tables(years: list[int], people: np.ndarray, periods: list[Period]) -> dict[str, pl.DataFrame]:
    parts: dict[str, list[pl.DataFrame]] = {}
    for year, start, period in zip(years, people, periods, strict=False):
        if found := stable(start, period):
            turns = np.abs(np.angle(found.roots))
            tables = {
                "stable": found.measures,
                "stable_ages": {
                    "age": 5 * np.arange(len(found.ages)),
                    "share": found.ages,
                    "reproductive_value": found.values,
                },
                "roots": {
                    "real": found.roots.real,
                    "imaginary": found.roots.imag,
                    "modulus": np.abs(found.roots),
                    "wave_years": ratio(np.full(len(turns), 10 * np.pi), turns),
                },
            }
            for name, columns in tables.items():
                parts.setdefault(name, []).append(frame({"period": year, **columns}))  # type: ignore[dict-item]
    return {name: pl.concat(frames) for name, frames in parts.items()}


def _maternal_deaths(
    scenario: Scenario | None, years: list[int], births: np.ndarray
) -> dict[str, np.ndarray]:
    """They are among the life table's deaths, and not added to them."""
    if scenario is None or not has_modern(scenario, "health.maternal_mortality"):
        return {}
    risks = np.array([period_mean(scenario, "health.maternal_mortality", year) for year in years])
    return {"maternal_deaths": births * risks / 100_000}


def _tables(
    scenario: Scenario | None, demography: Demography, periods: list[Period]
) -> dict[str, pl.DataFrame]:
    people, births, deaths = demography.run(periods)
    years, dates = np.array(demography.years), np.array([*demography.years, demography.years[-1] + 5])
    totals, by_age = people.sum((1, 2)), people.sum(1)
    lived, asfr = 5 * (totals[:-1] + totals[1:]) / 2, np.array([period.asfr for period in periods])
    tables = {
        "totals": {
            "year": dates,
            "population": totals,
            **{sex: people[:, row].sum(1) for row, sex in enumerate(SEXES)},
            "share_under_15": by_age[:, :3].sum(1) / totals,
            "share_65_and_over": by_age[:, 13:].sum(1) / totals,
            "dependency_ratio": dependency(by_age),
        },
        "summary": {
            "period": years,
            "population_start": totals[:-1],
            "population_end": totals[1:],
            "births": births,
            "deaths": deaths,
            "migrants": np.array([period.migrants.sum() for period in periods]),
            "crude_birth_rate": 1000 * births / lived,
            "crude_death_rate": 1000 * deaths / lived,
            "growth_rate": np.diff(np.log(totals)) / 5,
            "tfr": 5 * asfr[:, -7:].sum(1),
            "life_expectancy": np.array([period.lived.sum() / 2 for period in periods]),
            **_maternal_deaths(scenario, demography.years, births),
        },
        "population": {
            "year": dates[:, None, None],
            "sex": np.array(SEXES)[:, None],
            "age": 5 * np.arange(people.shape[2]),
            "population": people,
        },
        "asfr": {
            "period": years[:, None],
            "age": np.arange(10, 50, 5)[-asfr.shape[1] :],
            "rate_per_1000": 1000 * asfr,
        },
    }
    return {name: frame(columns) for name, columns in tables.items()} | _stable_tables(
        demography.years, people, periods
    )


def _no_effect(reason: str, **options: object) -> list[str]:
    """A note on those of the options that were given."""
    names = [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]
    return [f"{' and '.join(names)} has no effect: {reason}."] if names else []


@replayable()
def project(
    scenario: ScenarioLike | None = None,
    *,
    population: PopulationLike | None = None,
    life_table: TablesLike | None = None,
    migration: TablesLike | None = None,
    fertility: TablesLike | None = None,
    start: int | None = None,
    end: int | None = None,
    country: str | int | None = None,
    variant: str | None = None,
    sex_gap: float | None = None,
    women: Count | None = None,
    seed: int | None = None,
    threads: int | None = None,
    out: PathLike | None = None,
    format: str = "arrow",
    force: bool = False,
    progress: Progress | None = None,
) -> Projection:
    """Project a population in five-year steps, under a scenario's fertility and life expectancy.

    Parameters
    ----------
    scenario : name, path, dict or Scenario, optional
        It is not needed with `fertility` and `life_table`.
    population, life_table, migration, fertility : path, frame or a list of them, optional
        Tables by age, each in place of what the scenario would give: see docs/projection.md.
        `population` may also name a country.
    start, end : int, optional
        By default the population's year, and the scenario's end or 50 years on.
    country, variant : str, optional
        Which to take from tables that hold several.
    sex_gap : float, optional
        Women's life expectancy less men's. By default the scenario's `health.sex_gap`, or 3 years.
    women, seed : int, optional
        As for `simulate`.
    threads : int, optional
        All cores by default. It never changes the result.
    out : path, optional
        A folder to write the result to.
    format : {"arrow", "parquet", "csv", "xlsx"}
        Of the tables written.
    force : bool
        Replace an earlier result in `out`.
    progress : function, optional
        Called with the work done and the work in all.

    Returns
    -------
    Projection
        The population by age and sex, its vital rates, and where they would lead.

    Examples
    --------
    >>> fertsim.project("pakistan", end=1980, women=1000).totals["year"].to_list()
    [1970, 1975, 1980]
    """
    loaded = None if scenario is None else load(scenario)
    if loaded is None and fertility is None:
        raise InputError("There is no fertility to project with. Give a scenario, or --fertility FILE.")
    idle = []
    if fertility is not None:
        idle += _no_effect("with --fertility, nothing is simulated", women=women, seed=seed, threads=threads)
    if fertility is not None and loaded:
        idle.append("The scenario's own fertility has no effect: --fertility replaces it.")
    if life_table is not None:
        idle += _no_effect("the life table gives the mortality of both sexes", sex_gap=sex_gap)
    women = checked_women(default_women(loaded) if women is None else women)
    seed, threads = checked_seed(DEFAULT_SEED if seed is None else seed), checked_threads(threads)
    if sex_gap is None and not has_modern(loaded, "health.sex_gap"):
        sex_gap = SEX_GAP
    reading = Reading(None if country is None else str(country), variant)
    demography = read_demography(loaded, population, life_table, migration, start, end, sex_gap, reading)
    asfr = None if fertility is None else read_fertility(fertility, demography.years, reading)
    reading.finish()
    with Projection._opening(out, format, force) as output:
        record: dict[str, Any] = {
            "name": loaded.name if loaded else "Own rates",
            "sex_gap": sex_gap,
            "warnings": demography.notes
            + reading.notes
            + idle
            + (advice(demography.spanned(loaded)) if loaded else []),
        }
        record |= {key: value for key, value in (("country", reading.country), ("variant", variant)) if value}
        if asfr is None:
            assert loaded is not None
            rates = tally(demography.spanned(loaded), women, seed, threads, progress=progress)
            asfr = demography.asfr(rates)
            record["warnings"] += rates.notes
            record |= {"seed": seed, "women": women, "scenario": resolved(demography.spanned(loaded))}
        periods = demography.periods(loaded, asfr)
        record["warnings"] += demography.unmet(loaded, periods)
        return Projection(record, _tables(loaded, demography, periods))._save(output)
