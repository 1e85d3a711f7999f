"""A textbook reverse path tracer on Embree, for upward point sensors among leaves of one kind.

It gets our own fast random numbers and direction sampler, and sensors in spatial order, so that a
comparison measures the tracers and not their trimmings.
"""

import math

import numba
import numpy as np

from benchmarks.embree import embree_hit, ray_record
from lightcanopy_kernels.arrays import Float32s, Float64s, Int32s
from lightcanopy_kernels.rng import branch, uniform_pair
from lightcanopy_kernels.sampling import cosine_power_direction, lambertian_direction
from lightcanopy_kernels.threads import chunks, run_all
from lightcanopy_kernels.vectors import advance, dot, scale, widen

NEAR = 1e-5
"""How far a ray must go before it can hit, so as to miss the leaf that it left."""

_UP = (0.0, 0.0, 1.0)


def sense_plainly(
    scene: int, positions: Float64s, lobes: Float64s, rays: int, log: Float32s | None = None
) -> tuple[Float64s, int]:
    """Each sensor's share of the sky's light by band, and the number of rays cast.

    `lobes` is (3, bands): the leaves' reflectance and direct transmittance, and the ground's
    albedo. With a `log` of (n, 6), one thread runs and writes down its first n rays there.
    """
    shares = np.zeros((len(positions), lobes.shape[1]))
    notes = np.empty((0, 6), np.float32) if log is None else log

    def trace(piece: slice) -> int:
        return int(
            _trace(
                scene, ray_record(), positions, piece.start, piece.stop, lobes, rays, shares, notes
            )
        )

    cast = sum(run_all(trace, chunks(len(positions), 1024 if log is None else len(positions))))
    return shares / rays, cast


@numba.njit(nogil=True, error_model="numpy")  # type: ignore[untyped-decorator]
def _trace(
    scene: int,
    record: tuple[Float32s, Int32s],
    positions: Float64s,
    start: int,
    stop: int,
    lobes: Float64s,
    rays: int,
    shares: Float64s,
    log: Float32s,
) -> int:
    bands = lobes.shape[1]
    weight = np.empty(bands)
    cast = 0
    for sensor in range(start, stop):
        for sample in range(rays):
            path = branch(np.uint64(1), sensor * rays + sample)
            origin = widen(positions[sensor, 0], positions[sensor, 1], positions[sensor, 2])
            u, v = uniform_pair(path, 0)
            direction = cosine_power_direction(1.0, u, v)
            for band in range(bands):
                weight[band] = 1.0
            draws = 1
            while True:
                if cast < len(log):
                    for axis in range(3):
                        log[cast, axis], log[cast, 3 + axis] = origin[axis], direction[axis]
                cast += 1
                triangle, distance, found = embree_hit(scene, record, origin, direction, NEAR)
                if triangle < 0 and direction[2] >= 0:
                    for band in range(bands):
                        shares[sensor, band] += weight[band]
                    break
                # Pick reflection, transmission or absorption by the band that weighs most.
                lobe = 2 if triangle < 0 else 0
                reflected = transmitted = 0.0
                for band in range(bands):
                    reflected = max(reflected, weight[band] * lobes[lobe, band])
                    transmitted = max(transmitted, weight[band] * lobes[1, band] * (triangle >= 0))
                u, _ = uniform_pair(path, draws)
                if u >= reflected + transmitted:
                    break
                lobe, chance = (lobe, reflected) if u < reflected else (1, transmitted)
                for band in range(bands):
                    weight[band] *= lobes[lobe, band] / chance
                reach = -origin[2] / direction[2] if triangle < 0 else distance
                origin = advance(origin, direction, reach)
                if lobe != 1:
                    normal = _UP if triangle < 0 else widen(found[0], found[1], found[2])
                    length = math.copysign(math.sqrt(dot(normal, normal)), -dot(normal, direction))
                    u, v = uniform_pair(path, draws + 1)
                    direction = lambertian_direction(scale(normal, 1 / length), u, v)
                draws += 2
    return cast
