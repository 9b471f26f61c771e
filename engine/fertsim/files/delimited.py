"""Rows of text as a table: finding the separator and the header, and keeping only the wanted columns."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from typing import IO, Any

import numpy as np
import pyarrow as pa

from fertsim.errors import InputError
from fertsim.files.columns import Column, Table, column_name
from fertsim.files.text import marked_encoding

Wanted = Callable[[str], bool]
HEADER_ROWS = 30  # a title and notes may stand above the header
MAX_ROWS = 20_000_000
_MAX_LINE = 2_000_000


def as_column(values: pa.Array | pa.ChunkedArray, labels: Any = None) -> Column:
    chunks = values if isinstance(values, pa.ChunkedArray) else pa.chunked_array([values])
    if pa.types.is_null(chunks.type):
        return Column([None], np.zeros(len(chunks), np.int32))
    encoded = (chunks if pa.types.is_dictionary(chunks.type) else chunks.dictionary_encode()).combine_chunks()
    distinct = encoded.dictionary.to_pylist()
    codes = encoded.indices.cast(pa.int32()).fill_null(len(distinct)).to_numpy()
    return Column([*distinct, None], codes.astype(np.min_scalar_type(len(distinct))), labels or {})


def chosen(source: str, header: Sequence[object], wanted: Wanted) -> dict[str, int]:
    """The place of each wanted column."""
    places: dict[str, int] = {}
    for place, name in enumerate(map(column_name, header)):
        if wanted(name):
            if name in places:
                raise InputError(f"{source}: two columns are called {name!r}. Remove or rename one.")
            places[name] = place
    return places


def header_score(row: Iterable[object], wanted: Wanted) -> int:
    return len({name for name in map(column_name, row) if wanted(name)})


def from_rows(source: str, rows: Iterator[tuple[int, Sequence[str]]], wanted: Wanted, unit: str) -> Table:
    """`rows` gives each row with its line number."""
    top = list(islice(rows, HEADER_ROWS))
    if not any(any(row) for _, row in top):
        raise InputError(f"{source}: the file is empty. Export it again.")
    start = max(
        range(len(top)),
        key=lambda number: (header_score(top[number][1], wanted), any(top[number][1]), -number),
    )
    header = top[start][1]
    places = chosen(source, header, wanted)
    names = [name for name in map(column_name, header) if name]
    if not places:
        return Table(source, {}, names, np.zeros(0, int), unit)
    pick, width = itemgetter(*places.values(), 0), len(header)
    needed = max(places.values()) + 1
    chunks: list[list[pa.Array]] = [[] for _ in places]
    lines: list[int] = []

    def cells() -> Iterator[tuple[str, ...]]:
        for line, row in chain(top[start + 1 :], rows):
            if len(row) != width:
                if not "".join(row).strip(" \t`\x1a\0"):
                    continue
                if len(row) < needed or "".join(row[width:]).strip():
                    raise InputError(
                        f"{source}: {unit} {line} has {len(row)} cells, and the header has {width}. "
                        f"Remove it if it is a note, "
                        "quote any cell that holds the separator, or export the file again if it was cut "
                        "short."
                    )
            lines.append(line)
            yield pick(row)

    stream = cells()
    while batch := list(islice(stream, 4096)):
        if len(lines) > MAX_ROWS:
            raise InputError(f"{source}: more than the limit of {MAX_ROWS:,} rows. Split the file.")
        for column, values in zip(chunks, zip(*batch, strict=True), strict=False):
            column.append(pa.array(values, pa.string()).dictionary_encode())
    kind = pa.dictionary(pa.int32(), pa.string())
    columns = {name: as_column(pa.chunked_array(chunks.pop(0), kind)) for name in places}
    return Table(source, columns, names, np.array(lines, int), unit)


def _lines(source: str, text: IO[str]) -> Iterator[str]:
    while line := text.readline(_MAX_LINE):
        if len(line) == _MAX_LINE:
            raise InputError(
                f"{source}: a line is longer than the limit of {_MAX_LINE:,} characters. Is this a table?"
            )
        yield line


def read_delimited(source: str, file: IO[bytes], wanted: Wanted) -> Table:
    encoding = marked_encoding(file.read(400))
    file.seek(0)
    # A byte that is not UTF-8 matters only in a cell that is used, and is reported there.
    lines = _lines(source, io.TextIOWrapper(file, encoding, errors="replace", newline=""))
    top = list(islice(lines, HEADER_ROWS))

    def fit(separator: str) -> tuple[int, int]:
        rows = [line.split(separator) for line in top if not re.match(r'"?sep=', line)]
        return max(((header_score(row, wanted), len(row)) for row in rows), default=(0, 0))

    separator = max(",;\t|", key=fit)
    reader = csv.reader(chain(top, lines), delimiter=separator, skipinitialspace=True)
    try:
        table = from_rows(source, ((reader.line_num, row) for row in reader), wanted, "line")
    except csv.Error as error:
        raise InputError(
            f"{source}: line {reader.line_num}: {error}. Look for an unclosed quote above it."
        ) from None
    table.semicolons = separator == ";"
    return table
