"""The cheapest policies that reach a total fertility rate or a population size by a given year."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import polars as pl
from pydantic import Field, PositiveFloat, model_validator

from fertsim.files.specs import Seed, Spec, SpecLike, SpecModel, Women, dotted, read_spec
from fertsim.options import (
    DEFAULT_SEED,
    MAX_WOMEN,
    Count,
    PathLike,
    Progress,
    checked_seed,
    checked_threads,
    whole_number,
)
from fertsim.parallel import in_order
from fertsim.planning.levers import Lever, LeverSettings, ways, with_efforts
from fertsim.planning.packages import Search, exactly
from fertsim.planning.result import Plan
from fertsim.projection.choosing import Reading
from fertsim.projection.demography import SEX_GAP, Demography, read_demography
from fertsim.projection.inputs import table_in
from fertsim.results.provenance import replayable
from fertsim.scenario.loading import scenario_in
from fertsim.scenario.scenario import Scenario, resolved
from fertsim.schedules.build import cohort_years
from fertsim.simulation import compile_kernel, tally


class Goal(SpecModel):
    year: Annotated[int, Field(ge=1000, le=2990)]
    tfr: Annotated[float, Field(gt=0, le=20)] | None = None
    population: PositiveFloat | None = None
    direction: Literal["at_most", "at_least"] = "at_most"

    @model_validator(mode="after")
    def _one_measure(self) -> "Goal":
        if (self.tfr is None) == (self.population is None):
            raise ValueError("give either tfr or population")
        return self


class GoalSettings(SpecModel):
    name: str | None = None
    scenario: Any
    goal: Goal
    levers: Annotated[
        dict[str, LeverSettings],
        dotted(LeverSettings),
        Field(min_length=1, max_length=10),
    ]
    start: int | None = None
    alternatives: Annotated[int, Field(ge=0, le=10)] = 3
    women: Annotated[Women, Field(ge=1000)] | None = None
    seed: Seed = DEFAULT_SEED
    population: Any = None
    life_table: Any = None
    migration: Any = None
    country: str | int | None = None
    variant: str | None = None
    sex_gap: float = SEX_GAP


@dataclass(frozen=True)
class _Measure:
    goal: Goal
    demography: Demography | None  # for a goal of population size
    notes: tuple[str, ...] = ()  # on its tables

    @property
    def name(self) -> str:
        return "population" if self.demography else "TFR"

    @property
    def target(self) -> float:
        return self.goal.tfr or self.goal.population or 0

    def text(self, value: float) -> str:
        return f"{value:,.0f}" if self.demography else f"{value:.3f}"

    def needed(self, scenario: Scenario) -> Scenario:
        """Only the periods that bear on the goal."""
        if self.demography:
            return self.demography.spanned(scenario)
        first = self.goal.year - (self.goal.year - scenario.periods[0]) % scenario.step
        return scenario.updated({"time": {"start": first, "end": first + 1}})

    def of(self, scenario: Scenario, women: int, seed: int, threads: int) -> tuple[float, float]:
        """With its standard error. A population's is an upper bound, with every period erring together."""
        rates = tally(self.needed(scenario), women, seed, threads)
        tfr, error = rates.tfr()
        if not self.demography:
            return tfr[0], error[0]
        asfr = self.demography.asfr(rates)
        higher = asfr * (1 + error.mean() / (tfr.mean() or 1))
        size, larger = (
            self.demography.run(self.demography.periods(scenario, each))[0][-1].sum()
            for each in (asfr, higher)
        )
        return size, larger - size

    def gap(self, value: float) -> float:
        """Positive while the goal is not met."""
        return (value / self.target - 1) * (1 if self.goal.direction == "at_most" else -1)


def _read(spec: Spec[GoalSettings]) -> tuple[Scenario, _Measure, int]:
    settings, year = spec.settings, spec.settings.goal.year
    base = scenario_in(spec, settings.scenario)
    if not base.periods and settings.start is None:
        raise spec.error(
            "start is missing. With a static scenario, give the year from which policies can act."
        )
    start = base.periods[0] if settings.start is None else settings.start
    if year <= start or (base.periods and year < base.periods[0]):
        raise spec.error(
            f"goal.year is {year}. Give one after the start, {start}, and after the scenario begins."
        )
    first = base.periods[0] if base.periods else start
    base = base.updated(
        {"time": {"start": first, "end": max([year + 1, *(each + 1 for each in base.periods)])}}
    )
    if sum(bool(lever.level) for lever in settings.levers.values()) > 3:
        raise spec.error("levers: more than 3 have a level. Keep 3.")
    if settings.goal.tfr:
        of_size = {"population", "life_table", "migration", "country", "variant", "sex_gap"}
        for key in sorted(settings.model_fields_set & of_size):
            raise spec.error(f"{key} has no bearing on a TFR. Remove it, or give goal.population.")
        return base, _Measure(settings.goal, None), start
    tables = [
        table_in(spec.folder, each) for each in (settings.population, settings.life_table, settings.migration)
    ]
    reading = Reading(None if settings.country is None else str(settings.country), settings.variant)
    demography = read_demography(base, *tables, end=year, sex_gap=settings.sex_gap, reading=reading)  # type: ignore[misc]
    reading.finish()
    if demography.years[-1] + 5 != year:
        raise spec.error(
            f"goal.year is {year}, but the population is projected from {demography.years[0]} in steps of 5. "
            f"Try {demography.years[-1] + 5}."
        )
    return base, _Measure(settings.goal, demography, tuple(reading.notes)), start


def _package_tables(
    levers: list[Lever], packages: list[np.ndarray], checks: list[tuple[float, float]], year: int
) -> dict[str, pl.DataFrame]:
    rows, uses = [], []
    for number, (efforts, (value, error)) in enumerate(zip(packages, checks, strict=True), 1):
        used = [(lever, effort) for lever, effort in zip(levers, efforts, strict=True) if effort > 0]
        rows.append(
            {
                "package": number,
                "cost": float(sum(lever.cost(effort) for lever, effort in used)),
                "value": value,
                "se": error,
            }
        )
        for lever, effort in used:
            when = max(each for each in lever.years if each <= year)
            before, after = (
                value if isinstance(value, str) else f"{value:.4g}"
                for value in (lever.path(0)[when], lever.path(effort)[when])
            )
            uses.append((number, lever.key, before, after, float(effort), float(lever.cost(effort))))
    schema = {
        "package": pl.Int64,
        "lever": pl.String,
        "base": pl.String,
        "value": pl.String,
        "effort": pl.Float64,
        "cost": pl.Float64,
    }
    return {"packages": pl.DataFrame(rows), "levers": pl.DataFrame(uses, schema, orient="row")}


@replayable("scenarios/plans/goal")
def plan_goal(
    spec: SpecLike,
    *,
    women: Count | None = None,
    seed: int | None = None,
    threads: int | None = None,
    out: PathLike | None = None,
    format: str = "arrow",
    force: bool = False,
    progress: Progress | None = None,
) -> Plan:
    """The cheapest package of levers that meets a goal, and distinct alternatives, or else the nearest."""
    read, cores = read_spec(GoalSettings, spec, "scenarios/plans/goal"), checked_threads(threads)
    settings, (base, measure, start) = read.settings, _read(read)
    usual = settings.women or 2_000_000 // len(cohort_years(measure.needed(base)))
    size = whole_number("women", usual if women is None else women, 1000, MAX_WOMEN)
    stream = checked_seed(settings.seed if seed is None else seed)
    options = [ways(key, each, base, start, settings.goal.year) for key, each in settings.levers.items()]
    done = 0

    def gap(scenario: Scenario, number: int, threads: int) -> float:
        nonlocal done
        done += number
        if progress:  # the length of the search is not known, so this only approaches the end
            progress(done, done + 20 * size)
        return measure.gap(measure.of(scenario, number, stream, threads)[0])

    files = [f"package-{k + 1}.toml" for k in range(settings.alternatives + 1)]
    with Plan._opening(out, format, force, "packages", "levers", "trends", *files) as output:
        compile_kernel(base)
        # Each lever is pulled the way that helps, with the others at rest.
        levers = [
            min(
                each,
                key=lambda way: (
                    gap(with_efforts(base, [way], np.ones(1)), size // 4, cores),
                    -abs(way.reach),
                ),
            )
            for each in options
        ]
        # The aim is past the goal by twice the error of a difference between seeds.
        value, error = measure.of(base, size, stream, cores)
        margin = 2 * 2**0.5 * error / measure.target

        def exact(efforts: np.ndarray) -> float:
            return gap(with_efforts(base, levers, efforts), size, cores) + margin

        def rough(points: list[np.ndarray]) -> list[float]:
            return list(
                in_order(
                    lambda each: gap(with_efforts(base, levers, each), max(size // 8, 1000), 1) + margin,
                    points,
                    cores,
                )
            )

        everything, goal = (
            np.ones(len(levers)),
            f"a {measure.name} of {settings.goal.direction.replace('_', ' ')} "
            f"{measure.text(measure.target)} in {settings.goal.year}",
        )
        if measure.gap(value) + margin <= 0:
            packages, reached, message = [0 * everything], True, f"The base scenario already gives {goal}."
        elif (short := exact(everything)) > 0:
            packages, reached = [everything], bool(short <= margin)
            message = (
                f"Only every lever at its limit gives {goal}, and with no margin."
                if reached
                else f"The goal, {goal}, is out of reach. The nearest has every lever at its limit."
            )
        else:
            search = Search(levers, rough, stream)
            found = (
                exactly(each, levers, exact)
                for each in search.packages(settings.alternatives + 1)[: settings.alternatives + 3]
            )
            packages = sorted((each for each in found if each is not None), key=search.cost)[
                : settings.alternatives + 1
            ]
            packages, reached = packages or [exactly(everything, levers, exact)], True  # type: ignore[list-item]
            message = f"Package 1 is the cheapest found that gives {goal}."

        scenarios = [
            with_efforts(base, levers, each).updated(
                {"name": f"{base.name}, package {k}", "description": None}
            )
            for k, each in enumerate(packages, 1)
        ]
        checks = [measure.of(each, size, stream + 1, cores) for each in scenarios]
        tables = _package_tables(
            levers, packages, [(value, 2**0.5 * error) for value, error in checks], settings.goal.year
        )
        trends = [
            tally(each, max(size // 4, 1000), stream + 1, cores).tfr()[0] for each in (base, *scenarios)
        ]
        tables["trends"] = pl.concat(
            pl.DataFrame({"package": k, "period": base.periods, "tfr": each}) for k, each in enumerate(trends)
        ).cast({"package": pl.Int64})
        message += (
            f" It reaches {measure.text(checks[0][0])} on a fresh seed, where the base gives "
            f"{measure.text(value)}." * bool(packages[0].any())
        )
        record = {
            "model": "goal",
            "name": settings.name or base.name,
            "message": message,
            "warnings": list(measure.notes),
            "reached": reached,
            "goal": settings.goal.model_dump(),
            "seed": stream,
            "women": size,
        }
        return Plan(
            record | {"scenarios": {f"package-{k}": resolved(each) for k, each in enumerate(scenarios, 1)}},
            tables,
        )._save(output)
