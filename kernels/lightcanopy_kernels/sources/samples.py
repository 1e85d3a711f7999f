"""Lines of sight: how paths begin.

Each sample of a sensor, or of one side of a triangle, has a path of its own and then a few shadow
rays, which look straight at a beam. There is one for every beam, or else they share the beams out.
A sensor's path may begin with several lines, because what they see of the sky is its largest noise.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.optics.emitters import Emitters, pick_beam
from lightcanopy_kernels.runtime.compiling import inline

NO_BEAM = -1

MAX_PRIMARY_RAYS = 8

MANY_PRIMARY_RAYS = 3
"""With so many, a sensor's cells are cut by angle, and its paths favour the sky."""

SIGHT = np.dtype(
    [
        ("start", "f4", 3),
        ("directions", "f4", (MAX_PRIMARY_RAYS, 3)),
        ("anchor", "f8", 3),
        ("stream", "u8"),
        ("gain", "f8"),  # multiplies all that it brings; at 0 it is not traced
        ("beam", "i4"),  # that a shadow ray looks at
        ("lines", "u1"),  # how many of the directions it has
        ("bounce", "u1"),  # to count from; 0 spares the first from roulette
        ("on_face", "?"),  # it shares its light among the triangles that coincide at its start
    ],
    align=True,
)

Sight = Any
Sights = NDArray[np.void]

PLACE_DRAW, DRAWS_TO_AIM = 2, 3
"""Among a path's random numbers: that of its place on a sensor, and the first for its lines."""


@inline
def direction_draw(line: int) -> int:
    """The first two lines take the first numbers, and others some that no path ever reaches."""
    return line if line < PLACE_DRAW else line << 32


@inline
def beam_of_shadow(
    emitters: Emitters, shadow: int, shadows: int, sample: int, samples: int, u: float
) -> tuple[int, float]:
    """The beam of one of a sample's `shadows`, and its gain. Samples take the beams in order."""
    if shadows == len(emitters.beam_direction):
        return shadow, 1.0
    beam, gain = pick_beam(emitters, (sample * shadows + shadow + u) / (samples * shadows))
    return beam, gain / shadows
