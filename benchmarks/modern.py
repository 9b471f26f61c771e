"""The modern rules: against a plain loop, over eighty years, and at size."""

import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import tomli_w

import fertsim
from fertsim.commands.run.api import as_result
from fertsim.model.kernel.lanes import LANES
from fertsim.model.rules.modern import ModernModel
from fertsim.model.scenario.scenario import resolved
from fertsim.model.simulation import run_model, settled
from fertsim.options import DEFAULT_SEED
from plain_modern import PlainLoop
from timing import PROCESSORS, command, make_tables, medians, script, sized, with_all_tables

BATCHES = 64


def static(prevalence: float) -> fertsim.Scenario:
    """The bundled example, with the inputs of 2025 for ever."""
    example = fertsim.load("modern")
    changes = {key: example.get(key, 2025) for key in ("health.life_expectancy", "contraception.methods")}
    changes |= {"time": None, "contraception.prevalence": prevalence}
    if prevalence == 0:
        changes["contraception.prevalence_unmarried"] = 0
    return example.updated(changes)


def eighty_years(prevalence: float, raise_demand: bool = False) -> fertsim.Scenario:
    """The bundled example from 1970 to 2050, while prevalence rises from 10%."""
    return fertsim.load("modern").updated(
        {
            "time": {"start": 1970, "end": 2050, "step": 1},
            "health.life_expectancy": {"by_year": {"1970": 48, "2050": 74}},
            "contraception.prevalence": {"by_year": {"1970": 0.1, "2050": prevalence}},
            "contraception.prevalence_unmarried": {"by_year": {"1970": 0.03, "2050": 0.18}},
            "contraception.raise_demand": raise_demand,
        }
    )


def disagreements(model: ModernModel, loop: PlainLoop, women: int) -> list[str]:
    """The measures in which the loop is over four standard errors from the kernel, by the spread of batches.

    Both have the same chances, so the noise of solving them is no part of the error.
    """
    size = women // (BATCHES * LANES) * LANES

    def measures(batch: Callable[[int], np.ndarray]) -> np.ndarray:
        rates = (model.rates(batch(number), size) for number in range(BATCHES))
        return np.array(
            [
                (each.births_per_woman()[0], each.married_prevalence()[0], each.unmet_need().sum())
                for each in rates
            ]
        )

    ours = measures(lambda number: model.step(0, number * size, size).tally)
    plain = measures(lambda number: loop.tallies(size, seed=number))
    errors = np.sqrt((ours.var(0, ddof=1) + plain.var(0, ddof=1)) / BATCHES)
    rows = zip(("TFR", "prevalence", "unmet need"), plain.mean(0), ours.mean(0), errors, strict=True)
    return [f"{name} {a:.4f} for {b:.4f}" for name, a, b, error in rows if not abs(a - b) <= 4 * error]


def _after_sweeps(model: ModernModel, women: int, threads: int = 1) -> fertsim.Result:
    return make_tables(as_result(run_model(model, women, threads), model.seed))


def modern_loop() -> None:
    for prevalence in (0, 0.4, 0.7):
        scenario = static(prevalence)
        if prevalence > 0.6:  # more than have a motive in the example
            scenario = scenario.updated({"contraception.raise_demand": True})
        model, _ = settled(ModernModel(scenario, DEFAULT_SEED, sampling="independent"), 100_000, 1)
        loop = PlainLoop(model.encoded)
        if found := disagreements(model, loop, 256_000):
            raise SystemExit(
                f"At {prevalence:.0%} the loop gives {', '.join(found)}: it is not the same model"
            )
        many, few = sized(4e5), sized(1e5)
        times = medians(
            {
                "kernel": (partial(run_model, model, many, 1), many),
                "loop": (partial(loop.tallies, few), few),
                "sweeps": (partial(ModernModel, scenario, DEFAULT_SEED), 1e9),
            },
            repeats=21,
        )
        reached = run_model(model, 100_000, 1).married_prevalence()[0]
        print(
            f"Prevalence {reached:.0%}: kernel {times['kernel']:.0f} ns a woman, plain Numba loop "
            f"{times['loop']:,.0f} ns, {times['loop'] / times['kernel']:.2f} times. "
            f"Sweeps {times['sweeps']:.2f} s on one thread"
        )


def _timed_run(scenario: fertsim.Scenario) -> tuple[float, float, int]:
    """The steps of `simulate`: their seconds, those up to the end of the sweeps, and the shortfalls."""
    start = time.perf_counter()
    model = ModernModel(scenario, DEFAULT_SEED, 2)
    swept = time.perf_counter()
    result = _after_sweeps(model, 10_000, 2)
    return time.perf_counter() - start, swept - start, len(result.shortfalls)


def modern_paths() -> None:
    paths = {"10% to 60%": eighty_years(0.6), "10% to 75%, raise_demand": eighty_years(0.75, True)}
    for label, scenario in paths.items():
        whole, sweeps, shortfalls = np.median([_timed_run(scenario) for _ in range(sized(5))], axis=0)
        print(
            f"1970-2050, {label}: {whole:.2f} s on two threads, of which schedules and sweeps "
            f"{sweeps:.2f} s ({sweeps / whole:.0%}). {shortfalls:.0f} shortfalls"
        )


def modern_options() -> None:
    model, women = ModernModel(static(0.4), DEFAULT_SEED), sized(3e6)
    times = medians(
        {str(threads): (partial(_after_sweeps, model, women, threads), 1) for threads in (1, 2)}, 5
    )
    print(f"Static, after the sweeps: two threads are {times['1'] / times['2']:.2f} times one")
    run = partial(with_all_tables, eighty_years(0.6), 10_000)
    times = medians({str(threads): (partial(run, threads), 1) for threads in (1, 2)}, 3)
    print(f"1970-2050, with the sweeps: two threads are {times['1'] / times['2']:.2f} times one")

    women = sized(3e5)
    plain = partial(run_model, model, women, 1)

    def with_histories() -> None:
        kept = []
        plain(keep=lambda name, table: kept.append(table))

    independent = partial(run_model, ModernModel(static(0.4), DEFAULT_SEED, sampling="independent"), women, 1)
    cases = {"plain": plain, "independent": independent, "histories": with_histories}
    times = medians({name: (each, women) for name, each in cases.items()})
    print(f"Stratifying costs {times['plain'] / times['independent']:.2f} times")
    print(
        f"Histories in memory, after the sweeps: {times['histories']:,.0f} ns a woman, "
        f"{times['histories'] / times['plain']:.2f} times"
    )


def modern_memory() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "path.toml").write_text(tomli_w.dumps(resolved(eighty_years(0.6))))
        for women in (10_000, sized(1e6)):
            seconds, memory, _ = command("run", path, "--women", women, "--threads", 2, "--json")
            print(f"1970-2050, {women:,} women a cohort: {seconds:.1f} s with start-up, {memory:.0f} MB")


def print_kernel_time() -> None:
    """For a process of its own, since Numba chooses its instructions once."""
    model, women = ModernModel(static(0.4), DEFAULT_SEED), sized(3e5)
    print(medians({"kernel": (partial(run_model, model, women, 1), women)}, 5)["kernel"])


def modern_processors() -> None:
    """The best of five turns each."""
    results = {command("run", "modern", "--json", **target)[2] for target in PROCESSORS.values()}
    code = "import modern; modern.print_kernel_time()"
    times = np.min(
        [[float(script(code, **target)) for target in PROCESSORS.values()] for _ in range(5)], axis=0
    )
    for name, each in zip(PROCESSORS, times, strict=True):
        print(f"{name}: {each:.0f} ns a woman, {each / times[0]:.2f} times")
    if len(results) > 1:
        raise SystemExit("The results differ between vector instructions")
    print("Identical results")


def modern_compile() -> None:
    with tempfile.TemporaryDirectory() as folder:
        first, *later = (command("run", "modern", "--json", NUMBA_CACHE_DIR=folder)[0] for _ in range(4))
    print(f"run modern: {first:.1f} s the first time, which compiles, then {statistics.median(later):.1f} s")


SECTIONS = (modern_loop, modern_paths, modern_options, modern_memory, modern_processors, modern_compile)
