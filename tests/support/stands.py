"""Small stands of plants, and ways to compare two estimates of their light."""

import numpy as np

import lightcanopy as lc
from support.backends import rounding
from support.canopies import leaf_cloud, scene_of

TILE = (-0.5, -0.4, 0.5, 0.4)
METHODS = ["surfaces", "lights", "both"]
MAP = np.array([654_321.7, 5_432_109.3, 0])

FORWARD_RMS = 1.7
"""For `assert_agree`. Rows share forward paths, so their RMS score is 1 ± 0.17, not 1 ± 0.08."""

SUN = lc.Sun(1, elevation=40, azimuth=115)
SUN_AND_SKY = [lc.Sun(0.6, elevation=40, azimuth=115), lc.Sky(0.4)]


def two_faced(front="direct", back=None):
    """Leaves whose faces differ in every value, so that a mix-up cannot hide."""
    lower = lc.Material([0.3, 0.05, 0.15], [0.05, 0.35, 0.4], transmission=back or front)
    return lc.Material([0.1, 0.3, 0.35], [0.3, 0.1, 0.2], transmission=front, back=lower)


def plant(leaves=12, seed=0, organs=("leaf", "stem", "ear")):
    """Random triangles with 0.3 m² in all, about 0.5 m across and 1 m tall."""
    cloud = leaf_cloud(leaves, leaf_area_index=1.2, side=0.5, seed=seed)
    return lc.Mesh(cloud.vertices, cloud.faces, organ=np.resize(organs, leaves))


def transform(offset, turn=0, scale=1, lean=0):
    """Scale each axis, lean about x, turn about z (both in degrees), and then move."""
    from scipy.spatial.transform import Rotation

    at = np.eye(4)
    at[:3, :3] = Rotation.from_euler("xz", [lean, turn], degrees=True).as_matrix() * scale
    at[:3, 3] = offset
    return at


POSES = np.array(
    [
        transform((0.1, 0.1, 0)),
        transform((-0.3, 0.2, 0.1), turn=70, lean=15),
        transform((0.45, -0.35, 0), turn=200, scale=0.6),
        transform((-0.2, -0.2, 0), turn=30, scale=(1.6, 0.7, 1.2)),
        transform((0.3, 0.3, 0.05), turn=-40, scale=(-1, 1, 1)),
    ]
)
"""Moved, turned, scaled, stretched and mirrored."""


def copy_of(mesh, at):
    return lc.Mesh(mesh.vertices @ at[:3, :3].T + at[:3, 3], mesh.faces, organ=mesh.organ)


def stand(material=None, tile=TILE, **options):
    """Five plants, with a leaf area index of about 2."""
    scene = lc.Scene(tile=tile, **{"ground": [0.1, 0.2, 0.4], **options})
    scene.add(plant(), material or two_faced(), at=POSES)
    return scene


def mixture(tile=TILE, offset=(0, 0, 0)):
    """Plain parts between instances of two meshes, one of which two parts share."""
    away = transform(offset)
    scene = lc.Scene(tile=None if tile is None else np.add(tile, np.tile(offset[:2], 2)))
    first, second = plant(), plant(10, seed=1, organs=("leaf", "pod"))
    scene.add(first, two_faced(), at=away @ POSES[:2])
    scene.add(copy_of(plant(7, seed=2), away), lc.Material(0.3, name="weed"))
    scene.add(second, two_faced("diffuse"), at=away @ POSES[1:4])
    scene.add(second, at=[])
    scene.add(first, lc.Material(0.1, 0.2, name="weed"), at=away @ POSES[3:])
    scene.add(copy_of(leaf_cloud(5, 0.2, seed=3), away))
    return scene


def written_out(scene):
    """The same triangles in the same order, with a plain part for each instance."""
    parts = [
        (copy_of(part.mesh, at), part.material)
        for part in scene.parts
        for at in ([np.eye(4)] if part.at is None else part.at)
    ]
    return scene_of(*parts, bands=scene.bands, ground=scene.ground, tile=scene.tile)


def columns(frame, pattern):
    return frame[[pattern.format(band) for band in ("blue", "red", "far_red")]].to_numpy()


def absorbed_by(result, *keys):
    frame = result.by(*keys)
    return columns(frame, "absorbed_{}"), columns(frame, "absorbed_{}_stderr")


def shares_of(balance):
    """Values and errors, each (3, bands): canopy, ground and escaped."""
    return (
        np.array([balance.canopy, balance.ground, balance.escaped]),
        np.array([balance.canopy_stderr, balance.ground_stderr, balance.escaped_stderr]),
    )


def assert_agree(one, other, precision=0.02, rms=1.3):
    """Two (value, stderr) pairs differ by chance alone, and their errors are small.

    Many values get five standard errors each, but must then be within about one on average.
    """
    (a, a_error), (b, b_error) = one, other
    error = np.hypot(a_error, b_error) + 1e-9 + rounding() * np.abs(b)
    score = (a - b) / error
    worst, typical = np.abs(score).max(), np.sqrt(np.mean(score**2))
    assert worst < (4 if score.size < 50 else 5), f"a value is {worst:.1f} errors off"
    assert score.size < 50 or typical < rms, f"values are {typical:.2f} errors off"
    assert np.mean(error) < precision * np.mean(b) + 2e-9, f"errors are {np.mean(error):.3g}"


def assert_same_paths(one, other):
    """The same random numbers met the same leaves, but for the rare ray that grazed an edge."""
    assert np.isclose(one.value, other.value, rtol=1e-4, atol=1e-7).all(axis=1).mean() > 0.98
