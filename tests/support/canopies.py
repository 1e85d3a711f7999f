"""Small scenes whose light can be worked out by hand."""

import numpy as np

import lightcanopy as lc
from support.backends import rounding

BLACK = lc.Material(0)
SKY = lc.Sky(1)
UP, DOWN = (0, 0, 1), (0, 0, -1)


def scene_of(*parts, **options):
    """A scene of meshes, or of (mesh, material) pairs."""
    scene = lc.Scene(**options)
    for part in parts:
        scene.add(*part) if isinstance(part, tuple) else scene.add(part)
    return scene


def soup(corners):
    corners = np.reshape(corners, (-1, 3))
    return lc.Mesh(corners, np.arange(len(corners)).reshape(-1, 3))


def sheet(height, half_width=1e5, centre=(0, 0), flipped=False):
    """A level square whose front is up. By default it is as good as endless."""
    outline = half_width * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) + centre
    faces = np.array([(0, 1, 2), (0, 2, 3)])
    return lc.Mesh(np.c_[outline, np.full(4, height)], faces[:, ::-1] if flipped else faces)


def disc(height, radius, sides=720):
    """A level polygon with the area of a circle of `radius`."""
    angle = np.arange(sides + 1) * 2 * np.pi / sides
    reach = radius * np.sqrt(angle[1] / np.sin(angle[1]))
    rim = np.c_[reach * np.cos(angle), reach * np.sin(angle), np.full(sides + 1, height)]
    return soup(np.stack([np.broadcast_to((0, 0, height), (sides, 3)), rim[:-1], rim[1:]], axis=1))


def closed_box(low=1.0, high=2.0):
    from scipy.spatial import ConvexHull

    corners = np.array(np.meshgrid(*[(low, high)] * 3)).reshape(3, -1).T
    return lc.Mesh(corners, ConvexHull(corners).simplices)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def leaf_cloud(count, leaf_area_index=3, side=1.0, seed=0, normals=None):
    """Equal triangles placed at random over a square about the origin, 0.2 to 1 m up."""
    random = np.random.default_rng(seed)
    normals = unit(random.normal(size=(count, 3))) if normals is None else normals
    first = unit(np.cross(normals, random.normal(size=(count, 3))))
    second = np.cross(normals, first)
    radius = np.sqrt(leaf_area_index * side**2 / count * 4 / np.sqrt(27))
    angle = np.arange(3)[:, None] * 2 * np.pi / 3
    centres = random.uniform((-side / 2, -side / 2, 0.2), (side / 2, side / 2, 1), (count, 1, 3))
    offsets = np.cos(angle) * first[:, None] + np.sin(angle) * second[:, None]
    return soup(centres + radius * offsets)


def scattered_sensors(count, seed=1, **options):
    """Sensors that face every way, within a `leaf_cloud` of side 1."""
    random = np.random.default_rng(seed)
    position = random.uniform((-0.4, -0.4, 0.05), (0.4, 0.4, 1), (count, 3))
    return lc.Sensors(position, **{"normal": random.normal(size=(count, 3)), **options})


def read(scene, position, normal=UP, *, rays=20_000, sky=SKY, seed=0, **options):
    sensors = lc.Sensors(position, normal=normal, **options)
    return lc.sense(scene, sensors, sky, rays=rays, seed=seed)


def assert_within_error(light, expected, sigmas=4, slack=1e-9):
    """Each value is within its error bars, and those are tight enough to mean something.

    `slack` is the error of `expected` itself.
    """
    gap = np.abs(light.value - expected) - rounding() * np.abs(expected)
    assert (gap <= sigmas * light.stderr + slack).all(), (light.value, expected, light.stderr)
    assert (light.stderr <= 0.02 * np.max(expected) + 1e-9).all(), light.stderr
