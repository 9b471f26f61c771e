"""Every figure in docs/performance.md. `python benchmarks/run.py [SECTION...]`, with nothing else running."""

import json
import math
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np

import fertsim
import floor
import numpy_model
import plain_loop
from fertsim.kernel.inoue import blocks
from fertsim.kernel.inoue.encode import encode
from fertsim.kernel.inoue.reference import live
from fertsim.report.drawing import STYLE, colour, panels
from fertsim.schedules.build import build, cohort_years
from timing import command, medians, with_all_tables

HERE = Path(__file__).parent
NAMES = ("hutterite", "pakistan")
SIZES = [10**power for power in range(3, 10)]
measured: dict[str, dict] = {}


def _reference(scenario: fertsim.Scenario, women: int) -> tuple[float, float]:
    (cohort,) = encode(build(scenario), 1)
    lives = (live(cohort, woman).pregnancies for woman in range(women))
    return plain_loop.mean_and_error(
        np.bincount([sum(p.outcome == 0 and p.ends < 420 for p in life) for life in lives])
    )


def peers() -> None:
    python = HERE / ".fpsim" / "bin" / "python"
    fpsim = math.nan
    if python.exists():
        fpsim = float(
            subprocess.run([python, HERE / "fpsim_peer.py"], capture_output=True, check=True).stdout.split()[
                -1
            ]
        )
    print(
        f"FPsim: {fpsim:,.0f} woman-months a CPU-second"
        if python.exists()
        else "No FPsim: `make bench` installs it"
    )
    for name in NAMES:
        scenario = fertsim.load(name)
        baselines = {
            "plain Numba loop": (partial(plain_loop.total_fertility, scenario, 200_000), 200_000),
            "NumPy": (partial(numpy_model.total_fertility, scenario, 65_536), 65_536),
            "Python reference": (partial(_reference, scenario, 300), 300),
        }
        ours = with_all_tables(scenario, 1e7).summary
        for baseline, (function, _) in baselines.items():
            tfr, error = function()
            if abs(tfr - ours["tfr"][0]) > 4 * math.hypot(error, ours["tfr_se"][0]):
                raise SystemExit(f"{baseline} gives {tfr} on {name}: it is not the same model")
        own = {
            "floor": (partial(floor.draw_only, 4_000_000), 4e6),
            "fertsim": (partial(with_all_tables, scenario, 3e6), 3e6),
        }
        times = measured[name] = medians(own | baselines, 11) | {"FPsim": 420e9 / fpsim}
        for what, each in times.items():
            print(f"{name}, {what}: {each:,.0f} ns a woman, {each / times['fertsim']:,.2f} times fertsim")


def modes() -> None:
    for name in NAMES:
        options = {"plain": {}, "histories": {"histories": True}}
        cases = {label: (partial(with_all_tables, name, 3e6, **each), 3e6) for label, each in options.items()}
        cases["histories as Polars"] = (
            lambda name=name: with_all_tables(name, 3e6, histories=True).pregnancies,
            3e6,
        )
        times = medians(cases)
        print(
            name,
            {label: f"{each:.0f} ns, {each / times['plain']:.2f} times" for label, each in times.items()},
        )
        times = medians(
            {str(threads): (partial(with_all_tables, name, 2e7, threads), 1) for threads in (1, 2)}
        )
        print(f"{name}: two threads are {times['1'] / times['2']:.2f} times one")
    dynamic = fertsim.load("pakistan-variant-2")
    scenarios = {
        "static": fertsim.load("pakistan"),
        "constant, step 5": fertsim.load("pakistan").updated({"time": {"start": 1970, "end": 2005}}),
        "variant 2, step 5": dynamic,
        "variant 2, step 1": dynamic.updated({"time.step": 1}),
        "static with its last inputs": fertsim.load("pakistan").updated(
            {"practice.sterilization": 0.02, "practice.abortion_stopping": 0.02}
        ),
        "living children": fertsim.load("pakistan").updated({"motivation.count_children": "living"}),
    }
    sizes = {label: 6_000_000 // len(cohort_years(each)) for label, each in scenarios.items()}
    times = medians(
        {label: (partial(with_all_tables, each, sizes[label]), 6e6) for label, each in scenarios.items()}, 5
    )
    for label, each in times.items():
        print(f"{label}: {each:.0f} ns, {each / times['static']:.2f} times static")


def processors() -> None:
    avx2 = "+avx2,+avx,+bmi,+bmi2,+popcnt,+fma,+sse4.2"
    results = set()
    for target in (
        {},
        {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": avx2},
        {"NUMBA_CPU_NAME": "generic"},
    ):
        results.add(command("run", "pakistan-variant-4", "--json", **target)[2])
        for name in NAMES:
            found = json.loads(
                command("bench", name, "--threads", 1, "--women", "1e6", "--json", **target)[2]
            )
            print(
                f"{found['vector_instructions']}, {name}: {1e9 / found['runs'][0]['women_per_second']:.0f} ns"
            )
    print("Identical results:", len(results) == 1)


def commands() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print(f"First compile and run: {command('run', 'hutterite', NUMBA_CACHE_DIR=folder)[0]:.1f} s")
        for arguments in ("--help", "run hutterite --women 1e6"):
            print(f"{arguments}: {statistics.median(command(*arguments.split())[0] for _ in range(7)):.2f} s")
        histories = f"run pakistan --women 1e7 --histories --out {folder}/h"
        for arguments in (
            histories,
            "calibrate hutterite",
            "calibrate japan",
            "validate",
            "plan goal table-12",
        ):
            print("{}: {:.1f} s, {:.0f} MB".format(arguments, *command(*arguments.split())))


def interrupts() -> None:
    for arguments in ("run pakistan --women 1e10", "calibrate japan", "plan goal table-12"):
        process = subprocess.Popen([sys.executable, "-m", "fertsim", *arguments.split()])
        time.sleep(4)
        process.send_signal(signal.SIGINT)
        start = time.perf_counter()
        print(f"{arguments}: exit {process.wait()}, {time.perf_counter() - start:.2f} s after Ctrl-C")


def growth() -> None:
    measured["growth"] = {}
    for women in SIZES:
        run = partial(with_all_tables, "pakistan", women, 2)
        if women <= 1e7:
            seconds, memory = medians({"run": (run, 1e9)})["run"], math.nan
        else:  # the start of the process is negligible, and its memory is of interest
            seconds, memory, output = command("run", "pakistan", "--women", women, "--threads", 2, "--json")
            print("TFR", json.loads(output)["summary"][0]["tfr"])
        measured["growth"][women] = seconds
        print(f"{women:,} women: {seconds:.4f} s, {memory:.0f} MB")


def experiments() -> None:
    inputs = (
        "marriage.mean_age = [16, 24]\nhealth.life_expectancy = [40, 70]\nmotivation.desired_children = "
        "[2, 5]\npractice.stopping = [0, 1]"
    )
    (cohort,) = encode(build(fertsim.load("pakistan")), 1)
    with tempfile.TemporaryDirectory() as folder:
        for size in (1000, 10_000):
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
    import polars as pl

    women = fertsim.export_survey("pakistan", women=83_480)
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


def plot() -> None:
    with matplotlib.rc_context(STYLE | {"text.parse_math": True}):
        figure, (left, right) = panels(2, height=3.4)
        for k, name in enumerate(NAMES):
            places = np.arange(len(measured[name])) + 0.4 * k - 0.2
            left.bar_label(
                left.barh(places, list(measured[name].values()), 0.4, color=colour(k), label=name),
                fmt="{:,.0f}",
                fontsize=8,
                padding=2,
            )
        left.set_yticks(range(len(measured[name])), list(measured[name]))
        left.set(xscale="log", xlabel="Nanoseconds for 420 woman-months, one core", xlim=(10, 2e7))
        left.invert_yaxis()
        left.legend()
        right.loglog(SIZES, list(measured["growth"].values()), marker="o", color=colour(1))
        right.set(xlabel="Women", ylabel="Seconds, two cores")
        figure.savefig(HERE.parent / "docs" / "performance.png", dpi=90)


if __name__ == "__main__":
    for section in sys.argv[1:] or [
        "peers",
        "growth",
        "plot",
        "modes",
        "processors",
        "commands",
        "interrupts",
        "experiments",
        "surveys",
    ]:
        print(f"\n## {section}, {time.strftime('%X')}", flush=True)
        globals()[section]()
