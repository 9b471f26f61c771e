"""Finds a bundled country by its code or its English or French name, whatever its case, accents or order."""

import difflib
import os
import re
import tomllib
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

from fertsim.bundled import bundled
from fertsim.files.words import plain
from fertsim.language import Message, joined, marked, speaking, tr, tr_territory
from fertsim.wording import either

SEE_COUNTRIES = marked("`fertsim countries` lists the countries.")
# Beside the UN's name, with and without its brackets.
COMMON_NAMES = {
    "ARE": ("UAE", "Emirates"),
    "BIH": ("Bosnia",),
    "BRN": ("Brunei",),
    "CIV": ("Ivory Coast",),
    "COD": ("DR Congo", "DRC", "Congo-Kinshasa", "Congo, Dem. Rep.", "Zaire"),
    "COG": ("Republic of the Congo", "Congo-Brazzaville", "Congo, Rep."),
    "CPV": ("Cape Verde",),
    "CZE": ("Czech Republic",),
    "EGY": ("Egypt, Arab Rep.",),
    "FSM": ("Federated States of Micronesia", "Micronesia, Fed. Sts."),
    "GBR": ("UK", "Britain", "Great Britain", "United Kingdom of Great Britain and Northern Ireland"),
    "HKG": ("Hong Kong", "Hong Kong SAR"),
    "IRN": ("Iran, Islamic Rep.",),
    "KGZ": ("Kyrgyz Republic",),
    "KOR": ("South Korea", "Korea, Rep."),
    "LAO": ("Laos", "Lao PDR"),
    "MAC": ("Macao", "Macau", "Macao SAR"),
    "MDA": ("Moldova",),
    "MKD": ("Macedonia",),
    "MMR": ("Burma",),
    "NLD": ("Holland", "Kingdom of the Netherlands"),
    "PRK": ("North Korea", "DPRK", "Democratic People's Republic of Korea", "Korea, Dem. People's Rep."),
    "PSE": ("Palestine", "West Bank and Gaza"),
    "RUS": ("Russia",),
    "SVK": ("Slovak Republic",),
    "SWZ": ("Swaziland",),
    "SYR": ("Syria",),
    "TLS": ("East Timor",),
    "TUR": ("Turkey",),
    "TWN": ("Taiwan", "Taiwan, Province of China"),
    "TZA": ("Tanzania",),
    "USA": ("United States",),
    "VCT": ("Saint Vincent",),
    "VEN": ("Venezuela, RB",),
    "YEM": ("Yemen, Rep.",),
}
# Beside the name that is shown in French.
FRENCH_NAMES = {
    "ARE": ("EAU",),
    "BLR": ("Bélarus",),
    "CAF": ("RCA", "Centrafrique"),
    "COD": ("RDC", "RD Congo"),
    "COG": ("République du Congo",),
    "CZE": ("République tchèque",),
    "KGZ": ("Kirghizistan",),
    "MMR": ("Birmanie",),
    "SLB": ("Salomon",),
    "TZA": ("République-Unie de Tanzanie",),
}
# The catalogues name these, since the CLDR lacks them or does not follow the UN.
_NAMED_IN_CATALOGUES = (
    marked("Democratic Republic of the Congo"),
    marked("Congo"),
    marked("State of Palestine"),
)


@dataclass(frozen=True)
class BundledCountry:
    """A country's file, and the few facts that are read without loading its scenario."""

    path: Path
    name: str
    iso2: str

    @cached_property
    def about(self) -> dict[str, Any]:
        """Its [country] section."""
        return _read_only(self.path, r"\[country\].*\n(?:[^\[\n].*\n|\n)*")["country"]

    @property
    def iso3(self) -> str:
        return self.path.stem

    @property
    def names(self) -> tuple[str, ...]:
        return self.name.partition(" (")[0], self.name, *COMMON_NAMES.get(self.iso3, ())

    @property
    def shown_name(self) -> Message:
        """Its name in the current language."""
        return tr_territory(self.name, self.iso2)


def countries_folder() -> Path:
    return bundled("scenarios") / "countries"


def _read_only(path: Path, lines: str) -> dict[str, Any]:
    """Parse only the lines of a file that match a pattern. Parsing every whole file would take a second."""
    return tomllib.loads("".join(re.findall(rf"\n({lines})", f"\n{path.read_text('utf-8')}\n")))


def _heading(path: Path) -> BundledCountry:
    found = _read_only(path, r"(?:name|iso2) *=.*\n")
    return BundledCountry(path, found["name"], found.get("iso2", ""))


@cache
def _countries_in(folder: Path) -> tuple[BundledCountry, ...]:
    return tuple(map(_heading, sorted(folder.glob("*.toml"))))


def bundled_countries() -> tuple[BundledCountry, ...]:
    return _countries_in(countries_folder())


def _words(name: str) -> list[str]:
    """Return the words that tell a name apart, in plain letters."""
    words = plain(name).split()
    if len(words) == 1:  # ST is a code
        return words
    return ["saint" if word == "st" else word for word in words if word not in ("the", "of", "and")]


def _key(name: str) -> str:
    return "".join(_words(name))


def _unordered_key(name: str) -> str:
    """Return a key that is the same for "Korea, Republic of" as for "Republic of Korea"."""
    return " ".join(sorted(_words(name)))


def _is_path(name: str) -> bool:
    return "/" in name or "\\" in name or name.startswith((".", "~"))


@cache
def _by_key(folder: Path) -> dict[str, BundledCountry]:
    return {
        key(name): each
        for each in _countries_in(folder)
        for name in (each.iso3, each.iso2 or each.iso3, *each.names)
        for key in (_key, _unordered_key)
    }


def _french_key(name: str) -> str:
    return "".join(word for word in _words(name) if word not in ("le", "la", "les", "l", "du", "de", "d"))


@cache
def _by_french_key(folder: Path) -> dict[str, BundledCountry]:
    with speaking("fr"):
        return {
            _french_key(name): each
            for each in _countries_in(folder)
            for name in (each.shown_name, *FRENCH_NAMES.get(each.iso3, ()))
        }


def find_country(name: str, *, in_french: bool = True) -> BundledCountry | None:
    """Return the bundled country with this name or code, or None. French names are slower, so come last."""
    if _is_path(name):
        return None
    known = _by_key(countries_folder())
    found = known.get(_key(name)) or known.get(_unordered_key(name))
    if found or not in_french or re.search(r"[,\d]|\.\w+$", name):  # a list or a file
        return found
    return _by_french_key(countries_folder()).get(_french_key(name))


def country_name(iso3: str) -> Message:
    """Return the name of a bundled country in the current language."""
    return _by_key(countries_folder())[_key(iso3)].shown_name


def country_hint(name: str) -> str:
    """Return a hint if this name is part of some countries' names, or is close to one. Otherwise ""."""
    if _is_path(name) or not (words := set(_words(name))):
        return ""
    countries = bundled_countries()
    found = [each for each in countries if any(words <= set(_words(known)) for known in each.names)]
    if len(found) > 1:
        return tr(
            "It could be {countries}. Give the code.",
            countries=either(joined([each.shown_name, f"({each.iso3})"]) for each in found),
        )
    by_key = {_key(known): each for each in countries for known in each.names}
    found = found or [by_key[key] for key in difflib.get_close_matches(_key(name), by_key, 1, 0.75)]
    return (
        tr("Did you mean {name} ({code})?", name=repr(found[0].names[0]), code=found[0].iso3) if found else ""
    )


def country_population(source: object, folder: Path) -> dict[str, Any] | None:
    """Return the starting population of the country that `source` names.

    Return None if it names no country, or if it is a file in `folder`.
    """
    if not isinstance(source, str) or os.path.isfile(folder / source):  # noqa: PTH113 - a long name raises
        return None
    if (country := find_country(source)) is None:
        return None
    return deepcopy(_population_in(country.path)) | {"in_persons": True}


@lru_cache(maxsize=8)
def _population_in(path: Path) -> dict[str, Any]:
    """Read a bundled country's population. Every group of a regional projection may ask for the same one."""
    return tomllib.loads(path.read_text("utf-8"))["population"]
