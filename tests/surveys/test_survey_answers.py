"""Published answers for The DHS Program's model files, to the printed digits."""

import json
import zipfile

import polars as pl
import pyreadstat
import pytest

import fertsim
from support import same_tables


def printed(values, digits):
    return [round(value, digits) for value in values]


@pytest.fixture(scope="module")
def files(data):
    return data / "surveys"


@pytest.fixture(scope="module")
def zz(files):
    return fertsim.analyse_survey(files / "ZZIR62.csv.gz", by="v025")


@pytest.fixture(scope="module")
def frame(files):
    return pl.read_csv(files / "ZZIR62.csv.gz", infer_schema_length=None)


def test_zzir62(zz, files):
    assert printed(zz.asfr["rate_per_1000"][:7], 3) == [
        119.016,
        207.366,
        215.534,
        188.036,
        124.942,
        60.445,
        28.282,
    ]
    assert zz.summary["group"].to_list() == ["all", "urban", "rural"]
    assert (printed(zz.summary["tfr"], 3), printed(zz.summary["tfr_se"], 3)) == (
        [4.718, 3.508, 5.703],
        [0.217, 0.305, 0.144],
    )
    row = zz.summary.row(0, named=True)
    assert printed([row["unweighted_years"], row["woman_years"]], 0) == [22_861, 22_998]
    assert printed([row["gfr"], row["gfr_15_49"], row["mean_children_ever_born"]], 2) == [
        163.10,
        162.12,
        2.77,
    ]
    assert printed([row["wanted_tfr"], row["mean_ideal_children"]], 1) == [4.3, 4.7]
    assert printed([row["prevalence_all"], row["prevalence_married"]], 3) == [0.237, 0.175]
    longer = fertsim.analyse_survey(files / "ZZIR62.csv.gz", months=60)
    assert printed(longer.asfr["rate_per_1000"], 0) == [123, 214, 220, 188, 131, 73, 29]
    assert [note[:29] for note in zz.warnings] == ["Inoue's rules cannot describe"]


def test_child_mortality(zz, files):
    for rates in (
        zz.mortality[:5],
        fertsim.analyse_survey(files / "ZZBR62.csv", mortality_only=True).mortality,
    ):
        assert printed(rates["rate_per_1000"], 3) == [37.892, 50.647, 88.539, 67.537, 150.096]
        assert printed(rates["se"], 3) == [3.439, 3.832, 5.165, 4.753, 6.657]
    rates = fertsim.analyse_survey(files / "ADBR70.csv", mortality_only=True).mortality
    assert printed(rates["rate_per_1000"], 2) == [29.72, 24.04, 53.76, 18.79, 71.53]


def test_awir70(cli, files):
    found = json.loads(cli("survey", files / "AWIR70.csv", "--by", "V025", "--json")[1])
    assert printed(found["asfr"], 3) == [111.102, 207.647, 188.508, 158.503, 104.737, 24.797, 6.848]
    totals = {each["group"]: printed([each["tfr"], each["tfr_se"]], 3) for each in (found, *found["groups"])}
    assert totals == {"all": [4.011, 0.142], "rural": [4.573, 0.156], "urban": [3.197, 0.207]}


def test_an_ever_married_sample(files):
    summary = fertsim.analyse_survey(files / "EMIR70.csv", by="v025").summary
    assert (
        printed(summary["gfr_15_49"], 3) == [91.983, 63.971, 97.851] and round(summary["tfr"][0], 3) == 2.404
    )
    with pytest.raises(fertsim.InputError, match="ever-married sample.*awfactt"):
        fertsim.analyse_survey(pl.read_csv(files / "EMIR70.csv").drop("^awfact.*$"))


def test_labels_give_what_codes_give(zz, files):
    same_tables(zz, fertsim.analyse_survey(files / "ZZIR62_labels.csv.gz", by="v025"))


@pytest.mark.slow
def test_stata_spss_and_the_dhs_zip(zz, frame, tmp_path):
    numeric = frame.with_columns(pl.exclude("caseid", "v000", "^vcal_.$").cast(pl.Float64))
    labels = {"v025": {1: "urban", 2: "rural"}, "v312": {18: "other", 19: "other"}}
    pyreadstat.write_dta(numeric, str(tmp_path / "ZZIR62FL.DTA"), variable_value_labels=labels)
    pyreadstat.write_sav(
        numeric.rename(lambda name: name.upper().replace("_", "$")), str(tmp_path / "ZZIR62FL.SAV")
    )
    with zipfile.ZipFile(tmp_path / "ZZIR62DT.ZIP", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "ZZIR62FL.DTA", "ZZIR62FL.DTA")
        archive.writestr("ZZIR62FL.DO", "label define")
    for name in ("ZZIR62FL.DTA", "ZZIR62FL.SAV", "ZZIR62DT.ZIP"):
        same_tables(zz, fertsim.analyse_survey(tmp_path / name, by="v025"))


def test_births_in_a_second_file(zz, frame, files):
    same_tables(zz, fertsim.analyse_survey(frame.drop(r"^b\d_.*$"), births=files / "ZZBR62.csv", by="v025"))


@pytest.mark.parametrize("name,words", [("ZZMR61FL.DTA", "men's"), ("ZZBR62.csv", "lacks childless women")])
def test_files_that_are_not_of_women(cli, files, name, words):
    code, _, error = cli("survey", files / name)
    assert code == 2 and name in error and words in error


@pytest.mark.parametrize("name", ["ZZIR62.csv.gz", "AWIR70.csv"])
@pytest.mark.slow
def test_two_commands_fit_every_rate_within_two_standard_errors(cli, files, name):
    assert (
        cli("survey", files / name, "--out", "s")[0]
        == cli("calibrate", "s/fit.toml", "--women", "1e5")[0]
        == 0
    )
    errors = fertsim.read("s/fit").residuals.filter(measure="asfr")["z"]
    assert len(errors) == 7 and errors.abs().max() < 2
    assert cli("report", "s", "s/fit")[0] == 0
