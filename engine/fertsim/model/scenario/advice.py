"""Writes notes on inputs that are valid, but are unlikely to do what the user meant."""

from itertools import combinations, pairwise

from fertsim.language import (
    tr,
)
from fertsim.model.scenario.country import country_notes
from fertsim.model.scenario.inputs import Input
from fertsim.model.scenario.kinds import Shares
from fertsim.model.scenario.modern_advice import modern_advice
from fertsim.model.scenario.origin import origin_notes
from fertsim.model.scenario.paths import ByYear, every_value
from fertsim.model.scenario.scenario import Scenario, rules_of
from fertsim.wording import listed, sentences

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
_EARLY_IN_LIFE = {
    *(f"marriage.{key}" for key in ("mean_age", "spread", "minimum_age", "ever_married", "never")),
    "motivation.first_interval_months",
    "biology.adolescent_shift",
}


def _how_to_edit(key: str) -> str:
    return tr(
        "To change one entry of an inherited table, quote the whole key: {key} = VALUE.", key=f'"{key}"'
    )


def late_changes(scenario: Scenario) -> list[str]:
    """Return notes on changes to cohort inputs that come too late to show before the run ends."""
    notes: list[str] = []
    rules = rules_of(scenario)
    for key, path in scenario._values.items():
        if not isinstance(path, ByYear) or rules.inputs[key].clock in ("period", "projection"):
            continue
        end = scenario.periods[-1] + scenario.step
        changes = [year for (year, a), (_, b) in pairwise(path.values.items()) if a != b]
        # The ages by which a path's first change, and a later one, have had much of their effect.
        first, later = (25, 20) if key in _EARLY_IN_LIFE else (40, 30)
        for year in changes:
            if (oldest := rules.first_age + end - year) <= (first if year == changes[0] else later):
                read = tr(
                    "{key}.by_year is read when a girl turns {age}, so its change after {year} "
                    "reaches only girls turning {age} from then on.",
                    key=key,
                    age=rules.first_age,
                    year=year,
                )
                shows = (
                    tr(
                        "None is older than {age} when the run ends in {end}, so little of it can show.",
                        age=oldest,
                        end=end,
                    )
                    if oldest > rules.first_age + scenario.step
                    else tr("The run ends in {end}, so none of it can show.", end=end)
                )
                notes.append(sentences(read, shows, tr("Extend time.end, or start the change earlier.")))
                break
    return notes


def crude_rate_basis(scenario: Scenario) -> str:
    """Return the sentence that explains `crude_birth_rate`, or "" if the scenario has no population."""
    if (population := scenario.get("population")) is None:
        return ""
    name = f"the population {population}" if isinstance(population, str) else "the scenario's population"
    return (
        f"The crude birth rate is standardised: it holds the age structure of {name} fixed. "
        "The command fertsim project gives the actual rate, as the structure changes."
    )


def _has_a_curve(each: Input) -> bool:
    """Tell whether a user's table by age would replace a built-in curve."""
    return isinstance(each.kind, Shares) and (bool(each.kind.levels) or len(each.default or {}) > 1)


def advice(scenario: Scenario) -> list[str]:
    """Return every note on a scenario's inputs."""
    values = scenario._values
    notes = country_notes(scenario)
    rules = rules_of(scenario)
    notes += origin_notes(scenario)
    for keys, motives in _NEEDS.items():
        # Wanting no children is a motive, and an interval of no months is not.
        motivated = any(
            key in values and ("desired" in key or any(every_value(values[key]))) for key in motives
        )
        if not motivated and (idle := [key for key in keys if any(every_value(values.get(key)))]):
            notes.append(
                tr(
                    "{keys}: no effect, because no woman has that motive. Set {key}.",
                    keys=listed(idle),
                    key=motives[0],
                )
            )
    replaced = [pair for keys in rules.alternatives for pair in combinations(keys, 2)]
    replaced += [("marriage.spread", "marriage.ever_married")]
    replaced += [(f"marriage.{key}", "marriage.in_union") for key in ("spread", "never")]
    for built_in, own in replaced:
        if built_in == "marriage.never" and not any(every_value(values.get(built_in))):
            continue
        if built_in in values and own in values and built_in != "health.life_expectancy":
            notes.append(tr("{key} is not used, because {other} replaces it.", key=built_in, other=own))
    for key, value in values.items():
        if isinstance(value, ByYear) and len(value.values) == 1:
            constant = tr("{key} has one year, so it is constant.", key=key)
            notes.append(sentences(constant, _how_to_edit(f"{key}.by_year.{min(value.values)}")))
        elif (
            key in rules.inputs
            and _has_a_curve(rules.inputs[key])
            and isinstance(value, dict)
            and len(value) == 1
            and min(value) > 15
        ):
            constant = tr("{key} has one age, so it is the same at all ages.", key=key)
            notes.append(sentences(constant, _how_to_edit(f"{key}.{min(value):g}")))
    notes += late_changes(scenario)
    if scenario.rules == "modern":
        notes += modern_advice(scenario)
    for table in every_value(values.get("marriage.ever_married")):
        if table and min(table) > rules.first_age + 1 and (share := table[min(table)]) > 0.05:
            notes.append(
                tr(
                    "marriage.ever_married starts at {start:g}, so {share:.0%} marry at {age}. "
                    "Add {age} = 0 if they marry later.",
                    start=min(table),
                    share=share,
                    age=rules.first_age,
                )
            )
            break
    return notes
