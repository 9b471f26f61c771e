"""Updates the catalogues in engine/fertsim/locale from the messages in the source. Run `make messages`."""

import ast
from collections.abc import Iterator
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import generate_po, read_po

import fertsim
from fertsim.language import CATALOGUES, ENGLISH, LANGUAGES
from fertsim.model.scenario.country_names import bundled_countries
from fertsim.model.scenario.modern_methods import METHODS
from fertsim.output.terms import term

PACKAGE = Path(fertsim.__file__).parent
PAGE = PACKAGE / "commands" / "app"
NAMES = ("messages", "page")
_KEYWORDS = {"tr": None, "marked": None, "tr_count": (1, 2), "tr_as": ((1, "c"), 2)}

Key = tuple[str | None, str | tuple[str, str]]  # a context, and a text or its singular and plural


def _declared() -> Iterator[str]:
    """Yield the words that are declared as data, and so have no mark in the source."""
    yield from sorted({each.about["subregion"] for each in bundled_countries()})
    yield from map(term, METHODS)


def extracted(name: str) -> list[Key]:
    """Return the messages that belong in the catalogue of this name, in the order of the source."""
    found = []
    for path in sorted(PACKAGE.rglob("*.py")):
        if path.is_relative_to(PAGE) == (name == "page") and "fertsim.language" in path.read_text("utf-8"):
            found += [(context, text) for _, text, _, context in extract_from_file(_marks, path, _KEYWORDS)]
    if name != "page":
        found += [(None, text) for text in _declared() if text]
    return list(dict.fromkeys(found))


def _marks(file, keywords, comment_tags, options):
    """Yield each marked call, as Babel's extractors do. Its own loses the calls inside another's values."""
    calls = (each for each in ast.walk(ast.parse(file.read())) if isinstance(each, ast.Call))
    for call in sorted(calls, key=lambda each: (each.lineno, each.col_offset)):
        if (name := getattr(call.func, "id", None)) in keywords:
            texts = tuple(each.value if isinstance(each, ast.Constant) else None for each in call.args)
            yield call.lineno, name, texts, []


def catalogue(language: str, name: str) -> Catalog:
    with (CATALOGUES / language / f"{name}.po").open("rb") as file:
        return read_po(file)


def updated(language: str, name: str) -> str:
    """Return a catalogue's text with the source's messages. It keeps its header, and has no line numbers."""
    header = (CATALOGUES / language / f"{name}.po").read_text("utf-8").split("\n\n")[0].rstrip()
    known = catalogue(language, name)
    template = Catalog()
    for context, text in extracted(name):
        template.add(text, context=context)
    known.update(template, no_fuzzy_matching=True)
    for message in known:
        message.flags &= {"fuzzy"}  # Babel takes "95% from" for a format
    entries = "".join(generate_po(known, omit_header=True, ignore_obsolete=True, width=110))
    return f"{header}\n\n{entries}".rstrip() + "\n"


if __name__ == "__main__":
    for code in LANGUAGES.keys() - {ENGLISH}:
        for each in NAMES:
            (CATALOGUES / code / f"{each}.po").write_text(updated(code, each), "utf-8")
