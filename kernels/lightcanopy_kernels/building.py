"""Build the BVH from the leaves up, on all cores.

Triangles are sorted along a space-filling curve and cut into leaves; the leaves are cut into nodes
in the same way, and so on up to the root. Work is shared out in chunks of a fixed size, so the
tree does not depend on the number of threads.
"""

import itertools
from collections.abc import Callable

import numpy as np

from lightcanopy_kernels import lanes
from lightcanopy_kernels.arrays import Float32s, Float64s, Int32s, aligned_empty
from lightcanopy_kernels.bvh import MAX_DEPTH, TWIG, Bvh
from lightcanopy_kernels.compiling import kernel
from lightcanopy_kernels.grouping import group
from lightcanopy_kernels.ordering import spatial_order
from lightcanopy_kernels.target import WIDTH
from lightcanopy_kernels.threads import chunks, run_all

_CHUNK = 1 << 14
_LOOK_AHEAD = 16  # triangles, to hide the latency of reading them out of order


def gather_corners(vertices: Float64s, faces: Int32s, origin: Float64s, corners: Float32s) -> None:
    """Fill (faces, 9) `corners`. `origin` is subtracted before rounding to float32."""
    vertices, faces = vertices.view(), faces.view()
    vertices.flags.writeable = faces.flags.writeable = False  # one type, whatever the user's are
    run_all(
        lambda piece: _gather_corners(vertices, faces[piece], origin, corners[piece]),
        chunks(len(faces), 4 * _CHUNK),
    )


def build_bvh(corners: Float32s, surface: Int32s) -> Bvh:
    """The tree of triangles with (n, 9) finite `corners` and a `surface` each."""
    order = spatial_order(corners)

    def triangle_boxes(piece: slice) -> Float32s:
        boxes = np.empty((piece.stop - piece.start, 6), dtype=np.float32)
        _triangle_boxes(corners, order[piece], boxes)
        return boxes

    starts, boxes = group_level(len(order), triangle_boxes, WIDTH)
    leaves = len(boxes)
    bvh = Bvh(
        *_build_nodes(boxes),
        corners=aligned_empty((leaves, 9, WIDTH), np.float32),
        triangle=aligned_empty((leaves, WIDTH), np.int32),
        surface=aligned_empty((leaves, WIDTH), np.int32),
    )
    run_all(
        lambda piece: _fill_leaves(corners, surface, order, starts, piece.start, piece.stop, bvh),
        chunks(leaves, _CHUNK // 8),
    )
    return bvh


def build_instance_tree(boxes: Float32s) -> tuple[Float32s, Int32s, Int32s]:
    """The nodes and children of `World` over (n, 6) `boxes`, and the order to store those in."""
    order = spatial_order(boxes)
    nodes, first_child = _build_nodes(boxes[order])
    # Twigs become plain nodes, and the flag passes to their children, which follow UNPLACED.
    first_twig = _first_twig(first_child)
    first_child &= ~TWIG
    first_child[first_twig:] += TWIG + 1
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
        first_twig = _first_twig(children)
        children[:first_twig] += root
        children[first_twig:] += leaves
        leaves += len(tree.corners)
    return joined, roots[:-1]


def leaves_of_trees(bvh: Bvh, roots: Int32s) -> list[slice]:
    """Which leaves belong to each of the joined trees."""
    starts = [0]  # only the first tree can be empty, and so lack a twig
    for root, end in itertools.pairwise([*roots[1:], len(bvh.boxes)]):
        starts.append(int(bvh.first_child[_first_twig(bvh.first_child[root:end])]))
    return [slice(*pair) for pair in zip(starts, [*starts[1:], len(bvh.corners)], strict=True)]


def instance_bounds(boxes: Float32s, children: Int32s) -> Float32s:
    """The (n, 6) boxes that `build_instance_tree` was given, in their stored order."""
    lanes = boxes[children < 0].transpose(0, 2, 1).reshape(-1, 6)
    return np.ascontiguousarray(lanes[lanes[:, 0] <= lanes[:, 3]])


def _first_twig(first_child: Int32s) -> int:
    """Twigs are the last level of a tree's nodes."""
    return int((first_child[first_child < 0] & ~TWIG).min())


def group_level(
    count: int, boxes_of: Callable[[slice], Float32s], width: int
) -> tuple[Int32s, Float32s]:
    """Where each group of `count` entries starts (and the last one ends), and its box."""
    groups = run_all(lambda piece: group(boxes_of(piece), width), chunks(count, _CHUNK))
    sizes = np.concatenate([np.zeros(1, np.int32), *(sizes for sizes, _ in groups)])
    boxes = np.concatenate([np.empty((0, 6), np.float32), *(boxes for _, boxes in groups)])
    return np.cumsum(sizes, dtype=np.int32), boxes


def _build_nodes(boxes: Float32s) -> tuple[Float32s, Int32s]:
    """The nodes above the leaves that have these boxes, stored level by level from the root."""
    levels: list[tuple[Int32s, Float32s]] = []
    while len(boxes) > WIDTH or not levels:  # the root is never a twig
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
        stop, level_below = start, start + (TWIG if height == 0 else 0)
    return nodes, first_child


@kernel
def _gather_corners(vertices: Float64s, faces: Int32s, origin: Float64s, corners: Float32s) -> None:
    for face in range(len(faces)):
        for corner in range(3):
            vertex = faces[face, corner]
            for axis in range(3):
                corners[face, 3 * corner + axis] = vertices[vertex, axis] - origin[axis]


@kernel
def _triangle_boxes(corners: Float32s, order: Int32s, boxes: Float32s) -> None:
    for place, triangle in enumerate(order):
        coming = 9 * order[min(place + _LOOK_AHEAD, len(order) - 1)]
        lanes.prefetch(corners, coming)
        lanes.prefetch(corners, coming + 8)
        for axis in range(3):
            a, b = corners[triangle, axis], corners[triangle, 3 + axis]
            c = corners[triangle, 6 + axis]
            boxes[place, axis] = min(a, b, c)
            boxes[place, 3 + axis] = max(a, b, c)


@kernel
def _fill_leaves(
    corners: Float32s,
    surface: Int32s,
    order: Int32s,
    starts: Int32s,
    start: int,
    stop: int,
    bvh: Bvh,
) -> None:
    for leaf in range(start, stop):
        for row in range(9):
            lanes.store(bvh.corners, (9 * leaf + row) * WIDTH, lanes.splat(0))
        for lane in range(WIDTH):
            bvh.triangle[leaf, lane] = bvh.surface[leaf, lane] = -1
        for lane, place in enumerate(range(starts[leaf], starts[leaf + 1])):
            coming = order[min(place + _LOOK_AHEAD, len(order) - 1)]
            lanes.prefetch(corners, 9 * coming)
            lanes.prefetch(corners, 9 * coming + 8)
            lanes.prefetch(surface, coming)
            triangle = order[place]
            for row in range(9):
                bvh.corners[leaf, row, lane] = corners[triangle, row]
            bvh.triangle[leaf, lane] = triangle
            bvh.surface[leaf, lane] = surface[triangle]


@kernel
def _fill_nodes(children: Float32s, starts: Int32s, nodes: Float32s) -> None:
    for node in range(len(nodes)):
        for row in range(6):
            unused = lanes.splat(np.inf if row < 3 else -np.inf)
            lanes.store(nodes, (6 * node + row) * WIDTH, unused)
            for lane, child in enumerate(range(starts[node], starts[node + 1])):
                nodes[node, row, lane] = children[child, row]
