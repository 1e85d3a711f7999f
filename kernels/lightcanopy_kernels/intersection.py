"""One ray against the boxes of a node, or the triangles of a leaf."""

import numpy as np

from lightcanopy_kernels import lanes
from lightcanopy_kernels.arrays import Float32s
from lightcanopy_kernels.compiling import inline
from lightcanopy_kernels.instances import Instance, move
from lightcanopy_kernels.lanes import Lanes, load, maximum, minimum, multiply_add, splat
from lightcanopy_kernels.rays import Ray
from lightcanopy_kernels.target import WIDTH
from lightcanopy_kernels.vectors import Vector, cross, dot, subtract, widen, write

ROUNDING = 2.0**-22
"""Four float32 roundings: a bound on the relative error of a coordinate or a distance."""

_LOW_ROWS, _HIGH_ROWS = WIDTH * 0x020100, WIDTH * 0x050403  # the rows of x, y and z, a byte each


@inline
def _all(value: float) -> Lanes:
    return lanes.axes(value, value, value)


@inline
def prepare_box_test(ray: Ray, start: Vector, heading: Vector) -> None:
    origin = lanes.axes(start[0], start[1], start[2])
    direction = lanes.axes(heading[0], heading[1], heading[2])
    # A finite slope keeps 0 * infinity away from rays that are parallel to an axis.
    slope = _all(1) / lanes.with_sign(maximum(lanes.absolute(direction), _all(1e-20)), direction)
    # Boxes grow by the worst rounding, so that they never lose a hit.
    margin = multiply_add(lanes.absolute(origin), _all(ROUNDING), _all(1e-9))
    margin = lanes.with_sign(margin, direction)
    lanes.store(ray.slope, 0, slope)
    lanes.store(ray.near_offset, 0, (_all(-0.0) - margin - origin) * slope)
    lanes.store(ray.far_offset, 0, (margin - origin) * slope)
    # A byte for each axis holds 1 where the ray runs backwards, and so meets the high side first.
    backwards = ((slope <= _all(0)) & 7) * 0x4081 & 0x010101
    lanes.store_bytes(ray.near_row, _LOW_ROWS + 3 * WIDTH * backwards)
    lanes.store_bytes(ray.far_row, _HIGH_ROWS - 3 * WIDTH * backwards)


@inline
def _cross_slab(boxes: Float32s, node: int, ray: Ray, axis: int) -> tuple[Lanes, Lanes]:
    near = load(boxes, 6 * WIDTH * node + ray.near_row[axis])
    far = load(boxes, 6 * WIDTH * node + ray.far_row[axis])
    slope = splat(ray.slope[axis])
    return (
        multiply_add(near, slope, splat(ray.near_offset[axis])),
        multiply_add(far, slope, splat(ray.far_offset[axis])),
    )


@inline
def cross_boxes(boxes: Float32s, node: int, ray: Ray) -> tuple[Lanes, Lanes]:
    """The distances at which the ray enters and leaves each box. It misses where they cross."""
    x_near, x_far = _cross_slab(boxes, node, ray, 0)
    y_near, y_far = _cross_slab(boxes, node, ray, 1)
    z_near, z_far = _cross_slab(boxes, node, ray, 2)
    near = maximum(maximum(x_near, y_near), maximum(z_near, splat(0)))
    far = minimum(minimum(x_far, y_far), minimum(z_far, splat(ray.reach)))
    return near, far * splat(1 + 2 * ROUNDING)


@inline
def prepare_triangle_test(ray: Ray, origin: Vector, direction: Vector) -> None:
    """Find the shear that takes the ray to an axis. It needs `prepare_box_test` first."""
    run_x, run_y, run_z = abs(direction[0]), abs(direction[1]), abs(direction[2])
    z = max(int(run_y > run_x), 2 * int(run_z > max(run_x, run_y)))
    x = (1 << z) & 3  # the next axis round
    y = (1 << x) & 3
    ray.axis_row[0], ray.axis_row[1], ray.axis_row[2] = x * WIDTH, y * WIDTH, z * WIDTH
    line = lanes.reserve(np.float32, 6)  # indexing a tuple would be a branch
    line[0], line[1], line[2] = origin
    line[3], line[4], line[5] = direction
    write(ray.turned_origin, (line[x], line[y], line[z]))
    ray.shear[0] = -line[3 + x] * ray.slope[z]
    ray.shear[1] = -line[3 + y] * ray.slope[z]


@inline
def _project(corners: Float32s, start: int, ray: Ray) -> tuple[Lanes, Lanes]:
    """Where the ray passes, as seen from a corner. This way round saves a load."""
    x = splat(ray.turned_origin[0]) - load(corners, start + ray.axis_row[0])
    y = splat(ray.turned_origin[1]) - load(corners, start + ray.axis_row[1])
    z = splat(ray.turned_origin[2]) - load(corners, start + ray.axis_row[2])
    return multiply_add(z, splat(ray.shear[0]), x), multiply_add(z, splat(ray.shear[1]), y)


@inline
def triangles_pierced(corners: Float32s, leaf: int, ray: Ray) -> int:
    """One bit for each of the leaf's triangles that the ray's line passes through.

    The test is watertight (Woop, Benthin and Wald 2013): two triangles that share an edge compute
    the same products for it, so no ray slips between them.
    """
    start = 9 * WIDTH * leaf
    ax, ay = _project(corners, start, ray)
    bx, by = _project(corners, start + 3 * WIDTH, ray)
    cx, cy = _project(corners, start + 6 * WIDTH, ray)
    u, v, w = cx * by - cy * bx, ax * cy - ay * cx, bx * ay - by * ax
    # Both sides hold only when all three are zero, as for an unused lane.
    zero = splat(0)
    pierced: int = (zero <= minimum(minimum(u, v), w)) ^ (maximum(maximum(u, v), w) <= zero)
    return pierced


@inline
def _corner(corners: Float32s, start: int) -> Vector:
    x, y = lanes.element(corners, start), lanes.element(corners, start + WIDTH)
    return widen(x, y, lanes.element(corners, start + 2 * WIDTH))


@inline
def triangle_corners(corners: Float32s, leaf: int, lane: int) -> tuple[Vector, Vector, Vector]:
    start = 9 * WIDTH * leaf + lane
    a, b = _corner(corners, start), _corner(corners, start + 3 * WIDTH)
    return a, b, _corner(corners, start + 6 * WIDTH)


@inline
def placed_corners(
    corners: Float32s, leaf: int, lane: int, instance: Instance
) -> tuple[Vector, Vector, Vector]:
    a, b, c = triangle_corners(corners, leaf, lane)
    return move(instance.to_world, a), move(instance.to_world, b), move(instance.to_world, c)


@inline
def triangle_plane(a: Vector, b: Vector, c: Vector, grain: float) -> tuple[Vector, float]:
    """The front normal and the plane's thickness, both times twice the area.

    The thickness is how far rounding can have moved the plane. `grain` is its floor, in metres.
    """
    normal = cross(subtract(b, a), subtract(c, a))
    error = (
        grain + ROUNDING * max(abs(a[0]), abs(b[0]), abs(c[0])),
        grain + ROUNDING * max(abs(a[1]), abs(b[1]), abs(c[1])),
        grain + ROUNDING * max(abs(a[2]), abs(b[2]), abs(c[2])),
    )
    return normal, dot(error, (abs(normal[0]), abs(normal[1]), abs(normal[2])))
