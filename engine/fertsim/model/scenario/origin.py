"""Reads a scenario's [origin] section, which a survey or a calibration writes.

The section stays in the scenario's file, so that its notes reach every result that is built on the scenario.

`group` names the part of the survey that the scenario describes. `assumed` has the inputs that the survey did
not measure, and `warnings` has what the fit could not match.
"""

from contextlib import suppress
from typing import Any

from fertsim.language import (
    tr,
)
from fertsim.model.scenario.kinds import Invalid
from fertsim.model.scenario.paths import checked
from fertsim.model.scenario.rule_sets import RULE_SETS
from fertsim.model.scenario.scenario import Scenario


def origin_entry(scenario: Scenario, key: str) -> Any:
    """Return one entry of the section, or None."""
    return (scenario.get("origin") or {}).get(key)


def still_assumed(scenario: Scenario) -> list[str]:
    """Return the inputs that a survey had to assume, and that nobody has fitted or changed since."""
    inputs = RULE_SETS[scenario.rules].inputs
    keys = []
    for key, value in (origin_entry(scenario, "assumed") or {}).items():
        with suppress(Invalid):
            if key in inputs and checked(inputs[key].kind, value) == scenario._values.get(key):
                keys.append(key)
    return keys


def fit_warnings(scenario: Scenario) -> list[str]:
    """Return a warning for each thing that the scenario's calibration could not match."""
    return [
        tr("Treat this answer with care. {warning}", warning=tr(each))
        for each in origin_entry(scenario, "warnings") or []
    ]


def origin_notes(scenario: Scenario) -> list[str]:
    """Return what a user should know about a scenario that came from a survey or a fit."""
    notes = fit_warnings(scenario)
    if keys := still_assumed(scenario):
        notes.append(
            tr(
                "These inputs are assumed, and were not measured in the survey: {keys}. "
                "If you know better values, put them in the scenario.",
                keys=", ".join(keys),
            )
        )
    return notes
