"""The language of what fertsim says, and the functions that mark a message for translation.

A message is written in English, with named placeholders: `tr("Use is {share:.1%}.", share=0.4)`. Its
translations are in `locale/LANGUAGE/*.po`, which `make messages` updates. English never imports Babel.

The language is held in a context variable, which a new thread or process does not inherit.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

ENGLISH = "en"
LANGUAGES = {ENGLISH: "English", "fr": "French"}
CATALOGUES = Path(__file__).parent / "locale"
PLACEHOLDER = re.compile(r"\{(\w+)(?::([^{}]*))?\}")  # any other brace is text
_NO_BREAK = "\u00a0"
_current: ContextVar[str] = ContextVar("language", default=ENGLISH)

# What JSON can hold of a message: its English `id`, and any `values`, `plural`, `count`, `context` or
# `territory`. A value is a number, a text that is never translated, or another recipe.
Recipe = dict[str, Any]


class Message(str):
    """A text in one language. It keeps its recipe, so that it can be said again in another."""

    recipe: Recipe
    language: str


class _Entry(NamedTuple):
    forms: tuple[str, ...]
    form_for: Callable[[int], int]


def current_language() -> str:
    return _current.get()


@contextmanager
def speaking(language: str) -> Iterator[None]:
    """Write messages and numbers in this language, inside the block."""
    if language not in LANGUAGES:
        raise ValueError(f"{language!r} is not a language. A user's goes through `checked_language` first.")
    token = _current.set(language)
    try:
        yield
    finally:
        _current.reset(token)


def _typeset(text: str) -> str:
    """Make French spaces unbreakable and apostrophes curly, so that a catalogue is easy to type."""
    return re.sub(r" (?=[:;?!%»])|(?<=[«$]) |(?<=\d) (?=\d{3})", _NO_BREAK, text).replace("'", "’")


@cache
def _catalogue(language: str) -> dict[tuple[str | None, str], _Entry]:
    """Return a language's translations, by context and English text."""
    from gettext import c2py

    from babel.messages.pofile import read_po

    typeset = _typeset if language == "fr" else str
    entries = {}
    for path in sorted((CATALOGUES / language).glob("*.po")):
        with path.open("rb") as file:
            catalogue = read_po(file)
        form_for = c2py(catalogue.plural_expr)
        for each in catalogue:
            english = each.id if isinstance(each.id, str) else each.id[0]
            forms = [each.string] if isinstance(each.string, str) else each.string or [""]
            if english and all(forms) and not each.fuzzy:
                entries[each.context, english] = _Entry(tuple(map(typeset, forms)), form_for)
    return entries


@cache
def territories(language: str) -> dict[str, str]:
    """Return the Unicode CLDR's name for each country in a language, by its two-letter code."""
    from babel import Locale

    return dict(Locale(language).territories)


@cache
def _marks(language: str) -> dict[int, str]:
    from babel import Locale
    from babel.numbers import get_decimal_symbol, get_group_symbol

    # The narrow space of French is missing from Windows' code pages.
    group = get_group_symbol(language).replace("\u202f", _NO_BREAK)
    per_cent = Locale(language).percent_formats[None].suffix[0].replace("\u202f", _NO_BREAK)
    return str.maketrans({",": group, ".": get_decimal_symbol(language), "%": per_cent})


def with_local_marks(digits: str) -> str:
    """Turn a number as English writes it, like 1,234.5 or 42%, into the current language's."""
    return digits if current_language() == ENGLISH else digits.translate(_marks(current_language()))


def _translation(recipe: Recipe) -> str | None:
    """Return a recipe's text in the current language, with its placeholders. None if there is none."""
    language, count = current_language(), recipe.get("count", 1)
    if language == ENGLISH:
        return recipe["id"] if count == 1 else recipe["plural"]
    if entry := _catalogue(language).get((recipe.get("context"), recipe["id"])):
        return entry.forms[entry.form_for(int(count)) if "plural" in recipe else 0]
    return territories(language).get(recipe["territory"]) if "territory" in recipe else None


def from_recipe(recipe: Recipe) -> Message:
    """Say a message in the current language, or in English if it has no translation."""
    values = recipe.get("values", {})

    def filled(placeholder: re.Match[str]) -> str:
        value = values.get(placeholder[1], placeholder[0])
        if isinstance(value, dict):
            return from_recipe(value)
        return value if isinstance(value, str) else with_local_marks(format(value, placeholder[2] or ""))

    text = _translation(recipe) or (recipe["id"] if recipe.get("count", 1) == 1 else recipe["plural"])
    message = Message(PLACEHOLDER.sub(filled, text) if values else text)
    message.recipe, message.language = recipe, current_language()
    return message


def has_words(text: str) -> bool:
    return any(map(str.isalpha, PLACEHOLDER.sub("", text)))


def is_translated(recipe: Recipe) -> bool:
    """Tell whether all the words of a message can be said in the current language."""
    inner = (each for each in recipe.get("values", {}).values() if isinstance(each, dict))
    return (not has_words(recipe["id"]) or _translation(recipe) is not None) and all(
        map(is_translated, inner)
    )


def _kept(value: Any) -> Any:
    if isinstance(value, Message):
        return value.recipe
    value = value.item() if hasattr(value, "item") else value  # one of NumPy's
    is_finite = type(value) in (int, float) and value - value == 0
    return value if is_finite else str(value)


def _message(recipe: Recipe, values: dict[str, object]) -> Message:
    kept = {name: _kept(value) for name, value in values.items()}
    return from_recipe(recipe | {"values": kept} if kept else recipe)


def tr(text: str, /, **values: object) -> Message:
    """Translate a text, as `gettext` does, and fill its placeholders. A message is said again."""
    return from_recipe(text.recipe) if isinstance(text, Message) else _message({"id": text}, values)


def tr_count(one: str, many: str, count: float, /, **values: object) -> Message:
    """Translate the form of a text that suits `count`, as `ngettext` does."""
    return _message({"id": one, "plural": many, "count": float(count)}, values)


def tr_as(context: str, text: str, /, **values: object) -> Message:
    """Translate a text that has another translation elsewhere, as `pgettext` does."""
    return _message({"id": text, "context": context}, values)


def tr_territory(name: str, code: str) -> Message:
    """Translate a country's name, given its two-letter code. A catalogue's name comes before the CLDR's."""
    return from_recipe({"id": name, "territory": code})


def marked(text: str) -> str:
    """Put a constant in the catalogues. It stays English until it is given to `tr`."""
    return text


def joined(parts: Iterable[str], separator: str = " ") -> Message:
    """Join sentences, or the items of a list, into one message."""
    values: dict[str, object] = {str(place): part for place, part in enumerate(parts)}
    return _message({"id": separator.join(f"{{{place}}}" for place in values)}, values)
