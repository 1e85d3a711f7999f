"""Read a mesh file of any supported format."""

import os
from importlib import import_module
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError, suggest, warn
from lightcanopy.io.meshes.cutouts import TriangulatedFaces, cut_out_leaves
from lightcanopy.io.meshes.polygons import Polygons, triangulate
from lightcanopy.scene.mesh import Mesh, mark_file_faces
from lightcanopy.util import checks, limits
from lightcanopy.util.reading import as_path, naming, read_bytes

METRES_PER_UNIT = {
    "m": 1.0,
    "dm": 0.1,
    "cm": 0.01,
    "mm": 1e-3,
    "um": 1e-6,
    "in": 0.0254,
    "ft": 0.3048,
}

# Each format's module has a parse_<format>, of a file's bytes and the folder of its companions.
_EXTENSIONS = (".obj", ".ply", ".bply", ".stl", ".gltf", ".glb", ".can")
_BINARY_OF = {".bply": "ply", ".glb": "gltf"}


def read_mesh(
    path: str | os.PathLike[str],
    *,
    unit: str = "m",
    up: str | None = None,
    organs: str = "group",
    cut_out: bool = True,
) -> Mesh:
    """Read an OBJ, PLY, STL, glTF or Caribu file as triangles in metres, with z up.

    Faces keep the file's order and winding; a polygon of n corners becomes n - 2 triangles in its
    place. OBJ groups, objects or materials, glTF nodes and Caribu labels become `Mesh.organ`.

    Args:
        path: A file ending in .obj, .ply, .bply, .stl, .gltf, .glb or .can.
        unit: The unit of the file's coordinates: m, dm, cm, mm, um, in or ft.
        up: The file's upward axis, "y" or "z". The default is y for glTF and z for the others.
        organs: "group" for those labels, or "material" for the names of OBJ or glTF materials.
        cut_out: Whether a face with an alpha texture is replaced by triangles that cover only its
            solid part. `Mesh.file_face` tells which face each came from.
    """
    checks.as_choice(organs, "organs", ("group", "material"))
    checks.require_type(cut_out, bool, "cut_out", "Write True or False.")
    scale = METRES_PER_UNIT[checks.as_choice(unit, "unit", METRES_PER_UNIT)]
    if up is not None:
        checks.as_choice(up, "up", ("y", "z"))
    file = as_path(path)
    # NaN and overflow are reported once, by the check of the coordinates.
    with naming(file), np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        kind = _format_of(file)
        parse = getattr(import_module(f"lightcanopy.io.meshes.{kind}"), f"parse_{kind}")
        polygons: Polygons = parse(read_bytes(file), file.parent)
        _require_surface(polygons)
        limits.require_triangles(int((polygons.sizes - 2).sum()))
        checks.require_coordinates(polygons.vertices * scale, "vertices")
        labels = polygons.organ if organs == "group" else _material_names(polygons)
        # Cutting comes before scaling, so that the choice of unit cannot change the faces.
        polygon = np.repeat(np.arange(len(polygons.sizes)), polygons.sizes - 2)
        failures: dict[str, list[str]] = {}
        if cut_out and polygons.cutouts:
            places = np.arange(len(polygons.corners))
            places, crossed = triangulate(
                polygons.vertices[polygons.corners], places, polygons.sizes
            )
            whole = TriangulatedFaces(polygons.vertices, polygons.corners[places], polygon)
            triangles, failures = cut_out_leaves(polygons, whole, places)
        else:
            faces, crossed = triangulate(polygons.vertices, polygons.corners, polygons.sizes)
            triangles = whole = TriangulatedFaces(polygons.vertices, faces, polygon)
        vertices = triangles.vertices * scale
        if up == "y" or (up is None and kind == "gltf"):
            vertices = vertices[:, [0, 2, 1]] * (1, -1, 1)
        organ = None if labels is None else labels[triangles.polygon]
        mesh = Mesh(vertices, triangles.faces, organ=organ)
        mark_file_faces(mesh, triangles.polygon, cut_out=triangles is not whole)
    if len(crossed):
        warn(
            f"{file}: The outline of {len(crossed):,} polygon(s) crosses itself, first that of "
            f"face {crossed[0]} (counted from 0), so their area and front are uncertain. Check "
            "the order of their corners, or export triangles."
        )
    for cause, materials in failures.items():
        names = ", ".join(map(repr, materials[:5])) + (", ..." if len(materials) > 5 else "")
        warn(
            f"{file}: Faces with an alpha texture (material {names}) are traced as whole "
            f"polygons, which overstates leaf area and shade, because {cause}, or accept that "
            "with cut_out=False (--no-cut-out)."
        )
    return mesh


def _material_names(polygons: Polygons) -> NDArray[np.str_]:
    if polygons.material is None:
        raise InputError("organs is 'material', but it names no materials. Leave that option out.")
    names, of_polygon = polygons.material
    return names[of_polygon]


def _format_of(file: Path) -> str:
    extension = file.suffix.lower()
    if extension in _EXTENSIONS:
        return _BINARY_OF.get(extension, extension[1:])
    if not os.path.exists(file) or os.path.isdir(file):  # noqa: PTH110, PTH112 - these never raise
        read_bytes(file)  # Its error says more than one about the extension would.
    raise InputError(
        f"The extension {extension!r} is not that of a mesh format that can be read. Convert or "
        f"rename the file. {suggest(extension, _EXTENSIONS)}"
    )


def _require_surface(polygons: Polygons) -> None:
    if len(polygons.sizes):
        return
    if len(polygons.vertices):
        raise InputError(
            f"It has {len(polygons.vertices):,} points but no triangles: it is a point cloud, or "
            "is cut short. Light needs surfaces, so mesh the points first (MeshLab and "
            "CloudCompare can)."
        )
    raise InputError(
        "It has no triangles. Points and lines cast no shade: export the model as surfaces."
    )
