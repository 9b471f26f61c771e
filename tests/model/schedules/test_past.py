"""A scenario with a [past] describes five years, and the lives that led to them."""

import polars as pl
import pytest

import fertsim
from fertsim.commands.calibrate.survey_view import Sampled
from fertsim.commands.calibrate.targets import read_targets, simulated
from fertsim.model.schedules.modern import build_modern, rebuilt
from fertsim.model.simulation import tally
from modern_support import over, static
from support import same_tables

PAST = {"year": 2020, "years_of_change": 8, "use": 0.25, "desired_children": 1.5, "waits": 0.5}
SCENARIO = static({"past": PAST, "motivation.desired_children": 4, "motivation.first_birth_age": 20})


def test_the_multipliers_run_in_a_line_to_the_present():
    schedules = build_modern(SCENARIO)
    rows = [schedules.years.tolist().index(year) for year in (2000, 2008, 2012, 2016, 2020)]
    assert schedules.prevalence[rows, 0] == pytest.approx([0.1, 0.1, 0.25, 0.4, 0.4])
    assert schedules.numbers["motivation.desired_children"][rows] == pytest.approx([6, 6, 5, 4, 4])
    assert schedules.numbers["motivation.first_birth_age"][rows] == pytest.approx([16, 16, 18, 20, 20])
    assert SCENARIO.periods == (2016,) and SCENARIO.get("contraception.prevalence") == 0.4


def test_a_slope_of_an_input_moves_its_past_too():
    changed = SCENARIO.updated({"motivation.desired_children": 3})
    quick, whole = rebuilt(build_modern(SCENARIO), SCENARIO, changed), build_modern(changed)
    assert (
        quick.numbers["motivation.desired_children"].tolist()
        == whole.numbers["motivation.desired_children"].tolist()
    )


def test_it_is_the_same_as_a_path_by_year():
    nobody = {"contraception.prevalence": 0, "contraception.prevalence_unmarried": None}
    past = static(
        nobody
        | {
            "past": {"year": 2020, "years_of_change": 8, "desired_children": 1.5},
            "motivation.desired_children": 4,
        }
    )
    path = over(2016, 2021, nobody | {"motivation.desired_children.by_year": {2008: 6, 2016: 4}}, step=5)
    same_tables(fertsim.simulate(past, women=300), fertsim.simulate(path, women=300))


def targets(*rows):
    return pl.DataFrame(
        [(*row, 100, 5) for row in rows], ["measure", "period", "age", "value", "se"], orient="row"
    )


def test_earlier_birth_rates_are_those_of_a_run_over_those_years():
    scenario = SCENARIO.updated({"contraception.prevalence": 0, "contraception.prevalence_unmarried": None})
    read = read_targets(targets(("asfr", "2006", 20), ("asfr", "", 25)), scenario)
    longer = fertsim.simulate(
        scenario.updated({"time": {"start": 2006, "end": 2021}}), women=300, seed=1
    ).asfr
    expected = [
        longer.filter(period=period, age=age)["rate_per_1000"].item()
        for period, age in ((2006, 20), (2016, 25))
    ]
    assert simulated(read, Sampled(tally(scenario, 300, 1, 1))) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("row", "cure"),
    [
        (("asfr", "2006", 40), "women who are now under 50"),
        (("marital_asfr", "2011", 20), "only asfr"),
        (("asfr", "2005", 20), "Write 2011"),
    ],
)
def test_a_target_that_the_past_cannot_give_is_refused(row, cure):
    with pytest.raises(fertsim.InputError, match=cure):
        read_targets(targets(row), SCENARIO)


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"past.year": None}, "Add year = 2025"),
        ({"past.use.by_year": {2000: 1}, "time": {"start": 2020, "end": 2025}}, "one number"),
    ],
)
def test_a_slip_gets_its_cure(changes, cure):
    with pytest.raises(fertsim.InputError, match=cure):
        SCENARIO.updated(changes)


def test_its_present_lasts_for_commands_that_look_ahead():
    lent = SCENARIO.updated({"population": None})
    impact = fertsim.impact(lent, {"by": 2030, "prevalence": 0.45}, population="ghana", women=1)
    assert impact.years["year"][[0, -1]].to_list() == [2025, 2050]
    assert impact.years.filter(case="base")["prevalence"].to_numpy() == pytest.approx(0.4, abs=0.01)
    assert fertsim.project(lent, population="ghana", end=2040, women=100).totals["year"][-1] == 2040
    assert fertsim.export_survey(lent, women=100)["v007"][0] == 2020
    with pytest.raises(fertsim.InputError, match="cannot change past.use"):
        fertsim.impact(lent, {"set": {"past.use": 1}}, population="ghana")
