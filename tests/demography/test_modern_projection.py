"""What a projection takes from a modern scenario: migrants, mortality by sex and age, and births at 10-14."""

import numpy as np
import polars as pl
import pytest

import fertsim
from fertsim.demography.components import read_demography
from fertsim.demography.model_tables import model_years_lived, own_years_lived
from fertsim.demography.stable import stable
from fertsim.model.schedules.life_tables import GIRLS, survivors
from modern_support import over

RATES = pl.DataFrame({"age": range(15, 50, 5), "asfr": [0.05, 0.15, 0.15, 0.1, 0.05, 0.02, 0.0]})
BARREN = RATES.with_columns(asfr=0.0)


def projected(changes, fertility=RATES, **options):
    return fertsim.project(over(2020, 2040, changes, step=5), fertility=fertility, **options)


def migrants(net, changes=None):
    scenario = over(2020, 2025, {"migration.net": net} | (changes or {}))
    return read_demography(scenario).periods(scenario, np.full((1, 8), 0.05))[0].migrants


def test_net_migrants_are_those_of_each_year_and_the_accounts_balance():
    result = projected({"migration.net.by_year": {2020: -40, 2040: 40}})
    summary = result.summary
    assert summary["migrants"].to_list() == pytest.approx([-160, -60, 40, 140])
    change = summary["births"] - summary["deaths"] + summary["migrants"]
    assert (summary["population_start"] + change).to_list() == pytest.approx(summary["population_end"])
    assert not any("migration.net" in note for note in result.warnings)


def test_migrants_are_mostly_young_adults_and_emigrants_come_from_those_present():
    arriving = migrants(100)
    assert arriving[0] == pytest.approx(arriving[1]) and arriving[0].argmax() == 4
    assert arriving[0, 0] > arriving[0, 2] and arriving[:, 13:].sum() < 0.02 * 500
    leaving = migrants(-10, {"population": {"year": 2020, "female": [100] * 17, "male": [300] * 17}})
    assert leaving[1, 1:] / leaving[0, 1:] == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize("fertility", [RATES, BARREN], ids=["births", "no births"])
def test_no_emigration_empties_a_group(fertility):
    result = projected({"migration.net": -1e6}, fertility)
    people = result.population.filter(pl.col("age") >= (0 if fertility is RATES else 20))["population"]
    assert people.min() > 0 and result.population["population"].min() >= 0
    assert sum("asks 5,000,000 to leave in 2020-2024" in note for note in result.warnings) == 1


def test_a_table_of_migrants_replaces_the_scenarios():
    table = pl.DataFrame({"age": ["20-24", "25-29"], "female": [3, 4], "male": [5, 6]})
    result = projected({"migration.net": 1000}, migration=table)
    assert result.summary["migrants"].to_list() == [18] * 4
    assert "The scenario's own migration.net has no effect: --migration replaces it." in result.warnings


def test_migrants_take_the_unit_of_a_population_in_thousands(tmp_path):
    path = tmp_path / "un.csv"
    rows = "".join(f"Kenya,404,2020,{age}-{age + 4},{age},50,50\n" for age in range(0, 100, 5))
    head = "Location,LocID,Time,AgeGrp,AgeGrpStart,PopMale,PopFemale\n"
    path.write_text(f"{head}{rows}Kenya,404,2020,100+,100,1,1\n")
    assert projected({"migration.net": 2000}, population=path).summary["migrants"][0] == pytest.approx(10)


def test_the_sex_gap_is_the_scenarios_unless_the_option_gives_one():
    own = projected({"health.sex_gap": 9})
    assert own.population.equals(projected({}, sex_gap=9).population)
    assert projected({"health.sex_gap": 9}, sex_gap=3).population.equals(projected({}).population)
    assert own.totals["male"][-1] < projected({}).totals["male"][-1]


@pytest.mark.parametrize(
    ("expectancy", "survival"),
    [
        (20, {1: 0.8, 5: 0.6, 20: 0.4}),
        (22, {1: 0.95, 5: 0.9, 20: 0.85}),  # adults die faster than in any West table
        (65, {1: 0.96, 5: 0.94, 20: 0.92}),
        (65, {3: 0.94}),
        (65, {1: 0.96, 50: 0.7}),
        (99, {1: 0.98, 5: 0.97, 20: 0.96}),  # and here more slowly
    ],
)
def test_a_life_table_with_own_child_survival_keeps_each_sexs_expectancy(expectancy, survival):
    lived = own_years_lived(survival, expectancy, 21, 6)
    assert lived.sum(1) == pytest.approx([expectancy + 3, expectancy - 3])
    assert (lived >= 0).all() and (np.diff(lived[:, :-1]) <= 0).all()


def test_children_survive_as_the_scenario_says():
    lived = own_years_lived({1: 0.9, 5: 0.8, 20: 0.65}, 50, 21, 3)
    assert np.array([GIRLS, 1 - GIRLS]) @ lived[:, 1:4] == pytest.approx([5 * 0.775, 5 * 0.725, 5 * 0.675])
    assert (lived[0, :4] > lived[1, :4]).all()
    low, high = (projected({"health.child_survival": {1: alive, 5: alive}}) for alive in (0.8, 0.98))
    infants = [
        each.population.filter(year=2025, age=0)["population"].sum() / each.summary["births"][0]
        for each in (low, high)
    ]
    assert infants[0] / infants[1] == pytest.approx(0.8 / 0.98, rel=0.02)
    assert low.summary["life_expectancy"].to_list() == pytest.approx([60] * 4)


def test_wests_own_children_give_back_the_west_table():
    survival = {age: float(survivors(age, 60)) for age in (1, 2, 3, 5, 10, 15, 20)}
    both = own_years_lived(survival, 60, 21, 0).mean(0)
    assert both == pytest.approx(model_years_lived(60, 21, 0).mean(0), abs=0.02)


def test_a_life_expectancy_that_child_survival_rules_out_gets_a_note():
    result = projected({"health.life_expectancy": 80, "health.child_survival": {1: 0.5}})
    assert sum("not 80.0" in note for note in result.warnings) == 1


def test_maternal_deaths_are_a_share_of_births():
    summary = projected({"health.maternal_mortality": 400}).summary
    assert summary["maternal_deaths"].to_list() == pytest.approx(summary["births"] * 0.004)
    assert summary.drop("maternal_deaths").equals(projected({}).summary)


def test_births_at_10_to_14_count():
    scenario = over(2020, 2025, step=5)
    demography = read_demography(scenario)
    (period,) = demography.periods(scenario, np.array([[0.1, 0, 0, 0, 0, 0, 0, 0]]))
    people, births, _ = demography.run([period])
    assert births[0] == pytest.approx(5 * 0.1 * people[:, 0, 2].mean())
    assert stable(people[0], period).measures["mean_age_of_mothers"] == pytest.approx(12.5)

    early = scenario.updated({"exposure.first_sex_age": 13, "exposure.unmarried": 1})
    rates = [run(early, women=500).asfr["rate_per_1000"] for run in (fertsim.project, fertsim.simulate)]
    assert rates[0][0] > 0 and rates[0].to_list() == pytest.approx(rates[1])


def _un_scenario(annual, deaths, people):
    """Knots every five or ten years. Migrants are the mean of the five years round each."""
    fives, tens = range(2025, 2051, 5), range(2020, 2051, 10)
    young = deaths.filter(pl.col("age") < 20).sort("year", "age").select("female", "male").to_numpy()
    rates = dict(zip(range(2015, 2056, 5), young.mean(1).reshape(-1, 5), strict=True))

    def knots(values, years):
        return {"by_year": {year: float(np.interp(year, annual["year"], values)) for year in years}}

    def alive(year):
        hazards = (rates[year - 5] + rates[year]) / 2 * [1, 4, 5, 5, 5]
        return dict(zip((1, 5, 20), np.exp(-hazards.cumsum())[[0, 1, 4]].tolist(), strict=True))

    return fertsim.load(
        {
            "rules": "modern",
            "time": {"start": 2025, "end": 2050},
            "marriage.mean_age": 20,
            "population": {"year": 2025} | {sex: people[sex].to_list() for sex in ("female", "male")},
            "health.life_expectancy": knots(annual["e0"], fives),
            "health.child_survival.by_year": {year: alive(year) for year in tens},
            "health.sex_gap": knots(annual["e0_female"] - annual["e0_male"], tens),
            "biology.sex_ratio": knots(annual["sex_ratio"], tens),
            "migration.net": knots(1000 * annual["net_migrants"].rolling_mean(5, center=True), fives),
        }
    )


@pytest.mark.slow
def test_the_uns_birth_rates_give_the_uns_populations_of_2050(data):
    """The limits are what a user needs of a country's projection, with room left for the fit."""
    folder = data / "countries"
    annual, deaths, people, births = (
        pl.read_csv(folder / f"wpp_{name}.csv.gz", infer_schema_length=20_000)
        .filter(pl.col("year").is_between(2015, 2055))
        .partition_by("iso3", as_dict=True, include_key=False)
        for name in ("annual", "mx_5y", "population", "asfr_annual")
    )
    errors = []
    for key in pl.read_csv(folder / "locations.csv").filter(under_90k=0).select("iso3").rows():
        scenario = _un_scenario(annual[key], deaths[key], people[key].filter(year=2025).sort("age"))
        rates = births[key].filter(pl.col("year").is_between(2025, 2049), pl.col("age") < 50)
        asfr = rates.sort("year", "age")["asfr"].to_numpy().reshape(5, 5, 8).mean(1) / 1000
        demography = read_demography(scenario)
        periods = demography.periods(scenario, asfr)
        assert not demography.unmet(scenario, periods), key
        final = people[key].filter(year=2050)
        errors.append(demography.run(periods)[0][-1].sum() / (final["female"] + final["male"]).sum() - 1)
    median, ninetieth = np.quantile(np.abs(errors), [0.5, 0.9])
    assert len(errors) == 201 and median < 0.01 and ninetieth < 0.02
