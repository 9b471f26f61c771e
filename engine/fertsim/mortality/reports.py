"""Women's reports of children ever born and surviving, from a tabulation or from a survey."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from fertsim.errors import InputError
from fertsim.files.ages import OPEN, span
from fertsim.files.columns import Table
from fertsim.mortality.levels import OLDEST
from fertsim.survey.sample import Sample

_COLUMNS = {
    "age": ("age", "mother_age", "age_group"),
    "duration": ("duration", "marriage_duration"),
    "women": ("women",),
    "born": ("born", "children_ever_born", "ceb"),
    "surviving": ("surviving", "children_surviving", "alive", "cs"),
    "dead": ("dead", "children_dead", "cd"),
    "sex": ("sex", "child_sex"),
    "year": ("year", "census"),
}
_SEXES = {
    "": "both",
    "both": "both",
    "total": "both",
    "all": "both",
    "female": "female",
    "f": "female",
    "girls": "female",
    "male": "male",
    "m": "male",
    "boys": "male",
}
_AGED = re.compile(r"aged?_?(\d+)")


@dataclass(frozen=True)
class Group:
    end: int  # the age or duration after its last
    women: float  # NaN if not known
    born: float
    dead: float
    ages: np.ndarray | None  # surviving children, by age last birthday


@dataclass(frozen=True)
class Census:
    by: str  # age or duration
    sex: str  # of the children
    date: float | None
    groups: dict[int, Group]

    def parity(self, start: int) -> float:
        """Of the five-year group from `start`, or NaN."""
        group = self.groups.get(start)
        return group.born / group.women if group and group.end == start + 5 and group.women > 0 else np.nan


def in_tabulation(name: str) -> bool:
    return any(name in names for names in _COLUMNS.values()) or _AGED.fullmatch(name) is not None


def _counts(table: Table, name: str) -> np.ndarray:
    numbers = table.numbers(name, required=True)
    table.refuse(numbers < 0, name, "is negative. Correct it.")
    return numbers


def _child_ages(table: Table) -> np.ndarray | None:
    ages = {int(match[1]): name for name in table.columns if (match := _AGED.fullmatch(name))}
    if not ages:
        return None
    if sorted(ages) != list(range(len(ages))) or len(ages) > OLDEST:
        raise InputError(
            f"{table.source}: the children's ages must be single years from aged_0, with none missing and "
            f"all under {OLDEST}."
        )
    counts = np.zeros((len(table), OLDEST))
    for age, name in ages.items():
        counts[:, age] = np.nan_to_num(table.numbers(name))  # blank where no child can be so old
        table.refuse(counts[:, age] < 0, name, "is negative. Correct it.")
    return counts


def from_tabulation(table: Table, date: float | None) -> list[Census]:
    column = {
        key: next((name for name in names if name in table.columns), "") for key, names in _COLUMNS.items()
    }
    by = "duration" if column["duration"] and not column["age"] else "age"
    cure = (
        "A tabulation needs age (or duration), women, born, and surviving (or dead). "
        "For a survey that is not DHS, give --mapping."
    )
    table.require(
        column[by] or by,
        column["born"] or "born",
        column["surviving"] or column["dead"] or "surviving",
        cure=cure,
    )
    table = table.rows(
        np.array(
            [not re.fullmatch(r"totals?|all( ages)?", label.lower()) for label in table.texts(column[by])]
        )
    )
    born, ages = _counts(table, column["born"]), _child_ages(table)
    women = _counts(table, column["women"]) if column["women"] else np.full(len(table), np.nan)
    name = column["surviving"] or column["dead"]
    table.refuse(
        _counts(table, name) > born, name, "is more than the children ever born. Are the two columns swapped?"
    )
    dead = born - _counts(table, name) if column["surviving"] else _counts(table, name)
    if column["surviving"] and column["dead"]:
        table.refuse(
            ~np.isclose(dead, _counts(table, column["dead"]), rtol=0.001),
            column["dead"],
            "is not born less surviving. Correct one.",
        )
    table.refuse(
        born > 20 * women,
        column["born"],
        "is more than 20 for each woman. Give women and children in the same unit.",
    )
    if len(table) > 2 and born.sum() < 0.05 * women.sum():
        raise InputError(
            f"{table.source}: there are hardly any children for so many women. "
            f"Give totals of children, not means."
        )
    if dead.sum() > 0.7 * born.sum():
        raise InputError(
            f"{table.source}: over 70% of the children are dead. "
            f"Are the dead in the column for the surviving?"
        )
    dates = table.numbers(column["year"], required=bool(column["year"]))
    table.refuse((dates < 1800) | (dates > 2200), column["year"], "is not a year. Write one like 1976.5.")

    censuses: dict[tuple[str, float | None], Census] = {}
    for row, (label, sex) in enumerate(zip(table.texts(column[by]), table.texts(column["sex"]), strict=True)):
        try:
            first, last = span(label)
        except ValueError as problem:
            raise table.error(row, str(problem), column[by]) from None
        if not (10 if by == "age" else 0) <= first <= 90:
            raise table.error(
                row,
                f"{label} is no {by} of women. Give the start of a group, like {20 if by == 'age' else 5}.",
                column[by],
            )
        if (sex := _SEXES.get(sex.lower().rstrip("."))) is None:
            raise table.error(row, "write female, male or both.", column["sex"])
        when = float(dates[row]) if column["year"] else date
        groups = censuses.setdefault((sex, when), Census(by, sex, when, {})).groups
        if first in groups or (last is None and first % 5):
            raise table.error(
                row,
                f"{label} is given twice, or starts no five-year group. Give each group once, like 20-24.",
                column[by],
            )
        end = first + 5 if last is None else OPEN if last == OPEN else last + 1
        groups[first] = Group(
            end, women[row], born[row], dead[row], None if ages is None or not ages[row].any() else ages[row]
        )
    return list(censuses.values())


def from_survey(sample: Sample, by: str, date: float) -> Census:
    if not sample.births.has_deaths:
        raise InputError(f"{sample.source}: it does not say which children died (b5 and b7). Add them.")
    since, first = ("born", 15) if by == "age" else ("first_marriage", 0)
    if not sample.has(since):
        raise InputError(
            f"{sample.source}: no dates of {'birth (v011)' if by == 'age' else 'first union (v509)'} for "
            f"the women. Add them."
        )
    births, interview = sample.births, sample.women["interview"]
    starts = (interview - sample.women[since]) // 60 * 5
    weight, years = (
        sample.weight[births.mother],
        np.minimum((interview[births.mother] - births.date) // 12, OLDEST - 1).astype(int),
    )
    groups = {}
    for start in range(first, first + 35, 5):
        theirs = starts[births.mother] == start
        women: Any = (
            np.nan
            if sample.births_only
            else (sample.weight * (sample.factor if by == "age" else 1))[starts == start].sum()
        )
        ages = np.bincount(years, weight * (theirs & ~births.dead), OLDEST)
        groups[start] = Group(
            start + 5,
            women,
            weight[theirs].sum(),
            weight[theirs & births.dead].sum(),
            ages if ages.any() else None,
        )
    return Census(by, "both", date, groups)
