"""Breadth-first traversal: take many rays down a tree together, a level at a time.

A level is a list of pairs of a node and a ray that has entered its box. Nothing is put in order of
distance and no ray has a stack, so the loop has no branch that is hard to predict.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.bvh.layout import LEAF_PARENT, MAX_DEPTH
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s, aligned_empty
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.traversal.intersection import TraversalRays, intersect_boxes

_BATCH = 512  # pairs that go down at a time, which bounds the level below
_LOOK_AHEAD = 8  # leaf parents, to hide the latency of memory
MOST_PAIRS = (_BATCH + 2) * WIDTH  # with room to write and to look beyond the last

Level = Any
Levels = NDArray[np.void]
_LEVEL = np.dtype(
    [("count", "i8"), ("children", "u4", MOST_PAIRS), ("trav_rays", "u1", MOST_PAIRS)]
)

ENDS, TOP = 0, 1
"""The level of the leaves or instances that have been reached, and that of the roots."""


def new_levels() -> Levels:
    return aligned_empty((TOP + MAX_DEPTH + 1,), _LEVEL)


@inline
def descend(
    boxes: Float32s,
    first_child: Int32s,
    instances: bool,
    trav_rays: TraversalRays,
    levels: Levels,
    depth: int,
) -> int:
    """Take some of the deepest pairs down, and fill ENDS anew. Give the new depth: 0 at the end.

    `instances` says that the tree is that of `World.instance_children`.
    """
    here, below, ends = levels[depth], levels[depth + 1], levels[ENDS]
    count, crossed = min(here.count, _BATCH), lanes.reserve(np.uint32, _BATCH)
    here.count -= count
    _cross(boxes, trav_rays, here, count, crossed)
    _list_children(first_child, instances, here, count, crossed, below, ends)
    depth += 1
    while depth and not levels[depth].count:
        depth -= 1
    return depth


@inline
def _cross(
    boxes: Float32s, trav_rays: TraversalRays, here: Level, count: int, crossed: Int32s
) -> None:
    """Test so many pairs from beyond the level's end, and give each a bit for each box crossed."""
    children, owners = here.children[here.count :], here.trav_rays[here.count :]
    at_leaf_parents = children[0] & LEAF_PARENT != 0  # the nodes above them stay in the cache
    for i in range(np.uint64(count)):
        if at_leaf_parents:
            coming = np.uint32(children[i + np.uint64(_LOOK_AHEAD)] & ~LEAF_PARENT)
            for offset in range(0, 6 * WIDTH, 16):
                lanes.prefetch(boxes, 6 * WIDTH * coming + offset)
        crossed[i] = intersect_boxes(
            boxes, np.uint32(children[i] & ~LEAF_PARENT), trav_rays[owners[i]]
        )


@inline
def _list_children(
    first_child: Int32s,
    instances: bool,
    here: Level,
    count: int,
    crossed: Int32s,
    below: Level,
    ends: Level,
) -> None:
    children, owners = here.children[here.count :], here.trav_rays[here.count :]
    going = ending = 0
    for i in range(np.uint64(count)):
        first = first_child[np.uint32(children[i] & ~LEAF_PARENT)]
        if (first if instances else children[i]) & LEAF_PARENT:
            lanes.repeat(ends.trav_rays, ending, owners[i])
            ending = lanes.append_lanes(ends.children, ending, first, crossed[i])
        else:
            lanes.repeat(below.trav_rays, going, owners[i])
            going = lanes.append_lanes(below.children, going, first, crossed[i])
    below.count, ends.count = going, ending
