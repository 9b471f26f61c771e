"""Finding one source table in a folder, reading it, and checking its values against its layout."""

import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from fertsim.commands.countries.layout import METHODS, OTHER_METHOD_ROWS, Field, Layout
from fertsim.errors import InputError
from fertsim.files.columns import UserTable
from fertsim.files.tables import read_table
from fertsim.wording import listed


def find_file(paths: list[Path], layout: Layout) -> Path | None:
    """Return the file that holds a table, whatever its format and case and the year in its name."""

    def stem(path: Path) -> str:
        name = re.sub(r"\d{4}([_-]\d\d(?!\d))?", " ", path.name.lower().partition(".")[0])  # 2015, or 2015-19
        return "_".join(re.findall(r"[^\s_-]+", name))

    found = [path for path in paths if stem(path) == layout.stem]
    found = [path for path in found if path.suffix.lower() != ".dct"] or found  # it is read with its data
    if len(found) > 1:
        raise InputError(
            f"{found[0].parent}: {listed(path.name for path in found)} could each be the table "
            f"{layout.stem}. Keep one, and move the rest out of the folder."
        )
    return found[0] if found else None


def _faults(layout: Layout) -> Iterator[tuple[pl.Expr, str, str]]:
    """Yield each check: the rows that fail it, the column to show, and the words that follow its value."""
    for name, field in layout.fields.items():
        if field.filled:
            yield pl.col(name).is_null(), name, "will not do. Fill it in, or remove the row."
        if field.kind != pl.String:
            outside = ~pl.col(name).is_between(field.low, field.high)
            yield outside, name, f"is not from {field.low:.10g} to {field.high:.10g}. {field.cure}"
    if "age" in layout.fields:
        yield ~pl.col("age").is_in(layout.ages), "age", "does not start an age group. Use five-year groups."
    if "under_90k" in layout.fields:  # a code will name a file
        yield ~pl.col("iso3").str.contains("^[A-Z]{3}$"), "iso3", "is no ISO code. Give three letters."
    for name in "subregion", "region":
        if name in layout.fields:  # a second spelling would part a country from its neighbours
            letters = pl.col(name).str.to_lowercase().str.replace_all(r"\W", "")
            respelt = pl.col(name) != pl.col(name).first().over(letters)
            yield respelt, name, "is spelt another way in an earlier row. Use one spelling."
    if "asfr" in layout.fields:
        per_woman = (pl.col("age") == 25) & (pl.col("asfr").max().over("iso3", "year") < 2)
        yield per_woman & (pl.col("asfr") > 0), "asfr", "looks like a rate per woman. Multiply by 1,000."
    for name in "abortion_rate", "unintended_rate":
        if name in layout.fields:
            outside = ~pl.col(name).is_between(pl.col(f"{name}_80l") - 0.5, pl.col(f"{name}_80u") + 0.5)
            yield outside, name, f"is not between {name}_80l and {name}_80u. Check the order of the columns."
    if "statistic" in layout.fields:
        yield (
            ~pl.col("statistic").is_in(["MEAN", "MEDIAN"]),
            "statistic",
            "will not do. Write mean or median.",
        )
    if "method" in layout.fields:
        known = (*METHODS, *OTHER_METHOD_ROWS)
        yield ~pl.col("method").is_in(known), "method", f"is no method. Write one of {', '.join(known)}."
    if not layout.repeats:
        words = f"repeats the {', '.join(layout.keys)} of an earlier row. Keep one of them."
        yield ~pl.struct(layout.keys).is_first_distinct(), layout.keys[-1], words


def _first_age(group: str) -> float | None:
    found = re.fullmatch(r"(\d+) ?(\+|- ?\d+)", group)
    return float(found[1]) if found else None


def _column(table: UserTable, name: str, field: Field) -> pl.Series:
    if name not in table:
        return pl.Series(name, [None] * len(table), field.kind)
    if field.kind == pl.String:
        texts = pl.Series(name, table.texts(name).tolist(), pl.String).replace("", None)
        if name == "method":
            return texts.str.to_lowercase().str.replace_all(r"[ -]+", "_")
        return texts.str.to_uppercase().str.strip_suffix(".") if field.code else texts
    words = _first_age if name == "age" else None
    numbers = table.numbers(name, whole=field.kind == pl.Int64, counts=field.people, words=words)
    # Clipped so that any number can be cast, and is then refused for its size.
    return pl.Series(name, numbers.clip(-1e15, 1e15), nan_to_null=True).cast(field.kind)


def read_source(path: Path, layout: Layout, until: int | None = None) -> pl.DataFrame:
    """Read and check a table, and sort it by its keys. Rows after the year `until` are dropped unchecked."""
    table = read_table(path, list(layout.fields))
    needed = [name for name, field in layout.fields.items() if not field.optional]
    table.require(*needed, cure="Add it, or rename one: see docs/refitting.md.")
    if until is not None:
        table = table.rows(table.numbers("year", whole=True, required=True) <= until)
    frame = pl.DataFrame([_column(table, name, field) for name, field in layout.fields.items()])
    for wrong, name, problem in _faults(layout):
        table.refuse(frame.select(wrong.fill_null(False)).to_series().to_numpy(), name, problem)
    return frame.sort(layout.keys, maintain_order=True)
