"""Columns of histories as Arrow arrays."""

from functools import lru_cache

import numpy as np
import pyarrow as pa


def column(values: np.ndarray, known: np.ndarray | None = None) -> pa.Array:
    """Without a copy, which `pyarrow.array` would make to apply the mask."""
    validity = None if known is None else pa.py_buffer(np.packbits(known, bitorder="little"))
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(values.dtype), len(values), [validity, pa.py_buffer(values)]
    )


def labels(codes: np.ndarray, names: tuple[str, ...], known: np.ndarray | None = None) -> pa.Array:
    return pa.DictionaryArray.from_arrays(column(codes, known), pa.array(names, pa.string()), safe=False)


@lru_cache(maxsize=4)
def _repeated(year: int | None, rows: int) -> pa.Array:
    """Batches share slices of this."""
    return pa.repeat(pa.scalar(year, pa.int16()), rows)


def cohort_column(year: int | None, rows: int) -> pa.Array:
    return _repeated(year, 1 << rows.bit_length()).slice(0, rows)
