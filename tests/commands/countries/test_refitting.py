"""`fertsim countries fit`, with a recipe that takes no time."""

import json
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
import typer

import fertsim
from country_tables import CODES, quick_fit, write_folder
from fertsim import InputError, fit_countries
from fertsim.commands.countries import api
from fertsim.commands.countries.fit_cli import fit
from fertsim.processes import attempt

pytestmark = pytest.mark.filterwarnings("ignore:The data have no table")


@pytest.fixture
def fitted(monkeypatch, tmp_path):
    """The countries that the recipe has been asked for, in this process."""
    asked = []

    def recipe(sources, iso3, *rest):
        asked.append(iso3)
        return quick_fit(sources, iso3, *rest)

    def in_turn(function, tasks, processes):
        return ((task, attempt(function, task)) for task in tasks)

    monkeypatch.setattr(api, "fit_one", recipe)
    monkeypatch.setattr(api, "in_processes", in_turn)
    monkeypatch.setattr(api, "compile_kernel", lambda scenario: None)
    monkeypatch.chdir(tmp_path)
    write_folder(tmp_path / "tables")
    return asked


@pytest.fixture
def command(cli, monkeypatch):
    app = typer.Typer()
    app.command()(fit)
    monkeypatch.setattr("fertsim.cli.command_line", lambda typed: app)
    return lambda *arguments: cli(*arguments, "--data", "tables")


def about(path):
    return fertsim.load(path).get("country")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_one_country_is_a_calibration_that_replays(fitted, command):
    status, printed, _ = command("cote d’ivoire", "--until", 1999, "--out", "one")
    assert status == 0 and "(CIV): fitted to birth rates up to 1999" in printed and "dhs_latest" in printed
    assert about("one/fitted.toml")["iso3"] == "CIV"
    Path("moved").mkdir()
    for name in "one", "tables":
        Path(name).rename(f"moved/{name}")
    assert fertsim.replay("moved/one").differing_tables == ()
    Path("moved/tables/maternal_mortality.csv").write_text("iso3,year,mmr\nCIV,2000,700\n")
    assert "made without" in fertsim.replay("moved/one").warnings[-1]
    write_folder(Path("moved/tables"), wpp_annual=pl.DataFrame.reverse)
    with pytest.raises(InputError, match="wpp_annual.csv has changed"):
        fertsim.replay("moved/one")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["Nambia"], "Did you mean 'Namibia'?"),
        (["america"], "Did you mean USA (United States of America)?"),
        (["NAM", "--until", 1974], "from 1975 to 2050"),
        (["NAM", "--until", 2030], "year 2024, age 15"),
        (["NAM", "--all"], "Leave out either"),
        (["NAM", "USA"], "Add --out"),
    ],
)
def test_a_bad_request_is_refused_before_any_fit(fitted, command, arguments, words):
    status, _, error = command(*arguments)
    assert (status, fitted) == (2, []) and words in error


def test_an_interrupted_command_continues(fitted):
    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit_countries(data="tables", out="fits", progress=stop)
    assert fitted == ["CIV"]
    summary = fit_countries(data="tables", out="fits")
    assert fitted == CODES == summary["iso3"].to_list()
    assert summary.equals(pl.read_ipc("fits/summary.arrow"))
    whole = contents("fits")
    Path("fits/NAM.toml").unlink()
    fit_countries(["na", "Namibia", "usa"], data="tables", out="fits")
    assert fitted == [*CODES, "NAM"] and contents("fits").keys() == whole.keys()
    assert Path("fits/NAM.toml").read_bytes() == whole["NAM.toml"]


@pytest.mark.parametrize("name", ["replay", "report"])
def test_a_folder_of_many_fits_says_what_it_is(fitted, cli, name):
    fit_countries(CODES, data="tables", out="fits")
    code, _, error = cli(name, "fits")
    assert code == 2 and "many countries' fits" in error and "fit that country alone" in error
    assert "Run again" not in error


def test_a_failure_does_not_stop_the_rest(fitted, command):
    status, printed, error = command("VAT", "usa", "--out", "fits")
    assert status == 1 and "1 of the 2" in printed and "Not fitted: VAT" in error
    rows = json.loads(command("VAT", "usa", "--out", "fits", "--json")[1])["summary"]
    assert rows[0]["tfr_error"] == 0.05 and "has no rows for VAT" in rows[1]["problem"]


@pytest.mark.parametrize("what", ["seed", "--until", "data", "fertsim version"])
def test_fits_made_in_another_way_are_not_mixed(fitted, monkeypatch, what):
    fit_countries(data="tables", out="fits", format="csv")
    Path("fits/mine.toml").write_text("mine")
    before = contents("fits")
    options = {"seed": {"seed": 5}, "--until": {"until": 2023}}.get(what, {})
    if what == "data":
        write_folder(Path("tables"), wpp_annual=lambda table: table.with_columns(e0=60))
    if what == "fertsim version":
        monkeypatch.setattr(api, "code_digest", lambda: "newer")
    with pytest.raises(InputError, match=f"in their {what}. .* --force"):
        fit_countries(["NAM"], data="tables", out="fits", **options)
    assert contents("fits") == before
    fit_countries(["NAM"], data="tables", out="fits", force=True, **options)
    assert {path.name for path in Path("fits").glob("[!.]*")} == {"NAM.toml", "mine.toml", "summary.arrow"}
    assert fitted == [*CODES, "NAM"]


@pytest.mark.parametrize("name", ["CIV.toml", "NAM.toml", "summary.csv"])
def test_the_users_files_are_never_replaced(fitted, name):
    fit_countries(["CIV", "USA"], data="tables", out="fits", format="csv")
    Path("fits", name).write_text("mine")
    before = contents("fits")
    with pytest.raises(InputError, match=f"{name} has been edited, or was not written"):
        fit_countries(["NAM"], data="tables", out="fits", seed=2, force=True)
    assert contents("fits") == before


def test_processes_need_no_guard_and_outlive_failures(tmp_path):
    (tmp_path / "script.py").write_text(
        "from fertsim.processes import in_processes\n"
        "from work import work\n"
        "print(sorted(in_processes(work, ['die', '0', '2', '4'], 2)))\n"
    )
    (tmp_path / "work.py").write_text(
        "import os\n"
        "def work(task):\n"
        "    print('noise')\n"
        "    return os._exit(1) if task == 'die' else (1 / int(task), os.environ['POLARS_MAX_THREADS'])\n"
    )
    printed = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True).stdout
    assert printed.startswith("[('0', Failure(problem='ZeroDivisionError") and printed.count("\n") == 1
    assert "('2', (0.5, '1')), ('4', (0.25, '1')), ('die', Failure(problem='Its process died." in printed
