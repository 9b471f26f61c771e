"""The model as a competent Numba user would write it: one woman at a time, in floating point.

It jumps over the months in which she cannot conceive, and keeps births by age, parity, intervals,
outcomes and months of use. It covers static scenarios with the paper's rules.
"""

from typing import Any

import numba
import numpy as np

from fertsim.scenario.scenario import Scenario
from fertsim.schedules.build import build


@numba.njit(cache=True)
def _lives(women: int, seed: int, curves: Any, choices: Any, rates: Any, durations: Any) -> Any:
    married, dissolved, sterile, fecundability, loss, child_deaths = curves
    desired_shares, method_shares, residuals, peaks = choices
    never, have_target, stopping, spacing, sterilization, abortion_stopping, abortion_spacing = rates
    first_interval, interval, breastfeeding = durations
    np.random.seed(seed)
    parity = np.zeros(64, np.int64)
    births, losses, abortions, using, intervals, interval_months = np.zeros((6, 36), np.int64)

    for _ in range(women):
        t = np.searchsorted(married, np.random.random())
        if np.random.random() < never:
            t = 420
        end = min(
            np.searchsorted(dissolved, np.random.random()), np.searchsorted(sterile, np.random.random())
        )
        desired = (
            np.searchsorted(desired_shares, np.random.random()) if np.random.random() < have_target else 99
        )
        residual = residuals[np.searchsorted(method_shares, np.random.random())]
        personal = peaks[int(np.random.random() * len(peaks))]
        spacing_until, counted, children, last_birth = t + first_interval, 0, 0, -1

        while t < end:  # one spell
            stops = counted >= desired
            if stops and sterilization > 0 and np.random.random() < sterilization:
                break
            rate = stopping if stops else spacing
            uses_until = (420 if stops else spacing_until) if rate > 0 and np.random.random() < rate else 0
            while t < end:
                chance = fecundability[t] * personal
                if t < uses_until:
                    chance *= residual
                    using[t // 12] += 1
                if np.random.random() < chance:
                    break
                t += 1
            if t >= end:
                break

            ratio = abortion_stopping if stops else abortion_spacing if t < spacing_until else 0.0
            u = np.random.random()
            if u < loss[t]:
                losses[(t + 4) // 12] += 1
                t += 6
            elif u >= loss[t] + (1 - loss[t]) / (1 + ratio):
                abortions[(t + 4) // 12] += 1
                t += 6
            elif t + 10 >= 420:
                break
            else:
                birth = t + 10
                u = np.random.random()
                life = 420 if u >= child_deaths[-1] else np.searchsorted(child_deaths, u)
                births[birth // 12] += 1
                children += 1
                counted += birth + life >= 420
                if last_birth >= 0:
                    intervals[birth // 12] += 1
                    interval_months[birth // 12] += birth - last_birth
                last_birth = birth
                t = birth + int(2 + 0.5 * min(breastfeeding, life) + np.random.random())
                spacing_until = t + interval
        parity[children] += 1
    return parity, births, losses, abortions, using, intervals, interval_months


def mean_and_error(parity: np.ndarray) -> tuple[float, float]:
    children, women = np.arange(len(parity)), parity.sum()
    mean = parity @ children / women
    return mean, np.sqrt((parity @ children**2 / women - mean**2) / (women - 1))


def total_fertility(scenario: Scenario, women: int, seed: int = 1) -> tuple[float, float]:
    (cohort,) = build(scenario)
    period = cohort.periods[0]
    curves = (
        cohort.married,
        cohort.dissolved,
        cohort.sterile,
        cohort.fecundability,
        cohort.foetal_loss,
        period.child_deaths,
    )
    choices = (
        np.cumsum(cohort.desired)[:-1],
        np.cumsum(period.method_shares)[:-1],
        np.array(period.residuals),
        cohort.personal_peaks / cohort.fecundability.max(),
    )
    practice = (
        period.stopping,
        period.spacing,
        period.sterilization,
        period.abortion_stopping,
        period.abortion_spacing,
    )
    durations = (round(cohort.first_interval), round(cohort.interval), cohort.breastfeeding)
    return mean_and_error(
        _lives(women, seed, curves, choices, (cohort.never, cohort.have_target, *practice), durations)[0]
    )
