"""Alpha textures, through OBJ. Those of glTF are in test_gltf.py."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import lightcanopy as lc

CARD = """mtllib my plant.mtl
v 0 0 1\nv 1 0 1\nv 1 1 1\nv 0 1 1\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1
g leaf\nusemtl cut\nf 1/1/1 2/2/1 3/-2/1 4/-1/1
"""
STALK = "g stalk\nusemtl solid\nf 1 2 3\n"

# A ring of radii 0.1 and 0.3 about (0.4, 0.65), as the picture is seen.
_Y, _X = (np.mgrid[299:-1:-1, :400] + 0.5) / np.reshape([300, 400], (2, 1, 1))
RING = np.uint8(255) * (np.abs(np.hypot(_X - 0.4, _Y - 0.65) - 0.2) < 0.1)
RING_AREA = np.pi * (0.3**2 - 0.1**2)


@pytest.fixture
def card(write, tmp_path):
    def card(statement, obj=CARD, pixels=None, name="leaf.png"):
        Image.fromarray(np.dstack([RING // 9] * 3 + [RING]) if pixels is None else pixels).save(
            tmp_path / name
        )
        write("my plant.mtl", f"newmtl cut\n\t{statement}\nnewmtl solid\nmap_Kd gone.jpg\n")
        return write("a.obj", obj)

    return card


@pytest.mark.parametrize(
    ("statement", "pixels"),
    [
        ("map_d leaf.png", None),
        ("map_d -clamp on -bm 1 leaf.png", RING),
        ("map_d leaf.png", RING.astype(np.uint16) * 250 + 300),
        ("map_Kd -s 1 1 1 C:\\Users\\My Name\\LEAF.PNG", None),
    ],
    ids=["alpha", "grey", "16 bits", "another machine"],
)
def test_a_ring_keeps_its_area_place_and_front(card, area_vectors, statement, pixels):
    mesh = lc.read_mesh(card(statement, pixels=pixels))
    assert mesh.area.sum() == pytest.approx(RING_AREA, rel=5e-3)
    centre = np.average(mesh.vertices[mesh.faces].mean(axis=1), axis=0, weights=mesh.area)
    assert_allclose(centre, [0.4, 0.65, 1], atol=2e-3)
    assert (area_vectors(mesh)[:, 2] > 0).all()
    assert len(mesh.faces) < 200


def test_scale_and_offset_repeat_a_texture(card):
    mesh = lc.read_mesh(card("map_d -s 2 1 -o 0 -0.3 leaf.png"))
    assert mesh.area.sum() == pytest.approx(RING_AREA, rel=5e-3)
    assert mesh.vertices[:, 0].max() == pytest.approx(0.85, abs=3e-3)
    assert mesh.vertices[:, 1].max() == pytest.approx(1)


def test_fine_speckle_keeps_its_area(card):
    pixels = np.uint8(255) * (np.random.default_rng(0).random((24, 24)) < 0.5)
    mesh = lc.read_mesh(card("map_d leaf.png", pixels=pixels))
    assert mesh.area.sum() == pytest.approx(pixels.mean() / 255, rel=5e-3)


def test_the_way_back_to_the_files_faces(card):
    path = card("map_d leaf.png", CARD + STALK)
    mesh, whole = lc.read_mesh(path), lc.read_mesh(path, cut_out=False)
    assert_allclose(np.bincount(mesh.file_face, mesh.area), [RING_AREA, 0.5], rtol=5e-3)
    assert mesh.organ.tolist() == ["leaf"] * (len(mesh.faces) - 1) + ["stalk"]
    assert (whole.file_face.tolist(), whole.area.sum()) == ([0, 0, 1], 1.5)


def test_light_passes_through_the_hole(card, write):
    card("map_d leaf.png")
    text = 'ground = 0\nmaterials.black.reflectance = 0\n[[meshes]]\nfile = "a.obj"\n'
    text += 'organ_materials.leaf = "black"\n'
    sensors = lc.Sensors([[0.4, 0.65, 0.5], [0.6, 0.65, 0.5], [0.9, 0.1, 0.5]])
    sun = lc.Sun(100, elevation=90, azimuth=0)
    whole = lc.read_scene(write("a.toml", text + "cut_out = false")).scene
    assert_allclose(lc.sense(whole, sensors, sun).par, 0)
    scene = lc.read_scene(write("a.toml", text)).scene
    assert_allclose(lc.sense(scene, sensors, sun).par, [100, 0, 100], rtol=1e-5)
    table = lc.absorb(scene, sun, total_rays=20_000).to_frame()
    by_face = table.groupby("file_face").total_par.sum().to_dict()
    assert by_face == {0: pytest.approx(100 * RING_AREA, rel=0.01)}


def test_a_colour_image_without_alpha_cuts_nothing(card):
    path = card("map_Kd leaf.png\nmap_d leaf.png", pixels=np.dstack([RING] * 3))
    assert lc.read_mesh(path).area.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("statement", "options", "cause"),
    [
        ("map_d gone.png", {}, "'gone.png' was not found"),
        ("map_Kd gone.png", {}, "pictures of leaves.*'gone.png'"),
        ("map_d leaf.png", {"obj": CARD.replace("my plant", "gone")}, "the .mtl file"),
        ("map_d a.obj", {}, "unknown format"),
        ("map_d leaf.png", {"obj": CARD.replace("/2/", "//")}, "no texture coordinates"),
        ("map_d leaf.png", {"pixels": 0 * RING}, "clear all over"),
        ("map_d leaf.png", {"pixels": np.dstack([0 * RING, RING, 0 * RING])}, "in colour"),
        ("map_Tr leaf.png", {"pixels": RING}, "Use map_d"),
    ],
)
def test_a_card_is_never_whole_in_silence(card, statement, options, cause):
    path = card(statement, **options)
    with pytest.warns(lc.LightCanopyWarning, match=rf"a\.obj.*'cut'.*whole polygons.*{cause}"):
        assert lc.read_mesh(path).area.sum() == 1
    lc.read_mesh(path, cut_out=False)


def test_a_ply_with_an_alpha_texture_warns(card, write):
    card("")
    header = "ply\nformat ascii 1.0\ncomment TextureFile leaf.png\nelement vertex 3\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    header += "element face 1\nproperty list uchar int vertex_indices\nend_header\n"
    with pytest.warns(lc.LightCanopyWarning, match="whole polygons.*GLB or OBJ"):
        lc.read_mesh(write("a.ply", header + "0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n"))


def test_cutting_has_limits(card, monkeypatch):
    with pytest.raises(lc.InputError, match=r"too many repeats.*cut_out=False"):
        lc.read_mesh(card("map_d -s 9000 9000 leaf.png"))
    monkeypatch.setattr("lightcanopy.util.limits.TRIANGLES", 10)
    with pytest.raises(lc.InputError, match=r"limit is 10\..*cut_out=False"):
        lc.read_mesh(card("map_d leaf.png"))
