"""Updates the catalogues in engine/fertsim/locale from the messages in the source. Run `make messages`."""

import ast
from collections.abc import Iterator
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import generate_po, read_po

import fertsim
from fertsim.commands.impact.api import Impact
from fertsim.commands.impact.assumptions import PLAN_COSTS, RISKS, UNCERTAIN, UNCERTAIN_EXPOSURE
from fertsim.commands.impact.columns import BY_TABLE, COLUMNS
from fertsim.commands.impact.labels import assumption_label, method_word, total_label
from fertsim.commands.impact.spec import Care
from fertsim.commands.impact.tables import LEVELS, PRICED, SUMS
from fertsim.language import CATALOGUES, ENGLISH, LANGUAGES, Recipe, has_words, tr
from fertsim.model.scenario.country_names import bundled_countries
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from fertsim.model.scenario.modern_methods import METHODS
from fertsim.model.scenario.population import SEXES
from fertsim.output.headings import headings, in_words, title
from fertsim.output.input_rows import InputRow, input_unit
from fertsim.output.terms import term
from fertsim.registry import KINDS

PACKAGE = Path(fertsim.__file__).parent
PAGE = PACKAGE / "commands" / "app"
NAMES = ("messages", "page")
_KEYWORDS = {"tr": None, "marked": None, "tr_count": (1, 2), "tr_as": ((1, "c"), 2)}
# The columns of an impact's tables that other results have too.
_SHARED_COLUMNS = (
    *("year", "method", "measure", "sex", "input", "value", "tfr", "prevalence", "modern_prevalence"),
    *("prevalence_all", "unmet_need", "adopters", "pregnancies", "deliveries", "abortions", "miscarriages"),
    *("stillbirths", "births", "deaths", "maternal_deaths", "migrants", "population_start", "population_end"),
    "cost",
)

Key = tuple[str | None, str | tuple[str, str]]  # a context, and a text or its singular and plural


def _keys(recipe: Recipe) -> Iterator[Key]:
    """Yield the messages that a recipe is made of."""
    if has_words(recipe["id"]):
        yield recipe.get("context"), recipe["id"]
    for value in recipe.get("values", {}).values():
        yield from _keys(value) if isinstance(value, dict) else ()


def _declared() -> Iterator[str]:
    """Yield the words that are declared as data or made from keys, and so have no mark in the source."""
    yield from sorted({each.about["subregion"] for each in bundled_countries()})
    yield from sorted({name for each in bundled_countries() for name in each.about.get("borrowed", [])})
    yield from (*map(term, (*METHODS, *PRICED, *SEXES)), *map(method_word, METHODS), *SEXES)
    yield from (KINDS["impact"].title, *(title("impact", table) for table in Impact._names))
    for table, own in (("years", [*COLUMNS, *_SHARED_COLUMNS]), *BY_TABLE.items()):
        for column in headings({"kind": "impact"}, table, list(own)):
            yield from (column.label, column.unit)
    for measure in *LEVELS, *SUMS, "prevalence_all", "modern_prevalence_all", "life_years_lost":
        yield total_label(measure, "", summed=False)
    yield from (total_label(measure, "") for measure in SUMS)
    sections = {
        "risks": RISKS,
        "uncertain": [*UNCERTAIN, *UNCERTAIN_EXPOSURE, "prevalence"],
        "costs": PLAN_COSTS,
        "costs.care": Care.model_fields,
        "health": ["maternal_mortality"],
    }
    yield from (assumption_label(f"{section}.{key}") for section, keys in sections.items() for key in keys)
    yield from map(in_words, InputRow._fields)
    for each in MODERN_INPUTS.values():
        yield from (each.label, input_unit(each))


def extracted(name: str) -> list[Key]:
    """Return the messages that belong in the catalogue of this name, in the order of the source."""
    found = []
    for path in sorted(PACKAGE.rglob("*.py")):
        if path.is_relative_to(PAGE) == (name == "page") and "fertsim.language" in path.read_text("utf-8"):
            found += [(context, text) for _, text, _, context in extract_from_file(_marks, path, _KEYWORDS)]
    if name != "page":
        found += [key for text in _declared() for key in _keys(tr(text).recipe)]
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
