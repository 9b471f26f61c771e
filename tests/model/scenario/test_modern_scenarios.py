"""Writing a modern scenario: slips, advice and dotted keys. Nothing is simulated."""

import tomllib
from pathlib import Path

import pytest

import fertsim
from fertsim.model.scenario.advice import advice
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from fertsim.model.scenario.scenario import resolved
from fertsim.terminal.options import scenario_with
from modern_support import MIX, over, static

RULES = 'rules = "modern"\n'
LEAST = "marriage.mean_age = 20\nhealth.life_expectancy = 60\n"
MODERN = RULES + LEAST
UNIONS = RULES + "health.life_expectancy = 60\nmarriage.in_union = "
SLIPS = [
    (MODERN + "practice.stopping = 0.4", "Use contraception.prevalence"),
    (MODERN + "health.breastfeeding_months = 9", "Use health.insusceptible_months"),
    (MODERN + "biology.gestations.abortion = 2", "no counterpart"),
    (LEAST + "contraception.prevalence = 0.4", 'put rules = "modern" at the top'),
    ('rules = "modren"\n' + LEAST, "Did you mean 'modern'"),
    ('rule = "modern"\n' + LEAST, "Did you mean 'rules'"),
    (LEAST + "[contraception]\nprevalence = 0.4\n" + RULES, "rules is under [contraception]. Move it"),
    (RULES + 'extends = "pakistan"', 'Start from one with the modern rules, like "modern"'),
    ('rules = "inoue"\nextends = "modern"', "Its counterpart is marriage.mean_age"),
    (MODERN + "contraception.prevalence = 40", "write 0.4 for 40%"),
    (MODERN + "contraception.discontinuation = 35", "write 0.35 for 35%"),
    (MODERN + "biology.stillbirth = 14", "10 per 1,000"),
    (UNIONS + "{ 15 = 18, 20 = 55 }", "write 0.18 for 18%"),
    (UNIONS + "{ 17 = 0.18, 22 = 0.55 }", "Name each by its first age"),
    (UNIONS + "{ 17.5 = 0.18 }", "like { 15 = 0.18"),
    (MODERN + "contraception.methods = { injectables = 1 }", "Did you mean 'injectable'"),
    (MODERN + "contraception.methods = { patch = 1 }", "needs one in contraception.failure_rates"),
    (MODERN + "contraception.discontinuation = { pil = 0.2 }", "Did you mean 'pill'"),
    (MODERN + "contraception.prevalence.by_year = { 2020 = 0.4, 2030 = 0.5 }", "Add [time]"),
    (MODERN + 'contraception.raise_demand = "true"', "without quotes"),
]


@pytest.mark.parametrize(("text", "cure"), SLIPS, ids=range(len(SLIPS)))
def test_a_slip_names_the_file_and_the_cure(cli, text, cure):
    Path("mine.toml").write_text(text)
    code, _, error = cli("run", "mine.toml")
    assert code == 2 and error.startswith("Error: mine.toml: ") and cure in error


def test_setting_the_rules_of_a_scenario_written_for_others(cli):
    code, _, error = cli("run", "pakistan", "--set", "rules=modern")
    assert code == 2 and "pakistan with --set" in error and "health.insusceptible_months" in error
    assert fertsim.load(tomllib.loads(LEAST)).updated({"rules": "modern"}).rules == "modern"


NOBODY = {"contraception.prevalence": 0, "contraception.prevalence_unmarried": None}
IDLE = [
    (NOBODY, "contraception.methods: no effect"),
    ({"contraception.prevalence": 0, "contraception.raise_demand": True}, "raise_demand: no effect"),
    ({"contraception.failure_rates": {"rhythm": 0.2}}, "no effect for rhythm"),
    ({"contraception.switching": {"lam": 0.9, "pill": 0.2}}, "no effect for lam, which"),
    ({"motivation.interval_months": 0, "motivation.interval_variation": 1}, "interval_variation: no effect"),
    ({"exposure.unmarried": 0}, "first_sex_age: no effect"),
    ({"marriage.never": 0.1}, "marriage.never is not used"),
    ({"marriage.in_union": {20: 0.5, 25: 0.7, 35: 0.8, 40: 0.8, 45: 0.8}}, "no share for 15-19, 30-34."),
    ({"biology.miscarriage": {30: 0.2}}, "has one age"),
    ({"abortion.unintended.by_year": {2029: 0.2, 2040: 0.5}}, "changes only after 2029"),
]


@pytest.mark.parametrize(("changes", "words"), IDLE, ids=range(len(IDLE)))
def test_an_input_with_no_effect_gets_one_note(changes, words):
    (note,) = advice(over(2020, 2030, changes))
    assert words in note


def test_defaults_get_no_note_even_when_spelt_out():
    for scenario in fertsim.load("modern"), fertsim.load(tomllib.loads(MODERN)):
        assert advice(scenario) == advice(fertsim.load(resolved(scenario))) == []


WITHOUT_DEFAULTS = {
    "ages.weights": {15: 220, 45: 80},
    "marriage.in_union": {15: 0.2, 20: 0.6},
    "contraception.prevalence_by_age": {15: 0.2, 45: 0.3},
    "contraception.unmarried_starts_by_age": {20: 2, 45: 0.5},
    "marriage.mean_age": 21.5,
    "marriage.spread": 3,
    "marriage.ever_married": {12.5: 0, 30: 1},
    "health.life_expectancy": 70,
    "health.child_survival": {0.5: 0.95, 5: 0.9},
    "contraception.prevalence_unmarried": 0.1,
    "contraception.failure_rates": {"a new ring": 0.05},
    "contraception.discontinuation": 0.3,
    "contraception.raise_demand": True,
    "health.maternal_mortality": 300,
    "health.sex_gap": 4,
    "migration.net": -2,
}


@pytest.mark.parametrize("key", [key for key in MODERN_INPUTS if not key.startswith("past.")])
def test_every_input_survives_a_file(key):
    value = WITHOUT_DEFAULTS.get(key, MODERN_INPUTS[key].default)
    first = False if value is True else value
    for changes in {key: value}, {f"{key}.by_year": {2020: first, 2025: value}}:
        scenario = over(2020, 2030, changes)
        again = fertsim.load(tomllib.loads(scenario.to_toml()))
        assert again == scenario and again.get(key, 2025) == scenario.get(key, 2025) is not None


def test_dotted_keys_in_set(tmp_path):
    (path := tmp_path / "s.toml").write_text(static().to_toml())
    settings = ["methods.implant=0.6", "discontinuation=0.3", "discontinuation.pill=0.5", "raise_demand=true"]
    changed = scenario_with(str(path), [*(f"contraception.{s}" for s in settings), "marriage.in_union.15=.1"])
    halved = {method: share / 2 for method, share in MIX.items()}
    assert changed.get("contraception.methods") == pytest.approx(halved | {"implant": 0.6})
    assert changed.get("contraception.discontinuation") == {"all": 0.3, "pill": 0.5}
    assert [changed.get(f"marriage.in_union.{age}") for age in (15, 20)] == [0.1, 0.55]
    assert changed.get("contraception.raise_demand") is True
    dated = scenario_with("modern", ["contraception.methods.by_year.2035.implant=0.69"])
    assert dated.get("contraception.methods.injectable", 2035) == pytest.approx(0.175)
    assert dated.get("contraception.methods.injectable", 2025) == 0.45


def test_a_method_left_out_of_a_table_has_the_rate_for_all_or_its_own():
    assert static().get("contraception.failure_rates.pill") == 0.055
    path = over(2020, 2030, {"contraception.discontinuation.by_year": {2020: 0.4, 2030: {"pill": 0.2}}})
    assert path.get("contraception.discontinuation.pill", 2025) == pytest.approx(0.3)
    assert path.get("contraception.discontinuation.condom", 2025) == 0.4


def test_the_bundled_example_prints_as_a_scenario(cli):
    assert fertsim.load(tomllib.loads(cli("scenarios", "modern")[1])) == fertsim.load("modern")
