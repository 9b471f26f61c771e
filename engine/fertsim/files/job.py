"""The state of one call of a public function: the files that it has read, and its notes to the user.

It is held in a context variable, so that readers can add to it without an extra argument.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass
class Job:
    call: dict[str, Any] | None = None  # what `replay` needs to repeat it
    inputs: dict[Path, bool] = field(default_factory=dict)  # whether the record holds a copy of each
    notes: list[str] = field(default_factory=list)  # about this call, so not stored with its result
    chances: dict[str, Any] = field(default_factory=dict)  # that it solved, as its record will hold them
    replayed_chances: dict[str, Any] = field(default_factory=dict)  # those of a result that it repeats
    earlier_methods: dict[str, int] = field(default_factory=dict)  # the versions that such a result keeps


_running: ContextVar[Job] = ContextVar("job")


def current_job() -> Job:
    """Return the running job. Outside any, return a new one that nobody keeps."""
    return _running.get(None) or Job()


def note_input(path: Path, *, copied: bool = False) -> None:
    """Record that this call has read a file. `copied` says that the result will hold a copy of it."""
    current_job().inputs[path.resolve()] = copied


@contextmanager
def new_job() -> Iterator[Job]:
    outer = current_job()
    token = _running.set(Job(replayed_chances=outer.replayed_chances, earlier_methods=outer.earlier_methods))
    try:
        yield _running.get()
    finally:
        _running.reset(token)
