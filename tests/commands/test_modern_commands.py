"""Every command that takes a scenario, under the modern rules."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

import fertsim
from checkout import TOP
from fertsim.bundled import bundled
from modern_support import over, static
from support import near, same_tables

TOO_MANY = {"contraception.prevalence": 0.95}
MISSED = "contraception.prevalence is missed"
STORED = TOP / "tests/stored/modern-run-v1"


def saved(scenario, name="s.toml"):
    Path(name).write_text(scenario.to_toml())
    return name


def page(*results):
    return fertsim.write_report(*results, out="page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("scenario", "ages", "label"),
    [
        (static(), 5, "10-14"),
        (static(), 1, "\n49 "),
        (over(2020, 2022), 5, "\n2021 "),
        (over(2020, 2025, step=5), 1, "\n2020-24 "),
    ],
    ids=["static", "single ages", "years", "periods"],
)
def test_a_run_prints_its_summary_within_100_columns(cli, scenario, ages, label):
    code, printed, _ = cli("run", saved(scenario), "--women", 500, "--ages", ages, "--out", "run")
    assert code == 0 and label in printed and max(map(len, printed.splitlines())) <= 100
    last = fertsim.read("run").summary.row(-1, named=True)
    assert f"{last['tfr']:.3f}" in printed
    for name in "prevalence", "unmet_need", "unintended_share":
        assert f" {100 * last[name]:.1f}" in printed


def test_json_has_the_methods_and_the_shortfalls(cli):
    found = json.loads(cli("run", saved(static(TOO_MANY)), "--women", 1000, "--json")[1])
    assert [row["age"] for row in found["asfr"]] == list(range(10, 50, 5))
    assert found["summary"][0]["tfr"] == pytest.approx(
        sum(r["rate_per_1000"] for r in found["asfr"][1:]) / 200
    )
    assert sum(row["share"] for row in found["methods"]) == pytest.approx(1)
    assert found["shortfalls"][0]["asked"] == 0.95 and MISSED in found["warnings"][0]


@pytest.mark.slow
def test_runs_of_both_rules_share_a_report(cli):
    nobody = static({"name": "None", "contraception.prevalence": 0, "contraception.prevalence_unmarried": 0})
    own = {"contraception.methods": {"<b>": 1}, "contraception.failure_rates": {"<b>": 0.05}}
    runs = [
        fertsim.simulate("pakistan", women=200),
        fertsim.simulate(over(2020, 2022, {"name": "Years"}), women=200),
        fertsim.simulate(static(TOO_MANY | own | {"name": "Too many"}), women=200, ages=1),
        fertsim.simulate(nobody, women=1),
    ]
    text = page(*runs)
    for heading in "Method mix", "Discontinuation", "Missed targets", "How pregnancies end", "Bongaarts":
        assert f"<h2>{heading}" in text
    assert f"Too many: {MISSED}" in text and "<b>" not in text
    assert not {"indices", "methods", "discontinuation"} & set(fertsim.plots(runs[3]))

    figures, summary = fertsim.plots(runs[1]), runs[1].summary
    assert figures["prevalence"].axes[1].lines[0].get_ydata() == pytest.approx(
        100 * summary["unmet_need"].to_numpy()
    )
    piled = sum(bars[-1].get_height() for bars in figures["methods"].axes[0].containers)
    assert piled == pytest.approx(100 * summary["prevalence"][-1])
    assert figures["asfr"].axes[0].get_xlim() == figures["lexis"].axes[0].get_ylim() == (10, 50)


@pytest.mark.slow
def test_a_calibration_recovers_the_truth_and_tells_of_a_missed_target(cli):
    start = static({"contraception.discontinuation.pill": 0.01})  # less than its failure alone
    truth = {"marriage.in_union.20": 0.7}
    run = fertsim.simulate(start.updated(truth), women=200_000, seed=5)
    rows = [f"asfr,{age},{rate},2" for age, rate in run.asfr.select("age", "rate_per_1000").rows()[1:]]
    rows += [f"{name},,{run.summary[name][0]},0.005" for name in ("unmet_need", "unintended_share")]
    Path("targets.csv").write_text("\n".join(["measure,age,value,se", *rows]))
    Path("fit.toml").write_text(
        f'scenario = "{saved(start)}"\ntargets = "targets.csv"\nuncertain = {{}}\nwomen = 30_000\n'
        '[fit]\n"marriage.in_union.20" = [0.3, 0.78]'
    )
    assert cli("calibrate", "fit.toml", "--out", "fit")[0] == 0
    ((key, estimate, error),) = fertsim.read("fit").estimates.select("parameter", "estimate", "se").rows()
    near(estimate, truth[key], error)
    assert abs(start.get(key) - truth[key]) > 4 * error
    again = json.loads(cli("run", "fit/fitted.toml", "--json")[1])
    near(again["summary"][0]["tfr"], run.summary["tfr"][0], 5 * 2 * 7**0.5 / 1000)
    assert "contraception.discontinuation.pill is missed" in page("fit")


DESIGN = {
    "scenario": static(),
    "women": 2000,
    "variants": {
        "too many": TOO_MANY,
        "same": {"contraception.raise_demand": False},
        "dotted": {
            "contraception.methods.implant": 0.6,
            "contraception.discontinuation.pill": 0.2,
            "marriage.in_union.15": 0.1,
        },
    },
}


@pytest.fixture(scope="module")
def compared():
    return fertsim.experiment(DESIGN)


def test_an_experiment_is_paired_and_resumes_with_its_notes(cli, compared):
    many, same, dotted = compared.results["tfr_difference"]
    assert many < dotted < same == 0 and compared.results["contraception.raise_demand"][1] == "false"

    def interrupt(done, total):
        if done == 100:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fertsim.experiment(DESIGN, out="e", progress=interrupt)
    steps = []
    resumed = fertsim.experiment(DESIGN, out="e", progress=lambda done, total: steps.append(done))
    same_tables(compared, resumed)
    assert steps == [200, 300] and resumed.warnings == compared.warnings
    assert f"Run 1: {MISSED}" in page("e") and not fertsim.replay("e").differing_tables


@pytest.mark.slow
def test_a_cluster_gives_the_same_results_and_notes(compared):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    scenario = over(2020, 2021, TOO_MANY)
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=True, **options) as cluster:
        experiment = fertsim.experiment(DESIGN, scheduler=cluster.scheduler_address)
        run = fertsim.simulate(scenario, women=120_000, scheduler=cluster.scheduler_address)
    for there, here in (experiment, compared), (run, fertsim.simulate(scenario, women=120_000)):
        same_tables(there, here)
        assert there.warnings == here.warnings and MISSED in there.warnings[0]


def test_a_projection_takes_the_rates_of_ages_15_to_49(cli):
    scenario = over(2020, 2025, TOO_MANY)
    code, printed, _ = cli("project", saved(scenario), "--women", 500, "--out", "future")
    assert code == 0 and MISSED in printed and MISSED in page("future")
    tfr = fertsim.simulate(scenario, women=500).summary["tfr"].mean()
    assert fertsim.read("future").summary["tfr"][0] == pytest.approx(tfr)


def test_prevalence_as_a_lever_and_a_goal_leaves_earlier_years_alone(cli):
    Path("goal.toml").write_text(
        f'scenario = "{saved(over(2020, 2025, step=5))}"\nstart = 2021\nwomen = 8000\n'
        "goal = { prevalence = 0.45, year = 2024 }\n"
        'levers."contraception.prevalence" = { bounds = [0.4, 0.6], rate = 0.04, cost = 1 }'
    )
    assert cli("plan", "goal", "goal.toml", "--out", "goal")[0] == 0
    plan = fertsim.read("goal")
    _, cost, value, error = plan.packages.row(0)
    assert plan.reached and value >= 0.45
    near(0.4 + cost, 0.45 + 2 * error, error)
    base, package = (each.drop("package") for each in plan.trends.partition_by("package"))
    assert base[:2].equals(package[:2]) and package["prevalence"][2] > base["prevalence"][2] + 0.02
    drawn = fertsim.plots(plan)["plan"].axes[0].lines[1].get_ydata()
    assert drawn == pytest.approx(100 * package["prevalence"].to_numpy())


def test_a_goal_past_demand_is_out_of_reach_and_says_why():
    levers = {
        "contraception.prevalence": {"bounds": [0.4, 0.95], "cost": 1},
        "contraception.discontinuation": {"bounds": [0.2, 0.3], "cost": 1},
    }
    spec = {"scenario": over(2020, 2022), "goal": {"tfr": 1, "year": 2021}, "levers": levers, "women": 1000}
    with pytest.raises(fertsim.InputError, match="discontinuation differs by method"):
        fertsim.plan_goal(spec)
    plan = fertsim.plan_goal(spec | {"scenario": over(2020, 2022, {"contraception.discontinuation": 0.3})})
    assert not plan.reached and f"Package 1: {MISSED}" in plan.warnings[0]


def example(model, name):
    return tomllib.loads((bundled("scenarios") / "plans" / model / f"{name}.toml").read_text())


def test_the_planning_models_tell_of_a_missed_target(cli):
    scenario = static(TOO_MANY)
    rates = fertsim.plan_birth_rates(example("birth-rates", "pakistan-rates") | {"scenario": scenario})
    stationary = fertsim.plan_stationary({"scenario": scenario, "horizon": 150})
    for plan in rates, stationary:
        assert MISSED in plan.warnings[0] and '"contraception.prevalence' in plan.record["texts"]["fit.toml"]
    rich = {"scenario": static({"motivation.desired_children": 9}), "budget": 1e6, "periods": 2, "starts": 1}
    budget = fertsim.plan_budget(example("budget", "programme") | rich)
    assert f"programme.toml: {MISSED}" in budget.warnings[0]
    prevalence = budget.scenarios["programme"].get("contraception.prevalence", 1980)
    assert prevalence == pytest.approx(budget.couples["practice_rate"][1], abs=1e-5)


def test_other_commands_tell_of_a_missed_target(cli):
    name = saved(static(TOO_MANY))
    for command in (
        f"run {name} --women 100 --out run",
        "replay run",
        f"export {name} women.csv --women 3000",
        f"bench {name} --women 1000 --threads 1",
    ):
        code, printed, _ = cli(*command.split())
        assert code == 0 and MISSED in printed, command
    assert cli("mortality", "women.csv", "--scenario", "modern", "--out", "deaths")[0] == 0
    year, expectancy = fertsim.read("deaths").path.select("year", "life_expectancy").row(0)
    written = fertsim.load("deaths/scenario.toml")
    assert written.rules == "modern" and written.get("health.life_expectancy", year) == expectancy


@pytest.mark.slow
def test_a_stored_run_opens_draws_and_replays(cli):
    shutil.copytree(STORED, "old")
    stored = fertsim.read("old")
    assert stored.scenario.rules == "modern" and len(stored.tables) == 16
    assert all(len(getattr(stored, name)) for name in stored.tables)
    assert "<h2>Method mix" in page("old")
    again = fertsim.replay("old")
    assert not again.differing_tables or again.within_noise
