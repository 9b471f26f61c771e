import tomllib
from types import SimpleNamespace

import numpy as np
import pytest

import fertsim
from fertsim.bundled import bundled
from fertsim.calibration.spec import read_calibration

DUTCH = tomllib.loads((bundled("scenarios") / "plans/stationary/netherlands.toml").read_text()) | {
    "sensitivity": None
}


def plan(**changes):
    return fertsim.plan_stationary(DUTCH | changes)


@pytest.mark.parametrize("horizon,free,capped", [(100, 9.47, 9.47), (150, 5.90, 6.30), (200, 3.21, 3.77)])
def test_table_2(horizon, free, capped):
    sizes = [plan(horizon=horizon, max_dependency=cap).summary["women"].item() / 1e6 for cap in (None, 0.9)]
    assert sizes == pytest.approx([free, capped], rel=0.04)


def test_table_3(cli):
    assert cli("plan", "stationary", "netherlands", "--out", "p")[0] == cli("report", "p")[0] == 0
    sizes = fertsim.read("p").sensitivity["women"] / 1e6
    assert sizes.to_list() == pytest.approx([3.53, 4.91, 6.52, 4.58, 5.90, 7.38, 5.60, 6.81, 8.14], rel=0.04)


def test_the_shortest_time_to_two_and_a_half_million():
    summary = plan(horizon=None, size=2.5e6).summary
    assert summary["years"].item() == pytest.approx(220, abs=5) and summary["women"].item() == pytest.approx(
        2.5e6
    )
    assert plan(horizon=summary["years"].item() - 5).summary["women"].item() > 2.5e6


def test_a_path_keeps_every_constraint_and_ends_stationary():
    path = plan(max_dependency=0.9, emigration=0.005).path
    assert (path["tfr"] >= path["lowest_tfr"] - 1e-6).all() and path["dependency_ratio"].max() <= 0.9 + 1e-6
    assert path["emigrants"][0] > 0 and (path["emigrants"] <= 0.025 * path["women"] + 1).all()
    girls, lived = path["surviving_girls"].drop_nulls()[-20:], np.array(DUTCH["years_lived"])
    assert girls.to_numpy() == pytest.approx(path["women"][-1] * lived[0] / lived.sum())
    assert path["women"][-1] < 0.8 * plan(max_dependency=0.9).summary["women"].item()


def test_from_a_simulation_to_a_calibration(tmp_path):
    spec = {"scenario": "pakistan-variant-1", "horizon": 150, "floor": {"last": 0.3}}
    found = fertsim.plan_stationary(spec, out=tmp_path)
    assert found.path["lowest_tfr"][0] == pytest.approx(0.95 * 7.1, abs=0.05)
    _, (population,), parameters = read_calibration(tmp_path / "fit.toml")
    targets = [target.value for target in population.targets if target.measure == "tfr"]
    assert targets == pytest.approx(found.path["tfr"][:10].to_list(), abs=1e-4) and len(parameters) == 12


@pytest.mark.parametrize(
    "changes,words",
    [
        ({"max_dependency": 0.7}, "max_dependency = 0.7 cannot be met"),
        ({"floor": {"last": 1}}, "fertility floor cannot be met: a stationary population needs"),
        ({"horizon": None, "size": 100}, "no fewer than"),
        ({"horizon": 80}, "horizon.*100"),
        ({"size": 1e6}, "either"),
    ],
)
def test_what_cannot_be_met_is_named(changes, words):
    with pytest.raises(fertsim.InputError, match=words):
        plan(**changes)


def test_a_solver_that_stops_early_gives_no_optimum(monkeypatch):
    monkeypatch.setattr(
        "fertsim.planning.transition.linprog", lambda *_, **__: SimpleNamespace(status=1, message="limit")
    )
    with pytest.raises(fertsim.InputError, match="did not converge"):
        plan()
