"""Launch kernels in one world, and keep on the device what its tasks share."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from lightcanopy.engine.backends.cuda import structs
from lightcanopy.engine.backends.cuda.device import Device, Memory
from lightcanopy.engine.backends.cuda.geometry import world_on
from lightcanopy.scene.grouping import Grouping, Groups
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.traversal.world import World

# A display's watchdog ends a launch after about two seconds. Without one, only Ctrl-C must wait.
_WATCHED_SECONDS, _UNWATCHED_SECONDS = 0.1, 1.0
_FIRST_WATCHED, _FIRST_UNWATCHED = 1 << 16, 1 << 22  # paths in a launch, until one has been timed
_FEWEST_PATHS, _MOST_PATHS = 1 << 12, 1 << 30


class Launcher:
    def __init__(self, device: Device, world: World) -> None:
        self.device, self.world = device, world
        self._resident = world_on(device, world)
        self.world_argument = self._resident[0].value
        self._pace = _FIRST_WATCHED if device.has_watchdog else _FIRST_UNWATCHED
        self._kept: dict[str, tuple[object, Any]] = {}
        self._kernel("gather")  # now, while "auto" can still turn to the CPU

    def launch(self, name: str, threads: int, *arguments: Any) -> None:
        self.device.launch(self._kernel(name), threads, *arguments)

    def generate(self, name: str, count: int, *arguments: Any) -> Memory:
        """Launch a kernel whose last argument is the primary samples that it fills."""
        primaries = self.device.reserve(structs.PRIMARY_SAMPLE.itemsize * count)
        self.launch(name, count, *arguments, primaries)
        return primaries

    def trace_paths(self, name: str, primaries: Memory, kinds: int, *arguments: Any) -> None:
        """Trace primary samples that alternate among so many `kinds`, in launches of bounded time.

        How they are cut changes no result.
        """
        device, kernel = self.device, self._kernel(name)
        seconds = _WATCHED_SECONDS if device.has_watchdog else _UNWATCHED_SECONDS
        first, end = 0, primaries.size // structs.PRIMARY_SAMPLE.itemsize
        while first < end:
            count, began = min(self._pace, end - first), time.perf_counter()
            taken = device.reserve(8, zeroed=True)
            queue = structs.Struct(
                structs.QUEUE,
                primaries=primaries,
                taken=taken,
                first=first,
                count=count,
                kinds=kinds,
            )
            threads = min(count, device.threads)
            device.start(kernel, threads, (queue.value, self.world_argument, *arguments))
            device.wait()
            fitting = count * seconds / max(time.perf_counter() - began, 1e-9)
            if count == self._pace or fitting < count:  # a short remainder says little
                self._pace = max(_FEWEST_PATHS, int(min(fitting, 4 * count, _MOST_PATHS)))
            first += count

    def emitters(self, emitters: Emitters) -> Any:
        def upload() -> structs.Struct:
            arrays = {k: self.device.upload(v, np.float32) for k, v in emitters._asdict().items()}
            counts = {"skies": len(emitters.sky_shapes), "directional": len(emitters.direction)}
            return structs.Struct(structs.EMITTERS, **arrays, **counts)

        return self._keep("emitters", emitters, upload).value

    def floats(self, array: Floats) -> Memory:
        purpose = f"floats {array.shape}"
        return self._keep(purpose, array, lambda: self.device.upload(array, np.float32))

    def group_tables(self, grouping: Grouping | None) -> dict[str, Any]:
        if not isinstance(grouping, Groups):
            return {}

        def upload() -> dict[str, Any]:
            tables = grouping.tables()
            uploaded = {name: self.device.upload(table, np.int64) for name, table in tables.items()}
            return {**uploaded, "plants": len(tables["first_member"])}

        return dict(self._keep("groups", grouping, upload))

    def _keep(self, purpose: str, source: object, upload: Callable[[], Any]) -> Any:
        """Upload only if `source` is not what was last used for this purpose."""
        if purpose not in self._kept or self._kept[purpose][0] is not source:
            self._kept[purpose] = source, upload()
        return self._kept[purpose][1]

    def _kernel(self, name: str) -> Any:
        return self.device.kernel(name, self.world.optics.shape[-1], len(self.world.instances) > 1)


def starts_of(counts: Ints) -> Ints:
    return np.asarray(np.cumsum(counts, dtype=np.int64) - counts)
