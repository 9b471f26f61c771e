"""Which women a policy reaches: its use by age, policies for some ages, and stock-outs."""

import numpy as np
import polars as pl
import pytest

import fertsim
from fertsim.commands.impact.study import Study
from modern_support import SPELLS, static

GROUPS = [range(age, age + 5) for age in range(15, 50, 5)]
BASE = static(SPELLS | {"contraception.prevalence": 0.3, "contraception.prevalence_unmarried": None})


@pytest.fixture
def runs(monkeypatch):
    """Gives an impact's result, and the rates of its base and policies, which have use by age."""
    counted = Study.outcomes

    def run(*arguments, **options):
        found = []

        def outcomes(study, cases):
            found.extend(case.groups.whole for case in cases)
            return counted(study, cases)

        monkeypatch.setattr(Study, "outcomes", outcomes)
        return fertsim.impact(*arguments, **options), *found

    return run


def log_odds(rates, years=slice(-4, None)):
    """By age group and union status."""
    use = np.array([rates.prevalence(ages)[years].mean(0) for ages in GROUPS])
    return np.log(use / (1 - use))


def total(result, measure, case="policy"):
    return result.totals.filter(case=case, measure=measure).row(0, named=True)


def test_a_policy_keeps_the_bases_use_by_age(runs):
    goal = {"by": 2024, "prevalence": 0.42, "shares": {"implant": 0.5}}
    free = goal | {"set": {"contraception.starts_by_age.17": 0.5001}}
    _, base, kept, drifted = runs(BASE, [goal, free], end=2029)
    assert kept.prevalence()[-4:, 0] == pytest.approx(0.42, abs=0.005)
    # The smallest group has about 8,000 women in each year, so its log odds have an error of about 0.03.
    expected = np.log(0.42 / 0.58 * 0.7 / 0.3)
    assert log_odds(kept) - log_odds(base) == pytest.approx(expected, abs=0.1)
    assert np.abs(log_odds(drifted) - log_odds(base) - expected).max() > 0.1


@pytest.mark.slow
def test_a_shift_to_implants_in_kenya_lowers_teenage_births():
    result = fertsim.impact("kenya", {"by": 2030, "shares": {"implant": 0.6}}, end=2040, women=65_536)
    teenage = total(result, "teenage_births")
    assert teenage["difference"] < -2 * teenage["difference_se"]


def test_the_goal_comes_before_the_pattern():
    result = fertsim.impact(BASE, {"by": 2025, "prevalence": 0.7, "raise_demand": True}, end=2028)
    assert result.years.filter(case="policy")["prevalence"][-3:].to_numpy() == pytest.approx(0.7, abs=0.01)


def test_a_goal_for_some_ages_is_met_among_them_and_leaves_the_old(runs):
    young, old = range(15, 25), range(35, 50)
    result, base, policy = runs(
        BASE, {"ages": [15, 24], "by": 2023, "prevalence": 0.35}, start=2021, end=2027
    )
    assert policy.prevalence(young)[-5:, 0] == pytest.approx(0.35, abs=0.012)
    assert policy.prevalence(old).tolist() == base.prevalence(old).tolist()  # nobody is that old yet
    assert policy.prevalence()[0].tolist() == base.prevalence()[0].tolist()  # before the start
    assert "of women in a union at ages 15-24 use a method in 2023" in result.headline[0]
    assert total(result, "teenage_births")["difference_high"] < 0 and not result.warnings


def test_other_changes_act_only_at_the_ages_too(runs):
    policies = [
        {"ages": [35, 49], "less_discontinuation": 0.5},
        {"ages": [35, 49], "stock_out": {"methods": ["pill"], "years": [2022]}},
        {"ages": [35, 49], "set": {"abortion.unintended": 0.9}},
    ]
    _, base, *others = runs(BASE, policies, end=2024, women=1)
    for policy in others:
        changed = policy.by_period("births") != base.by_period("births")
        assert changed[:, 25:].any() and not changed[:, :25].any()


def test_a_change_of_nothing_at_some_ages_shows_no_effect():
    result = fertsim.impact(BASE, {"ages": [18, 27], "set": {"biology.stillbirth": 0.01391}}, end=2028)
    for row in total(result, "births"), total(result, "users"):
        assert abs(row["difference"]) < 4 * row["difference_se"] < 0.02 * row["base"]


def test_a_missed_goal_names_the_ages():
    result = fertsim.impact(BASE, {"ages": [15, 19], "by": 2022, "prevalence": 0.95}, end=2023, women=1)
    assert "prevalence at ages 15-19 is" in result.headline[0] and "beyond demand" in result.headline[0]


def test_a_stock_out_in_brazil_does_not_turn_women_to_sterilization():
    result = fertsim.impact("brazil", {"stock_out": {"methods": ["pill"], "years": [2028]}}, end=2031)
    starts = result.methods.filter(pl.col("year") >= 2028).pivot(
        on="case", index=["method", "year"], values="adopters"
    )
    times = starts.with_columns(times=pl.col("policy") / pl.col("base"))
    assert times.filter(method="sterilization")["times"].to_numpy() == pytest.approx(1, abs=0.25)
    during = dict(times.filter(year=2028).select("method", "times").rows())
    assert during["pill"] == 0 and during["condom"] > 1.25
    assert total(result, "unintended_pregnancies")["difference_low"] > 0


@pytest.mark.slow
def test_such_policies_replay_identically(tmp_path):
    stock_out = {"methods": ["pill"], "years": [2022]}
    policies = [
        {"ages": [15, 24], "by": 2022, "prevalence": 0.3, "stock_out": stock_out},
        {"by": 2022, "prevalence": 0.4},
    ]
    fertsim.impact(BASE, policies, end=2023, women=1, threads=2, out=tmp_path)
    assert not fertsim.replay(tmp_path, threads=1).differing_tables


def test_a_replay_keeps_the_rules_that_made_an_earlier_folder(tmp_path):
    policy = {"stock_out": {"methods": ["pill", "injectable"], "years": [2021]}}
    today = fertsim.impact(BASE, policy, end=2022, women=1, out=tmp_path / "old")
    record = tmp_path / "old" / "run.json"
    record.write_text(record.read_text().replace('"policy_rules": 2', '"policy_rules": 1'))
    again = fertsim.replay(tmp_path / "old", out=tmp_path / "again")

    def implants(result):
        return result.methods.filter(case="policy", method="implant", year=2021)["adopters"].item()

    assert implants(again) > 1.1 * implants(today) and "for today's answer" in again.warnings[-2]
    assert not fertsim.replay(tmp_path / "again").differing_tables
