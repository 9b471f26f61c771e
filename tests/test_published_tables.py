"""Projection from invented figures, in the layouts of the UN, the US Census Bureau, censuses and pandas."""

import csv
import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter

import fertsim
from fertsim import InputError
from fertsim.projection.inputs import read_population
from support import same_tables

AGES = [*(f"{age}-{age + 4}" for age in range(0, 100, 5)), "100+"]
WOMEN = [3400 - 165 * k for k in range(21)]
MEN = [3450 - 170 * k for k in range(21)]
ASFR = [70, 180, 170, 140, 90, 35, 5]
LIVED = {sex: [490_000 - fall * k**2 for k in range(21)] for sex, fall in (("Female", 1100), ("Male", 1200))}
REGION = "Region, subregion, country or area *"
CLEAN = {
    "population": pl.DataFrame({"age": AGES, "female": WOMEN, "male": MEN}),
    "fertility": pl.DataFrame({"age": AGES[3:10], "asfr": ASFR}),
    "life_table": pl.concat(pl.DataFrame({"age": AGES, "sex": sex, "nLx": LIVED[sex]}) for sex in LIVED),
}
COUNTRIES = [(900, "", "World", 9), (404, "KEN", "Kenya", 1), (384, "CIV", "Côte d'Ivoire", 2)]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def project(**changes):
    return fertsim.project(**CLEAN | {"start": 2020, "end": 2030} | changes)


def noted(result, words):
    return any(words in note for note in result.warnings)


def saved(name, rows, encoding="utf-8", **options):
    with Path(name).open("w", newline="", encoding=encoding) as file:
        csv.writer(file, **options).writerows(rows)
    return name


def book(name, sheets):
    with xlsxwriter.Workbook(name, {"default_date_format": "d-mmm"}) as workbook:
        for title, rows in sheets.items():
            sheet = workbook.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return name


def is_clean(source, year=None):
    assert read_population(source, year)[0] == pytest.approx(np.array([WOMEN, MEN]))


def long_population(countries=COUNTRIES, **options):
    header = [
        "LocID",
        "ISO3_code",
        "Location",
        "VarID",
        "Variant",
        "Time",
        "MidPeriod",
        "AgeGrp",
        "AgeGrpStart",
        "PopMale",
        "PopFemale",
        "PopTotal",
    ]
    rows = [
        [
            *place,
            2,
            "Medium",
            year,
            year + 0.5,
            age,
            5 * k,
            *(size * (year - 2019) * n for n in (m, f, m + f)),
        ]
        for *place, size in countries
        for year in (2020, 2021)
        for k, (age, f, m) in enumerate(zip(AGES, WOMEN, MEN, strict=True))
    ]
    return saved("long.csv", [header, *rows], **options)


def long_fertility():
    years = [("Medium", year, 1) for year in range(2020, 2030)] + [("High", y, 2) for y in range(2025, 2030)]
    rows = [
        [code, iso, name, variant, year, age, size * level * rate, 100 * rate / sum(ASFR)]
        for code, iso, name, size in COUNTRIES[1:]
        for variant, year, level in years
        for age, rate in zip(AGES[2:11], [0, *ASFR, 0], strict=True)
    ]
    return saved(
        "f.csv", [["LocID", "ISO3_code", "Location", "Variant", "Time", "AgeGrp", "ASFR", "PASFR"], *rows]
    )


def long_life_table(name, periods):
    rows = [
        [404, "Kenya", "Medium", period, sex, age, 0.01, 1000, lived]
        for period in periods
        for sex in ("Male", "Female", "Total")
        for age, lived in zip(AGES, LIVED.get(sex, WOMEN), strict=True)
    ]
    return saved(name, [["LocID", "Location", "Variant", "Time", "Sex", "AgeGrp", "mx", "lx", "Lx"], *rows])


@pytest.mark.parametrize("country", ["kenya", 404])
def test_the_uns_long_files(country):
    tables = {
        "population": long_population(),
        "fertility": long_fertility(),
        "life_table": [long_life_table("a.csv", ["2020-2025"]), long_life_table("b.csv", ["2025-2030"])],
    }
    found = project(**tables, country=country, variant="medium")
    same_tables(found, project())
    assert noted(found, "UN files count people in thousands")
    high = project(**tables, country=country, variant="High")
    assert high.summary["tfr"].to_list() == pytest.approx([3.45, 6.9]) and noted(high, "has no variant High")


@pytest.mark.parametrize(
    "options,words",
    [
        ({}, "several countries.*World, Kenya, Côte d'Ivoire.*--country"),
        ({"country": "Kenia"}, "Did you mean 'Kenya'"),
        ({"country": "KEN", "start": 2019}, "years 2020, 2021.*--start"),
        ({"country": "KEN"}, "several variants in 2025.*--variant: Medium, High"),
        ({"country": "KEN", "variant": "Low"}, "no variant 'Low'.*Medium, High"),
    ],
)
def test_a_choice_is_needed(options, words):
    with pytest.raises(InputError, match=words):
        project(population=long_population(), fertility=long_fertility(), **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
def test_a_large_file_of_all_countries(encoding):
    path = long_population(
        [*((1000 + k, "", f"Area {k}", 3) for k in range(500)), *COUNTRIES], encoding=encoding
    )
    assert Path(path).stat().st_size > 1_000_000
    assert project(population=path, country="Côte d'Ivoire").totals["female"][0] == 2 * sum(WOMEN)
    with pytest.raises(InputError, match="Area 0, .* and 483 more"):
        project(population=path)
    lines = Path(path).read_bytes().split(b"\n")
    lines[-3] = lines[-3].replace(b"95-99", b"old")
    Path(path).write_bytes(b"\n".join(lines))
    with pytest.raises(InputError, match=f"line {len(lines) - 2}, column age"):
        project(population=path, country="CIV", start=2021)


def test_one_country_spelled_two_ways_needs_no_choice():
    is_clean(CLEAN["population"].with_columns(country=pl.Series(["KENYA", "Kenya.", None, *["Kenya"] * 18])))


def wide(title, variant, headings, rows, year="Year"):
    top = [[], ["United Nations"], ["World Population Prospects"], [title], [variant], *[[]] * 11]
    header = ["Index", "Variant", REGION, "Notes", "Location code", "Type", year, *headings]
    label = [1, variant, "Geographic regions", "", 1840, "Label/Separator", "", *["..."] * len(headings)]
    return [*top, header, label] + [
        [
            2,
            variant,
            name,
            "",
            code,
            "Country/Area",
            when,
            *(n if isinstance(n, str) else size * n for n in row),
        ]
        for code, _, name, size in COUNTRIES
        for when, row in rows
    ]


def wide_population(name, sex, people):
    title = f"File POP/02: {sex} population by five-year age group (thousands)"
    sheets = {
        variant: wide(
            title, variant, AGES, [(year, [size * n for n in people])], "Reference date (as of 1 July)"
        )
        for variant, year, size in [
            ("Estimates", 2020, 1),
            ("Medium variant", 2025, 2),
            ("High variant", 2025, 3),
            ("Low variant", 2025, 4),
        ]
    }
    return book(name, sheets | {"NOTES": [["Notes"]]})


def test_the_uns_workbooks(cli):
    people = [wide_population("1.xlsx", "Male", MEN), wide_population("2.xlsx", "Female", WOMEN)]
    title = "File FERT/02: Age-specific fertility rates (births per 1,000 women)"
    rates = book(
        "f.xlsx", {"ESTIMATES": wide(title, "Estimates", AGES[3:10], [("2020-2025", ASFR)], "Period")}
    )
    headings = ["Age (x)", "Number of survivors l(x)", "Number of person-years lived L(x,n)"]
    life = [
        saved(
            f"LIFE_{sex}.csv",
            wide("", "Estimates", headings, [(2020, [str(5 * k), 1, n]) for k, n in enumerate(lived)]),
        )
        for sex, lived in LIVED.items()
    ]
    same_tables(project(population=people, fertility=rates, life_table=life, country="Kenya"), project())
    options = ["--population", people[0], "--population", people[1], "--country", "Kenya", "--start", 2025]
    _, text, _ = cli("project", "pakistan", *options, "--variant", "Low", "--women", 100, "--json")
    assert json.loads(text)["totals"][0]["male"] == 4 * sum(MEN)
    assert "Medium variant, High variant, Low variant" in cli("project", "pakistan", *options)[2]
    for wrong, words in [
        ({"population": people[1]}, "no rows for males"),
        ({"life_table": life[0]}, "no rows for males"),
        ({"population": [people[0], *people]}, "given twice"),
        ({"fertility": people[1]}, "holds 'File POP/02"),
    ]:
        with pytest.raises(InputError, match=words):
            project(**wrong, country="Kenya")


def portal(name, indicator, ages, by_sex):
    rows = [
        [1, indicator, 404, "Kenya", 2020, variant, sex, age, size * value]
        for variant, size in (("Median", 1), ("95% upper bound", 2))
        for sex, values in by_sex.items()
        for age, value in zip(ages, values, strict=True)
    ]
    header = [
        "IndicatorId",
        "IndicatorName",
        "LocationId",
        "Location",
        "Time",
        "Variant",
        "Sex",
        "Age",
        "Value",
    ]
    return saved(name, [header, *rows])


def test_the_data_portal():
    tables = {
        "population": portal(
            "p.csv", "Population by 5-year age groups and sex", AGES, {"Male": MEN, "Female": WOMEN}
        ),
        "fertility": portal(
            "f.csv", "Fertility rates by age of mother (5-year)", AGES[3:10], {"Both sexes": ASFR}
        ),
        "life_table": portal("l.csv", "Number of person-years lived L(x,n) - abridged", AGES, LIVED),
    }
    found = project(**tables, variant="Medium")
    same_tables(found, project())
    assert not found.warnings
    with pytest.raises(InputError, match="holds 'Deaths by age"):
        project(population=portal("d.csv", "Deaths by age and sex", AGES, {"Male": MEN, "Female": WOMEN}))


def test_undata():
    def ages(people):
        singles = [(age, people[age // 5] / 5) for age in range(100)]
        return [("Total", sum(people)), *singles, *zip(AGES, people, strict=True), ("65 +", sum(people[13:]))]

    rows = [
        ["Kenya", 2019, area, sex, str(age).replace("-", " - "), "Census - de facto", source, n * size, ""]
        for area, source, size in (("Total", 2020, 2), ("Total", 2021, 1), ("Urban", 2021, 0.5))
        for sex, people in (("Both Sexes", MEN), ("Male", MEN), ("Female", WOMEN))
        for age, n in ages(people)
    ]
    header = [
        "Country or Area",
        "Year",
        "Area",
        "Sex",
        "Age",
        "Record Type",
        "Source Year",
        "Value",
        "Value Footnotes",
    ]
    is_clean(saved("u.csv", [header, *rows, [], ["footnoteSeqID", "Footnote"], [1, "Provisional."]]))


def test_the_census_bureau():
    header = [
        "Name",
        "GENC",
        "Year",
        "GROUP",
        "Population",
        "Male Population",
        "% of Males",
        "Female Population",
    ]
    groups = [("TOTAL", sum(WOMEN), sum(MEN)), *zip(AGES, WOMEN, MEN, strict=True)]
    rows = [["Kenya", "KE", 2020, age, f"{f + m:,}", f"{m:,}", 5.1, f"{f:,}"] for age, f, m in groups]
    is_clean(saved("web.csv", [header, *rows]))
    single = [
        [2020, f"W140000WO{code}", sex, age, size * people[age // 5] // (5 if age < 100 else 1)]
        for code, size in (("UG", 2), ("KE", 1))
        for sex, people in enumerate((MEN, MEN, WOMEN))
        for age in range(101)
    ]
    saved("1.txt", [["#YR", "GEO_ID", "SEX", "AGE", "POP"], *single], delimiter="|")
    names = [age.replace("-", "_").replace("+", "_") for age in AGES]
    across = [f"{what}{age}" for what in ("POP", "FPOP", "MPOP") for age in names] + [
        f"ASFR{a}" for a in names[3:10]
    ]
    saved(
        "5.txt",
        [["#YR", "GEO_ID", "POP", *across], [2020, "W140000WOKE", 1, *MEN, *WOMEN, *MEN, *ASFR]],
        delimiter="|",
    )
    for people in "1.txt", "5.txt":
        same_tables(project(population=people, fertility="5.txt", country="KE"), project())


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_french_and_spanish(encoding):
    labels = [age.replace("-", " à ") + " ans" for age in AGES[:-1]] + ["100 ans ou plus", "Ensemble"]
    people = ([f"{n:,}".replace(",", "\xa0") for n in (*each, sum(each))] for each in (MEN, WOMEN))
    is_clean(
        saved(
            "fr.csv",
            [["Groupe d’âge", "Hommes", "Femmes"], *zip(labels, *people, strict=True)],
            encoding,
            delimiter=";",
        )
    )
    labels = [f"De {age.replace('-', ' a ')} años" for age in AGES[:-1]] + ["100 y más"]
    for words in ("Mujeres", "Hombres"), ("M", "H"), ("F", "M"):
        rows = [
            [2020, word, age, f"{n:,}".replace(",", ".")]
            for word, each in zip(words, (WOMEN, MEN), strict=True)
            for age, n in zip(labels, each, strict=True)
        ]
        is_clean(saved("es.csv", [["Año", "Sexo", "Edad", "Población"], *rows], encoding))


def test_a_total_settles_the_marks():
    rows = [[age, "1,001", "2,001"] for age in AGES]
    for totals, people in (["21021", "42021"], 1001), (["21", "42"], 1.001):
        path = saved("p.csv", [["age", "female", "male"], *rows, ["Total", *totals]])
        assert read_population(path, None)[0][0, 0] == people
    with pytest.raises(InputError, match="decimal mark or a thousands mark"):
        read_population(
            saved("p.csv", [["age", "female", "male"], *rows, ["Total", "21,021", "42,021"]]), None
        )


@pytest.mark.parametrize("label", ["Not stated", "Non déclaré", "No especificado"])
def test_unstated_ages_are_shared(label):
    more = {"age": [label, "Total"], "female": [sum(WOMEN), 2 * sum(WOMEN)], "male": [0, sum(MEN)]}
    found = project(population=pl.concat([CLEAN["population"], pl.DataFrame(more)]))
    assert found.population.filter(year=2020)["population"].to_list() == pytest.approx(
        [2 * n for n in WOMEN] + MEN
    )
    assert noted(found, "pro rata")


def test_an_unstated_sex_is_shared():
    people = CLEAN["population"].with_columns(unknown=pl.col("female") + pl.col("male"))
    long = people.unpivot(index="age", variable_name="sex")
    assert read_population(long, None)[0] == pytest.approx(2 * np.array([WOMEN, MEN]))


def test_a_subtotal_that_disagrees_is_refused():
    more = pl.DataFrame({"age": ["0-14"], "female": [5], "male": [5]})
    with pytest.raises(InputError, match="given twice"):
        read_population(pl.concat([CLEAN["population"], more]), None)


def test_date_cells_down_and_across():
    labels = [AGES[0], datetime.date(2024, 5, 9), datetime.date(2014, 10, 1), *AGES[3:]]
    rows = [["age", "female", "male"], *zip(labels, WOMEN, MEN, strict=True)]
    is_clean(book("down.xlsx", {"a": rows}))
    is_clean(book("across.xlsx", {"a": [["sex", *labels], ["female", *WOMEN], ["male", *MEN]]}))
    is_clean(pd.DataFrame(rows[1:], columns=rows[0]))


def pandas_forms():
    people = pd.DataFrame({"female": WOMEN, "male": MEN}, AGES)
    named, stacked = people.rename_axis("age"), people.rename_axis(index="age", columns="sex").stack()
    intervals = pd.IntervalIndex.from_breaks([*range(0, 105, 5), np.inf], "left", name="age")
    return {
        "unnamed": people,
        "named": named,
        "numbered": named.reset_index(),
        "range": people.set_axis(pd.RangeIndex(0, 105, 5, name="age")),
        "two levels": stacked.to_frame("population"),
        "categories": named.set_axis(pd.CategoricalIndex(AGES, name="age")),
        "intervals": people.set_axis(intervals),
        "across": people.T,
        "numbers across": people.set_axis(range(0, 105, 5)).T,
        "years across": stacked.to_frame(2020),
    }


@pytest.mark.filterwarnings("ignore:The DataFrame has column names")
@pytest.mark.parametrize("form", pandas_forms())
def test_pandas(form):
    frame = pandas_forms()[form]
    frame.to_csv("p.csv")
    frame.to_parquet("p.parquet")
    frame.to_excel("p.xlsx", engine="xlsxwriter")
    for source in frame, "p.csv", "p.parquet", "p.xlsx":
        is_clean(source)


def test_a_series_is_a_table_and_row_numbers_are_no_ages():
    same_tables(project(fertility=pd.Series(ASFR, AGES[3:10], name="asfr")), project())
    with pytest.raises(InputError, match="no column 'age'"):
        project(migration=pd.DataFrame({"female": [1, 2, 3], "male": [1, 2, 3]}))


def migrants(years, **values):
    return pl.DataFrame(
        {"year": list(map(str, years)), "age": "20-24", **(values or {"female": 10, "male": 0})}
    )


@pytest.mark.parametrize(
    "years,expected,words",
    [
        (range(2020, 2030), [50, 50], "single years"),
        (range(2018, 2023), [50, 50], "leaves out, the first being 2023"),
        (range(2023, 2030), [20, 50], "no migrants before 2023"),
        ([2020], [10, 10], "five years, 2020-2024"),
        (["2020-2020"], [50, 50], "leaves out"),
        ([2022, 2027], [6, 10], "straddle"),
        (["2020-2025", "2025-2030"], [10, 10], ""),
        (["2020-2024", "2025-29"], [10, 10], ""),
        (["2020-2030"], [5, 5], ""),
        ([f"{year}-{year + 1}" for year in range(2020, 2030)], [50, 50], ""),
        ([2040], [0, 0], "no effect"),
    ],
)
def test_migrants_by_year_and_period(years, expected, words):
    found = project(migration=migrants(years))
    assert found.summary["migrants"].to_list() == pytest.approx(expected)
    assert noted(found, words) if words else not found.warnings


@pytest.mark.parametrize("years", [[2020, 2022], ["2020-2022"], ["2020-2029", "2025-2029"]])
def test_migrants_of_doubtful_periods(years):
    with pytest.raises(InputError, match="single year"):
        project(migration=migrants(years))


def test_units_of_migrants():
    thousands = migrants(["2020-2024"], female_thousands=2, male_thousands=0)
    for moving, expected, words in [
        (thousands, 2, "changed from persons"),
        (migrants(["2020-2024"]), 10, "taken to be in thousands"),
    ]:
        found = project(population=long_population(), country="Kenya", migration=moving)
        assert found.summary["migrants"][0] == pytest.approx(expected) and noted(found, words)
    found = project(migration=thousands)
    assert found.summary["migrants"][0] == 2000 and noted(found, "migrants are in persons")


def test_yearly_rates_are_averaged():
    def yearly(name, column):
        changes = zip(range(2020, 2025), (1.01, 1.01, 1, 0.99, 0.99), strict=True)
        return pl.concat(
            CLEAN[name].with_columns(pl.col(column) * float(by), year=year) for year, by in changes
        )

    found = project(fertility=yearly("fertility", "asfr"), life_table=yearly("life_table", "nLx"))
    for measure in "tfr", "life_expectancy":
        usual = project().summary[measure][0]
        assert found.summary[measure].to_list() == pytest.approx([usual, 0.99 * usual])
    assert noted(found, "rates of 2024 hold")


@pytest.mark.parametrize(
    "option,words",
    [
        ({"women": 5}, "--women had no effect"),
        ({"seed": 0}, "--seed had no effect"),
        ({"threads": 1}, "--threads had no effect"),
        ({"sex_gap": 3}, "--sex-gap had no effect"),
        ({"format": "csv", "force": True}, "--format and --force had no effect"),
        ({"end": 2028}, "ends in 2030, not 2028"),
    ],
)
def test_an_option_without_effect_is_noted(option, words):
    found = project(**option)
    same_tables(found, project())
    assert noted(found, words) and not project().warnings


def test_options_that_cannot_be_met(cli):
    tables = []
    for name, table in CLEAN.items():
        table.write_csv(name)
        tables += [f"--{name.replace('_', '-')}", name]
    for option in ["--set", "marriage.mean_age=25"], ["--country", "Kenya"], ["--variant", "High"]:
        status, _, error = cli("project", *tables, "--start", 2020, *option)
        assert status == 2 and option[0] in error
    _, text, _ = cli(
        "project",
        "pakistan",
        *tables,
        "--start",
        2020,
        "--set",
        "marriage.never=0.2",
        "--set",
        "biology.sex_ratio=1.1",
    )
    assert "--set marriage.never had no effect" in text and "sex_ratio had" not in text


def test_plans_choose_a_country():
    spec = {
        "scenario": "pakistan",
        "population": long_population(),
        "country": "CIV",
        "start": 2020,
        "horizon": 150,
        "floor": {"last": 0.3},
    }
    found = fertsim.plan_stationary(spec)
    assert found.path["women"][0] == 2 * sum(WOMEN) and "thousands" in found.record["message"]
    with pytest.raises(InputError, match="no rows for the country 'Peru'"):
        fertsim.plan_goal(
            {
                "scenario": "pakistan-variant-1",
                "population": "long.csv",
                "country": "Peru",
                "goal": {"year": 2030, "population": 1e5},
                "levers": {"practice.stopping": {"bounds": [0, 1], "rate": 0.1, "cost": 1}},
            }
        )
