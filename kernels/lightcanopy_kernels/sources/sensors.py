"""Generate the primary samples of sensors."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.maths import sampling
from lightcanopy_kernels.maths.rng import Stream, hash_combine, sensor_stream, uniform_pair
from lightcanopy_kernels.maths.vectors import Vector, advance, read, scale, write
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float64s, UInt64s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.sources.samples import (
    MANY_PRIMARY_RAYS,
    MAX_PRIMARY_RAYS,
    NO_EMITTER,
    POSITION_DRAW,
    PrimarySamples,
    direction_draw,
    sample_shadow_ray,
    sensor_response,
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

    def at(self, rows: NDArray[np.integer | np.bool_] | slice) -> "SensorArrays":
        return SensorArrays._make(column[rows] for column in self)


@kernel
def generate_sensor_rays(
    sensors: SensorArrays,
    on_surface: NDArray[np.bool_],
    emitters: Emitters,
    seed: Stream,
    samples: int,
    first_sample: int,
    floor: float,
    rays: int,
    primaries: PrimarySamples,
) -> None:
    """Fill (sensors, some samples, 1 + shadows) `primaries` for some of each sensor's `samples`.

    None starts below `floor`. Those of a sensor that is `on_surface` pass through that triangle.
    Each path has so many primary `rays`; with none, only shadow rays count.
    """
    shadows = primaries.shape[2] - 1
    for sensor in range(len(primaries)):
        centre, normal = read(sensors.position[sensor]), read(sensors.normal[sensor])
        side, exponent = math.sqrt(sensors.area[sensor]), sensors.exponent[sensor]
        across, upward = sampling.tangents(normal)
        stream = sensor_stream(seed, sensors.key[sensor])
        for offset in range(primaries.shape[1]):
            sample = first_sample + offset
            path = hash_combine(stream, sample)
            for shadow in range(-1, shadows):
                primary = primaries[sensor, offset, 1 + shadow]
                own, emitter, weight = path, NO_EMITTER, 1 / rays if rays else 0.0
                primary.rays, primary.bounce, primary.on_face = rays, 0, False
                if shadow >= 0:
                    own, primary.rays = hash_combine(path, -2 - shadow), 1
                    u, _ = uniform_pair(own, 0)
                    emitter, wi, weight = sample_shadow_ray(
                        emitters, shadow, shadows, sample, samples, u
                    )
                    weight *= sensor_response(normal, exponent, wi)
                    write(primary.directions[0], wi)
                u, v = uniform_pair(own, POSITION_DRAW)
                point = advance(advance(centre, across, side * (u - 0.5)), upward, side * (v - 0.5))
                write(primary.start, (point[0], point[1], max(point[2], floor)))
                write(primary.anchor, centre if on_surface[sensor] else read(primary.start))
                primary.stream, primary.emitter = own, emitter
                primary.weight = weight * (centre[2] >= floor)

        spin, _ = uniform_pair(stream, -1)
        for first in range(0, primaries.shape[1] * (rays > 0), _BATCH):
            some = primaries[sensor, first : first + _BATCH]
            cells = first_sample + first, samples, rays
            _stratify_directions(some, cells, spin, exponent, (across, upward, normal))


@inline
def _stratify_directions(
    primaries: PrimarySamples,
    cells: tuple[int, int, int],
    spin: float,
    exponent: float,
    frame: tuple[Vector, Vector, Vector],
) -> None:
    """Give each of a path's primary rays its own stretch of the spiral of cells.

    So from one sample to the next all move to neighbouring cells, which the error estimate relies
    on. `cells` holds the number of the first sample, the sensor's samples, and the rays of each.
    """
    first, samples, rays = cells
    points, count, ring = lanes.reserve(np.float64, _ROOM), 0, (0, 0)
    for ray in range(rays):
        for offset in range(len(primaries)):
            cell = ray * samples + first + offset
            if cell >= ring[1]:
                ring = sampling.ring_of_cell(cell, rays * samples, rays >= MANY_PRIMARY_RAYS)
            jitter = uniform_pair(primaries[offset, 0].stream, direction_draw(ray))
            point = sampling.point_in_cell(cell, rays * samples, ring, spin, jitter)
            points[count], points[_ROW + count] = point
            count += 1
    # The usual exponent gets a loop of its own, with no branch, which compiles to vector code.
    if exponent == 1:
        _make_directions(points, count, 1.0, frame)
    else:
        _make_directions(points, count, exponent, frame)
    for ray in range(rays):
        for offset in range(len(primaries)):
            i = ray * len(primaries) + offset
            direction = points[i], points[_ROW + i], points[2 * _ROW + i]
            write(primaries[offset, 0].directions[ray], direction)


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
