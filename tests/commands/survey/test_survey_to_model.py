"""From a survey to a modern scenario that behaves as the women did, and gives the right policy effect."""

import io
import tomllib
from pathlib import Path

import known_truth
import numpy as np
import polars as pl
import pytest

import fertsim
from fertsim.commands.calibrate.birth_orders import BirthOrders
from fertsim.commands.calibrate.survey_view import Sampled, SurveyDesign
from fertsim.commands.calibrate.targets import read_targets, simulated
from fertsim.commands.survey.measures import Measures
from fertsim.model.simulation import tally
from fertsim.surveys.reader import read_sample
from modern_support import SPELLS, static
from support import busy, near

WOMEN = 60_000
TRUTH = {
    "health.insusceptible_months": 9,
    "health.insusceptible_variation": 0.7,
    "motivation.desired_variation": 0.3,
    "motivation.union_first": 0.5,
    "contraception.prevalence_unmarried": 0.2,
    "contraception.discontinuation": {"pill": 0.25, "injectable": 0.45},
    "contraception.failure_rates": {"pill": 0.09},
    "contraception.switching": 0.5,
    "abortion.unintended": 0.2,
    "biology.twins": 0.03,
}


def files(survey):
    return survey.record["starter_files"]


@pytest.fixture(scope="module")
def women():
    return fertsim.export_survey(static(TRUTH), women=WOMEN)


@pytest.fixture(scope="module")
def survey(women):
    return fertsim.analyse_survey(women, rules="modern")


def test_measured_inputs_come_back(survey):
    # Standard errors for 60,000 women: 39,000 wives, 800 births a month, and thousands of episodes a method.
    errors = {
        "marriage.in_union.20": 0.005,
        "exposure.first_sex_age": 0.04,
        "health.life_expectancy": 0.4,
        "health.insusceptible_months": 0.07,
        "health.insusceptible_variation": 0.012,
        "motivation.desired_children": 0.005,
        "motivation.desired_variation": 0.001,
        "contraception.prevalence": 0.003,
        "contraception.prevalence_unmarried": 0.003,
        "contraception.methods.implant": 0.004,
        "contraception.discontinuation.pill": 0.007,
        "contraception.discontinuation.injectable": 0.005,
        "contraception.failure_rates.pill": 0.004,
        "contraception.switching.pill": 0.012,
        "abortion.unintended": 0.005,
        "biology.twins": 0.0005,
    }
    for key, error in errors.items():
        near(survey.scenario.get(key), static(TRUTH).get(key), error)
    assert survey.scenario.get("ages.weights.15") == pytest.approx(560 / 2570, abs=1e-3)


def test_only_what_was_not_measured_is_free(survey):
    spec = tomllib.loads(files(survey)["fit.toml"])
    measured = set(survey.inputs.filter(status="estimated")["input"])
    # Ideal numbers are only the prior of desired ones, because women fit their answers to their families.
    assert measured & set(spec["fit"]) == {"motivation.desired_children"}
    assert "abortion.unintended" in spec["uncertain"]
    targets = set(pl.read_csv(io.StringIO(files(survey)["targets.csv"]))["measure"])
    assert {"asfr", "median_interval", "intervals_under_24", "unmet_need", "prevalence"} <= targets


def assert_measured_alike(scenario, survey, names):
    """The tallies of the true scenario, against the survey's own code on its interviews."""
    design = SurveyDesign(**tomllib.loads(files(survey)["fit.toml"])["survey"])
    histories = BirthOrders.from_histories(scenario, 1, 1) if scenario.rules == "inoue" else None
    sample, z = Sampled(tally(scenario, 400_000, 1, 1), design, histories), []
    for name in names:
        targets = read_targets(pl.read_csv(io.StringIO(files(survey)[name])), scenario, fitted=False)
        for target, model in zip(targets, simulated(targets, sample), strict=True):
            if scenario.rules == "inoue" and (target.measure, target.age) == ("prevalence", 15):
                continue  # counted once a year, which misses some of the use that follows weddings at 15
            assert abs(model - target.value) < 4.5 * target.se, (target, model)
            z.append((model - target.value) / target.se)
    assert len(z) > 30 and np.mean(np.square(z)) < 2


def test_the_model_is_measured_as_the_survey_is(survey):
    assert_measured_alike(static(TRUTH), survey, ["targets.csv", "checks.csv"])


@pytest.mark.slow
def test_and_so_it_is_with_inactive_spells():
    survey = fertsim.analyse_survey(fertsim.export_survey(static(SPELLS), women=WOMEN), rules="modern")
    assert (
        "prevalence_inactive" in files(survey)["targets.csv"]
        and "after_stopping" in files(survey)["targets.csv"]
    )
    assert_measured_alike(static(SPELLS), survey, ["targets.csv", "checks.csv"])


def test_and_so_are_inoues_rules():
    survey = fertsim.analyse_survey(fertsim.export_survey(busy(), women=WOMEN), months=60, before=24)
    assert_measured_alike(busy(), survey, ["targets.csv", "checks.csv"])
    assert not any(
        "cannot describe" in note
        for note in fertsim.analyse_survey(fertsim.export_survey("pakistan")).warnings
    )


def test_a_window_sees_little_of_the_last_ages():
    months = SurveyDesign(women=[1] * 35).exposure(36) / (12 * 36)
    assert months[:2].tolist() == [0, 0] and months[5:-3] == pytest.approx(1)
    assert months[-3:] == pytest.approx(np.array([29.5, 17.5, 5.5]) / 36)


def test_the_default_starter_says_what_inoues_rules_cannot_describe(women):
    (note,) = (each for each in fertsim.analyse_survey(women).warnings if "cannot describe" in each)
    assert (
        "conceived before a union" in note and "of unmarried women use" in note and "--rules modern" in note
    )


def test_under_reported_terminations_leave_abortion_assumed(women):
    hidden = women.head(10_000).with_columns(pl.col("vcal_1").str.replace_all("TPPP0", "00000"))
    inputs = fertsim.analyse_survey(hidden, rules="modern").inputs
    ((status, basis),) = inputs.filter(input="abortion.unintended").select("status", "basis").rows()
    assert status == "assumed" and "under-reported" in basis


@pytest.mark.slow
def test_birth_and_union_dates_are_enough(cli, women):
    women.head(8000).select("v008", "v011", "v509", "^b3_.*$").write_csv("dates.csv")
    assert (
        "policy effects are only a guide" in cli("survey", "dates.csv", "--rules", "modern", "--out", "s")[1]
    )
    assert cli("calibrate", "s/fit.toml")[0] == 0
    fit = fertsim.read("s/fit")
    assert fit.residuals["z"].abs().max() < 2
    ((value, error),) = (
        fit.estimates.filter(parameter="contraception.prevalence").select("estimate", "se").rows()
    )
    near(value, 0.4, error, z=2)


def test_a_fit_that_misses_the_intervals_says_so(cli):
    """Births every 21 months, where a fit to the rates alone keeps Pakistan's long breastfeeding."""
    quick = fertsim.load("pakistan").updated({"health.breastfeeding_months": 0, "marriage.mean_age": 22})
    fertsim.analyse_survey(fertsim.export_survey(quick), out="s")
    rates = pl.read_csv("s/targets.csv").filter(measure="asfr")
    rates.write_csv("rates.csv")
    Path("fit.toml").write_text(
        'scenario = "pakistan"\ntargets = "rates.csv"\nchecks = "s/checks.csv"\nwomen = 20000\n'
        "fit.marriage.mean_age = [16, 26]\nfit.biology.fecundability_level = [0.5, 3]"
    )
    status, printed, _ = cli("calibrate", "fit.toml", "--out", "fit")
    assert status == 0 and "disagrees with what it was not fitted to" in printed
    assert any("median interval" in each for each in fertsim.read("fit").record["disagreements"])
    assert cli("report", "fit")[0] == 0
    assert "Median interval, months: disagrees" in Path("fit/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["expected", "hidden-traditional"])
def test_a_known_policy_effect_is_recovered(kind, tmp_path):
    found, _, effect = known_truth.population(0, kind)
    estimate, low, high = known_truth.estimated_effect(found, 0, tmp_path)
    assert abs(estimate / effect - 1) < 0.1 and low < effect < high
    assert high - low < abs(effect)  # a band that covers by its width alone would pass that


@pytest.mark.slow
def test_the_dhs_model_file_is_matched_in_every_way_at_once(data, tmp_path):
    """The fitted model is interviewed, and both files go through the same code."""
    file = data / "surveys" / "ZZIR62_calendar.csv.gz"
    real = fertsim.analyse_survey(file, rules="modern", out=tmp_path)
    fit = fertsim.calibrate(tmp_path / "fit.toml")
    women = fertsim.export_survey(fit.scenario, women=200_000)
    rates = fertsim.analyse_survey(women).asfr["rate_per_1000"]
    assert ((rates - real.asfr["rate_per_1000"]).abs() / real.asfr["se"]).max() < 2

    def figures(seen):
        by_age = [each for ages in seen.groups for each in seen.prevalence(ages) + seen.in_union(ages)]
        return (
            by_age + seen.unmet("unmet_need", seen.all_ages) + seen.interval_spread() + seen.discontinuation()
        )

    limits = {"prevalence": 0.04, "in_union": 0.03, "unmet_need": 0.03, "median_interval": 3}
    limits |= {"intervals_under_24": 0.03, "discontinuation": 0.02}
    pairs = list(zip(*(figures(Measures(read_sample(each))) for each in (file, women)), strict=True))
    for measure, limit in limits.items():
        gap = max(abs(a.value - b.value) for a, b in pairs if a.measure == measure)
        assert gap < limit, measure
    (median,) = (a.value for a, _ in pairs if a.measure == "median_interval")
    assert median == pytest.approx(36.1, abs=0.1)  # published by The DHS Program
    assert fit.checks.filter(measure="age_at_first_birth")["value"].item() == pytest.approx(19.5, abs=0.05)

    # The limits are half of the gaps that a fit had without inactive spells or a past.
    for measure, age, limit in (
        ("childless", 35, 0.025),
        ("prevalence_unmarried", 25, 0.075),
        ("children_ever_born", 45, 0.6),
    ):
        seen, model = fit.checks.filter(measure=measure, age=age).select("value", "simulated").row(0)
        assert abs(model - seen) < limit, measure
