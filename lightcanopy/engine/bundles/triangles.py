"""The triangles that bundles light: all of a scene's, written out and clipped at the ground."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bundles.layout import FIELDS, STRIPE
from lightcanopy_kernels.bundles.triangles import (
    AREA,
    HEIGHT,
    LENGTH,
    LOWEST,
    MEASURES,
    NORTHING,
    group_triangles,
    measure_triangles,
    place_triangles,
)
from lightcanopy_kernels.optics.bsdf import REFLECTION
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s, aligned_empty
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.sources.faces import Faces
from lightcanopy_kernels.traversal.world import World

_LAYERS = 48
_MOST_LEAK = 0.7  # a usual leaf has 0.3 to 0.5 in the near infrared, and an opaque stem 2


class Triangles(NamedTuple):
    """They are in stripes from south to north, which keeps a bundle's work in the cache.

    A stripe is in layers from the ground up, so that a line's hits are found nearly in order. A
    layer is in order of size, as the triangles of a group are scanned in step.
    """

    groups: Float32s
    """(groups, FIELDS, WIDTH), for the rasteriser."""
    row: Ints
    """That each one has in the scene. Clipping may make two of one, or none."""
    surface: Int32s
    area: Float32s
    length: Float32s
    """Of the longest edge."""
    leaks: NDArray[np.bool_]
    """Whether its light is better left to paths; see `_prone_to_leaks`."""
    box: Floats
    """(2, 3): around them all, and down to the ground."""
    tile: Floats
    """Its two sides, or zeros."""


def triangles_of(world: World, faces: Faces) -> Triangles:
    count, ground = int(faces.first_row[-1]), world.ground_height
    corners, surface = np.empty((count, 3, 3), np.float32), np.empty(count, np.int32)
    place_triangles(world, faces, corners, surface)
    row, (measures, box) = np.arange(count), _measured(corners)
    if (is_low := measures[LOWEST] < ground).any():
        pieces, source = _above(corners[is_low], ground)
        row = np.append(row[~is_low], row[is_low][source])
        corners = np.concatenate([corners[~is_low], pieces])
        measures, box = _measured(corners)
    if ground > -np.inf:
        box[0, 2] = ground

    order = _scan_order(measures)
    groups = aligned_empty((-(-len(order) // WIDTH), FIELDS, WIDTH), np.float32)
    groups[-1:] = 0
    group_triangles(corners, order, groups)
    row, tile = row[order], np.array([world.tile_x, world.tile_y])
    area, length = measures[AREA, order], measures[LENGTH, order]
    leaks = _prone_to_leaks(world.optics)[surface[row]]
    return Triangles(groups, row, surface[row], area, length, leaks, box, tile)


def _prone_to_leaks(optics: Floats) -> NDArray[np.bool_]:
    """Say of each surface whether it keeps out much of a light that others scatter well.

    A patch that crosses a wall, as a leaf's base crosses a stem's, shines on both sides of it.
    This compares what would then be absorbed inside the stem with the light outside.
    """
    albedo, reflectance = optics.sum(axis=2), optics[:, :, REFLECTION]
    leak = albedo.max(axis=(0, 1)) * (1 - albedo) / np.maximum(1 - reflectance, 1e-6) ** 2
    return np.asarray(leak.max(axis=(1, 2)) > _MOST_LEAK)


def _measured(corners: Float32s) -> tuple[Float32s, Floats]:
    measures = np.empty((MEASURES, len(corners)), np.float32)
    box = np.array([[np.inf] * 3, [-np.inf] * 3], np.float32)
    measure_triangles(corners, measures, box)
    return measures, box.astype(float)


def _above(corners: Float32s, height: float) -> tuple[Float32s, Ints]:
    """Give the parts of triangles above a height, as triangles, and the one that each came from."""
    is_above = corners[:, :, 2] > height
    source = np.flatnonzero(is_above.any(axis=1))
    alone_above = is_above[source].sum(axis=1) == 1
    first = (is_above[source] == alone_above[:, None]).argmax(axis=1)
    a, b, c = (corners[source, (first + step) % 3].astype(float) for step in range(3))
    ab, ac = (a + (end - a) * (height - a[:, 2:]) / (end - a)[:, 2:] for end in (b, c))
    ab[:, 2] = ac[:, 2] = height
    pieces = [(a, ab, ac), (ab, b, c), (ab, c, ac)]
    wanted = np.concatenate([alone_above, ~alone_above, ~alone_above])
    joined = np.concatenate([np.stack(piece, axis=1) for piece in pieces])
    return joined[wanted].astype(np.float32), np.tile(source, 3)[wanted]


def _scan_order(measures: Float32s) -> Ints:
    """Order those that have an area by stripe, by layer, by size, and then northwards."""
    real = np.flatnonzero(measures[AREA] > 0)
    real = real[np.argsort(measures[NORTHING, real])]
    height, length = measures[HEIGHT, real], measures[LENGTH, real]
    sample = np.sort(height[:: len(height) // 4096 + 1])
    layer = np.searchsorted(sample[:: len(sample) // _LAYERS + 1], height)
    half_octaves = length.view(np.int32) >> 22
    key = (layer << 9 | half_octaves).astype(np.uint16)
    for start in range(0, len(real), STRIPE):
        stripe = slice(start, start + STRIPE)
        real[stripe] = real[stripe][np.argsort(key[stripe], kind="stable")]
    return np.asarray(real)
