"""The scene of a glTF 2 file, flattened into triangles."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lightcanopy.checks import Floats
from lightcanopy.errors import InputError, LightCanopyError
from lightcanopy.readers.gltf_data import Document, Json, damaged, unsupported
from lightcanopy.readers.polygons import Indices, Polygons

_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_POINTS_AND_LINES = (0, 1, 2, 3)
_AT_REST = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}

Shape = tuple[Floats, Indices]


def parse_gltf(data: bytes, folder: Path) -> Polygons:
    try:
        return _flatten(Document(data, folder))
    except LightCanopyError:
        raise
    except KeyError as error:
        raise damaged(f"the entry {error} is missing or unknown") from None
    except (AttributeError, IndexError, OverflowError, TypeError, ValueError) as error:
        raise damaged(f"an entry has the wrong form ({error})") from None


def _flatten(document: Document) -> Polygons:
    shapes: dict[tuple[Any, ...], Shape] = {}
    placed: list[Shape] = []
    labels: list[str] = []
    cutouts: set[str] = set()
    for index, node, world in _mesh_nodes(document):
        mesh = document.item("meshes", node["mesh"])
        labels.append(str(node.get("name") or mesh.get("name") or f"node{index}"))
        if "skin" in node:
            raise InputError(
                f"The node {labels[-1]!r} is posed by a skin, which is not read. Apply the "
                "armature to the mesh and export it without skinning."
            )
        weights = node.get("weights") or mesh.get("weights") or []
        key = (node["mesh"], *weights)
        if key not in shapes:
            shapes[key] = _shape(document, mesh, weights)
            cutouts.update(_cutouts(document, mesh))
        placed.append(_place(shapes[key], world @ _instances(document, node)))
    vertices, faces = _join(placed)
    organ = np.repeat(np.array(labels, np.str_), [len(shape[1]) for shape in placed])
    return Polygons(vertices, faces.reshape(-1), np.full(len(faces), 3), organ, sorted(cutouts))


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
        world = parent
        if "matrix" in node:
            world = parent @ np.array(node["matrix"], float).reshape(4, 4).T
        elif parts := {key: np.array([node[key]], float) for key in _AT_REST if key in node}:
            world = parent @ _transforms(parts)[0]
        if "mesh" in node:
            yield index, node, world
        waiting.extend((child, world) for child in reversed(node.get("children", [])))


def _instances(document: Document, node: Json) -> Floats:
    extension = node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {})
    accessors = extension.get("attributes", {})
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
    linear = transforms[:, :3, :3]
    moved = vertices @ linear.transpose(0, 2, 1) + transforms[:, None, :3, 3]
    # In glTF a mirrored node's front is its clockwise side.
    mirrored = np.linalg.det(linear) < 0
    copies = np.where(mirrored[:, None, None], faces[:, [0, 2, 1]], faces)
    copies += len(vertices) * np.arange(len(transforms))[:, None, None]
    return moved.reshape(-1, 3), copies.reshape(-1, 3)


def _join(shapes: list[Shape]) -> Shape:
    vertices, faces, offset = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0
    for own_vertices, own_faces in shapes:
        vertices.append(own_vertices)
        faces.append(own_faces + offset)
        offset += len(own_vertices)
    return np.concatenate(vertices), np.concatenate(faces)


def _shape(document: Document, mesh: Json, weights: list[float]) -> Shape:
    """A mesh's triangles. Primitives that share their positions share their vertices."""
    blocks: dict[tuple[Any, ...], tuple[int, Floats]] = {}
    faces, total = [np.empty((0, 3), np.int64)], 0
    for primitive in mesh["primitives"]:
        if primitive.get("mode") in _POINTS_AND_LINES:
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
        faces.append(offset + _triangles(document, primitive, len(points)))
    vertices = [np.empty((0, 3)), *(points for _, points in blocks.values())]
    return np.concatenate(vertices), np.concatenate(faces)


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
    return corners[np.column_stack(picks[mode])]


def _cutouts(document: Document, mesh: Json) -> Iterator[str]:
    for primitive in mesh["primitives"]:
        if "material" not in primitive:
            continue
        material = document.item("materials", primitive["material"])
        older = material.get("extensions", {}).get("KHR_materials_pbrSpecularGlossiness", {})
        textured = "baseColorTexture" in material.get("pbrMetallicRoughness", {})
        if material.get("alphaMode") in ("MASK", "BLEND") and (
            textured or "diffuseTexture" in older
        ):
            yield str(material.get("name", f"material{primitive['material']}"))
