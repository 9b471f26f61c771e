"""Naming, listing and running countries. Most tests have invented fits in a folder of their own."""

import json
from pathlib import Path

import polars as pl
import pytest

import fertsim
from fertsim import InputError
from fertsim.model.scenario import country_names
from fertsim.model.scenario.advice import advice
from fertsim.model.scenario.country_names import COMMON_NAMES, bundled_countries, find_country
from modern_support import over

GOOD = {
    "subregion": "Eastern Africa",
    "fitted_until": 2050,
    "borrowed": [],
    "asfr_error": 4,
    "tfr_error": 0.05,
}
INVENTED = {
    "KEN": ("Kenya", "KE", {}),
    "PAK": ("Pakistan", "PK", {}),
    "CIV": ("Côte d'Ivoire", "CI", {"asfr_error": 17.5, "prevalence_error": 2.4}),
    "BOL": ("Bolivia (Plurinational State of)", "BO", {"borrowed": ["prevalence", "method mix"]}),
    "KOR": ("Republic of Korea", "KR", {"fitted_until": 2009}),
    "PRK": ("Dem. People's Republic of Korea", "KP", {"asfr_error": None, "tfr_error": None}),
    "COG": ("Congo", "CG", {}),
    "COD": ("Democratic Republic of the Congo", "CD", {}),
    "LCA": ("Saint Lucia", "LC", {}),
}
POOR = "The fit for CIV is poor. Over 1970-2019 it misses birth rates by age by 17.5 per 1,000"
needs_shipped = pytest.mark.skipif(not bundled_countries(), reason="no countries are bundled")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    top = tmp_path_factory.mktemp("scenarios")
    (top / "countries").mkdir()
    for iso3, (name, iso2, more) in INVENTED.items():
        about = {"iso3": iso3, "iso2": iso2, "m49": 1} | GOOD | more
        text = over(2020, 2025, {"name": name, "country": about, "migration.net": 10}, step=5).to_toml()
        (top / "countries" / f"{iso3}.toml").write_text(f"# Invented\n{text}", encoding="utf-8")
    return top


@pytest.fixture
def invented(folder, monkeypatch, tmp_path):
    monkeypatch.setattr(country_names, "bundled", lambda _: folder)
    monkeypatch.chdir(tmp_path)


def code_of(name):
    return (fertsim.load(name).get("country") or {}).get("iso3")


@pytest.mark.parametrize(
    ("iso3", "names"),
    [
        ("KEN", ["kenya", "KEN", "ken", "Kenya", "KE"]),
        ("CIV", ["cote-d-ivoire", "CÔTE D’IVOIRE", "cote_divoire", "the Ivory Coast"]),
        ("BOL", ["bolivia", "Bolivia (Plurinational State of)"]),
        ("COG", ["congo", "the Congo"]),
        ("COD", ["DRC", "D.R. Congo", "democratic republic of congo"]),
        ("LCA", ["St. Lucia"]),
        ("PAK", ["PAK", "pk"]),
        (None, ["pakistan", "Pakistan"]),
    ],
)
def test_names(invented, iso3, names):
    assert {code_of(name) for name in names} == {iso3}


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("kenia", r"Did you mean 'Kenya' \(KEN\)"),
        ("korea", r"Korea \(KOR\) or .*Korea \(PRK\)"),
        ("pakistn", "Did you mean 'pakistan'"),
        ("./kenya", "neither a file"),
        ("kenya.toml", "neither a file"),
        ("qqq", "fertsim countries"),
    ],
)
def test_other_names_are_refused(invented, name, cure):
    with pytest.raises(InputError, match=cure):
        fertsim.load(name)


def test_a_users_file_or_run_wins_and_an_unrelated_folder_does_not(invented):
    Path("kenya").mkdir()
    assert code_of("kenya") == "KEN"
    for text in '{"job": 1}', "[1]", '{"format_version": 1, "kind": "survey"}':
        Path("kenya/run.json").write_text(text)
        assert code_of("kenya") == "KEN"
    Path("kenya/run.json").unlink()
    fertsim.simulate("hutterite", women=10, out="kenya")
    Path("ke.toml").write_text('extends = "japan"')
    assert fertsim.load("kenya").name == fertsim.load("hutterite").name
    assert (code_of("ke"), code_of("KEN")) == (None, "KEN")


def test_a_file_extends_the_country_whose_name_it_has(invented):
    Path("kenya.toml").write_text('extends = "kenya"\nabortion.unintended = 0.1')
    assert code_of("kenya") == "KEN" and fertsim.load("kenya").get("abortion.unintended") == 0.1


def test_a_countrys_own_results_do_not_change_what_its_name_means(invented, cli):
    assert cli("run", "kenya", "--women", 50, "--set", "abortion.unintended=0.1", "--out", "kenya")[0] == 0
    assert fertsim.load("kenya") == fertsim.load("KEN")
    stored = fertsim.load("kenya/")
    assert stored.get("abortion.unintended") == 0.1
    assert stored.get("country") == fertsim.load("KEN").get("country")


@pytest.mark.parametrize(
    ("country", "problem"),
    [
        ("Kenya", 'extends = "kenya"'),
        ({}, "country.iso3: is missing"),
        ({"iso3": "KENYA"}, "country.iso3: .* Give 3 letters"),
        ({"iso3": "KEN", "tfr_eror": 1}, "country.tfr_eror: .* Did you mean 'tfr_error'"),
        ({"iso3": "KEN", "tfr_error": "0.1"}, "country.tfr_error: .* not a number"),
        ({"iso3": "KEN", "m49": 4.5}, "country.m49: .* fraction"),
        ({"iso3": "KEN", "borrowed": "unions"}, "country.borrowed: must be a list"),
    ],
)
def test_a_bad_country_section_is_refused(country, problem):
    with pytest.raises(InputError, match=problem):
        fertsim.load("modern").updated({"country": country})


def test_notes(invented):
    at_limits = {
        "iso3": "KEN",
        "asfr_error": 15,
        "tfr_error": 0.2,
        "prevalence_error": 2,
        "fitted_until": 2023,
    }
    assert not advice(fertsim.load("kenya").updated({"country": at_limits}))
    (note,) = advice(fertsim.load("kenya").updated({"country": at_limits | {"tfr_error": 0.21}}))
    assert "misses the TFR by 0.21 (the limit is 0.2), in" in note
    (poor,), (borrowed,), (early,) = (
        advice(fertsim.load({"extends": each})) for each in ("CIV", "BOL", "KOR")
    )
    assert POOR in poor and "prevalence by 2.4 points" in poor and "TFR" not in poor
    assert "prevalence and method mix from its neighbours" in borrowed
    assert "up to 2009. Later years are predictions" in early


@pytest.mark.parametrize(
    "command",
    [
        "run civ --women 50",
        "project civ --women 50",
        "export civ women.csv --women 50",
        "experiment grid.toml",
    ],
)
def test_a_command_says_once_that_a_fit_is_poor(invented, cli, command):
    Path("grid.toml").write_text('scenario = "civ"\nwomen = 1000\ngrid."abortion.unintended" = [0.3]')
    code, printed, error = cli(*command.split())
    assert code == 0 and " ".join(printed.split()).count(POOR) == 1, error


def test_a_goal_of_size_has_the_note_and_the_migrants(invented):
    from fertsim.commands.plan.goal_spec import GoalSettings, read_goal
    from fertsim.files.specs import read_spec

    levers = {"contraception.prevalence": {"bounds": [0.4, 0.6], "cost": 1}}
    spec = {"scenario": "civ", "population": "kenya", "goal": {"population": 1e4, "year": 2025}}
    question = read_goal(read_spec(GoalSettings, spec | {"levers": levers}))
    (period,) = question.measure.demography.periods(question.base, pl.Series([0.1] * 8).to_numpy()[None])
    assert period.migrants.sum() == pytest.approx(50) and POOR in question.notes[0]


def test_the_lists(invented, cli):
    frame = fertsim.list_countries()
    assert frame["iso3"].to_list() == sorted(INVENTED) and frame.filter("poor")["iso3"].to_list() == ["CIV"]
    assert frame.filter(iso3="PRK")["tfr_error"][0] is None
    assert json.loads(cli("countries", "--json")[1])["countries"] == frame.to_dicts()
    lines = {line.split()[0]: line for line in cli("countries")[1].splitlines() if line.strip()}
    assert "poor" in lines["CIV"] and "17.5" in lines["CIV"] and "borrowed" in lines["BOL"]
    assert "poor" not in lines["KEN"] and "borrowed" not in lines["KEN"]
    listed = cli("scenarios")[1]
    assert "fertsim countries" in listed and "KEN" not in listed and "KEN" not in fertsim.scenarios()


def test_one_country(invented, cli, folder):
    printed = cli("countries", "pakistan")[1]
    assert "Pakistan (PAK)" in printed and "World Population Prospects 2024" in printed
    shown = json.loads(cli("countries", "--json", "bolivia")[1])
    assert shown["borrowed"] == ["prevalence", "method mix"] and not shown["poor"]
    assert shown["inputs"]["contraception.prevalence"]["2025"] == 0.4
    code, _, error = cli("countries", "kenia")
    assert code == 2 and "Did you mean 'Kenya'" in error
    assert cli("scenarios", "kenya")[1] == (folder / "countries/KEN.toml").read_text(encoding="utf-8")
    assert "countries fit" in cli("countries", "fit", "--help")[1]


def test_a_countrys_population_serves_another_scenario_and_is_stored(invented, cli):
    arguments = ("project", "pakistan", "--women", 100, "--end", 2025, "--population")
    assert cli(*arguments, "kenya", "--out", "kenya")[0] == 0
    people = fertsim.load("KEN").get("population")
    assert fertsim.read("kenya").totals.row(0)[:2] == (2020, sum(people["female"] + people["male"]))
    assert not fertsim.replay("kenya").differing_tables
    assert "Did you mean 'Kenya'" in cli(*arguments, "kenia")[2]


@needs_shipped
def test_names_as_iso_3166_and_the_world_bank_write_them():
    names = {
        "Congo, The Democratic Republic of the": "COD",
        "Congo (the Democratic Republic of the)": "COD",
        "Congo, Republic of": "COG",
        "Micronesia, Federated States of": "FSM",
        "Korea, Republic of": "KOR",
        "Korea, Democratic People's Republic of": "PRK",
        "Korea, Dem. People's Rep.": "PRK",
        "Moldova, Republic of": "MDA",
        "Netherlands (Kingdom of the)": "NLD",
        "Palestine, State of": "PSE",
        "Taiwan, Province of China": "TWN",
        "Tanzania, United Republic of": "TZA",
        "Hong Kong SAR, China": "HKG",
        "Egypt, Arab Rep.": "EGY",
    }
    assert {name: code_of(name) for name in names} == names


@needs_shipped
def test_every_name_of_a_bundled_country_is_its_alone():
    countries = bundled_countries()
    assert len(countries) == 201 and set(COMMON_NAMES) <= {each.iso3 for each in countries}
    for each in countries:
        assert each.about["iso3"] == each.iso3
        for name in each.iso3, each.about["iso2"], *each.names:
            assert find_country(name) is each, name


@needs_shipped
def test_kenya_projects_close_to_the_un(data):
    un = pl.read_csv(data / "countries/wpp_population.csv.gz").filter(iso3="KEN", year=2050)
    totals = fertsim.project("kenya", women=2000).totals
    assert totals["year"].to_list() == list(range(2025, 2051, 5))
    assert totals["population"][-1] == pytest.approx((un["female"] + un["male"]).sum(), rel=0.02)
