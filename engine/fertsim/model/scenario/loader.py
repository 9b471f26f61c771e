"""Finds a scenario by its name or path, and reads it together with the files that it `extends`."""

import difflib
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fertsim.bundled import bundled
from fertsim.errors import InputError, suggestion
from fertsim.files.job import note_input
from fertsim.files.text import read_json, read_toml
from fertsim.language import (
    tr,
)
from fertsim.model.scenario.country_names import SEE_COUNTRIES, countries_folder, country_hint, find_country
from fertsim.model.scenario.keys import applied
from fertsim.model.scenario.scenario import Scenario, with_source
from fertsim.wording import sentences

if TYPE_CHECKING:
    from fertsim.files.specs import Spec

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any] | Scenario
MAX_DEPTH = 50


def bundled_paths() -> dict[str, Path]:
    """Return the file of each bundled scenario by name, apart from the countries."""
    return {
        path.stem: path for path in sorted(bundled("scenarios").glob("*.toml"), key=lambda path: path.stem)
    }


def scenarios() -> dict[str, Scenario]:
    """List the bundled scenarios, apart from the countries that `list_countries` gives.

    Returns
    -------
    dict
        Each `Scenario`, by name.

    Examples
    --------
    >>> "hutterite" in fertsim.scenarios()
    True
    """
    return {name: load(name) for name in bundled_paths()}


def locate(name: str, folder: Path, context: str = "", reading: Sequence[Path] = ()) -> Path:
    """Return the file that a scenario's name stands for.

    A bundled name wins over a file, so that a folder of results called `pakistan` hides nothing. A file wins
    over a country, unless it is one of those in `reading`: kenya.toml may extend "kenya".
    """
    known = bundled_paths()
    if name.lower() in known:
        return known[name.lower()]
    path = folder / Path(name).expanduser()
    record = path / "run.json"
    for candidate in (path, record, Path(f"{path}.toml")):
        if not os.path.isfile(candidate):  # noqa: PTH113 - Path.is_file raises on a name that is too long
            continue
        extends_itself = candidate.resolve() in reading
        country = find_country(name) if extends_itself or candidate == record else None
        if country is None or (not extends_itself and _hides(record, country.iso3)):
            return candidate
    if country := find_country(name):
        return country.path
    raise InputError(
        tr(
            "{context}{name} is neither a file nor a bundled scenario. {cure}",
            context=context,
            name=repr(name),
            cure=name_cure(name, known),
        )
    )


def _hides(path: Path, iso3: str) -> bool:
    """Tell whether a folder that is named after a country holds some other scenario.

    Only then does the folder win. Otherwise `--out kenya` would change what `kenya` means.
    """
    try:
        record = read_json(path)
    except InputError:
        return False
    if "format_version" not in record:  # bare settings, which must give a marriage or inherit one
        return any(key.partition(".")[0] in ("extends", "marriage") for key in record)
    if not isinstance(settings := record.get("scenario"), dict):
        return False
    country = settings.get("country")
    return not isinstance(country, dict) or country.get("iso3") != iso3


def name_cure(name: str, known: Collection[str]) -> str:
    """Return a hint for a name that is neither one of those `known` nor a country."""
    if difflib.get_close_matches(name.lower(), known, cutoff=0.8):
        return suggestion(name, known)
    return country_hint(name) or sentences(suggestion(name, known), tr(SEE_COUNTRIES))


def load(source: ScenarioLike) -> Scenario:
    """Read and check a scenario.

    Parameters
    ----------
    source : name, path, dict or Scenario
        A bundled name, a country, a TOML file, a stored `run.json`, or settings nested as in a file.

    Returns
    -------
    Scenario
        It is immutable: vary it with `updated`.

    Examples
    --------
    >>> fertsim.load("pakistan").get("marriage.mean_age")
    16.6
    """
    return load_from(source, Path())


def scenario_in(spec: "Spec[Any]", source: ScenarioLike, key: str = "scenario") -> Scenario:
    """Load the scenario that a settings file gives under `key`. Later errors in it name that file."""
    return with_source(load_from(source, spec.folder, f"{spec.source}: {key}: "), spec.source)


def load_from(source: ScenarioLike, folder: Path, context: str = "") -> Scenario:
    """Load a scenario, with relative paths starting at `folder`. `context` begins any error's message."""
    scenario = source if isinstance(source, Scenario) else _read(source, folder, context)
    for path in scenario._files:
        note_input(path, copied=True)
    return scenario


def _read(source: ScenarioLike, folder: Path, context: str) -> Scenario:
    chain: list[Path] = []  # the files read, each extending the next
    if isinstance(source, Mapping):
        values = _values(dict(source), "scenario", folder, chain)
        return Scenario(values, "scenario", tuple(chain))
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f'{context}{source!r} is not a scenario. Give a bundled name or a path, like "pakistan".'
        )
    path = locate(os.fspath(source), folder, context)
    shown = path.stem if path.parent == countries_folder() or path in bundled_paths().values() else str(path)
    values = _file_values(path, chain)
    return Scenario(values, shown, tuple(chain))


def _file_values(path: Path, chain: list[Path]) -> dict[str, Any]:
    """Read the values of one file, and add it to `chain`, the files that are being read."""
    real = path.resolve()
    if real in chain or len(chain) > MAX_DEPTH:
        loop = " -> ".join(each.name for each in (*chain, real))
        raise InputError(f"{path}: extends is circular ({loop}). Remove one of these `extends` lines.")
    chain.append(real)
    if path.suffix.lower() == ".json":
        record = read_json(path)
        settings = record.get("scenario") if "format_version" in record else record
        if not isinstance(settings, dict):
            raise InputError(
                f"{path}: holds no scenario. Give the run.json of a `fertsim run`, or a TOML file."
            )
    else:
        settings = read_toml(path)
    return _values({"name": path.stem} | settings, str(path), path.parent, chain)


def _values(settings: dict[str, Any], source: str, folder: Path, chain: list[Path]) -> dict[str, Any]:
    """Return the values of the scenario that the settings extend, with the settings applied."""
    inherited: dict[str, Any] = {}
    if (parent := settings.pop("extends", None)) is not None:
        if not isinstance(parent, str):
            raise InputError(f'{source}: extends must be one name or path, like extends = "pakistan".')
        inherited = _file_values(locate(parent, folder, f"{source}: extends: ", chain), chain)
        inherited.pop("description", None)
    return applied(inherited, settings, source)
