"""Commands to the turtle, in metres and degrees.

The turtle has a heading, a left and an up. It starts at its plant's position, heading upwards.
"""

import math
from typing import Any, ClassVar

import numpy as np

from plantmodels.lsystem import turtle
from plantmodels.lsystem.modules import Column, ModelError, Module

_MOST_PIECES = 1000


class Command(Module):
    """A module that the turtle acts on. Contexts skip it, unless they name it."""

    organ_name: ClassVar[str] = ""
    """For what a subclass draws, in place of the name of the kind whose drawing it is in."""

    _own_come_first = False
    _operation: ClassVar[int]
    _ranges: ClassVar[dict[str, tuple[float, float]]] = {}

    @classmethod
    def _check_ranges(cls, columns: dict[str, Column]) -> None:
        for name, (low, high) in cls._ranges.items():
            if (column := columns.get(name)) is None:
                continue
            values: Any = column if column.ndim else column.item()  # Python compares one faster
            if np.count_nonzero(wrong := (values < low) | (values > high)):
                value = column[wrong].flat[0]
                raise ModelError(f"{cls.__name__}.{name} is {value}. Give {low:g} to {high:g}.")

    def _columns(self, count: int) -> dict[str, Column]:
        columns = super()._columns(count)
        self._check_ranges(columns)
        return columns


class Move(Command):
    """Go forward by `length` metres without drawing."""

    _operation = turtle.MOVE
    length: float


class Turn(Command):
    """Turn to the left by `angle` degrees."""

    _operation = turtle.TURN
    angle: float


class Pitch(Command):
    """Turn by `angle` degrees towards the turtle's up."""

    _operation = turtle.PITCH
    angle: float


class Roll(Command):
    """Roll by `angle` degrees about the heading, raising the left side."""

    _operation = turtle.ROLL
    angle: float


class Elevation(Command):
    """Head `angle` degrees above the horizon at the same azimuth, with the turtle's left level."""

    _operation = turtle.ELEVATION
    angle: float


class Azimuth(Command):
    """Swing about the vertical until the heading is `angle` degrees clockwise from north."""

    _operation = turtle.AZIMUTH
    angle: float


class Bend(Command):
    """Turn the heading H towards T = (x, y, z) by `strength * |H x T|` radians, as in a tropism."""

    _operation = turtle.BEND
    strength: float
    x: float = 0
    y: float = 0
    z: float = 1


class Tube(Command):
    """Go forward, drawing an open tube. After each segment, bend upwards as by `Bend(tropism)`."""

    _operation = turtle.TUBE
    _ranges: ClassVar = {
        **dict.fromkeys(["length", "radius", "end_radius"], (0, math.inf)),
        "sides": (3, _MOST_PIECES),
        "segments": (1, _MOST_PIECES),
    }
    length: float
    radius: float
    end_radius: float = math.nan
    """The radius at the far end, in metres. The default is `radius`."""
    sides: int = 5
    segments: int = 1
    tropism: float = 0


class Strip(Command):
    """Go forward, drawing a flat band with its front up. Between pitches, they make a blade."""

    _operation = turtle.STRIP
    _ranges: ClassVar = dict.fromkeys(["length", "width", "end_width"], (0, math.inf))
    length: float
    width: float
    end_width: float = math.nan
    """The width at the far end, in metres. The default is `width`."""


def _blade(along: list[float], half_width: list[float]) -> tuple[Column, Column]:
    """Two mirrored fans from the base, which share the midrib."""
    edge = np.column_stack([along, half_width, np.zeros(len(along))])
    vertices = np.vstack([(0, 0, 0), edge * (1, -1, 1), (1, 0, 0), edge[::-1]])
    rim = np.arange(1, len(vertices) - 1)
    return vertices, np.column_stack([np.zeros_like(rim), rim, rim + 1])


class Surface(Command):
    """Draw a leaf along the heading, with its front up. The turtle stays at its base.

    It is an ellipse unless a subclass sets `outline`, or else `vertices` and `faces`.
    """

    _operation = turtle.SURFACE
    _ranges: ClassVar = dict.fromkeys(["length", "width"], (0, math.inf))
    length: float
    width: float
    fold: float = 0
    """The angle in degrees by which each half is raised about the midrib."""

    outline: ClassVar[Any] = ((0.1, 0.3), (0.35, 0.477), (0.65, 0.477), (0.9, 0.3))
    """Points of the left edge between base and tip, as shares of the length and of the width."""
    vertices: ClassVar[Any]
    """The corners, with shape (vertices, 3): forward in lengths, left in widths, up in lengths."""
    faces: ClassVar[Any]

    @classmethod
    def _shape(cls) -> tuple[Column, Column]:
        try:
            if hasattr(cls, "vertices"):
                vertices, faces = np.array(cls.vertices, float), np.array(cls.faces)
            else:
                vertices, faces = _blade(*np.array(cls.outline, float).T)
            fine = vertices.shape[1:] == faces.shape[1:] == (3,) and faces.dtype.kind in "iu"
            if (
                fine
                and np.isfinite(vertices).all()
                and 0 <= faces.min() <= faces.max() < len(vertices)
            ):
                return vertices, faces
        except (AttributeError, TypeError, ValueError):
            pass
        raise ModelError(
            f"{cls.__name__} needs an outline of (along, across) pairs, or else finite (n, 3) "
            "vertices and (m, 3) faces that count them from 0."
        )


def share_covered(kind: type[Surface]) -> float:
    """The share of length times width that lies inside a surface's outline."""
    along, half_width = np.transpose([(0, 0), *kind.outline, (1, 0)])
    return float(2 * np.trapezoid(half_width, along))
