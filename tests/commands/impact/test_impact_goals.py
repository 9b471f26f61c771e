"""A goal's path against the base, and what the answer says when a goal is low, met already or missed."""

import numpy as np
import pytest

import fertsim
from fertsim.commands.impact.goals import PREVALENCE, use_in
from fertsim.commands.impact.headline import _events, _users
from fertsim.commands.impact.policies import policy_scenario
from fertsim.commands.impact.policy_paths import Span
from fertsim.commands.impact.spec import PolicySettings
from modern_support import over, static

SPAN = Span(2026, 2040)
BASE = over(2020, 2041, {f"{PREVALENCE}.by_year": {2020: 0.3, 2040: 0.5}})  # a tenth of use is withdrawal


def scenario_of(**lines):
    return policy_scenario(BASE, SPAN, PolicySettings(**lines))


@pytest.mark.parametrize(
    "lines,expected",
    [
        ({"prevalence": 0.44}, {2028: 0.4, 2030: 0.44, 2040: 0.44}),
        ({"prevalence": 0.44, "at_least": True}, {2028: 0.4, 2032: 0.44, 2036: 0.46, 2040: 0.5}),
        ({"prevalence": 0.44, "after": "keep-lead"}, {2028: 0.4, 2032: 0.46, 2040: 0.54}),
        ({"prevalence": 0.3, "after": "keep-lead"}, {2030: 0.3, 2040: 0.4}),
        ({"prevalence": 0.3, "after": "keep-lead", "at_least": True}, {2028: 0.38, 2040: 0.5}),
        (
            {"set": {f"{PREVALENCE}.by_year.2032": 0.5}, "after": "keep-lead"},
            {2031: 0.5 - 0.14 / 6, 2040: 0.58},
        ),
        ({"modern_prevalence": 0.4}, {2030: 0.44, 2040: 0.45}),
        ({"modern_prevalence": 0.4, "at_least": True}, {2032: 0.442, 2040: 0.5}),
        ({"modern_prevalence": 0.4, "after": "keep-lead"}, {2040: 0.54}),
        ({"modern_prevalence": 0}, {2028: 0.162 + 0.038, 2030: 0.04, 2040: 0.05}),
    ],
)
def test_a_goals_path(lines, expected):
    scenario = scenario_of(by=2030, **lines)
    assert {year: scenario.get(PREVALENCE, year) for year in expected} == pytest.approx(expected)


@pytest.mark.parametrize("goal", [0, 0.2, 0.6])
def test_a_modern_goal_leaves_traditional_use_as_in_the_base(goal):
    scenario = scenario_of(by=2030, modern_prevalence=goal)
    for year in SPAN.years:
        traditional = use_in(scenario, year, modern=False) - use_in(scenario, year, modern=True)
        assert traditional == pytest.approx(BASE.get(PREVALENCE, year) / 10)
    assert use_in(scenario, 2035, modern=True) == pytest.approx(goal)


def test_a_floor_holds_with_the_policys_own_mix():
    scenario = scenario_of(by=2030, modern_prevalence=0.2, shares={"implant": 0.6}, at_least=True)
    for modern in False, True:
        assert all(use_in(scenario, y, modern=modern) >= use_in(BASE, y, modern=modern) for y in SPAN.years)


@pytest.mark.slow
def test_a_goal_that_the_base_meets_takes_nothing_away():
    result = fertsim.impact("kenya", "meet-demand", start=2027, end=2040, women=1)
    assert result.headline[0].startswith("The base meets this goal already")
    assert not result.totals["difference"].to_numpy().any()
    exact = fertsim.impact("kenya", "meet-demand", changes={"at_least": False}, start=2027, end=2040, women=1)
    assert exact.headline[0].startswith("The policy falls below the base") and "at_least" in exact.headline[0]


@pytest.mark.slow
def test_traditional_users_are_named_as_the_cause_and_the_cure_works():
    base = static({"contraception.methods": {"pill": 0.1, "withdrawal": 0.9}, PREVALENCE: 0.55})
    goal = {"by": 2026, "demand_satisfied": 0.6}
    held = fertsim.impact(base, goal, end=2027, women=1)
    assert "goal is missed" in held.headline[0] and "traditional use" in held.headline[0]
    assert "shares = { withdrawal = 0.1 }" in held.headline[0] and "beyond demand" not in held.headline[0]
    moved = fertsim.impact(base, goal | {"shares": {"withdrawal": 0.1}}, end=2027)
    reached = moved.years.filter(case="policy", year=2026)["demand_satisfied"].item()
    assert reached == pytest.approx(0.6, abs=0.01) and "missed" not in moved.headline[0]


def test_a_goal_missed_through_a_stock_out_is_reported():
    stock_out = {"methods": ["pill", "injectable", "condom"], "years": [2024]}
    result = fertsim.impact(
        static(), {"by": 2024, "prevalence": 0.45, "stock_out": stock_out}, end=2025, women=1
    )
    assert "goal is missed: in 2024" in result.headline[0] and "stock-out" in result.headline[0]


@pytest.mark.slow
def test_a_search_starts_from_the_scenario_that_is_the_policy():
    other = static({"biology.fecundability_level": 0.8})
    plain = fertsim.impact(static(), other, end=2026).years.filter(year=2025)["tfr"]
    goal = plain[1] - 0.15
    assert plain[1] - plain[0] > 0.2  # so a search on the base would find the goal met
    sought = fertsim.impact(static(), other, changes={"by": 2025, "seek.tfr": goal}, end=2026)
    assert sought.years.filter(case="policy", year=2025)["tfr"].item() == pytest.approx(goal, abs=0.03)


@pytest.mark.slow
def test_a_search_may_bring_in_a_new_method():
    ring = {"name": "ring", "share": 0.1, "failure": 0.03}
    policy = {"by": 2023, "seek": {"unmet_need": 0.23}, "new_method": ring}
    found = fertsim.impact(static(), static({"abortion.unintended": 0.3}), changes=policy, end=2024, women=1)
    assert found.methods.filter(case="policy", year=2023, method="ring")["users"].item() > 0


def test_several_stock_outs_all_apply():
    stock_outs = [{"methods": ["pill"], "years": [2022]}, {"methods": ["implant"], "years": [2023]}]
    methods = fertsim.impact(static(), {"stock_out": stock_outs}, end=2024, women=1).methods
    none = methods.filter(case="policy", adopters=0).select("method", "year").rows()
    assert none == [("pill", 2022), ("implant", 2023)]


def test_people_and_events_are_whole():
    def total(change):
        return {"difference": change, "difference_low": 1.3 * change, "difference_high": 0.7 * change}

    changes = {"unintended_pregnancies": -1234.5, "births": -78.2, "abortions": -7.29}
    changes |= {"maternal_deaths": -0.3, "child_deaths": -1.1}
    assert _events({name: total(change) for name, change in changes.items()}, 2025, 2030) == [
        "From 2025 to 2030 it averts 1,230 unintended pregnancies (864 to 1,600), 78 births (55 to 102), "
        "7 abortions (5 to 9), less than one maternal death and 1 death of a child under 5 (1 to 1)."
    ]


def test_more_users_beside_a_lower_prevalence_is_explained():
    base = {"users": 1000, "prevalence": 0.725, "users_outside_union": 100}
    assert _users(base, base | {"users": 1007.29, "prevalence": 0.73}).endswith("there are 7 more users.")
    assert "opposite ways" in _users(base, base | {"users": 1259, "prevalence": 0.722})


def test_the_answer_names_a_scenario_and_an_extra_cost_as_such():
    result = fertsim.impact(static({"name": "women, 2025"}), {"fixed_cost": 1e6}, end=2022, women=1)
    assert result.headline[0].startswith('In the scenario "women, 2025", with the policy')
    assert result.headline[-2].startswith("Its extra cost over the base is 3 million")
    assert np.allclose(result.totals.filter(measure="cost").select("^difference(_low|_high)?$").row(0), 3e6)
