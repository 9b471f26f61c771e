"""Populations, life tables, migrants and fertility rates from users' tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fertsim.errors import InputError
from fertsim.files.ages import OPEN
from fertsim.projection.by_age import ByAge, Schedule, in_groups, read_by_age
from fertsim.scenario.kinds import Invalid
from fertsim.scenario.population import SEXES, bundled_populations, checked_population, population_table

_PEOPLE = ("population", "people", "count", "pop", "value", "number", "population_thousands")
MOST_GROUPS = 21


def table_in(folder: Path, source: Any) -> Any:
    """A table that a settings file in `folder` names."""
    return folder / source if isinstance(source, str) and source not in bundled_populations() else source


def read_population(source: Any, year: int | None) -> tuple[np.ndarray, int | None]:
    """By sex and five-year group, and its year if it says. `year` chooses among several."""
    if isinstance(source, Mapping) or (isinstance(source, str) and source in bundled_populations()):
        try:
            known = population_table(checked_population(source))
        except Invalid as invalid:
            raise InputError(f"population{invalid.place}: {invalid.problem}") from None
        ages = 5 * np.arange(len(known["female"]))
        return np.array(
            [in_groups(ages, known[sex], min(len(ages), MOST_GROUPS)) for sex in SEXES]
        ), known.get("year")
    table = read_by_age(source, _PEOPLE)
    if len(table.years) > 1 and year not in table.years:
        raise InputError(
            f"{table.source}: holds the years {', '.join(map(str, table.years[:20]))}. "
            f"Choose one with --start."
        )
    _check_sexes(table)
    schedules = [table.at(year, sex) for sex in SEXES]
    for sex, schedule in zip(SEXES, schedules, strict=True):
        _check_whole(table, sex, schedule)
    groups = min(MOST_GROUPS, *(schedule.ages[-1] // 5 + 1 for schedule in schedules))
    people = np.array([in_groups(each.ages, each.values, groups) for each in schedules])
    if not people[0].any():
        raise InputError(f"{table.source}: holds no women. Give the number in each age group.")
    if len(table.years) < 2:
        year = next(iter(table.years), None)
    return people * (1000 if table.column.endswith("thousands") else 1), year


def _check_sexes(table: ByAge) -> None:
    if any(sex is None for _, sex in table.schedules):
        raise InputError(
            f"{table.source}: does not tell the sexes apart. "
            f"Give the columns female and male, or a column sex."
        )


def _check_whole(table: ByAge, sex: str, schedule: Schedule) -> None:
    """From birth to the end of life."""
    last, end = schedule.ages[-1], schedule.end
    if schedule.ages[0]:
        raise InputError(f"{table.source}: ages 0-{schedule.ages[0] - 1} are missing for {sex}s. Add them.")
    if last < 65 or (end is None and last < 75) or (end is not None and end < 100):
        raise InputError(
            f"{table.source}: the oldest ages are missing for {sex}s: the last group starts at {last}. "
            "End with an open group from 65 or later, written like 85+."
        )
    if end != OPEN and last % 5 and last < 99:
        raise InputError(
            f"{table.source}: the ages after {last} are missing for {sex}s. Add them, or write {last}+."
        )
    if (
        table.column not in _LIFE
        and schedule.total is not None
        and not np.isclose(schedule.total, schedule.values.sum(), rtol=0.005)
    ):
        raise InputError(
            f"{table.source}: {sex}s sum to {schedule.values.sum():,.0f}, but their total is "
            f"{schedule.total:,.0f}. "
            "Correct the groups, or remove the total."
        )


_LIFE = ("nlx", "mx", "lx", "qx", "nmx", "nqx", "m(x,n)", "q(x,n)", "l(x)")


def read_life_table(source: Any) -> ByAge:
    table = read_by_age(source, _LIFE)
    if not table.column:
        raise InputError(
            f"{table.source}: name the values nLx, mx, lx or qx, and give the sex in a column of its own."
        )
    for (_, sex), schedule in table.schedules.items():
        _check_whole(table, sex or "female", schedule)
    return table


def read_migration(source: Any) -> ByAge:
    table = read_by_age(source, ("net_migrants", "migrants", *_PEOPLE[:-1]), signed=True)
    _check_sexes(table)
    return table


def fertility_rates(table: ByAge, year: int) -> np.ndarray:
    """Per woman-year in the seven groups. Births outside 15-49 are added to the nearest."""
    schedule = table.at(year, "female")
    if schedule.ages[0] > 15 or schedule.ages[-1] < 45:
        raise InputError(
            f"{table.source}: the rates must cover ages 15 to 49. Add the missing groups, with 0 if need be."
        )
    if table.column != "rate_per_1000" and abs(schedule.values.sum() - 100) < 1:
        raise InputError(
            f"{table.source}: the rates sum to 100, like percentages of the TFR. "
            f"If they are per 1,000, call them rate_per_1000."
        )
    rates = schedule.values / (1000 if table.column == "rate_per_1000" or schedule.values.max() > 1 else 1)
    widths = np.diff(schedule.ages)
    return np.bincount(np.clip(schedule.ages // 5 - 3, 0, 6), rates * np.append(widths, widths[-1]) / 5, 7)
