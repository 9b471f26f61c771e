"""What all tables share. A table is columns of NumPy arrays, in which NaN means not defined."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fertsim.model.rates.base import Rates

if TYPE_CHECKING:
    import polars as pl

Columns = dict[str, ArrayLike]
_YEAR_COLUMNS = ("period", "period_end", "cohort")


def frame(columns: Mapping[str, ArrayLike]) -> pl.DataFrame:
    """Broadcast columns against each other, and return a frame with a row for each cell."""
    import polars as pl

    arrays = np.broadcast_arrays(*columns.values())
    table = pl.DataFrame(
        {name: array.ravel() for name, array in zip(columns, arrays, strict=True)}, nan_to_null=True
    )
    return table.cast({name: pl.Int64 for name in _YEAR_COLUMNS if name in columns})


@dataclass(frozen=True)
class LazyTable:
    """A table that is built when it is called. Its `rows` need no Polars, which is slow to import."""

    columns: Callable[[], Columns]

    def __call__(self) -> pl.DataFrame:
        return frame(self.columns())

    def rows(self) -> list[dict[str, Any]]:
        """Return what the frame's `to_dicts` would."""
        columns = self.columns()

        def value(name: str, cell: Any) -> Any:
            return None if cell != cell else int(cell) if name in _YEAR_COLUMNS else cell

        cells = zip(*(each.ravel().tolist() for each in np.broadcast_arrays(*columns.values())), strict=True)
        return [{name: value(name, cell) for name, cell in zip(columns, row, strict=True)} for row in cells]


def periods(rates: Rates) -> np.ndarray:
    """Return the first year of each period, or one NaN for a static scenario."""
    return np.array(rates.scenario.periods or [np.nan])
