"""How a result was made, kept in its record so that `replay` can make it again.

Scenarios and settings are copied whole, with every default spelt out. A table is named by its path and its
digest, since it may be large, or confidential.

An argument that JSON cannot hold as it is gets wrapped in a mapping with one key:

    $path           a file, by its full path
    $frame          a small data frame, by its columns
    $settings       the name of a settings file, and what was in it
    $calibration    a calibration's record and estimates

A frame is copied only up to 100,000 cells, and never if it holds a survey or a census. A result that was made
from a frame without a copy cannot be replayed.
"""

import inspect
import json
import os
import platform
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from fertsim.bundled import bundled, bundled_table
from fertsim.errors import InputError
from fertsim.files.job import Job, new_job
from fertsim.files.ownership import file_digest
from fertsim.language import (
    ENGLISH,
    Message,
    is_translated,
    speaking,
    tr,
)
from fertsim.model.scenario.country_names import country_population
from fertsim.model.scenario.country_vitals import country_with_vitals
from fertsim.model.scenario.loader import load_from
from fertsim.model.scenario.population import bundled_populations
from fertsim.model.scenario.scenario import Scenario, resolved
from fertsim.options import checked_language

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_LIBRARIES = ("numpy", "numba", "llvmlite", "scipy", "polars", "pyarrow", "pyreadstat", "fastexcel")
_NO_EFFECT_ON_RESULT = ("threads", "scheduler", "out", "format", "force", "progress")
_TABLES = (
    "file",
    "births",
    "population",
    "life_table",
    "migration",
    "fertility",
    "targets",
    "checks",
    "calibration",
    "data",
    "provinces",
)
_RESPONDENTS = ("file", "births")
_MOST_CELLS = 100_000


class _NotKept(Exception):
    """Raised with the name of an argument that the record cannot hold."""


@cache
def libraries() -> dict[str, str]:
    """Return the versions of Python and of the libraries that a result may depend on."""
    from importlib.metadata import version

    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def _frame(key: str, frame: Any) -> dict[str, object]:
    """Copy a data frame for the record. Large frames and those of respondents are not kept."""
    import polars as pl

    if hasattr(frame, "iloc"):
        frame = pl.from_pandas(frame.reset_index())
    if key in _RESPONDENTS or not isinstance(frame, pl.DataFrame) or frame.height * frame.width > _MOST_CELLS:
        raise _NotKept(key)
    return {"$frame": frame.fill_nan(None).to_dict(as_series=False)}


def _table(key: str, source: Any, folder: Path) -> object:
    """Return what the record keeps of a table: a number in its place, a bundled name, a path or a copy."""
    if isinstance(source, int | float):
        return source
    if isinstance(source, list | tuple):
        return [_table(key, each, folder) for each in source]
    if isinstance(source, Mapping):  # a population, or one of a calibration's
        return _settings(source, folder)
    if isinstance(source, str) and source in bundled_populations():
        return source
    if key == "file" and bundled_table(source):
        return source
    if key == "population" and (people := country_population(source, folder)):
        return people
    if isinstance(source, str | os.PathLike):
        return {"$path": str((folder / Path(source).expanduser()).resolve())}
    if key == "calibration":
        return {"$calibration": [source.record, _frame(key, source.estimates)]}
    return _frame(key, source)


def _settings(given: Mapping[str, Any], folder: Path) -> dict[str, object]:
    """Copy settings for the record, with scenarios spelt out and paths resolved from `folder`."""
    kept = {}
    for key, value in given.items():
        if value is not None and key == "scenario":
            value = resolved(load_from(value, folder))
        elif value is not None and key in _TABLES:
            value = _table(key, value, folder)
        elif key == "uncertainty" and value:
            value = _settings(value, folder)
        elif key == "groups":
            value = [_settings(each, folder) for each in value]
        elif key == "moves":
            value = [_move(each, folder) for each in (value if isinstance(value, list | tuple) else [value])]
        elif key == "variants":
            value = {name: _variant(changes, folder) for name, changes in value.items()}
        kept[key] = value
    return kept


def _move(entry: Any, folder: Path) -> dict[str, object]:
    entry = entry if isinstance(entry, Mapping) else {"table": entry}
    return {key: _table("moves", each, folder) if key == "table" else each for key, each in entry.items()}


def _variant(changes: Mapping[str, Any], folder: Path) -> dict[str, object]:
    own = {"scenario": resolved(load_from(changes["scenario"], folder))} if "scenario" in changes else {}
    return {**changes, **own}


def _policy(source: Any, examples: str) -> dict[str, object]:
    """Copy a policy for the record: its changes, or every input if it is a whole scenario."""
    from fertsim.files.specs import read_settings  # here, because it loads Pydantic

    if isinstance(source, Scenario):
        return {"$settings": [source.name, resolved(source)]}
    settings, name, folder = read_settings(source, examples)
    if {"extends", "rules"} & settings.keys():
        settings = resolved(load_from({"name": Path(name).stem} | settings, folder))
    return {"$settings": [Path(name).name, settings]}


def _places(source: Any) -> dict[str, object] | None:
    """Copy an impact's base for the record if it stands for several places, or else return None."""
    from fertsim.files.specs import read_settings
    from fertsim.model.scenario.several import is_regional, several_countries

    if is_regional(source):
        settings, name, folder = read_settings(source, "scenarios/regions")
        return {"scenario": {"$settings": [Path(name).name, _settings(settings, folder)]}}
    if several := several_countries(source):
        return {"scenario": [resolved(load_from(each, Path())) for each in several[0]]}
    return None


def _call(function: str, arguments: dict[str, Any], examples: str) -> dict[str, Any]:
    """Return the record of a call: the function's name, and its arguments or the one that is not kept."""
    from fertsim.files.specs import read_settings

    try:
        relevant = {key: value for key, value in arguments.items() if key not in _NO_EFFECT_ON_RESULT}
        places = _places(relevant.get("scenario")) if function == "impact" else None
        kept = _settings(relevant | ({"scenario": None} if places else {}), Path()) | (places or {})
        for key in ("spec", "mapping"):
            if kept.get(key) is not None:
                settings, name, folder = read_settings(arguments[key], examples if key == "spec" else "")
                kept[key] = {"$settings": [Path(name).name, _settings(settings, folder)]}
        if function == "impact" and (country := country_with_vitals(arguments.get("population"))):
            kept["population"] = country
        if (policies := arguments.get("policy")) is not None:
            kept["policy"] = [
                _policy(each, examples)
                for each in (policies if isinstance(policies, list | tuple) else [policies])
            ]
    except _NotKept as key:
        return {"function": function, "not_kept": str(key)}
    text = json.dumps(
        kept, default=lambda each: each.tolist() if hasattr(each, "tolist") else str(each), allow_nan=False
    )
    return {"function": function, "arguments": json.loads(text)}


def job(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Decorate a function that writes a folder, so that it collects notes. Its call is not recorded."""

    @wraps(function)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
        with new_job():
            return function(*arguments, **options)

    return run


@contextmanager
def _answering_in(language: str, started: Job) -> Iterator[None]:
    """Work in English, so that no table depends on the language. Then translate the notes, or the error."""
    try:
        with speaking(ENGLISH):
            yield
    except InputError as error:
        with speaking(language):  # an error is in one language, whichever that is
            if isinstance(said := error.args[0], Message) and is_translated(said.recipe):
                error.args = (tr(said),)
        raise
    with speaking(language):
        started.notes[:] = map(tr, started.notes)


def replayable(
    examples: str = "",
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Decorate a function as `job` does, and put its arguments in the result's record.

    `examples` is the folder of its bundled specs.
    """

    def mark(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        @wraps(function)
        def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
            given = inspect.signature(function).bind(*arguments, **options).arguments
            language = checked_language(given.get("language", ENGLISH))
            with new_job() as started, _answering_in(language, started):
                # Whatever is wrong with the arguments, the function itself will say it better.
                with suppress(Exception):
                    started.call = _call(function.__name__, given, examples)
                return function(*arguments, **options)

        return run

    return mark


def origins(finished: Job) -> dict[str, Any]:
    """Return the record's entries for a call and for the user's files that it read."""
    ours = [bundled(folder).resolve() for folder in ("scenarios", "calibration")]
    files = [
        {"path": str(path), "digest": file_digest(path), "copied": copied}
        for path, copied in finished.inputs.items()
        # A record that only lent its scenario is no input: the copy is the whole of it.
        if path.is_file()
        and not (copied and (path.suffix == ".json" or any(map(path.is_relative_to, ours))))
        and not path.is_relative_to(ours[0] / "rankings")
    ]
    return ({"call": finished.call} if finished.call else {}) | ({"input_files": files} if files else {})
