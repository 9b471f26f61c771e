"""A scenario's [past]: how some inputs differed before the five years that the others describe.

Each multiplier is 1 from the first of those years. Going back, it reaches its given value in a straight line
over the years of change, and keeps it in all earlier years.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fertsim.model.scenario.modern_inputs import MOST_YEARS_OF_CHANGE
from fertsim.model.scenario.scenario import Scenario

USUAL_YEARS_OF_CHANGE = 12
# Each input's multiplier, the value from which it is measured, and the most that it can become.
_MULTIPLIED = {
    "contraception.prevalence": ("past.use", 0, 1),
    "contraception.prevalence_unmarried": ("past.use", 0, 1),
    "contraception.prevalence_by_age": ("past.use", 0, 1),
    "motivation.desired_children": ("past.desired_children", 0, 12),
    "motivation.interval_months": ("past.waits", 0, 120),
    "motivation.first_birth_age": ("past.waits", 12, 45),
}


def past_changes(scenario: Scenario) -> list[int]:
    """The first year in which the past can change an input, if the scenario has a past."""
    present = scenario._values.get("past.year")
    return [] if present is None else [present - 4 - MOST_YEARS_OF_CHANGE + 1]


def in_the_past(
    scenario: Scenario, key: str, values: Sequence[Any], years: Sequence[int | None]
) -> Sequence[Any]:
    """An input's values in these years, with the scenario's past applied."""
    name, least, most = _MULTIPLIED.get(key, ("", 0, 0))
    if name not in scenario._values or values[0] is None:
        return values
    span = scenario._values.get("past.years_of_change", USUAL_YEARS_OF_CHANGE)
    back = np.clip((scenario._values["past.year"] - 4 - np.array(years)) / span, 0, 1)
    factors = (1 + back * (scenario._values[name] - 1)).tolist()

    def multiplied(value: Any, factor: float) -> Any:
        if isinstance(value, dict):
            return {age: multiplied(share, factor) for age, share in value.items()}
        return value if factor == 1 else min(least + (value - least) * factor, most)

    return [multiplied(value, factor) for value, factor in zip(values, factors, strict=True)]


def with_past(
    scenario: Scenario, inputs: list[dict[str, Any]], years: Sequence[int | None]
) -> list[dict[str, Any]]:
    """Each year's inputs, with the scenario's past applied."""
    if "past.year" not in scenario._values:
        return inputs
    changed = {key: in_the_past(scenario, key, [each[key] for each in inputs], years) for key in _MULTIPLIED}
    return [each | {key: values[row] for key, values in changed.items()} for row, each in enumerate(inputs)]
