"""Writing the starter files, which take a survey to a calibration under either set of rules.

They are scenario.toml, targets.csv, checks.csv and fit.toml.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from fertsim.commands.survey.inputs import Estimate
from fertsim.commands.survey.measures import Figure
from fertsim.model.scenario.scenario import Scenario
from fertsim.model.scenario.toml_text import as_toml, toml_key, toml_value
from fertsim.surveys.rates import Window
from fertsim.surveys.sample import Sample

FreeNumbers = dict[str, dict[str, object]]
_WOMEN_WITH_A_PAST = 8192  # which gives about fifty times the years of life in a survey's window


class FitDesign(NamedTuple):
    """What a calibration should match and check, and which numbers it may change."""

    heading: str
    targets: list[Figure]  # besides the birth rates
    checks: list[Figure]
    free: FreeNumbers
    uncertain: Mapping[str, float]
    notes: list[str]


def _csv(scenario: Scenario, figures: list[Figure], *first_rows: str) -> str:
    """Return a table of targets. The period is left empty for the present."""
    rows = [
        f"{each.measure},{scenario.periods[0] - each.years_back if each.years_back else ''},"
        f"{each.ages.start}-{each.ages.stop - 1},{each.value:.4f},{max(each.se, 1e-4):.4f}"
        for each in figures
    ]
    return "\n".join(["measure,period,age,value,se", *first_rows, *rows, ""])


def _birth_rates(asfr: pl.DataFrame) -> list[str]:
    rows = []
    for row in asfr.drop_nulls("rate_per_1000").to_dicts():
        # Without births the jackknife gives 0, so the error is at least that of one birth.
        error = max(row["se"] or 0, 1000 / row["unweighted_years"], 0.01)
        rows.append(f"asfr,,{row['age']},{row['rate_per_1000']:.3f},{error:.3f}")
    return rows


def _survey_section(sample: Sample, window: Window) -> dict[str, object]:
    """Return the survey's window and its women by age, as the section [survey] of fit.toml."""
    counted = sample.weight > 0
    ages = np.clip(sample.age, 0, 50).astype(int)
    women = np.bincount(ages, sample.weight * sample.factor, 51)[15 : sample.age_limit]
    months, before = (
        round(float(np.median(each[counted])))
        for each in (window.end - window.start, sample.women["interview"] - window.end)
    )
    women = (women * counted.sum() / women.sum()).round().astype(int)
    return {"months": min(max(months, 1), 600), "before": min(before, 600), "women": women.tolist()}


def _section(name: str, note: str, table: Mapping[str, object]) -> str:
    lines = [f"{toml_key(key)} = {toml_value(value)}\n" for key, value in table.items()]
    return f"\n[{name}]{note and f'  # {note}'}\n{''.join(lines)}" if table else ""


def starter_files(
    sample: Sample,
    window: Window,
    scenario: Scenario,
    inputs: dict[str, Estimate],
    asfr: pl.DataFrame,
    design: FitDesign,
    suffix: str = "",
) -> dict[str, str]:
    """Return the text of each file, by name. `asfr` is for this sample alone, and `suffix` ends each name."""
    notes = {key: f"{each.status}: {each.basis}" for key, each in inputs.items()}
    checks = {f"checks{suffix}.csv": _csv(scenario, design.checks)} if design.checks else {}
    spec = [
        design.heading.replace("fit.toml", f"fit{suffix}.toml"),
        f'scenario = "scenario{suffix}.toml"\ntargets = "targets{suffix}.csv"\n',
        f'checks = "checks{suffix}.csv"\n' if checks else "",
        f"women = {_WOMEN_WITH_A_PAST}  # of each cohort\n" if scenario.periods else "",
        _section(
            "survey",
            "the window of the birth rates, and the women at each age from 15",
            _survey_section(sample, window),
        ),
        _section(
            "uncertain", "held at the scenario's values, with these standard deviations", design.uncertain
        ),
        _section("fit", "", design.free),
    ]
    return {
        f"scenario{suffix}.toml": as_toml(scenario.to_dict(), notes),
        f"targets{suffix}.csv": _csv(scenario, design.targets, *_birth_rates(asfr)),
        f"fit{suffix}.toml": "".join(spec),
    } | checks
