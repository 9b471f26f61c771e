"""Does a fit to a survey give the true effect of a policy? The figures are in docs/validation.md.

Each population is drawn at random. 10,000 of its women are exported, analysed and fitted, and an experiment
raises prevalence by ten points. Each of the KINDS but the first differs from what the fit expects in one way.

`python calibration/known_truth.py FIRST COUNT [KIND ...]` takes those seeds. The starter was developed on
seeds under 100, so the reported study begins there.
"""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import fertsim
from fertsim.surveys import contraceptive_calendar as calendar

RISE = 0.1
METHODS = ("implant", "iud", "injectable", "pill", "condom", "withdrawal", "rhythm", "sterilization")
TRADITIONAL = ("withdrawal", "rhythm")
KINDS = ("expected", "falling", "hidden-abortion", "hidden-traditional", "spells", "selection")
PREVALENCE, MIX = "contraception.prevalence", "contraception.methods"
SURVEY_YEAR = 2020
LATER = {
    "start": 2026,
    "end": 2031,
    "step": 5,
}  # when the effect is measured, where fertility has been falling


@dataclass(frozen=True)
class Population:
    truth: fertsim.Scenario
    hidden_abortions: float = 0  # the share that go unreported
    hidden_traditional: float = 0  # the share of women who do not report such a method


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
            "exposure": {
                "first_sex_age": between(16, min(marriage, 21)),
                "unmarried": between(0.1, 0.9),
                "inactive": {20: (inactive := between(0.05, 0.35)), 50: inactive + between(0, 0.25)},
                "inactive_unmarried": between(0.3, 0.8),
            },
            "health": {"life_expectancy": along(52, 76, 6), "insusceptible_months": along(15, 6, 3.5)},
            "motivation": {
                "desired_children": along(6.5, 2.2, 0.7),
                "desired_variation": between(0.3, 0.6),
                "want_none": between(0, 0.06 * stage),
                "first_birth_age": marriage + between(-2, 2),
                "interval_months": along(28, 44, 10),
                "interval_variation": between(0.4, 0.8),
            },
            "contraception": {
                "prevalence": prevalence,
                "prevalence_unmarried": prevalence * between(0.05, 0.3),
                "methods": dict(zip(METHODS, shares.tolist(), strict=True)),
                "discontinuation": {name: between(0.22, 0.5) for name in ("injectable", "pill", "condom")},
                "postpartum": between(0.3, 0.9),
                "starts_by_age": {
                    age: min(0.6 * np.exp(tilt * (age - 30)) + between(-0.15, 0.15), 1)
                    for age in (17, 27, 37, 47)
                },
            },
            "abortion": {"unintended": between(0.1, 0.65)},
            "biology": {"fecundability_level": between(0.8, 1.6), "heterogeneity": between(0.35, 0.75)},
        }
    )


def _falling(today: fertsim.Scenario, random: np.random.Generator) -> fertsim.Scenario:
    """The same population at the end of 20 to 40 years of later marriage, smaller families and more use."""
    between, first = random.uniform, SURVEY_YEAR - int(random.integers(20, 41))
    use = between(0.05, 0.4)
    earlier = {
        PREVALENCE: lambda now: now * use,
        f"{PREVALENCE}_unmarried": lambda now: now * use,
        "motivation.desired_children": lambda now: now * between(1.2, 1.6),
        "motivation.first_birth_age": lambda now: now - between(0, 2),
        "marriage.mean_age": lambda now: now - between(0.5, 3),
        "health.life_expectancy": lambda now: now - between(5, 15),
        "health.insusceptible_months": lambda now: now + between(0, 3),
    }
    paths = {
        key: {"by_year": {first: then(today.get(key)), SURVEY_YEAR: today.get(key)}}
        for key, then in earlier.items()
    }
    return today.updated(paths | {"time": LATER})


def _of_kind(kind: str, usual: fertsim.Scenario, seed: int, random: np.random.Generator) -> Population:
    between = random.uniform
    if kind == "falling":
        return Population(_falling(usual, random))
    if kind == "spells":
        return Population(usual.updated({"exposure.spell_months": between(*((120, 240), (9, 18))[seed % 2])}))
    if kind == "selection":
        return Population(
            usual.updated({"exposure.inactive_starts": between(*((0.85, 1), (0.05, 0.2))[seed % 2])})
        )
    hidden = between(0.5, 1)
    return Population(usual, hidden * (kind == "hidden-abortion"), hidden * (kind == "hidden-traditional"))


def raised(scenario: fertsim.Scenario, hidden_traditional: float = 0) -> dict[str, Any]:
    """The policy. Its further users have the mix that the survey shows."""
    prevalence = scenario.get(PREVALENCE, SURVEY_YEAR)
    if scenario.periods:  # it starts after the survey
        path = {year: scenario.get(PREVALENCE, year) for year in range(SURVEY_YEAR - 40, SURVEY_YEAR + 1)}
        return {PREVALENCE: {"by_year": path | {SURVEY_YEAR + 1: prevalence + RISE}}}
    mix = scenario.get(MIX)
    seen = {name: share * (1 - hidden_traditional * (name in TRADITIONAL)) for name, share in mix.items()}
    use = {name: prevalence * mix[name] + RISE * seen[name] / sum(seen.values()) for name in mix}
    return {
        PREVALENCE: prevalence + RISE,
        MIX: {name: each / sum(use.values()) for name, each in use.items()},
    }


def population(seed: int, kind: str = "expected") -> tuple[Population, float, float]:
    """One that has the demand for the policy, with its TFR and the policy's true effect on that."""
    random = np.random.default_rng(seed)
    while True:
        found = _of_kind(kind, _drawn(random), seed, np.random.default_rng([seed, 1]))
        truth = found.truth
        options = {"women": 16_384 if truth.periods else 200_000, "seed": seed}
        policy = fertsim.simulate(truth.updated(raised(truth, found.hidden_traditional)), **options)
        if not policy.shortfalls.filter(target=PREVALENCE).height:
            tfr = fertsim.simulate(truth, **options).summary["tfr"][0]
            return found, tfr, policy.summary["tfr"][0] - tfr


def interviews(found: Population, seed: int) -> pl.DataFrame:
    """The population's survey, without what its women do not report."""
    women = fertsim.export_survey(found.truth, women=10_000, year=SURVEY_YEAR, seed=seed)
    draws = pl.Series(np.random.default_rng([seed, 2]).random(len(women)))
    months = pl.col("vcal_1")
    if found.hidden_abortions:  # the calendar shows an abortion as it does a miscarriage
        ends = fertsim.simulate(found.truth, women=20_000, seed=seed).outcomes.sum()
        silent = (
            draws
            < found.hidden_abortions * (ends["abortions"] / (ends["abortions"] + ends["miscarriages"])).item()
        )
        hidden = months.str.replace_all(r"TPPP([^P]|$)", "0000${1}")
        return women.with_columns(pl.when(silent).then(hidden).otherwise(months))
    silent = draws < found.hidden_traditional
    codes, letters = zip(*(calendar.METHODS[name] for name in TRADITIONAL), strict=True)
    using = pl.col("v312").is_in(codes) & silent
    reasons = [
        "".join(
            " " if hides and state in letters else reason for state, reason in zip(states, own, strict=True)
        )
        for hides, states, own in zip(silent, women["vcal_1"], women["vcal_2"], strict=True)
    ]
    return women.with_columns(
        pl.when(silent).then(months.str.replace_all(f"[{''.join(letters)}]", "0")).otherwise(months),
        vcal_2=pl.Series(reasons),
        v312=pl.when(using).then(0).otherwise("v312"),
        # She then seems to have an unmet need, for the same purpose.
        v626a=pl.when(using).then(pl.col("v626a") - 2).otherwise("v626a"),
    )


def estimated_effect(found: Population, seed: int, folder: Path) -> tuple[float, float, float]:
    """With its 95% band, as a user would get it."""
    fertsim.analyse_survey(interviews(found, seed), rules="modern", out=folder)
    fitted = fertsim.calibrate(folder / "fit.toml").scenario
    if found.truth.periods or fitted.periods:
        fitted = fitted.updated({"time": LATER})
    policy = {PREVALENCE: raised(fitted)[PREVALENCE]}
    spec = {"scenario": fitted, "variants": {"policy": policy}}
    return fertsim.experiment(spec).effects.select("^tfr_difference.*$").row(0)


def study(seeds: range, kind: str) -> None:
    errors, covered, widths = [], 0, []
    print(f"{kind}\nseed   TFR  prevalence  abortion   truth  estimate   95% band")
    for seed in seeds:
        found, tfr, effect = population(seed, kind)
        with tempfile.TemporaryDirectory() as folder:
            estimate, low, high = estimated_effect(found, seed, Path(folder))
        errors.append(estimate / effect - 1)
        widths.append((high - low) / 2 / abs(effect))
        covered += low <= effect <= high
        inputs = (found.truth.get(key, SURVEY_YEAR) for key in (PREVALENCE, "abortion.unintended"))
        print(
            "{:4} {:5.2f} {:11.2f} {:9.2f}".format(seed, tfr, *inputs),
            f"{effect:7.3f} {estimate:9.3f}   {low:.3f} to {high:.3f}",
            flush=True,
        )
    print(
        f"Error of the effect: median {np.median(np.abs(errors)):.1%}, largest {np.abs(errors).max():.1%}, "
        f"mean with its sign {np.mean(errors):+.1%}. The band covers the truth in {covered} of {len(seeds)}, "
        f"and its median half-width is {np.median(widths):.0%} of the effect.\n"
    )


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3] or (100, 20))
    for each in sys.argv[3:] or KINDS:
        study(range(first, first + count), each)
