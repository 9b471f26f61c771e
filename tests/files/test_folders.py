"""A result folder is whole or plainly unfinished, and never costs the user a file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pytest

import fertsim
from checkout import STORED
from fertsim.files.folder import writing
from support import busy, same_tables


@pytest.fixture(scope="module")
def old():
    return fertsim.simulate(busy(), women=300, seed=1, histories=True)


@pytest.fixture(scope="module")
def new():
    return fertsim.simulate(busy(), women=300, seed=2)


@pytest.mark.parametrize("format", ["arrow", "parquet", "csv"])
@pytest.mark.parametrize("name", ["=SUM(1)", "'quoted", "pakistan-variant-4", "barren"])
def test_what_is_written_reads_back(tmp_path, format, name):
    scenario = (
        fertsim.load(name) if "-" in name else busy({"name": name, "marriage.never": float(name == "barren")})
    )
    held = fertsim.simulate(scenario, women=200, histories=True)
    held.write(tmp_path / "held [1]", format=format)
    streamed = fertsim.simulate(scenario, women=200, histories=True, out=tmp_path / "streamed", format=format)
    same_tables(held, fertsim.read(tmp_path / "held [1]"))
    same_tables(held, streamed)


def test_pyarrow_opens_every_file_with_types_that_r_reads(tmp_path, old):
    old.write(tmp_path)
    for name in old.tables:
        table = pa.ipc.open_file(tmp_path / f"{name}.arrow").read_all()
        table.validate(full=True)
        assert len(table) == len(getattr(old, name)) and not any(
            "view" in str(t) or "uint" in str(t) for t in table.schema.types
        )


def test_formulas_stay_text_in_csv(tmp_path):
    scenario = busy({"name": "=SUM(1)", "practice.methods": {"@x": 1}, "practice.failure_rates": {"@x": 0.1}})
    fertsim.simulate(scenario, women=10, histories=True, out=tmp_path, format="csv")
    assert ",'=SUM(1)" in (tmp_path / "summary.csv").read_text()
    assert ",'@x," in (tmp_path / "women.csv").read_text()


def test_run_json_replays_exactly(cli):
    options = [
        "--women",
        500,
        "--seed",
        9,
        "--ages",
        1,
        "--histories",
        "--set",
        "practice.spacing.by_year.1985=0.123456789",
    ]
    assert (
        cli("run", "pakistan-variant-iv", *options, "--out", "a")[0]
        == cli("run", "a/run.json", "--out", "b")[0]
        == 0
    )
    for path in Path("a").glob("[!.]*"):
        assert path.read_bytes() == (Path("b") / path.name).read_bytes()


def test_a_format_1_folder_opens_replays_and_draws(cli):
    stored = fertsim.read(STORED / "run-v1")
    assert len(stored.tables) == 9
    assert cli("run", STORED / "run-v1" / "run.json", "--out", "again")[0] == 0
    again = fertsim.read("again")
    same_tables(stored, again, set(stored.tables) - {"pregnancies"})
    # The life tables have been computed anew since, which moves a child's death by a month at most.
    death = "child_death_age_months"
    assert stored.pregnancies.drop(death).equals(again.pregnancies.drop(death))
    assert stored.pregnancies[death].to_list() == pytest.approx(again.pregnancies[death].to_list(), abs=1)
    assert "asfr" in fertsim.plots(stored)


@pytest.mark.parametrize(
    "kind",
    [
        *("calibration", "experiment", "impact", "mortality", "plan"),
        *("projection", "ranking", "regions", "survey", "validation"),
    ],
)
def test_format_1_folders_of_every_kind_open_and_draw(kind):
    stored = fertsim.read(STORED / f"{kind}-v1")
    assert stored.record["kind"] == kind and all(len(getattr(stored, name)) for name in stored.tables)
    assert fertsim.plots(stored)


def test_a_stored_experiment_is_still_recognised(tmp_path):
    shutil.copytree(STORED / "experiment-v1", tmp_path / "e")
    stored = fertsim.read(tmp_path / "e")
    spec = {"scenario": stored.scenario, "women": 1000, "grid": {"practice.stopping": [0.3, 0.6]}}
    same_tables(stored, fertsim.experiment(spec, out=tmp_path / "e", format="csv"))


def test_only_force_replaces_and_only_our_own_files(tmp_path, old, new):
    old.write(tmp_path)
    fertsim.write_report(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(fertsim.InputError, match="--force"):
        new.write(tmp_path)
    with pytest.raises(fertsim.InputError, match="summary.csv is not from a fertsim result"):
        new.write(tmp_path, format="csv", force=True)
    same_tables(old, fertsim.read(tmp_path))
    new.write(tmp_path, format="parquet", force=True)
    left = {path.name for path in tmp_path.glob("[!.]*")} - {f"{name}.parquet" for name in new.tables}
    assert left == {"run.json", "notes.txt", "summary.csv"}


@pytest.mark.slow
def test_a_crash_at_any_step_leaves_the_old_result_or_the_new(tmp_path, monkeypatch, old, new):
    class Killed(BaseException):
        pass

    seeds = []
    for crash_at in range(1000):
        folder, steps = tmp_path / str(crash_at), iter(range(1000))
        old.write(folder)

        def failing(real, steps=steps, crash_at=crash_at):
            def call(*args, **options):
                if (
                    next(steps) >= crash_at
                ):  # and so does all that follows: a killed process cleans nothing up
                    raise Killed
                return real(*args, **options)

            return call

        with monkeypatch.context() as patch:
            for name in ("rename", "replace", "unlink", "rmdir", "fsync"):
                patch.setattr(os, name, failing(getattr(os, name)))
            try:
                new.write(folder, force=True)
                break
            except Killed:
                pass
        found = fertsim.read(folder)
        seeds.append(found.record["seed"])
        same_tables(found, old if seeds[-1] == 1 else new)
        new.write(folder, force=True)
    assert seeds == sorted(seeds) and set(seeds) == {1, 2}


@pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
@pytest.mark.parametrize("format", ["arrow", "csv"])
@pytest.mark.slow
def test_a_full_disk_keeps_the_earlier_result(tmp_path, old, format):
    old.write(tmp_path)
    code = "import resource as r, fertsim.cli as c; r.setrlimit(r.RLIMIT_FSIZE, (3_000_000,) * 2); c.main()"
    command = ["run", "pakistan", "--histories", "--force", "--format", format, "--out", tmp_path]
    done = subprocess.run([sys.executable, "-c", code, *command], capture_output=True, text=True)
    assert done.returncode == 2 and "has room" in done.stderr and "Traceback" not in done.stderr
    same_tables(old, fertsim.read(tmp_path))


def test_a_second_writer_is_refused(tmp_path, new):
    with writing(tmp_path), pytest.raises(fertsim.InputError, match="another fertsim"):
        new.write(tmp_path)


def test_damage_is_named(tmp_path, new):
    new.write(tmp_path)
    (tmp_path / "asfr.arrow").write_bytes(b"ARROW1")
    with pytest.raises(fertsim.InputError, match="asfr.arrow: missing, or changed"):
        fertsim.read(tmp_path)
    (tmp_path / "run.json").write_text('{"format_version": 2}')
    with pytest.raises(fertsim.InputError, match="newer fertsim"):
        fertsim.read(tmp_path)
