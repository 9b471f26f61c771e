"""Timing in one process, and of whole commands."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import fertsim


def medians(cases: dict[str, tuple[Callable[[], Any], float]], repeats: int = 7) -> dict[str, float]:
    """Nanoseconds for each unit of work. The cases take turns, after one round to warm up."""
    times: dict[str, list[float]] = {name: [] for name in cases}
    for _ in range(repeats + 1):
        for name, (function, units) in cases.items():
            start = time.perf_counter()
            function()
            times[name].append(1e9 * (time.perf_counter() - start) / units)
    return {name: statistics.median(each[1:]) for name, each in times.items()}


def with_all_tables(scenario: Any, women: float, threads: int = 1, **options: Any) -> fertsim.Result:
    result = fertsim.simulate(scenario, women=women, threads=threads, **options)
    for name in result.tables[:7]:
        getattr(result, name)
    return result


def command(*arguments: object, **environment: str) -> tuple[float, float, str]:
    """The seconds, peak megabytes and output of one fertsim command. Linux only."""
    # The process reports its own peak: the one that `wait` gives starts from this process's size.
    code = "import sys, fertsim.cli\ntry: fertsim.cli.main()\n"
    code += "finally: print(open('/proc/self/status').read(), file=sys.stderr)"
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return time.perf_counter() - start, int(done.stderr.split("VmHWM:")[1].split()[0]) / 1000, done.stdout
