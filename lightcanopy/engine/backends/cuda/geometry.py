"""A world's trees on the device, where they stay from one query to the next."""

import functools
from typing import NamedTuple

import numpy as np

from lightcanopy.engine.backends.cuda.device import Device, Memory
from lightcanopy.engine.backends.cuda.structs import INSTANCE, WORLD, Struct, records
from lightcanopy.engine.backends.derived import Derived
from lightcanopy.scene.layout import Ints
from lightcanopy_kernels.bvh.building import instance_bounds
from lightcanopy_kernels.bvh.compact import compact_nodes, compact_triangles
from lightcanopy_kernels.bvh.layout import Bvh
from lightcanopy_kernels.optics.bsdf import DIRECT_TRANSMISSION
from lightcanopy_kernels.traversal.world import World


class _Tree(NamedTuple):
    nodes: Memory
    triangles: Memory


class _Geometry(NamedTuple):
    trees: list[_Tree]
    arrays: dict[str, Memory]


def world_on(device: Device, world: World) -> tuple[Struct, object]:
    """The kernels' argument, and what must be kept for as long as it is used."""
    geometry = _derived(device).of(world)
    has_ground = world.ground_height > -np.inf
    argument = Struct(
        WORLD,
        **geometry.arrays,
        optics=device.upload(world.optics, np.float32),
        ground_height=world.ground_height if has_ground else 0,
        exact_tile=(world.tile_x, world.tile_y),
        has_ground=has_ground,
        is_opaque=not world.optics[:, :, DIRECT_TRANSMISSION].any(),
        **{name: getattr(world, name) for name in ("epsilon", "tile_x", "tile_y", "bottom", "top")},
    )
    return argument, geometry


@functools.cache
def _derived(device: Device) -> Derived[_Tree, _Geometry]:
    def make_tree(tree: Bvh) -> _Tree:
        return _Tree(*map(device.upload, compact_triangles(tree)))

    def make_geometry(world: World, trees: list[_Tree], tree_of: Ints) -> _Geometry:
        own = world.instances
        to_world, to_local = own["to_world"].reshape(-1, 3, 4), own["to_local"].reshape(-1, 3, 4)
        pointers = np.array([[memory.data.ptr for memory in tree] for tree in trees], np.uint64)
        instances = records(
            INSTANCE,
            len(own),
            nodes=pointers[tree_of, 0],
            triangles=pointers[tree_of, 1],
            first_row=own["first_row"],
            to_world=to_world[:, :, :3],
            offset=to_world[:, :, 3],
            to_local=to_local[:, :, :3],
            epsilon=2 * own["epsilon"],  # the transform rounds too
        )
        boxes = instance_bounds(world.instance_boxes, world.instance_children)
        arrays = {
            "instances": instances,
            "instance_surface": own["surface"],
            "instance_nodes": compact_nodes(boxes, np.arange(1, len(own) + 1, dtype=np.int32)),
            "row_shift": world.row_shift,
        }
        return _Geometry(trees, {name: device.upload(array) for name, array in arrays.items()})

    return Derived(make_tree, make_geometry)
