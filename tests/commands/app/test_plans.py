"""From the page's address to a policy, and from the policy's result to what the page shows."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import fertsim
from checkout import TOP
from fertsim.commands.app import answers
from fertsim.commands.app.cases import cases_of
from fertsim.commands.app.evidence import evidence
from fertsim.commands.app.form import Mistakes, read_plan
from fertsim.commands.app.places import SurveyFit
from fertsim.commands.impact.first_look import first_look
from fertsim.language import speaking
from modern_support import static

SHORT = {"country": "NGA", "start": "2025", "by": "2027"}
USING = {"latest.year": "2024", "latest.prevalence": "20"}


def plan(**changes):
    return read_plan(json.dumps(SHORT | changes))


def no_progress(done, total):
    pass


def survey(scenario):
    return SurveyFit(name="women.dta", scenario=scenario, by_age={}, notes=[]).model_dump_json()


def kept(*policies):
    return json.dumps([{"name": f"P{number}", "by": "2027"} | each for number, each in enumerate(policies)])


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"goal": "120"}, "goal", "from 0 to 95"),
        ({"goal": "nan"}, "goal", "from 0 to 95"),
        ({"fixed_cost": "?1.300"}, "fixed_cost", "Type 1300 or 1.3."),
        ({"fixed_cost": "lots"}, "fixed_cost", "like 1300.5"),
        ({"costs.wastage": "0.07"}, "costs.wastage", "For 7%, type 7."),
        ({"costs.currency": "NGN", "costs.per_dollar": "1500"}, "costs.price_year", "year of your prices"),
        ({"start": ""}, "start", "a year from 2025"),
        ({"start": "2025.5"}, "start", "a year from 2025"),
        ({"start": "2027"}, "by", "after the first year"),
        ({"end": "2026"}, "end", "before the goal year"),
        ({"measure": "tfr"}, "measure", "from the list"),
        ({"shares.pill": "-1"}, "shares.pill", "from 0 to 100"),
        ({"shares.pill": "60", "shares.iud": "50"}, "shares", "sum to 110%"),
        ({"country": "../scenario.toml"}, "country", "from the list"),
        ({"women": "1e9"}, "plan", "does not know: women"),
        ({"latest.tfr": "4"}, "latest.year", "from 2010 to 2025"),
        ({"latest.year": "2024", "latest.unmet_need": "20"}, "latest.tfr", "only with it"),
        (USING | {"latest.modern_prevalence": "30"}, "latest.modern_prevalence", "above"),
        (USING | {"latest.implant": "6"}, "latest.methods", "sum to 6.0%"),
        ({"costs.currency": "NGN"}, "costs.per_dollar", "Give the rate"),
        ({"costs.per_dollar": "1500"}, "costs.currency", "like KES"),
        ({"kept": kept({"by": "2040"}), "end": "2030"}, "kept", 'remove the kept policy "P0"'),
        ({"kept": kept({"country": "KEN"})}, "plan", "damaged"),
        ({"kept": kept(*[{}] * 6)}, "plan", "damaged"),
        ({"provinces": '{"North":{"popul'}, "plan", "whole link"),
        ({"survey": survey({"extends": "kenya"})}, "plan", "damaged"),  # it could be a file's path
    ],
)  # fmt: skip
def test_a_mistake_names_its_field(changes, field, words):
    with pytest.raises(Mistakes) as found:
        plan(**changes)
    assert list(found.value.by_field) == [field] and words in found.value.by_field[field]


def test_the_address_as_a_policy():
    years = {"plan_years": [2025, 2027]}
    assert (plan().policy, plan().shared, plan().end) == (years, {}, 2027)
    moved = {"goal": "29", "shares.implant": "57", "less_discontinuation": "25", "later_marriage": "1"}
    lines = years | {"shares": {"implant": 0.57}, "less_discontinuation": 0.25, "later_marriage": 1}
    assert plan(**moved).policy == lines | {"modern_prevalence_all": 0.29}
    later = moved | {"measure": "prevalence", "end": "2040"}
    assert plan(**later).policy == lines | {"prevalence": 0.29, "after": "keep-lead"}
    assert plan(**later, keep_lead="no", raise_demand="yes").policy == lines | {
        "prevalence": 0.29,
        "raise_demand": True,
    }
    assert plan(kept=kept({"by": "2033", "goal": "30"})).end == 2033


def test_a_surveys_methods_may_be_of_users_or_of_women():
    def latest(**methods):
        figures = {"year": "2024", "prevalence": "20", "modern_prevalence": "15"} | methods
        return plan(**{f"latest.{name}": each for name, each in figures.items()}).shared["latest"]

    mix = {"implant": 0.5, "pill": 0.25, "rhythm": 0.25}
    assert latest(implant="10", pill="5", rhythm="5")["methods"] == pytest.approx(mix)
    assert latest(implant="50", pill="25", rhythm="25")["methods"] == pytest.approx(mix)
    assert sum(
        latest()["methods"].get(name, 0) for name in ("rhythm", "withdrawal", "other")
    ) == pytest.approx(0.25)


def test_a_saved_plan_of_format_1_is_the_tutorials_plan():
    saved = json.loads(Path(__file__).with_name("saved-plan-v1.json").read_text("utf-8"))
    assert saved.pop("fertsim_plan") == 1
    found = read_plan(json.dumps(saved))
    text = (TOP / "docs/tutorial-plan.md").read_text("utf-8")
    assert found.policy | found.shared == tomllib.loads(re.search(r"file=plan.toml\n(.*?)```", text, re.S)[1])
    assert found.province_table().row(3) == ("North", 6e6, 5.6, 0.18, 0.24)


def test_a_first_look_is_within_noise_of_the_full_answer():
    policy = {"modern_prevalence": 0.3, "plan_years": [2025, 2029]}
    rough = first_look(fertsim.load("NGA"), policy, 2029, None)
    full = fertsim.impact("NGA", policy).totals
    for measure in "users", "unintended_pregnancies", "child_deaths", "cost":
        row = full.filter(measure=measure).row(0, named=True)
        change = rough.filter(case="policy")[measure].sum() - rough.filter(case="base")[measure].sum()
        # An eighth of the women have eight times the variance.
        assert abs(change - row["difference"]) < 4 * np.sqrt(1 + 8) * row["difference_se"] < abs(change) / 2


def test_what_is_shown_is_the_impacts_own_result_in_either_language():
    asked = plan(
        goal="21",
        **{
            "shares.implant": "50",
            "costs.currency": "NGN",
            "costs.per_dollar": "1000",
            "costs.price_year": "2015",
        },
    )
    rough, shown = answers.answer(asked, None), answers.answer(asked, no_progress)
    assert (rough["final"], shown["final"], answers.answer(asked, None)) == (False, True, shown)
    result = cases_of(asked, None)[0].result
    said = " ".join(result.headline)
    (_, use, _), (_, averted, ends), _, (cost_label, cost, _) = shown["figures"]
    assert f"among all women is {use}" in said and f"averts {averted} unintended pregnancies ({ends})" in said
    assert f"extra cost over the base is {cost} in 2015 NGN" in said and cost_label == "Extra cost, 2015 NGN"
    implants = result.methods.filter(case="policy", method="implant", year=2027).row(0, named=True)
    users, starts, order, cost = (
        f"{implants[name]:,.0f}" for name in ("users", "adopters", "units_to_order", "cost")
    )
    assert shown["methods"]["rows"][1] == ["Implant", users, starts, f"{order}\ninsertions", cost]
    assert shown["defaults"]["costs.methods.implant.price"] == "9,850"
    base = shown["base"]
    assert shown["shown"]["shares.pill"] == pytest.approx(
        base["shares.pill"] * 50 / (100 - base["shares.implant"])
    )
    with speaking("fr"):
        french = answers.answer(asked, None)
    assert french["figures"][0][1] == use.replace(".", ",").replace("%", "\u00a0%")
    assert french["final"] and "avec la politique" in french["sentences"][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "english", "french"),
    [
        (
            {"goal": "90"},
            'with less discontinuation, or tick "Raise demand"',
            "cochez «\u00a0Accroître la demande",
        ),
        ({"goal": "10"}, "raise the goal", "relevez l’objectif"),
    ],
)
def test_a_caution_is_shown_at_once_and_names_the_pages_controls(changes, english, french):
    asked = plan(measure="prevalence", **changes)
    for language, words in ("en", english), ("fr", french):
        with speaking(language):
            shown = answers.answer(asked, no_progress)
        assert words in " ".join(shown["cautions"]) and "= true" not in str(shown["cautions"])
        assert not set(shown["cautions"]) & {*shown["sentences"], *shown["notes"]}
    assert "among women in a union is" in str(answers.answer(plan(goal="9"), no_progress)["cautions"])
    labels = [label for label, _, _ in answers.answer(asked, None)["figures"]]
    assert (labels[1] == "Unintended pregnancies added") == (changes["goal"] == "10")


def test_provinces_take_only_maternal_deaths_from_a_national_survey_and_odd_prices_are_queried():
    figures = USING | {"latest.maternal_mortality": "500", "costs.methods.pill.price": "27"}
    asked = plan(provinces='{"North": {"population": 1e7, "tfr": 6}}', **figures)
    assert asked.shared["latest"] == {"year": 2024, "maternal_mortality": 500}
    cautions = answers.answer(asked, no_progress)["cautions"]
    assert "only maternal deaths are used" in cautions[-2]
    assert cautions[-1] == "Pill: Check your price of 27. The built-in one is 0.27."


def test_a_surveys_misfit_is_shown_beside_the_answer():
    base = static({"origin": {"warnings": ["The model disagrees on births unintended."]}})
    shown = answers.answer(plan(survey=survey(base.to_dict())), no_progress)
    assert "Treat this answer with care. The model disagrees on births unintended." in shown["notes"]


def test_the_base_is_set_beside_its_surveys_and_follows_the_users_own():
    def rows(**changes):
        table = evidence(plan(country="KEN", **changes), no_progress)["table"]["rows"]
        return {row[0]: [[*map(float, re.findall(r"[\d.]+", cell))] for cell in row[1:]] for row in table[1:]}

    # As in the report of Kenya's DHS of 2022.
    (use, our_use), (need, our_need), _ = rows()["DHS, 2022"]
    assert (use, need) == (62.5, 13.9) and (our_use, our_need) == pytest.approx((use, need), abs=1.5)
    theirs, ours = rows(**{"latest.year": "2024", "latest.prevalence": "55"})["Your survey, 2024"][0]
    assert theirs == 55 and ours == pytest.approx(55, abs=0.5)
