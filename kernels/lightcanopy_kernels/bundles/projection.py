"""WIDTH triangles at a time, as they look along a bundle, whose lines are then points (u, v)."""

from typing import NamedTuple

from lightcanopy_kernels.bundles.layout import (
    ACROSS,
    ALONG,
    CORNERS,
    DEPTH_RANGE,
    FIELDS,
    FIRST_SIDE,
    STRIPE,
    Bundle,
)
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.lanes import (
    Lanes,
    floor,
    if_less,
    maximum,
    minimum,
    multiply_add,
    splat,
)
from lightcanopy_kernels.runtime.target import WIDTH

Point = tuple[Lanes, Lanes]


class Outline(NamedTuple):
    """The corners in order of v, and the rise in u for each v along each edge."""

    low: Point
    middle: Point
    high: Point
    long_slope: Lanes
    low_slope: Lanes
    high_slope: Lanes


class Plane(NamedTuple):
    """What turns a point into barycentric coordinates, and those into a depth and a side."""

    u: Lanes
    """Of the first corner."""
    v: Lanes
    first_by_u: Lanes
    first_by_v: Lanes
    second_by_u: Lanes
    second_by_v: Lanes
    depth: Lanes
    depth_by_first: Lanes
    depth_by_second: Lanes
    along: Lanes
    across: Lanes
    skyward: Lanes
    """The side of the first patch that faces the sky, as an integer."""


PLANE_FIELDS = len(Plane._fields)


@inline
def projected(matrix: Float32s, row: int, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    total = multiply_add(splat(matrix[row, 2]), z, splat(matrix[row, 3]))
    total = multiply_add(splat(matrix[row, 1]), y, total)
    return multiply_add(splat(matrix[row, 0]), x, total)


@inline
def _corner(groups: Float32s, start: int, matrix: Float32s) -> tuple[Point, Lanes]:
    x, y = lanes.load(groups, start), lanes.load(groups, start + WIDTH)
    z = lanes.load(groups, start + 2 * WIDTH)
    point = projected(matrix, 0, x, y, z), projected(matrix, 1, x, y, z)
    return point, projected(matrix, 2, x, y, z)


@inline
def _in_order(a: Point, b: Point) -> tuple[Point, Point]:
    low = if_less(b[1], a[1], b[0], a[0]), minimum(a[1], b[1])
    return low, (if_less(b[1], a[1], a[0], b[0]), maximum(a[1], b[1]))


@inline
def _slope(a: Point, b: Point) -> Lanes:
    return (b[0] - a[0]) / maximum(b[1] - a[1], splat(1e-20))


@inline
def group_in_turn(turn: int, groups: int, bundle: Bundle) -> int:
    """Take the stripes in the order in which rising lines meet them."""
    if bundle.direction[1] >= 0:
        return turn
    size = STRIPE // WIDTH
    first = (groups - 1 - turn) // size * size
    return first + min(first + size, groups) - (groups - turn)


@inline
def project(groups: Float32s, group: int, matrix: Float32s) -> tuple[Outline, Plane]:
    start = group * FIELDS * WIDTH
    a, depth = _corner(groups, start + CORNERS * WIDTH, matrix)
    b, b_depth = _corner(groups, start + (CORNERS + 3) * WIDTH, matrix)
    c, c_depth = _corner(groups, start + (CORNERS + 6) * WIDTH, matrix)
    area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
    per_area, zero = splat(1) / area, splat(0)
    turned = if_less(area, zero, lanes.to_integers(splat(1)), zero)
    plane = Plane(
        a[0],
        a[1],
        (c[1] - a[1]) * per_area,
        (a[0] - c[0]) * per_area,
        (a[1] - b[1]) * per_area,
        (b[0] - a[0]) * per_area,
        depth,
        b_depth - depth,
        c_depth - depth,
        lanes.load(groups, start + ALONG * WIDTH),
        lanes.load(groups, start + ACROSS * WIDTH),
        lanes.integer_sum(lanes.load(groups, start + FIRST_SIDE * WIDTH), turned),
    )
    a, b = _in_order(a, b)
    b, c = _in_order(b, c)
    a, b = _in_order(a, b)
    return Outline(a, b, c, _slope(a, c), _slope(a, b), _slope(b, c)), plane


@inline
def span_at(outline: Outline, v: Lanes) -> tuple[Lanes, Lanes]:
    """The ends of a triangle's row. Two that share an edge round it alike, so no line leaks."""
    low, middle = outline.low, outline.middle
    long = multiply_add(v - low[1], outline.long_slope, low[0])
    lower = multiply_add(v - low[1], outline.low_slope, low[0])
    upper = multiply_add(v - middle[1], outline.high_slope, middle[0])
    short = if_less(v, middle[1], lower, upper)
    return minimum(long, short), maximum(long, short)


@inline
def barycentric(plane: Plane, u: Lanes, v: Lanes) -> Point:
    u, v = u - plane.u, v - plane.v
    first = multiply_add(u, plane.first_by_u, v * plane.first_by_v)
    return first, multiply_add(u, plane.second_by_u, v * plane.second_by_v)


@inline
def clamped(values: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """This also turns NaN, as from a triangle that is seen edge on, into `low`."""
    return minimum(maximum(values, low), high)


@inline
def depth_at(plane: Plane, first: Lanes, second: Lanes) -> Lanes:
    depth = multiply_add(first, plane.depth_by_first, plane.depth)
    return multiply_add(second, plane.depth_by_second, depth)


@inline
def depth_key(depth: Lanes) -> Lanes:
    return lanes.integer_sum(lanes.to_integers(depth), lanes.to_integers(splat(2 * DEPTH_RANGE)))


@inline
def patch_number(along: Lanes, across: Lanes, width: Lanes) -> Lanes:
    """Patches are numbered so that each two by two of them follow each other."""
    pair = floor(along * splat(0.5))
    return multiply_add(multiply_add(pair, width - splat(1), across), splat(2), along)


@inline
def patch_at(plane: Plane, first: Lanes, second: Lanes) -> Lanes:
    """Give twice the number of a point's patch within its triangle, as an integer.

    A triangle is cut into strips along the way from its first corner, and each strip across.
    """
    one, way = splat(1), first + second
    along = minimum(floor(way * plane.along), plane.along - one)
    across = clamped(floor(second / way * plane.across), splat(0), plane.across - one)
    patch = patch_number(along, across, plane.across)
    return lanes.to_integers(patch + patch)


@inline
def wrapped(index: Lanes, count: Lanes, per_count: Lanes) -> Lanes:
    """Apply the periodic boundary to whole numbers."""
    return index - count * floor((index + splat(0.5)) * per_count)
