"""The geometry and materials that one model has in the canopy, kept from step to step."""

import reprlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xxhash
from numpy.typing import NDArray

from lightcanopy.bridge.messages import Step, StepMaterial, StepMesh
from lightcanopy.bridge.wire.limits import rows_of
from lightcanopy.errors import InputError
from lightcanopy.scene.layout import Ints, numbered
from lightcanopy.scene.material import Material, face_optics
from lightcanopy.scene.mesh import Mesh, checked_geometry, triangle_areas
from lightcanopy.scene.placement import as_transforms, moved
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import naming

_UNNAMED = ""


class _Piece(NamedTuple):
    """One of a model's meshes. Its labels and materials are one for all faces, or one for each."""

    mesh: Mesh
    organ: NDArray[Any]
    material: Ints
    at: Floats | None = None

    @property
    def size(self) -> tuple[int, int]:
        vertices, faces, _ = checked_geometry(self.mesh)
        return len(vertices), len(faces)


class Surface(NamedTuple):
    """Those of a model's faces that have one material."""

    mesh: Mesh
    material: Material
    rows: Ints | slice
    at: Floats | None

    def areas(self) -> Floats:
        """Of each face, over all its instances."""
        if self.at is None:
            return self.mesh.area
        vertices, faces, _ = checked_geometry(self.mesh)
        # Instances that differ only by a turn have the same areas.
        linear = self.at[:, :3, :3]
        stretch = (linear.transpose(0, 2, 1) @ linear).round(12)
        _, first, count = np.unique(stretch, axis=0, return_index=True, return_counts=True)
        corners = moved(vertices, self.at[first])[:, faces].reshape(-1, 3, 3)
        return np.asarray(
            np.einsum("i,ij->j", count, triangle_areas(corners).reshape(len(first), -1))
        )


@dataclass(frozen=True, kw_only=True)
class Plants:
    """Never changed: a step makes new ones, so that a refused step leaves nothing behind."""

    bands: tuple[str, ...]
    default_material: Material | None
    materials: tuple[Material, ...] = ()
    pieces: Mapping[str, _Piece] = field(default_factory=dict)

    def after(self, step: Step) -> "Plants":
        changes = list(_changes(step))
        if not changes and step.materials is None:
            return self
        materials, pieces = self.materials, dict(self.pieces)
        if step.materials is not None:
            materials = tuple(self._materials(step.materials))
        for place, change in changes:
            if place is None:
                piece = _changed(pieces.pop(change.name, None), change)
            else:
                with naming(place):
                    piece = _changed(pieces.pop(change.name, None), change)
            if piece.size[0]:
                pieces[change.name] = piece
        # In order of name, so that the light does not depend on what was sent when.
        plants = replace(self, materials=materials, pieces=dict(sorted(pieces.items())))
        plants._require_materials()
        return plants

    @cached_property
    def size(self) -> tuple[int, int]:
        """The numbers of vertices and of faces. Each instance's faces count."""
        pieces = self.pieces.values()
        return sum(p.size[0] for p in pieces), sum(p.size[1] * _copies(p.at) for p in pieces)

    def arrays(self) -> dict[str, dict[str, NDArray[Any]]]:
        """By each piece's name, the arrays of a `StepMesh` that gives it again."""
        found: dict[str, Any] = {}
        for name, piece in self.pieces.items():
            vertices, faces, _ = checked_geometry(piece.mesh)
            organ = piece.organ.astype(str) if piece.organ.dtype == object else piece.organ
            own = {"vertices": vertices, "faces": faces, "organ": organ, "material": piece.material}
            found[name] = own if piece.at is None else own | {"at": piece.at}
        return found

    def size_after(self, step: Step) -> tuple[int, int]:
        """What `size` would be, told from the lengths of the step's arrays alone."""
        vertices, faces = self.size
        for _, change in _changes(step):
            piece = self.pieces.get(change.name)
            old, at = ((0, 0), None) if piece is None else (piece.size, piece.at)
            vertices += 0 if change.vertices is None else rows_of(change.vertices) - old[0]
            each = old[1] if change.faces is None else rows_of(change.faces)
            faces += each * _copies(at if change.at is None else change.at) - old[1] * _copies(at)
        return vertices, faces

    @cached_property
    def surfaces(self) -> list[Surface]:
        """The pieces that have no instances are joined into one mesh."""
        pieces = list(self.pieces.values())
        counts = [piece.size[1] for piece in pieces]
        ends = np.cumsum(counts).tolist()
        surfaces: list[Surface] = []
        is_single = np.repeat([piece.at is None for piece in pieces], counts)
        if is_single.any():
            mesh = _joined([piece.mesh for piece in pieces if piece.at is None])
            rows = slice(0, None) if is_single.all() else np.flatnonzero(is_single)
            surfaces += self._by_material(mesh, rows, None)
        for piece, count, end in zip(pieces, counts, ends, strict=True):
            if count and piece.at is not None and len(piece.at):
                surfaces += self._by_material(piece.mesh, slice(end - count, end), piece.at)
        return surfaces

    @cached_property
    def organs(self) -> tuple[Ints, NDArray[Any]]:
        """The number of each face's organ, and their labels in the order of first appearance."""
        return numbered(self._by_face("organ"))

    @cached_property
    def digest(self) -> int:
        digest = xxhash.xxh3_128()
        for surface in self.surfaces:
            vertices, faces, _ = checked_geometry(surface.mesh)
            at = b"" if surface.at is None else surface.at.tobytes()
            for content in (vertices.data, faces.data, repr(surface.material).encode(), at):
                digest.update(content)
        return digest.intdigest()

    @property
    def _palette(self) -> tuple[Material, ...]:
        default = () if self.default_material is None else (self.default_material,)
        return self.materials or default

    def _by_material(self, mesh: Mesh, rows: Ints | slice, at: Floats | None) -> Iterator[Surface]:
        if len(palette := self._palette) == 1:
            yield Surface(mesh, palette[0], rows, at)
            return
        vertices, faces, _ = checked_geometry(mesh)
        material = self._materials_by_face[rows]
        order = np.argsort(material, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(material[order])) + 1):
            used, corners = np.unique(faces[own], return_inverse=True)
            part = Mesh(vertices[used], corners.reshape(-1, 3))
            among_all = own + rows.start if isinstance(rows, slice) else rows[own]
            yield Surface(part, palette[material[own[0]]], among_all, at)

    @cached_property
    def _materials_by_face(self) -> Ints:
        return self._by_face("material")

    def _by_face(self, name: str) -> NDArray[Any]:
        pieces = [piece for piece in self.pieces.values() if piece.size[1]]
        columns = [np.broadcast_to(getattr(piece, name), piece.size[1]) for piece in pieces]
        mixed = len({column.dtype for column in columns}) > 1
        return np.concatenate(columns or [np.empty(0, np.int64)], dtype=object if mixed else None)

    def _materials(self, sent: Sequence[StepMaterial]) -> Iterator[Material]:
        for place, entry in entries(sent, StepMaterial, "materials"):
            with naming(place):
                yield _as_material(entry, self.bands)

    def _require_materials(self) -> None:
        count = len(self._palette)
        if self.size[1] and not count:
            raise InputError(
                "materials is missing, and the canopy has no default for its bands "
                f"({', '.join(self.bands)}). Send at least one with the first triangles."
            )
        for name, piece in self.pieces.items():
            if piece.size[1] and (highest := piece.material.max()) >= count:
                where = f" in the mesh {name!r}" * (name != _UNNAMED)
                raise InputError(
                    f"material is {highest}{where}, but materials has {len(self.materials)} "
                    "entries. Indices count from 0."
                )


def entries[Entry](
    sent: Sequence[Entry], kind: type[Entry], name: str
) -> Iterator[tuple[str, Entry]]:
    """Each entry of one of a step's lists, with its place for an error message."""
    if not isinstance(sent, list | tuple):
        raise InputError(f"{name} must be a list of {kind.__name__}, not {reprlib.repr(sent)}.")
    for index, entry in enumerate(sent):
        checks.require_type(entry, kind, f"{name}[{index}]", f"Write {kind.__name__}(...).")
        yield f"{name}[{index}]", entry


def _changes(step: Step) -> Iterator[tuple[str | None, StepMesh]]:
    own = {name: getattr(step, name) for name in ("vertices", "faces", "organ", "material")}
    if any(value is not None for value in own.values()):
        yield None, StepMesh(name=_UNNAMED, **own)
    seen = set()
    for place, change in entries(() if step.meshes is None else step.meshes, StepMesh, "meshes"):
        if not isinstance(change.name, str) or change.name == _UNNAMED or change.name in seen:
            raise InputError(f"{place}.name is {change.name!r}. Give each mesh its own name.")
        seen.add(change.name)
        yield f"{place} ({change.name!r})", change


def _changed(old: _Piece | None, change: StepMesh) -> _Piece:
    unlabelled, first_material = np.array(change.name, object), np.array(0)
    mesh, organ, material, at = old or _Piece(Mesh([], []), unlabelled, first_material)
    if change.vertices is not None or change.faces is not None:
        mesh = _mesh_after(mesh, change)
    count = len(checked_geometry(mesh)[1])
    if not count:  # what belonged to each face goes with the faces
        organ = unlabelled if organ.ndim else organ
        material = first_material if material.ndim else material
    if change.organ is not None:
        organ = _as_labels(change.organ, count)
        organ = organ if organ.size else unlabelled
    if change.material is not None:
        material = _whole_numbers(_one_or_each(change.material, "material", count), "material")
        checks.require_range(material, "material", 0, np.inf, "Indices count from 0.")
        material = material if material.size else first_material
    for name, kept in (("organ", organ), ("material", material)):
        if kept.ndim and len(kept) != count:
            raise InputError(
                f"{name} was given for {len(kept)} faces, but now there are {count}. Send it again."
            )
    if change.at is not None:
        given = checks.as_array(change.at, "at")
        at = as_transforms(given.reshape(-1, 4, 4) if given.shape[-1:] == (16,) else given)
    return _Piece(mesh, organ, material, at)


def _copies(at: object) -> int:
    return 1 if at is None else max(rows_of(at), 1)


def _joined(meshes: Sequence[Mesh]) -> Mesh:
    if len(meshes) == 1:
        return meshes[0]
    vertices, faces, _ = zip(*map(checked_geometry, meshes), strict=True)
    starts = np.cumsum([0, *map(len, vertices[:-1])])
    shifts = np.repeat(starts, list(map(len, faces)))[:, None]
    return Mesh(np.concatenate(vertices), np.concatenate(faces) + shifts)


def _mesh_after(mesh: Mesh, change: StepMesh) -> Mesh:
    vertices, faces, _ = checked_geometry(mesh)
    if change.faces is not None:
        faces = change.faces
    if change.vertices is not None:
        vertices = change.vertices
        if change.faces is None and checks.as_array(vertices, "vertices").size == 0:
            faces = faces[:0]
    return Mesh(vertices, faces)


def _one_or_each(value: object, name: str, count: int) -> NDArray[Any]:
    array = checks.as_array(value, name)
    if array.shape not in ((), (0,), (count,)):
        raise InputError(
            f"{name} has shape {array.shape}, but there are {count} faces. Give a flat list with "
            "one for each face, or a single value for all."
        )
    return array


def _as_labels(value: object, count: int) -> NDArray[Any]:
    # As objects, for numpy would pad each name to the longest, and turn numbers into names.
    given = np.array(value, object) if isinstance(value, str | list | tuple) else value
    labels = _one_or_each(given, "organ", count)
    if labels.dtype.kind in "UOT":
        labels = labels.astype(object)
        kinds = {issubclass(kind, str) for kind in set(map(type, labels.flat))}
        if kinds == {True}:
            return labels
        if True in kinds:
            raise InputError(
                "organ mixes names with other values. Give only names or only numbers."
            )
        labels = _one_or_each(labels.tolist(), "organ", count)
    return _whole_numbers(labels, "organ")


def _whole_numbers(array: NDArray[Any], name: str) -> Ints:
    cure = "Give whole numbers that fit in 64 bits with a sign, and none above 2^53 as decimals."
    if array.dtype.kind == "u":
        checks.require(array <= np.iinfo(np.int64).max, array, name, cure)
    elif array.dtype.kind != "i":
        array = checks.as_floats(array, name)
        checks.require((array == np.floor(array)) & (abs(array) < 2**53), array, name, cure)
    return array.astype(np.int64)


def _as_material(sent: StepMaterial, bands: tuple[str, ...]) -> Material:
    back = None
    if sent.back is not None:
        checks.require_type(sent.back, StepMaterial, "back", "Write StepMaterial(...).")
        with naming("back"):
            back = _as_material(sent.back, bands)
    transmission: Any = sent.transmission
    material = Material(sent.reflectance, sent.transmittance, transmission=transmission, back=back)
    face_optics(material, bands)
    return material
