"""Keeps the recipes of an impact's sentences in its record, so that they can be said in any language."""

from typing import Any

from fertsim.commands.impact.labels import place_label
from fertsim.language import Recipe, current_language, from_recipe, is_translated, joined, speaking, tr
from fertsim.output.headings import Record


def _recipes(record: Record) -> dict[str, Any]:
    """Return the recipe of each text in a record. A plain text, as an earlier release stored, is English."""
    return {
        "name": joined([place_label(record["name"])]).recipe,
        "intervals": tr(record["intervals"]).recipe,
        "headline": [tr(each).recipe for each in record["headline"]],
        "warnings": [tr(each).recipe for each in record["warnings"]],
    }


def said_again(record: Record) -> dict[str, Any]:
    """Return a record with its name and sentences in the current language, and a note if some are not."""
    recipes = record.get("messages") or _recipes(record)

    def said(recipe: Recipe) -> str:
        return str(from_recipe(recipe))

    texts: dict[str, Any] = {key: said(recipes[key]) for key in ("name", "intervals")}
    texts |= {key: list(map(said, recipes[key])) for key in ("headline", "warnings")}
    if not all(map(is_translated, (recipes["intervals"], *recipes["headline"], *recipes["warnings"]))):
        if "messages" in record:
            note = tr("Some sentences have no translation, so they are in English.")
        else:
            note = tr(
                "An earlier release made this result, so its answer and its notes stay in English. "
                "To have them translated, run the command again."
            )
        texts["warnings"].append(str(note))
    return {**record, **texts, "language": current_language()}


def in_language(record: Record, language: str) -> dict[str, Any]:
    """Return a new result's record with its sentences in this language, and their recipes."""
    with speaking(language):
        return said_again({**record, "messages": _recipes(record)})
