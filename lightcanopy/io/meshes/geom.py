"""PlantGL's .geom files: meshes and simple solids, under transforms and in groups."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from lightcanopy.errors import InputError
from lightcanopy.io.meshes import solids
from lightcanopy.io.meshes.geom_syntax import Node, Parser
from lightcanopy.io.meshes.polygons import Polygons
from lightcanopy.io.meshes.xml_data import numbers, require_indices
from lightcanopy.util import limits
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import decode

_MESHES = ("triangleset", "quadset", "faceset")
_ROUND = ("cylinder", "cone", "frustum", "disc", "sphere")
_TRANSFORMS = ("translated", "scaled", "axisrotated", "eulerrotated", "oriented", "tapered")
_NO_SURFACE = re.compile(
    r"\w*(material|spectral|texture2d|texture|transformation|curve|curve2d)|polyline(2d)?"
    r"|pointset(2d)?|text|font"
)
_BOX = np.array([0, 1, 3, 2, 4, 6, 7, 5, 0, 4, 5, 1, 2, 3, 7, 6, 0, 2, 6, 4, 1, 5, 7, 3])


def parse_geom(data: bytes, _folder: object) -> Polygons:
    objects = Parser(decode(data)).objects()
    # As in PlantGL, bare geometry is shown only by a file that has no shapes.
    shown = [node for node in objects if node.kind.lower() == "shape"]
    shown = shown or [node for node in objects if not node.is_used]

    @cache
    def size(node: Node) -> int:
        """Counted first: by naming its parts again and again, a small file can hold any number."""
        parts = _parts(node)
        return 1 + (len(own(node).corners) // 3 if parts is None else sum(map(size, parts)))

    @cache
    def own(node: Node) -> Polygons:
        if (parts := _parts(node)) is None:
            return _surface(_Fields(node))
        whole = solids.joined(list(map(own, parts)))
        return _moved(whole, _Fields(node)) if node.kind.lower() in _TRANSFORMS else whole

    try:
        limits.require_triangles(sum(map(size, shown)))
        pieces = list(map(own, shown))
    except RecursionError:
        raise InputError("Its objects nest too deeply. Export it as OBJ or PLY.") from None
    ids = (node.fields.get("id") for node in shown)
    labels = [
        given if isinstance(given, str) else node.name or f"shape{at}"
        for at, (node, given) in enumerate(zip(shown, ids, strict=True))
    ]
    return solids.joined(pieces, labels)


@dataclass(frozen=True)
class _Fields:
    node: Node

    def what(self, key: str) -> str:
        return f"Line {self.node.line}: The {key} of a {self.node.kind}"

    def text(self, key: str, default: str = "") -> str:
        value = self.node.fields.get(key.lower(), default)
        if not isinstance(value, str) or not value:
            raise InputError(f"{self.what(key)} is missing, or is not made of numbers. Mend it.")
        return value

    def numbers(self, key: str, default: str = "", kind: type = float, per: int = 1) -> Any:
        plain = re.sub(r"[][<>,]", " ", self.text(key, default))
        return numbers(plain, kind, self.what(key), per=per)

    def vector(self, key: str, default: str, length: int = 3) -> Floats:
        values: Floats = self.numbers(key, default)
        if len(values) not in (1, length) or np.abs(values).max() > 1e12:
            raise InputError(f"{self.what(key)} must be {length} number(s) below 1e12. Mend it.")
        return np.broadcast_to(values, length).copy()

    def number(self, key: str, default: float) -> float:
        return float(self.vector(key, str(default), 1)[0])

    def direction(self, key: str, default: str) -> Floats:
        if not (length := np.linalg.norm(vector := self.vector(key, default))):
            raise InputError(f"{self.what(key)} is zero. Give a direction.")
        return vector / length

    def count(self, key: str) -> int:
        return int(np.clip(self.number(key, 8), 3, 255))

    def flag(self, key: str) -> bool:
        return self.text(key, "true").lower() not in ("false", "0")


def _parts(node: Node) -> list[Node] | None:
    """None for an object that is no container."""
    kind = node.kind.lower()
    if kind not in ("shape", "group", *_TRANSFORMS):
        return None
    given = node.fields.get("geometrylist" if kind == "group" else "geometry")
    parts = given if isinstance(given, list) else [given]
    for part in parts:
        if not isinstance(part, Node):
            raise InputError(
                f"Line {node.line}: The geometry of a {node.kind} is {str(part)[:40]}, which is no "
                "object above it. Mend it."
            )
    return list(filter(None, parts))


def _moved(polygons: Polygons, fields: _Fields) -> Polygons:
    matrix = np.eye(4)
    match fields.node.kind.lower():
        case "translated":
            matrix[:3, 3] = fields.vector("Translation", "0")
        case "scaled":
            matrix[:3, :3] *= fields.vector("Scale", "1")
        case "axisrotated":
            turn = fields.direction("Axis", "0 0 1") * fields.number("Angle", 0)
            matrix[:3, :3] = Rotation.from_rotvec(turn, degrees=True).as_matrix()
        case "eulerrotated":
            angles = [fields.number(key, 0) for key in ("Azimuth", "Elevation", "Roll")]
            matrix[:3, :3] = Rotation.from_euler("ZYX", angles, degrees=True).as_matrix()
        case "oriented":
            x, y = fields.direction("Primary", "1 0 0"), fields.direction("Secondary", "0 1 0")
            matrix[:3, :3] = np.column_stack([x, y, np.cross(x, y)])
        case _:
            ends = fields.number("BaseRadius", 0.5), fields.number("TopRadius", 0.5)
            return solids.tapered(polygons, 2, *ends)
    return solids.transformed(polygons, matrix)


def _surface(fields: _Fields) -> Polygons:
    kind = fields.node.kind.lower()
    if kind in _MESHES:
        points = fields.numbers("PointList", per=3).reshape(-1, 3)
        corners = fields.numbers("IndexList", kind=int)
        faces = re.findall(r"\[([^][]*)\]", fields.text("IndexList"))
        sizes = np.char.count(np.array(faces, np.str_), ",").astype(np.int64) + 1
        if (sizes < 3).any() or sizes.sum() != len(corners):
            raise InputError(f"{fields.what('IndexList')} needs 3 or more corners in each face.")
        require_indices(corners, len(points), fields.what("IndexList"))
        mesh = Polygons(points, corners, sizes)
        return mesh if fields.flag("CCW") else solids.flipped(mesh)
    if kind == "box":
        signs = 2.0 * np.indices((2, 2, 2)).reshape(3, -1).T - 1
        return Polygons(signs * fields.vector("Size", "0.5"), _BOX, np.full(6, 4))
    if kind in _ROUND:
        return _revolved(_profile(kind, fields), fields.count("Slices"))
    if _NO_SURFACE.fullmatch(kind):
        return solids.joined([])
    raise InputError(
        f"Line {fields.node.line} has a {fields.node.kind}, which is not read. Turn the shapes "
        "into triangles with PlantGL's tesselate, and save the scene again."
    )


def _profile(kind: str, fields: _Fields) -> Floats:
    """The radius and height of each ring, from the bottom up."""
    radius = fields.number("Radius", 0.5)
    if kind == "disc":
        return np.array([(radius, 0), (0, 0)])
    if kind == "sphere":
        angle = np.linspace(0, np.pi, fields.count("Stacks") + 1)
        return np.column_stack([radius * np.sin(angle).round(15), -radius * np.cos(angle)])
    height = fields.number("Height", 1)
    top = radius * {"cylinder": 1, "cone": 0}.get(kind, fields.number("Taper", 0.5))
    side = [(radius, 0), (top, height)]
    return np.array([(0, 0), *side, (0, height)] if fields.flag("Solid") else side)


def _revolved(profile: Floats, slices: int) -> Polygons:
    angle = 2 * np.pi * np.arange(slices) / slices
    radius, height = profile.T[:, :, None]
    rings = np.stack([radius * np.cos(angle), radius * np.sin(angle), height + 0 * angle], axis=2)
    a = np.arange(slices * (len(profile) - 1)).reshape(-1, slices)
    b = np.roll(a, -1, axis=1)
    # A ring of no radius would give triangles without area.
    lower = np.stack([a, b, b + slices], axis=2)[profile[:-1, 0] != 0]
    upper = np.stack([a, b + slices, a + slices], axis=2)[profile[1:, 0] != 0]
    corners = np.concatenate([lower, upper]).reshape(-1)
    return Polygons(rings.reshape(-1, 3), corners, np.full(len(corners) // 3, 3))
