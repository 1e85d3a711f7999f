"""All that a path can meet, in coordinates near the origin."""

import math
from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.bvh.instances import IN_TREE, PRIMITIVE_BITS, UNPLACED, Instances
from lightcanopy_kernels.bvh.layout import Bvh
from lightcanopy_kernels.maths.vectors import Vector
from lightcanopy_kernels.runtime.arrays import Float32s, Float64s, Int32s, Int64s
from lightcanopy_kernels.runtime.compiling import inline

FRONT, BACK = 0, 1
"""The sides of a triangle."""

GROUND = 0
"""The ground's row in the table of optics."""

SEAM = 2.0**-19
"""Neighbouring tiles overlap by this share of their size, so that rounding opens no gap."""


class World(NamedTuple):
    bvh: Bvh
    """The tree of the unplaced triangles, then that of each instanced mesh."""
    instances: Instances
    instance_boxes: Float32s
    """The nodes of a tree over the instances, laid out as in `Bvh`."""
    instance_children: Int32s
    """As `Bvh.first_child`, but a child with the LEAF_PARENT flag is an instance."""
    row_shift: Int64s
    """By surface: what turns an unplaced triangle's number into its row among all the scene's."""
    optics: Float64s
    ground_height: float
    """Minus infinity for no ground."""
    epsilon: float
    """The distance in metres below which two places are the same, even next to the origin."""
    tile_x: float
    """The tile's sides, or 0 for none. Its edges are a periodic boundary about the origin."""
    tile_y: float
    bottom: float
    """The heights between which all triangles lie."""
    top: float
    embree: Int64s
    """Empty, or the address of rtcIntersect1, and then for each tree its scene and first primitive.

    An instance's `root` is then the number of its tree.
    """


@inline
def periodic_offset(world: World, point: Vector) -> Vector:
    """The centre of the tile that holds a point: taking it off applies the periodic boundary."""
    if world.tile_x == 0:
        return 0.0, 0.0, 0.0
    x, y = np.floor(point[0] / world.tile_x + 0.5), np.floor(point[1] / world.tile_y + 0.5)
    return x * world.tile_x, y * world.tile_y, 0.0


@inline
def distance_to_ground(world: World, height: float, climb: float) -> float:
    """Along a ray. One that skims the ground lands no further off than float32 can take."""
    return min(max(height - world.ground_height, 1e-17) / max(-climb, 1e-30), 1e12)


@inline
def heads_for_ground(world: World, climb: float) -> bool:
    return (climb < 0) & (world.ground_height > -math.inf)


@inline
def row_at(world: World, primitive_id: int, surface: int) -> int:
    triangle = world.bvh.triangle.flat[primitive_id & IN_TREE]
    if primitive_id >> PRIMITIVE_BITS == UNPLACED:
        return int(triangle + world.row_shift[surface])
    return int(triangle + world.instances[primitive_id >> PRIMITIVE_BITS].first_row)
