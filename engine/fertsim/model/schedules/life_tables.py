"""Survival at any age and life expectancy, from the Coale-Demeny model life tables.

The tables of `coale_demeny` are interpolated by life expectancy. Within the first year, deaths are spread
over the months by Table 19 of Inoue (1977).

A simulated child's survival is the mean of girls' and boys' at the same life expectancy. Of Table 19's
models, the third serves below a life expectancy of 50, the second below 65, and the first above that.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from fertsim.model.schedules.ages import MONTHS, monthly
from fertsim.model.schedules.coale_demeny import AGES, EXPECTANCIES, model_tables

GIRLS = 1 / 2.05

# Coale and Demeny's weights of l(1) against l(5) that give l(2) and l(3), and how they rise as q(1)
# falls below 0.1.
_WEIGHTS = {
    "female": {
        "west": (0.489, 0.260),
        "north": (0.589, 0.336),
        "east": (0.473, 0.249),
        "south": (0.457, 0.207),
    },
    "male": {
        "west": (0.484, 0.258),
        "north": (0.584, 0.331),
        "east": (0.466, 0.244),
        "south": (0.458, 0.208),
    },
}
_RISE = {"female": (0.656, 0.601), "male": (1.353, 1.089)}

# Inoue's Table 19: the share of infant deaths that happen within 1 to 12 months.
_SWEDEN = (0.50232, 0.573, 0.6349, 0.68828, 0.73349, 0.77724, 0.82354, 0.86376, 0.90434, 0.94382, 0.97502, 1)
_MAURITIUS = (
    0.27808,
    0.45128,
    0.57049,
    0.66788,
    0.73436,
    0.79165,
    0.84327,
    0.88498,
    0.92243,
    0.95294,
    0.97977,
    1,
)
_BETWEEN = (0.3902, 0.51214, 0.6027, 0.67848, 0.73393, 0.78445, 0.83341, 0.87437, 0.91339, 0.94838, 0.9774, 1)


def life_table(life_expectancy: float, sex: str, family: str = "west") -> tuple[np.ndarray, np.ndarray]:
    """Return survivors l(x) and years lived L(x) at AGES, per birth. Life expectancy is held to 20-100."""
    place = np.interp(life_expectancy, EXPECTANCIES, np.arange(len(EXPECTANCIES)))
    row = min(int(place), len(EXPECTANCIES) - 2)
    alive, lived = (
        table[row] + (place - row) * (table[row + 1] - table[row]) for table in model_tables(family, sex)
    )
    return alive, lived


def survivors(ages: Any, life_expectancy: float, sex: str = "both", family: str = "west") -> np.ndarray:
    """Return the share alive at exact ages in years. "both" averages girls and boys of that expectancy."""
    if sex == "both":
        girls, boys = (survivors(ages, life_expectancy, each, family) for each in ("female", "male"))
        return GIRLS * girls + (1 - GIRLS) * boys
    alive, _ = life_table(life_expectancy, sex, family)
    weights = np.array(_WEIGHTS[sex][family]) + np.array(_RISE[sex]) * max(alive[1] - 0.9, 0)
    infants = _SWEDEN if life_expectancy >= 65 else _BETWEEN if life_expectancy >= 50 else _MAURITIUS
    knots = np.concatenate([np.arange(13) / 12, [2, 3], AGES[2:]])
    first_year = 1 - (1 - alive[1]) * np.array([0, *infants])
    return np.interp(
        ages, knots, np.concatenate([first_year, weights * alive[1] + (1 - weights) * alive[2], alive[2:]])
    )


_MONTH_ENDS = np.arange(1, MONTHS + 1) / 12


@lru_cache(maxsize=1024)
def child_deaths(life_expectancy: float) -> np.ndarray:
    """Return the share of children who complete at most 0, 1, ... 419 months of life."""
    return 1 - survivors(_MONTH_ENDS, life_expectancy)


def own_child_deaths(table: dict[float, float]) -> np.ndarray:
    """Return `child_deaths` for a user's table. If it starts at age 1, Table 19 spreads the first year."""
    deaths = 1 - monthly("health.child_survival", table, _MONTH_ENDS)
    if not any(0 < age < 1 for age in table) and table.get(0.0, 1) == 1:
        # These are the infant mortality rates at life expectancies of 65 and 50.
        infants = _SWEDEN if deaths[11] < 0.047 else _BETWEEN if deaths[11] < 0.12 else _MAURITIUS
        deaths[:12] = deaths[11] * np.array(infants)
    return deaths


def expectancy_for(dying: float, age: float, sex: str = "both", family: str = "west") -> float:
    """Return the life expectancy, from 20 to 100, at which this share die before `age`."""
    return float(
        np.interp(1 - dying, [survivors(age, each, sex, family) for each in EXPECTANCIES], EXPECTANCIES)
    )
