"""Instances give the light of explicit copies, whether they are traced as such or written out."""

import numpy as np
import pytest

import lightcanopy as lc
from support.canopies import BLACK, SKY, read, scattered_sensors, scene_of, sheet, soup, unit
from support.stands import (
    MAP,
    METHODS,
    POSES,
    SUN_AND_SKY,
    TILE,
    absorbed_by,
    assert_agree,
    assert_same_paths,
    mixture,
    plant,
    transform,
    written_out,
)


@pytest.fixture(params=["instanced", "written out"], autouse=True)
def either_way(request):
    if request.param == "instanced":
        request.getfixturevalue("true_instances")


@pytest.mark.parametrize("tile", [None, TILE])
@pytest.mark.parametrize("offset", [np.zeros(3), MAP], ids=["origin", "map"])
def test_sensors_among_instances(tile, offset):
    scene, spread = mixture(tile, offset), scattered_sensors(300)
    sensors = lc.Sensors(spread.position + offset, normal=spread.normal)
    ours = lc.sense(scene, sensors, SUN_AND_SKY, rays=10)
    assert_same_paths(ours, lc.sense(written_out(mixture(tile)), spread, SUN_AND_SKY, rays=10))


@pytest.mark.parametrize("tile", [None, TILE])
def test_rows_traced_from_the_surfaces(tile):
    scene = mixture(tile)
    ours, copies = (
        lc.absorb(each, SUN_AND_SKY, method="surfaces", total_rays=25_000, seed=seed)
        for seed, each in enumerate((scene, written_out(scene)))
    )
    np.testing.assert_allclose(ours.area, copies.area)
    assert_agree((ours.absorbed, ours.stderr), (copies.absorbed, copies.stderr), 0.15)
    assert_agree(absorbed_by(ours, "plant"), absorbed_by(copies, "plant"), 0.05)


def test_rows_traced_from_the_lights():
    """The paths are the same, so each side of each row gets the same light."""
    ours, copies = (
        lc.absorb(each, SUN_AND_SKY, method="lights", total_rays=8000)
        for each in (mixture(), written_out(mixture()))
    )
    sides = [np.c_[each.front, each.back, each.absorbed] for each in (ours, copies)]
    assert np.isclose(*sides, rtol=1e-4).all(axis=1).mean() > 0.9
    assert (ours.rays > 0).all()


@pytest.mark.parametrize("tile", [None, (0, 0, 7, 9)])
@pytest.mark.parametrize("offset", [np.zeros(3), MAP], ids=["origin", "map"])
@pytest.mark.parametrize("centre", [0, 30])
def test_a_sensor_on_an_instance_is_not_shaded_by_it(tile, offset, centre):
    """One flat leaf of four triangles, in each pose, modelled at its own origin or far from it."""
    fan = np.array([(0.1, 0, 0.5), (0, 0.1, 0.53), (-0.1, 0, 0.5), (0, -0.1, 0.47), (0, 0, 0.5)])
    leaf = lc.Mesh(fan + centre, [(4, 0, 1), (4, 1, 2), (4, 2, 3), (4, 3, 0)])
    weights = np.random.default_rng(0).dirichlet([2] * 5, 10)
    overhead = lc.Sun(1, elevation=80, azimuth=30)
    for pose in POSES:
        at = transform(offset) @ [pose, transform((3, 3, 0))] @ transform([-centre] * 3)
        scene = lc.Scene(ground=None, tile=tile)
        scene.add(leaf, BLACK, at=at)
        spots = weights @ (fan @ pose[:3, :3].T + pose[:3, 3]) + offset
        np.testing.assert_allclose(read(scene, spots, sky=overhead, rays=20).value, 1)
        assert (read(scene, spots - (0, 0, 1e-4), sky=overhead, area=0, rays=2).value == 0).all()


@pytest.mark.parametrize("offset", [np.zeros(3), np.array([40, -70, 3]), MAP], ids=str)
def test_a_lone_leaf_does_not_shade_itself(offset):
    """Each side reads the sky by its view factor. The other instance is too far off to matter."""
    corners = np.array([(0, 0, 0.5), (0.1, 0, 0.52), (0, 0.1, 0.56)])
    leaf = soup(corners + 0.2 * np.arange(3)[:, None, None] * (corners[1] - corners[0]) * 10)
    for pose in POSES:
        scene = lc.Scene(ground=None)
        scene.add(leaf, lc.Material(0.5), at=transform(offset) @ [pose, transform((90, 0, 0))])
        a, b, c = corners @ pose[:3, :3].T
        up = unit(np.cross(b - a, c - a))[2]
        light = lc.absorb(scene, SKY, total_rays=6000)
        np.testing.assert_allclose(light.front[:3], (1 + up) / 2, atol=0.02)
        np.testing.assert_allclose(light.back[:3], (1 - up) / 2, atol=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_coincident_instances_share_the_light(method):
    """Two instances and a plain copy of one black sheet, which fills the tile."""
    halves = [sheet(0, 0.5).vertices[face] * (0.5, 1, 1) for face in sheet(0).faces]
    mesh = soup([np.add(halves, (x, 0, 0)) for x in (-0.25, 0.25)])
    scene = scene_of((sheet(1, 0.5), BLACK), ground=0, tile=(-0.5, -0.5, 0.5, 0.5))
    scene.add(mesh, BLACK, at=[transform((0, 0, 1)), transform((0.3, 2.1, 1), turn=90)])
    light = lc.absorb(scene, SUN_AND_SKY, method=method, total_rays=30_000)
    assert_agree(absorbed_by(light, "plant"), (1 / 3, 0))


def test_an_instance_that_is_met_from_several_tiles_has_only_one_share():
    """A long ramp and a plain copy of it, under a low sun whose rays cross tiles on the way."""
    a, b, c, d = (-1.5, -0.5, 0.2), (1.5, -0.5, 1.2), (1.5, 0.5, 1.2), (-1.5, 0.5, 0.2)
    ramp = lc.Mesh([a, b, c, d], [(0, 1, 2), (0, 2, 3), (0, 0, 0)])
    scene = scene_of((ramp, BLACK), ground=0, tile=(-0.5, -0.5, 0.5, 0.5))
    scene.add(ramp, BLACK, at=[(0, 0, 0), (0, 0, 0)])
    light = lc.absorb(scene, lc.Sun(1, elevation=3, azimuth=350), method="lights", total_rays=9000)
    assert_agree(absorbed_by(light, "plant"), (1 / 3 / np.sqrt(10), 0))


def test_faces_of_no_area_keep_their_rows():
    mesh = plant()
    padded = lc.Mesh(mesh.vertices, np.r_[[(0, 0, 0)], mesh.faces, [(1, 1, 2), (5, 5, 5)]])
    results = []
    for each in (mesh, padded):
        scene = lc.Scene(tile=TILE)
        scene.add(each, at=POSES)
        results.append(lc.absorb(scene, SKY, method="lights", total_rays=3000).absorbed)
    rows = results[1].reshape(5, 15, 3)
    np.testing.assert_allclose(rows[:, 1:-2].reshape(-1, 3), results[0])
    assert (rows[:, [0, -2, -1]] == 0).all()
