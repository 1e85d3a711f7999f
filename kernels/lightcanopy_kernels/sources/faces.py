"""Share samples out among a scene's triangles, and aim their lines of sight.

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
from lightcanopy_kernels.optics.emitters import Emitters, find_interval
from lightcanopy_kernels.runtime.arrays import Float64s, Int32s, Int64s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.sources.samples import NO_BEAM, Sights, beam_of_shadow
from lightcanopy_kernels.traversal.world import World, periodic_offset

SAMPLE_RANGE = np.dtype(
    [
        ("corners", "f8", (3, 3)),  # in the world's coordinates
        ("row", "i8"),
        ("first", "i8"),  # of the triangle's samples in this run
        ("count", "i8"),
        ("total", "i8"),  # of the triangle's samples in all its runs
        ("area", "f8"),  # that each sample stands for
        ("surface", "i4"),
        ("by_chance", "?"),  # the triangle might have had no sample
    ],
    align=True,
)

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
    faces: Faces, seed: Stream, samples: int, sample: int, runs: SampleRanges
) -> tuple[int, int]:
    """Fill `runs`, a triangle each, from `sample` on. Give their number and the next sample."""
    stream, count = hash_combine(seed, -3), 0
    while sample < samples and count < len(runs):
        place = (sample + uniform_pair(stream, sample)[0]) / samples
        plant = find_interval(faces.plant_cdf, 0, len(faces.surface), place)
        low, high = faces.plant_cdf[plant], faces.plant_cdf[plant + 1]
        first = faces.first_face[plant]
        end = first + faces.first_row[plant + 1] - faces.first_row[plant]
        face = find_interval(faces.face_cdf, first, end, (place - low) / (high - low))
        width = high - low
        if face + 1 < end:
            high = low + width * faces.face_cdf[face + 1]
        low, high = samples * (low + width * faces.face_cdf[face]), samples * high
        before, after = _samples_before(stream, low), min(_samples_before(stream, high), samples)
        if before == sample < after:
            run, count = runs[count], count + 1
            for corner in range(3):
                vertex = read(faces.vertices[faces.faces[face, corner]])
                write(run.corners[corner], move(faces.to_world[plant], vertex))
            a, b, c = read(run.corners[0]), read(run.corners[1]), read(run.corners[2])
            normal = cross(subtract(b, a), subtract(c, a))
            run.row, run.surface = faces.first_row[plant] + face - first, faces.surface[plant]
            run.first, run.count, run.total = 0, after - before, after - before
            run.by_chance = high - low < 2
            deserved = high - low if run.by_chance else run.total
            run.area = math.sqrt(dot(normal, normal)) / (2 * deserved)
        sample = max(sample + 1, after)
    return count, sample


@inline
def _samples_before(stream: Stream, place: float) -> int:
    whole = int(place)
    return whole + (uniform_pair(stream, whole)[0] < place - whole)


@kernel
def aim_faces(
    world: World, runs: SampleRanges, emitters: Emitters, seed: Stream, paths: bool, sights: Sights
) -> None:
    """Fill (samples, 2 sides, 1 + shadows) `sights`. Without `paths`, only shadow rays count."""
    shadows, index = sights.shape[2] - 1, 0
    for run in runs:
        a, b, c = read(run.corners[0]), read(run.corners[1]), read(run.corners[2])
        front = cross(subtract(b, a), subtract(c, a))
        size = math.sqrt(dot(front, front))
        front = scale(front, 1 / size) if size > 0 else (0.0, 0.0, 1.0)
        stream = sensor_stream(seed, np.uint64(run.row))
        spins = uniform_pair(stream, -1)
        # Shadow rays spread evenly over the triangle, unless they already spread over the beams.
        pieces = 4 * run.total if shadows == len(emitters.beam_direction) else 1
        ring = (0, 0)
        for sample in range(run.first, run.first + run.count):
            if sample >= ring[1]:
                ring = sampling.ring_of_cell(sample, run.total, False)
            for side in range(2):
                normal, path = scale(front, 1.0 - 2 * side), hash_combine(stream, 2 * sample + side)
                for shadow in range(-1, shadows):
                    sight = sights[index, side, 1 + shadow]
                    p, q, r = a, b, c
                    if shadow < 0:
                        own, beam, gain = path, NO_BEAM, 1.0 * paths
                        direction = sampling.stratified_direction(
                            normal, 1.0, sample, run.total, ring, spins[side], path
                        )
                    else:
                        own = hash_combine(path, -2 - shadow)
                        u, v = uniform_pair(own, 0)
                        beam, gain = beam_of_shadow(emitters, shadow, shadows, sample, run.total, u)
                        direction = read(emitters.beam_direction[beam])
                        gain *= max(dot(direction, normal), 0.0)
                        if gain > 0:
                            share = (sample + v) / run.total
                            p, q, r = sampling.piece_of_triangle(a, b, c, share, pieces)
                    u, v = uniform_pair(own, 1)
                    spot = sampling.point_in_triangle(p, q, r, u, v)
                    write(sight.start, subtract(spot, periodic_offset(world, spot)))
                    write(sight.anchor, read(sight.start))
                    write(sight.directions[0], direction)
                    sight.lines = 1
                    sight.stream, sight.beam, sight.bounce, sight.on_face = own, beam, 1, True
                    sight.gain = gain * (spot[2] >= world.ground_height)
            index += 1
