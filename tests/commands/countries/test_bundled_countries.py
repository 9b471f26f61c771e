"""What holds for the fitted countries that fertsim ships."""

import natural_experiments
import numpy as np
import polars as pl
import pytest
from countries import room

import fertsim
from fertsim.commands.countries.first_guess import BOUNDS
from manual import row, says

PREVALENCE = "contraception.prevalence"


@pytest.fixture(scope="module")
def everyone():
    return {iso3: fertsim.load(iso3) for iso3 in fertsim.list_countries()["iso3"]}


def test_active_women_have_one_biology_and_behaviour_stays_in_its_range(everyone):
    for key in "fecundability_level", "fecundability", "heterogeneity":
        assert len({str(each.get(f"biology.{key}")) for each in everyone.values()}) == 1
    assert isinstance(everyone["KEN"].get("biology.fecundability_level"), float)
    for key in "exposure.inactive.30", "motivation.desired_children":
        values = [each.get(key, year) for each in everyone.values() for year in (1970, 2025, 2050)]
        assert BOUNDS[key][0] <= round(min(values), 9) < round(max(values), 9) <= BOUNDS[key][1]


def test_prevalence_is_that_of_the_newest_dhs(everyone, data):
    surveys = pl.read_csv(data / "evidence" / "fp_surveys_2026.csv", infer_schema_length=None)
    newest = (
        surveys.filter(pl.col("year") >= 2018, series="DHS", in_union=1, subnational=0)
        .sort("year")
        .unique("iso3", keep="last")
    )
    misses = [
        everyone[iso3].get(PREVALENCE, int(year)) - share
        for iso3, year, share in newest.select("iso3", "year", "prevalence_any").rows()
    ]
    assert len(misses) > 30 and np.abs(misses).mean() < 0.02


@pytest.mark.parametrize("iso3", ["FRA", "BRA", "CHN", "IRN", "VNM", "KOR"])
def test_a_base_with_high_use_can_still_gain(iso3):
    assert room(fertsim.load(iso3)) > 0.015


def test_the_answer_names_the_newest_survey_and_its_doubts_widen_the_interval():
    policy = {"by": 2030, "prevalence": 0.4}
    sure = {"uncertain": dict.fromkeys(["prevalence", "selection", "fecundability"], 0)}
    usual, narrow = (fertsim.impact("nigeria", policy | more, end=2032, women=1) for more in ({}, sure))
    assert "newest survey of contraceptive use behind the base is of 2024" in usual.headline[-1]
    sources = dict(usual.assumptions.select("input", "source").rows())
    assert sources["uncertain.abortion"] == sources["uncertain.prevalence"] == "The country's fit"

    def width(result):
        low, high = (
            result.totals.filter(measure="unintended_pregnancies").select("^difference_(low|high)$").row(0)
        )
        return high - low

    assert width(usual) > 1.1 * width(narrow) and "users are selected" in usual.record["intervals"]


def test_a_goal_within_the_doubt_about_the_base_says_so():
    goal = fertsim.load("kenya").get(PREVALENCE, 2027) + 0.02
    result = fertsim.impact("kenya", {"by": 2027, "prevalence": goal}, end=2028, women=1)
    assert "less sure than its intervals say" in result.headline[-1]


@pytest.mark.parametrize("times", [0.85, 1.15])
def test_a_newer_tfr_moves_behaviour_and_not_biology(times):
    base = fertsim.load("ghana")
    tfr = round(times * base.get("country")["tfr_targets"]["2020"], 2)
    result = fertsim.impact(
        base, {"latest": {"year": 2025, "tfr": tfr, "prevalence": 0.36}}, end=2026, women=1
    )
    assert (
        result.years["tfr"][0] == pytest.approx(tfr, rel=0.04)
        and "your survey of 2025" in result.headline[-1]
    )
    assert result.scenario.get("biology.fecundability_level") == base.get("biology.fecundability_level")
    before, after = (each.get("exposure.inactive.30", 2025) for each in (base, result.scenario))
    assert (after < before) == (times > 1)


def test_a_newer_tfr_that_behaviour_cannot_give_is_refused():
    with pytest.raises(fertsim.InputError, match="latest.tfr is 9.5, but .* can give only"):
        fertsim.impact("ghana", {"latest": {"tfr": 9.5}}, end=2026, women=1)


@pytest.mark.slow
def test_the_natural_experiments_are_as_the_manual_says():
    gain, fertility, abortion = natural_experiments.matlab()
    says(row("-17%; -58%", f"{fertility:+.0%}; {abortion:+.0%}, for {gain:.0f} points"))
    says(row("0.043", f"{natural_experiments.rwanda():.3f}"))
    says(row("1.9", f"{natural_experiments.romania():.1f}"))


def test_an_older_survey_under_latest_is_named_and_does_not_narrow_the_interval():
    result = fertsim.impact("kenya", {"latest": {"year": 2010, "prevalence": 0.45}}, end=2026, women=1)
    assert "replaces a newer survey, of 2022" in result.headline[-1]
    assert result.assumptions.filter(input="uncertain.prevalence")["source"].item() == "The country's fit"


def test_a_doubt_that_the_base_cannot_have_is_refused_with_the_cause():
    with pytest.raises(fertsim.InputError, match="uncertain.prevalence is only for a base that is a country"):
        fertsim.impact("modern", {"uncertain": {"prevalence": 0.1}}, population="kenya", end=2026)


def test_a_base_whose_pregnancies_are_nearly_all_unintended_has_a_warning():
    brazil, korea = (
        " ".join(fertsim.impact(name, {"fixed_cost": 1}, end=2026, women=1).warnings)
        for name in ("BRA", "KOR")
    )
    assert "of pregnancies are unintended" in brazil and "ages.weights" not in korea


def test_a_stock_out_names_its_worst_year():
    policy = {"stock_out": {"methods": ["injectable"], "years": [2028], "share": 0.5}}
    assert "furthest above the base in 2029" in " ".join(
        fertsim.impact("kenya", policy, end=2032, women=1).headline
    )


@pytest.mark.slow
def test_a_small_miss_for_lack_of_demand_is_reported_and_noise_at_some_ages_is_not():
    india = fertsim.impact("india", {"prevalence": 0.75, "by": 2030}, end=2032)
    assert "beyond demand" in india.headline[0]
    teenagers = fertsim.impact("kenya", {"ages": [15, 19], "prevalence": 0.6, "by": 2030}, end=2032)
    assert "falls below the base" not in " ".join(teenagers.headline)
