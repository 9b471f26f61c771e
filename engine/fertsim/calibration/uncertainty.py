"""Intervals for the estimates, from the curvature of the fit, and what to warn of."""

from dataclasses import replace

import numpy as np

from fertsim.calibration.objective import Objective
from fertsim.calibration.space import Space
from fertsim.calibration.spec import Parameter
from fertsim.scenario.varying import number_kind


def covariance(objective: Objective, space: Space, values: np.ndarray) -> np.ndarray:
    width = space.high - space.low
    other = replace(objective, seed=objective.seed + 1)
    first, second = (
        each.slopes((values - space.low) / width, lambda point: space.low + point * width)
        for each in (objective, other)
    )
    # Noise in slopes would pass for information. In the product of two seeds' slopes it cancels.
    strengths, directions = np.linalg.eigh((first.T @ second + second.T @ first) / 2)
    # Adding 1 caps a standard error at the whole range.
    scaled = directions / (np.maximum(strengths, 0) + 1) @ directions.T
    residuals = objective.residuals(values)
    noise = np.mean((residuals - other.residuals(values)) ** 2) / 2
    spare = len(residuals) - len(values)
    misfit = residuals @ residuals / spare if spare > 0 else 0
    return scaled * np.outer(width, width) * max(1 + noise, misfit)


def warnings(
    parameters: list[Parameter], space: Space, values: np.ndarray, covariances: np.ndarray
) -> list[str]:
    labels = [each.label for each in parameters]
    errors = np.sqrt(np.diag(covariances))
    correlations = covariances / np.outer(errors, errors)
    weak = errors > 0.25 * (space.high - space.low)
    found, paired = [], set()
    for a, b in zip(*np.triu_indices(len(values), 1), strict=True):
        if abs(correlations[a, b]) > (0.7 if weak[a] and weak[b] else 0.95):
            paired |= {a, b}
            found.append(
                f"The targets cannot tell {labels[a]} from {labels[b]} (correlation "
                f"{correlations[a, b]:.2f}). "
                "Fix one, give it a narrow prior, or add targets."
            )
    for number, on_bound in enumerate(space.on_bound(values)):
        if weak[number] and number not in paired and not parameters[number].free.prior:
            found.append(
                f"The targets say little about {labels[number]}: its interval covers most of its range."
            )
        if on_bound:
            kind, (low, high) = (
                number_kind(parameters[number].key, "", parameters[number].rules),
                parameters[number].free.bounds,
            )
            limit = low == kind.low if values[number] - low < high - values[number] else high == kind.high
            cure = (
                "The input can go no further."
                if limit
                else "Widen the bound if values past it are plausible."
            )
            found.append(
                f"{labels[number]} sits on a bound (estimate {values[number]:.3g}), so its interval is only "
                f"a guide. {cure}"
            )
    return found
