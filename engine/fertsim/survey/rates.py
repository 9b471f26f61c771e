"""Fertility and child mortality by the conventions of DHS reports, with jackknife errors.

Each estimate is a function of weighted totals. The jackknife drops one cluster at a time, so totals are
kept by cluster, and a replicate is the whole less one row.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fertsim.results.rates import ratio
from fertsim.survey.sample import Sample

MORTALITY_MONTHS = 60
MORTALITY = ("neonatal", "postneonatal", "infant", "child", "under_5")
_SEGMENTS = np.array([0, 1, 3, 6, 12, 24, 36, 48, 60])


@dataclass(frozen=True)
class Window:
    """For each woman, the first month counted and the month after the last."""

    start: np.ndarray
    end: np.ndarray


@dataclass
class Group:
    sample: Sample
    members: np.ndarray
    factor: np.ndarray

    @classmethod
    def everyone(cls, sample: Sample) -> "Group":
        return cls(sample, np.ones(len(sample.weight), bool), sample.factor)

    @cached_property
    def rows(self) -> np.ndarray:
        return np.flatnonzero(self.members & (self.sample.weight > 0))

    @cached_property
    def _clusters(self) -> tuple[np.ndarray, int]:
        found, numbers = np.unique(self.sample.cluster[self.rows], return_inverse=True)
        of_woman = np.zeros(len(self.members), int)
        of_woman[self.rows] = numbers
        return of_woman, len(found)

    def by_cluster(self, women: np.ndarray, values: np.ndarray) -> np.ndarray:
        of_woman, clusters = self._clusters
        return np.bincount(of_woman[women], values * self.sample.weight[women], clusters).astype(float)

    def mean(self, values: np.ndarray, among: np.ndarray | bool = True, *, all_women: bool = False) -> float:
        """Weighted, over those with a value. `all_women` counts the single women not interviewed as 0."""
        rows = self.rows[(~np.isnan(values) & among)[self.rows]]
        weight = self.sample.weight[rows]
        return float(ratio(weight @ values[rows], weight @ self.factor[rows] if all_women else weight.sum()))


def jackknife(
    estimate: Callable[[np.ndarray], np.ndarray], events: np.ndarray, exposure: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`estimate` maps rates, in the last axis, to results. The totals have one row a cluster."""
    clusters = len(events)
    whole = estimate(ratio(events.sum(0), exposure.sum(0)))
    left = exposure.sum(0) - exposure
    replicates = estimate(ratio(events.sum(0) - events, np.where(left > 1e-9, left, 0)))
    spread = np.sqrt((clusters - 1) / max(clusters, 1) * ((replicates - whole) ** 2).sum(0))
    return whole, spread if clusters > 1 else whole * np.nan


def _wanted(sample: Sample) -> np.ndarray:
    """Whether each birth was conceived while she had fewer living children than her ideal."""
    births = sample.births
    dies = np.where(births.dead, births.date + np.nan_to_num(births.death_age), np.inf)
    living = np.zeros(len(births.date))
    for back in range(1, np.bincount(births.mother).max(initial=0)):
        conceived = births.date[back:] - 9
        living[back:] += (
            (births.mother[back:] == births.mother[:-back])
            & (births.date[:-back] <= conceived)
            & (dies[:-back] >= conceived)
        )
    ideal = sample.women["ideal_children"][births.mother]
    return ~(living >= ideal)


def fertility(group: Group, window: Window) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """The summary measures, and the columns by age."""
    sample, rows, births = group.sample, group.rows, group.sample.births
    born = sample.women["born"]
    inside = (
        group.members[births.mother]
        & (births.date >= window.start[births.mother])
        & (births.date < window.end[births.mother])
    )
    mothers = births.mother[inside]
    age_group = (births.date[inside] - born[mothers]) // 60 - 3
    months = [
        np.maximum(
            np.minimum(window.end[rows], born[rows] + 60 * (k + 4))
            - np.maximum(window.start[rows], born[rows] + 60 * (k + 3)),
            0,
        )
        for k in range(7)
    ]
    exposure = np.column_stack([group.by_cluster(rows, each / 12 * group.factor[rows]) for each in months])
    events = np.column_stack([group.by_cluster(mothers, age_group == k) for k in range(7)])
    asfr, asfr_se = jackknife(lambda rates: 1000 * rates, events, exposure)
    tfr, tfr_se = jackknife(lambda rates: 5 * rates.sum(-1), events, exposure)
    years, counts = exposure.sum(0), events.sum(0)
    unweighted = np.sum(months, axis=1) / 12
    wanted_tfr = np.nan
    if sample.has("ideal_children"):
        wanted = sample.weight[mothers] * _wanted(sample)[inside]
        wanted_tfr = 5 * ratio(np.array([wanted[age_group == k].sum() for k in range(7)]), years).sum()
    summary = {
        "tfr": tfr,
        "tfr_se": tfr_se,
        "wanted_tfr": wanted_tfr,
        "gfr": 1000 * ratio(sample.weight[mothers].sum(), years[:6].sum()),
        "gfr_15_49": 1000 * ratio(counts.sum(), years[:6].sum()),
        "woman_years": years.sum(),
        "unweighted_years": unweighted.sum(),
    }
    by_age = {
        "births": counts,
        "woman_years": years,
        "unweighted_years": unweighted,
        "rate_per_1000": asfr,
        "se": asfr_se,
    }
    return {name: float(value) for name, value in summary.items()}, by_age


def _five_rates(chances: np.ndarray) -> np.ndarray:
    def dying(first: int, last: int) -> np.ndarray:
        return 1000 * (1 - np.prod(1 - chances[..., first:last], axis=-1))

    return np.stack([dying(0, 1), dying(0, 4) - dying(0, 1), dying(0, 4), dying(4, 8), dying(0, 8)], axis=-1)


def mortality(group: Group, before: int = 0) -> dict[str, np.ndarray]:
    """Synthetic-cohort rates in the order of MORTALITY, for 60 months that end `before` the interview."""
    births = group.sample.births
    births = births.where(group.members[births.mother] & ~(births.dead & np.isnan(births.death_age)))
    ago = group.sample.women["interview"][births.mother] - before - births.date
    deaths, exposure, children = [], [], []
    for low, high in zip(_SEGMENTS, _SEGMENTS[1:], strict=False):
        # The earliest and the latest cohorts are half exposed, but the interview has seen no later deaths.
        entered = ~(births.death_age < low) & (ago > low) & (ago <= MORTALITY_MONTHS + high)
        earliest, latest = ago > MORTALITY_MONTHS + low, ago <= high
        mothers = births.mother[entered]
        exposure.append(group.by_cluster(mothers, np.where(earliest | latest, 0.5, 1)[entered]))
        deaths.append(
            group.by_cluster(
                mothers,
                (np.where(earliest | (latest & (before > 0)), 0.5, 1) * (births.death_age < high))[entered],
            )
        )
        children.append(len(mothers))
    rates, errors = jackknife(_five_rates, np.column_stack(deaths), np.column_stack(exposure))
    fewest = [min(children[first:last]) for first, last in ((0, 1), (1, 4), (0, 4), (4, 8), (0, 8))]
    return {"rate_per_1000": rates, "se": errors, "unweighted_children": np.array(fewest)}
