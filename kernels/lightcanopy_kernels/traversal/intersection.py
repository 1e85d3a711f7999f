"""One traversal ray against the boxes of a node, or the triangles of a leaf."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.bvh.instances import Instance, move
from lightcanopy_kernels.maths.vectors import Vector, cross, dot, subtract, widen
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.lanes import (
    Lanes,
    from_element,
    load,
    load_four,
    maximum,
    minimum,
    multiply_add,
    pick,
    reordered,
    splat,
)
from lightcanopy_kernels.runtime.target import WIDTH

ROUNDING = 2.0**-22
"""Four float32 roundings: a bound on the relative error of a coordinate or a distance."""

TraversalRay = Any
TraversalRays = NDArray[np.void]
TRAVERSAL_RAY = np.dtype(
    [
        # The box test: along an axis, the ray reaches c at distance c * slope + offset.
        ("slope", "f4", 4),
        ("near_offset", "f4", 3),
        ("since", "f4"),
        ("far_offset", "f4", 3),
        ("reach", "f4"),
        ("near_row", "u1", 4),
        ("far_row", "u1", 4),
        ("slot", "u4"),  # of its ray
        ("instance", "u4"),
        # The triangle test: axes renamed so that the ray runs mostly along the third.
        ("turned_origin", "f4", 3),
        ("axis_row", "u1", 4),
        ("shear", "f4", 4),
        ("origin", "f4", 4),
        ("direction", "f4", 4),
    ]
)
"""One interval of a ray, in the coordinates of one tree."""

_LOW_ROWS, _HIGH_ROWS = WIDTH * 0x020100, WIDTH * 0x050403  # the rows of x, y and z, a byte each


@inline
def _all(value: float) -> Lanes:
    return lanes.axes(value, value, value)


@inline
def init_traversal_ray(
    trav_ray: TraversalRay, start: Vector, heading: Vector, span: tuple[float, float], length: float
) -> None:
    """It searches a `span` of distances, in which no triangle lies further off than `length`."""
    origin = lanes.axes(start[0], start[1], start[2])
    direction = lanes.axes(heading[0], heading[1], heading[2])
    lanes.store(trav_ray.origin, 0, origin)
    lanes.store(trav_ray.direction, 0, direction)
    _prepare_box_test(trav_ray, origin, direction, length)
    _prepare_triangle_test(trav_ray, origin, direction)
    trav_ray.since, trav_ray.reach = span


@inline
def _prepare_box_test(
    trav_ray: TraversalRay, origin: Lanes, direction: Lanes, length: float
) -> None:
    # A finite slope keeps 0 * infinity away from rays that are parallel to an axis.
    slope = _all(1) / lanes.with_sign(maximum(lanes.absolute(direction), _all(1e-20)), direction)
    # Boxes grow by the worst rounding, so that they never lose a hit.
    size = multiply_add(lanes.absolute(direction), _all(2 * length), lanes.absolute(origin))
    margin = lanes.with_sign(multiply_add(size, _all(ROUNDING), _all(1e-9)), direction)
    lanes.store(trav_ray.slope, 0, slope)
    lanes.store(trav_ray.near_offset, 0, (_all(-0.0) - margin - origin) * slope)
    lanes.store(trav_ray.far_offset, 0, (margin - origin) * slope)
    # A byte for each axis holds 1 where the ray runs backwards, and so meets the high side first.
    backwards = ((slope <= _all(0)) & 7) * 0x4081 & 0x010101
    lanes.store_bytes(trav_ray.near_row, _LOW_ROWS + 3 * WIDTH * backwards)
    lanes.store_bytes(trav_ray.far_row, _HIGH_ROWS - 3 * WIDTH * backwards)


@inline
def _cross_plane(node: Float32s, rows: Any, axis: int, slopes: Lanes, offsets: Lanes) -> Lanes:
    return multiply_add(load(node, rows[axis]), pick(slopes, axis), pick(offsets, axis))


@inline
def intersect_boxes(boxes: Float32s, node: np.uint32, trav_ray: TraversalRay) -> int:
    """One bit for each of the node's boxes."""
    own, slopes = from_element(boxes, 6 * WIDTH * node), load_four(trav_ray.slope)
    near_offsets, far_offsets = load_four(trav_ray.near_offset), load_four(trav_ray.far_offset)
    near, far = pick(near_offsets, 3), pick(far_offsets, 3)  # `since` and `reach`
    for axis in range(3):
        near = maximum(near, _cross_plane(own, trav_ray.near_row, axis, slopes, near_offsets))
        far = minimum(far, _cross_plane(own, trav_ray.far_row, axis, slopes, far_offsets))
    return int(near <= far)


@inline
def _ending_with(axis: int) -> int:
    """The next two axes round and then `axis`, a byte each."""
    return 0x02_01_00_02_01 >> 8 * axis & 0xFF_FF_FF


@inline
def _prepare_triangle_test(trav_ray: TraversalRay, origin: Lanes, direction: Lanes) -> None:
    """Find the shear that takes the ray to the axis that it runs most along."""
    run = lanes.absolute(direction)
    others = maximum(reordered(run, _ending_with(0)), reordered(run, _ending_with(1)))
    axis = lanes.first_lane((others <= run) | 4)
    order = _ending_with(axis)
    lanes.store(trav_ray.turned_origin, 0, reordered(origin, order))
    lanes.store_bytes(trav_ray.axis_row, WIDTH * order)  # over the fourth lane of that
    lanes.store(trav_ray.shear, 0, reordered(direction, order) * _all(-trav_ray.slope[axis]))


@inline
def _project(
    corner: Float32s, trav_ray: TraversalRay, origin: Lanes, shear: Lanes
) -> tuple[Lanes, Lanes]:
    """Where the ray passes, as seen from a corner. This way round saves a load."""
    x = pick(origin, 0) - load(corner, trav_ray.axis_row[0])
    y = pick(origin, 1) - load(corner, trav_ray.axis_row[1])
    z = pick(origin, 2) - load(corner, trav_ray.axis_row[2])
    return multiply_add(z, pick(shear, 0), x), multiply_add(z, pick(shear, 1), y)


@inline
def intersect_triangles(corners: Float32s, leaf: int, trav_ray: TraversalRay) -> int:
    """One bit for each of the leaf's triangles that the ray's line passes through.

    The test is watertight (Woop, Benthin and Wald 2013): two triangles that share an edge compute
    the same products for it, so no ray slips between them.
    """
    start, origin, shear = (
        9 * WIDTH * leaf,
        load_four(trav_ray.turned_origin),
        load_four(trav_ray.shear),
    )
    ax, ay = _project(from_element(corners, start), trav_ray, origin, shear)
    bx, by = _project(from_element(corners, start + 3 * WIDTH), trav_ray, origin, shear)
    cx, cy = _project(from_element(corners, start + 6 * WIDTH), trav_ray, origin, shear)
    u, v, w = cx * by - cy * bx, ax * cy - ay * cx, bx * ay - by * ax
    # Both sides hold only when all three are zero, as for an unused lane.
    zero = splat(0)
    hit_mask: int = (zero <= minimum(minimum(u, v), w)) ^ (maximum(maximum(u, v), w) <= zero)
    return hit_mask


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
def triangle_plane(a: Vector, b: Vector, c: Vector, epsilon: float) -> tuple[Vector, float]:
    """The front normal and the plane's thickness, both times twice the area.

    The thickness is how far rounding can have moved the plane. `epsilon` is its floor, in metres.
    """
    normal = cross(subtract(b, a), subtract(c, a))
    error = (
        epsilon + ROUNDING * max(abs(a[0]), abs(b[0]), abs(c[0])),
        epsilon + ROUNDING * max(abs(a[1]), abs(b[1]), abs(c[1])),
        epsilon + ROUNDING * max(abs(a[2]), abs(b[2]), abs(c[2])),
    )
    return normal, dot(error, (abs(normal[0]), abs(normal[1]), abs(normal[2])))
