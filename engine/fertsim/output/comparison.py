"""`compare`: the main measures of several results in one frame, with their differences from the first.

Reports use the same steps. `unpacked` flattens the arguments, `named_by_kind` opens the folders and names the
results, and `compared` builds the frame.
"""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike as OsPath
from pathlib import Path

import numpy as np
import polars as pl

from fertsim.errors import InputError
from fertsim.files.ownership import RECORD
from fertsim.model.scenario.scenario import Scenario
from fertsim.options import PathLike
from fertsim.output.folders import read
from fertsim.output.names import distinct_names
from fertsim.output.parts import parts_of, standard_error
from fertsim.output.stored import Stored

ResultLike = Stored | PathLike
Results = ResultLike | Sequence[ResultLike] | Mapping[str, ResultLike]
_WHEN = ["period", "period_end"]
_COMPARED = ("run", "projection", "survey", "impact")


def unpacked(results: Sequence[Results]) -> list[tuple[str | None, ResultLike]]:
    """Flatten a call's arguments to pairs of a name, or None, and a result or its folder."""
    found: list[tuple[str | None, ResultLike]] = []
    for each in results:
        if isinstance(each, Mapping):
            found += [(str(name), result) for name, result in each.items()]
        elif isinstance(each, Iterable) and not isinstance(each, str | pl.DataFrame):
            found += [(None, result) for result in each]
        else:
            found.append((None, each))  # type: ignore[arg-type]
    for _, each in found:
        if not isinstance(each, Stored | str | OsPath):
            cure = "Run it first, with fertsim.simulate." if isinstance(each, Scenario) else "Give those."
            raise InputError(f"A value of type {type(each).__name__} is not a result or its folder. {cure}")
    return found


def _folder_name(given: ResultLike) -> str:
    if isinstance(given, Stored):
        return ""
    path = Path(given).expanduser().resolve()
    return (path.parent if path.name == RECORD else path).name


def named_by_kind(given: Sequence[tuple[str | None, ResultLike]]) -> dict[str, list[tuple[str, Stored]]]:
    """Open any folders, and group the results by kind. Within a kind, each gets a distinct name."""
    opened = [each if isinstance(each, Stored) else read(each) for _, each in given]
    found = {}
    for kind in dict.fromkeys(each.record["kind"] for each in opened):
        places = [place for place, each in enumerate(opened) if each.record["kind"] == kind]
        records = [opened[k].record | ({"name": given[k][0]} if given[k][0] else {}) for k in places]
        names = distinct_names(records, [_folder_name(given[k][1]) for k in places])
        found[kind] = [(name, opened[k]) for name, k in zip(names, places, strict=True)]
    return found


def _wide(name: str, result: Stored, alone: bool) -> list[tuple[str, pl.DataFrame]]:
    """Return a result's name and a frame with a row for each period. An impact gives a pair for each case."""
    kind = result.record["kind"]
    period = pl.col("period")
    if kind == "impact":
        years = result.years.filter(place="total") if "place" in result.years.columns else result.years
        cases = years.rename({"year": "period"}).with_columns(period_end=period + 1)
        return [
            (rows["case"][0] if alone else f"{name}: {rows['case'][0]}", rows)
            for rows in cases.partition_by("case")
        ]
    if kind == "projection":
        return [(name, result.summary.with_columns(period_end=period + result.record.get("step", 5)))]
    if kind == "survey":
        if "summary" not in result.tables:
            raise InputError(f"The survey {name} has no birth histories, and so no summary to compare.")
        return [(name, result.summary.head(1).with_columns(period=None, period_end=None))]
    return [(name, result.summary)]


def _tidy(name: str, wide: pl.DataFrame) -> pl.DataFrame:
    """Turn a frame with a column for each measure into one with a row for each period and measure."""
    numbers = [column.name for column in wide if column.dtype.is_numeric() and column.name not in _WHEN]
    return pl.concat(
        wide.select(
            pl.lit(name).alias("scenario"),
            pl.col(_WHEN).cast(pl.Int64),
            measure=pl.lit(measure),
            value=pl.col(measure).cast(pl.Float64),
            se=(pl.col(f"{measure}_se") if f"{measure}_se" in numbers else pl.lit(None)).cast(pl.Float64),
        )
        for measure in numbers
        if not measure.endswith("_se")
    )


def _parts(tidy: pl.DataFrame, by_measure: Mapping[str, np.ndarray]) -> pl.Series:
    """Return each row's values in the parts of its run, or null where the record has none."""
    places = tidy.select(pl.int_range(pl.len()).over("measure"))[:, 0]
    rows = zip(tidy["measure"], places, strict=True)
    values = [by_measure[name][:, place].tolist() if name in by_measure else None for name, place in rows]
    return pl.Series("parts", values, pl.List(pl.Float64))


def _difference_errors(rows: pl.DataFrame, independent: bool) -> pl.Series:
    """Return the standard error of each row's difference from the first result."""
    if independent:
        errors = (rows["se"] ** 2 + rows["first_se"] ** 2).sqrt()
        return pl.select(pl.when(rows["scenario"] == rows["scenario"][0]).then(0 * errors).otherwise(errors))[
            :, 0
        ]
    pairs = rows.select("parts", "first_parts").rows()
    found = [standard_error(np.subtract(own, first)) if own and first else np.nan for own, first in pairs]
    return pl.Series(np.array(found), nan_to_null=True)


def compared(results: Sequence[tuple[str, Stored]]) -> pl.DataFrame:
    """Build the frame of `compare`, for results of one kind that already have their names."""
    frames = []
    for name, result in results:
        for number, case in enumerate(_wide(name, result, len(results) == 1)):
            tidy = _tidy(*case)
            frames.append(tidy.with_columns(_parts(tidy, parts_of(result.record, number))))
    # A static first result holds in every period.
    on = ["measure"] if frames[0]["period"].is_null().all() else ["measure", *_WHEN]
    first = frames[0].select(*on, first="value", first_se="se", first_parts="parts")
    rows = pl.concat(frames).join(first, on=on, how="left", maintain_order="left")
    return rows.with_columns(
        difference=pl.col("value") - pl.col("first"),
        difference_se=_difference_errors(rows, results[0][1].record["kind"] == "survey"),
    ).drop("parts", "first", "first_se", "first_parts")


def compare(*results: Results) -> pl.DataFrame:
    """Put the main measures of several results in one table, with their differences from the first.

    Parameters
    ----------
    *results : result or path, or one list of them, or a dict of them by name
        All runs, all projections, all surveys or all impacts. Each case of an impact counts as one
        result, and its base is the first. Results of the same name are told apart by what differs.

    Returns
    -------
    polars.DataFrame
        The columns are scenario, period, period_end, measure, value, se, difference and difference_se.
        `difference` is the value less the first result's in the same years, and is null if the first has no
        such years or measure. The standard errors are there where the result has them. They are simulation
        noise, and allow for runs that share a seed. Surveys are taken to be independent samples.

    Examples
    --------
    >>> base = fertsim.load("pakistan")
    >>> more = base.updated({"practice.stopping": 0.6})
    >>> runs = [fertsim.simulate(each, women=1000) for each in (base, more)]
    >>> fertsim.compare(runs).filter(measure="tfr")["scenario"][1]
    'Pakistan, 1975, practice.stopping = 0.6'
    """
    by_kind = named_by_kind(unpacked(results))
    if not by_kind:
        raise InputError("There is nothing to compare. Give results, or their folders.")
    if len(by_kind) > 1 or next(iter(by_kind)) not in _COMPARED:
        raise InputError(
            f"compare takes all runs, all projections, all surveys or all impacts, and was given: "
            f"{', '.join(by_kind)}. write_report puts results of any kind on one page."
        )
    return compared(*by_kind.values())
