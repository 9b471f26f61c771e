"""Recognizing ever-married samples, and reading their all-women factors.

Such a sample has no single women. Each respondent's factor is the number of all women of her age for each one
who has married. Exposure is multiplied by it, so that rates are for all women.

A file with no v020, factor or marital status is refused as such a sample if it has under 40 women aged 15-19
for every 100 aged 25-29, or if over 42% of those teenagers are mothers.
"""

import numpy as np

from fertsim.errors import InputError
from fertsim.files.columns import UserTable
from fertsim.surveys import variables as dhs
from fertsim.surveys.mapping import ColumnMap
from fertsim.surveys.pooled_files import Round
from fertsim.surveys.sample import Sample


def _is_ever_married(sample: Sample, survey: Round) -> bool:
    """Return whether one survey interviewed only the ever married. Refuse one that merely looks so."""

    def known(name: str) -> np.ndarray:
        values = sample.women[name][survey.rows]
        return values[~np.isnan(values)]

    # Checked first, because an extract of married women keeps the whole survey's v020.
    if len(ever := known("ever_in_union")) and ever.all():
        return True
    if len(flags := known("ever_married_sample")):
        return bool(flags.max())
    if len(factors := known("all_women_factor")):
        return bool(np.ptp(factors))
    if len(ever):
        return False
    # No whole population has so few teenagers, or so many of them mothers.
    young, older = (survey.rows[sample.age[survey.rows] // 5 == group] for group in (3, 5))
    mothers = np.isin(young, sample.births.mother).sum()
    if len(older) >= 50 and (
        len(young) < 0.4 * len(older) or (len(young) >= 50 and mothers > 0.42 * len(young))
    ):
        raise InputError(
            f"{sample.source}: {survey.prefix}{len(young):,} women are 15-19 and {mothers:,} of them are "
            f"mothers, against {len(older):,} women at 25-29. "
            "That looks like an ever-married sample. If so, add the all-women factor, awfactt. "
            "If not, say --sample all-women."
        )
    return False


def _factor(table: UserTable, column: str, values: np.ndarray, survey: Round) -> np.ndarray | None:
    """Return one survey's factors from a column, or None if they are all blank."""
    factor = values[survey.rows]
    bad = np.zeros(len(table), bool)
    if np.isnan(factor).all():
        return None
    if np.nanmin(factor) >= 50:  # DHS leaves out the decimal point
        factor /= 100
    bad[survey.rows] = ~(factor >= 1)
    table.refuse(bad, column, "is no all-women factor, which is 100 (or 1) or more. Correct it.")
    return factor


def set_factors(table: UserTable, columns: ColumnMap, sample: Sample, by: str, kind: str | None) -> None:
    """Set the sample's national and subgroup factors. `kind` is what the user says of the sample."""
    sample.factor, sample.group_factor = np.ones((2, len(table)))
    national = next(iter(columns.find(table, "all_women_factor")), "")
    own = dhs.SUBGROUP_FACTORS.get(by, "")
    own_factors = None
    rounds = [] if sample.births_only else sample.rounds
    for survey in rounds:
        if not (kind == "ever-married" if kind else _is_ever_married(sample, survey)):
            continue
        sample.ever_married = True
        factor = _factor(table, national, sample.women["all_women_factor"], survey)
        if factor is None or (kind is None and (factor == 1).all()):
            raise InputError(
                f"{table.source}: {survey.prefix}an ever-married sample with no all-women factor. "
                f"Its rates would leave out single women, and be too high. "
                "Add the column awfactt, or say --sample all-women if single women were interviewed."
            )
        own_factors = table.numbers(own) if own_factors is None else own_factors
        group_factor = _factor(table, own, own_factors, survey)
        sample.factor[survey.rows] = factor
        sample.group_factor[survey.rows] = factor if group_factor is None else group_factor
        if by and group_factor is None and [by] != columns.find(table, "country"):
            sample.notes.append(
                f"There is no all-women factor for {by}, so its subgroups use the national one, which biases "
                f"young ages."
            )
    if "all_women_factor" in columns.settings.columns and not sample.ever_married:
        sample.notes.append(
            "The mapping's columns.all_women_factor has no effect: only fertility in an ever-married "
            "sample needs it."
        )
