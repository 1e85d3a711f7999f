"""The outline of a stencil's solid pixels, as polygons of few corners."""

from typing import Any

import numpy as np
import shapely
from contourpy import contour_generator
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.io.meshes.textures import Stencil, Wrap
from lightcanopy.util.checks import Floats

Shapes = NDArray[Any]

_AREA_ERROR = 0.003  # of each island, from dropping corners
_SAMPLES_A_PIXEL, _SAMPLES_A_SIDE = 2, 512  # at least, since contours bevel the samples' corners
_MOST_SAMPLES = 1 << 25
_FEWEST_SAMPLES_A_SIDE = 64


def nearest_copy(stencil: Stencil, uv: Floats) -> Floats:
    """Triangles (n, 3, 2), each moved by whole repeats of the texture to start in the first."""
    period = np.array([{"repeat": 1, "mirror": 2, "clamp": 0}[wrap] for wrap in stencil.wrap])
    moved: Floats = uv - period * np.floor((uv.min(axis=1, keepdims=True) + 1e-3) / period.clip(1))
    return moved


def islands(stencil: Stencil, low: Floats, high: Floats) -> Shapes:
    """Polygons in (u, v) that hold all that is solid between two corners."""
    size = np.array(stencil.solid.shape[::-1])
    density = size * np.maximum(_SAMPLES_A_PIXEL, np.ceil(_SAMPLES_A_SIDE / size))
    # A margin keeps the dropping of corners away from the faces' own edges.
    low, high = low - 0.02, high + 0.02
    if (excess := np.prod((high - low) * density) / _MOST_SAMPLES) > 1:
        density = density / np.sqrt(excess)
    if not (density >= np.minimum(size, _FEWEST_SAMPLES_A_SIDE)).all() or (
        ((high - low) * density).max() > 1 << 20
    ):
        raise InputError(
            "A face spans too many repeats of its alpha texture to be cut out. Divide the face, "
            "or read it whole with cut_out=False (--no-cut-out)."
        )
    u, v = (
        (np.arange(np.floor(a * n) - 1, np.ceil(b * n) + 1) + 0.5) / n
        for a, b, n in zip(low, high, density, strict=True)
    )
    columns, rows = map(_pixel_at, (u, v), size, stencil.wrap)
    samples = stencil.solid[rows][:, columns].astype(np.float64)
    contours: Any = contour_generator(z=samples, fill_type="ChunkCombinedOffsetOffset")
    (points,), (rings,), (outers,) = contours.filled(0.5, 2)
    if points is None:
        return np.empty(0, object)
    offsets = rings.astype(np.int64), outers.astype(np.int64)
    exact = shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, offsets)
    found: Shapes = shapely.transform(_simplified(exact), lambda at: (u[0], v[0]) + at / density)
    return found


def _pixel_at(place: Floats, count: int, wrap: Wrap) -> NDArray[np.int64]:
    pixel = np.floor(place * count).astype(np.int64)
    if wrap == "clamp":
        return pixel.clip(0, count - 1)
    if wrap == "repeat":
        return pixel % count
    return np.minimum(pixel % (2 * count), (-1 - pixel) % (2 * count))


def _simplified(exact: Shapes) -> Shapes:
    """Each polygon, at the coarsest of ever finer tolerances that keeps its area."""
    area = shapely.area(exact)
    tolerance = (0.02 * area / shapely.length(exact)).clip(2, 8)  # in samples
    simple, left = exact.copy(), np.arange(len(exact))
    for _ in range(12):
        tried = shapely.simplify(exact[left], tolerance[left])
        fine = np.abs(shapely.area(tried) / area[left] - 1) <= _AREA_ERROR
        fine &= shapely.is_valid(tried)
        simple[left[fine]] = tried[fine]
        left, tolerance = left[~fine], 0.7 * tolerance
    return simple
