"""Whether the stated errors of the modern rules are honest. See docs/validation.md. It takes half an hour.

Each figure is the standard deviation of an estimate over 30 seeds, divided by the root mean square of its
stated standard error. It should be 1. Where there are several periods, their variances are added.
"""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

import fertsim

SEEDS = 30
Estimates = dict[str, pl.DataFrame]  # each has two columns: the estimate and its standard error


def runs(base: fertsim.Scenario, change: dict[str, object], women: int, seed: int) -> Estimates:
    """A run, its difference from a changed run by `compare`, and the same difference by `experiment`."""
    results = [fertsim.simulate(each, women=women, seed=seed) for each in (base, base.updated(change))]
    compared = fertsim.compare(results).filter(measure="tfr").tail(len(results[0].summary))
    spec = {"scenario": base, "women": women, "seed": seed, "variants": {"policy": change}}
    paired = fertsim.experiment(spec).results.filter(variant="policy")
    return {
        "TFR": results[0].summary.select("tfr", "tfr_se"),
        "rates by age": results[0].asfr.select("rate_per_1000", "se"),
        "compare": compared.select("difference", "difference_se"),
        "experiment": paired.select("tfr_difference", "tfr_difference_se"),
    }


def impacts(country: str, policy: dict[str, object], women: int, seed: int) -> Estimates:
    totals = fertsim.impact(country, policy, end=2035, women=women, seed=seed).totals
    return {
        f"{column} {measure}": totals.filter(measure=measure).select(column, f"{column}_se")
        for column in ("difference", "base")
        for measure in ("births", "users", "adopters", "cost")
    }


def regions(women: int, seed: int) -> Estimates:
    spec = {
        "places": ["North", "South"],
        "scenario": "kenya",
        "population": "kenya",
        "end": 2050,
        "shares": {"places": 0.5},
        "groups": [{"place": "North", "set": {"motivation.desired_children": 5}}],
    }
    result = fertsim.regions(spec, women=women, seed=seed)
    return {
        "last population": result.totals.tail(1).select("population", "population_se"),
        "groups' births": result.groups.select("births", "births_se"),
    }


def cases() -> Iterator[tuple[str, Callable[[int], Estimates]]]:
    example = fertsim.load("modern")
    constant = {key: example.get(key, 2025) for key in ("health.life_expectancy", "contraception.methods")}
    static = example.updated(constant | {"time": None, "contraception.prevalence": 0.4})
    for women in 10_000, 1_000_000:
        yield (
            f"Static, {women:,}",
            lambda seed, women=women: runs(static, {"contraception.prevalence": 0.5}, women, seed),
        )
    for country, goal in ("kenya", 0.72), ("brazil", 0.75):
        base = fertsim.load(country).updated({"time": {"start": 2025, "end": 2040, "step": 5}})
        for women in 1000, 10_000, 100_000:
            change = {"contraception.prevalence.by_year.2030": goal}
            yield (
                f"{country}, {women:,}",
                lambda seed, base=base, change=change, women=women: runs(base, change, women, seed),
            )
    for country, policy, sizes in (
        ("nigeria", {"prevalence": 0.4, "by": 2030}, (2048, 8192, 32_768)),
        ("brazil", {"prevalence": 0.75, "by": 2030}, (8192,)),
        ("india", {"prevalence": 0.65, "by": 2030}, (8192,)),
        ("kenya", {"prevalence": 0.8, "by": 2030, "raise_demand": True}, (8192,)),
        ("ethiopia", {"less_discontinuation": 0.3, "by": 2030}, (8192,)),
    ):
        for women in sizes:
            yield (
                f"impact, {country}, {women:,}",
                lambda seed, country=country, policy=policy, women=women: impacts(
                    country, policy, women, seed
                ),
            )
    yield "regions, 10,000", lambda seed: regions(10_000, seed)


def main() -> None:
    for name, estimates in cases():
        by_seed = [estimates(seed) for seed in range(SEEDS)]
        ratios = []
        for measure in by_seed[0]:
            values, errors = np.array([each[measure].to_numpy() for each in by_seed]).transpose(2, 0, 1)
            ratios.append(f"{measure} {np.sqrt(values.var(0, ddof=1).sum() / (errors**2).mean(0).sum()):.2f}")
        print(f"{name}: {', '.join(ratios)}", flush=True)


if __name__ == "__main__":
    main()
