"""The first ray of each of a sensor's paths."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels import sampling
from lightcanopy_kernels.arrays import Float64s, UInt64s
from lightcanopy_kernels.compiling import kernel
from lightcanopy_kernels.rng import Stream, branch, sensor_stream, uniform_pair
from lightcanopy_kernels.vectors import advance, read, scale, write

SIGHT = np.dtype([("origin", "f4", 3), ("direction", "f4", 3), ("anchor", "f8", 3), ("path", "u8")])
"""A line of sight, and the stream of random numbers of the path that starts along it."""

Sights = NDArray[np.void]

DRAWS_TO_AIM = 2
"""How many of a path's random numbers are used here."""


class SensorArrays(NamedTuple):
    position: Float64s
    normal: Float64s
    exponent: Float64s
    area: Float64s
    key: UInt64s


@kernel
def aim_sensors(
    sensors: SensorArrays,
    resting: NDArray[np.bool_],
    seed: Stream,
    rays: int,
    first_sample: int,
    floor: float,
    sights: Sights,
) -> None:
    """Fill (sensors, samples) `sights` with some of each sensor's `rays`, none below `floor`.

    Those of a sensor that is `resting` on a triangle pass through it.
    """
    for sensor in range(len(sights)):
        centre, normal = read(sensors.position[sensor]), read(sensors.normal[sensor])
        side, exponent = math.sqrt(sensors.area[sensor]), sensors.exponent[sensor]
        across, upward = sampling.tangents(normal)
        stream = sensor_stream(seed, sensors.key[sensor])
        spin, _ = uniform_pair(stream, -1)
        ring = (0, 0)
        for offset in range(sights.shape[1]):
            sight, sample = sights[sensor, offset], first_sample + offset
            sight.path = path = branch(stream, sample)
            if sample >= ring[1]:
                ring = sampling.ring_of_cell(sample, rays)
            share, turn = sampling.point_in_cell(sample, rays, ring, spin, uniform_pair(path, 0))
            x, y, z = sampling.cosine_power_direction(exponent, share, turn)
            write(sight.direction, advance(advance(scale(normal, z), across, x), upward, y))
            u, v = uniform_pair(path, 1)
            x, y, z = advance(advance(centre, across, side * (u - 0.5)), upward, side * (v - 0.5))
            write(sight.origin, (x, y, max(z, floor)))
            write(sight.anchor, centre if resting[sensor] else read(sight.origin))
