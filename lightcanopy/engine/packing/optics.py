"""A scene's materials as a table: the ground's row, then one for each part."""

import numpy as np

from lightcanopy.scene.material import Material, face_optics
from lightcanopy.scene.scene import Scene
from lightcanopy.spectra.bands import as_fractions
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.optics.bsdf import DIFFUSE_TRANSMISSION, DIRECT_TRANSMISSION, REFLECTION
from lightcanopy_kernels.traversal.world import BACK, FRONT, GROUND


def optics_table(scene: Scene, *, forwards: bool) -> Floats:
    """(surfaces, sides, lobes, bands), for paths that run with the light or against it."""
    table = np.zeros((1 + len(scene.parts), 2, 3, len(scene.bands)))
    if scene.ground is not None:
        table[GROUND, FRONT, REFLECTION] = as_fractions(scene.ground, "ground").resolve(scene.bands)
    materials = [part.material for part in scene.parts]
    rows = {material: _row(material, scene.bands, forwards) for material in set(materials)}
    if materials:
        table[GROUND + 1 :] = [rows[material] for material in materials]
    return table


def absorptance_table(scene: Scene) -> Floats:
    """(surfaces, sides, bands): the share of the light on a side that stays there."""
    kept: Floats = np.maximum(1 - optics_table(scene, forwards=True).sum(axis=2), 0)
    return kept


def _row(material: Material, bands: tuple[str, ...], forwards: bool) -> Floats:
    row = np.zeros((2, 3, len(bands)))
    for face, side, far_side in ((material, FRONT, BACK), (material.back or material, BACK, FRONT)):
        reflectance, transmittance = face_optics(face, bands)
        row[side, REFLECTION] = reflectance
        # Light that comes through this face is met by a reverse path on the far side.
        lobe = DIRECT_TRANSMISSION if face.transmission == "direct" else DIFFUSE_TRANSMISSION
        row[side if forwards else far_side, lobe] = transmittance
    return row
