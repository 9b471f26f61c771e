"""The sentences that open a report of runs, and the tables of their inputs."""

from collections.abc import Iterable, Sequence

import polars as pl

from fertsim.commands.run.result import Result
from fertsim.model.scenario.display import by_key, input_label, value_text
from fertsim.output.columns import Column
from fertsim.output.comparison import compared
from fertsim.output.report.sections import Part
from fertsim.output.terms import rules_in, years
from fertsim.output.text_tables import Field, Table
from fertsim.wording import listed

Runs = Sequence[tuple[str, Result]]
_SETTINGS = {"women": "Women in each cohort", "seed": "Seed", "sampling": "Sampling"}


def _when(row: dict) -> str:
    return f" in {years(row['period'], row['period_end'])}" if row["period"] else ""


def _alone(run: Result) -> list[str]:
    """Return the sentences on a run that is not compared with any other.

    They are about the period that holds today's date, or else about the last.
    """
    row = run._leading()
    first, last = (run.summary.row(place, named=True) for place in (0, -1))
    now = "" if run._present() is None else "now "
    fertility = f"Total fertility is {now}{row['tfr']:.2f} children per woman{_when(row)}"
    if ends := [each for each in (first, last) if each["period"] != row["period"]]:
        fertility += ", against " + listed(f"{each['tfr']:.2f}{_when(each)}" for each in ends)
    found = [f"{fertility}."]
    if row["mean_age_at_childbearing"]:
        found[0] += (
            f" The mean age at childbearing is {row['mean_age_at_childbearing']:.1f} years{_when(row)}."
        )
    if row["prevalence"] is not None:
        use = f"{row['prevalence']:.1%} of women in a union use contraception{_when(row)}"
        if row.get("unmet_need") is not None:
            use += f", and {row['unmet_need']:.1%} have an unmet need"
        found.append(f"{use}.")
    if row.get("unintended_share") is not None:
        found[-1] += f" {row['unintended_share']:.1%} of pregnancies are unintended."
    return found


def _against(difference: float | None, decimals: int, unit: str = "") -> str:
    """Write a difference from the first run, to follow a value in a sentence."""
    if difference is None:
        return ""
    size = f"{abs(difference):.{decimals}f}"
    if not float(size):
        return " (the same as the first)"
    return f" ({size}{unit} {'above' if difference > 0 else 'below'} the first)"


def _in_period(own: pl.DataFrame, tfr: dict, is_first: bool) -> str:
    """Give one run's fertility and prevalence in the period of `tfr`, which is one of its `own` rows."""
    text = f"{tfr['value']:.2f} children per woman{_when(tfr)}"
    text += _against(None if is_first else tfr["difference"], 2)
    use = own.filter(pl.col("period").eq_missing(tfr["period"]), measure="prevalence")
    share, change = use.select("value", 100 * pl.col("difference")).row(0)
    if share is not None:
        text += f", and {share:.1%} of women in a union use contraception"
        text += _against(None if is_first else change, 1, " points")
    return text


def summary(runs: Runs) -> list[str]:
    """Return the sentences on one run, or for each of several those that compare it with the first."""
    if len(runs) == 1:
        return _alone(runs[0][1])
    rows = compared(runs)
    found = []
    for place, (name, run) in enumerate(runs):
        own = rows.filter(scenario=name)
        every = own.filter(measure="tfr")
        shared = every.drop_nulls("difference")
        told = [(shared if len(shared) else every).row(-1, named=True)]
        present = run._present()
        if present is not None and every["period"][present] != told[0]["period"]:
            told.insert(0, every.row(present, named=True))
        periods = [_in_period(own, each, is_first=not place) for each in told]
        text = f"{name}: total fertility is {'' if present is None else 'now '}"
        text += ". Total fertility is ".join(periods)
        if len(shared) > 1:
            widest = shared.row(shared["difference"].abs().arg_max() or 0, named=True)
            if all(
                round(abs(widest["difference"]), 2) > round(abs(each["difference"] or 0), 2) for each in told
            ):
                text += f". The gap in fertility is widest{_when(widest)}{_against(widest['difference'], 2)}"
        found.append(f"{text}.")
    return found


def _label(key: str, rules: Iterable[str]) -> str:
    label = _SETTINGS.get(key) or next(filter(None, (input_label(key, each) for each in rules)), "")
    return f"{label} ({key})" if label and "." in key else label or key


def _inputs_table(runs: Runs, given: list[dict[str, object]], keys: list[str]) -> Table:
    rules = dict.fromkeys(rules_in(run.record) for _, run in runs)
    labels = [_label(key, rules) for key in keys]
    fields = [
        Field(Column(name), [value_text(own.get(key, "")) for key in keys])
        for (name, _), own in zip(runs, given, strict=True)
    ]
    return Table([Field(Column("Input"), labels, key=True), *fields], len(keys))


def input_parts(runs: Runs) -> list[Part]:
    """Return a table of all inputs. A table of those that differ comes first, if they are at most half."""
    given = [
        {
            "women": f"{run.record['women']:,}",
            "seed": run.record["seed"],
            "sampling": run.record.get("sampling", "independent"),
            **by_key(run.record["scenario"]),
        }
        for _, run in runs
    ]
    keys = [key for key in dict.fromkeys(key for own in given for key in own) if key != "name"]
    parts = [Part("inputs", "Inputs", table=_inputs_table(runs, given, keys))]
    differing = [key for key in keys if any(own.get(key) != given[0].get(key) for own in given)]
    if 0 < len(differing) <= len(keys) / 2:
        parts.insert(0, Part("changes", "Inputs that differ", table=_inputs_table(runs, given, differing)))
    return parts
