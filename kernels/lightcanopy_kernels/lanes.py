"""Vectors of WIDTH float32 lanes for numba, which LLVM lowers to any processor's own instructions.

Every vector trick is in this file. `Lanes` have `+`, `-` and `*`; `<=` gives an integer with one
bit a lane. Products are never fused unless `multiply_add` is asked for, because the watertight
triangle test needs a * b - c * d to be exactly the negative of c * d - a * b.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from lightcanopy_kernels.target import WIDTH

Lanes = Any
"""Annotates a vector, which exists only in compiled code."""

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTS = ir.VectorType(_INT, WIDTH)
_SPENT = 0x7FFFFFFF


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"Lanes{WIDTH}")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _instruction(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn `emit(builder, *values)` into a function for compiled code, without its `builder`.

    Arguments are converted to `parameters`. `types.Array` there stands for any C-ordered array or
    pointer, which `emit` receives as the address of its first element.
    """

    def define(emit: Callable[..., Any]) -> Any:
        def function(*arguments: Any) -> Any:
            raise TypeError(f"{emit.__name__} exists only in compiled code")

        def type_call(context: Any) -> Any:
            def typer(a: Any, b: Any = None, c: Any = None, d: Any = None) -> Any:
                return result

            return typer

        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = []
            for value, given, wanted in zip(arguments, signature.args, parameters, strict=True):
                if wanted is not types.Array:
                    value = context.cast(builder, value, given, wanted)
                elif isinstance(given, types.Array):
                    assert given.layout == "C"
                    value = context.make_array(given)(context, builder, value).data
                values.append(value)
            made = emit(builder, *values)
            return context.get_dummy_value() if result is types.void else made

        function.__name__, function.__doc__ = emit.__name__, emit.__doc__
        type_callable(function)(type_call)
        lower_builtin(function, *[types.Any] * len(parameters))(lower)
        return function

    return define


def _operator(symbol: Any, result: Any, emit: Callable[..., Any]) -> None:
    type_callable(symbol)(lambda _: lambda a, b: result if a == b == _LANES else None)
    lower_builtin(symbol, _LanesType, _LanesType)(lambda _, builder, __, ab: emit(builder, *ab))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))


def _spread(builder: Any, value: Any, count: int = WIDTH) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, count)(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, count)([0] * count))


def _vector_at(builder: Any, start: Any, element: Any) -> Any:
    return builder.bitcast(builder.gep(start, [element]), _FLOATS.as_pointer())


_operator(operator.add, _LANES, ir.IRBuilder.fadd)
_operator(operator.sub, _LANES, ir.IRBuilder.fsub)
_operator(operator.mul, _LANES, ir.IRBuilder.fmul)
_operator(operator.le, types.int64, lambda ops, a, b: _bits(ops, ops.fcmp_ordered("<=", a, b)))


@_instruction(_LANES, types.float32)
def splat(builder: Any, value: Any) -> Any:
    """The same value in every lane."""
    return _spread(builder, value)


@_instruction(_LANES, types.Array, types.int64)
def load(builder: Any, start: Any, element: Any) -> Any:
    """WIDTH float32 from `element` on, counted over all the array's dimensions."""
    return builder.load(_vector_at(builder, start, element), align=4)


@_instruction(types.void, types.Array, types.int64, _LANES)
def store(builder: Any, start: Any, element: Any, lanes: Any) -> None:
    builder.store(lanes, _vector_at(builder, start, element), align=4)


@_instruction(types.float32, types.Array, types.int64)
def element(builder: Any, start: Any, index: Any) -> Any:
    """One float32, counted as `load` counts."""
    return builder.load(builder.gep(start, [index]))


@_instruction(types.void, types.Array, types.int64)
def prefetch(builder: Any, start: Any, element: Any) -> None:
    """Start fetching an element, counted over all dimensions. It need not exist."""
    address = builder.bitcast(builder.gep(start, [element]), cgutils.voidptr_t)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _INT(0), _INT(3), _INT(1))


@_instruction(_LANES, _LANES, _LANES, _LANES)
def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""
    return _call(builder, f"llvm.fmuladd.v{WIDTH}f32", _FLOATS, a, b, c)


@_instruction(_LANES, _LANES, _LANES)
def minimum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_instruction(_LANES, _LANES, _LANES)
def maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_instruction(_LANES, _LANES, types.float32)
def shift_in(builder: Any, lanes: Any, value: Any) -> Any:
    """Move every lane up by one, and put `value` in lane 0."""
    order = _INTS([WIDTH, *range(WIDTH - 1)])
    return builder.shuffle_vector(lanes, _spread(builder, value), order)


@_instruction(types.int64, types.int64)
def first_lane(builder: Any, bits: Any) -> Any:
    """The lowest lane in the result of a comparison, which must have one."""
    return builder.cttz(bits, cgutils.true_bit)


@_instruction(types.int64, types.Array, types.int64, types.uint16, types.int64)
def append_lanes(builder: Any, start: Any, length: Any, base: Any, bits: Any) -> Any:
    """Append `base + lane` for each set bit to a uint16 list, and return its new length.

    There is no loop or branch, but up to 8 elements beyond the end are overwritten.
    """
    eight = ir.VectorType(base.type, 8)
    table = builder.module.globals.get("lanes_of_byte")
    if table is None:
        set_bits = ([bit for bit in range(8) if byte >> bit & 1] for byte in range(256))
        rows = [eight((row + [0] * 8)[:8]) for row in set_bits]
        table = cgutils.global_constant(builder, "lanes_of_byte", ir.ArrayType(eight, 256)(rows))
    for first in range(0, WIDTH, 8):
        byte = builder.and_(builder.lshr(bits, bits.type(first)), bits.type(255))
        found = builder.load(builder.gep(table, [_INT(0), byte]))
        values = builder.add(found, _spread(builder, builder.add(base, base.type(first)), 8))
        end = builder.bitcast(builder.gep(start, [length]), eight.as_pointer())
        builder.store(values, end, align=2)
        length = builder.add(length, builder.ctpop(byte))
    return length


# A queue is a vector that yields its lanes in order of value. An entry is the bits of a float
# that is not negative, and so sorts like an integer, with the last few replaced by its lane.


def _entries(builder: Any, values: Any) -> Any:
    rounded = builder.and_(builder.bitcast(values, _INTS), _INTS([-WIDTH] * WIDTH))
    return builder.or_(rounded, _INTS(list(range(WIDTH))))


@_instruction(_LANES, _LANES, _LANES)
def queue_up(builder: Any, values: Any, limits: Any) -> Any:
    """A queue of the lanes where `0 <= values <= limits`. No value may be negative."""
    wanted = builder.fcmp_ordered("<=", values, limits)
    entries = builder.select(wanted, _entries(builder, values), _INTS([_SPENT] * WIDTH))
    return builder.bitcast(entries, _FLOATS)


@_instruction(types.int32, _LANES)
def first_entry(builder: Any, queue: Any) -> Any:
    """The lowest entry. That of an empty queue is above every `last_entry`."""
    name = f"llvm.vector.reduce.smin.v{WIDTH}i32"
    return _call(builder, name, _INT, builder.bitcast(queue, _INTS))


@_instruction(_LANES, _LANES, types.int32)
def without(builder: Any, queue: Any, entry: Any) -> Any:
    entries = builder.bitcast(queue, _INTS)
    taken = builder.icmp_signed("==", entries, _spread(builder, entry))
    return builder.bitcast(builder.select(taken, _INTS([_SPENT] * WIDTH), entries), _FLOATS)


@_instruction(types.int64, _LANES, types.int32)
def entries_up_to(builder: Any, queue: Any, last: Any) -> Any:
    """One bit for each lane whose entry is at most `last`."""
    entries = builder.bitcast(queue, _INTS)
    return _bits(builder, builder.icmp_signed("<=", entries, _spread(builder, last)))


@_instruction(types.int32, types.float32)
def last_entry(builder: Any, value: Any) -> Any:
    """The highest entry that a lane of this value can have."""
    return builder.or_(builder.bitcast(value, _INT), _INT(WIDTH - 1))


@_instruction(types.int64, types.int32)
def lane_of(builder: Any, entry: Any) -> Any:
    return builder.zext(builder.and_(entry, _INT(WIDTH - 1)), ir.IntType(64))


@_instruction(types.float32, types.int32)
def value_of(builder: Any, entry: Any) -> Any:
    """An entry's value, to within WIDTH roundings."""
    return builder.bitcast(entry, ir.FloatType())


def _reserve(_: Any, kind: Any, count: Any) -> Any:
    if not isinstance(count, types.IntegerLiteral):
        return None

    def lower(context: Any, builder: Any, *_: Any) -> Any:
        element = context.get_data_type(kind.instance_type)
        return cgutils.alloca_once(builder, element, size=count.literal_value)

    return types.CPointer(kind.instance_type)(kind, count), lower


reserve: Callable[[type, int], Any] = intrinsic(prefer_literal=True)(_reserve)
"""Room on the stack for a constant number of elements, until the calling function returns."""
