"""Reads each group's scenario, starting population, life table, fertility and migrants.

A group is one level of education in one place. It takes the settings at the top of the file, and then those
of every [[groups]] entry that names it.

Groups that take migration.net from one scenario, or from one `set`, divide it by their starting sizes.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from fertsim.commands.regions.grid import Cell, Grid
from fertsim.commands.regions.group_tables import GroupTables
from fertsim.commands.regions.indicators import MOST_CHILDREN, has_tfr_alone, read_tfr
from fertsim.commands.regions.shares import group_shares
from fertsim.commands.regions.spec import MAX_GROUPS, MAX_YEARS, GroupSettings, RegionalSettings
from fertsim.demography import headings
from fertsim.demography.age_groups import in_groups
from fertsim.demography.components import Demography, has_modern
from fertsim.demography.inputs import (
    lived_in_steps,
    population_in,
    read_fertility,
    read_life_table,
    read_migrants,
    read_population,
    table_in,
)
from fertsim.demography.selection import Reading
from fertsim.files.columns import UserTable
from fertsim.files.specs import Spec
from fertsim.files.words import plain
from fertsim.model.scenario.keys import dotted_settings
from fertsim.model.scenario.kinds import Number
from fertsim.model.scenario.loader import scenario_in
from fertsim.model.scenario.numbers import with_numbers
from fertsim.model.scenario.population import SEXES, population_table
from fertsim.model.scenario.scenario import Scenario, with_source


@dataclass(frozen=True)
class Group:
    """One level of education in one place, with all that is needed to project it."""

    place: int
    level: int
    scenario: Scenario | None
    demography: Demography  # its migrants are those of a table, or 0
    asfr: np.ndarray | None  # from a table, in place of simulated rates
    tfr: np.ndarray | None  # in each period, to which the simulated rates are scaled
    sex_ratio: float | None
    net_scale: float  # what it takes of its scenario's migration.net


def _names(spec: Spec[RegionalSettings]) -> Grid:
    """Check the names of the places and levels. Return a grid that has no dates or ages yet."""
    places = spec.settings.places
    levels = spec.settings.education
    if not 0 < len(places) * len(levels) <= MAX_GROUPS:
        raise spec.error(
            f"places and education make {len(places) * len(levels):,} groups. Give 1 to {MAX_GROUPS}."
        )
    for key, names in ("places", places), ("education", levels):
        if len(names) == 1 and "," in names[0]:
            raise spec.error(f'{key} is one name with a comma in it. Write a list, like {key} = ["a", "b"].')
        others = [*SEXES, "by_year", *(places if key == "education" and names != ["all"] else ())]
        for number, name in enumerate(names):
            if name in others or plain(name) in map(plain, names[:number]):
                raise spec.error(f"{key}: {name!r} has another meaning here, or is given twice. Rename it.")
    return Grid(spec.source, places, levels, [], 0)


def _sets_migration(changes: Mapping[str, Any]) -> bool:
    return any(key.startswith("migration.") for key in changes)


def _settings_of(
    spec: Spec[RegionalSettings], grid: Grid
) -> tuple[dict[Cell, GroupSettings], dict[Cell, int]]:
    """Return each group's settings, and the number of the entry that set its migration.net, if any did.

    A later entry overrides an earlier one. The top of the file has the number 0.
    """
    cells = product(range(len(grid.places)), range(len(grid.levels)))
    top = {key: getattr(spec.settings, key) for key in GroupSettings.model_fields}
    top["set"] = dotted_settings(spec.settings.set, f"{spec.source}: set")
    found = dict.fromkeys(cells, GroupSettings(**top))
    givers = {cell: 0 for cell, rates in found.items() if _sets_migration(rates.set)}
    for number, entry in enumerate(spec.settings.groups, 1):
        places = grid.chosen(f"groups (item {number}).place", "place", entry.place)
        levels = grid.chosen(f"groups (item {number}).education", "education", entry.education)
        given = {
            key: getattr(entry, key) for key in entry.model_fields_set & GroupSettings.model_fields.keys()
        }
        changes = dotted_settings(entry.set, f"{spec.source}: groups (item {number}).set")
        for cell in product(places, levels):
            found[cell] = found[cell].model_copy(update=given | {"set": found[cell].set | changes})
            if _sets_migration(changes):
                givers[cell] = number
    return found, givers


def _loaded(spec: Spec[RegionalSettings], source: Any) -> Scenario:
    """Load a group's scenario, with a hint if it is a fit that has not been made yet."""
    if isinstance(source, str) and source.endswith("/fitted.toml") and not (spec.folder / source).exists():
        fit = spec.folder / f"{source.removesuffix('/fitted.toml')}.toml"
        if fit.exists():
            raise spec.error(f"{source} is not there yet. First run: fertsim calibrate {fit}")
    return scenario_in(spec, source)


def _scenarios(
    spec: Spec[RegionalSettings], grid: Grid, settings: Mapping[Cell, GroupSettings]
) -> list[Scenario | None]:
    """Return each group's scenario, or None for a group whose rates all come from tables."""
    loaded: dict[int, Scenario] = {}
    found: list[Scenario | None] = []
    for cell, rates in settings.items():
        name = grid.group(*cell)
        if rates.scenario is None:
            if rates.fertility is None or rates.life_table is None or rates.set:
                raise spec.error(
                    f"the group {name} has no scenario. Give one at the top or in a [[groups]] entry, "
                    "or give fertility and life_table, without set."
                )
            found.append(None)
            continue
        if id(rates.scenario) not in loaded:
            loaded[id(rates.scenario)] = _loaded(spec, rates.scenario)
        scenario = with_source(loaded[id(rates.scenario)], f"{spec.source}, group {name}")
        scenario = with_numbers(scenario, rates.set)
        found.append(scenario)
        if rates.life_table is None and scenario.get("health.life_expectancy") is None:
            raise spec.error(
                f"the group {name} has no adult mortality. Give life_table, or health.life_expectancy."
            )
    return found


def _dates(
    spec: Spec[RegionalSettings], counted: list[int], scenarios: list[Scenario], notes: list[str]
) -> list[int]:
    """Return the dates, five years apart.

    As in `project`, they run by default from the population's year to the scenarios' end, or for 50 years.
    """
    start, end = spec.settings.start, spec.settings.end
    if start is None:
        if len(years := set(counted) or {each.periods[0] for each in scenarios if each.periods}) != 1:
            problem = (
                "the groups start in different years"
                if years
                else "nothing says when the people were counted"
            )
            raise spec.error(f"{problem}. Give start, like start = 2025.")
        (start,) = years
    notes += [f"The population of {year} is taken as that of {start}." for year in counted if year != start]
    ends = [each.periods[-1] + each.step for each in scenarios if each.periods and each.periods[-1] >= start]
    last = min(ends, default=start + 50) if end is None else end
    if not 0 < last - start <= MAX_YEARS:
        raise spec.error(f"end is {last}. Give a year 1 to {MAX_YEARS} years after the start, {start}.")
    dates = list(range(start, last + 5, 5))
    if end not in (None, dates[-1]):
        notes.append(f"The projection ends in {dates[-1]}, not {end}: its steps from {start} are five years.")
    return dates


@contextmanager
def _reading(notes: list[str], unit: int | None = None) -> Iterator[Reading]:
    """Read tables in this context, to add what is noticed in them to `notes`."""
    reading = Reading(unit=unit)
    yield reading
    notes += reading.notes


def _net_scales(
    settings: Mapping[Cell, GroupSettings],
    givers: Mapping[Cell, int],
    scenarios: Mapping[Cell, Scenario | None],
    sizes: np.ndarray,
    unit: int,
) -> dict[Cell, float]:
    """Return the factor on each group's migration.net. Groups that share one figure divide it by size."""
    scales = dict.fromkeys(settings, 0.0)
    sharing = defaultdict(list)
    for cell, scenario in scenarios.items():
        if (
            scenario is None
            or settings[cell].migration is not None
            or not has_modern(scenario, "migration.net")
        ):
            continue
        if cell not in givers and (own := scenario.get("population")):  # it is for that many people
            scales[cell] = sizes[cell] / sum(sum(population_table(own)[sex]) for sex in SEXES)
        else:
            sharing[givers.get(cell, repr(settings[cell].scenario))].append(cell)
    for cells in sharing.values():
        total = sum(sizes[cell] for cell in cells)
        scales |= {cell: (sizes[cell] / total if total else 1 / len(cells)) / unit for cell in cells}
    return scales


def _populations(
    spec: Spec[RegionalSettings],
    grid: Grid,
    settings: Mapping[Cell, GroupSettings],
    scenarios: Mapping[Cell, Scenario | None],
    sources: GroupTables,
    notes: list[str],
) -> tuple[dict[Cell, np.ndarray], list[int], dict[Cell, object], int | None]:
    """Read each group's starting population, before any that groups share is divided.

    Return the people by sex and age, the years in which they were counted, a mark that is equal for groups
    that share a population, and the persons in one unit if the tables agree on it.
    """
    counts = {}
    counted = []
    marks = {}
    units = set()
    for cell, rates in settings.items():
        scenario = scenarios[cell]
        source = population_in(spec.folder, rates.population)
        if source is None and (source := scenario.get("population") if scenario else None) is None:
            raise spec.error(
                f"the group {grid.group(*cell)} has no population. Give population, or --population: "
                "a table by age and sex, or a country."
            )
        source, marks[cell] = sources.of_group(source, headings.POPULATION, *cell)
        with _reading(notes) as reading:
            counts[cell], year = read_population(
                source, spec.settings.start, reading, part=True, adults=cell[1] > 0
            )
        counted += [year] if year else []
        units.add(reading.unit)
    if 1000 in units and len(units) > 1:
        raise spec.error(
            "some populations are in thousands, and others in persons. Give them all in one unit."
        )
    return counts, counted, marks, units.pop() if len(units) == 1 else None


def read_groups(spec: Spec[RegionalSettings], notes: list[str]) -> tuple[Grid, list[Group]]:
    """Return the grid, and its groups by place and then by level."""
    grid = _names(spec)
    (settings, givers) = _settings_of(spec, grid)
    sources = GroupTables(grid, spec.settings.place_column, notes)
    scenarios = dict(zip(settings, _scenarios(spec, grid, settings), strict=True))

    def part(cell: Cell, key: str, kind: headings.TableKind) -> tuple[Any, object]:
        return sources.of_group(table_in(spec.folder, getattr(settings[cell], key)), kind, *cell)

    counts, counted, marks, unit = _populations(spec, grid, settings, scenarios, sources, notes)
    dates = _dates(spec, counted, list(filter(None, scenarios.values())), notes)

    years = dates[:-1]
    lived = {}
    ages = min(each.shape[1] for each in counts.values())
    with _reading(notes) as reading:
        for cell in (cell for cell, rates in settings.items() if rates.life_table is not None):
            table = read_life_table(part(cell, "life_table", headings.LIFE_TABLE)[0], reading)
            lived[cell] = np.array(lived_in_steps(table, years, ages))
            ages = lived[cell].shape[-1]
    grid = replace(grid, dates=dates, ages=ages)

    def regrouped(values: np.ndarray) -> np.ndarray:
        return np.apply_along_axis(lambda row: in_groups(5 * np.arange(len(row)), row, ages), -1, values)

    def weights(of: Mapping[Cell, object], what: str) -> np.ndarray:
        sharing = defaultdict(list)
        for cell, mark in of.items():
            sharing[mark].append(cell)
        return group_shares(grid, spec.settings, list(sharing.values()), what, notes)

    people = np.reshape([regrouped(each) for each in counts.values()], grid.shape) * weights(
        marks, "population"
    )
    if not people[:, :, 0].any():
        raise spec.error("the population holds no women. Give the number in each age group.")
    moving = {
        cell: part(cell, "migration", headings.MIGRATION)
        for cell in settings
        if settings[cell].migration is not None
    }
    scales = _net_scales(settings, givers, scenarios, people.sum((2, 3)), unit or 1)
    of_migrants = weights({cell: mark for cell, (_, mark) in moving.items()}, "migration")
    groups = []
    for cell, rates in settings.items():
        migrants = np.zeros((len(years), *grid.shape[2:]))
        asfr = None
        tfr = None
        with _reading(notes, unit) as reading:
            if cell in moving:
                migrants += np.array(read_migrants(moving[cell][0], years, ages, reading)) * of_migrants[cell]
            if type(rates.fertility) in (int, float):
                tfr = np.full(
                    len(years), grid.read("fertility", rates.fertility, Number(0, MOST_CHILDREN)).item()
                )
            elif rates.fertility is not None:
                births = part(cell, "fertility", headings.FERTILITY)[0]
                if isinstance(births, UserTable) and has_tfr_alone(births):
                    tfr = read_tfr(births, years, notes)
                else:
                    asfr = read_fertility(births, years, reading)
        if tfr is not None and scenarios[cell] is None:
            raise spec.error(
                f"the group {grid.group(*cell)} has a total fertility rate, but no ages of mothers. "
                "Give a scenario, or give fertility by age."
            )
        table_lived = list(regrouped(lived[cell])) if cell in lived else None
        demography = Demography(people[cell], years, table_lived, list(migrants), None, [], unit or 1)
        groups.append(Group(*cell, scenarios[cell], demography, asfr, tfr, rates.sex_ratio, scales[cell]))
    sources.check_place_column()
    return grid, groups
