import base64
import io
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.spatial.transform import Rotation

import lightcanopy as lc

TRIANGLE = np.eye(3, k=-1)  # (0, 0, 0), (1, 0, 0), (0, 1, 0): it faces +z
COMPONENTS = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "f4": 5126}


class Model:
    """A glTF document with one mesh, for tests to alter."""

    def __init__(self, points=TRIANGLE, kind="f4", nodes=({"mesh": 0},)):
        self.data = b""
        self.json = {"asset": {"version": "2.0"}, "accessors": [], "bufferViews": []}
        self.primitive = {"attributes": {"POSITION": self.add(points, kind)}}
        self.json["meshes"] = [{"primitives": [self.primitive]}]
        self.json |= {"nodes": list(nodes), "scenes": [{"nodes": [0]}]}
        self.positions = self.json["accessors"][0]

    def add(self, values, kind="f4"):
        array, index = np.array(values, "<" + kind), len(self.json["accessors"])
        view = {"buffer": 0, "byteOffset": len(self.data), "byteLength": array.nbytes}
        self.json["bufferViews"].append(view)
        shape = "SCALAR" if array.ndim == 1 else f"VEC{array.shape[1]}"
        layout = {"componentType": COMPONENTS[kind], "count": len(array), "type": shape}
        self.json["accessors"].append({"bufferView": index, **layout})
        self.data += array.tobytes() + bytes(-array.nbytes % 4)
        return index

    def text(self, uri=None):
        uri = uri or "data:application/octet-stream;base64," + base64.b64encode(self.data).decode()
        return json.dumps({**self.json, "buffers": [{"uri": uri, "byteLength": len(self.data)}]})


@pytest.fixture
def read(write):
    return lambda model: lc.read_mesh(write("a.gltf", model.text()), up="z")


def test_y_is_up_and_buffers_may_be_files(write, refused):
    model = Model()
    refused("a.gltf", model.text("my%20data.bin"), "my%20data.bin", "Put that file there")
    write("my data.bin", model.data)
    mesh = lc.read_mesh(write("a.gltf", model.text("my%20data.bin")))
    assert_array_equal(mesh.vertices, [(0, 0, 0), (1, 0, 0), (0, 0, 1)])


def test_nodes_nest_and_share_a_mesh(read):
    turn = Rotation.from_rotvec([0.3, -1.1, 0.7])
    far = [654321.123456, 5432109.876543, 3]
    root = {"translation": far, "rotation": turn.as_quat().tolist(), "scale": [2, 3, 4]}
    sheared = [1, 0, 0, 0, 2, 1, 0, 0, 0, 0, 1, 0, 5, 6, 7, 1]  # column by column
    nodes = [
        {**root, "children": [2, 1]},
        {"mesh": 0, "name": "leaf", "matrix": sheared},
        {"mesh": 0},
        {"mesh": 0, "name": "not in the scene"},
    ]
    mesh = read(Model(nodes=nodes))
    local = np.vstack([TRIANGLE, [(5, 6, 7), (6, 6, 7), (7, 7, 7)]])
    expected = turn.apply(local * [2, 3, 4]) + far
    assert_allclose(mesh.vertices[mesh.faces.ravel()], expected, rtol=0, atol=1e-8)
    assert mesh.organ.tolist() == ["node2", "leaf"]


def test_instances_and_mirrors(read, area_vectors):
    model = Model(nodes=[{"mesh": 0, "scale": [-1, 1, 1]}])
    attributes = {
        "TRANSLATION": model.add([(1, 0, 0), (2, 0, 0), (3, 0, 0)]),
        "SCALE": model.add([(1, 1, 1), (1, -2, 1), (1, 1, -1)]),
    }
    model.json["nodes"][0]["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}
    mesh = read(model)
    assert_array_equal(mesh.vertices[mesh.faces[:, 0], 0], [-1, -2, -3])
    assert_array_equal(area_vectors(mesh)[:, 2], [0.5, 1, -0.5])  # only a mirror in z turns it over


@pytest.mark.parametrize(("mode", "order"), [(5, [0, 1, 4, 2, 3]), (6, [0, 1, 2, 3, 4])])
def test_strips_and_fans(read, area_vectors, mode, order):
    model = Model([(0, 0, 0), (2, 0, 0), (2, 2, 0), (1, 3, 0), (0, 2, 0)])  # a house, of area 5
    model.primitive |= {"mode": mode, "indices": model.add(order, "u1")}
    upward = area_vectors(read(model))[:, 2]
    assert (upward > 0).tolist() == [True] * 3
    assert upward.sum() == 5


def test_quantised_interleaved_positions(read):
    model = Model([(0, 0, 0, 9), (32767, 0, 0, 9), (0, -32768, 0, 9)], "i2")
    model.positions |= {"type": "VEC3", "normalized": True}
    model.json["bufferViews"][0]["byteStride"] = 8
    model.json["extensionsRequired"] = ["KHR_mesh_quantization"]
    assert_array_equal(read(model).vertices, [(0, 0, 0), (1, 0, 0), (0, -1, 0)])


def test_sparse_positions_and_morph_weights(read):
    model = Model()
    model.positions["sparse"] = {
        "count": 1,
        "indices": {"bufferView": model.add([2], "u2"), "componentType": 5123},
        "values": {"bufferView": model.add([(7, 8, 9)])},
    }
    model.primitive["targets"] = [{"POSITION": model.add([(0, 0, 4)] * 3)}]
    model.json["meshes"][0]["weights"] = [0.25]
    assert_array_equal(read(model).vertices, [(0, 0, 1), (1, 0, 1), (7, 8, 10)])


def textured(solid, uv, *, mode="MASK", kind="PNG", nodes=({"mesh": 0},), **sampler):
    """A unit square, whose corners from (0, 0) anticlockwise are at `uv` in a picture."""
    model = Model([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], nodes=nodes)
    model.primitive |= {"indices": model.add([0, 1, 2, 0, 2, 3], "u2"), "material": 0}
    model.primitive["attributes"]["TEXCOORD_0"] = model.add(uv)
    image = io.BytesIO()
    pixels = np.dstack([np.uint8(solid)] * 4)
    Image.fromarray(pixels).save(image, kind, lossless=True)
    model.reference = {"index": 0}
    colour = {"baseColorTexture": model.reference}
    model.json |= {
        "materials": [{"alphaMode": mode, "pbrMetallicRoughness": colour}],
        "textures": [{"source": 0, "sampler": 0}],
        "samplers": [sampler],
        "images": [{"uri": "data:;base64," + base64.b64encode(image.getvalue()).decode()}],
    }
    return model


UPRIGHT = np.array([(0, 1), (1, 1), (1, 0), (0, 0)])  # glTF's v runs down the picture
TOP_LEFT = [[255, 0], [0, 0]]


def assert_covers(mesh, xmin, ymin, xmax, ymax):
    points = mesh.vertices[:, :2]
    assert_allclose([*points.min(axis=0), *points.max(axis=0)], [xmin, ymin, xmax, ymax], atol=3e-3)
    assert mesh.area.sum() == pytest.approx((xmax - xmin) * (ymax - ymin), rel=5e-3)


@pytest.mark.parametrize(("mode", "kind"), [("MASK", "PNG"), ("BLEND", "WEBP")])
def test_a_texture_cuts_the_right_way_up(read, mode, kind):
    assert_covers(read(textured(TOP_LEFT, UPRIGHT, mode=mode, kind=kind)), 0, 0.5, 0.5, 1)


def test_what_counts_as_solid(read):
    steps = [[255, 160, 100, 0]]
    assert len(read(textured(steps, UPRIGHT, mode="OPAQUE")).faces) == 2
    model = textured(steps, UPRIGHT)
    assert_covers(read(model), 0, 0, 0.5, 1)
    model.json["materials"][0]["alphaCutoff"] = 0.3
    assert_covers(read(model), 0, 0, 0.75, 1)
    model.json["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"] = [1, 1, 1, 0.4]
    assert_covers(read(model), 0, 0, 0.25, 1)
    # A leaf that is see-through all over is still a leaf.
    assert_covers(read(textured([[90, 90, 90, 0]], UPRIGHT, mode="BLEND")), 0, 0, 0.75, 1)


@pytest.mark.parametrize(
    ("wrap", "quarters"), [(10497, [1, 0, 1, 0]), (33071, [1, 1, 1, 0]), (33648, [0, 1, 1, 0])]
)
def test_textures_repeat_clamp_or_mirror(read, wrap, quarters):
    mesh = read(textured([[255, 0]], UPRIGHT * (2, 1) - (1, 0), wrapS=wrap))
    middles = mesh.vertices[mesh.faces, 0].mean(axis=1)
    area, centre = np.sum(quarters) / 4, np.average([1, 3, 5, 7], weights=quarters) / 8
    assert mesh.area.sum() == pytest.approx(area, rel=5e-3)
    assert np.average(middles, weights=mesh.area) == pytest.approx(centre, abs=3e-3)


def test_texture_transform(read):
    model = textured(TOP_LEFT, UPRIGHT)
    # A quarter turn anticlockwise takes (u, v) to (v, -u), so the top right shows the top left.
    transform = {"rotation": np.pi / 2, "offset": [0, 1]}
    model.reference["extensions"] = {"KHR_texture_transform": transform}
    assert_covers(read(model), 0.5, 0.5, 1, 1)


def test_cut_copies_keep_their_order_labels_and_fronts(read, area_vectors):
    nodes = [
        {"mesh": 0, "name": "a", "children": [1]},
        {"mesh": 0, "name": "b", "scale": [-2, 1, 1]},
    ]
    mesh = read(textured(TOP_LEFT, UPRIGHT, nodes=nodes))
    assert_covers(mesh.select("b"), -1, 0.5, 0, 1)
    assert (area_vectors(mesh)[:, 2] > 0).all()
    assert (np.diff(mesh.file_face) >= 0).all()
    assert_allclose(np.bincount(mesh.file_face, mesh.area), [0, 0.25, 0, 0.5], atol=2e-3)


def test_a_texture_that_cannot_be_used_warns(read):
    model = textured(TOP_LEFT, UPRIGHT)
    del model.primitive["attributes"]["TEXCOORD_0"]
    with pytest.warns(lc.LightCanopyWarning, match="material0.*whole polygons.*UVs"):
        assert read(model).area.sum() == 1


def test_a_small_file_cannot_claim_a_huge_scene(refused):
    model = Model()
    model.primitive["indices"] = model.add([0, 1, 2] * 20_000, "u1")
    places = {"TRANSLATION": model.add(np.zeros((50_000, 3)), "i1")}
    model.json["nodes"] = [
        {"mesh": 0, "extensions": {"EXT_mesh_gpu_instancing": {"attributes": places}}}
    ]
    refused("a.gltf", model.text(), "1,000,000,000 triangles", "limit is 100,000,000")
    model = Model()
    model.positions |= {"count": 10**8, "sparse": {}}
    del model.positions["bufferView"]
    refused("a.gltf", model.text(), "claims 100,000,000 values")
    refused("a.gltf", "[" * 100_000, "nests too deeply")


def hide_in_draco(model):
    del model.positions["bufferView"]
    model.primitive["extensions"] = {"KHR_draco_mesh_compression": {}}


@pytest.mark.parametrize(
    ("alter", "phrase"),
    [
        (hide_in_draco, "KHR_draco_mesh_compression"),
        (lambda m: m.json.update(extensionsRequired=["EXT_meshopt_compression"]), "EXT_meshopt"),
        (lambda m: m.json.update(asset={"version": "1.0"}), "version 1.0"),
        (lambda m: m.json.update(nodes=[{"mesh": 0, "skin": 0}]), "skin"),
        (lambda m: m.json.update(nodes=[{"children": [0]}]), "more than once"),
        (lambda m: m.json.update(nodes=[{"mesh": -1}]), "meshes[-1]"),
        (lambda m: m.json.update(nodes=[{"mesh": 0, "scale": [2]}]), "wrong length"),
        (lambda m: m.json.update(nodes=[{"mesh": 0, "rotation": [0] * 4}]), "nan"),
        (lambda m: m.json.update(nodes=[{}]), "no triangles"),
        (lambda m: m.primitive.update(mode=0), "no triangles"),
        (lambda m: m.primitive.update(indices=m.add([0, 1, 3], "u2")), "index 3 is out of range"),
        (lambda m: m.primitive.update(indices=m.add([0, 1], "u2")), "whole triangles"),
        (lambda m: m.positions.update(count=6), "cut short"),
        (lambda m: m.positions.pop("count"), "'count' is missing"),
    ],
)
def test_bad_content(refused, alter, phrase):
    model = Model()
    alter(model)
    refused("a.gltf", model.text(), phrase)


@pytest.mark.parametrize(
    ("mode", "alpha", "faces"),
    [("BLEND", 0, 1), ("BLEND", 0.1, 2), ("MASK", 0.4, 1), ("MASK", 0.5, 2), ("OPAQUE", 0, 2)],
)
def test_what_cannot_be_seen_casts_no_shade(read, mode, alpha, faces):
    hidden = {"extensions": {"KHR_node_visibility": {"visible": False}}}
    model = Model(nodes=[{"mesh": 0, "children": [1]}, {"children": [2], **hidden}, {"mesh": 0}])
    model.json["extensionsRequired"] = ["KHR_node_visibility"]
    colour = {"baseColorFactor": [1, 1, 1, alpha]}
    model.json["materials"] = [{"alphaMode": mode, "pbrMetallicRoughness": colour}]
    model.json["meshes"][0]["primitives"] += [{"attributes": {}}, model.primitive | {"material": 0}]
    assert len(read(model).faces) == faces
