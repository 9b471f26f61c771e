"""This code against an earlier release, on the same jobs.

In `release`, each version runs in a process that is warmed up first, so start-up is not timed. The two take
turns, and every turn has a new seed, so neither can reuse an earlier result. The release comes from git.
`countries fit` needs the folder of tables that DATA names, and is left out without it.
"""

import compileall
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fertsim.model.scenario.scenario import resolved
from modern import eighty_years, static
from regions import sixty

RELEASE = "613e9b7"
NEWER = (  # inputs that the release does not know
    *(f"exposure.{name}" for name in ("inactive", "inactive_unmarried", "spell_months", "inactive_starts")),
    "motivation.want_none",
)
TOP = Path(__file__).parents[1]
# It uses only public names, so it runs under both versions. A line of JSON comes in, and a line goes out.
WORKER = """
import json, sys, time, fertsim
for line in sys.stdin:
    function, arguments, options, table, column = json.loads(line)
    with open("/proc/self/clear_refs", "w") as file:
        file.write("5")
    start = time.perf_counter()
    result = getattr(fertsim, function)(*arguments, **options)
    for name in result.tables:
        getattr(result, name)
    seconds = time.perf_counter() - start
    memory = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1000
    print(json.dumps([seconds, memory, getattr(result, table)[column].to_list()]), flush=True)
"""
Call = tuple[str, list[Any], dict[str, Any], str, str]  # and a table and column, whose noise is measured
Version = Callable[[Call], tuple[float, float, list[float]]]


@contextmanager
def _version(top: Path) -> Iterator[Version]:
    """Give a function that makes a call with the code in this folder: its seconds, megabytes and column."""
    environment = os.environ | {"PYTHONPATH": str(top / "engine")}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", WORKER], env=environment, **pipes) as process:

        def call(job: Call) -> tuple[float, float, list[float]]:
            assert process.stdin and process.stdout
            print(json.dumps(job), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield call


def _large_run(prevalence: float, seed: int) -> Call:
    scenario = resolved(static(prevalence).updated({"contraception.raise_demand": prevalence > 0.6}), NEWER)
    return "simulate", [scenario], {"seed": seed, "threads": 1, "women": 3_000_000}, "summary", "tfr"


def _jobs() -> dict[str, tuple[int, Callable[[int], Call]]]:
    """Return each job's number of turns, and its call for a seed."""

    def run(scenario: object, threads: int = 2) -> Callable[[int], Call]:
        return lambda seed: ("simulate", [scenario], {"seed": seed, "threads": threads}, "summary", "tfr")

    policy = {"prevalence": 0.4, "by": 2030}
    goals = np.linspace(0.7, 0.76, 100).round(4).tolist()
    grid = {"scenario": "kenya", "grid": {"contraception.prevalence.by_year.2035": goals}}
    jobs: dict[str, tuple[int, Callable[[int], Call]]] = {
        # So many women that the time is the kernel's.
        **{f"kernel at {share:.0%}": (9, partial(_large_run, share)) for share in (0, 0.4, 0.7)},
        "run kenya": (9, run("kenya")),
        "run kenya, one thread": (5, run("kenya", 1)),
        "run france": (9, run("france")),
        "raise_demand": (9, run(resolved(eighty_years(0.75, raise_demand=True), NEWER))),
        "impact": (9, lambda seed: ("impact", ["nigeria", policy], {"seed": seed}, "years", "births")),
        "experiment": (1, lambda seed: ("experiment", [grid | {"seed": seed}], {}, "results", "tfr")),
        "regions": (
            1,
            lambda seed: ("regions", [sixty("modern", quick=False, seed=seed)], {}, "groups", "tfr"),
        ),
    }
    if data := os.environ.get("DATA"):
        options = {"data": data}
        jobs["countries fit"] = (
            3,
            lambda seed: ("fit_countries", ["KEN"], options | {"seed": seed}, "estimates", "estimate"),
        )
    return jobs


@contextmanager
def _released_code() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.tar")
        subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=TOP, check=True)
        with tarfile.open(archive) as file:
            file.extractall(folder, filter="data")
        for top in Path(folder), TOP:  # as an installation does
            compileall.compile_dir(top / "engine", quiet=1)
        yield Path(folder)


def release(only: str = "") -> None:
    """Time every job, or those whose names hold `only`."""
    with _released_code() as folder:
        for name, (turns, job) in _jobs().items():
            if only not in name:
                continue
            with _version(folder) as old, _version(TOP) as new:
                for version in old, new:
                    version(job(100) if turns > 1 else _jobs()["run kenya"][1](100))
                found = [[version(job(seed)) for version in (old, new)] for seed in range(turns)]
            seconds = [statistics.median(turn[k][0] for turn in found) for k in (0, 1)]
            memory = [max(turn[k][1] for turn in found) for k in (0, 1)]
            line = f"{name}: {seconds[0]:.2f} s then, {seconds[1]:.2f} s now, "
            line += f"{seconds[0] / seconds[1]:.1f} times as fast."
            line += f" Memory {memory[0]:.0f} MB then, {memory[1]:.0f} MB now."
            if turns > 3:
                noise = [np.var([turn[k][2] for turn in found], axis=0).mean() ** 0.5 for k in (0, 1)]
                line += f" The spread over seeds is {noise[1] / noise[0]:.2f} times what it was."
            print(line, flush=True)


def _seconds(top: Path, arguments: str, compiling: bool) -> float:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPATH": str(top / "engine")}
        environment |= {"NUMBA_CACHE_DIR": cache} if compiling else {}
        start = time.perf_counter()
        command = [sys.executable, "-m", "fertsim", *arguments.split()]
        subprocess.run(command, env=environment, cwd=cache, capture_output=True, check=True)
        return time.perf_counter() - start


def release_commands() -> None:
    """Whole commands, with their start-up. The ratio is the median over turns."""
    small, policy = "run hutterite --women 1000", "impact kenya --set prevalence=0.72 --set by=2030"
    jobs = [(each, False, 15) for each in (small, "impact kenya", policy)] + [
        (small, True, 3),
        (policy, True, 3),
    ]
    with _released_code() as folder:
        for arguments, compiling, turns in jobs:
            for top in folder, TOP:
                _seconds(top, arguments, False)
            times = np.array(
                [[_seconds(top, arguments, compiling) for top in (folder, TOP)] for _ in range(turns)]
            )
            then, now = np.median(times, axis=0)
            ratio = np.median(times[:, 0] / times[:, 1])
            first = ", compiling" if compiling else ""
            print(
                f"{arguments}{first}: {then:.2f} s then, {now:.2f} s now, {ratio:.2f} times as fast",
                flush=True,
            )


SECTIONS = (release, release_commands)
