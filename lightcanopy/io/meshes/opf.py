"""The Open Plant Format of AMAPstudio, ARCHIMED and PlantGeom.jl."""

from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.io.meshes import solids
from lightcanopy.io.meshes.polygons import Polygons
from lightcanopy.io.meshes.xml_data import numbers, one_number, parse_xml, require_indices
from lightcanopy.util import limits


def parse_opf(data: bytes, _folder: object) -> Polygons:
    root = parse_xml(data, "opf")
    meshes = {own.get("Id", "").strip(): _mesh(own) for own in root.iterfind("meshBDD/mesh")}
    shapes = {
        own.get("Id", "").strip(): meshes.get(own.findtext("meshIndex", "").strip())
        for own in root.iterfind("shapeBDD/shape")
    }
    organs: list[tuple[str, str, Element, Polygons, bool]] = []
    for node in (own for topology in root.iterfind("topology") for own in topology.iter()):
        # A node without a shape, such as a whole axis, is drawn by its parts.
        for geometry in node.iterfind("geometry[shapeIndex]"):
            kind = node.get("class", "organ")
            label = f"{kind}_{node.get('id', len(organs))}"
            index = geometry.findtext("shapeIndex", "").strip()
            if (shape := shapes.get(index)) is None:
                raise InputError(f"{label} has the shape {index!r}, which has no mesh. Mend it.")
            organs.append((kind, label, geometry, *shape))
    limits.require_triangles(
        sum(max(len(own[3].sizes), len(own[3].vertices) // 3) for own in organs)
    )
    pieces = [_placed(*organ[1:]) for organ in organs]
    kinds, choice = np.unique(np.array([own[0] for own in organs], np.str_), return_inverse=True)
    material = kinds, choice.repeat([len(piece.sizes) for piece in pieces])
    return replace(solids.joined(pieces, [own[1] for own in organs]), material=material, unit="cm")


def _mesh(element: Element) -> tuple[Polygons, bool]:
    """A mesh, and whether its organs taper it."""
    what = f"The mesh {element.get('Id')}"
    points = numbers(element.findtext("points"), float, f"{what}'s points", per=3).reshape(-1, 3)
    faces = [face.text or "" for face in element.iterfind("faces/face")]
    text = " ".join(faces) or element.findtext("faces")
    corners = numbers(text, int, f"{what}'s faces", per=1 if faces else 3)
    sizes = np.array([len(face.split()) for face in faces] or [3] * (len(corners) // 3), np.int64)
    if (sizes < 3).any():
        raise InputError(f"{what} has a face with fewer than three corners. Remove it.")
    require_indices(corners, len(points), what)
    return Polygons(points, corners, sizes), element.get("enableScale", "").lower() == "true"


def _placed(label: str, geometry: Element, mesh: Polygons, tapers: bool) -> Polygons:
    matrix = numbers(geometry.findtext("mat"), float, f"The mat of {label}", per=4).reshape(-1, 4)
    if len(matrix) not in (3, 4):
        raise InputError(f"The mat of {label} has {matrix.size} numbers. Give 3 rows of 4.")
    if tapers:
        texts = {end: geometry.findtext(end, "1") for end in ("dDwn", "dUp")}
        if "nan" not in (text.strip().lower() for text in texts.values()):
            base, top = (
                one_number(text, float, f"{end} of {label}") for end, text in texts.items()
            )
            mesh = solids.tapered(mesh, 0, base, top)
    return solids.transformed(mesh, matrix)
