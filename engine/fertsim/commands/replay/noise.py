"""Judges whether a stored result differs from its replay by no more than simulation noise.

The result is made again with other seeds. Rows are matched by their labels, and rows with the same text
labels form a series, such as one measure over the years. A stored number x passes if

    |x - m| <= SPREADS * s + tolerance * (the largest number in its series),

where m is its mean over the replay and the reruns. s is its standard deviation over them, or the root mean
square of those in its series if that is larger, because a few seeds measure a single spread badly. The
tolerance is for what is not random. Histories are compared by their number of rows and their columns' means.

The check has two weak points. An experiment that samples its inputs gets other inputs from other seeds, so
its columns without a standard error are checked only loosely. And a run of a few women may fail by chance,
because its rare events have no measurable spread.
"""

import math
from collections.abc import Iterator, Sequence

import polars as pl

from fertsim.output.improvements import Improvement
from fertsim.output.stored import Stored

SPREADS = 8  # so many, because a spread from nine runs is uncertain and a table has many numbers
_LEAST_SPREAD_OF_COUNT = 0.5
_HISTORIES = ("women", "pregnancies", "episodes", "unions")
_DATES = ("year", "period", "date")  # their size means nothing, so their tolerance is a share of a century


def beyond_noise(
    stored: Stored,
    again: Stored,
    reruns: Iterator[Stored],
    improvements: Sequence[Improvement],
) -> list[str]:
    """Return each `table.column` that differs by more than noise. It takes reruns only as it needs them."""
    lost = []
    tables = {}
    for name in again.differing_tables:
        columns = [
            column
            for column in stored.record["tables"][name]
            if all(math.isfinite(each.tolerance(f"{name}.{column}")) for each in improvements)
        ]
        present = getattr(again, name).columns if name in again.tables else []
        if missing := [f"{name}.{column}" for column in columns if column not in present]:
            lost += missing
        elif columns:
            tables[name] = _Comparison(name, columns, stored, again, improvements)
    if lost:
        return lost

    result: Stored | None = again
    while result is not None:
        for table in tables.values():
            table.add(result)
        beyond = [f"{name}.{column}" for name, table in tables.items() for column in table.beyond_noise()]
        result = next(reruns, None) if beyond else None
    return beyond


class _Comparison:
    """One stored table, and the same table from the replay and from each rerun."""

    def __init__(
        self,
        name: str,
        columns: list[str],
        stored: Stored,
        again: Stored,
        improvements: Sequence[Improvement],
    ) -> None:
        self._name = name
        self._columns = columns
        self._improvements = improvements
        table = self._table_of(stored)
        self._labels = max(_labels(table), _labels(self._table_of(again)), key=len)
        self._numbers = [
            column
            for column, kind in table.schema.items()
            if kind.is_numeric() and column not in self._labels
        ]
        self._texts = [column for column in self._labels if not table.schema[column].is_numeric()]
        self._counts = [column for column in self._numbers if table.schema[column].is_integer()]
        self._stored = self._keyed(table)
        self._runs: list[pl.DataFrame] = []
        # Another seed gives a sampled experiment other inputs too, so its reruns overstate the noise.
        design = stored.record.get("design", {})
        self._inputs_are_drawn = "sample" in design or design.get("draws", [{}]) != [{}]

    def _table_of(self, result: Stored) -> pl.DataFrame:
        table: pl.DataFrame = getattr(result, self._name).select(self._columns)
        if result.record["kind"] == "run" and self._name in _HISTORIES:
            return table.select(pl.len().cast(pl.Float64).alias("rows"), pl.selectors.numeric().mean())
        return table

    def _keyed(self, table: pl.DataFrame) -> pl.DataFrame:
        """Return a table's numbers, with a `_row` that is the same for the same row of another result."""

        def joined(columns: list[str]) -> pl.Expr:
            texts = (pl.col(column).cast(pl.String).fill_null("") for column in columns)
            return pl.concat_str(pl.lit(""), *texts, separator="|")

        table = table.with_columns(_row=joined(self._labels), _series=joined(self._texts))
        return table.select(
            pl.format("{}|{}", "_row", pl.int_range(pl.len()).over("_row")).alias("_row"),
            "_series",
            *(pl.col(column).cast(pl.Float64).fill_nan(None) for column in self._numbers),
        )

    def add(self, result: Stored) -> None:
        """Take this table from one more result. The replay comes first."""
        if self._name in result.tables and set(self._columns) <= set(getattr(result, self._name).columns):
            self._runs.append(self._keyed(self._table_of(result)))

    def beyond_noise(self) -> list[str]:
        """Return the columns that the results so far do not explain."""
        if self._has_other_rows("_row"):
            return (self._labels or self._columns)[:1]
        return [column for column in self._numbers if self._has_other_rows(column) or self._strays(column)]

    def _has_other_rows(self, column: str) -> bool:
        """Tell whether a column is filled in other rows than the replay's, more often than between seeds."""
        stored, replayed, *reruns = (
            set(table.drop_nulls(column)["_row"]) for table in (self._stored, *self._runs)
        )
        return len(stored ^ replayed) > SPREADS * max((len(each ^ replayed) for each in reruns), default=0)

    def _tolerance(self, column: str, series: str) -> float:
        names = [f"{self._name}.{each}" for each in (column, *series.split("|"))]
        return sum(each.tolerance(*names) for each in self._improvements)

    def _strays(self, column: str) -> bool:
        """Tell whether any stored number of a column is farther from the runs' mean than is allowed."""
        value = pl.col(column)
        error = f"{column}_se"
        finite = pl.when(value.is_finite()).then(value)
        runs = (
            pl.concat(self._runs)
            .group_by("_row")
            .agg(
                _filled=value.count(),
                _rare=(value == 0).any(),
                _mean=value.mean(),
                _spread=finite.std().fill_null(0),
                _size=finite.abs().max().fill_null(0),
                _error=pl.col(error).mean() if error in self._numbers else pl.lit(None, pl.Float64),
            )
        )
        spread = pl.col("_spread")
        cells = (
            self._stored.join(runs, on="_row")
            .filter(_filled=len(self._runs))  # the others rest on a handful of women
            .with_columns(pl.max_horizontal(spread, (spread**2).mean().over("_series").sqrt()))
        )
        if cells.is_empty():
            return False
        # A rare event may be in few of the runs, or in none, so it takes the largest spread in its column.
        spread = pl.when("_rare").then(spread.max()).otherwise(spread)
        if column in self._counts and len(self._runs) > 1:
            spread = spread.clip(_LEAST_SPREAD_OF_COUNT)
        if self._inputs_are_drawn:
            spread = pl.min_horizontal(spread, "_error")
        size = pl.lit(100) if column in _DATES else pl.col("_size").max().over("_series")
        tolerances = {series: self._tolerance(column, series) for series in self._stored["_series"].unique()}
        allowed = SPREADS * spread + size * pl.col("_series").replace_strict(
            tolerances, return_dtype=pl.Float64
        )
        strays = (value != pl.col("_mean")) & ((value - pl.col("_mean")).abs() > allowed)
        return bool(cells.select(strays.any()).item())


def _labels(table: pl.DataFrame) -> list[str]:
    """Return the columns that name a table's rows: the first that are not decimals, until rows are unique."""
    labels: list[str] = []
    for column, kind in table.schema.items():
        if (table.select(labels).n_unique() if labels else 1) >= table.height:
            break
        if not kind.is_float():
            labels.append(column)
    return labels
