"""Sets of the six months of a pass, for 32 women at once.

A set is six bits, with the first month lowest. So "the first month in which she is susceptible and would
conceive" is a few operations on bits, and no month has to wait for the one before it.

Making a set from the draws is the kernel's most frequent work, so it has two forms with the same result.
AVX-512 adds a month's bit in the lanes that pass a comparison. Other processors lack that instruction, and
compare signed numbers faster than unsigned ones. They shift the bit in, by averaging with the comparison.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from fertsim.model.kernel.compiler import inline
from fertsim.model.kernel.instructions import I16, MASK_REGISTERS, average, mask_of, splat
from fertsim.model.kernel.lanes import Vector, maximum, minimum, pick
from fertsim.model.kernel.modern.layout import PASS

ALL = (1 << PASS) - 1
_FROM = np.array([ALL << ahead & ALL for ahead in range(16)], np.uint16)
_LANES = Vector(types.uint16)


def _each(builder: Any, value: int) -> Any:
    return splat(builder, I16(value))


def _signed(builder: Any, values: Any) -> Any:
    """Emit the signed numbers that have the same order as these unsigned ones."""
    return builder.xor(values, _each(builder, 0x8000))


@intrinsic
def comparable(typing: Any, draws: Any) -> Any:
    """Return a month's draws in the form that `below` and `above` take."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return args[0] if MASK_REGISTERS else _signed(builder, args[0])

    return _LANES(draws), emit


def _by_masked_sums(builder: Any, symbol: str, draws: list[Any], limit: Any) -> Any:
    months = limit  # from 0, LLVM would turn each masked addition into two instructions
    for ahead, draw in enumerate(draws):
        with_month = builder.add(months, _each(builder, 1 << ahead))
        months = builder.select(builder.icmp_unsigned(symbol, draw, limit), with_month, months)
    return builder.sub(months, limit)


def _by_averages(builder: Any, symbol: str, draws: list[Any], limit: Any) -> Any:
    limit, months = _signed(builder, limit), _each(builder, 0)
    for draw in draws:
        months = average(builder, months, mask_of(builder, builder.icmp_signed(symbol, draw, limit)))
    return builder.lshr(months, _each(builder, 16 - PASS))


def _months_when(symbol: str) -> Any:
    """Return a compiled function that gives the months whose draw compares in this way with a limit."""

    @intrinsic
    def months(typing: Any, draws: Any, limit: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            form = _by_masked_sums if MASK_REGISTERS else _by_averages
            return form(builder, symbol, [builder.extract_value(args[0], k) for k in range(PASS)], args[1])

        return _LANES(draws, limit), emit

    return months


below, above = _months_when("<"), _months_when(">")


@inline
def from_date(date: Any, month: int) -> Any:
    """Return the months that are not before `date`, in the pass that begins in `month`."""
    return pick(_FROM, minimum(maximum(date, month) - month, PASS))


@inline
def first(months: Any) -> Any:
    """Return the set of only the first of these months."""
    return months & 0 - months


@inline
def after(month: Any) -> Any:
    """Return the months after this one, or none if there is no such month."""
    return 0 - (month << 1)


@inline
def either(months: Any, within: Any, otherwise: Any) -> Any:
    """Return the set that is `within` in these months, and `otherwise` in the rest."""
    return months & within | ~months & otherwise
