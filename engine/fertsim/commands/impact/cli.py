"""The command line of `fertsim impact`: its options, and the tables that it prints."""

import textwrap
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fertsim.language import (
    ENGLISH,
    marked,
    speaking,
    tr,
    tr_count,
)
from fertsim.options import checked_language
from fertsim.output.columns import NOISE_IN_JSON
from fertsim.terminal import options as common
from fertsim.terminal.display import cell, show_json, show_table, show_warnings, show_written, working

if TYPE_CHECKING:
    from fertsim.commands.impact.api import Impact

_MOST_NOTES = 12
_BY_PLACE = (
    marked("Use in\nbase, %"),
    marked("With\npolicy, %"),
    marked("Further\nusers"),
    marked("Pregnancies\naverted"),
    marked("Deaths\naverted"),
    marked("Whole\ncost"),
    marked("Extra\ncost"),
)
_BY_YEAR = {
    "prevalence": marked("Prevalence,\n%"),
    "users": marked("Users"),
    "tfr": marked("TFR"),
    "births": marked("Births"),
    "unintended_pregnancies": marked("Unintended\npregnancies"),
    "population": marked("Population"),
}


def _show_totals(result: "Impact") -> None:
    from fertsim.commands.impact.labels import of_case, total_label
    from fertsim.commands.impact.summary import of_the_whole

    for (case,), rows in of_the_whole(result.totals).group_by("case", maintain_order=True):
        title = of_case(f"{result.record['start']}-{result.record['end']}", case)
        cells = [
            [total_label(measure, result.record["currency"]), *map(cell, values)]
            for _, measure, *values in rows.drop("^.*_se$").rows()
            if measure not in ("pregnancies", "miscarriages", "women_with_unmet_need", "unintended_births")
        ]
        show_table([title, tr("Base"), tr("Policy"), tr("Difference"), tr("95% from"), tr("to")], cells)


def _show_years(result: "Impact") -> None:
    from fertsim.commands.impact.labels import case_label
    from fertsim.commands.impact.summary import of_the_whole

    first, last = result.record["start"], result.record["end"]
    formats = {"prevalence": (1, 100), "tfr": (2,)}  # the decimals, and then any multiplier
    rows = [
        [
            row["year"],
            case_label(row["case"]),
            *(cell(row[name], *formats.get(name, ())) for name in _BY_YEAR),
        ]
        for row in of_the_whole(result.years).sort("year", maintain_order=True).to_dicts()
        if row["year"] in (first, last) or row["year"] % 5 == 0
    ]
    show_table([tr("Year"), tr("Case"), *map(tr, _BY_YEAR.values())], rows, left=2)


def _show_places(result: "Impact") -> None:
    from fertsim.commands.impact.summary import by_place, by_place_note

    for case in result.record["policies"]:
        rows = [
            [place, cell(before, 1, 100), cell(after, 1, 100), *map(cell, sums)]
            for place, before, after, *sums in by_place(
                result.record, result.totals, result.years, case
            ).rows()
        ]
        show_table([tr("Place") if case == "policy" else case, *map(tr, _BY_PLACE)], rows)
        print(f"\n{textwrap.fill(by_place_note(result.record, case), 100)}")


def _show(result: "Impact") -> None:
    for sentence in result.headline:
        print(textwrap.fill(sentence, 100, subsequent_indent="  "))
    _show_totals(result)
    print(f"\n{textwrap.fill(result.record['intervals'], 100)}")
    _show_years(result)
    notes = [note for note in result.warnings if note not in result.headline]
    if "places" in result.record:
        _show_places(result)
        if (rest := len(notes) - _MOST_NOTES) > 0:
            notes[_MOST_NOTES:] = [
                tr_count(
                    "There is {count} more note. --json and the report have them all.",
                    "There are {count} more notes. --json and the report have them all.",
                    rest,
                    count=rest,
                )
            ]
    show_warnings(notes)


def impact(
    base: Annotated[
        str,
        Argument(
            metavar="BASE",
            help="A country, a modern scenario, KEN,UGA, a subregion, all or a regions file.",
        ),
    ],
    policies: Annotated[
        list[str] | None,
        Argument(metavar="[POLICY]...", help="TOML files, or bundled examples: see `fertsim scenarios`."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="A line of the policy, like contraception.prevalence.by_year.2035=0.55.",
        ),
    ] = None,
    start: Annotated[
        int | None, Option(metavar="YEAR", help="In which policies depart. Default: the population's.")
    ] = None,
    end: Annotated[
        int | None, Option(metavar="YEAR", help="The last year. Default: the scenario's end.")
    ] = None,
    population: Annotated[
        str | None, Option(metavar="FILE", help="Or a country. Default: the scenario's.")
    ] = None,
    provinces: Annotated[
        str | None, Option(metavar="FILE", help="A table with a row for each province of the base.")
    ] = None,
    women: common.Women = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    scheduler: common.Scheduler = None,
    language: common.Language = ENGLISH,
    out: common.Out = None,
    format: common.Format = "arrow",
    force: common.Force = False,
    json: common.Json = False,
) -> None:
    """Count what a family-planning policy averts and costs."""
    from fertsim.commands.impact import api

    options = common.given(
        start=start, end=end, population=population, provinces=provinces, women=women, seed=seed,
        threads=threads, scheduler=scheduler, language=None if language == ENGLISH else language,
    )  # fmt: skip
    with speaking(checked_language(language)), working(tr("Simulating")) as progress:
        result = api.impact(
            base, policies, changes=common.parsed_settings(settings), out=out, format=format, force=force,
            progress=progress, **options,
        )  # fmt: skip
    if json:
        tables = {name: getattr(result, name).to_dicts() for name in result.tables if name != "population"}
        about = {key: result.record[key] for key in ("headline", "intervals", "currency", "policies")}
        show_json(about | tables | NOISE_IN_JSON | {"warnings": result.warnings})
        return
    with speaking(language):
        _show(result)
        show_written(out)
