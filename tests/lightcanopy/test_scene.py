"""A scene keeps its tree, and no query sees old geometry or optics."""

import copy
import pickle
from types import SimpleNamespace

import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.engine.packing import pack
from support.canopies import BLACK, DOWN, read, scene_of, sheet

HALF = lc.Material(0, 0.5)


def under(scene):
    return read(scene, [0, 0, 0.5], exponent=1000, rays=4).value[0, 0]


@pytest.fixture
def scene():
    """One leaf that passes half the light, already queried."""
    scene = scene_of((sheet(1, 10), HALF), ground=0)
    assert under(scene) == 0.5
    return scene


def test_the_tree_is_kept_until_geometry_changes(scene):
    tree = pack(scene)[0].bvh
    vertices = scene.parts[0].mesh.vertices
    scene.parts[0].material, scene.ground = BLACK, 0.5
    assert pack(scene)[0].bvh is tree
    vertices[0, 0] += 1e-12
    assert pack(scene)[0].bvh is not tree


def test_adding_and_removing(scene):
    part = scene.add(sheet(2, 10), BLACK)
    assert under(scene) == 0
    scene.remove(part)
    assert under(scene) == 0.5


def test_replacing_optics(scene):
    scene.parts[0].material = lc.Material(0, 0.25)
    assert under(scene) == 0.25
    scene.remove(scene.parts[0])
    scene.ground = 0.75
    assert read(scene, [0, 0, 1], DOWN).value[0, 0] == 0.75


def test_replacing_a_mesh_or_its_arrays(scene):
    part = scene.parts[0]
    part.mesh = sheet(0.1, 10)
    assert under(scene) == 1
    part.mesh.vertices = sheet(1, 10).vertices
    assert under(scene) == 0.5
    part.mesh.faces = []
    assert under(scene) == 1


def test_edits_in_place_through_a_view_that_is_kept(scene):
    mesh = scene.parts[0].mesh
    heights, twin = mesh.vertices[:, 2], scene_of((mesh, HALF))
    mesh.vertices += 0.1
    for height, light in ((0.2, 1), (3, 0.5), (0.2, 1)):
        heights[:] = height
        assert under(scene) == under(twin) == light
    heights[:] = 1
    mesh.faces[:] = 0
    assert under(scene) == 1


@pytest.mark.parametrize(("name", "value"), [("vertices", np.nan), ("faces", 10**6)])
def test_a_bad_edit_is_refused_until_it_is_mended(scene, name, value):
    array = getattr(scene.parts[0].mesh, name)
    good, array[0, 0] = array[0, 0], value
    for _ in range(2):
        with pytest.raises(lc.InputError, match=name):
            under(scene)
    array[0, 0] = good
    assert under(scene) == 0.5


def test_an_edit_at_the_end_of_a_large_mesh_is_seen_and_checked():
    small = sheet(1, 10)
    spare = np.zeros((100_000, 3))
    mesh = lc.Mesh(np.vstack([spare, small.vertices]), small.faces + len(spare))
    scene, heights = scene_of((mesh, HALF)), mesh.vertices[len(spare) :, 2]
    assert under(scene) == 0.5
    heights[:] = 0.2
    assert under(scene) == 1
    heights[-1] = np.inf
    with pytest.raises(lc.InputError, match=rf"vertices\[{len(mesh.vertices) - 1}, 2\] is inf"):
        under(scene)


def test_a_mesh_does_not_share_the_arrays_it_was_given():
    vertices = sheet(1, 10).vertices
    scene = scene_of((lc.Mesh(vertices, sheet(1).faces), HALF))
    vertices[:] = np.nan
    assert under(scene) == 0.5


def test_a_refused_change_leaves_the_scene_as_it_was(scene):
    with pytest.raises(lc.InputError):
        scene.add(sheet(2), lc.Material([0, 0]))
    with pytest.raises(lc.InputError):
        scene.parts[0].material = lc.Material([0, 0])
    assert under(scene) == 0.5


def test_what_cannot_be_edited_says_so(scene):
    for target, name in ((HALF, "reflectance"), (scene, "bands"), (scene, "albedo")):
        with pytest.raises(AttributeError):
            setattr(target, name, 0.1)
    with pytest.raises(ValueError, match="read-only"):
        lc.Sensors([0, 0, 0]).position[0] = 1


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
def test_a_copy_is_a_scene_of_its_own(scene, clone):
    twin = clone(scene)
    assert under(twin) == 0.5
    twin.parts[0].mesh = sheet(0.1)
    assert (under(twin), under(scene)) == (1, 0.5)


def test_a_shallow_copy_of_a_mesh_does_not_hide_an_edit(scene):
    twin = copy.copy(scene.parts[0].mesh)
    twin.vertices[:, 2] = 0.1
    assert (under(scene), scene.parts[0].mesh.vertices[0, 2]) == (0.5, 1)


def test_area_and_organs():
    mesh = lc.Mesh([(0, 0, 0), (3, 0, 0), (0, 0, 4)], [(0, 1, 2), (0, 1, 1)], organ="leaf")
    np.testing.assert_array_equal(mesh.area, [6, 0])
    assert list(mesh.organ) == ["leaf", "leaf"]


def crowded_tile(parts):
    """Each of 48,000 black triangles touches 10 x 10 tiles. Half of them would not be too many."""
    scene = lc.Scene(tile=(0, 0, 1, 1))
    corners = [(0.2, 0.2, 1), (9.7, 0.2, 1), (0.2, 9.7, 1)]
    for _ in range(parts):
        scene.add(lc.Mesh(corners, np.tile([0, 1, 2], (48_000 // parts, 1))), lc.Material(0))
    return scene


def test_a_tile_with_very_many_copies_gets_a_warning_and_its_light():
    sensors = lc.Sensors([[0.5, 0.5, 0.5], [0.5, 0.5, 2]])
    with pytest.warns(lc.LightCanopyWarning, match=r"spans 9.5 x 9.5 m, so 4.8e\+06 copies"):
        light = lc.sense(crowded_tile(1), sensors, lc.Sky(1), rays=1, lines=1)
    np.testing.assert_array_equal(light.value[:, 0], [0, 1])


@pytest.mark.parametrize("parts", [1, 4])
def test_copies_in_a_tile_that_cannot_fit_in_memory_are_refused(parts, monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=2e8))
    monkeypatch.setattr("psutil.swap_memory", lambda: SimpleNamespace(total=1e8))
    with pytest.raises(lc.InputError, match=r"4.8e\+06 copies.* this computer has 0.3 GB"):
        lc.sense(crowded_tile(parts), lc.Sensors([0.5, 0.5, 0.5]), lc.Sky(1))
