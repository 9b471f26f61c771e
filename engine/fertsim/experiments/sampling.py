"""Sampled design points, and draws from a calibration."""

import math
import warnings
from typing import TYPE_CHECKING, cast

import numpy as np

from fertsim.errors import InputError, suggestion
from fertsim.experiments.spec import ExperimentSettings, Sample
from fertsim.files.specs import Spec
from fertsim.reading import read
from fertsim.scenario.rule_sets import INOUE, RuleSet
from fertsim.scenario.scenario import Scenario
from fertsim.scenario.varying import check_bounds, number_kind, with_numbers

if TYPE_CHECKING:
    from fertsim.calibration.result import Calibration

Fitted = tuple["Calibration", str]  # a calibration, and which of its populations


def sample_size(sample: Sample | None) -> int:
    return 1 if sample is None else sample.size * (len(sample.inputs) + 2 if sample.sensitivity else 1)


def saltelli(size: int, inputs: int, seed: int | np.random.Generator) -> np.ndarray:
    """Points of the unit cube for Sobol indices: A, B, then A with each column of B."""
    from scipy.stats import qmc

    a, b = np.hsplit(qmc.Sobol(2 * inputs, rng=seed).random(size), 2)
    return np.vstack([a, b, *(np.where(np.arange(inputs) == k, b, a) for k in range(inputs))])


def sampled(spec: Spec[ExperimentSettings], rules: RuleSet = INOUE) -> dict[str, np.ndarray]:
    """Each input's values."""
    sample, seed = spec.settings.sample, spec.settings.seed
    if sample is None:
        return {}
    from scipy.stats import qmc

    size, inputs = sample.size, len(sample.inputs)
    if sample.sensitivity:
        if size & (size - 1) or size < 8:
            raise spec.error(
                f"sample.size is {size}. Sobol indices need a power of two, like "
                f"{max(1 << size.bit_length(), 8)}."
            )
        points = saltelli(size, inputs, seed)
    else:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            points = (qmc.Sobol if sample.method == "sobol" else qmc.LatinHypercube)(inputs, rng=seed).random(
                size
            )
    values = {}
    for shares, (key, law) in zip(points.T, sample.inputs.items(), strict=True):
        kind = number_kind(key, spec.source, rules)
        check_bounds(
            key,
            (kind.low if law.low is None else law.low, kind.high if law.high is None else law.high),
            spec.source,
            rules,
        )
        values[key] = law.quantiles(shares, kind.low, kind.high)
        if np.isnan(values[key]).any():
            raise spec.error(
                f"sample.inputs.{key}: no {law.distribution} distribution has those numbers in the input's "
                f"range. Check them."
            )
    return values


def fitted(spec: Spec[ExperimentSettings]) -> Fitted | None:
    """What [uncertainty] names."""
    if spec.settings.uncertainty is None:
        return None
    source, name = spec.settings.uncertainty.calibration, spec.settings.uncertainty.population
    fit = cast("Calibration", source if hasattr(source, "record") else read(spec.folder / str(source)))
    if fit.record["kind"] != "calibration":
        raise spec.error(
            f"uncertainty.calibration: {source} is not a calibration. Give the --out of `fertsim calibrate`."
        )
    if name is not None and name not in fit.scenarios:
        raise spec.error(f"uncertainty.population: {name!r} is not known. {suggestion(name, fit.scenarios)}")
    return fit, name or next(iter(fit.scenarios))


def still_fitted(calibration: Fitted | None, scenario: Scenario) -> set[str]:
    """The keys that a scenario leaves at their estimates. A draw must not undo a policy on the others."""
    if calibration is None:
        return set()
    fit, name = calibration
    return {
        key
        for each, estimate in zip(fit.record["parameters"], fit.estimates["estimate"], strict=True)
        for key in each["keys"]
        if each["population"] in (None, name)
        and isinstance(value := scenario.get(key), float)
        and math.isclose(value, estimate)
    }


def calibration_draws(
    spec: Spec[ExperimentSettings], calibration: Fitted | None, base: Scenario
) -> list[dict[str, float]]:
    """Normal draws about the estimates, kept if they are within the bounds and make a valid scenario."""
    if calibration is None:
        return [{}]
    assert spec.settings.uncertainty
    fit, name = calibration
    if not (uncertain := still_fitted(calibration, base)):
        raise spec.error(
            "uncertainty: the scenario has none of the calibration's estimates. "
            "Use its fitted.toml, or one that extends it."
        )
    parameters, wanted = fit.record["parameters"], spec.settings.uncertainty.draws
    low, high = np.array([each["bounds"] for each in parameters]).T
    random, factor = np.random.default_rng(spec.settings.seed), np.linalg.cholesky(fit.record["covariance"])
    draws: list[dict[str, float]] = []
    problem, failures = "Widen its bounds.", 0
    for _ in range(200):
        # Rounded, so that the last digits of one machine's linear algebra cannot change the design.
        points = (
            fit.estimates["estimate"].to_numpy() + random.standard_normal((20_000, len(low))) @ factor.T
        ).round(9)
        for point in points[((points >= low) & (points <= high)).all(1)].tolist():
            draw = {
                key: value
                for each, value in zip(parameters, point, strict=True)
                if each["population"] in (None, name)
                for key in each["keys"]
                if key in uncertain
            }
            try:
                with_numbers(base, draw)
                draws.append(draw)
            except InputError as error:
                problem, failures = str(error), failures + 1
            if len(draws) == wanted:
                return draws
            if failures > 100 * (len(draws) + 1):
                break
    raise spec.error(f"uncertainty: too few draws from the calibration are valid. {problem}")
