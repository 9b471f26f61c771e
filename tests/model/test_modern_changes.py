"""What a modern run may depend on, and what it may not."""

import polars as pl
import pytest

import fertsim
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from modern_support import MIX, over, static
from support import same_tables

# Before and after.
CHANGES = {
    "marriage.in_union": ({15: 0.2, 20: 0.6, 30: 0.85}, {15: 0.05, 20: 0.4, 30: 0.7}),
    "marriage.mean_age": (22, 18),
    "marriage.spread": (0.5, 0.9),
    "marriage.minimum_age": (10, 20),
    "marriage.ever_married": ({15: 0.1, 30: 1}, {15: 0.5, 25: 1}),
    "marriage.never": (0.2, 0),
    "marriage.dissolved": ({20: 0.04, 50: 0.18}, {20: 0.3, 50: 0.4}),
    "exposure.first_sex_age": (19, 15),
    "exposure.unmarried": (0.4, 0.9),
    "exposure.inactive": (0, {15: 0.5, 45: 0.2}),
    "exposure.inactive_unmarried": (0.2, 0.7),
    "exposure.spell_months": (50, 12),
    "exposure.inactive_starts": (0.5, 0.1),
    "motivation.want_none": (0, 0.2),
    "health.life_expectancy": (60, 40),
    "health.child_survival": ({1: 0.95, 5: 0.9}, {1: 0.8, 5: 0.7}),
    "health.sterility": ({20: 0.01, 50: 0.9}, {20: 0.3, 50: 0.9}),
    "health.insusceptible_months": (11, 3),
    "health.insusceptible_variation": (0.5, 1.2),
    "motivation.desired_children": (3.6, 2),
    "motivation.desired_variation": (0.4, 1),
    "motivation.first_birth_age": (19, 26),
    "motivation.union_first": (0, 0.8),
    "ages.weights": ({15: 5, 30: 3, 45: 1}, {15: 1, 30: 3, 45: 5}),
    "motivation.interval_months": (36, 60),
    "motivation.interval_variation": (0.5, 1.2),
    "contraception.prevalence": (0, 0.2),
    "contraception.prevalence_by_age": ({15: 0.2, 30: 0.5, 45: 0.3}, {15: 0.3, 30: 0.4, 45: 0.4}),
    "contraception.prevalence_unmarried": (0.12, 0.2),
    "contraception.methods": (MIX, {**MIX, "pill": 0.05, "diaphragm": 0.05, "vasectomy": 0.05}),
    "contraception.failure_rates": ({"pill": 0.05}, {"pill": 0.2}),
    "contraception.discontinuation": (0.3, 0.6),
    "contraception.switching": (0.3, 0.9),
    "contraception.postpartum": (0.5, 3),
    "contraception.starts_by_age": ({20: 1, 45: 0.5}, {20: 0.3, 45: 1}),
    "contraception.unmarried_starts_by_age": ({20: 1}, {20: 3, 30: 1}),
    "contraception.stops_by_age": ({20: 1, 45: 1}, {20: 0.5, 45: 3}),
    "contraception.raise_demand": (False, True),
    "abortion.unintended": (0.3, 0.8),
    "biology.fecundability": ({15: 0.2, 50: 0.05}, {15: 0.1, 50: 0.1}),
    "biology.fecundability_level": (0.65, 1),
    "biology.heterogeneity": (0.5, 1.2),
    "biology.miscarriage": ({20: 0.1}, {20: 0.4}),
    "biology.stillbirth": (0.01, 0.2),
    "biology.twins": (0.01, 0.3),
    "biology.sex_ratio": (1.05, 1.2),
}
# What an input needs before it can act.
NEEDS = {
    "marriage.spread": {"marriage.mean_age": 22},
    "marriage.never": {"marriage.mean_age": 22},
    "exposure.spell_months": {"exposure.inactive": 0.3},
    "exposure.inactive_starts": {"exposure.inactive": 0.3},
    "marriage.dissolved": {"marriage.mean_age": 22},
    "contraception.prevalence": {"contraception.prevalence_unmarried": None},
    "contraception.raise_demand": {"contraception.prevalence": 0.8},
}


def run(scenario, women=1100, threads=1, **options):
    return fertsim.simulate(scenario, women=women, threads=threads, **options)


def assert_same_before(year, one, other):
    for name in one.tables:
        if "period" in getattr(one, name).columns:
            tables = [getattr(each, name).filter(pl.col("period") < year) for each in (one, other)]
        else:  # by the last year of the row's ages, and without what the cohort goes on to do
            last = pl.col("cohort") + pl.col("age") - 15 + (4 if name == "cohorts" else -1)
            tables = [getattr(each, name).filter(last < year).drop("^completed_.*$") for each in (one, other)]
        assert tables[0].equals(tables[1]), name


@pytest.mark.parametrize(
    "key", [key for key, each in MODERN_INPUTS.items() if each.clock in ("period", "cohort")]
)
@pytest.mark.slow
def test_an_input_moves_later_years_and_leaves_earlier_ones(key):
    (before, after), scenario = CHANGES[key], over(2020, 2024, NEEDS.get(key))
    base = run(scenario.updated({key: before}))
    changed = run(scenario.updated({key: {"by_year": {2021: before, 2022: after}}}))
    assert_same_before(2022, base, changed)
    if MODERN_INPUTS[key].clock == "cohort":  # it reaches only girls who turn 10
        changed = run(scenario.updated({key: after}))
    table = "summary" if key == "biology.sex_ratio" else "outcomes"
    assert not getattr(base, table).equals(getattr(changed, table))


def test_a_change_in_the_first_year_leaves_the_past_of_cohorts():
    policy = {"contraception.prevalence": {"by_year": {2019: 0.4, 2020: 0.45}}}
    assert_same_before(2020, run(over(2020, 2022)), run(over(2020, 2022, policy)))


@pytest.mark.parametrize("step", [1, 5])
def test_a_later_end_leaves_earlier_years(step):
    path = {"contraception.prevalence": {"by_year": {2010: 0.2, 2035: 0.6}}}
    assert_same_before(2025, run(over(2020, 2025, path, step)), run(over(2020, 2030, path, step)))


@pytest.mark.parametrize("time", [None, {"start": 2020, "end": 2023, "step": 1}], ids=["static", "dynamic"])
def test_threads_histories_ages_and_size_change_no_life(time):
    scenario = static({"time": time})
    women = 1100 if time else 17_000  # so that the run corrects its chances
    plain, large = run(scenario, women), run(scenario, women, threads=3, histories=True)
    same_tables(plain, large)
    same_tables(plain, run(scenario, women, threads=3))
    assert large.women.select("cohort", "woman").equals(large.women.select("cohort", "woman").sort(pl.all()))
    single = run(scenario, women, ages=1)
    same_tables(plain, single, ["summary", "methods", "discontinuation", "parity"])
    assert single.asfr["births"].to_numpy().reshape(-1, 5).sum(1).tolist() == plain.asfr["births"].to_list()
    small = run(scenario, 37, histories=True)
    for name in "women", "pregnancies", "episodes", "unions":
        assert getattr(large, name).filter(pl.col("woman") < 37).rows() == getattr(small, name).rows()
