"""What every tracer is asked: upward point sensors among clover leaves, under a uniform sky."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import lightcanopy as lc
from benchmarks.scenes import sensors_within
from lightcanopy.scene.material import face_optics
from lightcanopy.spectra.bands import DEFAULT_BANDS
from lightcanopy_kernels.bvh.morton import spatial_order
from lightcanopy_kernels.runtime.arrays import Float64s

RAYS = 20
ALBEDO = 0.2
LOBES = np.array([*face_optics(lc.CLOVER_LEAF, DEFAULT_BANDS), np.full(3, ALBEDO)])
"""(3, bands): the leaves' reflectance and direct transmittance, and the ground's albedo."""

Trace = Callable[[int], Float64s]
"""From a seed to each sensor's share of the sky's light, by band."""


@dataclass(frozen=True)
class Case:
    name: str
    mesh: lc.Mesh
    at: Float64s | None
    """(k, 4, 4) rigid transforms of the mesh's instances."""
    positions: Float64s
    offset: float
    """How far from a surface a peer starts its next ray, so as to miss it in float32."""

    @property
    def triangles(self) -> int:
        return len(self.mesh.faces) * (1 if self.at is None else len(self.at))


def case_of(name: str, mesh: lc.Mesh, sensors: int, at: Float64s | None = None) -> Case:
    """Centres the scene and sorts the sensors in space, which helps the peers."""
    low, high = mesh.vertices.min(0), mesh.vertices.max(0)
    if at is None:
        centre = (low + high) / 2 * (1, 1, 0)
        mesh = lc.Mesh(mesh.vertices - centre, mesh.faces)
    else:
        centre = at[:, :3, 3].mean(0) * (1, 1, 0)
        low, high = low + at[:, :3, 3].min(0), high + at[:, :3, 3].max(0)
        at = at.copy()
        at[:, :3, 3] -= centre
    low[2] = max(low[2], 1e-3)
    box = np.array([low, high]) - centre
    positions = sensors_within(box, sensors).position
    order = spatial_order(positions.astype(np.float32))
    return Case(name, mesh, at, positions[order], 2.0**-21 * float(np.abs(box).max()))
