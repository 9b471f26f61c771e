"""Reading each woman's current method, from one column or from several.

MICS has a column for each method, which holds its letter or a blank. PMA has one with 1 or 0. The first
listed column that names a method gives hers.

DHS's codes from 13 up are a country's own, with these exceptions: 13 (LAM), 14 (female condom) and 15 (foam
or jelly) from DHS-IV, 17 (other modern) from DHS-VI, and 16 (emergency) and 18 (standard days) from DHS-7.
"""

import numpy as np

from fertsim.errors import InputError
from fertsim.files.columns import UserTable, column_name
from fertsim.surveys import variables as dhs
from fertsim.surveys.answers import Answers, read_answers
from fertsim.surveys.labels import meaning
from fertsim.surveys.mapping import ColumnMap

_LIKE_YES_OR_NO = {1, 2, dhs.OTHER_METHOD}  # as methods are read: the numbers, and the word "yes"
_TICKS = {"1": 1, "1.0": 1, "x": 1} | dict.fromkeys(("", "?", "0", "0.0", "2", "2.0", "-88", "-99"), 0)


def _ticked(table: UserTable, column: str, method: float) -> Answers:
    """Read a column that says only whether she uses this method: 1, "yes" or its own letter."""
    texts = table.texts(column, labelled=True)
    uses = np.zeros(len(table), bool)
    for text in set(texts):
        said = _TICKS.get(text.lower(), meaning("pregnant", text))  # any question of yes or no would do
        if said is None and text.lower() != column[-1]:
            table.refuse(
                texts == text, column, "is neither yes nor no. Write 1 for a user, and 0 for others."
            )
        uses[texts == text] = said is None or said == 1
    return Answers(np.where(uses, method, np.nan), uses, np.full(len(table), np.nan), np.zeros_like(uses))


def _refuse_ticks(table: UserTable, coded: dict[str, Answers]) -> None:
    """Refuse unmapped columns of yes and no, which would all be read as the pill, whose code is 1."""
    held = [set(each.values[each.values > 0]) for each in coded.values()]
    if (
        sum(map(bool, held)) > 1
        and set().union(*held) <= _LIKE_YES_OR_NO
        and set.intersection(*filter(None, held))
    ):
        raise InputError(
            f"{table.source}: the columns {', '.join(coded)} seem to say yes or no, and not which method. "
            f"Give each one's DHS code under [codes.method] in the mapping, as in {next(iter(coded))} = 3."
        )


def read_methods(table: UserTable, columns: ColumnMap, found: list[str], notes: list[str]) -> Answers:
    """Read each woman's method from the columns `found`. A woman with nothing in any is left blank."""
    if len(found) < 2:
        return read_answers(table, columns, "method", found, notes)
    named = {column_name(key): code for key, code in columns.settings.codes.get("method", {}).items()}
    coded = {
        name: read_answers(table, columns, "method", [name], notes) for name in found if name not in named
    }
    _refuse_ticks(table, coded)
    parts = [coded[name] if name in coded else _ticked(table, name, named[name]) for name in found]
    values = np.array([each.values for each in parts])
    asked = np.array([each.asked for each in parts])
    using = values > 0
    if several := np.count_nonzero(using.sum(0) > 1):
        notes.append(f"{several:,} women name several methods. Each counts under the first that is listed.")
    # A method comes before "not using", and that before a missing answer.
    chosen = np.argmax(2 * using + (values == 0), axis=0), np.arange(len(table))
    codes = np.array([each.codes for each in parts])
    labelled = np.array([each.labelled for each in parts])
    return Answers(values[chosen], asked.max(0), codes[chosen], labelled[chosen])


def methods_by_phase(answers: Answers, phase: np.ndarray, notes: list[str]) -> np.ndarray:
    """Translate methods to the codes of DHS-7, since codes from 13 up differ between phases.

    A pooled file has the labels of only one of its phases, so there the phase decides, and not the label.
    """
    methods = answers.values.copy()
    known = ~np.isnan(phase)
    pooled = len(np.unique(phase[known])) > 1
    by_code = (answers.codes >= dhs.FIRST_VARYING_METHOD) & ~np.isnan(methods)
    by_code &= ~answers.labelled | (pooled & known)
    methods[by_code] = dhs.OTHER_METHOD
    for code, first in dhs.STANDARD_FROM_PHASE.items():
        methods[by_code & (answers.codes == code) & ~(phase < first)] = code
    if (by_code & ~known & (methods != dhs.OTHER_METHOD)).any():
        notes.append(
            "Method codes from 13 up differ between DHS phases, and the file has neither labels nor a phase "
            "(v000). They are read as in DHS-7. If that is wrong, give [codes.method] in a mapping."
        )
    return methods
