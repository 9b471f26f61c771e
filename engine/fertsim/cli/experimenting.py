"""`fertsim experiment`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument

from fertsim.cli import common
from fertsim.cli.display import say, show_frame, show_tables_as_json, show_warnings, show_written, working
from fertsim.results.noise import NOISE_IN_JSON, SE_IS_NOISE

if TYPE_CHECKING:
    from fertsim.experiments.result import Experiment


def _show_runs(result: "Experiment") -> None:
    from fertsim.experiments.coverage import bands_explained, headline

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
    sampling: common.Sampling = None,
    threads: common.Threads = None,
    scheduler: common.Scheduler = None,
    out: common.Out = None,
    format: common.Format = "arrow",
    force: common.Force = False,
    json: common.Json = False,
) -> None:
    """Run many scenarios beside a base. Run again to resume."""
    from fertsim.experiments import running
    from fertsim.experiments.coverage import SOBOL_ERRORS, bands_cover
    from fertsim.scenario.advice import crude_rate_basis

    with working("Running") as progress:
        result = running.experiment(
            file,
            **common.given(sampling=sampling),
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
    print(
        f"{result.record['name']}: {result.record['runs']:,} run{'' if result.record['runs'] == 1 else 's'}"
    )
    if "sensitivity" in result.tables:
        show_frame(result.sensitivity)
        say(f"SE is {SOBOL_ERRORS}.")
    else:
        _show_runs(result)
    show_warnings(result.warnings)
    show_written(out)
