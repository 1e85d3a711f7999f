"""Cut the clear parts of alpha textures out of triangles."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from lightcanopy.io.meshes.outlines import Shapes, islands, nearest_copy
from lightcanopy.io.meshes.polygons import Indices, runs
from lightcanopy.io.meshes.textures import Stencil
from lightcanopy.util import limits
from lightcanopy.util.checks import Floats

_WHOLE = 1 - 1e-9
_CURE = "That is with its leaves cut out. Give it simpler textures, or use cut_out=False."


class Pieces(NamedTuple):
    """What is left of some triangles.

    Attributes:
        parent: for each piece, the triangle that it is part of.
        weights: (pieces, 3 corners, 3): each corner as a mix of its parent's.
    """

    parent: Indices
    weights: Floats


def cut(stencil: Stencil, uv: Floats, *, beside: int) -> Pieces:
    """Cut triangles whose corners lie at `uv` (n, 3, 2), in a mesh that has others `beside`."""
    # A tree's thousands of leaves share a few places in their texture.
    distinct, kind = np.unique(
        nearest_copy(stencil, uv).reshape(-1, 6), axis=0, return_inverse=True
    )
    kind, shapes = kind.reshape(-1), _cut_distinct(stencil, distinct.reshape(-1, 3, 2))
    counts = np.bincount(shapes.parent, minlength=len(distinct))
    limits.require_triangles(beside + int(counts[kind].sum()), _CURE)
    rows = runs((np.cumsum(counts) - counts)[kind], counts[kind])
    return Pieces(np.repeat(np.arange(len(uv)), counts[kind]), shapes.weights[rows])


def _cut_distinct(stencil: Stencil, uv: Floats) -> Pieces:
    solid = islands(stencil, uv.min(axis=(0, 1)), uv.max(axis=(0, 1)))
    triangles, tree = shapely.polygons(uv), shapely.STRtree(solid)
    # One that covers no area of the texture, as a stalk's may not, goes by its middle.
    thin = shapely.area(triangles) < 1e-14
    triangles[thin] = shapely.points(uv[thin].mean(axis=1))
    parent, island = tree.query(triangles, predicate="intersects")
    shapely.prepare(solid)
    whole = np.zeros(len(uv), bool)
    whole[parent[shapely.covers(solid[island], triangles[parent])]] = True
    parent, island = parent[~whole[parent]], island[~whole[parent]]
    parts, pair = shapely.get_parts(
        shapely.intersection(triangles[parent], solid[island]), return_index=True
    )
    parent, area = parent[pair], shapely.area(parts)
    whole[parent[area > _WHOLE * shapely.area(triangles[parent])]] = True
    kept = (area > 0) & ~whole[parent]

    tiles = list(_tiles(parts[kept]))
    parent = np.repeat(parent[kept], [len(each) for each in tiles])
    corners = np.concatenate([np.empty((0, 3, 2)), *tiles])
    edges = uv[parent, 1:] - uv[parent, :1]
    along = (corners - uv[parent, :1]) @ np.linalg.inv(edges)
    weights = np.concatenate([1 - along.sum(axis=2, keepdims=True), along], axis=2)
    share = np.linalg.det(weights)  # of the parent's area; negative if it faces the other way
    weights[share < 0] = weights[share < 0, ::-1]
    real = np.abs(share) > 1e-12

    parent = np.append(parent[real], np.flatnonzero(whole))
    weights = np.concatenate([weights[real], np.tile(np.eye(3), (int(whole.sum()), 1, 1))])
    order = parent.argsort(kind="stable")
    return Pieces(parent[order], weights[order])


def _tiles(polygons: Shapes) -> Iterator[Floats]:
    """The triangles (n, 3, 2) of each polygon, which may have holes."""
    from mapbox_earcut import triangulate_float64

    if not len(polygons):
        return
    _, points, (rings, outers) = shapely.to_ragged_array(polygons)
    for first, last in pairwise(outers):
        own = points[rings[first] : rings[last]]
        ends = (rings[first + 1 : last + 1] - rings[first]).astype(np.uint32)
        yield own[triangulate_float64(own, ends).reshape(-1, 3)]
