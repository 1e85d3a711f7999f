"""The query for light at sensors."""

from collections.abc import Sequence

import numpy as np

from lightcanopy import checks
from lightcanopy.backends import choose_backend, cpu
from lightcanopy.checks import Floats
from lightcanopy.errors import warn
from lightcanopy.lights import Sky, total_irradiance
from lightcanopy.packing import pack
from lightcanopy.plausibility import warn_if_apart
from lightcanopy.progress import progress_of
from lightcanopy.readings import Readings, ratio_bands
from lightcanopy.scene import Scene
from lightcanopy.sensors import Sensors
from lightcanopy_kernels.aiming import SensorArrays

MAX_RAYS = 2**31 - 1
MAX_SEED = 2**64 - 1
_ON_THE_GROUND = 1e-6  # metres below z = 0 that count as a rounding of it


def sense(
    scene: Scene,
    sensors: Sensors,
    lights: Sky | Sequence[Sky],
    *,
    rays: int = 20,
    seed: int = 0,
    backend: str = "auto",
    progress: bool = True,
) -> Readings:
    """The light at each sensor, with its standard error, by tracing paths back to the sky.

    The same inputs and seed give the same bits, whatever the number of threads.

    Args:
        scene: the meshes and the ground.
        sensors: where to measure.
        lights: one light, or a list whose light adds up.
        rays: paths for each sensor. Four times as many at least halve the error.
        seed: picks the random numbers, together with each sensor's key.
        backend: "cpu", or "auto" for the best one available.
        progress: whether a long query reports its progress on standard error.
    """
    checks.require_type(scene, Scene, "scene", "Make a Scene() and add() your meshes to it.")
    checks.require_type(sensors, Sensors, "sensors", "Write Sensors(positions).")
    irradiance = total_irradiance(lights, scene.bands)
    rays = checks.as_whole_number(rays, "rays", 1, MAX_RAYS)
    seed = checks.as_whole_number(seed, "seed", 0, MAX_SEED)
    backend = choose_backend(backend)
    red, far_red = ratio_bands(scene.bands) or (0, 0)

    with progress_of("Tracing", len(sensors) * rays, progress) as advance:
        world, origin = pack(scene)
        if len(world.bvh.corners):
            low, high = world.bvh.bounds()
            has_ground = scene.ground is not None
            warn_if_apart(low + origin, high + origin, sensors.position, has_ground=has_ground)
        position = sensors.position if scene.ground is None else _settled_on_ground(sensors)
        arrays = SensorArrays(
            position - origin, sensors.normal, sensors.exponent, sensors.area, sensors.key
        )
        totals, _ = cpu.sense_totals(
            world, arrays, rays=rays, seed=seed, ratio=(red, far_red), advance=advance
        )

    bands = len(scene.bands)
    return Readings(
        value=totals[:, :bands] / rays * irradiance,
        stderr=np.sqrt(totals[:, bands:-1]) / rays * irradiance,
        bands=scene.bands,
        sensors=sensors,
        rays=rays,
        seed=seed,
        backend=backend,
        _red_far_red_covariance=totals[:, -1] * (irradiance[red] * irradiance[far_red] / rays**2),
    )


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
