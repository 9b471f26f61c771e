"""Nothing is lost, and the cause is named, when disks, caches, locks and workers fail."""

import errno
import json
import os
import shutil
import stat
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import fertsim
from checkout import STORED
from fertsim import parallel
from fertsim.files import lock
from support import same_tables

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


@pytest.fixture
def country(cli):
    assert cli("export", "pakistan", "women.csv", "--women", 2000)[0] == 0
    assert cli("survey", "women.csv", "--out", "country", "--format", "csv")[0] == 0
    return Path("country")


def test_force_keeps_the_scenario_that_is_being_run(cli, country):
    before = (country / "scenario.toml").read_bytes()
    code, printed, _ = cli("run", country / "scenario.toml", "--women", 10, "--out", country, "--force")
    assert code == 0 and "scenario.toml is an input of this command, so it is kept where it is" in printed
    assert (country / "scenario.toml").read_bytes() == before and not (country / "fit.toml").exists()


def test_force_keeps_a_file_that_an_input_extends(country):
    Path("mine.toml").write_text('extends = "country/scenario.toml"')
    scenario = fertsim.load("mine.toml").updated({"name": "Mine"})
    assert "input" in fertsim.simulate(scenario, women=10, out=country, force=True).warnings[-1]
    assert fertsim.load("mine.toml").name == "mine"


@pytest.mark.parametrize("name", ["scenario.toml", "targets.csv", "asfr.csv", "run.json", "report.html"])
@pytest.mark.slow
def test_force_keeps_an_edit_of_the_same_size_and_time(cli, country, name):
    fertsim.write_report(country)
    path = country / name
    for kept in ("kept", "kept-2"):
        edited, times = path.read_bytes().replace(b"20", b"21", 1), path.stat()
        path.write_bytes(edited)
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
        printed = cli("survey", "women.csv", "--out", country, "--format", "csv", "--force")[1]
        spare = path.with_suffix(f".{kept}{path.suffix}")
        assert spare.read_bytes() == edited and f"kept as {spare}" in printed
        fertsim.write_report(country)
    assert len(list(country.glob("*.kept*"))) == 2


def test_force_keeps_edits_in_a_folder_without_digests(tmp_path):
    shutil.copytree(STORED / "survey-v1", tmp_path / "s", copy_function=shutil.copy)
    edited = (tmp_path / "s/scenario.toml").read_text().replace("mean_age = 1", "mean_age = 2")
    (tmp_path / "s/scenario.toml").write_text(edited)
    (tmp_path / "s/run.json").touch()
    with pytest.warns(UserWarning, match="scenario.toml may have been edited"):
        fertsim.simulate("pakistan", women=10).write(tmp_path / "s", force=True)
    assert [path.name for path in (tmp_path / "s").glob("*.[tc]*")] == ["scenario.toml"]
    assert (tmp_path / "s/scenario.toml").read_text() == edited


def test_an_edited_report_is_not_redrawn(country):
    page = fertsim.write_report(country)
    page.write_text(page.read_text().replace("Summary", "My summary"))
    with pytest.raises(fertsim.InputError, match="has been edited"):
        fertsim.write_report(country)


def test_a_record_past_the_limit_for_settings_opens_and_resumes(tmp_path):
    base = fertsim.load("pakistan").updated({"description": "x" * 100_000})
    variants = {str(k): {"scenario": base.updated({"practice.stopping": k / 30})} for k in range(25)}
    spec = {"scenario": base, "women": 1000, "variants": variants}
    first = fertsim.experiment(spec, out=tmp_path)
    assert (tmp_path / "run.json").stat().st_size > 2_500_000
    same_tables(first, fertsim.read(tmp_path))
    same_tables(first, fertsim.experiment(spec, out=tmp_path, progress=pytest.fail))
    (tmp_path / "big.json").write_text(json.dumps({"name": "x" * 2_000_000}))
    with pytest.raises(fertsim.InputError, match="limit of 2 MB"):
        fertsim.load(tmp_path / "big.json")


def test_a_clash_of_names_is_found_before_solving(tmp_path, monkeypatch):
    monkeypatch.setattr("fertsim.commands.plan.budget._solve", pytest.fail)
    (tmp_path / "programme.toml").write_text("mine")
    with pytest.raises(fertsim.InputError, match="programme.toml is not from a fertsim result"):
        fertsim.plan_budget("programme", out=tmp_path)


@posix
@pytest.mark.slow
def test_export_on_a_full_disk_says_so_and_keeps_the_old_file(tmp_path):
    code = """
import resource, sys, fertsim
from pathlib import Path
for ending in ("csv", "csv.gz", "dta", "sav", "parquet", "arrow"):
    path = Path(sys.argv[1]) / f"women.{ending}"
    resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    fertsim.export_survey("pakistan", path, women=500)
    whole = path.read_bytes()
    for room in (100, len(whole) - 20):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        try:
            fertsim.export_survey("pakistan", path, women=500, force=True)
        except fertsim.InputError as error:
            print("has room" in str(error) and path.read_bytes() == whole)
"""
    done = python(code, tmp_path)
    assert done.stdout.split() == ["True"] * 12, done.stderr
    assert len(list(tmp_path.iterdir())) == 6


CACHED = """
from fertsim.model.kernel.compiler import entry_point

@entry_point
def double(x):
    return 2 * x
"""


@posix
@pytest.mark.slow
def test_a_damaged_or_unwritable_cache_costs_only_time(tmp_path):
    (tmp_path / "cached.py").write_text(CACHED)
    code = f"import sys; sys.path.append({str(tmp_path)!r}); from cached import double as d; "
    code += "print(d(21), len(d.stats.cache_hits))"

    def run(before=""):
        return python(before + code, NUMBA_CACHE_DIR=str(tmp_path / "cache")).stdout.split()

    assert run("import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (2000, 2000)); ") == ["42", "0"]
    assert run() == ["42", "0"]
    for ending in ("nbc", "nbi"):
        (path,) = (tmp_path / "cache").rglob(f"*.{ending}")
        data = path.read_bytes()
        path.write_bytes(data.replace(b"\x7fELF", bytes(4)) if b"\x7fELF" in data else data[:40])
        assert (run(), run()) == (["42", "0"], ["42", "1"])


@posix
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
@pytest.mark.slow
def test_without_flock_a_dead_writers_lock_lapses_and_a_live_ones_is_named(tmp_path, monkeypatch, number):
    def missing(*_):
        raise OSError(number, "no locks")

    monkeypatch.setattr("fcntl.flock", missing)
    monkeypatch.setattr(lock, "LEASE_SECONDS", 1.0)
    result = fertsim.simulate("pakistan", women=10)
    with lock.locked(tmp_path):
        left_behind = (tmp_path / lock.LEASE).read_bytes()
        with pytest.raises(fertsim.InputError, match="another fertsim.*fertsim-lease.*delete the lock"):
            result.write(tmp_path)
    # Its owner seems alive, as one on another machine would, but no longer renews it.
    (tmp_path / lock.LEASE).write_bytes(left_behind)
    result.write(tmp_path)
    same_tables(result, fertsim.read(tmp_path))


@posix
def test_the_rename_that_makes_a_result_is_followed_by_a_sync_of_its_folder(tmp_path, monkeypatch):
    result, steps = fertsim.simulate("pakistan", women=10), []
    rename, fsync = os.rename, os.fsync

    def synced(descriptor):
        about = os.fstat(descriptor)
        steps.append(about.st_ino if stat.S_ISDIR(about.st_mode) else "file")
        fsync(descriptor)

    monkeypatch.setattr(os, "rename", lambda *paths: (steps.append("rename"), rename(*paths)))
    monkeypatch.setattr(os, "fsync", synced)
    result.write(tmp_path)
    assert steps[steps.index("rename") + 1] == steps[-1] == tmp_path.stat().st_ino


@pytest.fixture
def empty_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, processes=True, **options) as cluster:
        yield cluster


@pytest.mark.slow
def test_workers_that_are_absent_different_or_without_fertsim(empty_cluster, monkeypatch):
    address, said = empty_cluster.scheduler_address, []

    def warn(*words):
        said.append(words)
        threading.Thread(target=empty_cluster.scale, args=(1,)).start()

    monkeypatch.setattr(parallel._log, "warning", warn)
    result = fertsim.simulate("pakistan", women=10, scheduler=address, threads=1)
    assert len(said) == 1 and "Waiting for a worker" in said[0][0] and "--threads" in result.warnings[0]

    with monkeypatch.context() as patch, pytest.raises(fertsim.InputError, match="other fertsim code"):
        patch.setattr(parallel, "code_digest", lambda: "edited")
        fertsim.simulate("pakistan", women=10, scheduler=address)
    with empty_cluster.get_client() as client:
        client.run(lambda: __import__("sys").modules.update({"fertsim.parallel": None}))
    with pytest.raises(fertsim.InputError, match="cannot import fertsim.*every worker"):
        fertsim.simulate("pakistan", women=10, scheduler=address)
