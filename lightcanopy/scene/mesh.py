"""Triangle meshes."""

import fnmatch
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import xxhash
from numpy.typing import ArrayLike, NDArray

from lightcanopy.errors import InputError
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

Each = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]
"""`map`, or something that does the same on all cores."""

_PIECE = 1 << 20  # bytes


class Mesh:
    """Triangles in metres, with z up. From the front, a triangle's corners run anticlockwise.

    The mesh copies the arrays it is given. Its own `vertices` and `faces` may be edited in place
    or replaced, and every scene that holds the mesh notices at its next query.

    Args:
        vertices: The coordinates of the corners, with shape (vertices, 3).
        faces: Indices into `vertices`, counted from 0, with shape (triangles, 3).
        organ: A whole number or a name for each face, or one for all of them.
    """

    __slots__ = (
        "_cut_out",
        "_digest",
        "_faces",
        "_file_face",
        "_lent",
        "_organ",
        "_recorded",
        "_revision",
        "_vertices",
    )

    def __init__(
        self, vertices: ArrayLike, faces: ArrayLike, *, organ: ArrayLike | None = None
    ) -> None:
        self._vertices = _as_vertices(vertices)
        self._faces = _as_faces(faces, len(self._vertices))
        self.organ = organ
        self._file_face: NDArray[np.int32] | None = None
        self._cut_out = self._lent = self._recorded = False
        self._digest = 0
        self._revision = object()

    @property
    def vertices(self) -> Floats:
        """The coordinates of the corners in metres, with shape (vertices, 3)."""
        self._lend()
        return self._vertices

    @vertices.setter
    def vertices(self, value: ArrayLike) -> None:
        self._lend()
        if value is not self._vertices:  # `mesh.vertices += 1` must not orphan earlier views
            self._vertices = _as_vertices(value)

    @property
    def faces(self) -> NDArray[np.int32]:
        """Each triangle's indices into `vertices`, with shape (triangles, 3)."""
        self._lend()
        return self._faces

    @faces.setter
    def faces(self, value: ArrayLike) -> None:
        self._lend()
        if value is not self._faces:
            self._faces = _as_faces(value, len(self._vertices))
            if self._file_face is not None and len(self._file_face) != len(self._faces):
                self._file_face, self._cut_out = None, False

    @property
    def organ(self) -> NDArray[Any] | None:
        """The organ label of each face, or None."""
        return self._organ

    @organ.setter
    def organ(self, value: ArrayLike | None) -> None:
        self._organ = None if value is None else _as_labels(value, len(self._faces))

    @property
    def area(self) -> Floats:
        """The area of one side of each face, in m²."""
        vertices, faces, _ = checked_geometry(self)
        return triangle_areas(vertices[faces])

    @property
    def file_face(self) -> NDArray[np.int32]:
        """For each triangle, the face of the file that it is part of, counted from 0.

        In a mesh that was not read from a file, it is the triangle's own number.
        """
        if self._file_face is None:
            return checks.frozen(np.arange(len(self._faces), dtype=np.int32))
        return checks.frozen(self._file_face)

    def select(self, *organs: str | int, invert: bool = False) -> "Mesh":
        """Make a mesh of some organs, or with `invert` of all others. Faces keep their order.

        In a name, `*` stands for any text and `?` for one character.
        """
        if self._organ is None:
            raise InputError("The mesh has no organ labels to select by. Set mesh.organ.")
        if not organs or not all(isinstance(each, str | int | np.integer) for each in organs):
            raise InputError(f'The organs are {organs}. Name each, as in select("stem", "leaf*").')
        labels, label_of_face = np.unique(self._organ.astype(str), return_inverse=True)
        names = [name for each in organs for name in fitting_organs(labels.tolist(), str(each))]
        return piece_of(self, np.flatnonzero(np.isin(labels, names, invert=invert)[label_of_face]))

    def __copy__(self) -> "Mesh":
        # Shared arrays could be edited through the copy without this mesh knowing.
        twin = Mesh(self._vertices, self._faces, organ=self._organ)
        twin._file_face, twin._cut_out = self._file_face, self._cut_out
        return twin

    def __repr__(self) -> str:
        return f"<Mesh of {len(self._faces):,} triangles>"

    def _lend(self) -> None:
        # Only arrays that were handed out can change, so other meshes are never hashed.
        if not self._lent:
            if self._recorded:
                self._vertices, self._faces = self._vertices.copy(), self._faces.copy()
            self._digest = self._hash()
            self._lent = True

    def _hash(self, each: Each = map) -> int:
        digest = xxhash.xxh3_128(repr((self._vertices.shape, self._faces.shape)).encode())
        pieces = [piece.data for piece in _pieces(self._vertices) + _pieces(self._faces)]
        digest.update(b"".join(each(_digest_of, pieces)))
        return digest.intdigest()


def checked_geometry(mesh: Mesh, each: Each = map) -> tuple[Floats, NDArray[np.int32], object]:
    """The mesh's vertices and faces, valid now, and a token that changes whenever they do."""
    if mesh._lent and (digest := mesh._hash(each)) != mesh._digest:
        if not _is_within(mesh._vertices, -checks.MAX_COORDINATE, checks.MAX_COORDINATE, each):
            checks.require_coordinates(mesh._vertices, "vertices")
        _require_indices(mesh._faces, len(mesh._vertices), each)
        if mesh._organ is not None:
            _as_labels(mesh._organ, len(mesh._faces))
        mesh._digest, mesh._revision = digest, object()
    return mesh._vertices, mesh._faces, mesh._revision


def recorded_geometry(mesh: Mesh) -> tuple[Floats, NDArray[np.int32]]:
    """The vertices and faces, safe from later edits. They are copied only if those can happen."""
    vertices, faces, _ = checked_geometry(mesh)
    mesh._recorded = True
    return (vertices.copy(), faces.copy()) if mesh._lent else (vertices, faces)


def mark_file_faces(mesh: Mesh, numbers: NDArray[Any], *, cut_out: bool) -> None:
    is_own = np.array_equal(numbers, np.arange(len(numbers)))
    mesh._file_face, mesh._cut_out = None if is_own else numbers.astype(np.int32), cut_out


def is_cut_out(mesh: Mesh) -> bool:
    return mesh._cut_out


def piece_of(mesh: Mesh, rows: NDArray[np.int64]) -> Mesh:
    vertices, faces, _ = checked_geometry(mesh)
    used, corners = np.unique(faces[rows], return_inverse=True)
    organ = None if mesh.organ is None else mesh.organ[rows]
    piece = Mesh(vertices[used], corners.reshape(-1, 3), organ=organ)
    numbers = rows if mesh._file_face is None else mesh._file_face[rows]
    mark_file_faces(piece, numbers, cut_out=mesh._cut_out)
    return piece


def fitting_organs(labels: Sequence[str], pattern: str) -> list[str]:
    """The label that is `pattern` itself, or else those that fit it. There must be one."""
    if pattern in labels:
        return [pattern]
    # Brackets are common in labels, so only * and ? are special.
    plain = pattern.replace("[", "[[]")
    if fitting := [label for label in labels if fnmatch.fnmatchcase(label, plain)]:
        return fitting
    near = get_close_matches(pattern, labels, n=1)
    guess = f"Did you mean {near[0]!r}? " if near else ""
    shown = ", ".join(labels[:10]) + (", ..." if len(labels) > 10 else "")
    raise InputError(f"{pattern!r} fits no organ. {guess}The mesh has: {shown}.")


def sample_corners(vertices: Floats, faces: NDArray[np.int32], most: int = 512) -> Floats:
    """The corners of at most `most` faces, spread over the mesh in no regular pattern."""
    if len(faces) > most:
        golden_steps = np.arange(most) * 0.6180339887498949 % 1
        faces = faces[(golden_steps * len(faces)).astype(int)]
    return vertices.take(faces, axis=0)


def triangle_areas(corners: Floats) -> Floats:
    """Areas of triangles given as (m, 3 corners, xyz)."""
    (ax, ay, az), (bx, by, bz) = ((corners[:, i] - corners[:, 0]).T for i in (1, 2))
    x, y, z = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
    areas: Floats = 0.5 * np.sqrt(x * x + y * y + z * z)
    return areas


def _pieces(array: NDArray[Any]) -> list[NDArray[Any]]:
    flat, step = array.reshape(-1), _PIECE // array.itemsize
    return [flat[start : start + step] for start in range(0, len(flat), step)]


def _digest_of(piece: memoryview) -> bytes:
    digest = xxhash.xxh3_128()
    digest.update(piece)  # which releases the GIL
    return digest.digest()


def _is_within(array: NDArray[Any], low: float, high: float, each: Each) -> bool:
    return all(each(lambda piece: low <= piece.min() and piece.max() <= high, _pieces(array)))


def _as_vertices(value: object) -> Floats:
    vertices = checks.as_triples(value, "vertices")
    checks.require_coordinates(vertices, "vertices")
    return vertices


def _as_faces(value: object, vertex_count: int) -> NDArray[np.int32]:
    faces = checks.as_array(value, "faces")
    if faces.shape not in ((0,), (3,)) and faces.shape[1:] != (3,):
        raise InputError(
            f"faces has shape {faces.shape}. Give three vertex indices in each row, shape (m, 3): "
            "cut larger polygons into triangles first."
        )
    faces = faces.reshape(-1, 3)
    if faces.dtype.kind not in "iu":
        faces = checks.as_floats(faces, "faces")
        checks.require(faces == np.floor(faces), faces, "faces", "Indices are whole numbers.")
    _require_indices(faces, vertex_count)
    return np.array(faces, dtype=np.int32, order="C")


def _require_indices(faces: NDArray[Any], vertex_count: int, each: Each = map) -> None:
    cure = f"There are {vertex_count} vertices, and indices count from 0."
    if _is_within(faces, 0, vertex_count - 1, each):
        return
    if faces.max() == vertex_count and faces.min() == 1:
        cure += " These seem to count from 1: subtract 1."
    checks.require_range(faces, "faces", 0, vertex_count - 1, cure)


def _as_labels(value: object, face_count: int) -> NDArray[Any]:
    labels = checks.as_array(value, "organ")
    if labels.shape not in ((), (face_count,)):
        raise InputError(
            f"organ has shape {labels.shape}, but there are {face_count} faces. "
            "Give a label for each face, or one for all."
        )
    return np.broadcast_to(labels, face_count).copy()
