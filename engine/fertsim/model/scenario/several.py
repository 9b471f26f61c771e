"""Recognises a base that stands for several places: countries, a UN subregion, all, or a `regions` file."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fertsim.errors import InputError
from fertsim.files.specs import examples
from fertsim.files.text import read_toml
from fertsim.files.words import plain
from fertsim.language import (
    speaking,
    tr,
)
from fertsim.model.scenario.country_names import SEE_COUNTRIES, bundled_countries, country_hint, find_country
from fertsim.model.scenario.loader import locate

# Beside the name that is shown in French.
_FRENCH_SUBREGIONS = {
    "Eastern Africa": "Afrique orientale",
    "Western Africa": "Afrique occidentale",
    "Northern Africa": "Afrique septentrionale",
    "Eastern Asia": "Asie orientale",
    "Western Asia": "Asie occidentale",
    "Southern Asia": "Asie méridionale",
}


def _subregion(given: str) -> str | None:
    """Return the English name of the UN subregion that has this name in English or French, or None."""
    names = {each.about["subregion"] for each in bundled_countries() if each.about.get("subregion")}
    found = {plain(name): name for name in names}.get(plain(given))
    if found or "," in given or given.endswith(".toml"):
        return found
    with speaking("fr"):
        french = {
            plain(each): name for name in names for each in (tr(name), _FRENCH_SUBREGIONS.get(name, name))
        }
    return french.get(plain(given))


def _is_a_scenario(name: str) -> bool:
    with suppress(InputError):
        return locate(name, Path()).is_file()
    return False


def several_countries(source: Any) -> tuple[list[Any], str | None] | None:
    """Return the bases that `source` lists and any name for them all, or None if it is not such a list."""
    if isinstance(source, list | tuple):
        return list(source), None
    if not isinstance(source, str) or _is_a_scenario(source):
        return None
    if plain(source) == "all":
        return [str(each.path) for each in bundled_countries()], tr("All countries")
    if subregion := _subregion(source):
        inside = [each for each in bundled_countries() if each.about.get("subregion") == subregion]
        return [str(each.path) for each in inside], tr(subregion)
    if "," not in source or source.endswith(".toml"):
        return None
    found = []
    for name in filter(None, map(str.strip, source.split(","))):
        if (country := find_country(name)) is None:
            raise InputError(
                tr(
                    "{source}: no country is called {name}. {cure}",
                    source=source,
                    name=repr(name),
                    cure=country_hint(name) or tr(SEE_COUNTRIES),
                )
            )
        found.append(str(country.path))
    return found, None


def is_regional(source: Any) -> bool:
    """Tell whether `source` is the settings of `fertsim regions`, or their file, and not a scenario."""
    if isinstance(source, str | os.PathLike):
        if os.fspath(source) in examples("scenarios/regions"):
            return True
        path = Path(source).expanduser()
        source = read_toml(path) if path.suffix == ".toml" and os.path.isfile(path) else None  # noqa: PTH113
    return isinstance(source, Mapping) and bool(source.keys() & {"places", "education"})
