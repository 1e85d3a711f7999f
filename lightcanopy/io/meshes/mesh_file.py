"""Read a mesh file of any supported format."""

import os
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError, suggest, warn
from lightcanopy.io.meshes.cutouts import TriangulatedFaces, cut_out_leaves
from lightcanopy.io.meshes.lengths import METRES_PER_UNIT
from lightcanopy.io.meshes.polygons import Polygons, triangulate
from lightcanopy.scene.mesh import Mesh, mark_file_faces
from lightcanopy.util import checks, limits
from lightcanopy.util.reading import as_path, naming, read_bytes

# Each format's module has a parse_<format>, of a file's bytes and the folder of its companions.
_FORMATS = {
    **{
        f".{name}": name
        for name in ("obj", "ply", "stl", "gltf", "can", "opf", "ops", "vtp", "geom")
    },
    **{".bply": "ply", ".glb": "gltf", ".def": "discs"},
    **dict.fromkeys((".csv", ".txt", ".xlsx"), "cylinders"),
    **dict.fromkeys((".xyz", ".pts", ".asc"), "xyz"),
    **dict.fromkeys((".las", ".laz"), "las"),
}


def read_mesh(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    up: str | None = None,
    organs: str = "group",
    cut_out: bool = True,
    voxel: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    skip: int = 0,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Mesh:
    """Read a file of a plant's geometry as triangles in metres, with z up.

    Faces keep the file's order and winding; a polygon of n corners becomes n - 2 triangles in its
    place. The file's own groups, nodes, organs or labels become `Mesh.organ`.

    Args:
        path: A mesh (.obj, .ply, .bply, .stl, .gltf, .glb, .vtp), a plant of another program (.can,
            .opf, .ops, .geom), RAMI's discs (.def), a table of cylinders (.csv, .txt, .xlsx), or a
            point cloud (.las, .laz, .ply, .xyz, .pts, .asc).
        unit: The unit of the file's coordinates: m, dm, cm, mm, um, in or ft. Unless the file
            states one, the default is cm for OPF and for CPlantBox's VTP, and m for the others.
        up: The file's upward axis, "y" or "z". The default is y for glTF and z for the others.
        organs: "group" for those labels, or "material" for the names of OBJ or glTF materials, or
            the classes of an OPF file's organs.
        cut_out: Whether a face with an alpha texture is replaced by triangles that cover only its
            solid part. `Mesh.file_face` tells which face each came from.
        voxel: For a point cloud, the side in metres of the cubes that each get one flat piece of
            leaf, if they hold any points.
        columns: For a table of cylinders or points, the name or the number from 1 of any column.
        skip: For such a table, how many of the first lines to pass over.
        sheet: For a workbook of cylinders, the name of its sheet.
        decimal: For a table of cylinders, the decimal mark, "." or ",".
    """
    checks.as_choice(organs, "organs", ("group", "material"))
    checks.require_type(cut_out, bool, "cut_out", "Write True or False.")
    if unit is not None:
        checks.as_choice(unit, "unit", METRES_PER_UNIT)
    if up is not None:
        checks.as_choice(up, "up", ("y", "z"))
    if voxel is not None and (voxel := checks.as_number(voxel, "voxel")) <= 0:
        raise InputError(f"voxel is {voxel:g}. Give a side of more than 0, in metres.")
    file = as_path(path)
    # NaN and overflow are reported once, by the check of the coordinates.
    with naming(file), np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        kind = _format_of(file)
        table = {"columns": columns, "skip": skip or None, "sheet": sheet, "decimal": decimal}
        table = {name: value for name, value in table.items() if value is not None}
        polygons = _parse(file, "xyz" if voxel and kind == "cylinders" else kind, table)
        scale = METRES_PER_UNIT[unit or polygons.unit]
        checks.require_coordinates(polygons.vertices * scale, "vertices")
        polygons = _surface(polygons, voxel, scale)
        limits.require_triangles(int((polygons.sizes - 2).sum()))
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
    if extension in _FORMATS:
        return _FORMATS[extension]
    if not os.path.exists(file) or os.path.isdir(file):  # noqa: PTH110, PTH112 - these never raise
        read_bytes(file)  # Its error says more than one about the extension would.
    raise InputError(
        f"The extension {extension!r} is not that of a mesh format that can be read. Convert or "
        f"rename the file. {suggest(extension, _FORMATS)}"
    )


def _parse(file: Path, kind: str, table: dict[str, Any]) -> Polygons:
    """`table` holds the options for tables that the user gave."""
    if kind == "cylinders":
        from lightcanopy.io.meshes.cylinders import read_cylinders

        return read_cylinders(file, **table)
    for name in table:
        if kind != "xyz" or name in ("sheet", "decimal"):
            kinds = "cylinders" if name in ("sheet", "decimal") else "cylinders or points"
            raise InputError(f"{name} is for a table of {kinds}. Leave that option out.")
    if kind == "xyz":
        from lightcanopy.io.meshes.points import read_xyz

        return read_xyz(file, **table)
    module = import_module(f"lightcanopy.io.meshes.{'points' if kind == 'las' else kind}")
    polygons: Polygons = getattr(module, f"parse_{kind}")(read_bytes(file), file.parent)
    return polygons


def _surface(polygons: Polygons, voxel: float | None, scale: float) -> Polygons:
    """The file's own, or that of its point cloud."""
    if len(polygons.sizes):
        if voxel is not None:
            raise InputError("voxel is for a point cloud, but it has faces. Leave that option out.")
        return polygons
    if not len(points := polygons.vertices):
        raise InputError(
            "It has no triangles. Points and lines cast no shade: export the model as surfaces."
        )
    from lightcanopy.io.meshes.voxels import leaves_from, suitable_voxel

    if voxel is None:
        raise InputError(
            f"It has {len(points):,} points but no triangles: it is a point cloud, or is cut "
            "short. To make leaves of the points, give the side of a voxel in metres. Their "
            f"spacing suits voxel={suitable_voxel(points) * scale:.2g} (--voxel)."
        )
    return leaves_from(points, voxel / scale)
