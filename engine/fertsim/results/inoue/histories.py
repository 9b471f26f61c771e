"""One batch of life histories as Arrow tables."""

from functools import lru_cache

import numpy as np
import pyarrow as pa

from fertsim.kernel.driver import Cohort, Stepped
from fertsim.kernel.inoue.layout import LIVE_BIRTH, MONTHS, NEVER, NO_METHOD, WOMAN_FIELDS
from fertsim.kernel.inoue.record import sort_pregnancies
from fertsim.kernel.lanes import LANES
from fertsim.schedules.build import OUTCOMES, CohortSchedules


def _column(values: np.ndarray, known: np.ndarray | None = None) -> pa.Array:
    """Without a copy, which `pyarrow.array` would make to apply the mask."""
    validity = None if known is None else pa.py_buffer(np.packbits(known, bitorder="little"))
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(values.dtype), len(values), [validity, pa.py_buffer(values)]
    )


def _labels(codes: np.ndarray, names: tuple[str, ...], known: np.ndarray | None = None) -> pa.Array:
    return pa.DictionaryArray.from_arrays(_column(codes, known), pa.array(names, pa.string()), safe=False)


@lru_cache(maxsize=4)
def _repeated(year: int | None, rows: int) -> pa.Array:
    """Batches share slices of this."""
    return pa.repeat(pa.scalar(year, pa.int16()), rows)


def _cohort(year: int | None, rows: int) -> pa.Array:
    return _repeated(year, 1 << rows.bit_length()).slice(0, rows)


def _women(
    fields: dict[str, np.ndarray], cohort: Cohort, year: int | None, first: int, methods: tuple[str, ...]
) -> pa.Table:
    size = len(fields["marriage"])
    months = {name: values.view(np.int16) for name, values in fields.items()}
    married = months["marriage"] < MONTHS
    period = cohort.inputs[0]["period"][0]
    codes = period["method_code"][: period["methods"]].astype(np.int8)
    method = np.full(size, codes[0])
    for start, step in zip(period["method_from"][1:], np.diff(codes), strict=False):
        method += (fields["method_draw"] >= start) * step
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
            "method": _labels(method, methods),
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
    places = np.cumsum(fields["pregnancies"], dtype=np.int64) - fields["pregnancies"]
    rows = int(places[-1]) + int(fields["pregnancies"][-1])
    girls = (np.array([period.girls for period in schedules.periods]) * 2.0**32).astype(np.uint32)
    # One allocation, large enough for NumPy to ask for huge pages. Page faults would cost more than the sort.
    size = rows + -rows % LANES
    memory = np.empty(16 * size, np.uint8)
    woman, wide = (
        memory[: 4 * size].view(np.uint32),
        memory[4 * size : 12 * size].view(np.uint16).reshape(4, size),
    )
    narrow = memory[12 * size :].reshape(4, size)
    gestation = np.array(schedules.gestation)
    sort_pregnancies(stepped.events, rows, gestation, cohort.key, first, girls, places, woman, wide, narrow)
    (conception, end, fecund, life), (outcome, motive, method, sex) = (
        wide[:, :rows].view(np.int16),
        narrow[:, :rows].view(np.int8),
    )
    failed = method != NO_METHOD
    method *= failed
    born, ended = outcome == LIVE_BIRTH, end < MONTHS
    pregnancies = {
        "cohort": _cohort(schedules.year, rows),
        "woman": _column(woman[:rows].view(np.int32)),
        "conception_month": _column(conception),
        "end_month": _column(end, ended),
        "outcome": _labels(outcome, (*OUTCOMES, "under_way")),
        "motive": _labels(motive, ("none", "spacing", "stopping")),
        "method": _labels(method, methods, failed),
        "fecund_month": _column(fecund, ended),
        "child_sex": _labels(sex, ("male", "female"), born),
        "child_death_age_months": _column(life, born & (life < MONTHS)),
    }
    return {
        "women": _women(fields, cohort, schedules.year, first, methods),
        "pregnancies": pa.table(pregnancies),
    }
