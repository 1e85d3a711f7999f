"""Clouds of small random leaves: the canopy that Beer's law and most theory describe."""

from collections.abc import Callable

import numpy as np
import xxhash
from numpy.typing import ArrayLike

from lightcanopy.errors import InputError
from lightcanopy.scene.mesh import Mesh
from lightcanopy.scene.placement import as_tile
from lightcanopy.util import checks, memory
from lightcanopy.util.checks import Floats

_MOST_LEAVES = 50_000_000
_BYTES_A_LEAF = 240

# The share of leaves inclined by less than an angle, in radians (de Wit 1965).
_SHARE_BELOW: dict[str, Callable[[Floats], Floats]] = {
    "spherical": lambda angle: 1 - np.cos(angle),
    "planophile": lambda angle: (2 * angle + np.sin(2 * angle)) / np.pi,
    "erectophile": lambda angle: (2 * angle - np.sin(2 * angle)) / np.pi,
    "plagiophile": lambda angle: (2 * angle - np.sin(4 * angle) / 2) / np.pi,
    "extremophile": lambda angle: (2 * angle + np.sin(4 * angle) / 2) / np.pi,
    "uniform": lambda angle: 2 * angle / np.pi,
}
_FIXED_DEGREES = {"horizontal": 0.0, "vertical": 90.0}


def leaf_cloud(
    leaf_area_index: float,
    tile: ArrayLike,
    *,
    height: ArrayLike = (0, 1),
    leaf_area: float = 1e-3,
    angles: str | float = "spherical",
    seed: int = 0,
) -> Mesh:
    """Scatter leaves at random places and azimuths. Each is an equilateral triangle, front up.

    Args:
        leaf_area_index: The m² of one side of the leaves per m² of the tile. It is met exactly.
        tile: The rectangle (xmin, ymin, xmax, ymax), in metres, that holds the leaves' centres.
        height: The heights (low, high), in metres, between which every leaf lies whole.
        leaf_area: The area of one leaf in m². It is adjusted to give a whole number of leaves.
        angles: The leaves' inclination: "spherical", "planophile", "erectophile", "plagiophile",
            "extremophile", "uniform", "horizontal", "vertical", or degrees from the horizontal.
        seed: Picks the cloud. Clouds that differ in any other argument are independent as well.
    """
    index = checks.as_number(leaf_area_index, "leaf_area_index")
    if index < 0:
        raise InputError(f"leaf_area_index is {index:g}. Give 0 or more; a closed crop has 3.")
    xmin, ymin, xmax, ymax = tile = as_tile(tile)
    low, high = _as_layer(height)
    total_area = index * (xmax - xmin) * (ymax - ymin)
    count = _leaf_count(total_area, checks.as_number(leaf_area, "leaf_area"))
    angles = _as_angles(angles)
    seed = checks.as_whole_number(seed, "seed", 0, 2**64 - 1)
    # Two layers or species with one seed would otherwise stand exactly over each other.
    recipe = np.array([count, *tile, low, high], "<f8").tobytes() + str(angles).encode()
    random = np.random.default_rng([seed, xxhash.xxh3_64_intdigest(recipe)])

    corners = _leaves(total_area / max(count, 1), _inclinations(angles, count, random), random)
    corners[:, :, 2] -= corners[:, :, 2].min(axis=1, keepdims=True)
    rise = corners[:, :, 2].max(axis=1)
    if count and rise.max() > high - low:
        raise InputError(
            f"A leaf spans up to {rise.max():.3g} m in height, but the layer is {high - low:g} m "
            "deep. Give a smaller leaf_area or a deeper layer."
        )
    corners[:, :, :2] += random.uniform((xmin, ymin), (xmax, ymax), (count, 1, 2))
    corners[:, :, 2] += (low + random.random(count) * (high - low - rise))[:, None]
    return Mesh(corners.reshape(-1, 3), np.arange(3 * count, dtype=np.int32).reshape(-1, 3))


def _as_layer(height: object) -> tuple[float, float]:
    ends = checks.as_floats(height, "height")
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise InputError(f"height is {ends.tolist()}. Give (low, high) in metres, low first.")
    checks.require_coordinates(ends, "height")
    return float(ends[0]), float(ends[1])


def _leaf_count(total_area: float, leaf_area: float) -> int:
    if leaf_area <= 0:
        raise InputError(f"leaf_area is {leaf_area:g}. Give more than 0, in m².")
    count = total_area / leaf_area
    cure = (
        "Give a larger leaf_area (in m²), or a smaller tile (in metres) and let the scene "
        "repeat it."
    )
    if count > _MOST_LEAVES:
        raise InputError(f"That makes {count:.3g} leaves, and the most is {_MOST_LEAVES:,}. {cure}")
    memory.require(_BYTES_A_LEAF * count, f"A cloud of {count:,.0f} leaves", cure)
    if 0 < count <= 0.5:
        raise InputError(
            f"leaf_area is {leaf_area:g} m², but all the leaves together have {total_area:g} m². "
            "Give a smaller leaf_area (10 cm² is 0.001) or a larger tile."
        )
    return round(count)


def _as_angles(angles: object) -> str | float:
    if isinstance(angles, str):
        name = checks.as_choice(angles, "angles", [*_SHARE_BELOW, *_FIXED_DEGREES])
        return _FIXED_DEGREES.get(name, name)
    degrees = checks.as_number(angles, "angles")
    cure = "Give degrees from 0 (horizontal) to 90, or the name of a distribution."
    checks.require_range(np.array(degrees), "angles", 0, 90, cure)
    return degrees


def _inclinations(angles: str | float, count: int, random: np.random.Generator) -> Floats:
    if not isinstance(angles, str):
        return np.full(count, np.radians(angles))
    # One leaf from each quantile, so that even a small cloud has the distribution it was given.
    shares = (random.permutation(count) + random.random(count)) / max(count, 1)
    grid = np.linspace(0, np.pi / 2, 4097)
    inclinations: Floats = np.interp(shares, _SHARE_BELOW[angles](grid), grid)
    return inclinations


def _leaves(area: float, inclination: Floats, random: np.random.Generator) -> Floats:
    """(leaves, corners, xyz) about the origin, each turned at random in its plane and about z."""
    azimuth, spin = random.uniform(0, 2 * np.pi, (2, len(inclination), 1))
    radius = np.sqrt(4 * area / 27**0.5)
    around = spin + 2 * np.pi / 3 * np.arange(3)
    level, uphill = radius * np.cos(around), radius * np.sin(around)
    plan = (level + 1j * uphill * np.cos(inclination)[:, None]) * np.exp(1j * azimuth)
    return np.stack([plan.real, plan.imag, uphill * np.sin(inclination)[:, None]], axis=-1)
