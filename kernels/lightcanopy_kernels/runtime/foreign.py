"""Addresses in compiled code, for calling C and being called by it.

A function's address is an ordinary argument, so the code that calls it can still be cached.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _call(_: Any, address: Any, a: Any, b: Any, c: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * 3)
        function = builder.inttoptr(values[0], kind.as_pointer())
        builder.call(function, [builder.inttoptr(each, cgutils.voidptr_t) for each in values[1:]])
        return context.get_dummy_value()

    return types.void(*[types.int64] * 4), lower


call: Any = intrinsic(_call)
"""`call(address, a, b, c)`: a C function of three addresses that returns nothing."""


def _pointer_to(_: Any, kind: Any, address: Any) -> Any:
    pointer = types.CPointer(kind.instance_type)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[1], context.get_value_type(pointer))

    return pointer(kind, types.int64), lower


pointer_to: Any = intrinsic(_pointer_to)
"""`pointer_to(np.float32, address)`."""


def payload_of(kind: Any) -> tuple[Any, Any]:
    """Functions that put a value of this numba type on the stack, and get it from its address."""

    def wrap(_: Any, value: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.ptrtoint(cgutils.alloca_once_value(builder, values[0]), ir.IntType(64))

        return types.int64(kind), lower

    def unwrap(_: Any, address: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointer = context.get_value_type(kind).as_pointer()
            return builder.load(builder.inttoptr(values[0], pointer))

        return kind(types.int64), lower

    return intrinsic(wrap), intrinsic(unwrap)
