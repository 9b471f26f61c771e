"""Reading a survey into arrays of women and births, refusing files that cannot give true rates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fertsim.errors import InputError, suggestion
from fertsim.files.columns import Table, column_name
from fertsim.files.specs import SpecLike
from fertsim.files.tables import read_table
from fertsim.survey.births import Births, long_births, wide_births
from fertsim.survey.mapping import Columns
from fertsim.survey.variables import HOUSEHOLD_KEY, NEVER_MARRIED, SUBGROUP_FACTORS, SUBGROUP_LABELS, WOMAN

MAX_GROUPS = 1000
SAMPLES = ("all-women", "ever-married")
_NOT_NUMBERS = ("id", "country", "cluster")


@dataclass
class Sample:
    source: str
    women: dict[str, np.ndarray]  # by variable, NaN where unknown
    births: Births
    cluster: np.ndarray
    country: str
    births_only: bool  # each row is a birth, so nothing but child mortality is right
    ever_married: bool = False
    factor: np.ndarray = field(
        default_factory=lambda: np.ones(0)
    )  # the women that each respondent stands for
    groups: dict[str, np.ndarray] = field(default_factory=dict)
    group_factor: np.ndarray = field(default_factory=lambda: np.ones(0))
    notes: list[str] = field(default_factory=list)

    def has(self, *names: str) -> bool:
        return all(not np.isnan(self.women[name]).all() for name in names)

    @property
    def weight(self) -> np.ndarray:
        return self.women["weight"]

    @cached_property
    def age(self) -> np.ndarray:
        return (self.women["interview"] - self.women["born"]) // 12


def _check_kind(table: Table, columns: Columns, births_file: bool, births_only: bool) -> bool:
    """Returns whether each row is a birth."""
    if {"mv008", "mv011", "mcaseid"} & set(table.header):
        raise InputError(
            f"{table.source}: this is a men's or couples' file, not a women's file. "
            f"Use the individual recode, with IR in its name."
        )
    if "hv008" in table.header and "v008" not in table.header:
        raise InputError(
            f"{table.source}: this is a household file, not a women's file. "
            f"Use the individual recode, with IR in its name."
        )
    long = (
        columns.choices("child_born")[0][0] in table.columns
        and not births_file
        and not columns.birth_suffixes(table)
    )
    if long and not births_only:
        raise InputError(
            f"{table.source}: this is a births file. It lacks childless women, so fertility from it would "
            f"be too high. "
            "Give the women's file, with this one as --births, or ask for --mortality-only."
        )
    for name in ("interview", *["born"] * (not long), *(columns.settings.columns.keys() & WOMAN.keys())):
        if not columns.find(table, name):
            table.require(
                *columns.choices(name)[0],
                cure=(
                    f"It should hold {name!r}. For a survey that is not DHS, name the columns with --mapping."
                ),
            )
            raise InputError(
                f"{table.source}: column {columns.choices(name)[0][0]} is empty. It must hold {name!r}."
            )
    return long


def _women(table: Table, columns: Columns, long: bool, notes: list[str]) -> dict[str, np.ndarray]:
    women = {name: columns.numbers(table, name) for name in WOMAN if name not in _NOT_NUMBERS}
    interview, born = women["interview"], women["born"]
    form = "Dates are read as century month codes, unless a mapping gives another form."
    table.refuse(
        (interview < 600) | (interview > 2600),
        columns.find(table, "interview")[0],
        f"is no interview date. {form}",
    )
    if not long:
        age = (interview - born) / 12
        table.refuse(
            (age < 8) | (age > 100),
            columns.find(table, "born")[0],
            f"makes her under 8 or over 100. {form} Missing codes go there too.",
        )
    if found := columns.find(table, "weight"):
        table.refuse(np.isnan(women["weight"]), found[0], "is no weight. Give one, or 0 to leave her out.")
        if not women["weight"].any():
            raise InputError(f"{table.source}: every weight in {found[0]} is 0. Name the right column.")
        women["weight"] /= 1e6 if found == ["v005"] and women["weight"].mean() > 1e4 else 1
    elif columns.choices("weight")[0][0] in table.columns:
        raise InputError(f"{table.source}: the weights, v005, are empty. Fill them in, or remove the column.")
    else:
        women["weight"] = np.ones(len(table))
        notes.append("There is no weight column, so the results are unweighted.")
    undated = np.isnan(interview) | (np.isnan(born) & (not long))
    if undated.any():
        notes.append(
            f"{undated.sum():,} respondents without a date of birth or interview are left out, the first at "
            f"{table.unit} {table.lines[undated][0]}."
        )
        women["weight"][undated] = 0
        interview[undated], born[undated] = np.nanmedian(interview), np.nanmedian(interview)
    return women


def _is_ever_married(table: Table, sample: Sample) -> bool:
    women = sample.women
    # Checked first, because an extract of married women keeps the whole survey's v020.
    if sample.has("marital_status") and not (women["marital_status"] == NEVER_MARRIED).any():
        return True
    if sample.has("ever_married_sample"):
        return bool(np.nanmax(women["ever_married_sample"]))
    if sample.has("all_women_factor"):
        return bool(np.nanmax(women["all_women_factor"]) > np.nanmin(women["all_women_factor"]))
    if sample.has("marital_status"):
        return False
    # No whole population has so few teenagers, or so many of them mothers.
    young, older = (np.flatnonzero(sample.age // 5 == group) for group in (3, 5))
    mothers = np.isin(young, sample.births.mother).sum()
    if len(older) >= 50 and (
        len(young) < 0.4 * len(older) or (len(young) >= 50 and mothers > 0.42 * len(young))
    ):
        raise InputError(
            f"{table.source}: {len(young):,} women are 15-19 and {mothers:,} of them are mothers, against "
            f"{len(older):,} women at 25-29. "
            "That looks like an ever-married sample. If so, add the all-women factor, awfactt. "
            "If not, say --sample all-women."
        )
    return False


def _factor(table: Table, column: str) -> np.ndarray:
    factor = table.numbers(column, required=True)
    factor /= 100 if factor.min() >= 50 else 1  # DHS leaves out the decimal point
    table.refuse(factor < 1, column, "is no all-women factor, which is 100 (or 1) or more. Correct it.")
    return factor


def _set_factors(table: Table, columns: Columns, sample: Sample, by: str | None, kind: str | None) -> None:
    sample.factor = sample.group_factor = np.ones(len(table))
    sample.ever_married = not sample.births_only and (
        kind == "ever-married" if kind else _is_ever_married(table, sample)
    )
    if not sample.ever_married:
        return
    found = columns.find(table, "all_women_factor")
    if not found or (kind is None and (_factor(table, found[0]) == 1).all()):
        raise InputError(
            f"{table.source}: an ever-married sample with no all-women factor. "
            f"Its rates would leave out single women, and be too high. "
            "Add the column awfactt, or say --sample all-women if single women were interviewed."
        )
    sample.factor = sample.group_factor = _factor(table, found[0])
    if by and SUBGROUP_FACTORS.get(by, "") in table:
        sample.group_factor = _factor(table, SUBGROUP_FACTORS[by])
    elif by:
        sample.notes.append(
            f"There is no all-women factor for {by}, so its subgroups use the national one, which biases "
            f"young ages."
        )


def _groups(table: Table, by: str) -> dict[str, np.ndarray]:
    if by not in table.columns:
        raise InputError(f"{table.source}: --by: no column {by!r}. {suggestion(by, table.header)}")
    column = table.columns[by]
    if len(column.values) > MAX_GROUPS + 1:
        raise InputError(
            f"{table.source}: --by: {by} has more than {MAX_GROUPS:,} values. Choose a coarser column."
        )
    labels = {
        f"{code:g}" if isinstance(code, int | float) else str(code): label
        for code, label in column.labels.items()
    }
    names = labels or SUBGROUP_LABELS.get(by, {})
    values, codes = np.unique(table.texts(by).astype(str), return_inverse=True)
    members: dict[str, np.ndarray] = {}
    spellings = {label: code for code, label in SUBGROUP_LABELS.get(by, {}).items()}
    for number, value in enumerate(values):
        value = spellings.setdefault(value.casefold(), re.sub(r"^(\d+)\.0+$", r"\1", value))
        members[value] = members.get(value, False) | (codes == number)
    for code in labels.keys() - members.keys():
        members[code] = np.zeros(len(table), bool)  # a category that the file names and nobody is in
    groups = {}
    for value in sorted(
        members, key=lambda value: (not value.isdigit(), value.zfill(20) if value.isdigit() else value)
    ):
        name = names.get(value, value) or "(blank)"
        clash = list(names.values()).count(name) > 1 or name == "all" or name in groups
        groups[f"{name} ({value})" if clash else name] = members[value]
    return groups


def read_sample(
    file: Any,
    *,
    births: Any = None,
    mapping: SpecLike | None = None,
    by: str | None = None,
    sample: str | None = None,
    births_only: bool = False,
) -> Sample:
    """`births_only` lets a births file through, for child mortality."""
    if sample not in (None, *SAMPLES):
        raise InputError(f"sample: {sample!r} is not known. {suggestion(sample, SAMPLES)}")
    columns, by = Columns.read(mapping), by and column_name(by)
    pattern = columns.pattern()
    # The men's and household dates are here only so that the header of such a file is found.
    extra: Sequence[Any] = (*HOUSEHOLD_KEY, by, SUBGROUP_FACTORS.get(by or ""), "mv008", "hv008")

    def wanted(name: str) -> bool:
        return name in extra or pattern.fullmatch(name) is not None

    table = read_table(file, wanted)
    long = _check_kind(table, columns, births is not None, births_only)
    notes: list[str] = []
    women = _women(table, columns, long, notes)
    if long or births is not None:
        children = long_births(table, table if long else read_table(births, wanted), columns, notes)
    else:
        children = wide_births(table, columns)
    children = children.usable(women, table, long, notes)

    found = columns.find(table, "cluster")
    cluster = np.arange(len(table))
    if found:
        table.refuse(
            table.columns[found[0]].blank(), found[0], "is no cluster. Fill it in, or remove the column."
        )
        cluster = np.unique(table.texts(found[0]).astype(str), return_inverse=True)[1]
    if not (clustered := bool(found) and bool(cluster.any())):
        cluster = np.arange(len(table))
        notes.append("There are no clusters, so standard errors are those of a simple random sample.")
    if clustered and not long:
        adults = np.bincount(cluster, (women["interview"] - women["born"] >= 360) & (women["weight"] > 0))
        empty = (adults >= 8) & (np.bincount(cluster[children.mother], minlength=len(adults)) == 0)
        if empty.any():
            notes.append(
                f"{empty.sum():,} whole clusters have no births. "
                f"If their births are missing, fertility is too low."
            )
    if np.ptp(women["interview"]) > 48:
        notes.append("The interviews span more than four years, as if several surveys were pooled.")
    country = table.texts(found[0])[0] if (found := columns.find(table, "country")) else ""
    result = Sample(table.source, women, children, cluster, country, long, notes=notes)
    _set_factors(table, columns, result, by, sample)
    result.groups = _groups(table, by) if by else {}
    return result
