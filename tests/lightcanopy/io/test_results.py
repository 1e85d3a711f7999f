import json
import struct

import numpy as np
import pandas as pd
import pytest
import trimesh
from numpy.testing import assert_allclose

import lightcanopy as lc

SUN = lc.Sun(100, elevation=90, azimuth=0)
# The ends and the middle of viridis, as published with it.
PURPLE, TEAL, YELLOW = (68, 1, 84), (33, 145, 140), (253, 231, 37)
FAR = np.array([654321.125, 5432109.875, 0])


@pytest.fixture
def scene():
    """Black triangles of 0.5 m², far from the origin: level, upright, and tilted by 60°."""
    shape = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 0], [1, 0, 0], [0, 0, 1]]
    shape += [[0, 0, 0], [1, 0, 0], [0, 0.5, 0.75**0.5]]
    vertices = shape + np.repeat([[0, 0, 1], [2, 0, 1], [4, 0, 1]], 3, axis=0)
    mesh = lc.Mesh(vertices, np.arange(9).reshape(3, 3), organ=["=a", "=a", "b"])
    scene = lc.Scene(ground=0)
    scene.add(mesh, lc.Material(0), at=[FAR, FAR + np.array([0, 3, 0])])
    return scene


def face_values(path):
    return trimesh.load_mesh(path, process=False).metadata["_ply_raw"]["face"]["data"]


@pytest.mark.parametrize("suffix", ["ply", "GLB"])
def test_a_mesh_is_the_scene_as_it_was_coloured_by_light(scene, tmp_path, suffix):
    light = lc.absorb(scene, SUN, total_rays=6000)
    mesh, path = scene.parts[0].mesh, tmp_path / f"light.{suffix}"
    corners = mesh.vertices[mesh.faces] + FAR
    mesh.vertices[:] = 0
    light.save(path)
    saved = lc.read_mesh(path)
    assert_allclose(
        saved.vertices[saved.faces] - [*corners, *corners + np.array([0, 3, 0])], 0, atol=1e-5
    )
    if suffix == "ply":
        colours = trimesh.load_mesh(path, process=False).visual.face_colors[:, :3]
        values = face_values(path)["absorbed_par"]
    else:
        data = path.read_bytes()
        end = 20 + struct.unpack_from("<I", data, 12)[0]
        views = json.loads(data[20:end])["bufferViews"]
        linear, values = (
            np.frombuffer(data, "<f4", view["byteLength"] // 4, end + 8 + view["byteOffset"])
            for view in views[1:]
        )
        srgb = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
        colours, values = 255 * srgb.reshape(-1, 3)[::3], values[::3]
        assert len(trimesh.load_mesh(path, process=False).faces) == 6
    assert_allclose(values, [100, 0, 50] * 2, atol=0.3)
    assert_allclose(colours, [YELLOW, PURPLE, TEAL] * 2, atol=2)


def test_tables_and_groups(scene, tmp_path):
    scene.add(lc.Mesh(np.eye(3) + FAR + 9, [0, 1, 2], organ=7))
    light = lc.absorb(scene, SUN, total_rays=6000)
    for suffix in ("csv", "parquet", "ply"):
        light.save(tmp_path / f"a.{suffix}", by="organ")
    text, binary = pd.read_csv(tmp_path / "a.csv"), pd.read_parquet(tmp_path / "a.parquet")
    assert (list(text.organ), list(binary.organ)) == (["'=a", "b", "7"], ["=a", "b", "7"])
    for table in (text, binary):
        assert_allclose(table.iloc[:, 1:], light.by("organ"), rtol=1e-12)
    assert_allclose(face_values(tmp_path / "a.ply")["absorbed_par"][:6], 50, atol=0.3)


def test_sensors_are_squares_that_close_up(scene, tmp_path):
    sensors = lc.Sensors(FAR + np.array([[0.1, 0.1, 0.5], [-0.1, 0.1, 0.5]]))
    lc.sense(scene, sensors, SUN).save(tmp_path / "a.ply", colour="r_fr")
    assert_allclose(lc.read_mesh(tmp_path / "a.ply").area, 0.02, rtol=1e-6)
    faces = face_values(tmp_path / "a.ply")
    assert_allclose(faces["red_light"], [0, 0, 100, 100], rtol=1e-5)
    assert faces["red"].tolist() == [128, 128, 253, 253]  # grey where there is no ratio


def test_a_season_shows_its_total(scene, tmp_path):
    weather = lc.Weather.clear_sky(lc.Site(45, 0, timezone="UTC"), "2024-06-01", "2024-06-02")
    light = lc.absorb_season(scene, weather, total_rays=4000)
    light.save(tmp_path / "a.ply")
    total = light.daily_par.sum(axis=0)
    assert_allclose(face_values(tmp_path / "a.ply")["par"], total[[0, 0, 1] * 2], rtol=1e-6)
    light.save(tmp_path / "a.parquet")
    assert (pd.read_parquet(tmp_path / "a.parquet").time == weather.time.repeat(2)).all()
    light.save(tmp_path / "a.csv", daily=True)
    assert list(pd.read_csv(tmp_path / "a.csv").date) == ["2024-06-01"] * 2 + ["2024-06-02"] * 2


@pytest.mark.parametrize(
    ("name", "colour", "phrase"),
    [
        ("a.obj", None, r"\.ply or \.glb"),
        ("a.csv", "red", "colour is for a mesh"),
        ("a.ply", "redd", "Choose from"),
        ("gone/a.csv", None, "no such folder"),
    ],
)
def test_refusals_write_nothing(scene, tmp_path, name, colour, phrase):
    with pytest.raises(lc.LightCanopyError, match=phrase):
        lc.absorb(scene, SUN, total_rays=10).save(tmp_path / name, colour=colour)
    assert not list(tmp_path.iterdir())
