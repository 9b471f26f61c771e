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

from fertsim.errors import InputError
from fertsim.files.columns import Table, column_name
from fertsim.files.delimited import (
    Wanted,
    as_column,
    chosen,
    read_delimited,
)
from fertsim.files.excel import read_excel
from fertsim.files.labelled import read_labelled
from fertsim.files.text import damaged, unreadable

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
                read_excel(str(path), path.read_bytes(), wants, sheet)
                if sheet
                else _read(str(source), path, wants)
            )
        except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError, pa.ArrowException) as error:
            raise damaged(str(source), error) from None
        except OSError as error:
            raise unreadable(path, error) if error.errno else damaged(str(source), error) from None
    if table.columns:
        empty = np.logical_and.reduce([column.blank() for column in table.columns.values()])
        if empty.all():
            raise InputError(f"{table.source}: there are no rows below the header. Export the file again.")
        if empty.any():
            return table.rows(~empty)
    return table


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
            return read_excel(source, path.read_bytes(), wanted)
        if kind in ("stata", "spss"):
            return read_labelled(source, path, kind, wanted)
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
