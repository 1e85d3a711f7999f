"""Reverse paths from sensors."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from lightcanopy.engine.backends.tasks import SensorSource, Sums, Tally, Task
from lightcanopy.engine.backends.tracer import Tracer
from lightcanopy.engine.packing.lights import primary_rays_for, shadow_rays_for
from lightcanopy.engine.packing.tiling import wrapped
from lightcanopy.engine.packing.trees import bounds_of
from lightcanopy.errors import warn
from lightcanopy.scene.plausibility import warn_if_apart
from lightcanopy.scene.sensors import Sensors
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bvh.morton import spatial_order
from lightcanopy_kernels.integrator.tallies import VARIANCE
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.runtime.threads import chunks
from lightcanopy_kernels.sources.sensors import SensorArrays
from lightcanopy_kernels.traversal.world import World

# A sensor's samples are summed in blocks of this size and in order, whatever the threads do.
BLOCK = 1 << 13
_MOST_VALUES = 1 << 16  # samples times bands in a task
_FEWEST_PATHS, _BRIEF_PATHS = 1 << 10, 1 << 11  # in a task
_LOW_BEAM = 0.02  # the sine of an elevation below which each shadow ray may cross many tiles
_ON_THE_GROUND = 1e-6  # metres below z = 0 that count as a rounding of it


def place_sensors(sensors: Sensors, world: World, origin: Floats) -> SensorArrays:
    """Sensors in the world's coordinates. Warns of those that seem misplaced."""
    has_ground = world.ground_height > -np.inf
    position = _settled_on_ground(sensors) if has_ground else sensors.position
    position = wrapped(position - origin, np.array([world.tile_x, world.tile_y]))
    low, high = bounds_of(world)
    if low[0] <= high[0]:
        if world.tile_x:
            half = np.array([world.tile_x, world.tile_y]) / 2
            low[:2], high[:2] = -half, half
        warn_if_apart(low + origin, high + origin, position + origin, has_ground=has_ground)
    return SensorArrays(position, sensors.normal, sensors.exponent, sensors.area, sensors.key)


def sense_totals(
    tracer: Tracer,
    sensors: SensorArrays,
    emitters: Emitters,
    *,
    samples: int,
    primary_rays: int,
    seed: int,
    reference: int,
    advance: Callable[[int], None],
) -> Floats:
    """Give (sensors, 5, bands) sums over each sensor's `samples`, in the rows of `tally_sums`.

    Covariances are with the band `reference`. `advance` is told of finished paths.
    """
    totals = np.zeros((len(sensors.key), 5, tracer.bands))
    paths = tracer.task_scale * _MOST_VALUES // tracer.bands
    block, brief = min(tracer.task_scale * BLOCK, max(paths, BLOCK)), False
    if tracer.task_scale == 1:
        # A small query is cut finer to keep threads busy, and alike however many there are.
        fine = _fine_task(len(totals), samples)
        paths = min(paths, fine)
        brief = fine <= _BRIEF_PATHS and bool((emitters.direction[:, 2] > _LOW_BEAM).all())
    rays = primary_rays_for(emitters, primary_rays), shadow_rays_for(emitters)
    whole = SensorSource(sensors, np.arange(len(totals)), samples, emitters, *rays, seed)
    tally = Sums(np.ones((1, 1, tracer.bands)), reference)
    with tracer.run(sensor_tasks(whole, tally, block, paths), brief=brief) as results:
        for source, scores in results:
            scores.add_to(totals)
            advance(source.shape[0])
    if samples == 1:  # which cannot tell its own error
        totals[:, VARIANCE:] = np.nan
    return totals


def _fine_task(sensors: int, rays: int) -> int:
    """The paths in a task. Many sensors make an even number of tasks, to suit two threads."""
    pairs = round(math.sqrt(sensors * rays) / 32)
    pairs = max(1, min(pairs, sensors * rays // (2 * _FEWEST_PATHS)))
    return max(-(-sensors // (2 * pairs)) * rays, _FEWEST_PATHS)


def sensor_tasks(
    whole: SensorSource, tally: Tally, block: int, paths: int
) -> Iterator[Task[SensorSource]]:
    """Cut a source into tasks of about `paths`, with at most a `block` from any one sensor."""
    # Neighbouring sensors see the same leaves, which are then already in the cache.
    order = spatial_order(whole.sensors.position.astype(np.float32))
    blocks = chunks(whole.samples, block)
    for piece in chunks(len(order), max(1, paths // blocks[0].stop)):
        some = whole._replace(sensors=whole.sensors.at(order[piece]), bins=whole.bins[order[piece]])
        for each in blocks:
            yield Task(some._replace(block=each), tally)


def _settled_on_ground(sensors: Sensors) -> Floats:
    """Positions, with those a rounding below the ground put on it. Warns of deeper ones."""
    position = sensors.position.copy()
    height = position[:, 2]
    height[(height < 0) & (height >= -_ON_THE_GROUND)] = 0
    if len(buried := np.flatnonzero(height < 0)):
        warn(
            f"{len(buried):,} of {len(sensors):,} sensors lie below the ground and read 0; the "
            f"first is {sensors.id[buried[0]]}, at z = {height[buried[0]]:g} m. Raise them, or "
            "remove the ground (Scene(ground=None), or --ground none)."
        )
    return position
