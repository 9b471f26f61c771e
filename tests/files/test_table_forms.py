"""The reader on numbers that need their column, fixed width, binary files, stray cells and limits."""

import bz2
import gzip
import lzma
import random
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
import xlsxwriter

from fertsim import InputError
from fertsim.files import batches
from fertsim.files.ages import OPEN, span
from fertsim.files.formats import kind_of
from fertsim.files.tables import read_table


def column(tmp_path, cells, name="n", separator=","):
    (tmp_path / "t.csv").write_text(f"id{separator}{name}\n" + "".join(f'a{separator}"{c}"\n' for c in cells))
    return read_table(tmp_path / "t.csv", ["id", name])


@pytest.mark.parametrize(
    "cells,separator,numbers",
    [
        (["3,400", "892"], ",", [3400, 892]),
        (["-3,400", "12"], ",", [-3400, 12]),
        (["3,412", "1,234,567"], ",", [3412, 1234567]),
        (["3.412", "892"], ";", [3412, 892]),
        (["3,412", "892", "0,5"], ";", [3.412, 892, 0.5]),
        (["2.100", "120"], ",", [2.1, 120]),
    ],
)
def test_a_column_settles_its_marks(tmp_path, cells, separator, numbers):
    assert list(column(tmp_path, cells, separator=separator).numbers("n")) == numbers


@pytest.mark.parametrize("cells", [["3,400", "2,956"], ["1,234", "2"], ["1,500", "0"], ["3,400", "2956"]])
def test_marks_that_stay_ambiguous(tmp_path, cells):
    with pytest.raises(InputError, match="line 2, column n.*decimal mark or a thousands mark"):
        column(tmp_path, cells).numbers("n")


def test_more_spans():
    forms = {
        "0 à 4 ans": (0, 4),
        "De 5 a 9 años": (5, 9),
        "85 y más": (85, OPEN),
        "85 años y más": (85, OPEN),
        "100 ans ou plus": (100, OPEN),
        "Moins de 1 an": (0, 0),
        "Moins d'un an": (0, 0),
        "Menores de 5 años": (0, 4),
        "100 +": (100, OPEN),
        "[5, 10)": (5, 9),
        "(-0.001, 4.0]": (0, 4),
        "[85.0, inf)": (85, OPEN),
    }
    assert {text: span(text) for text in forms} == forms


@pytest.mark.parametrize(
    "dates",
    [
        ["1-Apr", "05-Sep", "Oct-14"],
        ["04-Jan", "9-May", "14-Oct"],
        ["01-avr", "05-sept", "oct.-14"],
        ["1/4/2024", "5/9/2024", "10/1/2014"],
        ["45295", "45421", "41913"],
    ],
)
def test_dates_among_ages_are_repaired(tmp_path, dates):
    assert list(column(tmp_path, [0, *dates, "15-19"], "age").texts("age")) == [
        "0",
        "1-4",
        "5-9",
        "10-14",
        "15-19",
    ]
    assert list(column(tmp_path, [*dates, "30-34"], "age").texts("age")) == [*dates, "30-34"]


INFIX = """infix dictionary using "C:\\DATA\\ZZIR01FL.DAT" {
1 lines
    str      caseid      1:   1-4
    int      v012        1:   5-6
    long     v005        1:   7-10
}
"""
INFILE = """* made for a test
infile dictionary {
    _column(1)  str4  CASEID  %4s  "ID {OF} WOMAN"
    _column(5)  byte  v012    %2f  "AGE"
                float v005    %4.0f
}
"""
RECORDS = b"a, 1151200\r\nb  249\r\nc  3 . 950\r\n"


def fixed(path):
    table = read_table(path, ["caseid", "v012", "v005"])
    assert list(table.texts("caseid")) == ["a, 1", "b 2", "c 3"]
    np.testing.assert_equal(
        [table.numbers("v012"), table.numbers("v005")], [[15, 49, np.nan], [1200, np.nan, 950]]
    )


@pytest.mark.parametrize(
    "data,dictionary,text",
    [
        ("ZZIR01FL.DAT", "zzir01fl.dct", INFIX),
        ("zzir01fl.dat", "layout.DCT", INFIX),
        ("2002Fem.dat.gz", "2002Fem.dct", INFILE),
        ("2019_FemData.dat", "2019_FemSetup.dct", INFILE),
    ],
    ids=["dhs", "using", "gzip", "nsfg"],
)
def test_fixed_width(tmp_path, data, dictionary, text):
    (tmp_path / data).write_bytes(gzip.compress(RECORDS) if data.endswith("gz") else RECORDS)
    (tmp_path / dictionary).write_text(text, newline="\r\n")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in data, dictionary:
            archive.write(tmp_path / name, f"folder/{name}")
    for name in data, dictionary, "all.zip":
        fixed(tmp_path / name)


def test_records_of_two_lines_with_implied_decimals(tmp_path):
    (tmp_path / "t.dct").write_text("dictionary {\n_lines(2)\n a %2f\n_line(2) _skip(1) b %4.2f\n}")
    (tmp_path / "t.raw").write_text("12\nx1234\n34\nx 1.5\n")
    table = read_table(tmp_path / "t.raw", ["a", "b"])
    assert (list(table.numbers("a")), list(table.numbers("b"))) == ([12, 34], [12.34, 1.5])


def test_faults_of_fixed_width(tmp_path):
    (tmp_path / "t.dct").write_text(INFILE)
    with pytest.raises(InputError, match="its data are not beside it"):
        fixed(tmp_path / "t.dct")
    (tmp_path / "t.dat").write_text("a  1151200\nb  2491200\nc  3151")
    with pytest.raises(InputError, match="cut short in line 3"):
        fixed(tmp_path / "t.dat")
    (tmp_path / "t.dct").write_text(INFILE.replace("%2f", ""))
    with pytest.raises(InputError, match="t.dct.*line 4"):
        fixed(tmp_path / "t.dat")


RDS = b"X\n\0\0\0\x03\0\x04\x03\x01" + bytes(range(256))
NOT_TABLES = {
    "fixed width": (b"    1    1 1386 1206    0\n" * 5, "fixed width"),
    "rds": (gzip.compress(RDS, mtime=0), "R file"),
    "rds in xz": (lzma.compress(RDS), "R file"),
    "rdata": (bz2.compress(b"RDX3\n" + RDS), "R file"),
    "noise": (random.Random(1).randbytes(3000), "binary file"),
    "sparse": (b"\1\0\0\0\2\0\0\0" * 300, "binary file"),
    "pdf": (b"%PDF-1.7\n", "PDF"),
    "no header": (b"1,1386,1206,0\n2,1386,1204,0\n", "numbers rather than names"),
    "prose": (b"word " * 1000 + b"\nmore", "no column"),
}


@pytest.mark.parametrize("form", NOT_TABLES)
def test_short_messages(tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    content, words = NOT_TABLES[form]
    (tmp_path / "t").write_bytes(content)
    with pytest.raises(InputError, match=words) as raised:
        read_table("t", ["v008"]).require("v008")
    message = str(raised.value)
    assert message.isprintable() and len(message) < 200 and "1386" not in message


def test_sas_files_are_recognised(tmp_path):
    pyreadstat.write_xport(pd.DataFrame({"a": [1.0]}), str(tmp_path / "t.xpt"))
    assert kind_of("t", (tmp_path / "t.xpt").read_bytes()) == "sas transport"
    assert kind_of("t", bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")) == "sas"


def workbook(path, stray):
    with xlsxwriter.Workbook(path) as book:
        sheets = {name: book.add_worksheet(name) for name in ("Notes", "Data")}
        sheets["Notes"].write(0, 0, "about")
        sheets["Data"].write_column(0, 0, ["n", *range(40)])
        sheets["Data"].write_blank("XFD1048575", None, book.add_format({"bold": True}))
        sheets[stray].write("XFD1048576", "oops")
    return path


@pytest.mark.slow
def test_a_stray_cell(tmp_path):
    assert list(read_table(workbook(tmp_path / "a.xlsx", "Notes"), ["n"]).numbers("n")) == list(range(40))
    with pytest.raises(InputError, match="sheet Data.*XFD1048576"):
        read_table(workbook(tmp_path / "b.xlsx", "Data"), ["n"])


def test_a_stray_cell_in_an_open_document(tmp_path):
    def book(more):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        rows = "".join(f"<table:table-row>{cell.format(each)}</table:table-row>" for each in ("n", 7))
        with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
            table = f'<table:table table:name="a">{rows}{more.format(cell)}</table:table>'
            archive.writestr("content.xml", f"<office:spreadsheet>{table}</office:spreadsheet>")
        return tmp_path / "t.ods"

    assert list(read_table(book(""), ["n"]).numbers("n")) == [7]
    far = (
        '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell table:number-columns-repeated="16000"/>{}</table:table-row>'
    )
    with pytest.raises(InputError, match="t.ods"):
        read_table(book(far), ["n"])


@pytest.mark.parametrize(
    "writer", ["write_parquet", "write_ipc", "write_ipc_stream", "write_csv", "lazy", "to_pandas"]
)
def test_the_limit_on_rows(tmp_path, monkeypatch, writer):
    monkeypatch.setattr(batches, "MAX_ROWS", 3)

    def source(rows):
        method = getattr(pl.DataFrame({"n": range(rows)}), writer)
        return method(tmp_path / "t") or tmp_path / "t" if writer.startswith("write") else method()

    assert len(read_table(source(3), ["n"])) == 3
    with pytest.raises(InputError, match="limit of 3 rows"):
        read_table(source(4), ["n"])
