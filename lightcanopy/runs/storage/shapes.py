"""The plants' shapes through a run, and the file that keeps them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy.scene.mesh import Mesh

if TYPE_CHECKING:
    from plantmodels.species.plants import Drawn

_NEAR = 16  # metres from the origin, within which single precision is good to half a micrometre


class Shape(NamedTuple):
    """A `Drawn` that has no tie to its model."""

    vertices: NDArray[Any]
    faces: NDArray[Any]
    organ_names: tuple[str, ...]
    organ: NDArray[Any]

    @classmethod
    def of(cls, drawn: "Drawn", prefix: str = "") -> "Shape":
        names = tuple(prefix + name for name in drawn.organ_names)
        return cls(drawn.vertices, drawn.faces, names, drawn.organ)

    def compact(self) -> "Shape":
        is_near = np.abs(self.vertices).max(initial=0) < _NEAR
        vertices = self.vertices.astype(np.float32 if is_near else np.float64)
        faces = self.faces.astype(np.int32)
        return Shape(vertices, faces, self.organ_names, self.organ.astype(np.uint16))

    def mesh(self) -> Mesh:
        names = np.array(self.organ_names, dtype=object)
        return Mesh(self.vertices, self.faces, organ=names[self.organ])


NOTHING = Shape(np.zeros((0, 3)), np.zeros((0, 3), np.int32), (), np.zeros(0, np.uint16))


def joined(shapes: Sequence[Shape]) -> Shape:
    if len(shapes) == 1:
        return shapes[0]
    vertices, faces, names, organs = NOTHING
    for shape in shapes:
        faces = np.concatenate([faces, shape.faces + len(vertices)])
        organs = np.concatenate([organs, shape.organ + len(names)])
        vertices, names = np.concatenate([vertices, shape.vertices]), names + shape.organ_names
    return Shape(vertices, faces, names, organs)


def write_shapes(shapes: Mapping[float, Shape], path: Path, *, compressed: bool) -> None:
    arrays: dict[str, Any] = {"time": np.array(list(shapes), float)}
    for index, shape in enumerate(shapes.values()):
        named = shape.compact()._asdict() | {"organ_names": np.array(shape.organ_names, str)}
        arrays |= {f"{name}_{index}": array for name, array in named.items()}
    (np.savez_compressed if compressed else np.savez)(path, **arrays)


def read_shapes(path: Path) -> dict[float, Shape]:
    shapes = {}
    with np.load(path, allow_pickle=False) as arrays:
        for index, time in enumerate(arrays["time"].tolist()):
            shape = Shape(*(arrays[f"{name}_{index}"] for name in Shape._fields))
            shapes[time] = shape._replace(organ_names=tuple(map(str, shape.organ_names)))
    return shapes
