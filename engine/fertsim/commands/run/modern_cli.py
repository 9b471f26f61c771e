"""A run of the modern rules in the terminal, within 100 columns."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fertsim.output.columns import SE_IS_NOISE
from fertsim.terminal.display import cell, period_label, say, show_table

if TYPE_CHECKING:
    from fertsim.commands.run.result import Result

_AGES = range(10, 50, 5)
_SHARES = {
    "prevalence": "Wives using a method, %",
    "prevalence_unmarried": "Other women using one, %",
    "unmet_need": "Wives with unmet need, %",
    "unintended_share": "Pregnancies unintended, %",
}


def _show_static(result: Result) -> None:
    """Print a row for each age group, and then the main measures."""
    width = result.record["ages"]
    women = result.record["women"]
    rows = []
    for rate, outcome in zip(result.asfr.to_dicts(), result.outcomes.to_dicts(), strict=True):
        age = rate["age"]
        conceptions = outcome["conceptions"]
        unintended = (outcome["mistimed"] + outcome["unwanted"]) / conceptions if conceptions else None
        rows.append(
            [
                f"{age}-{age + 4}" if width == 5 else age,
                cell(rate["rate_per_1000"], 1),
                cell(rate["se"], 2),
                cell(outcome["married_years"] / outcome["woman_years"], 1, 100),
                cell(outcome["prevalence"], 1, 100),
                cell(outcome["unmet_need"], 1, 100),
                cell(unintended, 1, 100),
                cell(outcome["abortions"] / women, 2),
            ]
        )
    shares = ["In a\nunion, %", "Wives\nusing, %", "Unmet\nneed, %", "Pregnancies\nunintended, %"]
    show_table(["Age", "Births\nper 1,000", "SE", *shares, "Abortions\na woman"], rows)
    summary = result.summary.row(0, named=True)
    lines = {
        "Total fertility rate (TFR)": f"{cell(summary['tfr'], 3)}  (SE {cell(summary['tfr_se'], 3)})",
        "Mean age at childbearing": cell(summary["mean_age_at_childbearing"], 1),
        **{label: cell(summary[name], 1, 100) for name, label in _SHARES.items()},
    }
    if summary["crude_birth_rate"] is not None:
        lines["Crude birth rate per 1,000"] = cell(summary["crude_birth_rate"], 1)
    print()
    for label, value in lines.items():
        print(f"{label:28}{value}")
    say(f"{SE_IS_NOISE} The TFR leaves out births at 10-14. {result.record['crude_birth_rate_basis']}")


def _show_periods(result: Result) -> None:
    """Print a row for each period."""
    rates = result.asfr["rate_per_1000"].to_numpy().reshape(len(result.summary), len(_AGES), -1).mean(2)
    rows = [
        [
            period_label(row["period"], row["period_end"] - row["period"]),
            cell(row["tfr"], 3),
            cell(row["tfr_se"], 3),
            *(cell(row[name], 1, 100) for name in ("prevalence", "unmet_need", "unintended_share")),
            *(cell(rate) for rate in by_age),
        ]
        for row, by_age in zip(result.summary.to_dicts(), rates, strict=True)
    ]
    shares = ["Wives\nusing\n%", "Unmet\nneed\n%", "Unin-\ntended\n%"]
    show_table(["Period", "TFR", "SE", *shares, *(f"{age}-\n{age + 4}" for age in _AGES)], rows)
    say(
        f"{SE_IS_NOISE} Unmet need is among wives, and the unintended are a share of pregnancies. "
        "Age columns are births per 1,000 women a year. The TFR leaves out 10-14."
    )
    if result.record["ages"] == 1:
        print("The age columns are means of five single ages, which --out and --json give.")


def _show_mix(result: Result) -> None:
    """Print the method mix of wives today, or else in the last period."""
    period = result._leading()["period"]
    methods = result.methods
    users = methods.filter(methods["period"].eq_missing(period) & (methods["share"] > 0))
    if len(users):
        mix = users.sort("share", descending=True).select("method", "share").rows()
        when = f" in {period_label(period, result.scenario.step)}" if period else ""
        say(f"Wives' methods{when}: {', '.join(f'{method} {share:.0%}' for method, share in mix)}.")


def show_run(result: Result) -> None:
    (_show_periods if result.scenario.periods else _show_static)(result)
    _show_mix(result)
    for warning in result.warnings:
        say(f"Note: {warning}")
