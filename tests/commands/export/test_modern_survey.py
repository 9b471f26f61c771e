"""The modern rules return what they are given, measured from an exported survey."""

import numpy as np
import polars as pl
import pyreadstat
import pytest

import fertsim
from modern_calendar import BLANK, LETTERS, V312, in_use, life_tables, months_back
from modern_support import MIX, over, static
from support import near, near_share

pytestmark = pytest.mark.filterwarnings("error")  # a missed target is a warning
FAILURE = {
    "implant": 0.006,
    "iud": 0.014,
    "injectable": 0.017,
    "pill": 0.08,
    "condom": 0.054,
    "withdrawal": 0.2,
}
STOPS = {"implant": 0.08, "iud": 0.15, "injectable": 0.45, "pill": 0.3, "condom": 0.6, "withdrawal": 0.37}
RATES = {"contraception.failure_rates": FAILURE, "contraception.discontinuation": STOPS}
IN_UNION = {15: 0.18, 20: 0.55, 25: 0.78, 30: 0.85, 35: 0.86, 40: 0.83, 45: 0.8}


def survey_of(scenario, women, **options):
    return fertsim.export_survey(scenario, women=women, threads=1, **options)


def within(answers, expected, tolerance):
    """Allow the tolerance, plus two standard errors for the survey's own sampling."""
    error = (expected * (1 - expected) / len(answers)) ** 0.5
    assert abs(answers.mean() - expected) <= tolerance + 2 * error


def assert_use(survey, prevalence, mix):
    methods = survey.filter(v502=1)["v312"].to_numpy()
    within(methods > 0, prevalence, 0.005)
    for name, share in mix.items():
        within(methods[methods > 0] == V312[name], share, 0.015)


def assert_unions(survey, shares):
    for age, share in shares.items():
        within(survey.filter(pl.col("v012") // 5 * 5 == age)["v502"].to_numpy() == 1, share, 0.005)


def assert_episodes(survey):
    tables = life_tables(survey)
    for name, asked in FAILURE.items():
        stopped, failed, episodes = tables[LETTERS[name]]
        assert abs(stopped - STOPS[name]) <= 0.02, name
        assert abs(failed - asked) <= asked / 10 + 2 * (asked / episodes) ** 0.5, name


@pytest.fixture(scope="module")
def survey():
    return survey_of(static(RATES), 200_000)


def test_our_life_table_gives_the_published_rates(data):
    texts = dict.fromkeys(["vcal_1", "vcal_2"], pl.String)
    columns = ["v005", "v018", "v019", *texts]
    model = pl.read_csv(data / "surveys/ZZIR62_calendar.csv.gz", columns=columns, schema_overrides=texts)
    tables = life_tables(model)
    for letter, rates in {"all": (24.2, 1.6), "1": (26.9, 3.1), "3": (24.9, 1.0), "N": (8.5, 0)}.items():
        assert tuple(round(100 * each, 1) for each in tables[letter][:2]) == rates


def test_a_steady_population(survey):
    assert_use(survey, 0.4, MIX)
    within(survey.filter(pl.col("v502") != 1)["v312"].to_numpy() > 0, 0.12, 0.005)
    assert_unions(survey, IN_UNION)
    assert_episodes(survey)


@pytest.mark.parametrize(("prevalence", "desired"), [(0.02, 5), (0.8, 1)])
def test_low_and_high_prevalence(prevalence, desired):
    changes = {"prevalence": prevalence, "prevalence_unmarried": None}
    scenario = static({"contraception": changes, "motivation.desired_children": desired})
    assert_use(survey_of(scenario, 100_000), prevalence, MIX)


@pytest.mark.slow
def test_a_rising_path_year_by_year():
    """Everyone is married, so that the calendar gives the prevalence of earlier years."""
    path = {"by_year": {2018: 0.2, 2026: 0.52}}
    scenario = over(2020, 2026, {"contraception.prevalence": path, "marriage.in_union": {10: 1}} | RATES)
    scenario = scenario.updated({"contraception.prevalence_unmarried": None, "population": None})
    survey = survey_of(scenario, 120_000)
    assert_use(survey, 0.48, MIX)
    assert_episodes(survey)
    # The calendar lacks the oldest women of earlier years, so the run's table stands in for the target.
    table = fertsim.simulate(scenario, women=8000, ages=1, threads=1)
    assert np.abs(table.summary["prevalence"].to_numpy() - np.linspace(0.28, 0.48, 6)).max() < 0.005
    using = in_use(months_back(survey))
    years = 1900 + (survey["v008"].to_numpy()[:, None] - np.arange(80) - 1) // 12
    ages = survey["v012"].to_numpy()[:, None] - (2025 - years)
    for year in range(2020, 2025):
        rows = table.prevalence.filter(pl.col("age").is_between(15, 44), period=year, method="any")
        measured = using[(years == year) & (ages >= 15) & (ages <= 44)].mean()
        assert abs(measured - rows["user_years"].sum() / rows["woman_years"].sum()) < 0.005


@pytest.mark.parametrize("year", [2022, 2030])
def test_unions_and_the_mix_follow_their_paths(year):
    later = {15: 0.08, 20: 0.4, 25: 0.68, 30: 0.8, 35: 0.82, 40: 0.8, 45: 0.76}
    mix = MIX | {"implant": 0.35, "injectable": 0.05}
    changes = {
        "marriage.in_union": {"by_year": {2015: IN_UNION, 2030: later}},
        "contraception.methods": {"by_year": {2020: MIX, 2030: mix}},
        "contraception.prevalence": {"by_year": {2020: 0.3, 2030: 0.5}},
    }
    scenario = over(2020, 2031, changes)
    survey = survey_of(scenario, 100_000, year=year)
    assert_unions(survey, scenario.get("marriage.in_union", year))
    assert_use(survey, *(scenario.get(f"contraception.{key}", year) for key in ("prevalence", "methods")))


def test_unmet_need_is_the_summarys(survey):
    """The run's summary is for June, and the survey is spread over the whole year."""
    summary = fertsim.simulate(static(RATES), threads=1).summary
    codes = survey.filter(v502=1)["v626a"].to_numpy()
    within(codes == 1, summary["unmet_spacing"][0], 0.003)
    within(codes == 2, summary["unmet_limiting"][0], 0.003)
    within(np.isin(codes, (1, 2)), summary["unmet_need"][0], 0.003)


def test_first_sex_desired_size_twins_and_sexes(survey):
    older = survey.filter(pl.col("v012") >= 25)
    ages = older["v531"].to_numpy()
    by_17, by_18 = (((ages > 0) & (ages < age)).mean() for age in (17, 18))
    assert 17 + (0.5 - by_17) / (by_18 - by_17) == pytest.approx(17.5, abs=0.1)
    near(survey["v613"].mean(), 3.6, survey["v613"].std() / len(survey) ** 0.5)
    last = survey.drop_nulls("b3_01")
    near_share((last["b4_01"] == 2).sum(), len(last), 1 / (1 + static().get("biology.sex_ratio")))
    order = np.concatenate([survey[f"b0_{k:02}"].drop_nulls() for k in range(1, 21)])
    near_share((order == 1).sum(), (order < 2).sum(), 0.0136)


def read(path):
    if path.suffix in (".dta", ".sav"):
        reader = pyreadstat.read_dta if path.suffix == ".dta" else pyreadstat.read_sav
        return reader(str(path), output_format="polars")[0]
    if ".csv" in path.name:
        return pl.read_csv(
            path, schema_overrides={"vcal_1": pl.String, "vcal_2": pl.String}, infer_schema_length=None
        )
    return (pl.read_parquet if path.suffix == ".parquet" else pl.read_ipc)(path)


@pytest.mark.parametrize("ending", ["csv", "csv.gz", "dta", "sav", "parquet", "arrow"])
def test_the_calendar_is_well_formed(tmp_path, ending):
    path = tmp_path / f"women.{ending}"
    fertsim.export_survey(over(2020, 2021) if ending == "dta" else static(), path, women=1500, threads=1)
    survey = read(path)
    if ending in ("dta", "sav"):  # their readers drop trailing blanks, which say nothing
        survey = survey.with_columns(pl.col("vcal_2").fill_null("").str.pad_end(80))
    assert {len(text) for name in ("vcal_1", "vcal_2") for text in survey[name]} == {80}
    assert (survey["v019"] == 81 - survey["v018"]).all()
    assert (survey["v019"] == survey["v008"] - survey["v017"] + 1).all()
    assert (survey["vcal_1"].str.strip_chars_start().str.len_chars() == survey["v019"]).all()

    states, reasons = months_back(survey), months_back(survey, "vcal_2")
    assert ((states[:, 0] == ord("P")) == (survey["v213"] == 1).to_numpy()).all()
    codes = {ord(letter): V312[name] for name, letter in LETTERS.items()}
    assert [codes.get(each, 0) for each in states[:, 0]] == survey["v312"].to_list()
    stops = in_use(states[:, 1:]) & (states[:, 1:] != states[:, :-1])
    assert (stops == (reasons[:, 1:] != BLANK)).all() and (reasons[:, 0] == BLANK).all()
    assert (states[:, :-1][reasons[:, 1:] == ord("1")] == ord("P")).all()
    for woman, row in enumerate(survey.select("v008", "v017", "^b3_.*$").rows()):
        born = {row[0] - date for date in row[2:] if date is not None and date >= row[1]}
        assert born == set(np.flatnonzero(states[woman] == ord("B")))
