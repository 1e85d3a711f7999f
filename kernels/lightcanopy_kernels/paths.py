"""Reverse paths, from sensors to the sky."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels import sampling
from lightcanopy_kernels.arrays import Float64s, UInt64s
from lightcanopy_kernels.bvh import ROOT, Bvh
from lightcanopy_kernels.compiling import inline, kernel
from lightcanopy_kernels.rng import Stream, branch, sensor_stream, uniform_pair
from lightcanopy_kernels.scattering import (
    ABSORBED,
    BACK,
    DIRECT,
    FRONT,
    REFLECTED,
    pass_through,
    scatter,
)
from lightcanopy_kernels.traversal import Ray, nearest_hit
from lightcanopy_kernels.vectors import Vector, advance, dot, scale, to_float32_grid

GROUND = 0
"""The ground's row in the table of optics."""

_HORIZON = 1e12  # metres; a ray that skims the ground lands no further off, to stay in float32


class World(NamedTuple):
    """All that a path can meet, in coordinates near the origin."""

    bvh: Bvh
    optics: Float64s
    ground_height: float
    """Minus infinity for no ground."""
    grain: float
    """The distance in metres below which two places are the same, even next to the origin."""


class SensorArrays(NamedTuple):
    position: Float64s
    normal: Float64s
    exponent: Float64s
    area: Float64s
    key: UInt64s


@kernel
def trace_sensors(
    world: World,
    sensors: SensorArrays,
    seed: Stream,
    rays: int,
    first_sample: int,
    samples: Float64s,
    scratch: Float64s,
    stop: NDArray[np.bool_],
) -> int:
    """Trace some of each sensor's `rays` samples, and return the number of rays cast.

    `samples` is (sensors, samples from `first_sample` on, bands) of zeros, and receives each one's
    share of the sky's light. `scratch` is (2, bands). Setting `stop[0]` abandons the work.
    """
    cast = 0
    for sensor in range(len(samples)):
        centre, normal = _row(sensors.position, sensor), _row(sensors.normal, sensor)
        if centre[2] < world.ground_height:
            continue
        side = math.sqrt(sensors.area[sensor])
        across, upward = sampling.tangents(normal)
        stream = sensor_stream(seed, sensors.key[sensor])
        spin, _ = uniform_pair(stream, -1)
        ring = (0, 0)
        for offset in range(samples.shape[1]):
            if stop[0]:
                return cast
            sample = first_sample + offset
            path = branch(stream, sample)
            if sample >= ring[1]:
                ring = sampling.ring_of_cell(sample, rays)
            share, turn = sampling.point_in_cell(sample, rays, ring, spin, uniform_pair(path, 0))
            direction = sampling.cosine_power_direction(
                normal, sensors.exponent[sensor], share, turn
            )
            u, v = uniform_pair(path, 1)
            x, y, z = advance(advance(centre, across, side * (u - 0.5)), upward, side * (v - 0.5))
            origin = to_float32_grid((x, y, max(z, world.ground_height)))
            sight = Ray(origin, to_float32_grid(direction), centre)
            cast += _follow(world, sight, path, scratch[0], scratch[1], samples[sensor, offset])
    return cast


@inline
def _row(array: Float64s, row: int) -> Vector:
    return array[row, 0], array[row, 1], array[row, 2]


@inline
def _follow(
    world: World, sight: Ray, path: Stream, weight: Float64s, held: Float64s, gathered: Float64s
) -> int:
    """Add the light that arrives along `sight` to `gathered`, and return the number of rays cast.

    Where the line of sight meets a leaf that lets light straight through, the path splits: the
    scattered part is followed to its end, while the line of sight waits with the weight `held`.
    Far-red comes about equally both ways, so choosing only one would be its largest noise.
    """
    for band in range(len(weight)):
        weight[band] = 1.0
    ray, on_sight, sight_waits = sight, True, False
    bounce = 0
    while True:
        draws = 2 + 3 * bounce
        surface, side, point, normal = _first_surface(world, ray, branch(path, draws))
        lobe = ABSORBED
        if surface >= 0:
            lobes = world.optics[surface, side]
            u, v = uniform_pair(path, draws + 1)
            if on_sight:
                sight_waits = pass_through(weight, lobes, bounce, v, held)
                sight = Ray(point, sight.direction, sight.anchor)
            lobe = scatter(weight, lobes, not on_sight, bounce, u)
        elif ray.direction[2] > 0:
            for band in range(len(weight)):
                gathered[band] += weight[band]
        bounce += 1

        if lobe == DIRECT:
            ray = Ray(point, ray.direction, point)
        elif lobe != ABSORBED:
            u, v = uniform_pair(path, draws + 2)
            outward = scale(normal, 1.0 if lobe == REFLECTED else -1.0)
            direction = sampling.cosine_power_direction(outward, 1.0, u, v)
            ray, on_sight = Ray(point, to_float32_grid(direction), point), False
        elif sight_waits:
            ray, on_sight, sight_waits = sight, True, False
            for band in range(len(weight)):
                weight[band] = held[band]
        else:
            return bounce


@inline
def _first_surface(world: World, ray: Ray, luck: Stream) -> tuple[int, int, Vector, Vector]:
    """The surface (negative for none) and side that a ray meets, where, and that side's normal."""
    grounded = (ray.direction[2] < 0) & (world.ground_height > -np.inf)
    to_ground = max(0.0, (world.ground_height - ray.origin[2]) / ray.direction[2])
    reach = min(to_ground, _HORIZON) if grounded else _HORIZON
    hit = nearest_hit(world.bvh, ROOT, ray, reach, world.grain, luck)
    x, y, z = advance(ray.origin, ray.direction, hit.distance)
    if hit.leaf < 0:
        point = to_float32_grid((x, y, world.ground_height))
        return GROUND if grounded else -1, FRONT, point, (0.0, 0.0, 1.0)
    facing = -dot(hit.normal, ray.direction)
    normal = scale(hit.normal, math.copysign(1 / math.sqrt(dot(hit.normal, hit.normal)), facing))
    surface = int(world.bvh.surface[hit.leaf, hit.lane])
    return surface, FRONT if facing > 0 else BACK, to_float32_grid((x, y, z)), normal
