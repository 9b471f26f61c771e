"""The three files that take a survey to a calibration."""

from typing import Any

import numpy as np
import polars as pl

from fertsim.scenario.scenario import Scenario
from fertsim.scenario.writing import as_toml, toml_value
from fertsim.survey.inputs import STERILIZED_LATE, Estimate
from fertsim.survey.rates import Group
from fertsim.survey.sample import Sample
from fertsim.survey.variables import MARRIED

_FIT_HEADING = """# Fits the scenario to the survey's rates: fertsim calibrate fit.toml
# So few targets cannot fix this many numbers, so each has a prior: [mean, standard deviation].
# The age at marriage is left wide because the model has no births outside a union. The practice rates are
# too, because users wait longer to conceive, and so are more common in a survey than among spells.
scenario = "scenario.toml"
targets = "targets.csv"

[fit]
"""


def _prevalence(sample: Sample) -> list[str]:
    """Among married women, as if each age group were the same size, which is how the model counts."""
    everyone = Group.everyone(sample)
    status, asked = sample.women["marital_status"], sample.asked["method"]
    married = np.where(np.isnan(status), np.nan, status == MARRIED)
    rows = []
    for low, high in (15, 30), (30, sample.age_limit):
        cells = {age: sample.age // 5 * 5 == age for age in range(low, high, 5)}
        wives = np.array([everyone.mean(married, cell, all_women=True) for cell in cells.values()])
        using = np.array(
            [everyone.mean(sample.using, asked * (married == 1) * cell) for cell in cells.values()]
        )
        if (seen := ~np.isnan(using)).any():
            # The target narrows to the ages that were asked, unless the others have few wives.
            ages = np.array(list(cells))[seen | (wives < 0.2 * np.nansum(wives))]
            share = min(np.average(using[seen], weights=wives[seen]), 1)
            cases = np.sum((married == 1) & (asked > 0) & (sample.age >= low) & (sample.age < high))
            # Doubled for clustering, with a margin because the model counts only susceptible users.
            error = np.hypot(np.sqrt(2 * share * (1 - share) / cases), 0.005 + 0.15 * share)
            rows.append(f"prevalence,,{ages[0]}-{ages[-1] + 4},{share:.4f},{error:.4f}")
    return rows


def _targets(sample: Sample, asfr: pl.DataFrame) -> str:
    rows = []
    for row in asfr.filter(group="all").drop_nulls("rate_per_1000").to_dicts():
        # Without births the jackknife gives 0, so the error is at least that of one birth.
        error = max(row["se"] or 0, 1000 / row["unweighted_years"], 0.01)
        rows.append(f"asfr,,{row['age']},{row['rate_per_1000']:.3f},{error:.3f}")
    return "\n".join(["measure,period,age,value,se", *rows, *_prevalence(sample), ""])


def _fit(scenario: Scenario, inputs: dict[str, Estimate]) -> str:
    def free(key: str, bounds: list[float], wide: float, narrow: float | None = None) -> str:
        spread = narrow if narrow and inputs[key].status == "estimated" else wide
        return f'"{key}" = {toml_value({"bounds": bounds, "prior": [round(scenario.get(key), 4), spread]})}\n'

    lines = [
        free("biology.fecundability_level", [0.2, 2], 0.3),
        free("biology.adolescent_shift", [-5, 4], 2),
        free("biology.fecundability.42", [0.01, 0.3], 0.04),
        free("health.sterility.45", [0.32, 0.98], 0.2),
        free("health.sterility.50", [0.5, 1], 0.2),
        free("health.abstinence_months", [0, 48], 8, 1.5),
        free("marriage.mean_age", [15.1, 36], 2.5),
        free("practice.stopping", [0, 1], 0.3),
        free("practice.spacing", [0, 1], 0.3),
        free("practice.abortion_stopping", [0, 9], 0.5),
    ]
    if inputs["practice.sterilization"].basis == STERILIZED_LATE and scenario.get("practice.sterilization"):
        lines.append(free("practice.sterilization", [0, 1], 0.2))
    if inputs["motivation.desired_children"].status == "assumed":
        lines.append(free("motivation.desired_children", [1, 9], 1.5))
    return _FIT_HEADING + "".join(lines)


def starter_files(
    sample: Sample, scenario: Scenario, inputs: dict[str, Estimate], asfr: pl.DataFrame
) -> dict[str, Any]:
    notes = {key: f"{each.status}: {each.basis}" for key, each in inputs.items()}
    return {
        "scenario.toml": as_toml(scenario.to_dict(), notes),
        "targets.csv": _targets(sample, asfr),
        "fit.toml": _fit(scenario, inputs),
    }
