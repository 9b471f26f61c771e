"""Goals among all women, a plan's years, its costs and commodities, and its report and workbook."""

import zipfile
from xml.etree import ElementTree

import fastexcel
import numpy as np
import polars as pl
import pytest
from polars import col

import fertsim
from fertsim.commands.impact.accounts import Circumstances
from fertsim.demography.annual import Year
from fertsim.files.sheet_writer import line_height
from modern_support import static

PLAN = {"plan_years": [2026, 2030], "modern_prevalence_all": 0.49}
COSTS = {"currency": "KES", "per_dollar": 130, "price_year": 2025, "inflation": 0.02, "overheads": 0.2}
COSTS |= {"wastage": 0.1, "buffer_months": 6, "care": {"delivery": 5000, "abortion": 3000}}
COSTS |= {"methods": {"pill": {"price": 40, "wastage": 0.2}}}


@pytest.fixture(scope="module")
def plan():
    return fertsim.impact("kenya", PLAN | {"costs": COSTS, "name": "=1+1"}, women=1)


@pytest.fixture(scope="module")
def plain():
    return fertsim.impact("kenya", PLAN, women=1)


def test_a_goal_among_all_women_is_met_and_the_answer_says_who_is_outside_unions(plan):
    base, policy = (plan.years.filter(case=case, year=2030).row(0, named=True) for case in ("base", "policy"))
    assert policy["modern_prevalence_all"] == pytest.approx(0.49, abs=0.004)
    assert base["modern_prevalence_all"] < 0.47 and policy["prevalence_all"] > policy["modern_prevalence_all"]
    # Girls under 15 are among the users, and not among the women.
    assert policy["users"] == pytest.approx(policy["prevalence_all"] * policy["women"], rel=0.01)
    wives = policy["prevalence"] * policy["women_in_union"]
    assert policy["users_outside_union"] == pytest.approx(policy["users"] - wives, rel=0.01)
    assert (
        "Modern prevalence among all women is 4" in plan.headline[0]
        and "are not in a union" in plan.headline[0]
    )


def test_a_goal_for_an_age_group_is_among_all_its_women():
    policy = {"ages": [20, 29], "prevalence_all": 0.4, "by": 2024}
    first = fertsim.impact(static(), policy, end=2025, women=1).headline[0]
    reached, before = (
        float(each.split("%")[0]) for each in first.split("ages 20-29 is ")[1].split(" against ")[:2]
    )
    assert reached == pytest.approx(40, abs=1) and before < 37


def test_a_floor_that_the_base_has_passed_changes_nothing():
    result = fertsim.impact(
        static(), {"prevalence_all": 0.05, "at_least": True, "by": 2024}, end=2025, women=1
    )
    assert "meets this goal already" in result.headline[0] and (result.totals["difference"] == 0).all()


def test_a_plan_of_five_years_has_five_equal_steps_and_start_keeps_its_meaning():
    goal = {"prevalence": 0.5, "by": 2026}
    planned = fertsim.impact(static(), goal | {"plan_years": [2022, 2026]}, women=1)
    started = fertsim.impact(static(), goal, start=2022, end=2026, women=1)
    for result, steps in (planned, [0.42, 0.44, 0.46, 0.48, 0.5]), (started, [0.4, 0.425, 0.45, 0.475, 0.5]):
        years = result.years.filter(case="policy")
        assert years["year"].to_list() == list(range(2022, 2027))
        assert years["prevalence"].to_list() == pytest.approx(steps, abs=0.007)


def test_commodities_prices_and_overheads_by_hand(plan, plain):
    dollars, own = (each.methods.filter(case="policy", method="injectable") for each in (plain, plan))
    assert own["units"].to_list() == dollars["units"].to_list() == dollars["units_to_order"].to_list()
    needed = own["units"].to_numpy() / 0.9
    assert own["units_to_order"][1:].to_numpy() == pytest.approx(needed[1:] + np.diff(needed) / 2)
    shillings = 130 * 1.02**10
    assert own["commodity_cost"].to_numpy() == pytest.approx(
        own["units_to_order"].to_numpy() * 1.06 * shillings
    )
    assert own["service_cost"].to_numpy() == pytest.approx(dollars["service_cost"].to_numpy() * shillings)
    assert own["cost"].to_numpy() == pytest.approx(
        1.2 * (own["commodity_cost"] + own["service_cost"]).to_numpy()
    )
    pills = plan.methods.filter(case="policy", method="pill")
    needed = pills["units"].to_numpy() / 0.8
    assert pills["commodity_cost"][1:].to_numpy() == pytest.approx(40 * (needed[1:] + np.diff(needed) / 2))
    assert plan.record["currency"] == "2025 KES" and "The whole programme costs" in " ".join(plan.headline)


def test_savings_on_care_are_at_the_users_prices(plan, plain):
    care = plan.years.select(
        5000 * (col("deliveries") + col("stillbirths")) + 3000 * col("abortions")
    ).to_series()
    assert plan.years["care_cost"].to_numpy() == pytest.approx(care.to_numpy())
    assert plan.totals.filter(measure="care_cost")["difference_high"].item() < 0
    assert "care_cost" not in plain.totals["measure"]


def test_life_left_under_a_constant_death_rate_is_its_inverse():
    year = Year(np.full((2, 101), np.exp(-0.05)), np.ones(2), 0.5, np.zeros((2, 21)))
    left = Circumstances(None, [year], (), None, None, None, None).life_left
    assert left == pytest.approx(np.full((1, 2, 101), 20), rel=0.001)


def test_life_years_are_deaths_times_what_was_left(plan):
    row = plan.years.row(0, named=True)
    at_birth = fertsim.load("kenya").get("health.life_expectancy", 2026)
    assert at_birth < row["child_life_years_lost"] / row["child_deaths"] < at_birth + 3
    assert 36 < row["maternal_life_years_lost"] / row["maternal_deaths"] < 46  # at about 30
    assert row["life_years_lost"] == row["maternal_life_years_lost"] + row["child_life_years_lost"]


def test_present_use_averts_what_a_scenario_without_it_would_add():
    base = static()
    without = base.updated({"contraception.prevalence": 0, "contraception.prevalence_unmarried": 0})
    result, unprotected = (fertsim.impact(each, end=2021, women=32_768) for each in (base, without))
    added = unprotected.years["unintended_pregnancies"][0] - result.years["unintended_pregnancies"][0]
    assert result.present_use["unintended_pregnancies_averted"][0] == pytest.approx(added, rel=0.05)
    assert (unprotected.present_use["births_averted"] == 0).all()


@pytest.mark.parametrize(
    ("policy", "options", "words"),
    [
        ({"plan_years": [2026, 2026]}, {}, "plan_years: give the first year and then a later one"),
        ({"plan_years": [2022, 2026]}, {"start": 2023}, "plan_years begins in 2022, but the start is 2023"),
        ({"prevalence_all": 0.4, "prevalence": 0.5, "by": 2024}, {}, "each set prevalence"),
        ({"modern_prevalence_all": 41, "by": 2024}, {}, "0.41"),
        ({"costs": {"wastage": 5}}, {}, "costs.wastage: 5 is out of range"),
        ({"costs": {"inflation": 0.1}}, {}, "needs costs.price_year"),
        ({"places": {"North": {}}}, {}, "needs several places"),
    ],
)
def test_a_bad_plan_is_refused(policy, options, words):
    with pytest.raises(fertsim.InputError, match=words):
        fertsim.impact(static(), policy, end=2026, women=1, **options)


def test_the_report_opens_with_the_policy_and_draws_benefits_upwards(plan, tmp_path):
    fertsim.write_report(plan, out=tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert page.index("The goal is 49% modern prevalence among all women by 2030") < page.index("In Kenya")
    assert (
        page.index("<h2>Your own figures") < page.index("<h2>What it gives") < page.index("<h2>What changes")
    )
    panel = fertsim.plots(plan)["differences"].panels[0]
    assert "averted" in panel.get_title() and panel.lines[0].get_ydata()[-1] > 0


def test_the_workbook_has_a_summary_methods_by_year_charts_and_row_heights(plan, tmp_path):
    plan.write(tmp_path / "plan", format="xlsx")
    path = tmp_path / "plan" / "plan.xlsx"
    book = fastexcel.read_excel(path)
    assert book.sheet_names[:3] == ["Summary", "Plan by year", "About"]

    def rows(sheet):
        found = book.load_sheet(sheet, header_row=None, dtypes="string").to_polars().rows()
        return [[cell for cell in row if cell] for row in found]

    averted = -plan.totals.filter(measure="unintended_pregnancies")["difference"].item()
    label, value, _, _, unit = next(row for row in rows("Summary") if "Unintended pregnancies averted" in row)
    assert float(value) == pytest.approx(averted, rel=0.005) and unit == "pregnancies"
    assert ["Overheads", "20", "% added to commodities and services"] in rows("Summary")
    doses = next(row[1:] for row in rows("Plan by year") if "Injectable (doses)" in row)
    ordered = plan.methods.filter(case="policy", method="injectable")["units_to_order"]
    assert pl.Series(doses).cast(float).to_list() == pytest.approx(ordered.to_list())
    assert not any("unintended_pregnancies" in row for row in rows("Totals") + rows("Differences"))

    with zipfile.ZipFile(path) as file:
        assert sum(name.startswith("xl/charts/chart") for name in file.namelist()) == 2
        sheet = ElementTree.fromstring(file.read("xl/worksheets/sheet1.xml"))
    heights = [float(row.get("ht", 0)) for row in sheet.findall(".//{*}row")]
    assert min(heights) > 0 and max(heights) > 40 and not sheet.findall(".//{*}f")
    assert line_height("word " * 100, 100) > 5 * 11
