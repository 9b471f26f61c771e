"""What stratifying gains, and whether its errors are honest. See docs/sampling.md. It takes a minute.

A gain is the mean square of the errors with independent draws over that with stratified ones. The errors are
then checked against the spread over seeds.

Over 40 to 200 seeds of hutterite, pakistan and japan, 92% to 97% of the figures fell within 1.96 errors. The
noise that remains is the luck of each month. The wait for a first conception explains only 3% of it for
hutterite and pakistan, so that wait is not stratified.
"""

import numpy as np
import polars as pl

import fertsim
from fertsim.commands.experiment.modern_pairs import simulate_piece
from fertsim.commands.experiment.pairs import MEASURES, Piece
from fertsim.model.scenario.scenario import Scenario
from fertsim.options import Sampling

STATIC = {"time": None, "health.life_expectancy": 65, "contraception.methods": None}
STATIC |= {"contraception.prevalence": 0.4, "contraception.prevalence_unmarried": None}
# A base, a policy, the women in a cohort and the number of seeds.
CASES = {
    "hutterite": ({}, {"health.breastfeeding_months": 12}, 100_000, 200),
    "pakistan": ({}, {"practice.stopping": 0.4}, 100_000, 200),
    "japan": ({}, {"biology.fecundability_level": 0.9}, 20_000, 40),
    "modern": (STATIC, {"contraception.prevalence": 0.5}, 100_000, 8),
    "kenya": ({"time": {"start": 2020, "end": 2030}}, {"biology.fecundability_level": 0.5}, 10_000, 2),
}


def estimates(
    base: Scenario, policy: Scenario, women: int, seed: int, sampling: Sampling
) -> list[np.ndarray]:
    """The TFR, the rates by age and the paired difference, each with its errors."""
    paired = simulate_piece(Piece(0, base, policy, seed, 0, women, sampling=sampling))
    named = dict(zip(MEASURES, paired.measures().T, strict=True))
    by_age = fertsim.simulate(base, women=women, seed=seed, sampling=sampling).asfr
    return [
        np.array([named["tfr"], named["tfr_se"]]),
        np.array([np.ravel(by_age[name]) for name in ("rate_per_1000", "se")]),
        np.array([named["tfr_difference"], named["tfr_difference_se"]]),
    ]


def first_conceptions(name: str) -> float:
    """The share of a stratified TFR's variance that the wait for a first conception explains, linearly.

    Stratifying that wait too could remove about so much.
    """
    run = fertsim.simulate(name, women=1_000_000, sampling="stratified", histories=True)
    first = run.pregnancies.group_by("woman").agg(pl.col("conception_month").min())
    women = run.women.join(first, "woman").with_columns(
        wait=pl.col("conception_month") - pl.col("marriage_month"),
        end=pl.min_horizontal("sterility_month", "dissolution_month", 420) // 12,
    )
    wait, births = (
        women.select(pl.col(each) - pl.col(each).mean().over("marriage_month", "end"))[each].to_numpy()
        for each in ("wait", "births")
    )
    errors = [
        fertsim.simulate(name, seed=seed, sampling="stratified").summary["tfr_se"][0] for seed in range(40)
    ]
    return (wait @ births) ** 2 / (wait @ wait) / len(run.women) / (100_000 * np.mean(np.square(errors)))


def main() -> None:
    for name, (changes, change, women, seeds) in CASES.items():
        base = fertsim.load(name).updated(changes)
        plain, even = (
            [estimates(base, base.updated(change), women, seed, sampling) for seed in range(number)]
            for sampling, number in (("independent", 2), ("stratified", seeds))
        )
        for place, measure in enumerate(("TFR", "ASFR", "paired")):
            (_, wide), (values, errors) = (
                np.stack([run[place] for run in each], 1) for each in (plain, even)
            )
            line = f"{name}, {measure}: gain {np.mean(wide**2) / np.mean(errors**2):.2f}"
            spread = np.sqrt(values.var(0, ddof=1).mean() / np.mean(errors**2))
            covered = np.mean(abs(values - values.mean(0)) <= 1.96 * errors)
            line += f", spread over error {spread:.2f}, {covered:.1%} within 1.96 errors"
            print(line, flush=True)
    for name in "hutterite", "pakistan":
        print(f"{name}: first conceptions explain {first_conceptions(name):.0%} of what is left")


if __name__ == "__main__":
    main()
