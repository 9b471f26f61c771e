"""Runs tasks in processes of one thread each, for work that holds Python's global lock.

`multiprocessing` is not used, because it would run the caller's script again in each process unless that had
a `__main__` guard.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any, BinaryIO, TypeVar, cast

from fertsim.errors import InputError
from fertsim.parallel import next_finished

Task = TypeVar("Task")
Done = TypeVar("Done")
_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "POLARS_MAX_THREADS")


@dataclass(frozen=True)
class Failure:
    """The outcome of a task that raised an error, or whose process died."""

    problem: str


def attempt(function: Callable[[Task], Done], task: Task) -> Done | Failure:
    """Return the result of one task, or a `Failure` that describes its error."""
    try:
        return function(task)
    except Exception as error:
        return Failure(str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")


def _listen(parent: BinaryIO, messages: SimpleQueue[Any]) -> None:
    """Pass on the parent's messages, and end this process as soon as the parent ends or is killed."""
    try:
        while True:
            messages.put(pickle.load(parent))
    finally:
        os._exit(0)


def serve() -> None:
    """Run as a worker: read a function from the parent, and then answer its tasks one by one."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    messages = SimpleQueue[Any]()
    parent = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # only the listener touches the parent's pipe
    Thread(target=_listen, args=[parent, messages], daemon=True).start()
    with suppress(BrokenPipeError), os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # whatever is printed stays out of the answers
        function = pickle.loads(messages.get())  # here, because its imports would hold up the listener
        while True:
            pickle.dump(attempt(function, messages.get()), answers)
            answers.flush()


class _Worker:
    """The parent's side of one worker. Its process starts with its first task, and again after it dies."""

    def __init__(self, function: bytes) -> None:
        self._function = function
        self._lock = Lock()
        self._closed = False
        self._process: subprocess.Popen[bytes] | None = None

    def ask(self, task: object) -> object:
        """Send one task, and wait for its outcome."""
        message = pickle.dumps(task)
        with self._lock:
            if self._closed:
                return Failure("It was interrupted.")
            if self._process is None:
                self._process = _started()
                message = pickle.dumps(self._function) + message
            process = self._process
        assert process.stdin and process.stdout
        try:
            process.stdin.write(message)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.stop()
            return Failure("Its process died. If memory is short, run again with fewer --threads.")

    def stop(self, *, for_good: bool = False) -> None:
        """Kill the process. With `for_good`, no later task starts another."""
        with self._lock:
            self._closed |= for_good
            if self._process:
                with suppress(OSError), self._process:  # which closes its pipes, and waits
                    self._process.kill()
            self._process = None


def _started() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | dict.fromkeys(_THREADS, "1") | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        start_new_session=True,  # Ctrl-C reaches only the parent, which stops its workers
    )


def in_processes(
    function: Callable[[Task], Done], tasks: Sequence[Task], processes: int
) -> Generator[tuple[Task, Done | Failure], None, None]:
    """Yield each task with its outcome, as it finishes. Closing the generator stops every process at once."""
    pickled = pickle.dumps(function)
    idle = SimpleQueue[_Worker]()
    workers = [_Worker(pickled) for _ in range(min(processes, len(tasks)))]
    for worker in workers:
        idle.put(worker)

    def run(task: Task) -> object:
        worker = idle.get()
        try:
            return worker.ask(task)
        finally:
            idle.put(worker)

    pool = ThreadPoolExecutor(max(len(workers), 1))
    try:
        futures = {pool.submit(run, task): task for task in tasks}
        while futures:
            future = next_finished(futures)
            yield futures.pop(future), cast("Done | Failure", future.result())
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.stop(for_good=True)
