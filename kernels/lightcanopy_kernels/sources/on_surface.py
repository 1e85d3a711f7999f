"""Find the sensors that lie on a triangle, and so are not shaded by it."""

import math

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.bvh.instances import UNPLACED, Instance, move
from lightcanopy_kernels.bvh.layout import LEAF_PARENT, MAX_DEPTH, ROOT
from lightcanopy_kernels.maths.vectors import Vector, advance, cross, dot, read, subtract, write
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s, Float64s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.runtime.lanes import load, maximum, minimum, splat
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.traversal.intersection import ROUNDING, placed_corners, triangle_plane
from lightcanopy_kernels.traversal.world import World

TOUCHING = 0.9e-6
"""Metres. Writing coordinates with six decimals moves a point by up to 0.87e-6."""

_STACK = MAX_DEPTH * WIDTH


@kernel
def snap_to_surfaces(world: World, positions: Float64s, on_surface: NDArray[np.bool_]) -> None:
    """Move each position that touches a triangle exactly onto it, and say which did."""
    stack = lanes.reserve(np.int32, _STACK)
    for sensor in range(len(positions)):
        point = spot = read(positions[sensor])
        margin = TOUCHING + world.epsilon + ROUNDING * _largest(point)
        nearest = np.inf
        stack[0], stack[1], depth = LEAF_PARENT + UNPLACED, ROOT, 2
        while depth:
            depth -= 1
            node = stack[depth]
            if node < 0:
                gap, foot = _nearest_foot(
                    world, world.instances[node & ~LEAF_PARENT], point, margin
                )
                if gap < nearest:
                    nearest, spot = gap, foot
                continue
            children = _boxes_around(world.instance_boxes, node, point, margin)
            while children:
                stack[depth] = world.instance_children[node] + lanes.first_lane(children)
                depth += 1
                children &= children - 1
        write(positions[sensor], spot)
        on_surface[sensor] = nearest < np.inf


@inline
def _largest(point: Vector) -> float:
    return max(abs(point[0]), abs(point[1]), abs(point[2]))


@inline
def _nearest_foot(
    world: World, instance: Instance, point: Vector, margin: float
) -> tuple[float, Vector]:
    """`_foot` on the nearest of an instance's triangles."""
    bvh, epsilon = world.bvh, world.epsilon + instance.epsilon
    margin += instance.epsilon
    local, stretch = move(instance.to_local, point), 0.0
    for row in range(3):
        m = instance.to_local[4 * row :]
        stretch = max(stretch, abs(m[0]) + abs(m[1]) + abs(m[2]))
    stack = lanes.reserve(np.int32, _STACK)
    nearest, spot = np.inf, point
    stack[0], depth = instance.root, 1
    while depth:
        depth -= 1
        node, is_leaf_parent = stack[depth] & ~LEAF_PARENT, stack[depth] < 0
        children = _boxes_around(bvh.boxes, node, local, margin * stretch)
        while children:
            child = bvh.first_child[node] + lanes.first_lane(children)
            children &= children - 1
            if not is_leaf_parent:
                stack[depth] = child
                depth += 1
                continue
            triangles = _triangles_around(bvh.corners, child, local, margin * stretch)
            while triangles:
                a, b, c = placed_corners(bvh.corners, child, lanes.first_lane(triangles), instance)
                triangles &= triangles - 1
                gap, foot = _foot(a, b, c, point, epsilon, margin)
                if gap < nearest:
                    nearest, spot = gap, foot
    return nearest, spot


@inline
def _boxes_around(boxes: Float32s, node: int, point: Vector, margin: float) -> int:
    inside = -1
    for axis, value in enumerate(point):
        start = (6 * node + axis) * WIDTH
        inside &= load(boxes, start) <= splat(value + margin)
        inside &= splat(value - margin) <= load(boxes, start + 3 * WIDTH)
    return inside


@inline
def _triangles_around(corners: Float32s, leaf: int, point: Vector, margin: float) -> int:
    inside = -1
    for axis, value in enumerate(point):
        start = (9 * leaf + axis) * WIDTH
        a, b = load(corners, start), load(corners, start + 3 * WIDTH)
        c = load(corners, start + 6 * WIDTH)
        inside &= minimum(minimum(a, b), c) <= splat(value + margin)
        inside &= splat(value - margin) <= maximum(maximum(a, b), c)
    return inside


@inline
def _foot(
    a: Vector, b: Vector, c: Vector, point: Vector, epsilon: float, margin: float
) -> tuple[float, Vector]:
    """The distance to a triangle that the point touches (else infinity), and the place on it."""
    normal, thickness = triangle_plane(a, b, c, epsilon)
    size = math.sqrt(dot(normal, normal))
    height = dot(subtract(point, a), normal)
    touches = size > 0 and abs(height) <= max(thickness, TOUCHING * size + thickness / 4)
    for start, end in ((a, b), (b, c), (c, a)):
        edge = subtract(end, start)
        inward = dot(cross(edge, subtract(point, start)), normal)
        touches &= inward >= -(margin * size + thickness) * math.sqrt(dot(edge, edge))
    return abs(height) / size if touches else np.inf, advance(point, normal, -height / size**2)
