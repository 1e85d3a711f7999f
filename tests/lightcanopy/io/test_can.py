import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lightcanopy as lc

CORNERS = "0 0 1  1 0 1  0 1 1"


def test_polygons_keep_their_order_label_and_area(write, area_vectors):
    text = (
        "# a canopy\r\n"
        f"p 1 200007003012 3 {CORNERS}\r\n\r\n"
        "p\t2 000000000000 99\t4  0 0 0  2 1 0  4 0 0  2 3 0 # an arrowhead\r\n"
        "p 0 3  0 0 1  0 1 1  1 0 1"
    )
    mesh = lc.read_mesh(write("a.can", text), unit="dm")
    assert_array_equal(mesh.organ, [200007003012, 0, 0, 100000001000])
    assert_allclose(area_vectors(mesh)[:, 2], [0.005, 0.02, 0.02, -0.005])


def test_areas_are_those_that_caribu_reports(shared):
    mesh = lc.read_mesh(shared / "data/caribu/bac1.can")
    areas = np.loadtxt(shared / "reference/bac1-caribu.csv", delimiter=",", skiprows=1)[:, 0]
    assert_allclose(mesh.area, areas, atol=0.51e-6)  # Caribu prints six decimals
    assert_array_equal(mesh.organ[[0, -1]], [110010000001, 220050002270])


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ("s 1 100001001000 0 0 0 1", "Only polygons"),
        ("p 1", "cut short"),
        (f"p 20 100001001000 3 {CORNERS}", "number of labels"),
        (f"p 100001001000 3 {CORNERS}", "number of labels"),
        (f"p 1 -5 3 {CORNERS}", "negative"),
        (f"p 1 1.00001E+11 3 {CORNERS}", "'1.00001E+11' is not a whole number"),
        ("p 1 1 2 0 0 0 1 1 1", "fewer than three"),
        (f"p 1 1 4 {CORNERS}", "9 coordinates for 4 corners"),
        (f"p 1 1 3 {CORNERS} 7", "10 coordinates for 3 corners"),
        (f"p 1 1 3 {CORNERS},5", "decimal points"),
    ],
)
def test_bad_lines(refused, line, phrase):
    refused("a.can", f"p 1 1 3 {CORNERS}\n{line}\n", "Line 2", phrase)


def test_a_file_of_comments(refused):
    refused("a.can", "# nothing\n", "no triangles")
