"""`simulate`: run one scenario, and keep its tables as a result.

The model gives tallies, which are counts of events. A table is made from them when it is first read. The
women's histories, if they are asked for, stay in memory or are streamed to the output folder.
"""

from __future__ import annotations

import os
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fertsim.commands.run.result import Result
from fertsim.errors import InputError
from fertsim.files.folder import FORMAT_VERSION, Output, read_record
from fertsim.files.job import current_job
from fertsim.files.sheets import check_sheet_rows
from fertsim.files.text import read_json
from fertsim.model.kernel.streams import STREAM_VERSION
from fertsim.model.rates.base import Rates
from fertsim.model.rates.frames import LazyTable
from fertsim.model.rules import model_class
from fertsim.model.scenario.advice import advice, crude_rate_basis
from fertsim.model.scenario.loader import ScenarioLike, load, locate
from fertsim.model.scenario.scenario import resolved
from fertsim.model.schedules.inoue import cohort_years
from fertsim.model.simulation import Keep, default_women, model_of, run_model, store_chances, tally_on_cluster
from fertsim.model.solver.store import ChanceStore
from fertsim.options import (
    DEFAULT_SEED,
    Count,
    PathLike,
    Progress,
    Sampling,
    checked_sampling,
    checked_seed,
    checked_women,
)
from fertsim.output.parts import PARTS, parts_entry
from fertsim.output.provenance import job
from fertsim.parallel import local_threads

if TYPE_CHECKING:
    import polars as pl
    import pyarrow as pa

MAX_HISTORIES_IN_MEMORY = 20_000_000
MAX_HISTORIES_ON_DISK = 10**9


def as_result(rates: Rates, seed: int, ages: int = 5, histories: bool = False) -> Result:
    """Wrap the rates of a run as a `Result`, whose tables are built on first use."""
    record: dict[str, object] = {
        "seed": seed,
        "women": rates.women,
        "sampling": rates.sampling,
        "ages": ages,
        "histories": histories,
        "warnings": rates.notes + advice(rates.scenario),
        "crude_birth_rate_basis": crude_rate_basis(rates.scenario),
        "scenario": resolved(rates.scenario),
    }
    record |= parts_entry(["tfr"], [[[part.births_per_woman() for part in rates.parts(PARTS)]]])
    tables = model_class(rates.scenario).TABLES
    return Result(record, {name: LazyTable(partial(table, rates, ages)) for name, table in tables.items()})


@job
def simulate(
    scenario: ScenarioLike,
    *,
    women: Count | None = None,
    seed: int = DEFAULT_SEED,
    sampling: Sampling | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    ages: int = 5,
    histories: bool = False,
    out: PathLike | None = None,
    format: str = "arrow",
    force: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Simulate a scenario.

    Parameters
    ----------
    scenario : name, path, dict or Scenario
        A bundled name, a TOML file, its settings, or a loaded scenario.
    women : int, optional
        In each cohort. 1e6 and "1e6" will do. The default is 100,000, or 10,000 for a modern scenario over
        time, which has a cohort for every year.
    seed : int
        The same seed gives the same result.
    sampling : {"stratified", "independent"}, optional
        Stratified draws need fewer women for the same precision. They are the default under the modern rules.
    threads : int, optional
        All cores by default. It never changes the result.
    scheduler : str, optional
        The address of a Dask cluster to run on.
    ages : {5, 1}
        The width of age groups.
    histories : bool
        Keep every woman and pregnancy too. With `out` they stream to disk instead of filling memory.
    out : path, optional
        A folder to write the result to.
    format : {"arrow", "parquet", "csv", "xlsx"}
        Of the tables written.
    force : bool
        Replace an earlier result in `out`.
    progress : function, optional
        Called with the work done and the work in all.

    Returns
    -------
    Result
        Rates, parity, intervals and outcomes, as Polars frames.

    Examples
    --------
    >>> round(fertsim.simulate("hutterite").summary["tfr"][0])
    9
    """
    source = scenario
    scenario = load(source)
    women = checked_women(default_women(scenario) if women is None else women)
    seed = checked_seed(seed)
    threads = local_threads(threads, scheduler)
    rules = model_class(scenario)
    sampling = checked_sampling(sampling) or rules.SAMPLING
    if isinstance(source, str | os.PathLike):
        _note_dropped_options(locate(os.fspath(source), Path()), women, seed, sampling)
    if ages not in (1, 5):
        raise InputError(f"ages: {ages!r} will not do. Give 5 for five-year groups, or 1 for single ages.")
    if histories:
        _check_histories(women * len(cohort_years(scenario)), scheduler, out, format)

    files = (*rules.TABLES, *(rules.HISTORIES if histories else ()))
    with Result._opening(out, format, force, *files) as output:
        batches: dict[str, list[pa.Table]] = {name: [] for name in rules.HISTORIES}
        keep = _keeper(output, batches) if histories else None
        store = ChanceStore()
        model = model_of(scenario, women, seed, threads, sampling, store)
        if scheduler is None:
            rates = run_model(model, women, threads, keep=keep, progress=progress)
        else:
            rates = tally_on_cluster(model, women, scheduler, progress)
        store_chances(rates, seed, store)
        result = as_result(rates, seed, int(ages), bool(histories))._save(output)
    if histories and out is not None:
        folder = Path(out).expanduser()
        return Result._from_folder(folder, read_record(folder))
    if histories:
        result._tables |= {name: partial(_joined, tables) for name, tables in batches.items()}
    return result


def _check_histories(total: int, scheduler: str | None, out: PathLike | None, format: str) -> None:
    """Refuse to keep the histories of `total` women if they will not fit, or would come from a cluster."""
    if scheduler is not None:
        raise InputError(
            "histories are written by one machine. Leave out the scheduler: the lives are the same."
        )
    if out is None:
        limit, cure = MAX_HISTORIES_IN_MEMORY, "Give a folder (out=) to stream them to, or fewer women."
    else:
        limit, cure = MAX_HISTORIES_ON_DISK, "Ask for fewer women."
    if total > limit:
        raise InputError(
            f"histories: {total:,} women over all cohorts is past the limit of {limit:,}. {cure}"
        )
    if out is not None and format == "xlsx":
        check_sheet_rows("women", total, "Ask for fewer women, leave out the histories")


def _keeper(output: Output | None, batches: dict[str, list[pa.Table]]) -> Keep:
    """Return a function that puts each batch of histories in the folder, or without one in `batches`."""
    if output is None:
        return lambda name, table: batches[name].append(table)
    return output.append


def _joined(tables: list[pa.Table]) -> pl.DataFrame:
    from fertsim.model.rates.arrays import history_frame  # imports Arrow, which is slow

    return history_frame(tables)


def _note_dropped_options(path: Path, women: int, seed: int, sampling: Sampling) -> None:
    """Warn if the scenario comes from a stored run whose women, seed or sampling were different."""
    record = read_json(path) if path.suffix.lower() == ".json" else {}
    stored = record.get("women", women), record.get("seed", seed), record.get("sampling", "independent")
    if "format_version" in record and stored != (women, seed, sampling):
        draws = "" if sampling == stored[2] else f" and {sampling} draws"
        note = (
            f"Only the scenario is taken from {path}. It ran {stored[0]:,} women with seed {stored[1]}, and "
            f"this is {women:,} with seed {seed}{draws}. To repeat it exactly, use fertsim.replay."
        )
        current_job().notes.append(note)
        warnings.warn(note, stacklevel=4)


def stored_options(path: Path) -> dict[str, Any]:
    """Return the options that repeat a stored run, or none if `path` is not a run's `run.json`."""
    record = read_json(path) if path.suffix.lower() == ".json" else {}
    if "format_version" not in record:
        return {}
    if record["format_version"] != FORMAT_VERSION or record.get("stream_version", 1) != STREAM_VERSION:
        raise InputError(
            f"{path}: its format or random streams are not this version's, so it cannot be repeated exactly. "
            f"Use fertsim {record.get('package_version')}."
        )
    keys = "women", "seed", "sampling", "ages", "histories", "format"
    return {"sampling": "independent"} | {key: record[key] for key in keys if key in record}
