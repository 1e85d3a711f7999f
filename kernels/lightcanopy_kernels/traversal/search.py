"""Find the triangles on the intervals of all the rays in flight."""

from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.bvh.instances import UNPLACED, move, turn
from lightcanopy_kernels.bvh.layout import LEAF_PARENT, ROOT
from lightcanopy_kernels.maths.vectors import read
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s, Int64s, aligned_empty
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.traversal import embree
from lightcanopy_kernels.traversal.descent import (
    ENDS,
    MOST_PAIRS,
    TOP,
    Level,
    Levels,
    descend,
    new_levels,
)
from lightcanopy_kernels.traversal.hits import Primitives, record_hit
from lightcanopy_kernels.traversal.intersection import (
    TRAVERSAL_RAY,
    TraversalRays,
    init_traversal_ray,
    intersect_triangles,
)
from lightcanopy_kernels.traversal.intervals import position, traversal_length
from lightcanopy_kernels.traversal.rays import RAY, SLOTS, Rays, Slots, append_if
from lightcanopy_kernels.traversal.world import World

_LOOK_AHEAD = 8  # leaves, to hide the latency of memory
_INSTANCE_RAYS = 128  # with the slots, few enough for a byte to number


class RayPool(NamedTuple):
    """One thread's rays, and its room to search."""

    rays: Rays
    trav_rays: TraversalRays
    """One for each slot, in the world's coordinates. The rest are for instances."""
    levels: Levels
    instance_levels: Levels


def new_ray_pool() -> RayPool:
    trav_rays = aligned_empty((SLOTS + _INSTANCE_RAYS,), TRAVERSAL_RAY)
    trav_rays["slot"], trav_rays["instance"] = np.arange(len(trav_rays)), UNPLACED
    return RayPool(aligned_empty((SLOTS,), RAY), trav_rays, new_levels(), new_levels())


@inline
def primitives_of(world: World) -> Primitives:
    return Primitives(world.bvh, world.instances, world.epsilon, len(world.row_shift) - 1)


@inline
def search(world: World, pool: RayPool, slots: Slots, count: int) -> None:
    """Give the rays in these slots the hits of the intervals that they have begun."""
    primitives, (rays, trav_rays, levels, top_levels) = primitives_of(world), pool
    _start_at_root(levels[TOP], slots, count)
    _search_trees(primitives, world.embree, rays, trav_rays, levels)
    if len(world.instances) == 1:
        return

    _start_at_root(top_levels[TOP], slots, count)
    depth, met, top = TOP, top_levels[ENDS], levels[TOP]
    while depth:
        depth = descend(
            world.instance_boxes, world.instance_children, True, trav_rays, top_levels, depth
        )
        for first in range(0, met.count, _INSTANCE_RAYS):
            top.count = min(met.count - first, _INSTANCE_RAYS)
            for i in range(np.uint64(top.count)):
                pair, placed = np.uint32(first + i), np.uint32(SLOTS + i)
                slot, number = met.trav_rays[pair], np.uint32(met.children[pair] & ~LEAF_PARENT)
                instance, ray, trav_ray = world.instances[number], rays[slot], trav_rays[placed]
                trav_ray.slot, trav_ray.instance = slot, number
                span = trav_rays[slot].since, trav_rays[slot].reach
                origin = move(instance.to_local, position(ray))
                heading = turn(instance.to_local, read(ray.direction))
                init_traversal_ray(trav_ray, origin, heading, span, traversal_length(ray))
                top.children[i], top.trav_rays[i] = instance.root, placed
            _search_trees(primitives, world.embree, rays, trav_rays, levels)


@inline
def _start_at_root(top: Level, slots: Slots, count: int) -> None:
    top.count = count
    for i in range(np.uint64(count)):
        top.children[i], top.trav_rays[i] = ROOT, slots[i]


@inline
def _search_trees(
    primitives: Primitives, table: Int64s, rays: Rays, trav_rays: TraversalRays, levels: Levels
) -> None:
    """Search from each pair of a root and a traversal ray in the top level."""
    if len(table):
        embree.search(primitives, table, rays, trav_rays, levels[TOP])
        return
    bvh, leaves, depth = primitives.bvh, levels[ENDS], TOP
    hit_mask, pairs = lanes.reserve(np.uint32, MOST_PAIRS), lanes.reserve(np.uint32, MOST_PAIRS)
    while depth:
        depth = descend(bvh.boxes, bvh.first_child, False, trav_rays, levels, depth)
        count = _intersect_leaves(bvh.corners, trav_rays, leaves, hit_mask, pairs)
        while count:  # each turn takes one triangle from every leaf that has any left
            left = 0
            for i in range(count):
                pair = pairs[i]
                found, trav_ray = hit_mask[pair], trav_rays[leaves.trav_rays[pair]]
                lane, hit_mask[pair] = lanes.first_lane(found), found & (found - 1)
                left = append_if(pairs, left, pair, found & (found - 1) != 0)
                record_hit(
                    primitives, trav_ray.instance, leaves.children[pair], lane, rays[trav_ray.slot]
                )
            count = left


@inline
def _intersect_leaves(
    corners: Float32s, trav_rays: TraversalRays, leaves: Level, hit_mask: Slots, pairs: Slots
) -> int:
    """Give each pair a bit for each triangle that it hits. List and count those with any."""
    for pair in range(np.uint64(leaves.count)):
        coming = leaves.children[pair + np.uint64(_LOOK_AHEAD)]
        for offset in range(0, 9 * WIDTH, 16):
            lanes.prefetch(corners, 9 * WIDTH * coming + offset)
        trav_ray = trav_rays[leaves.trav_rays[pair]]
        hit_mask[pair] = intersect_triangles(corners, leaves.children[pair], trav_ray)
    lanes.store(hit_mask, leaves.count, lanes.splat(0))
    count = 0
    for first in range(0, leaves.count, WIDTH):
        count = lanes.append_lanes(pairs, count, first, lanes.not_zero(hit_mask, first))
    return count
