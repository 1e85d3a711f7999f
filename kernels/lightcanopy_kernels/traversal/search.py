"""Find the triangles on the legs of all the rays in flight."""

from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.bvh.instances import UNPLACED, move, turn
from lightcanopy_kernels.bvh.layout import ROOT, TWIG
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
from lightcanopy_kernels.traversal.hits import Triangles, keep_if_near
from lightcanopy_kernels.traversal.intersection import PROBE, Probes, aim_probe, triangles_pierced
from lightcanopy_kernels.traversal.intervals import position, probe_length
from lightcanopy_kernels.traversal.rays import RAY, SLOTS, Rays, Slots, append_if
from lightcanopy_kernels.traversal.world import World

_LOOK_AHEAD = 8  # leaves, to hide the latency of memory
_PLACED_PROBES = 128  # with the slots, few enough for a byte to number


class Flight(NamedTuple):
    """One thread's rays, and its room to search."""

    rays: Rays
    probes: Probes
    """One for each slot, in the world's coordinates. The rest are for instances."""
    levels: Levels
    instance_levels: Levels


def new_flight() -> Flight:
    probes = aligned_empty((SLOTS + _PLACED_PROBES,), PROBE)
    probes["slot"], probes["instance"] = np.arange(len(probes)), UNPLACED
    return Flight(aligned_empty((SLOTS,), RAY), probes, new_levels(), new_levels())


@inline
def triangles_of(world: World) -> Triangles:
    return Triangles(world.bvh, world.instances, world.grain, len(world.row_shift) - 1)


@inline
def search(world: World, flight: Flight, slots: Slots, count: int) -> None:
    """Give the rays in these slots the hits of the legs that they have begun."""
    triangles, (rays, probes, levels, scouting) = triangles_of(world), flight
    _start_at_root(levels[TOP], slots, count)
    _search_trees(triangles, world.embree, rays, probes, levels)
    if len(world.instances) == 1:
        return

    _start_at_root(scouting[TOP], slots, count)
    depth, met, top = TOP, scouting[ENDS], levels[TOP]
    while depth:
        depth = descend(
            world.instance_boxes, world.instance_children, True, probes, scouting, depth
        )
        for first in range(0, met.count, _PLACED_PROBES):
            top.count = min(met.count - first, _PLACED_PROBES)
            for i in range(np.uint64(top.count)):
                pair, placed = np.uint32(first + i), np.uint32(SLOTS + i)
                slot, number = met.probes[pair], np.uint32(met.children[pair] & ~TWIG)
                instance, ray, probe = world.instances[number], rays[slot], probes[placed]
                probe.slot, probe.instance = slot, number
                span = probes[slot].since, probes[slot].reach
                origin = move(instance.to_local, position(ray))
                heading = turn(instance.to_local, read(ray.direction))
                aim_probe(probe, origin, heading, span, probe_length(ray))
                top.children[i], top.probes[i] = instance.root, placed
            _search_trees(triangles, world.embree, rays, probes, levels)


@inline
def _start_at_root(top: Level, slots: Slots, count: int) -> None:
    top.count = count
    for i in range(np.uint64(count)):
        top.children[i], top.probes[i] = ROOT, slots[i]


@inline
def _search_trees(
    triangles: Triangles, table: Int64s, rays: Rays, probes: Probes, levels: Levels
) -> None:
    """Search from each pair of a root and a probe in the top level."""
    if len(table):
        embree.search(triangles, table, rays, probes, levels[TOP])
        return
    bvh, leaves, depth = triangles.bvh, levels[ENDS], TOP
    pierced, pairs = lanes.reserve(np.uint32, MOST_PAIRS), lanes.reserve(np.uint32, MOST_PAIRS)
    while depth:
        depth = descend(bvh.boxes, bvh.first_child, False, probes, levels, depth)
        count = _pierce(bvh.corners, probes, leaves, pierced, pairs)
        while count:  # each turn takes one triangle from every leaf that has any left
            left = 0
            for i in range(count):
                pair = pairs[i]
                found, probe = pierced[pair], probes[leaves.probes[pair]]
                lane, pierced[pair] = lanes.first_lane(found), found & (found - 1)
                left = append_if(pairs, left, pair, found & (found - 1) != 0)
                keep_if_near(
                    triangles, probe.instance, leaves.children[pair], lane, rays[probe.slot]
                )
            count = left


@inline
def _pierce(corners: Float32s, probes: Probes, leaves: Level, pierced: Slots, pairs: Slots) -> int:
    """Give each pair a bit for each triangle that is `pierced`. List and count those with any."""
    for pair in range(np.uint64(leaves.count)):
        coming = leaves.children[pair + np.uint64(_LOOK_AHEAD)]
        for offset in range(0, 9 * WIDTH, 16):
            lanes.prefetch(corners, 9 * WIDTH * coming + offset)
        probe = probes[leaves.probes[pair]]
        pierced[pair] = triangles_pierced(corners, leaves.children[pair], probe)
    lanes.store(pierced, leaves.count, lanes.splat(0))
    count = 0
    for first in range(0, leaves.count, WIDTH):
        count = lanes.append_lanes(pairs, count, first, lanes.not_zero(pierced, first))
    return count
