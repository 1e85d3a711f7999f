"""Fold things into a tile whose centre is the origin, keeping every copy that touches it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError, warn
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bvh.corners import TileGrid, count_copies, gather_copies
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s
from lightcanopy_kernels.runtime.threads import chunks, run_all
from lightcanopy_kernels.traversal.world import SEAM

_MOST_EXTRA_COPIES = 1 << 22
_CHUNK = 1 << 15
_LEAST_BYTES = 80  # for a copy of a triangle: its corners, and the same again in the tree


def copies_in_tile(low: Floats, high: Floats, sides: Floats) -> tuple[NDArray[np.intp], Floats]:
    """For things with these (n, 3) bounds: the thing that each copy is of, and its shift."""
    half = _reach(sides)
    first = np.ceil((low[:, :2] - half) / sides)
    counts = np.floor((high[:, :2] + half) / sides) - first + 1
    copies = counts[:, 0] * counts[:, 1]
    if _too_many(copies.sum(), len(copies)):
        raise InputError(_crowding(copies.sum(), (high - low)[np.argmax(copies)], sides))
    copies = copies.astype(np.intp)
    source = np.repeat(np.arange(len(copies)), copies)
    rank = np.arange(len(source)) - (np.cumsum(copies) - copies)[source]
    shift = np.zeros((len(source), 3))
    shift[:, 1], shift[:, 0] = np.divmod(rank, counts[source, 0].astype(np.intp))
    shift[:, :2] = -(shift[:, :2] + first[source]) * sides
    return source, shift


def triangles_in_tile(
    meshes: list[tuple[Floats, Int32s, int]], origin: Floats, sides: Floats
) -> tuple[Float32s, Int32s]:
    """Every copy of a triangle that touches the tile, and the number of the one it is a copy of.

    A mesh is its vertices, its faces and the number of its first triangle.
    """
    tile = TileGrid(origin, sides, _reach(sides))
    pieces = [
        (vertices, faces[piece], first + piece.start)
        for vertices, faces, first in meshes
        for piece in chunks(len(faces), _CHUNK)
    ]

    def largest() -> Floats:
        copies = [count_copies(vertices, faces, tile) for vertices, faces, _ in pieces]
        piece = int(np.argmax([each.max() for each in copies]))
        vertices, faces, _ = pieces[piece]
        return np.asarray(np.ptp(vertices[faces[np.argmax(copies[piece])]], axis=0))

    counts = run_all(lambda piece: float(count_copies(piece[0], piece[1], tile).sum()), pieces)
    _check_copies(counts, [len(faces) for _, faces, _ in pieces], largest, sides)
    starts = np.cumsum([0, *map(int, counts)])
    corners, source = np.empty((starts[-1], 9), np.float32), np.empty(starts[-1], np.int32)

    def gather(index: int) -> None:
        vertices, faces, first = pieces[index]
        own = slice(starts[index], starts[index + 1])
        gather_copies(vertices, faces, tile, corners[own], source[own])
        source[own] += first

    run_all(gather, list(range(len(pieces))))
    return corners, source


def _reach(sides: Floats) -> Floats:
    reach: Floats = sides / 2 + 2 * SEAM * sides.sum()
    return reach


def _too_many(copies: float, things: int) -> bool:
    return copies > _MOST_EXTRA_COPIES + 4 * things


def _check_copies(
    copies: list[float], faces: list[int], largest: Callable[[], Floats], sides: Floats
) -> None:
    """Each piece has so many `faces` and `copies`. `largest` gives the most copied one's size."""
    total = sum(copies)
    if any(map(_too_many, copies, faces)):
        raise InputError(_crowding(total, largest(), sides))
    # A fine mesh may have this many by design, so it is refused only if it cannot work.
    if _too_many(total, sum(faces)):
        message = _crowding(total, largest(), sides)
        if (needed := _LEAST_BYTES * total) > (memory := _all_memory()):
            raise InputError(
                f"{message} The copies need over {needed / 1e9:.3g} GB, and this computer has "
                f"{memory / 1e9:.3g} GB."
            )
        warn(message)


def _all_memory() -> int:
    import psutil

    return int(psutil.virtual_memory().total + psutil.swap_memory().total)


def _crowding(copies: float, size: Floats, sides: Floats) -> str:
    return (
        f"The tile measures {sides[0]:g} x {sides[1]:g} m, but a triangle or an instance spans "
        f"{size[0]:.3g} x {size[1]:.3g} m, so {copies:.3g} copies would overlap in it. Check the "
        "units of the meshes and of the tile, and cut floors and sheets to the tile's size."
    )


def wrapped(points: Floats, sides: Floats) -> Floats:
    """The same places in the first tile. Sides of 0 mean that there is no tile."""
    if not sides.any():
        return points
    points = points.copy()
    points[..., :2] -= np.floor(points[..., :2] / sides + 0.5) * sides
    return points
