"""Three-component vectors, as tuples that stay in registers."""

from typing import Any

import numpy as np

from lightcanopy_kernels.runtime.compiling import fused, inline

Vector = tuple[float, float, float]


@fused
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@fused
def advance(point: Vector, direction: Vector, distance: float) -> Vector:
    return (
        point[0] + distance * direction[0],
        point[1] + distance * direction[1],
        point[2] + distance * direction[2],
    )


@inline
def sum_of_sizes(a: Vector) -> float:
    return abs(a[0]) + abs(a[1]) + abs(a[2])


@inline
def widen(x: Any, y: Any, z: Any) -> Vector:
    return np.float64(x), np.float64(y), np.float64(z)


@inline
def read(source: Any) -> Vector:
    """The first three elements of an array."""
    return widen(source[0], source[1], source[2])


@inline
def write(target: Any, a: Vector) -> None:
    target[0], target[1], target[2] = a
