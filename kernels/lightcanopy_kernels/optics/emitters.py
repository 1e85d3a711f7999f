"""Lights as kernels see them: skies with a radiance in every direction, and parallel beams.

A sky's radiance is kept times pi, so that an even sky's equals its irradiance.
"""

import math
from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.maths import spectra
from lightcanopy_kernels.maths.vectors import Vector, dot, read
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import inline, kernel


class Emitters(NamedTuple):
    even: Float64s
    """(bands,): the uniform skies together."""
    shapes: Float64s
    """(skies, 9): for `sky_shape`."""
    shape_radiance: Float64s
    """(skies, bands): where the shape is 1."""
    beam_direction: Float64s
    """(beams, 3): towards the source."""
    beam_irradiance: Float64s
    """(beams, bands): square on to the beam."""
    beam_limits: Float64s
    """(beams + 1,): rises from 0 to 1, by each beam's chance to be picked."""


def no_emitters(bands: int) -> Emitters:
    none = np.empty((0, bands))
    return Emitters(np.zeros(bands), np.empty((0, 9)), none, np.empty((0, 3)), none, np.zeros(1))


def in_whole_lanes(emitters: Emitters) -> Emitters:
    """As the kernels that follow paths need it."""
    return emitters._replace(
        even=spectra.padded(emitters.even),
        shape_radiance=spectra.padded(emitters.shape_radiance),
        beam_irradiance=spectra.padded(emitters.beam_irradiance),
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
def add_sky(
    emitters: Emitters, direction: Vector, gain: float, weight: Float64s, total: Float64s
) -> None:
    """Add the radiance of all skies in a direction, times `gain` and each band's `weight`."""
    spectra.add_product(total, weight, emitters.even, gain)
    for sky in range(len(emitters.shapes) * (gain > 0)):
        share = gain * sky_shape(emitters.shapes[sky], direction)
        spectra.add_product(total, weight, emitters.shape_radiance[sky], share)


@inline
def find_interval(limits: Float64s, low: int, high: int, value: float) -> int:
    """The last index from `low` and before `high` whose limit is at most `value`."""
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if limits[middle] <= value else (low, middle)
    return low


@inline
def pick_beam(emitters: Emitters, u: float) -> tuple[int, float]:
    """A beam, and one over the chance that a uniform `u` picks it."""
    limits = emitters.beam_limits
    beam = find_interval(limits, 0, len(limits) - 1, u)
    return beam, 1 / (limits[beam + 1] - limits[beam])
