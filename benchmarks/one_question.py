"""The job that users compare: FPsim and fertsim each answer one policy question for Kenya.

The question is what share of the births of 2026-35 is averted by so many more users. Each tool's standard
error is the spread of its answer over seeds. FPsim's time is then scaled to fertsim's standard error, since
its variance falls in proportion to its agents.
"""

import json
import subprocess
import time
from pathlib import Path

import numpy as np

import fertsim

HERE = Path(__file__).parent
AGENTS, SEEDS = 5000, 12
PREVALENCE = "contraception.prevalence"


def _ours(more_users: float, seed: int) -> list[float]:
    """The CPU-seconds, the share of births averted, and the share of further users."""
    base = fertsim.load("kenya")
    path = {year: base.get(PREVALENCE, year) * (1 + more_users) for year in range(2026, 2036)}
    start = time.process_time()
    result = fertsim.impact(base, changes={f"{PREVALENCE}.by_year": path}, end=2035, seed=seed, threads=1)
    seconds = time.process_time() - start
    years = result.years.filter(result.years["year"] >= 2026)
    births, users = (
        years.filter(case="policy")[name].sum() / years.filter(case="base")[name].sum()
        for name in ("births", "users")
    )
    return [seconds, 1 - births, users - 1]


def one_question() -> None:
    python = HERE / ".fpsim" / "bin" / "python"
    if not python.exists():
        print("No FPsim: `make bench` installs it")
        return
    command = [python, HERE / "fpsim_policy.py", str(AGENTS), str(SEEDS)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    theirs = np.array([json.loads(line) for line in printed.splitlines() if line.startswith("[")])
    ours = np.array([_ours(theirs[:, 2].mean(), seed) for seed in range(SEEDS + 1)][1:])  # the first warms up
    for name, found in ("FPsim", theirs), ("fertsim", ours):
        seconds, averted, users = found.mean(0)
        error = found[:, 1].std(ddof=1)
        print(f"{name}: {users:.1%} more users avert {averted:.1%} (SE {error:.2%}) in {seconds:.1f} s")
    needed = theirs[:, 0].mean() * theirs[:, 1].var() / ours[:, 1].var()
    print(
        f"For fertsim's standard error, FPsim needs {needed:,.0f} s: {needed / ours[:, 0].mean():,.0f} times"
    )


SECTIONS = (one_question,)
