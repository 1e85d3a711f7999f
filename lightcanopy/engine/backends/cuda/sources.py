"""Generate a source's primary samples on the device."""

import math

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.backends.cuda import structs
from lightcanopy.engine.backends.cuda.device import Memory
from lightcanopy.engine.backends.cuda.launcher import Launcher, starts_of
from lightcanopy.engine.backends.tasks import FaceSource, PhotonSource, SensorSource
from lightcanopy_kernels.sources.photons import lattice_steps, release_height


def sensor_rays(gpu: Launcher, source: SensorSource, on_surface: NDArray[np.bool_]) -> Memory:
    sensors, block, floor = source.sensors, source.block, gpu.world.ground_height
    table = structs.records(
        structs.SENSOR,
        len(on_surface),
        key=sensors.key,
        centre=sensors.position,
        normal=sensors.normal,
        exponent=sensors.exponent,
        side=np.sqrt(sensors.area),
        on_surface=on_surface,
        buried=sensors.position[:, 2] < floor,
    )
    return gpu.generate(
        "generate_sensor_rays",
        math.prod(source.shape),
        gpu.device.upload(table),
        gpu.emitters(source.emitters),
        np.uint64(source.seed),
        *np.array([source.samples, block.start], np.int64),
        *np.array([block.stop - block.start, source.shadow_rays, source.primary_rays], np.int32),
        np.float32(floor),
    )


def face_rays(gpu: Launcher, source: FaceSource) -> Memory:
    ranges = source.ranges
    assert ranges.dtype == structs.SAMPLE_RANGE
    return gpu.generate(
        "generate_face_rays",
        math.prod(source.shape),
        gpu.world_argument,
        gpu.device.upload(ranges),
        gpu.device.upload(starts_of(ranges["count"])),
        np.int32(len(ranges)),
        gpu.emitters(source.emitters),
        np.uint64(source.seed),
        *np.array([source.shadow_rays, source.paths], np.int32),
    )


def photons(gpu: Launcher, source: PhotonSource, fluxes: Memory) -> Memory:
    """Also fill (photons, bands) `fluxes` with the irradiance that each stands for."""
    steps = [int(step * 2**64) for step in lattice_steps(source.emitters, source.sky_share)]
    return gpu.generate(
        "generate_photons",
        source.block.stop - source.block.start,
        gpu.world_argument,
        gpu.emitters(source.emitters),
        np.float32(source.sky_share),
        np.uint64(source.seed),
        np.int64(source.block.start),
        np.array([tuple(steps)], structs.LATTICE_STEPS),
        np.float32(release_height(gpu.world)),
        fluxes,
    )
