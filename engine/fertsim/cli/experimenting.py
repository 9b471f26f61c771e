"""`fertsim experiment`."""

from typing import Annotated

from typer import Argument

from fertsim.cli import common
from fertsim.cli.display import show_frame, show_tables_as_json, show_warnings, show_written, working


def experiment(
    file: Annotated[
        str, Argument(metavar="FILE", help="A TOML file, or a bundled one: table-8, table-9, sensitivity.")
    ],
    threads: common.Threads = None,
    scheduler: common.Scheduler = None,
    out: common.Out = None,
    format: common.Format = "arrow",
    force: common.Force = False,
    json: common.Json = False,
) -> None:
    """Run many scenarios beside a base. Run again to resume."""
    from fertsim.experiments import running
    from fertsim.scenario.advice import crude_rate_basis

    with working("Running") as progress:
        result = running.experiment(
            file, threads=threads, scheduler=scheduler, out=out, format=format, force=force, progress=progress
        )
    if json:
        show_tables_as_json(result, crude_birth_rate_basis=crude_rate_basis(result.scenario))
        return
    print(
        f"{result.record['name']}: {result.record['runs']:,} run{'' if result.record['runs'] == 1 else 's'}"
    )
    if "sensitivity" in result.tables:
        show_frame(result.sensitivity)
    else:
        table = result.effects if "effects" in result.tables else result.results
        from_variants = {
            key for each in result.record["design"]["variants"].values() for key in each["changes"]
        }
        hidden = (
            "point",
            "women",
            "base_tfr",
            "births_averted_se",
            "crude_birth_rate",
            *(() if result.scenario.rules == "modern" else ("prevalence",)),
            *from_variants,
        )
        show_frame(table.drop(hidden, strict=False), most=40)
    show_warnings(result.warnings)
    show_written(out)
