"""Geometry that other libraries hold, as a `Mesh`."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.scene.mesh import Mesh
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats


def as_mesh(value: Any) -> Mesh:
    """A `Mesh` is kept, and anything else is copied. Kinds are told by what they have."""
    if isinstance(value, Mesh):
        return value
    if hasattr(value, "graph") and hasattr(value, "geometry"):
        return _of_organs(_placed_triangles(value))
    if hasattr(value, "vertices") and hasattr(value, "faces"):
        names = getattr(value, "organ_names", None)
        organ = None if names is None else np.array(names, np.str_)[value.organ]
        return Mesh(value.vertices, value.faces, organ=organ)
    if isinstance(value, Mapping):
        return _of_organs(value)
    if isinstance(value, np.ndarray | list | tuple):
        return _of_triangles(_as_triangles(value, "mesh"), None)
    raise InputError(
        f"mesh must be a Mesh, not {reprlib.repr(value)}. Use read_mesh(path) or "
        "Mesh(vertices, faces), or give triangles with shape (n, 3, 3)."
    )


def _placed_triangles(scene: Any) -> dict[str, Floats]:
    """Of a trimesh scene, by node. A mirrored node keeps its front."""
    found = {}
    for node in scene.graph.nodes_geometry:
        matrix, name = scene.graph[node]
        if hasattr(shape := scene.geometry[name], "faces"):
            corners = shape.triangles @ matrix[:3, :3].T + matrix[:3, 3]
            found[str(node)] = corners[:, ::-1] if np.linalg.det(matrix) < 0 else corners
    return found


def _of_organs(triangles: Mapping[Any, Any]) -> Mesh:
    pieces = [_as_triangles(own, f"mesh[{key!r}]") for key, own in triangles.items()]
    is_numbered = all(isinstance(key, int | np.integer) for key in triangles)
    labels = np.array([key if is_numbered else str(key) for key in triangles])
    organ = labels.repeat([len(own) for own in pieces]) if pieces else None
    return _of_triangles(np.concatenate([np.empty((0, 3, 3)), *pieces]), organ)


def _of_triangles(corners: Floats, organ: Any) -> Mesh:
    return Mesh(corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3), organ=organ)


def _as_triangles(value: object, name: str) -> Floats:
    corners = checks.as_floats(value, name)
    if corners.shape != (0,) and corners.shape[1:] != (3, 3):
        raise InputError(
            f"{name} has shape {corners.shape}. Give three corners for each triangle, shape "
            "(n, 3, 3), or use Mesh(vertices, faces)."
        )
    return corners.reshape(-1, 3, 3)
