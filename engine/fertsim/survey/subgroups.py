"""The subgroups that a column makes, under the names of their labels."""

import re

import numpy as np

from fertsim.errors import InputError
from fertsim.files.columns import UserTable
from fertsim.survey.variables import SUBGROUP_LABELS

MAX_GROUPS = 1000


def subgroups(table: UserTable, by: str) -> dict[str, np.ndarray]:
    column = table.columns[table.chosen("--by", by)]
    if len(column.values) > MAX_GROUPS + 1:
        raise InputError(
            f"{table.source}: --by: {by} has more than {MAX_GROUPS:,} values. Choose a coarser column."
        )
    labels = {
        f"{code:g}" if isinstance(code, int | float) else str(code): label
        for code, label in column.labels.items()
    }
    names = labels or SUBGROUP_LABELS.get(by, {})
    texts = table.texts(by)
    for place, code in enumerate(column.stored):
        if column.values[place] is None and code is not None:  # a declared missing code is a category too
            texts[column.codes == place] = code if isinstance(code, str) else f"{code:g}"
    values, codes = np.unique(texts.astype(str), return_inverse=True)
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
