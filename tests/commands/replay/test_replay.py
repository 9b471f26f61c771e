import json
import shutil
from pathlib import Path

import polars as pl
import pytest

import fertsim
from checkout import STORED
from fertsim.output.improvements import improvements_since
from support import same_tables

FILES = {
    "base.toml": 'extends = "pakistan"\n[marriage]\nmean_age = 19',
    "s.toml": 'extends = "base.toml"',
    "targets.csv": "measure,value,se\ntfr,6,0.1",
    "fit.toml": 'scenario = "s.toml"\ntargets = "targets.csv"\nstarts = 1\nfit."practice.stopping" = [0, 1]',
    "e.toml": 'women = 1000\nuncertainty = { calibration = "../fit", draws = 3 }\n'
    'variants.a = { practice.spacing = 0.5 }\nvariants.scenario = { scenario = "s.toml" }',
    "map.toml": 'columns.weight = "v005"',
    "people.csv": "age,female,male\n" + "".join(f"{age},{99 - age},{98 - age}\n" for age in range(0, 90, 5)),
    "goal.toml": 'scenario = "s.toml"\nstart = 1970\ngoal = { year = 1980, tfr = 6 }\nalternatives = 0\n'
    'levers."practice.stopping" = { bounds = [0, 1], cost = 1 }',
}
COMMANDS = {
    "run": "run in/s.toml --women 300 --seed 5 --ages 1 --histories --set practice.spacing=0.3",
    "fit": "calibrate in/fit.toml --women 2000 --seed 3",
    "experiment": "experiment in/e.toml --format parquet",
    "survey": "survey in/women.csv --mapping in/map.toml --months 60 --format csv",
    "mortality": "mortality in/women.csv --family north --scenario in/s.toml",
    "projection": "project in/s.toml --population in/people.csv --start 2000 --end 2010 --women 500",
    "goal": "plan goal in/goal.toml --women 1000",
    "birth-rates": "plan birth-rates costa-rica",
    "validation": "validate --women 50 --seed 4",
}


@pytest.fixture
def study(cli, monkeypatch):
    """Makes the named results in a folder with their inputs."""
    Path("study/in").mkdir(parents=True)
    for name, text in FILES.items():
        Path("study/in", name).write_text(text)
    fertsim.export_survey("pakistan", "study/in/women.csv", women=1000)

    def make(*names):
        with monkeypatch.context() as patch:
            patch.chdir("study")
            for name in names:
                assert cli(*COMMANDS[name].split(), "--out", name)[0] == 0

    return make


@pytest.mark.slow
def test_every_kind_replays_exactly_after_its_study_has_moved(cli, study):
    study(*COMMANDS)
    Path("study").rename("moved")
    for name in COMMANDS:
        code, printed, _ = cli("replay", f"moved/{name}", "--out", f"again/{name}")
        assert code == 0 and "identical" in printed and "was written" not in printed
        first = fertsim.read(f"moved/{name}")
        again = fertsim.read(f"again/{name}")
        assert first.record["digests"] == again.record["digests"], name
        assert first.record.get("name") == again.record.get("name")
        assert first.record["stream_version"] == 1 and first.record["libraries"]["polars"] == pl.__version__
    assert not fertsim.replay("again/survey").differing_tables


def test_changed_settings_are_named_and_a_changed_table_is_refused(cli, study):
    study("run", "fit")
    Path("study/in/base.toml").write_text('extends = "hutterite"')
    Path("study/in/fit.toml").unlink()
    assert "base.toml has changed" in fertsim.replay("study/run").warnings[-1]
    again = fertsim.replay("study/fit")
    same_tables(fertsim.read("study/fit"), again)
    assert any("fit.toml has gone" in note for note in again.warnings)
    Path("study/in/targets.csv").write_text(FILES["targets.csv"].replace("6", "5"))
    code, _, error = cli("replay", "study/fit", "--out", "again")
    assert code == 2 and "targets.csv has changed" in error and not Path("again").exists()
    assert "another folder" in cli("replay", "study/run", "--out", "study/run", "--force")[2]


def test_a_replay_that_differs_says_so(cli, study):
    study("run")
    record = json.loads(Path("study/run/run.json").read_text())
    record["seed"] = 6
    record["libraries"]["numpy"] = "1.0"
    Path("study/run/run.json").write_text(json.dumps(record))
    code, printed, _ = cli("replay", "study/run", "--json")
    found = json.loads(printed)
    assert code == 1 and "asfr" in found["differing_tables"] and "numpy 1.0" in found["warnings"][-1]


def test_frames_and_objects_replay_but_respondents_are_never_copied(tmp_path):
    targets = pl.DataFrame({"measure": ["tfr"], "value": [6.5], "se": [0.2]})
    spec = {"scenario": fertsim.load("pakistan"), "targets": targets, "fit": {"practice.stopping": (0, 1)}}
    fit = fertsim.calibrate(spec | {"starts": 1}, women=2000)
    fit.write(tmp_path / "fit")
    fertsim.experiment({"women": 1000, "uncertainty": {"calibration": fit, "draws": 2}}, out=tmp_path / "e")
    assert (
        fertsim.replay(tmp_path / "fit").differing_tables
        == fertsim.replay(tmp_path / "e").differing_tables
        == ()
    )
    fertsim.analyse_survey(fertsim.export_survey("pakistan", women=500), out=tmp_path / "s")
    with pytest.raises(fertsim.InputError, match="`file` was a data frame"):
        fertsim.replay(tmp_path / "s")


@pytest.mark.parametrize(
    "kind", ["run", "modern-run", "experiment", "projection", "impact", "regions", "ranking"]
)
def test_folders_of_earlier_releases_open_whole_and_replay(kind, cli):
    shutil.copytree(STORED / f"{kind}-v1", "old")
    stored = fertsim.read("old")
    assert {name: getattr(stored, name).columns for name in stored.tables} == {
        name: list(columns) for name, columns in stored.record["tables"].items()
    }
    assert all(len(getattr(stored, name)) for name in stored.tables)
    code, printed, _ = cli("replay", "old", "--json")
    found = json.loads(printed)
    assert code == 0, found["warnings"]
    assert found["identical"] or found["within_noise"] and improvements_since(stored.record)


def test_a_folder_without_its_inputs_is_refused():
    with pytest.raises(fertsim.InputError, match="stored without its inputs"):
        fertsim.replay(STORED / "calibration-v1")


def test_simulating_a_record_points_to_replay():
    with pytest.warns(UserWarning, match="Only the scenario.*fertsim.replay"):
        assert (
            "this is 10 with seed 1977" in fertsim.simulate(STORED / "run-v1/run.json", women=10).warnings[-1]
        )
