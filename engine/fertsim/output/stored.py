"""What every kind of result shares: named tables, a record of how they were made, and a folder.

A command claims its folder with `_opening` before it starts work, builds its result, and ends with `_save`.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from fertsim.files.folder import Output, writing
from fertsim.files.frames import checked_format, read_frame, table_file
from fertsim.files.job import current_job
from fertsim.language import (
    ENGLISH,
    speaking,
    tr,
)
from fertsim.model.kernel.streams import STREAM_VERSION
from fertsim.model.scenario.loader import load
from fertsim.model.scenario.scenario import Scenario
from fertsim.options import PathLike
from fertsim.output.improvements import method_versions
from fertsim.output.provenance import job, libraries, origins

if TYPE_CHECKING:
    import polars as pl

    FrameOrMaker = pl.DataFrame | Callable[[], pl.DataFrame]


class Stored:
    """The base class of results.

    Its tables are Polars frames, read as attributes, and `record` is what `run.json` holds.
    """

    _kind: ClassVar[str]
    _names: ClassVar[tuple[str, ...]] = ()  # files that are always written
    differing_tables: tuple[str, ...] = ()  # after `replay`, those that are not as they were stored
    within_noise: bool = False  # after `replay`, whether an improved method explains every difference

    def __init__(self, record: Mapping[str, Any], tables: Mapping[str, FrameOrMaker]) -> None:
        self.record = {"kind": self._kind, **record}
        self._tables = dict(tables)
        self._notes = current_job().notes

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of the tables that this result has."""
        return tuple(self._tables)

    @property
    def scenario(self) -> Scenario:
        """The scenario that was run, or that was estimated."""
        if "scenario" not in self.record:
            raise AttributeError("scenario")
        return load(self.record["scenario"])

    @property
    def warnings(self) -> list[str]:
        """Notes on the result, and on the call that made it."""
        return [*self.record.get("warnings", []), *map(str, self.__dict__.get("_notes", []))]

    def __getattr__(self, name: str) -> pl.DataFrame:
        if name.startswith("_") or name not in self._tables:
            raise AttributeError(self._missing(name) if not name.startswith("_") else name)
        table = self._tables[name]
        if callable(table):  # built or read on first use
            table = self._tables[name] = table()
        return table

    def _missing(self, name: str) -> str:
        missing = f"this result has no {name!r}. Its tables are {', '.join(self._tables)}."
        if name == "to_pandas":
            missing += " Each of them has to_pandas(), which needs pandas (pip install pandas)."
        return missing

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._tables]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_tables": {name: getattr(self, name) for name in self._tables}}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with tables {', '.join(self._tables)}>"

    def _repr_html_(self) -> str:
        from fertsim.output.notebook import main_table, result_html

        main = main_table(self.record["kind"], self.tables)
        too_large = callable(self._tables[main]) and "files" in self.record  # and so left on the disk
        frame = None if too_large else getattr(self, main)
        return result_html(self.record, self.tables, main, frame, self.warnings)

    @job
    def write(self, folder: PathLike, *, format: str = "arrow", force: bool = False) -> None:
        """Write every table and `run.json`.

        Parameters
        ----------
        folder : path
            It is made if need be.
        format : {"arrow", "parquet", "csv", "xlsx"}
            Of the tables. "xlsx" writes an Excel workbook, with Arrow files beside it.
        force : bool
            Replace an earlier result there.
        """
        with writing(folder, format=format, force=force) as output:
            self._write(output)
        for note in current_job().notes:
            warnings.warn(note, stacklevel=3)

    def _texts(self) -> dict[str, str]:
        """Return the text of each file that is written beside the tables, by name."""
        return {}

    def _save(self, output: Output | None) -> Self:
        """Complete the record of a new result, and write it if there is a folder."""
        self.record |= {
            "stream_version": STREAM_VERSION,
            "methods": method_versions() | current_job().earlier_methods,
        }
        self.record |= origins(current_job())
        if chances := current_job().chances:
            self.record["chances"] = dict(sorted(chances.items()))
        if output:
            self._write(output)
        return self

    def _write(self, output: Output) -> None:
        for name in self._tables:
            output.table(name, getattr(self, name))
        for name, text in self._texts().items():
            output.text(name, text)
        files = [
            each | {"relative": output.relative(each["path"])} for each in self.record.get("input_files", [])
        ]
        # A result that was read from a folder keeps the versions that made it.
        versions = {} if "files" in self.record else {"libraries": libraries()}
        if output.format == "xlsx":
            from fertsim.output.workbook import write_workbook

            with speaking(self.record.get("language", ENGLISH)):
                write_workbook(output, self.record, first=self.tables)
        output.commit(self.record | versions | ({"input_files": files} if files else {}))

    @classmethod
    def _opening(
        cls, out: PathLike | None, format: str, force: bool, *more: str
    ) -> AbstractContextManager[Output | None]:
        """Claim the folder, if there is one, before the work that will fill it. `more` names other files."""
        if out is not None:
            return writing(out, format=format, force=force, names=(*cls._names, *more))
        for option, given in ("--format", checked_format(format) != "arrow"), ("--force", force):
            if given:
                current_job().notes.append(
                    tr("{option} has no effect without --out: nothing is written.", option=option)
                )
        return nullcontext()

    @classmethod
    def _from_folder(cls, folder: Path, record: dict[str, Any]) -> Self:
        """Open a stored result. A table of 50 MB or more is read only when it is first used."""

        def table(name: str) -> FrameOrMaker:
            path = folder.resolve() / table_file(name, record["format"])
            if record["files"][path.name] < 50_000_000:
                return read_frame(path, record["tables"][name])
            return lambda: read_frame(path, record["tables"][name])

        return cls(record, {name: table(name) for name in record["tables"]})
