"""Cut leaves from a mesh in its own order, where consecutive triangles adjoin.

A plant model draws one organ at a time. Such leaves are tighter than those along a space-filling
curve, which mix the organs, and only the leaves then need sorting.
"""

import numpy as np

from lightcanopy_kernels.bvh.layout import Leaves, bound_triangle, clear_leaf, room_for_leaves
from lightcanopy_kernels.bvh.morton import spatial_order
from lightcanopy_kernels.bvh.partition import group
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.runtime.threads import chunks, run_all

_CHUNK = 1 << 14
_SAMPLES, _SAMPLE_SIZE = 16, 128
_LOOK_AHEAD = 4  # leaves, to hide the latency of reading them out of order

# A leaf's looseness is the area of its box over that of its triangles' boxes together.
_TIGHT = 0.8  # in a sample: up to here, real plants' leaves are as good as those along the curve
_LOOSE = 1.2  # in the whole mesh, in case the sample missed a part in disorder


def leaves_as_given(corners: Float32s, surface: Int32s) -> Leaves | None:
    """None if the order is no good."""
    if len(corners) < _SAMPLES * _SAMPLE_SIZE:
        return None
    stretches = corners[: len(corners) - len(corners) % _SAMPLES].reshape(_SAMPLES, -1, 9)
    sample = stretches[:, :_SAMPLE_SIZE].reshape(-1, 9)
    if not _cut(sample)[2] <= _TIGHT * len(sample):
        return None
    pieces = run_all(lambda piece: _cut(corners[piece]), chunks(len(corners), _CHUNK))
    if not sum(looseness for _, _, looseness in pieces) <= _LOOSE * len(corners):
        return None

    sizes = np.concatenate([np.zeros(1, np.int32), *(sizes for sizes, _, _ in pieces)])
    boxes = np.concatenate([boxes for _, boxes, _ in pieces])
    starts, order = sizes.cumsum(dtype=np.int32), spatial_order(boxes)
    leaves = Leaves(boxes.take(order, axis=0), *room_for_leaves(len(order)))
    run_all(
        lambda own: _fill(corners, surface, starts, order[own], leaves, own.start),
        chunks(len(order), _CHUNK // WIDTH * 2),
    )
    return leaves


def _cut(corners: Float32s) -> tuple[Int32s, Float32s, float]:
    """The leaves' sizes and boxes, and their looseness summed over the triangles."""
    own = np.empty((len(corners), 6), dtype=np.float32)
    _bound(corners, own)
    sizes, boxes = group(own, WIDTH)
    return sizes, boxes, _looseness(own, sizes, boxes)


@kernel
def _bound(corners: Float32s, boxes: Float32s) -> None:
    for i in range(len(corners)):
        bound_triangle(corners, i, boxes, i)


@kernel
def _looseness(own: Float32s, sizes: Int32s, boxes: Float32s) -> float:
    total, start = 0.0, 0
    for leaf, size in enumerate(sizes):
        parts = 0.0
        for i in range(start, start + size):
            parts += _area(own, i)
        total += size * _area(boxes, leaf) / parts
        start += size
    return total


@inline
def _area(boxes: Float32s, index: int) -> float:
    """Half of it, and never quite 0."""
    box = boxes[np.uint64(index)]
    x, y, z = box[3] - box[0], box[4] - box[1], box[5] - box[2]
    return float(x * y + (x + y) * z + 1e-30)


@kernel
def _fill(
    corners: Float32s, surface: Int32s, starts: Int32s, order: Int32s, leaves: Leaves, first: int
) -> None:
    """Store the leaves in `order`, from place `first` on."""
    for index in range(len(order)):
        coming = starts[np.uint32(order[np.uint32(min(index + _LOOK_AHEAD, len(order) - 1))])]
        for offset in range(0, 9 * WIDTH, 16):
            lanes.prefetch(corners, 9 * coming + offset)
        leaf, given = np.uint64(first + index), np.uint32(order[index])
        start, stop = starts[given], starts[given + np.uint32(1)]
        clear_leaf(leaves, leaf)
        for triangle in range(np.uint64(start), np.uint64(stop)):
            lane = triangle - np.uint64(start)
            for row in range(9):
                leaves.corners[leaf, row, lane] = corners[triangle, row] + np.float32(0)  # never -0
            leaves.triangle[leaf, lane] = triangle
            leaves.surface[leaf, lane] = surface[triangle] if len(surface) > 1 else surface[0]
