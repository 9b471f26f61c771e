"""What each line of a policy does, and what is said of a wrong one."""

from pathlib import Path

import numpy as np
import pytest

import fertsim
from fertsim.commands.impact.policies import policy_scenario
from fertsim.commands.impact.policy_paths import Span
from fertsim.commands.impact.spec import PolicySettings, with_changes
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from modern_support import MIX, over, static

SPAN = Span(2026, 2040)
PREVALENCE = "contraception.prevalence"
BASE = over(
    2020,
    2041,
    {
        f"{PREVALENCE}.by_year": {2020: 0.3, 2040: 0.5},
        "marriage.in_union.by_year": {2020: {15: 0.2, 20: 0.6, 25: 0.8}, 2040: {15: 0.1, 20: 0.5, 25: 0.7}},
    },
)


def scenario_of(policy=None, changes=None):
    return policy_scenario(
        BASE, SPAN, PolicySettings.model_validate(with_changes(policy or {}, changes or {}))
    )


@pytest.mark.parametrize(
    "policy,changes,key,expected",
    [
        (
            {},
            {f"{PREVALENCE}.by_year.2030": 0.56},
            PREVALENCE,
            {2026: 0.36, 2028: 0.46, 2030: 0.56, 2040: 0.56},
        ),
        ({}, {f"{PREVALENCE}.by_year": {2028: 0.4, 2030: 0.5}}, PREVALENCE, {2027: 0.38, 2029: 0.45}),
        ({}, {PREVALENCE: 0.45}, PREVALENCE, {2026: 0.45, 2040: 0.45}),
        ({"by": 2028}, {PREVALENCE: 0.46}, PREVALENCE, {2027: 0.41}),
        ({"by": 2030}, {"prevalence": 0.56}, PREVALENCE, {2028: 0.46}),
        # Withdrawal stays at a tenth of the base's 40%.
        ({"by": 2030, "modern_prevalence": 0.5}, {}, PREVALENCE, {2030: 0.54}),
        ({"by": 2030, "modern_prevalence": 0.45, "methods": MIX}, {}, PREVALENCE, {2030: 0.5}),
        (
            {"by": 2030, "shares": {"implant": 0.6}},
            {},
            "contraception.methods.iud",
            {2028: 0.075, 2040: 0.05},
        ),
        (
            {},
            {"contraception.methods.by_year.2030.implant": 0.6},
            "contraception.methods.iud",
            {2028: 0.075, 2040: 0.05},
        ),
        ({}, {"marriage.in_union.by_year.2030.15": 0}, "marriage.in_union.20", {2040: 0.5}),
        (
            {"less_discontinuation": 0.5, "by": 2030},
            {},
            "contraception.discontinuation.pill",
            {2028: 0.4 - 0.345 / 4, 2035: 0.4 - 0.345 / 2},
        ),
        (
            {},
            {"contraception.discontinuation.by_year.2030": 0.2},
            "contraception.discontinuation.pill",
            {2028: 0.3},
        ),
        ({"more_postpartum": 1}, {}, "contraception.postpartum", {2026: 1.1}),
        ({"later_marriage": 2.5}, {}, "marriage.in_union.20", {2040: 0.3}),
        (
            {"new_method": {"name": "ring", "share": 0.2, "failure": 0.03}, "by": 2030},
            {},
            "contraception.methods.ring",
            {2026: 0, 2028: 0.1},
        ),
    ],
)
def test_a_line_gives_this_path_and_leaves_the_past_alone(policy, changes, key, expected):
    scenario = scenario_of(policy, changes)
    assert {year: scenario.get(key, year) for year in expected} == pytest.approx(expected)
    for name in MODERN_INPUTS.keys() - {
        f"contraception.{each}" for each in ("methods", "discontinuation", "failure_rates")
    }:
        assert all(scenario.get(name, year) == BASE.get(name, year) for year in range(2015, 2026)), name
    for name in "methods.pill", "discontinuation.pill":
        assert scenario.get(f"contraception.{name}", 2025) == BASE.get(f"contraception.{name}", 2025)


def change(result, case, measure):
    return result.differences.filter(case=case, measure=measure)["difference"].to_numpy()


def test_without_a_goal_prevalence_follows_retention_and_supply():
    policies = [
        {"name": "kept", "less_discontinuation": 0.5},
        {"name": "pinned", "less_discontinuation": 0.5, "shares": {"implant": 0.21}, "by": 2021},
        {"name": "early", "more_postpartum": 1},
        {"name": "out", "stock_out": {"methods": ["pill", "implant"], "years": [2022]}},
    ]
    result = fertsim.impact(static(), policies, end=2028)
    assert (
        change(result, "kept", "prevalence")[-1] > 0.04 and change(result, "early", "prevalence")[-1] > 0.005
    )
    assert (
        np.abs(change(result, "pinned", "prevalence")).max() < 0.008
        and change(result, "pinned", "adopters")[-1] < 0
    )
    use = change(result, "out", "prevalence")
    # Pills are 6 points of prevalence, and under a third of those who lose them switch.
    assert not use[:2].any() and use[2] < -0.04 and abs(use[-1]) < 0.01
    during = result.methods.filter(case="out", year=2022)
    before = result.methods.filter(case="base", year=2022)
    kept = dict(zip(during["method"], during["users"] / before["users"], strict=True))
    # Pills run out within months, whereas an implant stays in.
    assert (
        during.filter(method="pill")["adopters"].item() == 0
        and kept["pill"] < 0.05
        and kept["implant"] > 0.85
    )


def test_demand_satisfied_is_reached():
    result = fertsim.impact(static(), {"demand_satisfied": 0.65, "by": 2024}, end=2025)
    assert result.years.filter(case="policy", year=2024)["demand_satisfied"].item() == pytest.approx(
        0.65, abs=0.004
    )


def test_the_latest_survey_moves_both_cases():
    latest = {
        "year": 2024,
        "prevalence": 0.3,
        "tfr": 4,
        "methods": {"pill": 0.5, "iud": 0.5},
        "maternal_mortality": 100,
    }
    result = fertsim.impact("ghana", {"latest": latest}, end=2026)
    assert (
        result.scenario.get(PREVALENCE, 2024) == pytest.approx(0.3)
        and "changes nothing" in result.headline[0]
    )
    assert result.scenario.get("contraception.methods.iud", 2026) == 0.5
    assert 1e5 * result.years["maternal_deaths"][0] / result.years["births"][0] == pytest.approx(100)
    window = result.scenario.updated({"time": {"start": 2022, "end": 2025, "step": 1}})
    assert fertsim.simulate(window).summary["tfr"].mean() == pytest.approx(4, abs=0.08)


@pytest.mark.slow
def test_seeking_finds_a_cheaper_way_than_the_base_mix():
    dear = {"methods": {"pill": {"price": 5}}}
    base = static({"contraception.methods": {"pill": 0.5, "injectable": 0.4, "withdrawal": 0.1}})
    seek = {"name": "sought", "by": 2024, "seek": {"unmet_need": 0.22}, "costs": dear}
    sought = fertsim.impact(base, seek, end=2026)
    assert sought.years.filter(case="policy", year=2024)["unmet_need"].item() == pytest.approx(
        0.22, abs=0.004
    )
    chosen = sought.record["policies"]["policy"]
    assert chosen["methods"]["injectable"] == pytest.approx(0.55, abs=1e-3)  # as much as the limit allows
    plain = fertsim.impact(base, {"by": 2024, "prevalence": chosen["prevalence"], "costs": dear}, end=2026)
    assert sought.years["cost"].sum() < plain.years["cost"].sum()
    with pytest.raises(fertsim.InputError, match="beyond demand.*raise_demand"):
        fertsim.impact(base, seek | {"seek": {"tfr": 1}}, end=2025, women=1)


def test_more_implants_avert_mainly_unintended_pregnancies():
    mix = {"implant": 0.1, "injectable": 0.5, "pill": 0.4}
    base = static({"contraception.methods": mix})
    shifted = base.updated({"contraception.methods": {"implant": 0.7, "injectable": 0.17, "pill": 0.13}})
    before, after = (fertsim.simulate(each, women=400_000).outcomes.sum() for each in (base, shifted))
    unintended = (after["mistimed"] + after["unwanted"] - before["mistimed"] - before["unwanted"]).item()
    intended = (after["conceptions"] - before["conceptions"]).item() - unintended
    assert unintended < 0 and abs(intended) < abs(unintended)


@pytest.mark.slow
def test_the_answer_is_about_the_policy_and_its_own_year():
    beyond_demand = fertsim.load("malta").updated({PREVALENCE: 0.95})
    malta = fertsim.impact(beyond_demand, {"fixed_cost": 1e6}, end=2027, women=1)
    assert "no more users" in malta.headline[0] and "is the same." in " ".join(malta.headline)
    assert any(note.startswith("The base's prevalence is missed") for note in malta.warnings)
    overtaken = fertsim.impact(BASE, changes={f"{PREVALENCE}.by_year.2023": 0.35}, end=2032, women=1)
    assert "falls below the base" in overtaken.headline[0] and "use a method in 2023" in overtaken.headline[1]
    easy = fertsim.impact(static(), {"by": 2023, "seek": {"tfr": 6}}, end=2024, women=1)
    assert easy.headline[0].startswith("The base meets this goal already")


def test_a_goal_beyond_demand_opens_the_answer(cli):
    status, printed, _ = cli(
        "impact", "ghana", "--set", f"{PREVALENCE}.by_year.2028=0.9", "--end", 2029, "--women", 1
    )
    opening = " ".join(printed.split())[:330]
    assert status == 0 and "beyond demand" in opening and "raise_demand = true" in opening


@pytest.mark.parametrize(
    "text,options,words",
    [
        (
            "by = 2030\nprevalence = 55",
            "",
            "p.toml: prevalence: 55 is out of range. Give a number from 0 to 1: write 0.55",
        ),
        ("", f"--set {PREVALENCE}.by_year.2030=55", "write 0.55 for 55%"),
        ("by = 2030\nmethods = { pill = 0.5, iud = 0.4 }", "", "sum to 0.9. Change them"),
        ("by = 2030\nshares = { pill = 0.8, iud = 0.4 }", "", "sum to 1.2"),
        ("by = 2030\nshares = { pil = 0.4 }", "", "Did you mean 'pill'"),
        ("by = 2060\nprevalence = 0.5", "", "2060 is outside the years studied, 2025 to 2050"),
        ("", f"--set {PREVALENCE}.by_year.2020=0.5", "2020 is outside"),
        ("", "--end 2070", "extend its time.end"),
        ("", "--start 2010", "before the population was counted"),
        ("prevalence = 0.5", "", "needs a year"),
        ("by = 2030\nprevalence = 0.5\nmodern_prevalence = 0.4", "", "Keep one"),
        ("by = 2030\nprevalence = 0.5", f"--set {PREVALENCE}=0.6", "set twice"),
        ("prevalance = 0.5", "", "Did you mean 'prevalence'"),
        ("", "--set prevalance=0.5", "Did you mean 'prevalence'"),
        ("", "--set marriage.mean_age=25", "later_marriage"),
        ("", "--set time.end=2040", "in the base"),
        ("", "--set practice.stopping=0.5", "contraception.prevalence"),
        ("stock_out = { methods = ['pil'], years = [2028] }", "", "Did you mean 'pill'"),
        (
            "stock_out = [{ methods = ['pill'], years = [2028] }, { methods = ['pill'], years = [2028] }]",
            "",
            "pill runs out twice in 2028",
        ),
        ("by = 2030\nprevalence = 0.5\nafter = 'lead'", "", "'hold' or 'keep-lead'"),
        (f"later_marriage = {list(range(40))}", "", "later_marriage: a list will not do"),
        ("ages = [24, 15]", "", "younger age first: [15, 24]"),
        ("ages = '15-24'", "", "like [15, 24]"),
        ("ages = [10, 19]", "", "from 15 to 49"),
        ("ages = [15, 24]\nby = 2030\nseek.tfr = 3", "", "seek chooses for all ages"),
        ("ages = [15, 24]", "--set health.life_expectancy=70", "holds for women of every age"),
        ("extends = 'ghana'", "--set ages=[15,24]", "a whole scenario cannot take ages"),
        ("costs.methods.implnt.price = 3", "", "Did you mean 'implant'"),
        ("costs.currency = 'GHS'", "", "per_dollar"),
        ("risks.unsafe_abortion_s = 3", "", "Did you mean"),
        ("latest = { year = 2030, tfr = 3 }", "", "a later --start"),
    ],
)
def test_a_slip_gets_its_cure(cli, text, options, words):
    Path("p.toml").write_text(text, encoding="utf-8")
    status, _, error = cli("impact", "ghana", "p.toml", *options.split(), "--women", 1, "--out", "i")
    assert status == 2 and words in error and not Path("i").exists()


def test_a_base_that_will_not_do(cli):
    assert "use PAK" in cli("impact", "pakistan")[2]
    assert "Give the country first: ghana better-care" in cli("impact", "better-care", "ghana")[2]
    with pytest.raises(fertsim.InputError, match="--population"):
        fertsim.impact(static().updated({"population": None}))
    found = fertsim.impact(static().updated({"population": None}), population="ghana", end=2026, women=1)
    assert found.years["population"][0] == pytest.approx(35e6, rel=0.01)
