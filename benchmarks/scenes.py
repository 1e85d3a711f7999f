"""Scenes that the benchmarks light."""

import numpy as np

import lightcanopy as lc


def random_canopy(triangles: int, *, leaf_area_index: float = 3) -> lc.Mesh:
    """Equilateral leaves of 10 cm², turned at random, in a square plot between 0.1 and 1.1 m up."""
    random = np.random.default_rng(triangles)
    leaf_area = 1e-3
    side = np.sqrt(triangles * leaf_area / leaf_area_index)
    centres = random.uniform((0, 0, 0.1), (side, side, 1.1), (triangles, 3))
    first = _unit(random.normal(size=(triangles, 3)))
    second = _unit(np.cross(first, random.normal(size=(triangles, 3))))
    angles = 2 * np.pi / 3 * np.arange(3)[:, None]
    radius = np.sqrt(4 * leaf_area / (3 * np.sqrt(3)))
    offsets = np.cos(angles) * first[:, None] + np.sin(angles) * second[:, None]
    corners = centres[:, None] + radius * offsets
    return lc.Mesh(corners.reshape(-1, 3), np.arange(3 * triangles).reshape(-1, 3))


def sensors_within(mesh: lc.Mesh, count: int) -> lc.Sensors:
    """Upward point sensors, anywhere in the mesh's box."""
    corners = mesh.vertices
    position = np.random.default_rng(count).uniform(corners.min(0), corners.max(0), (count, 3))
    return lc.Sensors(position, area=0)


def _unit(vectors: np.ndarray) -> np.ndarray:
    lengths: np.ndarray = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / lengths)
