"""The command line of `fertsim experiment`: its options, and the tables that it prints."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument

from fertsim.output.columns import NOISE_IN_JSON, SE_IS_NOISE
from fertsim.terminal import options
from fertsim.terminal.display import (
    say,
    show_frame,
    show_tables_as_json,
    show_warnings,
    show_written,
    working,
)
from fertsim.wording import counted

if TYPE_CHECKING:
    from fertsim.commands.experiment.result import Experiment


def _show_runs(result: "Experiment") -> None:
    from fertsim.commands.experiment.coverage import bands_explained, headline

    hidden = (
        "point",
        "women",
        "base_tfr",
        "births_averted_se",
        "crude_birth_rate",
        *(() if result.scenario.rules == "modern" else ("prevalence",)),
        *(key for each in result.record["design"]["variants"].values() for key in each["changes"]),
    )
    automatic = "fit" in result.record
    if "effects" in result.tables:
        say(f"{headline(result)} {bands_explained(result)}".strip())
        show_frame(result.effects.drop(*hidden, *(["runs"] if automatic else []), strict=False), most=40)
    if automatic or "effects" not in result.tables:
        show_frame(result.results.drop(hidden, strict=False), most=40)
        say(SE_IS_NOISE)


def experiment(
    file: Annotated[
        str, Argument(metavar="FILE", help="A TOML file, or a bundled one: table-8, table-9, sensitivity.")
    ],
    sampling: options.Sampling = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    format: options.Format = "arrow",
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Run many scenarios beside a base. Run again to resume."""
    from fertsim.commands.experiment import api
    from fertsim.commands.experiment.coverage import SOBOL_ERRORS, bands_cover, in_the_present
    from fertsim.model.scenario.advice import crude_rate_basis

    with working("Running") as progress:
        result = api.experiment(
            file,
            **options.given(sampling=sampling),
            threads=threads,
            scheduler=scheduler,
            out=out,
            format=format,
            force=force,
            progress=progress,
        )
    if json:
        about: dict[str, object] = {"crude_birth_rate_basis": crude_rate_basis(result.scenario)}
        if "effects" in result.tables:
            about["bands"] = {"cover": bands_cover(result)} | result.record.get("bands", {})
        show_tables_as_json(result, **about, **NOISE_IN_JSON)
        return
    print(f"{result.record['name']}: {counted(result.record['runs'], 'run')}")
    if present := in_the_present(result):
        say(present)
    if "sensitivity" in result.tables:
        show_frame(result.sensitivity)
        say(f"SE is {SOBOL_ERRORS}.")
    else:
        _show_runs(result)
    show_warnings(result.warnings)
    show_written(out)
