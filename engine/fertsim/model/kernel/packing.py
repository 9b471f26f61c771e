"""Lists the few women who have an event, and copies their fields to and from full vectors.

About one woman in ten has an event in a pass. Work in every lane would be mostly wasted, and work on one
woman at a time uses no vectors. So her fields are packed beside those of the others, and copied back after.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fertsim.model.kernel.compiler import has_feature
from fertsim.model.kernel.instructions import LANES, bits_of, splat

_I8, _I16, _I64 = (ir.IntType(width) for width in (8, 16, 64))
# For each byte, the positions of its bits that are set, lowest first.
_SET_BITS = np.argsort(~np.arange(256)[:, None] >> np.arange(8) & 1, axis=1, kind="stable").astype(np.uint16)


@intrinsic
def add_to_list(typing: Any, places: Any, length: Any, start: Any, chosen: Any) -> Any:
    """Append the positions of the chosen women to `places`, and return the list's new length.

    `start` is the position of the woman in lane 0. Up to 32 entries past the end are overwritten.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array, length, start, chosen = args
        first = context.make_array(places)(context, builder, array).data
        start, bits = builder.trunc(start, _I16), bits_of(builder, chosen)

        def append(length: Any, positions: Any, bits: Any) -> Any:
            builder.store(
                positions, builder.bitcast(builder.gep(first, [length]), positions.type.as_pointer()), 2
            )
            return builder.add(length, builder.ctpop(bits))

        if has_feature("avx512vbmi2"):  # it has an instruction that packs the chosen lanes
            lanes = ir.VectorType(_I16, LANES)
            positions = builder.add(splat(builder, start, LANES), lanes(list(range(LANES))))
            kind = ir.FunctionType(lanes, [lanes, lanes, chosen.type])
            compress = cgutils.get_or_insert_function(
                builder.module, kind, "llvm.x86.avx512.mask.compress.v32i16"
            )
            return append(length, builder.call(compress, [positions, positions, chosen]), bits)
        table = context.insert_const_bytes(builder.module, _SET_BITS.tobytes(), "set_bits")
        rows = builder.bitcast(table, ir.VectorType(_I16, 8).as_pointer())
        octets = [builder.and_(builder.lshr(bits, _I64(lane)), _I64(0xFF)) for lane in range(0, LANES, 8)]
        # Every load comes before the stores, or some processors would make it wait for them.
        offsets = [builder.load(builder.gep(rows, [octet]), align=1) for octet in octets]
        for number, octet in enumerate(octets):
            first_lane = builder.add(splat(builder, start, 8), splat(builder, _I16(8 * number), 8))
            length = append(length, builder.add(offsets[number], first_lane), octet)
        return length

    return types.int64(places, types.int64, types.int64, chosen), emit


def copier(*names: str) -> Any:
    """Return a compiled `copy(to, j, source, i)`, which does `to.name[j] = source.name[i]` for each name.

    `to` and `source` are records, and each of these fields is an array of 16-bit numbers in both.
    """

    @intrinsic
    def copy(typing: Any, to: Any, j: Any, source: Any, i: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            def entry(kind: Any, record: Any, name: str, index: Any) -> Any:
                field = builder.gep(builder.bitcast(record, _I8.as_pointer()), [_I64(kind.offset(name))])
                return builder.gep(builder.bitcast(field, _I16.as_pointer()), [index])

            values = [builder.load(entry(source, args[2], name, args[3])) for name in names]
            for name, value in zip(names, values, strict=True):
                builder.store(value, entry(to, args[0], name, args[1]))
            return context.get_dummy_value()

        return types.none(to, types.int64, source, types.int64), emit

    return copy
