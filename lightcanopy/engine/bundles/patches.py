"""Cut triangles into patches, over each of which scattered light is taken to be even."""

import numpy as np
from numpy.typing import ArrayLike

from lightcanopy.engine.bundles.triangles import Triangles
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bundles.layout import ACROSS, ALONG, FIRST_PATCH, FIRST_SIDE, Patches
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s
from lightcanopy_kernels.runtime.target import WIDTH

GROUND_ROW = 1
"""The ground's surface in the tables of `Optics`. The one before it is clear."""

_FEWEST_HITS, _MOST_HITS = 5, 256  # on a patch in a batch: among close surfaces, and anywhere
_CLOSE = 0.4  # the closeness from which patches are as small as they may be
_MOST_PATCHES = 1 << 21  # for all groups of bands together, beyond one for each triangle

# A whole triangle has no coarser patch to compare with, so its shift is taken as this share of
# its light times its closeness. This was calibrated against paths, in wheat and in random leaves.
_WHOLE_SHIFT = 0.004
_MOST_IN_TRIANGLE = 1 << 20


def whole(triangles: Triangles, ground_areas: Float32s) -> Patches:
    """Make one patch of each triangle."""
    ones = np.ones(len(triangles.area), np.int32)
    return _cut(triangles, ground_areas, ones, ones, np.zeros(len(ones)))


def refined(
    triangles: Triangles,
    ground_areas: Float32s,
    hits: Float32s,
    closeness: Float32s,
    band_groups: int,
) -> Patches:
    """Cut triangles that will get so many `hits` in a batch, more finely where others are close."""
    need = np.minimum(closeness / _CLOSE, 1) ** 1.5
    wanted = np.minimum(hits * np.maximum(need / _FEWEST_HITS, 1 / _MOST_HITS), _MOST_IN_TRIANGLE)
    wanted *= min(1, _MOST_PATCHES / band_groups / wanted.sum(where=wanted > 1, initial=1))
    width = 2 * triangles.area / triangles.length
    across = _one_or_even(np.sqrt(wanted * width / triangles.length))
    along = np.maximum(_one_or_even(wanted / across), np.minimum(across, 2))
    return _cut(triangles, ground_areas, along, across, _WHOLE_SHIFT * closeness * (along == 1))


def parents(patches: Patches, triangles: int) -> Ints:
    """For each patch, the one that `whole` has in its place."""
    counts = np.diff(patches.first[: triangles + 1])
    counts = np.concatenate(
        [[1], counts, np.ones(patches.first[-1] - patches.first[triangles], int)]
    )
    return np.repeat(np.arange(len(counts)), counts)


def _one_or_even(counts: Floats) -> Int32s:
    return np.asarray(np.maximum(2 * np.floor(counts / 2 + 0.25), 1), np.int32)


def _cut(
    triangles: Triangles,
    ground_areas: Float32s,
    along: Int32s,
    across: Int32s,
    closeness: ArrayLike,
) -> Patches:
    """Also write the cuts into the triangles' groups. Four patches of ground make an element."""
    squares, counts = len(ground_areas) // 4, along * across
    first = np.cumsum(np.concatenate([[FIRST_PATCH], counts, np.full(squares, 4)]), dtype=np.int32)
    fields = np.ones((3, len(triangles.groups) * WIDTH), np.float32)
    fields[:2, : len(counts)] = along, across
    fields[2, : len(counts)] = (2 * first[: len(counts)]).view(np.float32)
    triangles.groups[:, [ALONG, ACROSS, FIRST_SIDE]] = fields.reshape(3, -1, WIDTH).swapaxes(0, 1)

    area = triangles.area
    if first[len(counts)] > FIRST_PATCH + len(counts):
        rank = np.arange(FIRST_PATCH, first[len(counts)], dtype=np.int32)
        rank -= np.repeat(first[: len(counts)], counts)
        strip = rank // np.repeat(2 * across, counts) * 2 + rank % 2
        area = (2 * strip + 1) * np.repeat(area / (along * counts.astype(float)), counts)
    return Patches(
        first=first,
        area=np.concatenate([np.zeros(FIRST_PATCH), area, ground_areas], dtype=np.float32),
        block=np.append(np.minimum(along, 2) * np.minimum(across, 2), np.full(squares, 4)).astype(
            np.uint8
        ),
        surface=np.append(triangles.surface + GROUND_ROW, np.full(squares, GROUND_ROW, np.int32)),
        closeness=np.append(closeness, np.zeros(squares)).astype(np.float32),
    )
