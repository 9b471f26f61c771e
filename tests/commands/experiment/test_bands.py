"""Experiments on a fitted scenario, and the draws behind their bands."""

import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import special, stats

import fertsim
from fertsim.commands.experiment import bands
from fertsim.model.scenario.uncertainty import draw_numbers, valid_draws
from support import near, same_tables

ABORTION = "practice.abortion_stopping"
POLICY = {"women": 20_000, "grid": {"practice.spacing": [0.6]}}


def number(key, value, bounds, scale="linear", fitted=True):
    return {
        "keys": [key],
        "population": None,
        "value": value,
        "bounds": bounds,
        "scale": scale,
        "fitted": fitted,
    }


def joint(numbers, errors, correlation=0.0):
    correlations = correlation + (1 - correlation) * np.eye(len(numbers))
    return {"numbers": numbers, "covariance": (correlations * np.outer(errors, errors)).tolist()}


def rewrite(folder, **entries):
    path = folder / "run.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | entries))


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """Return the folder of a fit to a TFR of 6 ± 0.2, whose record has the estimates but no `uncertainty`."""
    folder = tmp_path_factory.mktemp("fitted")
    targets = pl.DataFrame({"measure": ["tfr"], "value": [6.0], "se": [0.2]})
    scenario = fertsim.load("pakistan").updated({ABORTION: 0.5})
    spec = {"scenario": scenario, "targets": targets, "fit": {"practice.stopping": [0, 1]}, "starts": 1}
    fertsim.calibrate(spec, women=50_000, out=folder)
    rewrite(folder, uncertainty=None)
    return folder


@pytest.fixture
def fit(fitted, tmp_path, monkeypatch):
    """Return a copy of the fit in the working folder, in which abortion is also uncertain."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(fitted, "fit")
    stopping = fertsim.read(fitted).estimates["estimate"][0]
    numbers = [number("practice.stopping", stopping, [0, 1]), number(ABORTION, 0.5, [0, 9], "log", False)]
    rewrite(Path("fit"), uncertainty=joint(numbers, [0.01, 0.5], -0.3))
    return Path("fit")


@pytest.fixture
def few_women(monkeypatch):
    monkeypatch.setattr(bands, "_women", lambda base: 1024)


def test_draws_match_plain_rejection_on_every_scale():
    numbers = [
        number("a", 0.0, [0, 1]),
        number("b", 2.0, [0, 2.5], "log"),
        number("c", 0.4, [0.3, 1], "logit", False),
    ]
    uncertainty = joint(numbers, [0.5, 0.4, 0.8], 0.9)
    drawn = draw_numbers(uncertainty, 4000, 1)
    centre = [0, np.log(2), special.logit(0.4)]
    plain = np.random.default_rng(2).multivariate_normal(centre, uncertainty["covariance"], 200_000)
    plain = np.column_stack([plain[:, 0], np.exp(plain[:, 1]), special.expit(plain[:, 2])])
    plain = plain[((plain >= [0, 0, 0.3]) & (plain <= [1, 2.5, 1])).all(1)]
    for weights in *np.eye(3), [1, -1, 0], [0, 1, -3]:
        assert stats.ks_2samp(drawn @ weights, plain @ weights).pvalue > 0.001
    assert (drawn == draw_numbers(uncertainty, 4000, 1)).all()


def test_draws_scale_to_many_numbers_on_their_bounds():
    """Forty pairs, each with one number on its bound: rejection would keep one draw in 2^40."""
    numbers = [number(str(k), 0.0, [-50, 50] if k % 2 else [0, 50]) for k in range(80)]
    covariance = np.kron(np.eye(40), [[1, 0.95], [0.95, 1]]).tolist()
    cut, free = draw_numbers({"numbers": numbers, "covariance": covariance}, 64, 1).reshape(-1, 2).T
    assert stats.kstest(cut, stats.halfnorm.cdf).pvalue > 0.001
    assert stats.kstest(free - 0.95 * cut, stats.norm(0, (1 - 0.95**2) ** 0.5).cdf).pvalue > 0.001


def test_only_valid_scenarios_are_drawn():
    changes = {"health.sterility": {40: 0.5, 45: 0.5}, "contraception.methods": {"pill": 0.5, "iud": 0.5}}
    keys = [f"{name}.{entry}" for name, table in changes.items() for entry in table]
    uncertainty = joint([number(key, 0.5, [0, 1]) for key in keys], [0.1] * 4)
    fit = {"uncertainty": uncertainty, "population": "main", "disagreements": []}
    draws = valid_draws(fit, fertsim.load("modern").updated(changes), 64, 1)
    younger, older, pill, iud = np.array([list(draw.values()) for draw in draws]).T
    assert len(set(pill)) == 64 and (younger <= older).all() and np.allclose(pill + iud, 1)


@pytest.mark.parametrize("law", [stats.norm(), stats.halfnorm(), stats.norm(0.5)], ids=["even", "cut", "off"])
def test_a_band_holds_95_per_cent_whatever_the_noise_of_its_draws(law):
    random = np.random.default_rng(1)
    draws = law.rvs((64, 2000), random) + random.normal(0, 0.3, (64, 2000))
    low, high = bands.band(np.zeros(2000), np.zeros(2000), draws, np.full(draws.shape, 0.3))
    assert 0.93 < (law.cdf(high) - law.cdf(low)).mean() < 0.97


def test_the_band_of_the_base_is_that_of_the_target_and_results_are_unchanged(fitted):
    spec = POLICY | {"scenario": fitted / "fitted.toml", "grid": {"practice.stopping": [0.9]}}
    found, plain = fertsim.experiment(spec), fertsim.experiment(spec | {"uncertainty": False})
    assert plain.tables == ("results",) and found.results.equals(plain.results)
    (row,), (run,) = found.effects.to_dicts(), found.results.to_dicts()
    assert row["tfr_difference"] == run["tfr_difference"] and row["runs"] == len(found.draws) == 64
    # The policy sets the one fitted key, so its TFR has only noise, and its effect has the base's error.
    near((row["tfr_difference_high"] - row["tfr_difference_low"]) / 3.92, 0.2, 0.2 / 126**0.5)
    assert row["tfr_high"] - row["tfr_low"] < 0.25


def test_held_inputs_are_drawn_and_named_everywhere(cli, fit):
    rewrite(fit, disagreements=["birth intervals"])
    Path("e.toml").write_text('scenario = "fit/fitted.toml"\n[variants]\nall = { practice.stopping = 1 }\n')
    text = " ".join(cli("experiment", "e.toml", "--out", "e")[1].split())
    found = json.loads(cli("experiment", "e.toml", "--out", "e", "--json")[1])
    (row,) = found["effects"]
    page = fertsim.write_report("e").read_text(encoding="utf-8")
    for words in (
        f"(95% band {row['tfr_difference_low']:+.2f} to {row['tfr_difference_high']:+.2f})",
        f"held fixed ({ABORTION})",
        f"Most of the band comes from {ABORTION}",
        "the rules themselves",
        "not fitted to: birth intervals",
    ):
        assert words in text and words in page
    assert "(95% band " in page.split("<h2>Contents</h2>")[0]
    assert found["bands"]["held"] == [ABORTION]
    (lines,) = fertsim.plots("e")["effects"].axes[0].collections
    assert list(lines.get_segments()[0][:, 0]) == [row["tfr_difference_low"], row["tfr_difference_high"]]
    explicit = fertsim.experiment({"women": 1000, "uncertainty": {"calibration": fit, "draws": 5}})
    assert explicit.draws[ABORTION].n_unique() == len(explicit.results) == 5


def test_every_way_to_a_fitted_scenario_finds_its_fit(fit, few_women):
    Path("mine.toml").write_text('extends = "fit/fitted.toml"\n')
    expected = fertsim.experiment(POLICY | {"scenario": "fit/fitted.toml"}, threads=1)
    for scenario in "mine.toml", fertsim.read(fit).scenario.updated({"name": "Mine"}):
        same_tables(expected, fertsim.experiment(POLICY | {"scenario": scenario}), ["effects", "draws"])
    shutil.copy(fit / "fitted.toml", "fitted.toml")
    assert fertsim.experiment(POLICY | {"scenario": "fitted.toml"}).tables == ("results",)


def test_each_population_draws_its_own_numbers(fit, few_women):
    record = fertsim.read(fit).record
    record["uncertainty"]["numbers"][1]["population"] = "north"
    both = dict.fromkeys(["north", "south"], *record["fitted"].values())
    rewrite(fit, fitted=both, uncertainty=record["uncertainty"])
    shutil.copy(fit / "fitted.toml", fit / "fitted-south.toml")
    found = fertsim.experiment(POLICY | {"scenario": "fit/fitted-south.toml"})
    assert found.draws.columns == ["draw", "practice.stopping"]


def test_edited_inputs_are_left_alone(fit, few_women):
    edited = fertsim.read(fit).scenario.updated({ABORTION: 0.2})
    found = fertsim.experiment(POLICY | {"scenario": edited})
    assert found.draws.columns == ["draw", "practice.stopping"] and ABORTION in found.warnings[-1]
    found = fertsim.experiment(POLICY | {"scenario": edited.updated({"practice.stopping": 0.3})})
    assert found.tables == ("results",) and "none of its calibration's estimates" in found.warnings[-1]


@pytest.mark.parametrize(
    "sample",
    [{"size": 200}, {"size": 8, "sensitivity": True}],
    ids=["large", "sensitivity"],
)
def test_past_the_limit_a_note_takes_the_place_of_bands(fit, sample):
    sample = sample | {"inputs": {"practice.spacing": [0, 1]}}
    found = fertsim.experiment({"scenario": "fit/fitted.toml", "women": 1000, "sample": sample})
    assert "effects" not in found.tables
    assert "simulation noise alone" in found.warnings[-1] and "Add [uncertainty]" in found.warnings[-1]


def test_a_damaged_calibration_gives_a_note(fit):
    (fit / "estimates.arrow").unlink()
    found = fertsim.experiment(POLICY | {"scenario": "fit/fitted.toml"})
    assert found.tables == ("results",) and "estimates.arrow" in found.warnings[-1]


def test_draws_that_clash_with_a_policy_are_left_out(fit, few_women):
    scenario = fertsim.read(fit).scenario.updated({"health.sterility": {40: 0.3, 45: 0.5}})
    Path("fit/fitted.toml").write_text(scenario.to_toml())
    rewrite(fit, uncertainty=joint([number("health.sterility.45", 0.5, [0, 1])], [0.05]))
    found = fertsim.experiment(
        POLICY | {"scenario": "fit/fitted.toml", "grid": {"health.sterility.40": [0.45]}, "replicates": 2}
    )
    assert found.effects["runs"][0] == (found.draws["health.sterility.45"] >= 0.45).sum() < 64
    assert "no valid scenario" in found.warnings[-1]


@pytest.mark.slow
def test_bands_resume_replay_and_enter_the_fingerprint(fit, few_women):
    def interrupt(done, total):
        if done > 0.7 * total:
            raise KeyboardInterrupt

    over_time = {"extends": "fit/fitted.toml", "time": {"start": 2020, "end": 2030}}
    spec = POLICY | {"scenario": over_time, "women": 1000}
    with pytest.raises(KeyboardInterrupt):
        fertsim.experiment(spec, out="e", progress=interrupt)
    same_tables(fertsim.experiment(spec), fertsim.experiment(spec, out="e"))
    fertsim.experiment(spec | {"uncertainty": False}, out="plain")
    assert "--force" in fertsim.experiment(spec, out="plain").warnings[-1]
    assert fertsim.replay("plain").tables == ("results",)
    rewrite(fit, uncertainty=None)
    with pytest.raises(fertsim.InputError, match="has changed"):
        fertsim.experiment(spec, out="e")
    shutil.rmtree(fit)
    again = fertsim.replay("e")
    assert again.differing_tables == () and len(again.effects) == 2


def test_a_cluster_gives_the_same_bands(fit, few_women):
    distributed = pytest.importorskip("distributed")
    spec = POLICY | {"scenario": "fit/fitted.toml"}
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **options) as cluster:
        same_tables(fertsim.experiment(spec), fertsim.experiment(spec, scheduler=cluster.scheduler_address))
