"""Emitters: skies, which rays find by escaping, and directional ones, which shadow rays sample.

Radiance is kept times pi, so that a uniform sky's equals its irradiance.
"""

import math
from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.maths import spectra
from lightcanopy_kernels.maths.sampling import cosine_power_direction, find_interval
from lightcanopy_kernels.maths.vectors import Vector, dot, read
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import inline, kernel


class Emitters(NamedTuple):
    uniform_radiance: Float64s
    """(bands,): the uniform skies together."""
    sky_shapes: Float64s
    """(skies, 9): for `sky_shape`."""
    sky_radiance: Float64s
    """(skies, bands): where the shape is 1."""
    direction: Float64s
    """(directional, 3): towards each directional emitter, such as a sun."""
    irradiance: Float64s
    """(directional, bands): square on to its beam."""
    cdf: Float64s
    """(directional + 1,): rises from 0 to 1, by the chance of each to be picked."""


def no_emitters(bands: int) -> Emitters:
    none = np.empty((0, bands))
    return Emitters(np.zeros(bands), np.empty((0, 9)), none, np.empty((0, 3)), none, np.zeros(1))


def in_whole_lanes(emitters: Emitters) -> Emitters:
    """Pad the bands, as the CPU's integrator needs them."""
    return emitters._replace(
        uniform_radiance=spectra.padded(emitters.uniform_radiance),
        sky_radiance=spectra.padded(emitters.sky_radiance),
        irradiance=spectra.padded(emitters.irradiance),
    )


@inline
def sky_shape(shape: Float64s, direction: Vector) -> float:
    """Relative radiance: equation 1 of Perez, Seals and Michalsky (1993), with one more term.

    `shape` holds the direction of the sun, then their a to e, then the rise with the sine of the
    elevation that the standard overcast sky has.
    """
    a, b, c, d, e, rise = shape[3], shape[4], shape[5], shape[6], shape[7], shape[8]
    sine = max(direction[2], 1e-9)
    if a == 0 and c == 0 and e == 0:
        return float(1 + rise * sine)
    cosine = min(1.0, max(-1.0, dot(direction, read(shape))))
    gradation = 1 + a * math.exp(b / sine) + rise * sine
    indicatrix = 1 + c * math.exp(d * math.acos(cosine)) + e * cosine * cosine
    return float(max(gradation, 0.0) * max(indicatrix, 0.0))


@kernel
def sky_shapes(shapes: Float64s, directions: Float64s, values: Float64s) -> None:
    """Fill (skies, directions) `values`."""
    for sky in range(len(shapes)):
        for index in range(len(directions)):
            values[sky, index] = sky_shape(shapes[sky], read(directions[index]))


@inline
def add_sky_radiance(
    emitters: Emitters, direction: Vector, weight: float, throughput: Float64s, total: Float64s
) -> None:
    """Add the light that a ray finds by escaping in a direction. There is none from below."""
    weight *= direction[2] > 0
    spectra.add_product(total, throughput, emitters.uniform_radiance, weight)
    for sky in range(len(emitters.sky_shapes) * (weight > 0)):
        share = weight * sky_shape(emitters.sky_shapes[sky], direction)
        spectra.add_product(total, throughput, emitters.sky_radiance[sky], share)


@inline
def add_irradiance(
    emitters: Emitters, emitter: int, weight: float, throughput: Float64s, total: Float64s
) -> None:
    """Add the light that a shadow ray finds by reaching its emitter."""
    spectra.add_product(total, throughput, emitters.irradiance[np.uint32(emitter)], weight)


@inline
def sample_incident(emitters: Emitters, u: float) -> tuple[int, Vector, float]:
    """Pick an emitter for a shadow ray. Give it, its direction, and one over its probability."""
    cdf = emitters.cdf
    emitter = find_interval(cdf, 0, len(cdf) - 1, u)
    return emitter, read(emitters.direction[emitter]), 1 / (cdf[emitter + 1] - cdf[emitter])


@inline
def sample_emission(
    emitters: Emitters, sky_share: float, u: float, v: float, white: Float64s, flux: Float64s
) -> Vector:
    """Pick the direction that a photon comes from, and add its irradiance on the ground to `flux`.

    `sky_share` of all photons come from the skies. `white` is 1 in each band.
    """
    if u < sky_share:
        direction = cosine_power_direction(1.0, u / sky_share, v)
        add_sky_radiance(emitters, direction, 1 / sky_share, white, flux)
    else:
        emitter, direction, weight = sample_incident(emitters, (u - sky_share) / (1 - sky_share))
        add_irradiance(emitters, emitter, weight * (direction[2] / (1 - sky_share)), white, flux)
    return direction
