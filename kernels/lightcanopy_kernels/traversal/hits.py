"""The triangles along one interval of a ray: found in any order, and taken nearest first."""

import math
from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.bvh.instances import IN_TREE, PRIMITIVE_BITS, UNPLACED, Instances
from lightcanopy_kernels.bvh.layout import Bvh
from lightcanopy_kernels.maths.rng import hash_combine
from lightcanopy_kernels.maths.vectors import Vector, dot, read, subtract, sum_of_sizes
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.lanes import BAND_LANES, in_every_band, load_bands
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.traversal.intersection import (
    placed_corners,
    triangle_corners,
    triangle_plane,
)
from lightcanopy_kernels.traversal.rays import MOST_HITS, Ray
from lightcanopy_kernels.traversal.world import FRONT, GROUND

STEPS_PER_METRE = 100 * np.pi  # finer than a tile, coarser than rounding, and no round number
_ALL = (1 << MOST_HITS) - 1


class Primitives(NamedTuple):
    """All that it takes to turn a primitive id into a triangle."""

    bvh: Bvh
    instances: Instances
    epsilon: float
    surfaces: int
    """How many there are beside the ground."""


@inline
def clear_hits(ray: Ray, lands: bool) -> None:
    """Begin an interval, which ends on the ground if it `lands`."""
    lanes.store(ray.distances, 0, in_every_band(np.inf))
    lanes.store(ray.distances, BAND_LANES, in_every_band(np.inf))
    ray.vacant, ray.distances[np.uint32(MOST_HITS * (not lands))] = _ALL - lands, ray.ground
    ground, ray.max_t_error = ray.hits[0], 0
    ground.primitive_id, ground.t_error, ground.face, ground.rise = -1, 0, 2 * GROUND + FRONT, 1


@inline
def has_hits(ray: Ray) -> bool:
    return _hits_up_to(ray, ray.end) != 0


@inline
def corners_at(primitives: Primitives, primitive_id: int) -> tuple[Vector, Vector, Vector]:
    leaf, lane = (primitive_id & IN_TREE) // WIDTH, primitive_id % WIDTH
    if primitive_id >> PRIMITIVE_BITS == UNPLACED:
        return triangle_corners(primitives.bvh.corners, leaf, lane)
    instance = primitives.instances[np.uint64(primitive_id >> PRIMITIVE_BITS)]
    return placed_corners(primitives.bvh.corners, leaf, lane, instance)


@inline
def record_hit(primitives: Primitives, number: int, leaf: int, lane: int, ray: Ray) -> None:
    """Add a triangle that the ray's line passes through to its hits, if it lies on the interval.

    `number` is that of its instance.
    """
    bvh, instances, epsilon, surfaces = primitives
    if number == UNPLACED:
        a, b, c = triangle_corners(bvh.corners, leaf, lane)
        # With one material there is no need to wait for memory.
        surface = bvh.surface.flat[leaf * WIDTH + lane] if surfaces > 1 else 1
    else:
        instance = instances[number]
        a, b, c = placed_corners(bvh.corners, leaf, lane, instance)
        surface, epsilon = instance.surface, epsilon + instance.epsilon
    normal, thickness = triangle_plane(a, b, c, epsilon)
    height = dot(subtract(a, read(ray.start)), normal)
    approach = dot(read(ray.direction), normal)
    touches = min(abs(height), abs(dot(subtract(a, read(ray.anchor)), normal))) <= thickness
    per_height = 1 / approach
    distance, t_error = height * per_height, abs(thickness * per_height)
    ahead = distance - ray.passed > min(t_error, ray.t_error)
    kept = ahead & (distance < ray.fringe) & ~touches

    index = lanes.first_lane(ray.vacant * kept | 1 << MOST_HITS)
    hit = ray.hits[index]
    hit.primitive_id = (np.int64(number) << PRIMITIVE_BITS) + leaf * WIDTH + lane
    hit.t_error, hit.face = t_error, 2 * surface + (approach > 0)
    hit.rise = normal[2] / math.copysign(sum_of_sizes(normal), -approach)
    # Rounding before `max` keeps it from compiling to a branch.
    ray.distances[index], ray.max_t_error = distance, max(ray.max_t_error, np.float32(t_error))
    # Only what lies well within the interval is found in every tree.
    ray.touching += touches & (2 * distance > ray.travelled) & (distance < ray.fringe)
    ray.vacant &= ray.vacant - kept
    if not ray.vacant:
        _make_room(primitives, ray)


@inline
def take_nearest(primitives: Primitives, ray: Ray) -> np.uint32:
    """Move on to the next of the ray's hits, and give its index."""
    nearest = _nearest(ray)
    close = _hits_up_to(ray, min(nearest + ray.max_t_error, ray.ground))
    first: np.uint32 = lanes.first_lane(close)
    index = first
    if close & (close - 1):
        first = lanes.first_lane(_hits_up_to(ray, nearest))
        index = _break_tie(primitives, ray, first)
    # The next interval passes over just the hits that were tied, whichever won.
    ray.passed, ray.t_error = nearest, ray.hits[first].t_error
    ray.distance, ray.tiles = ray.distances[index], 0
    _vacate(ray, index)
    return index


@inline
def _nearest(ray: Ray) -> float:
    some, others = load_bands(ray.distances, 0), load_bands(ray.distances, BAND_LANES)
    return float(lanes.smallest(lanes.minimum(some, others)))


@inline
def _hits_up_to(ray: Ray, distance: float) -> int:
    some, others = load_bands(ray.distances, 0), load_bands(ray.distances, BAND_LANES)
    limit = in_every_band(distance)
    return int((some <= limit) | (others <= limit) << BAND_LANES)


@inline
def _vacate(ray: Ray, index: int | np.uint32) -> None:
    ray.distances[index] = np.inf
    ray.vacant |= 1 << index


@inline
def _make_room(primitives: Primitives, ray: Ray) -> None:
    """End the interval well before the furthest hit, or merge hits if they are all in one place."""
    some, others = load_bands(ray.distances, 0), load_bands(ray.distances, BAND_LANES)
    nearest, furthest = _nearest(ray), lanes.largest(lanes.maximum(some, others))
    first, last = _hits_up_to(ray, nearest), _ALL ^ _hits_up_to(ray, furthest * (1 - 2.0**-52))
    if furthest - nearest < ray.hits[lanes.first_lane(first)].t_error:
        winner = _break_tie(primitives, ray, lanes.first_lane(first))
        if nearest <= ray.end:  # the interval must keep a hit, or the next would only repeat it
            ray.end = max(ray.end, ray.distances[winner])
    if not ray.vacant:
        _vacate(ray, lanes.first_lane(last))
        ray.end = min(ray.end, max(furthest - ray.max_t_error, nearest))
        ray.fringe, ray.last = furthest, False


@inline
def _break_tie(primitives: Primitives, ray: Ray, index: np.uint32) -> np.uint32:
    """Coincident triangles act as one surface, and each has the same chance to be it.

    Of a hit and those that coincide with it, only the one whose index is returned remains.
    """
    distance, t_error = ray.distances[index], ray.hits[index].t_error
    for rival in range(MOST_HITS):
        gap = abs(ray.distances[rival] - distance)
        if rival != index and gap < min(t_error, ray.hits[rival].t_error):
            own, other = ray.hits[index].primitive_id, ray.hits[rival].primitive_id
            wins = _tie_breaker(primitives, ray, other) > _tie_breaker(primitives, ray, own)
            _vacate(ray, index if wins else rival)
            index = np.uint32(rival) if wins else index
    return index


@inline
def _tie_breaker(primitives: Primitives, ray: Ray, primitive_id: int) -> np.uint64:
    """A triangle's random number, from its row and from where its first corner is.

    So each of its copies in a tile has one of its own, from whichever tile the ray meets it.
    """
    row = np.int64(primitives.bvh.triangle.flat[primitive_id & IN_TREE])
    if primitive_id >> PRIMITIVE_BITS != UNPLACED:
        row = ~(row + primitives.instances[primitive_id >> PRIMITIVE_BITS].first_row)
    key = hash_combine(hash_combine(ray.rng_state, 0), row)
    for length in subtract(corners_at(primitives, primitive_id)[0], read(ray.start))[:2]:
        key = hash_combine(key, np.int64(np.floor(length * STEPS_PER_METRE + 0.5)))
    return key
