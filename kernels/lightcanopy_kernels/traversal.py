"""Find the first triangle along each of the rays in flight."""

import numpy as np

from lightcanopy_kernels import lanes
from lightcanopy_kernels.arrays import Float32s, Int32s
from lightcanopy_kernels.bvh import ROOT, TWIG, Bvh
from lightcanopy_kernels.compiling import inline, kernel
from lightcanopy_kernels.instances import IN_TREE, PLACE_BITS, UNPLACED, Instances, unplaced
from lightcanopy_kernels.intersection import (
    cross_boxes,
    placed_corners,
    prepare_box_test,
    prepare_triangle_test,
    triangle_corners,
    triangle_plane,
    triangles_pierced,
)
from lightcanopy_kernels.rays import ROOM, SLOTS, Ray, Rays, Slots, append_if
from lightcanopy_kernels.rng import branch
from lightcanopy_kernels.target import WIDTH
from lightcanopy_kernels.vectors import Vector, dot, read, subtract, write

_LOOK_AHEAD = 2  # leaves, to hide the latency of memory
_STEPS_PER_METRE = 100 * np.pi  # finer than a tile, coarser than rounding, and no round number
_PAIR_ROOM = SLOTS * WIDTH + 8


@inline
def forget_hits(ray: Ray, reach: float) -> None:
    """Begin the journey of a ray whose first five fields are set."""
    ray.touching, ray.distance, ray.uncertainty, ray.place = 0, reach, 0, -1
    ray.tiles, ray.first_place, ray.travelled, ray.reach = 0, 0, 0, reach


@inline
def launch(bvh: Bvh, root: int, ray: Ray, origin: Vector, direction: Vector) -> bool:
    """Start a search, given in the tree's own coordinates. False if it is over already."""
    prepare_box_test(ray, origin, direction)
    prepare_triangle_test(ray, origin, direction)
    ray.depth = 0
    return enter(bvh.boxes, bvh.first_child, root, ray)


@inline
def fly(
    bvh: Bvh,
    instances: Instances,
    grain: float,
    rays: Rays,
    flying: Slots,
    count: int,
    landed: Slots,
    done: int,
) -> tuple[int, int]:
    """Move at least half of `count` flying rays to the `done` landed ones. Give the new lengths."""
    at_nodes, at_twigs = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    at_leaves = lanes.reserve(np.uint16, _PAIR_ROOM)  # slot * WIDTH + the leaf's lane in its twig
    pierced = lanes.reserve(np.uint32, _PAIR_ROOM)  # the same, above one bit for each triangle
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
            ray.child = bvh.first_child[ray.child]
            leaves = lanes.append_lanes(at_leaves, leaves, slot * WIDTH, near <= far)

        candidates = 0
        for i in range(leaves):
            coming = at_leaves[min(i + _LOOK_AHEAD, leaves - 1)]
            _prefetch_leaf(bvh, rays[coming // WIDTH].child + coming % WIDTH)
            pair = at_leaves[i]
            ray = rays[pair // WIDTH]
            bits = triangles_pierced(bvh.corners, ray.child + pair % WIDTH, ray)
            candidates = append_if(pierced, candidates, pair << 16 | bits, bits != 0)

        for i in range(candidates):
            pair, bits = pierced[i] >> 16, pierced[i] & 0xFFFF
            ray = rays[pair // WIDTH]
            leaf = ray.child + pair % WIDTH
            while bits:
                lane = lanes.first_lane(bits)
                if ray.first_place + leaf * WIDTH + lane != ray.left:
                    keep_if_nearer(bvh, instances, leaf, lane, ray, grain)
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


@inline
def keep_if_nearer(
    bvh: Bvh, instances: Instances, leaf: int, lane: int, ray: Ray, grain: float
) -> None:
    """Weigh a triangle that the ray's line passes through against the nearest hit so far."""
    if ray.first_place == 0:
        a, b, c = triangle_corners(bvh.corners, leaf, lane)
    else:
        instance = instances[ray.first_place >> PLACE_BITS]
        a, b, c = placed_corners(bvh.corners, leaf, lane, instance)
        grain += instance.grain
    normal, thickness = triangle_plane(a, b, c, grain)
    corner = subtract(a, read(ray.start))
    height = dot(corner, normal)
    approach = dot(read(ray.direction), normal)
    clearance = min(abs(height), abs(dot(subtract(a, read(ray.anchor)), normal)))
    ray.touching += (clearance <= thickness) & (ray.tiles == 0)
    if (clearance <= thickness) | (height * approach <= 0):
        return
    per_height = 1 / approach
    distance, uncertainty = height * per_height, abs(thickness * per_height)
    nearer, place = distance < ray.distance, ray.first_place + leaf * WIDTH + lane
    if abs(distance - ray.distance) < min(uncertainty, ray.uncertainty):
        # Coincident triangles act as one surface, and each has the same chance to be it.
        own = _lot(bvh, instances, ray, place, corner[0], corner[1])
        nearer = own > _lot(bvh, instances, ray, ray.place, ray.corner[0], ray.corner[1])
    if nearer:
        ray.distance, ray.uncertainty = distance, uncertainty
        ray.place, ray.corner[0], ray.corner[1] = place, corner[0], corner[1]
        write(ray.normal, normal)
        lanes.prefetch(bvh.surface, leaf * WIDTH + lane)
        ray.reach = max(distance + uncertainty - ray.travelled, 0.0)


@inline
def _lot(bvh: Bvh, instances: Instances, ray: Ray, place: int, x: float, y: float) -> np.uint64:
    """A triangle's random number, from its row and from where its first corner is.

    So each of its copies in a tile has one of its own, from whichever tile the ray meets it.
    """
    row = np.int64(bvh.triangle.flat[place & IN_TREE])
    if place >> PLACE_BITS != UNPLACED:
        row = ~(row + instances[place >> PLACE_BITS].first_row)
    lot = branch(branch(ray.luck, 0), row)
    for length in (x, y):
        lot = branch(lot, np.int64(np.floor(length * _STEPS_PER_METRE + 0.5)))
    return lot


def first_hits(bvh: Bvh, grain: float, lines: Float32s, hits: Int32s, rays: Rays) -> None:
    """The triangle, or -1, that each of (n, 6) origins and directions hits first."""
    _first_hits(bvh, unplaced(), grain, lines, hits, rays)


@kernel
def _first_hits(
    bvh: Bvh, instances: Instances, grain: float, lines: Float32s, hits: Int32s, rays: Rays
) -> None:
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
            ray.luck, ray.left = line, -1
            forget_hits(ray, np.inf)
            searching = launch(bvh, ROOT, ray, read(ray.start), read(ray.direction))
            count = append_if(flying, count, slot, searching)
            free = append_if(idle, free, slot, not searching)
            line += 1
        count, free = fly(bvh, instances, grain, rays, flying, count, idle, free)
        for i in range(free):
            place = rays[idle[i]].place
            hits[line_of[idle[i]]] = bvh.triangle.flat[place] if place >= 0 else -1
