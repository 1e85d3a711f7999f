"""The triangles to draw for a scene, within a limit. Each stands for one real triangle."""

from typing import NamedTuple

import numpy as np

from lightcanopy.queries.thinning import enlarged, thinned
from lightcanopy.scene.layout import Ints, Layout
from lightcanopy.scene.mesh import checked_geometry, triangle_areas
from lightcanopy.scene.placement import Tile, moved
from lightcanopy.scene.scene import Scene
from lightcanopy.util.checks import Floats
from lightcanopy.viewer.merging import merged


class DisplayMesh(NamedTuple):
    drawn: Floats
    """(triangles, 3, 3): corners in the scene's coordinates."""
    real: Floats
    """The corners of the triangles that they stand for."""
    row: Ints
    """Of those, among the rows of `absorb`."""
    notes: list[str]
    """What was simplified or left out."""


class _Source(NamedTuple):
    """A mesh's faces that may be drawn, and the plants that they may be drawn for."""

    real: Floats
    organ: Ints
    face: Ints
    plants: Ints


def display_mesh_of(
    scene: Scene, layout: Layout, region: Tile | None, most: int, seed: int
) -> DisplayMesh:
    sources = _sources(scene, layout, region)
    copies = [len(source.plants) for source in sources]
    total = sum(len(source.face) * len(source.plants) for source in sources)
    coarse = [
        merged(source.real, source.organ, len(source.face) * most / total)
        if total > most
        else (np.arange(len(source.face)), source.real)
        for source in sources
    ]
    scale = np.abs(np.linalg.det(layout.at[:, :3, :3])) ** (2 / 3)
    areas = [
        triangle_areas(corners) * scale[source.plants].mean()
        for source, (_, corners) in zip(sources, coarse, strict=True)
    ]
    samples = thinned(areas, copies, most, np.random.default_rng(seed))

    drawn, real, rows = [np.empty((0, 3, 3))], [np.empty((0, 3, 3))], [np.empty(0, np.int64)]
    for source, (kept, corners), sample in zip(sources, coarse, samples, strict=True):
        plant, face = source.plants[sample.instance], kept[sample.face]
        drawn.append(enlarged(moved(corners[sample.face], layout.at[plant]), sample.weight))
        real.append(moved(source.real[face], layout.at[plant]))
        rows.append(layout.first_row[plant] + source.face[face])
    remaining = sum(len(kept) * n for (kept, _), n in zip(coarse, copies, strict=True))
    notes = _notes(layout.rows, total, remaining, sum(map(len, rows)))
    return DisplayMesh(np.concatenate(drawn), np.concatenate(real), np.concatenate(rows), notes)


def inside(points: Floats, region: Tile) -> Ints:
    within = (points[:, :2] >= region[:2]) & (points[:, :2] <= region[2:])
    return np.flatnonzero(within.all(axis=1))


def _sources(scene: Scene, layout: Layout, region: Tile | None) -> list[_Source]:
    """A region takes the instances whose middle is in it, and such triangles of other meshes."""
    sources = []
    meshes = dict.fromkeys(part.mesh for part in scene.parts)
    for mesh, shape in zip(meshes, layout.shapes, strict=True):
        vertices, faces, _ = checked_geometry(mesh)
        corners, face, plants = vertices[faces], np.arange(len(faces)), shape.plants
        if region is not None and len(face):
            centres = corners.mean(axis=1)
            if len(plants) == 1:
                face = inside(moved(centres, layout.at[plants])[0], region)
            else:
                middles = moved(centres.mean(axis=0, keepdims=True), layout.at[plants])
                plants = plants[inside(middles[:, 0], region)]
        if len(face) and len(plants):
            sources.append(_Source(corners[face], shape.organ[face], face, plants))
    return sources


def _notes(whole: int, in_region: int, after_merging: int, drawn: int) -> list[str]:
    notes = []
    if in_region < whole:
        notes.append(f"The region holds {in_region:,} of the scene's {whole:,} triangles.")
    if drawn < in_region:
        ways = ["fine detail is merged"] if after_merging < in_region else []
        if drawn < after_merging:
            ways.append("a sample of the small triangles is enlarged to keep the leaf area")
        notes.append(
            f"Simplified from {in_region:,} triangles to {drawn:,}: {', and '.join(ways)}. Each "
            "has the light of one real triangle. For more detail, give a region or more triangles."
        )
    if notes:
        notes.append("The light was traced in the whole scene.")
    return notes
