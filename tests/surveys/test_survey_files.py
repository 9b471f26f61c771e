"""Simulated surveys: a known truth, and the faults that real files have."""

import numpy as np
import polars as pl
import pyreadstat
import pytest

import fertsim
from fertsim import analyse_survey
from support import near, near_share, same_tables

DATES = pl.col("v008", "v011", "^b3_.*$")


@pytest.fixture(scope="module")
def women():
    return fertsim.export_survey("pakistan", women=3000, year=2015)


@pytest.fixture(scope="module")
def clean(women):
    return analyse_survey(women)


def first_mother(women, **values):
    row = pl.int_range(pl.len()) == (women["v201"] > 0).arg_max()
    return women.with_columns(
        **{name: pl.when(row).then(pl.lit(value)).otherwise(name) for name, value in values.items()}
    )


@pytest.mark.slow
def test_rates_and_inputs_come_back(tmp_path):
    truth = {
        "marriage.mean_age": 20,
        "health.abstinence_months": 14,
        "biology.fecundability_level": 0.8,
        "practice.stopping": 0.4,
    }
    scenario = fertsim.load("pakistan").updated(truth | {"health.sterility": "low"})
    fertsim.export_survey(scenario, tmp_path / "s.parquet", women=200_000)
    survey, run = (
        analyse_survey(tmp_path / "s.parquet", out=tmp_path / "s"),
        fertsim.simulate(scenario, women=2e6, seed=5, ages=1),
    )
    # Nobody past 49 is interviewed, so the last three years of age are seen in only part of the window.
    seen = np.minimum((50 - run.asfr["age"].to_numpy() - 0.5) / 3, 1).reshape(7, 5)
    rates = np.average(run.asfr["rate_per_1000"].to_numpy().reshape(7, 5), axis=1, weights=seen)
    for found, true in zip(survey.asfr.to_dicts(), rates, strict=True):
        near(found["rate_per_1000"], true, 1.03 * found["se"])  # the run's own error adds 3%
    # Standard errors for 200,000 women: 30,000 in an age group, 4,000 births a month for current
    # status, and under-5 mortality of 180 ± 1.
    errors = {
        "marriage.mean_age": 0.025,
        "health.breastfeeding_months": 0.03,
        "health.abstinence_months": 0.03,
    }
    errors |= {
        "motivation.desired_children": 0.003,
        "motivation.have_target": 0.0007,
        "health.life_expectancy": 0.15,
    }
    for key, error in errors.items():
        near(survey.scenario.get(key), scenario.get(key), error)
    estimates = fertsim.calibrate(tmp_path / "s" / "fit.toml", women=100_000).estimates
    # That one stands in for Pakistan's failure rates, which the file does not show.
    for row in estimates.filter(pl.col("parameter") != "biology.reference_fecundability").to_dicts():
        near(row["estimate"], scenario.get(row["parameter"]), row["se"])
    spec = {
        "scenario": scenario.updated({"biology.fecundability_level": 1}),
        "targets": tmp_path / "s" / "targets.csv",
    }
    level = fertsim.calibrate(spec | {"fit": {"biology.fecundability_level": [0.3, 2]}}).estimates.row(
        0, named=True
    )
    assert level["se"] < 0.02
    near(level["estimate"], 0.8, level["se"])


def test_a_dynamic_scenario_gives_its_period_rates():
    scenario = fertsim.load("pakistan-variant-4").updated({"time.step": 1})
    found = analyse_survey(
        fertsim.export_survey(scenario, women=60_000, year=1995), years="1990-1992"
    ).summary
    true = fertsim.simulate(
        scenario.updated({"time": {"start": 1990, "end": 1993}}), women=20_000, seed=2
    ).summary
    near(found["tfr"][0], true["tfr"].mean(), np.hypot(found["tfr_se"][0], true["tfr_se"][0]))


@pytest.mark.slow
def test_jackknife_intervals_cover():
    truth = fertsim.simulate("pakistan", women=2e6).summary["tfr"][0]
    samples = fertsim.export_survey("pakistan", women=200_000).select("v005", "v021", DATES).iter_slices(2000)
    rows = [analyse_survey(sample).summary.row(0, named=True) for sample in samples]
    near_share(sum(abs(row["tfr"] - truth) < 1.96 * row["tfr_se"] for row in rows), 100, 0.95)


@pytest.mark.parametrize("ending", ["csv", "csv.gz", "dta", "sav", "parquet", "arrow"])
def test_every_export_format(cli, clean, ending):
    arguments = ["export", "pakistan", f"s.{ending}", "--women", 3000, "--year", 2015]
    assert cli(*arguments)[0] == 0 and cli(*arguments)[0] == 2
    same_tables(clean, analyse_survey(f"s.{ending}"))


def test_another_surveys_names_dates_and_codes(women, clean):
    def as_date(cmc):
        return pl.date(1900 + (pl.col(cmc) - 1) // 12, (pl.col(cmc) - 1) % 12 + 1, 15)

    mothers = women.select(
        HH1="v001", LN="v002", WDOI=as_date("v008"), WB3Y=as_date("v011").dt.year(),
        WB3M=as_date("v011").dt.month(), wmweight=1.0, MSTATUS=pl.col("v502").replace({0: 3}),
    )  # fmt: skip
    births = pl.concat(
        women.select(
            HH1="v001",
            LN="v002",
            BH4=as_date(f"b3_{k:02}"),
            BH5=2 - pl.col(f"b5_{k:02}"),
            BH9=pl.col(f"b7_{k:02}").fill_null(-1),
        )
        for k in range(1, 21)
    ).drop_nulls("BH4")
    columns = {
        "id": ["HH1", "LN"],
        "cluster": "HH1",
        "interview": "WDOI",
        "born": ["WB3Y", "WB3M"],
        "weight": "wmweight",
    }
    columns |= {
        "marital_status": "MSTATUS",
        "child_born": "BH4",
        "child_alive": "BH5",
        "child_death_age": "BH9",
    }
    mapping = {"dates": "iso", "columns": columns, "missing": {"child_death_age": [-1]}}
    mapping["codes"] = {"marital_status": {"3": 0}, "child_alive": {"2": 0}}
    found = analyse_survey(mothers, births=births, mapping=mapping)
    same_tables(clean, found, ["asfr", "parity", "intervals", "mortality"])
    assert found.scenario.get("marriage.mean_age") == clean.scenario.get("marriage.mean_age")


def test_birth_dates_alone_give_rates_and_say_what_is_assumed(women, clean):
    found = analyse_survey(women.select(DATES))
    assert found.asfr["rate_per_1000"].to_list() == pytest.approx(clean.asfr["rate_per_1000"].to_list())
    assert found.inputs.filter(status="estimated")["input"].to_list() == ["marriage.mean_age"]
    assert "unweighted" in found.warnings[0] and "simple random" in found.warnings[1]


@pytest.mark.parametrize(
    "country,shift,calendar",
    [("ET7", -92, None), ("NP7", 681, None), (None, 681, None), (None, -92, "ethiopian")],
)
def test_other_calendars(women, clean, country, shift, calendar):
    shifted = women.with_columns(DATES + shift, v000=pl.lit(country, pl.String))
    found = analyse_survey(shifted, calendar=calendar)
    same_tables(clean, found)
    assert int(found.record["year"]) == 2015
    same_tables(
        analyse_survey(women, years="2010-12"), analyse_survey(shifted, years="2010-2012", calendar=calendar)
    )


@pytest.mark.parametrize(
    "date,words", [(1, "before the mother's own birth"), (1500, "after the interview"), (9998, "no date")]
)
def test_impossible_births_are_counted(women, date, words):
    (warning,) = analyse_survey(first_mother(women, b3_01=date)).warnings
    assert warning.startswith("1 births") and words in warning


def test_codes_96_to_99_are_not_numbers(women):
    found = analyse_survey(women.with_columns(v613=pl.Series([4, 96, 98, 99] * 750), v312=99))
    assert found.scenario.get("motivation.desired_children") == 4
    assert found.scenario.get("motivation.have_target") == pytest.approx(1 / 3, abs=1e-4)
    assert found.summary["prevalence_all"][0] is None


def test_subgroups_that_are_empty_thin_or_share_a_label(women, tmp_path, cli):
    region = pl.when(pl.col("v012") < 20).then(1).when(pl.col("v001") < 4).then(2).otherwise(3)
    labels = {"region": {1: "=young", 2: "north", 3: "north", 4: "island"}}
    pyreadstat.write_dta(
        women.with_columns(region=region), str(tmp_path / "s.dta"), variable_value_labels=labels
    )
    found = analyse_survey(tmp_path / "s.dta", by="region")
    assert found.summary["group"].to_list() == ["all", "=young", "north (2)", "north (3)", "island"]
    assert found.summary["tfr"].is_null().to_list() == [False, True, False, False, True]
    assert found.summary["little_exposure"][2] and not found.summary["little_exposure"][0]
    assert "Subgroup island is empty" in found.warnings[-2]
    assert found.warnings[-1].endswith("borrow a scenario in regions.toml: =young, north (2).")
    assert cli("survey", "s.dta", "--by", "region", "--out", "s")[0] == cli("report", "s")[0] == 0


@pytest.mark.parametrize(
    "change,options,words",
    [
        (lambda w: w.drop("v011"), {}, "no column 'v011'.*--mapping"),
        (lambda w: w.drop("^b3_.*$"), {}, "no birth dates"),
        (lambda w: w.drop("b3_01"), {}, "b3_01"),
        (lambda w: w.filter(pl.col("v502") > 0).drop("v020"), {}, "ever-married.*awfactt"),
        (lambda w: w.with_columns(v020=1), {}, "ever-married.*awfactt"),
        (lambda w: first_mother(w, v005=None), {}, "column v005.*no weight"),
        (lambda w: first_mother(w, v011=1985), {}, "column v011.*century month"),
        (lambda w: first_mother(w, v502=5), {}, "column v502.*not a DHS code"),
        (lambda w: w, {"by": "v02"}, "no column 'v02'"),
        (lambda w: w, {"years": "2030"}, "no woman was aged 15-49"),
        (lambda w: w, {"mapping": {"columns": {"wieght": "x"}}}, "Did you mean 'weight'"),
        (lambda w: w, {"mapping": {"columns": {"weight": "x"}}}, "no column 'x'"),
    ],
)
def test_refusals(women, change, options, words):
    with pytest.raises(fertsim.InputError, match=words):
        analyse_survey(change(women), **options)
