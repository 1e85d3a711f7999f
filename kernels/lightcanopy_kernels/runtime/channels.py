"""Vectors of eight float32 on every processor, which have the arithmetic of lanes.py."""

from typing import Any

from llvmlite import ir
from numba import types

from lightcanopy_kernels.runtime.instructions import INT, LanesType, instruction, spread, vector_at

Channels = Any
"""Annotates such a vector, which exists only in compiled code."""

CHANNELS = 8

_VECTOR = ir.VectorType(ir.FloatType(), CHANNELS)
_CHANNELS = LanesType(_VECTOR)


def _row_at(builder: Any, start: Any, row: Any) -> Any:
    return vector_at(builder, start, builder.mul(row, row.type(CHANNELS)), _VECTOR)


@instruction(_CHANNELS, types.float32)
def in_every_channel(builder: Any, value: Any) -> Any:
    return spread(builder, value, CHANNELS)


@instruction(_CHANNELS, types.Array, types.int64)
def load_row(builder: Any, start: Any, row: Any) -> Any:
    """Read a row of an array whose last dimension is CHANNELS, counted over all the others."""
    return builder.load(_row_at(builder, start, row), align=4)


@instruction(types.void, types.Array, types.int64, _CHANNELS)
def store_row(builder: Any, start: Any, row: Any, channels: Any) -> None:
    builder.store(channels, _row_at(builder, start, row), align=4)


@instruction(types.float32, _CHANNELS, types.int32)
def channel(builder: Any, channels: Any, index: Any) -> Any:
    return builder.extract_element(channels, index)


@instruction(_CHANNELS, _CHANNELS, _CHANNELS)
def lower_halves(builder: Any, a: Any, b: Any) -> Any:
    """The first four channels of `a`, and then the first four of `b`."""
    return builder.shuffle_vector(a, b, ir.VectorType(INT, CHANNELS)([0, 1, 2, 3, 8, 9, 10, 11]))


@instruction(_CHANNELS, _CHANNELS, _CHANNELS)
def upper_halves(builder: Any, a: Any, b: Any) -> Any:
    """The last four channels of `a`, and then the last four of `b`."""
    return builder.shuffle_vector(a, b, ir.VectorType(INT, CHANNELS)([4, 5, 6, 7, 12, 13, 14, 15]))


@instruction(_CHANNELS, _CHANNELS, _CHANNELS)
def joined_halves(builder: Any, a: Any, b: Any) -> Any:
    """The first four channels of `a`, and then the last four of `b`."""
    return builder.shuffle_vector(a, b, ir.VectorType(INT, CHANNELS)([0, 1, 2, 3, 12, 13, 14, 15]))
