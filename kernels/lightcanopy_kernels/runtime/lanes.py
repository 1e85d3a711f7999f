"""Vectors for numba, which LLVM lowers to any processor's own instructions.

`Lanes` hold WIDTH float32, unless they are the x, y and z of `axes`, BAND_LANES float64 of light,
or the channels of channels.py. They have `+`, `-`, `*` and `/`; `<` and `<=` give an integer with
one bit a lane. Products are never fused unless `multiply_add` is asked for, because the watertight
triangle test needs a * b - c * d to be exactly the negative of c * d - a * b.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from lightcanopy_kernels.runtime.instructions import (
    FLOATS,
    INT,
    LanesType,
    as_bits,
    by_lane,
    call_intrinsic,
    define_operator,
    instruction,
    spread,
    vector_at,
)
from lightcanopy_kernels.runtime.target import CPU_FEATURES, WIDTH

Lanes = Any
"""Annotates a vector, which exists only in compiled code."""

BAND_LANES = 4

_INTS = ir.VectorType(INT, WIDTH)
_SPENT = 0x7FFFFFFF

_LANES = LanesType(FLOATS)
_AXES = LanesType(ir.VectorType(ir.FloatType(), 4))
_BANDS = LanesType(ir.VectorType(ir.DoubleType(), BAND_LANES))
_ANY = None  # an argument of any kind of lanes, or a result of its first argument's kind


define_operator(operator.add, _ANY, ir.IRBuilder.fadd)
define_operator(operator.sub, _ANY, ir.IRBuilder.fsub)
define_operator(operator.mul, _ANY, ir.IRBuilder.fmul)
define_operator(operator.truediv, _ANY, ir.IRBuilder.fdiv)
define_operator(
    operator.le, types.int64, lambda ops, a, b: as_bits(ops, ops.fcmp_ordered("<=", a, b))
)
define_operator(
    operator.lt, types.int64, lambda ops, a, b: as_bits(ops, ops.fcmp_ordered("<", a, b))
)


@instruction(_LANES, types.float32)
def splat(builder: Any, value: Any) -> Any:
    """The same value in every lane."""
    return spread(builder, value)


@instruction(_LANES, types.Array)
def load_four(builder: Any, start: Any) -> Any:
    """Four float32 to `pick` from."""
    four = builder.load(vector_at(builder, start, INT(0), _AXES.vector), align=4)
    fours = builder.shuffle_vector(four, four, _INTS([lane % 4 for lane in range(WIDTH)]))
    if WIDTH == 8 and "+avx2" in CPU_FEATURES:
        # One load and four shuffles beat four loads, which LLVM would go back to if it could see.
        fours = builder.asm(ir.FunctionType(FLOATS, [FLOATS]), "", "=x,0", [fours], False)
    return fours


@instruction(_LANES, _LANES, types.int32)
def pick(builder: Any, fours: Any, index: Any) -> Any:
    """One of the four in every lane. The choice costs nothing if `index` is a constant."""
    picked = fours
    for own in range(4):
        order = _INTS([lane // 4 * 4 + own for lane in range(WIDTH)])
        wanted = builder.icmp_signed("==", index, INT(own))
        picked = builder.select(wanted, builder.shuffle_vector(fours, fours, order), picked)
    return picked


@instruction(_LANES, types.Array, types.int64)
def load(builder: Any, start: Any, element: Any) -> Any:
    """WIDTH float32 from `element` on, counted over all the array's dimensions."""
    return builder.load(vector_at(builder, start, element), align=4)


@instruction(types.void, types.Array, types.int64, _ANY)
def store(builder: Any, start: Any, element: Any, lanes: Any) -> None:
    builder.store(lanes, vector_at(builder, start, element, lanes.type), align=4)


@instruction(types.void, types.Array, types.uint32)
def store_bytes(builder: Any, start: Any, word: Any) -> None:
    """Four bytes, the lowest first."""
    builder.store(word, builder.bitcast(start, INT.as_pointer()), align=1)


@instruction(types.CPointer(types.float32), types.Array, types.int64)
def from_element(builder: Any, start: Any, element: Any) -> Any:
    """The float32 from `element` on, to `load` from."""
    return builder.gep(start, [element])


@instruction(_AXES, types.float32, types.float32, types.float32)
def axes(builder: Any, x: Any, y: Any, z: Any) -> Any:
    """Four lanes, of which the last is z again."""
    vector = builder.insert_element(spread(builder, z, 4), x, INT(0))
    return builder.insert_element(vector, y, INT(1))


def _permuted(builder: Any, values: Any, places: Any) -> Any:
    if values.type == ir.VectorType(INT, 8) and "+avx2" in CPU_FEATURES:
        return call_intrinsic(builder, "llvm.x86.avx2.permd", values.type, values, places)
    result = values
    for lane in map(INT, range(values.type.count)):
        value = builder.extract_element(values, builder.extract_element(places, lane))
        result = builder.insert_element(result, value, lane)
    return result


@instruction(_AXES, _AXES, types.uint32)
def reordered(builder: Any, axes: Any, order: Any) -> Any:
    """Each byte of `order`, the lowest first, says which of the `axes` goes there."""
    places = builder.bitcast(order, ir.VectorType(ir.IntType(8), 4))
    return _permuted(builder, axes, builder.zext(places, ir.VectorType(INT, 4)))


@instruction(_BANDS, types.float64)
def in_every_band(builder: Any, value: Any) -> Any:
    return spread(builder, value, BAND_LANES)


@instruction(_BANDS, types.Array, types.int64)
def load_bands(builder: Any, start: Any, element: Any) -> Any:
    return builder.load(vector_at(builder, start, element, _BANDS.vector), align=8)


def _extreme(builder: Any, bands: Any, comparison: str) -> Any:
    for order in ([2, 3, 0, 1], [1, 0, 3, 2]):
        other = builder.shuffle_vector(bands, bands, ir.VectorType(INT, BAND_LANES)(order))
        bands = builder.select(builder.fcmp_ordered(comparison, bands, other), bands, other)
    return builder.extract_element(bands, INT(0))


@instruction(types.float64, _BANDS)
def largest(builder: Any, bands: Any) -> Any:
    return _extreme(builder, bands, ">")


@instruction(types.float64, _BANDS)
def smallest(builder: Any, bands: Any) -> Any:
    return _extreme(builder, bands, "<")


@instruction(_ANY, _ANY)
def absolute(builder: Any, lanes: Any) -> Any:
    return by_lane(builder, "fabs", lanes)


@instruction(_ANY, _ANY, _ANY)
def with_sign(builder: Any, size: Any, sign: Any) -> Any:
    return by_lane(builder, "copysign", size, sign)


@instruction(types.float32, types.Array, types.int64)
def element(builder: Any, start: Any, index: Any) -> Any:
    """One float32, counted as `load` counts."""
    return builder.load(builder.gep(start, [index]))


@instruction(types.void, types.Array, types.int64)
def prefetch(builder: Any, start: Any, element: Any) -> None:
    """Start fetching an element, counted over all dimensions. It need not exist."""
    address = builder.bitcast(builder.gep(start, [element]), cgutils.voidptr_t)
    call_intrinsic(builder, "llvm.prefetch.p0", ir.VoidType(), address, INT(0), INT(3), INT(1))


@instruction(_ANY, _ANY, _ANY, _ANY)
def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""
    return by_lane(builder, "fmuladd", a, b, c)


@instruction(_ANY, _ANY, _ANY)
def minimum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@instruction(_ANY, _ANY, _ANY)
def maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@instruction(_ANY, _ANY)
def floor(builder: Any, lanes: Any) -> Any:
    return by_lane(builder, "floor", lanes)


@instruction(_ANY, _ANY)
def ceil(builder: Any, lanes: Any) -> Any:
    return by_lane(builder, "ceil", lanes)


@instruction(_ANY, _ANY, _ANY, _ANY, _ANY)
def if_less(builder: Any, a: Any, b: Any, chosen: Any, other: Any) -> Any:
    """`chosen if a < b else other`, lane by lane."""
    return builder.select(builder.fcmp_ordered("<", a, b), chosen, other)


@instruction(_LANES, types.float32)
def counting_from(builder: Any, first: Any) -> Any:
    return builder.fadd(spread(builder, first), FLOATS([float(lane) for lane in range(WIDTH)]))


# Lanes may also hold the bits of int32, which `load` and `store` move as they are.


def _integer_kind(lanes: Any) -> Any:
    return ir.VectorType(INT, lanes.type.count)


@instruction(_ANY, _ANY)
def to_integers(builder: Any, lanes: Any) -> Any:
    """Round to the nearest integers."""
    if lanes.type.count == 8 and "+avx2" in CPU_FEATURES:
        integers = call_intrinsic(
            builder, "llvm.x86.avx.cvt.ps2dq.256", _integer_kind(lanes), lanes
        )
    else:
        integers = builder.fptosi(by_lane(builder, "rint", lanes), _integer_kind(lanes))
    return builder.bitcast(integers, lanes.type)


@instruction(_ANY, _ANY)
def from_integers(builder: Any, integers: Any) -> Any:
    return builder.sitofp(builder.bitcast(integers, _integer_kind(integers)), integers.type)


@instruction(_ANY, _ANY, _ANY)
def integer_sum(builder: Any, a: Any, b: Any) -> Any:
    kind = _integer_kind(a)
    return builder.bitcast(builder.add(builder.bitcast(a, kind), builder.bitcast(b, kind)), a.type)


@instruction(_ANY, _ANY, _ANY)
def integer_xor(builder: Any, a: Any, b: Any) -> Any:
    kind = _integer_kind(a)
    return builder.bitcast(builder.xor(builder.bitcast(a, kind), builder.bitcast(b, kind)), a.type)


@instruction(_LANES, _LANES, types.float32)
def shift_in(builder: Any, lanes: Any, value: Any) -> Any:
    """Move every lane up by one, and put `value` in lane 0."""
    order = _INTS([WIDTH, *range(WIDTH - 1)])
    return builder.shuffle_vector(lanes, spread(builder, value), order)


@instruction(types.float64, types.boolean, types.float64, types.float64)
def choose(builder: Any, flag: Any, chosen: Any, other: Any) -> Any:
    """`chosen if flag else other`, for a flag that is hard to predict. There is no branch."""
    word = ir.IntType(64)
    # LLVM would go back to a branch if it could see that the mask is a flag.
    mask = builder.asm(ir.FunctionType(word, [word]), "", "=r,0", [builder.sext(flag, word)], False)
    chosen, other = builder.bitcast(chosen, word), builder.bitcast(other, word)
    bits = builder.xor(other, builder.and_(builder.xor(chosen, other), mask))
    return builder.bitcast(bits, ir.DoubleType())


@instruction(types.uint32, types.uint32)
def first_lane(builder: Any, bits: Any) -> Any:
    """The lowest lane in the result of a comparison, which must have one."""
    return builder.cttz(bits, cgutils.true_bit)


@instruction(types.int64, types.Array, types.int64)
def not_zero(builder: Any, start: Any, element: Any) -> Any:
    """A bit for each of WIDTH uint32, from `element` on."""
    values = builder.load(vector_at(builder, start, element, _INTS), align=4)
    return as_bits(builder, builder.icmp_unsigned("!=", values, _INTS([0] * WIDTH)))


@instruction(types.void, types.Array, types.int64, types.uint8)
def repeat(builder: Any, start: Any, element: Any, value: Any) -> None:
    """Write a byte WIDTH times, from `element` on."""
    values = spread(builder, value)
    builder.store(values, vector_at(builder, start, element, values.type), align=1)


def _append(builder: Any, start: Any, length: Any, bits: Any, values: Any, base: Any = None) -> Any:
    """Store the lanes of `values` whose bits are set. With a `base`, they count up from it."""
    if WIDTH == 16 and "+avx512f" in CPU_FEATURES:
        flags = builder.bitcast(
            builder.trunc(bits, ir.IntType(16)), ir.VectorType(ir.IntType(1), 16)
        )
        name = "llvm.x86.avx512.mask.compress.v16i32"
        found = call_intrinsic(builder, name, _INTS, values, values, flags)
        builder.store(found, vector_at(builder, start, length, _INTS), align=4)
        return builder.add(length, builder.ctpop(bits))
    count = min(WIDTH, 8)
    row, kind = ir.VectorType(ir.IntType(8), count), ir.VectorType(INT, count)
    table = builder.module.globals.get("lanes_of_bits")
    if table is None:
        set_bits = ([bit for bit in range(count) if n >> bit & 1] for n in range(1 << count))
        rows = [row((each + [0] * count)[:count]) for each in set_bits]
        table = cgutils.global_constant(
            builder, "lanes_of_bits", ir.ArrayType(row, len(rows))(rows)
        )
    for first in range(0, WIDTH, count):
        part = builder.and_(builder.lshr(bits, bits.type(first)), bits.type((1 << count) - 1))
        places = builder.zext(builder.load(builder.gep(table, [INT(0), part])), kind)
        if base is None:
            some = builder.shuffle_vector(values, values, kind(list(range(first, first + count))))
            found = _permuted(builder, some, places)
        else:
            found = builder.add(places, spread(builder, builder.add(base, INT(first)), count))
        builder.store(found, vector_at(builder, start, length, kind), align=4)
        length = builder.add(length, builder.ctpop(part))
    return length


@instruction(types.int64, types.Array, types.int64, types.uint32, types.int64)
def append_lanes(builder: Any, start: Any, length: Any, base: Any, bits: Any) -> Any:
    """Append `base + lane` for each set bit to a uint32 list, and return its new length.

    There is no loop or branch, but up to WIDTH elements beyond the end are overwritten.
    """
    every = builder.add(spread(builder, base), _INTS(list(range(WIDTH))))
    return _append(builder, start, length, bits, every, base)


@instruction(types.int64, types.Array, types.int64, _LANES, types.int64)
def append(builder: Any, start: Any, length: Any, lanes: Any, bits: Any) -> Any:
    """Append the `lanes` whose bits are set, in the same way."""
    return _append(builder, start, length, bits, builder.bitcast(lanes, _INTS))


# A queue is a vector that yields its lanes in order of value. An entry is the bits of a float
# that is not negative, and so sorts like an integer, with the last few replaced by its lane.


def _entries(builder: Any, values: Any) -> Any:
    rounded = builder.and_(builder.bitcast(values, _INTS), _INTS([-WIDTH] * WIDTH))
    return builder.or_(rounded, _INTS(list(range(WIDTH))))


@instruction(_LANES, _LANES, _LANES)
def queue_up(builder: Any, values: Any, limits: Any) -> Any:
    """A queue of the lanes where `0 <= values <= limits`. No value may be negative."""
    wanted = builder.fcmp_ordered("<=", values, limits)
    entries = builder.select(wanted, _entries(builder, values), _INTS([_SPENT] * WIDTH))
    return builder.bitcast(entries, FLOATS)


@instruction(types.int32, _LANES)
def first_entry(builder: Any, queue: Any) -> Any:
    name = f"llvm.vector.reduce.smin.v{WIDTH}i32"
    return call_intrinsic(builder, name, INT, builder.bitcast(queue, _INTS))


@instruction(types.int64, types.int32)
def lane_of(builder: Any, entry: Any) -> Any:
    return builder.zext(builder.and_(entry, INT(WIDTH - 1)), ir.IntType(64))


@instruction(types.float32, types.int32)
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


@instruction(_AXES, types.Array, types.int64)
def load_point(builder: Any, start: Any, element: Any) -> Any:
    """Three float32 from `element` on, as `axes`. Nothing beyond them is read."""
    point = builder.load(vector_at(builder, start, element, _POINT), align=4)
    return builder.shuffle_vector(point, point, ir.VectorType(INT, 4)([0, 1, 2, 2]))


@instruction(types.void, types.Array, types.int64, _AXES)
def store_point(builder: Any, start: Any, element: Any, axes: Any) -> None:
    point = builder.shuffle_vector(axes, axes, ir.VectorType(INT, 3)([0, 1, 2]))
    builder.store(point, vector_at(builder, start, element, _POINT), align=4)
