"""Build the BVH from the leaves up, on all cores.

Triangles are sorted along a space-filling curve, unless their own order is better, and cut into
leaves; the leaves are cut into nodes in the same way, and so on up to the root. Work is shared out
in chunks of a fixed size, so the tree does not depend on the number of threads.
"""

import itertools
from collections.abc import Callable

import numpy as np

from lightcanopy_kernels.bvh.adjoining import leaves_as_given
from lightcanopy_kernels.bvh.layout import (
    LEAF_PARENT,
    MAX_DEPTH,
    Bvh,
    Leaves,
    bound_triangle,
    room_for_leaves,
)
from lightcanopy_kernels.bvh.morton import spatial_order
from lightcanopy_kernels.bvh.partition import group, most_groups
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s, aligned_empty
from lightcanopy_kernels.runtime.compiling import kernel
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.runtime.threads import chunks, run_all, thread_count

_CHUNK = 1 << 14
_LOOK_AHEAD = 32  # triangles, to hide the latency of reading them out of order
_ONES_THEN_ZEROS = np.repeat([1, 0], WIDTH).astype(np.float32)


def build_bvh(corners: Float32s, surface: Int32s) -> Bvh:
    """The tree of triangles with (n, 9) finite `corners` and a `surface` each, or one for all."""
    leaves = leaves_as_given(corners, surface) or _leaves_along_curve(corners, surface)
    nodes, first_child = _build_nodes(leaves.boxes)
    return Bvh(nodes, first_child, leaves.corners, leaves.triangle, leaves.surface)


def build_instance_tree(boxes: Float32s) -> tuple[Float32s, Int32s, Int32s]:
    """The nodes and children of `World` over (n, 6) `boxes`, and the order to store those in."""
    order = spatial_order(boxes)
    nodes, first_child = _build_nodes(boxes[order])
    # Leaf parents become plain nodes, and the flag passes to their children, which follow UNPLACED.
    first_parent = _first_leaf_parent(first_child)
    first_child &= ~LEAF_PARENT
    first_child[first_parent:] += LEAF_PARENT + 1
    return nodes, first_child, order


def join_trees(trees: list[Bvh]) -> tuple[Bvh, Int32s]:
    """Several trees in one set of arrays, and the root of each."""
    roots = np.cumsum([0, *(len(tree.boxes) for tree in trees)], dtype=np.int32)
    if len(trees) == 1:
        return trees[0], roots[:-1]
    arrays = []
    for pieces in zip(*trees, strict=True):
        shape = (sum(map(len, pieces)), *pieces[0].shape[1:])
        arrays.append(np.concatenate(pieces, out=aligned_empty(shape, pieces[0].dtype)))
    joined, leaves = Bvh(*arrays), 0
    for tree, root in zip(trees, roots, strict=False):
        children = joined.first_child[root : root + len(tree.boxes)]
        first_parent = _first_leaf_parent(children)
        children[:first_parent] += root
        children[first_parent:] += leaves
        leaves += len(tree.corners)
    return joined, roots[:-1]


def leaves_of_trees(bvh: Bvh, roots: Int32s) -> list[slice]:
    """Which leaves belong to each of the joined trees."""
    starts = [0]  # only the first tree can be empty, and so lack a leaf parent
    for root, end in itertools.pairwise([*roots[1:], len(bvh.boxes)]):
        starts.append(int(bvh.first_child[_first_leaf_parent(bvh.first_child[root:end])]))
    return [slice(*pair) for pair in zip(starts, [*starts[1:], len(bvh.corners)], strict=True)]


def instance_bounds(boxes: Float32s, children: Int32s) -> Float32s:
    """The (n, 6) boxes that `build_instance_tree` was given, in their stored order."""
    lanes = boxes[children < 0].transpose(0, 2, 1).reshape(-1, 6)
    return np.ascontiguousarray(lanes[lanes[:, 0] <= lanes[:, 3]])


def _first_leaf_parent(first_child: Int32s) -> int:
    """Leaf parents are the last level of a tree's nodes."""
    return int((first_child[first_child < 0] & ~LEAF_PARENT).min())


def group_level(
    count: int, boxes_of: Callable[[slice], Float32s], width: int
) -> tuple[Int32s, Float32s]:
    """Where each group of `count` entries starts (and the last one ends), and its box."""
    groups = run_all(lambda piece: group(boxes_of(piece), width), chunks(count, _CHUNK))
    sizes = np.concatenate([np.zeros(1, np.int32), *(sizes for sizes, _ in groups)])
    boxes = np.concatenate([np.empty((0, 6), np.float32), *(boxes for _, boxes in groups)])
    return np.cumsum(sizes, dtype=np.int32), boxes


def _leaves_along_curve(corners: Float32s, surface: Int32s) -> Leaves:
    """Reading triangles out of order is slow.

    So a few chunks at a time are copied in order, cut into leaves, and stored while the copy is
    still in the cache.
    """
    order = spatial_order(corners)
    pieces = chunks(len(order), _CHUNK)
    room = sum(most_groups(piece.stop - piece.start, WIDTH) for piece in pieces)
    rows, triangles, surfaces = room_for_leaves(room)  # what is left over is never touched
    at_once = min(len(pieces), 8 * thread_count())
    copies = np.empty((at_once, 9, min(len(order), _CHUNK) + WIDTH), dtype=np.float32)

    def cut(task: tuple[slice, Float32s]) -> tuple[Int32s, Float32s]:
        piece, copy = task
        boxes = np.empty((piece.stop - piece.start, 6), dtype=np.float32)
        _copy_in_order(corners, order[piece], copy, boxes)
        return group(boxes, WIDTH)

    def store(task: tuple[slice, Float32s, Int32s, slice]) -> None:
        piece, copy, sizes, own = task
        _fill_leaves(copy, surface, order[piece], sizes, rows[own], triangles[own], surfaces[own])

    leaf_boxes, count = [np.empty((0, 6), np.float32)], 0
    for first in range(0, len(pieces), at_once or 1):
        tasks = list(zip(pieces[first:], copies, strict=False))
        placed = []
        for task, (sizes, boxes) in zip(tasks, run_all(cut, tasks), strict=True):
            placed.append((*task, sizes, slice(count, count := count + len(sizes))))
            leaf_boxes.append(boxes)
        run_all(store, placed)
    return Leaves(np.concatenate(leaf_boxes), rows[:count], triangles[:count], surfaces[:count])


def _build_nodes(boxes: Float32s) -> tuple[Float32s, Int32s]:
    """The nodes above the leaves that have these boxes, stored level by level from the root."""
    levels: list[tuple[Int32s, Float32s]] = []
    while len(boxes) > WIDTH or not levels:  # the root is never a leaf parent
        starts, parents = group_level(len(boxes), boxes.__getitem__, WIDTH)
        levels.append((starts, boxes))
        boxes = parents
    levels.append((np.array([0, len(boxes)], dtype=np.int32), boxes))
    assert len(levels) <= MAX_DEPTH

    count = sum(len(starts) - 1 for starts, _ in levels)
    nodes = aligned_empty((count, 6, WIDTH), np.float32)
    first_child = np.empty(count, dtype=np.int32)
    stop, level_below = count, 0
    for height, (starts, children) in enumerate(levels):
        start = stop - (len(starts) - 1)
        _fill_nodes(children, starts, nodes[start:stop])
        first_child[start:stop] = level_below + starts[:-1]
        stop, level_below = start, start + (LEAF_PARENT if height == 0 else 0)
    return nodes, first_child


@kernel
def _copy_in_order(corners: Float32s, order: Int32s, copy: Float32s, boxes: Float32s) -> None:
    """`copy` has a row for each of the nine coordinates, with room for a vector at its end."""
    for row in range(9):
        lanes.store(copy, row * copy.shape[1] + len(order), lanes.splat(0))
    for place in range(len(order)):
        coming = 9 * order[np.uint32(min(place + _LOOK_AHEAD, len(order) - 1))]
        lanes.prefetch(corners, coming)
        lanes.prefetch(corners, coming + 8)
        first = 9 * order[place]
        bound_triangle(corners, order[place], boxes, place)
        for row in range(9):
            copy[row, place] = lanes.element(corners, first + row)


@kernel
def _fill_leaves(
    copy: Float32s,
    surface: Int32s,
    order: Int32s,
    sizes: Int32s,
    rows: Float32s,
    triangles: Int32s,
    surfaces: Int32s,
) -> None:
    """`copy` is already in `order`, and `surface` is not."""
    place, first_surface = 0, surface[0]
    for leaf, size in enumerate(sizes):
        used = lanes.load(_ONES_THEN_ZEROS, WIDTH - size)
        for row in range(9):
            values = lanes.load(copy, row * copy.shape[1] + place)
            values = lanes.multiply_add(values, used, lanes.splat(0))  # never -0
            lanes.store(rows, (9 * leaf + row) * WIDTH, values)
        for lane in range(WIDTH):
            unused = (size - 1 - lane) >> 63  # -1 or 0, with no branch to mispredict
            triangles[leaf, lane] = order[np.uint32(place + min(lane, size - 1))] | unused
            surfaces[leaf, lane] = first_surface | unused
        place += size
    if len(surface) > 1:
        for leaf, size in enumerate(sizes):
            for lane in range(size):
                surfaces[leaf, lane] = surface[triangles[leaf, lane]]


@kernel
def _fill_nodes(children: Float32s, starts: Int32s, nodes: Float32s) -> None:
    for node in range(len(nodes)):
        for row in range(6):
            unused = lanes.splat(np.inf if row < 3 else -np.inf)
            lanes.store(nodes, (6 * node + row) * WIDTH, unused)
        for lane in range(starts[node + 1] - starts[node]):
            child = children[starts[node] + lane]
            for row in range(6):
                nodes[node, row, lane] = child[row]
