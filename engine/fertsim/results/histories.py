"""One batch of life histories as Arrow tables."""

import numpy as np
import pyarrow as pa

from fertsim.kernel.blocks import Cohort, Stepped
from fertsim.kernel.layout import LIVE_BIRTH, MONTHS, NEVER, WOMAN_FIELDS
from fertsim.kernel.record import sort_pregnancies
from fertsim.schedules.build import OUTCOMES, CohortSchedules


def _column(values: np.ndarray, known: np.ndarray | None = None) -> pa.Array:
    """Without a copy, which `pyarrow.array` would make to apply the mask."""
    validity = None if known is None else pa.py_buffer(np.packbits(known, bitorder="little"))
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(values.dtype), len(values), [validity, pa.py_buffer(values)]
    )


def _labels(codes: np.ndarray, names: tuple[str, ...], known: np.ndarray | None = None) -> pa.Array:
    return pa.DictionaryArray.from_arrays(_column(codes, known), pa.array(names, pa.string()), safe=False)


def _cohort(year: int | None, rows: int) -> pa.Array:
    return pa.nulls(rows, pa.int16()) if year is None else _column(np.full(rows, year, np.int16))


def _women(
    fields: dict[str, np.ndarray], cohort: Cohort, year: int | None, first: int, methods: tuple[str, ...]
) -> pa.Table:
    size = len(fields["marriage"])
    months = {name: values.view(np.int16) for name, values in fields.items()}
    married = months["marriage"] < MONTHS
    period = cohort.inputs[0]["period"][0]
    choice = np.searchsorted(period["method_from"][: period["methods"]], fields["method_draw"], "right") - 1
    used = np.zeros((size, 4), np.uint16)
    for part in range(3):
        used[:, part] = fields[f"used_{16 * part}"]
    return pa.table(
        {
            "cohort": _cohort(year, size),
            "woman": _column(np.arange(first, first + size, dtype=np.int32)),
            "marriage_month": _column(months["marriage"], married),
            "dissolution_month": _column(months["dissolution"], married & (months["dissolution"] < MONTHS)),
            "sterility_month": _column(months["sterility"], months["sterility"] < MONTHS),
            "sterilization_month": _column(months["sterilized"], months["sterilized"] < MONTHS),
            "desired_children": _column(months["desired"], months["desired"] < NEVER),
            "method": _labels(period["method_code"].astype(np.int8)[choice], methods),
            "method_draw": _column(fields["method_draw"] / np.float32(65536)),
            "pregnancies": _column(months["pregnancies"]),
            "births": _column(months["births"]),
            "years_using": _column(used.view(np.int64).ravel()),
        }
    )


def history_tables(
    stepped: Stepped, cohort: Cohort, schedules: CohortSchedules, first: int, methods: tuple[str, ...]
) -> dict[str, pa.Table]:
    assert stepped.women is not None and stepped.events is not None
    fields = dict(zip(WOMAN_FIELDS, stepped.women, strict=True))
    rows = len(stepped.events)
    places = np.cumsum(fields["pregnancies"], dtype=np.int64) - fields["pregnancies"]
    girls = np.array([period.girls for period in (*schedules.periods, schedules.periods[-1])]) * 2.0**64
    woman, wide, narrow = (
        np.empty(rows, np.int32),
        np.empty((4, rows), np.int16),
        np.empty((4, rows), np.int8),
    )
    gestation = np.array(schedules.gestation)
    sort_pregnancies(
        stepped.events, gestation, cohort.key, first, girls.astype(np.uint64), places, woman, wide, narrow
    )
    (conception, end, fecund, life), (outcome, motive, method, sex) = wide, narrow
    born, ended = outcome == LIVE_BIRTH, end < MONTHS
    pregnancies = {
        "cohort": _cohort(schedules.year, rows),
        "woman": _column(woman),
        "conception_month": _column(conception),
        "end_month": _column(end, ended),
        "outcome": _labels(outcome, (*OUTCOMES, "under_way")),
        "motive": _labels(motive, ("none", "spacing", "stopping")),
        "method": _labels(np.maximum(method, 0), methods, method >= 0),
        "fecund_month": _column(fecund, ended),
        "child_sex": _labels(sex, ("male", "female"), born),
        "child_death_age_months": _column(life, born & (life < MONTHS)),
    }
    return {
        "women": _women(fields, cohort, schedules.year, first, methods),
        "pregnancies": pa.table(pregnancies),
    }
