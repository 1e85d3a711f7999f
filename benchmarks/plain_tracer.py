"""A textbook reverse path tracer on Embree, for upward point sensors among leaves of one kind.

It gets our own fast random numbers and direction sampler, and sensors in spatial order, so that a
comparison measures the tracers and not their trimmings.
"""

import math

import numba
import numpy as np

from benchmarks.cases import LOBES, RAYS, Case, Trace
from benchmarks.embree import INSTANCE, Instanced, embree_hit, ray_record, scene_of
from lightcanopy.engine.backends.embree_library import intersect_address
from lightcanopy_kernels.maths.rng import hash_combine, uniform_pair
from lightcanopy_kernels.maths.sampling import cosine_power_direction, lambertian_direction
from lightcanopy_kernels.maths.vectors import advance, dot, scale, widen
from lightcanopy_kernels.runtime.arrays import Float32s, Float64s, Int32s
from lightcanopy_kernels.runtime.threads import chunks, run_all

_UP = (0.0, 0.0, 1.0)


def prepare(case: Case) -> Trace:
    mesh = scene_of(case.mesh.vertices, case.mesh.faces)
    scene = mesh if case.at is None else Instanced(mesh, case.at)
    return lambda seed: sense_plainly(scene.handle, case, seed)[0]


def sense_plainly(
    handle: int, case: Case, seed: int, log: Float32s | None = None
) -> tuple[Float64s, int]:
    """Each sensor's share of the sky's light by band, and the number of rays cast.

    With a `log` of (n, 6), one thread runs and writes down its first n rays there.
    """
    scene, count = (intersect_address(), handle), len(case.positions)
    at = np.empty((0, 4, 4)) if case.at is None else case.at
    shares = np.zeros((count, LOBES.shape[1]))
    notes = np.empty((0, 6), np.float32) if log is None else log

    def trace(piece: slice) -> int:
        task = case.positions, piece.start, piece.stop, LOBES, RAYS, seed, case.offset
        return int(_trace(scene, at, ray_record(), *task, shares, notes))

    cast = sum(run_all(trace, chunks(count, 1024 if log is None else count)))
    return shares / RAYS, cast


@numba.njit(nogil=True, error_model="numpy")  # type: ignore[untyped-decorator]
def _trace(
    scene: tuple[int, int],
    at: Float64s,
    record: tuple[Float32s, Int32s],
    positions: Float64s,
    start: int,
    stop: int,
    lobes: Float64s,
    rays: int,
    seed: int,
    offset: float,
    shares: Float64s,
    log: Float32s,
) -> int:
    bands = lobes.shape[1]
    weight = np.empty(bands)
    cast, root = 0, hash_combine(np.uint64(1), seed)
    for sensor in range(start, stop):
        for sample in range(rays):
            path = hash_combine(root, sensor * rays + sample)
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
                far = -origin[2] / direction[2] if direction[2] < 0 else np.inf
                triangle, distance, found = embree_hit(scene, record, origin, direction, far)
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
                normal = _UP if triangle < 0 else widen(found[0], found[1], found[2])
                if triangle >= 0 and len(at):
                    k = record[1][INSTANCE]
                    normal = (
                        dot((at[k, 0, 0], at[k, 0, 1], at[k, 0, 2]), normal),
                        dot((at[k, 1, 0], at[k, 1, 1], at[k, 1, 2]), normal),
                        dot((at[k, 2, 0], at[k, 2, 1], at[k, 2, 2]), normal),
                    )
                length = math.copysign(math.sqrt(dot(normal, normal)), -dot(normal, direction))
                normal = scale(normal, 1 / length)
                origin = advance(origin, direction, far if triangle < 0 else distance)
                origin = advance(origin, normal, -offset if lobe == 1 else offset)
                if lobe != 1:
                    u, v = uniform_pair(path, draws + 1)
                    direction = lambertian_direction(normal, u, v)
                draws += 2
    return cast
