"""Instances: one tree of triangles, placed many times."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.maths.vectors import Vector
from lightcanopy_kernels.runtime.compiling import fused, inline

INSTANCE = np.dtype(
    [
        ("to_world", "f8", 12),  # three rows of an affine transform
        ("to_local", "f8", 12),
        ("epsilon", "f8"),  # how far rounding in the mesh's own coordinates can move a triangle
        ("first_row", "i8"),  # of its triangles among all the scene's
        ("root", "i4"),
        ("surface", "i4"),
    ]
)

Instance = Any
Instances = NDArray[np.void]

UNPLACED = 0
"""The first instance stands for all the triangles that are stored where they are."""

PRIMITIVE_BITS = 33
"""A triangle's primitive id is (instance << PRIMITIVE_BITS) + leaf * WIDTH + lane."""

IN_TREE = (1 << PRIMITIVE_BITS) - 1

MAX_INSTANCES = 2**29


def unplaced() -> Instances:
    """A list of instances that holds only the first."""
    instances = np.zeros(1, INSTANCE)
    instances["to_world"] = instances["to_local"] = np.eye(3, 4).ravel()
    return instances


@fused
def turn(m: Any, v: Vector) -> Vector:
    """A direction under the transform whose rows are in `m`."""
    return (
        m[0] * v[0] + m[1] * v[1] + m[2] * v[2],
        m[4] * v[0] + m[5] * v[1] + m[6] * v[2],
        m[8] * v[0] + m[9] * v[1] + m[10] * v[2],
    )


@inline
def move(m: Any, point: Vector) -> Vector:
    x, y, z = turn(m, point)
    return x + m[3], y + m[7], z + m[11]
