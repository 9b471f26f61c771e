"""Whole commands, each in a process of its own."""

import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import polars as pl

import fertsim
from fertsim.model.kernel.inoue import blocks
from fertsim.model.kernel.inoue.encode import Encoded
from fertsim.model.schedules.inoue import build
from timing import command, medians, sized


def commands() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print(f"First compile and run: {command('run', 'hutterite', NUMBA_CACHE_DIR=folder)[0]:.1f} s")
        for arguments in ("--help", "run hutterite --women 1e6", "calibrate hutterite"):
            print(f"{arguments}: {statistics.median(command(*arguments.split())[0] for _ in range(7)):.2f} s")
        histories = f"run pakistan --women {sized(1e7)} --histories --out {folder}/h"
        for arguments in (
            histories,
            "calibrate japan",
            "validate",
            "plan goal table-12",
        ):
            print("{}: {:.1f} s, {:.0f} MB".format(arguments, *command(*arguments.split())))
    seconds = medians({"fit": (partial(fertsim.calibrate, "hutterite"), 1e9)}, 5)["fit"]
    print(f"calibrate hutterite, without start-up: {seconds:.2f} s")


def countries() -> None:
    """Medians of five. The refit needs FERTSIM_TEST_DATA."""
    with tempfile.TemporaryDirectory() as folder:
        fertsim.export_survey("modern", Path(folder) / "women.dta", year=2025)
        jobs = {
            "run kenya": ["run kenya"],
            "run france": ["run france"],
            "impact": ["impact kenya --set contraception.prevalence.by_year.2035=0.74"],
            "impact, low prevalence": ["impact nigeria --set contraception.prevalence.by_year.2035=0.42"],
            "countries fit KEN": [f"countries fit KEN --data {os.environ['FERTSIM_TEST_DATA']}/countries"],
            "survey to report": [
                f"survey {folder}/women.dta --rules modern --out {folder}/s --force",
                f"calibrate {folder}/s/fit.toml --force",
                f"report {folder}/s {folder}/s/fit",
            ],
        }
        for name, steps in jobs.items():
            times = [sum(command(*step.split())[0] for step in steps) for _ in range(5)]
            print(f"{name}: {statistics.median(times):.1f} s, from {min(times):.1f} to {max(times):.1f}")


def places() -> None:
    """Single runs. The provinces are invented, with about the spread of Kenya's counties."""
    rows = [f"County {k},1200000,{2.4 + k / 15:.1f},{72 - 1.2 * k:.0f}" for k in range(47)]
    with tempfile.TemporaryDirectory() as folder:
        (table := Path(folder, "counties.csv")).write_text("\n".join(["province,population,tfr,mcpr", *rows]))
        for arguments in (
            f"impact kenya --provinces {table} --set modern_prevalence_all=0.45 --set plan_years=[2026,2030]",
            "impact all --set demand_satisfied=0.75 --set at_least=true --set by=2030 --end 2035",
        ):
            print(f"{arguments}: {command(*arguments.split())[0]:.0f} s", flush=True)


def interrupts() -> None:
    for arguments in ("run pakistan --women 1e10", "calibrate japan", "plan goal table-12"):
        process = subprocess.Popen([sys.executable, "-m", "fertsim", *arguments.split()])
        time.sleep(4)
        process.send_signal(signal.SIGINT)
        start = time.perf_counter()
        print(f"{arguments}: exit {process.wait()}, {time.perf_counter() - start:.2f} s after Ctrl-C")


def experiments() -> None:
    inputs = (
        "marriage.mean_age = [16, 24]\nhealth.life_expectancy = [40, 70]\nmotivation.desired_children = "
        "[2, 5]\npractice.stopping = [0, 1]"
    )
    (cohort,) = Encoded(build(fertsim.load("pakistan")), 1)
    with tempfile.TemporaryDirectory() as folder:
        for size in (sized(200), sized(2000)):
            design = Path(folder) / "design.toml"
            design.write_text(
                f'scenario = "pakistan"\nwomen = 100_000\nsample.size = {size}\n[sample.inputs]\n{inputs}'
            )
            kernel = medians({"kernel": (partial(blocks.run, cohort, 0, 100_000), 1e9 / size)}, 200)["kernel"]
            seconds, memory, _ = command(
                "experiment", design, "--threads", 1, "--out", Path(folder) / str(size)
            )
            print(
                f"{size:,} scenarios: {seconds:.1f} s, {seconds / kernel:.2f} times the kernel's "
                f"{kernel:.1f} s, {memory:.0f} MB"
            )
    base_error = fertsim.simulate("pakistan").summary["tfr_se"][0]
    for table in ("table-8", "table-9"):
        rows = fertsim.experiment(table).results
        saved = (rows["tfr_se"] ** 2 + base_error**2) / rows["tfr_difference_se"] ** 2
        print(
            f"{table}: pairing divides the variance by {saved.min():.1f} to {saved.max():.0f}, median "
            f"{saved.median():.1f}"
        )


def surveys() -> None:
    women = fertsim.export_survey("pakistan", women=sized(83_480))
    women = women.with_columns(
        pl.col("v012" if k % 3 else "b7_05").cast(pl.Int8, strict=False).alias(f"s{k}")
        for k in range(5000 - women.width)
    )
    with tempfile.TemporaryDirectory() as folder:
        for ending in ("csv", "parquet"):
            getattr(women, f"write_{ending}")(path := Path(folder) / f"women.{ending}")
            print(
                "{}, {:.0f} MB on disk: {:.1f} s, {:.0f} MB".format(
                    ending, path.stat().st_size / 1e6, *command("survey", path)
                )
            )


SECTIONS = (commands, countries, places, interrupts, experiments, surveys)
