"""Options that commands share, so that they agree on names and wording."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from fertsim.errors import InputError
from fertsim.options import DEFAULT_SEED

if TYPE_CHECKING:
    from fertsim.model.scenario.scenario import Scenario

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A bundled name, a country, a TOML file or a run.json.")
]
Women = Annotated[str | None, Option(metavar="N", help="Women in each cohort; 1e6 is accepted.")]
Seed = Annotated[
    int | None, Option(metavar="S", help=f"The same seed gives the same result. Default: {DEFAULT_SEED}.")
]
Sampling = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="stratified, which needs fewer women, or independent. Default: stratified if modern.",
    ),
]
Threads = Annotated[int | None, Option(metavar="T", help="Default: all cores. It never changes the result.")]
Changes = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change one input. Repeatable.")
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the tables and run.json to this folder.")]
FORMAT_HELP = "Tables as arrow, parquet, csv, or xlsx for an Excel workbook."
Format = Annotated[str, Option(metavar="NAME", help=FORMAT_HELP)]
Force = Annotated[bool, Option("--force", help="Replace an earlier result in the folder.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Language = Annotated[str, Option(metavar="CODE", help="en for English, or fr for French.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Births = Annotated[Path | None, Option(metavar="FILE", help="A second file with one row a birth.")]
ColumnMapping = Annotated[
    Path | None, Option(metavar="FILE", help="TOML naming the columns of a survey that is not DHS.")
]
Sample = Annotated[
    str | None, Option(metavar="KIND", help="all-women or ever-married, if the file does not say.")
]
Calendar = Annotated[
    str | None,
    Option(metavar="NAME", help="gregorian, ethiopian, nepali or afghan, if the file does not say."),
]


def given(**options: Any) -> dict[str, Any]:
    """Leave out what the user did not give, so that the function's own defaults apply."""
    return {name: value for name, value in options.items() if value is not None}


def parsed_settings(settings: list[str] | None) -> dict[str, Any]:
    """Read each KEY=VALUE of --set. A value is read as TOML if it can be, and otherwise as text."""
    changes: dict[str, Any] = {}
    for setting in settings or []:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not key:
            raise InputError(f"--set {setting}: write KEY=VALUE, like --set marriage.mean_age=20.")
        try:
            value = tomllib.loads(f"x = {'0' if text.startswith('.') else ''}{text}")["x"]
        except tomllib.TOMLDecodeError:
            value = text
        if key in ("name", "description") and not isinstance(value, str):
            value = text
        if key in changes and changes[key] != value:
            raise InputError(f"--set {key} is given twice, as {changes[key]} and as {text}. Leave one out.")
        changes[key] = value
    return changes


def scenario_with(name: str, settings: list[str] | None) -> "Scenario":
    """Load a scenario, and apply the changes of --set."""
    from fertsim.model.scenario.loader import load
    from fertsim.model.scenario.numbers import with_numbers
    from fertsim.model.scenario.scenario import with_source

    scenario = load(name)
    if not settings:
        return scenario
    scenario = with_source(scenario, f"{name} with --set")
    changes = parsed_settings(settings)
    try:
        return scenario.updated(changes)
    except InputError as error:
        if "the shares sum to" not in str(error):
            raise
        return with_numbers(scenario, changes)  # the shares not named make room, as in an experiment
