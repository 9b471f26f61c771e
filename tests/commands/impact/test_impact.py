"""An impact study's accounts, its arithmetic worked by hand, and what it prints."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars import col

import fertsim
from fertsim.commands.impact.assumptions import UNCERTAIN, UNCERTAIN_EXPOSURE, assumptions
from fertsim.commands.impact.spec import Costs
from fertsim.wording import about
from manual import says
from modern_support import static
from support import near

GOAL = {"prevalence": 0.5, "by": 2030, "shares": {"implant": 0.4}, "fixed_cost": 1e6}
YEARS = {"start": 2026, "end": 2034}


@pytest.fixture(scope="module")
def result():
    return fertsim.impact("ghana", GOAL, **YEARS)


def cases(result):
    return result.years.filter(case="base"), result.years.filter(case="policy")


def test_pregnancies_equal_their_outcomes(result):
    years = result.years
    outcomes = years.select(
        pl.sum_horizontal("deliveries", "abortions", "miscarriages", "stillbirths")
    ).to_series()
    by_intention = years["intended_pregnancies"] + years["unintended_pregnancies"]
    assert outcomes.to_numpy() == pytest.approx(years["pregnancies"].to_numpy()) == by_intention.to_numpy()
    # Births are counted apart from deliveries, and only twins lie between them.
    twins = result.scenario.get("biology.twins")
    assert (years["births"] / years["deliveries"]).mean() == pytest.approx(1 + twins, abs=0.002)
    lost = years.select(
        pl.sum_horizontal("abortions", "unintended_miscarriages", "unintended_stillbirths")
    ).to_series()
    assert ((years["unintended_births"] / (years["unintended_pregnancies"] - lost)).mean()) == pytest.approx(
        1 + twins, abs=0.003
    )


def test_users_change_by_adopters_less_those_who_leave(result):
    for years in cases(result):
        change = years["adopters"] - years["discontinuers"] - years["other_leavers"]
        assert (years["users_end"] - years["users_start"]).to_numpy() == pytest.approx(change.to_numpy())
        assert years["users_start"][1:].to_numpy() == pytest.approx(years["users_end"][:-1].to_numpy())
    # User-years are tallied by the month, apart from starts and stops. The base's path has no bend.
    base = cases(result)[0]
    assert base["users"].to_numpy() == pytest.approx(
        (base["users_start"] + base["users_end"]).to_numpy() / 2, rel=0.02
    )
    by_method = result.methods.group_by("case", "year", maintain_order=True).agg(
        col("users", "cost", "prevalence").sum()
    )
    assert by_method["prevalence"].to_numpy() == pytest.approx(result.years["prevalence"].to_numpy())
    assert (result.years["cost"] - by_method["cost"]).round().to_list() == [0] * 9 + [1e6] * 9


def test_the_population_changes_by_births_deaths_and_migrants(result):
    for years in cases(result):
        change = years["births"] - years["deaths"] + years["migrants"]
        assert (years["population_end"] - years["population_start"]).to_numpy() == pytest.approx(
            change.to_numpy()
        )
        assert years["population_start"][1:].to_list() == years["population_end"][:-1].to_list()
    by_age = result.population.group_by("case", "year", maintain_order=True).agg(col("population").sum())
    assert by_age["population"].to_numpy() == pytest.approx(result.years["population"].to_numpy())


def test_the_goal_is_reached_along_a_straight_line_and_held(result):
    base, policy = cases(result)
    line = np.interp(
        policy["year"], [2026, 2030], [result.scenario.get("contraception.prevalence", 2026), 0.5]
    )
    # The run's 8,192 women a cohort give an error of about 0.001.
    assert policy["prevalence"].to_numpy() == pytest.approx(line, abs=0.005)
    implants = result.methods.filter(case="policy", method="implant", year=2032)["prevalence"].item()
    assert implants / 0.5 == pytest.approx(0.4, abs=0.015)
    assert base.drop("case", "^.*cost.*$").row(0) == policy.drop("case", "^.*cost.*$").row(0)


def test_the_base_meets_the_countrys_own_death_rates(result):
    base, policy = cases(result)
    for year, births, mothers, children in base.select(
        "year", "births", "maternal_deaths", "child_deaths"
    ).rows():
        assert 1e5 * mothers / births == pytest.approx(result.scenario.get("health.maternal_mortality", year))
        assert 1 - children / births == pytest.approx(
            result.scenario.get("health.child_survival.5", year), abs=2e-4
        )
    # Fewer births come after short intervals, so the risk of each falls too.
    assert (policy["child_deaths"] / policy["births"])[-1] < (base["child_deaths"] / base["births"])[-1]


def test_differences_sums_and_prices_follow_from_the_years(result):
    base, policy = cases(result)
    births = result.differences.filter(measure="births")
    assert births["difference"].to_numpy() == pytest.approx((policy["births"] - base["births"]).to_numpy())
    assert births["cumulative"].to_numpy() == pytest.approx(births["difference"].cum_sum().to_numpy())
    total = result.totals.filter(measure="births").select("^difference(_low|_high)?$").row(0)
    assert (
        births.select("^cumulative.*$").row(-1) == pytest.approx(total) and total[1] < total[0] < total[2] < 0
    )
    discounts = 1.03 ** -np.arange(9)
    cost, averted = (
        (policy[name] - base[name]).to_numpy() @ discounts for name in ("cost", "unintended_pregnancies")
    )
    assert result.cost_effectiveness["cost_each"][0] == pytest.approx(-cost / averted)
    assert f"{about(-total[0])} births" in " ".join(result.headline)


def test_a_policy_equal_to_the_base_gives_exactly_zero():
    scenario = static()
    same = fertsim.impact(scenario, [{}, {"prevalence": 0.4, "by": 2023}, scenario], end=2025, women=1)
    assert not same.differences.select("^(difference|cumulative).*$").fill_null(0).to_numpy().any()
    assert all("changes nothing" in sentence for sentence in same.headline[:3]) and len(same.headline) == 4


@pytest.mark.slow
def test_each_doubt_widens_its_own_interval():
    none = dict.fromkeys([*UNCERTAIN, *UNCERTAIN_EXPOSURE, "prevalence"], 0)

    def errors(**doubts):
        totals = fertsim.impact("ghana", GOAL | {"uncertain": none | doubts}, **YEARS).totals
        return dict(
            totals.select("measure", (col("difference_high") / col("difference") - 1).abs() / 1.96).rows()
        )

    noise, doubts = errors(), errors(maternal_mortality=0.3, abortion=0.35)
    assert noise["births"] < 0.05 and doubts["abortions"] > 0.2 > 4 * noise["abortions"]
    only = errors(maternal_mortality=0.3)
    assert only["maternal_deaths"] == pytest.approx(np.hypot(noise["maternal_deaths"], 0.3))
    assert only["births"] == noise["births"]


@pytest.mark.slow
def test_the_noise_in_an_interval_is_that_between_seeds():
    none = dict.fromkeys(["abortion", "desired_children", "failure"], 0)
    policy = {"prevalence": 0.5, "by": 2022, "uncertain": none}
    found = [
        fertsim.impact(static(), policy, end=2025, women=1, seed=seed).totals.filter(measure="births")
        for seed in range(10)
    ]
    totals = pl.concat(found)
    stated = ((totals["difference_high"] - totals["difference"]) ** 2).mean() ** 0.5 / 3.182
    # The spread of ten has an error of a quarter, and the stated error of an eighth.
    near(np.log(totals["difference"].std() / stated), 0, 0.28, z=3)


def test_default_prices_and_factors_are_the_published_ones(data):
    assumed = assumptions(
        ("pill", "injectable", "condom", "iud", "implant", "sterilization"), Costs(), {}, {}, ""
    )
    costs, cyp = (pl.read_csv(data / "contraception" / f"{name}.csv") for name in ("costs", "cyp"))
    names = {
        "pill": "pill",
        "injectable": "injectable_dmpa",
        "condom": "condom",
        "iud": "iud_copper",
        "implant": "implant_5_year",
    }
    for ours, theirs in (names | {"sterilization": "female_sterilization"}).items():
        assert assumed.of_method(ours, "price") == costs.filter(method=theirs)["usd"][0]
    for ours, theirs in (names | {"pill": "pill_combined", "sterilization": "sterilization"}).items():
        assert assumed.of_method(ours, "cyp") == pytest.approx(
            cyp.filter(method=theirs)["cyp_per_unit"].item(), rel=1e-3
        )


@pytest.mark.slow
def test_the_command_its_folder_and_its_report(cli):
    Path("p.toml").write_text('name = "<b>=1+1"\nby = 2028\nprevalence = 0.5', encoding="utf-8")
    options = ("--end", 2029, "--women", 1)
    status, printed, _ = cli(
        "impact", "ghana", "p.toml", "stock-out", *options, "--out", "i", "--format", "xlsx"
    )
    assert status == 0 and printed.startswith('In Ghana, with "<b>=1+1"') and Path("i/i.xlsx").is_file()
    assert len(next(line for line in printed.splitlines() if line.startswith("Births  ")).split()) == 6
    assert cli("report", "i")[0] == 0 and "<b>" not in Path("i/report.html").read_text(encoding="utf-8")
    Path("p.toml").unlink()
    assert fertsim.replay("i", threads=1).differing_tables == ()

    years = json.loads(
        cli("impact", "ghana", "--set", "contraception.prevalence.by_year.2028=0.5", *options, "--json")[1]
    )["years"]
    contract = "population births users unintended_pregnancies abortions maternal_deaths tfr prevalence cost"
    assert [(row["case"], row["year"]) for row in years] == [
        (case, year) for case in ("base", "policy") for year in range(2025, 2030)
    ]
    assert all(row[name] > 0 for row in years for name in contract.split())
    assert years[-1]["births"] == fertsim.read("i").years.filter(case="<b>=1+1")["births"][-1]


@pytest.mark.slow
def test_births_in_2025_are_near_the_uns(data):
    """calibration/countries.py does this for every country."""
    un = pl.read_csv(data / "countries" / "wpp_annual.csv.gz", infer_schema_length=None).filter(year=2025)
    errors = [
        fertsim.impact(code, end=2026).years["births"][0] / (1000 * un.filter(iso3=code)["births"].item()) - 1
        for code in ("NGA", "IND", "BRA", "ETH", "IDN")
    ]
    # The aim is for the median. One country's births vary by 1 to 2% from seed to seed.
    assert np.median(np.abs(errors)) < 0.03 and np.abs(errors).max() < 0.03 + 2 * 0.015


def test_the_manual_names_every_table_and_column(result):
    for table in result.tables:
        for name in table, *getattr(result, table).columns:
            says(f"`{name}`", "docs/reference-columns.md")
