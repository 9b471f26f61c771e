"""Running tasks on threads or on a Dask cluster.

The kernel releases the GIL, so threads use every core and the main thread stays free for Ctrl-C.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from fertsim import __version__
from fertsim.errors import InputError

Task = TypeVar("Task")
Done = TypeVar("Done")
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


def _windowed(submit: Callable[[Any], Any], tasks: Iterable[Any], ahead: Callable[[], int]) -> Iterator[Any]:
    """Only a few tasks are ahead at any time, so memory does not grow with their number."""
    waiting: deque[Any] = deque()
    for task in tasks:
        waiting.append(submit(task))
        if len(waiting) > ahead():
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


def in_order(function: Callable[[Task], Done], tasks: Iterable[Task], threads: int) -> Iterator[Done]:
    """Like `map`, on threads. If it is interrupted, tasks under way are not waited for."""
    if threads == 1:
        yield from map(function, tasks)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from _windowed(lambda task: pool.submit(function, task), tasks, lambda: 3 * threads)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _on_worker(version: str, function: Callable[[Task], Done], task: Task) -> Done:
    if version != __version__:
        raise InputError(
            f"A worker has fertsim {__version__}, and this is {version}. Install the same version on all."
        )
    return function(task)


@contextmanager
def workers(threads: int, scheduler: str | None) -> Iterator[Mapper]:
    """A `map` that keeps order, on the Dask scheduler at that address if there is one."""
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
    size, checked = 0, 0.0

    def ahead() -> int:
        nonlocal size, checked
        if time.monotonic() - checked > 5:  # workers come and go
            size, checked = sum(client.nthreads().values()), time.monotonic()
        return 4 * size + 16

    def mapped(function: Callable[[Task], Done], tasks: Iterable[Task]) -> Iterator[Done]:
        # Dask runs a lost worker's tasks again, and a task's result depends on nothing but the task.
        return _windowed(
            lambda task: client.submit(partial(_on_worker, __version__, function, task), pure=False),
            tasks,
            ahead,
        )

    try:
        with client:
            yield mapped
    except (KilledWorker, CancelledError, ConnectionError) as error:
        raise InputError(
            f"scheduler: the cluster at {scheduler} failed ({error}). Check its logs, and run again."
        ) from None
