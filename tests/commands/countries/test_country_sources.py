"""The folder of tables from which countries are fitted."""

import gzip

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from country_tables import tables, write_folder
from fertsim import InputError
from fertsim.commands.countries.layout import LAYOUTS
from fertsim.commands.countries.source_files import read_source
from fertsim.commands.countries.sources import check_country, read_sources
from fertsim.files import delimited
from manual import says


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path / "tables")


def test_a_folder_without_the_optional_tables(folder):
    sources = read_sources(folder)
    assert sources.locations.select("iso2", "subregion").rows()[1:3] == [
        ("NA", "Southern Africa"),
        ("US", "Northern America"),
    ]
    assert sources.annual.row(0) == ("CIV", 1970, 55.5, 95.25, 12.5, 1.05, -2.5)
    assert sources.population.dtypes == [pl.String, pl.Int64, pl.Int64, pl.Float64, pl.Float64]
    assert sources.maternal.is_empty() and sources.maternal.columns == ["iso3", "year", "mmr"]
    assert len(sources.notes) == 10 and "no table maternal_mortality" in sources.notes[-1]
    check_country(sources, "NAM", None)


def test_both_parsers_agree(folder, monkeypatch):
    files = read_sources(folder).files
    by_line = {name: read_source(path, LAYOUTS[name]) for name, path in files.items()}
    monkeypatch.setattr(delimited, "_LARGE", 16)
    monkeypatch.setattr(delimited, "_batches", pytest.fail)  # so that Arrow must parse every file
    for name, path in files.items():
        assert_frame_equal(read_source(path, LAYOUTS[name]), by_line[name])


SAVED = {
    "wpp2026_asfr_annual.csv.gz": lambda table, path: path.write_bytes(
        gzip.compress(table.write_csv().encode())
    ),
    "WPP_ASFR_annual.parquet": lambda table, path: table.reverse().write_parquet(path),
    "wpp_asfr_annual.xlsx": lambda table, path: table.write_excel(path),
    "wpp_asfr_annual.txt": lambda table, path: path.write_text(
        "Births\n" + table.write_csv(separator=";", decimal_comma=True).lower(), encoding="utf-16"
    ),
    "wpp_asfr_annual.csv": lambda table, path: table.with_columns(
        iso3=" " + pl.col("iso3") + ".", age=pl.format("{}-{}", "age", pl.col("age") + 4)
    ).write_csv(path),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_however_it_was_saved(folder, name):
    clean = read_sources(folder)
    (folder / "wpp_asfr_annual.csv").unlink()
    SAVED[name](tables()["wpp_asfr_annual"], folder / name)
    assert read_sources(folder).digest() == clean.digest()


@pytest.mark.parametrize("later", ["", "NAM,2000,15,secret\nNAM,2000,15,-1\n", "NAM,2000,16,\n\n"])
def test_birth_rates_after_until_are_not_read(folder, later):
    clean = read_sources(folder, 1999)
    (folder / "wpp_asfr_annual.csv").write_text(clean.asfr.write_csv() + later)
    sources = read_sources(folder, 1999)
    assert sources.digest() == clean.digest() and sources.asfr["year"].max() == 1999
    check_country(sources, "NAM", 1999)


def times(factor, *names):
    return lambda table: table.with_columns(pl.col(names) * factor)


def without(**keys):
    return lambda table: table.remove(**keys)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("wpp_annual", lambda table: table.drop("e0_male"), "no column 'e0_male'"),
        ("wpp_annual", times(100, "sex_ratio"), "line 2, column sex_ratio: '105.0' .* boys per girl"),
        ("wpp_annual", lambda table: table[[0, 1, 0]], "line 4, column year: '1970' repeats the iso3, year"),
        ("wpp_asfr_annual", times(0.001, "asfr"), "line 4, column asfr: .* Multiply by 1,000"),
        ("wpp_asfr_annual", times(float("inf"), "asfr"), "line 2, column asfr: 'inf' is not a number"),
        ("in_union_by_age", times(100, "in_union"), "line 2, column in_union: .* not percentages"),
        ("in_union_by_age", times(1.2, "age"), "line 2, column age: .* five-year groups"),
        (
            "locations",
            lambda table: table.with_columns(region=pl.Series(["Asia", "asia."] * 2)),
            "line 3.* one spelling",
        ),
        ("wpp_mx_5y", times(1000, "male"), "line 2, column male: .* not per 1,000"),
        (
            "locations",
            lambda table: table.with_columns(iso3="../" + pl.col("iso3")),
            "line 2.* three letters",
        ),
    ],
)
def test_a_bad_table_is_refused(tmp_path, name, change, words):
    with pytest.raises(InputError, match=f"{name}.csv: {words}"):
        read_sources(write_folder(tmp_path, **{name: change}))


def test_a_file_cut_short_is_refused(folder):
    with (folder / "wpp_mx_5y.csv").open("a") as file:
        file.write("USA,2055,0,0.0")
    with pytest.raises(InputError, match="line 257 has 4 cells"):
        read_sources(folder)


def test_a_table_must_have_one_file(folder):
    (folder / "fp_married_model.csv").touch()
    with pytest.raises(InputError, match="fp_married_model.csv and fp_married_model_2024.csv .* Keep one"):
        read_sources(folder)
    for path in folder.glob("fp_married*"):
        path.unlink()
    with pytest.raises(InputError, match="Add fp_married_model.csv"):
        read_sources(folder)
    with pytest.raises(InputError, match="Give --data the folder"):
        read_sources(folder / "locations.csv")


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("wpp_annual", without(iso3="NAM"), "has no rows for NAM"),
        ("wpp_asfr_annual", without(iso3="NAM", year=2021), "NAM .* year 2021, age 15 .6 more"),
        ("wpp_population", without(iso3="NAM", year=2000, age=100), "NAM .* year 2000, age 100"),
        ("fp_married_model_2024", without(iso3="NAM", year=2004), "NAM .* year 2004"),
        ("wpp_mx_5y", times(pl.when(pl.col("iso3") != "NAM").then(1), "male"), "NAM .* blank cell"),
        (
            "wpp_population",
            times(pl.when(iso3="NAM").then(0.01).otherwise(1), "female", "male"),
            "NAM .* persons",
        ),
        (
            "wpp_annual",
            times(pl.when(iso3="NAM").then(1000).otherwise(1), "net_migrants"),
            "NAM .* in thousands",
        ),
    ],
)
def test_a_fault_in_one_country_stops_only_that_one(tmp_path, name, change, words):
    sources = read_sources(write_folder(tmp_path, **{name: change}))
    check_country(sources, "USA", None)
    with pytest.raises(InputError, match=f"{name}.csv: {words}"):
        check_country(sources, "NAM", None)


def test_the_manual_names_every_table_and_column():
    for layout in LAYOUTS.values():
        for name in layout.stem, *layout.fields:
            says(f"`{name}`", "docs/refitting.md")


def test_the_published_tables(data):
    sources = read_sources(data / "countries")
    assert len(sources.locations.filter(under_90k=0)) == 201 and len(sources.notes) == 5
    assert sources.asfr.filter(iso3="NER", year=2023)["asfr"].sum() / 200 == pytest.approx(6.06, abs=0.005)
    assert sources.maternal.filter(iso3="KEN", year=2017)["mmr"].item() == 342
    for iso3 in "RWA", "JPN", "XKX":  # life expectancies under 20 and over 90, and borrowed series
        check_country(sources, iso3, 2050)
    with pytest.raises(InputError, match="wpp_population.csv.gz: has no rows for BES"):
        check_country(sources, "BES", None)
