"""Reverse paths from points on both sides of the triangles."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from lightcanopy.backends.cpu import Tracer
from lightcanopy.checks import Floats
from lightcanopy.grouping import Grouping
from lightcanopy.layout import Ints
from lightcanopy.packing.lights import shadows_for
from lightcanopy.tracing.from_sensors import with_shadows
from lightcanopy.tracing.totals import Totals
from lightcanopy_kernels.faces import RUN, Faces, Runs, share_out
from lightcanopy_kernels.lighting import Lighting
from lightcanopy_kernels.tallies import tally_faces

_MOST_VALUES = 12_288  # samples times bands in a task
_RUNS_AT_ONCE = 1 << 14

RowFilter = Callable[[Ints], NDArray[np.bool_]]


def face_totals(
    tracer: Tracer,
    faces: Faces,
    absorptance: Floats,
    lighting: Lighting,
    grouping: Grouping,
    *,
    samples: int,
    seed: int,
    advance: Callable[[int], None],
    wanted: RowFilter | None = None,
    paths: bool = True,
) -> Totals:
    """Totals from `samples` points, less those on rows that are not `wanted`. Each has two rays."""
    shadows = shadows_for(lighting)

    def trace(runs: Runs) -> tuple[Ints, Floats, Ints]:
        sights = tracer.aim_faces(runs, lighting, seed=seed, shadows=shadows, paths=paths)
        sums = np.empty((len(runs), 4, tracer.bands))
        tally_faces(with_shadows(tracer.gather(sights, lighting)), runs, absorptance, sums)
        return grouping.of(runs["row"].copy()), sums, 2 * runs["count"]

    totals = Totals.zeros(grouping.count, tracer.bands)
    with tracer.running(trace, face_tasks(faces, samples, seed, tracer.bands, wanted)) as results:
        for groups, sums, rays in results:
            totals.add(groups, sums, rays)
            advance(int(rays.sum()))
    return totals


def face_tasks(
    faces: Faces, samples: int, seed: int, bands: int, wanted: RowFilter | None = None
) -> Iterator[Runs]:
    """Lists of runs. They do not depend on the number of threads, so neither do the sums."""
    size, sample = max(_MOST_VALUES // bands, 64), 0
    while sample < samples and faces.plant_limits[-1] > 0:
        runs = np.empty(_RUNS_AT_ONCE, dtype=RUN)
        count, sample = share_out(faces, np.uint64(seed), samples, sample, runs)
        runs = runs[:count] if wanted is None else runs[:count][wanted(runs["row"][:count])]
        runs = _cut(runs, size)
        task = (np.cumsum(runs["count"]) - 1) // size
        if len(runs):
            yield from np.split(runs, np.flatnonzero(np.diff(task)) + 1)


def _cut(runs: Runs, most: int) -> Runs:
    """Cut long runs into nearly equal ones."""
    pieces = -(-runs["total"] // most)
    if pieces.max(initial=1) == 1:
        return runs
    rank = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    runs, pieces = np.repeat(runs, pieces), np.repeat(pieces, pieces)
    even, longer = np.divmod(runs["total"], pieces)
    runs["first"], runs["count"] = rank * even + np.minimum(rank, longer), even + (rank < longer)
    return runs
