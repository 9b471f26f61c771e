"""The command line of `fertsim run`, and the tables that it prints under Inoue's rules.

`modern_cli` prints a run of the modern rules.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from fertsim.commands.run.modern_cli import show_run
from fertsim.errors import InputError
from fertsim.output.columns import NOISE_IN_JSON, SE_IS_NOISE
from fertsim.terminal import options as common
from fertsim.terminal.display import (
    cell,
    period_label,
    say,
    show_json,
    show_table,
    show_warnings,
    show_written,
    working,
)

if TYPE_CHECKING:
    from fertsim.commands.run.result import Result


def run(
    scenario: common.ScenarioName,
    women: common.Women = None,
    seed: common.Seed = None,
    sampling: common.Sampling = None,
    threads: common.Threads = None,
    scheduler: common.Scheduler = None,
    settings: common.Changes = None,
    ages: Annotated[
        int | None, Option(metavar="5|1", help="Five-year age groups (the default) or single ages.")
    ] = None,
    histories: Annotated[bool, Option("--histories", help="Also write every woman and pregnancy.")] = False,
    out: common.Out = None,
    format: Annotated[str | None, Option(metavar="NAME", help=common.FORMAT_HELP)] = None,
    force: common.Force = False,
    json: common.Json = False,
) -> None:
    """Simulate a scenario, with 100,000 women a cohort by default, or 10,000 if modern over time."""
    loaded = common.scenario_with(scenario, settings)
    if histories and out is None:
        raise InputError("--histories writes files. Add --out DIR.")
    from fertsim.commands.run.api import simulate, stored_options
    from fertsim.model.scenario.loader import locate

    stored = stored_options(locate(scenario, Path()))
    if out is None:
        stored.pop("format", None)
    options = stored | common.given(women=women, seed=seed, sampling=sampling, ages=ages, format=format)
    options["histories"] = out is not None and (histories or options.get("histories", False))
    with working("Simulating") as progress:
        result = simulate(
            loaded,
            threads=threads,
            scheduler=scheduler,
            out=out,
            force=force,
            progress=progress,
            **options,
        )
    if json:
        about = {key: result.record[key] for key in ("women", "seed", "sampling", "crude_birth_rate_basis")}
        names: list[str] = [
            name for name in ("summary", "asfr", "methods", "shortfalls") if name in result.tables
        ]
        tables = {name: result._rows(name) for name in names}
        show_json({"scenario": loaded.name, **about, **tables, **NOISE_IN_JSON, "warnings": result.warnings})
        return
    each = " a cohort" if loaded.periods else ""
    draws = ", stratified" if result.record["sampling"] == "stratified" else ""
    print(f"{loaded.name}: {result.record['women']:,} women{each}, seed {result.record['seed']}{draws}")
    if len(loaded.periods) > 1 and result._present() is not None:
        _show_present(result)
    if loaded.rules == "modern":
        show_run(result)
    else:
        (_show_periods if loaded.periods else _show_static)(result)
        if basis := result.record["crude_birth_rate_basis"]:
            print(basis)
        show_warnings(result.warnings)
    show_written(out)


def _show_present(result: "Result") -> None:
    """Print a sentence on the period that holds today's date."""
    row = result._leading()
    text = f"Now, in {period_label(row['period'], result.scenario.step)}, the TFR is {row['tfr']:.2f}"
    if row["prevalence"] is not None:
        text += f" and {row['prevalence']:.1%} of women in a union use a method"
    say(f"{text}.")


def _show_static(result: "Result") -> None:
    """Print a row for each age group, and then the main measures."""
    width = result.record["ages"]
    parity: dict[int, float] = {}
    for row in result._rows("parity"):
        parity[row["age"]] = parity.get(row["age"], 0) + row["parity"] * (row["share"] or 0)
    intervals = {row["age"]: row["mean_months"] for row in result._rows("intervals")}
    rows = []
    for rate, outcome in zip(result._rows("asfr"), result._rows("outcomes"), strict=True):
        age = rate["age"]
        per_woman = 1 / result.record["women"]
        rows.append(
            [
                f"{age}-{age + 4}" if width == 5 else age,
                cell(rate["rate_per_1000"], 1),
                cell(rate["se"], 2),
                cell(parity.get(age + width), 2),
                cell(intervals[age] if width == 5 else None, 1),
                *(cell(outcome[name], 2, per_woman) for name in ("foetal_deaths", "abortions")),
                cell(outcome["prevalence"], 1, 100),
            ]
        )
    headings = [
        "Age",
        "Births\nper 1,000",
        "SE",
        "Parity\nat end",
        "Interval,\nmonths",
        "Losses\na woman",
        "Abortions\na woman",
        "Wives\nusing, %",
    ]
    show_table(headings, rows)
    summary = result._rows("summary")[0]
    print(f"\nTotal fertility rate (TFR)  {cell(summary['tfr'], 3)}  (SE {cell(summary['tfr_se'], 3)})")
    print(f"Gross reproduction rate     {cell(summary['gross_reproduction_rate'], 3)}")
    print(f"Mean age at childbearing    {cell(summary['mean_age_at_childbearing'], 1)}")
    if summary["crude_birth_rate"] is not None:
        print(f"Crude birth rate per 1,000  {cell(summary['crude_birth_rate'], 1)}")
    print(f"\n{SE_IS_NOISE}")


def _show_periods(result: "Result") -> None:
    """Print a row for each period."""
    rates = result.asfr["rate_per_1000"].to_numpy().reshape(len(result.summary), 7, -1).mean(2)
    rows = [
        [
            period_label(row["period"], row["period_end"] - row["period"]),
            cell(row["tfr"], 3),
            cell(row["tfr_se"], 3),
            cell(row["crude_birth_rate"], 1),
            cell(row["prevalence"], 1, 100),
            *(cell(rate) for rate in by_age),
        ]
        for row, by_age in zip(result.summary.to_dicts(), rates, strict=True)
    ]
    show_table(
        [
            "Period",
            "TFR",
            "SE",
            "Standardised\nbirth rate",
            "Using,\n%",
            *(f"{age}-\n{age + 4}" for age in range(15, 50, 5)),
        ],
        rows,
    )
    print(f"\n{SE_IS_NOISE} Age columns are births per 1,000 women a year.")
    if result.record["ages"] == 1:
        print("They are means of five single ages, which --out and --json give.")
