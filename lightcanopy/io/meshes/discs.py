"""The leaves of RAMI's canopies (.def): a disc on each line."""

import numpy as np

from lightcanopy.io.meshes import solids
from lightcanopy.io.meshes.polygons import Polygons
from lightcanopy.io.meshes.words import Words
from lightcanopy.util import limits
from lightcanopy.util.reading import decode

_FORM = "A disc is its radius, the x, y and z of its centre, and those of its normal."


def parse_discs(data: bytes, _folder: object) -> Polygons:
    words = Words(decode(data))
    words.require(words.count == 7, words.first, _FORM)
    rows = words.numbers(words.first[:, None] + np.arange(7), float)
    radius, centre, normal = rows[:, 0], rows[:, 1:4], rows[:, 4:]
    is_unit = np.abs(np.linalg.norm(normal, axis=1) - 1) < 0.05
    cure = f"{_FORM} The radius is above 0, and the normal's length is 1."
    words.require((radius > 0) & is_unit, words.first, cure)
    limits.require_triangles((solids.SIDES - 2) * len(rows))
    vertices = solids.discs(centre, normal, radius).reshape(-1, 3)
    organ = np.arange(len(rows))
    return Polygons(vertices, np.arange(len(vertices)), np.full(len(rows), solids.SIDES), organ)
