"""A tiny scene that a GPU must light as the CPU does before it is trusted."""

import functools

import numpy as np

from lightcanopy.canopies.foliage import leaf_cloud
from lightcanopy.engine.backends.cpu import CpuTracer
from lightcanopy.engine.backends.cuda.device import Device
from lightcanopy.engine.backends.cuda.tracer import CudaTracer
from lightcanopy.engine.backends.tracer import Block, Shower, Tracer
from lightcanopy.engine.packing import pack
from lightcanopy.engine.packing.faces import pack_faces
from lightcanopy.engine.packing.lights import pack_lights
from lightcanopy.engine.packing.optics import absorptance_table
from lightcanopy.scene.grouping import group
from lightcanopy.scene.layout import Layout
from lightcanopy.scene.lights import Sky, Sun
from lightcanopy.scene.scene import Scene
from lightcanopy.util.checks import Floats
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
    lights: list[Sun | Sky] = [Sun(2, elevation=50, azimuth=120), Sky(1, model="overcast")]
    (emitters, _), absorptance = pack_lights(lights, scene.bands), absorptance_table(scene)
    place, ones = np.linspace((-0.4, 0.3, 0.1), (0.4, -0.2, 0.9), 8), np.ones(8)
    normal = np.tile([0.0, 0.0, 1.0], (8, 1))
    sensors = SensorArrays(place, normal, ones, 1e-4 * ones, np.arange(8, dtype=np.uint64))
    layout = Layout(scene)
    runs, plants = np.empty(layout.rows, SAMPLE_RANGE), group(layout, ("plant",))
    count, _ = allocate_samples(pack_faces(scene, layout, origin), np.uint64(0), 2048, 0, runs)

    def trace(block: Block) -> dict[str, Floats]:
        totals, batches = np.zeros((3, 4, tracer.bands)), np.zeros((3, 1, tracer.bands))
        shares = np.zeros((3, tracer.bands))
        rain = tracer.rain(Shower(emitters, 0.3, 0, 0, 4096, 1.0), absorptance, plants)
        rain(totals, batches, np.zeros(3, np.int64), shares, 0)
        places, weights = tracer.sensor_responses(block, np.arange(8))
        return {
            "sensors": tracer.sense(block, emitters, (1, 2)),
            "beams": np.array(tracer.sweep(block, emitters)),
            "leaves": tracer.absorb(runs[:count], emitters, absorptance, seed=0),
            "forward paths": np.append(totals, shares),
            "the sky's patches": np.bincount(places % 8, weights.sum(axis=1)).astype(np.float64),
        }

    with tracer.running(trace, [Block(sensors, slice(0, 512), 512, 0)]) as results:
        return next(results)
