"""The arithmetic of an impact, each part against a case worked by hand or against the women's histories."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from polars import col

import fertsim
from fertsim.commands.impact import goal_search
from fertsim.commands.impact.accounts import _Counts
from fertsim.commands.impact.assumptions import assumptions
from fertsim.commands.impact.commodities import _due_after, renewals_by_age, supplies
from fertsim.commands.impact.goals import modern_share
from fertsim.commands.impact.spec import Costs
from fertsim.commands.impact.uncertainty import Uncertainty, variations
from fertsim.model.kernel.modern.layout import ABORTION, AGES, LENGTH_STEP, LIVE_BIRTH, STILLBIRTH, TALLY
from fertsim.model.rules.modern import ModernModel
from modern_support import static
from support import near

NO_DOUBT = dict.fromkeys(
    ["abortion", "desired_children", "failure", "maternal_mortality", "child_mortality", "costs"], 0
)
USUAL = assumptions((), Costs(), {}, {}, "")


def one_woman_at_each_age(tally):
    rates = SimpleNamespace(women=1, by_period=lambda name: tally[name][:, :AGES])
    return _Counts(rates, SimpleNamespace(mid_year=np.ones((1, 2, 101))))


def test_the_mothers_risk_by_hand():
    tally = np.zeros(1, TALLY)
    outcomes = tally["outcomes"][0]
    for age, births in (19, 10), (20, 100), (34, 200), (35, 20):
        outcomes[age - 10, LIVE_BIRTH] = births
    outcomes[25 - 10, [STILLBIRTH, ABORTION]] = 3, 40
    expected = 10 * 260 / 190 + 303 + 20 * 2.5 + 40 * 0.45 * 218 / 190
    assert one_woman_at_each_age(tally).maternal_exposure(USUAL) == pytest.approx([expected])


def test_the_childs_risk_by_hand():
    tally = np.zeros(1, TALLY)
    tally["births"][0, [19 - 10, 20 - 10]] = 10, 90
    for months, births in (12, 5), (23, 15), (24, 30), (35, 20):
        tally["interval_lengths"][0, 20 - 10, months // LENGTH_STEP] = births
    counts = one_woman_at_each_age(tally)
    assert counts.short_intervals() == pytest.approx([20])
    assert counts.child_risk(USUAL) == pytest.approx([1 + 0.2 * 0.48 + 0.1 * 0.3])


@pytest.fixture(scope="module")
def result():
    policy = {"prevalence": 0.5, "by": 2022, "uncertain": NO_DOUBT}
    return fertsim.impact(static(), policy, end=2025, women=1)


def test_shares_of_wives_follow_from_their_methods(result):
    years = result.years
    modern = result.methods.filter(col("method") != "withdrawal").group_by(
        "case", "year", maintain_order=True
    )
    assert modern.agg(col("prevalence").sum())["prevalence"].to_numpy() == pytest.approx(
        years["modern_prevalence"].to_numpy()
    )
    satisfied = years["modern_prevalence"] / (years["prevalence"] + years["unmet_need"])
    assert years["demand_satisfied"].to_numpy() == pytest.approx(satisfied.to_numpy())
    assert years["women_with_unmet_need"].to_numpy() == pytest.approx(
        (years["unmet_need"] * years["women_in_union"]).to_numpy()
    )
    adults = result.population.filter(col("age").is_between(15, 49), sex="female")
    women = adults.group_by("case", "year", maintain_order=True).agg(col("population").sum())["population"]
    assert years["women"].to_numpy() == pytest.approx(women.to_numpy())


def test_the_usual_maternal_mortality_and_the_discount_by_hand(result):
    base = result.years.filter(case="base")
    assert (1e5 * base["maternal_deaths"] / base["births"]).to_list() == pytest.approx([601.8] * 6, abs=0.1)
    assert (base["discounted_cost"] / base["cost"]).to_numpy() == pytest.approx(1.03 ** -np.arange(6))
    total = result.totals.filter(measure="discounted_cost")["base"].item()
    assert total == pytest.approx(base["discounted_cost"].sum())


def test_a_death_averted_is_a_mothers_or_a_childs(result):
    each = dict(result.cost_effectiveness.select("averted", "cost_each").rows())
    base, policy = result.years.partition_by("case")
    gap = (policy.drop("case") - base.drop("case")).with_columns(discount=1.03 ** -np.arange(6))
    cost, deaths = gap.select(
        col("cost").dot("discount"), (col("maternal_deaths") + col("child_deaths")).dot("discount")
    ).row(0)
    assert each["death"] == pytest.approx(-cost / deaths)


def standard_errors(result):
    error = (col("difference_high") - col("difference")) / 1.96
    return dict(result.totals.select("measure", error).rows())


def test_the_doubt_about_costs_and_childrens_deaths_by_hand(result):
    policy = {"prevalence": 0.5, "by": 2022, "uncertain": NO_DOUBT | {"costs": 0.2, "child_mortality": 0.1}}
    unsure = standard_errors(fertsim.impact(static(), policy, end=2025, women=1))
    noise = standard_errors(result)
    signed = pl.when(case="base").then(-col("cost")).otherwise("cost")
    extra = result.methods.group_by("method").agg(extra=signed.sum())["extra"].to_numpy()
    # Half of the variance is common to all methods, and half is each one's own.
    variance = 0.2**2 / 2 * (extra.sum() ** 2 + (extra**2).sum())
    assert unsure["cost"] == pytest.approx(np.sqrt(noise["cost"] ** 2 + variance))
    deaths = result.totals.filter(measure="child_deaths")["difference"].item()
    assert unsure["child_deaths"] == pytest.approx(np.hypot(noise["child_deaths"], 0.1 * deaths))


def test_a_fixed_cost_moves_the_interval_and_does_not_widen_it():
    without, known = (
        fertsim.impact(static(), {"prevalence": 0.5, "by": 2022, "fixed_cost": cost}, end=2025, women=1)
        for cost in (0, 1e9)
    )
    assert standard_errors(known) == pytest.approx(standard_errors(without))
    widths = (
        each.differences.select(col("difference_high") - col("difference_low")) for each in (without, known)
    )
    assert next(widths).to_numpy() == pytest.approx(next(widths).to_numpy(), abs=1e-3)


def test_errors_add_as_squares_and_a_years_noise_is_pooled_with_the_four_before():
    noise = np.array([0, 1, 1, 1, 1, 1, 4.0])
    uncertainty = Uncertainty({"failure": {"births": np.full(7, 2.0)}}, [{"births": noise}])
    assert uncertainty.error(lambda term: term["births"].sum()) == pytest.approx(np.hypot(14, 9))
    assert uncertainty.yearly_error("births") == pytest.approx(np.sqrt([4, 5, 5, 5, 5, 5, 8]))


@pytest.fixture(scope="module")
def model():
    return ModernModel(static({"contraception.methods": {"implant": 0.5, "iud": 0.5}}), 0)


def test_each_uncertain_behaviour_is_varied_by_its_standard_deviation(model):
    years = model.encoded.years
    abortion, desired, failure, fecund = (change(years) for change in variations(USUAL))

    def odds(calendar):
        return calendar["abortion"] / (65535 - calendar["abortion"])

    assert odds(abortion) / odds(years) == pytest.approx([1.35], rel=1e-3)
    assert desired["desired"] / years["desired"] == pytest.approx([0.9], rel=1e-3)
    assert failure["residual"][0, 1] / years["residual"][0, 1] == pytest.approx(1.3, rel=3e-3)
    failing = [float(each["fecundability"][0, 0, 30]) * each["residual"][0, 1] for each in (years, fecund)]
    assert failing[1] == pytest.approx(failing[0], rel=3e-3)


def test_renewals_fall_due_by_time_since_insertion():
    assert _due_after(10).nonzero()[0].tolist() == [10, 20, 30]
    assert _due_after(2.5)[:6] == pytest.approx([0, 0, 0.5, 0.5, 0, 1])
    assert _due_after(0.5)[:2] == pytest.approx([0.5, 2])


@pytest.mark.parametrize("method,lasts", [("implant", 3), ("implant", 5), ("iud", 10)])
def test_renewals_are_those_in_the_womens_histories(model, method, lasts):
    number = model.schedules.methods.index(method)
    stepped = model.step(0, 0, 16384, histories=True)
    ended = stepped.lives.episodes[stepped.lives.episodes["method"] == number]
    still = stepped.lives.of_women("using_since")[stepped.lives.of_women("method") == number]
    months = np.append(ended["end"] - ended["start"], 480 - still.astype(int))
    counted = (np.maximum(months - 1, 0) // (12 * lasts)).sum()
    # Established users are taken to stop alike, whatever their duration of use.
    near(renewals_by_age(stepped.tally, number, lasts).sum(), counted, 0.02 * counted + counted**0.5, z=2)


def test_a_new_device_is_not_renewed_before_its_time():
    policy = {
        "by": 2021,
        "new_method": {"name": "device", "share": 0.2, "failure": 0.01, "discontinuation": 0.1},
        "costs": {"methods": {"device": {"lasts_years": 4}}},
    }
    rows = fertsim.impact(static(), policy, end=2026, women=1).methods.filter(case="policy", method="device")
    renewals = dict(rows.select("year", col("units") - col("adopters")).rows())
    assert [year for year, number in renewals.items() if number > 1] == [2025, 2026]


def test_supplies_by_hand():
    methods = ("pill", "implant", "withdrawal", "condom")
    own = Costs(
        currency="KES", per_dollar=100, methods={"pill": {"price": 20}, "condom": {"units_a_year": 0}}
    )
    users, adopters, leavers, renewals = np.array(
        [[[1000, 1000, 50, 10]], [[400, 300, 20, 5]], [[350, 200, 20, 5]], [[0, 100, 0, 0]]], float
    )
    found = supplies(methods, assumptions(methods, own, {}, {}, ""), users, adopters, leavers, renewals)
    assert found["units"][0] == pytest.approx([15_000, 400, 0, 0])
    assert found["cyp"][0] == pytest.approx([1000, 3.8 * 400, 0, 0])
    implants = 400 * (9.85 + 8) + 300 * 1.32
    pills = 15_000 * 20 + 100 * (400 * 2 + 1000 * 3)
    assert found["cost"][0] == pytest.approx([pills, 100 * implants, 0, 100 * (5 * 2 + 10 * 3)])


def test_a_search_discounts_later_costs(monkeypatch):
    """Five points more of the implant cost 100 at once, and of the pill 200 three years later."""

    def counted(study, start, policy, modern=None):
        use = policy.prevalence * np.array([policy.methods[name] for name in ("implant", "pill")])
        totals = {
            "unmet_need": np.full(4, 0.7 - use.sum()),
            "cost": np.array([2000 * use[0], 0, 0, 4000 * use[1]]),
        }
        return SimpleNamespace(totals=totals, by_method={"prevalence": np.tile(use, (4, 1))})

    monkeypatch.setattr(goal_search, "_counted", counted)
    base = static({"contraception.methods": {"implant": 0.5, "pill": 0.5}})
    for discount, cheaper in (0.2, "implant"), (0.3, "pill"):  # 1.26 cubed is 2
        policy = {"by": 2022, "seek": {"unmet_need": 0.25}, "costs": {"discount": discount}}
        chosen = fertsim.impact(base, policy, end=2023, women=1).record["policies"]["policy"]
        assert chosen["methods"][cheaper] == pytest.approx(0.65) and chosen["prevalence"] == 0.45


def test_every_interval_is_centred_on_its_estimate(result):
    for table, name in (result.differences, "difference"), (result.cost_effectiveness, "cost_each"):
        low, estimate, high = table.drop_nulls(name).select(f"{name}_low", name, f"{name}_high").to_numpy().T
        assert (low + high) / 2 == pytest.approx(estimate) and (low <= estimate).all() and (low < high).any()


def test_the_error_of_a_cost_for_each_birth_is_the_costs_when_that_is_the_only_doubt():
    policy = {"prevalence": 0.5, "by": 2022, "uncertain": NO_DOUBT | {"costs": 0.6}}
    found = fertsim.impact(static(), policy, end=2025)
    cost = found.totals.filter(measure="discounted_cost").row(0, named=True)
    each = found.cost_effectiveness.filter(averted="unintended_pregnancy").row(0, named=True)
    relative = cost["difference_high"] / cost["difference"] - 1
    assert each["cost_each_high"] / each["cost_each"] - 1 == pytest.approx(relative, rel=0.05)


def test_the_assumptions_give_the_death_rates_that_were_used(result):
    values = dict(result.assumptions.select("input", "value").rows())
    first = result.years.row(0, named=True)
    assert values["health.maternal_mortality"] == pytest.approx(601.8, abs=0.1)
    assert values["health.child_survival"] == pytest.approx(1000 * first["child_deaths"] / first["births"])


def test_age_weights_follow_the_population_forward(result):
    women = result.population.filter(col("age").is_between(10, 49), case="base", sex="female", year=2025)
    shares = women["population"].to_numpy().reshape(8, 5).sum(1) / women["population"].sum()
    assert list(result.scenario.get("ages.weights", 2025).values()) == pytest.approx(shares, abs=0.003)
    assert list(result.scenario.get("ages.weights")["by_year"]) == ["2020", "2025"]


def test_a_modern_share_is_of_the_whole_mix_even_if_that_is_rounded():
    assert modern_share({"pill": 0.5, "rhythm": 0.496}) == pytest.approx(0.5 / 0.996)
