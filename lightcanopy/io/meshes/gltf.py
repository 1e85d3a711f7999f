"""The scene of a glTF 2 file, flattened into triangles."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.io.meshes.gltf_data import (
    Document,
    Json,
    damaged,
    name_of,
    unsupported,
    well_formed,
)
from lightcanopy.io.meshes.gltf_materials import Materials, Primitives, is_clear, wound
from lightcanopy.io.meshes.polygons import Indices, Polygons
from lightcanopy.scene.placement import moved
from lightcanopy.util import limits
from lightcanopy.util.checks import Floats

_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_POINTS_AND_LINES = (0, 1, 2, 3)
_AT_REST = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}

Shape = tuple[Floats, Indices]


def parse_gltf(data: bytes, folder: Path) -> Polygons:
    with well_formed():
        return _flatten(Document(data, folder))


def _flatten(document: Document) -> Polygons:
    nodes = list(_mesh_nodes(document))
    _require_modest(document, [node for _, node, _ in nodes])
    shapes: dict[tuple[Any, ...], tuple[Shape, Primitives]] = {}
    placed: list[Shape] = []
    labels: list[str] = []
    materials = Materials(document)
    for index, node, world in nodes:
        mesh = document.item("meshes", node["mesh"])
        labels.append(name_of(node, mesh, default=f"node{index}"))
        if "skin" in node:
            raise InputError(
                f"The node {labels[-1]!r} is posed by a skin, which is not read. Apply the "
                "armature to the mesh and export it without skinning."
            )
        weights = node.get("weights") or mesh.get("weights") or []
        key = (node["mesh"], *weights)
        if key not in shapes:
            shapes[key] = _shape(document, mesh, weights)
        shape, primitives = shapes[key]
        transforms = world @ _instances(document, node)
        placed.append(_place(shape, transforms))
        materials.add(primitives, _mirrored(transforms))
    vertices, faces = _join(placed)
    organ = np.repeat(np.array(labels, np.str_), [len(shape[1]) for shape in placed])
    sizes = np.full(len(faces), 3)
    return Polygons(vertices, faces.reshape(-1), sizes, organ, *materials.cutouts_and_labels())


def _require_modest(document: Document, nodes: list[Json]) -> None:
    """Count before anything is read: with shared meshes, a small file can hold any number."""

    def count(accessor: int) -> int:
        return max(int(document.item("accessors", accessor)["count"]), 0)

    @cache
    def size(mesh: int) -> int:
        primitives = document.item("meshes", mesh)["primitives"]
        surfaces = [each for each in primitives if _casts_shade(document, each)]
        points = sum(map(count, {each["attributes"]["POSITION"] for each in surfaces}))
        triangles = sum(
            count(each.get("indices", each["attributes"]["POSITION"]))
            // (3 if each.get("mode", _TRIANGLES) == _TRIANGLES else 1)
            for each in surfaces
        )
        return max(triangles, points // 3)

    limits.require_triangles(
        sum(
            size(node["mesh"]) * max(map(count, _instancing(node).values()), default=1)
            for node in nodes
        )
    )


def _casts_shade(document: Document, primitive: Json) -> bool:
    if primitive.get("mode") in _POINTS_AND_LINES or "POSITION" not in primitive["attributes"]:
        return False
    return "material" not in primitive or not is_clear(
        document.item("materials", primitive["material"])
    )


def _instancing(node: Json) -> Json:
    extension = node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {})
    return dict(extension.get("attributes", {}))


def _mesh_nodes(document: Document) -> Iterator[tuple[int, Json, Floats]]:
    """The scene's nodes that have a mesh, depth first, each with its world transform."""
    if document.json.get("scenes"):
        roots = document.item("scenes", document.json.get("scene", 0)).get("nodes", [])
    else:
        nodes = document.json.get("nodes", [])
        children = {child for node in nodes for child in node.get("children", ())}
        roots = [index for index in range(len(nodes)) if index not in children]
    waiting = [(index, np.eye(4)) for index in reversed(roots)]
    seen = set()
    while waiting:
        index, parent = waiting.pop()
        if index in seen:
            raise damaged(f"nodes[{index}] is in the scene's tree more than once")
        seen.add(index)
        node = document.item("nodes", index)
        if node.get("extensions", {}).get("KHR_node_visibility", {}).get("visible") is False:
            continue
        world = parent
        if "matrix" in node:
            world = parent @ np.array(node["matrix"], float).reshape(4, 4).T
        elif parts := {key: np.array([node[key]], float) for key in _AT_REST if key in node}:
            world = parent @ _transforms(parts)[0]
        if "mesh" in node:
            yield index, node, world
        waiting.extend((child, world) for child in reversed(node.get("children", [])))


def _instances(document: Document, node: Json) -> Floats:
    accessors = _instancing(node)
    parts = {
        key: document.array(accessors[key.upper()], f"VEC{len(rest)}")
        for key, rest in _AT_REST.items()
        if key.upper() in accessors
    }
    return _transforms(parts) if parts else np.eye(4)[None]


def _transforms(parts: dict[str, Floats]) -> Floats:
    """(k, 4, 4) matrices that scale, then rotate, then translate."""
    count = len(next(iter(parts.values())))
    if any(part.shape != (count, len(_AT_REST[key])) for key, part in parts.items()):
        raise damaged("a translation, rotation or scale has the wrong length")
    matrices = np.tile(np.eye(4), (count, 1, 1))
    if "rotation" in parts:
        x, y, z, w = (parts["rotation"] / np.linalg.norm(parts["rotation"], axis=1)[:, None]).T
        skew = np.array([[0 * x, -z, y], [z, 0 * x, -x], [-y, x, 0 * x]]).transpose(2, 0, 1)
        matrices[:, :3, :3] += 2 * (w[:, None, None] * skew + skew @ skew)
    if "scale" in parts:
        matrices[:, :3, :3] *= parts["scale"][:, None, :]
    matrices[:, :3, 3] = parts.get("translation", 0)
    return matrices


def _place(shape: Shape, transforms: Floats) -> Shape:
    vertices, faces = shape
    copies = wound(faces, _mirrored(transforms))
    copies += len(vertices) * np.arange(len(transforms))[:, None, None]
    return moved(vertices, transforms).reshape(-1, 3), copies.reshape(-1, 3)


def _mirrored(transforms: Floats) -> NDArray[np.bool_]:
    return np.asarray(np.linalg.det(transforms[:, :3, :3]) < 0)


def _join(shapes: list[Shape]) -> Shape:
    vertices, faces, offset = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0
    for own_vertices, own_faces in shapes:
        vertices.append(own_vertices)
        faces.append(own_faces + offset)
        offset += len(own_vertices)
    return np.concatenate(vertices), np.concatenate(faces)


def _shape(document: Document, mesh: Json, weights: list[float]) -> tuple[Shape, Primitives]:
    """A mesh's triangles. Primitives that share their positions share their vertices."""
    blocks: dict[tuple[Any, ...], tuple[int, Floats]] = {}
    faces, total = [np.empty((0, 3), np.int64)], 0
    primitives: Primitives = []
    for primitive in mesh["primitives"]:
        if not _casts_shade(document, primitive):
            continue
        _require_unpacked(document, primitive)
        position = primitive["attributes"]["POSITION"]
        morphs = [
            (weight, target["POSITION"])
            for weight, target in zip(weights, primitive.get("targets", ()), strict=False)
            if weight and "POSITION" in target
        ]
        key = (position, *morphs)
        if key not in blocks:
            points = document.array(position, "VEC3").astype(np.float64)
            for weight, accessor in morphs:
                points += weight * document.array(accessor, "VEC3")
            blocks[key] = total, points
            total += len(points)
        offset, points = blocks[key]
        primitives.append((primitive, _triangles(document, primitive, len(points))))
        faces.append(offset + primitives[-1][1])
    vertices = [np.empty((0, 3)), *(points for _, points in blocks.values())]
    return (np.concatenate(vertices), np.concatenate(faces)), primitives


def _require_unpacked(document: Document, primitive: Json) -> None:
    """An accessor without data reads as zeros, which is how Draco files look from outside."""
    for index in (primitive["attributes"]["POSITION"], primitive.get("indices")):
        if index is None or document.item("accessors", index).keys() & {"bufferView", "sparse"}:
            continue
        if primitive.get("extensions"):
            raise unsupported(" or ".join(primitive["extensions"]))
        raise damaged(f"accessors[{index}] has no data")


def _triangles(document: Document, primitive: Json, vertex_count: int) -> Indices:
    corners: Indices = np.arange(vertex_count)
    if "indices" in primitive:
        corners = document.array(primitive["indices"], "SCALAR")[:, 0]
        corners = corners.astype(np.int64, casting="safe")
        outside = corners[(corners < 0) | (corners >= vertex_count)]
        if len(outside):
            raise damaged(f"the index {outside[0]} is out of range for {vertex_count} vertices")
    mode = primitive.get("mode", _TRIANGLES)
    if mode == _TRIANGLES:
        if len(corners) % 3:
            raise damaged(f"{len(corners)} corners do not make whole triangles")
        return corners.reshape(-1, 3)
    k = np.arange(len(corners) - 2)
    picks = {_STRIP: (k, k + 1 + k % 2, k + 2 - k % 2), _FAN: (k + 1, k + 2, 0 * k)}
    return np.asarray(corners[np.column_stack(picks[mode])])
