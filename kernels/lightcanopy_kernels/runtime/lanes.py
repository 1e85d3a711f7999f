"""Vectors for numba, which LLVM lowers to any processor's own instructions.

Every vector trick is in this file. `Lanes` hold WIDTH float32, unless they are the x, y and z of
`axes`, or BAND_LANES float64 of light. They have `+`, `-`, `*` and `/`; `<=` gives an integer with
one bit a lane. Products are never fused unless `multiply_add` is asked for, because the watertight
triangle test needs a * b - c * d to be exactly the negative of c * d - a * b.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from lightcanopy_kernels.runtime.target import CPU_FEATURES, WIDTH

Lanes = Any
"""Annotates a vector, which exists only in compiled code."""

BAND_LANES = 4

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTS = ir.VectorType(_INT, WIDTH)
_SPENT = 0x7FFFFFFF


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, vector: Any) -> None:
        super().__init__(name=f"Lanes({vector})")
        self.vector = vector


_LANES = _LanesType(_FLOATS)
_AXES = _LanesType(ir.VectorType(ir.FloatType(), 4))
_BANDS = _LanesType(ir.VectorType(ir.DoubleType(), BAND_LANES))
_ANY = None  # an argument of any kind of lanes, or a result of its first argument's kind


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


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
                return result or a

            return typer

        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = []
            for value, given, wanted in zip(arguments, signature.args, parameters, strict=True):
                if wanted is not types.Array:
                    value = context.cast(builder, value, given, wanted or given)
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
    def typer(a: Any, b: Any) -> Any:
        return (result or a) if isinstance(a, _LanesType) and a == b else None

    type_callable(symbol)(lambda _: typer)
    lower_builtin(symbol, _LanesType, _LanesType)(lambda _, builder, __, ab: emit(builder, *ab))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), ir.IntType(64))


def _spread(builder: Any, value: Any, count: int = WIDTH) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, count)(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, count)([0] * count))


def _vector_at(builder: Any, start: Any, element: Any, vector: Any = _FLOATS) -> Any:
    return builder.bitcast(builder.gep(start, [element]), vector.as_pointer())


def _by_lane(builder: Any, name: str, *arguments: Any) -> Any:
    kind = arguments[0].type
    return _call(
        builder, f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}", kind, *arguments
    )


_operator(operator.add, _ANY, ir.IRBuilder.fadd)
_operator(operator.sub, _ANY, ir.IRBuilder.fsub)
_operator(operator.mul, _ANY, ir.IRBuilder.fmul)
_operator(operator.truediv, _ANY, ir.IRBuilder.fdiv)
_operator(operator.le, types.int64, lambda ops, a, b: _bits(ops, ops.fcmp_ordered("<=", a, b)))


@_instruction(_LANES, types.float32)
def splat(builder: Any, value: Any) -> Any:
    """The same value in every lane."""
    return _spread(builder, value)


@_instruction(_LANES, types.Array)
def load_four(builder: Any, start: Any) -> Any:
    """Four float32 to `pick` from."""
    four = builder.load(_vector_at(builder, start, _INT(0), _AXES.vector), align=4)
    fours = builder.shuffle_vector(four, four, _INTS([lane % 4 for lane in range(WIDTH)]))
    if WIDTH == 8 and "+avx2" in CPU_FEATURES:
        # One load and four shuffles beat four loads, which LLVM would go back to if it could see.
        fours = builder.asm(ir.FunctionType(_FLOATS, [_FLOATS]), "", "=x,0", [fours], False)
    return fours


@_instruction(_LANES, _LANES, types.int32)
def pick(builder: Any, fours: Any, index: Any) -> Any:
    """One of the four in every lane. The choice costs nothing if `index` is a constant."""
    picked = fours
    for own in range(4):
        order = _INTS([lane // 4 * 4 + own for lane in range(WIDTH)])
        wanted = builder.icmp_signed("==", index, _INT(own))
        picked = builder.select(wanted, builder.shuffle_vector(fours, fours, order), picked)
    return picked


@_instruction(_LANES, types.Array, types.int64)
def load(builder: Any, start: Any, element: Any) -> Any:
    """WIDTH float32 from `element` on, counted over all the array's dimensions."""
    return builder.load(_vector_at(builder, start, element), align=4)


@_instruction(types.void, types.Array, types.int64, _ANY)
def store(builder: Any, start: Any, element: Any, lanes: Any) -> None:
    builder.store(lanes, _vector_at(builder, start, element, lanes.type), align=4)


@_instruction(types.void, types.Array, types.uint32)
def store_bytes(builder: Any, start: Any, word: Any) -> None:
    """Four bytes, the lowest first."""
    builder.store(word, builder.bitcast(start, _INT.as_pointer()), align=1)


@_instruction(types.CPointer(types.float32), types.Array, types.int64)
def from_element(builder: Any, start: Any, element: Any) -> Any:
    """The float32 from `element` on, to `load` from."""
    return builder.gep(start, [element])


@_instruction(_AXES, types.float32, types.float32, types.float32)
def axes(builder: Any, x: Any, y: Any, z: Any) -> Any:
    """Four lanes, of which the last is z again."""
    vector = builder.insert_element(_spread(builder, z, 4), x, _INT(0))
    return builder.insert_element(vector, y, _INT(1))


@_instruction(_AXES, _AXES, types.uint32)
def reordered(builder: Any, axes: Any, order: Any) -> Any:
    """Each byte of `order`, the lowest first, says which of the `axes` goes there."""
    places = builder.bitcast(order, ir.VectorType(ir.IntType(8), 4))
    places, result = builder.zext(places, ir.VectorType(_INT, 4)), axes
    for lane in map(_INT, range(4)):
        value = builder.extract_element(axes, builder.extract_element(places, lane))
        result = builder.insert_element(result, value, lane)
    return result


@_instruction(_BANDS, types.float64)
def in_every_band(builder: Any, value: Any) -> Any:
    return _spread(builder, value, BAND_LANES)


@_instruction(_BANDS, types.Array, types.int64)
def load_bands(builder: Any, start: Any, element: Any) -> Any:
    return builder.load(_vector_at(builder, start, element, _BANDS.vector), align=8)


def _extreme(builder: Any, bands: Any, comparison: str) -> Any:
    for order in ([2, 3, 0, 1], [1, 0, 3, 2]):
        other = builder.shuffle_vector(bands, bands, ir.VectorType(_INT, BAND_LANES)(order))
        bands = builder.select(builder.fcmp_ordered(comparison, bands, other), bands, other)
    return builder.extract_element(bands, _INT(0))


@_instruction(types.float64, _BANDS)
def largest(builder: Any, bands: Any) -> Any:
    return _extreme(builder, bands, ">")


@_instruction(types.float64, _BANDS)
def smallest(builder: Any, bands: Any) -> Any:
    return _extreme(builder, bands, "<")


@_instruction(_ANY, _ANY)
def absolute(builder: Any, lanes: Any) -> Any:
    return _by_lane(builder, "fabs", lanes)


@_instruction(_ANY, _ANY, _ANY)
def with_sign(builder: Any, size: Any, sign: Any) -> Any:
    return _by_lane(builder, "copysign", size, sign)


@_instruction(types.float32, types.Array, types.int64)
def element(builder: Any, start: Any, index: Any) -> Any:
    """One float32, counted as `load` counts."""
    return builder.load(builder.gep(start, [index]))


@_instruction(types.void, types.Array, types.int64)
def prefetch(builder: Any, start: Any, element: Any) -> None:
    """Start fetching an element, counted over all dimensions. It need not exist."""
    address = builder.bitcast(builder.gep(start, [element]), cgutils.voidptr_t)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _INT(0), _INT(3), _INT(1))


@_instruction(_ANY, _ANY, _ANY, _ANY)
def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""
    return _by_lane(builder, "fmuladd", a, b, c)


@_instruction(_ANY, _ANY, _ANY)
def minimum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_instruction(_ANY, _ANY, _ANY)
def maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_instruction(_LANES, _LANES, types.float32)
def shift_in(builder: Any, lanes: Any, value: Any) -> Any:
    """Move every lane up by one, and put `value` in lane 0."""
    order = _INTS([WIDTH, *range(WIDTH - 1)])
    return builder.shuffle_vector(lanes, _spread(builder, value), order)


@_instruction(types.float64, types.boolean, types.float64, types.float64)
def choose(builder: Any, flag: Any, chosen: Any, other: Any) -> Any:
    """`chosen if flag else other`, for a flag that is hard to predict. There is no branch."""
    word = ir.IntType(64)
    # LLVM would go back to a branch if it could see that the mask is a flag.
    mask = builder.asm(ir.FunctionType(word, [word]), "", "=r,0", [builder.sext(flag, word)], False)
    chosen, other = builder.bitcast(chosen, word), builder.bitcast(other, word)
    bits = builder.xor(other, builder.and_(builder.xor(chosen, other), mask))
    return builder.bitcast(bits, ir.DoubleType())


@_instruction(types.uint32, types.uint32)
def first_lane(builder: Any, bits: Any) -> Any:
    """The lowest lane in the result of a comparison, which must have one."""
    return builder.cttz(bits, cgutils.true_bit)


@_instruction(types.int64, types.Array, types.int64)
def not_zero(builder: Any, start: Any, element: Any) -> Any:
    """A bit for each of WIDTH uint32, from `element` on."""
    values = builder.load(_vector_at(builder, start, element, _INTS), align=4)
    return _bits(builder, builder.icmp_unsigned("!=", values, _INTS([0] * WIDTH)))


@_instruction(types.void, types.Array, types.int64, types.uint8)
def repeat(builder: Any, start: Any, element: Any, value: Any) -> None:
    """Write a byte WIDTH times, from `element` on."""
    values = _spread(builder, value)
    builder.store(values, _vector_at(builder, start, element, values.type), align=1)


@_instruction(types.int64, types.Array, types.int64, types.uint32, types.int64)
def append_lanes(builder: Any, start: Any, length: Any, base: Any, bits: Any) -> Any:
    """Append `base + lane` for each set bit to a uint32 list, and return its new length.

    There is no loop or branch, but up to WIDTH elements beyond the end are overwritten.
    """
    if WIDTH == 16 and "+avx512f" in CPU_FEATURES:
        flags = builder.bitcast(
            builder.trunc(bits, ir.IntType(16)), ir.VectorType(ir.IntType(1), 16)
        )
        every = builder.add(_spread(builder, base), _INTS(list(range(16))))
        found = _call(builder, "llvm.x86.avx512.mask.compress.v16i32", _INTS, every, every, flags)
        builder.store(found, _vector_at(builder, start, length, _INTS), align=4)
        return builder.add(length, builder.ctpop(bits))
    count = min(WIDTH, 8)
    row, values = ir.VectorType(ir.IntType(8), count), ir.VectorType(_INT, count)
    table = builder.module.globals.get("lanes_of_bits")
    if table is None:
        set_bits = ([bit for bit in range(count) if n >> bit & 1] for n in range(1 << count))
        rows = [row((each + [0] * count)[:count]) for each in set_bits]
        table = cgutils.global_constant(
            builder, "lanes_of_bits", ir.ArrayType(row, len(rows))(rows)
        )
    for first in range(0, WIDTH, count):
        part = builder.and_(builder.lshr(bits, bits.type(first)), bits.type((1 << count) - 1))
        found = builder.zext(builder.load(builder.gep(table, [_INT(0), part])), values)
        found = builder.add(found, _spread(builder, builder.add(base, _INT(first)), count))
        builder.store(found, _vector_at(builder, start, length, values), align=4)
        length = builder.add(length, builder.ctpop(part))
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
    name = f"llvm.vector.reduce.smin.v{WIDTH}i32"
    return _call(builder, name, _INT, builder.bitcast(queue, _INTS))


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


_POINT = ir.VectorType(ir.FloatType(), 3)


@_instruction(_AXES, types.Array, types.int64)
def load_point(builder: Any, start: Any, element: Any) -> Any:
    """Three float32 from `element` on, as `axes`. Nothing beyond them is read."""
    point = builder.load(_vector_at(builder, start, element, _POINT), align=4)
    return builder.shuffle_vector(point, point, ir.VectorType(_INT, 4)([0, 1, 2, 2]))


@_instruction(types.void, types.Array, types.int64, _AXES)
def store_point(builder: Any, start: Any, element: Any, axes: Any) -> None:
    point = builder.shuffle_vector(axes, axes, ir.VectorType(_INT, 3)([0, 1, 2]))
    builder.store(point, _vector_at(builder, start, element, _POINT), align=4)
