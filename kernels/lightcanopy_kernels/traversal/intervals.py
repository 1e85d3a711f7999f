"""Search a ray as one interval [t_min, t_max] after another, across the periodic boundary.

A search finds every triangle in an interval, so that is kept about as long as light gets through
the canopy. An interval also ends at the tile's edge. Crossing that periodic boundary moves the
ray's start back by one tile, so the line stays exact however far it goes.
"""

import math
from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.bvh.layout import ROOT
from lightcanopy_kernels.maths.vectors import Vector, advance, read, subtract, sum_of_sizes, write
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.lanes import choose
from lightcanopy_kernels.traversal.hits import clear_hits
from lightcanopy_kernels.traversal.intersection import TraversalRay, init_traversal_ray
from lightcanopy_kernels.traversal.rays import SLOTS, Ray
from lightcanopy_kernels.traversal.world import (
    SEAM,
    World,
    distance_to_ground,
    heads_for_ground,
    periodic_offset,
)

MOST_TILES = 1 << 16
"""A ray that crosses this many without a hit is tilted, to leave within as many again."""

_LONGEST = 2.5  # first interval, in heights of the canopy
_SHORTEST = 2.0**-16  # first interval, as a share of that
_GROWTH = 1.2  # from each of a ray's intervals to the next
_UNFINISHED = 0.45  # intervals that need another, for each that a ray ends in
_STRETCH = 0.5  # of a stride, by which an interval goes further if that makes it the last
_FRINGE = 2.0**-10  # of a stride
_RUN_UP = 2.0**-14  # of the size of the coordinates
_HORIZON = 1e30


class IntervalPolicy(NamedTuple):
    """How long intervals are. It adapts to the canopy as rays are traced."""

    stride: float
    """The length of a ray's first interval among the triangles."""
    longest: float
    radius: float
    """No triangle is further from the origin."""


def interval_policy(world: World) -> IntervalPolicy:
    boxes = np.hstack([world.bvh.boxes[ROOT], world.instance_boxes[ROOT]])
    radius = 2 * float(np.abs(boxes[np.isfinite(boxes)]).max(initial=1e-9))
    longest = _LONGEST * max(world.top - world.bottom, radius / 256)
    return IntervalPolicy(longest, longest, radius)


@inline
def adapted(policy: IntervalPolicy, faded: int, unfinished: int) -> IntervalPolicy:
    """Adapt to a search in which so many rays ended, and so many need another interval.

    The stride settles where the cost of more intervals balances that of searching too far.
    """
    stride = policy.stride * (1 + (unfinished - _UNFINISHED * faded) / SLOTS)
    stride = min(max(stride, policy.longest * _SHORTEST), policy.longest)
    return IntervalPolicy(stride, policy.longest, policy.radius)


@inline
def init_ray(world: World, policy: IntervalPolicy, ray: Ray, on_face: bool) -> None:
    """Prepare a ray that has its start and direction for its first interval.

    One that starts `on_face` takes a run-up, to count the triangles that its start lies on.
    """
    near = _look_ahead(world, ray)
    ray.touching, ray.tiles, ray.end, ray.stride = 0, 0, near, policy.stride
    if world.tile_x > 0:
        # Go straight to the height of the triangles, and to the tile that is there.
        ray.travelled = near
        _move_start(ray, periodic_offset(world, position(ray)))
    else:
        ray.far = min(ray.far, sum_of_sizes(read(ray.start)) + policy.radius)
    if on_face:
        run_up = _RUN_UP * (sum_of_sizes(read(ray.start)) + policy.longest)
        ray.travelled, ray.end, ray.stride = -run_up, -run_up, policy.stride + run_up


@inline
def begin_interval(world: World, ray: Ray, trav_ray: TraversalRay) -> None:
    """Aim the traversal ray along the ray's next interval."""
    limit = np.inf
    if world.tile_x > 0:
        if ray.end >= min(_tile_exits(world, ray)):
            _cross_periodic_boundary(world, ray)
        limit = min(_tile_exits(world, ray)) + SEAM * (world.tile_x + world.tile_y)
    since, end = ray.end, min(ray.end + ray.stride, limit)
    ray.last = last = min(end + _STRETCH * ray.stride, limit) >= ray.far
    ray.end = min(end + choose(last, _HORIZON, 0.0), ray.ground)
    ray.fringe = min(ray.end + _FRINGE * ray.stride, ray.ground)
    ray.stride *= _GROWTH
    clear_hits(ray, last & heads_for_ground(world, ray.direction[2]))
    span = since - ray.travelled, ray.fringe - ray.travelled
    init_traversal_ray(trav_ray, position(ray), read(ray.direction), span, traversal_length(ray))


@inline
def traversal_length(ray: Ray) -> float:
    """The distance from `position` to the last triangle that the interval could meet."""
    return float(max(min(ray.fringe, ray.far) - ray.travelled, 0.0))


@inline
def position(ray: Ray) -> Vector:
    """The origin of the ray's traversal rays."""
    return advance(read(ray.start), read(ray.direction), ray.travelled)


@inline
def _look_ahead(world: World, ray: Ray) -> float:
    """Set the distances of a ray at its start, and give that to the height of the triangles."""
    height, climb = ray.start[2], ray.direction[2]
    slope = 1 / math.copysign(max(abs(climb), 1e-30), climb)
    one, other = (world.bottom - height) * slope, (world.top - height) * slope
    ray.ground = distance_to_ground(world, height, climb)
    ray.far = min(max(one, other), ray.ground)
    ray.passed = ray.t_error = ray.end = ray.travelled = 0.0
    return float(max(min(one, other, ray.far), 0.0))


@inline
def _move_start(ray: Ray, step: Vector) -> None:
    write(ray.start, subtract(read(ray.start), step))
    write(ray.anchor, subtract(read(ray.anchor), step))


@inline
def _tile_exits(world: World, ray: Ray) -> tuple[float, float]:
    """The distances at which the ray leaves the tile's range of x, and of y."""
    x, y, _ = read(ray.direction)
    return (
        (world.tile_x / 2 - math.copysign(1.0, x) * ray.start[0]) / max(abs(x), 1e-30),
        (world.tile_y / 2 - math.copysign(1.0, y) * ray.start[1]) / max(abs(y), 1e-30),
    )


@inline
def _cross_periodic_boundary(world: World, ray: Ray) -> None:
    along_x, along_y = _tile_exits(world, ray)
    x, y, z = read(ray.direction)
    if along_x <= along_y:
        _move_start(ray, (math.copysign(world.tile_x, x), 0.0, 0.0))
    else:
        _move_start(ray, (0.0, math.copysign(world.tile_y, y), 0.0))
    ray.travelled = ray.end = max(min(along_x, along_y), ray.travelled)
    # Leaves that overhang the edge were met in the last tile, and their copies round differently.
    across = max(abs(x if along_x <= along_y else y), 1e-30)
    behind = min(along_x, along_y) - SEAM * (world.tile_x + world.tile_y) / across
    if behind > ray.passed + ray.t_error:
        ray.passed, ray.t_error = behind, 0
    ray.tiles += 1
    if ray.tiles == MOST_TILES:
        run = MOST_TILES * min(world.tile_x, world.tile_y)
        write(ray.start, position(ray))
        write(ray.anchor, read(ray.start))
        climb = max(abs(z), (world.top - world.bottom) / run)
        ray.direction[2] = np.float32(math.copysign(climb, z))
        _look_ahead(world, ray)
    if ray.tiles == 4 * MOST_TILES:
        ray.far = -np.inf
