"""A run's plant.glb, read back by `load_run` and, as an outside check, by trimesh."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

import lightcanopy as lc
from lightcanopy.runs.run import write_files
from lightcanopy.scene.mesh import triangle_areas
from plantmodels.clover import SPECIES

ORIGINS = [(0, 0), (654321.7, 5432109.3)]


@pytest.fixture(scope="module", params=ORIGINS)
def saved(request, tmp_path_factory):
    run = lc.grow("clover", until=6, light="fixed", origin=request.param, progress=False)
    write_files(run, folder := tmp_path_factory.mktemp("run"), with_pictures=False)
    return run, folder


def corners_of(mesh, organ):
    return mesh.vertices[mesh.faces[mesh.organ == organ]]


def test_triangles_keep_their_place_and_area(saved):
    run, folder = saved
    loaded = lc.load_run(folder).mesh
    assert set(loaded.organ) == set(run.mesh.organ) == {"Internode", "Petiole", "Lamina"}
    for organ in set(loaded.organ):
        got, grown = corners_of(loaded, organ), corners_of(run.mesh, organ)
        assert_allclose(got, grown, rtol=0, atol=1e-7)
        assert_allclose(triangle_areas(got), triangle_areas(grown), rtol=1e-3, atol=1e-11)


def test_trimesh_finds_a_coloured_node_for_each_organ_with_y_up(saved):
    run, folder = saved
    scene = trimesh.load_scene(folder / "plant.glb", process=False)
    assert set(scene.graph.nodes_geometry) == set(run.mesh.organ)
    for organ in scene.graph.nodes_geometry:
        transform, name = scene.graph[organ]
        part = scene.geometry[name]
        x, y, z = (part.triangles + transform[:3, 3]).T
        assert_allclose(np.array([x, -z, y]).T, corners_of(run.mesh, organ), rtol=0, atol=1e-7)
        linear = np.power(SPECIES.colours[organ], 2.2)
        assert_allclose(part.visual.material.baseColorFactor[:3], 255 * linear, atol=1)
        assert part.visual.material.doubleSided


def test_plants_with_nothing_to_see_load_as_an_empty_mesh(saved, tmp_path):
    write_files(replace(saved[0], mesh=lc.Mesh([], [])), tmp_path, with_pictures=False)
    assert not len(lc.load_run(tmp_path).mesh.faces)
    assert not trimesh.load_scene(tmp_path / "plant.glb").geometry
