"""Predict twenty years of TFR that the fit never saw, beside three baselines. See docs/validation.md.

    python calibration/backtest.py DATA [UNTIL] [--development] [--baselines]

DATA is a folder as in docs/refitting.md. The countries are those whose TFR was above 3 in the five years to
UNTIL (1999). In order of ISO code, every other one was used to develop the recipe and to set the baselines.
The rest are reported apart. It takes about five minutes on two cores, and draws docs/backtest.png.
With --baselines nothing is fitted, and it takes seconds.
"""

import multiprocessing
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
import polars as pl

import fertsim
from fertsim.commands.countries.country import Country, by_year_and_age
from fertsim.commands.countries.layout import GROUPS
from fertsim.commands.countries.recipe import fit_one, unfitted_scenario
from fertsim.commands.countries.sources import Sources, read_sources
from fertsim.commands.countries.use_and_need import use_and_need
from fertsim.output.report.chart import Chart, styled

# Use-effectiveness, assumed near Bongaarts' (1978).
EFFECTIVENESS = {"sterilization": 1, "vasectomy": 1, "implant": 1, "injectable": 1, "iud": 0.96, "pill": 0.92}
EFFECTIVENESS |= {"condom": 0.81, "other_modern": 0.81}
TRADITIONAL = 0.7
TREND_YEARS = 3  # the best of 3, 5, 10, 15 and 20 on the development half
LOWEST_TFR = 1.85
BASELINES = ("trend", "Bongaarts", "average")
sources_in = cache(read_sources)


def observed(sources: Sources, iso3: str, years: range) -> np.ndarray:
    """Births a woman, by year and age group."""
    return (
        by_year_and_age(sources.asfr.filter(pl.col("year").is_in(years), iso3=iso3), "asfr", GROUPS)[1] / 200
    )


def trend(past: np.ndarray, ahead: int, years: int = TREND_YEARS) -> np.ndarray:
    """The last years' rate of change goes on. It never rises, and it stops at the UN's old floor."""
    slope, level = np.polyfit(np.arange(1 - years, 1), np.log(past[-years:].sum(1)), 1)
    return np.maximum(np.exp(level + min(slope, 0) * np.arange(1, ahead + 1)), LOWEST_TFR)


def bongaarts(past: np.ndarray, scenario: fertsim.Scenario, until: int, ahead: int) -> np.ndarray:
    """As in Spectrum's FamPlan: the last TFR moves with the indices of marriage and of contraception."""

    def wives(year: int) -> np.ndarray:
        return np.array([scenario.get(f"marriage.in_union.{age}", year) for age in GROUPS])

    # Marital rates weight the ages. At 15-19 it is three quarters of that at 20-24, as Bongaarts advises.
    marital = past[-1] / wives(until)
    marital[0] = 0.75 * marital[1]

    def index(year: int) -> float:
        mix = scenario.get("contraception.methods", year)
        effectiveness = sum(share * EFFECTIVENESS.get(name, TRADITIONAL) for name, share in mix.items())
        return (
            marital
            @ wives(year)
            * (1 - 1.08 * effectiveness * scenario.get("contraception.prevalence", year))
        )

    indices = np.array([index(year) for year in range(until, until + ahead + 1)])
    return np.maximum(past[-1].sum() * indices[1:] / indices[0], LOWEST_TFR)


def baselines(sources: Sources, iso3: str, until: int, ahead: int) -> list[np.ndarray]:
    """The predictions that BASELINES names. They need only inputs that no fit moves."""
    country = Country(sources, iso3, until)
    scenario = unfitted_scenario(country, use_and_need(country))
    past = observed(sources, iso3, range(until - 19, until + 1))
    by_trend = trend(past, ahead)
    by_indices = bongaarts(past, scenario, until, ahead)
    return [by_trend, by_indices, (by_trend + by_indices) / 2]


def ours(sources: Sources, iso3: str, until: int, ahead: int) -> np.ndarray:
    scenario = fit_one(sources, iso3, until, seed=1, threads=1).scenario
    years = scenario.updated({"time": {"start": until + 1, "end": until + 1 + ahead, "step": 1}})
    return fertsim.simulate(years, seed=2, threads=1).summary["tfr"].to_numpy()


def errors(data: str, until: int, iso3: str, fitting: bool = True) -> np.ndarray:
    """By method and year, the prediction less the UN's estimate. Ours comes first, if `fitting`."""
    known, ahead = sources_in(data, until), min(20, 2023 - until)
    predictions = baselines(known, iso3, until, ahead)
    if fitting:
        predictions.insert(0, ours(known, iso3, until, ahead))
    future = observed(sources_in(data), iso3, range(until + 1, until + 1 + ahead))
    return np.array(predictions) - future.sum(1)


def high_fertility(sources: Sources, until: int) -> list[str]:
    recent = (
        sources.asfr.filter(pl.col("year").is_between(until - 4, until))
        .group_by("iso3")
        .agg(tfr=pl.col("asfr").sum() / 1000)
    )
    with_series = recent.filter(pl.col("tfr") > 3, pl.col("iso3").is_in(set(sources.prevalence["iso3"])))
    return sorted(set(with_series["iso3"]) & set(sources.locations.filter(under_90k=0)["iso3"]))


def draw(found: np.ndarray, until: int) -> None:
    """Draws each method's error by year, for the countries that were held out."""
    with styled():
        chart = Chart(1, 3.4, 1)
        (panel,) = chart.panels
        years = until + 1 + np.arange(found.shape[2])
        for method, each in zip(("fertsim", *BASELINES), found[1::2].transpose(1, 0, 2), strict=True):
            panel.plot(
                years, np.sqrt((each**2).mean(0)), label=method, linewidth=2.5 if method == "fertsim" else 1
            )
        panel.set(
            title="Error in the TFR, root mean square over the held-out half", xticks=years[::5], ylim=0
        )
        panel.legend()
        chart.savefig(Path(__file__).parents[1] / "docs" / "backtest.png", dpi=90)


def study(data: str, until: int, development_only: bool, fitting: bool = True) -> None:
    countries = high_fertility(sources_in(data), until)[:: 2 if development_only else 1]
    with multiprocessing.get_context("spawn").Pool() as pool:
        found = np.array(pool.map(partial(errors, data, until, fitting=fitting), countries, chunksize=1))
    for iso3, each in zip(countries, found, strict=True):
        print(iso3, *(f"{error:+.2f}" for error in each.mean(1)))
    if fitting and not development_only and until == 1999:
        draw(found, until)
    methods = ("fertsim", *BASELINES) if fitting else BASELINES
    halves = {"Development": found[::2], "Held out": found[1::2], "All": found}
    for name, part in ({"Development": found} if development_only else halves).items():
        print(f"\n{name}: {len(part)} countries. Each one's root mean square error over the years.")
        for method, each in zip(methods, part.transpose(1, 0, 2), strict=True):
            rmse = np.sqrt((each**2).mean(1))
            print(
                f"{method:10} median {np.median(rmse):.3f}, mean {rmse.mean():.3f}, bias {each.mean():+.3f}"
            )


if __name__ == "__main__":
    folder, *rest = (each for each in sys.argv[1:] if each not in ("--development", "--baselines"))
    study(folder, int(rest[0]) if rest else 1999, "--development" in sys.argv, "--baselines" not in sys.argv)
