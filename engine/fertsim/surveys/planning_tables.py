"""Assembling the tables on family planning, for the whole sample and each subgroup.

A table is made only if the survey has the columns for it. Each has a function that yields one group's rows.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import polars as pl

from fertsim.model.rates.frames import frame
from fertsim.surveys import birth_outcomes, conception_waits, discontinuation, family_planning, methods
from fertsim.surveys.family_planning import Row, statuses
from fertsim.surveys.pregnancy_outcomes import outcome_rows
from fertsim.surveys.rate_tables import each_group, unasked_statuses
from fertsim.surveys.rates import Group
from fertsim.surveys.sample import Sample

_Makers = dict[str, Callable[[Group], Iterator[Row]]]


def _of_women(sample: Sample) -> _Makers:
    makers: _Makers = {}
    if kinds := statuses(sample, "unmet_need"):
        makers["unmet_need"] = partial(family_planning.unmet_need_rows, kinds=kinds)
        if "all" not in kinds:
            sample.notes.append(
                "Unmet need is for married women alone, since too few of the others were asked."
            )
    if sample.has("first_sex"):
        makers["first_sex"] = family_planning.first_sex_rows
        if sample.ever_married:
            sample.notes.append("The single were not interviewed, and count as never having had sex.")
        elif unasked_statuses(sample, "first_sex"):
            sample.notes.append("Fewer of the unmarried were asked their age at first sex, so it runs low.")
    if kinds := statuses(sample, "last_sex"):
        makers["recent_sex"] = partial(family_planning.recent_sex_rows, kinds=kinds)
    return makers


def _of_births(sample: Sample) -> _Makers:
    makers: _Makers = {}
    details = sample.births.details
    calendar = sample.calendar
    if "child_planning" in details:
        makers["birth_planning"] = birth_outcomes.BirthPlanning(sample).rows
        unasked = np.isnan(details["child_planning"][birth_outcomes.recent_births(sample)])
        if unasked.sum() > 0.05 * len(unasked):
            sample.notes.append(
                f"{unasked.sum():,} births of the last five years have no answer on planning (m10), so its "
                f"shares are among the {(~unasked).sum():,} that do."
            )
    if sample.outcomes is not None:
        makers["pregnancy_outcomes"] = outcome_rows
    if "child_multiple" in details:
        makers["twins"] = birth_outcomes.Twins(sample).rows
    if calendar and "child_death_day" in details and sample.covers(sample.women["interview"] - 59):
        makers["perinatal"] = birth_outcomes.Perinatal(sample, calendar.states).rows
    return makers


def _of_calendar(sample: Sample) -> _Makers:
    makers: _Makers = {}
    if (calendar := sample.calendar) and calendar.has_reasons.any():
        makers["discontinuation"] = discontinuation.discontinuation_rows
        makers["discontinuation_reasons"] = discontinuation.reason_rows
        if any(conception_waits.wait_rows(Group.everyone(sample))):
            makers["wait_to_conception"] = conception_waits.wait_rows
    if calendar and calendar.has_methods.any():
        after = birth_outcomes.PostpartumUse(calendar.states, calendar.has_methods, calendar.phase)
        makers["postpartum_use"] = after.rows
    return makers


def planning_tables(sample: Sample) -> dict[str, pl.DataFrame]:
    of_births = _of_births(sample)
    makers = _of_women(sample) | _of_calendar(sample) | of_births
    kinds = statuses(sample, "method")
    used = np.setdiff1d(methods.of_codes(sample.women["method"]), [0])
    rows: dict[str, list[Row]] = {table: [] for table in makers}
    prevalence = []
    for name, group in each_group(sample):
        if kinds:
            columns = family_planning.prevalence_columns(group, kinds, used)
            prevalence.append(frame({"group": np.array(name), **columns}))
        listed = group.with_histories() if of_births else group
        for table, maker in makers.items():
            rows[table] += [{"group": name, **row} for row in maker(listed if table in of_births else group)]
    tables = {"prevalence": pl.concat(prevalence)} if prevalence else {}
    return tables | {
        table: pl.DataFrame(theirs, infer_schema_length=None).fill_nan(None) for table, theirs in rows.items()
    }
