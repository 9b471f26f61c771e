"""`fertsim.experiment`: runs every point of a design beside its base.

`design` lists the runs, `pairs` and `modern_pairs` simulate them, and `journal` saves each as it finishes, so
that an interrupted experiment can continue. A fitted scenario also gets `bands`.
"""

import hashlib
import json
import threading
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fertsim.commands.experiment.bands import Bands, planned, simulate_draws
from fertsim.commands.experiment.design import Design
from fertsim.commands.experiment.journal import JOURNAL, changed, journal
from fertsim.commands.experiment.modern_pairs import simulate_piece
from fertsim.commands.experiment.pairs import GROUPS, MEASURES, Piece
from fertsim.commands.experiment.result import Experiment, as_experiment
from fertsim.commands.experiment.spec import ExperimentSettings
from fertsim.files.folder import holds_result, read_record
from fertsim.files.job import current_job
from fertsim.files.sheets import check_sheet_rows
from fertsim.files.specs import SpecLike, read_spec
from fertsim.model.kernel.driver import ranges
from fertsim.model.schedules.inoue import cohort_years
from fertsim.model.simulation import compile_kernel, default_women, piece_size
from fertsim.options import PathLike, Progress, Sampling, checked_sampling
from fertsim.output.columns import NOISE
from fertsim.output.provenance import replayable
from fertsim.parallel import Mapper, local_threads, workers


def _run(
    design: Design, results: np.ndarray, notes: dict[int, list[str]], start: int, mapped: Mapper, local: bool
) -> Iterator[tuple[int, float]]:
    """Simulate the runs from `start`, and fill `results` and `notes` in order.

    After each piece it yields the run's number and the share of that run that is done.
    """
    settings = design.settings
    women = settings.max_women if settings.precision else settings.women or default_women(design.base)
    whole = settings.precision or design.base.rules == "modern"
    size = women if whole else piece_size(len(cohort_years(design.base)))

    def pieces() -> Iterator[Piece]:
        for run in range(start, design.runs):
            point = design.point(run)
            scenario, base = design.scenarios(point)
            seed = settings.seed + point.replicate
            for first, number in ranges(women, size):
                yield Piece(
                    run,
                    scenario,
                    base,
                    seed,
                    first,
                    number,
                    settings.precision,
                    settings.precision_of,
                    design.for_sensitivity,
                    sampling=design.sampling,
                )

    stop = threading.Event()
    sums: Any = None
    work: Any = mapped(partial(simulate_piece, stop=stop) if local else simulate_piece, pieces())
    with closing(work):
        try:
            for more in work:
                if sums is None:
                    sums = more
                else:
                    sums.add(more)
                if settings.precision or sums.women == women:
                    notes[more.run] = sums.notes
                    results[more.run] = sums.measures()
                    sums = None
                yield more.run, 1 if sums is None else sums.women / women
        finally:
            stop.set()


def _with_bands(record: dict[str, Any], bands: Bands | None) -> dict[str, Any]:
    """Add the fit to the record, for a replay, and take its draws into the fingerprint."""
    if bands is None:
        return record
    digest = hashlib.sha256(json.dumps([record["fingerprint"], bands.draws]).encode())
    return record | {"fit": bands.fit, "fingerprint": digest.hexdigest()}


@replayable("scenarios/experiments")
def experiment(
    spec: SpecLike,
    *,
    sampling: Sampling | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    format: str = "arrow",
    force: bool = False,
    progress: Progress | None = None,
) -> Experiment:
    """Run many variants of a scenario beside it, on the same women.

    With `out`, runs are saved as they finish, and calling again continues.

    Parameters
    ----------
    spec : name, path or dict
        A bundled design, a TOML file or its settings: see docs/experiments.md.
    sampling : {"stratified", "independent"}, optional
        Overrides the spec's. See `simulate`.
    threads : int, optional
        All cores by default. It never changes the result.
    scheduler : str, optional
        The address of a Dask cluster to run on.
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
    Experiment
        Each run's TFR, and its difference from the base with the paired standard error, which is
        simulation noise alone. On a fitted scenario, `effects` has bands for the uncertainty of the fit.

    Examples
    --------
    >>> grid = {"practice.stopping": [0.4, 0.8]}
    >>> len(fertsim.experiment({"scenario": "pakistan", "women": 1000, "grid": grid}).results)
    2
    """
    threads = local_threads(threads, scheduler)
    design = Design(read_spec(ExperimentSettings, spec, "scenarios/experiments"), checked_sampling(sampling))
    if out is not None and format == "xlsx":
        check_sheet_rows("results", design.runs * (len(design.base.periods) or 1), "Use fewer runs")
    bands, without_bands = planned(design)
    design.notes += without_bands
    of_runs = design.record()
    folder = None if out is None else Path(out).expanduser()
    record = _with_bands(of_runs, bands)
    if folder and not force and holds_result(folder):
        earlier = read_record(folder)
        if earlier.get("fingerprint") not in (record["fingerprint"], of_runs["fingerprint"]):
            raise changed(folder)
        if earlier["fingerprint"] != record["fingerprint"]:
            current_job().notes.append(
                f"{folder} was made without bands for the fit, so its errors and intervals are {NOISE}. "
                "Add --force (force=True) to make it again with them."
            )
        if earlier["format"] == format:
            return Experiment._from_folder(folder, earlier)

    columns = len(MEASURES) + (GROUPS if design.for_sensitivity else 0)
    results = np.zeros((design.runs, len(design.base.periods) or 1, columns))
    notes: dict[int, list[str]] = {}
    drawn = None
    total = 100 * design.runs + (100 * design.points if bands else 0)

    def drawing(draws: int) -> None:
        if progress and bands:
            progress(100 * design.runs + 100 * design.points * draws // len(bands.draws), total)

    with Experiment._opening(out, format, force) as output:
        with (
            journal(folder, of_runs["fingerprint"], results, notes, force) as (done, save),
            workers(threads, scheduler) as mapped,
        ):
            if scheduler is None:
                compile_kernel(design.base)
            with closing(_run(design, results, notes, done, mapped, scheduler is None)) as steps:  # type: ignore[type-var]
                for run, share in steps:
                    if share == 1:
                        save(run)
                    if progress:
                        progress(int(100 * (run + share)), total)
            if bands:
                drawn = bands, simulate_draws(design, bands, mapped, scheduler is None, drawing)
        result = as_experiment(design, results, notes, record, drawn)._save(output)
        if folder:
            (folder / JOURNAL).unlink()
    return result
