import numpy as np
import polars as pl
import pytest

import fertsim
import numpy_model
import plain_loop
from fertsim.model.scenario.inputs import INPUTS
from support import busy, constant, near, near_mean, near_share, tfr

N = 100_000
STOP_AT_ONCE = {"motivation.desired_shares": {0: 1}}


def histories(changes=None, women=N):
    return fertsim.simulate(constant(changes), women=women, histories=True)


def firsts(result):
    return result.pregnancies.group_by("woman").first()


def test_the_wait_to_conception_is_geometric():
    waits = firsts(histories())["conception_month"] + 1
    near_mean(waits, 1 / 0.2)
    for month in (1, 2, 6, 7, 13):
        near_share((waits == month).sum(), N, 0.2 * 0.8 ** (month - 1))


def test_heterogeneity_gives_the_beta_geometric_wait():
    waits = firsts(histories({"biology.heterogeneity": 0.5}))["conception_month"]
    a, b = 3, 12  # mean 0.2, coefficient of variation 0.5
    for month in (1, 12):
        near_share((waits < month).sum(), N, 1 - np.prod([(b + k) / (a + b + k) for k in range(month)]))


def test_certainty_is_exact():
    result = histories({"biology.fecundability": {15: 1}})
    assert result.women["births"].unique().to_list() == [35]


def test_outcome_shares():
    first = firsts(
        histories(STOP_AT_ONCE | {"biology.foetal_loss": {15: 0.25}, "practice.abortion_stopping": 2})
    )
    for outcome, share in {"foetal_death": 0.25, "live_birth": 0.75 / 3, "abortion": 0.75 * 2 / 3}.items():
        near_share((first["outcome"] == outcome).sum(), len(first), share)


@pytest.mark.parametrize("breastfeeding,abstinence,infecund", [(0, 0, 2), (16.2, 0, 10.1), (8, 12.3, 12.3)])
def test_the_interval_under_constant_rates(breastfeeding, abstinence, infecund):
    loss = 0.25
    changes = {"health.breastfeeding_months": breastfeeding, "health.abstinence_months": abstinence}
    births = histories(changes | {"biology.foetal_loss": {15: loss}}).pregnancies.filter(outcome="live_birth")
    first = births.group_by("woman").agg(interval=pl.col("end_month").get(1) - pl.col("end_month").get(0))
    near_mean(first["interval"], infecund + (1 / 0.2 - 1 + 6 * loss) / (1 - loss) + 10)


@pytest.mark.parametrize(
    "method,level,rate", [("iud", "high", 0.05), ("pill", "low", 0.30), ("implant", "low", 0.006)]
)
def test_failure_rates(method, level, rate):
    practice = {
        "stopping": 1,
        "effectiveness": level,
        "methods": {method: 1},
        "failure_rates": {"implant": 0.006},
    }
    result = histories(STOP_AT_ONCE | {"practice": practice, "biology.fecundability": {15: 0.28}}, 400_000)
    near_share((firsts(result)["conception_month"] < 12).sum(), 400_000, rate)


@pytest.mark.slow
def test_small_chances_are_unbiased():
    n, p = 4_000_000, 1e-4
    childless = fertsim.simulate(constant({"biology.fecundability": {15: p}}), women=n).parity.filter(
        age=50, parity=0
    )
    near_share(childless["women"].item(), n, (1 - p) ** 410)
    rare = STOP_AT_ONCE | {
        "practice.sterilization": p,
        "practice.abortion_stopping": p,
        "biology.foetal_loss": {15: p},
    }
    totals = fertsim.simulate(constant(rare), women=n).outcomes.sum().row(0, named=True)
    for name in ("foetal_deaths", "abortions"):
        near_share(totals[name], totals["conceptions"] - totals["under_way"], p)
    young = fertsim.simulate(constant(rare | {"biology.fecundability": {15: 0}}), women=n).outcomes
    near_share(young["sterilizations"].sum(), n, p)


def test_what_is_drawn_once_follows_its_schedule():
    inputs = {
        "marriage.never": 0.01,
        "marriage.dissolved.35": 0.04,
        "practice.methods": {"iud": 0.6, "condom": 0.4},
    }
    women = fertsim.simulate(fertsim.load("pakistan").updated(inputs), women=N, histories=True).women
    near_share(women["marriage_month"].null_count(), N, 0.01)
    near_mean(15 + women["marriage_month"].drop_nulls() / 12, 16.6)
    near_share((women["sterility_month"] < 180).sum(), N, 0.15)
    near_share((women["dissolution_month"] < 240).sum(), N, 0.04 * 0.99)
    near_share(women["desired_children"].null_count(), N, 0.1)
    near_mean(women["desired_children"].drop_nulls(), 4.2)
    near_share((women["method"] == "condom").sum(), N, 0.4)


def test_children_die_by_the_life_table_and_end_breastfeeding():
    changes = {"health.child_survival": {1: 0.9, 5: 0.8}, "health.breastfeeding_months": 20}
    births = histories(changes).pregnancies.filter(outcome="live_birth")
    for months, share in {12: 0.1, 36: 0.15, 420: 0.2}.items():
        near_share((births["child_death_age_months"] < months).sum(), len(births), share)
    near_share((births["child_sex"] == "female").sum(), len(births), 1 / 2.05)
    died = births.filter(child_death_age_months=3)
    near_mean(died["fecund_month"] - died["end_month"], 3.5)


def test_conceptions_equal_outcomes_and_pregnancies_under_way():
    totals = fertsim.simulate(busy({"health.sterility": {15: 0}})).outcomes.sum()
    parts = totals.select("births", "foetal_deaths", "abortions", "under_way").row(0)
    assert min(parts) > 0 and sum(parts) == totals["conceptions"].item()


@pytest.mark.parametrize("scenario", [fertsim.load("hutterite"), fertsim.load("pakistan"), busy()], ids=str)
@pytest.mark.slow
def test_a_separate_floating_point_loop_agrees(scenario):
    ours = fertsim.simulate(scenario, women=2e6).summary
    for theirs, error in (
        plain_loop.total_fertility(scenario, 1_000_000),
        numpy_model.total_fertility(scenario, 100_000),
    ):
        near(ours["tfr"][0], theirs, np.hypot(error, ours["tfr_se"][0]))


def test_the_papers_totals():
    assert tfr("hutterite", women=1e6) == pytest.approx(8.68, abs=0.15)
    assert tfr("pakistan", women=1e6) == pytest.approx(7.1, abs=0.25)


@pytest.mark.slow
def test_95_per_cent_intervals_cover():
    def estimates(result):
        pairs = [(result.summary, "tfr", "tfr_se", 0), (result.asfr, "rate_per_1000", "se", 2)]
        pairs += [
            (result.intervals, "mean_months", "se", 3),
            (result.intervals, "starting_mean_months", "starting_se", 2),
        ]
        return [(table[value][row], table[error][row]) for table, value, error, row in pairs]

    truth = np.array(estimates(fertsim.simulate("pakistan", women=4e6, seed=0)))[:, 0]
    runs = np.array(
        [estimates(fertsim.simulate("pakistan", women=2000, seed=s, threads=1)) for s in range(1, 801)]
    )
    for covered in (np.abs(runs[..., 0] - truth) < 1.96 * runs[..., 1]).sum(0):
        near_share(covered, 800, 0.95)


OTHER_VALUES = {
    "marriage.ever_married": {15: 0, 30: 1},
    "marriage.dissolved": {20: 0.2},
    "marriage.spread": 1,
    "marriage.minimum_age": 18,
    "health.child_survival": {1: 0.5},
    "health.sterility": "high",
    "health.abstinence_months": 20,
    "motivation.desired_shares": {2: 1},
    "motivation.spacing_from": "birth",
    "motivation.count_children": "living",
    "practice.effectiveness": "high",
    "practice.methods": {"rhythm": 1},
    "practice.failure_rates": {"iud": 0.01},
    "biology.fecundability": "inoue",
    "biology.foetal_loss": {15: 0.1},
    "biology.adolescent_shift": 1,
}


@pytest.mark.parametrize("key", INPUTS)
def test_every_input_moves_an_output(key):
    old = busy().get(key)
    new = OTHER_VALUES[key] if key in OTHER_VALUES else old + 1 if isinstance(old, int) else old * 1.1
    before, after = (fertsim.simulate(each, women=20_000).summary for each in (busy(), busy({key: new})))
    measure = "gross_reproduction_rate" if key == "biology.sex_ratio" else "tfr"
    assert before[measure][0] != after[measure][0]
