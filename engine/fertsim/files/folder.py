"""Writing result folders so that each is either complete or plainly unfinished.

Files are written to `.fertsim-unfinished`. When all are on disk it is renamed `.fertsim-finished`, which is
the moment the new result exists. Its files are then moved up, `run.json` last. Whoever next opens the folder
finishes an interrupted move, so a crash leaves the old result or the new, never a mixture.
"""

from __future__ import annotations

import filecmp
import json
import os
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fertsim import __version__
from fertsim.errors import InputError
from fertsim.files.frames import TableWriter, as_arrow, checked_format, column_types, table_file
from fertsim.files.job import current_job
from fertsim.files.lock import locked
from fertsim.files.ownership import RECORD, REPORT, file_digests, has_changed, is_report, record_digest
from fertsim.files.sheets import is_open, refuse_if_open, workbook_names
from fertsim.files.text import read_json
from fertsim.language import (
    tr,
)
from fertsim.options import PathLike

if TYPE_CHECKING:
    import polars as pl
    import pyarrow as pa

FORMAT_VERSION = 1
_UNFINISHED = ".fertsim-unfinished"
_FINISHED = ".fertsim-finished"
_STALE = ".stale"


def sync(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Flush a folder's list of names to disk, without which a rename may not survive a power cut."""
    with suppress(OSError):  # Windows, and some network disks, cannot do this
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _earlier_record(folder: Path) -> dict[str, Any]:
    """Return the record of the result in a folder, or an empty one if it holds none."""
    with suppress(InputError):
        record = read_json(folder / RECORD)
        if "format_version" in record and isinstance(record.get("files"), dict):
            return record
    return {}


def _finish_move(folder: Path) -> None:
    """Clear away the old result's files, and move the finished ones up into the folder.

    `.stale` lists the old files: a name to delete, or a name and the one to keep it under.
    """
    finished = folder / _FINISHED
    if (finished / _STALE).exists():
        for entry in json.loads((finished / _STALE).read_text(encoding="utf-8")):
            if isinstance(entry, str):
                (folder / Path(entry).name).unlink(missing_ok=True)
            elif os.path.lexists(old := folder / Path(entry[0]).name):
                old.rename(folder / Path(entry[1]).name)
        sync_folder(folder)
        (finished / _STALE).unlink()
        sync_folder(finished)
    if finished.exists():
        for path in sorted(finished.iterdir(), key=lambda path: path.name == RECORD):
            path.replace(folder / path.name)
        sync_folder(folder)
        finished.rmdir()


def _spare_name(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.kept{f'-{k}' if k > 1 else ''}{path.suffix}") for k in count(1))
    return next(name for name in names if not os.path.lexists(name))


class Output:
    """The files of one result, while they are being written."""

    def __init__(self, folder: Path, format: str, earlier: dict[str, Any]) -> None:
        self._folder = folder
        self.format = format
        self._earlier_record = earlier
        listed = [RECORD, *earlier["files"]] if earlier else []
        self._earlier = [name for name in listed if name == Path(name).name]
        self._writers: dict[str, TableWriter] = {}
        self._columns: dict[str, dict[str, str]] = {}
        self._rows: Counter[str] = Counter()

    def claim(self, name: str) -> Path:
        """Return the path to write a file to.

        Refuse a name that a user's file has. A table needs no ending.
        """
        name = name if "." in name else table_file(name, self.format)
        if name not in self._earlier and os.path.lexists(self._folder / name):
            raise InputError(
                f"{self._folder / name} is not from a fertsim result, so it is never replaced. "
                "Move it, or choose another folder."
            )
        return self._folder / _UNFINISHED / name

    def relative(self, path: str) -> str:
        """Return a path relative to this folder, so that the two can be moved together."""
        try:
            return Path(os.path.relpath(path, self._folder.resolve())).as_posix()
        except ValueError:  # on another Windows drive
            return path

    def append(self, name: str, table: pa.Table) -> None:
        if name not in self._writers:
            self._writers[name] = TableWriter(self.claim(name), table.schema)
            self._columns[name] = column_types(table.schema)
        self._writers[name].write(table)
        self._rows[name] += table.num_rows

    def table(self, name: str, frame: pl.DataFrame) -> None:
        self.append(name, as_arrow(frame))

    def text(self, name: str, text: str) -> None:
        self.claim(name).write_bytes(text.encode())

    def check_workbooks(self) -> None:
        for name in self._earlier:
            refuse_if_open(self._folder / name)
        if self.format == "xlsx":
            self.claim(next(workbook_names(self._folder)))

    def claim_workbook(self) -> Path:
        """Return the workbook's path, with a spare name if the usual one is now open or taken."""

        def free(name: str) -> bool:
            path = self._folder / name
            return not is_open(path) if name in self._earlier else not os.path.lexists(path)

        name = next(filter(free, workbook_names(self._folder)))
        if name != next(workbook_names(self._folder)):
            current_job().notes.append(tr("The new workbook is {path}.", path=self._folder / name))
        return self.claim(name)

    def finish_tables(self) -> dict[str, tuple[Path, int]]:
        """Close the tables, and return each one's file and number of rows."""
        while self._writers:
            self._writers.popitem()[1].close()
        return {name: (self.claim(name), self._rows[name]) for name in self._columns}

    def commit(self, record: dict[str, Any]) -> None:
        """Write `run.json`, flush every file to disk, and put the new result in the place of the old."""
        self.finish_tables()
        unfinished = self._folder / _UNFINISHED
        paths = sorted(unfinished.iterdir())
        versions = {"format_version": FORMAT_VERSION, "package_version": __version__}
        stored = {
            "format": self.format,
            "files": {path.name: path.stat().st_size for path in paths},
            "digests": file_digests(paths),
            "tables": self._columns,
        }
        record = versions | record | versions | stored
        record["digest"] = record_digest(record)
        self.text(RECORD, json.dumps(record, indent=1, allow_nan=False) + "\n")
        (unfinished / _STALE).write_text(json.dumps(self._stale()), encoding="utf-8")
        for path in unfinished.iterdir():
            sync(path)
        sync_folder(unfinished)
        unfinished.rename(self._folder / _FINISHED)
        sync_folder(self._folder)
        _finish_move(self._folder)

    def _stale(self) -> list[str | list[str]]:
        """List the earlier result's files to delete or rename. Edited files and inputs are never deleted."""
        job = current_job()
        stale = list[str | list[str]]()
        report = [REPORT] if self._earlier and is_report(self._folder / REPORT) else []
        for name in self._earlier + report:
            old = self._folder / name
            new = self._folder / _UNFINISHED / name
            if not os.path.lexists(old):
                continue
            if is_open(old) and not new.exists():
                job.notes.append(
                    tr("{path} is open, so it is kept where it is. It holds the earlier result.", path=old)
                )
                continue
            changed = has_changed(old, self._earlier_record)
            rewritten = new.exists() and old.is_file() and filecmp.cmp(old, new, shallow=False)
            if rewritten or not (changed or old.resolve() in job.inputs):
                stale.append(name)
                continue
            why = (
                tr("{path} may have been edited since fertsim wrote it", path=old)
                if changed
                else tr("{path} is an input of this command", path=old)
            )
            if new.exists() or name == REPORT:
                stale.append([name, _spare_name(old).name])
                job.notes.append(tr("{reason}, so it is kept as {path}.", reason=why, path=_spare_name(old)))
            else:
                job.notes.append(tr("{reason}, so it is kept where it is.", reason=why))
        return stale

    def discard(self) -> None:
        for writer in self._writers.values():
            with suppress(Exception):  # a full disk fails again on closing
                writer.close()
        shutil.rmtree(self._folder / _UNFINISHED, ignore_errors=True)


def unwritable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileExistsError):
        return InputError(f"{path}: cannot write here, because {error.filename} is a file. Name a folder.")
    return InputError(
        f"{path}: cannot write here ({error.strerror or error}). "
        f"Choose a folder that is writable and has room."
    )


@contextmanager
def writing(
    path: PathLike, *, format: str = "arrow", force: bool = False, names: tuple[str, ...] = ()
) -> Iterator[Output]:
    """Open a folder for one result. Enter before the work, so that a bad folder is refused first."""
    folder = Path(path).expanduser()
    checked_format(format)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            _finish_move(folder)
            earlier = _earlier_record(folder)
            if earlier and not force:
                raise InputError(
                    f"{folder} already holds a result. Add --force (force=True) to replace it, or choose "
                    "another folder. Files that you have edited, and this command's inputs, are kept."
                )
            output = Output(folder, format, earlier)
            for name in (RECORD, *names):
                output.claim(name)
            output.check_workbooks()
            output.discard()
            (folder / _UNFINISHED).mkdir()
            try:
                yield output
            finally:
                output.discard()
    except OSError as error:
        raise unwritable(folder, error) from None


def holds_result(folder: Path) -> bool:
    return bool(_earlier_record(folder)) or os.path.isdir(folder / _FINISHED)  # noqa: PTH112 - never raises


def read_record(folder: Path) -> dict[str, Any]:
    """Return a folder's `run.json`, after checking its version and the sizes of its tables."""
    if (folder / _FINISHED).exists():
        try:
            with locked(folder):
                _finish_move(folder)
        except OSError as error:
            raise unwritable(folder, error) from None
    if not (folder / RECORD).is_file():
        if not folder.is_dir():
            raise InputError(f"{folder}: no such folder. Give the folder that --out named.")
        raise InputError(
            f"{folder}: unfinished, or not a fertsim result: it has no {RECORD}. "
            f"Run again with --out {folder}."
        )
    record = read_json(folder / RECORD)
    version = record.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{folder}: written in format {version} by a newer fertsim. Upgrade to read it.")
    if version != FORMAT_VERSION or not all(key in record for key in ("kind", "format", "files", "tables")):
        raise InputError(f"{folder / RECORD}: not the record of a fertsim result. Run again with --out.")
    for name in record["tables"]:
        path = folder / table_file(name, record["format"])
        if not path.is_file() or path.stat().st_size != record["files"].get(path.name):
            raise InputError(f"{path}: missing, or changed since it was written. Restore it, or run again.")
    return record


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path to write to, which takes the place of `path` only once it is whole."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.touch()
            yield partial
            sync(partial)
            partial.replace(path)
            sync_folder(path.parent)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None
