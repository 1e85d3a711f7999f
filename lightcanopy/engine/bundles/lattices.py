"""Lay the lines of each direction out as a lattice that covers the scene."""

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.bundles.directions import Directions
from lightcanopy.engine.bundles.ground import Ground
from lightcanopy.engine.bundles.triangles import Triangles
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bundles.layout import BUNDLE, DEPTH_RANGE

MOST_LINES = 1 << 23
"""In a bundle. Lines, columns and rows are counted in float32."""

_FEWEST_LINES = 32
_MOST_TILES = 1 << 16  # that a line may cross; a lower one is tilted, as a path would be
_COINCIDENT = 2.0**-21  # of the scene's size


def lattices(
    triangles: Triangles,
    ground: Ground,
    directions: Directions,
    density: float,
    random: np.random.Generator,
    aspect: float = 1.0,
) -> NDArray[np.void]:
    """Make bundles with about `density` lines for each m² across them.

    With an `aspect`, there are so many times more columns, and fewer rows.
    """
    towards, bundles = directions.towards, np.zeros(len(directions.weight), BUNDLE)
    furthest = np.abs(triangles.box).max(axis=0)
    size = float(np.linalg.norm(furthest))
    view = _sheared if triangles.tile.any() else _turned
    axes, low, sides, foreshortening = view(triangles, ground, towards)
    reach = np.abs(axes[:, :2]) @ furthest / sides  # of the triangles, in widths of the lattice
    wanted = np.minimum(
        density * directions.density * foreshortening, MOST_LINES / sides.prod(axis=1)
    )
    # Level surfaces and the ground need some lines even from a grazing sun.
    fewest = np.minimum(_FEWEST_LINES / sides.prod(axis=1), density) * directions.density
    counts = sides * np.sqrt(np.maximum(wanted, fewest))[:, None] * (aspect, 1 / aspect)
    counts = np.minimum(counts, MOST_LINES / 2 / np.maximum(reach, 1))
    counts = np.maximum(np.round(counts), 1)

    scale = np.column_stack([counts / sides, np.full(len(towards), DEPTH_RANGE / size)])
    matrix, offset = axes * scale[:, :, None], -low * scale[:, :2] - directions.shift
    bundles["projection"][:, :, :3], bundles["projection"][:, :2, 3] = matrix, offset
    bundles["columns"], bundles["rows"] = counts.T
    if triangles.tile.any():  # the lattice is the ground's own grid
        on_grid = np.array([ground.grid.columns, ground.grid.rows]) / counts
        landing, start = np.eye(2) * on_grid[:, :, None], directions.shift * on_grid
        bundles["projection"][:, :2, 3] -= matrix[:, :2, 2] * ground.corner[2]
        blur = (size - furthest[2]) * towards[:, 2] + furthest[2]
    else:
        landing = np.linalg.inv(matrix[:, :2, :2] * ground.spacing)
        start = -np.einsum("bij,bj->bi", landing, matrix[:, :2] @ ground.corner + offset)
        blur = size
    bundles["landing"] = np.dstack([landing, start])
    bundles["tolerance"] = _COINCIDENT * blur * scale[:, 2]
    bundles["depth_unit"] = 1 / (scale[:, 2] * foreshortening)
    bundles["weight"] = directions.weight * foreshortening * (sides / counts).prod(axis=1)
    bundles["direction"] = towards
    bundles["stream"] = random.integers(1 << 63, size=len(towards))
    return bundles


def _sheared(
    triangles: Triangles, ground: Ground, towards: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """A tile is projected onto the ground, where the periodic boundary is a remainder.

    Gives the axes of column, row and depth, the lattice's corner and sides along the first two,
    and the share of its area that lies across the lines.
    """
    lowest = np.ptp(triangles.box[:, 2]) / triangles.tile.min() / _MOST_TILES
    axes = np.tile(np.eye(3), (len(towards), 1, 1))
    axes[:, :2, 2] = -towards[:, :2] / np.maximum(towards[:, 2:], lowest)
    sides = np.tile(triangles.tile, (len(towards), 1))
    return axes, -sides / 2, sides, towards[:, 2]


def _turned(
    triangles: Triangles, ground: Ground, towards: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """An open scene is projected straight along the lines. They cover its box."""
    azimuth = np.arctan2(towards[:, 1], towards[:, 0])
    level = np.column_stack([-np.sin(azimuth), np.cos(azimuth), np.zeros(len(towards))])
    axes = np.stack([level, np.cross(towards, level), towards], axis=1)
    size = np.append(ground.spacing * ground.grid[:2], np.ptp(triangles.box[:, 2]))
    sides = np.abs(axes[:, :2]) @ size * 1.0001
    return axes, axes[:, :2] @ (ground.corner + size / 2) - sides / 2, sides, np.ones(len(towards))
