import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import lightcanopy as lc

CORNERS = [(0, 0, 1), (2, 0, 1), (0, 3, 1)]
SOLID = """solid vertex 1
 facet normal 0 0 -1
  outer loop
   vertex 0 0 1
   vertex 2.0E+00 0 1
   vertex 0 3 1
  endloop
 endfacet
endsolid vertex 1
"""


def binary(claimed, corners=CORNERS):
    record = struct.pack("<12fH", 0, 0, -1, *np.ravel(corners), 0)
    return b"solid all the same".ljust(80) + struct.pack("<I", claimed) + record * 2


@pytest.mark.parametrize(
    "content", [SOLID * 2, (SOLID * 2).upper(), (SOLID * 2).encode("utf-16"), binary(2)]
)
def test_corners_are_kept_whatever_the_stored_normal(write, content):
    mesh = lc.read_mesh(write("a.stl", content))
    assert_array_equal(mesh.vertices, CORNERS * 2)
    assert mesh.faces.tolist() == [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (binary(3), "claims 3 triangles, but it holds 2"),
        (binary(1), "claims 1 triangles, but it holds 2"),
        (binary(2, np.full(9, np.nan)), "is nan"),
        (SOLID + SOLID.partition("endsolid")[0], "cut short"),
        (SOLID.replace("   vertex 0 3 1\n", ""), "Line 6"),
        (SOLID.replace("0 3 1", "0 3"), "Line 6"),
    ],
)
def test_bad_content(refused, content, phrase):
    refused("a.stl", content, phrase)
