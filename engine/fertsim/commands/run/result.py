"""The result of one simulation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from fertsim.model.rates.frames import LazyTable
from fertsim.output.present import present_place
from fertsim.output.stored import Stored

if TYPE_CHECKING:
    import polars as pl

HISTORIES = ("women", "pregnancies", "episodes", "unions")


class Result(Stored):
    """A simulation, with the frames summary, asfr, cohorts, parity, intervals and outcomes.

    Its rules add more frames, and with histories it has women and pregnancies too.
    docs/reference-columns.md lists the columns.
    """

    summary: pl.DataFrame
    asfr: pl.DataFrame
    cohorts: pl.DataFrame
    parity: pl.DataFrame
    intervals: pl.DataFrame
    outcomes: pl.DataFrame
    indices: pl.DataFrame
    women: pl.DataFrame
    pregnancies: pl.DataFrame
    prevalence: pl.DataFrame
    methods: pl.DataFrame
    discontinuation: pl.DataFrame
    progression: pl.DataFrame
    time_to_pregnancy: pl.DataFrame
    shortfalls: pl.DataFrame
    episodes: pl.DataFrame
    unions: pl.DataFrame

    _kind = "run"

    def _rows(self, name: str) -> list[dict[str, Any]]:
        """Return a table's rows for printing, if possible without making its frame."""
        table = self._tables[name]
        return table.rows() if isinstance(table, LazyTable) else getattr(self, name).to_dicts()

    def _present(self) -> int | None:
        """Return the row of `summary` whose period holds today's date, if the run covers it."""
        rows = self._rows("summary")
        if rows[0]["period"] is None:
            return None
        return present_place((row["period"] for row in rows), rows[0]["period_end"] - rows[0]["period"])

    def _leading(self) -> dict[str, Any]:
        """Return the row of `summary` that a reader is shown first: today's, or else the last."""
        present = self._present()
        return self._rows("summary")[-1 if present is None else present]

    def _missing(self, name: str) -> str:
        if name in HISTORIES:
            return f"{name} needs a run with histories=True (--histories)."
        return super()._missing(name)
