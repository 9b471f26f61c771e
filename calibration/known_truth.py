"""Does a fit to a survey give the true effect of a policy? The figures are in docs/validation.md.

Each population is drawn at random. 10,000 of its women are exported, analysed and fitted, and an experiment
raises prevalence by ten points. `python calibration/known_truth.py FIRST COUNT` takes those seeds. The
starter was developed on seeds under 100, so the reported study begins there. A population takes 20 seconds.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import fertsim

RISE = 0.1
METHODS = ("implant", "iud", "injectable", "pill", "condom", "withdrawal", "rhythm", "sterilization")


def _drawn(random: np.random.Generator) -> fertsim.Scenario:
    """From early marriage and large families to late marriage and small ones, with much scatter."""
    stage, between = random.random(), random.uniform

    def along(early: float, late: float, scatter: float) -> float:
        return early + (late - early) * stage + between(-scatter, scatter)

    marriage, prevalence = along(18.5, 27, 2), max(along(0.08, 0.6, 0.12), 0.03)
    shares = random.dirichlet(np.full(len(METHODS), 1.5))
    tilt = between(-0.03, 0.03)
    return fertsim.load(
        {
            "rules": "modern",
            "ages": {"weights": {age: np.exp(-along(0.035, 0, 0.003) * age) for age in (15, 45)}},
            "marriage": {
                "mean_age": marriage,
                "never": between(0.01, 0.1),
                "dissolved": {20: 0.03, 50: between(0.08, 0.25)},
            },
            "exposure": {"first_sex_age": between(16, min(marriage, 21)), "unmarried": between(0, 0.6)},
            "health": {"life_expectancy": along(52, 76, 6), "insusceptible_months": along(15, 6, 3.5)},
            "motivation": {
                "desired_children": along(6.5, 2.2, 0.7),
                "desired_variation": between(0.3, 0.5),
                "first_birth_age": marriage + between(-2, 2),
                "interval_months": along(28, 44, 10),
                "interval_variation": between(0.4, 0.8),
            },
            "contraception": {
                "prevalence": prevalence,
                "prevalence_unmarried": prevalence * between(0.05, 0.4),
                "methods": dict(zip(METHODS, shares.tolist(), strict=True)),
                "discontinuation": {name: between(0.22, 0.5) for name in ("injectable", "pill", "condom")},
                "postpartum": between(0.3, 0.9),
                "starts_by_age": {
                    age: min(0.6 * np.exp(tilt * (age - 30)) + between(-0.15, 0.15), 1)
                    for age in (17, 27, 37, 47)
                },
            },
            "abortion": {"unintended": between(0.1, 0.65)},
            "biology": {"fecundability_level": between(0.5, 1.1), "heterogeneity": between(0.35, 0.75)},
        }
    )


def raised(scenario: fertsim.Scenario) -> dict[str, float]:
    return {"contraception.prevalence": scenario.get("contraception.prevalence") + RISE}


def population(seed: int) -> tuple[fertsim.Scenario, float, float]:
    """One that has the demand for the policy, with its TFR and the policy's true effect on that."""
    random = np.random.default_rng(seed)
    while True:
        truth = _drawn(random)
        policy = fertsim.simulate(truth.updated(raised(truth)), women=500_000, seed=seed)
        if not policy.shortfalls.filter(target="contraception.prevalence").height:
            tfr = fertsim.simulate(truth, women=500_000, seed=seed).summary["tfr"][0]
            return truth, tfr, policy.summary["tfr"][0] - tfr


def estimated_effect(truth: fertsim.Scenario, seed: int, folder: Path) -> tuple[float, float, float]:
    """With its 95% band, as a user would get it."""
    fertsim.analyse_survey(fertsim.export_survey(truth, women=10_000, seed=seed), rules="modern", out=folder)
    fit = fertsim.calibrate(folder / "fit.toml", out=folder / "fit")
    spec = {"scenario": folder / "fit" / "fitted.toml", "variants": {"policy": raised(fit.scenario)}}
    return fertsim.experiment(spec).effects.select("^tfr_difference.*$").row(0)


def study(seeds: range) -> None:
    errors, covered, widths = [], 0, []
    print("seed   TFR  prevalence  abortion   truth  estimate   95% band       seconds")
    for seed in seeds:
        truth, tfr, effect = population(seed)
        start = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            estimate, low, high = estimated_effect(truth, seed, Path(folder))
        errors.append(estimate / effect - 1)
        widths.append((high - low) / 2 / abs(effect))
        covered += low <= effect <= high
        inputs = (truth.get(key) for key in ("contraception.prevalence", "abortion.unintended"))
        print(
            "{:4} {:5.2f} {:11.2f} {:9.2f}".format(seed, tfr, *inputs),
            f"{effect:7.3f} {estimate:9.3f}   {low:.3f} to {high:.3f} {time.perf_counter() - start:5.1f}",
            flush=True,
        )
    print(
        f"Error of the effect: median {np.median(np.abs(errors)):.1%}, largest {np.abs(errors).max():.1%}, "
        f"mean with its sign {np.mean(errors):+.1%}. The band covers the truth in {covered} of {len(seeds)}, "
        f"and its median half-width is {np.median(widths):.0%} of the effect."
    )


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:] or (100, 20))
    study(range(first, first + count))
