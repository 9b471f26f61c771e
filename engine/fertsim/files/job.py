"""One call of a public function: the files that it has read, and what it has to tell the user."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


@dataclass
class Job:
    inputs: set[Path] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)  # about this call, so not stored with its result


_running: ContextVar[Job] = ContextVar("job")


def current_job() -> Job:
    return _running.get(None) or Job()


def note_input(path: Path) -> None:
    current_job().inputs.add(path.resolve())


def job(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Marks a public function that can write a folder."""

    @wraps(function)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
        token = _running.set(Job())
        try:
            return function(*arguments, **options)
        finally:
            _running.reset(token)

    return run
