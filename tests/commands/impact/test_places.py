"""One policy over several places: provinces, countries and the places of a regions file."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars import col

import fertsim
from fertsim.commands.impact import many_places
from fertsim.commands.impact.many_places import shared_goals
from fertsim.commands.impact.provinces import provinces
from fertsim.model.scenario.several import several_countries

TABLE = """County,Population,TFR,mCPR,Unmet need
Lakes,30000000,2.9,60,11
=Hills,20000000,3.4,50,15
Dry North,7500000,6.2,9,25
Kenya,57500000,3.4,50,14
"""
PLAN = {"plan_years": [2026, 2028], "modern_prevalence": 0.56, "fixed_cost": 1e6}
TWO = {"scenario": ["KEN", "UGA"], "end": 2027}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("places")
    (folder / "counties.csv").write_text(TABLE, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def result(folder):
    return fertsim.impact("kenya", PLAN, provinces=folder / "counties.csv", threads=1, out=folder / "plan")


def apart(table):
    return table.filter(col("place") != "total"), table.filter(place="total")


def test_each_province_has_its_own_figures(result):
    base = apart(result.years)[0].filter(case="base", year=2026)
    assert base["place"].to_list() == ["Lakes", "=Hills", "Dry North"]
    # The figures are of 2025 and the two years before, and fertility falls by about 2% a year.
    assert base["tfr"].to_numpy() == pytest.approx(0.97 * np.array([2.9, 3.4, 6.2]), rel=0.04)
    assert base["modern_prevalence"].to_list() == pytest.approx([0.6, 0.5, 0.09], abs=0.012)
    assert base["unmet_need"].to_list() == pytest.approx([0.11, 0.15, 0.25], abs=0.025)
    growth = base["population"].to_numpy() / [30e6, 20e6, 7.5e6] - 1  # in the year since they were counted
    assert 0.01 < growth[0] < growth[1] < growth[2] < 0.06


def test_the_goal_is_the_nations_and_is_shared_by_unmet_need(result):
    places, total = apart(result.years.filter(year=2028))
    assert total.filter(case="policy")["modern_prevalence"].item() == pytest.approx(0.56, abs=0.005)
    base, policy = places.partition_by("case")
    met = (policy["modern_prevalence"] - base["modern_prevalence"]) / base["unmet_need"]
    assert met.to_numpy() == pytest.approx(np.full(3, met.mean()), abs=0.06) and met.mean() > 0.3


def test_sharing_by_hand():
    now, women, need = np.array([[0.2, 0.5, 0.6], [100, 100, 200], [30, 10, 50]])
    assert shared_goals(0.525, now, women, need, np.array([np.nan, np.nan, 0.62])) == pytest.approx(
        [0.32, 0.54, 0.62]
    )
    assert shared_goals(0.4275, now, women, need, np.full(3, np.nan)) == pytest.approx(0.9 * now)


def test_the_total_is_the_sum_of_the_places(result):
    assert all(getattr(result, name).columns[0] == "place" for name in result.tables)
    for table, keys, column in (
        ("years", ["case", "year"], "births"),
        ("methods", ["case", "year", "method"], "cost"),
        ("totals", ["measure"], "difference"),
        ("population", ["case", "year", "sex", "age"], "population"),
        ("present_use", ["year"], "births_averted"),
    ):
        places, total = apart(getattr(result, table))
        both = total.join(places.group_by(keys).agg(summed=pl.sum(column)), keys)
        assert len(both) == len(total) and both[column].to_numpy() == pytest.approx(both["summed"].to_numpy())
    places, total = apart(result.years.filter(case="policy", year=2028))
    assert total["prevalence"].item() == pytest.approx(
        np.average(places["prevalence"], weights=places["women_in_union"])
    )
    assert total["tfr"].item() == pytest.approx(np.average(places["tfr"], weights=places["women"]), rel=0.01)
    of_methods = result.methods.filter(place="total", case="policy", year=2028)["cost"].sum()
    assert total["cost"].item() - of_methods == pytest.approx(1e6)  # the fixed cost is paid once


def test_errors_that_places_share_do_not_cancel(result):
    margin = (col("difference_high") - col("difference")).alias("margin")
    places, total = apart(result.totals.filter(measure="maternal_deaths").with_columns(margin))
    independent = (places["margin"] ** 2).sum() ** 0.5
    assert 1.3 * independent < total["margin"].item() <= places["margin"].sum()


def test_it_says_when_provinces_do_not_add_up(result, tmp_path):
    assert not any("they have" in each for each in result.warnings)
    assert any("mean prevalence is 5" in each for each in result.headline)
    (tmp_path / "few.csv").write_text("province,population,tfr\nLakes,30000000,3.1\n")
    (note,) = provinces(tmp_path / "few.csv", fertsim.load("kenya"), 2025, None).notes
    assert "they have 30 million people, and Kenya has 57.5 million" in note


@pytest.mark.slow
def test_the_command_its_report_its_workbook_and_compare(result, folder, cli):
    assert cli("report", folder / "plan")[0] == 0
    assert "Dry North" in (folder / "plan" / "report.html").read_text(encoding="utf-8")
    result.write("book", format="xlsx")
    sheet = pl.read_excel("book/book.xlsx", sheet_name="Plan by place", has_header=False)
    assert sheet[-4:, 0].to_list() == ["Lakes", "=Hills", "Dry North", "Total"]
    births = fertsim.compare(result).filter(measure="births", period=2028)["value"]
    assert births.to_list() == result.years.filter(place="total", year=2028)["births"].to_list()
    status, printed, _ = cli("impact", "KEN, uganda", "--set", "less_discontinuation=0.2", "--end", 2026)
    assert status == 0 and printed.startswith("In the 2 countries together") and "\nUganda " in printed


@pytest.mark.slow
def test_provinces_replay_exactly(result, folder):
    assert fertsim.replay(folder / "plan").differing_tables == ()


@pytest.mark.slow
def test_a_place_may_have_its_own_goal_and_one_that_it_cannot_meet_is_named():
    policy = {"by": 2027, "prevalence": 0.62, "places": {"KE": {"prevalence": 0.95}}}
    found = fertsim.impact(policy=policy, **TWO)
    assert any("missed in 1 place: Kenya" in each and "[places.NAME]" in each for each in found.headline)
    assert any(each.startswith("Kenya: ") and "beyond demand" in each for each in found.warnings)
    alike = fertsim.impact(policy={"by": 2027, "prevalence": 0.6, "each_place": True}, **TWO)
    assert alike.years.filter(case="policy", year=2027)["prevalence"].to_list() == pytest.approx(
        [0.6] * 3, abs=0.012
    )


def test_an_interrupted_study_goes_on_where_it_stopped(tmp_path, monkeypatch):
    def interrupt(done, total):
        if done == 1:
            raise KeyboardInterrupt

    study = TWO | {"policy": {"less_discontinuation": 0.2}, "threads": 1}
    with pytest.raises(KeyboardInterrupt):
        fertsim.impact(**study, out=tmp_path, progress=interrupt)
    begun = []
    prepare = many_places.prepare
    monkeypatch.setattr(
        many_places, "prepare", lambda place, options: begun.append(place.name) or prepare(place, options)
    )
    resumed = fertsim.impact(**study, out=tmp_path)
    assert begun == ["Uganda"] and not (tmp_path / ".fertsim-places").exists()
    assert resumed.totals.equals(fertsim.impact(**study).totals)


@pytest.mark.slow
def test_processes_and_a_cluster_give_the_same_result():
    distributed = pytest.importorskip("distributed")
    study = {"scenario": "Southern Africa", "policy": {"by": 2026, "prevalence": 0.62}, "end": 2026}
    here = fertsim.impact(**study, threads=2)
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, dashboard_address=None) as cluster:
        assert fertsim.impact(**study, scheduler=cluster.scheduler_address).totals.equals(here.totals)
    assert len(here.record["places"]) == 5


@pytest.mark.slow
def test_the_places_of_a_regions_file_and_the_population_that_regions_writes(cli):
    Path("r.toml").write_text(
        'places = ["North", "South"]\nscenario = "kenya"\nshares.places = { North = 0.3, South = 0.7 }\n'
        '[[groups]]\nplace = "North"\nfertility = 5.0\n'
    )
    projected = fertsim.regions("r.toml", end=2030, women=64, out="projected")
    base = fertsim.impact("r.toml", population="projected", start=2030, end=2031, out="plan").years.filter(
        case="base", year=2030
    )
    assert base["population"].to_list() == pytest.approx(
        [*projected.places.filter(year=2030)["population"], projected.totals["population"][-1]], rel=0.002
    )
    assert (
        base["tfr"][0] == pytest.approx(4.9, abs=0.25) and base["prevalence"][0] < base["prevalence"][1] - 0.2
    )
    whole = fertsim.impact("kenya", population="projected/population.arrow", start=2030, end=2031, women=1)
    assert whole.years["population"][0] == pytest.approx(base["population"][-1], rel=0.005)
    assert fertsim.replay("plan").differing_tables == fertsim.replay("projected").differing_tables == ()


def test_names_of_several_countries():
    assert (
        len(several_countries("all")[0]) == 201 and several_countries("western africa")[1] == "Western Africa"
    )
    assert several_countries("Tanzania, United Republic of") is several_countries("micronesia") is None


@pytest.mark.parametrize(
    "text",
    [
        "province;population;tfr;prevalence\nA;2 000 000;3,5;45,5\nB;1 000 000;4;9\n",
        'Our counties\n\nCounty,Population,TFR,CPR\nA,"2,000,000",3.5,45.5%\nB,"1,000,000",4,9%\n',
        "Place,Population,T.F.R.,CPR (%)\nA,2000000,3.5,45.5\nB,1000000,4,9\n",
        "place,population,tfr,prevalence\nA,2e6,3.5,0.455\nB,1e6,4,0.09\nTotal,3e6,3.7,0.33\n",
    ],
)
def test_a_table_of_provinces_however_it_was_saved(tmp_path, text):
    (tmp_path / "p.csv").write_text(text)
    places = provinces(tmp_path / "p.csv", fertsim.load("kenya"), 2025, None).each
    assert [(each.name, each.latest.tfr, each.latest.prevalence) for each in places] == [
        ("A", 3.5, 0.455),
        ("B", 4, 0.09),
    ]
    assert sum(places[0].base.get("population")["female"]) == pytest.approx(1e6, rel=0.02)


def test_a_provinces_mix_agrees_with_its_modern_prevalence():
    table = pl.DataFrame(
        {"province": "A", "population": 1e6, "cpr": 50, "mcpr": 40, "pill": 30, "implant": 10}
    )
    (place,) = provinces(table, fertsim.load("kenya"), 2025, None).each
    assert place.latest.methods == pytest.approx({"pill": 0.6, "implant": 0.2, "rhythm": 0.2})


@pytest.mark.parametrize(
    ("rows", "policy", "words"),
    [
        ("A,,3,40", {}, "line 2, column population: A has no population"),
        ("A,5.2,3,40", {}, "line 2, column population: '5.2' is out of range. Give the number of persons"),
        ("A,1e6,3,40\na,1e6,3,40", {}, "line 3, column province: 'a' is in an earlier row"),
        ("A,1e6,3,140", {}, "column prevalence: '140' is out of range"),
        (
            "Lakes,1e6,3,40",
            {"places": {"Lake": {}}},
            "places.Lake: the study has no such place. Did you mean",
        ),
        ("A,1e6,3,40", {"places": {"A": {"by": 2030}}}, "places.A: by holds for all places"),
        ("A,1e6,3,40", {"latest": {"tfr": 3}}, "latest.tfr describes one place"),
        ("Dry,1e6,9,75", {}, "p.csv, Dry: latest.tfr is 9, but .* can give only"),
    ],
)
def test_a_bad_province_is_named(tmp_path, rows, policy, words):
    (tmp_path / "p.csv").write_text(f"province,population,tfr,prevalence\n{rows}\n")
    with pytest.raises(fertsim.InputError, match=words):
        fertsim.impact("kenya", policy, provinces=tmp_path / "p.csv", end=2026)


@pytest.mark.parametrize(
    ("base", "options", "words"),
    [
        ("KEN,Ugnda", {}, "no country is called 'Ugnda'. Did you mean 'Uganda'"),
        ("KEN,kenya", {}, "'Kenya' is given twice"),
        ("KEN,UGA", {"population": "kenya"}, "each country has its own"),
        ("KEN,UGA", {"provinces": "p.csv"}, "divides one country"),
        ({"education": ["none", "some"], "scenario": "kenya"}, {}, "not levels of education"),
    ],
)
def test_a_bad_list_of_places_is_refused(base, options, words):
    with pytest.raises(fertsim.InputError, match=words):
        fertsim.impact(base, end=2026, **options)
