"""Intervals for the estimates, from the curvature of the fit.

With J the slopes of the residuals, the covariance is the inverse of J'J. It is widened for simulation noise
or a poor fit, whichever is larger, and for the uncertainty of the inputs that were held fixed.
"""

from dataclasses import dataclass, replace

import numpy as np

from fertsim.commands.calibrate.objective import Objective
from fertsim.commands.calibrate.space import Space
from fertsim.commands.calibrate.spec import Parameter
from fertsim.model.scenario.scales import off_scale, on_scale, stretch


@dataclass(frozen=True)
class Uncertainty:
    """The values and joint covariance of the fitted numbers, followed by the held ones."""

    numbers: list[Parameter]
    values: np.ndarray
    bounds: np.ndarray  # the lower, then the upper
    covariance: np.ndarray  # on their scales

    @property
    def scales(self) -> list[str]:
        return [each.free.scale for each in self.numbers]

    @property
    def fitted(self) -> slice:
        return slice(sum(not each.held for each in self.numbers))

    def of_estimates(self) -> np.ndarray:
        """Return the covariance of the fitted numbers, in their own units."""
        rates = stretch(self.values, self.scales)
        return (self.covariance * np.outer(rates, rates))[self.fitted, self.fitted]

    def intervals(self) -> np.ndarray:
        """Return the low and the high ends of the estimates' 95% intervals, within their bounds."""
        reach = np.outer([-1.96, 1.96], np.sqrt(np.diag(self.covariance)))
        ends = off_scale(on_scale(self.values, self.scales) + reach, self.scales)
        return np.clip(ends, *self.bounds)[:, self.fitted]

    def record(self) -> dict[str, object]:
        numbers = [
            {"keys": each.all_keys, "population": each.owner, "value": value, "bounds": bounds}
            | {"scale": each.free.scale, "fitted": not each.held}
            for each, value, bounds in zip(
                self.numbers, self.values.tolist(), self.bounds.T.tolist(), strict=True
            )
        ]
        return {"numbers": numbers, "covariance": self.covariance.tolist()}


def rough_errors(space: Space, slopes: np.ndarray, cost: float) -> np.ndarray:
    """Return the estimates' standard errors on their scales, from the slopes with which a search ended.

    They cost no run. Noise in the slopes makes them too small, and they leave out the held inputs.
    """
    residuals, free = slopes.shape
    variances = np.diag(np.linalg.inv(slopes.T @ slopes + np.eye(free))) * max(
        cost / max(residuals - free, 1), 1
    )
    return np.sqrt(variances) * np.ptp(on_scale([space.low, space.high], space.scales), axis=0)


def uncertainty(
    objective: Objective, space: Space, values: np.ndarray, held: list[Parameter] | None
) -> Uncertainty:
    """Work out the covariance at the fitted values. If `held` is None it is NaN, and nothing is run."""
    if held is None:
        unknown = np.full([len(values)] * 2, np.nan)
        return Uncertainty(objective.parameters, values, np.array([space.low, space.high]), unknown)
    numbers = objective.parameters + held
    free = len(values)
    given, spreads = np.reshape([each.free.prior for each in held], (-1, 2)).T  # type: ignore[arg-type]
    bounds = np.hstack([[space.low, space.high], np.reshape([each.free.bounds for each in held], (-1, 2)).T])
    everything = np.append(values, given)
    scales = [each.free.scale for each in numbers]
    low, high, at = on_scale([*bounds, everything], scales)
    width = high - low

    def to_values(point: np.ndarray) -> np.ndarray:
        return np.clip(off_scale(low + point * width, scales), *bounds)

    one, other = (replace(objective, parameters=numbers, seed=objective.seed + k) for k in range(2))
    first, second = (each.slopes((at - low) / width, to_values) for each in (one, other))
    # Noise in slopes would pass for information. In the product of two seeds' slopes it cancels.
    information = (first.T @ second + second.T @ first) / 2
    strengths, directions = np.linalg.eigh(information[:free, :free])
    # Adding 1 caps a standard error at the whole range.
    scaled = directions / (np.maximum(strengths, 0) + 1) @ directions.T
    residuals = objective.residuals(values)
    noise = np.mean((residuals - other.residuals(everything)[: len(residuals)]) ** 2) / 2
    spare = len(residuals) - free
    misfit = residuals @ residuals / spare if spare > 0 else 0
    # Had an input been held at another value, the estimates would have moved to make up for it.
    moves = np.vstack([-scaled @ information[:free, free:], np.eye(len(held))]) * spreads / width[free:]
    joint = moves @ moves.T
    joint[:free, :free] += scaled * max(1 + noise, misfit)
    return Uncertainty(numbers, everything, bounds, joint * np.outer(width, width))
