"""Lay a scene's triangles out for the rasteriser."""

import math

import numpy as np

from lightcanopy_kernels.bundles.layout import CORNERS
from lightcanopy_kernels.bvh.instances import move
from lightcanopy_kernels.maths.vectors import cross, dot, read, subtract, write
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s, Int64s
from lightcanopy_kernels.runtime.compiling import kernel
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.sources.faces import Faces
from lightcanopy_kernels.traversal.world import World, periodic_offset

AREA, LENGTH, LOWEST, NORTHING, HEIGHT, MEASURES = range(6)
"""The rows of `measure_triangles`. LENGTH is the longest edge. The last two are of the centre."""


@kernel
def place_triangles(world: World, faces: Faces, corners: Float32s, surface: Int32s) -> None:
    """Fill (rows, 3, 3) `corners` and each row's `surface`, in the first tile."""
    for plant, to_world in enumerate(faces.to_world):
        first_row = faces.first_row[plant]
        for row in range(first_row, faces.first_row[plant + 1]):
            face = faces.faces[faces.first_face[plant] + row - first_row]
            offset = periodic_offset(world, move(to_world, read(faces.vertices[face[0]])))
            for corner in range(3):
                point = move(to_world, read(faces.vertices[face[corner]]))
                write(corners[row, corner], subtract(point, offset))
            surface[row] = faces.surface[plant]


@kernel
def measure_triangles(corners: Float32s, measures: Float32s, bounds: Float32s) -> None:
    """Fill (MEASURES, triangles), and widen (2, 3) `bounds` to hold those that have an area."""
    for index, own in enumerate(corners):
        a, b, c = read(own[0]), read(own[1]), read(own[2])
        ab, bc, ca = subtract(b, a), subtract(c, b), subtract(a, c)
        normal = cross(ab, bc)
        measures[AREA, index] = math.sqrt(dot(normal, normal)) / 2
        measures[LENGTH, index] = math.sqrt(max(dot(ab, ab), dot(bc, bc), dot(ca, ca)))
        measures[LOWEST, index] = min(a[2], b[2], c[2])
        measures[NORTHING, index] = (a[1] + b[1] + c[1]) / 3
        measures[HEIGHT, index] = (a[2] + b[2] + c[2]) / 3
        for axis in range(3 if measures[AREA, index] > 0 else 0):
            bounds[0, axis] = min(bounds[0, axis], own[0, axis], own[1, axis], own[2, axis])
            bounds[1, axis] = max(bounds[1, axis], own[0, axis], own[1, axis], own[2, axis])


@kernel
def group_triangles(corners: Float32s, order: Int64s, groups: Float32s) -> None:
    """Copy the corners into (groups, FIELDS, WIDTH), from the one opposite the shortest edge."""
    for index, source in enumerate(order):
        own, apex, shortest = corners[source], 0, np.inf
        for corner in range(3):
            edge = subtract(read(own[corner - 1]), read(own[corner - 2]))
            if dot(edge, edge) < shortest:
                apex, shortest = corner, dot(edge, edge)
        for corner in range(3):
            for axis in range(3):
                field = CORNERS + 3 * corner + axis
                groups[index // WIDTH, field, index % WIDTH] = own[(apex + corner) % 3, axis]
