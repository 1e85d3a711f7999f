"""The CPU backend: the numba kernels, run on all cores."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.backends.tracer import Block, Deposit, Result, Shower, Task, Tracer
from lightcanopy.engine.packing.lights import lines_for, shadows_for
from lightcanopy.scene.grouping import Grouping
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.events import ESCAPES, EVERYTHING, NOTHING, Log, new_log
from lightcanopy_kernels.integrator.path import new_workspace
from lightcanopy_kernels.integrator.tallies import tally, tally_events, tally_faces
from lightcanopy_kernels.integrator.wavefront import follow_paths
from lightcanopy_kernels.maths.patches import PATCHES, patch_of
from lightcanopy_kernels.maths.spectra import padded, room_for
from lightcanopy_kernels.optics.bsdf import lobes_of
from lightcanopy_kernels.optics.emitters import Emitters, in_whole_lanes, no_emitters
from lightcanopy_kernels.runtime.target import CPU_NAME, WIDTH
from lightcanopy_kernels.runtime.threads import run_all, stream, thread_count
from lightcanopy_kernels.sources.faces import SampleRanges, aim_faces
from lightcanopy_kernels.sources.photons import emit, lattice_steps, release_height
from lightcanopy_kernels.sources.samples import SIGHT, Sights
from lightcanopy_kernels.sources.sensors import aim_sensors
from lightcanopy_kernels.traversal.intervals import interval_policy
from lightcanopy_kernels.traversal.world import World


class CpuTracer(Tracer):
    name = "cpu"
    task_scale = 1

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._optics, self._policy = lobes_of(world.optics), interval_policy(world)
        self._searched = world
        self._stop = np.zeros(1, dtype=np.bool_)

    @contextmanager
    def running(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Iterator[Result]]:
        try:
            with closing(stream(work, tasks)) as results:
                yield results
        except BaseException:
            self._stop[0] = True  # after Ctrl-C, this ends the tasks that are still running
            raise

    @contextmanager
    def running_briefly(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Iterator[Result]]:
        # If the caller only waited, the threads that it woke would often share the other cores.
        yield iter(run_all(work, list(tasks)))

    def sense(self, block: Block, emitters: Emitters, ratio: tuple[int, int]) -> Floats:
        lines = lines_for(emitters, block.lines)
        sights = self._aim_sensors(block, emitters, shadows_for(emitters), lines)
        totals = np.empty((len(sights), 2 * self.bands + 1))
        tally(_with_shadows(self._gather(sights, emitters)), *ratio, totals)
        return totals

    def sweep(self, block: Block, emitters: Emitters) -> tuple[Floats, Floats]:
        sights = self._aim_sensors(block, emitters, len(emitters.beam_direction), lines=0)
        light = self._gather(sights, emitters)[:, :, 1:]
        mean = light.mean(axis=1)
        return mean, ((light - mean[:, None]) ** 2).sum(axis=1)

    def absorb(
        self,
        runs: SampleRanges,
        emitters: Emitters,
        absorptance: Floats,
        *,
        seed: int,
        paths: bool = True,
    ) -> Floats:
        sights = self._aim_faces(runs, emitters, seed, paths)
        totals = np.empty((len(runs), 4, self.bands))
        tally_faces(_with_shadows(self._gather(sights, emitters)), runs, absorptance, totals)
        return totals

    def sensor_responses(self, block: Block, owners: Ints) -> tuple[Ints, Floats]:
        sights = self._aim_sensors(block, no_emitters(self.bands), 0, lines=1)
        events, weights = self._log(sights, ESCAPES)
        return _places(owners[events["sight"] // sights.shape[1]], events), weights / block.rays

    def face_responses(
        self, runs: SampleRanges, owners: Ints, gains: Floats, *, seed: int
    ) -> tuple[Ints, Floats]:
        events, weights = self._log(
            self._aim_faces(runs, no_emitters(self.bands), seed, True), ESCAPES
        )
        sample, side = np.divmod(events["sight"], 2)
        run = np.repeat(np.arange(len(runs)), runs["count"])[sample]
        weights *= gains.reshape(-1, self.bands).take(2 * run + side, axis=0)
        return _places(owners[run], events), weights

    def rain(self, shower: Shower, absorptance: Floats, grouping: Grouping | None) -> Deposit:
        emitters, sky_share, seed, first, paths, area = shower
        sights, colours = np.empty(paths, dtype=SIGHT), np.zeros((paths, room_for(self.bands)))
        lattice = np.uint64(seed), first, lattice_steps(emitters, sky_share)
        height, white = release_height(self.world), padded(np.ones(self.bands))
        emit(
            self.world,
            in_whole_lanes(emitters),
            sky_share,
            *lattice,
            height,
            white,
            sights,
            colours,
        )
        colours *= area
        events, weights = self._log(sights, EVERYTHING)
        groups = np.empty(0, np.int64) if grouping is None else grouping.of(events["row"].copy())
        return lambda totals, batches, hits, shares, batch: tally_events(
            events, weights, colours, absorptance, groups, batch, totals, batches, hits, shares
        )

    def _aim_sensors(self, block: Block, emitters: Emitters, shadows: int, lines: int) -> Sights:
        (sensors, on_surface), samples = self.settled(block.sensors), block.samples
        sights = np.empty((len(on_surface), samples.stop - samples.start, 1 + shadows), dtype=SIGHT)
        seed, floor = np.uint64(block.seed), self.world.ground_height
        aim_sensors(
            sensors, on_surface, emitters, seed, block.rays, samples.start, floor, lines, sights
        )
        return sights

    def _aim_faces(self, runs: SampleRanges, emitters: Emitters, seed: int, paths: bool) -> Sights:
        sights = np.empty((runs["count"].sum(), 2, 1 + shadows_for(emitters)), dtype=SIGHT)
        aim_faces(self.world, runs, emitters, np.uint64(seed), paths, sights)
        return sights

    def _gather(self, sights: Sights, emitters: Emitters) -> Floats:
        samples = np.zeros((sights.size, room_for(self.bands)))
        log = new_log(NOTHING, 1, self.bands)
        self._follow(sights, emitters, samples, log)
        return samples.reshape(*sights.shape, samples.shape[1])[..., : self.bands]

    def _log(self, sights: Sights, wanted: int) -> tuple[NDArray[np.void], Floats]:
        """The events along the paths, and their weights."""
        room = (16 if wanted == EVERYTHING else 3) * sights.size + 64
        while True:
            log = new_log(wanted, room, self.bands)
            self._follow(sights, no_emitters(self.bands), np.empty((0, 0)), log)
            if (count := int(log.length[0])) <= room:
                return log.events[:count], log.weights[:count]
            room = count

    def _follow(self, sights: Sights, emitters: Emitters, samples: Floats, log: Log) -> None:
        flat, work = sights.reshape(-1), new_workspace(self.bands)
        emitters = in_whole_lanes(emitters)
        scene = self._searched, self._policy, self._optics
        follow_paths(*scene, emitters, flat, samples, log, work, self._stop)


def describe() -> str:
    return f"{CPU_NAME}, {thread_count()} threads, {WIDTH} vector lanes"


def _with_shadows(light: Floats) -> Floats:
    """Add the light of each sample's shadow rays, on the last axis but one, to its path's."""
    total = np.ascontiguousarray(light[..., 0, :])
    for shadow in range(1, light.shape[-2]):
        total += light[..., shadow, :]
    return total


def _places(owners: Ints, events: NDArray[np.void]) -> Ints:
    return np.asarray((2 * owners + events["scattered"]) * PATCHES + patch_of(events["direction"]))
