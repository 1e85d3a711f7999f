"""Tasks as launches: aim the sights, follow their paths, and sum them, all on the device."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from lightcanopy.engine.backends.cuda import records
from lightcanopy.engine.backends.cuda.device import Memory, current_device
from lightcanopy.engine.backends.cuda.geometry import world_on
from lightcanopy.engine.backends.cuda.records import FIXED_ONE, SIGHT_BYTES, Struct
from lightcanopy.engine.backends.tracer import Block, Deposit, Result, Shower, Task, Tracer, select
from lightcanopy.engine.packing.lights import lines_for, shadows_for
from lightcanopy.engine.packing.tiling import wrapped
from lightcanopy.scene.grouping import Grouping, Groups
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.tallies import ABSORBED_FLUX
from lightcanopy_kernels.maths.patches import IN_RING, PATCHES, RING_STARTS
from lightcanopy_kernels.optics.emitters import Emitters, no_emitters
from lightcanopy_kernels.sources.faces import SampleRanges
from lightcanopy_kernels.sources.photons import lattice_steps, release_height
from lightcanopy_kernels.sources.samples import MANY_PRIMARY_RAYS
from lightcanopy_kernels.traversal.world import World

_LARGEST_SCALE = 64  # over a million paths in a task, which fills any GPU
_TASK_BYTES = 96 << 20  # at a scale of 1: nearly twice what a task's lines of sight can take
_PIECE = 64  # samples that one thread sums


class CudaTracer(Tracer):
    name = "cuda"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._device = device = current_device()
        with device.explaining_errors():
            self._world, self._geometry = world_on(device, world)
            self._kernel("gather")  # now, while "auto" can still turn to the CPU
            # The driver keeps a stack, with a path's weights, for every thread that can run.
            free = device.free_bytes() - device.threads * (400 + 16 * self.bands)
        if free < _TASK_BYTES:
            raise device.out_of_memory(f"Beside the scene, {max(free, 0) >> 20} MiB are left")
        self.task_scale = min(_LARGEST_SCALE, 1 << int(math.log2(free / _TASK_BYTES)))
        self._pace = 0
        self._kept: dict[str, tuple[object, Any]] = {}

    @contextmanager
    def running(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Iterator[Result]]:
        with self._device.explaining_errors():
            yield map(work, tasks)

    def sense(self, block: Block, emitters: Emitters, ratio: tuple[int, int]) -> Floats:
        sensors, count, sights = self._shape(block, shadows_for(emitters))
        aimed = self._aim_sensors(block, emitters, sights - 1, lines_for(emitters, block.lines))
        samples = self._gather(aimed, emitters)
        white, counts = np.ones((1, 1, self.bands)), np.full(sensors, count)
        totals = self._tally(samples, sights, counts, white, ratio=ratio)
        if count == 1:
            totals[:, :, 1] = np.nan
        return np.hstack([totals[:, :-1, 0], totals[:, :, 1]])

    def sweep(self, block: Block, emitters: Emitters) -> tuple[Floats, Floats]:
        sensors, count, sights = self._shape(block, len(emitters.beam_direction))
        samples = self._gather(self._aim_sensors(block, emitters, sights - 1, 0), emitters)
        columns = sights * self.bands
        totals = self._device.reserve(8 * sensors * columns)
        self._launch(
            "moments", sensors * columns, samples, np.int32(count), np.int64(columns), totals
        )
        moments = self._device.download(totals, np.float32, sensors, sights, self.bands, 2)
        return moments[:, 1:, :, 0].astype(np.float64), moments[:, 1:, :, 1].astype(np.float64)

    def absorb(
        self,
        runs: SampleRanges,
        emitters: Emitters,
        absorptance: Floats,
        *,
        seed: int,
        paths: bool = True,
    ) -> Floats:
        samples = self._gather(self._aim_faces(runs, emitters, seed, paths), emitters)
        bound, sights = runs["by_chance"] | (runs["count"] == 1), 1 + shadows_for(emitters)
        totals = self._tally(samples, sights, runs["count"], absorptance, runs["surface"], bound)
        front, back, variance = totals[:, :-1].transpose(2, 0, 1) * runs["area"][:, None]
        shares = absorptance[runs["surface"]]
        absorbed = front * shares[:, 0] + back * shares[:, 1]
        return np.stack([front, back, absorbed, variance * runs["area"][:, None]], axis=1)

    def sensor_responses(self, block: Block, owners: Ints) -> tuple[Ints, Floats]:
        if halves := self._halves(owners):
            blocks = (block._replace(sensors=select(block.sensors, half)) for half in halves)
            return _joined(map(self.sensor_responses, blocks, (owners[half] for half in halves)))
        sensors, count, _ = self._shape(block, 0)
        sights = self._aim_sensors(block, no_emitters(self.bands), 0, 1)
        gains = np.full((sensors, 1, self.bands), 1 / block.rays)
        return self._respond(sights, np.full(sensors, count), owners, gains)

    def face_responses(
        self, runs: SampleRanges, owners: Ints, gains: Floats, *, seed: int
    ) -> tuple[Ints, Floats]:
        if halves := self._halves(owners):
            return _joined(
                self.face_responses(runs[h], owners[h], gains[h], seed=seed) for h in halves
            )
        sights = self._aim_faces(runs, no_emitters(self.bands), seed, True)
        return self._respond(sights, 2 * runs["count"], owners, gains)

    def rain(self, shower: Shower, absorptance: Floats, grouping: Grouping | None) -> Deposit:
        emitters, sky_share, seed, first, paths, area = shower
        device, bands = self._device, self.bands
        sights, colours = device.reserve(SIGHT_BYTES * paths), device.reserve(4 * bands * paths)
        steps = np.array(
            [int(step * 2**64) for step in lattice_steps(emitters, sky_share)], np.uint64
        )
        self._launch(
            "emit",
            paths,
            self._world.value,
            self._emitters(emitters),
            np.float32(sky_share),
            np.uint64(seed),
            np.int64(first),
            Struct(records.STEPS, steps=steps).value,
            np.float32(release_height(self.world)),
            sights,
            colours,
        )
        groups = 0 if grouping is None else grouping.count
        fates = device.reserve(12 * bands * paths, zeroed=True)
        sums = device.reserve(8 * groups * (3 * bands + 1), zeroed=True)
        deposits = Struct(
            records.DEPOSITS,
            **self._keep("groups", grouping, lambda: self._group_tables(grouping)),
            absorptance=self._floats(absorptance),
            colours=colours,
            fates=fates,
            sums=sums if groups else 0,
            share=1 / paths,
        )
        self._follow("deposit", sights, deposits.value)
        ends = self._tally(fates, 1, np.array([paths]), np.zeros((1, 3, bands)))[0, :-1, :3].T
        whole = device.download(sums, np.int64, groups, 3 * bands + 1)
        met = np.flatnonzero(whole[:, -1])
        flux = whole[met, :-1].reshape(len(met), 3, bands) * (paths * area / FIXED_ONE)

        def add(totals: Floats, batches: Floats, hits: Ints, shares: Floats, batch: int) -> None:
            totals[met, :3] += flux
            batches[met, batch] += flux[:, ABSORBED_FLUX]
            hits[met] += whole[met, -1]
            shares += ends * area

        return add

    def _halves(self, owners: Ints) -> list[slice]:
        """How to cut a task whose responses would take more than its share of memory."""
        size = len(np.unique(owners)) * 2 * PATCHES * self.bands * 8
        fits = size <= self.task_scale * _TASK_BYTES // 4 or len(owners) == 1
        return [] if fits else [slice(len(owners) // 2), slice(len(owners) // 2, None)]

    @staticmethod
    def _shape(block: Block, shadows: int) -> tuple[int, int, int]:
        """Sensors, samples of each, and sights of each sample."""
        return len(block.sensors.key), block.samples.stop - block.samples.start, 1 + shadows

    def _aim_sensors(self, block: Block, emitters: Emitters, shadows: int, lines: int) -> Memory:
        (sensors, on_surface), shape = self.settled(block.sensors), self._shape(block, shadows)
        floor = self.world.ground_height
        table = records.records(
            records.SENSOR,
            len(on_surface),
            key=sensors.key,
            centre=sensors.position,
            normal=sensors.normal,
            exponent=sensors.exponent,
            side=np.sqrt(sensors.area),
            on_surface=on_surface,
            buried=sensors.position[:, 2] < floor,
        )
        sights = self._device.reserve(SIGHT_BYTES * math.prod(shape))
        self._launch(
            "aim_sensors",
            math.prod(shape),
            self._device.upload(table),
            self._emitters(emitters),
            np.uint64(block.seed),
            np.int64(block.rays),
            np.int32(_rings(lines * block.rays, by_angle=lines >= MANY_PRIMARY_RAYS)),
            np.int64(block.samples.start),
            *np.array([shape[1], shadows, lines], np.int32),
            np.float32(floor),
            sights,
        )
        return sights

    def _aim_faces(self, runs: SampleRanges, emitters: Emitters, seed: int, paths: bool) -> Memory:
        corner, edges = runs["corners"][:, 0], runs["corners"][:, 1:] - runs["corners"][:, :1]
        front = np.cross(edges[:, 0], edges[:, 1])
        front[~front.any(axis=1)] = 0, 0, 1
        table = records.records(
            records.SAMPLE_RANGE,
            len(runs),
            **{name: runs[name] for name in ("row", "first", "total")},
            corner=wrapped(corner, np.array([self.world.tile_x, self.world.tile_y])),
            edges=edges,
            front=front / np.linalg.norm(front, axis=1, keepdims=True),
            rings=_rings(runs["total"], by_angle=False),
        )
        shadows = shadows_for(emitters)
        count = int(runs["count"].sum()) * 2 * (1 + shadows)
        sights = self._device.reserve(SIGHT_BYTES * count)
        self._launch(
            "aim_faces",
            count,
            self._world.value,
            self._device.upload(table),
            self._device.upload(_starts(runs["count"])),
            np.int32(len(runs)),
            self._emitters(emitters),
            np.uint64(seed),
            *np.array([shadows, paths], np.int32),
            sights,
        )
        return sights

    def _gather(self, sights: Memory, emitters: Emitters) -> Memory:
        samples = self._device.reserve(4 * self.bands * (sights.size // SIGHT_BYTES))
        self._follow("gather", sights, self._emitters(emitters), samples)
        return samples

    def _respond(
        self, sights: Memory, counts: Ints, owners: Ints, gains: Floats
    ) -> tuple[Ints, Floats]:
        device = self._device
        present, own = np.unique(owners, return_inverse=True)
        responses = device.reserve(8 * len(present) * 2 * PATCHES * self.bands, zeroed=True)
        receivers = Struct(
            records.RECEIVERS,
            run_starts=device.upload(_starts(counts)),
            owners=device.upload(own, np.int64),
            gains=device.upload(gains, np.float32),
            ring_starts=device.upload(RING_STARTS, np.int32),
            responses=responses,
            runs=len(counts),
            sides=gains.shape[1],
            rings=len(IN_RING),
        )
        self._follow("respond", sights, receivers.value)
        places = (2 * PATCHES * present[:, None] + np.arange(2 * PATCHES)).ravel()
        return places, device.download(responses, np.int64, -1, self.bands) / FIXED_ONE

    def _tally(
        self,
        samples: Memory,
        sights: int,
        counts: Ints,
        mixes: Floats,
        mix: Ints | int = 0,
        bound: np.ndarray | bool = False,
        ratio: tuple[int, int] = (0, 0),
    ) -> Floats:
        """(runs, bands + 1, sides + 1), as the kernel lays them out for a piece."""
        sides, pieces = mixes.shape[1], -(-counts // _PIECE)
        run = np.repeat(np.arange(len(counts)), pieces)
        first = _PIECE * (np.arange(len(run)) - _starts(pieces)[run])
        table = records.records(
            records.PIECE,
            len(run),
            run_start=_starts(counts)[run],
            run_count=counts[run],
            first=first,
            end=np.minimum(first + _PIECE, counts[run]),
            mix=np.broadcast_to(mix, len(counts))[run],
            bound=np.broadcast_to(bound, len(counts))[run],
        )
        layout = Struct(
            records.SAMPLES, values=samples, mixes=self._floats(mixes), sides=sides, sights=sights
        )
        rows = len(run) * (self.bands + 1)
        totals = self._device.reserve(4 * rows * (sides + 1))
        arguments = layout.value, self._device.upload(table), *np.array(ratio, np.int32), totals
        self._launch("tally", rows, *arguments)
        parts = self._device.download(totals, np.float32, len(run), self.bands + 1, sides + 1)
        return np.add.reduceat(parts, _starts(pieces), axis=0, dtype=np.float64)

    def _emitters(self, emitters: Emitters) -> Any:
        def upload() -> Struct:
            arrays = {k: self._device.upload(v, np.float32) for k, v in emitters._asdict().items()}
            counts = {"skies": len(emitters.shapes), "beams": len(emitters.beam_direction)}
            return Struct(records.LIGHTING, **arrays, **counts)

        return self._keep("lighting", emitters, upload).value

    def _floats(self, array: Floats) -> Memory:
        return self._keep(
            f"floats {array.shape}", array, lambda: self._device.upload(array, np.float32)
        )

    def _group_tables(self, grouping: Grouping | None) -> dict[str, Any]:
        if not isinstance(grouping, Groups):
            return {}
        tables = grouping.tables()
        uploaded = {name: self._device.upload(table, np.int64) for name, table in tables.items()}
        return {**uploaded, "plants": len(tables["first_member"])}

    def _keep(self, purpose: str, source: object, upload: Callable[[], Any]) -> Any:
        """Upload only if `source` is not what was last used for this purpose."""
        if purpose not in self._kept or self._kept[purpose][0] is not source:
            self._kept[purpose] = source, upload()
        return self._kept[purpose][1]

    def _kernel(self, name: str) -> Any:
        return self._device.kernel(name, self.bands, len(self.world.instances) > 1)

    def _launch(self, name: str, threads: int, *arguments: Any) -> None:
        self._device.launch(self._kernel(name), threads, *arguments)

    def _follow(self, name: str, sights: Memory, *arguments: Any) -> None:
        self._pace = self._device.launch_in_pieces(
            self._kernel(name),
            sights.size // SIGHT_BYTES,
            self._pace,
            self._world.value,
            sights,
            *arguments,
        )


def _joined(pieces: Iterable[tuple[Ints, Floats]]) -> tuple[Ints, Floats]:
    places, weights = zip(*pieces, strict=True)
    return np.concatenate(places), np.concatenate(weights)


def _starts(counts: Ints) -> Ints:
    return np.asarray(np.cumsum(counts, dtype=np.int64) - counts)


def _rings(cells: Ints | int, *, by_angle: bool) -> Any:
    """As `sampling.ring_count`."""
    return np.maximum(1, np.floor(np.sqrt(np.divide(cells, 2 if by_angle else np.pi)) + 0.5))
