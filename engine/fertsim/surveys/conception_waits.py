"""How long women take to conceive after they stop a method in order to.

It is a life table of the stops for that reason in the calendar. A wait is counted from the last month of use
to the first month of a pregnancy. The latest three months are left out, because a woman may not know yet
that she is pregnant.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fertsim.surveys.rates import Group, jackknife

MONTHS = (3, 6, 12)
_LATEST, _EARLIEST = 3, 62  # months before the interview
_PREGNANT = list(b"PBT")


def wait_rows(group: Group) -> Iterator[dict[str, Any]]:
    """Yield one row with the shares who are pregnant within each of MONTHS, or none if nobody stopped so."""
    calendar = group.sample.calendar
    if calendar is None or not calendar.has_reasons.any():
        return
    episodes = calendar.episodes
    counted = group.members[episodes.woman] & (group.weight[episodes.woman] > 0)
    recent = (episodes.last > _LATEST) & (episodes.last <= _EARLIEST)
    stops = episodes.where(counted & recent & (episodes.reason == ord("2")))
    if not len(stops.woman):
        return
    later = stops.last[:, None] - np.arange(1, MONTHS[-1] + 1)
    pregnant = np.isin(calendar.states[stops.woman[:, None], np.maximum(later, 0)], _PREGNANT)
    waiting = (later >= _LATEST) & (np.cumsum(pregnant, axis=1) - pregnant == 0)
    conceptions, exposure = (
        np.column_stack([group.by_cluster(stops.woman, month) for month in each.T])
        for each in (waiting & pregnant, waiting)
    )

    def within(chances: np.ndarray) -> np.ndarray:
        return 1 - np.cumprod(1 - np.nan_to_num(chances), axis=-1)

    shares, errors = jackknife(within, conceptions, exposure, group.sample.strata)
    shares[~waiting.any(0) & (shares < 1)] = np.nan  # nobody was followed so far
    yield {
        **{f"within_{months}": float(shares[months - 1]) for months in MONTHS},
        f"within_{MONTHS[-1]}_se": float(errors[-1] + 0 * shares[-1]),
        "unweighted_stops": len(stops.woman),
    }
