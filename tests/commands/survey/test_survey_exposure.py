"""What a survey shows of inactivity, of the wait to conception and of the past."""

import io
import tomllib

import polars as pl
import pytest

import fertsim
from calendars import by_hand
from modern_support import SPELLS, over, static
from support import near

TRUTH = static(SPELLS)


@pytest.fixture(scope="module")
def women():
    return fertsim.export_survey(TRUTH, women=30_000)


def inputs(frame):
    survey = fertsim.analyse_survey(frame, rules="modern")
    free = tomllib.loads(survey.record["starter_files"]["fit.toml"])["fit"]
    return survey.scenario, dict(survey.inputs.select("input", "status").rows()), free


def test_inactivity_comes_back_from_recent_sex(women):
    scenario, status, free = inputs(women)
    # Standard errors for groups of about 3,000 wives or 1,000 other women, and for all 30,000.
    for age in 22, 32, 42:
        near(scenario.get(f"exposure.inactive.{age}"), TRUTH.get(f"exposure.inactive.{age}"), 0.009)
        near(scenario.get(f"exposure.inactive_unmarried.{age}"), 0.6, 0.02)
    near(scenario.get("motivation.want_none"), 0.05, 0.0013)
    near(scenario.get("motivation.desired_children"), TRUTH.get("motivation.desired_children"), 0.01)
    assert status["exposure.inactive"] == "estimated" and "exposure.inactive" not in free
    assert "exposure.inactive_starts" in free


def test_either_question_on_recent_sex_will_do_and_so_will_its_labels(women):
    women = women.head(5000)
    labels = {
        0: "Never had sex",
        1: "Active in last 4 weeks",
        3: "Not active in last 4 weeks - not postpartum abstinence",
    }
    labelled = women.drop("v528").with_columns(pl.col("v536").replace_strict(labels))
    whole = inputs(women)[0]
    for frame in women.drop("v528"), women.drop("v536"), labelled:
        for key in "exposure.inactive", "exposure.inactive_unmarried":
            assert inputs(frame)[0].get(key) == whole.get(key)


def test_women_who_abstain_after_a_birth_are_not_taken_for_inactive(women):
    women = women.head(5000)
    after_birth = pl.col("v405") == 1
    abstaining = women.with_columns(
        v528=pl.when(after_birth).then(31).otherwise("v528"),
        v536=pl.when(after_birth).then(2).otherwise("v536"),
    )
    assert inputs(abstaining)[0].get("exposure.inactive") == inputs(women)[0].get("exposure.inactive")


def test_an_absent_husband_counts_with_recent_sex_or_alone(women):
    women = women.head(5000)
    away = pl.when(pl.col("v502") == 1).then(1 + (pl.int_range(pl.len()) % 4 == 0))
    usual, both = (
        inputs(each)[0].get("exposure.inactive.42") for each in (women, women.with_columns(v504=away))
    )
    near(both - usual, (1 - usual) / 8, 0.012)  # a quarter of the active, who count half
    scenario, status, free = inputs(women.with_columns(v504=away).drop("v528", "v536"))
    assert status["exposure.inactive"] == "assumed" and free["exposure.inactive"]["prior"][0] == scenario.get(
        "exposure.inactive"
    )
    assert scenario.get("exposure.inactive") > inputs(women.drop("v528", "v536"))[0].get("exposure.inactive")


def test_without_those_questions_inactivity_is_fitted(women):
    _, _, free = inputs(women.head(5000).drop("v528", "v536"))
    assert {"exposure.inactive", "exposure.inactive_unmarried"} <= set(free)
    assert "exposure.inactive_starts" not in free


def test_the_export_has_stops_for_infrequent_sex(women):
    reasons = fertsim.analyse_survey(women.head(5000)).discontinuation_reasons.filter(method="all")
    assert 0.1 < reasons.filter(reason="infrequent_sex")["share"].item() < 0.4


def test_the_wait_to_conception_by_hand():
    def stopped(ago, wait=None, reason="2"):
        """She last used the pill so many months ago, and the first month of a pregnancy is `wait` later."""
        since = "0" * ago if wait is None else ("0" * 60 + "B" + "P" * 8 + "0" * (wait - 1))[-ago:]
        return since + "111", " " * ago + reason

    calendars = [
        *(stopped(30, 1), stopped(30, 3), stopped(30, 4), stopped(30, 12), stopped(30, 13)),
        stopped(8),  # followed for five months
        stopped(8, 6),  # so too, since her pregnancy began in the latest three
        stopped(30, 1, reason="4"),
    ]
    (row,) = fertsim.analyse_survey(by_hand(*calendars)).wait_to_conception.to_dicts()
    assert row["unweighted_stops"] == 7
    assert [row[f"within_{months}"] for months in (3, 6, 12)] == pytest.approx([2 / 7, 3 / 7, 1 - 4 / 7 / 2])


def test_a_wait_that_nobody_was_followed_through_is_null():
    row = fertsim.analyse_survey(by_hand(("00000000111", "        2"))).wait_to_conception.row(0, named=True)
    assert (row["within_3"], row["within_6"], row["within_12"]) == (0, None, None)


def test_steady_fertility_gets_no_past(women):
    assert inputs(women)[0].periods == ()


@pytest.fixture(scope="module")
def falling():
    paths = {
        "contraception.prevalence.by_year": {2000: 0.08, 2015: 0.4},
        "contraception.prevalence_unmarried.by_year": {2000: 0.02, 2015: 0.12},
    }
    return fertsim.export_survey(over(2015, 2021, SPELLS | paths), women=20_000)


def test_falling_fertility_gets_a_past_with_its_rates_as_targets(falling):
    survey = fertsim.analyse_survey(falling, rules="modern")
    assert survey.scenario.periods == (2016,)
    targets = pl.read_csv(io.StringIO(survey.record["starter_files"]["targets.csv"]), infer_schema=False)
    earlier = fertsim.analyse_survey(falling, months=60, before=120).asfr["rate_per_1000"][:4]
    assert targets.filter(period="2006")["value"].cast(float).to_list() == pytest.approx(
        earlier.to_list(), abs=1e-3
    )
    assert fertsim.analyse_survey(falling, rules="modern", before=60).scenario.periods == ()


@pytest.mark.slow
def test_the_fit_finds_that_past(falling, tmp_path):
    fertsim.analyse_survey(falling, rules="modern", out=tmp_path)
    fit = fertsim.calibrate(tmp_path / "fit.toml")
    near(*fit.estimates.filter(parameter="past.use").select("estimate", pl.lit(0.2), "se").row(0), z=2)
    assert fit.checks.filter(measure="children_ever_born")["agrees"].all()
