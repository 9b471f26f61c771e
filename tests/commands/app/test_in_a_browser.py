"""The page, used in Chromium as an analyst would use it."""

import json
import shlex
import zipfile
from pathlib import Path

import fastexcel
import pytest
from selenium.webdriver.common.keys import Keys

import fertsim
from browser import chromium
from fertsim.commands.impact.summary import of_the_whole
from fertsim.wording import about_whole
from page_support import Page, served

pytestmark = pytest.mark.slow
SAVED = Path(__file__).with_name("saved-plan-v1.json")
PROVINCES = """Province,Population,TFR,mCPR,Unmet need
Highlands,22000000,2.7,66,9
Lakes,18000000,3.3,59,14
Coast,11500000,3.2,52,17
North,6000000,5.6,18,24
"""
# Whatever reaches past the window's edge, or is cut off by its own box.
CUT_OFF = """return [...document.querySelectorAll("body *")].filter((each) =>
  each.checkVisibility() && !each.closest(".js-plotly-plot") && each.type !== "file" &&
  (each.getBoundingClientRect().right > innerWidth ||
   (each.matches("[role=tabpanel], #figures div") && each.scrollWidth > each.clientWidth + 1))
).map((each) => each.id || each.outerHTML.slice(0, 80))"""


@pytest.fixture(scope="module")
def browser():
    with served() as port, chromium() as driver:
        yield Page(driver), f"http://127.0.0.1:{port}/"


@pytest.fixture
def opened(browser):
    page, address = browser

    def open_at(rest):
        page.driver.get("about:blank")
        page.resize(1366, 650)  # what a browser leaves of a screen of 1366 by 768
        page.driver.get(address + rest)
        page.settled()
        return page

    yield open_at
    assert [each for each in page.driver.get_log("browser") if each["level"] == "SEVERE"] == []
    fetched = page.driver.execute_script(
        "return performance.getEntriesByType('resource').map(each => each.name)"
    )
    assert fetched and all(each.startswith(address) for each in fetched)


def test_the_tutorials_costed_plan_needs_no_terminal(opened, cli, tmp_path):
    page = opened("#country=KEN&start=2026&by=2030")
    typed = {"goal": "50", "shares.implant": "42", "costs.currency": "KES", "costs.per_dollar": "130"}
    typed |= {"costs.price_year": "2026", "fixed_cost": "200,000,000", "costs.overheads": "20"}
    typed |= {"costs.wastage": "5", "costs.buffer_months": "6", "costs.methods.implant.price": "1 300"}
    for name, text in (typed | {"costs.care.delivery": "6000", "costs.care.abortion": "4500"}).items():
        page.type(name, text)
    (tmp_path / "provinces.csv").write_text(PROVINCES)
    page.reveal("provinces-file").send_keys(str(tmp_path / "provinces.csv"))
    page.until(lambda: page["provinces-status"].text == "Provinces in the plan: 4.")
    page.settled()
    saved = json.loads(page.download("save", tmp_path / "fertsim-KEN-plan.json").read_text("utf-8"))
    assert saved == json.loads(SAVED.read_text("utf-8"))

    zipfile.ZipFile(page.download("scenario", tmp_path / "fertsim-KEN-scenario.zip")).extractall(tmp_path)
    command = (tmp_path / "command.txt").read_text().splitlines()[-1]
    assert cli(*shlex.split(command)[1:], "--out", "again")[0] == 0
    again = fertsim.read("again")
    change = dict(of_the_whole(again.totals)["measure", "difference"].rows())
    assert page.figures()[1:] == [
        about_whole(abs(change[each])) for each in ("unintended_pregnancies", "maternal_deaths", "cost")
    ]
    assert list(page.table("places"))[1:] == ["Highlands", "Lakes", "Coast", "North", "Total"]
    page.choose("place", "North")
    page.choose("year", "2028")
    order = again.methods.filter(place="North", case="policy", year=2028, method="implant")["units_to_order"][
        0
    ]
    page.until(lambda: page.table("methods")["Implant"][2] == f"{order:,.0f}")
    book = fastexcel.read_excel(page.download("workbook", tmp_path / "fertsim-KEN.xlsx"))
    assert book.sheet_names[:3] == ["Summary", "Plan by year", "Plan by place"]

    figures = page.figures()
    page["new"].click()
    page.until(lambda: page.value("country") == "NGA" and not page.value("goal"))
    page["open"].send_keys(str(tmp_path / "provinces.csv"))
    assert "provinces.csv is not a saved plan" in page.until(lambda: page["plan-mistake"].text)
    page["open"].send_keys(str(SAVED))
    page.until(lambda: page.value("fixed_cost") == "200 000 000" and page.figures() == figures)

    for size in (1366, 650), (360, 740):
        page.resize(*size)
        for tab in page.driver.find_elements("css selector", "[role=tab]"):
            if tab.get_attribute("value") != "evidence":
                tab.click()
                page.until(lambda: not page.driver.execute_script(CUT_OFF))


def test_reload_back_and_a_copied_link_keep_the_plan(opened, tmp_path):
    page = opened("#start=2025&by=2027")
    assert "This is the base" in page["status"].text
    page.choose("country", "Ghana")
    page.settled()
    base, slider = page.figures(), int(page.value("goal-slider"))
    page["goal-slider"].send_keys(Keys.RIGHT * 4)
    assert page.value("goal") == str(slider + 4)
    name = "<img src=x> =1+1"
    page["name"].send_keys(name, Keys.ENTER)
    page["keep"].click()
    assert page["name-mistake"].text == "You have kept this policy already."
    page.settled()
    first = page.figures()
    page.type("shares.implant", "60")
    page.choose("chart", "Births averted")
    page.settled()
    second, link = page.figures(), page.driver.current_url
    page.until(lambda: page.traces("main-chart") == [3])  # two lines, and only one band
    assert page.table("compared")["2025-2027"] == ["Base", name, "This policy"]
    assert len({*map(tuple, (base, first, second))}) == 3 and not page.driver.find_elements("tag name", "img")
    for each in "keep", "figures", "tab-chart":
        assert page[each].rect["y"] + page[each].rect["height"] <= 650
    report = page.download("report", tmp_path / "fertsim-GHA.html").read_text("utf-8")
    assert "&lt;img src=x&gt;" in report and "This policy" in report

    for _ in range(3):  # past the tab, the chart, and the two digits as one step
        page.driver.back()
    page.until(lambda: page.figures() == first and page.value("shares.implant") == "")
    page.driver.refresh()
    page.until(lambda: page.figures() == first and name in page["kept"].text)
    page.driver.get("about:blank")
    page.driver.back()
    page.until(lambda: page["results"].get_attribute("data-state") == "final" and page.figures() == first)
    page["reset"].click()
    page.until(lambda: page.figures() == base)
    assert opened(link[link.index("#") :]).figures() == second and page.value("shares.implant") == "60"
    page.driver.find_elements("css selector", "#kept button")[1].send_keys(Keys.ENTER)
    page.until(lambda: not page["kept"].text)

    page.type("start", "2040")
    page["open-step-costs"].click()
    page.until(lambda: page.text("by-mistake") == "The goal year must be after the first year.")
    assert "at-fault" in page["open-step-goal"].get_attribute("class")


def test_in_french(opened, tmp_path):
    page = opened("?language=fr#country=COD&start=2025&by=2027&tab=evidence")
    assert page.text("title") == "République démocratique du Congo, 2025-2027"
    page.until(lambda: page.traces("evidence-charts") == [2, 2, 3])
    assert any(each.startswith("EDS, ") for each in page.table("evidence"))
    page.type("fixed_cost", "1.300")
    page.until(lambda: "1300 ou 1,3." in page.text("fixed_cost-mistake"))
    page.type("fixed_cost", "1 300,5")
    page.type("goal", "17,5")
    page.settled()
    assert page.figures()[0].startswith("17,") and "avec la politique" in page.text("sentences")
    book = fastexcel.read_excel(page.download("workbook", tmp_path / "fertsim-COD.xlsx"))
    assert book.sheet_names[0] == "Résumé"
    page.driver.find_element("css selector", ".language").click()
    page.until(lambda: page.driver.find_element("tag name", "html").get_attribute("lang") == "en")
    page.settled()
    assert (page.value("goal"), page.value("fixed_cost")) == ("17.5", "1 300.5")
    assert "with the policy" in page.text("sentences")
    page.type("fixed_cost", "655,957")
    page.until(lambda: "Type 655957 or 655.957." in page.text("fixed_cost-mistake"))


def test_a_survey_is_uploaded_and_fitted_and_survives_a_reload(opened, tmp_path):
    page = opened("#start=2025&by=2027")
    fertsim.export_survey("modern", tmp_path / "women.csv.gz", women=3000, year=2025)
    page.reveal("survey-file").send_keys(str(tmp_path / "women.csv.gz"))
    page.until(lambda: page["survey-progress"].is_displayed())
    page.until(lambda: page["survey-status"].text == "The base is fitted to women.csv.gz.")
    page.driver.refresh()
    page.settled()
    assert page["title"].text == "Nigeria, from your survey, 2025-2027"
    page["open-tab-evidence"].click()
    page.until(lambda: page.traces("evidence-charts") == [2, 2])
    page.choose("country", "Brazil")
    page.until(lambda: page["title"].text == "Brazil, 2025-2027")
