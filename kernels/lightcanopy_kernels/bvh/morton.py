"""Sort triangles or points along a Morton curve, so that neighbours in the order are near."""

import numpy as np

from lightcanopy_kernels.bvh.layout import no_box
from lightcanopy_kernels.maths.vectors import read, widen
from lightcanopy_kernels.runtime.arrays import Float32s, Float64s, Int32s, UInt64s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.runtime.lanes import (
    element,
    load_point,
    maximum,
    minimum,
    reserve,
    store_point,
)
from lightcanopy_kernels.runtime.threads import chunks, run_all, thread_count

_CHUNK = 1 << 15
_CROWD = 96  # items in one cell of the curve, beyond which they get a finer curve of their own


def spatial_order(items: Float32s) -> Int32s:
    """The order of `items`, each a row of x, y, z of one to three points, along the curve."""
    order = np.arange(len(items), dtype=np.int32)
    # One far-off or huge triangle coarsens the grid until a whole plant falls in one cell.
    unsorted = [order] if len(items) > 1 else []
    while unsorted:
        unsorted += _sort(items, unsorted.pop())
    return order


def _sort(items: Float32s, order: Int32s) -> list[Int32s]:
    """Sort `order` in place, and return the views of it that need a finer grid."""
    pieces = chunks(len(order), _CHUNK)
    centres = np.empty((len(order), 3), dtype=np.float32)
    bounds = np.array(run_all(lambda piece: _centres(items, order[piece], centres[piece]), pieces))
    low = bounds[:, :3].min(axis=0)
    size = (bounds[:, 3:].max(axis=0) - low).max()
    if size == 0:
        return []
    # The item's number rides in the low bits, as sorting values is far faster than argsort.
    index_bits = len(items).bit_length()
    cells_per_unit = (2 ** min((64 - index_bits) // 3, 20) - 0.5) / size
    keys = np.empty(len(order), dtype=np.uint64)
    run_all(
        lambda at: _encode(centres[at], order[at], low, cells_per_unit, index_bits, keys[at]),
        pieces,
    )
    _sort_in_parallel(keys)
    crowds = np.empty((len(keys) // _CROWD, 2), dtype=np.int32)
    count = _decode(keys, index_bits, order, crowds)
    return [order[start:stop] for start, stop in crowds[:count]]


def _sort_in_parallel(keys: UInt64s) -> None:
    def halve(part: UInt64s) -> list[UInt64s]:
        part.partition(len(part) // 2)
        return [part[: len(part) // 2], part[len(part) // 2 :]]

    parts = [keys]
    while len(parts) < thread_count() and len(parts[0]) > _CHUNK:
        parts = [half for halves in run_all(halve, parts) for half in halves]
    run_all(lambda part: part.sort(), parts)


@kernel
def _centres(items: Float32s, order: Int32s, centres: Float32s) -> tuple[float, ...]:
    """Write twice the centre of each item's box, and give the box around those."""
    columns = items.shape[1]
    second, last = 3 * (columns > 3), columns - 3
    low, high = no_box()
    for place in range(len(order)):
        first = columns * order[place]
        a, b = load_point(items, first), load_point(items, first + second)
        c = load_point(items, first + last)
        centre = minimum(minimum(a, b), c) + maximum(maximum(a, b), c)
        store_point(centres, 3 * place, centre)
        low, high = minimum(low, centre), maximum(high, centre)
    box = reserve(np.float32, 6)
    store_point(box, 0, low)
    store_point(box, 3, high)
    return widen(box[0], box[1], box[2]) + widen(box[3], box[4], box[5])


@inline
def _spread_bits(cell: int) -> int:
    """Put two zeros after each of 20 bits."""
    cell = (cell | cell << 32) & 0x001F00000000FFFF
    cell = (cell | cell << 16) & 0x001F0000FF0000FF
    cell = (cell | cell << 8) & 0x100F00F00F00F00F
    cell = (cell | cell << 4) & 0x10C30C30C30C30C3
    return (cell | cell << 2) & 0x1249249249249249


@kernel
def _encode(
    centres: Float32s,
    order: Int32s,
    low: Float64s,
    cells_per_unit: float,
    index_bits: int,
    keys: UInt64s,
) -> None:
    corner = read(low)
    for place in range(len(order)):
        code = 0
        for axis in range(3):
            cell = np.int32((element(centres, 3 * place + axis) - corner[axis]) * cells_per_unit)
            code = code << 1 | _spread_bits(int(cell))
        keys[place] = code << index_bits | order[place]


@kernel
def _decode(keys: UInt64s, index_bits: int, order: Int32s, crowds: Int32s) -> int:
    """Fill `order`, and `crowds` with the start and stop of each crowded cell. Count those."""
    shift = np.uint64(index_bits)
    count = start = 0
    for place in range(len(keys)):
        order[place] = keys[place] & np.uint64((1 << index_bits) - 1)
        if place + 1 == len(keys) or keys[place + 1] >> shift != keys[place] >> shift:
            if place + 1 - start > _CROWD:
                crowds[count, 0], crowds[count, 1] = start, place + 1
                count += 1
            start = place + 1
    return count
