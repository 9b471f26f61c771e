"""The manual's figures for projection, planning, mortality and precision, to the digits printed.

A figure that it states as a tolerance is asserted at that tolerance beside its subject: Sweden, Egypt,
Nakamura's rows, Panama, the surveys' answers, and Tables 15 and 18.
"""

import tomllib

import backtest
import numpy as np
import polars as pl
import pytest

import fertsim
from fertsim.bundled import bundled
from fertsim.model.kernel.inoue.encode import Encoded
from fertsim.model.kernel.inoue.layout import FACTOR, MONTH
from fertsim.model.schedules.inoue import build
from fertsim.model.schedules.life_tables import survivors
from manual import row, says

DUTCH = tomllib.loads((bundled("scenarios") / "plans/stationary/netherlands.toml").read_text("utf-8"))
# The Dutch study's millions of women. Table 2 goes by horizon, without and with the cap on dependency.
TABLE_2 = np.array([[9.47, 5.90, 3.21], [9.47, 6.30, 3.77]])
TABLE_3 = np.array([3.53, 4.91, 6.52, 4.58, 5.90, 7.38, 5.60, 6.81, 8.14])
EMIGRATION = np.array([4.30, 4.59])


def listed(sizes, between=", "):
    return between.join(f"{size:.2f}" for size in sizes)


def worst(ours, theirs):
    """In per cent, rounded up to a tenth."""
    return np.ceil(1000 * np.abs(ours / theirs - 1).max()) / 10


def dutch(**changes):
    return fertsim.plan_stationary(DUTCH | {"sensitivity": None} | changes).summary.row(0, named=True)


def table_2(**changes):
    sizes = [
        [dutch(horizon=horizon, max_dependency=cap, **changes)["women"] for horizon in (100, 150, 200)]
        for cap in (None, 0.9)
    ]
    return np.array(sizes) / 1e6


def test_dutch_table_3():
    ours = fertsim.plan_stationary("netherlands").sensitivity["women"].to_numpy() / 1e6
    says(f"a factor of {DUTCH['floor']['first'] / 0.95:.3f} on the first fertility floor")
    says(f"nine cells are then within {worst(ours, TABLE_3)}%")


def test_dutch_table_2_and_emigration():
    ours = table_2()
    leaving = np.array([dutch(emigration=0.005, max_dependency=cap)["women"] for cap in (None, 0.9)]) / 1e6
    for theirs, sizes in zip(TABLE_2, ours, strict=True):
        says(row(listed(theirs), listed(sizes)))
    says(row(listed(EMIGRATION, "; "), listed(leaving, "; ")))
    says(f"The other sizes are within {max(worst(ours, TABLE_2), worst(leaving, EMIGRATION))}%")


def test_dutch_table_2_depends_on_the_fitted_factor():
    ours = table_2(floor=DUTCH["floor"] | {"first": 0.95 * 0.93})
    says(f"at 0.93 the worst is {worst(ours, TABLE_2)}% off")


def test_dutch_years_to_two_and_a_half_million():
    says(row("About 220", dutch(horizon=None, size=2.5e6)["years"]))


def test_japan_from_1950_to_2020(figures):
    people, deaths, births, migrants = (
        figures(f"wpp2019_{name}").filter(country="Japan")
        for name in ("population", "mx", "asfr", "net_migration")
    )
    found = fertsim.project(population=people, life_table=deaths, fertility=births, start=1950, end=2020)
    ours = found.totals["population"][-1] / 1e6
    theirs = people.filter(year=2020)["population_thousands"].sum() / 1000
    says(f"{ours:.1f} against {theirs:.1f} million, or {1 - ours / theirs:.1%} low")
    says(f"The UN has {migrants['net_migrants_thousands'].sum() / 1000:.1f} million net migrants")


@pytest.mark.slow
def test_indirect_mortality_under_falling_fertility():
    later = {"marriage.mean_age.by_year": {1975: 16.6, 1995: 24}, "health.life_expectancy": 55}
    scenario, truth = fertsim.load("pakistan-variant-4").updated(later), 1 - survivors(5, 55)
    survey = fertsim.export_survey(scenario, women=400_000, year=1995)
    found = fertsim.estimate_mortality(survey).estimates.filter(pl.col("group").is_between(20, 35))
    for method, label in (("brass", "Brass"), ("surviving_children", "Surviving children")):
        says(row(label, *(f"{q5 / truth - 1:+.1%}" for q5 in found.filter(method=method)["q5"])))
    error = np.sqrt((1 - truth) / truth / found["births"].min())
    says(f"Sampling error is about {error:.0%} or less")


@pytest.mark.slow
def test_the_backtests_baselines(data, tmp_path):
    left_out = ("README.md", "fp_surveys.csv", "maternal_mortality.csv")  # the tables have newer files
    for file in [*(data / "countries").iterdir(), *(data / "evidence").iterdir()]:
        if file.name not in left_out:
            (tmp_path / file.name).symlink_to(file)
    folder = str(tmp_path)
    countries = backtest.high_fertility(backtest.sources_in(folder), 1999)
    errors = np.array([backtest.errors(folder, 1999, iso3, fitting=False) for iso3 in countries])
    labels = ("rate of decline goes on", "as in Spectrum's FamPlan", "The average of those two predictions")
    for label, rmse in zip(labels, np.sqrt((errors**2).mean(2)).T, strict=True):
        cells = (f"{np.median(part):.3f}; {part.mean():.3f}" for part in (rmse[::2], rmse[1::2], rmse))
        says(f"{label} {row(*cells)}")


def test_zzbr62(data):
    found = fertsim.estimate_mortality(data / "surveys" / "ZZBR62.csv")
    direct = found.direct.sort("date").to_dicts()
    groups = found.estimates.filter(pl.col("group") >= 20, method="surviving_children").to_dicts()
    nearest = [min(groups, key=lambda group: abs(group["date"] - each["date"])) for each in direct]
    says(row(*(f"About {each['date']:.0f}" for each in direct)))
    says(row(*(f"{1000 * each['q5']:.0f} ({1000 * each['se']:.0f})" for each in direct)))
    says(row(*(f"{1000 * each['q5']:.0f} ({each['date']:.1f})" for each in nearest)))
    says("women aged {}, {} and {}".format(*(f"{each['group']}-{each['group'] + 4}" for each in nearest)))


@pytest.mark.parametrize("name", ["hutterite", "pakistan"])
def test_the_precision_of_fixed_point_inputs(name):
    (exact,) = build(fertsim.load(name))
    (cohort,) = Encoded([exact], 1)
    inputs, period = cohort.inputs[0], cohort.inputs[0]["period"][0]
    gaps = inputs["peak"].astype(float).mean() * (inputs["shape"] & 0xFFFF) / FACTOR**2 - exact.fecundability
    lives = cohort.lives[period["life_table"], : period["dying"]]
    dead = np.cumsum(np.bincount(lives, minlength=420)) / 65536
    assert np.abs(gaps).max() < 1e-5 and np.abs(np.cumsum(gaps)).max() < 1e-5
    assert dead == pytest.approx(exact.periods[0].child_deaths, abs=2e-5)
    assert inputs["lactation"] / MONTH == pytest.approx(exact.breastfeeding / 2, abs=1 / 256)
    for words in ("conception are within 1e-5", "survival is within 2e-5", "within 1/256 of a month"):
        says(words)
