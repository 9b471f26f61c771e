"""All that a projection needs apart from fertility."""

from dataclasses import dataclass

import numpy as np

from fertsim.errors import InputError
from fertsim.options import PopulationLike, TablesLike, whole_number
from fertsim.projection.age_groups import in_groups
from fertsim.projection.choosing import Reading
from fertsim.projection.inputs import lived_in_steps, read_life_table, read_migrants, read_population
from fertsim.projection.leslie import Period, advance
from fertsim.results.rates import Rates
from fertsim.scenario.inputs import MAX_SPAN
from fertsim.scenario.population import SEXES
from fertsim.scenario.scenario import Scenario, input_step, source_of
from fertsim.schedules.life_tables import AGES, life_table

SEX_GAP = 3.0  # about that between women and men of one Coale-Demeny level


def model_years_lived(life_expectancy: float, groups: int, sex_gap: float = SEX_GAP) -> np.ndarray:
    """From the West tables, for women and then men."""
    expectancies = (life_expectancy + sex_gap / 2, life_expectancy - sex_gap / 2)
    return np.array(
        [
            in_groups(AGES, life_table(each, sex)[1], groups)
            for each, sex in zip(expectancies, SEXES, strict=True)
        ]
    )


def _period_mean(scenario: Scenario, key: str, year: int) -> float:
    return float(np.mean([scenario.get(key, each) for each in range(year, year + 5, input_step(scenario))]))


@dataclass(frozen=True)
class Demography:
    people: np.ndarray  # by sex and five-year group
    years: list[int]  # the start of each period
    lived: list[np.ndarray] | None  # None: from the scenario's life expectancy
    migrants: list[np.ndarray]
    sex_gap: float
    notes: list[str]

    def spanned(self, scenario: Scenario) -> Scenario:
        """The scenario over just these years."""
        time = {"start": self.years[0], "end": self.years[-1] + 5}
        return scenario.updated({"time": time}) if scenario.periods else scenario

    def asfr(self, rates: Rates) -> np.ndarray:
        """For each period, from a run of the `spanned` scenario."""
        if not rates.scenario.periods:
            return np.repeat(rates.asfr(), len(self.years), axis=0)
        return rates.asfr().reshape(len(self.years), -1, 7).mean(1)

    def periods(self, scenario: Scenario | None, asfr: np.ndarray) -> list[Period]:
        periods = []
        for number, year in enumerate(self.years):
            if self.lived is None:
                assert scenario is not None
                expectancy = _period_mean(scenario, "health.life_expectancy", year)
                lived = model_years_lived(expectancy, self.people.shape[1], self.sex_gap)
            else:
                lived = self.lived[number]
            sex_ratio = _period_mean(scenario, "biology.sex_ratio", year) if scenario else 1.05
            periods.append(Period(lived, asfr[number], 1 / (1 + sex_ratio), self.migrants[number]))
        return periods

    def run(self, periods: list[Period]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The population at each date, and each period's births and deaths."""
        people, events = [self.people], []
        for year, period in zip(self.years, periods, strict=True):
            following, *counts = advance(people[-1], period)
            at_start = people[-1] + period.migrants / 2 < 0
            for sex, group in np.argwhere(at_start if at_start.any() else following < 0):
                raise InputError(
                    f"migration: more {SEXES[sex]}s aged {5 * group}-{5 * group + 4} leave in "
                    f"{year}-{year + 4} than there are. "
                    "Check that migrants and population are in the same unit."
                )
            people.append(following)
            events.append(counts)
        births, deaths = np.array(events).T
        return np.array(people), births, deaths


def read_demography(
    scenario: Scenario | None,
    population: PopulationLike | None = None,
    life_table: TablesLike | None = None,
    migration: TablesLike | None = None,
    start: int | None = None,
    end: int | None = None,
    sex_gap: float = SEX_GAP,
    reading: Reading | None = None,
) -> Demography:
    """Notes on the tables go to `reading`."""
    reading = reading or Reading()
    start = None if start is None else whole_number("start", start, 1000, 2999)
    periods, source = (scenario.periods, source_of(scenario)) if scenario else ((), "project")
    if population is None and (population := scenario.get("population") if scenario else None) is None:
        raise InputError(
            f"{source}: there is no population to project. "
            f"Give --population FILE, or add `population` to the scenario."
        )
    if life_table is None and (scenario is None or scenario.get("health.life_expectancy") is None):
        raise InputError(
            f"{source}: there is no adult mortality. Give --life-table FILE, or health.life_expectancy in a "
            f"scenario."
        )
    if not -15 <= sex_gap <= 15:
        raise InputError(
            f"sex gap: {sex_gap} will not do. Give women's life expectancy less men's, from -15 to 15 years."
        )
    people, year = read_population(
        population, start if start is not None else periods[0] if periods else None, reading
    )
    if start is None and year is None and not periods:
        raise InputError(f"{source}: nothing says when the population was counted. Give --start YEAR.")
    first = whole_number("start", start if start is not None else year or periods[0], 1000, 2999)
    asked = end is not None
    if end is None:
        end = periods[-1] + scenario.step if scenario and periods and periods[-1] >= first else first + 50
    notes = []
    if year not in (None, first):
        notes.append(f"The population of {year} is taken as that of {first}.")
    if periods and first > periods[-1]:
        notes.append(f"The scenario's own years end before {first}, so its inputs stay at their last values.")
    if scenario and life_table is None and scenario.get("health.child_survival"):
        notes.append(
            "Deaths follow health.life_expectancy, not health.child_survival. "
            "Give --life-table to match them."
        )
    end = whole_number("end", end, first + 1, min(first + MAX_SPAN, 2995))
    years = list(range(first, end, 5))
    if asked and years[-1] + 5 != end:
        notes.append(
            f"The projection ends in {years[-1] + 5}, not {end}: its steps from {first} are five years."
        )

    lived = None
    if life_table is not None:
        lived = lived_in_steps(read_life_table(life_table, reading), years, people.shape[1])
        people = np.array([in_groups(5 * np.arange(len(row)), row, lived[0].shape[1]) for row in people])
    migrants = [np.zeros_like(people)] * len(years)
    if migration is not None:
        migrants = read_migrants(migration, years, people.shape[1], reading)
    return Demography(people, years, lived, migrants, sex_gap, notes)
