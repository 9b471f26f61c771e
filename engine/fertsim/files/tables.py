"""The one reader for every table that users bring. Formats are told by content, not by name."""

import gzip
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa

from fertsim.errors import InputError, suggestion
from fertsim.files.columns import Column, Table, column_name
from fertsim.files.delimited import (
    HEADER_ROWS,
    MAX_ROWS,
    Wanted,
    as_column,
    chosen,
    from_rows,
    header_score,
    read_delimited,
)
from fertsim.files.text import unreadable

MAX_BYTES = 50 * 10**9
_PREFERRED = (
    ".dta",
    ".sav",
    ".zsav",
    ".parquet",
    ".arrow",
    ".feather",
    ".csv",
    ".tsv",
    ".gz",
    ".xlsx",
    ".xls",
)


def is_frame(source: Any) -> bool:
    """Of Polars or pandas."""
    return hasattr(type(source), "columns")


def read_table(source: Any, wanted: Wanted | Sequence[str]) -> Table:
    """The wanted columns of a file or a data frame, with names in lower case and without empty rows."""
    wants = wanted if callable(wanted) else set(wanted).__contains__
    if is_frame(source):
        import polars as pl

        from fertsim.files.frames import as_arrow

        source = source.collect() if isinstance(source, pl.LazyFrame) else pl.DataFrame(source)
        table = _from_arrow("table", source.columns, lambda names: as_arrow(source.select(names)), wants)
    else:
        path, sheet = Path(source).expanduser(), None
        if (named := re.fullmatch(r"(.+\.(?:xls[xmb]?|ods))#(.+)", str(path), re.I)) and not path.exists():
            path, sheet = Path(named[1]), named[2]
        try:
            table = (
                _excel(str(path), path.read_bytes(), wants, sheet)
                if sheet
                else _read(str(source), path, wants)
            )
        except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError, pa.ArrowException) as error:
            raise _damaged(str(source), error) from None
        except OSError as error:
            raise unreadable(path, error) if error.errno else _damaged(str(source), error) from None
    if table.columns:
        empty = np.logical_and.reduce([column.blank() for column in table.columns.values()])
        if empty.all():
            raise InputError(f"{table.source}: there are no rows below the header. Export the file again.")
        if empty.any():
            return table.rows(~empty)
    return table


def _damaged(source: str, error: Exception) -> InputError:
    return InputError(
        f"{source}: damaged or cut short ({str(error).strip()[:200]}). Download or export it again."
    )


def _kind(start: bytes) -> str:
    marks = {
        b"\x1f\x8b": "gzip",
        b"PK\x03\x04": "zip",
        b"\xd0\xcf\x11\xe0": "excel",
        b"PAR1": "parquet",
        b"ARROW1": "arrow",
        b"\xff\xff\xff\xff": "arrow stream",
        b"<stata_dta>": "stata",
        b"$FL2": "spss",
        b"$FL3": "spss",
    }
    if re.match(rb"[\x66-\x73][\x01\x02]\x01", start):  # Stata before version 13
        return "stata"
    return next((kind for mark, kind in marks.items() if start.startswith(mark)), "text")


def _read(source: str, path: Path, wanted: Wanted, depth: int = 0) -> Table:
    with path.open("rb") as file:
        kind = _kind(file.read(16))
        file.seek(0)
        if path.stat().st_size > MAX_BYTES or depth > 2:
            raise InputError(
                f"{source}: past the limit of 50 GB, or packed too many times. Keep only the columns needed."
            )
        if kind == "text":
            return read_delimited(source, file, wanted)
        if kind == "gzip":
            with gzip.open(file) as unpacked:
                return _packed(source, unpacked, wanted, depth)  # type: ignore[arg-type]
        if kind == "zip":
            with zipfile.ZipFile(file) as archive:
                if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                    member = _member(source, archive)
                    with archive.open(member) as packed:
                        return _packed(f"{source} ({member.filename})", packed, wanted, depth)
        if kind in ("zip", "excel"):
            return _excel(source, path.read_bytes(), wanted)
        if kind in ("stata", "spss"):
            return _labelled(source, path, kind, wanted)
        return _columnar(source, file, kind, wanted)


def _packed(source: str, file: IO[bytes], wanted: Wanted, depth: int) -> Table:
    kind = _kind(file.read(16))
    file.seek(0)
    if kind == "text":
        return read_delimited(source, file, wanted)
    with tempfile.TemporaryDirectory() as folder:
        with (copy := Path(folder) / "table").open("wb") as unpacked:
            shutil.copyfileobj(file, unpacked)
        return _read(source, copy, wanted, depth + 1)


def _member(source: str, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = [each for each in archive.infolist() if not Path(each.filename).name.startswith(".")]
    for ending in _PREFERRED:
        found = [each for each in members if each.filename.lower().endswith(ending)]
        found = [each for each in found if re.match(r"..IR\w\w", Path(each.filename).name, re.I)] or found
        if len(found) > 1:
            raise InputError(
                f"{source}: holds several tables ({', '.join(each.filename for each in found[:5])}). "
                f"Unzip it and name one."
            )
        if found and (found[0].file_size > MAX_BYTES or found[0].flag_bits & 1):
            raise InputError(
                f"{source}: {found[0].filename} has a password, or is past the limit of 50 GB. "
                f"Unzip it yourself."
            )
        if found:
            return found[0]
    raise InputError(
        f"{source}: holds no Stata, SPSS, CSV or Excel file. "
        f"From DHS, download the Stata version (its name ends in DT.ZIP)."
    )


def _from_arrow(source: str, header: Sequence[str], load: Any, wanted: Wanted) -> Table:
    places = chosen(source, header, wanted)
    loaded = load([header[place] for place in places.values()]) if places else {}
    columns = {name: as_column(loaded[header[place]]) for name, place in places.items()}
    return Table(source, columns, list(map(column_name, header)), np.arange(len(loaded)) + 1, "row")


def _columnar(source: str, file: IO[bytes], kind: str, wanted: Wanted) -> Table:
    if kind == "parquet":
        import pyarrow.parquet as pq

        parquet = pq.ParquetFile(file)
        return _from_arrow(source, parquet.schema_arrow.names, parquet.read, wanted)
    opener = pa.ipc.open_file if kind == "arrow" else pa.ipc.open_stream
    header = opener(file).schema.names

    def load(names: list[str]) -> pa.Table:
        file.seek(0)
        return opener(
            file, options=pa.ipc.IpcReadOptions(included_fields=list(map(header.index, names)))
        ).read_all()

    return _from_arrow(source, header, load, wanted)


def _labelled(source: str, path: Path, kind: str, wanted: Wanted) -> Table:
    """Codes are read, not labels: DHS files give one label to several codes."""
    import pyreadstat

    reader: Any = pyreadstat.read_dta if kind == "stata" else pyreadstat.read_sav
    problem: Exception | None = None
    for encoding in (None, "latin1"):  # a label in the wrong encoding should not cost the user her numbers
        try:
            _, about = reader(str(path), metadataonly=True, encoding=encoding, output_format="dict")
            header = about.column_names
            places = chosen(source, header, wanted)
            if (about.number_rows or 0) > MAX_ROWS:
                raise InputError(f"{source}: more than the limit of {MAX_ROWS:,} rows. Split the file.")
            columns: dict[str, Column] = {}
            rows = 0
            if places:
                names = [header[place] for place in places.values()]
                data, _ = reader(
                    str(path),
                    usecols=names,
                    encoding=encoding,
                    output_format="dict",
                    disable_datetime_conversion=True,
                )
                rows = len(data[names[0]])
                for name, given in zip(places, names, strict=True):
                    columns[name] = as_column(
                        pa.array(data.pop(given), from_pandas=True), about.variable_value_labels.get(given)
                    )
            return Table(source, columns, list(map(column_name, header)), np.arange(rows) + 1, "row")
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeDecodeError) as error:
            problem = error
    raise _damaged(source, problem or Exception())


def _excel(source: str, data: bytes, wanted: Wanted, sheet: str | None = None) -> Table:
    import fastexcel

    def rows(name: str, limit: int | None = None) -> Any:
        loaded = book.load_sheet(name, header_row=None, skip_rows=0, n_rows=limit, dtypes="string")
        return loaded.to_polars().fill_null("").iter_rows()

    try:
        book = fastexcel.read_excel(data)
        names = [name for name in book.sheet_names if sheet is None or name.lower() == sheet.lower()]
        if not names:
            raise InputError(f"{source}: no sheet {sheet!r}. {suggestion(sheet, book.sheet_names)}")
        scores = {
            name: max((header_score(row, wanted) for row in rows(name, HEADER_ROWS)), default=0)
            for name in names
        }
        best = [name for name, score in scores.items() if score == max(scores.values())]
        if len(best) > 1 and scores[best[0]]:
            raise InputError(
                f"{source}: the sheets {' and '.join(map(repr, best))} each hold such a table. "
                f"Name one, like {source}#{best[0]}."
            )
        return from_rows(f"{source} (sheet {best[0]})", enumerate(rows(best[0]), 1), wanted, "row")
    except fastexcel.FastExcelError as error:
        raise _damaged(source, error) from None
