"""One ray against the boxes of a node, or the triangles of a leaf."""

import math
from typing import NamedTuple

import numpy as np

from lightcanopy_kernels import lanes
from lightcanopy_kernels.arrays import Float32s
from lightcanopy_kernels.compiling import inline
from lightcanopy_kernels.lanes import Lanes, load, maximum, minimum, multiply_add, splat
from lightcanopy_kernels.vectors import Vector, cross, dot, subtract, widen

ROUNDING = 2.0**-22
"""Four float32 roundings: a bound on the relative error of a coordinate or a distance."""


class Slab(NamedTuple):
    """A ray along one axis: it reaches coordinate c at distance `c * slope + offset`."""

    near_row: int
    far_row: int
    near_slope: Lanes
    far_slope: Lanes
    near_offset: Lanes
    far_offset: Lanes


class Shear(NamedTuple):
    """A map that takes a ray to the z axis, with axes renamed so that z is its longest."""

    x_row: int
    y_row: int
    z_row: int
    x: Lanes
    y: Lanes
    z: Lanes
    x_slope: Lanes
    y_slope: Lanes


@inline
def make_slab(axis: int, origin: float, direction: float) -> Slab:
    # A finite slope keeps 0 * infinity away from rays that are parallel to an axis.
    slope = np.float32(1) / np.float32(math.copysign(max(abs(direction), 1e-20), direction))
    # Boxes grow by the worst rounding, so that they never lose a hit.
    margin = math.copysign(ROUNDING * abs(origin) + 1e-9, direction)
    far_slope = slope * np.float32(1 + 2 * ROUNDING)
    backwards = 3 * int(slope < 0)
    return Slab(
        axis + backwards,
        axis + 3 - backwards,
        splat(slope),
        splat(far_slope),
        splat(-(origin + margin) * slope),
        splat(-(origin - margin) * far_slope),
    )


@inline
def _cross_slab(boxes: Float32s, node: int, slab: Slab) -> tuple[Lanes, Lanes]:
    return (
        multiply_add(load(boxes, 6 * node + slab.near_row), slab.near_slope, slab.near_offset),
        multiply_add(load(boxes, 6 * node + slab.far_row), slab.far_slope, slab.far_offset),
    )


@inline
def boxes_entered(boxes: Float32s, node: int, x: Slab, y: Slab, z: Slab) -> Lanes:
    """A queue of the node's boxes that the ray enters, by distance."""
    x_near, x_far = _cross_slab(boxes, node, x)
    y_near, y_far = _cross_slab(boxes, node, y)
    z_near, z_far = _cross_slab(boxes, node, z)
    near = maximum(maximum(x_near, y_near), maximum(z_near, splat(0)))
    return lanes.queue_up(near, minimum(minimum(x_far, y_far), z_far))


@inline
def _pick(vector: Vector, axis: int) -> float:
    # Indexing a tuple by a variable compiles to a jump, which random rays would mispredict.
    x_or_y = vector[0] if axis == 0 else vector[1]
    return vector[2] if axis == 2 else x_or_y


@inline
def make_shear(origin: Vector, direction: Vector) -> Shear:
    run_x, run_y = abs(direction[0]), abs(direction[1])
    z = max(int(run_y > run_x), 2 * int(abs(direction[2]) > max(run_x, run_y)))
    x = (1 << z) & 3  # the next axis round
    y = (1 << x) & 3
    scale = np.float32(-1) / np.float32(_pick(direction, z))
    return Shear(
        x,
        y,
        z,
        splat(_pick(origin, x)),
        splat(_pick(origin, y)),
        splat(_pick(origin, z)),
        splat(_pick(direction, x) * scale),
        splat(_pick(direction, y) * scale),
    )


@inline
def _project(corners: Float32s, row: int, ray: Shear) -> tuple[Lanes, Lanes]:
    depth = load(corners, row + ray.z_row) - ray.z
    return (
        multiply_add(depth, ray.x_slope, load(corners, row + ray.x_row) - ray.x),
        multiply_add(depth, ray.y_slope, load(corners, row + ray.y_row) - ray.y),
    )


@inline
def triangles_pierced(corners: Float32s, leaf: int, ray: Shear) -> int:
    """One bit for each of the leaf's triangles that the ray's line passes through.

    The test is watertight (Woop, Benthin and Wald 2013): two triangles that share an edge compute
    the same products for it, so no ray slips between them.
    """
    ax, ay = _project(corners, 9 * leaf, ray)
    bx, by = _project(corners, 9 * leaf + 3, ray)
    cx, cy = _project(corners, 9 * leaf + 6, ray)
    u, v, w = cx * by - cy * bx, ax * cy - ay * cx, bx * ay - by * ax
    # Both sides hold only when all three are zero, as for an unused lane.
    zero = splat(0)
    pierced: int = (zero <= minimum(minimum(u, v), w)) ^ (maximum(maximum(u, v), w) <= zero)
    return pierced


@inline
def _corner(corners: Float32s, leaf: int, row: int, lane: int) -> Vector:
    return widen(corners[leaf, row, lane], corners[leaf, row + 1, lane], corners[leaf, row + 2, lane])


@inline
def triangle_plane(
    corners: Float32s, leaf: int, lane: int, grain: float
) -> tuple[Vector, Vector, float]:
    """A corner, the front normal, and the plane's thickness, both times twice the area.

    The thickness is how far rounding can have moved the plane. `grain` is its floor, in metres.
    """
    a = _corner(corners, leaf, 0, lane)
    b = _corner(corners, leaf, 3, lane)
    c = _corner(corners, leaf, 6, lane)
    normal = cross(subtract(b, a), subtract(c, a))
    error = (
        grain + ROUNDING * max(abs(a[0]), abs(b[0]), abs(c[0])),
        grain + ROUNDING * max(abs(a[1]), abs(b[1]), abs(c[1])),
        grain + ROUNDING * max(abs(a[2]), abs(b[2]), abs(c[2])),
    )
    return a, normal, dot(error, (abs(normal[0]), abs(normal[1]), abs(normal[2])))
