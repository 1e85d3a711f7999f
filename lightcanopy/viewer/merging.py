"""Coarsen a mesh by merging nearby vertices on a grid, piece by piece.

A piece is a connected part of one organ. It takes a coarser grid only if it keeps its area there,
so that a finely scanned leaf loses detail but a petiole or a lone triangle does not vanish.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lightcanopy.scene.layout import Ints
from lightcanopy.scene.mesh import triangle_areas
from lightcanopy.util.checks import Floats

_AREA_TOLERANCE = 0.15
_COARSENING = 1.4
_MOST_GRIDS = 14
_ODD = np.uint64(0x9E3779B97F4A7C15)


def alike(*columns: NDArray[Any]) -> Ints:
    """Number rows of 64-bit values, so that equal rows agree. Hashing is faster than sorting."""
    digest = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        digest = (digest ^ np.ascontiguousarray(column).view(np.uint64)) * _ODD
        digest ^= digest >> np.uint64(29)
        digest *= _ODD
        digest ^= digest >> np.uint64(32)
    return pd.factorize(digest)[0].astype(np.int64)


def welded(corners: Floats, *apart: Ints) -> tuple[Floats, Ints]:
    """Vertices and faces from (n, 3, 3) corners. Faces that differ in `apart` share none."""
    points = corners.reshape(-1, 3)
    number = alike(*points.T, *(each.repeat(3) for each in apart))
    vertices = np.empty((number.max(initial=-1) + 1, 3))
    vertices[number] = points
    return vertices, number.reshape(-1, 3)


def merged(corners: Floats, organ: Ints, goal: float) -> tuple[Ints, Floats]:
    """The triangles that remain on the way down to `goal` of them, and their new corners."""
    vertices, faces = welded(corners, organ)
    piece = _pieces(faces, len(vertices))
    areas, kept = triangle_areas(corners), np.arange(len(faces))
    true_area = np.bincount(piece[faces[:, 0]], areas)
    cell = np.sqrt(2 * np.median(areas))
    # A piece of one or two triangles has nothing to lose.
    if not cell > 0 or 2 * len(true_area) >= len(faces):
        return kept, corners
    for _ in range(_MOST_GRIDS):
        if len(kept) <= goal:
            break
        cell *= _COARSENING
        cluster = alike(*np.floor(vertices / cell).astype(np.int64).T, piece)
        sums = np.column_stack([np.bincount(cluster, column) for column in vertices.T])
        centres = sums / np.bincount(cluster)[:, None]
        survives, owner = _distinct(cluster[faces]), piece[faces[:, 0]]
        areas = triangle_areas(centres[cluster[faces[survives]]])
        area = np.bincount(owner[survives], areas, len(true_area))
        accepted = np.abs(area - true_area) <= _AREA_TOLERANCE * true_area
        vertices = np.where(accepted[piece, None], centres[cluster], vertices)
        stays = survives | ~accepted[owner]
        kept, faces = kept[stays], faces[stays]
    return kept, vertices[faces]


def _pieces(faces: Ints, vertices: int) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = faces[:, :2].ravel(), faces[:, 1:].ravel()
    edges = coo_array((np.ones(len(ends[0]), bool), ends), shape=(vertices, vertices))
    return np.asarray(connected_components(edges, directed=False)[1], dtype=np.int64)


def _distinct(faces: Ints) -> NDArray[np.bool_]:
    """Which faces have three different vertices, and are the first with those three."""
    a, b, c = np.sort(faces, axis=1).T
    first = ~pd.Index(alike(a, b, c)).duplicated()
    return np.asarray(first & (a < b) & (b < c))
