"""Pooled files, other layouts of a history, and options."""

import json
from pathlib import Path

import polars as pl
import pytest

from fertsim import InputError, analyse_survey, estimate_mortality
from support import same_tables
from surveys import DATES, SLOTS, THIRD, clean, long, no_births, noted, top, women

RATES = ["asfr", "parity", "intervals", "mortality"]


def named(frame, country):
    return frame.with_columns(v000=pl.lit(country))


@pytest.mark.parametrize("country,year", [("BB7", 2015), ("AA7", 2020), ("AA7", 2016)])
def test_clusters_and_identifiers_belong_to_each_survey(country, year):
    first, second = named(women(), "AA7"), named(women(year), country)
    apart = second.with_columns(pl.col("v021") + 1000, pl.col("caseid") + "b")
    expected = analyse_survey(named(pl.concat([first, apart]), "AA7"))
    pooled = pl.concat([first, second])
    same_tables(expected, analyse_survey(pooled), ["intervals", "parity"])
    for found in (
        analyse_survey(pooled),
        analyse_survey(no_births(pooled), births=long(pooled, "v000", "v008")),
    ):
        assert found.asfr["se"].to_list() == pytest.approx(expected.asfr["se"].to_list())
        assert noted(found, "pools 2 surveys")
    same_tables(clean(), analyse_survey(no_births(first), births=long(pooled, "v000", "v008")), RATES)
    with pytest.raises(InputError, match="repeated.*v000 and v008"):
        analyse_survey(no_births(pooled), births=long(pooled))


@pytest.mark.parametrize("calendar", [None, "ethiopian"])
def test_calendars_belong_to_each_survey(calendar):
    shifts = {"KE7": 0, "ET7": -92, "NP7": 681}
    pooled = pl.concat(named(women(), name).with_columns(DATES + shift) for name, shift in shifts.items())
    found = analyse_survey(pooled, years="2010-2012", by="v000", calendar=calendar)
    assert found.summary["tfr"].to_list() == pytest.approx(
        [top(analyse_survey(women(), years="2010-12"), "tfr")] * 4
    )
    assert found.record["year"] == clean().record["year"]


def test_an_ever_married_survey_beside_one_of_all_women():
    wives = (
        named(women(), "EG7")
        .filter(pl.col("v502") > 0)
        .with_columns(v020=1, awfactt=300 - 4 * pl.col("v012"))
    )
    pooled = pl.concat([women(), wives], how="diagonal")
    found = analyse_survey(pooled, by="v000").summary["tfr"].to_list()
    assert found[1:] == pytest.approx([top(analyse_survey(wives), "tfr"), top(clean(), "tfr")])
    with pytest.raises(InputError, match="Survey EG7: an ever-married sample"):
        analyse_survey(pooled.drop("awfactt", "v020"))


def test_a_constant_v021_gives_way_to_v001():
    same_tables(clean(), analyse_survey(women().with_columns(v021=0)))


@pytest.mark.parametrize("form", ["b??{}", "b*{}", None])
def test_a_births_number_inside_its_name(form):
    ends = {"b3": 2, "b5": 3, "b7": 4}
    frame = women().rename({f"{stem}_{k:02}": f"B{k:02}{end}" for stem, end in ends.items() for k in SLOTS})
    given = [form.format(end) if form else [f"B{k:02}{end}" for k in SLOTS] for end in ends.values()]
    columns = dict(zip(("child_born", "child_alive", "child_death_age"), given, strict=True))
    same_tables(clean(), analyse_survey(frame, mapping={"columns": columns}))


@pytest.mark.parametrize("code,alive", [(8888, None), (0, 0), (9999, 9)])
def test_a_code_for_no_birth(code, alive):
    frame = women().drop("v201").with_columns(pl.col("^b3_.*$").fill_null(code))
    frame = frame if alive is None else frame.with_columns(pl.col("^b5_.*$").fill_null(alive))
    found = analyse_survey(frame, mapping={"missing": {"child_born": [code]}})
    same_tables(clean(), found)
    assert found.warnings == []


def pregnancies():
    births = long(women()).select("caseid", "b3", outcome=1, babies=1)
    losses = births.filter(THIRD).with_columns(pl.col("b3") - 10, outcome=4, babies=pl.lit(None, pl.Int32))
    return pl.concat([births, losses])


def test_pregnancies_in_rows():
    mothers, rows = no_births(women()).drop("v201"), pregnancies()
    other = rows.select("caseid", "b3", pregend1=pl.col("outcome").replace({1: 6, 4: 1}))
    labelled = rows.with_columns(pl.col("outcome").replace_strict({1: "Live birth", 4: "Miscarriage"}))
    mapping = {"columns": {"outcome": "pregend1"}, "codes": {"outcome": {"5": 1, "6": 1}}}
    for births, given in (rows, None), (rows.drop("outcome"), None), (labelled, None), (other, mapping):
        same_tables(clean(), analyse_survey(mothers, births=births, mapping=given), RATES[:3])
    with pytest.raises(InputError, match="'pregend1' suggests pregnancies"):
        analyse_survey(mothers, births=other)
    with pytest.raises(InputError, match="outcome 1 does not seem"):
        analyse_survey(mothers, births=other.rename({"pregend1": "outcome"}))


def test_twins_count_twice_on_one_row_or_two():
    rows = pregnancies().with_columns(pl.col("babies") + (pl.int_range(pl.len()) % 40 == 0))
    both = pl.concat([rows, rows.filter(babies=2)])
    mothers = no_births(women()).drop("v201")
    expected = analyse_survey(mothers, births=both.filter(outcome=1).select("caseid", "b3"))
    assert top(expected, "tfr") > top(clean(), "tfr")
    for births in (rows, both):
        same_tables(expected, analyse_survey(mothers, births=births))


def test_pregnancies_in_columns():
    rows = pregnancies().with_columns(number=pl.int_range(1, pl.len() + 1).over("caseid"))
    wide = rows.rename({"b3": "p3", "outcome": "p32"}).pivot("number", index="caseid", values=["p3", "p32"])
    frame = no_births(women()).join(wide, on="caseid", how="left", maintain_order="left")
    same_tables(clean(), analyse_survey(frame, mapping={"columns": {"child_born": "p3"}}), RATES[:3])


@pytest.mark.slow
def test_ages_15_to_44(cli):
    women().filter(pl.col("v008") - pl.col("v011") <= 540).write_csv("s.csv")
    found = json.loads(cli("survey", "s.csv", "--json")[1])
    assert found["tfr_ages"] == "15-44" and found["asfr"][-1] is None and found["tfr_se"] > 0
    assert found["tfr"] == pytest.approx(sum(found["asfr"][:6]) / 200)
    assert "TFR 15-44" in cli("survey", "s.csv", "--out", "s")[1]
    assert "prevalence,,30-44" in Path("s/targets.csv").read_text()
    assert cli("calibrate", "s/fit.toml", "--women", 2000)[0] == cli("report", "s", "--out", "s.html")[0] == 0
    assert "The TFR is for ages 15-44" in Path("s.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "options,first,last", [({"months": 120}, 1, 120), ({"months": 36}, 1, 36), ({"before": 60}, 61, 120)]
)
def test_the_window_for_mortality_alone(options, first, last):
    """Neonatal deaths by hand. The first and last cohorts are half exposed."""
    births = long(women(), "v008").with_columns(ago=pl.col("v008") - pl.col("b3"))
    births = births.filter(pl.col("ago").is_between(first, last + 1))
    exposure = 1 - 0.5 * births["ago"].is_in([first, last + 1])
    deaths = (births["b7"] == 0).fill_null(False) * (exposure + 0.5 * (births["ago"] == 1))
    found = analyse_survey(women(), mortality_only=True, **options).mortality
    assert found["rate_per_1000"][0] == pytest.approx(1000 * deaths.sum() / exposure.sum())


def test_calendar_years_for_mortality_alone():
    frame = women().filter(v008=1386)  # June 2015, so 2009 ends 65 months earlier
    by_years = analyse_survey(frame, mortality_only=True, years="2005-2009")
    same_tables(analyse_survey(frame, mortality_only=True, before=65), by_years)


@pytest.mark.parametrize(
    "function,options,words",
    [
        (analyse_survey, {"mortality_only": True, "sample": "ever-married"}, "--sample"),
        (analyse_survey, {"years": "2012", "months": 36}, "--months"),
        (analyse_survey, {"format": "csv"}, "--format"),
        (analyse_survey, {"mapping": {"columns": {"child_died": "x"}}}, "columns.child_died"),
        (analyse_survey, {"mapping": {"codes": {"born": {"1": 2}}}}, "codes.born"),
        (analyse_survey, {"mapping": {"missing": {"outcome": [9]}}}, "missing.outcome"),
        (estimate_mortality, {"date": 2015.5, "calendar": "afghan"}, "--calendar"),
        (estimate_mortality, {"by": "duration", "mean_age": 20}, "--mean-age"),
        (estimate_mortality, {"by": "duration", "sample": "ever-married"}, "--sample"),
    ],
)
def test_an_option_with_no_bearing_gets_a_note(function, options, words):
    assert noted(function(women(), **options), f"{words} has no effect")
