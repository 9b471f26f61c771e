"""`fertsim.fit_countries`, which fits countries to a folder of published tables.

One country gives a calibration. Many are fitted in separate processes, and give a folder of scenarios.
`recipe` says how each is fitted.
"""

import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

import polars as pl

from fertsim.commands.calibrate.result import Calibration
from fertsim.commands.countries.fits_folder import Row, fits_folder
from fertsim.commands.countries.recipe import fit_one
from fertsim.commands.countries.sources import Sources, check_country, read_sources
from fertsim.errors import InputError, suggestion
from fertsim.files.frames import checked_format
from fertsim.files.words import plain
from fertsim.model.scenario.country_names import find_country
from fertsim.model.scenario.loader import load
from fertsim.model.scenario.sections import ERRORS
from fertsim.model.simulation import compile_kernel
from fertsim.options import DEFAULT_SEED, PathLike, Progress, checked_seed, checked_threads, whole_number
from fertsim.output.provenance import replayable
from fertsim.parallel import code_digest
from fertsim.processes import Failure, in_processes

_SUMMARY = pl.Schema(
    {"iso3": pl.String, "name": pl.String, "fitted_until": pl.Int64}
    | dict.fromkeys(ERRORS, pl.Float64)
    | dict.fromkeys(("borrowed", "notes", "problem"), pl.String)
)


def _iso3_of(given: str, sources: Sources) -> str:
    """Return the code of the country in the tables that has this name or code."""
    places = sources.locations.select("iso3", "iso2", "name").rows()
    words = plain(str(given))
    for iso3, iso2, name in places:
        if words and words in map(plain, (iso3, iso2 or "", name, re.sub(r"\(.*\)", "", name))):
            return iso3
    if (known := find_country(str(given))) and known.iso3 in sources.locations["iso3"]:  # by a common name
        return known.iso3
    near = [f"{iso3} ({name})" for iso3, _, name in places if f" {words} " in f" {plain(name)} "]
    cure = f"Did you mean {' or '.join(near[:5])}?" if near else suggestion(given, sources.locations["name"])
    raise InputError(f"{sources.files['locations']}: no country is called {given!r}. {cure}")


def _checked_until(until: int | None) -> int | None:
    return None if until is None else whole_number("until", until, 1975, 2050)


def _fitted(
    recipe: Callable[..., Calibration], sources: Sources, until: int | None, seed: int, iso3: str
) -> tuple[str, Row]:
    """Fit one country in a worker. Return its scenario as text, and its row of the summary."""
    check_country(sources, iso3, until)
    fit = recipe(sources, iso3, until, seed, 1)
    about = fit.scenario.get("country")
    row = {key: about.get(key) for key in ("fitted_until", *ERRORS)}
    words = {"borrowed": ", ".join(about["borrowed"]) or None, "notes": " ".join(fit.warnings) or None}
    return fit._texts()["fitted.toml"], row | words


def fit_several(
    names: Sequence[str] | None,
    data: PathLike,
    until: int | None,
    seed: int,
    threads: int | None,
    out: PathLike | None,
    format: str,
    force: bool,
    progress: Progress | None,
) -> tuple[pl.DataFrame, list[str]]:
    """Fit the countries that `out` does not have yet. Return their summary, and notes on the data."""
    if out is None:
        raise InputError("Several countries need a folder for their scenarios. Add --out DIR (out=).")
    until = _checked_until(until)
    seed = checked_seed(seed)
    processes = checked_threads(threads)
    # A summary is one plain table, which Excel opens as CSV.
    format = checked_format(format).replace("xlsx", "csv")
    sources = read_sources(data, until)
    if names is None:
        names = sources.locations.filter(under_90k=0)["iso3"].to_list()
    if not (asked := sorted({_iso3_of(name, sources) for name in names})):
        raise InputError(f"{sources.files['locations']}: no country is named or has under_90k = 0. Name one.")
    # The code's digest covers the version, and tells apart the recipes between two releases.
    made_with = {"data": sources.digest(), "--until": until, "seed": seed, "fertsim version": code_digest()}
    failed: dict[str, Row] = {}
    with fits_folder(Path(out).expanduser(), made_with, asked, format, force) as folder:
        if waiting := [iso3 for iso3 in asked if iso3 not in folder.rows]:
            compile_kernel(load("modern"))  # once, and the workers find it in the cache
        work = partial(_fitted, fit_one, sources, until, seed)
        with closing(in_processes(work, waiting, processes)) as outcomes:
            for done, (iso3, outcome) in enumerate(outcomes, len(asked) - len(waiting) + 1):
                if isinstance(outcome, Failure):
                    failed[iso3] = {"problem": outcome.problem}
                else:
                    folder.add(iso3, *outcome)
                if progress:
                    progress(done, len(asked))
        rows = folder.rows | failed
        places = sources.locations.select("iso3", "name").to_dicts()
        summary = pl.DataFrame(
            [each | rows[each["iso3"]] for each in places if each["iso3"] in rows], _SUMMARY
        )
        folder.summarise(summary, format)
    return summary.filter(pl.col("iso3").is_in(asked)), list(sources.notes)


@replayable()
def fit_countries(
    names: str | Sequence[str] | None = None,
    *,
    data: PathLike,
    until: int | None = None,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    out: PathLike | None = None,
    format: str = "arrow",
    force: bool = False,
    progress: Progress | None = None,
) -> Calibration | pl.DataFrame:
    """Fit one country, or many, to a folder of published tables.

    Parameters
    ----------
    names : str or list of str, optional
        ISO codes or names, from the folder's `locations`. By default, all with `under_90k` = 0.
    data : path
        The folder of tables: see docs/refitting.md.
    until : int, optional
        From 1975 to 2050. No birth rate after this year is read.
    seed : int
        The same seed gives the same fit.
    threads : int, optional
        All cores by default. Many countries are fitted in this many processes. It never changes the result.
    out : path, optional
        For one name, a folder to write the calibration to. For a list or for all it is required, and gets
        `ISO3.toml` for each country and the summary. Countries that are there already are not fitted again.
    format : {"arrow", "parquet", "csv", "xlsx"}
        Of the tables written.
    force : bool
        Replace an earlier calibration in `out`, or fits there that were made in another way.
    progress : function, optional
        Called with the work done and the work in all.

    Returns
    -------
    Calibration or polars.DataFrame
        For one name, given as text, its calibration. For a list of any length or for all, the summary: a row
        for each country with its errors, or with the `problem` that kept it from being fitted.

    Examples
    --------
    >>> kenya = fertsim.fit_countries("KEN", data="tables", until=1999).scenario  # doctest: +SKIP
    >>> summary = fertsim.fit_countries(data="tables", out="fits")  # doctest: +SKIP
    """
    if not isinstance(names, str):
        summary, notes = fit_several(names, data, until, seed, threads, out, format, force, progress)
        if failed := summary.drop_nulls("problem")["iso3"].to_list():
            notes.append(f"Not fitted: {', '.join(failed)}. The summary's column `problem` says why.")
        for note in notes:
            warnings.warn(note, stacklevel=3)
        return summary
    until = _checked_until(until)
    seed = checked_seed(seed)
    threads = checked_threads(threads)
    sources = read_sources(data, until)
    iso3 = _iso3_of(names, sources)
    check_country(sources, iso3, until)
    with Calibration._opening(out, format, force) as output:
        fit = fit_one(sources, iso3, until, seed, threads, progress)
        # Made anew, so that it carries the notes of this call.
        record = fit.record | {"warnings": [*sources.notes, *fit.warnings]}
        return Calibration(record, {name: getattr(fit, name) for name in fit.tables})._save(output)
