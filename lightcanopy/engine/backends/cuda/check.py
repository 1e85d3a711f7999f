"""A tiny scene that a GPU must light as the CPU does before it is trusted."""

import functools

import numpy as np

from lightcanopy.canopies.foliage import leaf_cloud
from lightcanopy.engine.backends import tasks
from lightcanopy.engine.backends.cpu import CpuTracer
from lightcanopy.engine.backends.cuda.device import Device
from lightcanopy.engine.backends.cuda.tracer import CudaTracer
from lightcanopy.engine.backends.tracer import Tracer
from lightcanopy.engine.packing import pack
from lightcanopy.engine.packing.faces import pack_faces
from lightcanopy.engine.packing.lights import pack_lights
from lightcanopy.engine.packing.optics import absorptance_table
from lightcanopy.scene.grouping import group
from lightcanopy.scene.layout import Layout
from lightcanopy.scene.lights import Sky, Sun
from lightcanopy.scene.scene import Scene
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.optics.emitters import no_emitters
from lightcanopy_kernels.sources.faces import SAMPLE_RANGE, allocate_samples
from lightcanopy_kernels.sources.sensors import SensorArrays

# Both follow the same paths, but for the odd one that rounding sends past an edge.
_TOLERANCE = 0.02


@functools.cache
def disagreement(device: Device) -> str | None:
    """What the device gets wrong, if anything."""
    tile = (0, 0, 1, 1)
    for instanced in (False, True):  # these are compiled separately
        scene = Scene(tile=tile)
        leaves = leaf_cloud(0.5, tile, height=(0.2, 1), leaf_area=0.01)
        scene.add(leaves, at=[(0, 0, 0), (0.3, 0.4, 0.2), (0.7, 0.1, 0.1)])
        world, origin = pack(scene, always_share=instanced)
        ours, theirs = (_light(kind(world), scene, origin) for kind in (CpuTracer, CudaTracer))
        for name, expected in ours.items():
            gap = np.abs(theirs[name] - expected).sum() / expected.sum()
            if not gap < _TOLERANCE:
                return f"The {device.name} differs from the CPU by {gap:.0%} in a test of {name}."
    return None


def _light(tracer: Tracer, scene: Scene, origin: Floats) -> dict[str, Floats]:
    """Trace one task of each kind, and add its scores up in a few bins."""
    lights: list[Sun | Sky] = [Sun(2, elevation=50, azimuth=120), Sky(1, model="overcast")]
    (emitters, _), absorptance = pack_lights(lights, scene.bands), absorptance_table(scene)
    place, ones = np.linspace((-0.4, 0.3, 0.1), (0.4, -0.2, 0.9), 8), np.ones(8)
    normal, black = np.tile([0.0, 0.0, 1.0], (8, 1)), np.ones((1, 1, tracer.bands))
    arrays = SensorArrays(place, normal, ones, 1e-4 * ones, np.arange(8, dtype=np.uint64))
    sensors = tasks.SensorSource(arrays, np.arange(8), 512, emitters, 8, 1, 0, block=slice(0, 512))
    unlit = sensors._replace(emitters=no_emitters(tracer.bands), primary_rays=1, shadow_rays=0)
    layout = Layout(scene)
    ranges = np.empty(layout.rows, SAMPLE_RANGE)
    count, _ = allocate_samples(pack_faces(scene, layout, origin), np.uint64(0), 2048, 0, ranges)
    faces = tasks.FaceSource(ranges[:count], np.arange(count), emitters, 1, seed=0)
    photons = tasks.PhotonSource(emitters, 0.3, slice(0, 4096), 1.0, seed=0, batch=0)
    scores = {
        "sensors": tracer.trace(sensors, tasks.Sums(black, reference=2)),
        "beams": tracer.trace(sensors._replace(primary_rays=0), tasks.DirectByEmitter()),
        "leaves": tracer.trace(faces, tasks.Sums(absorptance)),
        "forward paths": tracer.trace(
            photons, tasks.Deposits(absorptance, group(layout, ("plant",)))
        ),
        "the sky's patches": tracer.trace(unlit, tasks.SkyResponses(black)),
    }
    totals = {name: np.zeros((8, *own.values.shape[1:])) for name, own in scores.items()}
    for name, own in scores.items():
        own._replace(bins=own.bins % 8).add_to(totals[name])
    return totals
