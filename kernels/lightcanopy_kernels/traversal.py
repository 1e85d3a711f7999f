"""Find the first triangle along a ray."""

from typing import NamedTuple

import numpy as np

from lightcanopy_kernels import lanes
from lightcanopy_kernels.bvh import FIRST_LEAF, MAX_DEPTH, Bvh
from lightcanopy_kernels.compiling import inline
from lightcanopy_kernels.intersection import (
    boxes_entered,
    make_shear,
    make_slab,
    triangle_plane,
    triangles_pierced,
)
from lightcanopy_kernels.rng import Stream, branch
from lightcanopy_kernels.target import WIDTH
from lightcanopy_kernels.vectors import Vector, dot, subtract

_STACK_FLOATS = MAX_DEPTH * WIDTH


class Ray(NamedTuple):
    """A ray misses any triangle in whose plane its origin or its anchor lies, up to rounding.

    That one rule stops a ray from hitting the surface that it left, with no offset to leak light.
    """

    origin: Vector
    direction: Vector
    anchor: Vector
    """The centre of the sensor that the ray left, or else the origin again."""


class Hit(NamedTuple):
    distance: float
    uncertainty: float
    """Of the distance, from rounding."""
    normal: Vector
    """Of the triangle's front, of any length."""
    leaf: int
    """Negative if nothing was hit."""
    lane: int


@inline
def nearest_hit(bvh: Bvh, root: int, ray: Ray, reach: float, grain: float, luck: Stream) -> Hit:
    """The first triangle within `reach`. Coincident ones act as one, which `luck` picks fairly.

    The ray's origin and direction must be on the float32 grid.
    """
    x = make_slab(0, ray.origin[0], ray.direction[0])
    y = make_slab(1, ray.origin[1], ray.direction[1])
    z = make_slab(2, ray.origin[2], ray.direction[2])
    shear = make_shear(ray.origin, ray.direction)
    hit = Hit(reach, 0.0, (0.0, 0.0, 1.0), -1, 0)
    last = lanes.last_entry(reach)

    # The stack has one row a level: the queue of a node's children that are still to be visited.
    queues = lanes.reserve(np.float32, _STACK_FLOATS)
    first_children = lanes.reserve(np.int32, MAX_DEPTH)
    depth = 0
    queue = boxes_entered(bvh.boxes, root, x, y, z)
    first_child = bvh.first_child[root]
    while True:
        if not lanes.entries_up_to(queue, last):
            if depth == 0:
                return hit
            depth -= 1
            queue, first_child = lanes.load(queues, depth), first_children[depth]
            continue
        entry = lanes.first_entry(queue)
        queue = lanes.without(queue, entry)
        child = first_child + lanes.lane_of(entry)
        if child >= 0:
            lanes.store(queues, depth, queue)
            first_children[depth] = first_child
            depth += lanes.entries_up_to(queue, last) != 0
            queue = boxes_entered(bvh.boxes, child, x, y, z)
            first_child = bvh.first_child[np.uint64(child)]
            continue
        leaf = child - FIRST_LEAF
        pierced = triangles_pierced(bvh.corners, leaf, shear)
        while pierced:
            hit = _nearer(hit, bvh, leaf, lanes.first_lane(pierced), ray, grain, luck)
            last = lanes.last_entry(hit.distance + hit.uncertainty)
            pierced &= pierced - 1


@inline
def _nearer(best: Hit, bvh: Bvh, leaf: int, lane: int, ray: Ray, grain: float, luck: Stream) -> Hit:
    """Whichever comes first: `best`, or a triangle that the ray's line passes through."""
    corner, normal, thickness = triangle_plane(bvh.corners, leaf, lane, grain)
    height = dot(subtract(corner, ray.origin), normal)
    approach = dot(ray.direction, normal)
    clearance = min(abs(height), abs(dot(subtract(corner, ray.anchor), normal)))
    if (clearance <= thickness) | (height * approach <= 0):
        return best
    per_height = 1 / approach
    hit = Hit(height * per_height, abs(thickness * per_height), normal, leaf, lane)
    if abs(hit.distance - best.distance) < min(hit.uncertainty, best.uncertainty):
        rival = bvh.triangle[best.leaf, best.lane]
        return hit if branch(luck, bvh.triangle[leaf, lane]) > branch(luck, rival) else best
    return hit if hit.distance < best.distance else best
