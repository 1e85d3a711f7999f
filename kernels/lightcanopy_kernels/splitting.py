"""Split triangles from the top down, into the leaves of a tree whose nodes are all full.

Each split takes the axis and the place with the least surface area times triangles on both sides
(MacDonald and Booth 1990). It falls between two children of a node, so full nodes follow from the
order alone. Triangles are sorted once along each axis, and a split keeps all three orders.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels import lanes
from lightcanopy_kernels.arrays import Float32s, Int32s, Int64s
from lightcanopy_kernels.bvh import MAX_DEPTH, no_box
from lightcanopy_kernels.compiling import inline, kernel
from lightcanopy_kernels.lanes import Lanes, load_point, maximum, minimum
from lightcanopy_kernels.target import WIDTH
from lightcanopy_kernels.threads import run_all

_FILL = 7 / 8  # of a leaf's lanes on average, which leaves the last splits a choice
_TASK = 1 << 14  # triangles that one thread splits all the way down
_MOST_PARTS = WIDTH * WIDTH
_ROOM_FOR_PARTS = 8 * _MOST_PARTS

Span = tuple[int, int, int, int]
"""Where some triangles start and stop in the orders, their first leaf, and how many leaves."""


class _Work(NamedTuple):
    boxes: Float32s
    orders: Int32s
    """(3, triangles): within each span, by the centres along that axis."""
    sizes: Int32s
    on_left: NDArray[np.bool_]
    spare: Int32s


def split_into_leaves(boxes: Float32s) -> tuple[Int32s, Int32s]:
    """The order of triangles with these (n, 6) boxes, and how many each leaf takes."""
    count = len(boxes)
    orders = np.empty((3, count), dtype=np.int32)
    run_all(lambda axis: _sort_along(boxes, axis, orders[axis]), [0, 1, 2])
    sizes = np.zeros(int(np.ceil(count / (_FILL * WIDTH))), dtype=np.int32)
    work = _Work(boxes, orders, sizes, np.empty(count, np.bool_), np.empty(count, np.int32))

    def split(span: Span) -> list[Span]:
        stack = np.empty((MAX_DEPTH * WIDTH, 4), dtype=np.int64)
        stack[0] = span
        return [tuple(half) for half in stack[: _split(work, stack)].tolist()]

    spans = [(0, count, 0, len(sizes))] if count else []
    while spans:
        spans = [half for halves in run_all(split, spans) for half in halves]
    return orders[0].copy(), sizes


def _sort_along(boxes: Float32s, axis: int, order: Int32s) -> None:
    # The triangle's number rides in the low bits, as sorting values is far faster than argsort.
    bits = (boxes[:, axis] + boxes[:, 3 + axis]).view(np.int32)
    bits ^= (bits >> 31) & 0x7FFFFFFF  # negative floats would sort backwards
    keys = bits.astype(np.int64)
    keys <<= 32
    keys |= np.arange(len(keys), dtype=np.int32)
    keys.sort()
    order[:] = keys


@kernel
def _split(work: _Work, stack: Int64s) -> int:
    """Split the span on the stack: once if it is large, else into leaves. Count the spans left."""
    depth = 1
    while depth:
        depth -= 1
        start, stop, first, leaves = stack[depth]
        if leaves == 1:
            work.sizes[first] = stop - start
            continue
        axis, count, own = _best_split(work, start, stop, leaves)
        _divide(work, axis, start, start + count, stop)
        left, right = stack[depth + 1], stack[depth]
        left[0], left[1], left[2], left[3] = start, start + count, first, own
        right[0], right[2], right[3] = start + count, first + own, leaves - own
        depth += 2
        if stop - start > _TASK:
            break
    return depth


@inline
def _best_split(work: _Work, start: int, stop: int, leaves: int) -> tuple[int, int, int]:
    """The axis, and the triangles and leaves that go to the left."""
    counts, owns = lanes.reserve(np.int64, _MOST_PARTS), lanes.reserve(np.int64, _MOST_PARTS)
    places, total = _places(stop - start, leaves, counts, owns), stop - start
    parts = lanes.reserve(np.float32, _ROOM_FOR_PARTS)  # the boxes between those places
    left_area = lanes.reserve(np.float32, _MOST_PARTS)
    least, best = np.inf, (0, counts[0], owns[0])
    counts[places] = total
    for axis in range(3):
        order, done = work.orders[axis][start:], 0
        low, high = no_box()
        for place in range(places + 1):
            own_low, own_high = no_box()
            for i in range(np.uint64(done), np.uint64(counts[place])):
                own_low = minimum(own_low, load_point(work.boxes, 6 * order[i]))
                own_high = maximum(own_high, load_point(work.boxes, 6 * order[i] + 3))
            lanes.store(parts, 8 * place, own_low)
            lanes.store(parts, 8 * place + 4, own_high)
            low, high, done = minimum(low, own_low), maximum(high, own_high), counts[place]
            left_area[place] = _area(high - low)
        low, high = no_box()
        for place in range(places - 1, -1, -1):
            low = minimum(low, load_point(parts, 8 * place + 8))
            high = maximum(high, load_point(parts, 8 * place + 12))
            cost = left_area[place] * counts[place] + _area(high - low) * (total - counts[place])
            if cost < least:
                least, best = cost, (axis, counts[place], owns[place])
    return best


@inline
def _places(total: int, leaves: int, counts: Int64s, owns: Int64s) -> int:
    """List the splits that are allowed, by the triangles and leaves on their left. Count them."""
    unit, places = 1, 0  # the leaves under each child of the node
    while unit * WIDTH < leaves:
        unit *= WIDTH
    if unit > 1:
        for own in range(unit, leaves, unit):
            counts[places], owns[places] = total * own // leaves, own
            places += 1
        return places
    # Among a twig's own leaves, any split will do that leaves each of them from 2 to WIDTH.
    share = leaves / total
    for count in range(2, total - 1):
        own = min(max(int(count * share + 0.5), 1), leaves - 1)
        rest, others = total - count, leaves - own
        counts[places], owns[places] = count, own
        fits = (count <= WIDTH * own) & (rest <= WIDTH * others)
        places += fits & (count >= 2 * own) & (rest >= 2 * others)
    return places


@inline
def _divide(work: _Work, axis: int, start: int, middle: int, stop: int) -> None:
    """Bring those before `middle` along one axis to the front of the other two orders."""
    on_left, spare = work.on_left, work.spare[start:stop]
    for place, triangle in enumerate(work.orders[axis][start:stop]):
        on_left[np.uint32(triangle)] = place < middle - start
    for other in ((axis + 1) % 3, (axis + 2) % 3):
        order, left = work.orders[other][start:stop], 0
        for place, triangle in enumerate(order):
            order[np.uint64(left)] = spare[np.uint64(place - left)] = triangle
            left += on_left[np.uint32(triangle)]
        rest = order[left:]
        for place in range(len(rest)):
            rest[place] = spare[place]


@inline
def _area(sides: Lanes) -> float:
    """Half of a box's."""
    side = lanes.reserve(np.float32, 4)
    lanes.store(side, 0, sides)
    return float(side[0] * side[1] + (side[0] + side[1]) * side[2])
