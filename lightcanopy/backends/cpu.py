"""The CPU backend: the numba kernels, run on all cores."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from lightcanopy.checks import Floats
from lightcanopy_kernels.aiming import SensorArrays, aim_sensors
from lightcanopy_kernels.bounces import new_workspace
from lightcanopy_kernels.compiling import cache_folder
from lightcanopy_kernels.emitting import emit
from lightcanopy_kernels.events import NOTHING, Log, new_log
from lightcanopy_kernels.faces import Runs, aim_faces
from lightcanopy_kernels.lighting import Lighting, darkness
from lightcanopy_kernels.paths import follow_paths
from lightcanopy_kernels.resting import rest_on_triangles
from lightcanopy_kernels.sights import SIGHT, Sights
from lightcanopy_kernels.target import CPU_NAME, WIDTH
from lightcanopy_kernels.threads import stream, thread_count
from lightcanopy_kernels.world import World

Task = TypeVar("Task")
Result = TypeVar("Result")


class Tracer:
    """Makes lines of sight in one world, and follows paths along them."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.bands: int = world.optics.shape[-1]
        self.rays_cast: list[int] = []
        self._stop = np.zeros(1, dtype=np.bool_)

    @contextmanager
    def running(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Iterator[Result]]:
        """The results of `work`, in the order of `tasks`."""
        try:
            with closing(stream(work, tasks)) as results:
                yield results
        except BaseException:
            # After Ctrl-C, this ends the tasks that are still running.
            self._stop[0], self._stop = True, np.zeros(1, dtype=np.bool_)
            raise

    def aim_sensors(
        self,
        sensors: SensorArrays,
        lighting: Lighting,
        *,
        seed: int,
        rays: int,
        block: slice,
        shadows: int,
        paths: bool = True,
    ) -> Sights:
        """(sensors, samples, 1 + shadows), for a block of each sensor's `rays`."""
        sensors = sensors._replace(position=sensors.position.copy())
        resting = np.empty(len(sensors.key), dtype=np.bool_)
        rest_on_triangles(self.world, sensors.position, resting)
        sights = np.empty((len(resting), block.stop - block.start, 1 + shadows), dtype=SIGHT)
        floor = self.world.ground_height
        aim_sensors(
            sensors, resting, lighting, np.uint64(seed), rays, block.start, floor, paths, sights
        )
        return sights

    def aim_faces(
        self, runs: Runs, lighting: Lighting, *, seed: int, shadows: int, paths: bool = True
    ) -> Sights:
        """(samples, 2 sides, 1 + shadows)."""
        sights = np.empty((runs["count"].sum(), 2, 1 + shadows), dtype=SIGHT)
        aim_faces(self.world, runs, lighting, np.uint64(seed), paths, sights)
        return sights

    def emit(
        self, lighting: Lighting, *, seed: int, first: int, count: int, sky_share: float
    ) -> tuple[Sights, Floats]:
        """Lines from the lights onto the tile, and the irradiance that each stands for."""
        sights, colours = np.empty(count, dtype=SIGHT), np.zeros((count, self.bands))
        emit(
            self.world,
            lighting,
            sky_share,
            np.uint64(seed),
            first,
            np.ones(self.bands),
            sights,
            colours,
        )
        return sights, colours

    def gather(self, sights: Sights, lighting: Lighting) -> Floats:
        """The light that each line of sight brings, in each band."""
        samples = np.zeros((sights.size, self.bands))
        self._follow(sights, lighting, samples, new_log(NOTHING, 1, self.bands))
        return samples.reshape(*sights.shape, self.bands)

    def log(self, sights: Sights, wanted: int) -> tuple[NDArray[np.void], Floats]:
        """The events along the paths, and their weights."""
        lighting = darkness(self.bands)
        room = 4 * sights.size + 64
        while True:
            log = new_log(wanted, room, self.bands)
            self._follow(sights, lighting, np.empty((0, self.bands)), log)
            if (count := int(log.length[0])) <= room:
                return log.events[:count], log.weights[:count]
            room = count

    def _follow(self, sights: Sights, lighting: Lighting, samples: Floats, log: Log) -> None:
        work = new_workspace(self.bands)
        flat = sights.reshape(-1)
        self.rays_cast.append(
            follow_paths(self.world, lighting, flat, samples, log, work, self._stop)
        )


def describe() -> dict[str, str]:
    """Facts for `lightcanopy info`."""
    return {
        "backend cpu": f"usable: {CPU_NAME}, {thread_count()} threads, {WIDTH} vector lanes",
        "kernel cache": cache_folder() or "none; set NUMBA_CACHE_DIR to a writable folder",
    }
