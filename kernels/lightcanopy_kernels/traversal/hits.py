"""The triangles along one leg of a ray: found in any order, and taken nearest first."""

import math
from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.bvh.instances import IN_TREE, PLACE_BITS, UNPLACED, Instances
from lightcanopy_kernels.bvh.layout import Bvh
from lightcanopy_kernels.maths.rng import branch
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

_STEPS_PER_METRE = 100 * np.pi  # finer than a tile, coarser than rounding, and no round number
_ALL = (1 << MOST_HITS) - 1


class Triangles(NamedTuple):
    """All that it takes to weigh a hit."""

    bvh: Bvh
    instances: Instances
    grain: float
    surfaces: int
    """How many there are beside the ground."""


@inline
def forget_hits(ray: Ray, lands: bool) -> None:
    """Begin a leg, which ends on the ground if it `lands`."""
    lanes.store(ray.distances, 0, in_every_band(np.inf))
    lanes.store(ray.distances, BAND_LANES, in_every_band(np.inf))
    ray.vacant, ray.distances[np.uint32(MOST_HITS * (not lands))] = _ALL - lands, ray.ground
    ground, ray.blur = ray.hits[0], 0
    ground.place, ground.uncertainty, ground.face, ground.rise = -1, 0, 2 * GROUND + FRONT, 1


@inline
def has_hits(ray: Ray) -> bool:
    return _hits_up_to(ray, ray.end) != 0


@inline
def corners_at(triangles: Triangles, place: int) -> tuple[Vector, Vector, Vector]:
    leaf, lane = (place & IN_TREE) // WIDTH, place % WIDTH
    if place >> PLACE_BITS == UNPLACED:
        return triangle_corners(triangles.bvh.corners, leaf, lane)
    instance = triangles.instances[np.uint64(place >> PLACE_BITS)]
    return placed_corners(triangles.bvh.corners, leaf, lane, instance)


@inline
def keep_if_near(triangles: Triangles, number: int, leaf: int, lane: int, ray: Ray) -> None:
    """Add a triangle that the ray's line passes through to its hits, if it lies on the leg.

    `number` is that of its instance.
    """
    bvh, instances, grain, surfaces = triangles
    if number == UNPLACED:
        a, b, c = triangle_corners(bvh.corners, leaf, lane)
        # With one material there is no need to wait for memory.
        surface = bvh.surface.flat[leaf * WIDTH + lane] if surfaces > 1 else 1
    else:
        instance = instances[number]
        a, b, c = placed_corners(bvh.corners, leaf, lane, instance)
        surface, grain = instance.surface, grain + instance.grain
    normal, thickness = triangle_plane(a, b, c, grain)
    height = dot(subtract(a, read(ray.start)), normal)
    approach = dot(read(ray.direction), normal)
    touches = min(abs(height), abs(dot(subtract(a, read(ray.anchor)), normal))) <= thickness
    per_height = 1 / approach
    distance, uncertainty = height * per_height, abs(thickness * per_height)
    ahead = distance - ray.passed > min(uncertainty, ray.uncertainty)
    kept = ahead & (distance < ray.fringe) & ~touches

    index = lanes.first_lane(ray.vacant * kept | 1 << MOST_HITS)
    hit = ray.hits[index]
    hit.place = (np.int64(number) << PLACE_BITS) + leaf * WIDTH + lane
    hit.uncertainty, hit.face = uncertainty, 2 * surface + (approach > 0)
    hit.rise = normal[2] / math.copysign(sum_of_sizes(normal), -approach)
    # Rounding before `max` keeps it from compiling to a branch.
    ray.distances[index], ray.blur = distance, max(ray.blur, np.float32(uncertainty))
    # Only what lies well within the leg is found in every tree.
    ray.touching += touches & (2 * distance > ray.travelled) & (distance < ray.fringe)
    ray.vacant &= ray.vacant - kept
    if not ray.vacant:
        _make_room(triangles, ray)


@inline
def take_nearest(triangles: Triangles, ray: Ray) -> np.uint32:
    """Move on to the next of the ray's hits, and give its index."""
    nearest = _nearest(ray)
    close = _hits_up_to(ray, min(nearest + ray.blur, ray.ground))
    first: np.uint32 = lanes.first_lane(close)
    index = first
    if close & (close - 1):
        first = lanes.first_lane(_hits_up_to(ray, nearest))
        index = _draw_lots(triangles, ray, first)
    # The next leg passes over just what took part in the draw, whichever won it.
    ray.passed, ray.uncertainty = nearest, ray.hits[first].uncertainty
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
def _make_room(triangles: Triangles, ray: Ray) -> None:
    """End the leg well before the furthest hit, or merge hits if they are all in one place."""
    some, others = load_bands(ray.distances, 0), load_bands(ray.distances, BAND_LANES)
    nearest, furthest = _nearest(ray), lanes.largest(lanes.maximum(some, others))
    first, last = _hits_up_to(ray, nearest), _ALL ^ _hits_up_to(ray, furthest * (1 - 2.0**-52))
    if furthest - nearest < ray.hits[lanes.first_lane(first)].uncertainty:
        winner = _draw_lots(triangles, ray, lanes.first_lane(first))
        if nearest <= ray.end:  # the leg must keep a hit, or the next would only repeat it
            ray.end = max(ray.end, ray.distances[winner])
    if not ray.vacant:
        _vacate(ray, lanes.first_lane(last))
        ray.end = min(ray.end, max(furthest - ray.blur, nearest))
        ray.fringe, ray.last = furthest, False


@inline
def _draw_lots(triangles: Triangles, ray: Ray, index: np.uint32) -> np.uint32:
    """Coincident triangles act as one surface, and each has the same chance to be it.

    Of a hit and those that coincide with it, only the one whose index is returned remains.
    """
    distance, uncertainty = ray.distances[index], ray.hits[index].uncertainty
    for rival in range(MOST_HITS):
        gap = abs(ray.distances[rival] - distance)
        if rival != index and gap < min(uncertainty, ray.hits[rival].uncertainty):
            own, other = ray.hits[index].place, ray.hits[rival].place
            wins = _lot(triangles, ray, other) > _lot(triangles, ray, own)
            _vacate(ray, index if wins else rival)
            index = np.uint32(rival) if wins else index
    return index


@inline
def _lot(triangles: Triangles, ray: Ray, place: int) -> np.uint64:
    """A triangle's random number, from its row and from where its first corner is.

    So each of its copies in a tile has one of its own, from whichever tile the ray meets it.
    """
    row = np.int64(triangles.bvh.triangle.flat[place & IN_TREE])
    if place >> PLACE_BITS != UNPLACED:
        row = ~(row + triangles.instances[place >> PLACE_BITS].first_row)
    lot = branch(branch(ray.luck, 0), row)
    for length in subtract(corners_at(triangles, place)[0], read(ray.start))[:2]:
        lot = branch(lot, np.int64(np.floor(length * _STEPS_PER_METRE + 0.5)))
    return lot
