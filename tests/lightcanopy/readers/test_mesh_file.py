import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal

import lightcanopy as lc

TRIANGLE = "v 1 2 3\nv 2 2 3\nv 1 2 4\nf 1 2 3\n"


@pytest.mark.parametrize(
    ("unit", "per_metre"),
    {
        "m": 1,
        "dm": 10,
        "cm": 100,
        "mm": 1e3,
        "um": 1e6,
        "in": 100 / 2.54,
        "ft": 100 / 30.48,
    }.items(),
)
def test_units(write, unit, per_metre):
    mesh = lc.read_mesh(write("a.obj", TRIANGLE), unit=unit)
    assert_allclose(mesh.vertices[0] * per_metre, [1, 2, 3])


def test_y_up_is_a_rotation(write, area_vectors):
    mesh = lc.read_mesh(str(write("A.OBJ", TRIANGLE)), up="y")
    assert_array_equal(mesh.vertices[0], [1, -3, 2])
    assert_array_equal(area_vectors(mesh), [[0, 0, -0.5]])  # it faced -y


@pytest.mark.parametrize(("option", "value"), [("unit", "metres"), ("up", "x")])
def test_wrong_options(write, option, value):
    with pytest.raises(lc.InputError, match=f"{option} is '{value}'.*Choose from"):
        lc.read_mesh(write("a.obj", TRIANGLE), **{option: value})


def test_paths_that_are_no_file(tmp_path):
    with pytest.raises(lc.LightCanopyError, match=r"gone\.obj: There is no such file"):
        lc.read_mesh(tmp_path / "gone.obj")
    with pytest.raises(lc.LightCanopyError, match="This is a folder"):
        lc.read_mesh(tmp_path)
    with pytest.raises(lc.InputError, match="name of a file"):
        lc.read_mesh(None)


@pytest.mark.parametrize(
    ("name", "content", "phrase"),
    [
        ("a.fbx", TRIANGLE, "Choose from: .obj"),
        ("a.ply", "", "empty"),
        ("a.glb", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.obj", "v 0 0 0\nv 1 0 0\n", "point cloud"),
        ("a.stl", "solid a\nendsolid a\n", "no triangles"),
        ("a.obj", TRIANGLE.replace("4", "4e12"), "within 1e+09 m"),
    ],
)
def test_files_without_a_usable_mesh(refused, name, content, phrase):
    refused(name, content, phrase)


def exported(extension, **options):
    sphere = trimesh.creation.icosphere(0)
    content = sphere.export(file_type=extension, **options)
    return sphere, content.encode() if isinstance(content, str) else content


EXPORTS = [("ply", {}), ("ply", {"encoding": "ascii"}), ("stl", {}), ("stl_ascii", {}), ("glb", {})]


@pytest.mark.parametrize(("kind", "options"), [*EXPORTS, ("obj", {})])
def test_what_trimesh_writes(write, kind, options):
    sphere, content = exported(kind, **options)
    mesh = lc.read_mesh(write(f"a.{kind[:3]}", content), up="z")
    assert_allclose(mesh.vertices[mesh.faces], sphere.triangles, atol=1e-7)


@pytest.mark.parametrize(("kind", "options"), EXPORTS)
def test_a_file_cut_anywhere_is_refused(refused, kind, options):
    _, content = exported(kind, **options)
    # The last bytes of text are left alone: "11" cut to "1" is still a valid file.
    for length in range(0, len(content) - 6, len(content) // 60):
        refused(f"a.{kind[:3]}", content[:length])


@pytest.mark.parametrize(
    ("name", "unit", "triangles", "area"),
    [("soybean.ply", "mm", 8584, 0.36097), ("cis-plants.obj", "cm", 522, 2.3864)],
)
def test_published_plants(shared, name, unit, triangles, area):
    mesh = lc.read_mesh(shared / "data/meshes" / name, unit=unit)
    assert len(mesh.faces) == triangles
    assert mesh.area.sum() == pytest.approx(area, rel=3e-5)


@pytest.mark.parametrize("name", ["soybean.ply", "cis-plants.obj", "flower.glb"])
def test_published_meshes_agree_with_trimesh(shared, name):
    path = shared / "data/meshes" / name
    with path.open("rb") as file:
        theirs = trimesh.load_mesh(file, name[-3:], process=False, skip_materials=True).triangles
    mesh = lc.read_mesh(path, up="z")
    ours = mesh.vertices[mesh.faces]
    if name.endswith("glb"):  # trimesh has its own order of primitives
        ours, theirs = (np.sort(corners.reshape(-1, 9), axis=0) for corners in (ours, theirs))
    assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)


def test_published_box_with_wider_numbers_than_its_header_says(shared):
    mesh = lc.read_mesh(shared / "data/meshes/box.bply")
    a, b, c = np.ptp(mesh.vertices, axis=0)
    assert len(mesh.faces) == 12
    assert mesh.area.sum() == pytest.approx(2 * (a * b + b * c + c * a))
    assert mesh.area.min() > 0


def test_published_grass_cards_warn(shared):
    with pytest.warns(lc.LightCanopyWarning, match="GrassMaterial.*whole polygons"):
        mesh = lc.read_mesh(shared / "data/meshes/grass-cards.glb")
    assert mesh.organ.tolist() == ["Grass"] * 6
    assert mesh.vertices[:, 2].max() == 2  # the accessor's stated maximum of y


def test_published_bean_leaf(shared):
    with pytest.warns(lc.LightCanopyWarning, match=r"material 'Material\.001'\)"):
        mesh = lc.read_mesh(shared / "data/meshes/helios/obj/BeanLeaf_tip.obj")
    assert len(mesh.faces) == 176 + 80 * 2 + (10 - 2) + (21 - 2)
    assert set(mesh.organ) == {"leaf", "petiolule"}
