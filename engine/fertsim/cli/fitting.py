"""`fertsim calibrate` and `fertsim validate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from fertsim.cli import common
from fertsim.cli.display import (
    show_frame,
    show_table,
    show_tables_as_json,
    show_warnings,
    show_written,
    working,
)


def calibrate(
    spec: Annotated[
        str, Argument(metavar="SPEC", help="A TOML file, or a bundled study: hutterite, japan, pakistan.")
    ],
    women: common.Women = None,
    seed: common.Seed = None,
    sampling: common.Sampling = None,
    threads: common.Threads = None,
    out: common.Out = None,
    format: common.Format = "arrow",
    force: common.Force = False,
    json: common.Json = False,
) -> None:
    """Fit a scenario's inputs to observed rates."""
    from fertsim.calibration import fitting
    from fertsim.calibration.checks import readable

    # A survey folder's own fit goes beside it, so that the two commands need only one --out.
    if out is None and Path(spec).name == "fit.toml" and Path(spec).with_name("run.json").exists():
        out = Path(spec).with_name("fit")
    with working("Calibrating") as progress:
        fit = fitting.calibrate(
            spec,
            women=women,
            seed=seed,
            **common.given(sampling=sampling),
            threads=threads,
            out=out,
            format=format,
            force=force,
            progress=progress,
        )
    if json:
        show_tables_as_json(fit, "chi_square", "converged", "warnings")
        return
    print(
        f"{fit.scenario.name}: chi-square {fit.record['chi_square']:.1f} over {len(fit.residuals)} targets, "
        f"on a fresh seed"
    )
    hidden = ["population"] if len(fit.scenarios) == 1 else []
    show_frame(fit.estimates.drop("on_bound", *hidden).rename({"low": "95% from", "high": "to"}), 4)
    show_frame(fit.errors.drop(hidden))
    print("\nWhat was not fitted")
    checks = readable(fit.checks)
    show_table(checks.columns, checks.rows(), left=checks.columns.index("Observed"))
    if fit.checks["value"].is_null().all():
        print(
            "\nDo these describe your population? To test them, give observed values as `checks` in the spec."
        )
    show_warnings(fit.warnings)
    show_written(out)
    print(
        f"To run the fitted scenario: fertsim run {out / 'fitted.toml'}"
        if out
        else "\nAdd --out DIR to keep the fitted scenario."
    )


def validate(
    women: common.Women = None,
    seed: common.Seed = None,
    sampling: common.Sampling = None,
    threads: common.Threads = None,
    out: common.Out = None,
    format: common.Format = "arrow",
    force: common.Force = False,
    json: common.Json = False,
) -> None:
    """Show every table of the paper beside our result."""
    from fertsim.calibration import validation

    with working("Validating") as progress:
        options = common.given(women=women, seed=seed, sampling=sampling)
        result = validation.validate(
            threads=threads, out=out, format=format, force=force, progress=progress, **options
        )
    if json:
        show_tables_as_json(result)
        return
    for (name, title, status), rows in result.comparisons.group_by(
        "table", "title", "status", maintain_order=True
    ):
        print(f"\n{name}: {title} ({status})")
        show_frame(rows.drop("table", "title", "status"), 2)
    print("\nRoot mean square errors (for parity, the index of dissimilarity)")
    show_frame(result.errors)
    show_warnings(result.warnings)
    show_written(out)
