"""`analyse_survey`: a survey file's rates, and a scenario estimated from it.

The package `fertsim.surveys` reads and measures the file. This module chooses the window, checks that the
data can support it, and passes the sample to `scenarios`.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fertsim.commands.survey.scenarios import estimate_scenario, group_starter_files
from fertsim.errors import InputError, check_known
from fertsim.files.ages import span
from fertsim.files.specs import SpecLike
from fertsim.model.scenario.rule_sets import RULE_SETS
from fertsim.options import PathLike, TableLike, whole_number
from fertsim.output.provenance import replayable
from fertsim.output.stored import Stored
from fertsim.surveys.national_calendars import calendar_offsets, check_calendar, survey_year
from fertsim.surveys.planning_tables import planning_tables
from fertsim.surveys.rate_tables import survey_tables, unasked_statuses
from fertsim.surveys.rates import MORTALITY_MONTHS, Window
from fertsim.surveys.reader import check_sample, read_sample
from fertsim.surveys.sample import Sample
from fertsim.surveys.subgroups import by_columns

FERTILITY_MONTHS = 36


class Survey(Stored):
    """A survey's results, in the frames summary, asfr, parity, intervals and inputs.

    It has mortality if the file has deaths, and those of docs/family-planning.md that its columns allow.
    """

    summary: pl.DataFrame
    asfr: pl.DataFrame
    parity: pl.DataFrame
    intervals: pl.DataFrame
    inputs: pl.DataFrame
    mortality: pl.DataFrame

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
        "checks.csv",
        "fit.toml",
    )

    def _texts(self) -> dict[str, str]:
        return self.record.get("starter_files", {})


def _window(
    sample: Sample, offset: np.ndarray, months: int, before: int, years: str | int | tuple[int, int] | None
) -> tuple[Window, str]:
    """Return the window that the options ask for, and words that describe it."""
    interview = sample.women["interview"]
    if years is None:
        ending = f" ending {before} months" if before else ""
        words = f"the {months} months{ending} before the interview"
        return Window.before_interview(sample, months, before), words
    try:
        first, last = span("-".join(map(str, years)) if isinstance(years, tuple) else str(years))
    except ValueError:
        raise InputError(f"years: {years!r} will not do. Give a year or a range, like 2010-2014.") from None
    begin, end = ((year - 1900) * 12 + 1 - offset for year in (first, (last or first) + 1))
    return Window(begin, np.minimum(interview, end)), f"{years}, up to the interview"


def _check_coverage(sample: Sample, window: Window, mortality_only: bool) -> None:
    """Refuse a window that truncated histories do not reach, and note what else they cannot give."""
    if not (truncation := sample.histories.truncation):
        return
    months = sample.months_covered(600)
    if not sample.covers(window.start - (1 if mortality_only else 0)):
        shorter = months - 12 if mortality_only else months  # infants born a year earlier are exposed too
        cure = f", or a window within --months {shorter}" if shorter >= 12 else ""
        cure += " for infant mortality" if cure and mortality_only else ""
        if not sample.has("children_ever_born"):
            cure += ". If they are complete, add each woman's number of children (v201) to show it"
        raise InputError(
            f"{sample.source}: {truncation}, so they miss births that this window needs. "
            f"Give complete histories (from DHS, the IR or BR file, not KR){cure}."
        )
    lost = "death rates that need earlier births"
    if not mortality_only:
        lost = f"birth intervals, wanted fertility and {lost}"
        counted = sample.has("children_ever_born")
        lost = f"{lost}. Parity is from v201" if counted else f"parity, {lost}"
    sample.notes.append(f"{truncation}. Truncation leaves out {lost}.")
    if sample.histories.one_each and not mortality_only:
        sample.notes.append(
            "With one birth listed for each woman, twins count once, so fertility runs a little low. "
            "Tables of births describe the listed births alone."
        )


def _check_childless(sample: Sample) -> None:
    """Refuse a file that seems to hold only mothers."""
    mothers = np.bincount(sample.births.mother, minlength=len(sample.weight)) > 0
    young = (sample.weight > 0) & (sample.age < 25)
    if young.sum() >= 50 and mothers[young].all():
        raise InputError(
            f"{sample.source}: all {young.sum():,} women under 25 have children. That looks like a file of "
            "mothers only, whose rates would be too high. Give the whole sample, or ask for "
            "--mortality-only. If it is the whole sample, say --sample all-women."
        )


def _mortality_alone(sample: Sample, window: Window) -> dict[str, pl.DataFrame]:
    tables = survey_tables(sample, None, window)
    if tables["mortality"]["rate_per_1000"].is_null().all():
        raise InputError(
            f"{sample.source}: no child was alive in the window. Check the years, and --calendar."
        )
    return tables


def _exposure_notes(sample: Sample, tables: dict[str, pl.DataFrame], limit: int) -> None:
    if not tables["summary"]["woman_years"][0]:
        raise InputError(
            f"{sample.source}: no woman was aged 15-49 in the window. Check the years, and --calendar."
        )
    if limit < sample.age_limit:
        sample.notes.append(
            f"None of the women had reached age {limit} in the window, so its TFR is for 15-{limit - 1}. "
            "Compare it only with a TFR for the same ages."
        )
    elif limit < 50:
        sample.notes.append(f"The survey stops at age {limit - 1}, so its TFR is for 15-{limit - 1}.")
    ages = sample.age[sample.weight > 0]
    if len(ages) >= 200 and (youngest := int(ages.min())) >= 18 and not sample.ever_married:
        sample.notes.append(
            f"Nobody is under {youngest}, so the youngest age group's rate is from its older ages alone. "
            "It runs high, and so does the TFR. Give the whole sample if you have it."
        )
    if unasked_statuses(sample):
        sample.notes.append(
            "All or many of the single or the formerly married were not asked their method, so there is no "
            "prevalence_all. If they were skipped as non-users, fill in 0."
        )
    unexposed = (
        tables["asfr"]
        .filter(pl.col("age") < limit, woman_years=0)
        .group_by("group", maintain_order=True)
        .agg("age")
    )
    for group, ages in unexposed.head(20).rows():
        what = (
            "is empty"
            if len(ages) == (limit - 15) // 5
            else f"has no exposure in the age groups from {', '.join(map(str, ages))}"
        )
        sample.notes.append(
            f"{'The sample' if group == 'all' else f'Subgroup {group}'} {what}, so it has no TFR."
        )


@replayable()
def analyse_survey(
    file: TableLike,
    *,
    births: TableLike | None = None,
    mapping: SpecLike | None = None,
    by: str | Sequence[str] | None = None,
    months: int | None = None,
    before: int = 0,
    years: str | int | tuple[int, int] | None = None,
    sample: str | None = None,
    calendar: str | None = None,
    mortality_only: bool = False,
    rules: str = "inoue",
    out: PathLike | None = None,
    format: str = "arrow",
    force: bool = False,
) -> Survey:
    """Compute a survey's rates, with a scenario and a calibration spec to start from.

    Parameters
    ----------
    file : path or frame
        With a row for each woman: see docs/surveys.md.
    births : path or frame, optional
        A second table, with a row for each birth or pregnancy.
    mapping : path or dict, optional
        The columns and codes of a survey that is not DHS.
    sample : {"all-women", "ever-married"}, optional
        Who was interviewed, if the file does not say.
    calendar : {"gregorian", "ethiopian", "nepali", "afghan"}, optional
        That of the dates, if the file does not say.
    by : str or list of str, optional
        A column, for each of whose values the tables are given too, and with `out` a scenario.
        Several columns are crossed.
    months, before : int, optional
        The window's length, and how long before the interview it ends. It is for fertility, and 36 months by
        default. With `mortality_only` it is for deaths, and 60.
    years : str, int or pair, optional
        Calendar years as the window, like "2010-2014".
    mortality_only : bool
        Child mortality alone, which a births file can give.
    rules : {"inoue", "modern"}
        Those of the scenario. Use the modern ones for a population of today.
    out : path, optional
        A folder to write the result to.
    format : {"arrow", "parquet", "csv", "xlsx"}
        Of the tables written.
    force : bool
        Replace an earlier result in `out`.

    Returns
    -------
    Survey
        The rates with their jackknife errors, and the estimated `scenario`.

    Examples
    --------
    >>> survey = fertsim.analyse_survey(fertsim.export_survey("pakistan"))
    >>> round(survey.summary["tfr"][0])
    7
    """
    notes = []
    if years is not None and months == FERTILITY_MONTHS:
        months = None
        notes.append("--months has no effect, because --years gives the window.")
    before = whole_number("before", before, 0, 600)
    if years is not None and (months is not None or before):
        raise InputError("Give the window either by --years or by --months and --before, not both.")
    usual, fewest = (MORTALITY_MONTHS, 12) if mortality_only else (FERTILITY_MONTHS, 1)
    months = whole_number("months", usual if months is None else months, fewest, 600)
    check_sample(sample)
    check_calendar(calendar)
    check_known("rules", rules, RULE_SETS)
    if mortality_only and rules != "inoue":
        notes.append("--rules has no effect, because child mortality alone gives no scenario.")
    if mortality_only and sample:
        notes.append("--sample has no effect, because child mortality needs no all-women factor.")
    with Survey._opening(out, format, force) as output:
        sample = "all-women" if mortality_only else sample
        women = read_sample(
            file, births=births, mapping=mapping, by=by, sample=sample, births_only=mortality_only
        )
        women.notes += notes
        if mortality_only and not women.births.has_deaths:
            raise InputError(
                f"{women.source}: no ages at death (b7), so there are no direct death rates. Add them, or "
                "estimate mortality from survival alone with `fertsim mortality`."
            )
        if sample != "all-women":
            _check_childless(women)
        offset = calendar_offsets(women, calendar)
        year = survey_year(women, offset)
        name = Path(women.source.split(" (")[0]).name.split(".")[0]
        record: dict[str, Any] = {
            "name": name,
            "year": year,
            "by": by if by is None or isinstance(by, str) else list(by),
            "ever_married": women.ever_married,
            "warnings": women.notes,
        }
        window, words = _window(women, offset, months, before, years)
        _check_coverage(women, window, mortality_only)
        if mortality_only:
            record |= {"window": None, "mortality_window": words}
            tables = _mortality_alone(women, window)
        else:
            deaths, record["mortality_window"] = _window(women, offset, MORTALITY_MONTHS, 0, None)
            limit = window.age_limit(women)
            record |= {"window": words, "tfr_ages": f"15-{limit - 1}"}
            tables = survey_tables(women, window, deaths) | planning_tables(women)
            _exposure_notes(women, tables, limit)
            if np.median(women.women["interview"] - window.end) > 36:
                women.notes.append(
                    "The window is long before the interview, but the scenario's inputs and prevalence are "
                    "those at the interview."
                )
            name = f"{name}, {int(year)}"
            asfr = tables["asfr"]
            tables["inputs"], started = estimate_scenario(
                women, window, asfr.filter(group="all"), name, rules, year=int(year)
            )
            record |= started
            if women.groups:
                record["starter_files"] |= group_starter_files(
                    women, window, asfr, name, int(year), rules, by_columns(by)
                )
        return Survey(record, tables)._save(output)
