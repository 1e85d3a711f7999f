"""Wavefront OBJ."""

import re
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.io.meshes.mtl import TextureMap, texture_maps, without_comment
from lightcanopy.io.meshes.polygons import Indices, Polygons, runs
from lightcanopy.io.meshes.textures import Cutout, Stencil, UnusableTextureError
from lightcanopy.io.meshes.words import SOFT_BREAK, Words
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import decode

# Any other word is refused: were it a damaged vertex, every later index would be off by one.
_STATEMENTS = (
    *("v", "f", "g", "o", "usemtl", "mtllib", "vt", "surf"),
    *("vn", "vp", "vc", "s", "l", "p", "mg", "lod", "bevel", "usemap", "maplib"),
    *("c_interp", "d_interp", "shadow_obj", "trace_obj", "ctech", "stech", "cstype", "deg"),
    *("bmat", "step", "curv", "curv2", "parm", "trim", "hole", "scrv", "sp", "end", "con"),
)
_UNNAMED = "default"
_CARD = 0.4  # of a texture's width and height, which a face spans if it shows a whole leaf


def parse_obj(data: bytes, folder: Path) -> Polygons:
    text = decode(data)
    words = Words(_join_continued_lines(text))
    kinds = words.keywords(_STATEMENTS)
    words.require(
        kinds >= 0,
        words.first,
        "That is no OBJ statement. Mend it, or put # before it if it is a comment.",
    )
    words.require(
        kinds != _STATEMENTS.index("surf"),
        words.first,
        "Free-form (NURBS) surfaces are not read. Export the model as polygons.",
    )
    rows = {name: np.flatnonzero(kinds == kind) for kind, name in enumerate(_STATEMENTS[:7])}

    first = words.first[rows["v"]]
    words.require(
        np.isin(words.count[rows["v"]] - 1, (3, 4, 6, 7)),
        first,
        "A vertex is x y z, perhaps with a weight or a colour. Mend it or export the file again.",
    )
    vertices = words.numbers(first[:, None] + np.arange(1, 4), float)
    corners, sizes = _faces(words, rows["f"], rows["v"])
    if len(sizes) and rows["f"][-1] == len(kinds) - 1 and not text.endswith("\n"):
        _require_whole_face(words, words.first[-1])

    names = {key: _names(words, rows[key]) for key in ("o", "g", "usemtl", "mtllib")}
    # For each face, how many statements of each kind precede it: 0 picks the empty name.
    latest = {key: np.searchsorted(rows[key], rows["f"]) for key in ("o", "g", "usemtl")}
    group_row, object_row = (np.append(-1, rows[key])[latest[key]] for key in ("g", "o"))
    latest["g"][group_row < object_row] = 0  # A new object ends the group.
    organ = _organs(names, latest)
    materials, material_of_row = np.unique(names["usemtl"], return_inverse=True)
    material = material_of_row[latest["usemtl"]]
    libraries = names["mtllib"][1:].tolist()
    maps = texture_maps(folder, libraries)
    cutouts = []
    for number, name in enumerate(materials.tolist()):
        is_lost = name and libraries and not maps and len(rows["vt"])
        if (maps.get(name) or is_lost) and len(own := np.flatnonzero(material == number)):
            load = partial(_load_cutout, words, rows["f"][own], rows["vt"], maps.get(name))
            cutouts.append(Cutout(name, own, load))
    labels = np.where(materials == "", _UNNAMED, materials), material
    return Polygons(vertices, corners, sizes, organ, cutouts, labels if materials[-1] else None)


def _load_cutout(
    words: Words, face_rows: Indices, uv_rows: Indices, texture: TextureMap | None
) -> tuple[Stencil, Floats] | None:
    if texture is None or texture.is_lost_colour():
        if _look_like_cards(words, face_rows, uv_rows):
            lost = repr(texture.image) if texture else "the .mtl file"
            raise UnusableTextureError(
                f"they look like pictures of leaves, and {lost} was not found. Put it beside "
                "the mesh"
            )
        return None
    if (stencil := texture.stencil()) is None:
        return None
    if (uv := _texture_coordinates(words, face_rows, uv_rows)) is None:
        raise UnusableTextureError("its faces have no texture coordinates. Export the UVs")
    return stencil, (uv * texture.pair("s", 1) + texture.pair("o", 0)) * (1, -1) + (0, 1)


def _look_like_cards(words: Words, face_rows: Indices, uv_rows: Indices) -> bool:
    try:
        uv = _texture_coordinates(words, face_rows, uv_rows)
    except InputError:  # Without a texture, their faults do no harm.
        return False
    if uv is None:
        return False
    sizes = words.count[face_rows] - 1
    starts = np.cumsum(sizes) - sizes
    spans = np.maximum.reduceat(uv, starts) - np.minimum.reduceat(uv, starts)
    return bool(np.median(spans.min(axis=1)) >= _CARD)


def _texture_coordinates(words: Words, face_rows: Indices, uv_rows: Indices) -> Floats | None:
    """The (u, v) of each corner of some faces, or None if any lacks them."""
    sizes = words.count[face_rows] - 1
    corner_words = runs(words.first[face_rows] + 1, sizes)
    written = words.second_numbers(corner_words, "/")
    if not written.all():
        return None
    so_far = np.repeat(np.searchsorted(uv_rows, face_rows), sizes)
    index = np.where(written < 0, so_far + written, written - 1)
    cure = f"A texture index is out of range: there are {len(uv_rows)} vt lines. Export it again."
    words.require((index >= 0) & (index < len(uv_rows)), corner_words, cure)
    used, place = np.unique(uv_rows[index], return_inverse=True)
    words.require(words.count[used] >= 3, words.first[used], "A texture coordinate is u v.")
    uv: Floats = words.numbers(words.first[used, None] + np.arange(1, 3), float)[place]
    return uv


def _join_continued_lines(text: str) -> str:
    """Only geometry continues: a comment may well end with the backslash of a Windows folder."""
    if "\\\n" not in text:
        return text
    continued = r"(?m)^[ \t]*(?:v[tnp]?|[flp]|curv2?|parm)[ \t](?:[^#\n]*\\\n)+"
    return re.sub(continued, lambda lines: lines[0].replace("\\\n", SOFT_BREAK), text)


def _faces(words: Words, face_rows: Indices, vertex_rows: Indices) -> tuple[Indices, Indices]:
    first, sizes = words.first[face_rows], words.count[face_rows] - 1
    words.require(
        sizes >= 3, first, "A face needs three corners. If the file is cut short, copy it again."
    )
    corner_words = runs(first + 1, sizes)
    written = words.numbers(corner_words, int, until="/")
    vertices_so_far = np.repeat(np.searchsorted(vertex_rows, face_rows), sizes)
    corners = np.where(written < 0, vertices_so_far + written, written - 1)
    words.require(
        (corners >= 0) & (corners < len(vertex_rows)),
        corner_words,
        f"An index is out of range: there are {len(vertex_rows)} vertices, and OBJ counts from 1. "
        "Mend it or export the file again.",
    )
    return corners, sizes


def _require_whole_face(words: Words, keyword: int) -> None:
    """OBJ has no end mark, but a last corner unlike the others betrays a cut."""
    corners = words.rest_of_line(keyword).partition("#")[0].split()
    if re.sub(r"-?\d+", "1", corners[0]) != re.sub(r"-?\d+", "1", corners[-1]):
        raise words.error(keyword, "The file is cut short here. Copy or export it again.")


def _names(words: Words, rows: Indices) -> NDArray[np.str_]:
    """The empty name, then that of each row."""
    lines = map(words.rest_of_line, words.first[rows])
    return np.array(["", *map(without_comment, lines)])


def _organs(
    names: dict[str, NDArray[np.str_]], latest: dict[str, Indices]
) -> NDArray[np.str_] | None:
    pairs, pair_of_face = np.unique(
        latest["o"] * len(names["g"]) + latest["g"], return_inverse=True
    )
    objects, groups = names["o"][pairs // len(names["g"])], names["g"][pairs % len(names["g"])]
    labels = np.where(groups == "", objects, groups)
    if len(np.unique(objects)) > 1:
        nested = (objects != "") & (objects != labels)
        labels = np.where(nested, objects + "/" + groups, labels)
    if np.isin(labels, ("", _UNNAMED)).all() and latest["usemtl"].any():
        labels, pair_of_face = names["usemtl"], latest["usemtl"]
    if (labels == "").all():
        return None
    return np.where(labels == "", _UNNAMED, labels)[pair_of_face]
