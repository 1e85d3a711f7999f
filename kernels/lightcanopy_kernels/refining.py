"""A second tree over the same triangles, which is slower to build and faster to search."""

import numpy as np

from lightcanopy_kernels import lanes
from lightcanopy_kernels.arrays import Float32s, Int32s, Int64s
from lightcanopy_kernels.building import build_nodes, join_trees, leaves_of_trees
from lightcanopy_kernels.bvh import Bvh, clear_leaf, no_box, room_for_leaves
from lightcanopy_kernels.compiling import kernel
from lightcanopy_kernels.splitting import split_into_leaves
from lightcanopy_kernels.target import WIDTH
from lightcanopy_kernels.threads import chunks, run_all

_CHUNK = 1 << 14


def refine(bvh: Bvh, roots: Int32s) -> tuple[Bvh, Int32s]:
    """The refined trees in place of those that were joined, and their roots."""
    return join_trees([_refined(bvh, leaves) for leaves in leaves_of_trees(bvh, roots)])


def box_area(bvh: Bvh) -> float:
    """Of all boxes together. The tests that a ray needs go with it."""
    return _area(bvh.boxes)


def _area(nodes: Float32s) -> float:
    x, y, z = np.maximum(nodes[:, 3:] - nodes[:, :3], 0).transpose(1, 0, 2)
    return 2 * float((x * y + (x + y) * z).sum(dtype=np.float64))


def _refined(old: Bvh, leaves: slice) -> Bvh:
    """New leaves suit scattered triangles, but old ones that follow a plant's organs are better."""
    used, first = old.triangle[leaves] >= 0, WIDTH * leaves.start
    places, old_sizes = first + np.flatnonzero(used), used.sum(axis=1, dtype=np.int32)
    old_order, above_old = _nodes_above(_boxes_of(old, places, old_sizes))
    order, sizes = split_into_leaves(_boxes_of(old, places, np.ones(len(places), np.int32)))
    places = places[order]
    nodes = build_nodes(_boxes_of(old, places, sizes), _full_groups)
    if _area(above_old[0]) < _area(nodes[0]):
        nodes, sizes = above_old, old_sizes[old_order]
        row, lane = used[old_order].nonzero()
        places = first + WIDTH * old_order[row].astype(np.int64) + lane
    starts = np.cumsum(sizes) - sizes
    new = Bvh(nodes[0], nodes[1], *room_for_leaves(len(sizes)))
    run_all(
        lambda own: _move(old, places[starts[own.start] :], sizes[own], new, own.start),
        chunks(len(sizes), _CHUNK),
    )
    return new


def _nodes_above(leaves: Float32s) -> tuple[Int32s, tuple[Float32s, Int32s]]:
    """A new order for leaves with these boxes, and their nodes. They are split as triangles are."""
    order, sizes = split_into_leaves(leaves)
    leaves, twig_starts = leaves[order], np.cumsum(sizes, dtype=np.int32) - sizes
    return order, build_nodes(
        leaves,
        lambda level: _groups(level, twig_starts) if level is leaves else _full_groups(level),
    )


def _full_groups(boxes: Float32s) -> tuple[Int32s, Float32s]:
    return _groups(boxes, np.arange(0, len(boxes), WIDTH, dtype=np.int32))


def _groups(boxes: Float32s, starts: Int32s) -> tuple[Int32s, Float32s]:
    low, high = np.minimum.reduceat(boxes[:, :3], starts), np.maximum.reduceat(boxes[:, 3:], starts)
    return np.append(starts, np.int32(len(boxes))), np.hstack([low, high])


def _boxes_of(bvh: Bvh, places: Int64s, sizes: Int32s) -> Float32s:
    """The box of each run of the triangles at `places`."""
    boxes, starts = np.empty((len(sizes), 6), dtype=np.float32), np.cumsum(sizes) - sizes
    run_all(
        lambda own: _bound(bvh.corners, places[starts[own.start] :], sizes[own], boxes[own]),
        chunks(len(sizes), _CHUNK),
    )
    return boxes


@kernel
def _bound(corners: Float32s, places: Int64s, sizes: Int32s, boxes: Float32s) -> None:
    start = 0
    for run, size in enumerate(sizes):
        low, high = no_box()
        for place in places[start : start + size]:
            own = corners[np.uint64(place // WIDTH), :, place % WIDTH]
            for row in range(0, 9, 3):
                corner = lanes.axes(own[row], own[row + 1], own[row + 2])
                low, high = lanes.minimum(low, corner), lanes.maximum(high, corner)
        lanes.store_point(boxes, 6 * run, low)
        lanes.store_point(boxes, 6 * run + 3, high)
        start += size


@kernel
def _move(old: Bvh, places: Int64s, sizes: Int32s, new: Bvh, first: int) -> None:
    """Fill the leaves from `first` on."""
    start = 0
    for index, size in enumerate(sizes):
        leaf = np.uint64(first + index)
        clear_leaf(new, leaf)
        for lane, place in enumerate(places[start : start + size]):
            source, own = np.uint64(place // WIDTH), place % WIDTH
            for row in range(9):
                new.corners[leaf, row, lane] = old.corners[source, row, own]
            new.triangle[leaf, lane] = old.triangle[source, own]
            new.surface[leaf, lane] = old.surface[source, own]
        start += size
