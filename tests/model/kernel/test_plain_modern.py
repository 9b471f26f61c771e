"""The benchmark's plain loop shares no random numbers and no simulating code with the kernel."""

import numpy as np
import pytest
from scipy import stats

from fertsim.model.kernel.modern.layout import FLOWS, TALLY
from fertsim.model.rules.modern import ModernModel
from modern import disagreements
from modern_support import SPELLS, static
from plain_modern import PlainLoop


@pytest.fixture(scope="module")
def model():
    return ModernModel(static(SPELLS | {"motivation.union_first": 0.3}), 1, sampling="independent")


@pytest.mark.slow
def test_the_loop_gives_the_kernels_tfr_prevalence_and_unmet_need(model):
    assert disagreements(model, PlainLoop(model.encoded), 128_000) == []


def test_the_benchmark_notices_a_different_model(model):
    other = ModernModel(static(SPELLS | {"contraception.prevalence": 0.37, "motivation.union_first": 0.3}), 1)
    found = disagreements(model, PlainLoop(other.encoded), 128_000)
    assert [each.rsplit(" ", 3)[0] for each in found] == ["TFR", "prevalence", "unmet need"]


def test_the_loop_keeps_every_tally_of_the_kernel(model):
    loop, batches, size = PlainLoop(model.encoded), 100, 2048
    ours = np.concatenate([model.step(0, k * size, size).tally for k in range(batches)])
    plain = np.concatenate([loop.tallies(size, seed=k) for k in range(batches)])
    scores = {}
    for name in set(TALLY.names) - {"births_by_lane", *FLOWS}:
        a, b = (each[name].sum(1).reshape(batches, -1) for each in (ours, plain))
        common = (a + b).sum(0) >= 100  # enough to be near normal
        assert common.any(), name
        scores[name] = np.abs(stats.ttest_ind(a[:, common], b[:, common]).statistic)
    limit = stats.t.isf(0.001 / 2 / sum(map(len, scores.values())), 2 * batches - 2)
    assert {name: each.max() for name, each in scores.items() if not each.max() < limit} == {}
