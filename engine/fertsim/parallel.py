"""Running tasks on threads or on a Dask cluster.

The kernel releases the GIL, so threads use every core and the main thread stays free for Ctrl-C.
"""

from __future__ import annotations

import logging
import pickle
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent import futures
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from fertsim import __version__
from fertsim.errors import InputError
from fertsim.files.job import current_job
from fertsim.files.ownership import digest
from fertsim.language import (
    tr,
)
from fertsim.options import checked_threads

if TYPE_CHECKING:
    from distributed import Client, Future

PATIENCE_SECONDS = 2
_WAKING_SECONDS = 0.05
_log = logging.getLogger("fertsim")

Task = TypeVar("Task")
Done = TypeVar("Done")
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


def next_finished(waiting: Collection[futures.Future[Done]]) -> futures.Future[Done]:
    """Return one of the futures as soon as any has finished.

    It waits in short spells so that Ctrl-C works. A wait without a time limit cannot be interrupted on
    Windows, or anywhere once Polars is imported.
    """
    while True:
        finished = futures.wait(waiting, _WAKING_SECONDS, futures.FIRST_COMPLETED).done
        if finished:
            return finished.pop()


def _windowed(
    submit: Callable[[Task], Callable[[], Done]], tasks: Iterable[Task], ahead: Callable[[], int]
) -> Iterator[Done]:
    """Submit tasks and yield their results in order.

    Only `ahead()` are pending at a time, so memory does not grow with their number.
    """
    waiting: deque[Callable[[], Done]] = deque()
    for task in tasks:
        waiting.append(submit(task))
        if len(waiting) > ahead():
            yield waiting.popleft()()
    while waiting:
        yield waiting.popleft()()


def in_order(function: Callable[[Task], Done], tasks: Iterable[Task], threads: int) -> Iterator[Done]:
    """Map a function over tasks on threads, and yield the results in order.

    If it is interrupted, tasks under way are not waited for.
    """
    if threads == 1:
        yield from map(function, tasks)
        return
    pool = ThreadPoolExecutor(threads)

    def submit(task: Task) -> Callable[[], Done]:
        future = pool.submit(function, task)
        return lambda: next_finished([future]).result()

    try:
        yield from _windowed(submit, tasks, lambda: 3 * threads)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def local_threads(threads: int | None, scheduler: str | None) -> int:
    """Return the number of threads to use here, with a note if a scheduler makes the option idle."""
    if threads is not None and scheduler is not None:
        current_job().notes.append(
            tr("--threads has no effect with --scheduler: the workers have their own.")
        )
    return checked_threads(threads)


@cache
def code_digest() -> str:
    """Return a digest of the package's code and data, which can change while its version does not."""
    top = Path(__file__).parent
    paths = (path for path in top.rglob("*") if path.suffix in (".py", ".toml", ".txt"))
    names = sorted(path.relative_to(top).as_posix() for path in paths)
    sources = ((top / name).read_bytes() for name in names if not name.startswith("_bundled"))
    return digest(b"".join(sources).replace(b"\r\n", b"\n"))


def _worker_call() -> Callable[[str, bytes], tuple[str, object]]:
    """Return the function that a worker runs.

    It gives a problem, empty if there is none, and the task's result.
    """

    # Nested, so that it travels by value, and runs even where fertsim is missing or different.
    def call(wanted: str, task: bytes) -> tuple[str, object]:
        import importlib
        import pickle

        try:
            theirs = importlib.import_module("fertsim.parallel")
            if not hasattr(theirs, "code_digest") or theirs.code_digest() != wanted:
                return "has other fertsim code than this machine", None
            work = pickle.loads(task)
        except ImportError as error:
            return f"cannot import fertsim ({error})", None
        return "", work()

    return call


def _awaited(future: Future, client: Client, scheduler: str) -> Any:
    """Wait for a task on the cluster and return its result. Warn once if the cluster has no workers."""
    said = False
    while True:
        try:
            problem, done = future.result(timeout=PATIENCE_SECONDS)
            break
        except TimeoutError:
            if not said and not client.nthreads():
                _log.warning("Waiting for a worker. Start one with: dask worker %s", scheduler)
                said = True
    if problem:
        raise InputError(
            f"scheduler: a worker of {scheduler} {problem}. "
            f"Install the same fertsim {__version__} on every worker, and restart them."
        )
    return done


@contextmanager
def workers(threads: int, scheduler: str | None) -> Iterator[Mapper]:
    """Give a `map` that keeps order. It runs on the Dask scheduler at that address, or else on threads."""
    if scheduler is None:
        yield partial(in_order, threads=threads)  # type: ignore[misc]
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In the fertsim folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler: no Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`."
        ) from None
    size = 0
    checked = 0.0
    call = _worker_call()

    def ahead() -> int:
        nonlocal size, checked
        if time.monotonic() - checked > 5:  # workers come and go
            size = sum(client.nthreads().values())
            checked = time.monotonic()
        return 4 * size + 16

    def mapped(function: Callable[[Task], Done], tasks: Iterable[Task]) -> Iterator[Done]:
        # Dask runs a lost worker's tasks again, and a task's result depends on nothing but the task.
        def submit(task: Task) -> Callable[[], Done]:
            future = client.submit(call, code_digest(), pickle.dumps(partial(function, task)), pure=False)
            return partial(_awaited, future, client, scheduler)

        return _windowed(submit, tasks, ahead)

    try:
        with client:
            yield mapped
    except (KilledWorker, CancelledError, ConnectionError) as error:
        raise InputError(
            f"scheduler: the cluster at {scheduler} failed ({error}). Check its logs, and run again."
        ) from None
