import tracemalloc

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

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


@pytest.mark.parametrize("name", ["grass-cards.glb", "helios/obj/BeanLeaf_tip.obj"])
def test_published_cut_outs_have_the_area_of_their_pixels(shared, name):
    path = shared / "data/meshes" / name
    if name.endswith("glb"):
        (leaf,) = trimesh.load_scene(path, process=False).geometry.values()
        image = leaf.visual.material.baseColorTexture
    else:
        parts = trimesh.load_scene(path, process=False, skip_materials=True, split_objects=True)
        leaf = parts.geometry["leaf"]
        image = Image.open(path.parents[1] / "textures/BeanLeaf_tip.png")
    count = 200_000
    weights = np.random.default_rng(0).dirichlet(
        [1, 1, 1], (len(leaf.faces), count // len(leaf.faces))
    )
    u, v = (weights @ leaf.visual.uv[leaf.faces]).T
    alpha = np.asarray(image.convert("RGBA"))[::-1, :, 3]
    solid = alpha[(v % 1 * image.height).astype(int), (u % 1 * image.width).astype(int)] >= 128
    share, areas = solid.mean(axis=0), leaf.area_faces
    error = np.sqrt((areas**2 * share * (1 - share)).sum() / len(solid))
    area = lc.read_mesh(path).select("Grass" if name.endswith("glb") else "leaf").area.sum()
    assert abs(area - share @ areas) < 3 * error + 0.005 * area


def test_published_cut_outs_read_whole(shared):
    grass = lc.read_mesh(shared / "data/meshes/grass-cards.glb", cut_out=False)
    assert grass.organ.tolist() == ["Grass"] * 6
    assert grass.vertices[:, 2].max() == 2  # the accessor's stated maximum of y
    bean = lc.read_mesh(shared / "data/meshes/helios/obj/BeanLeaf_tip.obj", cut_out=False)
    assert len(bean.faces) == 176 + 80 * 2 + (10 - 2) + (21 - 2)
    assert bean.file_face[-1] == 176 + 80 + 2 - 1
    assert set(bean.organ) == {"leaf", "petiolule"}


def test_published_flower_by_material(shared):
    mesh = lc.read_mesh(shared / "data/meshes/flower.glb", organs="material")
    scene = trimesh.load_scene(shared / "data/meshes/flower.glb", process=False)
    theirs = {part.visual.material.name: len(part.faces) for part in scene.geometry.values()}
    assert {name: len(mesh.select(name).faces) for name in set(mesh.organ)} == theirs


def test_organs_by_material_and_selection(write, refused):
    faces = "g a\nusemtl leaf1\nf 1 2 3\nusemtl bark\nf 1 2 3\ng b\nusemtl leaf2\nf 1 2 3\n"
    path = write("a.obj", TRIANGLE + faces)
    mesh = lc.read_mesh(path, organs="material")
    assert mesh.organ.tolist() == ["default", "leaf1", "bark", "leaf2"]
    assert mesh.select("leaf?").file_face.tolist() == [1, 3]
    assert mesh.select("bark", "leaf*", invert=True).organ.tolist() == ["default"]
    with pytest.raises(lc.InputError, match="Did you mean 'bark'"):
        mesh.select("Bark")
    with pytest.raises(lc.InputError, match="names no materials"):
        lc.read_mesh(write("a.obj", TRIANGLE), organs="material")


@pytest.mark.parametrize(
    ("name", "read", "size", "limit"),
    [
        ("a.ply", lc.read_mesh, 2**32, "4 GiB"),
        ("a.csv", lc.read_sensors, 2**30, "1 GiB"),
        ("a.toml", lc.read_scene, 2**26, "64 MiB"),
    ],
)
def test_a_file_over_its_limit_is_refused_unread(tmp_path, name, read, size, limit):
    with (tmp_path / name).open("wb") as file:
        file.truncate(size + 1)
    assert peak_bytes_to_refuse(read, tmp_path / name, f"larger than {limit}") < 1e6
    (tmp_path / name).unlink()


def peak_bytes_to_refuse(read, path, phrase):
    tracemalloc.start()
    try:
        with pytest.raises(lc.InputError, match=phrase):
            read(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("kind", "options"), EXPORTS[:3])
def test_a_header_that_claims_a_billion_faces_allocates_nothing(write, kind, options):
    _, content = exported(kind, **options)
    content = content.replace(b"face 20", b"face 1000000000")
    if kind == "stl":
        content = content[:80] + (10**9).to_bytes(4, "little") + content[84:]
    path = write(f"a.{kind}", content)
    assert peak_bytes_to_refuse(lc.read_mesh, path, "claims 1,000,000,000") < 2e6
