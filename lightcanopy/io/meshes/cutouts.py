"""Replace the faces that have an alpha texture by their solid parts."""

from typing import NamedTuple

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.io.meshes.polygons import Indices, Polygons, runs
from lightcanopy.io.meshes.textures import UnusableTextureError
from lightcanopy.util.checks import Floats


class TriangulatedFaces(NamedTuple):
    """`polygon` is the number of the file's face that each triangle comes from."""

    vertices: Floats
    faces: Indices
    polygon: Indices


def cut_out_leaves(
    polygons: Polygons, whole: TriangulatedFaces, corners: Indices
) -> tuple[TriangulatedFaces, dict[str, list[str]]]:
    """`corners` is `whole.faces` as places in `polygons.corners`.

    Gives the triangles, which are `whole` itself if nothing was cut, and for each reason why
    faces had to stay whole, their materials.
    """
    failures: dict[str, list[str]] = {}
    kept = np.ones(len(whole.faces), bool)
    vertices, parents = [whole.vertices], []
    faces: list[Indices] = []
    sizes = polygons.sizes
    first_corner = np.cumsum(sizes) - sizes
    for cutout in polygons.cutouts:
        try:
            if (loaded := cutout.load()) is None:
                continue
            stencil, uv = loaded
            if not (np.abs(uv) < 1e6).all():
                raise UnusableTextureError("its texture coordinates are not finite. Mend the UVs")
        except UnusableTextureError as error:
            failures.setdefault(str(error), []).append(cutout.material)
            continue
        from lightcanopy.io.meshes.cutting import cut

        own = cutout.polygons
        rows = runs(first_corner[own] - 2 * own, sizes[own] - 2)
        places = np.searchsorted(runs(first_corner[own], sizes[own]), corners[rows])
        kept[rows] = False
        pieces = cut(stencil, uv[places], beside=int(kept.sum()) + sum(map(len, faces)))
        parent = rows[pieces.parent]
        intact = (pieces.weights == np.eye(3)).all(axis=(1, 2))
        kept[parent[intact]] = True
        parent = parent[~intact]
        points = pieces.weights[~intact] @ whole.vertices[whole.faces[parent]]
        faces.append(sum(map(len, vertices)) + np.arange(3 * len(parent)).reshape(-1, 3))
        vertices.append(points.reshape(-1, 3))
        parents.append(parent)
    if kept.all():
        return whole, failures
    parent = np.concatenate([np.flatnonzero(kept), *parents])
    if not len(parent):
        raise InputError(
            "Its textures are clear wherever its faces are, so nothing is left. Check the UVs, or "
            "read the faces whole with cut_out=False (--no-cut-out)."
        )
    order = parent.argsort(kind="stable")
    used, renumbered = np.unique(
        np.concatenate([whole.faces[kept], *faces])[order], return_inverse=True
    )
    left = np.concatenate(vertices)[used]
    return TriangulatedFaces(
        left, renumbered.reshape(-1, 3), whole.polygon[parent[order]]
    ), failures
