"""Stated standard errors against the spread over seeds. `calibration/errors.py` has more cases."""

import numpy as np
import pytest
from errors import impacts, regions, runs

import fertsim
from modern_support import static
from support import near

SEEDS = 30
TIMES = {
    "static": None,
    "yearly": {"start": 2020, "end": 2025, "step": 1},
    "five-yearly": {"start": 2020, "end": 2025, "step": 5},
}


def assert_honest(estimates, differences=1):
    """Returns each measure's stated error. Years and ages count as three independent figures at most.

    `differences` is the ratio of real to stated errors that is expected of a policy's differences.
    """
    by_seed, stated = [estimates(1000 + seed) for seed in range(SEEDS)], {}
    for measure in by_seed[0]:
        values, errors = np.array([each[measure].to_numpy() for each in by_seed]).transpose(2, 0, 1)
        stated[measure] = (errors**2).mean(0).sum() ** 0.5
        ratio = values.var(0, ddof=1).sum() ** 0.5 / stated[measure]
        expected = differences if measure.startswith("difference") else 1
        near(np.log(ratio / expected), 0, (2 * (SEEDS - 1) * min(values[0].size, 3)) ** -0.5, z=3)
    return stated


@pytest.mark.slow
@pytest.mark.parametrize("time", TIMES)
def test_the_errors_of_runs_are_honest_and_fall_with_more_women(time):
    base = static({"time": TIMES[time], "contraception.prevalence_unmarried": None})
    change = {"contraception.prevalence": {"by_year": {2018: 0.4, 2020: 0.48}} if base.periods else 0.48}
    few, many = (
        assert_honest(lambda seed, women=women: runs(base, change, women, seed))
        for women in ((1000, 8192) if base.periods else (4096, 32_768))
    )
    assert all(many[measure] < 0.4 * few[measure] for measure in few)  # the square root of 1/8 is 0.35


@pytest.mark.slow
def test_an_impacts_errors_are_honest_for_levels_and_a_sixth_too_small_for_differences():
    """The shortfall is a known limit, which docs/validation.md states."""
    assert_honest(lambda seed: impacts("nigeria", {"prevalence": 0.4, "by": 2030}, 4096, seed), 1.2)


@pytest.mark.slow
def test_the_errors_of_regions_are_honest():
    assert_honest(lambda seed: regions(1024, seed))


@pytest.mark.parametrize("scenario,step", [("pakistan-variant-1", 5), ("kenya", 1)])
def test_a_projections_errors_are_those_of_its_run(scenario, step):
    """Two estimates of one variance: from 16 parts of all cohorts, and from 32 lanes of each cohort."""
    options = {"women": 1024, "sampling": "stratified"}
    projection = fertsim.project(scenario, step=step, **options)
    years = {"start": projection.summary["period"][0], "end": projection.totals["year"][-1], "step": step}
    run = fertsim.simulate(fertsim.load(scenario).updated({"time": years}), **options)
    ratio = (projection.summary["tfr_se"] ** 2).sum() / (run.summary["tfr_se"] ** 2).sum()
    near(np.log(ratio), 0, (2 / 15 / len(run.summary)) ** 0.5, z=3)
    errors = projection.totals["population_se"]
    assert errors[0] == 0 and 0 < errors[1] < errors[-1]


def test_compare_gives_no_error_to_a_run_less_itself_and_adds_those_of_other_seeds():
    first, same, other = (fertsim.simulate("pakistan-variant-1", women=2048, seed=seed) for seed in (1, 1, 2))
    rows = fertsim.compare({"first": first, "same": same, "other": other}).filter(measure="tfr")
    assert rows.filter(scenario="same")["difference_se"].max() == 0
    added = (first.summary["tfr_se"] ** 2 + other.summary["tfr_se"] ** 2).sum()
    ratio = (rows.filter(scenario="other")["difference_se"] ** 2).sum() / added
    near(np.log(ratio), 0, (2 / 15 / len(first.summary)) ** 0.5, z=3)


def test_compare_gives_an_impacts_cases_their_paired_errors():
    result = fertsim.impact(static(), {"prevalence": 0.5, "by": 2021}, end=2021, women=1)
    rows = fertsim.compare(result).filter(scenario="policy", measure="births")
    assert rows["se"].to_list() == result.years.filter(case="policy")["births_se"].to_list()
    row = rows.row(-1, named=True)
    assert 0 < row["difference_se"] < row["se"]
