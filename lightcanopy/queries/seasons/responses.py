"""Trace what sensors or groups of triangles get from each patch of the sky and from each sun."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lightcanopy.engine.backends.tracer import Block, Tracer, select
from lightcanopy.engine.packing.lights import directional_emitters
from lightcanopy.engine.tracing.from_faces import face_tasks
from lightcanopy.engine.tracing.from_sensors import BLOCK, SensorTask, sensor_tasks
from lightcanopy.engine.tracing.rounds import seed_for
from lightcanopy.engine.tracing.totals import Totals
from lightcanopy.scene.grouping import Grouping
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.tallies import ABSORBED_FLUX, VARIANCE, add_rows
from lightcanopy_kernels.maths.patches import PATCHES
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


def _collect(
    results: Iterator[tuple[Ints, Floats, float]], sky: Float32s, advance: Advance
) -> None:
    """Fill one batch of responses."""
    receivers, bands = sky.shape[:2]
    sums = np.zeros((receivers * 2 * PATCHES, bands))
    for places, weights, share in results:
        add_rows(places, weights, sums)
        advance(share)
    sky[:] = sums.reshape(receivers, 2, PATCHES, bands).transpose(0, 3, 1, 2)


class AtSensors(NamedTuple):
    tracer: Tracer
    sensors: SensorArrays
    rays: int

    def trace_sky(self, sky: Float32s, batches: int, seed: int, advance: Advance) -> None:
        tracer, sensors, rays = self.tracer, self.sensors, -(-self.rays // batches)
        block = tracer.task_scale * BLOCK

        def trace(task: SensorTask) -> tuple[Ints, Floats, float]:
            rows, samples = task
            own = Block(select(sensors, rows), samples, rays, seed)
            share = len(rows) * (samples.stop - samples.start) / (rays * len(sky))
            return *tracer.sensor_responses(own, rows.astype(np.int64)), share

        with tracer.running(trace, sensor_tasks(sensors, rays, block, 2 * block)) as results:
            _collect(results, sky, advance)

    def trace_suns(self, direction: Floats, into: Responses, seed: int, advance: Advance) -> None:
        tracer, sensors, suns = self.tracer, self.sensors, len(direction)
        emitters = directional_emitters(direction, np.ones((suns, tracer.bands)))
        rays = max(2, self.rays // suns)
        # Ordered by sensor, the rays of a task start together and share the top of the tree.
        most = max(2, 2 * tracer.task_scale * BLOCK // suns)

        def trace(task: SensorTask) -> tuple[SensorTask, Floats, Floats]:
            return task, *tracer.sweep(
                Block(select(sensors, task[0]), task[1], rays, seed), emitters
            )

        # A block stays short, because a GPU finds its mean in single precision.
        tasks = sensor_tasks(sensors, rays, min(most, 2 * BLOCK), most)
        with tracer.running(trace, tasks) as results:
            for (rows, block), mean, squares in results:
                # A sensor's blocks come in order, and are pooled as by Chan et al. (1979).
                if block.start == 0:
                    pooled, spread = mean, squares
                else:
                    share = 1 - block.start / block.stop
                    spread = spread + squares + (mean - pooled) ** 2 * block.start * share
                    pooled = pooled + share * (mean - pooled)
                if block.stop == rays:
                    into.sun[:, rows] = pooled.transpose(1, 0, 2)
                    into.sun_variance[:, rows] = spread.transpose(1, 0, 2) / (rays * (rays - 1))
                advance(len(rows) * (block.stop - block.start) / (rays * len(sensors.key)))


class OnFaces(NamedTuple):
    """Responses are what a group absorbs for each m²."""

    tracer: Tracer
    faces: Faces
    absorptance: Floats
    grouping: Grouping
    per_area: Floats
    rays: int

    def trace_sky(self, sky: Float32s, batches: int, seed: int, advance: Advance) -> None:
        tracer, samples = self.tracer, -(-self.rays // (2 * batches))

        def trace(runs: SampleRanges) -> tuple[Ints, Floats, float]:
            groups = self.grouping.of(runs["row"].copy())
            shares = runs["area"] * self.per_area[groups]
            gains = self.absorptance[runs["surface"]] * shares[:, None, None]
            places, weights = tracer.face_responses(runs, groups, gains, seed=seed)
            return places, weights, runs["count"].sum() / samples

        with tracer.running(trace, face_tasks(tracer, self.faces, samples, seed)) as results:
            _collect(results, sky, advance)

    def trace_suns(self, direction: Floats, into: Responses, seed: int, advance: Advance) -> None:
        tracer, bands = self.tracer, self.tracer.bands
        samples = -(-self.rays // len(direction))

        def tasks() -> Iterator[tuple[int, int, SampleRanges]]:
            # Each sun has points of its own, so that their errors average out over a day.
            for sun in range(len(direction)):
                own = seed_for(seed, sun)
                yield from (
                    (sun, own, runs) for runs in face_tasks(tracer, self.faces, samples, own)
                )

        def trace(task: tuple[int, int, SampleRanges]) -> tuple[int, Ints, Floats, Ints]:
            sun, own, runs = task
            emitters = directional_emitters(direction[sun : sun + 1], np.ones((1, bands)))
            sums = tracer.absorb(runs, emitters, self.absorptance, seed=own, paths=False)
            return sun, self.grouping.of(runs["row"].copy()), sums, runs["count"]

        into.sun[:] = into.sun_variance[:] = 0
        with tracer.running(trace, tasks()) as results:
            for sun, groups, sums, counts in results:
                met, own = np.unique(groups, return_inverse=True)
                totals = Totals.zeros(len(met), bands)
                totals.add(own, sums, counts)
                totals.scale(self.per_area[met])
                into.sun[sun, met] += totals.sums[:, ABSORBED_FLUX]
                into.sun_variance[sun, met] += totals.sums[:, VARIANCE]
                advance(counts.sum() / (samples * len(direction)))
