"""A scene's triangles as rows, by `add` call, instance and face, without writing them all out."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy.scene.mesh import Mesh, checked_geometry
from lightcanopy.scene.scene import Scene
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.runtime.threads import chunks

Ints = NDArray[np.int64]

Summed = Callable[[Floats], Floats]
"""Adds up the columns of (plants, faces) values by kind of face."""

UNLABELLED = "unlabelled"


class Shape(NamedTuple):
    """What is kept of a mesh."""

    area_vectors: Floats
    """(faces, 3): normals as long as the faces' areas."""
    organ: Ints
    """For each face, its place among the `labels`."""
    labels: NDArray[Any]
    plants: Ints


class Layout:
    """A record of a scene as it is now. A plant is a mesh in one of its places."""

    def __init__(self, scene: Scene) -> None:
        parts, self.bands = scene.parts, len(scene.bands)
        places = [np.eye(4)[None] if part.at is None else part.at for part in parts]
        copies = np.array([len(at) for at in places], dtype=np.int64)
        self.at: Floats = np.concatenate([np.empty((0, 4, 4)), *places])
        self.part: Ints = np.repeat(np.arange(len(parts)), copies)
        self.instance: Ints = np.arange(len(self.part)) - (np.cumsum(copies) - copies)[self.part]

        meshes, self.shape = self._number([part.mesh for part in parts])
        by_shape = np.argsort(self.shape, kind="stable")
        ends = np.cumsum(np.bincount(self.shape, minlength=len(meshes)))
        plants = np.split(by_shape, ends)
        self.shapes = [_shape_of(mesh, own) for mesh, own in zip(meshes, plants, strict=False)]
        face_counts = np.array([len(shape.organ) for shape in self.shapes], dtype=np.int64)
        self.stored_faces = int(face_counts.sum())
        self.first_face: Ints = (np.cumsum(face_counts) - face_counts)[self.shape]
        self.first_row: Ints = np.append(0, np.cumsum(face_counts[self.shape]))
        self.rows = int(self.first_row[-1])

        # Materials of one name count as one, and the others are numbered as they first appear.
        names, self.material = self._number([part.material.name or part.material for part in parts])
        self.material_labels = [n if isinstance(n, str) else i for i, n in enumerate(names)]

    def plants_of(self, rows: Ints) -> Ints:
        return np.searchsorted(self.first_row, rows, side="right") - 1

    def areas(self, shape: Shape, summed: Summed) -> Floats:
        """The area of each face of each of a shape's plants, after `summed` along the faces."""
        linear = self.at[shape.plants, :3, :3]
        gram = linear.transpose(0, 2, 1) @ linear
        scale = np.trace(gram, axis1=1, axis2=2) / 3
        result: Floats = scale[:, None] * summed(np.linalg.norm(shape.area_vectors, axis=1)[None])
        distortion = np.abs(gram - scale[:, None, None] * np.eye(3)).max(axis=(1, 2))
        stretched = np.flatnonzero(distortion > 1e-12 * scale)
        for piece in chunks(len(stretched), max(1, (1 << 18) // max(len(shape.organ), 1))):
            own = linear[stretched[piece]]
            vectors = shape.area_vectors @ np.linalg.inv(own) * np.linalg.det(own)[:, None, None]
            result[stretched[piece]] = summed(np.sqrt(np.einsum("pfi,pfi->pf", vectors, vectors)))
        return result

    def _number(self, by_part: list[Any]) -> tuple[list[Any], Ints]:
        """The different things in a list, and the number of each plant's."""
        numbers = {thing: number for number, thing in enumerate(dict.fromkeys(by_part))}
        return list(numbers), np.array([numbers[each] for each in by_part], np.int64)[self.part]


def _shape_of(mesh: Mesh, plants: Ints) -> Shape:
    vertices, faces, _ = checked_geometry(mesh)
    a, b, c = (vertices[corner] for corner in faces.T)
    if mesh.organ is None:
        organ = np.zeros(len(faces), dtype=np.int64)
        labels = np.array([UNLABELLED] * (len(faces) > 0), dtype=object)
    else:
        organ, labels = numbered(mesh.organ)
    return Shape(np.cross(b - a, c - a) / 2, organ, labels, plants)


def numbered(labels: NDArray[Any]) -> tuple[Ints, NDArray[Any]]:
    """Number labels in the order in which they first appear. Gives the numbers, then the labels."""
    if labels.dtype.kind == "O":
        import pandas as pd

        numbers, found = pd.factorize(labels, use_na_sentinel=False)
        return numbers.astype(np.int64), np.asarray(found)
    _, first, sorted_numbers = np.unique(labels, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return np.argsort(order)[sorted_numbers].astype(np.int64), labels[first[order]]
