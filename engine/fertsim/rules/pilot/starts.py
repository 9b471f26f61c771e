"""The chances of starting in one pass, and what is said when they cannot meet a target."""

from dataclasses import dataclass

import numpy as np

from fertsim.kernel.modern.encode import set_starts
from fertsim.kernel.modern.layout import ADULT, MARRIED, UNMARRIED
from fertsim.results.modern.solution import Shortfall
from fertsim.schedules.modern import Schedules

MOST_HAZARD = 1.5  # a month, so that nearly all who have a motive start at once
MOST_PERMANENT = 0.8  # of draws, since a woman who draws sterilization while spacing starts nothing
LEAST_DEMAND = 0.02  # of desired children
PREVALENCE_TOLERANCE, SHARE_TOLERANCE = 0.005, 0.015


@dataclass
class Starts:
    hazards: np.ndarray  # by union status
    splits: np.ndarray  # the share of draws that give each method, by union status

    def completed(self, schedules: Schedules, row: int) -> "Starts":
        """Within their limits, and with the unmarried following wives unless they have a target."""
        hazards, splits = np.clip(self.hazards, 0, MOST_HAZARD), self.splits.copy()
        mix, permanent = schedules.by_method["mix"][row], schedules.permanent
        for split in splits:
            if not split.sum() > 0:
                split[:] = mix
            split /= split.sum()
            if split[permanent].sum() > MOST_PERMANENT and mix[~permanent].any():
                others = split[~permanent] + 1e-9 * mix[~permanent]
                split[permanent] *= MOST_PERMANENT / split[permanent].sum()
                split[~permanent] = (1 - MOST_PERMANENT) * others / others.sum()
        if np.isnan(targets(schedules, row)[UNMARRIED]):
            hazards[UNMARRIED] = hazards[MARRIED] * schedules.numbers["exposure.unmarried"][row]
            splits[UNMARRIED] = splits[MARRIED]
        return Starts(hazards, splits)

    def write(self, year: np.void, half: int, schedules: Schedules, row: int) -> None:
        hazards = np.outer(self.hazards, schedules.curves["contraception.starts_by_age"][row])
        set_starts(year, half, hazards, self.splits, schedules.numbers["contraception.postpartum"][row])


def targets(schedules: Schedules, row: int) -> np.ndarray:
    """Prevalence by union status. NaN for the unmarried if it is not given."""
    return np.array(
        [schedules.numbers[f"contraception.{key}"][row] for key in ("prevalence", "prevalence_unmarried")]
    )


def adult_weights(schedules: Schedules) -> np.ndarray:
    return schedules.weights * (np.arange(len(schedules.weights)) >= ADULT)


def missed(schedules: Schedules, row: int, users: np.ndarray, starts: Starts) -> list[Shortfall]:
    """`users` is the share of women on each method, by union status."""
    found, asked, reached = [], targets(schedules, row), users.sum(1)
    for status, key in enumerate(("prevalence", "prevalence_unmarried")):
        if abs(reached[status] - asked[status]) > PREVALENCE_TOLERANCE:
            cause = "demand" if reached[status] < asked[status] else "fall"
            found.append(Shortfall(row, key, asked[status], reached[status], cause))
    if asked[MARRIED] > 0 and reached[MARRIED] > 0:
        shares, mix = users[MARRIED] / reached[MARRIED], schedules.by_method["mix"][row]
        worst = np.abs(shares - mix).argmax()
        # The others only make room, or fill the gap.
        short = schedules.permanent & (mix - shares > SHARE_TOLERANCE)
        lingering = (shares - mix > SHARE_TOLERANCE) & (starts.splits[MARRIED] < 0.1 * mix + 1e-9)
        blamed = short | lingering
        blamed[worst] |= not blamed.any() and abs(shares - mix)[worst] > SHARE_TOLERANCE
        for k in np.flatnonzero(blamed):
            cause = "fall" if shares[k] > mix[k] else "stoppers" if short[k] else "demand"
            found.append(Shortfall(row, f"methods.{schedules.methods[k]}", mix[k], shares[k], cause))
    return found
