"""Polygons for shapes that files give by their measures, and several sets of polygons as one."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lightcanopy.io.meshes.polygons import Polygons, runs
from lightcanopy.util import limits
from lightcanopy.util.checks import Floats

SIDES = 12


def tubes(start: Floats, end: Floats, radius: Floats, organ: NDArray[np.str_] | None) -> Polygons:
    """Open prisms with the side area of the cylinders, and so with their mean shadow."""
    limits.require_triangles(2 * SIDES * len(start))
    rim = _rims(end - start) * (radius * np.pi / SIDES / np.sin(np.pi / SIDES))[:, None, None]
    vertices = np.concatenate([start[:, None] + rim, end[:, None] + rim], axis=1)
    side = np.arange(SIDES)
    after = (side + 1) % SIDES
    quads = np.column_stack([side, after, after + SIDES, side + SIDES])
    corners = (2 * SIDES * np.arange(len(start))[:, None, None] + quads).reshape(-1)
    labels = None if organ is None else organ.repeat(SIDES)
    return Polygons(vertices.reshape(-1, 3), corners, np.full(SIDES * len(start), 4), labels)


def discs(centre: Floats, normal: Floats, radius: Floats) -> Floats:
    """(discs, SIDES, 3): the corners of regular polygons with the area of the discs."""
    limits.require_triangles((SIDES - 2) * len(centre))
    wider = np.sqrt(2 * np.pi / SIDES / np.sin(2 * np.pi / SIDES))
    return np.asarray(centre[:, None] + _rims(normal) * (radius * wider)[:, None, None])


def plane_axes(normal: Floats) -> tuple[Floats, Floats]:
    """Unit vectors u and v whose cross product runs along each normal."""
    length = np.linalg.norm(normal, axis=1, keepdims=True)
    unit = np.where(length > 0, normal / np.where(length > 0, length, 1), (0, 0, 1))
    u = np.cross(np.eye(3)[np.abs(unit).argmin(axis=1)], unit)
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    return u, np.cross(unit, u)


def _rims(normal: Floats) -> Floats:
    u, v = plane_axes(normal)
    angle = 2 * np.pi * np.arange(SIDES)[:, None] / SIDES
    return np.asarray(np.cos(angle) * u[:, None] + np.sin(angle) * v[:, None])


def transformed(polygons: Polygons, matrix: Floats) -> Polygons:
    """Under the first three rows of an affine transform. A mirrored face keeps its front."""
    vertices = polygons.vertices @ matrix[:3, :3].T + matrix[:3, 3]
    moved = Polygons(vertices, polygons.corners, polygons.sizes, polygons.organ)
    return flipped(moved) if np.linalg.det(matrix[:3, :3]) < 0 else moved


def flipped(polygons: Polygons) -> Polygons:
    sizes = polygons.sizes
    places = np.repeat(np.cumsum(sizes) - 1, sizes) - runs(0 * sizes, sizes)
    return Polygons(polygons.vertices, polygons.corners[places], sizes, polygons.organ)


def joined(pieces: Sequence[Polygons], labels: Sequence[str] | None = None) -> Polygons:
    """With a label for each piece, or else with their own labels if all have some."""
    limits.require_triangles(sum(len(own.corners) - 2 * len(own.sizes) for own in pieces))
    none = np.empty(0, np.int64)
    offsets = np.cumsum([0, *(len(own.vertices) for own in pieces)])
    organ = None
    if labels is not None:
        organ = np.array(labels, np.str_).repeat([len(own.sizes) for own in pieces])
    elif pieces and len(given := [p.organ for p in pieces if p.organ is not None]) == len(pieces):
        organ = np.concatenate(given)
    return Polygons(
        np.concatenate([np.empty((0, 3)), *(own.vertices for own in pieces)]),
        np.concatenate([none, *(p.corners + at for p, at in zip(pieces, offsets, strict=False))]),
        np.concatenate([none, *(own.sizes for own in pieces)]),
        organ,
    )


def tapered(polygons: Polygons, axis: int, first: float, last: float) -> Polygons:
    """Scaled across an axis, by a factor that runs from `first` to `last` along the shape."""
    if not len(along := polygons.vertices[:, axis]):
        return polygons
    share = (along - along.min()) / (np.ptp(along) or 1)
    factor = np.where(np.arange(3) == axis, 1, (first + (last - first) * share)[:, None])
    return Polygons(polygons.vertices * factor, polygons.corners, polygons.sizes, polygons.organ)
