"""A ray's journey through tiles and instances, as one search of a tree after another.

In each tile that it crosses, a ray searches the unplaced triangles, then every instance whose box
it meets, nearest first. Crossing into the next tile moves the ray's start back by one tile, so the
line stays exact however far it goes. Each ray has a scout, which holds its place in the tree of
instances.
"""

import math

import numpy as np

from lightcanopy_kernels.bvh import ROOT, TWIG
from lightcanopy_kernels.compiling import inline
from lightcanopy_kernels.embree import hand_over
from lightcanopy_kernels.hits import end_at, forget_hits
from lightcanopy_kernels.instances import PLACE_BITS, move, turn
from lightcanopy_kernels.intersection import prepare_box_test
from lightcanopy_kernels.rays import Ray
from lightcanopy_kernels.traversal import enter, launch, take_nearest
from lightcanopy_kernels.vectors import Vector, advance, read, subtract, write
from lightcanopy_kernels.world import SEAM, World, distance_to_ground, tiles_away

MOST_TILES = 1 << 16
"""A ray that crosses this many without a hit is tilted, to leave within as many again."""


@inline
def has_legs(world: World) -> bool:
    """Whether a ray that has landed may have more to search."""
    return (world.tile_x > 0) | (len(world.instances) > 1)


@inline
def set_off(world: World, ray: Ray, scout: Ray) -> bool:
    """Start a ray's first search. False if that is over already."""
    forget_hits(ray, distance_to_ground(world, ray.start[2], ray.direction[2]))
    if world.tile_x > 0:
        # Go straight to the height of the triangles, and to the tile that is there.
        near, far = _among_triangles(world, ray)
        if near > min(far, ray.distance):
            scout.depth = 0
            return False
        ray.travelled = near
        _move_start(ray, tiles_away(world, _position(ray)))
    return _search_tile(world, ray, scout)


@inline
def search_on(world: World, ray: Ray, scout: Ray) -> bool:
    """Start the next search of a ray that has landed. False if it has none left."""
    while True:
        while scout.depth:
            scout.reach = ray.reach
            child = take_nearest(scout)
            if child >= 0:
                enter(world.instance_boxes, world.instance_children, child, scout)
                continue
            instance = world.instances[child & ~TWIG]
            ray.first_place = (child & ~TWIG) << PLACE_BITS
            origin = move(instance.to_local, _position(ray))
            direction = turn(instance.to_local, read(ray.direction))
            if _launch(world, instance.root, ray, origin, direction):
                return True
        if not (world.tile_x > 0 and _enter_next_tile(world, ray)):
            return False
        if _search_tile(world, ray, scout):
            return True


@inline
def _launch(world: World, root: int, ray: Ray, origin: Vector, direction: Vector) -> bool:
    if len(world.embree):
        hand_over(root, ray, origin, direction)
        return True
    return launch(world.bvh, root, ray, origin, direction)


@inline
def _position(ray: Ray) -> Vector:
    return advance(read(ray.start), read(ray.direction), ray.travelled)


@inline
def _move_start(ray: Ray, step: Vector) -> None:
    write(ray.start, subtract(read(ray.start), step))
    write(ray.anchor, subtract(read(ray.anchor), step))


@inline
def _among_triangles(world: World, ray: Ray) -> tuple[float, float]:
    """The distances between which the ray is at the height of some triangle."""
    slope = 1 / math.copysign(max(abs(ray.direction[2]), 1e-30), ray.direction[2])
    one, other = (world.bottom - ray.start[2]) * slope, (world.top - ray.start[2]) * slope
    return max(min(one, other), 0.0), max(one, other)


@inline
def _tile_exits(world: World, ray: Ray) -> tuple[float, float]:
    """The distances at which the ray leaves the tile's range of x, and of y."""
    x, y, _ = read(ray.direction)
    return (
        (world.tile_x / 2 - math.copysign(1.0, x) * ray.start[0]) / max(abs(x), 1e-30),
        (world.tile_y / 2 - math.copysign(1.0, y) * ray.start[1]) / max(abs(y), 1e-30),
    )


@inline
def _search_tile(world: World, ray: Ray, scout: Ray) -> bool:
    end = ray.distance + ray.uncertainty
    if world.tile_x > 0:
        end = min(end, min(_tile_exits(world, ray)) + SEAM * (world.tile_x + world.tile_y))
    ray.reach, ray.first_place = max(end - ray.travelled, 0.0), 0
    origin, direction = _position(ray), read(ray.direction)
    if has_legs(world):
        scout.depth = 0
        if len(world.instances) > 1:
            scout.reach = ray.reach
            prepare_box_test(scout, origin, direction)
            enter(world.instance_boxes, world.instance_children, ROOT, scout)
    return _launch(world, ROOT, ray, origin, direction)


@inline
def _enter_next_tile(world: World, ray: Ray) -> bool:
    near, far = _among_triangles(world, ray)
    along_x, along_y = _tile_exits(world, ray)
    leaving = min(along_x, along_y)
    if max(near, leaving) > min(far, ray.distance + ray.uncertainty):
        return False
    x, y, z = read(ray.direction)
    if along_x <= along_y:
        _move_start(ray, (math.copysign(world.tile_x, x), 0.0, 0.0))
    else:
        _move_start(ray, (0.0, math.copysign(world.tile_y, y), 0.0))
    ray.travelled = max(leaving, 0.0)
    ray.tiles += 1
    if ray.tiles == MOST_TILES and ray.count:  # it starts afresh behind its first hit
        end_at(ray, ray.hits[0], 1)
        return False
    if ray.tiles == MOST_TILES:
        run = MOST_TILES * min(world.tile_x, world.tile_y)
        write(ray.start, _position(ray))
        write(ray.anchor, read(ray.start))
        ray.direction[2] = math.copysign(max(abs(z), (world.top - world.bottom) / run), z)
        ray.distance = distance_to_ground(world, ray.start[2], np.float64(ray.direction[2]))
        ray.travelled = 0.0
    return bool(ray.tiles < 4 * MOST_TILES)
