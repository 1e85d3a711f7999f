"""The records of instances, and the tree over them."""

import functools
from typing import TypeAlias

import numpy as np

from lightcanopy.engine.packing.tiling import copies_in_tile
from lightcanopy.errors import InputError
from lightcanopy.scene.placement import moved
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bvh.building import build_instance_tree
from lightcanopy_kernels.bvh.instances import INSTANCE, MAX_INSTANCES, Instances, unplaced
from lightcanopy_kernels.bvh.layout import ROOT, Bvh
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s
from lightcanopy_kernels.runtime.threads import chunks
from lightcanopy_kernels.traversal.intersection import ROUNDING

_User: TypeAlias = tuple[int, int, Floats | None]
"""A part's surface, its first row and its transforms."""

SharedMesh: TypeAlias = tuple[Bvh, Floats, int, list[_User]]
"""A mesh's tree, the point that is its zero, its root among all the trees, and its parts."""


def place_instances(
    meshes: list[SharedMesh], origin: Floats, sides: Floats
) -> tuple[Instances, Float32s, Int32s]:
    """The `instances`, `instance_boxes` and `instance_children` of a `World`."""
    if meshes:
        return _placed(meshes, origin, sides)
    instances, nodes, children = _no_instances()
    return instances.copy(), nodes, children  # backends know a build by its own `instances`


@functools.cache
def _no_instances() -> tuple[Instances, Float32s, Int32s]:
    return _placed([], np.zeros(3), np.zeros(2))


def _placed(
    meshes: list[SharedMesh], origin: Floats, sides: Floats
) -> tuple[Instances, Float32s, Int32s]:
    placed = [_instances_of(mesh, origin) for mesh in meshes]
    instances = np.concatenate([unplaced()[:0], *(records for records, _ in placed)])
    boxes = np.concatenate([np.empty((0, 2, 3)), *(boxes for _, boxes in placed)])
    if sides.any():
        source, shift = copies_in_tile(boxes[:, 0], boxes[:, 1], sides)
        instances, boxes = instances[source], boxes[source] + shift[:, None]
        instances["to_world"][:, 3::4] += shift
    if len(instances) > MAX_INSTANCES:
        raise InputError(f"The scene has {len(instances):,} instances. Keep to {MAX_INSTANCES:,}.")
    to_world = instances["to_world"].reshape(-1, 3, 4)
    inverse = np.linalg.inv(to_world[:, :, :3])
    to_local = np.concatenate([inverse, -inverse @ to_world[:, :, 3:]], axis=2)
    instances["to_local"] = to_local.reshape(-1, 12)
    slack = 2 * (ROUNDING * np.abs(boxes).max(axis=1) + instances["epsilon"][:, None])
    boxes += slack[:, None] * [[-1], [1]]
    nodes, children, order = build_instance_tree(boxes.reshape(-1, 6).astype(np.float32))
    return np.concatenate([unplaced(), instances[order]]), nodes, children


def _instances_of(mesh: SharedMesh, origin: Floats) -> tuple[Instances, Floats]:
    """Records without `to_local`, and (n, 2, 3) low and high corners."""
    tree, centre, root, users = mesh
    triangles = int(tree.triangle.max()) + 1
    parts = [(surface, row, at) for surface, row, at in users if at is not None]
    at = np.concatenate([at for _, _, at in parts])[:, :3]
    at[:, :, 3] += at[:, :, :3] @ centre - origin
    instances = np.zeros(len(at), INSTANCE)
    instances["to_world"], instances["root"] = at.reshape(-1, 12), root
    instances["surface"] = np.concatenate([np.full(len(each), s) for s, _, each in parts])
    instances["first_row"] = np.concatenate(
        [row + triangles * np.arange(len(each)) for _, row, each in parts]
    )
    # The boxes of the root's children, once turned, fit more tightly than the root's own.
    children = tree.boxes[ROOT].T.astype(np.float64)
    low, high = np.hsplit(children[children[:, 0] <= children[:, 3]], 2)
    stretch = np.abs(at[:, :, :3])
    furthest = np.maximum(-low, high).max(axis=0)
    instances["epsilon"] = ROUNDING / 2 * (stretch @ furthest).max(axis=1)
    boxes = np.empty((len(at), 2, 3))
    for piece in chunks(len(at), 1 << 12):
        middle = moved((low + high) / 2, at[piece])
        half = (high - low) / 2 @ stretch[piece].transpose(0, 2, 1)
        boxes[piece, 0], boxes[piece, 1] = (middle - half).min(axis=1), (middle + half).max(axis=1)
    return instances, boxes
