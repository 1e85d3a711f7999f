"""STL, binary and ASCII. The order of the corners gives the front; stored normals are not used."""

import re

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.io.meshes.polygons import Polygons
from lightcanopy.io.meshes.words import Words
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import decode

_HEADER_SIZE = 84
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_FACET = ("facet", "outer", "vertex", "vertex", "vertex", "endloop", "endfacet")
_KEYWORDS = ("solid", "endsolid", *dict.fromkeys(_FACET))


def parse_stl(data: bytes, _folder: object) -> Polygons:
    claimed = int.from_bytes(data[80:_HEADER_SIZE], "little")
    held = (len(data) - _HEADER_SIZE) // _RECORD.itemsize
    # Size decides first, since many binary files also begin with "solid".
    if claimed == held:
        records = np.frombuffer(data, _RECORD, claimed, _HEADER_SIZE)
        vertices = records["corners"].astype(np.float64).reshape(-1, 3)
    elif b"\0" not in data[:1000] or re.search(rb"(?i)\sfacet\s", data[:2000].replace(b"\0", b"")):
        vertices = _ascii_vertices(Words(decode(data)))
    else:
        raise InputError(
            f"Its header claims {claimed:,} triangles, but it holds {max(held, 0):,}. It is cut "
            "short or is no STL file: copy or export it again."
        )
    return Polygons(vertices, np.arange(len(vertices)), np.full(len(vertices) // 3, 3))


def _ascii_vertices(words: Words) -> Floats:
    kinds = words.keywords(_KEYWORDS)
    in_facet = (kinds != _KEYWORDS.index("solid")) & (kinds != _KEYWORDS.index("endsolid"))
    found = kinds[in_facet]
    pattern = np.array([_KEYWORDS.index(keyword) for keyword in _FACET])
    words.require(
        found == pattern[np.arange(len(found)) % len(pattern)],
        words.first[in_facet],
        f"An STL triangle has the lines {', '.join(_FACET)}. Mend it or export the file again.",
    )
    if len(found) and (len(found) % len(pattern) or kinds[-1] != _KEYWORDS.index("endsolid")):
        raise words.error(
            words.first[-1], "The file is cut short before 'endsolid'. Copy or export it again."
        )
    is_vertex = kinds == _KEYWORDS.index("vertex")
    first = words.first[is_vertex]
    words.require(words.count[is_vertex] == 4, first, "A vertex is x y z. Mend it.")
    return words.numbers(first[:, None] + np.arange(1, 4), float)
