"""The lines of sight of sensors."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.maths import sampling
from lightcanopy_kernels.maths.rng import Stream, hash_combine, sensor_stream, uniform_pair
from lightcanopy_kernels.maths.vectors import Vector, advance, dot, read, scale, write
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float64s, UInt64s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.sources.samples import (
    MANY_PRIMARY_RAYS,
    MAX_PRIMARY_RAYS,
    NO_BEAM,
    PLACE_DRAW,
    Sights,
    beam_of_shadow,
    direction_draw,
)

_BATCH = 32  # samples
_ROW = _BATCH * MAX_PRIMARY_RAYS
_ROOM = 3 * _ROW


class SensorArrays(NamedTuple):
    position: Float64s
    normal: Float64s
    exponent: Float64s
    area: Float64s
    key: UInt64s


@kernel
def aim_sensors(
    sensors: SensorArrays,
    on_surface: NDArray[np.bool_],
    emitters: Emitters,
    seed: Stream,
    rays: int,
    first_sample: int,
    floor: float,
    lines: int,
    sights: Sights,
) -> None:
    """Fill (sensors, samples, 1 + shadows) `sights` for some of each sensor's `rays`.

    None starts below `floor`. Those of a sensor that is `on_surface` on a triangle pass through it.
    Each path has so many `lines`; with none, only shadow rays count.
    """
    shadows = sights.shape[2] - 1
    for sensor in range(len(sights)):
        centre, normal = read(sensors.position[sensor]), read(sensors.normal[sensor])
        side, exponent = math.sqrt(sensors.area[sensor]), sensors.exponent[sensor]
        across, upward = sampling.tangents(normal)
        stream = sensor_stream(seed, sensors.key[sensor])
        for offset in range(sights.shape[1]):
            sample = first_sample + offset
            path = hash_combine(stream, sample)
            for shadow in range(-1, shadows):
                sight = sights[sensor, offset, 1 + shadow]
                own, beam, gain, sight.lines = path, NO_BEAM, 1 / lines if lines else 0.0, lines
                if shadow >= 0:
                    own, sight.lines = hash_combine(path, -2 - shadow), 1
                    u, _ = uniform_pair(own, 0)
                    beam, gain = beam_of_shadow(emitters, shadow, shadows, sample, rays, u)
                    direction = read(emitters.beam_direction[beam])
                    cosine = min(dot(direction, normal), 1.0)
                    gain *= (exponent + 1) / 2 * cosine**exponent if cosine > 0 else 0.0
                    write(sight.directions[0], direction)
                u, v = uniform_pair(own, PLACE_DRAW)
                spot = advance(advance(centre, across, side * (u - 0.5)), upward, side * (v - 0.5))
                write(sight.start, (spot[0], spot[1], max(spot[2], floor)))
                write(sight.anchor, centre if on_surface[sensor] else read(sight.start))
                sight.stream, sight.beam, sight.bounce, sight.on_face = own, beam, 0, False
                sight.gain = gain * (centre[2] >= floor)

        spin, _ = uniform_pair(stream, -1)
        for first in range(0, sights.shape[1] * (lines > 0), _BATCH):
            some, cells = (
                sights[sensor, first : first + _BATCH],
                (first_sample + first, rays, lines),
            )
            _aim_lines(some, cells, spin, exponent, (across, upward, normal))


@inline
def _aim_lines(
    sights: Sights,
    cells: tuple[int, int, int],
    spin: float,
    exponent: float,
    frame: tuple[Vector, Vector, Vector],
) -> None:
    """Each of a path's lines has its own stretch of the spiral of cells.

    So from one sample to the next all move to neighbouring cells, which the error estimate relies
    on. `cells` holds the number of the first sample, and the sensor's rays and lines.
    """
    first, rays, lines = cells
    points, count, ring = lanes.reserve(np.float64, _ROOM), 0, (0, 0)
    for line in range(lines):
        for offset in range(len(sights)):
            cell = line * rays + first + offset
            if cell >= ring[1]:
                ring = sampling.ring_of_cell(cell, lines * rays, lines >= MANY_PRIMARY_RAYS)
            jitter = uniform_pair(sights[offset, 0].stream, direction_draw(line))
            point = sampling.point_in_cell(cell, lines * rays, ring, spin, jitter)
            points[count], points[_ROW + count] = point
            count += 1
    # The usual exponent gets a loop of its own, with no branch, which compiles to vector code.
    if exponent == 1:
        _make_directions(points, count, 1.0, frame)
    else:
        _make_directions(points, count, exponent, frame)
    for line in range(lines):
        for offset in range(len(sights)):
            i = line * len(sights) + offset
            direction = points[i], points[_ROW + i], points[2 * _ROW + i]
            write(sights[offset, 0].directions[line], direction)


@inline
def _make_directions(
    points: Float64s, count: int, exponent: float, frame: tuple[Vector, Vector, Vector]
) -> None:
    """Replace two rows, of points in cells, by three of directions."""
    across, upward, normal = frame
    for i in range(count):
        x, y, z = sampling.cosine_power_direction(exponent, points[i], points[_ROW + i])
        direction = advance(advance(scale(normal, z), across, x), upward, y)
        points[i], points[_ROW + i], points[2 * _ROW + i] = direction
