"""The materials of a glTF file's faces, and their alpha textures."""

import base64
from functools import partial
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from lightcanopy.io.meshes.gltf_data import Document, Json, name_of, well_formed
from lightcanopy.io.meshes.polygons import Indices
from lightcanopy.io.meshes.textures import (
    Cutout,
    Stencil,
    UnusableTextureError,
    Wrap,
    image_beside,
    solid_pixels,
)
from lightcanopy.util.checks import Floats

_WRAPS: dict[int, Wrap] = {10497: "repeat", 33071: "clamp", 33648: "mirror"}


Primitives = list[tuple[Json, Indices]]
"""Those of a mesh that have triangles, each with its own."""

Use = tuple[Json, Indices, NDArray[np.bool_]]
"""A primitive, its triangles, and whether each copy of it is mirrored."""


def wound(faces: Indices, mirrored: NDArray[np.bool_]) -> Indices:
    """(copies, faces, 3). In glTF a mirrored node's front is its clockwise side."""
    return np.where(mirrored[:, None, None], faces[:, [0, 2, 1]], faces)


class Materials:
    """Follows the faces as they are placed."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._of_face = [np.empty(0, np.int64)]
        self._uses: dict[int, list[tuple[Indices, Use]]] = {}
        self._count = 0

    def add(self, primitives: Primitives, mirrored: NDArray[np.bool_]) -> None:
        sizes = [len(faces) for _, faces in primitives]
        numbers = [primitive.get("material", -1) for primitive, _ in primitives]
        starts = self._count + sum(sizes) * np.arange(len(mirrored))[:, None]
        for number, (primitive, faces) in zip(numbers, primitives, strict=True):
            if "material" in primitive and _alpha_texture(self._document.item("materials", number)):
                rows = (starts + np.arange(len(faces))).reshape(-1)
                self._uses.setdefault(number, []).append((rows, (primitive, faces, mirrored)))
            starts = starts + len(faces)
        self._of_face.append(np.tile(np.repeat(np.array(numbers, np.int64), sizes), len(mirrored)))
        self._count += len(self._of_face[-1])

    def cutouts_and_labels(self) -> tuple[list[Cutout], tuple[NDArray[np.str_], Indices] | None]:
        """The last two fields of `Polygons`."""
        materials = self._document.json.get("materials", [])
        names = [name_of(each, default=f"material{at}") for at, each in enumerate(materials)]
        cutouts = []
        for number, found in self._uses.items():
            rows = np.concatenate([own for own, _ in found])
            order, uses = rows.argsort(), [use for _, use in found]
            load = partial(_load_cutout, self._document, materials[number], uses, order)
            if len(rows):
                cutouts.append(Cutout(names[number], rows[order], load))
        labels = np.array([*names, "default"]), np.concatenate(self._of_face)
        return cutouts, labels if names else None


def is_clear(material: Json) -> bool:
    """Whether the factor of its alpha hides all of it, whatever its texture."""
    older = material.get("extensions", {}).get("KHR_materials_pbrSpecularGlossiness", {})
    colour = material.get("pbrMetallicRoughness", {}).get("baseColorFactor")
    alpha = float((older.get("diffuseFactor") or colour or [1] * 4)[3])
    if material.get("alphaMode") == "MASK":
        return alpha < float(material.get("alphaCutoff", 0.5))
    return material.get("alphaMode") == "BLEND" and alpha == 0


def _alpha_texture(material: Json) -> tuple[Json, float] | None:
    """The reference to the texture that may cut a material, and the factor of its alpha."""
    if material.get("alphaMode") not in ("MASK", "BLEND"):
        return None
    older = material.get("extensions", {}).get("KHR_materials_pbrSpecularGlossiness", {})
    for model, key in ((material.get("pbrMetallicRoughness", {}), "baseColor"), (older, "diffuse")):
        if f"{key}Texture" in model:
            return model[f"{key}Texture"], float(model.get(f"{key}Factor", [1] * 4)[3])
    return None


def _load_cutout(
    document: Document, material: Json, uses: list[Use], order: Indices
) -> tuple[Stencil, Floats] | None:
    with well_formed():
        reference, factor = _alpha_texture(material) or ({}, 1)
        texture = document.item("textures", reference["index"])
        cutoff = None
        if material["alphaMode"] == "MASK":
            cutoff = material.get("alphaCutoff", 0.5) / max(factor, 1e-9)
        solid = solid_pixels(_image(document, texture), cutoff=cutoff)
        if solid is None:
            return None
        sampler = document.item("samplers", texture["sampler"]) if "sampler" in texture else {}
        wrap = _WRAPS[sampler.get("wrapS", 10497)], _WRAPS[sampler.get("wrapT", 10497)]
        transform = reference.get("extensions", {}).get("KHR_texture_transform", {})
        name = f"TEXCOORD_{transform.get('texCoord', reference.get('texCoord', 0))}"
        if any(name not in primitive["attributes"] for primitive, _, _ in uses):
            raise UnusableTextureError("its faces have no texture coordinates. Export the UVs")
        uv = [
            document.array(primitive["attributes"][name], "VEC2")[wound(faces, mirrored)]
            for primitive, faces, mirrored in uses
        ]
        by_face = np.concatenate([each.reshape(-1, 3, 2) for each in uv])[order]
        return Stencil(solid, wrap), _transformed(by_face.reshape(-1, 2), transform)


def _image(document: Document, texture: Json) -> bytes:
    webp = texture.get("extensions", {}).get("EXT_texture_webp", {})
    source = webp.get("source", texture.get("source"))
    if source is None:
        raise UnusableTextureError("its texture is compressed for GPUs. Export it as PNG or WebP")
    image = document.item("images", source)
    if "bufferView" in image:
        return document.view_bytes(image["bufferView"])
    if image["uri"].startswith("data:"):
        return base64.b64decode(image["uri"].partition(",")[2])
    return image_beside(document.folder, unquote(image["uri"]))


def _transformed(uv: Floats, transform: Json) -> Floats:
    """KHR_texture_transform: scaled, turned anticlockwise as the image is seen, then moved."""
    angle = float(transform.get("rotation", 0))
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    scale, offset = (
        np.array(transform.get(key, [rest] * 2), float).reshape(2)
        for key, rest in (("scale", 1), ("offset", 0))
    )
    moved: Floats = (uv * scale) @ turn + offset
    return moved
