"""Inputs that are valid, but unlikely to do what was meant."""

from fertsim.scenario.inputs import INPUTS, OWN_SCHEDULES
from fertsim.scenario.paths import ByYear, every_value
from fertsim.scenario.scenario import Scenario

_NEEDS = {
    ("practice.stopping", "practice.sterilization", "practice.abortion_stopping"): (
        "motivation.desired_children",
        "motivation.desired_shares",
    ),
    ("practice.spacing", "practice.abortion_spacing"): (
        "motivation.interval_months",
        "motivation.first_interval_months",
    ),
}
_EDIT = 'To change one entry of an inherited table, quote the whole key: "{}" = VALUE.'


def advice(scenario: Scenario) -> list[str]:
    values, notes = scenario._values, []
    for keys, motives in _NEEDS.items():
        # Wanting no children is a motive, and an interval of no months is not.
        motivated = any(
            key in values and ("desired" in key or any(every_value(values[key]))) for key in motives
        )
        if not motivated and (idle := [key for key in keys if any(every_value(values.get(key)))]):
            notes.append(
                f"{' and '.join(idle)}: no effect, because no woman has that motive. Set {motives[0]}."
            )
    for built_in, own in (*OWN_SCHEDULES.items(), ("marriage.spread", "marriage.ever_married")):
        if built_in in values and own in values and built_in != "health.life_expectancy":
            notes.append(f"{built_in} is not used, because {own} replaces it.")
    for key, value in values.items():
        if isinstance(value, ByYear) and len(value.values) == 1:
            notes.append(
                f"{key} has one year, so it is constant. {_EDIT.format(f'{key}.by_year.{min(value.values)}')}"
            )
        elif (
            key in INPUTS
            and getattr(INPUTS[key].kind, "levels", None)
            and isinstance(value, dict)
            and len(value) == 1
            and min(value) > 15
        ):
            notes.append(
                f"{key} has one age, so it is the same at all ages. {_EDIT.format(f'{key}.{min(value):g}')}"
            )
    for table in every_value(values.get("marriage.ever_married")):
        if table and min(table) > 16 and (share := table[min(table)]) > 0.05:
            return [
                *notes,
                f"marriage.ever_married starts at {min(table):g}, so {share:.0%} marry at 15. "
                f"Add 15 = 0 if they marry later.",
            ]
    return notes
