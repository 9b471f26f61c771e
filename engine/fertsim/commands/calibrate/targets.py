"""Observed values, matched to a simulation by measure, period and age."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fertsim.commands.calibrate.measures import MEASURES, Cell
from fertsim.commands.calibrate.survey_view import Sampled
from fertsim.errors import suggestion
from fertsim.files.ages import OPEN, span
from fertsim.files.columns import column_name
from fertsim.files.job import current_job
from fertsim.files.tables import read_table
from fertsim.files.unread import checked_unread, told_apart
from fertsim.model.scenario.scenario import Scenario
from fertsim.options import TableLike

MAX_TARGETS = 20_000
_ALIASES = {
    "cbr": "crude_birth_rate",
    "crude_rate": "crude_birth_rate",
    "birth_interval": "interval",
    "intervals": "interval",
}


@dataclass(frozen=True)
class Target:
    measure: str
    period: int | None
    age: int = 15  # for parity, the exact age
    age_end: int = 50  # the age after the last
    parity: int | None = None
    parity_end: int | None = None
    value: float = np.nan
    se: float = np.nan


def simulated(targets: Sequence[Target], sample: Sampled) -> np.ndarray:
    """Return the model's value for each target, with NaN for a share of nobody."""
    periods = sample.rates.scenario.periods
    found = {}
    values = np.empty(len(targets))
    for number, each in enumerate(targets):
        back = 0 if each.period is None else max(periods[0] - each.period, 0)
        key = each.measure, each.age, each.age_end, each.parity, each.parity_end, back
        if key not in found:
            cell = Cell(range(each.age, each.age_end), slice(each.parity, each.parity_end), back)
            found[key] = MEASURES[each.measure].of(sample, cell)
        values[number] = found[key][0 if each.period is None or back else periods.index(each.period)]
    return values


def _only_the_present(scenario: Scenario) -> bool:
    """Say whether the scenario has a [past] and no [time], and so one period."""
    return bool(scenario.periods) and scenario.get("time.start") is None


def _period(text: str, scenario: Scenario) -> int | None:
    """Return the first year of the simulated period that a cell names, or None for a static scenario."""
    periods, step = scenario.periods, scenario.step
    if not periods:
        if text:
            raise ValueError(
                f"the period is {text}, but the scenario is static. "
                f"Leave it empty, or add [time] to the scenario."
            )
        return None
    if _only_the_present(scenario) and (not text or span(text)[0] < periods[0]):
        first = span(text)[0] if text else periods[0]
        if (periods[0] - first) % step:
            raise ValueError(
                f"{text} does not start a period. Write {periods[0] - 5}, or 5, 10, … years earlier."
            )
        return first
    simulated = f"{periods[0]} to {periods[-1] + step - 1}"
    if not text:
        raise ValueError(
            f"no period is given, but the scenario runs from {simulated}. Give the period's first year."
        )
    first, last = span(text)
    if not periods[0] <= first < periods[-1] + step:
        raise ValueError(
            f"{first} is outside the simulated years, {simulated}. Widen [time], or remove the row."
        )
    if first not in periods or last not in (None, first + step - 1, first + step):
        start = first - (first - periods[0]) % step
        raise ValueError(
            f"{text} is not a simulated period. Write {start} for the one that starts then, or change "
            f"time.step."
        )
    return first


def _ages(measure: str, text: str) -> tuple[int, int]:
    """Return the first age that a cell names and the age after its last.

    For parity, both are the exact age.
    """
    if "parity" in measure:
        age, last = span(text) if text else (50, None)
        if last is not None or age not in range(20, 55, 5):
            raise ValueError(
                f"parity is counted at exact ages, not at {text}. Give 20, 25, … 50, or nothing for 50."
            )
        return age, age
    if not text:
        if measure.endswith("asfr"):
            raise ValueError(f"{measure} needs an age. Give the start of a five-year group, like 20.")
        return 15, 50
    first, last = span(text)
    first = 15 if first == 0 else first
    end = first + 5 if last is None else 50 if last == OPEN else last + 1
    if not 15 <= first < end <= 50:
        raise ValueError(f"age {text} is outside the model's targets, 15 to 49. Remove the row.")
    if measure in ("tfr", "wanted_tfr", "crude_birth_rate") and (first, end) != (15, 50):
        raise ValueError(f"{measure} covers all ages. Leave age empty.")
    by_group = measure in ("interval", "starting_interval")
    if (last is None or by_group) and (first % 5 or end % 5):
        single = "" if by_group else f", or write {first}-{first} for a single age"
        raise ValueError(f"age {text} is not a five-year group. Use 15, 20, … 45{single}.")
    return first, end


def _target(cells: dict[str, str], value: float, se: float, scenario: Scenario, fitted: bool) -> Target:
    measure = column_name(cells["measure"]).rstrip("_")
    measure = _ALIASES.get(measure, measure)
    if measure not in MEASURES:
        raise ValueError(f"{cells['measure'][:60]!r} is not a measure. {suggestion(measure, MEASURES)}")
    if (rules := MEASURES[measure].rules) and rules.name != scenario.rules:
        raise ValueError(f"{measure} is measured only under {rules.title}. Remove the row.")
    if MEASURES[measure].from_orders and scenario.rules == "inoue" and fitted:
        raise ValueError(
            f"under Inoue's rules {measure} can be checked, but not fitted. Move the row to `checks`."
        )
    if measure == "crude_birth_rate" and not scenario.get("population"):
        raise ValueError("a crude birth rate needs a standard population. Add `population` to the scenario.")
    age, age_end = _ages(measure, cells["age"])
    low, high, unit, _ = MEASURES[measure].unit
    per_woman = measure.endswith(("asfr", "unintended_rate")) and 0 < value < 1 and age < 35 and age_end > 20
    if not low <= value <= high or per_woman:
        raise ValueError(f"{measure} of {value:g} is in the wrong unit. Give {unit}.")
    if se <= 0:
        raise ValueError(
            f"se is {se:g}. Give a standard error above 0, in the value's unit: it weights the target."
        )
    parity = parity_end = None
    if measure in ("parity", "married_parity"):
        if not cells["parity"]:
            raise ValueError(f"{measure} needs a column parity, with a number of children like 3 or 10+.")
        parity, last = span(cells["parity"])
        parity_end = (parity if last is None else last) + 1
    period = _period(cells["period"], scenario)
    back = scenario.periods[0] - period if period else 0
    if back > 0 and (measure != "asfr" or age_end + back > 50):
        raise ValueError(
            f"{period} is in the scenario's past. It gives only asfr, of women who are now under 50. "
            "Remove the row."
        )
    return Target(measure, period, age, age_end, parity, parity_end, value, se)


def read_targets(source: TableLike, scenario: Scenario, fitted: bool = True) -> list[Target]:
    """Read a table of targets, or of checks if not `fitted`. They are sorted, so row order cannot matter."""
    labels = ("measure", "period", "age", "parity")
    table = read_table(source, (*labels, "value", "se"))
    table.require(
        "measure", "value", "se", cure="Targets need the columns measure, period, age, value and se."
    )
    if len(table) > MAX_TARGETS:
        raise table.error(
            MAX_TARGETS, f"past the limit of {MAX_TARGETS:,} targets. Use wider ages or periods."
        )
    needed = {"age": "age"} | ({"year": "period"} if scenario.get("time.start") else {})
    lacking = {meaning: name for meaning, name in needed.items() if name not in table}
    current_job().notes.extend(checked_unread(table, lacking))
    cells = {name: table.texts(name) for name in labels}
    values, errors = table.numbers("value", required=True), table.numbers("se", required=True)
    found: dict[tuple[int | None, ...], tuple[int, Target]] = {}
    for row in range(len(table)):
        try:
            target = _target(
                {name: cells[name][row] for name in labels}, values[row], errors[row], scenario, fitted
            )
        except ValueError as problem:
            raise table.error(row, str(problem)) from None
        key: tuple[int | None, ...] = (
            list(MEASURES).index(target.measure),
            target.period,
            target.age,
            target.age_end,
            target.parity,
            target.parity_end,
        )
        if key in found:
            raise table.error(
                row,
                f"a duplicate of {table.unit} {table.lines[found[key][0]]}, with the same measure, period "
                f"and age. {told_apart(table, [found[key][0], row]) or 'Keep one.'}",
            )
        found[key] = row, target
    return [found[key][1] for key in sorted(found)]
