"""The result of one simulation."""

from fertsim.results.stored import Stored

HISTORIES = ("women", "pregnancies")


class Result(Stored):
    """Has the frames summary, asfr, cohorts, parity, intervals, outcomes and indices.

    With histories it has women and pregnancies too. docs/outputs.md lists their columns.
    """

    _kind = "run"

    def _missing(self, name: str) -> str:
        return (
            f"{name} needs a run with histories=True (--histories)."
            if name in HISTORIES
            else super()._missing(name)
        )
