"""The CPU backend: cuts a query into tasks for the numba kernels, and runs them on all cores."""

from collections.abc import Callable, Iterator
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from lightcanopy.checks import Floats
from lightcanopy_kernels.aiming import SIGHT, SensorArrays, aim_sensors
from lightcanopy_kernels.compiling import cache_folder
from lightcanopy_kernels.ordering import spatial_order
from lightcanopy_kernels.paths import World, follow_paths, new_workspace
from lightcanopy_kernels.resting import rest_on_triangles
from lightcanopy_kernels.tallies import tally
from lightcanopy_kernels.target import CPU_NAME, WIDTH
from lightcanopy_kernels.threads import chunks, stream, thread_count

# A sensor's samples are summed in blocks of this size and in order, whatever the threads do.
_BLOCK = 1 << 13
_MOST_VALUES = 1 << 16  # samples times bands in a task
_FEWEST_PATHS = 1 << 10

_Task = tuple[NDArray[np.int32], slice]


def sense_totals(
    world: World,
    sensors: SensorArrays,
    *,
    rays: int,
    seed: int,
    ratio: tuple[int, int],
    advance: Callable[[int], None],
) -> tuple[Floats, int]:
    """Each sensor's totals as `tally` lays them out, and the number of rays cast.

    `ratio` names the two bands whose covariance is wanted. `advance` is told of finished paths.
    """
    bands = world.optics.shape[-1]
    stop = np.zeros(1, dtype=np.bool_)

    def trace(task: _Task) -> tuple[_Task, Floats, int]:
        rows, block = task
        chosen = SensorArrays._make(column[rows] for column in sensors)
        samples = np.zeros((len(rows), block.stop - block.start, bands))
        sights = np.empty(samples.shape[:2], dtype=SIGHT)
        resting = np.empty(len(rows), dtype=np.bool_)
        rest_on_triangles(world.bvh, world.grain, chosen.position, resting)
        aim_sensors(
            chosen, resting, np.uint64(seed), rays, block.start, world.ground_height, sights
        )
        cast = follow_paths(
            world, sights.reshape(-1), samples.reshape(-1, bands), new_workspace(bands), stop
        )
        samples[sensors.position[rows, 2] < world.ground_height] = 0
        subtotals = np.empty((len(rows), 2 * bands + 1))
        tally(samples, *ratio, subtotals)
        return task, subtotals, cast

    totals = np.zeros((len(sensors.key), 2 * bands + 1))
    rays_cast = 0
    try:
        with closing(stream(trace, _tasks(sensors.position, rays, bands))) as results:
            for (rows, block), subtotals, cast in results:
                totals[rows] += subtotals
                rays_cast += cast
                advance(len(rows) * (block.stop - block.start))
    finally:
        stop[0] = True  # after Ctrl-C, this ends the tasks that are still running
    return totals, rays_cast


def describe() -> dict[str, str]:
    """Facts for `lightcanopy info`."""
    return {
        "backend cpu": f"usable: {CPU_NAME}, {thread_count()} threads, {WIDTH} vector lanes",
        "kernel cache": cache_folder() or "none; set NUMBA_CACHE_DIR to a writable folder",
    }


def _tasks(positions: Floats, rays: int, bands: int) -> Iterator[_Task]:
    # Neighbouring sensors see the same leaves, which are then already in the cache.
    order = spatial_order(positions.astype(np.float32))
    blocks = chunks(rays, _BLOCK)
    even_share = len(order) * rays // (4 * thread_count())
    paths = min(max(even_share, _FEWEST_PATHS), _MOST_VALUES // bands)
    for piece in chunks(len(order), max(1, paths // blocks[0].stop)):
        for block in blocks:
            yield order[piece], block
