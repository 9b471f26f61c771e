"""Projection in single years and ages. Five-year tables are split, and hold for each of their years."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fertsim.demography.leslie import Period, survival

MOTHERS = slice(10, 50)


def single_ages(groups: np.ndarray) -> np.ndarray:
    """Split people by sex and five-year group into single ages, along a line through the groups.

    Each group keeps its total.
    """
    closed = groups[:, :-1]
    middles = 5 * np.arange(closed.shape[1]) + 2
    ages = np.arange(5 * closed.shape[1])
    lines = np.array([np.interp(ages, middles, row) for row in closed]).reshape(2, -1, 5) + 1e-300
    return np.column_stack(
        [(closed[..., None] * lines / lines.sum(2, keepdims=True)).reshape(2, -1), groups[:, -1]]
    )


@dataclass(frozen=True)
class Year:
    """The survival and migrants of one year. Arrays have a row for women and then one for men."""

    surviving: np.ndarray  # by age at the start
    newborn_surviving: np.ndarray
    girls: float
    migrants: np.ndarray  # by five-year group

    @classmethod
    def of(cls, period: Period) -> "Year":
        """Make one year of a five-year period.

        A group's survival is spread evenly, from its middle age to that of the next group.
        """
        yearly = survival(period.lived) ** 0.2
        by_age = np.column_stack([yearly[:, :1], yearly[:, :1], np.repeat(yearly[:, :-1], 5, axis=1)[:, :-1]])
        newborn = np.minimum(period.lived[:, 0] / 5 / np.maximum(yearly[:, 0], 1e-9) ** 2, 1)
        return cls(by_age, newborn, period.girls, period.migrants / 5)

    def migrants_by_age(self, people: np.ndarray) -> np.ndarray:
        """Split the migrants into single ages.

        Immigrants are even over their group's ages, and emigrants follow the people who are there.
        """
        there = people[..., :-1].reshape(*people.shape[:-1], -1, 5)
        closed = self.migrants[:, :-1, None]
        shares = np.where(closed < 0, there / np.maximum(there.sum(-1, keepdims=True), 1e-300), 0.2)
        migrants = np.empty(people.shape)
        migrants[..., :-1] = (closed * shares).reshape(*people.shape[:-1], -1)
        migrants[..., -1] = self.migrants[:, -1]
        return migrants


@dataclass(frozen=True)
class Trajectory:
    """The population at each date of a projection, and the events in each year."""

    people: np.ndarray  # by date, sex and age. There is one more date than years.
    births: np.ndarray
    deaths: np.ndarray
    migrants: np.ndarray

    @cached_property
    def mid_year(self) -> np.ndarray:
        return (self.people[:-1] + self.people[1:]) / 2


def yearly(periods: Sequence[Period], years: int) -> list[Year]:
    """Split five-year periods into single years, and return the first `years` of them."""
    return [year for period in periods for year in [Year.of(period)] * 5][:years]


def project_each(
    people: np.ndarray, years: Sequence[Year], asfr: np.ndarray, child_risks: np.ndarray | None = None
) -> list[Trajectory]:
    """Project one population under several paths of fertility.

    Half of the migrants move at each end of a year.
    `asfr` is by path, year and age from 10. `child_risks`, by path and year, multiplies the newborn's deaths.
    """
    dates = np.zeros((len(asfr), len(years) + 1, *people.shape))
    dates[:, 0] = people
    births, deaths, migrants = np.zeros((3, len(asfr), len(years)))
    risks = np.ones(births.shape) if child_risks is None else child_risks
    for number, year in enumerate(years):
        before, after = dates[:, number], dates[:, number + 1]
        early = np.maximum(year.migrants_by_age(before) / 2, -before)
        alive = (before + early) * year.surviving
        after[..., 1:] = alive[..., :-1]
        after[..., -1] += alive[..., -1]
        late = np.maximum(year.migrants_by_age(after) / 2, -after)
        after += late
        births[:, number] = np.vecdot(asfr[:, number], before[:, 0, MOTHERS] + after[:, 0, MOTHERS]) / 2
        born = births[:, number, None] * np.array([year.girls, 1 - year.girls])
        dying = born * np.minimum((1 - year.newborn_surviving) * risks[:, number, None], 1)
        after[..., 0] += born - dying
        deaths[:, number] = (before + early - alive).sum((1, 2)) + dying.sum(1)
        migrants[:, number] = early.sum((1, 2)) + late.sum((1, 2))
    return [Trajectory(*each) for each in zip(dates, births, deaths, migrants, strict=True)]


def project_years(people: np.ndarray, years: Sequence[Year], asfr: np.ndarray) -> Trajectory:
    """Project a population under one path of fertility, which is by year and by age from 10."""
    return project_each(people, years, asfr[None])[0]
