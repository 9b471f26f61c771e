"""How a country's surveys and published rates become its inputs and targets."""

import numpy as np
import polars as pl
import pytest

import fertsim
from country_tables import write_folder
from fertsim.commands.countries.country import Country
from fertsim.commands.countries.fit_errors import newest_surveys
from fertsim.commands.countries.recipe import country_spec, unfitted_scenario
from fertsim.commands.countries.sources import read_sources
from fertsim.commands.countries.use_and_need import YEARS, through_surveys, use_and_need

SURVEYS = "iso3,year,ages,population,in_union,excluded,subnational,series,prevalence_any,unmet\n"
RATES = "iso3,year," + ",".join(
    f"{a}_rate{b}" for a in ("abortion", "unintended") for b in ("", "_80l", "_80u")
)


@pytest.fixture
def country(tmp_path):
    """Namibia in the invented tables, whose prevalence is 30%, with further tables given as text."""

    def made(until=None, **texts):
        folder = write_folder(tmp_path, wpp_annual=lambda table: table.with_columns(e0_female=57, e0_male=54))
        for name, text in texts.items():
            (folder / f"{name}.csv").write_text(text)
        return Country(read_sources(folder, until), "NAM", until)

    return made


def surveys(*rows, in_union=1):
    who = f"15-49,{'MW' if in_union else 'UW'},{in_union},0,0"
    return "".join(f"NAM,{year},{who},{series},{share},0.2\n" for year, series, share in rows)


def in_year(series, year):
    return series[year == YEARS].item()


def test_one_survey_moves_a_series_as_a_normal_prior_says():
    found, errors = through_surveys(0.0 * YEARS, np.array([2022.5]), np.array([0.1]), np.array([0.2]), True)
    prior = 0.08**2 + 0.07**2 * 10.5
    assert in_year(found, 2022) == pytest.approx(0.1 * prior / (prior + 0.2**2))
    assert in_year(errors, 2022) == pytest.approx((1 / prior + 1 / 0.2**2) ** -0.5)
    assert abs(in_year(found, 1990)) < 0.001 and in_year(errors, 2030) > in_year(errors, 2022)


def test_prevalence_passes_through_a_dhs_and_stays_there(country):
    series = use_and_need(
        country(fp_surveys_2026=SURVEYS + surveys((2019.5, "DHS", 0.38), (2023.5, "DHS", 0.45)))
    )
    assert [in_year(series.prevalence, year) for year in (2000, 2019, 2023)] == pytest.approx(
        [0.3, 0.38, 0.45], abs=0.015
    )
    assert series.newest_survey == 2023


def test_a_country_keeps_its_three_newest_surveys(country):
    rows = (2016.5, "MICS", 0.35), (2005.5, "DHS", 0.3), (2019.5, "DHS", 0.38), (2012.5, "PMA", 0.33)
    text = SURVEYS + surveys(*rows, (2023.5, "DHS", 0.45)) + surveys((2020.5, "DHS", 0.1), in_union=0)
    births = "iso3,year,tfr,wanted_tfr,children_ever_born_40_49,ideal_children,want_no_more\n"
    births += "NAM,2019,3.9,3,5,4,0.4\nNAM,2005,4.4,3,5,4,0.4\nNAM,2023,3.6,3,5,4,0.4\n"
    assert newest_surveys(country(fp_surveys_2026=text, dhs_fertility_preferences=births)) == [
        {"year": 2016.5, "kind": "MICS", "prevalence": 0.35, "unmet_need": 0.2},
        {"year": 2019.5, "kind": "DHS", "prevalence": 0.38, "unmet_need": 0.2},
        {"year": 2023.5, "kind": "DHS", "prevalence": 0.45, "unmet_need": 0.2},
        {"year": 2023, "kind": "DHS", "tfr": 3.6},
    ]


def test_a_mics_that_is_far_from_the_rest_counts_for_little(country):
    usual = surveys((2016.5, "DHS", 0.31), (2022.5, "DHS", 0.32))
    far, same_as_dhs = (
        in_year(
            use_and_need(country(fp_surveys=SURVEYS + usual + surveys((2024.5, kind, share)))).prevalence,
            2024,
        )
        for kind, share in (("MICS", 0.12), ("DHS", 0.27))
    )
    assert same_as_dhs < 0.285 < far


def test_use_outside_unions_has_its_own_surveys_or_is_borrowed(country):
    wives = surveys((2020.5, "DHS", 0.3))
    own = country(fp_surveys=SURVEYS + wives + surveys((2020.5, "DHS", 0.1), in_union=0))
    assert in_year(use_and_need(own).prevalence_unmarried, 2020) == pytest.approx(0.1, abs=0.003)
    other = Country(own.sources, "CIV", None)
    assert in_year(use_and_need(other).prevalence_unmarried, 2020) == pytest.approx(0.1, abs=0.003)
    assert (own.borrowed, other.borrowed) == ([], ["use outside unions"])


def scenario_of(country):
    return unfitted_scenario(country, use_and_need(country))


def test_a_later_mix_is_used_with_fewer_condoms_than_among_all_women(country):
    mix = "iso3,year,method,share_of_users\nNAM,2021,Implant,0.5\nNAM,2021,Male condom,0.5\n"
    scenario = scenario_of(country(dhs_method_mix=mix))
    assert scenario.get("contraception.methods.implant", 2025) == pytest.approx(0.5 / 0.8, abs=0.002)
    assert scenario.get("contraception.methods.implant", 2005) < 0.1


def test_discontinuation_is_the_countrys_own_where_it_has_many_episodes(country):
    heading = "iso3,year,method,any,failure,wanted_pregnancy,switch,episodes\n"
    rows = "NAM,2020,pill,0.2,0.02,0.05,0.03,5000\nNAM,2020,iud,0.5,0,0,0,25\nNAM,1990,pill,0.7,0,0,0,5000\n"
    scenario = scenario_of(country(dhs_discontinuation=heading + rows))
    rates = [scenario.get(f"contraception.discontinuation.{name}") for name in ("pill", "iud", "injectable")]
    assert rates == pytest.approx([0.205, (0.5 + 5 * 0.132) / 6, 0.38], abs=0.001)


def targets(country):
    return country_spec(country, use_and_need(country))["targets"]


def test_published_rates_are_targets_unless_they_are_after_until(country):
    table = {"abortion_unintended_2015_19": f"{RATES}\nNAM,2015,30,20,45,90,77,103\n"}
    found = targets(country(**table)).filter(pl.col("measure").str.ends_with("_rate"))
    assert found.select("measure", "period", "value").rows() == [
        ("abortion_rate", 2015, 30),
        ("unintended_rate", 2015, 90),
    ]
    assert found["se"][1] == pytest.approx(26 / 2.563 / 2)
    early = targets(country(until=1999, **table))
    assert not early["measure"].str.ends_with("_rate").any()
    later = early.filter(pl.col("period") > 1999, pl.col("measure").is_in(["tfr", "asfr"]))
    assert set(later["measure"]) == {"tfr"} and later["se"].min() > 0.5  # only its own trend


def test_more_unintended_pregnancies_than_the_rules_give_raise_the_failure_rates(country):
    low, high = (
        scenario_of(country(abortion_unintended=f"{RATES}\nNAM,2015,10,5,20,{rate},{rate - 5},{rate + 5}\n"))
        for rate in (40, 130)
    )
    assert low.get("contraception.failure_rates.pill") < 0.055 < high.get("contraception.failure_rates.pill")


def test_an_age_at_first_birth_is_read_by_its_definition(country):
    dhs = "iso3,year,ideal_children,median_insusceptible_months,median_age_first_sex,median_age_first_birth\n"
    found = targets(
        country(
            dhs_latest=dhs + "NAM,2012,4,10,18,21\nNAM,2018,4,10,18,18.1\n",
            age_at_first_birth="iso3,year,age_at_first_birth,statistic,ages\nNAM,2016,24,mean,\nNAM,2001,33,mean,\n",
        )
    ).filter(pl.col("measure").str.ends_with("first_birth"))
    assert found.select("measure", "period", "value").rows() == [
        ("age_at_first_birth", 2010, 21),
        ("mean_age_at_first_birth", 2015, 24),
    ]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        (
            "abortion_unintended",
            f"{RATES}\nNAM,2015,30,45,20,90,77,103\n",
            "line 2, column abortion_rate: .* order",
        ),
        (
            "age_at_first_birth",
            "iso3,year,age_at_first_birth,statistic,ages\nNAM,2021,24,mode,\n",
            "mean or median",
        ),
        ("dhs_method_mix", "iso3,year,method,share_of_users\nNAM,2021,pill,50\n", "not percentages"),
        ("dhs_method_mix", "iso3,year,method,share_of_users\nNAM,2021,pills,1\n", "line 2.* is no method"),
    ],
)
def test_a_bad_table_is_refused(country, name, text, words):
    with pytest.raises(fertsim.InputError, match=words):
        country(**{name: text})


@pytest.mark.slow
def test_a_folder_with_only_the_older_tables_still_fits(data):
    fitted = fertsim.fit_countries("GHA", data=data / "countries").scenario
    assert not fitted.get("origin")  # whose warnings would follow every answer
    about = fitted.get("country")
    assert about["asfr_error"] < 7 and about["tfr_error"] < 0.07
