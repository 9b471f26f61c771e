"""Vectors with one float for each contraceptive method, for the solver's compiled code.

They have the operators of `lanes`. Numba compiles them many times faster than NumPy arrays.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fertsim.model.kernel.lanes import Vector
from fertsim.model.kernel.modern.layout import MAX_METHODS

_BY_METHOD = Vector(types.float64, MAX_METHODS)


def _start(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(data, context.get_value_type(_BY_METHOD).as_pointer())


@intrinsic
def read(typing: Any, row: Any) -> Any:
    """Return a contiguous array of MAX_METHODS floats as a vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_start(context, builder, row, args[0]), align=8)

    return _BY_METHOD(row), emit


@intrinsic
def write(typing: Any, row: Any, vector: Any) -> Any:
    """Write a vector to such an array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], _start(context, builder, row, args[0]), align=8)
        return context.get_dummy_value()

    return types.none(row, _BY_METHOD), emit


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """Return the sum over methods. They are added in order, so every processor gives the same digits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        double = ir.DoubleType()
        kind = ir.FunctionType(double, [double, args[0].type])
        add = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.vector.reduce.fadd.v{MAX_METHODS}f64"
        )
        return builder.call(add, [double(0), args[0]])

    return types.float64(_BY_METHOD), emit
