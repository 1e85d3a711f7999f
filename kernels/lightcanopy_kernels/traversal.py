"""Find the nearest triangles along each of the rays in flight."""

import numpy as np

from lightcanopy_kernels import lanes
from lightcanopy_kernels.arrays import Float32s, Int32s
from lightcanopy_kernels.bvh import ROOT, TWIG, Bvh
from lightcanopy_kernels.compiling import inline, kernel
from lightcanopy_kernels.hits import Triangles, forget_hits, keep_if_near
from lightcanopy_kernels.instances import unplaced
from lightcanopy_kernels.intersection import (
    cross_boxes,
    prepare_box_test,
    prepare_triangle_test,
    triangles_pierced,
)
from lightcanopy_kernels.rays import ROOM, SLOTS, Ray, Rays, Slots, address_of, append_if, ray_at
from lightcanopy_kernels.target import WIDTH
from lightcanopy_kernels.vectors import Vector, read, write

_LOOK_AHEAD = 2  # leaves, to hide the latency of memory
_PAIR_ROOM = (SLOTS + 1) * WIDTH  # for pairs of a ray and a leaf


@inline
def launch(bvh: Bvh, root: int, ray: Ray, origin: Vector, direction: Vector) -> bool:
    """Start a search, given in the tree's own coordinates. False if it is over already."""
    prepare_box_test(ray, origin, direction)
    prepare_triangle_test(ray, origin, direction)
    ray.depth = 0
    return enter(bvh.boxes, bvh.first_child, root, ray)


@inline
def fly(
    triangles: Triangles, rays: Rays, flying: Slots, count: int, landed: Slots, done: int
) -> tuple[int, int]:
    """Move at least half of `count` flying rays to the `done` landed ones. Give the new lengths."""
    bvh = triangles.bvh
    at_nodes, at_twigs = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    leaf_of, ray_of = lanes.reserve(np.uint32, _PAIR_ROOM), lanes.reserve(np.int64, _PAIR_ROOM)
    pierced = lanes.reserve(np.uint32, _PAIR_ROOM)  # such a pair, above a bit for each triangle
    goal = count // 2
    while count > goal:
        # Each ray takes the nearest child that waits on its stack.
        nodes = twigs = 0
        for i in range(count):
            slot = flying[i]
            child = take_nearest(rays[slot])
            rays[slot].child = child & ~TWIG
            nodes = append_if(at_nodes, nodes, slot, child >= 0)
            twigs = append_if(at_twigs, twigs, slot, child < 0)

        count = 0
        for i in range(nodes):
            slot = at_nodes[i]
            searching = enter(bvh.boxes, bvh.first_child, rays[slot].child, rays[slot])
            count = append_if(flying, count, slot, searching)
            done = append_if(landed, done, slot, not searching)

        # A twig's leaves are all tested at once: putting them in order costs more than it saves.
        leaves = 0
        for i in range(twigs):
            slot = at_twigs[i]
            ray = rays[slot]
            count = append_if(flying, count, slot, ray.depth != 0)
            done = append_if(landed, done, slot, ray.depth == 0)
            near, far = cross_boxes(bvh.boxes, ray.child, ray)
            lanes.repeat(ray_of, leaves, address_of(ray))
            leaves = lanes.append_lanes(leaf_of, leaves, bvh.first_child[ray.child], near <= far)

        candidates = 0
        for i in range(leaves):
            _prefetch_leaf(bvh, leaf_of[i + _LOOK_AHEAD])
            bits = triangles_pierced(bvh.corners, leaf_of[i], ray_at(ray_of[i]))
            candidates = append_if(pierced, candidates, i << 16 | bits, bits != 0)

        for i in range(candidates):
            pair, bits = pierced[i] >> 16, pierced[i] & 0xFFFF
            ray, leaf = ray_at(ray_of[pair]), leaf_of[pair]
            while bits:
                lane = lanes.first_lane(bits)
                if ray.first_place + leaf * WIDTH + lane != ray.left:
                    keep_if_near(triangles, leaf, lane, ray)
                bits &= bits - 1
    return count, done


@inline
def enter(boxes: Float32s, first_child: Int32s, node: int, ray: Ray) -> bool:
    """Put a node's children on the stack, and say whether it holds any."""
    near, far = cross_boxes(boxes, node, ray)
    top = ray.depth
    lanes.store(ray.queues, top * WIDTH, lanes.queue_up(near, far))
    ray.first_children[top] = first_child[node]
    ray.depth = depth = top + ((near <= far) != 0)
    return bool(depth)


@inline
def take_nearest(ray: Ray) -> int:
    """Take the top row's nearest child. The row goes once the rest of it is out of reach."""
    top = np.uint8(ray.depth - 1)
    queue = lanes.load(ray.queues, top * WIDTH)
    entry = lanes.first_entry(queue)
    queue = lanes.without(queue, entry)
    lanes.store(ray.queues, top * WIDTH, queue)
    ray.depth = top + (lanes.entries_up_to(queue, lanes.last_entry(ray.reach)) != 0)
    return int(ray.first_children[top] + lanes.lane_of(entry))


@inline
def _prefetch_leaf(bvh: Bvh, leaf: int) -> None:
    for offset in range(0, 9 * WIDTH, 16):
        lanes.prefetch(bvh.corners, 9 * WIDTH * leaf + offset)


def first_hits(bvh: Bvh, grain: float, lines: Float32s, hits: Int32s, rays: Rays) -> None:
    """The triangle, or -1, that each of (n, 6) origins and directions hits first."""
    _first_hits(Triangles(bvh, unplaced(), np.zeros(4, np.float32), grain), lines, hits, rays)


@kernel
def _first_hits(triangles: Triangles, lines: Float32s, hits: Int32s, rays: Rays) -> None:
    bvh = triangles.bvh
    flying, idle = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    line_of = lanes.reserve(np.int64, SLOTS)
    for slot in range(SLOTS):
        idle[slot] = slot
    count, free, line = 0, SLOTS, 0
    while count or line < len(lines):
        starting, free = min(free, len(lines) - line), 0
        for i in range(starting):
            slot = idle[i]
            ray, line_of[slot] = rays[slot], line
            write(ray.start, read(lines[line]))
            write(ray.anchor, read(lines[line]))
            write(ray.direction, read(lines[line, 3:]))
            ray.luck, ray.left, ray.faintest = line, -1, 1
            forget_hits(ray, np.inf)
            searching = launch(bvh, ROOT, ray, read(ray.start), read(ray.direction))
            count = append_if(flying, count, slot, searching)
            free = append_if(idle, free, slot, not searching)
            line += 1
        count, free = fly(triangles, rays, flying, count, idle, free)
        for i in range(free):
            ray = rays[idle[i]]
            hits[line_of[idle[i]]] = bvh.triangle.flat[ray.hits[0].place] if ray.count else -1
