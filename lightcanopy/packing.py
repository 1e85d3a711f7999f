"""Pack a scene into the flat arrays that kernels take, rebuilding only when geometry changed."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from lightcanopy.bands import as_fractions
from lightcanopy.checks import Floats
from lightcanopy.errors import InputError
from lightcanopy.material import Material, face_optics
from lightcanopy.mesh import checked_geometry, sample_corners
from lightcanopy.plausibility import warn_if_too_wide
from lightcanopy.scene import Scene
from lightcanopy_kernels.building import build_bvh, gather_corners
from lightcanopy_kernels.bvh import MAX_TRIANGLES, Bvh
from lightcanopy_kernels.intersection import ROUNDING
from lightcanopy_kernels.paths import GROUND, World
from lightcanopy_kernels.scattering import BACK, DIFFUSED, DIRECT, FRONT, REFLECTED

_Geometry = tuple[Floats, NDArray[np.int32], object]


@dataclass(frozen=True)
class _Tree:
    revisions: list[object]
    origin: Floats
    bvh: Bvh


# Kept beside the scene, not in it, so that a copy or a pickle carries no processor's tree.
_trees: WeakKeyDictionary[Scene, _Tree] = WeakKeyDictionary()


def pack(scene: Scene) -> tuple[World, Floats]:
    """The scene as it is now, and the point of the user's coordinates that is the world's zero."""
    geometries = [checked_geometry(part.mesh) for part in scene.parts]
    tree = _trees.get(scene)
    if tree is None or tree.revisions != [revision for _, _, revision in geometries]:
        del tree  # the old tree's memory is freed before the new one needs it
        _trees.pop(scene, None)
        tree = _trees[scene] = _build_tree(geometries)
    # A nanometre, or a few roundings of the user's own float64 coordinates if those are coarser.
    grain = float(1e-9 + 2.0**-49 * np.abs(tree.origin).max())
    ground_height = -np.inf
    if scene.ground is not None:
        # A hair below z = 0, so that a leaf or a sensor lying exactly there is above the ground.
        hair = 4 * (grain + ROUNDING * abs(tree.origin[2]))
        ground_height = float(np.float32(-tree.origin[2] - hair))
    return World(tree.bvh, _optics_table(scene), ground_height, grain), tree.origin


def _build_tree(geometries: list[_Geometry]) -> _Tree:
    counts = np.array([len(faces) for _, faces, _ in geometries], dtype=np.int64)
    if (total := int(counts.sum())) > MAX_TRIANGLES:
        raise InputError(f"The scene has {total:,} triangles. Keep to {MAX_TRIANGLES:,}.")
    origin = _choose_origin(geometries, total)
    corners = np.empty((total, 9), dtype=np.float32)
    for (vertices, faces, _), stop in zip(geometries, np.cumsum(counts), strict=True):
        gather_corners(vertices, faces, origin, corners[stop - len(faces) : stop])
    surface = np.repeat(GROUND + 1 + np.arange(len(counts), dtype=np.int32), counts)
    return _Tree([revision for _, _, revision in geometries], origin, build_bvh(corners, surface))


def _choose_origin(geometries: list[_Geometry], total: int) -> Floats:
    """A point among most of the triangles, where float32 is to be at its finest."""
    if total == 0:
        return np.zeros(3)
    sample = np.concatenate(
        [sample_corners(v, faces, 1 + 512 * len(faces) // total) for v, faces, _ in geometries]
    )
    # Quantiles, because a vast floor or a stray triangle would drag a box's centre off the plants.
    centres = np.sort(sample.mean(axis=1), axis=0)
    low, middle, high = centres[[len(centres) // 20, len(centres) // 2, -1 - len(centres) // 20]]
    # The user's own origin stays if it will do, so that adding a plant does not reround the rest.
    origin = np.where((low > 2) | (high < -2), np.round(middle), 0.0)
    warn_if_too_wide(sample - origin, ROUNDING)
    return origin


def _optics_table(scene: Scene) -> Floats:
    """The ground's row, then one for each part."""
    table = np.zeros((1 + len(scene.parts), 2, 3, len(scene.bands)))
    if scene.ground is not None:
        table[GROUND, FRONT, REFLECTED] = as_fractions(scene.ground, "ground").resolve(scene.bands)
    materials = [part.material for part in scene.parts]
    rows = {material: _optics_row(material, scene.bands) for material in set(materials)}
    if materials:
        table[GROUND + 1 :] = [rows[material] for material in materials]
    return table


def _optics_row(material: Material, bands: tuple[str, ...]) -> Floats:
    row = np.zeros((2, 3, len(bands)))
    for face, side, far_side in ((material, FRONT, BACK), (material.back or material, BACK, FRONT)):
        reflectance, transmittance = face_optics(face, bands)
        row[side, REFLECTED] = reflectance
        # Light that comes through this face is met by a reverse path on the far side.
        row[far_side, DIRECT if face.transmission == "direct" else DIFFUSED] = transmittance
    return row
