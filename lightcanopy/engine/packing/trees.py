"""Build the search trees of a scene's geometry."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.packing.instancing import place_instances
from lightcanopy.engine.packing.tiling import triangles_in_tile, wrapped
from lightcanopy.errors import InputError
from lightcanopy.scene.mesh import checked_geometry, sample_corners
from lightcanopy.scene.placement import Tile, moved, scattered_over
from lightcanopy.scene.plausibility import warn_if_too_wide
from lightcanopy.scene.scene import Part, placement_of
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bvh.building import build_bvh, join_trees
from lightcanopy_kernels.bvh.corners import gather_corners
from lightcanopy_kernels.bvh.layout import MAX_TRIANGLES, Bvh
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s
from lightcanopy_kernels.runtime.threads import run_all
from lightcanopy_kernels.traversal.intersection import ROUNDING
from lightcanopy_kernels.traversal.world import GROUND, World

# One tree is faster to search than many. So instances are written out as triangles where that
# takes little memory: in a small scene, or for a mesh that is smaller than an instance's record.
_MOST_WRITTEN_OUT = 1 << 18
_TINY_MESH = 2


class Placed(NamedTuple):
    """A part's geometry as it is now."""

    vertices: Floats
    faces: NDArray[np.int32]
    revision: object
    at: Floats | None

    @classmethod
    def of(cls, part: Part) -> "Placed":
        return cls(*checked_geometry(part.mesh, run_all), placement_of(part))

    @property
    def copies(self) -> int:
        return 1 if self.at is None else len(self.at)

    @property
    def triangles(self) -> int:
        return self.copies * len(self.faces)


@dataclass(frozen=True)
class Trees:
    world: World
    """Without its optics, ground and grain."""
    origin: Floats
    tile: Tile | None
    tokens: list[tuple[object, object]]

    def stand_for(self, parts: list[Placed], tile: Tile | None) -> bool:
        return (tile, len(parts)) == (self.tile, len(self.tokens)) and all(
            part.revision is revision and part.at is at
            for part, (revision, at) in zip(parts, self.tokens, strict=True)
        )


def build_trees(parts: list[Placed], tile: Tile | None, *, always_share: bool = False) -> Trees:
    sides = np.zeros(2) if tile is None else np.subtract(tile[2:], tile[:2])
    origin = _choose_origin(parts, tile, sides)
    shared = _shared_meshes(parts, always_share)
    sizes = np.array([part.triangles for part in parts], dtype=np.int64)
    written = sizes.copy()
    written[[index for users in shared for index in users]] = 0
    first_rows = np.cumsum(sizes) - sizes

    own = [_mesh_tree(parts[users[0]]) for users in shared]
    bvh, roots = join_trees([_unplaced_tree(parts, written, origin, sides), *(t for t, _ in own)])
    groups = [
        (
            tree,
            centre,
            int(root),
            [(GROUND + 1 + i, int(first_rows[i]), parts[i].at) for i in users],
        )
        for (tree, centre), root, users in zip(own, roots[1:], shared, strict=True)
    ]
    instances, boxes, children = place_instances(groups, origin, sides)
    low, high = _bounds(bvh.boxes, boxes)
    bottom, top = (float(low[2]), float(high[2])) if low[2] <= high[2] else (0.0, 0.0)
    margin = 1e-8 + 8 * ROUNDING * max(-bottom, top)
    world = World(
        bvh=bvh,
        instances=instances,
        instance_boxes=boxes,
        instance_children=children,
        row_shift=np.append(0, first_rows - (np.cumsum(written) - written)),
        optics=np.empty(0),
        ground_height=0.0,
        epsilon=0.0,
        tile_x=float(sides[0]),
        tile_y=float(sides[1]),
        bottom=bottom - margin,
        top=top + margin,
        embree=np.empty(0, np.int64),
    )
    return Trees(world, origin, tile, [(part.revision, part.at) for part in parts])


def bounds_of(world: World) -> tuple[Float32s, Float32s]:
    """The low and high corners of the box around every triangle. With none, low is above high."""
    return _bounds(world.bvh.boxes, world.instance_boxes)


def _bounds(*nodes: Float32s) -> tuple[Float32s, Float32s]:
    roots = np.hstack([boxes[0] for boxes in nodes])
    return roots[:3].min(axis=1), roots[3:].max(axis=1)


def _shared_meshes(parts: list[Placed], always: bool) -> list[list[int]]:
    """For each mesh that gets a tree of its own, the parts that place it."""
    users: dict[int, list[int]] = {}
    for index, part in enumerate(parts):
        if part.at is not None and len(part.at) and len(part.faces) > _TINY_MESH:
            users.setdefault(id(part.revision), []).append(index)
    repeated = [each for each in users.values() if sum(parts[i].copies for i in each) > 1]
    large = sum(parts[i].triangles for each in repeated for i in each) > _MOST_WRITTEN_OUT
    return repeated if large or always else []


def _mesh_tree(part: Placed) -> tuple[Bvh, Floats]:
    """The tree of a mesh about a point within it, and that point."""
    centre = np.median(sample_corners(part.vertices, part.faces).reshape(-1, 3), axis=0)
    corners = np.empty((len(part.faces), 9), dtype=np.float32)
    gather_corners(part.vertices, part.faces, centre, corners)
    return build_bvh(corners, np.zeros(1, dtype=np.int32)), centre


def _unplaced_tree(
    parts: list[Placed], counts: NDArray[np.int64], origin: Floats, sides: Floats
) -> Bvh:
    if (total := int(counts.sum())) > MAX_TRIANGLES:
        raise InputError(f"The scene has {total:,} triangles. Keep to {MAX_TRIANGLES:,}.")
    surface = (GROUND + 1 + np.flatnonzero(counts)).astype(np.int32)
    if len(surface) > 1:
        surface = np.repeat(surface, counts[counts > 0])
    meshes = [
        (*_written_out(part), int(stop - count))
        for part, count, stop in zip(parts, counts, np.cumsum(counts), strict=True)
        if count
    ]
    if sides.any() and total:
        corners, source = triangles_in_tile(meshes, origin, sides)
        bvh = build_bvh(corners, surface[source] if len(surface) > 1 else surface)
        bvh.triangle[:] = np.append(source, np.int32(-1)).take(bvh.triangle)
        return bvh
    corners = np.empty((total, 9), dtype=np.float32)
    for vertices, faces, start in meshes:
        gather_corners(vertices, faces, origin, corners[start : start + len(faces)])
    return build_bvh(corners, surface)


def _written_out(part: Placed) -> tuple[Floats, Int32s]:
    if part.at is None:
        return part.vertices, part.faces
    used, faces = np.unique(part.faces, return_inverse=True)
    faces = faces.reshape(-1, 3) + len(used) * np.arange(len(part.at))[:, None, None]
    return moved(part.vertices[used], part.at).reshape(-1, 3), faces.reshape(-1, 3).astype(np.int32)


def _choose_origin(parts: list[Placed], tile: Tile | None, sides: Floats) -> Floats:
    """A point among most of the triangles, where float32 is to be at its finest."""
    origin, total = np.zeros(3), sum(part.triangles for part in parts)
    if total:
        sample = np.concatenate(
            [
                scattered_over(
                    sample_corners(part.vertices, part.faces, 1 + 512 * part.triangles // total),
                    part.at,
                )
                for part in parts
            ]
        )
        # Quantiles, because a vast floor or a stray triangle would drag a box's centre away.
        centres = np.sort((sample[:, 0] + sample[:, 1] + sample[:, 2]) / 3, axis=0)
        tail = len(centres) // 20
        low, middle, high = centres[[tail, len(centres) // 2, -1 - tail]]
        # The user's own origin stays if it will do, so that adding a plant rerounds no others.
        origin = np.where((low > 2) | (high < -2), np.round(middle), 0.0)
    if tile is not None:
        origin[:2] = tile[:2] + sides / 2
    if total:
        sample -= origin
        if tile is not None:
            sample += wrapped(sample[:, :1], sides) - sample[:, :1]
        warn_if_too_wide(sample, ROUNDING)
    return origin
