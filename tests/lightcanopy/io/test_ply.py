import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import lightcanopy as lc

POINTS = [(654321.123456 + x, 5432109.876543 + y, 2) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]]
ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
each_form = pytest.mark.parametrize("form", ORDERS)


def ply(form, faces, points=POINTS, claimed=None):
    """A file with other elements and properties around those that matter."""
    header = f"""ply
format {form} 1.0
comment made for a test
element camera 1
property short zoom
element vertex {len(points)}
property uchar red
property double z
property double x
property double y
element face {len(faces) if claimed is None else claimed}
property list uchar float texcoord
property list ushort int vertex_indices
property uchar flag
end_header
"""
    rows = [("h", 7), *(("Bddd", 9, z, x, y) for x, y, z in points)]
    rows += [(f"BffH{len(face)}iB", 2, 0.5, 0.5, len(face), *face, 1) for face in faces]
    if form == "ascii":
        return (header + "".join(" ".join(map(str, row[1:])) + "\n" for row in rows)).encode()
    return header.encode() + b"".join(struct.pack(ORDERS[form] + row[0], *row[1:]) for row in rows)


@each_form
@pytest.mark.parametrize(
    ("faces", "triangles"),
    [
        ([(0, 1, 2, 3), (3, 2, 1, 0)], [(0, 1, 2), (0, 2, 3), (3, 2, 1), (3, 1, 0)]),
        ([(2, 1, 0), (0, 1, 2, 3), (1, 1, 1)], [(2, 1, 0), (0, 1, 2), (0, 2, 3), (1, 1, 1)]),
        ([(0, 1, 2, 3), (2, 1, 0)], [(0, 1, 2), (0, 2, 3), (2, 1, 0)]),
    ],
)
def test_order_and_digits(write, form, faces, triangles):
    mesh = lc.read_mesh(write("a.bply", ply(form, faces)))
    assert_array_equal(mesh.vertices, POINTS)
    assert_array_equal(mesh.faces, triangles)


def test_many_mixed_polygons(write):
    content = ply("binary_big_endian", [(2, 1, 0), (0, 1, 2, 3)] * 50_001)
    expected = np.tile([(2, 1, 0), (0, 1, 2), (0, 2, 3)], (50_001, 1))
    assert_array_equal(lc.read_mesh(write("a.ply", content)).faces, expected)


def test_text_keeps_digits_beyond_its_declared_type(write):
    content = ply("ascii", [(0, 1, 2)]).replace(b"double", b"float").replace(b"\n", b"\r\n")
    assert_array_equal(lc.read_mesh(write("a.ply", content)).vertices, POINTS)


@each_form
def test_bad_content(refused, form):
    two = [(0, 1, 2), (0, 2, 3)]
    refused("a.ply", ply(form, two, claimed=3), "claims 3 face rows")
    refused("a.ply", ply(form, two, claimed=10**30), "cut short")
    refused("a.ply", ply(form, two, claimed=1), "more than its header claims")
    refused("a.ply", ply(form, []), "point cloud")
    refused("a.ply", ply(form, [*two, (0, 1, 4)]), "Face 2 has the index 4")
    refused("a.ply", ply(form, [(0, 1, -1)]), "index -1")
    refused("a.ply", ply(form, [(0, 1)]), "only 2 corners")
    refused("a.ply", ply(form, two, [*POINTS, (0, np.nan, 0)]), "nan", "finite")
    refused("a.ply", ply(form, two).replace(b"face", b"tristrips"), "strips")
    refused("a.ply", ply(form, two).replace(b"vertex_indices", b"ring"), "vertex_indices")
    refused("a.ply", ply(form, two).replace(b"double x", b"real x"), "Line 9", "real x")


def test_64_bit_numbers_under_a_32_bit_header(write):
    header = ply("binary_little_endian", [(0, 1, 2)]).partition(b"end_header")[0]
    body = struct.pack("<h", 7) + b"".join(struct.pack("<Bddd", 9, z, x, y) for x, y, z in POINTS)
    body += struct.pack("<BH3qB", 0, 3, 3, 1, 2, 1)
    content = header.replace(b"double", b"float") + b"end_header\n" + body
    mesh = lc.read_mesh(write("a.bply", content))
    assert_array_equal(mesh.vertices, POINTS)
    assert mesh.faces.tolist() == [[3, 1, 2]]


def test_a_text_row_that_does_not_fit(refused):
    refused("a.ply", ply("ascii", [(0, 1, 2)]).replace(b" 3 0 1", b" 4 0 1"), "Line 21", "header")
