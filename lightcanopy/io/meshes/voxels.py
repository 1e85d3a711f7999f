"""Leaves from a point cloud: in each voxel that holds points, the plane that fits them."""

import numpy as np
from scipy.spatial import KDTree

from lightcanopy.errors import InputError, warn
from lightcanopy.io.meshes.polygons import Indices, Polygons
from lightcanopy.io.meshes.solids import joined, plane_axes
from lightcanopy.util import limits, memory
from lightcanopy.util.checks import Floats

_NEIGHBOURS = 16
_REACH = 0.8  # voxels
_BATCH = 1 << 16
_CUBE = np.indices((2, 2, 2)).reshape(3, -1).T.astype(np.float64)
_EDGES = np.array([(a, a | bit) for a in range(8) for bit in (1, 2, 4) if not a & bit])
# No round coordinate lies on a wall of this grid.
_SHIFT = np.array([0.0137, 0.0291, 0.0173])


def suitable_voxel(points: Floats) -> float:
    """Four times the usual distance between neighbours, judged in a part of a large cloud."""
    near = np.abs(points - points[len(points) // 2]).max(axis=1)
    part = np.unique(points[np.argpartition(near, min(len(points), 100_000) - 1)[:100_000]], axis=0)
    return 4 * float(np.median(KDTree(part).query(part, [2])[0])) if len(part) > 1 else 1.0


def leaves_from(points: Floats, voxel: float) -> Polygons:
    """The planes end at their voxels' walls, so that those of a flat leaf join without gaps."""
    limits.require_points(len(points))
    low = points.min(axis=0)
    inside = (points - low) / voxel + _SHIFT
    if np.prod(counts := inside.max(axis=0) + 2) > 2.0**62:
        raise InputError("voxel is too small for a cloud of this extent. Give a larger one.")
    keys = np.ravel_multi_index(inside.astype(np.int64).T, counts.astype(np.int64))
    keys, cell, weight = np.unique(keys, return_inverse=True, return_counts=True)
    limits.require_triangles(2 * len(keys), "Give a larger voxel.")
    memory.require(900 * len(keys), f"A leaf in each of {len(keys):,} voxels", "Give larger ones.")
    if len(keys) < 3:
        raise InputError("Its points fill fewer than three voxels. Check unit and voxel.")
    if len(points) < 2 * len(keys):
        warn(
            "Most voxels hold a single point, so the leaves have holes and too little area. Give a "
            "larger voxel."
        )
    boxes = _boxes(
        inside, keys, cell, counts.astype(np.int64), 0.5 / np.sqrt(np.median(weight[cell]))
    )
    centre = np.column_stack([np.bincount(cell, own) for own in inside.T]) / weight[:, None]
    tree, pieces = KDTree(centre), []
    for start in range(0, len(keys), _BATCH):
        own = slice(start, start + _BATCH)
        distance, near = tree.query(centre[own], min(_NEIGHBOURS, len(keys)))
        # Noise spreads a leaf over several layers. They get one plane, which lies in only one.
        share = (weight[near] * np.exp(-((distance / _REACH) ** 2)))[:, :, None]
        through = (centre[near] * share).sum(axis=1) / share.sum(axis=1)
        spread = centre[near] - through[:, None]
        share = (weight[near] * np.where(distance < 2, 1, 1e-6))[:, :, None]
        normal = np.linalg.eigh(spread.transpose(0, 2, 1) @ (spread * share))[1][:, :, 0]
        normal *= np.where(normal[:, 2:] < 0, -1, 1)
        pieces.append(_sections(boxes[:, own], through, normal))
    whole = joined(pieces)
    return Polygons((whole.vertices - _SHIFT) * voxel + low, whole.corners, whole.sizes)


def _boxes(inside: Floats, keys: Indices, cell: Indices, counts: Indices, margin: float) -> Floats:
    """The lowest and highest corner of each voxel, drawn in to its points where a leaf ends."""
    corner = np.column_stack(np.unravel_index(keys, counts))
    boxes = np.stack([corner, corner + 1]).astype(np.float64)
    for axis, stride in enumerate((counts[1] * counts[2], counts[2], 1)):
        for side, sign in enumerate((-1, 1)):
            furthest = np.full(len(keys), -np.inf)
            np.maximum.at(furthest, cell, sign * inside[:, axis])
            is_open = ~np.isin(keys + sign * stride, keys, assume_unique=True)
            wall = sign * np.minimum(furthest + margin, sign * boxes[side, :, axis])
            boxes[side, is_open, axis] = wall[is_open]
    return boxes


def _sections(boxes: Floats, through: Floats, normal: Floats) -> Polygons:
    """The polygons in which planes cut boxes."""
    corner, size = boxes[0], boxes[1] - boxes[0]
    height = (normal * size) @ _CUBE.T - ((through - corner) * normal).sum(axis=1, keepdims=True)
    first, second = height[:, _EDGES[:, 0]], height[:, _EDGES[:, 1]]
    cut = (first > 0) != (second > 0)
    share = first / np.where(cut, first - second, 1)
    start, end = _CUBE[_EDGES.T]
    points = (start + (share * cut)[:, :, None] * (end - start)) * size[:, None]
    sizes = cut.sum(axis=1)
    middle = (points * cut[:, :, None]).sum(axis=1) / np.maximum(sizes, 1)[:, None]
    x, y = (np.einsum("pkx,px->pk", points - middle[:, None], own) for own in plane_axes(normal))
    order = np.where(cut, np.arctan2(y, x), np.inf).argsort(axis=1)
    ring = np.take_along_axis(points, order[:, :, None], axis=1) + corner[:, None]
    vertices = ring[np.arange(len(_EDGES)) < sizes[:, None]]
    return Polygons(vertices, np.arange(len(vertices)), sizes[sizes > 0])
