"""Reverse paths from points on both sides of the triangles."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.backends.tasks import FaceSource, Sums, Task
from lightcanopy.engine.backends.tracer import Tracer
from lightcanopy.engine.packing.lights import shadow_rays_for
from lightcanopy.engine.tracing.totals import Totals
from lightcanopy.scene.grouping import Grouping
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.sources.faces import SAMPLE_RANGE, Faces, SampleRanges, allocate_samples

_MOST_VALUES = 12_288  # samples times bands in a task
_RANGES_AT_ONCE = 1 << 14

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
    totals, tally = Totals.zeros(grouping.count, tracer.bands), Sums(absorptance)
    tasks = (
        Task(FaceSource(ranges, groups, emitters, shadow_rays_for(emitters), seed), tally)
        for ranges, groups in sample_ranges(tracer, faces, grouping, samples, seed, wanted)
    )
    with tracer.run(tasks) as results:
        for source, scores in results:
            scores.add_to(totals.sums)
            np.add.at(totals.rays, source.bins, 2 * source.ranges["count"])
            advance(2 * source.shape[0])
    return totals


def samples_in_task(tracer: Tracer) -> int:
    return tracer.task_scale * max(_MOST_VALUES // tracer.bands, 64)


def sample_ranges(
    tracer: Tracer,
    faces: Faces,
    grouping: Grouping,
    samples: int,
    seed: int,
    wanted: RowFilter | None = None,
) -> Iterator[tuple[SampleRanges, Ints]]:
    """Give each task's ranges, with their groups. They do not depend on the number of threads."""
    size, sample = samples_in_task(tracer), 0
    while sample < samples and faces.plant_cdf[-1] > 0:
        ranges = np.empty(min(tracer.task_scale * _RANGES_AT_ONCE, samples), dtype=SAMPLE_RANGE)
        count, sample = allocate_samples(faces, np.uint64(seed), samples, sample, ranges)
        ranges = ranges[:count] if wanted is None else ranges[:count][wanted(ranges["row"][:count])]
        if len(ranges := _cut(ranges, size)):
            cuts = np.flatnonzero(np.diff((np.cumsum(ranges["count"]) - 1) // size)) + 1
            groups = grouping.of(ranges["row"].copy())
            yield from zip(np.split(ranges, cuts), np.split(groups, cuts), strict=True)


def _cut(ranges: SampleRanges, most: int) -> SampleRanges:
    """Cut long ranges into nearly equal ones."""
    pieces = -(-ranges["total"] // most)
    if pieces.max(initial=1) == 1:
        return ranges
    rank = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    ranges, pieces = np.repeat(ranges, pieces), np.repeat(pieces, pieces)
    even, longer = np.divmod(ranges["total"], pieces)
    ranges["first"], ranges["count"] = (
        rank * even + np.minimum(rank, longer),
        even + (rank < longer),
    )
    return ranges
