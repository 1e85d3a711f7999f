"""VTK PolyData (.vtp), as ParaView and CPlantBox write it."""

from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError, warn
from lightcanopy.io.meshes import solids
from lightcanopy.io.meshes.polygons import Indices, Polygons, runs
from lightcanopy.io.meshes.vtp_data import Arrays
from lightcanopy.io.meshes.xml_data import one_number, require_indices
from lightcanopy.util.checks import Floats

_CELLS = ("Verts", "Lines", "Polys", "Strips")  # in the order of their data
_CPLANTBOX = np.array(["organ", "seed", "root", "stem", "leaf"])
_IDS = ("organ", "organId", "organ_id", "label", "id")


def parse_vtp(data: bytes, _folder: object) -> Polygons:
    arrays = Arrays(data)
    if (kind := arrays.root.get("type")) != "PolyData":
        raise InputError(f"It holds {kind}, not PolyData. Extract its surface, and export that.")
    pieces = [_piece(arrays, piece) for piece in arrays.root.iterfind("PolyData/Piece")]
    is_cplantbox = arrays.root.find(".//DataArray[@Name='organType']") is not None
    return replace(solids.joined(pieces), unit="cm" if is_cplantbox else "m")


def _piece(arrays: Arrays, piece: Element) -> Polygons:
    def count(name: str) -> int:
        return int(one_number(piece.get(f"NumberOf{name}", "0"), int, f"NumberOf{name}"))

    def column(path: str, length: int | None) -> NDArray[Any] | None:
        if (array := piece.find(path)) is None:
            return None
        if len(values := arrays.read(array)) != length and length is not None:
            raise InputError(
                f"{path} has {len(values):,} values, where {length:,} belong. Export it again."
            )
        return values

    flat = column("Points/DataArray", 3 * count("Points"))
    points = np.empty((0, 3)) if flat is None else flat.reshape(-1, 3).astype(np.float64)
    cells = {}
    for kind in _CELLS[1:]:
        ends = column(f"{kind}/DataArray[@Name='offsets']", count(kind))
        if ends is None and count(kind):
            raise InputError(f"Its {kind} have no offsets. Export it again.")
        sizes = np.diff(np.empty(0) if ends is None else ends, prepend=0).astype(np.int64)
        corners = column(f"{kind}/DataArray[@Name='connectivity']", None)
        corners = (np.empty(0) if corners is None else corners).astype(np.int64)
        if (sizes < 0).any() or (sizes > len(corners)).any() or sizes.sum() != len(corners):
            raise InputError(f"The offsets of its {kind} do not fit them. Export it again.")
        require_indices(corners, len(points), f"The list of {kind}")
        cells[kind] = corners, sizes
    if count("Verts") < 0:
        raise InputError("NumberOfVerts is negative. Export it again.")
    total = sum(map(count, _CELLS))

    def of_cells(name: str) -> NDArray[Any] | None:
        values = column(f"CellData/DataArray[@Name='{name}']", total)
        return None if values is None else values[count("Verts") :]

    ids = next((own for own in map(of_cells, _IDS) if own is not None), None)
    labels = _labels(of_cells("organType"), ids)
    lines, polys, strips = cells.values()
    first_poly, first_strip = len(lines[1]), len(lines[1]) + len(polys[1])
    found = []
    if (radius := of_cells("radius")) is not None and len(lines[1]):
        found.append(_tubes(points, *lines, radius, labels))
    real = polys[1] >= 3
    organ = None if labels is None else labels[first_poly:first_strip][real]
    found.append(Polygons(points, polys[0][real.repeat(polys[1])], polys[1][real], organ))
    triangles = np.maximum(strips[1] - 2, 0)
    k, at = runs(0 * triangles, triangles), runs(np.cumsum(strips[1]) - strips[1], triangles)
    corners = strips[0][np.column_stack([at + k % 2, at + 1 - k % 2, at + 2])].reshape(-1)
    organ = None if labels is None else labels[first_strip:].repeat(triangles)
    found.append(Polygons(points if len(k) else points[:0], corners, np.full(len(k), 3), organ))
    return solids.joined(found)


def _labels(kinds: NDArray[Any] | None, ids: NDArray[Any] | None) -> NDArray[np.str_] | None:
    numbers = None if ids is None else np.nan_to_num(ids).astype(np.int64).astype(np.str_)
    if kinds is None:
        return numbers
    names = _CPLANTBOX[np.where(np.isin(kinds, range(5)), kinds, 0).astype(np.int64)]
    return names if numbers is None else np.char.add(np.char.add(names, "_"), numbers)


def _tubes(
    points: Floats,
    corners: Indices,
    sizes: Indices,
    radius: Floats,
    labels: NDArray[np.str_] | None,
) -> Polygons:
    segments = np.maximum(sizes - 1, 0)
    at, cell = runs(np.cumsum(sizes) - sizes, segments), np.arange(len(sizes)).repeat(segments)
    organ = None if labels is None else labels[cell]
    if organ is not None and np.char.startswith(organ, "leaf").any():
        warn(
            "A VTP file gives leaves as lines, which become thin tubes without blades. Add the "
            "file of the leaves' polygons, which CPlantBox's write_plant makes, with unit=\"cm\"."
        )
    return solids.tubes(points[corners[at]], points[corners[at + 1]], radius[cell], organ)
