"""Wives' birth rates, unintended pregnancies and waits to conceive, as targets."""

import polars as pl
import pytest

import fertsim
from fertsim.commands.calibrate.survey_view import Sampled
from fertsim.commands.calibrate.targets import Target, simulated
from fertsim.model.simulation import tally
from modern_support import SPELLS, static
from support import near

WOMEN = 20_000
SCENARIO = static(SPELLS | {"ages.weights": {15: 1}})


def measured(scenario, measure, age, end):
    return simulated([Target(measure, None, age, end)], Sampled(tally(scenario, WOMEN, 1, 1))).item()


def test_each_is_what_the_tables_of_a_run_show():
    run = fertsim.simulate(SCENARIO, women=WOMEN, seed=1, histories=True)
    waits, young = (table.row(2, named=True) for table in (run.time_to_pregnancy, run.outcomes))
    for name in "within_3", "within_6", "within_12":
        assert measured(SCENARIO, name, 20, 25) == pytest.approx(waits[name])
    in_union = young["births"] - young["births_outside_union"]
    assert measured(SCENARIO, "marital_asfr", 20, 25) == pytest.approx(
        1000 * in_union / young["married_years"]
    )
    unintended = run.pregnancies.filter(pl.col("motive") != "none", pl.col("end_month") >= 0)
    assert measured(SCENARIO, "unintended_rate", 15, 50) == pytest.approx(1000 * len(unintended) / 35 / WOMEN)


def test_wives_birth_rates_under_inoues_rules_are_those_of_their_histories():
    run = fertsim.simulate("hutterite", women=WOMEN, seed=1, histories=True)
    start, end = (
        pl.col(name).fill_null(999).clip(60, 120) for name in ("marriage_month", "dissolution_month")
    )
    years = run.women.select((end - start).clip(0).sum()).item() / 12
    rate = 1000 * run.asfr.filter(age=20)["births"].item() / years
    # Wives are counted at mid-year, which is half a month from the middle of the year's months.
    assert measured(fertsim.load("hutterite"), "marital_asfr", 20, 25) == pytest.approx(rate, rel=0.015)


def test_waits_and_wives_rates_find_a_known_fecundability():
    truth = static({"contraception.prevalence": 0, "contraception.prevalence_unmarried": None})
    rows = [("within_3", 20, 35, 0.005), ("within_12", 20, 35, 0.005), ("marital_asfr", 25, 30, 3)]
    targets = pl.DataFrame(
        [(name, f"{age}-{end - 1}", measured(truth, name, age, end), se) for name, age, end, se in rows],
        ["measure", "age", "value", "se"],
        orient="row",
    )
    free = {"biology.fecundability_level": [0.2, 3], "health.insusceptible_months": [2, 24]}
    guess = truth.updated({"biology.fecundability_level": 1.3, "health.insusceptible_months": 5})
    spec = {"scenario": guess, "targets": targets, "fit": free, "uncertain": {}, "women": WOMEN}
    fit = fertsim.calibrate(spec)
    for key, estimate, error in fit.estimates.select("parameter", "estimate", "se").rows():
        near(estimate, truth.get(key), error)
        assert error < 0.1 * estimate


@pytest.mark.parametrize(
    ("row", "cure"),
    [
        (("marital_asfr", "", 400), "marital_asfr needs an age"),
        (("marital_asfr", "20", 0.4), "write 250, not 0.25"),
        (("unintended_rate", "", 0.064), "write 64, not 0.064"),
        (("within_3", "", 70), "write 0.21 for 21%"),
    ],
)
def test_a_slip_names_the_cure(row, cure):
    targets = pl.DataFrame([(*row, 1)], ["measure", "age", "value", "se"], orient="row")
    with pytest.raises(fertsim.InputError, match=cure):
        fertsim.calibrate(
            {"scenario": SCENARIO, "targets": targets, "fit": {"exposure.inactive_starts": [0, 1]}}
        )
