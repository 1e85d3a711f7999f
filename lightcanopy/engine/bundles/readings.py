"""Read sensors with bundles, and with paths where those are needed too."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.backends.tracer import Tracer
from lightcanopy.engine.bundles.at_sensors import WIDEST_EXPONENT, sensor_batches
from lightcanopy.engine.bundles.budget import FEWEST_BATCHES, MOST_BATCHES
from lightcanopy.engine.bundles.solver import Solver
from lightcanopy.engine.bundles.triangles import Triangles
from lightcanopy.engine.tracing.from_sensors import sense_totals
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.tallies import ABSORBED_FLUX, COVARIANCE, VARIANCE
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.sources.on_surface import snap_to_surfaces
from lightcanopy_kernels.sources.sensors import SensorArrays

_FEWEST_LINES = 2  # in a batch
_USUAL_LINES = 64
_LEVEL = 0.95  # the upward part of a normal, from which a sensor sees little ground
_LINES_PER_RAY = 32  # of the sensors, for each ray that lights the patches


def bundle_readings(
    tracer: Tracer,
    triangles: Triangles,
    optics: Floats,
    sensors: SensorArrays,
    emitters: Emitters,
    *,
    samples: int,
    primary_rays: int,
    seed: int,
    reference: int,
    advance: Callable[[float], None],
) -> Floats:
    """Give what `sense_totals` gives. Each sensor has `samples` times `primary_rays` lines.

    Direct beams are found by shadow rays. Sensors that bundles cannot serve get paths.
    """
    trace = functools.partial(sense_totals, tracer, samples=samples, seed=seed, reference=reference)
    lines = samples * primary_rays
    count = int(np.clip(lines // _USUAL_LINES, FEWEST_BATCHES, MOST_BATCHES))
    rays = lines * len(sensors.key) / _LINES_PER_RAY
    solver = Solver(triangles, optics, emitters, rays, seed, count)
    own = _needs_paths(tracer, sensors, solver.ground.spacing.max())
    totals = np.zeros((len(own), 5, tracer.bands))
    if own.any():
        totals[own] = trace(sensors.at(own), emitters, primary_rays=primary_rays, advance=advance)
    if own.all():
        return totals
    shared = sensors.at(~own)
    sums = np.zeros((len(shared.key), 5, tracer.bands))
    if len(emitters.direction):
        sums = trace(shared, emitters, primary_rays=0, advance=lambda _: advance(0))

    batches, bias = sensor_batches(
        solver,
        shared,
        max(round(lines / count), _FEWEST_LINES),
        tracer.world.ground_height,
        lambda share: advance(share * samples * len(shared.key)),
    )
    mean = batches.mean(axis=0)
    deviations = (batches - mean) / np.sqrt(len(batches) * (len(batches) - 1))
    errors = np.concatenate([deviations, bias[None]]) * samples
    sums[:, ABSORBED_FLUX] += np.maximum(mean, 0) * samples
    sums[:, VARIANCE] += np.einsum("bsi,bsi->si", errors, errors)
    sums[:, COVARIANCE] += np.einsum("bsi,bs->si", errors, errors[:, :, reference])
    totals[~own] = sums
    return totals


def _needs_paths(tracer: Tracer, sensors: SensorArrays, spacing: float) -> NDArray[np.bool_]:
    """Find the sensors that bundles cannot serve, given the `spacing` of the ground's patches."""
    touches = np.empty(len(sensors.key), dtype=np.bool_)
    snap_to_surfaces(tracer.world, sensors.position.copy(), touches)
    height = sensors.position[:, 2] - tracer.world.ground_height
    sees_one_patch = (height < spacing) & (sensors.normal[:, 2] < _LEVEL)
    is_narrow = sensors.exponent > WIDEST_EXPONENT
    return np.asarray(touches | (height < 0) | sees_one_patch | is_narrow)
