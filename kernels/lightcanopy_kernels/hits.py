"""The nearest triangles along a ray, in order, for as far as light could come straight through.

Keeping several saves a new search behind each leaf.
"""

from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.arrays import Float32s
from lightcanopy_kernels.bvh import Bvh
from lightcanopy_kernels.compiling import inline
from lightcanopy_kernels.instances import IN_TREE, PLACE_BITS, UNPLACED, Instances
from lightcanopy_kernels.intersection import placed_corners, triangle_corners, triangle_plane
from lightcanopy_kernels.rays import MOST_HITS, Hit, Ray
from lightcanopy_kernels.rng import branch
from lightcanopy_kernels.target import WIDTH
from lightcanopy_kernels.vectors import dot, read, subtract, write

_STEPS_PER_METRE = 100 * np.pi  # finer than a tile, coarser than rounding, and no round number


class Triangles(NamedTuple):
    """All that a search needs of a world."""

    bvh: Bvh
    instances: Instances
    clarity: Float32s
    """By face, as in a hit."""
    grain: float


@inline
def forget_hits(ray: Ray, reach: float) -> None:
    """Begin the journey of a ray that knows what to look for."""
    ray.touching, ray.count, ray.cut, ray.distance, ray.uncertainty = 0, 0, False, reach, 0
    ray.tiles, ray.first_place, ray.travelled, ray.reach = 0, 0, 0, reach


@inline
def keep_if_near(triangles: Triangles, leaf: int, lane: int, ray: Ray) -> None:
    """Add a triangle that the ray's line passes through to its hits, if it is among them."""
    bvh, instances, clarity, grain = triangles
    if ray.first_place == 0:
        a, b, c = triangle_corners(bvh.corners, leaf, lane)
        # With one material there is no need to wait for memory.
        surface = bvh.surface.flat[leaf * WIDTH + lane] if len(clarity) > 4 else 1
    else:
        instance = instances[np.uint64(ray.first_place >> PLACE_BITS)]
        a, b, c = placed_corners(bvh.corners, leaf, lane, instance)
        surface, grain = instance.surface, grain + instance.grain
    normal, thickness = triangle_plane(a, b, c, grain)
    corner = subtract(a, read(ray.start))
    height = dot(corner, normal)
    approach = dot(read(ray.direction), normal)
    if min(abs(height), abs(dot(subtract(a, read(ray.anchor)), normal))) <= thickness:
        ray.touching += ray.tiles == 0
        return
    if height * approach <= 0:
        return
    per_height = 1 / approach
    distance, uncertainty = height * per_height, abs(thickness * per_height)
    place = ray.first_place + leaf * WIDTH + lane

    rank = np.uint64(0)
    while rank < ray.count:
        rival = ray.hits[rank]
        if abs(distance - rival.distance) < min(uncertainty, rival.uncertainty):
            # Coincident triangles act as one surface, and each has the same chance to be it.
            own = _lot(triangles, ray, place, np.float32(corner[0]), np.float32(corner[1]))
            if own <= _lot(triangles, ray, rival.place, rival.corner[0], rival.corner[1]):
                return
            break
        if distance < rival.distance:
            _make_room(ray, rank)
            break
        rank += np.uint64(1)
    else:
        if ray.cut | (distance >= ray.distance):
            return
        ray.count += 1

    hit, face = ray.hits[rank], np.uint32(2 * surface + (approach > 0))
    hit.distance, hit.uncertainty, hit.place = distance, uncertainty, place
    hit.corner[0], hit.corner[1] = corner[0], corner[1]
    hit.face, hit.clarity = face, clarity[face]
    write(hit.normal, normal)
    _drop_hidden(ray)


@inline
def _make_room(ray: Ray, rank: np.uint64) -> None:
    place = np.uint64(ray.count)
    ray.count += 1
    while place > rank:
        ray.hits[place] = ray.hits[place - np.uint64(1)]
        place -= np.uint64(1)


@inline
def _drop_hidden(ray: Ray) -> None:
    through, rank = np.float32(1), np.uint64(0)
    while rank < ray.count:
        through *= ray.hits[rank].clarity
        if (through <= ray.faintest) | (rank == MOST_HITS - 1):
            end_at(ray, ray.hits[rank], rank + np.uint64(1))
            return
        rank += np.uint64(1)
    if ray.cut:  # a clearer triangle has taken the last one's place
        end_at(ray, ray.hits[rank - np.uint64(1)], rank)


@inline
def end_at(ray: Ray, hit: Hit, count: int | np.uint64) -> None:
    """Look no further than `hit`, which is the last of `count`."""
    ray.count, ray.cut, ray.distance, ray.uncertainty = count, True, hit.distance, hit.uncertainty
    ray.reach = max(hit.distance + hit.uncertainty - ray.travelled, 0.0)


@inline
def _lot(triangles: Triangles, ray: Ray, place: int, x: np.float32, y: np.float32) -> np.uint64:
    """A triangle's random number, from its row and from where its first corner is.

    So each of its copies in a tile has one of its own, from whichever tile the ray meets it.
    """
    row = np.int64(triangles.bvh.triangle.flat[place & IN_TREE])
    if place >> PLACE_BITS != UNPLACED:
        row = ~(row + triangles.instances[place >> PLACE_BITS].first_row)
    lot = branch(branch(ray.luck, 0), row)
    for length in (x, y):
        lot = branch(lot, np.int64(np.floor(length * _STEPS_PER_METRE + 0.5)))
    return lot
