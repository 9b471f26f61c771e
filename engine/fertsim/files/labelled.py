"""Stata and SPSS files, whose columns carry value labels."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from fertsim.errors import InputError
from fertsim.files.columns import Column, Table, column_name
from fertsim.files.delimited import MAX_ROWS, Wanted, as_column, chosen
from fertsim.files.text import damaged


def read_labelled(source: str, path: Path, kind: str, wanted: Wanted) -> Table:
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
    raise damaged(source, problem or Exception())
