"""Stratified sampling: the same expectations from fewer women, with honest errors."""

import json

import numpy as np
import polars as pl
import pytest
from scipy.stats import chisquare, qmc
from scipy.stats import t as student

import fertsim
from fertsim.commands.experiment.pairs import GROUPS, MEASURES, Piece, inoue_pair
from fertsim.model.kernel.plain_streams import stratified
from fertsim.model.kernel.strata import BITS, DIMENSIONS, DIRECTIONS, SCRAMBLES, SEQUENCE
from fertsim.model.rates.inoue.tables import asfr, intervals
from fertsim.model.rates.scrambles import scramble_variance, variance_of_ratio
from fertsim.model.simulation import tally
from modern_support import static
from support import near

PAKISTAN = fertsim.load("pakistan")
POLICY = PAKISTAN.updated({"practice.stopping": 0.6})


def test_the_points_are_scipys():
    directions = np.array([[int(f"{each:032b}"[::-1], 2) for each in row] for row in DIRECTIONS])
    sobol = qmc.Sobol(DIMENSIONS, scramble=False, bits=BITS)
    points = sobol.random_base2(16) * 2**BITS
    # In a Gray code's order, point 2**k differs from the one before by direction k.
    for place in range(16):
        steps = points[2**place].astype(int) ^ points[2**place - 1].astype(int)
        assert steps.tolist() == directions[:, place].tolist()


def test_a_scramble_has_one_woman_in_each_stratum():
    draws = np.array(
        [[stratified(99, 5 + SCRAMBLES * k, each) for each in range(DIMENSIONS)] for k in range(256)]
    )
    assert (np.arange(256) == np.sort(draws >> 24, axis=0).T).all()
    assert len({(a, b) for a, b in draws[:, :2] >> 28}) == 256


def test_a_womans_draws_are_uniform_and_scrambles_independent():
    pairs = {"dimensions": (40, 1), "lanes": (41, 0), "sequences": (40 + SEQUENCE, 0)}
    for other in pairs.values():
        cells = [stratified(key, 40, 0) >> 30 << 2 | stratified(key, *other) >> 30 for key in range(1600)]
        assert chisquare(np.bincount(cells, minlength=16)).pvalue > 0.001


def test_variances_by_hand():
    assert variance_of_ratio(np.array([2, 4, 9]), np.array([1, 1, 1])) == pytest.approx(13 / 3)
    assert variance_of_ratio(np.array([3, 3]), np.array([1, 2])) == pytest.approx((1 + 1) / 4)
    assert np.isnan(scramble_variance(np.arange(SCRAMBLES) == 0, 1))
    assert scramble_variance(np.array([1, 3] + [0] * 30), 2) == 1


@pytest.mark.parametrize(("name", "gain"), [("hutterite", 8), ("pakistan", 4)])
@pytest.mark.slow
def test_the_variance_of_a_tfr_is_divided_without_bias(name, gain):
    scenario, seeds = fertsim.load(name), 60
    tfr, error = np.array(
        [tally(scenario, 100_000, seed, 1, sampling="stratified").tfr() for seed in range(seeds)]
    )[..., 0].T
    (plain,), (plain_error,) = tally(scenario, 40 * 100_000, 1, 1).tfr()
    assert 40 * plain_error**2 / np.mean(error**2) > gain
    near(tfr.mean(), plain, np.hypot(plain_error, tfr.std() / seeds**0.5))
    near(np.log(tfr.var(ddof=1) / np.mean(error**2)), 0, (2 / (seeds - 1)) ** 0.5)


@pytest.mark.parametrize("time", [None, {"start": 1970, "end": 1975}])
@pytest.mark.slow
def test_intervals_cover_the_mean_of_many_seeds(time):
    base, policy = (each.updated({"time": time}) for each in (PAKISTAN, POLICY))
    found, seeds = {}, 120 if time else 400
    for seed in range(seeds):
        sums = inoue_pair(Piece(0, policy, base, seed, 0, 3001, grouped=True, sampling="stratified"))
        measures = sums.measures()[0]
        named, by_age, gaps = (
            dict(zip(MEASURES, measures, strict=False)),
            asfr(sums.rates, 5),
            intervals(sums.rates, 5),
        )
        for name, pair in {
            "tfr": (named["tfr"], named["tfr_se"]),
            "paired": (named["tfr_difference"], named["tfr_difference_se"]),
            "groups": (named["tfr"], np.mean(measures[-GROUPS:] ** 2) ** 0.5),
            "asfr": (by_age["rate_per_1000"][0, 1], by_age["se"][0, 1]),
            "interval": (gaps["mean_months"][0, 2], gaps["se"][0, 2]),
        }.items():
            found.setdefault(name, []).append(pair)
    for name, pairs in found.items():
        values, errors = np.array(pairs).T
        expected = 2 * student.cdf(1.96, (GROUPS if name == "groups" else SCRAMBLES) - 1) - 1
        near(
            np.mean(abs(values - values.mean()) < 1.96 * errors),
            expected,
            (expected * (1 - expected) / seeds) ** 0.5,
            z=3,
        )
        near(np.log(values.var(ddof=1) / np.mean(errors**2)), 0, (2 / (seeds - 1)) ** 0.5, z=3)


@pytest.mark.parametrize("scenario", [POLICY, static()], ids=["inoue", "modern"])
def test_a_woman_has_one_life_in_a_run_of_any_size(scenario):
    few, many = (
        fertsim.simulate(scenario, women=women, threads=threads, sampling="stratified", histories=True)
        for women, threads in ((601, 1), (70_000, 2))
    )
    assert few.pregnancies.equals(many.pregnancies.filter(pl.col("woman") < 601))
    assert many.asfr.equals(fertsim.simulate(scenario, women=70_000, threads=1, sampling="stratified").asfr)


def test_both_samplings_agree_under_the_modern_rules():
    one, other = (fertsim.simulate(static(), women=200_000, sampling=each) for each in (None, "independent"))
    assert (one.record["sampling"], other.record["sampling"]) == ("stratified", "independent")
    for a, b in zip(one.asfr.to_dicts(), other.asfr.to_dicts(), strict=True):
        near(a["rate_per_1000"], b["rate_per_1000"], np.hypot(a["se"], b["se"]))
    assert one.summary["tfr_se"][0] < other.summary["tfr_se"][0]
    assert one.cohorts["completed_fertility_se"][0] < other.cohorts["completed_fertility_se"][0]


FILES = {
    "grid.toml": 'scenario = "pakistan"\nwomen = 2000\n[grid]\n"practice.stopping" = [0.6]',
    "targets.csv": "measure,value,se\ntfr,6,0.1",
    "fit.toml": 'scenario = "pakistan"\ntargets = "targets.csv"\n[fit]\n"practice.stopping" = [0, 1]',
    "goal.toml": 'scenario = "pakistan-variant-1"\nalternatives = 0\ngoal = { tfr = 5.6, year = 1995 }\n'
    '[levers]\n"practice.stopping" = { bounds = [0, 0.95], cost = 10 }',
}


@pytest.mark.parametrize(
    "command",
    [
        "run pakistan --women 2000",
        "experiment grid.toml",
        "calibrate fit.toml --women 2000",
        "project pakistan --end 1980 --women 1000",
        "plan goal goal.toml --women 1000",
        "validate --women 100",
    ],
)
def test_commands_take_it_keep_it_and_replay_it(cli, tmp_path, command):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    for folder, option in ("usual", []), ("even", ["--sampling", "stratified"]):
        assert cli(*command.split(), *option, "--out", folder)[0] == 0
    usual, even = fertsim.read("usual"), fertsim.read("even")
    assert not getattr(usual, usual.tables[0]).equals(getattr(even, even.tables[0]))
    assert even.record.get("design", even.record)["sampling"] == "stratified"
    assert fertsim.replay("even").differing_tables == ()
    code, _, error = cli(*command.split(), "--sampling", "sobol")
    assert code == 2 and "Give stratified or independent" in error


def test_a_stored_run_brings_its_sampling(cli):
    first = json.loads(
        cli("run", "pakistan", "--women", 999, "--sampling", "stratified", "--out", "a", "--json")[1]
    )
    assert json.loads(cli("run", "a/run.json", "--json")[1])["summary"] == first["summary"]
    with pytest.warns(UserWarning, match="and independent draws"):
        fertsim.simulate("a/run.json", women=999)
