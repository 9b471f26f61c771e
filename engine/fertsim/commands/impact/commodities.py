"""Commodities, couple-years of protection and cost, from the users of each method.

A resupplied method needs so many units for each user-year. A fitted one needs a unit for each adopter, and
another each time that a device wears out while its user still has it.
"""

from functools import cache

import numpy as np

from fertsim.commands.impact.assumptions import Assumptions
from fertsim.model.kernel.modern.layout import AGES, PASS
from fertsim.model.rates.base import ratio


@cache
def _due_after(lasts: float) -> np.ndarray:
    """Return the renewals that fall due 0, 1, 2, ... calendar years after an insertion, if nobody stops.

    By time t a device has been renewed floor(t / lasts) times. Insertions are spread evenly over their year,
    so the count for each later year is the second difference of that step function's integral.
    """
    time = np.maximum(np.arange(-1, AGES + 1), 0)
    renewed = np.floor(time / lasts)
    integral = renewed * time - lasts * renewed * (renewed + 1) / 2
    return np.diff(integral, 2)


def renewals_by_age(tallies: np.ndarray, method: int, lasts: float) -> np.ndarray:
    """Return the devices that wear out while still in use, by cohort and age.

    Each year's adopters are followed forward. Their stops in the first 12 months are counted exactly, and
    after that they stop at the same rate as the cohort's other established users.
    """
    starts = tallies["starts"][:, :AGES, method]
    early_stops = np.einsum("car->ca", tallies["early_stops"][:, :AGES, method])
    user_years = np.einsum("cas->ca", tallies["use_months"][:, :AGES, :, method]) / (2 * PASS)

    def in_two_years(by_start: np.ndarray, first: float) -> np.ndarray:
        """Keep the share `first` of each count in its own year, and move the rest to the next."""
        moved = first * by_start.astype(float)
        moved[:, 1:] += (1 - first) * by_start[:, :-1]
        return moved

    late_stops = tallies["stops"][:, :AGES, method] - in_two_years(early_stops, 0.5)
    late_years = user_years - in_two_years(starts - early_stops / 2, 0.5)
    hazard = np.clip(late_stops / np.maximum(late_years, 1), 0, 12)
    # A year's own hazard rests on stops of the next year, which a later policy must not reach back through.
    last_year = in_two_years(hazard, 0)
    at_mid_year = last_year.cumsum(1) + last_year / 2
    established = starts - early_stops
    renewals = np.zeros(starts.shape)
    for lag, due in enumerate(_due_after(lasts)):
        if lag == 0:
            renewals += due * starts * (1 - in_two_years(early_stops / np.maximum(starts, 1), 0) / 2)
        elif due > 1e-9:
            since_first_year = at_mid_year[:, lag:] - at_mid_year[:, 1 : AGES - lag + 1]
            renewals[:, lag:] += due * established[:, :-lag] * np.exp(-since_first_year)
    return renewals


def steady_renewals(users: np.ndarray, discontinuers: np.ndarray, lasts: float) -> np.ndarray:
    """Return the renewals if use had long been steady. Only replays of the first release's results use it."""
    stopping = np.maximum(np.nan_to_num(ratio(discontinuers, users)), 1e-6)
    return users * stopping / np.expm1(np.minimum(stopping * lasts, 100))


def supplies(
    methods: tuple[str, ...],
    assumed: Assumptions,
    users: np.ndarray,
    adopters: np.ndarray,
    discontinuers: np.ndarray,
    renewals: np.ndarray,
) -> dict[str, np.ndarray]:
    """Return the units, couple-years of protection and costs, by year and method."""

    def figure(name: str) -> np.ndarray:
        return np.array([assumed.of_method(method, name) for method in methods])

    resupplied = np.array([assumed.is_resupplied(method) for method in methods])
    has_units = np.array([bool(assumed.units[method]) for method in methods])
    units = np.where(resupplied, users * figure("units_a_year"), adopters + renewals) * has_units
    wastage = np.array(
        [assumed.get(f"costs.methods.{name}.wastage", assumed["costs.wastage"]) for name in methods]
    )
    needed = units / (1 - wastage)
    # The buffer is there at the start, so only its growth is bought.
    growth = np.diff(needed, axis=0, prepend=needed[:1]) * assumed["costs.buffer_months"] / 12
    ordered = np.maximum(needed + growth, 0)
    commodities = ordered * figure("price") + (discontinuers + renewals) * figure("removal")
    services = (adopters + renewals) * figure("per_adopter") + users * figure("per_user_year")
    overheads = (commodities + services) * assumed["costs.overheads"]
    return {
        "units": units,
        "cyp": units * figure("cyp"),
        "commodity_cost": commodities,
        "service_cost": services,
        "cost": commodities + services + overheads,
        "units_to_order": ordered,
        "overhead_cost": overheads,
    }
