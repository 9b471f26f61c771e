"""A survey's figures in the form of a calibration's targets and checks.

Each is a weighted ratio with a jackknife error, or a median interpolated from such ratios.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fertsim.model.kernel.modern.layout import PREMARITAL_MONTHS
from fertsim.surveys import variables as dhs
from fertsim.surveys.conception_waits import wait_rows
from fertsim.surveys.discontinuation import life_table
from fertsim.surveys.rate_tables import unasked_statuses
from fertsim.surveys.rates import MORTALITY_MONTHS, Group, jackknife
from fertsim.surveys.sample import Sample
from fertsim.surveys.unmet_need import had_sex_within

FEWEST = 25  # cases behind a figure, as in DHS reports
_USUAL_INSUSCEPTIBLE_MONTHS = 11


class Figure(NamedTuple):
    """One measure for a range of ages, with its standard error."""

    measure: str
    ages: range
    value: float
    se: float
    years_back: int = 0  # for a birth rate of an earlier period


def _median(below: np.ndarray, errors: np.ndarray, edges: np.ndarray) -> tuple[float, float]:
    """Return a median and its error by Woodruff's method, from the shares below each edge."""
    median = np.interp(0.5, below, edges)
    error = np.interp(median, edges, errors)
    low, high = np.interp([0.5 - 2 * error, 0.5 + 2 * error], below, edges)
    return float(median), float(high - low) / 4


class Measures:
    """A sample's measures. Each method returns a list of figures, empty if columns or cases are lacking."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.everyone = Group.everyone(sample)
        self.listed = self.everyone.with_histories()
        self.all_ages = range(15, sample.age_limit)
        self.groups = [range(age, age + 5) for age in range(15, sample.age_limit, 5)]
        self.status = sample.women["marital_status"]
        self.wives = (
            self.status == dhs.MARRIED if sample.has("marital_status") else sample.women["ever_in_union"] == 1
        )

    def aged(self, ages: range) -> np.ndarray:
        return (self.sample.age >= ages.start) & (self.sample.age < ages.stop)

    def _ratios(
        self, group: Group, women: np.ndarray, parts: np.ndarray, whole: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the ratio of each row of `parts` to `whole`, and its error. `women` has each case's row."""
        tops = np.column_stack([group.by_cluster(women, part) for part in np.atleast_2d(parts)])
        bottoms = group.by_cluster(women, whole)[:, None]
        values, errors = jackknife(lambda shares: shares, tops, bottoms, self.sample.strata)
        return values, np.fmax(errors, 1 / len(women))  # with no case at all, the jackknife gives 0

    def _mean(
        self, measure: str, ages: range, values: np.ndarray, among: np.ndarray | bool = True,
        whole: np.ndarray | float = 1, group: Group | None = None,
    ) -> list[Figure]:  # fmt: skip
        """Return the weighted mean of `values` at these ages.

        `whole` is each woman's part of the denominator.
        """
        group = group or self.everyone
        counts = among * self.aged(ages) * ~np.isnan(values)
        women = group.rows[counts[group.rows] > 0]
        if len(women) < FEWEST:
            return []
        (mean,), (error,) = self._ratios(group, women, (values * counts)[women], (whole * counts)[women])
        return [Figure(measure, ages, mean, error)]

    def in_union(self, ages: range, also: np.ndarray | bool = False) -> list[Figure]:
        """Return the share who are wives or among `also`. Without marital status, any past union counts."""
        known = ~np.isnan(self.sample.women["ever_in_union"])
        return self._mean("in_union", ages, (self.wives | also) * 1.0, known, self.sample.factor)

    def prevalence(self, ages: range) -> list[Figure]:
        return self._mean("prevalence", ages, self.sample.using, self.sample.asked["method"] * self.wives)

    def prevalence_unmarried(self, ages: range) -> list[Figure]:
        sample = self.sample
        if unasked_statuses(sample) or not sample.has("marital_status"):
            return []
        asked = sample.asked["method"] * ~np.isnan(self.status)
        if np.count_nonzero(asked * ~self.wives * self.aged(ages)) < FEWEST:
            return []
        return self._mean(
            "prevalence_unmarried", ages, sample.using * ~self.wives, asked, sample.factor - self.wives
        )

    @cached_property
    def susceptible(self) -> np.ndarray:
        """Whether each woman is neither pregnant, nor amenorrhoeic or abstaining after a birth."""
        women = self.sample.women
        after_birth = (women["amenorrhoeic"] == 1) | (women["abstaining"] == 1) | (women["recent_sex"] == 2)
        if not self.sample.has("amenorrhoeic"):
            after_birth |= self.sample.last_births[0] < _USUAL_INSUSCEPTIBLE_MONTHS
        return (women["pregnant"] != 1) & ~after_birth

    @cached_property
    def no_recent_sex(self) -> np.ndarray:
        """1 for a woman who has not had sex in the last four weeks, 0 for one who has, and else NaN."""
        days, answer = self.sample.women["last_sex"], self.sample.women["recent_sex"]
        from_days = np.where(np.isnan(days), np.nan, ~had_sex_within(days, 28))
        return np.where(np.isnan(days) & ~np.isnan(answer), answer != dhs.RECENT_SEX, from_days)

    def prevalence_inactive(self) -> list[Figure]:
        inactive = self.wives & self.susceptible & (self.no_recent_sex == 1)
        return self._mean(
            "prevalence_inactive", self.all_ages, self.sample.using, self.sample.asked["method"] * inactive
        )

    def pregnant_after_stopping(self) -> list[Figure]:
        return [
            Figure(
                "pregnant_after_stopping", self.all_ages, row["within_12"], max(row["within_12_se"], 0.001)
            )
            for row in wait_rows(self.everyone)
            if row["unweighted_stops"] >= 2 * FEWEST and np.isfinite(row["within_12_se"])
        ]

    def unmet(self, measure: str, ages: range) -> list[Figure]:
        if not self.sample.has("unmet_need"):
            return []
        kinds = {
            "unmet_need": [dhs.UNMET_SPACING, dhs.UNMET_LIMITING],
            "unmet_limiting": [dhs.UNMET_LIMITING],
        }
        unmet = np.isin(self.sample.women["unmet_need"], kinds[measure]) * 1.0
        return self._mean(measure, ages, unmet, self.sample.asked["unmet_need"] * self.wives)

    def discontinuation(self) -> list[Figure]:
        table = life_table(self.everyone) if self.sample.calendar else {}
        if not table.get("episodes", 0) >= 5 * FEWEST or np.isnan(table["any"]):
            return []
        return [Figure("discontinuation", self.all_ages, table["any"], max(table["any_se"], 0.001))]

    def children_ever_born(self, ages: range) -> list[Figure]:
        children = self.sample.histories.children
        group = self.listed if np.isnan(children).any() else self.everyone
        born = self._mean("children_ever_born", ages, children, True, self.sample.factor, group)
        mothers = self._mean("childless", ages, np.minimum(children, 1), True, self.sample.factor, group)
        return born + [each._replace(value=1 - each.value) for each in mothers]

    @cached_property
    def first_birth(self) -> np.ndarray:
        """The month of each woman's first birth, which is infinite if she has had none."""
        months = np.full(len(self.status), np.inf)
        np.minimum.at(months, self.sample.births.mother, self.sample.births.date)
        return months

    def age_at_first_birth(self) -> list[Figure]:
        """Return the median among the youngest women, from 25 up, for whom it is already known."""
        sample = self.sample
        rows = self.listed.rows
        if sample.histories.truncation:
            return []
        for first in range(25, sample.age_limit - 4, 5):
            ages = range(first, sample.age_limit)
            birthdays = np.arange(10, first + 1)
            if len(women := rows[self.aged(ages)[rows]]) < FEWEST:
                break
            mothers = (self.first_birth - sample.women["born"])[women] < 12 * birthdays[:, None]
            below, errors = self._ratios(self.listed, women, mothers, sample.factor[women])
            if below[-1] > 0.5:
                return [Figure("age_at_first_birth", ages, *_median(below, errors, birthdays))]
        return []

    def _recent(self, ages: range) -> np.ndarray:
        """Mark the births of the last five years at these ages of the mother. Under 15 counts as 15."""
        women = self.sample.women
        births = self.sample.births
        age = np.maximum((births.date - women["born"][births.mother]) // 12, 15)
        recent = women["interview"][births.mother] - births.date < MORTALITY_MONTHS
        counted = self.listed.members & (self.sample.weight > 0)
        return recent & counted[births.mother] & (age >= ages.start) & (age < ages.stop)

    def _intervals(self, ages: range) -> tuple[np.ndarray, np.ndarray]:
        """Return the mothers and lengths of recent intervals. Truncated histories give none."""
        births = self.sample.births
        months = np.diff(births.date, prepend=0)
        closed = self._recent(ages) & (np.diff(births.mother, prepend=-1) == 0) & (months > 0)
        closed &= not self.sample.histories.truncation
        return births.mother[closed], months[closed]

    def interval_spread(self) -> list[Figure]:
        (women, months) = self._intervals(self.all_ages)
        edges = np.arange(97)
        if len(women) < 2 * FEWEST:
            return []
        below, errors = self._ratios(self.listed, women, months < edges[:, None], np.ones(len(women)))
        return [
            Figure("median_interval", self.all_ages, *_median(below, errors, edges)),
            Figure("intervals_under_24", self.all_ages, below[24], errors[24]),
            Figure("intervals_from_60", self.all_ages, 1 - below[60], errors[60]),
        ]

    def mean_interval(self, ages: range) -> list[Figure]:
        women, months = self._intervals(ages)
        if len(women) < FEWEST:
            return []
        (mean,), (error,) = self._ratios(self.listed, women, months, np.ones(len(women)))
        return [Figure("interval", ages, mean, error)]

    def _of_births(self, measure: str, ages: range, marks: np.ndarray) -> list[Figure]:
        counted = self._recent(ages) & ~np.isnan(marks)
        # Last births lack the first and the closely spaced, so they do not stand for all births.
        if counted.sum() < 2 * FEWEST or self.sample.histories.one_each:
            return []
        women = self.sample.births.mother[counted]
        (share,), (error,) = self._ratios(self.listed, women, marks[counted], np.ones(len(women)))
        return [Figure(measure, ages, share, error)]

    def premarital_conceptions(self, ages: range) -> list[Figure]:
        sample = self.sample
        if not sample.has("first_marriage") or sample.ever_married:
            return []
        union = np.where(sample.women["ever_in_union"] == 0, np.inf, sample.women["first_marriage"])
        union = union[sample.births.mother]
        premarital = np.where(np.isnan(union), np.nan, sample.births.date < union + PREMARITAL_MONTHS)
        return self._of_births("premarital_conceptions", ages, premarital)

    def unintended_births(self) -> list[Figure]:
        planning = self.sample.births.planning
        return self._of_births("unintended_births", self.all_ages, np.minimum(planning - 1, 1))

    def parity_and_first_birth(self) -> list[Figure]:
        return [
            *(each for ages in self.groups for each in self.children_ever_born(ages)),
            *self.age_at_first_birth(),
        ]
