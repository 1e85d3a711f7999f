"""Draw a sample of the small triangles, enlarged to keep the leaf area.

The work follows the size of the sample, however many instances there are.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats


class Sample(NamedTuple):
    """Some of the triangles of a mesh's instances."""

    instance: Ints
    face: Ints
    weight: Floats
    """How many triangles each stands for."""


def thinned(
    areas: Sequence[Floats], copies: Sequence[int], most: int, random: np.random.Generator
) -> list[Sample]:
    """At most `most` triangles in all, from meshes with these face areas and instances.

    Those above some area all stay. The others are picked in proportion to theirs.
    """
    sizes = np.array([len(each) for each in areas], dtype=np.int64)
    area, count = np.concatenate([np.empty(0), *areas]), np.repeat(copies, sizes)
    smallest = _smallest_kept(area, count, most)
    # The small triangles lie end to end on a line, whose every unit holds one pick.
    lengths = [np.where(own < smallest, own / (smallest or 1), 0) for own in areas]
    ends = np.cumsum([own.sum() * n for own, n in zip(lengths, copies, strict=True)])
    picks = most - int(count[area >= smallest].sum()) if lengths and ends[-1] > 0 else 0
    places = np.arange(picks) + random.random(picks)
    samples = []
    for index, (own, length, n) in enumerate(zip(areas, lengths, copies, strict=True)):
        large, start = np.flatnonzero(own >= smallest), ends[index - 1] if index else 0
        here = places[slice(*np.searchsorted(places, [start, ends[index]]))] - start
        instance, along = np.divmod(here, length.sum() or 1)
        face = np.minimum(np.searchsorted(np.cumsum(length), along, side="right"), len(own) - 1)
        rows = np.minimum(instance.astype(np.int64), n - 1) * len(own) + face
        rows, times = np.unique(rows[length[face] > 0], return_counts=True)
        whole = (np.arange(n * (len(large) > 0))[:, None] * len(own) + large).ravel()
        weight = np.append(np.ones(len(whole)), times / length[rows % max(len(own), 1)])
        samples.append(Sample(*np.divmod(np.append(whole, rows), max(len(own), 1)), weight))
    return samples


def _smallest_kept(area: Floats, count: Ints, most: int) -> float:
    """The area A for which the sum of count * min(1, area / A) is `most`."""
    if count.sum() <= most:
        return 0
    order = np.argsort(-area)
    area, count = area[order], count[order]
    room = most - (np.cumsum(count) - count)
    rest = np.cumsum((area * count)[::-1])[::-1]
    first_small = np.argmax((area * room < rest) | (area == 0))
    return float(max(rest[first_small] / max(room[first_small], 1e-9), 1e-300))


def enlarged(corners: Floats, factor: Floats) -> Floats:
    """With `factor` times the area. A narrow one widens first, or it would be a spike."""
    edges = np.roll(corners, -1, axis=1) - corners
    longest = edges[np.arange(len(edges)), np.linalg.norm(edges, axis=2).argmax(axis=1)]
    length = np.maximum(np.linalg.norm(longest, axis=1), 1e-150)
    width = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1) / length
    lengthening = np.sqrt(np.maximum(factor * width / length, 1))[:, None, None]
    axis, centre = (longest / length[:, None])[:, None], corners.mean(axis=1, keepdims=True)
    along = ((corners - centre) * axis).sum(axis=2, keepdims=True) * axis
    across = corners - centre - along
    grown = centre + along * lengthening + across * factor[:, None, None] / lengthening
    return np.where(factor[:, None, None] == 1, corners, grown)
