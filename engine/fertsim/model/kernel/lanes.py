"""Explicit vectors for Numba: one value for each of 32 women, with NumPy-like operators.

Numba widens scalar integers to 64 bits, which defeats LLVM's vectoriser on 16-bit state. These types
map straight to LLVM vectors, which compile to AVX-512, AVX2, SSE2 or NEON with the same results.
Integers are unsigned and wrap. A scalar beside a vector takes the vector's type.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fertsim.model.kernel.instructions import (
    I32,
    LANES,
    MASK_LANE,
    MASK_REGISTERS,
    bits_of,
    call,
    high_half,
    mask_of,
    ones_of,
    select,
    splat,
    truth_of,
)

PLACES = np.arange(LANES, dtype=np.uint64)


class Vector(types.Type):
    """The Numba type of `count` values of one `dtype`, which are held and worked on together."""

    def __init__(self, dtype: Any, count: int = LANES) -> None:
        self.dtype = dtype
        self.count = count
        super().__init__(name=f"Vector({dtype}, {count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = (
            MASK_LANE if vector.dtype == types.boolean else manager.lookup(vector.dtype).get_value_type()
        )
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: Vector) -> Any:
    """Emit a value as the wanted vector. A scalar is repeated in every lane."""
    if isinstance(given, Vector):
        return value
    return splat(builder, context.cast(builder, value, given, wanted.dtype), wanted.count)


def _common(*given: Any) -> Any:
    """Return the one vector type among the operands, or None, which Numba reports as a typing error."""
    vectors = {each for each in given if isinstance(each, Vector)}
    return vectors.pop() if len(vectors) == 1 else None


def _define(function: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    """Teach Numba a function of two vectors, or of a vector and a scalar. `emit` writes its instructions."""

    def typer(a: Any, b: Any) -> Any:
        vector = _common(a, b)
        return Vector(types.boolean, vector.count) if vector and compares else vector

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _common(*signature.args)
        a, b = (as_vector(context, builder, *pair, vector) for pair in zip(args, signature.args, strict=True))
        return emit(builder, a, b, isinstance(vector.dtype, types.Float))

    type_callable(function)(lambda context: typer)
    for pair in (Vector, Vector), (Vector, types.Number), (types.Number, Vector):
        lower_builtin(function, *pair)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b, real: getattr(builder, "f" + name if real else name)(a, b)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b, real: mask_of(builder, builder.icmp_unsigned(symbol, a, b))


def _choice(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any, b: Any, real: bool) -> Any:
        compare = builder.fcmp_ordered if real else builder.icmp_unsigned
        return builder.select(compare(symbol, a, b), a, b)

    return emit


def minimum(a: Any, b: Any) -> Any:
    raise TypeError("only for compiled code")


def maximum(a: Any, b: Any) -> Any:
    raise TypeError("only for compiled code")


def high_product(a: Any, b: Any) -> Any:
    """Return the upper 16 bits of a product of 16-bit lanes. `a * b` gives the lower 16."""
    raise TypeError("only for compiled code")


_INSTRUCTIONS = {"add": "add", "sub": "sub", "mul": "mul", "and": "and_", "or": "or_", "xor": "xor"}
for _name, _instruction in (_INSTRUCTIONS | {"lshift": "shl", "rshift": "lshr"}).items():
    _define(getattr(operator, f"__{_name}__"), _arithmetic(_instruction))
    _define(getattr(operator, f"__i{_name}__"), _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), _comparison(_symbol), compares=True)
_define(operator.truediv, _arithmetic("div"))  # of floats
_define(minimum, _choice("<"))
_define(maximum, _choice(">"))
_define(high_product, lambda builder, a, b, real: high_half(builder, a, b))

type_callable(operator.invert)(lambda context: lambda a: _common(a))
lower_builtin(operator.invert, Vector)(lambda context, builder, signature, args: builder.not_(args[0]))


def _operation(signature: Any, emit: Callable[..., Any]) -> tuple[Any, Any]:
    return signature, lambda context, builder, _, args: emit(context, builder, *args)


@intrinsic(prefer_literal=True)
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Choose lane by lane, as `numpy.where` does. Two scalars give 16-bit lanes."""
    vector = _common(yes, no) or Vector(types.uint16)

    def emit(context: Any, builder: Any, m: Any, a: Any, b: Any) -> Any:
        a, b = as_vector(context, builder, a, yes, vector), as_vector(context, builder, b, no, vector)
        return select(builder, m, a, b, with_zero=types.literal(0) in (yes, no))

    return _operation(vector(mask, yes, no), emit)


@intrinsic
def cast(typing: Any, value: Any, dtype: Any) -> Any:
    """Convert a vector, a mask (as 0 or 1) or a scalar to lanes of another type. Floats round down."""
    vector = Vector(dtype.instance_type, getattr(value, "count", LANES))

    def emit(context: Any, builder: Any, v: Any, _: Any) -> Any:
        wanted = context.get_value_type(vector)
        if not isinstance(value, Vector):
            return as_vector(context, builder, v, value, vector)
        if value.dtype == types.boolean:
            v = ones_of(builder, v)
        if isinstance(vector.dtype, types.Float):
            return builder.uitofp(v, wanted)
        if isinstance(value.dtype, types.Float):
            v = builder.fptosi(v, ir.VectorType(I32, LANES))
        widens = v.type.element.width < wanted.element.width
        return builder.zext(v, wanted) if widens else builder.trunc(v, wanted)

    return _operation(vector(value, dtype), emit)


@intrinsic
def halves(typing: Any, words: Any) -> Any:
    """Split sixteen 32-bit words (or one, repeated) into 32 lanes of 16 bits, low half first."""

    def emit(context: Any, builder: Any, v: Any) -> Any:
        v = as_vector(context, builder, v, words, Vector(types.uint32, LANES // 2))
        return builder.bitcast(v, ir.VectorType(ir.IntType(16), LANES))

    return _operation(Vector(types.uint16)(words), emit)


@intrinsic
def reversed_bits(typing: Any, vector: Any) -> Any:
    """Reverse the order of the bits in each lane."""

    def emit(context: Any, builder: Any, v: Any) -> Any:
        return call(builder, f"llvm.bitreverse.v{v.type.count}{v.type.element}", v.type, v)

    return _operation(vector(vector), emit)


@intrinsic
def count(typing: Any, mask: Any) -> Any:
    """Count the lanes that are true."""
    return _operation(types.int64(mask), lambda _, b, m: b.ctpop(bits_of(b, m)))


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """Return a mask as an integer, with lane 0 in the lowest bit."""
    return _operation(types.int64(mask), lambda _, b, m: bits_of(b, m))


@intrinsic
def lowest_bit(typing: Any, number: Any) -> Any:
    """Return the position of the lowest bit that is set in an integer, or in each lane of a vector."""

    def emit(context: Any, builder: Any, v: Any) -> Any:
        return call(builder, f"llvm.cttz.v{v.type.count}{v.type.element}", v.type, v, cgutils.false_bit)

    if isinstance(number, Vector):
        return _operation(number(number), emit)
    return _operation(types.int64(types.int64), lambda _, b, n: b.cttz(n, cgutils.false_bit))


@intrinsic
def count_bits(typing: Any, number: Any) -> Any:
    """Count the bits that are set in an integer."""
    return _operation(types.int64(types.int64), lambda _, b, n: b.ctpop(n))


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """Return the sum of the lanes, which must be below 2**32."""

    def emit(context: Any, builder: Any, v: Any) -> Any:
        wide = builder.zext(v, ir.VectorType(I32, LANES))
        return builder.zext(call(builder, f"llvm.vector.reduce.add.v{LANES}i32", I32, wide), ir.IntType(64))

    return _operation(types.int64(vector), emit)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, pointee: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """Read `array[start : start + LANES]` of a contiguous array as a vector."""
    vector = Vector(array.dtype)

    def emit(context: Any, builder: Any, a: Any, i: Any) -> Any:
        return builder.load(_address(context, builder, array, a, i, context.get_value_type(vector)), align=1)

    return _operation(vector(array, types.int64), emit)


@intrinsic
def store(typing: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write a vector to `array[start : start + LANES]`."""

    def emit(context: Any, builder: Any, a: Any, i: Any, v: Any) -> Any:
        builder.store(v, _address(context, builder, array, a, i, v.type), align=1)
        return context.get_dummy_value()

    return _operation(types.none(array, types.int64, Vector(array.dtype)), emit)


@intrinsic
def prefetch(typing: Any, record: Any, offset: Any) -> Any:
    """Ask for the cache line at this byte of a record, to write to it."""

    def emit(context: Any, builder: Any, r: Any, i: Any) -> Any:
        address = builder.gep(builder.bitcast(r, ir.IntType(8).as_pointer()), [i])
        call(builder, "llvm.prefetch.p0", ir.VoidType(), address, I32(1), I32(2), I32(1))
        return context.get_dummy_value()

    return _operation(types.none(record, types.int64), emit)


@intrinsic
def pick(typing: Any, table: Any, index: Any) -> Any:
    """Return `table[index % 16]` from a table of 16. LLVM makes this a permutation within a register."""
    vector = Vector(table.dtype)

    def emit(context: Any, builder: Any, a: Any, indices: Any) -> Any:
        half = ir.VectorType(context.get_value_type(table.dtype), LANES // 2)
        entries = builder.load(_address(context, builder, table, a, I32(0), half), align=1)
        indices = builder.and_(indices, splat(builder, indices.type.element(half.count - 1), LANES))
        parts = [ir.Constant(half, ir.Undefined)] * 2
        for lane in range(LANES):
            entry = builder.extract_element(entries, builder.extract_element(indices, I32(lane)))
            parts[lane // half.count] = builder.insert_element(
                parts[lane // half.count], entry, I32(lane % half.count)
            )
        return builder.shuffle_vector(*parts, ir.Constant(ir.VectorType(I32, LANES), list(range(LANES))))

    return _operation(vector(table, index), emit)


@intrinsic
def lookup(typing: Any, table: Any, index: Any, mask: Any, otherwise: Any) -> Any:
    """Return `table[index]` where the mask is true, and `otherwise` elsewhere.

    Processors gather 32 bits at a time, so a 16-bit table needs a spare entry at its end.
    """
    vector = Vector(table.dtype, index.count)

    def emit(context: Any, builder: Any, a: Any, indices: Any, m: Any, default: Any) -> Any:
        words = ir.VectorType(I32, index.count)
        base = _address(context, builder, table, a, I32(0), I32)
        element = context.get_value_type(table.dtype)
        read = truth_of(builder, m)
        if not MASK_REGISTERS:  # without a fast gather, each lane that may be left out costs a branch
            indices = select(builder, m, indices, ir.Constant(indices.type, None), with_zero=True)
            read = read.type([1] * index.count)
        addresses = builder.gep(base, [builder.zext(indices, words)], source_etype=element)
        addresses.type = ir.VectorType(base.type, index.count)  # llvmlite assumes a scalar index
        name = f"llvm.masked.gather.v{index.count}i32.v{index.count}p0"
        found = call(builder, name, words, addresses, I32(1), read, ir.Constant(words, None))
        if isinstance(element, ir.IntType):
            found = builder.trunc(found, context.get_value_type(vector))
        else:
            found = builder.bitcast(found, context.get_value_type(vector))
        return select(builder, m, found, as_vector(context, builder, default, otherwise, vector))

    return _operation(vector(table, index, mask, otherwise), emit)
