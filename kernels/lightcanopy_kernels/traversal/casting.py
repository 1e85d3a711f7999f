"""The first triangle along each of some lines, for pictures and for comparing kernels."""

import numpy as np

from lightcanopy_kernels.bvh.instances import unplaced
from lightcanopy_kernels.bvh.layout import ROOT, Bvh
from lightcanopy_kernels.maths.vectors import read, write
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s
from lightcanopy_kernels.runtime.compiling import kernel
from lightcanopy_kernels.traversal.hits import has_hits, take_nearest
from lightcanopy_kernels.traversal.intervals import (
    IntervalPolicy,
    adapted,
    begin_interval,
    init_ray,
    interval_policy,
)
from lightcanopy_kernels.traversal.rays import ROOM, SLOTS, append_if
from lightcanopy_kernels.traversal.search import RayPool, new_ray_pool, primitives_of, search
from lightcanopy_kernels.traversal.world import World


def first_hits(bvh: Bvh, epsilon: float, lines: Float32s, hits: Int32s) -> None:
    """The triangle, or -1, that each of (n, 6) origins and directions hits first."""
    world = World(
        bvh=bvh,
        instances=unplaced(),
        instance_boxes=bvh.boxes,
        instance_children=bvh.first_child,
        row_shift=np.zeros(1, np.int64),
        optics=np.empty((0, 2, 3, 0)),
        ground_height=-np.inf,
        epsilon=epsilon,
        tile_x=0.0,
        tile_y=0.0,
        bottom=min(float(bvh.boxes[ROOT, 2].min()), 1e12),
        top=max(float(bvh.boxes[ROOT, 5].max()), -1e12),
        embree=np.empty(0, np.int64),
    )
    _first_hits(world, interval_policy(world), lines, hits, new_ray_pool())


@kernel
def _first_hits(
    world: World, policy: IntervalPolicy, lines: Float32s, hits: Int32s, pool: RayPool
) -> None:
    active, idle = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint32, ROOM)
    found, line_of = lanes.reserve(np.uint32, ROOM), lanes.reserve(np.uint64, SLOTS)
    for slot in range(SLOTS):
        idle[slot] = slot
    count, free, started = 0, SLOTS, 0
    while count or started < len(lines):
        for i in range(min(free, len(lines) - started)):
            slot, line = idle[i], np.uint64(started)
            ray, line_of[slot], hits[line] = pool.rays[slot], line, -1
            write(ray.start, read(lines[line]))
            write(ray.anchor, read(lines[line]))
            write(ray.direction, (lines[line, 3], lines[line, 4], lines[line, 5]))
            ray.rng_state = line
            init_ray(world, policy, ray, False)
            count, started = append_if(active, count, slot, True), started + 1
        for i in range(count):
            begin_interval(world, pool.rays[active[i]], pool.trav_rays[active[i]])
        search(world, pool, active, count)

        searched, count, free, successes = count, 0, 0, 0
        for i in range(searched):
            slot = active[i]
            ray = pool.rays[slot]
            over = has_hits(ray) | (ray.last != 0)
            successes = append_if(found, successes, slot, has_hits(ray))
            free = append_if(idle, free, slot, over)
            count = append_if(active, count, slot, not over)
        policy = adapted(policy, successes, count)
        for i in range(successes):
            ray = pool.rays[found[i]]
            hit = ray.hits[take_nearest(primitives_of(world), ray)]
            hits[line_of[found[i]]] = world.bvh.triangle.flat[hit.primitive_id]
