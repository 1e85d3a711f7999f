import pytest
from numpy.testing import assert_array_equal

import lightcanopy as lc

POINTS = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"
SQUARE = POINTS + "f 1 2 3 4\n"


def test_order_holds_across_materials_and_sizes(write):
    faces = "usemtl b\nf 3 2 1\nusemtl a\nf 1 2 3 4\nusemtl b\nf 1 1 2\nf 3 2 1\n"
    mesh = lc.read_mesh(write("a.obj", "mtllib gone.mtl\n" + POINTS * 2 + faces))
    assert mesh.faces.tolist() == [[2, 1, 0], [0, 1, 2], [0, 2, 3], [0, 0, 1], [2, 1, 0]]
    assert mesh.organ.tolist() == list("baabb")
    assert len(mesh.vertices) == 8


def test_negative_indices_count_back_from_their_line(write):
    mesh = lc.read_mesh(write("a.obj", (POINTS + "f -4 -3/-1 -1//-1\n") * 2))
    assert mesh.faces.tolist() == [[0, 1, 3], [4, 5, 7]]


def test_map_coordinates_keep_their_digits(write):
    mesh = lc.read_mesh(write("a.obj", "v 654321.123456 5432109.876543 0\n" + SQUARE))
    assert mesh.vertices[0].tolist() == [654321.123456, 5432109.876543, 0]


@pytest.mark.parametrize(
    "content",
    [
        SQUARE.rstrip(),
        SQUARE.replace("\n", "\r"),
        SQUARE.replace("\n", " # v 9 9 9\r\n\r\n  "),
        SQUARE.replace("\n", "#note\n").replace(" ", "\t "),
        SQUARE.upper().encode("utf-16"),
        SQUARE.encode("utf-8-sig"),
        ("# été, C:\\plants\\\n" + SQUARE).encode("cp1252"),
        POINTS + "f 1 2 \\\n 3\\\n4\n",
        POINTS.replace("\n", " 0.2 0.8 0.1\n") + "vt 0 0\nvn 0 0 1\nl 1 2\nf 1/1/1 2/1/1 3/1 4\n",
    ],
)
def test_spellings_of_one_square(write, content):
    mesh = lc.read_mesh(write("a.obj", content))
    assert_array_equal(mesh.vertices, [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
    assert mesh.faces.tolist() == [[0, 1, 2], [0, 2, 3]]
    assert mesh.organ is None


@pytest.mark.parametrize(
    ("statements", "organs"),
    [
        ("F;g leaf 1;usemtl green;F;g;F", ["default", "leaf 1", "default"]),
        ("o plant;F;g leaf # top;F", ["plant", "leaf"]),
        ("o a;g leaf;F;o b;F;g leaf;F", ["a/leaf", "b", "b/leaf"]),
        ("g default;usemtl Material #25;F", ["Material #25"]),
    ],
)
def test_organs(write, statements, organs):
    text = POINTS + statements.replace("F", "f 1 2 3").replace(";", "\n")
    assert lc.read_mesh(write("a.obj", text)).organ.tolist() == organs


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ("f 1 2 5\n", "out of range"),
        ("f 0 1 2\n", "counts from 1"),
        ("f -5 1 2\n", "out of range"),
        ("f 1 2 3.5\n", "'3.5' is not a whole number"),
        ("f 1 2 99999999999999999999\n", "not a whole number"),
        ("f 1 2", "three corners"),
        ("f 1//1 2//1 3", "cut short"),
        ("v 1 2\n", "x y z"),
        ("v 1 nan 2\n", "'nan' is not a finite number"),
        ("v 1 1_0 2\n", "'1_0'"),
        ("v 0,5 1 2\n", "decimal points"),
        ("v1 2 3\n", "no OBJ statement"),
        ("surf 0 1 0 1 1 2 3 4\n", "NURBS"),
    ],
)
def test_bad_lines(refused, line, phrase):
    refused("a.obj", POINTS + "f 1 2 \\\n3\n" + line, "Line 7", phrase)
