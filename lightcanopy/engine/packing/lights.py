"""Lights as the flat arrays that kernels take."""

from collections.abc import Sequence

import numpy as np

from lightcanopy.engine.packing.skies import mean_on_ground, shapes_of
from lightcanopy.scene.lights import (
    Lights,
    Sky,
    direction_table,
    each_light,
    model_parameters,
    total_irradiance,
    towards,
)
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.optics.emitters import Emitters, no_emitters

_MOST_SHADOWS = 4


def pack_lights(lights: Lights, bands: Sequence[str]) -> tuple[Emitters, Floats]:
    """The lights as shares of their total irradiance in each band, and that total."""
    total = total_irradiance(lights, bands)
    uniform = np.zeros(len(bands))
    shapes, radiances = [np.empty((0, 9))], [np.empty((0, len(bands)))]
    directions, irradiances = [np.empty((0, 3))], [np.empty((0, len(bands)))]
    for light, own in each_light(lights, bands):
        irradiance = own / np.where(total > 0, total, 1)
        if (table := direction_table(light)) is not None:
            directions.append(towards(table[:, 0], table[:, 1]))
            irradiances.append(table[:, 2:] * irradiance)
        elif isinstance(light, Sky) and light.model != "uniform":
            shapes.append(shapes_of(light.model, **model_parameters(light)))
            radiances.append(irradiance / mean_on_ground(shapes[-1])[:, None])
        else:
            uniform += irradiance
    emitters = directional_emitters(np.concatenate(directions), np.concatenate(irradiances))
    shape, radiance = np.concatenate(shapes), np.concatenate(radiances)
    return emitters._replace(
        uniform_radiance=uniform, sky_shapes=shape, sky_radiance=radiance
    ), total


def directional_emitters(direction: Floats, irradiance: Floats) -> Emitters:
    """Beams with (beams, bands) `irradiance` on level ground, and no sky."""
    bands = irradiance.shape[1]
    lit = irradiance.any(axis=1)
    direction, irradiance = direction[lit], irradiance[lit]
    cdf = np.append(0, np.cumsum(irradiance.max(axis=1)))
    return no_emitters(bands)._replace(
        direction=direction,
        irradiance=irradiance / direction[:, 2:],
        cdf=cdf / (cdf[-1] or 1),
    )


def primary_rays_for(emitters: Emitters, wanted: int) -> int:
    """The rays that begin each of a sensor's paths. Only a sky needs several."""
    has_sky = emitters.uniform_radiance.any() or len(emitters.sky_shapes)
    return wanted if has_sky else min(wanted, 1)


def shadow_rays_for(emitters: Emitters) -> int:
    """The shadow rays of each sample: one for each of a few beams, or one that picks a beam."""
    beams = len(emitters.direction)
    return beams if beams <= _MOST_SHADOWS else 1
