"""A mesh's triangles as rows of nine float32, where they are or folded into a tile."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.maths.vectors import read, subtract, write
from lightcanopy_kernels.runtime.arrays import Float32s, Float64s, Int32s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.runtime.threads import chunks, run_all

_CHUNK = 1 << 15


class TileGrid(NamedTuple):
    centre: Float64s
    sides: Float64s
    reach: Float64s
    """What comes within this x and y of the centre touches the tile."""


def gather_corners(vertices: Float64s, faces: Int32s, origin: Float64s, corners: Float32s) -> None:
    """Fill (faces, 9) `corners`. `origin` is subtracted before rounding to float32."""
    vertices, faces = _read_only(vertices), _read_only(faces)
    run_all(
        lambda piece: _gather_corners(vertices, faces[piece], origin, corners[piece]),
        chunks(len(faces), _CHUNK),
    )


def count_copies(vertices: Float64s, faces: Int32s, tile: TileGrid) -> Float64s:
    """How many copies of each face touch the tile. That may be more than an integer holds."""
    copies = np.empty(len(faces))
    _count_copies(_read_only(vertices), _read_only(faces), tile, copies)
    return copies


def gather_copies(
    vertices: Float64s, faces: Int32s, tile: TileGrid, corners: Float32s, source: Int32s
) -> None:
    """Fill the `corners` of those copies about the tile's centre, and the face of each."""
    _gather_copies(_read_only(vertices), _read_only(faces), tile, corners, source)


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    """So that a kernel is given one type, whatever the user's array is."""
    view = array.view()
    view.flags.writeable = False
    return view


@kernel
def _gather_corners(vertices: Float64s, faces: Int32s, origin: Float64s, corners: Float32s) -> None:
    x, y, z = origin[0], origin[1], origin[2]
    for face in range(len(faces)):
        for corner in range(3):
            point = vertices[np.uint32(faces[face, corner])]
            write(corners[face, 3 * corner :], (point[0] - x, point[1] - y, point[2] - z))


@inline
def _tiles_touched(
    vertices: Float64s, face: Int32s, tile: TileGrid, axis: int
) -> tuple[float, float]:
    """Along x or y: the first tile that a face touches, and how many."""
    a, b = vertices[np.uint32(face[0]), axis], vertices[np.uint32(face[1]), axis]
    c, centre = vertices[np.uint32(face[2]), axis], tile.centre[axis]
    first = np.ceil((min(a, b, c) - centre - tile.reach[axis]) / tile.sides[axis])
    last = np.floor((max(a, b, c) - centre + tile.reach[axis]) / tile.sides[axis])
    return first, max(last - first + 1, 1.0)  # whatever the rounding, a face is somewhere


@kernel
def _count_copies(vertices: Float64s, faces: Int32s, tile: TileGrid, copies: Float64s) -> None:
    for index, face in enumerate(faces):
        _, along_x = _tiles_touched(vertices, face, tile, 0)
        _, along_y = _tiles_touched(vertices, face, tile, 1)
        copies[index] = along_x * along_y


@kernel
def _gather_copies(
    vertices: Float64s, faces: Int32s, tile: TileGrid, corners: Float32s, source: Int32s
) -> None:
    """The first copies keep the faces' order, which may make good leaves. The others follow."""
    spare, centre = len(faces), read(tile.centre)
    for index, face in enumerate(faces):
        first_x, along_x = _tiles_touched(vertices, face, tile, 0)
        first_y, along_y = _tiles_touched(vertices, face, tile, 1)
        for y in range(int(along_y)):
            for x in range(int(along_x)):
                copy = spare if x or y else index
                spare += (x | y) > 0
                shift = (first_x + x) * tile.sides[0], (first_y + y) * tile.sides[1], 0.0
                for corner in range(3):
                    point = subtract(read(vertices[np.uint32(face[corner])]), centre)
                    write(corners[copy, 3 * corner :], subtract(point, shift))
                source[copy] = index
