"""What a surface does to a path: its lobes, and Russian roulette.

A path carries a weight for each band. The table of optics is (surfaces, 2 sides, 3 lobes, bands),
where the side is the one that the path arrives on.
"""

from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.arrays import Float32s, Float64s
from lightcanopy_kernels.compiling import inline
from lightcanopy_kernels.spectra import padded

FRONT, BACK = 0, 1
REFLECTED, DIFFUSED, DIRECT = 0, 1, 2

ROULETTE_WEIGHT = 0.5
"""A path that scatters with its heaviest band below this either ends, or goes on at this weight."""

FAINT_LINE, FAINT_BEAM = 1 / 3, 1 / 64
"""The same for a line that passes through a surface, and for a shadow ray from a path's start."""

LONG_PATH = 256


class Optics(NamedTuple):
    """By face, which is 2 * surface + side."""

    lobes: Float64s
    """(faces, 3 lobes, padded bands)."""
    clarity: Float32s
    """The most that it lets straight through."""


def optics_of(table: Float64s) -> Optics:
    lobes = padded(table.reshape(-1, *table.shape[2:]))
    return Optics(lobes, lobes[:, DIRECT].max(axis=1).astype(np.float32))


@inline
def survival(share: float, count: int) -> float:
    """The chance to go on, with this `share` of the weight at which roulette starts.

    Dividing by it keeps the estimate unbiased. `count` is of the path's bounces, or of the surfaces
    that the line has passed.
    """
    chance = min(1.0, share)
    if count > LONG_PATH:
        # Among surfaces that absorb nothing the weight never falls. The chance of reaching count k
        # then falls as 1 / k**2, which ends every path and lets weights grow only slowly.
        chance = min(chance, ((count - 1) / count) ** 2)
    return chance
