"""Fold things into a tile whose centre is the origin, keeping every copy that touches it."""

import numpy as np
from numpy.typing import NDArray

from lightcanopy.checks import Floats
from lightcanopy.errors import InputError
from lightcanopy_kernels.world import SEAM

_MOST_EXTRA_COPIES = 1 << 22


def copies_in_tile(low: Floats, high: Floats, sides: Floats) -> tuple[NDArray[np.intp], Floats]:
    """For things with these (n, 3) bounds: the thing that each copy is of, and its shift."""
    half = sides / 2 + 2 * SEAM * sides.sum()
    first = np.ceil((low[:, :2] - half) / sides)
    counts = np.floor((high[:, :2] + half) / sides) - first + 1
    copies = counts[:, 0] * counts[:, 1]
    if copies.sum() > _MOST_EXTRA_COPIES + 4 * len(copies):
        x, y, _ = (high - low)[np.argmax(copies)]
        raise InputError(
            f"The tile measures {sides[0]:g} x {sides[1]:g} m, but a triangle or an instance spans "
            f"{x:.3g} x {y:.3g} m, so {copies.sum():.3g} copies would overlap in it. Check the "
            "units of the meshes and of the tile, and cut floors and sheets to the tile's size."
        )
    copies = copies.astype(np.intp)
    source = np.repeat(np.arange(len(copies)), copies)
    rank = np.arange(len(source)) - (np.cumsum(copies) - copies)[source]
    shift = np.zeros((len(source), 3))
    shift[:, 1], shift[:, 0] = np.divmod(rank, counts[source, 0].astype(np.intp))
    shift[:, :2] = -(shift[:, :2] + first[source]) * sides
    return source, shift


def folded(points: Floats, sides: Floats) -> Floats:
    """The same places in the first tile. Sides of 0 mean that there is no tile."""
    if not sides.any():
        return points
    points = points.copy()
    points[..., :2] -= np.floor(points[..., :2] / sides + 0.5) * sides
    return points
