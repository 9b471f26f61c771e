"""What else a history may say of each birth: its planning, whether it was multiple, and the day of death."""

import numpy as np

from fertsim.files.columns import UserTable
from fertsim.survey.answers import read_optional
from fertsim.survey.mapping import Columns
from fertsim.survey.variables import BIRTH_DETAILS

MISSING = -1


def _codes(
    table: UserTable, columns: Columns, name: str, found: list[str], notes: list[str]
) -> np.ndarray | None:
    """NaN if she was not asked."""
    if (answers := read_optional(table, columns, name, found, notes)) is None:
        return None
    return np.where(answers.asked, np.nan_to_num(answers.values, nan=MISSING), np.nan).astype(np.float32)


def _held(details: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: codes for name, codes in details.items() if (codes >= 0).any()}


def long_details(table: UserTable, columns: Columns, notes: list[str]) -> dict[str, np.ndarray]:
    details = {}
    for name in BIRTH_DETAILS:
        found = columns.in_rows(table, name)
        if found and (codes := _codes(table, columns, name, found, notes)) is not None:
            details[name] = codes
    return _held(details)


def _by_birth_index(table: UserTable, slots: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
    """The maternity history may list other pregnancies too. Then midx says which birth each entry is."""
    if not all(f"midx_{slot}" in table.columns for slot in slots) or "midx_1" not in table:
        return slots
    births = {number: np.full(len(table), np.nan, np.float32) for number in slots}
    for slot, codes in slots.items():
        index = table.numbers(f"midx_{slot}", words=lambda text: np.nan)
        for number in births:
            births[number][index == number] = codes[index == number]
    return births


def wide_details(
    table: UserTable, columns: Columns, mothers: dict[int, np.ndarray], notes: list[str]
) -> dict[str, np.ndarray]:
    """`mothers` holds, by the number of a birth, the rows of the women who have it."""
    details, unasked = {}, np.full(len(table), np.nan, np.float32)
    for name in BIRTH_DETAILS:
        slots = {}
        for number, found in columns.by_birth(table, name).items():
            if (codes := _codes(table, columns, name, found, notes)) is None:
                break
            slots[number] = codes
        else:
            if name == "child_planning" and name not in columns.settings.columns:
                slots = _by_birth_index(table, slots)
            details[name] = np.concatenate(
                [slots.get(number, unasked)[rows] for number, rows in mothers.items()]
            )
    return _held(details)
