"""See triangles without a display, by casting parallel rays through the pixels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy.scene.lights import towards
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bvh.building import build_bvh
from lightcanopy_kernels.runtime.threads import chunks, run_all
from lightcanopy_kernels.traversal.casting import first_hits

_STEP = 6  # pixels of depth between neighbours that make an outline


class Camera:
    """Looks from a direction in the sky. Its `axes` point right, up and at the viewer."""

    def __init__(self, elevation: float, azimuth: float) -> None:
        back, right = towards(elevation, azimuth), towards(0, azimuth - 90)
        self.axes = np.array([right, np.cross(back, right), back])

    def project(self, points: Floats) -> Floats:
        return np.asarray(points @ self.axes.T)

    def shoot(self, corners: Floats, also: Floats, pixels: int, margin: float = 0) -> "Shot":
        """A picture of (n, 3, 3) `corners` whose frame holds the points `also`."""
        seen = self.project(corners.reshape(-1, 3))
        points = np.concatenate([seen, self.project(also)])
        low, high = points.min(axis=0), points.max(axis=0)
        margin = margin or 0.015 * (high - low).max() or 0.01
        low, high = low - margin, high + margin
        pixel = (high - low)[:2].max() / pixels
        columns, rows = np.ceil((high - low)[:2] / pixel).astype(int)
        # About a corner of the frame, single precision is enough even for map coordinates.
        local = (seen - low).reshape(-1, 3, 3)
        bvh = build_bvh(local.reshape(-1, 9).astype(np.float32), np.zeros(len(local), np.int32))
        lines = np.zeros((rows, columns, 6), np.float32)
        lines[..., 0] = (np.arange(columns) + 0.5) * pixel
        lines[..., 1] = (np.arange(rows)[:, None] + 0.5) * pixel
        lines[..., 2], lines[..., 5] = (high - low).max() + pixel, -1
        flat, hits = lines.reshape(-1, 6), np.full(rows * columns, -1, np.int32)
        run_all(
            lambda piece: first_hits(bvh, 1e-9, flat[piece], hits[piece]),
            chunks(len(hits), 1 << 15) if len(local) else [],
        )
        hit = hits.reshape(rows, columns)
        extent = low[0], low[0] + columns * pixel, low[1], low[1] + rows * pixel
        depth, relief = _surface(local, hit, pixel)
        return Shot(hit, depth * pixel + low[2], relief, extent)


class Shot(NamedTuple):
    """Rows of pixels, from the bottom."""

    hit: NDArray[np.int32]
    """The triangle that each sees, or -1."""
    depth: Floats
    """Of that triangle, in metres towards the viewer."""
    relief: NDArray[np.float32]
    """From 0 where one leaf passes behind another or turns away, to 1 where it faces the viewer."""
    extent: tuple[float, float, float, float]
    """Left, right, bottom and top, in metres along the camera's axes."""

    def image(self, colours: Floats, darkening: float) -> NDArray[np.float32]:
        """RGB, on white. The relief darkens the triangles' `colours` by up to a share."""
        shade = 1 - np.float32(darkening) * (1 - self.relief)
        return np.vstack([colours, np.ones(3)]).astype(np.float32)[self.hit] * shade[..., None]

    def hides(self, points: Floats) -> NDArray[np.bool_]:
        """Whether a triangle is in front of each of some projected points in the frame."""
        left, right, bottom, _ = self.extent
        pixel = (right - left) / self.hit.shape[1]
        column, row = ((points[:, :2] - (left, bottom)) / pixel).astype(int).T
        return np.asarray(self.depth[row, column] > points[:, 2] + _STEP * pixel)


def _surface(
    corners: Floats, hit: NDArray[np.int32], pixel: float
) -> tuple[Floats, NDArray[np.float32]]:
    """The depth in pixels, and the relief."""
    rows, columns = np.nonzero(hit >= 0)
    seen = hit[rows, columns]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    slope = normals[:, :2] / np.where(normals[:, 2:] == 0, 1, normals[:, 2:])
    level = corners[:, 0, 2] + (slope * corners[:, 0, :2]).sum(axis=1)
    depth = np.zeros(hit.shape)
    depth[rows, columns] = (
        level[seen] / pixel - slope[seen, 0] * (columns + 0.5) - slope[seen, 1] * (rows + 0.5)
    )
    around = np.pad(depth, 1)
    nearest = np.maximum.reduce(
        [around[2:, 1:-1], around[:-2, 1:-1], around[1:-1, 2:], around[1:-1, :-2]]
    )
    behind = (nearest - depth)[rows, columns] > _STEP
    relief = np.ones(hit.shape, np.float32)
    relief[rows, columns] = np.where(behind, 0, 0.6 + 0.4 * np.abs(normals[seen, 2]))
    return depth, relief
