"""Triangles coloured by light, as PLY or GLB.

Triangles share no vertices, because vertex colours are the only ones that every viewer shows.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from lightcanopy.io.meshes import glb
from lightcanopy.util.checks import Floats

_NO_VALUE = (128, 128, 128)
_UNLIT = {
    "name": "light",
    "pbrMetallicRoughness": {"metallicFactor": 0},
    "extensions": {"KHR_materials_unlit": {}},
}


@dataclass(frozen=True)
class Painting:
    """Triangles (n, 3, 3), each with a row of a table whose column `shown` gives its colour."""

    corners: Floats
    rows: NDArray[np.int64]
    columns: Mapping[str, Floats]
    shown: str

    def highest(self) -> float:
        values = self.columns[self.shown]
        return float(values[np.isfinite(values)].max(initial=0)) or 1.0

    def legend(self) -> str:
        return f"{self.shown} in viridis, from 0 (purple) to {self.highest():.6g} (yellow)"

    def colours(self) -> NDArray[np.uint8]:
        """(triangles, 3) in sRGB."""
        from matplotlib import colormaps

        values = self.columns[self.shown]
        colours = colormaps["viridis"](values / self.highest(), bytes=True)[:, :3]
        colours[np.isnan(values)] = _NO_VALUE
        return np.asarray(colours[self.rows], np.uint8)


def write_ply(painting: Painting, file: BinaryIO) -> None:
    """In metres with z up. Each face also has its colour, and a property for each column."""
    count, colours = len(painting.corners), painting.colours()
    vertices = np.empty((count, 3), [("place", "<f8", 3), ("colour", "u1", 3)])
    vertices["place"], vertices["colour"] = painting.corners, colours[:, None]
    layout = [("size", "u1", ()), ("corners", "<i4", (3,)), ("colour", "u1", (3,))]
    faces = np.empty(count, [*layout, ("values", "<f4", (len(painting.columns),))])
    faces["size"], faces["colour"] = 3, colours
    faces["corners"] = np.arange(3 * count).reshape(-1, 3)
    for at, values in enumerate(painting.columns.values()):
        faces["values"][:, at] = values[painting.rows]
    rgb = [f"property uchar {channel}" for channel in ("red", "green", "blue")]
    header = [
        *("ply", "format binary_little_endian 1.0", "comment lightcanopy: metres, z up"),
        "comment colour: " + re.sub(r"[^ -~]", "_", painting.legend()),
        *(f"element vertex {3 * count}", *(f"property double {axis}" for axis in "xyz"), *rgb),
        *(f"element face {count}", "property list uchar int vertex_indices", *rgb),
        *(f"property float {name}" for name in _property_names(list(painting.columns))),
        "end_header\n",
    ]
    file.write("\n".join(header).encode())
    file.write(vertices.data)
    file.write(faces.data)


def _property_names(columns: list[str]) -> list[str]:
    """Plain words, of which none is taken for a colour or for another."""
    names: list[str] = []
    for column in columns:
        name = re.sub(r"[^A-Za-z0-9_]", "_", column)
        while name in ("red", "green", "blue", "alpha", "vertex_indices", *names):
            name += "_light"
        names.append(name)
    return names


def write_glb(painting: Painting, file: BinaryIO) -> None:
    """Write one unlit node. The attribute `_LIGHT` has the values behind the colours."""
    srgb = painting.colours() / 255
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    light = np.nan_to_num(painting.columns[painting.shown], nan=-1)[painting.rows]
    attributes = {"COLOR_0": linear.astype("<f4").repeat(3, axis=0), "_LIGHT": light.repeat(3)}
    vertices, extras = painting.corners.reshape(-1, 3), {"colour": painting.legend()}
    glb.write_glb([glb.Node(painting.shown, vertices, None, _UNLIT, attributes, extras)], file)
