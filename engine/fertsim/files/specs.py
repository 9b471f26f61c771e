"""Reading specs, which are the settings files other than scenarios.

Each command declares its spec as a pydantic model. `read_spec` checks a TOML file or a dictionary against it,
and rewords pydantic's error so that it names the key and the cure.
"""

import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from fertsim.bundled import bundled
from fertsim.errors import InputError, suggestion
from fertsim.files.text import read_toml
from fertsim.language import (
    Message,
    joined,
    tr,
)
from fertsim.options import MAX_WOMEN, PathLike, whole_number
from fertsim.wording import labelled

SpecLike = PathLike | Mapping[str, Any]
Women = Annotated[int, BeforeValidator(lambda value: whole_number("", value, 1, MAX_WOMEN))]
Seed = Annotated[int, BeforeValidator(lambda value: whole_number("", value, 0, 2**63 - 1))]


class SpecModel(BaseModel):
    """The base of all specs. It refuses unknown keys and numbers that are not finite."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


S = TypeVar("S", bound=SpecModel)


@dataclass(frozen=True)
class Spec(Generic[S]):
    """Checked settings, with the name and folder of their source."""

    settings: S
    source: str
    folder: Path  # where the paths in it start

    @property
    def file_name(self) -> str:
        """The source without its folders, for headings that other people will read."""
        return Path(self.source).name

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.source}: {problem}")

    def unused(self, absent: str, *keys: str) -> list[str]:
        """Return a note for each of `keys` that was given, although it needs what is `absent`."""
        given = self.settings.model_fields_set
        return [f"{key} has no effect without {absent}." for key in keys if key in given]


def dotted(leaf: type[SpecModel] | None = None) -> BeforeValidator:
    """Accept a table's dotted keys with or without quotes. TOML nests the ones without.

    A table with any key of the model `leaf` is a value, and is left whole.
    """
    leaf_keys = leaf.model_fields.keys() if leaf else ()

    def flatten(table: Any, prefix: str = "") -> Any:
        if not isinstance(table, Mapping):
            return table
        flat = {}
        for key, value in table.items():
            nested = isinstance(value, Mapping) and value and value.keys().isdisjoint(leaf_keys)
            entries = flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
            for name, entry in entries.items():
                if name in flat:
                    raise ValueError(f"{name} is given twice. Keep one")
                flat[name] = entry
        return flat

    return BeforeValidator(lambda table: flatten(table))


def _models(annotation: Any) -> list[type[BaseModel]]:
    """Return the pydantic models that occur in a type annotation."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models(argument)]


def _is_quoted_value(value: object) -> bool:
    """Return whether this text would be a number, a list or a truth value without its quotes."""
    with suppress(tomllib.TOMLDecodeError):
        if isinstance(value, str) and len(value) < 60:
            return not isinstance(tomllib.loads(f"x = {value}")["x"], str)
    return False


def _shown(value: object) -> str:
    """Write a wrong value for a message. A long list or table is only named."""
    if len(text := str(value)) <= 60:
        return text
    if isinstance(value, Mapping | list | tuple):
        return "a table" if isinstance(value, Mapping) else "a list"
    return f"{text[:60]}…"


def _error_message(model: type[BaseModel], error: ValidationError) -> str:
    """Reword the most telling of pydantic's errors for a user."""
    # A misspelt key is also a missing one, and the misspelling is the better message.
    first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    place = "".join(
        f" (item {part + 1})" if isinstance(part, int) else f".{part}" for part in first["loc"]
    ).lstrip(".")
    for part in first["loc"][:-1]:
        if isinstance(part, str) and part in model.model_fields:
            model = next(iter(_models(model.model_fields[part].annotation)), model)
    if first["type"] == "extra_forbidden":
        return tr(
            "unknown key {key}. {cure}",
            key=repr(place),
            cure=suggestion(first["loc"][-1], model.model_fields),
        )
    if first["type"] == "missing":
        return tr("{key} is missing. Add it.", key=place)
    if first["type"] == "value_error":
        if isinstance(said := first["ctx"]["error"].args[0], Message) and not said.startswith(":"):
            said = said if said.endswith(".") else joined([said, "."], "")
            return labelled(place, said) if place else said
        return f"{place}: {first['msg'].removeprefix('Value error, ').lstrip(': ').rstrip('.')}.".lstrip(": ")
    if _is_quoted_value(first["input"]) and first["type"] not in ("string_type", "string_pattern_mismatch"):
        return (
            f'{place}: "{first["input"]}" is text. Remove the quotes. {first["msg"].replace("Input", "It")}.'
        )
    field = next(
        (model.model_fields[part] for part in reversed(first["loc"]) if part in model.model_fields), None
    )  # type: ignore[index]
    wanted = first["msg"].replace("Input should", "It should").replace(" after validation", "")
    wanted = re.sub(r"a valid dictionary( or instance of \w+)?", "a table of keys and values", wanted)
    wanted += f". Give {field.description}" if field and field.description else ""
    return f"{place}: {_shown(first['input'])} will not do. {wanted}."


def examples(folder: str) -> dict[str, Path]:
    """Return the bundled TOML files of one folder, by name."""
    top, _, below = folder.partition("/")
    if top == "calibration":
        return {path.parent.name: path for path in sorted(bundled(top).glob("*/fit.toml"))}
    return {path.stem: path for path in sorted((bundled(top) / below).glob("*.toml"))}


class NamedSettings(dict[str, Any]):
    """Settings that came from a file, and keep its name."""

    def __init__(self, name: str, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        self.name = name


def read_settings(source: SpecLike, bundled_in: str = "") -> tuple[dict[str, Any], str, Path]:
    """Return the unchecked settings of a file, dictionary or example, with their name and folder."""
    if isinstance(source, Mapping):
        return dict(source), source.name if isinstance(source, NamedSettings) else "settings", Path()
    name = os.fspath(source)
    known = examples(bundled_in) if bundled_in else {}
    path = known.get(name, Path(name).expanduser())
    if known and not path.suffix and not path.is_file():
        raise InputError(
            tr(
                "{name} is neither a file nor a bundled example. {cure}",
                name=repr(name),
                cure=suggestion(name, known),
            )
        )
    return read_toml(path), name, path.parent


def read_spec(model: type[S], source: SpecLike, bundled_in: str = "") -> Spec[S]:
    """Read and check a spec from a file, a dictionary, or the name of an example in a bundled folder."""
    settings, name, folder = read_settings(source, bundled_in)
    try:
        return Spec(model.model_validate(settings), name, folder)
    except ValidationError as error:
        raise InputError(labelled(name, tr(_error_message(model, error)))) from None
