"""The trees that a GPU searches: four children a node, with boxes rounded outwards to bytes.

A thread tests boxes one after another, and waits mostly for memory. So it is best served by narrow,
small nodes, and not by the CPU's wide ones. world.cuh gives the layout.
"""

import math

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.bvh.building import group_level
from lightcanopy_kernels.bvh.layout import Bvh
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s
from lightcanopy_kernels.runtime.compiling import kernel
from lightcanopy_kernels.runtime.threads import chunks, run_all

CHILDREN = 4
MAX_DEPTH = 24  # a thread's stack has an entry for each level
LEAF_PARENT = 0x80
_CHUNK = 1 << 14

NODE = np.dtype(
    [
        ("corner", "f4", 3),
        ("exponents", "u1", 3),
        ("kind", "u1"),
        ("low", "u1", (3, CHILDREN)),
        ("first", "u4"),
        ("high", "u1", (3, CHILDREN)),
        ("ends", "u1", CHILDREN),
    ]
)
TRIANGLE = np.dtype(
    [
        ("a", "f4", 3),
        ("number", "i4"),
        ("b", "f4", 3),
        ("surface", "i4"),
        ("c", "f4", 3),
        ("unused", "i4"),
    ]
)

Records = NDArray[np.void]


def compact_triangles(bvh: Bvh) -> tuple[Records, Records]:
    """The nodes and triangles for the leaves of one tree, which are already in a good order."""
    places = np.flatnonzero(bvh.triangle >= 0)
    triangles, boxes = np.zeros(len(places), TRIANGLE), np.empty((len(places), 6), np.float32)
    run_all(
        lambda piece: _copy_triangles(bvh, places[piece], triangles[piece], boxes[piece]),
        chunks(len(places), 4 * _CHUNK),
    )
    starts, boxes = group_level(len(boxes), boxes.__getitem__, CHILDREN)
    return compact_nodes(boxes, starts), triangles


def compact_nodes(boxes: Float32s, leaf_starts: Int32s) -> Records:
    """The nodes, root first, above leaves that have these boxes and start at these items."""
    levels: list[tuple[Int32s, Float32s]] = []
    while len(boxes) > CHILDREN:
        starts, parents = group_level(len(boxes), boxes.__getitem__, CHILDREN)
        levels.append((starts, boxes))
        boxes = parents
    levels.append((np.array([0, len(boxes)], dtype=np.int32), boxes))
    if len(levels) > MAX_DEPTH:
        raise MemoryError("the tree is too deep for a thread's stack")

    nodes = np.zeros(sum(len(starts) - 1 for starts, _ in levels), NODE)
    stop = level_below = len(nodes)
    for height, (starts, children) in enumerate(levels):
        level = nodes[stop - (len(starts) - 1) : stop]
        _fill_boxes(children, starts, level)
        if height:
            level["first"] = level_below + starts[:-1]
        else:
            last = np.minimum(starts[:-1, None] + 1 + np.arange(CHILDREN), starts[1:, None])
            level["first"] = leaf_starts[starts[:-1]]
            level["ends"] = leaf_starts[last] - level["first"][:, None]
            level["kind"] |= LEAF_PARENT
        stop = level_below = stop - len(level)
    return nodes


@kernel
def _copy_triangles(
    bvh: Bvh, places: NDArray[np.intp], triangles: Records, boxes: Float32s
) -> None:
    for index, triangle in enumerate(triangles):
        leaf, lane = divmod(places[index], bvh.triangle.shape[1])
        triangle.number, triangle.surface = bvh.triangle[leaf, lane], bvh.surface[leaf, lane]
        for axis in range(3):
            a, b = bvh.corners[leaf, axis, lane], bvh.corners[leaf, 3 + axis, lane]
            c = bvh.corners[leaf, 6 + axis, lane]
            triangle.a[axis], triangle.b[axis], triangle.c[axis] = a, b, c
            boxes[index, axis], boxes[index, 3 + axis] = min(a, b, c), max(a, b, c)


@kernel
def _fill_boxes(children: Float32s, starts: Int32s, nodes: Records) -> None:
    for index, node in enumerate(nodes):
        own = children[starts[index] : starts[index + 1]]
        node.kind = len(own)
        for axis in range(3 * (len(own) > 0)):
            low, high = np.float64(own[0, axis]), np.float64(own[0, 3 + axis])
            for box in own:
                low, high = min(low, box[axis]), max(high, box[3 + axis])
            exponent = math.frexp(max((high - low) / 254, 1e-30))[1]
            per_step = math.ldexp(1.0, -exponent)
            node.corner[axis], node.exponents[axis] = low, exponent + 127
            # A hundredth of a step outweighs the rounding of the test itself.
            for lane, box in enumerate(own):
                node.low[axis, lane] = max(math.floor((box[axis] - low) * per_step - 0.01), 0)
                node.high[axis, lane] = math.ceil((box[3 + axis] - low) * per_step + 0.01)
