"""The result of one simulation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fertsim.results.stored import Stored

if TYPE_CHECKING:
    import polars as pl

HISTORIES = ("women", "pregnancies")


class Result(Stored):
    """Has the frames summary, asfr, cohorts, parity, intervals, outcomes and indices.

    With histories it has women and pregnancies too. docs/outputs.md lists their columns.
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

    _kind = "run"

    def _missing(self, name: str) -> str:
        return (
            f"{name} needs a run with histories=True (--histories)."
            if name in HISTORIES
            else super()._missing(name)
        )
