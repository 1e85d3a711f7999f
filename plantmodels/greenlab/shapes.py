"""Triangles for many organs at once. Each function gives vertices and faces for `Shapes.add`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantmodels.greenlab.parameters import Form
from plantmodels.species.plot import Floats

UP = np.array([0.0, 0.0, 1.0])
NAMES = ("Wood", "Internode", "Petiole", "Blade", "DeadBlade", "Fruit", "Flower")

Pieces = tuple[Floats, NDArray[np.int64]]
"""Vertices as (organs, corners, 3), and the faces of one organ."""


@dataclass(frozen=True)
class Drawing:
    vertices: Floats
    faces: NDArray[np.int64]
    organ: NDArray[np.int64]
    plant: NDArray[np.int64]
    """For each face."""
    organ_names: tuple[str, ...] = NAMES


@dataclass
class Shapes:
    plant: int = 0
    """The one that is being drawn."""
    _parts: list[tuple[Any, Any, Any, Any]] = field(default_factory=list)
    _corners: int = 0

    def add(self, name: str, pieces: Pieces) -> None:
        vertices, pattern = pieces
        count, corners, _ = vertices.shape
        faces = (self._corners + corners * np.arange(count)[:, None, None] + pattern).reshape(-1, 3)
        labels = (np.full(len(faces), label) for label in (NAMES.index(name), self.plant))
        self._parts.append((vertices.reshape(-1, 3), faces, next(labels), next(labels)))
        self._corners += count * corners

    def joined(self) -> Drawing:
        vertices, faces, organ, plant = map(np.concatenate, zip(*self._parts, strict=True))
        return Drawing(vertices, faces, organ, plant)


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def level_side(heading: Floats) -> Floats:
    """The horizontal at right angles to each heading; east for a vertical one."""
    side = np.cross(UP, heading)
    side[np.abs(side).max(axis=-1, initial=0) < 1e-9] = 1, 0, 0
    return unit(side)


def turned(start: Floats, towards: Floats, angle: Any) -> Floats:
    """`start`, turned by radians towards a direction at right angles to it."""
    angle = np.asarray(angle)[..., None]
    return np.asarray(np.cos(angle) * start + np.sin(angle) * towards)


def tubes(base: Floats, heading: Floats, length: Floats, radii: Floats, sides: int) -> Pieces:
    """With `radii` as (organs, rings), at even steps from base to tip."""
    rings = radii.shape[1]
    side = level_side(heading)
    around = turned(
        side[:, None], np.cross(heading, side)[:, None], np.arange(sides) * 2 * np.pi / sides
    )
    along = length[:, None] * np.linspace(0, 1, rings)
    centres = base[:, None] + along[..., None] * heading[:, None]
    vertices = centres[:, :, None] + radii[..., None, None] * around[:, None]
    here = np.arange((rings - 1) * sides)
    beside = here - here % sides + (here + 1) % sides
    faces = np.stack([here, beside, beside + sides, here, beside + sides, here + sides], axis=1)
    return vertices.reshape(len(base), rings * sides, 3), faces.reshape(-1, 3)


def spindles(base: Floats, heading: Floats, volume: Floats, length_to_width: float) -> Pieces:
    """Ellipsoids of about the given volumes."""
    width = np.cbrt(6 * volume / (np.pi * length_to_width))
    outline = np.sqrt(1 - np.linspace(-0.99, 0.99, 6) ** 2) / 2
    return tubes(base, heading, length_to_width * width, width[:, None] * outline, 6)


def _outline(segments: int) -> Floats:
    """A blade's widths between its segments, over the greatest."""
    widths = np.sin(np.pi * (np.arange(1, segments) / segments) ** 0.7) ** 0.7
    return np.asarray(widths / widths.max())


def blade_length(area: Floats, form: Form) -> Floats:
    fullness = _outline(form.blade_segments).sum() / form.blade_segments
    return np.asarray(np.sqrt(area / (form.blade_width * fullness)))


def blades(base: Floats, heading: Floats, area: Floats, form: Form) -> Pieces:
    """Pointed at both ends, with exactly the given areas."""
    segments, side = form.blade_segments, level_side(heading)[:, None]
    bend = np.radians(form.leaf_droop) * np.linspace(0, 1, segments) ** 1.5
    steps = turned(heading[:, None], np.cross(side, heading[:, None]), bend)
    midrib = steps.cumsum(axis=1) / segments
    twist = np.radians(form.leaf_twist) * np.arange(1, segments) / segments
    across = turned(side, np.cross(steps[:, :-1], side), twist)
    half = across * (form.blade_width * _outline(segments) / 2)[:, None]
    edges = np.stack([midrib[:, :-1] - half, midrib[:, :-1] + half], axis=2)
    edges = edges.reshape(len(base), 2 * segments - 2, 3)
    shape = np.concatenate([0 * side, edges, midrib[:, -1:]], axis=1)

    strip = np.arange(2 * segments - 2)
    faces = np.stack([strip, strip + 1 + strip % 2, strip + 2 - strip % 2], axis=1)
    a, b, c = (shape[:, corner] for corner in faces.T)
    drawn = np.linalg.norm(np.cross(b - a, c - a), axis=2).sum(axis=1) / 2
    return base[:, None] + shape * np.sqrt(area / drawn)[:, None, None], faces
