"""One call of a public function: the files that it has read, and what it has to tell the user."""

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


_running: ContextVar[Job] = ContextVar("job")


def current_job() -> Job:
    return _running.get(None) or Job()


def note_input(path: Path, *, copied: bool = False) -> None:
    current_job().inputs[path.resolve()] = copied


@contextmanager
def new_job() -> Iterator[Job]:
    token = _running.set(Job())
    try:
        yield _running.get()
    finally:
        _running.reset(token)
