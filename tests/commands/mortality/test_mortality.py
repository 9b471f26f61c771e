"""Indirect estimates of child mortality, against published examples and a known truth."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fertsim
from fertsim import estimate_mortality
from fertsim.commands.mortality.levels import family_tables, level_where
from fertsim.model.schedules.coale_demeny import FAMILIES
from fertsim.model.schedules.life_tables import survivors
from support import near

TABULATION = "age,women,born,surviving\n15-19,2695,557,517\n20-24,2095,2633,2503\n25-29,1828,4757,4445\n"
STEADY = fertsim.load("pakistan").updated({"marriage.mean_age": 19, "health.life_expectancy": 55})


def test_panama_1976(cli, data, figures):
    found = json.loads(cli("mortality", data / "figures" / "trussell_panama_1976.csv", "--json")[1])[
        "estimates"
    ]
    published = figures("trussell_panama_1976")
    assert [row["qx"] for row in found] == pytest.approx(published["qx"].to_list(), abs=0.0002)
    assert [row["years_before"] for row in found] == pytest.approx(
        published["years_before_survey"].to_list(), abs=0.01
    )


def test_the_report_is_headed_by_the_files_name_alone(cli, tmp_path):
    (tmp_path / "t.csv").write_text(TABULATION)
    assert cli("mortality", tmp_path / "t.csv", "--out", "m")[0] == 0
    assert cli("report", "m", "--out", "m.html")[0] == 0
    assert "Child mortality: t.csv" in Path("m.html").read_text(encoding="utf-8")


def test_the_annexs_dates_by_hand(tmp_path):
    (tmp_path / "t.csv").write_text(TABULATION)
    r, s = (557 / 2695) / (2633 / 2095), (2633 / 2095) / (4757 / 1828)
    found = [
        estimate_mortality(tmp_path / "t.csv", mean_age=age).estimates["annex_years_before"][0]
        for age in (None, 20)
    ]
    assert found == pytest.approx(
        [1.1026 + 5.5934 * r - 2.0133 * s, -0.5579 + 5.1881 * r - 0.499 * s + 0.0526 * 20]
    )


def test_annex_iii_interpolates_its_levels():
    cases = [
        (218.64, [226.54, 216.40], [11, 13]),
        (613.05, [620.29, 592.29], [13, 15]),
        (813.42, [840.98, 793.20], [11, 13]),
    ]
    assert [round(level_where(births, np.array(trials), levels), 2) for births, trials, levels in cases] == [
        12.56,
        13.52,
        12.15,
    ]


def test_levels_are_coale_and_demenys(figures):
    for row in figures("cd_published_child_q").filter(pl.col("level").is_between(3, 20)).to_dicts():
        assert family_tables(row["family"].lower(), row["sex"]).dying(row["level"], 3) == pytest.approx(
            row["q3"], abs=0.004
        )


@cache
def births_by_month(by):
    lives = fertsim.simulate(STEADY, women=30_000, histories=True)
    births = lives.pregnancies.filter(outcome="live_birth").join(lives.women, on="woman")
    months = (births["end_month"] - (births["marriage_month"] if by == "duration" else 0)).to_numpy()
    return np.bincount(months, minlength=420)


def expected_tabulation(family, level, by="age"):
    """Without sampling error: a simulation's births, month by month, under one model life table."""
    rates, rows = births_by_month(by), []
    alive = survivors((np.arange(420) + 0.5) / 12, 17.5 + 2.5 * level, "female", family)
    for group in range(7):
        born = np.zeros(420)
        for now in range(60 * group, 60 * group + 60):
            born[: now + 1] += rates[now::-1]
        ages = {f"aged_{age}": each for age, each in enumerate((born * alive).reshape(35, 12).sum(1))}
        rows.append(
            {
                by: 5 * group + 15 * (by == "age"),
                "sex": "female",
                "women": 60 * 30_000,
                "born": born.sum(),
                "surviving": born @ alive,
                **ages,
            }
        )
    return pl.DataFrame(rows)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_regression_agrees_with_the_exact_solution(family):
    found = estimate_mortality(expected_tabulation(family, 11), family=family).estimates.filter(
        pl.col("group") >= 20
    )
    exact = found.filter(method="surviving_children")
    assert exact["level"].to_list() == pytest.approx([11] * 6, abs=0.2)
    assert (exact["mean_years_since_birth"] < exact["years_before"]).all() and found["method"].n_unique() == 6
    for row in found.join(exact, on="group").to_dicts():
        # Either misprint would be off by 13% or more. The equations for under-15s have an R² of only 0.89.
        allowed = 0.06 if row["method"] == "regression_under_15" else 0.03
        assert row["qx"] == pytest.approx(
            family_tables(family, "female").dying(row["level_right"], row["x"]), rel=allowed
        ), row
        if row["method"] == "regression":
            assert row["years_before"] == pytest.approx(row["years_before_right"], abs=0.6)


@pytest.mark.parametrize(
    "by,apart,groups", [("age", 5, 4), ("age", 10, 3), ("duration", 5, 3), ("duration", 10, 2)]
)
def test_two_censuses_agree_with_one_when_nothing_changes(by, apart, groups):
    census = expected_tabulation("west", 11, by).drop("^aged.*$")
    found = estimate_mortality(
        pl.concat(census.with_columns(year=year) for year in (1980 - apart, 1980))
    ).estimates
    pairs = found.filter(method="brass_cohort").join(found.filter(method="brass", census=1980), on="group")
    assert len(pairs) == groups
    for row in pairs.to_dicts():
        assert [row["qx"], row["qx_right"]] == pytest.approx(
            [family_tables("west", "female").dying(11, row["x"])] * 2, rel=0.04
        )
        assert [row["years_before"], row["annex_years_before_right"]] == pytest.approx(
            [row["years_before_right"]] * 2, abs=0.6
        )


def test_cohorts_are_followed_within_one_sex_and_by_west_multipliers():
    census = expected_tabulation("west", 11).drop("^aged.*$")
    for earlier, followed in ("female", True), ("male", False):
        both = [census.with_columns(year=1975, sex=pl.lit(earlier)), census.with_columns(year=1980)]
        found = estimate_mortality(pl.concat(both), family="south")
        assert ("brass_cohort" in found.estimates["method"]) == followed
        assert any("West family only" in note for note in found.warnings) == followed


def test_marriage_durations_have_manual_xs_child_ages_and_no_regressions():
    found = estimate_mortality(expected_tabulation("west", 11, "duration")).estimates
    exact = found.filter(method="surviving_children")
    assert exact["x"].to_list() == [2, 3, 5, 10, 15, 20, 25]
    assert set(found["method"]) == {"surviving_children", "logit", "brass"}


@pytest.mark.parametrize("women,warned", [(1000, False), (970, True)])
def test_teenagers_with_nearly_half_the_children_of_the_next_group(women, warned):
    """Their mean parity is 0.443 or 0.457 of that at 20-24."""
    found = estimate_mortality(pl.read_csv(TABULATION.replace("2695", str(women)).encode()))
    assert any("Teenagers" in note for note in found.warnings) == warned


def test_a_multiplier_cannot_make_more_than_all_children_die():
    found = estimate_mortality(pl.read_csv(TABULATION.replace("557,517", "557,1").encode()))
    assert found.estimates["group"].to_list() == [20, 25]


@pytest.mark.parametrize("option", [{"date": 76}, {"date": 19767}, {"mean_age": 2}, {"mean_age": 240}])
def test_numbers_in_the_wrong_unit(option):
    with pytest.raises(fertsim.InputError, match="will not do"):
        estimate_mortality(pl.read_csv(TABULATION.encode()), **option)


def histories(scenario, **options):
    """The women's identifiers are left out, because they take longer to read than all the rest."""
    return fertsim.export_survey(scenario, **options).drop("caseid")


@pytest.fixture(scope="module")
def steady_survey():
    return histories(STEADY, women=100_000)


@pytest.mark.parametrize("by", ["age", "duration"])
@pytest.mark.slow
def test_a_known_mortality_is_recovered_from_simulated_histories(steady_survey, by):
    found = estimate_mortality(steady_survey, by=by, scenario="pakistan")
    truth = 1 - survivors(5, 55)
    for row in found.estimates.filter(
        pl.col("group") >= (25 if by == "age" else 5), method="surviving_children"
    ).to_dicts():
        near(row["q5"], truth, (truth * (1 - truth) / row["births"]) ** 0.5)
    assert (found.direct["date"] - found.estimates["census"][0]).to_list() == pytest.approx(
        [-2.5, -7.5, -12.5]
    )
    near(found.direct["q5"][1], truth, found.direct["se"][1])
    assert found.scenario.get("health.life_expectancy", 2010) == pytest.approx(
        55, abs=1
    )  # 4 errors of 0.0017 in q(5)


def test_a_sample_without_single_women_will_do_by_duration_but_not_by_age():
    everyone = histories(STEADY, women=1000)
    wives = everyone.filter(pl.col("v509").is_not_null()).drop("^(v020|awfact.*)$")
    ours, full = (
        estimate_mortality(each, by="duration", sample="ever-married") for each in (wives, everyone)
    )
    assert len(wives) < len(everyone) and ours.estimates["qx"].equals(full.estimates["qx"])
    with pytest.raises(fertsim.InputError, match="ever-married"):
        estimate_mortality(wives, sample="ever-married")


def test_zzbr62_beside_its_direct_estimate(cli, data):
    found = estimate_mortality(data / "surveys" / "ZZBR62.csv", out="m")
    assert round(found.direct["q5"][0], 6) == 0.150096 and "Brass" in found.warnings[-1]
    indirect = found.estimates.filter(method="surviving_children", group=30).row(0, named=True)
    direct = found.direct.sort("date")
    near(indirect["q5"], np.interp(indirect["date"], direct["date"], direct["q5"]), direct["se"][1] * 2**0.5)
    assert cli("report", "m")[0] == 0


def test_a_path_is_written_into_a_scenario_that_runs(cli):
    Path("t.csv").write_text(TABULATION)
    assert (
        "life_expectancy.by_year"
        in cli("mortality", "t.csv", "--date", 1976.7, "--scenario", "pakistan", "--out", "m")[1]
    )
    assert list(fertsim.load("m/scenario.toml").get("health.life_expectancy")["by_year"]) == ["1972", "1974"]
    assert cli("run", "m/scenario.toml", "--women", 100)[0] == cli("report", "m")[0] == 0


@pytest.mark.parametrize(
    "text,words",
    [
        (
            TABULATION.replace("2633,2503", "2503,2633"),
            "line 3, column surviving: '2633' is more than the children ever born",
        ),
        ("age,women,born,dead\n15,10,5,0\n20,10,9,0\n25,10,20,0", "no child has died"),
        (TABULATION.replace("20-24", "30-34"), "no method applies"),
        (TABULATION.replace("20-24", "15-19"), "given twice"),
        (TABULATION.replace("born", "kids"), "no column 'born'"),
        ("age,born,dead,aged_0,aged_2\n20,10,1,5,4", "aged_0"),
    ],
)
def test_refusals(cli, text, words):
    Path("t.csv").write_text(text)
    code, _, error = cli("mortality", "t.csv")
    assert code == 2 and "t.csv" in error and words in error
