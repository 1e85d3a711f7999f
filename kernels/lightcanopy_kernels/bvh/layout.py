"""The layout of the bounding volume hierarchy (BVH).

Flat float32 and int32 arrays with no pointers, which a GPU can take as they are. The last axis of
each is a lane, so one vector load reads one coordinate of all a node's boxes or of all a leaf's
triangles. A traversal starts at any node and takes its ray as an argument, so several trees can
share the arrays, and a transformed or wrapped ray can reuse a tree.
"""

from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s, aligned_empty
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.lanes import Lanes, axes, load_point, maximum, minimum, store_point
from lightcanopy_kernels.runtime.target import WIDTH

ROOT = 0

LEAF_PARENT = -(2**31)
"""Added to the number of a child that is a leaf parent: a node whose own children are leaves."""

MAX_TRIANGLES = 2**31 - 1

MAX_DEPTH = 32
"""Each level has at most half the entries of the one below, so no tree is deeper than this."""


class Bvh(NamedTuple):
    boxes: Float32s
    """(nodes, 6, lanes): low x, y, z and high x, y, z. An unused lane has low above high."""
    first_child: Int32s
    """(nodes,): a node's children are consecutive, so lane i holds node or leaf first_child + i."""
    corners: Float32s
    """(leaves, 9, lanes): x, y, z of three corners. An unused lane is a point at the origin."""
    triangle: Int32s
    """(leaves, lanes): the triangle's place in the input."""
    surface: Int32s
    """(leaves, lanes): the triangle's row in the table of optics."""


class Leaves(NamedTuple):
    """A tree's leaves, before it has nodes."""

    boxes: Float32s
    """(leaves, 6). The rest are as in `Bvh`."""
    corners: Float32s
    triangle: Int32s
    surface: Int32s


def room_for_leaves(count: int) -> tuple[Float32s, Int32s, Int32s]:
    """Their `corners`, `triangle` and `surface`, not yet filled."""
    triangle, surface = (aligned_empty((count, WIDTH), np.int32) for _ in range(2))
    return aligned_empty((count, 9, WIDTH), np.float32), triangle, surface


@inline
def clear_leaf(tree: Bvh | Leaves, leaf: np.uint64) -> None:
    """Mark all its lanes as unused."""
    for row in range(9):
        lanes.store(tree.corners[leaf], row * WIDTH, lanes.splat(0))
    for lane in range(WIDTH):
        tree.triangle[leaf, lane] = tree.surface[leaf, lane] = -1


@inline
def bound_triangle(corners: Float32s, triangle: int, boxes: Float32s, row: int) -> None:
    """Write the box of one of (n, 9) `corners` into a row of (m, 6) `boxes`."""
    a, b = load_point(corners, 9 * triangle), load_point(corners, 9 * triangle + 3)
    c = load_point(corners, 9 * triangle + 6)
    store_point(boxes, 6 * row, minimum(minimum(a, b), c))
    store_point(boxes, 6 * row + 3, maximum(maximum(a, b), c))


@inline
def no_box() -> tuple[Lanes, Lanes]:
    """The low and high corners of a box that is around nothing yet."""
    return axes(np.inf, np.inf, np.inf), axes(-np.inf, -np.inf, -np.inf)
