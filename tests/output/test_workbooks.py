"""Results as Excel workbooks, read back with fastexcel and as plain XML."""

import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import fastexcel
import polars as pl
import pytest

import fertsim
from checkout import STORED
from fertsim.commands.impact.workbook import readable
from fertsim.commands.run.result import Result
from fertsim.files.sheets import MAX_ROWS, sheet_name
from fertsim.output.columns import NOISE
from fertsim.output.headings import headings
from fertsim.output.stored import Stored
from modern_support import static
from support import same_tables

XML = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"


def sheet(path, name, **options):
    return fastexcel.read_excel(path).load_sheet(name, **options).to_polars()


def about(path):
    return sheet(path, "About", header_row=None).to_series().drop_nulls().to_list()


def part(path, name):
    with zipfile.ZipFile(path) as book:
        return ElementTree.fromstring(book.read(f"xl/{name}.xml"))


def formats(path, number):
    """The number formats of a sheet's first row of values, by heading."""
    styles, rows = part(path, "styles"), part(path, f"worksheets/sheet{number}").findall(f".//{XML}row")
    codes = {"1": "0", "2": "0.00", "3": "#,##0", "4": "#,##0.00"}  # built into Excel
    codes |= {each.get("numFmtId"): each.get("formatCode") for each in styles.iter(f"{XML}numFmt")}
    used = [codes.get(each.get("numFmtId")) for each in styles.find(f"{XML}cellXfs")]
    names = {cell.get("r")[:-1]: "".join(cell.itertext()) for cell in rows[0]}
    return {names[cell.get("r")[:-1]]: used[int(cell.get("s", 0))] for cell in rows[1]}


def written(tmp_path, record=None, **tables):
    Result(record or {}, tables).write(tmp_path / "r", format="xlsx", force=True)
    return tmp_path / "r/r.xlsx"


@pytest.mark.parametrize("folder", sorted(path.name for path in STORED.iterdir()))
def test_every_kind_has_each_value_in_its_workbook_and_opens_without_it(folder, tmp_path):
    stored, path = fertsim.read(STORED / folder), tmp_path / "r/r.xlsx"
    stored.write(path.parent, format="xlsx")
    names = fastexcel.read_excel(path).sheet_names
    names = names[2:] if folder == "impact-v1" else names  # it opens with two sheets of its own
    assert names[0] == "About" and about(path)[-len(names) + 1 :] == names[1:]
    assert set(stored.record.get("warnings", [])) <= set(about(path))
    for table, name in zip(stored.tables, names[1:-1], strict=True):
        found = sheet(path, name, schema_sample_rows=None)
        expected = getattr(stored, table).fill_nan(None)
        expected = readable(stored.record, table, expected) if folder == "impact-v1" else expected
        assert found.rows() == expected.rows(), table
        assert not any("_" in heading or "__UNNAMED" in heading for heading in found.columns)
    path.unlink()
    again = fertsim.read(path.parent)
    same_tables(stored, again)
    assert all(getattr(stored, name).schema == getattr(again, name).schema for name in stored.tables)


@pytest.mark.slow
def test_every_column_of_every_command_has_a_declared_heading(tmp_path):
    small = {"women": 1000, "threads": 1}
    women = fertsim.export_survey(static(), **small).with_columns(v528=5)
    targets = pl.DataFrame({"measure": ["tfr"], "value": [6.5], "se": [0.2]})
    free = {"practice.stopping": (0, 1)}
    spec = {"scenario": "pakistan", "targets": targets, "checks": targets, "fit": free, "starts": 1}
    fit = fertsim.calibrate(spec, women=2000, threads=1, out=tmp_path / "fit", format="xlsx")
    drawn = {"uncertainty": {"calibration": tmp_path / "fit", "draws": 2}, "replicates": 2}
    drawn |= {"variants": {"=a": {"practice.spacing": 0.5}}}
    sample = {"scenario": "pakistan", "sample": {"size": 8, "sensitivity": True, "inputs": free}}
    goal = {"scenario": "pakistan-variant-1", "goal": {"year": 1980, "tfr": 6}, "alternatives": 0}
    goal |= {"levers": {"practice.stopping": {"bounds": [0, 1], "cost": 1}}}
    results = [
        *map(fertsim.read, STORED.iterdir()),
        fit,
        fertsim.simulate("pakistan", women=20, histories=True),
        fertsim.simulate(static(), women=20, histories=True),
        fertsim.analyse_survey(women),
        fertsim.estimate_mortality(women),
        *(fertsim.experiment(each | {"women": 1000}, threads=1) for each in (drawn, sample)),
        fertsim.project("pakistan", **small),
        fertsim.impact(static(), end=2021, **small),
        fertsim.plan_goal(goal, **small),
        fertsim.plan_birth_rates("costa-rica"),
        fertsim.plan_stationary("netherlands"),
        fertsim.plan_budget("programme"),
        fertsim.rank("provinces", regions="zone", peers="Mines", predict="contraceptive_use"),
        fertsim.regions("town-and-country", end=2025, **small),
    ]
    seen, guessed = set(), set()
    for result in results:
        for table in result.tables:
            seen.add((type(result), table))
            names = getattr(result, table).columns
            columns = headings(result.record, table, names)
            assert len({each.heading for each in columns}) == len(names), table
            for name, each in zip(names, columns, strict=True):
                if not each.declared and "." not in name:
                    guessed.add(f"{result.record['kind']}.{table}: {name}")
    assert not guessed, "declare them in results/columns.py"
    for kind in Stored.__subclasses__():
        tables = {(kind, name) for name, each in kind.__annotations__.items() if "DataFrame" in str(each)}
        assert tables <= seen, "make a result with these tables above"


def test_headings_say_what_a_name_means_in_its_table():
    def heading(kind, table, *names, **record):
        return headings({"kind": kind, **record}, table, names)[-1].heading

    assert heading("run", "asfr", "rate_per_1000") == "Births per 1,000 women a year"
    assert heading("survey", "mortality", "rate_per_1000").startswith("Deaths")
    assert NOISE in heading("run", "asfr", "rate_per_1000", "se")
    assert NOISE not in heading("survey", "asfr", "rate_per_1000", "se")
    assert NOISE in heading("experiment", "effects", "tfr", "tfr_low")
    assert NOISE not in heading("experiment", "effects", "tfr", "tfr_low", bands={})
    assert "Population" in heading("plan", "packages", "value", "se", goal={"tfr": None, "population": 9})
    assert heading("run", "new", "visits_per_1000") == "Visits per 1,000"


def test_formats_headline_and_currency(tmp_path):
    table = pl.DataFrame({"year": [2030], "population": [2e6], "prevalence": [0.3], "cost": [1234.5]})
    path = written(tmp_path, {"headline": ["One.", "Two."], "currency": "KSh"}, totals=table)
    assert about(path)[1:3] == ["One.", "Two."]
    assert formats(path, 2) == {
        "Year": "0",
        "Population (persons)": "#,##0",
        "Using any method (% of women in a union)": "0.0%",
        "Cost (KSh)": "#,##0.00",
    }
    page = part(path, "worksheets/sheet2")
    assert page.find(f".//{XML}pane").get("state") == "frozen"
    assert page.find(f"{XML}autoFilter").get("ref") == "A1:D2"


def test_inputs_are_one_value_to_a_row(tmp_path):
    changes = {
        "marriage.mean_age": {"by_year": {1970: 17, 1990: 21}},
        "health.sterility": {20: 0.02, 50: 0.9},
    }
    scenario = fertsim.load("pakistan-variant-1").updated(changes)
    fertsim.simulate(scenario, women=20, seed=2**60 + 1, out=tmp_path / "r", format="xlsx")
    inputs = sheet(tmp_path / "r/r.xlsx", "Inputs", dtypes="string")
    assert inputs.filter(Key="marriage.mean_age").select("Input", "Year", "Value", "Unit").rows() == [
        ("Mean age at marriage", "1970", "17", "years"),
        ("Mean age at marriage", "1990", "21", "years"),
    ]
    assert inputs.filter(Key="health.sterility")["Entry", "Value"].rows() == [("20", "0.02"), ("50", "0.9")]
    values = dict(inputs["Key", "Value"].rows())
    assert [values[key] for key in ("seed", "women")] == [str(2**60 + 1), "20"]
    assert values["package_version"] == fertsim.__version__


def test_text_stays_text_and_no_number_breaks_the_file(tmp_path):
    texts = ["=1+1", "+cmd", "@x", "-2", "{=1}", "http://example.org", "00123", "1e5", "TRUE", " a ", "'a"]
    texts += ["<r>&</r>", "<r><t>a</t></r>", "a\x00\x1b\r\n\uffffb", "_x0041_"]
    long = ["x" * 40_000, "\U0001f600" * 20_000]
    numbers = [0.1 + 0.2, sys.float_info.max, None, float("nan"), float("inf"), -float("inf")]
    record = {"name": "=1+1\udcff", "warnings": texts + long, "headline": ["=2"], "currency": '"=;'}
    tables = {"a": pl.DataFrame({"=group": texts + long}), "b": pl.DataFrame({"cost": numbers})}
    path = written(tmp_path, record, **tables, empty=pl.DataFrame({"tfr": []}))
    pages = [part(path, f"worksheets/sheet{k}") for k in range(1, 6)]
    assert not any(page.findall(f".//{XML}f") for page in pages)
    assert all(link.get("location") for page in pages for link in page.iter(f"{XML}hyperlink"))
    cells = list(pages[1].iter(f"{XML}c"))
    assert {cell.get("t") for cell in cells} == {"inlineStr"}
    found = [re.sub("_x([0-9A-F]{4})_", lambda m: chr(int(m[1], 16)), "".join(c.itertext())) for c in cells]
    assert found == ["=group", *texts, "x" * 32_766 + "…", "\U0001f600" * 16_383 + "…"]
    assert sheet(path, "A")["=group"].to_list()[:9] == texts[:9]
    values = {cell.get("r"): "".join(cell.itertext()) for cell in pages[2].iter(f"{XML}c")}
    assert [float(values.pop(cell)) for cell in ("A2", "A3")] == numbers[:2]
    assert values == {"A1": 'Cost ("=;)', "A6": "infinity", "A7": "-infinity"}
    assert fertsim.read(path.parent).a.equals(tables["a"])


def test_numbers_keep_their_last_digit(tmp_path):
    numbers = [k / 7 * 10.0**power for k in range(-20, 20) for power in (-12, 0, 12)]
    assert any(float(f"{each:.16g}") != each for each in numbers)
    path = written(tmp_path, a=pl.DataFrame({"tfr": numbers}))
    assert sheet(path, "A").to_series().to_list() == numbers


def test_sheet_names_are_safe():
    names = []
    for title in "History", "'a/b[c]:*?\\'", "", "x" * 40, "X" * 40:
        names.append(sheet_name(title, names))
    assert names == ["History 2", "a b c", "Table", "x" * 31, "X" * 29 + " 2"]


def test_too_many_rows_are_refused_before_the_work(cli):
    arguments = "run", "pakistan", "--histories", "--women", MAX_ROWS + 1, "--out", "r", "--format", "xlsx"
    code, _, error = cli(*arguments)
    assert code == 2 and "1,048,576" in error and "parquet" in error
    spec = {"scenario": "pakistan-variant-1", "replicates": 1000}
    spec |= {"scenario": fertsim.load(spec["scenario"]).updated({"time.end": 2170})}
    with pytest.raises(fertsim.InputError, match="Excel sheet holds"):
        fertsim.experiment(
            spec | {"grid": {"practice.spacing": [k / 50 for k in range(50)]}}, out="r", format="xlsx"
        )
    assert not Path("r").exists()


def test_a_table_that_turns_out_too_long_is_kept_beside_the_workbook(tmp_path):
    with pytest.warns(UserWarning, match="whole in pregnancies.arrow"):
        path = written(tmp_path, pregnancies=pl.DataFrame({"woman": range(MAX_ROWS + 1)}))
    assert fastexcel.read_excel(path).sheet_names == ["About", "Inputs"]
    assert any("no sheet Pregnancies" in line for line in about(path))
    assert len(fertsim.read(path.parent).pregnancies) == MAX_ROWS + 1


def test_an_edited_workbook_changes_nothing_and_is_kept(cli):
    command = "run", "pakistan", "--women", 50, "--histories", "--out", "r", "--format", "xlsx"
    assert cli(*command)[0] == 0
    assert fastexcel.read_excel("r/r.xlsx").sheet_names[-3:] == ["Women", "Pregnancies", "Inputs"]
    Path("r/r.xlsx").write_bytes(b"edited")
    code, printed, _ = cli("replay", "r", "--out", "again")
    assert code == 0 and "identical" in printed and Path("again/again.xlsx").is_file()
    assert cli(*command, "--force")[0] == 0
    assert Path("r/r.kept.xlsx").read_bytes() == b"edited" and about("r/r.xlsx")
    assert cli(*command[:-2], "--force")[0] == 0 and not Path("r/r.xlsx").exists()


def test_an_experiment_resumes_and_is_drawn(cli):
    spec = {"scenario": "pakistan", "women": 1000, "grid": {"practice.stopping": [0.4, 0.8]}}

    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fertsim.experiment(spec, out="e", format="xlsx", threads=1, progress=stop)
    assert not Path("e/e.xlsx").exists() and not Path("e/run.json").exists()
    done = fertsim.experiment(spec, out="e", format="xlsx", threads=1)
    same_tables(done, fertsim.experiment(spec, out="e", format="xlsx", progress=stop))
    assert sheet("e/e.xlsx", "Results").columns[1].endswith(" (practice.stopping)")
    assert cli("report", "e")[0] == 0


@pytest.mark.parametrize("sign", ["~$r.xlsx", ".~lock.r.xlsx#", "locked"])
def test_an_open_workbook_is_not_replaced(sign, tmp_path, monkeypatch):
    path = written(tmp_path, a=pl.DataFrame({"tfr": [1.0]}))
    opening = Path.open

    def as_on_windows(file, mode="r", *more, **options):
        if file == path and mode == "rb+":
            raise PermissionError(13, "Permission denied")
        return opening(file, mode, *more, **options)

    if sign == "locked":
        monkeypatch.setattr(Path, "open", as_on_windows)
    else:
        path.with_name(sign).touch()
    with pytest.raises(fertsim.InputError, match=r"r\.xlsx is open in Excel.*Close it"):
        written(tmp_path, a=pl.DataFrame({"tfr": [2.0]}))
    assert sheet(path, "A").item() == fertsim.read(path.parent).a.item() == 1


def test_a_workbook_opened_during_the_work_loses_neither_result(tmp_path):
    path = written(tmp_path, a=pl.DataFrame({"tfr": [1.0]}))
    options = {"women": 50, "out": path.parent, "format": "xlsx", "force": True}
    run = fertsim.simulate("pakistan", progress=lambda *_: path.with_name("~$r.xlsx").touch(), **options)
    assert "r-2.xlsx" in run.warnings[-2] and "is open" in run.warnings[-1]
    assert sheet(path, "A").item() == 1
    assert sheet(path.with_name("r-2.xlsx"), "Summary").rows() == run.summary.rows()


def test_a_full_disk_leaves_the_earlier_result(tmp_path, monkeypatch):
    path = written(tmp_path, a=pl.DataFrame({"tfr": [1.0]}))
    before = sorted(path.parent.iterdir())

    def full(*_, **__):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(fertsim.InputError, match="No space left"):
        patch.setattr(zipfile.ZipFile, "write", full)
        written(tmp_path, a=pl.DataFrame({"tfr": [2.0]}))
    assert sorted(path.parent.iterdir()) == before and sheet(path, "A").item() == 1


@pytest.mark.slow
def test_other_formats_never_import_the_writer(tmp_path):
    shutil.copytree(STORED / "plan-v1", tmp_path / "a")
    code = "import sys, fertsim.cli; fertsim.read('a').write('b'); sys.exit('xlsxwriter' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=False).returncode == 0
