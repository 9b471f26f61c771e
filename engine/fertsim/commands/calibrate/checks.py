"""The fitted model's behaviour beside what was observed, in measures that the fit never saw."""

from dataclasses import asdict

import numpy as np
import polars as pl

from fertsim.commands.calibrate.birth_orders import BirthOrders
from fertsim.commands.calibrate.measures import MEASURES
from fertsim.commands.calibrate.spec import Population
from fertsim.commands.calibrate.survey_view import Sampled
from fertsim.commands.calibrate.targets import Target, simulated
from fertsim.model.rates.base import Rates

# Shown for every fit, so that a reader who knows the population can judge them even without a file of checks.
_USUAL = {
    "children_ever_born": [(25, 30), (45, 50)],
    "childless": [(20, 25), (45, 50)],
    "age_at_first_birth": [(35, 50)],
    "median_interval": [(15, 50)],
    "intervals_under_24": [(15, 50)],
    "in_union": [(15, 20), (25, 30)],
    "prevalence": [(15, 50)],
}
_TOLERANCE = 3  # standard errors


def _rows(population: Population) -> list[Target]:
    """Return the population's own checks, and the usual ones for measures that it does not give."""
    period = max((each.period for each in population.targets if each.period is not None), default=None)
    given = {each.measure for each in population.checks + population.targets}
    last = 15 + len(population.survey.women) if population.survey else 50
    usual = [
        Target(measure, period, min(first, last - 5), min(end, last))
        for measure, ages in _USUAL.items()
        for first, end in ages
        if measure not in given
    ]
    return sorted(population.checks + usual, key=lambda each: list(MEASURES).index(each.measure))


def check(population: Population, rates: Rates, seed: int, threads: int) -> list[dict[str, object]]:
    """Return a population's rows of the table `checks`. `agrees` is None where nothing was observed."""
    rows = _rows(population)
    histories = None
    if rates.scenario.rules == "inoue":
        histories = BirthOrders.from_histories(rates.scenario, seed, threads)
    found = []
    for row, model in zip(rows, simulated(rows, Sampled(rates, population.survey, histories)), strict=True):
        agrees = abs(model - row.value) <= max(_TOLERANCE * row.se, MEASURES[row.measure].unit.matters)
        compared = {"simulated": model, "agrees": None if np.isnan(row.value) else bool(agrees)}
        found.append({"population": population.name, **asdict(row), **compared})
    return found


def ages_of(row: dict) -> str:
    return str(row["age"]) if row["age"] == row["age_end"] else f"{row['age']}-{row['age_end'] - 1}"


def in_unit(measure: str, value: float | None) -> str:
    if value is None:
        return "-"
    high = MEASURES[measure].unit.high
    return f"{value:.1%}" if high == 1 else f"{value:.2f}" if high <= 20 else f"{value:.1f}"


def disagreements(checks: pl.DataFrame) -> list[str]:
    """Describe the worst row of each measure that disagrees, with the worst measure first."""
    z = (pl.col("simulated") - pl.col("value")) / pl.col("se")
    wrong = checks.filter(~pl.col("agrees")).sort(z.abs(), descending=True, maintain_order=True)
    several = checks["population"].n_unique() > 1
    found = []
    for row in wrong.unique(["population", "measure"], keep="first", maintain_order=True).to_dicts():
        whose = f"{row['population']}: " if several else ""
        when = f" in the period from {row['period']}" if row["period"] else ""
        model, seen = (in_unit(row["measure"], row[name]) for name in ("simulated", "value"))
        label = MEASURES[row["measure"]].label.lower()
        found.append(f"{whose}{label} at {ages_of(row)}{when} ({model} against {seen})")
    return found


def readable(checks: pl.DataFrame) -> pl.DataFrame:
    """Return the checks as text for the terminal, each row in its own unit."""
    rows = [
        {
            "Population": row["population"],
            "Measure": MEASURES[row["measure"]].label
            + ("" if row["parity"] is None else f" from {row['parity']}"),
            "Period": str(row["period"] or ""),
            "Ages": ages_of(row),
            "Observed": in_unit(row["measure"], row["value"]),
            "SE": in_unit(row["measure"], row["se"]),
            "Model": in_unit(row["measure"], row["simulated"]),
            "Agrees": {None: "", True: "yes", False: "NO"}[row["agrees"]],
        }
        for row in checks.to_dicts()
    ]
    unused = {"Population": checks["population"].n_unique() == 1, "Period": checks["period"].is_null().all()}
    return pl.DataFrame(rows).drop(name for name, dropped in unused.items() if dropped)
