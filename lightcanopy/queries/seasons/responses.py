"""Trace what sensors or groups of triangles get from each patch of the sky and from each sun."""

from collections.abc import Callable, Iterable, Iterator
from itertools import batched
from typing import NamedTuple

import numpy as np

from lightcanopy.engine.backends.tasks import (
    DirectByEmitter,
    FaceSource,
    ReverseSource,
    SensorSource,
    SkyResponses,
    Sums,
    Task,
)
from lightcanopy.engine.backends.tracer import Tracer
from lightcanopy.engine.packing.lights import directional_emitters
from lightcanopy.engine.tracing.from_faces import sample_ranges, samples_in_task
from lightcanopy.engine.tracing.from_sensors import BLOCK, sensor_tasks
from lightcanopy.engine.tracing.rounds import seed_for
from lightcanopy.scene.grouping import Grouping
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.tallies import ABSORBED_FLUX, VARIANCE
from lightcanopy_kernels.maths.patches import PATCHES
from lightcanopy_kernels.optics.emitters import no_emitters
from lightcanopy_kernels.runtime.arrays import Float32s
from lightcanopy_kernels.sources.faces import Faces, SampleRanges
from lightcanopy_kernels.sources.sensors import SensorArrays

BATCHES = 8
"""Independent estimates of the sky's responses, whose differences give the errors."""

Advance = Callable[[float], None]
"""Is told what share of the work has been done."""


class Responses(NamedTuple):
    sky: Float32s
    """(batches, receivers, bands, 2, patches): to unit radiance, unscattered and then scattered."""
    sun: Float32s
    """(suns, receivers, bands): to the unscattered beam that gives level ground unit irradiance."""
    sun_variance: Float32s

    @classmethod
    def empty(cls, batches: int, suns: int, receivers: int, bands: int) -> "Responses":
        sun, variance = np.empty((2, suns, receivers, bands), dtype=np.float32)
        return cls(np.empty((batches, receivers, bands, 2, PATCHES), np.float32), sun, variance)


Trace = Callable[[Floats, int, Advance], Responses]
"""Finds them, given the directions of the suns and a seed."""


def _trace_sky(
    tracer: Tracer, tasks: Iterable[Task[ReverseSource]], sky: Float32s, advance: Advance
) -> None:
    """Fill one batch of responses. `advance` is told of finished samples."""
    receivers, bands = sky.shape[:2]
    sums = np.zeros((receivers * 2 * PATCHES, bands))
    with tracer.run(tasks) as results:
        for source, scores in results:
            scores.add_to(sums)
            advance(source.shape[0])
    sky[:] = sums.reshape(receivers, 2, PATCHES, bands).transpose(0, 3, 1, 2)


class AtSensors(NamedTuple):
    tracer: Tracer
    sensors: SensorArrays
    rays: int

    @property
    def receivers(self) -> int:
        return len(self.sensors.key)

    def trace_sky(self, sky: Float32s, batches: int, seed: int, advance: Advance) -> None:
        tracer, samples, bins = self.tracer, -(-self.rays // batches), np.arange(len(sky))
        unlit, block = no_emitters(tracer.bands), tracer.task_scale * BLOCK
        whole = SensorSource(self.sensors, bins, samples, unlit, 1, 0, seed, weight=1 / samples)
        tasks = sensor_tasks(whole, SkyResponses(np.ones((1, 1, tracer.bands))), block, 2 * block)
        _trace_sky(tracer, tasks, sky, lambda done: advance(done / (samples * len(sky))))

    def trace_suns(self, direction: Floats, into: Responses, seed: int, advance: Advance) -> None:
        tracer, bins, suns = self.tracer, np.arange(len(self.sensors.key)), len(direction)
        emitters = directional_emitters(direction, np.ones((suns, tracer.bands)))
        samples = max(2, self.rays // suns)
        whole = SensorSource(self.sensors, bins, samples, emitters, 0, suns, seed)
        # Ordered by sensor, the rays of a task start together and share the top of the tree.
        most = max(2, 2 * tracer.task_scale * BLOCK // suns)
        # A block stays short, because a GPU finds its mean in single precision.
        tasks = sensor_tasks(whole, DirectByEmitter(), min(most, 2 * BLOCK), most)
        with tracer.run(tasks) as results:
            for source, scores in results:  # a sensor's blocks come in order
                rows, sums = scores.merged()
                if source.block.start == 0:
                    pooled = np.zeros_like(sums)
                pooled += sums
                if source.block.stop == samples:
                    mean, mean_square = pooled.transpose(1, 2, 0, 3) / samples
                    into.sun[:, rows] = mean
                    into.sun_variance[:, rows] = np.maximum(mean_square - mean**2, 0) / (
                        samples - 1
                    )
                advance(source.shape[0] / (samples * len(bins)))


class OnFaces(NamedTuple):
    """Responses are what a group absorbs per m²."""

    tracer: Tracer
    faces: Faces
    absorptance: Floats
    grouping: Grouping
    per_area: Floats
    rays: int

    @property
    def receivers(self) -> int:
        return self.grouping.count

    def trace_sky(self, sky: Float32s, batches: int, seed: int, advance: Advance) -> None:
        samples, unlit = -(-self.rays // (2 * batches)), no_emitters(self.tracer.bands)
        tasks = (
            Task(FaceSource(ranges, groups, unlit, 0, seed), SkyResponses(self.absorptance))
            for ranges, groups in self._ranges(samples, seed)
        )
        _trace_sky(self.tracer, tasks, sky, lambda done: advance(done / samples))

    def trace_suns(self, direction: Floats, into: Responses, seed: int, advance: Advance) -> None:
        samples, count = -(-self.rays // len(direction)), self.grouping.count

        emitters = directional_emitters(direction, np.ones((len(direction), self.tracer.bands)))

        def aimed() -> Iterator[tuple[SampleRanges, Ints]]:
            # Each sun has points of its own, so that their errors average out over a day.
            for sun in range(len(direction)):
                for ranges, groups in self._ranges(samples, seed_for(seed, sun)):
                    ranges["emitter"] = sun
                    yield ranges, sun * count + groups

        def tasks() -> Iterator[Task[FaceSource]]:
            for some in batched(aimed(), max(samples_in_task(self.tracer) // samples, 1)):
                ranges, bins = map(np.concatenate, zip(*some, strict=True))
                source = FaceSource(ranges, bins, emitters, 1, seed, paths=False)
                yield Task(source, Sums(self.absorptance))

        into.sun[:] = into.sun_variance[:] = 0
        with self.tracer.run(tasks()) as results:
            for source, scores in results:
                bins, sums = scores.merged()
                into.sun[np.divmod(bins, count)] += sums[:, ABSORBED_FLUX]
                into.sun_variance[np.divmod(bins, count)] += sums[:, VARIANCE]
                advance(source.shape[0] / (samples * len(direction)))

    def _ranges(self, samples: int, seed: int) -> Iterator[tuple[SampleRanges, Ints]]:
        for ranges, groups in sample_ranges(self.tracer, self.faces, self.grouping, samples, seed):
            ranges["area"] *= self.per_area[groups]
            yield ranges, groups


def with_paths(source: AtSensors | OnFaces, suns: Floats, seed: int, advance: Advance) -> Responses:
    batches = min(BATCHES, source.rays)
    found = Responses.empty(batches, len(suns), source.receivers, source.tracer.bands)
    for batch, sky in enumerate(found.sky):
        own = seed_for(seed, batch)
        source.trace_sky(sky, batches, own, lambda share: advance(share / 2 / batches))
    if len(suns):
        source.trace_suns(suns, found, seed_for(seed, batches), lambda share: advance(share / 2))
    return found
