"""The layout of the bounding volume hierarchy (BVH).

Flat float32 and int32 arrays with no pointers, which a GPU can take as they are. The last axis of
each is a lane, so one vector load reads one coordinate of all a node's boxes or of all a leaf's
triangles. A traversal starts at any node and takes its ray as an argument, so several trees can
share the arrays, and a transformed or wrapped ray can reuse a tree.
"""

from typing import NamedTuple

from lightcanopy_kernels.arrays import Float32s, Int32s

ROOT = 0

TWIG = -(2**31)
"""Added to the number of a child that is a twig: a node whose own children are leaves."""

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
