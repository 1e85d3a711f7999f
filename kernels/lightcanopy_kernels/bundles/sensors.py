"""One line from each of many sensors, all parallel. Each looks up or down, whichever way it faces.

The sensors are sorted into the cells of a lattice, and each triangle tests those of its cells.
"""

import math
from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.bundles.chains import chain_hits, depth_of, ground_sides, key_of, side_of
from lightcanopy_kernels.bundles.layout import DEPTH_RANGE, Bundle, Grid, Hits, Room, UInt32s
from lightcanopy_kernels.bundles.projection import (
    PLANE_FIELDS,
    Outline,
    Plane,
    barycentric,
    clamped,
    depth_at,
    depth_key,
    group_in_turn,
    patch_at,
    project,
    projected,
    span_at,
    wrapped,
)
from lightcanopy_kernels.bundles.sweep import DARK, SCALE, Light, beyond, tally
from lightcanopy_kernels.maths.rng import hash_combine
from lightcanopy_kernels.maths.sampling import tangents
from lightcanopy_kernels.maths.vectors import read
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s, UInt64s
from lightcanopy_kernels.runtime.channels import CHANNELS, in_every_channel, load_row
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.runtime.lanes import Lanes, floor, maximum, minimum, multiply_add, splat
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.sources.sensors import SensorArrays

CENTRE, SIDEWAYS, UPWAYS, NORMAL, EXPONENT, SENSOR_FIELDS = 0, 3, 6, 9, 12, 13
"""The rows of an array of sensors. SIDEWAYS and UPWAYS are the edges of a sensor's square."""

U, V, DEPTH, RESPONSE, SEEN_FIELDS = range(5)
"""The rows of an array of sensors as a bundle sees them. One that looks down responds below 0."""

_OVERLAP = 2.0**-18  # of neighbouring triangles, so that rounding opens no gap between them
_LOOK_AHEAD = 16  # lines, to hide the latency of memory

_SPANS = 8  # the fields of a triangle's stretch of a row of cells
_FIRST, _STOP, _ROW, _U, _V = range(5)
_ROOM = (PLANE_FIELDS + _SPANS) * WIDTH


class Bins(NamedTuple):
    """Room to sort sensors in. Each row has WIDTH entries more than there are sensors."""

    seen: Float32s
    cell: UInt32s
    ground: UInt32s
    """The `ground_sides` in line with each one."""
    first: UInt32s
    """(cells + 3,): where each cell's sensors begin. Those outside the lattice come last."""
    sorted_seen: Float32s
    sensor: UInt32s
    """The number of each one in that order."""
    end: UInt32s
    """The side at its line's far end that faces away. For the sky, it is the ground's first."""


@kernel
def lay_out_sensors(sensors: SensorArrays, fields: Float32s) -> None:
    """Fill (SENSOR_FIELDS, sensors + WIDTH) `fields`."""
    for index, area in enumerate(sensors.area):
        sideways, upways = tangents(read(sensors.normal[index]))
        fields[EXPONENT, index] = sensors.exponent[index]
        for axis in range(3):
            fields[CENTRE + axis, index] = sensors.position[index, axis]
            fields[SIDEWAYS + axis, index] = math.sqrt(area) * sideways[axis]
            fields[UPWAYS + axis, index] = math.sqrt(area) * upways[axis]
            fields[NORMAL + axis, index] = sensors.normal[index, axis]


@inline
def _field(array: Float32s, row: int, index: int | np.int64) -> Lanes:
    return lanes.load(array, row * array.shape[1] + index)


@inline
def _point(sensors: Float32s, axis: int, index: int, spot: tuple[float, float]) -> Lanes:
    centre = _field(sensors, CENTRE + axis, index)
    if spot == (0.0, 0.0):
        return centre
    centre = multiply_add(_field(sensors, SIDEWAYS + axis, index), splat(spot[0]), centre)
    return multiply_add(_field(sensors, UPWAYS + axis, index), splat(spot[1]), centre)


@kernel
def bin_sensors(
    sensors: Float32s,
    spot: tuple[float, float],
    lowest: float,
    grid: Grid,
    bundle: Bundle,
    bins: Bins,
) -> None:
    """Sort a `spot` of each sensor's square into the cells of a bundle."""
    count, room, m = sensors.shape[1] - WIDTH, sensors.shape[1], bundle.landing
    zero, one, columns, rows = splat(0), splat(1), splat(bundle.columns), splat(bundle.rows)
    for index in range(0, count, WIDTH):
        x, y = _point(sensors, 0, index, spot), _point(sensors, 1, index, spot)
        z = maximum(_point(sensors, 2, index, spot), splat(lowest))
        u, v = projected(bundle.projection, 0, x, y, z), projected(bundle.projection, 1, x, y, z)
        if not grid.border:
            u = clamped(u - columns * floor(u / columns), zero, columns * splat(1 - 2.0**-23))
            v = clamped(v - rows * floor(v / rows), zero, rows * splat(1 - 2.0**-23))
        outside = lanes.absolute(floor(u / columns)) + lanes.absolute(floor(v / rows))
        cell = lanes.if_less(outside, one, floor(v) * columns + floor(u), rows * columns)
        cosine = zero
        for axis in range(3):
            normal = _field(sensors, NORMAL + axis, index)
            cosine = multiply_add(normal, splat(bundle.direction[axis]), cosine)
        lanes.store(bins.cell, index, lanes.to_integers(cell))
        lanes.store(bins.seen, U * room + index, u)
        lanes.store(bins.seen, V * room + index, v)
        lanes.store(bins.seen, DEPTH * room + index, projected(bundle.projection, 2, x, y, z))
        lanes.store(bins.seen, RESPONSE * room + index, cosine)
        if cosine < zero:
            x = u * splat(m[0, 0]) + v * splat(m[0, 1]) + splat(m[0, 2])
            y = u * splat(m[1, 0]) + v * splat(m[1, 1]) + splat(m[1, 2])
            lanes.store(bins.ground, index, ground_sides(grid, x, y))

        if zero < lanes.absolute(_field(sensors, EXPONENT, index) - one):
            for each in range(index, index + WIDTH):
                exponent, own = sensors[EXPONENT, each], bins.seen[RESPONSE, each]
                response = (exponent + 1) / 2 * abs(own) ** exponent
                bins.seen[RESPONSE, each] = math.copysign(response, own)

    # Counting sort, which leaves each cell's end where the next one's start belongs.
    first, total, two = bins.first, 0, np.uint32(2)
    for index in range(len(first)):
        first[index] = 0
    for own_cell in bins.cell[:count]:
        first[own_cell + two] += 1
    for index in range(len(first)):
        first[index] = total = total + first[index]
    for number, own_cell in enumerate(bins.cell[:count]):
        entry = own_cell + np.uint32(1)
        bins.sensor[first[entry]] = number
        first[entry] += 1
    for place in range(np.uint64(count)):
        sensor = bins.sensor[place]
        for field in range(SEEN_FIELDS):
            bins.sorted_seen[field, place] = bins.seen[field, sensor]
        looks_down = bins.seen[RESPONSE, sensor] < 0
        bins.end[place] = grid.first_side + (bins.ground[sensor] | 1 if looks_down else 0)


@inline
def _reach_in_row(outline: Outline, row: Lanes) -> tuple[Lanes, Lanes]:
    """The first and the last column that a triangle touches in a row of cells."""
    low, high = maximum(row, outline.low[1]), minimum(row + splat(1), outline.high[1])
    (a, b), (c, d) = span_at(outline, low), span_at(outline, high)
    is_within = lanes.absolute(outline.middle[1] - row - splat(0.5))
    corner = lanes.if_less(splat(0.5), is_within, a, outline.middle[0])
    return floor(minimum(minimum(a, c), corner)), floor(maximum(maximum(b, d), corner))


@inline
def _of_lane(room: Float32s, field: int, lane: np.int64) -> Lanes:
    return splat(lanes.element(room, field * WIDTH + lane))


@inline
def _plane_of(room: Float32s, lane: np.int64) -> Plane:
    return Plane(
        _of_lane(room, _U, lane),
        _of_lane(room, _V, lane),
        _of_lane(room, _SPANS + 2, lane),
        _of_lane(room, _SPANS + 3, lane),
        _of_lane(room, _SPANS + 4, lane),
        _of_lane(room, _SPANS + 5, lane),
        _of_lane(room, _SPANS + 6, lane),
        _of_lane(room, _SPANS + 7, lane),
        _of_lane(room, _SPANS + 8, lane),
        _of_lane(room, _SPANS + 9, lane),
        _of_lane(room, _SPANS + 10, lane),
        _of_lane(room, _SPANS + 11, lane),
    )


@inline
def _test(
    plane: Plane, shift: float, bins: Bins, start: np.int64, stop: np.int64, hits: Hits, count: int
) -> int:
    """Add the hits of one triangle with some of the sorted sensors, WIDTH at a time."""
    zero, one, view = splat(0), splat(1), bins.sorted_seen
    while count <= len(hits.line) - WIDTH:
        u = _field(view, U, start) + splat(shift)
        first, second = barycentric(plane, u, _field(view, V, start))
        sign = lanes.with_sign(one, _field(view, RESPONSE, start))
        depth = depth_at(plane, first, second)
        ahead = (depth - _field(view, DEPTH, start)) * sign
        # The last of these is NaN for a triangle that is seen edge on, and `minimum` keeps that.
        found = splat(-_OVERLAP) <= minimum(minimum(first, second), one - first - second)
        first, second = clamped(first, zero, one), clamped(second, zero, one)
        found &= (zero < ahead) & ((1 << min(stop - start, np.int64(WIDTH))) - 1)
        # Looking down, a line's far end is the ground, so the other side faces it.
        skyward = lanes.integer_xor(plane.skyward, lanes.to_integers((one - sign) * splat(0.5)))
        side = lanes.integer_sum(
            skyward, patch_at(plane, first, second) if one < plane.along else zero
        )
        lanes.append(hits.line, count, lanes.to_integers(lanes.counting_from(start)), found)
        lanes.append(hits.depth, count, depth_key(depth * sign), found)
        count = lanes.append(hits.side, count, side, found)
        start += WIDTH
        if start >= stop:
            break
    return count


@kernel
def cast_from_sensors(
    groups: Float32s, grid: Grid, bundle: Bundle, bins: Bins, nearest: bool, room: Room
) -> tuple[int, int]:
    """Do as `cast_lattice` does, with a line for each sorted sensor. Depths rise away from it.

    Among opaque surfaces only the `nearest` hit counts, and then each line has just that key.
    """
    lines, hits = len(bins.sensor) - WIDTH, _intersect(groups, bundle, bins, room.hits)
    if not nearest:
        for line in range(lines):
            room.starts[line] = 0
        return chain_hits(room, hits, lines, grid, bundle)
    keys = room.chain.keys
    for line in range(lines):
        keys[line] = key_of(np.uint32(4 * DEPTH_RANGE), bins.end[line])
    for hit in range(hits):
        line, side = room.hits.line[hit], room.hits.side[hit]
        # A random offset within the tolerance picks one of the surfaces that coincide.
        offset = (hash_combine(bundle.stream, side) >> np.uint64(32)) * bundle.tolerance
        key = key_of(room.hits.depth[hit] + np.uint32(offset >> np.uint64(32)), side)
        keys[line] = min(keys[line], key)
    return (lines, 0) if hits >= 0 else (-1, -1)


@inline
def _intersect(groups: Float32s, bundle: Bundle, bins: Bins, hits: Hits) -> int:
    """Fill `hits` with those ahead of the sensors, and give their number, or -1 for more room."""
    room, count, one = lanes.reserve(np.float32, _ROOM), 0, splat(1)
    columns, rows = splat(bundle.columns), splat(bundle.rows)
    per_column, per_row = one / columns, one / rows
    for turn in range(len(groups)):
        group = group_in_turn(turn, len(groups), bundle)
        outline, plane = project(groups, group, bundle.projection)
        for field, values in enumerate(plane):
            lanes.store(room, (_SPANS + field) * WIDTH, values)
        v = floor(outline.low[1])
        in_rows = (v < outline.high[1]) & (outline.low[1] < outline.high[1])
        while in_rows:
            left, right = _reach_in_row(outline, v)
            first = clamped(wrapped(left, columns, per_column), splat(0), columns - one)
            row = clamped(wrapped(v, rows, per_row), splat(0), rows - one)
            lanes.store(room, _FIRST * WIDTH, first)
            lanes.store(room, _STOP * WIDTH, first + right - left + one)
            lanes.store(room, _ROW * WIDTH, row * columns)
            lanes.store(room, _U * WIDTH, plane.u + (first - left))
            lanes.store(room, _V * WIDTH, plane.v + (row - v))
            waiting = in_rows
            while waiting:
                lane, waiting = np.int64(lanes.first_lane(waiting)), waiting & (waiting - 1)
                own, base = _plane_of(room, lane), np.int64(room[_ROW * WIDTH + lane])
                column, stop = (
                    np.int64(room[_FIRST * WIDTH + lane]),
                    np.int64(room[_STOP * WIDTH + lane]),
                )
                shift = 0
                while shift < stop:  # once for each tile that the stretch lies in
                    start = np.int64(bins.first[np.uint64(base + column)])
                    end = np.int64(bins.first[np.uint64(base + min(stop - shift, bundle.columns))])
                    count = _test(own, shift, bins, start, end, hits, count)
                    column, shift = np.int64(0), shift + bundle.columns
            v = v + one
            in_rows &= v < outline.high[1]
    return count if count <= len(hits.line) - WIDTH else -1


@kernel
def read_sensors(keys: UInt64s, nearest: bool, light: Light, bins: Bins, tallies: Int32s) -> None:
    """Carry light down each sensor's line, and tally it by the sensor's response."""
    index, scale = len(keys) - 2, load_row(light.bundle, SCALE)
    for line in range(len(tallies) - 1, -1, -1):
        own, ahead = np.uint64(line), np.uint64(max(line - _LOOK_AHEAD, 0))
        lanes.prefetch(tallies, CHANNELS * np.int64(bins.sensor[ahead]))
        if nearest:
            lanes.prefetch(light.sent, CHANNELS * np.int64(side_of(keys[ahead])))
        side = side_of(keys[own] if nearest else bins.end[own])
        sky = load_row(light.bundle, DARK + (np.int64(side) == light.first_ground))
        arriving = load_row(light.sent, side ^ np.uint64(1)) + sky
        if not nearest:
            while depth_of(keys[np.uint64(index)]):
                arriving = beyond(light, side_of(keys[np.uint64(index)]), arriving)
                index -= 1
            index -= 1
        response = in_every_channel(abs(bins.sorted_seen[RESPONSE, own]))
        tally(tallies, np.uint64(bins.sensor[own]), scale * response * arriving)
