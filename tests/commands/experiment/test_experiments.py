"""Experiments from end to end: their designs, paired errors and resuming, and bad input."""

import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats

import fertsim
from fertsim.bundled import bundled
from fertsim.commands.experiment.sample import saltelli, sampled
from fertsim.commands.experiment.sensitivity import sensitivity
from fertsim.commands.experiment.spec import ExperimentSettings
from fertsim.files.specs import read_spec
from support import near, same_tables

BASE = {"scenario": "pakistan", "women": 2000}
FILE = 'scenario = "pakistan"\nwomen = 200_000\n[sample]\nsize = 80\ninputs.practice.stopping = [0, 1]\n'


class Stop(Exception):
    pass


def stop_after(runs):
    def progress(done, total):
        if done >= 100 * runs:
            raise Stop

    return progress


def test_each_run_is_the_simulation_that_it_names():
    grid = {"practice.stopping": [0.21, 0.9], "practice": {"effectiveness": ["low", "high"]}}
    found = fertsim.experiment(BASE | {"women": 2001, "grid": grid}).results
    base = fertsim.simulate("pakistan", women=2001).summary["tfr"][0]
    assert len(found) == 4 and found.row(0, named=True)["tfr_difference_se"] == 0
    for row in found.to_dicts():
        changes = {key: row[key] for key in ("practice.stopping", "practice.effectiveness")}
        alone = fertsim.simulate(fertsim.load("pakistan").updated(changes), women=2001).summary
        assert (row["tfr"], row["tfr_se"], row["base_tfr"]) == (alone["tfr"][0], alone["tfr_se"][0], base)
        assert (row["tfr_difference"], row["births_averted"]) == pytest.approx(
            (row["tfr"] - base, 1000 * (base - row["tfr"]))
        )


@pytest.mark.parametrize(
    "time", [None, {"start": 1970, "end": 1975}, {"start": 1970, "end": 1971, "step": 1}]
)
@pytest.mark.slow
def test_paired_errors_agree_with_the_spread_over_seeds(time):
    scenario = fertsim.load("pakistan").updated({"time": time})
    rows = fertsim.experiment(
        {"scenario": scenario, "women": 1010, "replicates": 200, "grid": {"practice.stopping": [0.4]}}
    ).results
    near(rows["tfr_difference"].std() / (rows["tfr_difference_se"] ** 2).mean() ** 0.5, 1, (2 * 199) ** -0.5)
    assert rows["tfr_difference_se"].mean() < 2**0.5 * rows["tfr_se"].mean() / 2


def test_a_variant_can_be_another_scenario():
    spec = {
        "scenario": "pakistan-variant-2",
        "women": 2000,
        "variants": {"faster": {"scenario": "pakistan-variant-3"}},
    }
    found = fertsim.experiment(spec).results
    assert found["tfr"].equals(fertsim.simulate("pakistan-variant-3", women=2000).summary["tfr"])
    assert found["tfr_difference"][0] == 0 and found["tfr_difference"][-1] < -1


def test_precision_replaces_women():
    spec = {"scenario": "pakistan", "precision": 0.004, "grid": {"practice.stopping": [0.22, 0.9]}}
    found = fertsim.experiment(spec).results
    assert found["tfr_difference_se"].max() <= 0.004 and found["women"][1] > 5 * found["women"][0]
    assert (
        found["tfr"][1]
        == fertsim.experiment(BASE | {"women": found["women"][1], "grid": spec["grid"]}).results["tfr"][1]
    )
    assert "1 runs reached max_women" in fertsim.experiment(spec | {"max_women": 20_000}).warnings[0]


def draws(method="latin_hypercube", size=256, sensitivity=False, **inputs):
    sample = {"method": method, "size": size, "sensitivity": sensitivity, "inputs": {"practice": inputs}}
    spec = read_spec(ExperimentSettings, BASE | {"sample": sample})
    return spec.settings.sample, sampled(spec)


@pytest.mark.parametrize("method", ["latin_hypercube", "sobol"])
def test_samples_are_stratified_and_follow_their_distributions(method):
    assert sorted((draws(method, stopping=[0, 1])[1]["practice.stopping"] * 256).astype(int)) == list(
        range(256)
    )
    laws = [
        ({"distribution": "normal", "mean": 0.1, "sd": 0.2}, stats.truncnorm(-0.5, 4.5, 0.1, 0.2)),
        ({"distribution": "beta", "mean": 0.2, "sd": 0.1}, stats.beta(3, 12)),
        ({"distribution": "triangular", "low": 0.1, "mode": 0.2, "high": 0.5}, stats.triang(0.25, 0.1, 0.4)),
        (
            {"distribution": "lognormal", "mean": 0.1, "sd": 0.02},
            stats.lognorm(np.log(1.04) ** 0.5, scale=0.1 / 1.04**0.5),
        ),
    ]
    for given, law in laws:
        assert (
            stats.kstest(draws(method, stopping=given)[1]["practice.stopping"], law.cdf).statistic
            <= 1 / 256 + 1e-9
        )


def ishigami(points):
    x, y, z = (2 * np.pi * np.array(points) - np.pi).T
    return np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)


def assert_errors_match_the_spread(frames):
    for index in ("first_order", "total"):
        spread = np.std([each[index] for each in frames], axis=0, ddof=1)
        stated = np.sqrt(np.mean([each[f"{index}_se"] ** 2 for each in frames], axis=0))
        # The logarithm of a standard deviation of n values has an error of 1 / sqrt(2n - 2).
        assert np.abs(np.log(stated / spread)).max() < 3 / (2 * len(frames) - 2) ** 0.5


@pytest.mark.slow
def test_sobol_errors_are_the_spread_over_scrambles():
    sample, _ = draws(size=512, sensitivity=True, stopping=[0, 1], spacing=[0, 1], sterilization=[0, 1])
    assert_errors_match_the_spread(
        [sensitivity(sample, ishigami(saltelli(512, 3, seed))[:, None], [None], seed) for seed in range(12)]
    )


@pytest.mark.slow
def test_sobol_errors_include_simulation_noise():
    inputs = {"practice.stopping": [0.2, 0.4], "marriage.mean_age": [18, 19]}
    spec = BASE | {"women": 1000, "sample": {"size": 64, "sensitivity": True, "inputs": inputs}}
    assert_errors_match_the_spread([fertsim.experiment(spec | {"seed": k}).sensitivity for k in range(12)])


def test_sobol_indices_of_the_ishigami_function():
    sample, values = draws(size=4096, sensitivity=True, stopping=[0, 1], spacing=[0, 1], sterilization=[0, 1])
    points = np.column_stack(list(values.values()))
    outputs = np.column_stack([ishigami(points), points[:, 1]])
    found = sensitivity(sample, outputs, [1970, 1975], 1977).to_dicts()
    for row, first, total in zip(
        found, (0.3139, 0.4424, 0, 0, 1, 0), (0.5576, 0.4424, 0.2437, 0, 1, 0), strict=True
    ):
        near(row["first_order"], first, row["first_order_se"])
        near(row["total"], total, row["total_se"])


@pytest.mark.slow
def test_a_calibrations_uncertainty_gives_bands(tmp_path):
    targets = pl.DataFrame({"measure": ["tfr"], "value": [6.5], "se": [0.2]})
    fit = fertsim.calibrate(
        {"scenario": "pakistan", "targets": targets, "fit": {"practice.stopping": [0, 1]}}, out=tmp_path
    )
    variants = {"none": {}, "policy": {"practice.stopping": 0.9}}
    found = fertsim.experiment(
        {"women": 50_000, "uncertainty": {"calibration": tmp_path, "draws": 100}, "variants": variants}
    )
    near(found.draws["practice.stopping"].std(), fit.estimates["se"][0], fit.estimates["se"][0] / 198**0.5)
    near(found.results["base_tfr"].std(), 0.2, 0.2 / 198**0.5)
    none, policy = found.effects.to_dicts()
    assert none["tfr_difference_low"] == none["tfr_difference_high"] == 0
    assert policy["tfr_difference_low"] < policy["tfr"] - 6.5 < policy["tfr_difference_high"] < 0
    assert "effects" in fertsim.plots(found)


@pytest.mark.parametrize(
    "changes,words",
    [
        ({"grid": {"practice.stopping": [0.2, 0.5, 95]}}, r"run 3 \(practice.stopping = 95\).*write 0.95"),
        ({"grid": {"practice.stoping": [0.2]}}, "Did you mean 'practice.stopping'"),
        ({"grid": {"practice.stopping": 0.2}}, "grid.practice.stopping.*list"),
        ({"grid": {"biology.heterogeneity": [0.1, 2]}}, "run 2.*heterogeneity"),
        ({"variants": {"a": {}, "b": {"scenario": "japan"}}}, "variant 'b'.*time"),
        ({"grid": dict.fromkeys(["a", "b", "c", "d"], list(range(1000)))}, "1,000,000,000,000 runs.*limit"),
        ({"sample": {"size": 10**9, "inputs": {"practice.stopping": [0, 1]}}}, "limit"),
        ({"sample": {"size": 9, "inputs": {"practice.stopping": [0, 50]}}}, "out of range"),
        ({"sample": {"size": 9, "sensitivity": True, "inputs": {"practice.stopping": [0, 1]}}}, "like 16"),
        (
            {"sample": {"size": 9, "inputs": {"practice.stopping": {"distribution": "normal"}}}},
            "takes mean, sd",
        ),
        ({"precision": 0.01}, "not both"),
    ],
)
def test_a_bad_design_is_refused_before_any_run(tmp_path, changes, words):
    with pytest.raises(fertsim.InputError, match=words):
        fertsim.experiment(BASE | {"women": 1e10} | changes, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_resuming_repeats_nothing_and_mixes_nothing(tmp_path):
    spec = BASE | {"grid": {"practice.stopping": [0.1, 0.2, 0.3, 0.4, 0.5]}}
    other, steps = spec | {"seed": 2}, []
    with pytest.raises(Stop):
        fertsim.experiment(spec, out=tmp_path, progress=stop_after(3))
    with (tmp_path / ".fertsim-journal").open("ab") as file:
        file.write(b"0000 [[2000.0, 7.")
    with pytest.raises(fertsim.InputError, match="unfinished"):
        fertsim.read(tmp_path)
    with pytest.raises(fertsim.InputError, match="has changed"):
        fertsim.experiment(other, out=tmp_path)
    for _ in range(2):
        same_tables(
            fertsim.experiment(spec),
            fertsim.experiment(spec, out=tmp_path, progress=lambda done, _: steps.append(done)),
        )
    assert steps == [400, 500]
    with pytest.raises(fertsim.InputError, match="has changed"):
        fertsim.experiment(other, out=tmp_path)
    same_tables(fertsim.experiment(other), fertsim.experiment(other, out=tmp_path, force=True))


@pytest.fixture(scope="module")
def expected():
    return fertsim.experiment(tomllib.loads(FILE), threads=1)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("ending", ["SIGKILL", "SIGINT"])
@pytest.mark.slow
def test_a_killed_run_resumes_and_a_second_process_is_kept_out(cli, expected, ending):
    Path("e.toml").write_text(FILE)
    process = subprocess.Popen([sys.executable, "-m", "fertsim", "experiment", "e.toml", "--out", "e"])
    journal = Path("e/.fertsim-journal")
    while process.poll() is None and not (journal.exists() and journal.read_bytes().count(b"\n") > 3):
        time.sleep(0.005)
    process.send_signal(signal.SIGSTOP)
    code, _, error = cli("experiment", "e.toml", "--out", "e")
    process.send_signal(getattr(signal, ending))
    process.send_signal(signal.SIGCONT)
    assert process.wait() != 0 and code == 2 and "another fertsim" in error
    assert cli("experiment", "e.toml", "--out", "e")[0] == 0
    same_tables(expected, fertsim.read("e"))


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster:
        yield cluster


@pytest.mark.slow
def test_a_cluster_gives_the_same_experiment_and_the_same_huge_run(cluster, expected):
    address = cluster.scheduler_address
    same_tables(expected, fertsim.experiment(tomllib.loads(FILE), scheduler=address))
    same_tables(
        fertsim.simulate("japan", women=500_001), fertsim.simulate("japan", women=500_001, scheduler=address)
    )
    split = BASE | {"women": 4_500_001, "grid": {"practice.stopping": [0.5]}}
    same_tables(fertsim.experiment(split), fertsim.experiment(split, scheduler=address))
    even = {"sampling": "stratified"}
    same_tables(fertsim.experiment(split, **even), fertsim.experiment(split, scheduler=address, **even))
    same_tables(
        *(fertsim.simulate("japan", women=200_001, scheduler=each, **even) for each in (None, address))
    )


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker(cluster, expected):
    import psutil

    killed = []

    def progress(done, total):
        if done == 500:
            killed.append(psutil.Process(next(iter(cluster.workers.values())).pid))
            killed[0].kill()

    same_tables(
        expected,
        fertsim.experiment(tomllib.loads(FILE), scheduler=cluster.scheduler_address, progress=progress),
    )
    assert killed and not killed[0].is_running()


@pytest.mark.parametrize("number", [8, 9])
def test_the_bundled_tables_are_the_papers(cli, number):
    tables = tomllib.loads((bundled("calibration") / "published.toml").read_text())["table"]
    rows = next(table["variants"] for table in tables if table["name"] == f"Table {number}")
    assert tomllib.loads((bundled("scenarios") / f"experiments/table-{number}.toml").read_text())[
        "variants"
    ] == {r[0]: r[1] for r in rows}
    assert cli("experiment", f"table-{number}", "--out", "t")[0] == cli("report", "t")[0] == 0
    assert len(fertsim.read("t").results) == len(rows)


def test_the_report_draws_tornado_responses_and_indices():
    sample = {
        "size": 16,
        "sensitivity": True,
        "inputs": {"practice.stopping": [0, 1], "practice.spacing": [0, 0.01]},
    }
    figures = fertsim.plots(fertsim.experiment(BASE | {"sample": sample}))
    assert list(figures) == ["tornado", "responses", "sensitivity"]
    assert (
        figures["tornado"].axes[0].get_yticklabels()[0].get_text() == "Use for stopping\n(practice.stopping)"
    )
    assert "responses" in fertsim.plots(
        fertsim.experiment(BASE | {"grid": {"health.sterility": ["low", {"15": 0}]}})
    )
