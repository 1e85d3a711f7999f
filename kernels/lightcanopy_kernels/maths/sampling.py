"""Turn uniform random numbers into directions and strata."""

import math

from lightcanopy_kernels.maths.vectors import Vector, advance, cross, dot, scale, subtract
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import fused, inline
from lightcanopy_kernels.runtime.lanes import choose


@fused
def point_on_circle(turn: float) -> tuple[float, float]:
    """Cosine and sine of `turn` (0 to 1) whole turns, to 1e-8, with no branch or library call."""
    x = math.pi * (turn - 0.5)
    q = x * x
    # Taylor series of the half angle, in Horner's form.
    s = 1 / 362880 + q * (-1 / 39916800 + q * (1 / 6227020800))
    s = x * (1 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q * s))))
    c = 1 / 40320 + q * (-1 / 3628800 + q * (1 / 479001600 + q * (-1 / 87178291200)))
    c = 1 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * c)))
    return s * s - c * c, -2 * s * c


@inline
def find_interval(cdf: Float64s, low: int, high: int, value: float) -> int:
    """The last index from `low` and before `high` whose `cdf` is at most `value`."""
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if cdf[middle] <= value else (low, middle)
    return low


@inline
def tangents(normal: Vector) -> tuple[Vector, Vector]:
    """Two unit vectors at right angles to `normal` and each other. The first is horizontal."""
    run = math.sqrt(normal[0] * normal[0] + normal[1] * normal[1])
    level = (-normal[1] / run, normal[0] / run, 0.0) if run > 1e-12 else (1.0, 0.0, 0.0)
    return level, cross(normal, level)


@inline
def cosine_power_direction(exponent: float, ring: float, turn: float) -> Vector:
    """A direction with density proportional to cos^exponent of its angle from the z axis.

    `ring` is the share of that density that lies nearer the axis, and `turn` the azimuth.
    """
    cosine = math.sqrt(1 - ring) if exponent == 1 else math.exp(math.log(1 - ring) / (exponent + 1))
    sine = math.sqrt(ring if exponent == 1 else 1 - cosine * cosine)
    x, y = point_on_circle(turn)
    return sine * x, sine * y, cosine


@inline
def lambertian_direction(normal: Vector, u: float, v: float) -> Vector:
    """A direction with density proportional to the cosine of its angle from `normal`.

    Seen from its foot, a sphere that rests on the surface has that density, and needs no tangents.
    """
    x, y = point_on_circle(v)
    radius = 2 * math.sqrt(u * (1 - u))
    # The sphere floats a hair above the surface, so that no point of it is the foot.
    chord = advance((radius * x, radius * y, 1 - 2 * u), normal, 1 + 1e-7)
    return scale(chord, 1 / math.sqrt(dot(chord, chord)))


@inline
def guided_direction(normal: Vector, direction: Vector, u: float) -> tuple[Vector, float]:
    """Pick a direction or its mirror image about the normal, the higher more often; weigh it."""
    mirrored = subtract(scale(normal, 2 * dot(normal, direction)), direction)
    own, other = 1 + upward_bias(direction[2]), 1 + upward_bias(mirrored[2])
    swaps = u * (own + other) < other
    x = choose(swaps, mirrored[0], direction[0])
    y = choose(swaps, mirrored[1], direction[1])
    z = choose(swaps, mirrored[2], direction[2])
    return (x, y, z), (own + other) / (2 * choose(swaps, other, own))


@inline
def upward_bias(rise: float) -> float:
    """Light comes from above. So what looks well up is picked twice as often as what looks down."""
    return min(max(rise, -0.5), 0.5) * (2 / 3)


@inline
def ring_count(cells: int, by_angle: bool) -> int:
    """The number of rings that makes the cells of `point_in_cell` about as long as wide.

    That is on the disc under the hemisphere, or `by_angle` on the hemisphere itself, where rings
    near the horizon are then thinner.
    """
    return max(1, int(math.sqrt(cells / (2.0 if by_angle else math.pi)) + 0.5))


@inline
def cells_inside(ring: int, rings: int, cells: int, by_angle: bool) -> int:
    """The number of cells in all the rings before `ring`.

    With x = ring / rings, their share is x^2, or `by_angle` 1 - (1 - x^2)^2.
    """
    # In both forms, dividing early keeps the products from overflowing.
    if by_angle:
        inside = cells * ring // rings * ring // rings
        return inside + (cells - inside) * ring // rings * ring // rings
    each, rest = divmod(cells, rings * rings)
    return each * ring * ring + rest * ring * ring // (rings * rings)


@inline
def ring_of_cell(cell: int, cells: int, by_angle: bool) -> tuple[int, int]:
    """The first cell of the ring that holds `cell`, and the first of the next ring.

    A disc is cut into any number of equal cells, in rings. Cell after cell winds outwards in a
    spiral, so consecutive cells are neighbours, which the error estimate relies on.
    """
    rings, share = ring_count(cells, by_angle), cell / cells
    square = share / (1 + math.sqrt(1 - share)) if by_angle else share
    ring = max(0, int(rings * math.sqrt(square)) - 1)
    first = end = cells_inside(ring, rings, cells, by_angle)
    while end <= cell:
        ring += 1
        first, end = end, cells_inside(ring, rings, cells, by_angle)
    return first, end


@inline
def point_in_cell(
    cell: int, cells: int, ring: tuple[int, int], spin: float, jitter: tuple[float, float]
) -> tuple[float, float]:
    """`ring` and `turn` for `cosine_power_direction`, in a disc turned by `spin` (0 to 1)."""
    first, end = ring
    turn = spin + (cell - first + jitter[1]) / (end - first)
    return (first + jitter[0] * (end - first)) / cells, turn - int(turn)


@inline
def point_in_triangle(a: Vector, b: Vector, c: Vector, u: float, v: float) -> Vector:
    if u + v > 1:
        u, v = 1 - u, 1 - v
    return advance(advance(a, subtract(b, a), u), subtract(c, a), v)


@inline
def piece_of_triangle(
    a: Vector, b: Vector, c: Vector, share: float, pieces: int
) -> tuple[Vector, Vector, Vector]:
    """The one of at least `pieces` equal triangles that lies `share` (0 to 1) of the way along.

    They are in the order of Sierpinski's curve, so consecutive pieces are neighbours.
    """
    while pieces > 1:
        middle = advance(a, subtract(c, a), 0.5)
        second = share >= 0.5
        a, b, c = (b if second else a), middle, (c if second else b)
        share = 2 * share - second
        pieces = (pieces + 1) >> 1
    return a, b, c


@inline
def stratified_direction(
    normal: Vector,
    exponent: float,
    cell: int,
    cells: int,
    ring: tuple[int, int],
    spin: float,
    jitter: tuple[float, float],
) -> Vector:
    """A direction in one of the cells of equal weight about `normal`."""
    share, turn = point_in_cell(cell, cells, ring, spin, jitter)
    x, y, z = cosine_power_direction(exponent, share, turn)
    across, upward = tangents(normal)
    return advance(advance(scale(normal, z), across, x), upward, y)
