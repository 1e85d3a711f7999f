"""Allocate samples to a scene's triangles, and generate their primary samples.

The rows of all the triangles lie end to end on a line, each as long as the number of samples that
it deserves, and every unit of the line holds one sample at a random place. So the work follows the
number of samples, however many triangles the instances stand for.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.bvh.instances import move
from lightcanopy_kernels.maths import sampling
from lightcanopy_kernels.maths.rng import Stream, hash_combine, sensor_stream, uniform_pair
from lightcanopy_kernels.maths.vectors import cross, dot, read, scale, subtract, write
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.runtime.arrays import Float64s, Int32s, Int64s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.sources.samples import NO_EMITTER, PrimarySamples, sample_shadow_ray
from lightcanopy_kernels.traversal.world import World, periodic_offset

SAMPLE_RANGE = np.dtype(
    [
        ("corners", "f8", (3, 3)),  # in the world's coordinates
        ("row", "i8"),
        ("first", "i8"),  # of the triangle's samples in this range
        ("count", "i8"),
        ("total", "i8"),  # of the triangle's samples in all its ranges
        ("area", "f8"),  # that each sample stands for
        ("surface", "i4"),
        ("emitter", "i4"),  # the only one that its shadow rays go to, or NO_EMITTER
        ("by_chance", "?"),  # the triangle might have had no sample
    ],
    align=True,
)
"""Consecutive samples of one triangle."""

SampleRanges = NDArray[np.void]


class Faces(NamedTuple):
    """Every mesh once, and every plant: a mesh in one of its places."""

    vertices: Float64s
    faces: Int32s
    face_cdf: Float64s
    """(faces,): where each face starts in its mesh's share of the line, from 0 to 1."""
    plant_cdf: Float64s
    """(plants + 1,): the same for plants, in the whole line."""
    to_world: Float64s
    """(plants, 12)."""
    first_face: Int64s
    first_row: Int64s
    """(plants + 1,)."""
    surface: Int32s


@kernel
def allocate_samples(
    faces: Faces, seed: Stream, samples: int, sample: int, ranges: SampleRanges
) -> tuple[int, int]:
    """Fill `ranges`, a triangle each, from `sample` on. Give their number and the next sample."""
    stream, count = hash_combine(seed, -3), 0
    while sample < samples and count < len(ranges):
        place = (sample + uniform_pair(stream, sample)[0]) / samples
        plant = sampling.find_interval(faces.plant_cdf, 0, len(faces.surface), place)
        low, high = faces.plant_cdf[plant], faces.plant_cdf[plant + 1]
        first = faces.first_face[plant]
        end = first + faces.first_row[plant + 1] - faces.first_row[plant]
        face = sampling.find_interval(faces.face_cdf, first, end, (place - low) / (high - low))
        width = high - low
        if face + 1 < end:
            high = low + width * faces.face_cdf[face + 1]
        low, high = samples * (low + width * faces.face_cdf[face]), samples * high
        before, after = _samples_before(stream, low), min(_samples_before(stream, high), samples)
        if before == sample < after:
            own, count = ranges[count], count + 1
            for corner in range(3):
                vertex = read(faces.vertices[faces.faces[face, corner]])
                write(own.corners[corner], move(faces.to_world[plant], vertex))
            a, b, c = read(own.corners[0]), read(own.corners[1]), read(own.corners[2])
            normal = cross(subtract(b, a), subtract(c, a))
            own.row, own.surface = faces.first_row[plant] + face - first, faces.surface[plant]
            own.first, own.count, own.total = 0, after - before, after - before
            own.emitter, own.by_chance = NO_EMITTER, high - low < 2
            deserved = high - low if own.by_chance else own.total
            own.area = math.sqrt(dot(normal, normal)) / (2 * deserved)
        sample = max(sample + 1, after)
    return count, sample


@inline
def _samples_before(stream: Stream, place: float) -> int:
    whole = int(place)
    return whole + (uniform_pair(stream, whole)[0] < place - whole)


@kernel
def generate_face_rays(
    world: World,
    ranges: SampleRanges,
    emitters: Emitters,
    seed: Stream,
    paths: bool,
    primaries: PrimarySamples,
) -> None:
    """Fill (samples, 2 sides, 1 + shadows) `primaries`. Without `paths`, only shadow rays count."""
    shadows, index = primaries.shape[2] - 1, 0
    for face in ranges:
        a, b, c = read(face.corners[0]), read(face.corners[1]), read(face.corners[2])
        front = cross(subtract(b, a), subtract(c, a))
        size = math.sqrt(dot(front, front))
        front = scale(front, 1 / size) if size > 0 else (0.0, 0.0, 1.0)
        is_aimed = face.emitter != NO_EMITTER
        own_seed = hash_combine(seed, face.emitter) if is_aimed else seed
        stream = sensor_stream(own_seed, np.uint64(face.row))
        spins = uniform_pair(stream, -1)
        # Shadow rays are stratified over the triangle, unless they already are over the emitters.
        pieces = 4 * face.total if is_aimed or shadows == len(emitters.direction) else 1
        ring = (0, 0)
        for sample in range(face.first, face.first + face.count):
            if sample >= ring[1]:
                ring = sampling.ring_of_cell(sample, face.total, False)
            for side in range(2):
                normal, path = scale(front, 1.0 - 2 * side), hash_combine(stream, 2 * sample + side)
                for shadow in range(-1, shadows):
                    p, q, r = a, b, c
                    if shadow < 0:
                        own, emitter, weight = path, NO_EMITTER, 1.0 * paths
                        wi = sampling.stratified_direction(
                            normal, 1.0, sample, face.total, ring, spins[side], uniform_pair(own, 0)
                        )
                    else:
                        own = hash_combine(path, -2 - shadow)
                        u, v = uniform_pair(own, 0)
                        emitter, wi, weight = (
                            (int(face.emitter), read(emitters.direction[face.emitter]), 1.0)
                            if is_aimed
                            else sample_shadow_ray(emitters, shadow, shadows, sample, face.total, u)
                        )
                        weight *= max(dot(wi, normal), 0.0)
                        if weight > 0:
                            share = (sample + v) / face.total
                            p, q, r = sampling.piece_of_triangle(a, b, c, share, pieces)
                    u, v = uniform_pair(own, 1)
                    point = sampling.point_in_triangle(p, q, r, u, v)
                    primary = primaries[index, side, 1 + shadow]
                    write(primary.start, subtract(point, periodic_offset(world, point)))
                    write(primary.anchor, read(primary.start))
                    write(primary.directions[0], wi)
                    primary.rays, primary.bounce, primary.on_face = 1, 1, True
                    primary.stream, primary.emitter = own, emitter
                    primary.weight = weight * (point[2] >= world.ground_height)
            index += 1
