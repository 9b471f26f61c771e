"""Building a scenario and its starter files, for the whole sample and for each subgroup.

Each set of rules has one module that estimates its inputs, and one that designs its fit.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from fertsim.commands.survey.inoue_starter import inoue_design
from fertsim.commands.survey.inputs import Estimate, estimate_inputs
from fertsim.commands.survey.measures import Measures
from fertsim.commands.survey.modern_inputs import estimate_modern_inputs
from fertsim.commands.survey.modern_starter import modern_design
from fertsim.commands.survey.regional_starter import (
    MOST_GROUPS,
    file_stems,
    known_groups,
    regional_notes,
    regions_file,
)
from fertsim.commands.survey.starter import starter_files
from fertsim.commands.survey.trend import past_birth_rates, past_inputs
from fertsim.errors import InputError
from fertsim.model.scenario.display import by_key
from fertsim.model.scenario.loader import load
from fertsim.model.scenario.scenario import Scenario
from fertsim.model.scenario.toml_text import toml_value
from fertsim.surveys.rates import Window
from fertsim.surveys.sample import Sample

FEWEST_WOMEN = 300  # behind a subgroup's own scenario


def _with_origin(scenario: Scenario, inputs: dict[str, Estimate], group: str) -> Scenario:
    """Return the scenario with a record of what was assumed, and of the group that it describes."""
    written = by_key(scenario.to_dict())
    assumed = {
        key: written[key] for key, each in inputs.items() if each.status == "assumed" and key in written
    }
    return scenario.updated({"origin": {"group": group, "assumed": assumed}})


def estimate_scenario(
    sample: Sample,
    window: Window,
    asfr: pl.DataFrame,
    name: str,
    rules: str,
    suffix: str = "",
    group: str = "",
    year: int | None = None,
) -> tuple[pl.DataFrame, dict[str, Any]]:
    """Return the table of inputs, and the record's entries for the scenario and its starter files.

    With the survey's `year`, a scenario of the modern rules gets a past if fertility has been changing.
    """
    measures = Measures(sample)
    earlier_rates = past_birth_rates(measures, window) if year and rules == "modern" else []
    settings = {"name": name}
    if rules == "modern":
        inputs = estimate_modern_inputs(measures, float(asfr["rate_per_1000"].sum() / 200))
        inputs |= past_inputs(year) if year and earlier_rates else {}
        design_of = modern_design
        settings["rules"] = rules
    else:
        inputs = estimate_inputs(sample)
        design_of = inoue_design
    scenario = load(settings | {key: each.value for key, each in inputs.items()})
    scenario = _with_origin(scenario, inputs, group)
    design = design_of(measures, scenario, inputs)
    design.targets.extend(earlier_rates)
    sample.notes += design.notes
    rows = [(key, toml_value(each.value), each.status, each.basis) for key, each in inputs.items()]
    return pl.DataFrame(rows, ["input", "value", "status", "basis"], orient="row"), {
        "scenario": scenario.to_dict(),
        "starter_files": starter_files(sample, window, scenario, inputs, asfr, design, suffix),
    }


def _only(sample: Sample, members: np.ndarray) -> Sample:
    """Return the sample with the weight 0 for all but `members`, so that the others count nowhere."""
    women = sample.women | {"weight": np.where(members, sample.weight, 0)}
    return replace(sample, women=women, factor=sample.group_factor, groups={}, notes=[])


def group_starter_files(
    sample: Sample, window: Window, asfr: pl.DataFrame, name: str, year: int, rules: str, columns: list[str]
) -> dict[str, str]:
    """Return the text of each subgroup's starter files and of regions.toml, by file name."""
    groups = known_groups(sample, columns)
    by = " and ".join(columns)
    if not 2 <= len(groups) <= MOST_GROUPS:
        sample.notes.append(
            f"{by} has {len(groups):,} known values, and scenarios for a projection are written for 2 to "
            f"{MOST_GROUPS}."
        )
        return {}
    files = dict[str, str]()
    fitted = {}
    for group, stem in file_stems(list(groups)).items():
        part = _only(sample, groups[group])
        rates = asfr.filter(group=group)
        if np.count_nonzero(part.weight) < FEWEST_WOMEN or rates["woman_years"][1:5].min() == 0:
            continue
        try:
            _, entries = estimate_scenario(part, window, rates, f"{name}: {group}", rules, f"-{stem}", group)
        except InputError:  # its answers are beyond what a scenario can hold
            continue
        files |= entries["starter_files"]
        fitted[group] = f"fit-{stem}/fitted.toml"
    if borrowing := [group for group in groups if group not in fitted]:
        sample.notes.append(
            f"These have under {FEWEST_WOMEN} women or lack some ages, and so borrow a scenario in "
            f"regions.toml: {', '.join(borrowing)}."
        )
    sample.notes += regional_notes(columns)
    return files | {"regions.toml": regions_file(sample, groups, by, f"{name}, by {by}", year, fitted)}
