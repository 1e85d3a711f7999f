"""Where things stand: the transforms of instances, and the tile."""

from typing import TypeAlias

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.util import checks, memory
from lightcanopy.util.checks import Floats

Tile: TypeAlias = tuple[float, float, float, float]

_NARROWEST_TILE = 1e-4  # metres
_BYTES_A_PLANT = 1000  # for its transforms and its place in the search tree
_MOST_DISTORTION = 1e6  # the longest axis of a transform over its shortest, roughly


def as_tile(value: object) -> Tile:
    numbers = checks.as_floats(value, "tile")
    if numbers.shape != (4,):
        raise InputError(f"tile has shape {numbers.shape}. Give (xmin, ymin, xmax, ymax).")
    checks.require_coordinates(numbers, "tile")
    xmin, ymin, xmax, ymax = numbers.tolist()
    if min(xmax - xmin, ymax - ymin) < _NARROWEST_TILE:
        raise InputError(
            f"tile {(xmin, ymin, xmax, ymax)} measures {xmax - xmin:g} x {ymax - ymin:g} m. Give "
            f"(xmin, ymin, xmax, ymax), in that order, with sides of {_NARROWEST_TILE} m or more."
        )
    return xmin, ymin, xmax, ymax


def require_room_for(plants: int) -> None:
    cure = "Sow a small plot and give the scene its tile, which repeats it without end."
    memory.require(_BYTES_A_PLANT * plants, f"Tracing {plants:,} plants", cure)


def as_transforms(value: object) -> Floats:
    """(k, 4, 4) affine transforms of column vectors, from those or from (k, 3) offsets."""
    at = checks.as_floats(value, "at")
    require_room_for(len(at) if at.ndim else 0)
    if at.shape in ((0,), (3,)) or at.shape[1:] == (3,):
        offsets = checks.as_triples(value, "at")
        checks.require_coordinates(offsets, "at")
        at = np.tile(np.eye(4), (len(offsets), 1, 1))
        at[:, :3, 3] = offsets
        return at
    if at.ndim > 3 or at.shape[-2:] != (4, 4):
        raise InputError(
            f"at has shape {at.shape}. Give (k, 3) offsets of x, y and z, or (k, 4, 4) transforms."
        )
    at = at.reshape(-1, 4, 4)
    checks.require_coordinates(at, "at")
    cure = "The last row must be 0, 0, 0, 1, with the offset in the last column. Is it transposed?"
    checks.require(np.abs(at[:, 3] - (0, 0, 0, 1)).max(axis=1) < 1e-9, at, "at", cure)
    stretch = np.linalg.svd(at[:, :3, :3], compute_uv=False)
    cure = "It flattens the mesh. Give each axis a scale above 0, or leave that instance out."
    checks.require(
        stretch[:, 2] * _MOST_DISTORTION > np.maximum(stretch[:, 0], 1e-6), at, "at", cure
    )
    return at


def moved(points: Floats, at: Floats) -> Floats:
    """(k, n, 3): (n, 3) or (k, n, 3) points under each of k transforms."""
    return points @ at[:, :3, :3].transpose(0, 2, 1) + at[:, None, :3, 3]


def scattered_over(corners: Floats, at: Floats | None) -> Floats:
    """A sample of (n, 3, 3) `corners`, each moved to another of the instances."""
    if at is None:
        return corners
    if len(at) == 0 or len(corners) == 0:
        return corners[:0]
    return moved(corners, at[np.arange(len(corners)) * len(at) // len(corners)])
