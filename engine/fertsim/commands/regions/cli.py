"""The command line of `fertsim regions`."""

from typing import Annotated

from typer import Argument, Option

from fertsim.output.columns import NOISE_IN_JSON
from fertsim.terminal import options
from fertsim.terminal.display import (
    say,
    show_frame,
    show_tables_as_json,
    show_warnings,
    show_written,
    working,
)

_SHOWN = ("dependency_ratio", "labour_force", "unemployment", "households", "income", "service_cost")


def regions(
    file: Annotated[str, Argument(metavar="FILE", help="A TOML file, or the example town-and-country.")],
    population: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="People by age and sex, or a country. Default: the file's."),
    ] = None,
    start: Annotated[
        int | None, Option(metavar="YEAR", help="Default: the file's, or the population's.")
    ] = None,
    end: Annotated[int | None, Option(metavar="YEAR", help="Default: the file's, or the scenarios'.")] = None,
    women: options.Women = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    out: options.Out = None,
    format: options.Format = "arrow",
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Project by place and education, with moves, schooling and the economy."""
    from fertsim.commands.regions import api

    with working("Simulating") as progress:
        result = api.regions(
            file, population=population, start=start, end=end, women=women, seed=seed, threads=threads,
            out=out, format=format, force=force, progress=progress,
        )  # fmt: skip
    if json:
        show_tables_as_json(result, "passes", "warnings", **NOISE_IN_JSON)
        return
    print(result.record["name"])
    say(" ".join(result._sentences()))
    show_frame(result.summary.drop("^.*_se$"), 2)
    places = result.places
    years = result.totals["year"]
    ends = places.filter(places["year"].is_in([years[0], years[-1]]))
    show_frame(
        ends.select("year", "place", "population", *(each for each in _SHOWN if each in places.columns)),
        most=240,
    )
    if result.record["passes"] > 1:
        print(f"\nThe links settled in {result.record['passes']} passes.")
    show_warnings(result.warnings)
    show_written(out)
