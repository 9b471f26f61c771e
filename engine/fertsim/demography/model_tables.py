"""The years lived by sex and five-year group, from a life expectancy and perhaps children's own survival."""

from functools import cache

import numpy as np

from fertsim.demography.age_groups import in_groups
from fertsim.model.schedules.ages import MONTHS
from fertsim.model.schedules.coale_demeny import AGES
from fertsim.model.schedules.life_tables import GIRLS, life_table, own_child_deaths, survivors

SEX_GAP = 3.0  # about that between women and men of one Coale-Demeny level
_BOYS_EXCESS = 0.18  # assumed: where deaths are rare, a boy's risk is a fifth above a girl's
_LEVELS = np.arange(20, 100.1, 2.5)


def _by_sex(life_expectancy: float, sex_gap: float) -> list[tuple[str, float]]:
    return [("female", life_expectancy + sex_gap / 2), ("male", life_expectancy - sex_gap / 2)]


def model_years_lived(life_expectancy: float, groups: int, sex_gap: float = SEX_GAP) -> np.ndarray:
    """Return the years lived in each five-year group of the West tables, for women and then men."""
    return np.array(
        [in_groups(AGES, life_table(each, sex)[1], groups) for sex, each in _by_sex(life_expectancy, sex_gap)]
    )


@cache
def _west_from(sex: str, first: int) -> np.ndarray:
    """Return at each level the years lived in the groups from `first` on, per person who reaches it."""
    tables = (life_table(level, sex) for level in _LEVELS)
    return np.array([lived[first:] / alive[first] for alive, lived in tables])


def _adult_years(sex: str, first: int, expectancy: float) -> np.ndarray:
    """Return the years lived from the group `first` on, in the West table with this expectancy left.

    Past the tables, the nearest one's hazards are scaled.
    """
    tables = _west_from(sex, first)
    left = tables.sum(1)
    lived = np.array([np.interp(expectancy, left, column) for column in tables.T])
    if left[0] <= expectancy <= left[-1]:
        return lived
    from scipy.optimize import brentq  # seldom needed, and slow to import

    widths = np.diff(AGES, append=AGES[-1] + 5)[first:]

    def scaled(power: float) -> np.ndarray:
        return widths * (lived / widths) ** power

    least, most = 0.01, 100
    reachable = np.clip(expectancy, scaled(most).sum(), scaled(least).sum())
    return scaled(brentq(lambda power: scaled(power).sum() - reachable, least, most))


def _children_alive(survival: dict[float, float], life_expectancy: float) -> np.ndarray:
    """Return the share of children alive by month of age.

    It follows `survival` as the simulation does, and then the West table to the end of that age group.
    """
    last = min(round(12 * max(survival)), MONTHS)
    ages = np.arange(last, 12 * AGES[max(last / 12, 1) <= AGES][0] + 1) / 12
    own, west = np.append(1, 1 - own_child_deaths(survival)[:last]), survivors(ages, life_expectancy)
    return np.append(own, own[-1] * west[1:] / west[0])


def own_years_lived(
    survival: dict[float, float], life_expectancy: float, groups: int, sex_gap: float
) -> np.ndarray:
    """Return the years lived by sex and group, when children die as `survival` says.

    Adults die at the West level that then gives the life expectancy.
    """
    both = _children_alive(survival, life_expectancy)
    months = np.arange(len(both) - 1)
    first = int(np.searchsorted(AGES, len(months) // 12))
    excess = _BOYS_EXCESS * both * (1 - both)
    children = {"female": both + (1 - GIRLS) * excess, "male": both - GIRLS * excess}
    rows = []
    for sex, expectancy in _by_sex(life_expectancy, sex_gap):
        alive = children[sex]
        young = (alive[:-1] + alive[1:]) / 24
        adult = alive[-1] * _adult_years(sex, first, (expectancy - young.sum()) / max(alive[-1], 1e-12))
        rows.append(in_groups(months // 12, young, groups) + in_groups(AGES[first:], adult, groups))
    return np.array(rows)
