"""Trace what sensors or groups of triangles get from each patch of the sky and from each sun."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy.backends.cpu import Tracer
from lightcanopy.checks import Floats
from lightcanopy.grouping import Grouping
from lightcanopy.layout import Ints
from lightcanopy.packing.lights import beams_alone
from lightcanopy.seasons.dome import PATCHES, patch_of
from lightcanopy.tracing.from_faces import face_tasks
from lightcanopy.tracing.from_sensors import BLOCK, SensorTask, select, sensor_tasks
from lightcanopy.tracing.rounds import seed_for
from lightcanopy.tracing.totals import Totals
from lightcanopy_kernels.aiming import SensorArrays
from lightcanopy_kernels.arrays import Float32s
from lightcanopy_kernels.events import ESCAPES
from lightcanopy_kernels.faces import Faces, Runs
from lightcanopy_kernels.lighting import darkness
from lightcanopy_kernels.tallies import ABSORBED_FLUX, VARIANCE, add_rows, tally_faces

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


def _places(receivers: Ints, events: NDArray[np.void]) -> Ints:
    """Where events go among (receivers, 2, patches)."""
    return np.asarray(
        (2 * receivers + events["scattered"]) * PATCHES + patch_of(events["direction"])
    )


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
        dark = darkness(tracer.bands)

        def trace(task: SensorTask) -> tuple[Ints, Floats, float]:
            rows, block = task
            sights = tracer.aim_sensors(
                select(sensors, rows), dark, seed=seed, rays=rays, block=block, shadows=0
            )
            events, weights = tracer.log(sights, ESCAPES)
            owners = rows.astype(np.int64)[events["sight"] // sights.shape[1]]
            return _places(owners, events), weights / rays, sights.size / (rays * len(sky))

        with tracer.running(trace, sensor_tasks(sensors, rays, BLOCK, 2 * BLOCK)) as results:
            _collect(results, sky, advance)

    def trace_suns(self, direction: Floats, into: Responses, seed: int, advance: Advance) -> None:
        tracer, sensors, suns = self.tracer, self.sensors, len(direction)
        lighting = beams_alone(direction, np.ones((suns, tracer.bands)))
        rays = max(2, self.rays // suns)
        # Ordered by sensor, the rays of a task start together and share the top of the tree.
        most = max(2, 2 * BLOCK // suns)

        def trace(task: SensorTask) -> tuple[SensorTask, Floats, Floats]:
            rows, block = task
            chosen = select(sensors, rows)
            sights = tracer.aim_sensors(
                chosen, lighting, seed=seed, rays=rays, block=block, shadows=suns, paths=False
            )
            light = tracer.gather(sights, lighting)[:, :, 1:]
            mean = light.mean(axis=1)
            return task, mean, ((light - mean[:, None]) ** 2).sum(axis=1)

        with tracer.running(trace, sensor_tasks(sensors, rays, most, most)) as results:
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
        dark = darkness(tracer.bands)

        def trace(runs: Runs) -> tuple[Ints, Floats, float]:
            sights = tracer.aim_faces(runs, dark, seed=seed, shadows=0)
            events, weights = tracer.log(sights, ESCAPES)
            sample, side = np.divmod(events["sight"], 2)
            run = np.repeat(np.arange(len(runs)), runs["count"])[sample]
            groups = self.grouping.of(runs["row"].copy())
            gain = (
                self.absorptance[runs["surface"]]
                * (runs["area"] * self.per_area[groups])[:, None, None]
            )
            weights *= gain.reshape(-1, tracer.bands).take(2 * run + side, axis=0)
            return _places(groups[run], events), weights, len(sights) / samples

        with tracer.running(trace, face_tasks(self.faces, samples, seed, tracer.bands)) as results:
            _collect(results, sky, advance)

    def trace_suns(self, direction: Floats, into: Responses, seed: int, advance: Advance) -> None:
        tracer, bands = self.tracer, self.tracer.bands
        samples = -(-self.rays // len(direction))

        def tasks() -> Iterator[tuple[int, int, Runs]]:
            # Each sun has points of its own, so that their errors average out over a day.
            for sun in range(len(direction)):
                own = seed_for(seed, sun)
                yield from (
                    (sun, own, runs) for runs in face_tasks(self.faces, samples, own, bands)
                )

        def trace(task: tuple[int, int, Runs]) -> tuple[int, Ints, Floats, Ints]:
            sun, own, runs = task
            lighting = beams_alone(direction[sun : sun + 1], np.ones((1, bands)))
            sights = tracer.aim_faces(runs, lighting, seed=own, shadows=1, paths=False)
            sums = np.empty((len(runs), 4, bands))
            tally_faces(
                tracer.gather(sights, lighting)[:, :, 1].copy(), runs, self.absorptance, sums
            )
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
