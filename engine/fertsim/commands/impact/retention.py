"""Policies that keep users longer.

Women start as often as they would without the policy, so prevalence follows the change and is not solved for.
"""

import numpy as np

from fertsim.model.rules.modern import ModernModel
from fertsim.model.schedules.modern import Schedules


def _stopping(schedules: Schedules) -> np.ndarray:
    """Return the monthly chance of stopping for a reason other than failure, by year and method."""
    failure = schedules.by_method["failure"]
    ending = np.clip(np.maximum(schedules.by_method["discontinuation"], failure), 1e-9, 0.999)
    return (1 - (1 - ending) ** (1 / 12)) * (1 - failure / ending)


def stops_like(solved: ModernModel, schedules: Schedules) -> np.ndarray:
    """Return a solved stage's chances of stopping, scaled to the discontinuation of these schedules."""
    stops = solved.chances["stop"].copy()
    stops[:, : len(schedules.methods)] *= (_stopping(schedules) + 1e-9) / (_stopping(solved.schedules) + 1e-9)
    return stops


def with_starts_held(policy: ModernModel, solved: ModernModel) -> ModernModel:
    """Return the policy's model, with the chances of starting of one solved stage.

    The two scenarios differ only in discontinuation, switching and postpartum starts.
    """
    chances = solved.chances.copy()
    chances["stop"] = stops_like(solved, policy.schedules)
    return policy.with_chances(chances)
