"""The ground as a grid of patches. Around an open scene, a border of them reaches to infinity."""

from typing import NamedTuple

import numpy as np

from lightcanopy.engine.bundles.triangles import Triangles
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bundles.layout import Grid
from lightcanopy_kernels.runtime.arrays import Float32s

_BORDER = 16


class Ground(NamedTuple):
    grid: Grid
    corner: Floats
    """(3,): where the inner patches begin."""
    spacing: Floats
    """(2,): their size."""

    def areas(self) -> Float32s:
        """In the order of `patch_number`, and negative in the border."""
        grid = self.grid
        x, y = (
            _widths(grid.columns, grid.border, grid.reach_x),
            _widths(grid.rows, grid.border, grid.reach_y),
        )
        areas = -np.outer(y, x) * self.spacing.prod()
        areas[grid.border : len(y) - grid.border, grid.border : len(x) - grid.border] *= -1
        return np.asarray(areas.reshape(-1, 2, len(x)).transpose(0, 2, 1), np.float32).ravel()


def footprint(triangles: Triangles) -> tuple[Floats, Floats]:
    """Give the corner and the sides of the ground that every bundle covers."""
    if triangles.tile.any():
        return -triangles.tile / 2, triangles.tile
    size = np.ptp(triangles.box, axis=0)
    sides = np.maximum(size[:2], 0.01 * size.max())
    return triangles.box[:, :2].mean(axis=0) - sides / 2, sides


def ground_under(triangles: Triangles, patches: float) -> Ground:
    """Cut the footprint into about so many patches."""
    corner, sides = footprint(triangles)
    counts = np.clip(sides * np.sqrt(patches / sides.prod()), 2, max(patches / 2, 2))
    columns, rows = (2 * round(count / 2) for count in counts)
    spacing = sides / (columns, rows)
    reach = np.maximum(np.ptp(triangles.box[:, 2]) / spacing, _BORDER)
    grid = Grid(
        columns, rows, 0 if triangles.tile.any() else _BORDER, float(reach[0]), float(reach[1]), 0
    )
    return Ground(grid, np.append(corner, triangles.box[0, 2]), spacing)


def _widths(inner: int, border: int, reach: float) -> Floats:
    way = np.arange(border + 1) / (border + 1e-3)
    outer = np.diff(reach * way / (1 - way))
    return np.concatenate([outer[::-1], np.ones(inner), outer])
