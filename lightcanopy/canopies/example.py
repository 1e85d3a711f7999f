"""A small plant to try things on, with no files."""

import numpy as np
from numpy.typing import NDArray

from lightcanopy.scene.mesh import Mesh
from lightcanopy.scene.sensors import Sensors
from lightcanopy.util.checks import Floats

_HEIGHT = 0.6
_LEAVES = 34
_GOLDEN_ANGLE = np.radians(137.5)


def example_plant() -> Mesh:
    """Make an invented herb, 0.6 m tall, at the origin: a stem and a spiral of arching leaves."""
    leaves, stem = _leaf_grids(), _stem_grid()
    leaf_faces, stem_faces = _grid_faces(leaves), _grid_faces(stem) + leaves.size // 3
    names = np.char.add("leaf", np.arange(_LEAVES).astype(str))
    return Mesh(
        np.concatenate([leaves.reshape(-1, 3), stem.reshape(-1, 3)]),
        np.concatenate([leaf_faces, stem_faces]),
        organ=[*np.repeat(names, len(leaf_faces) // _LEAVES), *["stem"] * len(stem_faces)],
    )


def example_sensors() -> Sensors:
    """A column of upward sensors beside the example plant's stem, from the top down."""
    centimetres = np.arange(70, -1, -10)
    position = np.column_stack(np.broadcast_arrays(0.05, 0, centimetres / 100))
    return Sensors(position, id=np.char.add(centimetres.astype(str), "cm"))


def _leaf_grids() -> Floats:
    """(leaves, points along, points across, xyz)."""
    rank = np.linspace(0, 1, _LEAVES)[:, None, None]
    along = np.linspace(0, 1, 13)[:, None]
    across = np.linspace(-1, 1, 5)
    length = 0.26 - 0.16 * rank**2
    half_width = length * (0.01 + 0.2 * np.sin(np.pi * along**1.3) ** 2)
    outward, sideways = length * along, half_width * across
    arch = length * ((0.5 + 0.4 * rank) * along - 0.6 * along**2)
    height = 0.08 + (_HEIGHT - 0.11) * rank + arch + 0.3 * np.abs(sideways)
    azimuth = _GOLDEN_ANGLE * np.arange(_LEAVES)[:, None, None]
    x = outward * np.cos(azimuth) - sideways * np.sin(azimuth)
    y = outward * np.sin(azimuth) + sideways * np.cos(azimuth)
    return np.stack([x, y, height], axis=-1)


def _stem_grid() -> Floats:
    around = np.linspace(0, 2 * np.pi, 9)[:, None]
    radius, height = np.array([0.006, 0.002]), np.array([0, _HEIGHT - 0.03])
    x, y, z = np.broadcast_arrays(radius * np.cos(around), radius * np.sin(around), height)
    return np.stack([x, y, z], axis=-1)[None]


def _grid_faces(grids: Floats) -> NDArray[np.intp]:
    index = np.arange(grids.size // 3).reshape(grids.shape[:-1])
    a, b, c, d = index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
