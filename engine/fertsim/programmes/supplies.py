"""Commodities, couple-years of protection and cost, from the users of each method."""

import numpy as np

from fertsim.programmes.assumptions import Assumptions
from fertsim.results.rates import ratio


def supplies(
    methods: tuple[str, ...],
    assumed: Assumptions,
    users: np.ndarray,
    adopters: np.ndarray,
    discontinuers: np.ndarray,
) -> dict[str, np.ndarray]:
    """By year and method. A method is resupplied by the user-year, or else fitted for each adopter."""

    def figure(name: str) -> np.ndarray:
        return np.array([assumed.of_method(method, name) for method in methods])

    # An episode outlasts its implant if she has not stopped by then, and stops are taken as even in time.
    lasts, stopping = figure("lasts_years"), np.maximum(np.nan_to_num(ratio(discontinuers, users)), 1e-6)
    renewals = users * np.nan_to_num(ratio(stopping, np.expm1(np.minimum(stopping * lasts, 100))))
    has_units = np.array([bool(assumed.units[method]) for method in methods])
    units = (
        np.where(figure("units_a_year") > 0, users * figure("units_a_year"), adopters + renewals) * has_units
    )
    commodities = units * figure("price") + (discontinuers + renewals) * figure("removal")
    services = (adopters + renewals) * figure("per_adopter") + users * figure("per_user_year")
    return {
        "units": units,
        "cyp": units * figure("cyp"),
        "commodity_cost": commodities,
        "service_cost": services,
        "cost": commodities + services,
    }
