"""Reverse paths from points on both sides of the triangles."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.backends.tracer import Tracer
from lightcanopy.engine.tracing.totals import Totals
from lightcanopy.scene.grouping import Grouping
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.sources.faces import SAMPLE_RANGE, Faces, SampleRanges, allocate_samples

_MOST_VALUES = 12_288  # samples times bands in a task
_RUNS_AT_ONCE = 1 << 14

RowFilter = Callable[[Ints], NDArray[np.bool_]]


def face_totals(
    tracer: Tracer,
    faces: Faces,
    absorptance: Floats,
    emitters: Emitters,
    grouping: Grouping,
    *,
    samples: int,
    seed: int,
    advance: Callable[[int], None],
    wanted: RowFilter | None = None,
) -> Totals:
    """Totals from `samples` points, less those on rows that are not `wanted`. Each has two rays."""

    def trace(runs: SampleRanges) -> tuple[Ints, Floats, Ints]:
        sums = tracer.absorb(runs, emitters, absorptance, seed=seed)
        return grouping.of(runs["row"].copy()), sums, 2 * runs["count"]

    totals = Totals.zeros(grouping.count, tracer.bands)
    with tracer.running(trace, face_tasks(tracer, faces, samples, seed, wanted)) as results:
        for groups, sums, rays in results:
            totals.add(groups, sums, rays)
            advance(int(rays.sum()))
    return totals


def face_tasks(
    tracer: Tracer, faces: Faces, samples: int, seed: int, wanted: RowFilter | None = None
) -> Iterator[SampleRanges]:
    """Lists of runs. They do not depend on the number of threads, so neither do the sums."""
    size, sample = tracer.task_scale * max(_MOST_VALUES // tracer.bands, 64), 0
    while sample < samples and faces.plant_cdf[-1] > 0:
        runs = np.empty(min(tracer.task_scale * _RUNS_AT_ONCE, samples), dtype=SAMPLE_RANGE)
        count, sample = allocate_samples(faces, np.uint64(seed), samples, sample, runs)
        runs = runs[:count] if wanted is None else runs[:count][wanted(runs["row"][:count])]
        runs = _cut(runs, size)
        task = (np.cumsum(runs["count"]) - 1) // size
        if len(runs):
            yield from np.split(runs, np.flatnonzero(np.diff(task)) + 1)


def _cut(runs: SampleRanges, most: int) -> SampleRanges:
    """Cut long runs into nearly equal ones."""
    pieces = -(-runs["total"] // most)
    if pieces.max(initial=1) == 1:
        return runs
    rank = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    runs, pieces = np.repeat(runs, pieces), np.repeat(pieces, pieces)
    even, longer = np.divmod(runs["total"], pieces)
    runs["first"], runs["count"] = rank * even + np.minimum(rank, longer), even + (rank < longer)
    return runs
