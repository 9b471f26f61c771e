"""Writes a compiled function's LLVM code with fewer instructions than Numba would.

Numba allows for negative indices, reference counts and a debugger. The kernel uses none of them, and the time
to compile grows with the number of instructions that are written.
"""

from math import prod
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.ir import UNDEFINED
from numba.core.lowering import Lower


class KernelLower(Lower):
    """Numba's `Lower`, with shorter code for fields, entries and variables."""

    def pre_lower(self) -> None:
        """Align the stack. A vector that straddled two pages would make a function several times slower."""
        super().pre_lower()
        if not self.flags.forceinline:
            self.function.attributes.add("noinline")  # llvmlite writes no alignment without another attribute
            self.function.attributes.alignstack = 64
        if getattr(self.func_ir.func_id.func, "has_short_loops", False):
            self.function.attributes.add("optsize")

    def lower_binop(self, result: Any, expression: Any, operator: Any) -> Any:
        """Do not search for a special form of each operation with a constant. LLVM finds those anyway."""
        expression.static_lhs = expression.static_rhs = UNDEFINED
        return super().lower_binop(result, expression, operator)

    def delvar(self, name: str) -> None:
        """Write nothing at the end of a variable's life."""

    def alloca_lltype(self, name: str, kind: Any, datamodel: Any = None) -> Any:
        return cgutils.alloca_once(self.builder, kind, name=name, zfill=False)

    def lower_expr(self, result: Any, expression: Any) -> Any:
        """Write a record's array as a constant description and an address."""
        record = self.typeof(expression.value.name) if expression.op == "getattr" else None
        if not isinstance(record, types.Record) or not isinstance(result, types.NestedArray):
            return super().lower_expr(result, expression)
        model, entry = self.context.data_model_manager[result], self.context.get_data_type(result.dtype)
        known = {"nitems": prod(result.shape), "itemsize": result.size, "shape": result.shape}
        known["strides"] = result.strides
        described = ir.Constant(model.get_value_type(), [known.get(name) for name in model._fields])
        offset = record.offset(expression.attr)
        data = cgutils.get_record_member(self.builder, self.loadvar(expression.value.name), offset, entry)
        return self.builder.insert_value(described, data, model.get_field_position("data"))

    def _address(self, array: Any, index: Any) -> Any:
        """Write the address of `array[index]`. Return None unless that is one entry of a plain array."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        kinds = list(index_kind) if is_tuple else [index_kind]
        is_plain = isinstance(kind, types.Array) and kind.layout == "C" and kind.ndim == len(kinds)
        if not is_plain or not all(isinstance(each, types.Integer) for each in kinds):
            return None
        builder, model = self.builder, self.context.data_model_manager[kind]
        described, given = self.loadvar(array.name), self.loadvar(index.name)
        places = cgutils.unpack_tuple(builder, given) if is_tuple else [given]
        offset, *rest = (
            self.context.cast(builder, *each, types.intp) for each in zip(places, kinds, strict=True)
        )
        for axis, place in enumerate(rest, 1):
            length = builder.extract_value(described, [model.get_field_position("shape"), axis])
            offset = builder.add(builder.mul(offset, length), place)
        return builder.gep(builder.extract_value(described, model.get_field_position("data")), [offset], True)

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_getitem(result, expression, array, index, signature)
        entry = self.context.unpack_value(self.builder, signature.return_type, address)
        return self.context.cast(self.builder, entry, signature.return_type, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> None:
        if (address := self._address(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        kind = signature.args[0].dtype
        self.context.pack_value(self.builder, kind, self._cast_var(value, kind), address)
