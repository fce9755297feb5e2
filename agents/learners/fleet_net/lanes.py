"""`CHANNELS` numbers that compiled code adds, multiplies or divides in one step.

Numba would work through so short a loop one number at a time, which makes the search twice as slow.
This gives it a type for LLVM's vectors, with `+`, `-`, `*` and `/` and the functions below.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from agents.learners.fleet_net.curves import CHANNELS

_VECTOR = ir.VectorType(ir.FloatType(), CHANNELS)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda owner, kind: models.PrimitiveModel(owner, kind, _VECTOR))


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    start = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(array.data, [start]), _VECTOR.as_pointer())


def _read(_: Any, array: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_place(context, builder, *call), align=4)

    return _LANES(array, start), generate


def _write(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _place(context, builder, signature, arguments), align=4)

    return types.void(array, start, lanes), generate


def _repeat(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        single, lanes = context.cast(builder, arguments[0], number, types.float32), _VECTOR(None)
        for at in range(CHANNELS):
            lanes = builder.insert_element(lanes, single, cgutils.int32_t(at))
        return lanes

    return _LANES(number), generate


def _total(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [
            builder.extract_element(arguments[0], cgutils.int32_t(at)) for at in range(CHANNELS)
        ]
        while len(parts) > 1:
            parts = list(map(builder.fadd, parts[::2], parts[1::2]))
        return parts[0]

    return types.float32(lanes), generate


def _size(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.fabs.v{CHANNELS}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return _LANES(lanes), generate


def _add_operator(operation: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, first: Any, second: Any) -> Any:
        return _LANES(first, second), lambda _, builder, __, pair: getattr(builder, instruction)(
            *pair
        )

    @overload(operation, jit_options={"forceinline": True})
    def for_lanes(first, second):  # type: ignore[no-untyped-def]
        return (lambda first, second: apply(first, second)) if first == second == _LANES else None


_add_operator(operator.add, "fadd")
_add_operator(operator.sub, "fsub")
_add_operator(operator.mul, "fmul")
_add_operator(operator.truediv, "fdiv")

read: Any = intrinsic(_read)
"""`read(array, start)` gives the lanes from a flat index of a contiguous array of float32."""
write: Any = intrinsic(_write)
"""`write(array, start, lanes)` is its inverse. Neither checks the index."""
repeat: Any = intrinsic(_repeat)
"""`repeat(number)` has that number in every lane."""
total: Any = intrinsic(_total)
"""`total(lanes)` is their sum."""
size: Any = intrinsic(_size)
"""`size(lanes)` has the absolute value of each."""
