"""The command line of `fertsim countries`, which lists the bundled countries or shows one."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Typer
from typer.core import TyperGroup

from fertsim.commands.countries import fit_cli
from fertsim.errors import InputError
from fertsim.terminal import options
from fertsim.terminal.display import cell, say, show_json, show_table
from fertsim.wording import number

if TYPE_CHECKING:
    from fertsim.model.scenario.scenario import Scenario

SOURCES = {
    "Births, deaths, migrants and population": "United Nations, World Population Prospects 2024",
    "Unions": "United Nations, estimates of women who are married or in a union, 2022",
    "Prevalence and unmet need": "United Nations, estimates of 2018; Track20's survey database of 2026",
    "Method mix": "United Nations, World Contraceptive Use 2018; DHS surveys to 2022",
    "Discontinuation, wishes, intervals, first sex": "The DHS Program's indicators",
    "Age at first birth": "The DHS Program; The World Factbook",
    "Abortion and unintended pregnancy": "Bearak and others (2022); Sedgh and others (2016)",
    "Maternal mortality": "WHO and others (2025)",
}
# Each with its label, its heading in the list, and its decimals.
_ERRORS = {
    "asfr_error": ("Birth rates by age, per 1,000", "Birth\nrates", 1),
    "tfr_error": ("TFR", "TFR", 3),
    "prevalence_error": ("Prevalence, points", "Preva-\nlence", 2),
    "use_by_age_error": ("Use by age, points", "Use by\nage", 1),
    "unmet_need_error": ("Unmet need, points", "Unmet\nneed", 1),
}
# Each with its label, its decimals and its scale.
_HEADLINES = {
    "health.life_expectancy": ("Life expectancy", 1, 1),
    "marriage.in_union.20": ("In a union at 20-24, %", 1, 100),
    "motivation.desired_children": ("Desired children", 2, 1),
    "exposure.inactive.30": ("Wives without sex at 30, %", 1, 100),
    "contraception.prevalence": ("Wives using a method, %", 1, 100),
}
_YEARS = (1970, 2000, 2025, 2050)


class _ShowByDefault(TyperGroup):
    """A group of commands in which the word `show` may be left out."""

    # The context's class varies with Typer's version.
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not args or args[0] not in (*self.commands, "--help"):
            args = ["show", *args]
        return super().parse_args(ctx, args)


countries = Typer(
    cls=_ShowByDefault,
    help="List the bundled countries, or show one: fertsim countries kenya.",
    subcommand_metavar="[NAME | COMMAND [ARGS]...]",
    rich_markup_mode=None,
)


@countries.command()
def show(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="A country's name or code.")] = None,
    json: options.Json = False,
) -> None:
    """List all countries, or show one. The word show may be left out."""
    if name is None:
        _show_all(json)
    else:
        _show_one(name, json)


countries.command()(fit_cli.fit)


def _show_all(json: bool) -> None:
    from fertsim.model.scenario.country import LIMITS
    from fertsim.model.scenario.country_list import list_countries

    found = list_countries().to_dicts()
    if json:
        show_json({"countries": found, "sources": SOURCES})
        return
    rows = [
        [row["iso3"], row["name"], row["subregion"] or "-"]
        + [", ".join(mark for mark in ("poor", "borrowed") if row[mark])]
        + [cell(row[key], digits) for key, (_, _, digits) in _ERRORS.items()]
        for row in found
    ]
    headings = [heading for _, heading, _ in _ERRORS.values()]
    show_table(["Code", "Name", "Subregion", "Marks", *headings], rows, left=4)
    say(
        "Figures are root mean square errors over 1970-2019: birth rates per 1,000 women, the TFR in "
        f"children, and the rest in points. A poor fit misses birth rates by over {LIMITS['asfr_error']}, "
        f"the TFR by over {LIMITS['tfr_error']} or prevalence by over {LIMITS['prevalence_error']}. Borrowed "
        "inputs are the neighbours'. For one country and its sources: fertsim countries NAME"
    )


def _population(scenario: "Scenario") -> dict[str, float]:
    people = scenario.get("population")
    return {"year": people["year"], "total": sum(people["female"]) + sum(people["male"])}


def _show_one(name: str, json: bool) -> None:
    from fertsim.model.scenario.country import country_notes, past_limits
    from fertsim.model.scenario.country_names import SEE_COUNTRIES, country_hint, find_country
    from fertsim.model.scenario.loader import load

    if (found := find_country(name)) is None:
        raise InputError(f"No country is called {name!r}. {country_hint(name) or SEE_COUNTRIES}")
    scenario = load(found.path)
    about = scenario.get("country")
    people = _population(scenario)
    notes = country_notes(scenario)
    inputs = {key: {year: scenario.get(key, year) for year in _YEARS} for key in _HEADLINES}
    if json:
        fit = dict.fromkeys(_ERRORS) | {"borrowed": []} | about | {"poor": bool(past_limits(about))}
        more = {"population": people, "inputs": inputs, "sources": SOURCES, "warnings": notes}
        show_json({"name": scenario.name, **fit, **more})
        return
    print(", ".join(filter(None, [f"{scenario.name} ({found.iso3})", about.get("subregion")])))
    print(
        f"{number(people['total'])} people in {people['year']}. {scenario.get('description') or ''}".rstrip()
    )
    show_table(
        ["Fit over 1970-2019", "Root mean\nsquare error"],
        [(label, cell(about.get(key), digits)) for key, (label, _, digits) in _ERRORS.items()],
    )
    print(f"\nBorrowed inputs: {', '.join(about.get('borrowed', ())) or 'none'}")
    print(f"Newest survey of contraceptive use: {about.get('newest_survey', 'none')}")
    rows = [
        [label, *(cell(value, digits, scale) for value in inputs[key].values())]
        for key, (label, digits, scale) in _HEADLINES.items()
    ]
    show_table(["Input", *map(str, _YEARS)], rows)
    show_table(["Data, where there are any", "Source"], SOURCES.items(), left=2)
    for note in notes:
        say(f"Note: {note}")
    say(f"To run it: fertsim run {found.iso3}. To see every input: fertsim scenarios {found.iso3}")
