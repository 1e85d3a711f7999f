"""Polygons as files hold them, and how they are cut into triangles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lightcanopy.io.meshes.textures import Cutout
from lightcanopy.util.checks import Floats

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Polygons:
    """What the parser of each format gives, in the file's own order, unit and axes.

    Attributes:
        vertices: (n, 3) coordinates.
        corners: the vertex indices of all polygons, end to end, counted from 0.
        sizes: how many corners each polygon has, 3 or more.
        organ: each polygon's label.
        cutouts: the materials in use whose outline may come from a texture.
        material: the materials' names, and the place among them of each polygon's.
        unit: that of the coordinates, if the user names none.
    """

    vertices: Floats
    corners: Indices
    sizes: Indices
    organ: NDArray[np.str_] | Indices | None = None
    cutouts: Sequence[Cutout] = ()
    material: tuple[NDArray[np.str_], Indices] | None = None
    unit: str = "m"


def runs(starts: Indices, lengths: Indices) -> Indices:
    """`range(start, start + length)` for each pair, end to end."""
    shifts: Indices = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return shifts + np.arange(len(shifts))


def triangulate(vertices: Floats, corners: Indices, sizes: Indices) -> tuple[Indices, Indices]:
    """Cut each polygon of n corners into n - 2 triangles that keep its place and its front.

    Returns the triangles, and the numbers of the polygons whose outline crosses itself.
    """
    if (sizes == 3).all():
        return corners.reshape(-1, 3), np.empty(0, np.int64)
    first_corner = np.cumsum(sizes) - sizes
    first_face = first_corner - 2 * np.arange(len(sizes))
    faces = np.empty((len(corners) - 2 * len(sizes), 3), np.int64)
    crossed = np.zeros(len(sizes), bool)
    for size in np.unique(sizes):
        chosen = np.flatnonzero(sizes == size)
        rings = corners[first_corner[chosen, None] + np.arange(size)]
        cut, crossed[chosen] = _cut_rings(vertices, rings)
        faces[first_face[chosen, None] + np.arange(size - 2)] = cut
    return faces, np.flatnonzero(crossed)


def _cut_rings(vertices: Floats, rings: Indices) -> tuple[Indices, NDArray[np.bool_]]:
    """Triangles (polygons, n - 2, 3) for polygons that all have n corners, and which cross."""
    size = rings.shape[1]
    fan = np.array([(0, corner, corner + 1) for corner in range(1, size - 1)])
    faces = rings[:, fan]
    folded = _fan_folds(vertices[rings]) if size > 3 else np.zeros(len(rings), bool)
    concave = np.flatnonzero(folded)
    if size == 4:  # A concave quadrilateral just needs its other diagonal.
        turned = np.roll(rings[concave], -1, axis=1)
        faces[concave], folded[concave] = turned[:, fan], _fan_folds(vertices[turned])
        return faces, folded
    for polygon in concave:
        ears = _clip_ears(vertices[rings[polygon]])
        if ears is not None:
            faces[polygon], folded[polygon] = rings[polygon][ears], False
    return faces, folded


def _fan_folds(points: Floats) -> NDArray[np.bool_]:
    """Whether the fan from each polygon's first corner has a triangle that faces backwards."""
    spokes = points[:, 1:] - points[:, :1]
    normals = np.cross(spokes[:, :-1], spokes[:, 1:])
    total = normals.sum(axis=1)
    length = np.linalg.norm(total, axis=1)
    noise = 1e-9 * np.einsum("pkx,pkx->p", spokes, spokes)
    backwards = np.einsum("pkx,px->pk", normals, total).min(axis=1) < -noise * length
    cancelled = (length <= noise) & (np.abs(normals).max(axis=(1, 2)) > 10 * noise)
    folds: NDArray[np.bool_] = backwards | cancelled
    return folds


def _clip_ears(points: Floats) -> Indices | None:
    """Triangles that tile one concave polygon, or None if its outline crosses itself."""
    from mapbox_earcut import triangulate_float64

    points = points - points[0]
    normal = np.cross(points[:-1], points[1:]).sum(axis=0)
    axis = int(np.abs(normal).argmax())
    if not normal[axis]:
        return None
    # Seen along its normal, not along an axis, where a curved leaf could overlap itself.
    flat = points - np.outer(points[:, axis], normal / normal[axis])
    flat = np.ascontiguousarray(flat[:, [(axis + 1) % 3, (axis + 2) % 3]])
    ears = triangulate_float64(flat, np.array([len(flat)], np.uint32)).reshape(-1, 3)
    a, b, c = points[ears.T]
    facing = np.cross(b - a, c - a) @ normal
    if abs(np.abs(facing).sum() / (normal @ normal) - 1) > 1e-4:
        return None
    # earcut has a winding of its own and skips corners in a straight line. Those become empty
    # triangles, so that a polygon's rows in the results follow from its size alone.
    faces = np.zeros((len(points) - 2, 3), np.int64)
    faces[: len(ears)] = np.where(facing[:, None] < 0, ears[:, ::-1], ears)
    return faces
