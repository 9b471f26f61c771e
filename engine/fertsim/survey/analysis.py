"""A survey file's rates, and a scenario estimated from it."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fertsim.errors import InputError
from fertsim.files.ages import span
from fertsim.files.specs import SpecLike
from fertsim.options import PathLike, whole_number
from fertsim.results.stored import Stored
from fertsim.scenario.loading import load
from fertsim.scenario.writing import toml_value
from fertsim.survey.calendars import calendar_offset, survey_year
from fertsim.survey.inputs import estimate_inputs
from fertsim.survey.rates import Window
from fertsim.survey.sample import Sample, read_sample
from fertsim.survey.starter import starter_files
from fertsim.survey.tables import survey_tables


class Survey(Stored):
    """Has the frames summary, asfr, parity, intervals and inputs, and mortality if the file has deaths."""

    _kind = "survey"
    _names = (
        "summary",
        "asfr",
        "parity",
        "intervals",
        "inputs",
        "mortality",
        "scenario.toml",
        "targets.csv",
        "fit.toml",
    )

    def _texts(self) -> dict[str, str]:
        return self.record.get("starter_files", {})


def _window(sample: Sample, offset: int, months: int, before: int, years: str | None) -> tuple[Window, str]:
    interview = sample.women["interview"]
    if years is None:
        words = (
            f"the {months} months" + (f" ending {before} months" if before else "") + " before the interview"
        )
        return Window(interview - before - months, interview - before), words
    try:
        first, last = span("-".join(map(str, years)) if isinstance(years, tuple) else str(years))
    except ValueError:
        raise InputError(f"years: {years!r} will not do. Give a year or a range, like 2010-2014.") from None
    start, end = ((year - 1900) * 12 + 1 - offset for year in (first, (last or first) + 1))
    return Window(np.full(len(interview), start), np.minimum(interview, end)), f"{years}, up to the interview"


def _exposure_notes(sample: Sample, tables: dict[str, pl.DataFrame]) -> None:
    if not tables["summary"]["woman_years"][0]:
        raise InputError(
            f"{sample.source}: no woman was aged 15-49 in the window. Check the years, and --calendar."
        )
    unexposed = tables["asfr"].filter(woman_years=0).group_by("group", maintain_order=True).agg("age")
    for group, ages in unexposed.head(20).rows():
        what = (
            "is empty"
            if len(ages) == 7
            else f"has no exposure in the age groups from {', '.join(map(str, ages))}"
        )
        sample.notes.append(
            f"{'The sample' if group == 'all' else f'Subgroup {group}'} {what}, so it has no TFR."
        )


def analyse_survey(
    file: Any,
    *,
    births: Any = None,
    mapping: SpecLike | None = None,
    by: str | None = None,
    months: int = 36,
    before: int = 0,
    years: str | None = None,
    sample: str | None = None,
    calendar: str | None = None,
    mortality_only: bool = False,
    out: PathLike | None = None,
    format: str = "arrow",
    force: bool = False,
) -> Survey:
    """Rates from a women's file (a path or a Polars frame), with a scenario and a calibration spec.

    The window is `months` long and ends `before` months before the interview, or is the calendar `years`.
    """
    months, before = whole_number("months", months, 1, 600), whole_number("before", before, 0, 600)
    if years is not None and (months, before) != (36, 0):
        raise InputError("Give the window either by --years or by --months and --before, not both.")
    with Survey._opening(out, format, force) as output:
        sample = sample or ("all-women" if mortality_only else None)  # mortality needs no all-women factor
        women = read_sample(
            file, births=births, mapping=mapping, by=by, sample=sample, births_only=mortality_only
        )
        if mortality_only and not women.births.has_deaths:
            raise InputError(
                f"{women.source}: no ages at death (b7), so there is no child mortality. Add them."
            )
        offset = calendar_offset(women.women["interview"], women.country, calendar, women.notes)
        year = survey_year(women.women["interview"], offset)
        name = Path(women.source.split(" (")[0]).name.split(".")[0]
        record: dict[str, Any] = {
            "name": name,
            "year": year,
            "by": by,
            "ever_married": women.ever_married,
            "warnings": women.notes,
        }
        window, record["window"] = (
            (None, None) if mortality_only else _window(women, offset, months, before, years)
        )
        tables = survey_tables(women, window)
        if window:
            _exposure_notes(women, tables)
            inputs = estimate_inputs(women)
            if np.median(women.women["interview"] - window.end) > 36:
                women.notes.append(
                    "The window is long before the interview, but the scenario's inputs and prevalence are "
                    "those at the interview."
                )
            scenario = load(
                {"name": f"{name}, {int(year)}"} | {key: each.value for key, each in inputs.items()}
            )
            rows = [(key, toml_value(each.value), each.status, each.basis) for key, each in inputs.items()]
            tables["inputs"] = pl.DataFrame(rows, ["input", "value", "status", "basis"], orient="row")
            record |= {
                "scenario": scenario.to_dict(),
                "starter_files": starter_files(women, scenario, inputs, tables["asfr"]),
            }
        return Survey(record, tables)._save(output)
