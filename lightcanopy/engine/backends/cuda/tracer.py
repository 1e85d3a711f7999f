"""Tasks as launches: generate rays, follow their paths, and sum them, all on the device."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from lightcanopy.engine.backends import tasks
from lightcanopy.engine.backends.cuda import sources, structs
from lightcanopy.engine.backends.cuda.device import DeviceMemoryError, Memory, current_device
from lightcanopy.engine.backends.cuda.launcher import Launcher, starts_of
from lightcanopy.engine.backends.cuda.structs import FIXED_ONE, Struct
from lightcanopy.engine.backends.tasks import AnySource, ReverseSource, Scores, Task
from lightcanopy.engine.backends.tracer import Results, Tracer
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.tallies import (
    ABSORBED_FLUX,
    FATES,
    NO_BAND,
    VARIANCE,
    Receivers,
)
from lightcanopy_kernels.maths.patches import IN_RING, PATCHES, RING_STARTS
from lightcanopy_kernels.traversal.world import World

_LARGEST_SCALE = 64  # over a million paths in a task, which fills any GPU
_TASK_BYTES = 96 << 20  # at a scale of 1: nearly twice what a task's primary samples can take
_PIECE = 64  # samples that one thread sums


class CudaTracer(Tracer):
    name = "cuda"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._device = device = current_device()
        with device.in_use():
            self._gpu = Launcher(device, world)
            # The driver keeps a stack, with a path's throughput, for every thread that can run.
            free = device.free_bytes() - device.threads * (400 + 16 * self.bands)
        if free < _TASK_BYTES:
            raise device.out_of_memory(f"Beside the scene, {max(free, 0) >> 20} MiB are left")
        # Half of what is free is left to other processes.
        self.task_scale = min(_LARGEST_SCALE, 1 << max(int(math.log2(free / _TASK_BYTES)) - 1, 0))

    @contextmanager
    def run(
        self, tasks: Iterable[Task[AnySource]], *, brief: bool = False
    ) -> Iterator[Results[AnySource]]:
        yield map(self._traced, tasks)
        with self._device.in_use():
            self._device.release_memory(above=_TASK_BYTES)

    def trace(self, source: tasks.Source, tally: tasks.Tally) -> Scores:
        try:
            with self._device.in_use():
                return self._trace_whole(source, tally)
        except DeviceMemoryError:
            if len(halves := source.halves()) == 1:
                raise
        # Only now is the traceback gone, and with it the memory of the failed attempt.
        with self._device.in_use():
            self._device.release_memory()
        return Scores.joined(self.trace(half, tally) for half in halves)

    def _trace_whole(self, source: tasks.Source, tally: tasks.Tally) -> Scores:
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
        (_, sides, rays), receivers = source.shape, source.receivers()
        totals = self._tally(self._gather(source), rays, receivers, tally)
        area, sums = receivers.area[:, None, None], np.zeros((len(totals), 5, self.bands))
        sums[:, :sides], sums[:, VARIANCE:] = totals[:, :sides] * area, totals[:, sides:] * area**2
        sums[:, ABSORBED_FLUX] = (sums[:, :sides] * tally.absorptance[receivers.surface]).sum(
            axis=1
        )
        return Scores(source.bins, sums[:, :4].copy() if tally.reference == NO_BAND else sums)

    def _direct_by_emitter(self, source: tasks.SensorSource) -> Scores:
        shape = len(source.bins), 1 + source.shadow_rays, self.bands
        count, totals = source.shape[0] // shape[0], self._device.reserve(8 * math.prod(shape))
        sizes = np.int32(count), np.int64(math.prod(shape[1:]))
        self._gpu.launch("moments", math.prod(shape), self._gather(source), *sizes, totals)
        moments = self._device.download(totals, np.float32, *shape, 2)[:, 1:].astype(np.float64)
        mean, squares = moments[..., 0], moments[..., 1]
        return Scores(source.bins, np.stack([count * mean, squares + count * mean**2], axis=1))

    def _sky_responses(self, source: ReverseSource, tally: tasks.SkyResponses) -> Scores:
        device, (_, sides, _), receivers = self._device, source.shape, source.receivers()
        present, own = np.unique(source.bins, return_inverse=True)
        sums = device.reserve(8 * len(present) * 2 * PATCHES * self.bands, zeroed=True)
        weights = tally.absorptance[receivers.surface] * receivers.area[:, None, None]
        responses = Struct(
            structs.SKY_RESPONSES,
            starts=device.upload(starts_of(sides * receivers.samples)),
            bins=device.upload(own, np.int64),
            weights=device.upload(weights, np.float32),
            ring_starts=device.upload(RING_STARTS, np.int32),
            sums=sums,
            receivers=len(own),
            sides=sides,
            rings=len(IN_RING),
        )
        self._gpu.trace_paths("respond", self._generate_rays(source), 1, responses.value)
        bins = (2 * PATCHES * present[:, None] + np.arange(2 * PATCHES)).ravel()
        return Scores(bins, device.download(sums, np.int64, -1, self.bands) / FIXED_ONE)

    def _deposits(self, source: tasks.PhotonSource, tally: tasks.Deposits) -> Scores:
        device, bands, count = self._device, self.bands, source.block.stop - source.block.start
        fluxes = device.reserve(4 * bands * count)
        fates = device.reserve(4 * FATES * bands * count, zeroed=True)
        sums = device.reserve(8 * tally.groups * (3 * bands + 1), zeroed=True)
        deposits = Struct(
            structs.DEPOSITS,
            **self._gpu.group_tables(tally.grouping),
            absorptance=self._gpu.floats(tally.absorptance),
            fluxes=fluxes,
            fates=fates,
            sums=sums if tally.groups else 0,
            share=1 / count,
        )
        self._gpu.trace_paths(
            "deposit", sources.photons(self._gpu, source, fluxes), 1, deposits.value
        )
        whole = device.download(sums, np.int64, tally.groups, 3 * bands + 1)
        met = np.flatnonzero(whole[:, -1])
        values = np.vstack([whole[met], np.zeros((FATES, 3 * bands + 1))])
        values[:, :-1] *= count * source.area / FIXED_ONE
        # The fates are summed as if they were the sides of one receiver.
        tile = Receivers(np.array([count]), np.ones(1), np.zeros(1, np.int32), np.zeros(1, bool))
        ends = self._tally(fates, 1, tile, tasks.Sums(np.zeros((1, FATES, bands))))[0, :FATES]
        values[-FATES:, ABSORBED_FLUX * bands : -1] = ends * source.area
        return Scores(np.append(met, tally.groups + np.arange(FATES)), values)

    def _generate_rays(self, source: ReverseSource) -> Memory:
        if isinstance(source, tasks.FaceSource):
            return sources.face_rays(self._gpu, source)
        sensors, on_surface = self._snapped(source.sensors)
        return sources.sensor_rays(self._gpu, source._replace(sensors=sensors), on_surface)

    def _gather(self, source: ReverseSource) -> Memory:
        primaries = self._generate_rays(source)
        samples = self._device.reserve(4 * self.bands * math.prod(source.shape))
        emitters = self._gpu.emitters(source.emitters)
        self._gpu.trace_paths("gather", primaries, 1 + source.shadow_rays, emitters, samples)
        return samples

    def _tally(self, values: Memory, rays: int, receivers: Receivers, tally: tasks.Sums) -> Floats:
        """Give (receivers, sides + 2, bands): each side's sum, a variance and a covariance."""
        counts, sides = receivers.samples, tally.absorptance.shape[1]
        pieces = -(-counts // _PIECE)
        own = np.repeat(np.arange(len(counts)), pieces)
        first = _PIECE * (np.arange(len(own)) - starts_of(pieces)[own])
        table = structs.records(
            structs.PIECE,
            len(own),
            start=starts_of(counts)[own],
            count=counts[own],
            first=first,
            end=np.minimum(first + _PIECE, counts[own]),
            surface=receivers.surface[own],
            by_chance=receivers.by_chance[own],
        )
        shares = self._gpu.floats(tally.absorptance)
        samples = Struct(structs.SAMPLES, values=values, absorptance=shares, sides=sides, rays=rays)
        totals = self._device.reserve(4 * len(own) * self.bands * (sides + 2))
        arguments = samples.value, self._device.upload(table), np.int32(tally.reference), totals
        self._gpu.launch("tally_sums", len(own) * self.bands, *arguments)
        parts = self._device.download(totals, np.float32, len(own), self.bands, sides + 2)
        return np.add.reduceat(parts, starts_of(pieces), dtype=np.float64).transpose(0, 2, 1)
