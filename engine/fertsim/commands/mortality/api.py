"""`estimate_mortality`: every indirect estimate of child mortality that a file allows.

A tabulation or a survey is first reduced to totals by group of women. Each method gives a chance of dying,
q(x), and its date. A model life table turns that into q(5) and a life expectancy.
"""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fertsim.commands.mortality.levels import LEVELS, family_tables
from fertsim.commands.mortality.methods import Estimate, brass, brass_cohort, surviving_children
from fertsim.commands.mortality.mothers import Census, from_survey
from fertsim.commands.mortality.tabulations import from_tabulation, in_tabulation
from fertsim.errors import InputError, check_known
from fertsim.files.specs import SpecLike
from fertsim.files.tables import read_table
from fertsim.model.scenario.loader import ScenarioLike, load
from fertsim.model.scenario.scenario import Scenario, resolved
from fertsim.model.schedules.coale_demeny import FAMILIES
from fertsim.model.schedules.life_tables import expectancy_for
from fertsim.options import PathLike, TableLike
from fertsim.output.provenance import replayable
from fertsim.output.stored import Stored
from fertsim.surveys.national_calendars import calendar_offsets, check_calendar, survey_year
from fertsim.surveys.rates import MORTALITY_MONTHS, Group, Window, mortality
from fertsim.surveys.reader import check_sample, read_sample
from fertsim.surveys.sample import Sample

METHODS = (
    "surviving_children",
    "brass_cohort",
    "brass",
    "logit",
    "regression",
    "regression_robust",
    "regression_under_15",
)
# The columns that the table of estimates starts with.
_FIRST = ("method", "sex", "census", "group", "births", "x", "qx", "q5", "level", "life_expectancy", "date")
_SURVEY_DATES = ("v008", "mv008", "hv008")


class Mortality(Stored):
    """Estimates of child mortality, in the frame estimates.

    With a date it also has the frame path, and from a birth history the frame direct.
    """

    estimates: pl.DataFrame
    path: pl.DataFrame
    direct: pl.DataFrame

    _kind = "mortality"
    _names = ("estimates", "path", "direct")

    def _texts(self) -> dict[str, str]:
        return {"scenario.toml": self.scenario.to_toml()} if "scenario" in self.record else {}


def _estimates(
    census: Census, all_censuses: list[Census], family: str, mean_age: float | None, notes: list[str]
) -> Iterator[Estimate]:
    """Yield the estimates of every method that applies to one census."""
    yield from surviving_children(census, family, family_tables(family, census.sex))
    if census.by == "age" and census.parity(15) > 0.45 * census.parity(20):
        notes.append(
            "Teenagers have too many children for Brass's multipliers. "
            "Does `women` include the single and childless?"
        )
    yield from (each for each in brass(census, family, mean_age) if 0 <= each.qx <= 1)
    earlier = [
        each for each in all_censuses if each.sex == census.sex and (each.date or 0) < (census.date or 0)
    ]
    if earlier:
        before = max(earlier, key=lambda each: each.date or 0)
        gap = (census.date or 0) - (before.date or 0)
        if (apart := 5 * round(gap / 5)) in (5, 10) and abs(gap - apart) <= 1:
            yield from brass_cohort(census, before, apart)
        else:
            notes.append(
                f"The censuses are {gap:g} years apart, so each stands alone. "
                f"Following cohorts needs 5 or 10, within a year."
            )


def _table(censuses: list[Census], family: str, mean_age: float | None, notes: list[str]) -> pl.DataFrame:
    """Return a row for each estimate, with its level, q(5) and life expectancy. The best method is first."""
    rows = []
    for census in censuses:
        tables = family_tables(family, census.sex)
        for estimate in _estimates(census, censuses, family, mean_age, notes):
            level = tables.level(estimate.qx, estimate.x)
            about = {
                "sex": census.sex,
                "census": census.date or np.nan,
                "births": census.groups[estimate.group].born,
            }
            implied = {
                "level": level,
                "q5": tables.dying(level, 5),
                "life_expectancy": np.interp(level, LEVELS, tables.expectancy),
            }
            rows.append(
                asdict(estimate) | about | implied | {"date": (census.date or np.nan) - estimate.years_before}
            )
        groups = census.groups.items()
        if none := [str(start) for start, each in groups if each.born and each.dead in (0, each.born)]:
            notes.append(
                f"No child, or every child, died in the groups from {', '.join(none)}, so they give no level."
            )
    if not rows:
        return pl.DataFrame()
    order = pl.col("method").replace_strict(METHODS, range(len(METHODS)))
    table = pl.DataFrame(rows).fill_nan(None)
    return table.select(*_FIRST, pl.exclude(_FIRST)).sort(order, maintain_order=True)


def _path(estimates: pl.DataFrame, by: str) -> pl.DataFrame:
    """Return by year the West life expectancy that gives the simulation the q(5) of the best method.

    Teenagers' children die more than others, so their group is left out.
    """
    usable = estimates.drop_nulls(["date", "q5"]).filter((pl.col("group") >= 20) | (by == "duration"))
    usable = usable.filter(sex="both") if "both" in usable["sex"] else usable
    rows = usable.filter(method=usable["method"].first()).to_dicts() if len(usable) else []
    points = [
        (round(row["date"]), min(expectancy_for(row["q5"], 5, row["sex"]), 90), row["method"]) for row in rows
    ]
    path = pl.DataFrame(
        points, {"year": pl.Int64, "life_expectancy": pl.Float64, "method": pl.String}, orient="row"
    )
    return path.group_by("year", "method").agg(pl.col("life_expectancy").mean().round(2)).sort("year")


def _direct(sample: Sample, date: float) -> pl.DataFrame:
    """Return the direct estimates of q(5) for the three five-year periods before a survey."""
    rows = []
    everyone = Group.everyone(sample).with_histories()
    for before in range(0, 3 * MORTALITY_MONTHS, MORTALITY_MONTHS):
        found = mortality(everyone, Window.before_interview(sample, MORTALITY_MONTHS, before))
        middle = date - (before + MORTALITY_MONTHS / 2) / 12
        rows.append({"date": middle, "q5": found["rate_per_1000"][-1] / 1000, "se": found["se"][-1] / 1000})
    return pl.DataFrame(rows).fill_nan(None)


def _with_path(scenario: Scenario, path: pl.DataFrame, source: str) -> Scenario:
    if not len(path):
        raise InputError(
            f"{source}: no estimate has both a level and a date, so there is no path for the scenario. "
            f"Give --date."
        )
    years = path["year"].to_list()
    time = {} if scenario.get("time.start") else {"time": {"start": years[0] // 5 * 5, "end": years[-1] + 5}}
    return scenario.updated(
        {"health.life_expectancy.by_year": dict(zip(years, path["life_expectancy"], strict=True)), **time}
    )


@replayable()
def estimate_mortality(
    file: TableLike,
    *,
    family: str = "west",
    date: float | None = None,
    by: str | None = None,
    mean_age: float | None = None,
    scenario: ScenarioLike | None = None,
    births: TableLike | None = None,
    mapping: SpecLike | None = None,
    sample: str | None = None,
    calendar: str | None = None,
    out: PathLike | None = None,
    format: str = "arrow",
    force: bool = False,
) -> Mortality:
    """Estimate child mortality from children ever born and children surviving.

    Parameters
    ----------
    file : path or frame
        A tabulation, or a survey: see docs/mortality.md.
    family : {"west", "north", "east", "south"}
        Of the Coale-Demeny life tables.
    date : float, optional
        When the census was taken, like 1976.7.
    by : {"age", "duration"}, optional
        How to group women: by age, which is the default, or by years since marriage.
    mean_age : float, optional
        The singulate mean age at marriage, which sharpens the dates of Coale and Trussell's annex.
    scenario : name, path, dict or Scenario, optional
        One to put the estimated life expectancy into.
    births : path or frame, optional
        A second table, with a row for each birth or pregnancy.
    mapping : path or dict, optional
        The columns and codes of a survey that is not DHS.
    sample : {"all-women", "ever-married"}, optional
        Who was interviewed, if the file does not say.
    calendar : {"gregorian", "ethiopian", "nepali", "afghan"}, optional
        That of the dates, if the file does not say.
    out : path, optional
        A folder to write the result to.
    format : {"arrow", "parquet", "csv", "xlsx"}
        Of the tables written.
    force : bool
        Replace an earlier result in `out`.

    Returns
    -------
    Mortality
        Every estimate that the file allows, dated, with the life expectancy that it implies.

    Examples
    --------
    >>> fertsim.estimate_mortality(fertsim.export_survey("pakistan", women=2000)).tables
    ('estimates', 'path', 'direct')
    """
    family = family.lower()
    base = None if scenario is None else load(scenario)
    check_known("family", family, FAMILIES)
    check_known("by", by or "age", ("age", "duration"))
    for name, number, low, high in ("date", date, 1800, 2200), ("mean age", mean_age, 12, 40):
        if number is not None and not low <= number <= high:
            raise InputError(f"{name}: {number} will not do. Give a number from {low} to {high}.")
    check_sample(sample)
    check_calendar(calendar)
    with Mortality._opening(out, format, force) as output:
        table = None if mapping or births is not None else read_table(file, in_tabulation)
        tables: dict[str, pl.DataFrame] = {}
        idle = {}  # why an option has no bearing
        if table is None or set(_SURVEY_DATES) & set(table.header):
            kind = "all-women" if by == "duration" else sample  # single women have no duration
            women = read_sample(file, births=births, mapping=mapping, sample=kind, births_only=True)
            source = women.source
            notes = women.notes
            if date is None:
                date = survey_year(women, calendar_offsets(women, calendar))
            else:
                idle["--calendar"] = "--date dates the survey"
            censuses = [from_survey(women, by or "age", date)]
            if women.births.has_deaths:
                tables["direct"] = _direct(women, date)
            else:
                notes.append("There are no ages at death (b7), so there are no direct estimates.")
            if women.births_only or by == "duration":
                idle["--sample"] = "single women are not counted here"
            if women.births_only:
                notes.append("A births file lacks childless women, so Brass's method is left out.")
        else:
            source = table.source
            notes = []
            censuses = from_tabulation(table, date, by, notes)
            idle = dict.fromkeys(("--sample", "--calendar"), "it is for surveys with birth histories")
        if not any(group.dead for census in censuses for group in census.groups.values()):
            raise InputError(
                f"{source}: no child has died, so there is no mortality to estimate. "
                f"Check that surviving is not a copy of born."
            )
        if not len(estimates := _table(censuses, family, mean_age, notes)):
            raise InputError(
                f"{source}: no method applies. Brass's needs women in each of the first three five-year "
                "groups, with births in the second and third. "
                "The others need the surviving children's ages, in aged_0, aged_1 and so on."
            )
        if estimates.filter(pl.col("qx").fill_null(1) > 0)["level"].null_count():
            notes.append("Some estimates lie outside the model life tables, and have no level.")
        if family != "west" and (censuses[0].by == "duration" or "brass_cohort" in estimates["method"]):
            notes.append(
                "The multipliers for two censuses, and for marriage duration, were published for the West "
                "family only."
            )
        if censuses[0].by != "age" or "brass" not in estimates["method"]:
            idle["--mean-age"] = "only Brass's method by age uses it"
        given = {"--sample": sample, "--calendar": calendar, "--mean-age": mean_age}
        notes += [f"{name} has no effect, because {why}." for name, why in idle.items() if given[name]]
        path = _path(estimates, censuses[0].by)
        record: dict[str, Any] = {
            "name": Path(source).name,
            "source": source,
            "family": family,
            "by": censuses[0].by,
            "warnings": list(dict.fromkeys(notes)),
        }
        if base is not None:
            record["scenario"] = resolved(_with_path(base, path, source))
        dated = {"path": path} if len(path) else {}
        return Mortality(record, {"estimates": estimates} | dated | tables)._save(output)
