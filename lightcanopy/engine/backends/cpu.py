"""The CPU backend: the numba kernels, run on all cores."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.backends import tasks
from lightcanopy.engine.backends.tasks import AnySource, ReverseSource, Scores, Task
from lightcanopy.engine.backends.tracer import Results, Tracer
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.events import ESCAPES, EVERYTHING, NOTHING, Log, new_log
from lightcanopy_kernels.integrator.path import new_workspace
from lightcanopy_kernels.integrator.tallies import (
    FATES,
    NO_BAND,
    tally_deposits,
    tally_sums,
    unique_bins,
)
from lightcanopy_kernels.integrator.wavefront import trace_paths
from lightcanopy_kernels.maths.patches import PATCHES, patch_of
from lightcanopy_kernels.maths.spectra import padded, room_for
from lightcanopy_kernels.optics.bsdf import bsdfs_of
from lightcanopy_kernels.optics.emitters import Emitters, in_whole_lanes, no_emitters
from lightcanopy_kernels.runtime.target import CPU_NAME, WIDTH
from lightcanopy_kernels.runtime.threads import run_all, stream, thread_count
from lightcanopy_kernels.sources.faces import generate_face_rays
from lightcanopy_kernels.sources.photons import generate_photons, lattice_steps, release_height
from lightcanopy_kernels.sources.samples import PRIMARY_SAMPLE, PrimarySamples
from lightcanopy_kernels.sources.sensors import generate_sensor_rays
from lightcanopy_kernels.traversal.intervals import interval_policy
from lightcanopy_kernels.traversal.world import World


class CpuTracer(Tracer):
    name = "cpu"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._bsdfs, self._policy = bsdfs_of(world.optics), interval_policy(world)
        self._searched = world
        self._stop = np.zeros(1, dtype=np.bool_)

    @contextmanager
    def run(
        self, tasks: Iterable[Task[AnySource]], *, brief: bool = False
    ) -> Iterator[Results[AnySource]]:
        if brief:
            # If the caller only waited, the threads that it woke would often share the other cores.
            yield iter(run_all(self._traced, list(tasks)))
            return
        try:
            with closing(stream(self._traced, tasks)) as results:
                yield results
        except BaseException:
            self._stop[0] = True  # after Ctrl-C, this ends the tasks that are still running
            raise

    def trace(self, source: tasks.Source, tally: tasks.Tally) -> Scores:
        match source, tally:
            case tasks.PhotonSource(), tasks.Deposits():
                return self._deposits(source, tally)
            case tasks.SensorSource(), tasks.DirectByEmitter():
                return self._direct_by_emitter(source)
            case tasks.SensorSource() | tasks.FaceSource(), tasks.Sums():
                return self._sums(source, tally)
            case tasks.SensorSource() | tasks.FaceSource(), tasks.SkyResponses():
                return self._sky_responses(source, tally)
        raise TypeError(f"{type(source).__name__} cannot score {type(tally).__name__}.")

    def _sums(self, source: ReverseSource, tally: tasks.Sums) -> Scores:
        sums = np.zeros((len(source.bins), 4 if tally.reference == NO_BAND else 5, self.bands))
        tally_sums(self._gather(source), source.receivers(), *tally, sums)
        return Scores(source.bins, sums)

    def _direct_by_emitter(self, source: tasks.SensorSource) -> Scores:
        light = self._gather(source)[:, 0, 1:, : self.bands]
        light = light.reshape(len(source.bins), -1, *light.shape[1:])
        return Scores(source.bins, np.stack([light.sum(axis=1), (light**2).sum(axis=1)], axis=1))

    def _sky_responses(self, source: ReverseSource, tally: tasks.SkyResponses) -> Scores:
        events, weights = self._log(self._generate_rays(source), ESCAPES)
        (_, sides, _), receivers = source.shape, source.receivers()
        sample, side = np.divmod(events["sample"], sides)
        own = np.repeat(np.arange(len(source.bins)), receivers.samples)[sample]
        shares = tally.absorptance[receivers.surface] * receivers.area[:, None, None]
        weights *= shares.reshape(-1, self.bands).take(sides * own + side, axis=0)
        first_patch = (2 * source.bins[own] + events["scattered"]) * PATCHES
        return Scores(first_patch + patch_of(events["direction"]), weights)

    def _deposits(self, source: tasks.PhotonSource, tally: tasks.Deposits) -> Scores:
        primaries, fluxes = self._generate_photons(source)
        events, weights = self._log(primaries, EVERYTHING)
        groups = rows = np.empty(0, np.int64)
        if tally.grouping is not None:
            groups, rows = unique_bins(tally.grouping.of(events["row"].copy()))
        sums = np.zeros((len(groups) + FATES, 3 * self.bands + 1))
        tally_deposits(events, weights, fluxes, tally.absorptance, rows, sums)
        return Scores(np.append(groups, tally.groups + np.arange(FATES)), sums)

    def _generate_rays(self, source: ReverseSource) -> PrimarySamples:
        primaries, seed = np.empty(source.shape, PRIMARY_SAMPLE), np.uint64(source.seed)
        if isinstance(source, tasks.FaceSource):
            ranges, emitters = source.ranges, source.emitters
            generate_face_rays(self.world, ranges, emitters, seed, source.paths, primaries)
        else:
            generate_sensor_rays(
                *self._snapped(source.sensors),
                source.emitters,
                seed,
                source.samples,
                source.block.start,
                self.world.ground_height,
                source.primary_rays,
                primaries.reshape(len(source.bins), -1, 1 + source.shadow_rays),
            )
        return primaries

    def _generate_photons(self, source: tasks.PhotonSource) -> tuple[PrimarySamples, Floats]:
        count = source.block.stop - source.block.start
        primaries, fluxes = np.empty(count, PRIMARY_SAMPLE), np.zeros((count, room_for(self.bands)))
        generate_photons(
            self.world,
            in_whole_lanes(source.emitters),
            source.sky_share,
            np.uint64(source.seed),
            source.block.start,
            lattice_steps(source.emitters, source.sky_share),
            release_height(self.world),
            padded(np.ones(self.bands)),
            primaries,
            fluxes,
        )
        fluxes *= source.area
        return primaries, fluxes

    def _gather(self, source: ReverseSource) -> Floats:
        """Give the light that each of the source's primary samples finds, in padded bands."""
        primaries = self._generate_rays(source)
        samples = np.zeros((primaries.size, room_for(self.bands)))
        self._trace_paths(primaries, source.emitters, samples, new_log(NOTHING, 1, self.bands))
        return samples.reshape(*primaries.shape, samples.shape[1])

    def _log(self, primaries: PrimarySamples, wanted: int) -> tuple[NDArray[np.void], Floats]:
        """Give the events along the paths, and their weights."""
        room = (16 if wanted == EVERYTHING else 3) * primaries.size + 64
        while True:
            log = new_log(wanted, room, self.bands)
            self._trace_paths(primaries, no_emitters(self.bands), np.empty((0, 0)), log)
            if (count := int(log.length[0])) <= room:
                return log.events[:count], log.weights[:count]
            room = count

    def _trace_paths(
        self, primaries: PrimarySamples, emitters: Emitters, samples: Floats, log: Log
    ) -> None:
        scene = self._searched, self._policy, self._bsdfs, in_whole_lanes(emitters)
        work = new_workspace(self.bands)
        trace_paths(*scene, primaries.reshape(-1), samples, log, work, self._stop)


def describe() -> str:
    return f"{CPU_NAME}, {thread_count()} threads, {WIDTH} vector lanes"
