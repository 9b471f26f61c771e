"""The settings and tables of `fertsim regions`, its folder, and the way to it from a survey."""

import json
import tomllib
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fertsim
from checkout import TOP
from regional import column, fertility, lived, people, two_places
from support import near

HEAD = """
start = 2000
end = 2010
places = ["North", "Côte Sud"]
population = "people.csv"
life_table = "lived.csv"
fertility = "rates.csv"
"""
MOVE = '[[moves]]\nfrom = "North"\nto = "Côte Sud"\n'
LINK = '[[links]]\ntarget = "moves"\nelasticity = 1\n'


def write(more="", moves="North,Côte Sud,0.02\nTotal,,9", top=HEAD):
    pl.concat(
        [people(region="North"), people(500, region="cote sud"), people(1500, region="Total")]
    ).write_csv("people.csv")
    lived().write_csv("lived.csv")
    fertility().write_csv("rates.csv")
    Path("moves.csv").write_text(f"from,to,rate\n{moves}\n", encoding="utf-8")
    Path("plan.toml").write_text(top + more, encoding="utf-8")


def test_a_folder_is_stored_drawn_moved_and_replayed(cli, tmp_path):
    write(
        'moves = "moves.csv"\n[[groups]]\nplace = "North"\nfertility = "rates.csv"\n'
        '[services.costs]\n"<i>" = 2'
    )
    status, output, _ = cli("regions", "plan.toml", "--out", "out", "--format", "xlsx", "--json")
    found = json.loads(output)
    assert status == 0 and found["places"][0]["population"] == pytest.approx(
        2 * found["places"][1]["population"]
    )
    assert found["moves"][0]["destination"] == "Côte Sud" and list(Path("out").glob("*.xlsx"))
    page = fertsim.write_report("out").read_text(encoding="utf-8")
    assert "<i>" not in page and "&lt;i&gt;" in page
    (moved := Path("moved")).mkdir()
    for path in set(Path().iterdir()) - {moved}:
        path.rename(moved / path)
    assert fertsim.replay("moved/out").differing_tables == ()
    Path("moved/moves.csv").write_text("from,to,rate\nNorth,Côte Sud,0.5", encoding="utf-8")
    assert "moves.csv has changed" in cli("replay", "moved/out")[2]


def test_the_example_has_every_table_of_the_manual(tmp_path):
    result = fertsim.regions("town-and-country", end=2025, women=200, out=tmp_path)
    page = TOP.joinpath("docs/reference-columns.md").read_text(encoding="utf-8")
    page = page.split("## A regional projection")[1].split("\n## ")[0]
    assert set(result.tables) == set(result._names) and fertsim.replay(tmp_path).differing_tables == ()
    for table in result.tables:
        names = getattr(result, table).columns
        assert not [name for name in (table, *names) if f"`{name}`" not in page]
    assert set(fertsim.plots(result)) == {"places", "groups", "schooling", "economy"}


def test_numbered_places_and_levels_without_children():
    rows = [
        people(size, place=place, education=level)
        for place in (5, 10)
        for size, level in ((9, "low"), (place, "high"))
    ]
    table = pl.concat(rows).filter((pl.col("education") == "low") | (pl.col("age") >= 15))
    spec = two_places(
        places=[5, 10],
        education=["low", "high"],
        population=table,
        shares={},
        households={"headship": {5: 0.5, 10: 0}},
    )
    result = fertsim.regions(spec)
    adults = people(14).filter(pl.col("age") >= 15).drop("age").to_numpy().sum()
    assert column(result.places, "households", year=2000) == pytest.approx([adults / 2, 0])
    assert "no [school]" in result.warnings[0]


def test_many_scenarios_are_given_fewer_women_and_say_so():
    places = [f"p{k}" for k in range(13)]
    groups = [{"place": name, "set": {"marriage.mean_age": 17 + k}} for k, name in enumerate(places)]
    spec = {
        "places": places,
        "scenario": "pakistan",
        "groups": groups,
        "shares": {"places": 1 / 13},
        "end": 1980,
    }
    quick = fertsim.regions(spec, threads=2)
    full = fertsim.regions(spec | {"quick": False})
    assert "quick = false" in quick.warnings[0] and not any("quick" in note for note in full.warnings)
    assert quick.groups.equals(fertsim.regions(spec, threads=1).groups)
    error = fertsim.simulate("pakistan", women=20_000).summary["tfr_se"][0]
    for rough, fine in zip(quick.groups["tfr"], full.groups["tfr"], strict=True):
        near(rough, fine, error)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (
            '[[groups]]\nplace = "Nort"',
            "plan.toml: groups (item 1).place: 'Nort' is not in `places`. Did you mean 'North'?",
        ),
        (
            '[[moves]]\nfrom = "East"\nto = "North"\nrate = 0.1',
            "moves (item 1).from: 'East' is not in `places`",
        ),
        (
            MOVE + "rate = 2",
            "moves (item 1).rate: 2 is out of range. Give a number from 0 to 1: write 0.02 for 2%",
        ),
        (MOVE + "level = 50", "Give a multiple of the schedule"),
        (MOVE, "give from, to, and either rate or the level"),
        (MOVE + "rate = { 2000 = 0.1 }", "2000 is no age. Years go under by_year"),
        (MOVE + "rate = { 17 = 0.1 }", "17 is not made of five-year groups"),
        (MOVE + "rate = { 15-29 = 0.1, 20 = 0.2 }", "the ages 15-29 and 20 overlap"),
        (
            "labour.participation = { female = { 15 = 55 }, male = 0.8 }",
            "labour.participation.female.15: 55 is out",
        ),
        ("labour.participation = { North = 0.5 }", "labour.participation: Côte Sud is missing"),
        ("labour.participation = { Nrth = 0.5 }", "'Nrth' is not defined here. Did you mean 'North'?"),
        ("economy = { capital = 1, saving = 0.2 }", "economy needs workers"),
        ("economy = { capital = 1, saving = 0.2, depreciation = 5 }", "like 0.05 for 5%"),
        ('education = ["none", "some"]', "have the same population. Give its table a column education"),
        ('education = ["a", "b", "c"]\nshares.education = { b = 0.7, c = 0.5 }', "the shares sum to 1.2"),
        (
            'education = ["a", "b"]\nshares.education.b = 0.1\nschool.attainment.b.5-14 = 0.9',
            "b has no age from 15 to 34",
        ),
        ('groups = ["North"]', "It should be a table of keys and values"),
        ("school.attainment = 0.5", "school.attainment needs levels"),
        ('links = [{ driver = "income", target = "moves", elasticity = 1 }]', "income needs [economy]"),
        ('links = [{ driver = "dependency", target = "mooves", elasticity = 1 }]', "Did you mean 'moves'?"),
        ('links = [{ driver = "dependency", target = "moves" }]', "links (item 1).elasticity is missing"),
        (
            "labour = { participation = 0.5, jobs = 1e9 }\n"
            'links = [{ driver = "unemployment", target = "participation", elasticity = 1 }]',
            "unemployment is 0 in North in 2000",
        ),
        (
            'scenario = "pakistan"\n'
            'links = [{ driver = "dependency", target = "practice.stopping", elasticity = 1 }]',
            "tables replace practice.stopping in North",
        ),
        (
            'scenario = "pakistan"\nset.practice.stopping = 40',
            "plan.toml, group North: practice.stopping: 40 is out",
        ),
    ],
)
def test_mistakes_in_the_settings(cli, more, words):
    write(more)
    status, output, error = cli("regions", "plan.toml")
    assert (status, output) == (2, "") and words in error


@pytest.mark.parametrize(
    ("moves", "words"),
    [
        (
            "North,Côte Sud,20",
            "line 2, column rate: '20' is more than one move a year for each person. Give movers per",
        ),
        ("North,Côte Sud,", "line 2, column rate: an empty cell needs a number"),
        ("North,Côte Sud,-0.1", "line 2, column rate: '-0.1' is negative"),
        ("North,West,0.1", "line 2, column to: 'West' is not in `places`"),
        ("North,,0.1", "line 2, column to: an empty cell names no place"),
        ("North,North,0.1", "line 2, column to: 'North' is where they come from"),
        ("North,Côte Sud,0.1\nNorth,Côte Sud,0.2", "line 3, column rate: '0.2' is a second rate"),
    ],
)
def test_mistakes_in_a_table_of_moves(cli, moves, words):
    write('moves = "moves.csv"', moves)
    assert f"moves.csv: {words}" in cli("regions", "plan.toml")[2]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"Côte Sud"', '"Côte Sud", "East"', "people.csv has no rows for East"),
        (', "Côte Sud"', "", "people.csv: line 20, column region: 'cote sud' is not in `places`"),
        ('"Côte Sud"', '"north"', "places: 'north' has another meaning here, or is given twice"),
        ('"Côte Sud"', ", ".join(map(str, range(200))), "make 201 groups. Give 1 to 120"),
        ("end = 2010", "end = 2500", "Give a year 1 to 200 years after"),
        ("start = 2000", "", "Give start"),
        ('fertility = "rates.csv"', "", "the group North has no scenario"),
        ('population = "people.csv"', "", "the group North has no population"),
    ],
)
def test_groups_that_are_not_defined(cli, old, new, words):
    write(top=HEAD.replace(old, new))
    assert words in cli("regions", "plan.toml")[2]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (MOVE + "rate = 0.00002", "Check their unit"),
        ("labour = { participation = 0.5, jobs = 0.9 }", "labour.jobs counts people"),
        ("labour.participation = 0.5\neconomy = { capital = 1e9, saving = 0.2 }", "Give economy.output"),
        (
            MOVE + "rate = 0.1\n" + LINK + 'driver = "dependency"\nplace = "Côte Sud"',
            "nobody makes these moves",
        ),
        ("series.x = 2\n" + MOVE + "rate = 0.1\n" + LINK + 'driver = "x"', "x does not change"),
    ],
)
def test_doubtful_settings_get_a_note(cli, more, words):
    write(more)
    assert [words in note for note in fertsim.regions("plan.toml").warnings] == [True]


def test_more_emigrants_than_people():
    with pytest.raises(fertsim.InputError, match="leave rural in 2000 than there are. Check that migrants"):
        fertsim.regions(two_places(migration=people(-3000)))


@pytest.mark.parametrize("rules", ["modern", "inoue"])
def test_a_subgroups_starter_is_that_of_its_women_alone(data, rules):
    women = pl.read_csv(data / "surveys/ZZIR62.csv.gz", infer_schema_length=None)
    together = fertsim.analyse_survey(women, by="v025", rules=rules).record["starter_files"]
    alone = fertsim.analyse_survey(women.filter(v025=1), rules=rules).record["starter_files"]
    for name in "targets.csv", "checks.csv", "fit.toml", "scenario.toml":
        own = together[name.replace(".", "-urban.")].replace("-urban.", ".")
        assert own.replace(": urban", "").replace('group = "urban"\n', "") == alone[name]


@pytest.mark.slow
def test_from_a_survey_to_a_projection_by_schooling(cli):
    parts = [
        fertsim.export_survey(
            fertsim.load("pakistan").updated({"marriage.mean_age": age}), women=size, seed=level
        ).with_columns(v106=level, caseid=pl.format("{}-{}", pl.lit(level), pl.int_range(size)))
        for level, age, size in ((0, 16.6, 3000), (1, 24, 1900), (2, 24, 100), (9, 20, 10))
    ]
    pl.concat(parts, how="diagonal_relaxed").write_parquet("women.parquet")
    output = cli("survey", "women.parquet", "--by", "v106", "--out", "s")[1]
    assert "fertsim calibrate s/fit-no-education.toml s/fit-primary.toml\n" in output.replace("\\", "/")
    assert "borrow a scenario in regions.toml: secondary" in output
    settings = tomllib.loads(Path("s/regions.toml").read_text(encoding="utf-8"))
    assert settings["education"] == ["no education", "primary", "secondary"]
    assert "First run: fertsim calibrate" in cli("regions", "s/regions.toml")[2]
    fits = "s/fit-no-education.toml", "s/fit-primary.toml"
    assert "without --out" in cli("calibrate", *fits, "--out", "both")[2]
    assert cli("calibrate", *fits, "--women", 20_000)[0] == 0
    result = fertsim.regions("s/regions.toml", population="PAK", end=2035)
    survey = fertsim.read("s").summary
    for level in "no education", "primary":
        seen = survey.filter(group=level).row(0, named=True)
        near(column(result.groups, "tfr", education=level)[0], seen["tfr"], seen["tfr_se"], 2)
    near(result.summary["tfr"][0], survey["tfr"][0], survey["tfr_se"][0], 2)
    assert result.totals["population"][0] == pytest.approx(
        np.sum([fertsim.load("PAK").get("population")[k] for k in ("female", "male")])
    )
    assert not any("attainment" in note for note in result.warnings)
