"""Primary samples: how paths begin.

Each sample of a sensor, or of one side of a triangle, has a path of its own and then a few shadow
rays. There is one for every directional emitter, or else they share those emitters out. A sensor's
path may begin with several primary rays, because what they see of the sky is its largest noise.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.maths.vectors import Vector, dot, read
from lightcanopy_kernels.optics.emitters import Emitters, sample_incident
from lightcanopy_kernels.runtime.compiling import inline

NO_EMITTER = -1

MAX_PRIMARY_RAYS = 8

MANY_PRIMARY_RAYS = 3
"""With so many, a sensor's strata are cut by angle, and its paths favour the sky."""

PRIMARY_SAMPLE = np.dtype(
    [
        ("start", "f4", 3),
        ("directions", "f4", (MAX_PRIMARY_RAYS, 3)),
        ("anchor", "f8", 3),
        ("stream", "u8"),
        ("weight", "f8"),  # multiplies all that it finds; at 0 it is not traced
        ("emitter", "i4"),  # that a shadow ray looks at
        ("rays", "u1"),  # how many of the directions it has
        ("bounce", "u1"),  # to count from; 0 spares the first from roulette
        ("on_face", "?"),  # it shares its light among the triangles that coincide at its start
    ],
    align=True,
)

PrimarySample = Any
PrimarySamples = NDArray[np.void]

POSITION_DRAW, FIRST_SEGMENT_DRAW = 2, 3
"""Among a path's random numbers: that of its place on a sensor, and the first for its segments."""


@inline
def direction_draw(ray: int) -> int:
    """The first two primary rays take the first numbers, and others some that no path reaches."""
    return ray if ray < POSITION_DRAW else ray << 32


@inline
def sample_shadow_ray(
    emitters: Emitters, shadow: int, shadows: int, sample: int, samples: int, u: float
) -> tuple[int, Vector, float]:
    """Do `sample_incident` for one of a sample's `shadows`, stratified over all the samples."""
    if shadows == len(emitters.direction):
        return shadow, read(emitters.direction[shadow]), 1.0
    stratified = (sample * shadows + shadow + u) / (samples * shadows)
    emitter, direction, weight = sample_incident(emitters, stratified)
    return emitter, direction, weight / shadows


@inline
def sensor_response(normal: Vector, exponent: float, direction: Vector) -> float:
    """Give what a sensor reads of a unit beam, if it reads 1 under a uniform sky of 1."""
    cosine = min(dot(direction, normal), 1.0)
    return (exponent + 1) / 2 * cosine**exponent if cosine > 0 else 0.0
