"""The surfaces of the aster's 3D form. Those of a head lie around the turtle's heading."""

from typing import Any, ClassVar

import numpy as np

from plantmodels.lsystem import Surface


def _around(count: int, points: list[tuple[float, float, float]]) -> Any:
    """`count` copies of (forward, outward, sideways) points, turned about the heading."""
    forward, outward, sideways = np.transpose(points)
    turned = (outward + 1j * sideways) * np.exp(2j * np.pi * np.arange(count) / count)[:, None]
    return np.column_stack([np.tile(forward, count), turned.real.ravel(), turned.imag.ravel()])


def _whorl(count: int, corners: list[tuple[float, float, float]]) -> tuple[Any, Any]:
    """Vertices and faces of `count` separate quadrilaterals."""
    first = 4 * np.arange(count)[:, None, None]
    return _around(count, corners), (first + np.array([(0, 1, 2), (0, 2, 3)])).reshape(-1, 3)


def _cone(sides: int, tip: float, rim: float) -> tuple[Any, Any]:
    """Vertices and faces of a cone of diameter 1, with its tip and its rim so far forward."""
    side = np.arange(sides)
    faces = np.column_stack([np.full(sides, sides), side, (side + 1) % sides])
    return np.vstack([_around(sides, [(rim, 0.5, 0)]), (tip, 0, 0)]), faces


class Blade(Surface):
    """Lanceolate, and clasping the stem."""

    outline: ClassVar = ((0.03, 0.4), (0.5, 0.5))


class Whorl(Surface):
    """Of narrow rays, slightly raised."""

    vertices, faces = _whorl(
        24, [(0, 0.1, 0), (0.09, 0.42, -0.045), (0.11, 0.5, 0), (0.09, 0.42, 0.045)]
    )


class Cup(Surface):
    vertices, faces = _cone(6, tip=0, rim=0.7)


class Dome(Surface):
    vertices, faces = _cone(6, tip=0.35, rim=0)
