"""Estimating q(x), the chance of dying before age x, from the share of a group's children who are dead.

Brass's method infers how long the children have been at risk from the mean parities P1, P2 and P3 of the
first three groups, which assumes that fertility has not changed. With Trussell's coefficients, from United
Nations Manual X (1983),

    q(x) = (a + b P1/P2 + c P2/P3) × dead / born.

Preston and Palloni (1977) read the time at risk from the shares c(a) of the survivors at each age, and find
the life table whose years lived L(a) satisfy

    born / surviving = Σ c(a) / L(a).

Their `logit` form takes a nearby level as its standard. Their regressions are Tables 1 and 3, dated by
Table 5. Brass's method by duration uses Coale and Trussell's (1977) Tables 11 and 12, for 5-19 years.
`annex_years_before` is by their Table 7, or by Table 8 if the mean age at childbearing is given.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fertsim.commands.mortality.levels import COEFFICIENTS, OLDEST, ModelTables, level_where
from fertsim.commands.mortality.mothers import Census, MotherGroup

_YEARS = np.arange(OLDEST)
# The child's age that each group of women tells most about.
_CHILD_AGE = {
    "age": dict(zip(range(15, 50, 5), (1, 2, 3, 5, 10, 15, 20), strict=True)),
    "duration": dict(zip(range(0, 35, 5), (2, 3, 5, 10, 15, 20, 25), strict=True)),
}


@dataclass(frozen=True)
class Estimate:
    """One method's q(x) from one group of women, and the years before the census to which it refers."""

    method: str
    group: int
    x: int
    qx: float
    years_before: float
    mean_years_since_birth: float = np.nan
    annex_years_before: float = np.nan


def _ratios(census: Census) -> np.ndarray:
    """Return 1, P1/P2 and P2/P3."""
    first = 15 if census.by == "age" else 0
    p1 = census.parity(first)  # which may be 0 where motherhood is late, or the sample small
    p2, p3 = (census.parity(first + 5 * k) or np.nan for k in (1, 2))
    return np.array([1, p1 / p2, p2 / p3])


def brass(census: Census, family: str, mean_age: float | None) -> Iterator[Estimate]:
    """Yield Brass's estimate for each group, by age or by duration of marriage."""
    ratios = _ratios(census)
    annex = COEFFICIENTS["annex"]
    if np.isnan(ratios).any():
        return
    for number, (start, x) in enumerate(_CHILD_AGE[census.by].items()):
        if not census.parity(start) > 0:
            continue
        dead = census.groups[start].dead / census.groups[start].born
        if census.by == "age":
            multiplier, years = np.reshape(COEFFICIENTS["trussell"][family][number], (2, 3)) @ ratios
            if number >= 5:  # the annex stops at age 39
                annex_years = np.nan
            elif mean_age is None:
                annex_years = annex["age"][number] @ ratios
            else:
                annex_years = annex["age_and_marriage"][number] @ np.append(ratios, mean_age)
            yield Estimate("brass", start, x, multiplier * dead, years, annex_years_before=annex_years)
        elif row := annex["cohort"]["duration"]["5"].get(str(start)):
            # If fertility is constant, the group before shows this cohort's parity five years ago.
            multiplier = row[0] + row[1] * census.parity(start - 5) / census.parity(start)
            years = annex["duration"][number] @ ratios
            yield Estimate("brass", start, x, multiplier * dead, years, annex_years_before=years)


def brass_cohort(census: Census, earlier: Census, apart: int) -> Iterator[Estimate]:
    """Yield estimates from each cohort's own parities at two censuses, which allow a trend in fertility."""
    for label, (a, b, c, d) in COEFFICIENTS["annex"]["cohort"][census.by][str(apart)].items():
        start = int(label)
        if (ratio := earlier.parity(start - apart) / (census.parity(start) or np.nan)) >= 0:
            group = census.groups[start]
            years = c + d * ratio
            x = _CHILD_AGE[census.by][start]
            qx = (a + b * ratio) * group.dead / group.born
            yield Estimate("brass_cohort", start, x, qx, years, annex_years_before=years)


def _mean_times(ages: np.ndarray, lived: np.ndarray) -> tuple[float, float]:
    """Return the mean years since birth of the children who died, and of all children."""
    born = ages / lived
    return (born - ages) @ (_YEARS + 0.5) / (born - ages).sum(), born @ (_YEARS + 0.5) / born.sum()


def _regressions(
    start: int, group: MotherGroup, ages: np.ndarray, family: str, fallback: float
) -> Iterator[Estimate]:
    """Yield the estimates of Preston and Palloni's regressions, which approximate their equation."""
    mean = ages @ _YEARS
    young = ages[:15].sum() or np.nan
    terms = {
        "regression": [1, mean, ages[: 4 if start == 20 else 3].sum()],
        "regression_robust": [1, mean, ages[:3].sum()],
        "regression_under_15": [1, ages[:5].sum() / young, ages[5:10].sum() / young],
    }
    years = np.dot(row, [1, mean]) if (row := COEFFICIENTS["regression_time"].get(str(start))) else fallback
    for method, values in terms.items():
        for women, x, *coefficients in COEFFICIENTS[method][family]:
            if women == start:
                qx = np.dot(coefficients, values) * group.dead / group.born
                yield Estimate(method, start, x, qx, years)


def surviving_children(census: Census, family: str, tables: ModelTables) -> Iterator[Estimate]:
    """Yield the estimates that use the surviving children's ages: exact, by logits, and by regression."""
    for start, group in sorted(census.groups.items()):
        if group.ages is None or not 0 < group.dead < group.born:
            continue
        ages = group.ages / group.ages.sum()
        ratio = group.born / (group.born - group.dead)
        standard = group.end == start + 5 and start in _CHILD_AGE[census.by]
        x = _CHILD_AGE[census.by][start] if standard else min(max(round(ages @ _YEARS + 0.5), 1), OLDEST)
        level = level_where(ratio, (1 / tables.lived) @ ages)
        times = _mean_times(ages, tables.at(level, tables.lived))
        yield Estimate("surviving_children", start, x, tables.dying(level, x), *times)

        # The logit formula needs a standard near the truth, so take the level of the share dead.
        near = np.nan_to_num(np.round(tables.level(group.dead / group.born, x)), nan=13)
        odds = 1 / tables.at(near, tables.lived) - 1
        scale = (ratio - 1) / (ages @ odds)  # e to the power 2α
        qx = 1 - 1 / (1 + scale * (1 / (1 - tables.dying(near, x)) - 1))
        yield Estimate("logit", start, x, qx, *_mean_times(ages, 1 / (1 + scale * odds)))
        if standard and census.by == "age":
            yield from _regressions(start, group, ages, family, times[0])
