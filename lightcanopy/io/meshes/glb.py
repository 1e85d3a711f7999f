"""Write meshes as binary glTF 2, in metres with y up."""

import json
import struct
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy.util.checks import Floats

_FLOAT, _UNSIGNED_INT, _VERTEX_BUFFER, _INDEX_BUFFER = 5126, 5125, 34962, 34963
_NEAR = 16  # metres


class Node(NamedTuple):
    """Triangles with z up. Without `faces`, every three vertices make one."""

    name: str
    vertices: Floats
    faces: NDArray[Any] | None
    material: dict[str, Any]
    attributes: Mapping[str, Floats] = {}
    extras: Mapping[str, str] = {}


def write_glb(nodes: Sequence[Node], file: BinaryIO) -> None:
    """Write a mesh and a two-sided material for each node."""
    lists: dict[str, list[Any]] = defaultdict(list)
    arrays: list[NDArray[Any]] = []
    for at, (name, vertices, faces, material, attributes, extras) in enumerate(nodes):
        # Single precision cannot hold map coordinates, but a node's translation can.
        centre = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
        origin = np.where(abs(centre) > _NEAR, centre.round(), 0)
        primitive: dict[str, Any] = {"attributes": {}, "material": at}
        for key, values in {"POSITION": _y_up(vertices - origin), **attributes}.items():
            primitive["attributes"][key] = len(arrays)
            arrays.append(np.ascontiguousarray(values, "<f4"))
        if faces is not None:
            primitive["indices"] = len(arrays)
            arrays.append(faces.astype("<u4").ravel())
        node = {"mesh": at, "name": name, "translation": _y_up(origin).tolist()}
        lists["nodes"].append(node | {"extras": extras} if extras else node)
        lists["meshes"].append({"name": name, "primitives": [primitive]})
        lists["materials"].append(material | {"doubleSided": True})
        if "extensions" in material:
            lists["extensionsUsed"] = sorted({*lists["extensionsUsed"], *material["extensions"]})
    size = 0
    for at, array in enumerate(arrays):
        target = _VERTEX_BUFFER if array.dtype.kind == "f" else _INDEX_BUFFER
        view = {"buffer": 0, "byteOffset": size, "byteLength": array.nbytes, "target": target}
        lists["bufferViews"].append(view)
        lists["accessors"].append(_accessor(array, at))
        size += array.nbytes
    document: dict[str, Any] = {"asset": {"version": "2.0", "generator": "lightcanopy"}, **lists}
    if nodes:  # glTF allows no empty list
        document["buffers"] = [{"byteLength": size}]
        document |= {"scene": 0, "scenes": [{"nodes": list(range(len(nodes)))}]}
    text = json.dumps(document, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    file.write(struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + size, len(text), b"JSON"))
    file.write(text + struct.pack("<I4s", size, b"BIN\0"))
    for array in arrays:
        file.write(array.data)


def _y_up(points: Floats) -> Floats:
    return points[..., [0, 2, 1]] * (1, 1, -1)


def _accessor(array: NDArray[Any], view: int) -> dict[str, Any]:
    component = _FLOAT if array.dtype.kind == "f" else _UNSIGNED_INT
    accessor = {"bufferView": view, "componentType": component, "count": len(array)}
    if array.ndim == 1:
        return accessor | {"type": "SCALAR"}
    bounds = {"min": array.min(axis=0).tolist(), "max": array.max(axis=0).tolist()}
    return accessor | {"type": "VEC3"} | bounds
