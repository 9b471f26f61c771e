"""`fertsim.regions`, which projects a population by place and level of education.

It reads the settings and each group's tables (`groups`), builds the five-year model (`projection`), and runs
it until the links between results and behaviour have settled (`feedback`).
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from fertsim.commands.regions.economy import Economy
from fertsim.commands.regions.feedback import QUICK_FROM, Simulator, of_parts, settle
from fertsim.commands.regions.grid import Grid
from fertsim.commands.regions.groups import read_groups
from fertsim.commands.regions.links import Links
from fertsim.commands.regions.moves import Moves
from fertsim.commands.regions.notes import regional_notes
from fertsim.commands.regions.projection import RegionalModel
from fertsim.commands.regions.result_tables import WITH_ERRORS, regional_tables
from fertsim.commands.regions.school import read_attainment
from fertsim.commands.regions.spec import RegionalSettings
from fertsim.demography.inputs import population_in
from fertsim.files.specs import SpecLike, read_spec
from fertsim.options import (
    DEFAULT_SEED,
    Count,
    PathLike,
    PopulationLike,
    Progress,
    checked_seed,
    checked_threads,
    checked_women,
    whole_number,
)
from fertsim.output.parts import with_errors
from fertsim.output.present import present_place
from fertsim.output.provenance import replayable
from fertsim.output.stored import Stored
from fertsim.output.terms import years
from fertsim.wording import people


class Regions(Stored):
    """Has the frames totals, summary, places, groups, population and asfr.

    With the settings for them, it has attainment, moves, services and links.
    """

    totals: pl.DataFrame
    summary: pl.DataFrame
    places: pl.DataFrame
    groups: pl.DataFrame
    population: pl.DataFrame
    asfr: pl.DataFrame
    attainment: pl.DataFrame
    moves: pl.DataFrame
    services: pl.DataFrame
    links: pl.DataFrame

    _kind = "regions"
    _names = (
        "totals",
        "summary",
        "places",
        "groups",
        "population",
        "asfr",
        "attainment",
        "moves",
        "services",
        "links",
    )

    def _sentences(self) -> list[str]:
        """Return the stored headline. A sentence on today comes first, unless the headline starts there."""
        if not (present := present_place(self.summary["period"], 5)):
            return self.record["headline"]
        period, size, tfr = self.summary.select("period", "population_start", "tfr").row(present)
        now = (
            f"Total fertility is now {tfr:.2f} children a woman in {years(period, period + 5)}, "
            f"and that period starts with {people(size)} people."
        )
        return [now, *self.record["headline"]]


def _fertility(summary: pl.DataFrame) -> str:
    """Return a sentence on total fertility in the first and last periods, which may be the same."""
    (first, start), (last, end) = (
        (f"{summary['tfr'][row]:.2f}", years(summary["period"][row], summary["period"][row] + 5))
        for row in (0, -1)
    )
    if first != last:
        return f"Total fertility goes from {first} children a woman in {start} to {last} in {end}."
    return (
        f"Total fertility is {first} children a woman in {start}{'' if start == end else f' and in {end}'}."
    )


def _headline(grid: Grid, tables: dict[str, pl.DataFrame]) -> list[str]:
    """Return the result in a few sentences."""
    first, last = (tables["totals"].row(row, named=True) for row in (0, -1))
    sentences = [
        f"The population goes from {people(first['population'])} in {first['year']} to "
        f"{people(last['population'])} in {last['year']}. {_fertility(tables['summary'])}"
    ]
    if len(grid.places) > 1 and last["population"]:
        sizes = tables["places"]["population"].to_numpy().reshape(len(grid.dates), -1)
        before, after = sizes[0] / first["population"], sizes[-1] / last["population"]
        k = int(np.argmax(after - before))
        if after[k] - before[k] >= 0.001:
            sentences.append(
                f"The share in {grid.places[k]} grows most, from {before[k]:.1%} to {after[k]:.1%}."
            )
    if len(grid.levels) > 1:
        adults = tables["population"].filter(pl.col("age") >= 15).group_by("year", maintain_order=True)
        highest = pl.col("population").filter(education=grid.levels[-1]).sum() / pl.col("population").sum()
        shares = adults.agg(highest)["population"]
        sentences.append(
            f"Of those aged 15 and over, {shares[0]:.1%} have the level {grid.levels[-1]} "
            f"in {first['year']}, and {shares[-1]:.1%} in {last['year']}."
        )
    if first.get("income") and last["income"]:
        sentences.append(f"Output a head is multiplied by {last['income'] / first['income']:.2f}.")
    return sentences


@replayable("scenarios/regions")
def regions(
    spec: SpecLike,
    *,
    population: PopulationLike | None = None,
    start: int | None = None,
    end: int | None = None,
    women: Count | None = None,
    seed: int | None = None,
    threads: int | None = None,
    out: PathLike | None = None,
    format: str = "arrow",
    force: bool = False,
    progress: Progress | None = None,
) -> Regions:
    """Project groups by place and education, with moves, schooling, labour and links back to behaviour.

    Parameters
    ----------
    spec : path, dict or name
        The settings of docs/regions.md, or the example "town-and-country".
    population, start, end, women, seed : optional
        In place of the settings' own. The population is a table by age and sex, or a country.
    threads : int, optional
        All cores by default. It never changes the result.
    out : path, optional
        A folder to write the result to.
    format : {"arrow", "parquet", "csv", "xlsx"}
        Of the tables written.
    force : bool
        Replace an earlier result in `out`.
    progress : function, optional
        Called with the scenarios simulated and those of this pass.

    Returns
    -------
    Regions
        People by place, education, sex and age, with each group's accounts and each place's economy.

    Examples
    --------
    >>> fertsim.regions("town-and-country", end=2025, women=1000).places["place"].to_list()
    ['country', 'town', 'country', 'town']
    """
    read = read_spec(RegionalSettings, spec, "scenarios/regions")
    threads = checked_threads(threads)
    options = {
        "population": population_in(Path.cwd(), population),
        "start": None if start is None else whole_number("start", start, 1000, 2990),
        "end": None if end is None else whole_number("end", end, 1001, 2995),
        "women": None if women is None else checked_women(women),
        "seed": None if seed is None else checked_seed(seed),
    }
    settings = read.settings.model_copy(
        update={key: each for key, each in options.items() if each is not None}
    )
    notes: list[str] = []
    grid, groups = read_groups(replace(read, settings=settings), notes)
    model = RegionalModel(
        grid,
        np.reshape([each.demography.people for each in groups], grid.shape),
        Moves(settings.moves, grid, read.folder, notes),
        read_attainment(settings.school, grid),
        Economy(settings, grid),
        Links(settings, grid, groups),
    )
    distinct = {
        (each.scenario, each.place if model.links.inputs_of(each) else None)
        for each in groups
        if each.asfr is None
    }
    quick = len(distinct) >= QUICK_FROM if settings.quick is None else settings.quick
    if quick and settings.quick is None:
        notes.append(
            f"With {len(distinct)} scenarios, each has fewer women. Add quick = false for final figures."
        )
    seed = DEFAULT_SEED if settings.seed is None else settings.seed
    simulator = Simulator(settings.women, seed, settings.sampling, quick, threads, progress)
    with Regions._opening(out, format, force) as output:
        settled = settle(model, groups, simulator, settings.passes or len(grid.dates))
        tables = regional_tables(model, settled)
        parts = [regional_tables(model, each) for each in of_parts(model, groups, settled, simulator)]
        for name, measures in WITH_ERRORS.items():
            tables[name] = with_errors(tables[name], [each[name] for each in parts], measures)
        record = {
            "name": settings.name or Path(read.source).stem,
            "seed": seed,
            "quick": quick,
            "passes": settled.passes,
            "headline": _headline(grid, tables),
            "warnings": list(dict.fromkeys(notes)) + regional_notes(model, groups, settled, simulator),
        }
        return Regions(record, tables)._save(output)
