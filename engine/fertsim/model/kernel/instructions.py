"""The LLVM instructions for those vector operations whose best form depends on the processor.

A *mask* says which lanes passed a comparison. AVX-512 has registers for masks, with a bit for each lane.
Elsewhere a mask is best held as the processor makes it, with all 16 bits of a lane set. LLVM would pack such
a mask into bytes and unpack it again at each use, so its origin is hidden from LLVM.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from fertsim.model.kernel.compiler import has_feature

LANES = 32
I16, I32 = ir.IntType(16), ir.IntType(32)
MASK_REGISTERS = has_feature("avx512bw")
MASK_LANE = ir.IntType(1) if MASK_REGISTERS else I16
_AVX2 = has_feature("avx2") and not MASK_REGISTERS


def call(builder: Any, name: str, returns: Any, *args: Any) -> Any:
    """Emit a call of one of LLVM's own functions."""
    signature = ir.FunctionType(returns, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def splat(builder: Any, value: Any, count: int = LANES) -> Any:
    """Emit a vector that has one value in every lane."""
    empty = ir.Constant(ir.VectorType(value.type, count), ir.Undefined)
    first = builder.insert_element(empty, value, I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(I32, count), None))


def _hidden(builder: Any, lanes: Any) -> Any:
    """Emit the same lanes of 16 bits, in a way that stops LLVM from rewriting what made them."""
    floats = ir.VectorType(ir.FloatType(), lanes.type.count // 2)
    fence = f"llvm.arithmetic.fence.v{floats.count}f32"
    return builder.bitcast(call(builder, fence, floats, builder.bitcast(lanes, floats)), lanes.type)


def mask_of(builder: Any, passed: Any) -> Any:
    """Emit a mask from the result of one of LLVM's comparisons."""
    if MASK_REGISTERS:
        return passed
    return _hidden(builder, builder.sext(passed, ir.VectorType(I16, passed.type.count)))


def truth_of(builder: Any, mask: Any) -> Any:
    """Emit a mask as LLVM's vector of single bits."""
    return mask if MASK_REGISTERS else builder.icmp_signed("<", mask, splat(builder, I16(0), mask.type.count))


def bits_of(builder: Any, mask: Any) -> Any:
    """Emit a mask as an integer of 64 bits, with lane 0 in the lowest."""
    return builder.zext(builder.bitcast(truth_of(builder, mask), I32), ir.IntType(64))


def ones_of(builder: Any, mask: Any) -> Any:
    """Emit a mask as lanes of 16 bits that are 0 or 1."""
    return builder.zext(mask, ir.VectorType(I16, LANES)) if MASK_REGISTERS else builder.neg(mask)


def select(builder: Any, mask: Any, yes: Any, no: Any, with_zero: bool = False) -> Any:
    """Emit a choice between two vectors, lane by lane. `with_zero` says that one of them is 0."""
    if yes.type != mask.type:
        return builder.select(truth_of(builder, mask), yes, no)
    if with_zero or not _AVX2:
        return builder.or_(builder.and_(mask, yes), builder.and_(builder.not_(mask), no))
    octets = ir.VectorType(ir.IntType(8), 2 * LANES)  # AVX2 chooses bytes, by their highest bit
    chosen = builder.icmp_signed("<", builder.bitcast(mask, octets), ir.Constant(octets, None))
    found = builder.select(chosen, builder.bitcast(yes, octets), builder.bitcast(no, octets))
    return builder.bitcast(found, yes.type)


def _lanes_of(builder: Any, a: Any, b: Any, numbers: range) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(I32, len(numbers))(list(numbers)))


def _in_avx2(builder: Any, instruction: str, a: Any, b: Any) -> Any:
    """Emit a named instruction for each half of the lanes. LLVM does not always find it by itself."""
    halves = [
        call(
            builder, f"llvm.x86.avx2.{instruction}", ir.VectorType(I16, LANES // 2),
            _lanes_of(builder, a, a, half), _lanes_of(builder, b, b, half),
        )
        for half in (range(LANES // 2), range(LANES // 2, LANES))
    ]  # fmt: skip
    return _lanes_of(builder, halves[0], halves[1], range(LANES))


def high_half(builder: Any, a: Any, b: Any) -> Any:
    """Emit the upper 16 bits of the product of two vectors of 16 bits."""
    if _AVX2:
        return _in_avx2(builder, "pmulhu.w", a, b)
    wide = ir.VectorType(I32, LANES)
    product = builder.mul(builder.zext(a, wide), builder.zext(b, wide))
    return builder.trunc(builder.lshr(product, splat(builder, I32(16))), a.type)


def average(builder: Any, a: Any, b: Any) -> Any:
    """Emit the mean of two vectors of 16 bits, rounded up."""
    if _AVX2:
        return _in_avx2(builder, "pavg.w", a, b)
    return builder.sub(builder.or_(a, b), builder.lshr(builder.xor(a, b), splat(builder, I16(1))))
