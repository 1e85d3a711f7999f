"""The query for light at sensors."""

from functools import partial

import numpy as np

from lightcanopy.engine.bundles.choice import backend_for_bundles, laid_out, laid_out_if_faster
from lightcanopy.engine.bundles.readings import bundle_readings
from lightcanopy.engine.bundles.triangles import Triangles
from lightcanopy.engine.executor import Scheduler
from lightcanopy.engine.packing import pack
from lightcanopy.engine.packing.faces import pack_faces
from lightcanopy.engine.packing.lights import pack_lights
from lightcanopy.engine.packing.optics import optics_table
from lightcanopy.engine.tracing import rounds
from lightcanopy.engine.tracing.from_sensors import place_sensors, sense_totals
from lightcanopy.errors import warn
from lightcanopy.queries.execution import executor_for
from lightcanopy.queries.readings import Readings
from lightcanopy.scene.layout import Layout
from lightcanopy.scene.lights import Lights
from lightcanopy.scene.scene import Scene
from lightcanopy.scene.sensors import Sensors
from lightcanopy.spectra.signals import ratio_bands
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.util.progress import progress_of
from lightcanopy_kernels.integrator.tallies import ABSORBED_FLUX, COVARIANCE, VARIANCE
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.sources.samples import MAX_PRIMARY_RAYS
from lightcanopy_kernels.traversal.world import World

MAX_RAYS = 2**31 - 1
_DEFAULT_RAYS = 20
_FIRST_ROUND = 128
_TRIANGLES_PER_SENSOR = 10  # up to which bundles pay
_FEWEST_SENSORS = 1000
_MOST_LINES = 512  # of a sensor, beyond which its noise is below the bias near a sunfleck


def sense(
    scene: Scene,
    sensors: Sensors,
    lights: Lights,
    *,
    rays: int | None = None,
    lines: int = MAX_PRIMARY_RAYS,
    target_error: float | None = None,
    method: str = "paths",
    seed: int = 0,
    backend: str = "auto",
    scheduler: "Scheduler | None" = None,
    progress: bool = True,
) -> Readings:
    """Find the light at each sensor, with its standard error, by tracing paths back to the lights.

    The same inputs and seed give exactly the same numbers, whatever the number of threads.

    Args:
        scene: The meshes and the ground.
        sensors: Where to measure.
        lights: One light, or a list whose light adds up.
        rays: The paths per sensor, 20 by default. Four times as many at least halve the error.
        lines: How many lines of sight begin each path under a sky, from 1 to 8. With more, a ray
            takes longer but the same error is reached sooner.
        target_error: Trace until each standard error is at most this share of its value. Then
            `rays` is a limit.
        method: "paths" gives every sensor rays of its own. With "bundles" they share directions,
            which is far faster if there are many. "auto" takes what reaches an error sooner.
        seed: Picks the random numbers, together with each sensor's key.
        backend: "cpu", "cuda", "embree", or "auto" for a GPU if one is there and would gain.
        scheduler: A Dask scheduler's address, or a client, whose workers then do the tracing.
        progress: Whether a long query reports its progress on standard error.
    """
    checks.require_type(scene, Scene, "scene", "Make a Scene() and add() your meshes to it.")
    checks.require_type(sensors, Sensors, "sensors", "Write Sensors(positions).")
    emitters, irradiance = pack_lights(lights, scene.bands)
    target = rounds.as_target(target_error)
    if rays is None:
        rays = _DEFAULT_RAYS if target is None else MAX_RAYS
    most = checks.as_whole_number(rays, "rays", 1, MAX_RAYS)
    lines = checks.as_whole_number(lines, "lines", 1, MAX_PRIMARY_RAYS)
    seed = checks.as_whole_number(seed, "seed", 0, rounds.MAX_SEED)
    executor = executor_for(scene, scheduler)
    if checks.as_choice(method, "method", ("paths", "bundles", "auto")) == "bundles":
        backend = backend_for_bundles(backend, executor)
    backend = executor.choose_backend(backend)
    red, far_red = ratio_bands(scene.bands) or (0, 0)

    totals = np.zeros((len(sensors), 5, len(scene.bands)))
    traced = np.zeros((len(sensors), 1), dtype=np.int64)
    work = len(sensors) * (most if target is None else 1)
    with executor, progress_of("Tracing", work, progress, steady=target is None) as advance:
        world, origin = pack(scene)
        arrays = place_sensors(sensors, world, origin)
        tracer = executor.tracer(backend, world, len(sensors) * rounds.likely_rays(most, target))
        trace = partial(sense_totals, tracer, primary_rays=lines, reference=far_red)
        bundled = None
        if method == "bundles" or (
            method == "auto" and tracer.name == "cpu" and not executor.is_remote
        ):
            likely = lines * rounds.likely_rays(most, target)
            bundled = _bundled(scene, world, origin, emitters, len(sensors), likely, method)
        if bundled is not None:
            optics = optics_table(scene, forwards=True)
            trace = partial(bundle_readings, tracer, bundled, optics, **trace.keywords)
        if target is None:
            traced[:] = done = most
            totals = trace(arrays, emitters, samples=most, seed=seed, advance=advance)
        else:
            uncertain, done = np.ones(len(sensors), dtype=np.bool_), 0
            while done < most and len(rows := np.flatnonzero(uncertain)):
                more = max(_FIRST_ROUND, int(rounds.GROWTH * done))
                more = more if done + more + 2 < most else most - done  # no round of one or two
                totals[rows] += trace(
                    arrays.at(rows),
                    emitters,
                    samples=more,
                    seed=rounds.seed_for(seed, done),
                    advance=lambda _: advance(0),
                )
                traced[rows] = done = done + more
                value = totals[rows, ABSORBED_FLUX] / done
                variance = totals[rows, VARIANCE] / done**2
                uncertain[rows] = rounds.too_uncertain(
                    value, variance, traced[rows, 0], irradiance > 0, target
                )
                advance(len(rows) - int(uncertain.sum()))
            rounds.warn_of_missed_target(uncertain, "sensors", target, f"rays={most}")

    covariance = totals[:, COVARIANCE, red] / traced[:, 0] ** 2
    return Readings(
        value=totals[:, ABSORBED_FLUX] / traced * irradiance,
        stderr=np.sqrt(totals[:, VARIANCE]) / traced * irradiance,
        bands=scene.bands,
        sensors=sensors,
        rays=done,
        method="paths" if bundled is None else "bundles",
        seed=seed,
        backend=executor.backends(tracer.name),
        _red_far_red_covariance=covariance * (irradiance[red] * irradiance[far_red]),
    )


def _bundled(
    scene: Scene,
    world: World,
    origin: Floats,
    emitters: Emitters,
    sensors: int,
    lines: float,
    method: str,
) -> Triangles | None:
    """Lay the scene out for bundles, unless `method` is "auto" and paths are the better way."""
    rows = sum(
        len(part.mesh.faces) * (1 if part.at is None else len(part.at)) for part in scene.parts
    )
    is_too_fine = lines > _MOST_LINES and len(emitters.direction) > 0
    if method == "auto":
        if is_too_fine or sensors < max(rows / _TRIANGLES_PER_SENSOR, _FEWEST_SENSORS):
            return None
        faces = pack_faces(scene, Layout(scene), origin)
        return laid_out_if_faster(world, faces, emitters, sensors * lines)
    if sensors < rows / _TRIANGLES_PER_SENSOR / 100:
        warn(
            f"Bundles scan all {rows:,} triangles for each direction, so for {sensors:,} sensors "
            "they are far slower than paths. Use method='auto'."
        )
    if is_too_fine:
        warn(
            "Bundles blur sunflecks, so at this precision a sensor that faces a surface from close "
            "by may be off by many standard errors. Use method='paths' to measure single sensors."
        )
    return laid_out(world, pack_faces(scene, Layout(scene), origin))
