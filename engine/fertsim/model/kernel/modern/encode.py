"""Schedules as the fixed-point records that the kernel reads."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fertsim.model.kernel.lives import encode_lives
from fertsim.model.kernel.modern.blocks import Encoded
from fertsim.model.kernel.modern.layout import (
    CERTAIN,
    COHORT,
    FACTOR,
    MONTH,
    PASS,
    QUANTILES,
    RANKED,
    VARIED,
    YEAR,
)
from fertsim.model.kernel.streams import cohort_key

if TYPE_CHECKING:
    from fertsim.model.schedules.modern import Schedules


def fixed(values: np.ndarray | float, scale: float = CERTAIN) -> np.ndarray:
    """The values in parts of `scale`, rounded, and no higher than 16 bits can hold."""
    return np.minimum(np.rint(np.asarray(values) * scale), CERTAIN)


def encode(schedules: Schedules, seed: int, stratified: bool) -> Encoded:
    """The cohorts and years of a scenario. Nobody starts a method until solved chances are written in."""
    cohorts = np.zeros(len(schedules.cohorts), COHORT)
    for name in RANKED:
        cohorts[name] = fixed(schedules.states[name])
    for name in VARIED:
        cohorts[name][:, :QUANTILES] = fixed(np.array(schedules.factors[name]), FACTOR)
    cohorts["year"], cohorts["key"] = schedules.rows, [cohort_key(seed, year) for year in schedules.cohorts]
    cohorts["stratified"] = stratified

    years = np.zeros(len(schedules.child_deaths), YEAR)
    lives, rows = encode_lives(schedules.child_deaths)
    years["life_table"], years["dying"] = np.array(
        [rows[each.tobytes()] for each in schedules.child_deaths]
    ).T
    set_inputs(years, schedules)
    return Encoded(cohorts, years, lives)


def set_inputs(years: np.ndarray, schedules: Schedules) -> None:
    """Writes every input into the years, except the life tables and the chances that are solved."""
    numbers, methods = schedules.numbers, len(schedules.methods)
    years["desired"] = fixed(numbers["motivation.desired_children"], FACTOR)
    years["want_none"] = fixed(numbers["motivation.want_none"])
    years["first_wait"] = fixed(12 * (numbers["motivation.first_birth_age"] - 12), MONTH)
    years["union_first"] = fixed(numbers["motivation.union_first"])
    years["interval"] = fixed(numbers["motivation.interval_months"], MONTH)
    years["insusceptible"] = fixed(numbers["health.insusceptible_months"], MONTH)
    # Abortion comes before stillbirth, but its share is given with that loss aside too.
    abortion, stillbirth = numbers["abortion.unintended"], numbers["biology.stillbirth"]
    years["abortion"] = fixed(abortion * (1 - stillbirth) / (1 - abortion * stillbirth))
    years["stillbirth"] = fixed(stillbirth)
    years["twins"] = fixed(numbers["biology.twins"] * (1 - stillbirth))
    years["girls"] = fixed(1 / (1 + numbers["biology.sex_ratio"]))
    years["miscarriage"] = fixed(schedules.curves["biology.miscarriage"])
    wives = schedules.curves["biology.fecundability"] * numbers["biology.fecundability_level"][:, None]
    years["fecundability"] = fixed(np.stack([wives, wives * numbers["exposure.unmarried"][:, None]], axis=1))
    inactive = [schedules.curves[key] for key in ("exposure.inactive", "exposure.inactive_unmarried")]
    years["inactive"] = fixed(np.stack(inactive, axis=1))
    years["new_spell"] = fixed(PASS / numbers["exposure.spell_months"])
    years["methods"], years["first_permanent"] = methods, np.count_nonzero(~schedules.permanent)
    years["switch"][:, :methods] = fixed(schedules.by_method["switching"])
