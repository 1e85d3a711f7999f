"""A scene's triangles as the flat arrays that samples are shared out over."""

import numpy as np

from lightcanopy.scene.layout import Layout, Shape, Summed
from lightcanopy.scene.mesh import checked_geometry
from lightcanopy.scene.scene import Scene
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.sources.faces import Faces
from lightcanopy_kernels.traversal.world import GROUND


def pack_faces(scene: Scene, layout: Layout, origin: Floats) -> Faces:
    """A third of the samples go by area, a third evenly by triangle, and a third by organ.

    So the totals are good, and no triangle or organ is left out for being small.
    """
    meshes = [checked_geometry(mesh) for mesh in dict.fromkeys(part.mesh for part in scene.parts)]
    scale = np.abs(np.linalg.det(layout.at[:, :3, :3])) ** (2 / 3)
    claims, plant_claims = [], np.zeros((len(scale), 3))
    for shape in layout.shapes:
        area = np.linalg.norm(shape.area_vectors, axis=1)
        real = area > 0
        faces_of_organ = np.bincount(shape.organ, real)[shape.organ]
        claims.append(np.column_stack([area, real, real / np.maximum(faces_of_organ, 1)]))
        plant_claims[shape.plants] = claims[-1].sum(axis=0)
    plant_claims[:, 0] *= scale
    worth = 1 / np.maximum(plant_claims.sum(axis=0), 1e-300)
    face_cdf = [
        _cdf(own @ (worth * (scale[shape.plants].sum(), len(shape.plants), len(shape.plants))))
        for own, shape in zip(claims, layout.shapes, strict=True)
    ]

    first_vertex = np.cumsum([0, *(len(vertices) for vertices, _, _ in meshes)])
    faces = [
        faces + np.int32(first) for (_, faces, _), first in zip(meshes, first_vertex, strict=False)
    ]
    to_world = layout.at[:, :3].copy()
    to_world[:, :, 3] -= origin
    return Faces(
        vertices=np.concatenate([np.empty((0, 3)), *(vertices for vertices, _, _ in meshes)]),
        faces=np.concatenate([np.empty((0, 3), np.int32), *faces]),
        face_cdf=np.concatenate([np.empty(0), *(cdf[:-1] for cdf in face_cdf)]),
        plant_cdf=_cdf(plant_claims @ worth),
        to_world=to_world.reshape(-1, 12),
        first_face=layout.first_face,
        first_row=layout.first_row,
        surface=(GROUND + 1 + layout.part).astype(np.int32),
    )


def sample_shares(faces: Faces, shape: Shape, summed: Summed) -> Floats:
    """A measure of the share of the samples that triangles deserve."""
    first = faces.first_face[shape.plants[0]] if len(shape.plants) else 0
    cdf = faces.face_cdf[first : first + len(shape.organ)]
    plants = faces.plant_cdf[shape.plants + 1] - faces.plant_cdf[shape.plants]
    shares: Floats = plants[:, None] * summed(np.diff(cdf, append=1)[None])
    return shares


def _cdf(weights: Floats) -> Floats:
    cdf = np.append(0, np.cumsum(weights))
    return np.asarray(cdf / (cdf[-1] or 1))
