"""The CPU's better trees come when they pay, and change no result."""

import gc

import numpy as np
import pytest

import lightcanopy as lc
from canopies import leaf_cloud, scattered_sensors, scene_of
from lightcanopy.backends import refinement
from lightcanopy.backends.refinement import fit_for
from lightcanopy.packing import pack
from lightcanopy_kernels.refining import refine

LIGHTS = [lc.Sky(1), lc.Sun(1, elevation=20, azimuth=70)]
TILE = (-0.5, -0.5, 0.5, 0.5)


@pytest.fixture
def price(monkeypatch):
    def choose(lines):
        monkeypatch.setattr(refinement, "_accounts", {})
        monkeypatch.setattr(refinement, "_FEWEST_LINES", 0)
        monkeypatch.setattr(refinement, "_price", lambda _: lines)

    return choose


def is_refined(scene, lines=0):
    world, _ = pack(scene)
    return fit_for(world, lines).bvh is not world.bvh


def mixed_scene(tile):
    """Of two materials, with leaves that nearly coincide, and two instanced meshes."""
    cloud, random = leaf_cloud(3000), np.random.default_rng(0)
    copies = [cloud.vertices + random.normal(0, s, cloud.vertices.shape) for s in (1e-7, 1e-6)]
    glassy = [(lc.Mesh(each, cloud.faces), lc.Material(0.1, 0.7)) for each in copies]
    scene = scene_of(cloud, *glassy, tile=tile)
    for seed in (1, 2):
        scene.add(leaf_cloud(900, seed=seed), at=[(0, 0, 0.3), (0.2, 0.1 * seed, 0)])
    return scene


def level_leaves_a_rounding_apart(tile):
    cloud = leaf_cloud(3000)
    flat = [cloud.vertices * (1, 1, 0) + (0, 0, z) for z in (0.5, 0.5 + 2**-23)]
    return scene_of(
        cloud,
        lc.Mesh(flat[0], cloud.faces),
        lc.Mesh(flat[1] * (-1, 1, 1), cloud.faces[:900]),
        tile=tile,
    )


def only_instances(tile):
    scene = lc.Scene(tile=tile)
    scene.add(leaf_cloud(3000), at=[(0, 0, 0.3), (0.2, 0.1, 0)])
    return scene


def sensed(scene):
    return lc.sense(scene, scattered_sensors(200), LIGHTS, backend="cpu").value


def absorbed(scene):
    return lc.absorb(scene, LIGHTS, total_rays=20_000, backend="cpu").absorbed


@pytest.mark.parametrize("query", [sensed, absorbed])
@pytest.mark.parametrize("make", [mixed_scene, level_leaves_a_rounding_apart, only_instances])
@pytest.mark.parametrize("tile", [None, TILE])
def test_better_trees_change_no_bit(price, true_instances, tile, make, query):
    scene = make(tile)
    price(10**18)
    quick = query(scene)
    price(1)
    np.testing.assert_array_equal(query(scene), quick)
    assert is_refined(scene)


def test_nor_do_doubled_leaves_that_overhang_a_tile_make_them_matter(price, monkeypatch):
    cloud, random = leaf_cloud(1500, leaf_area_index=20), np.random.default_rng(0)
    copies = [cloud.vertices + random.normal(0, 1e-7, cloud.vertices.shape) for _ in range(2)]
    scene = scene_of(
        *((lc.Mesh(each, cloud.faces), lc.Material(0.1, 0.6)) for each in copies), tile=TILE
    )
    monkeypatch.setattr(refinement, "box_area", lambda bvh: len(bvh.corners))
    readings = []
    for lines in (10**18, 1):
        price(lines)
        readings.append(lc.sense(scene, scattered_sensors(3000), lc.Sky(1), backend="cpu").value)
    assert is_refined(scene)
    np.testing.assert_array_equal(*readings)


def test_queries_add_up_until_the_geometry_changes(price):
    price(1000)
    scene = scene_of(cloud := leaf_cloud(3000))
    assert not is_refined(scene, 600)
    assert is_refined(scene, 600)
    assert is_refined(scene)
    cloud.vertices[0, 2] += 0.01
    assert not is_refined(scene, 600)
    del scene
    gc.collect()
    assert not refinement._accounts


def test_a_query_beside_the_one_that_refines_does_not_refine_too(price, monkeypatch):
    scene, beside = scene_of(leaf_cloud(3000)), []

    def meanwhile(*trees):
        monkeypatch.setattr(refinement, "refine", refine)
        beside.append(is_refined(scene, 5))
        return refine(*trees)

    price(1)
    monkeypatch.setattr(refinement, "refine", meanwhile)
    assert is_refined(scene, 5)
    assert beside == [False]


def test_a_tiny_query_keeps_no_account(monkeypatch):
    monkeypatch.setattr(refinement, "_accounts", {})
    lc.sense(scene := scene_of(leaf_cloud(30)), scattered_sensors(3), LIGHTS, backend="cpu")
    assert not is_refined(scene)
    assert not refinement._accounts


def test_a_small_query_builds_nothing_more():
    sensed(scene := scene_of(leaf_cloud(3000)))
    assert not is_refined(scene)


@pytest.mark.parametrize("step", ["refine", "box_area"])
def test_without_memory_the_first_trees_serve(price, monkeypatch, step):
    def fail(*_):
        raise MemoryError

    quick = sensed(scene := scene_of(leaf_cloud(3000)))
    price(1)
    monkeypatch.setattr(refinement, step, fail)
    np.testing.assert_array_equal(sensed(scene), quick)


def test_an_empty_scene_has_nothing_to_refine(price):
    price(1)
    assert not is_refined(lc.Scene(), 1)
