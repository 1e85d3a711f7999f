"""The pictures of a run folder, as PNG files, with no display needed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lightcanopy.checks import Floats
from lightcanopy.placement import Tile
from lightcanopy.viewing.camera import Camera
from lightcanopy.viewing.content import outline, tile_note, tile_offsets
from lightcanopy.viewing.courses import draw_course
from lightcanopy.viewing.panels import tidy
from lightcanopy.viewing.text import length_unit

Part = tuple[Floats, Any, tuple[float, float, float]]
"""Vertices, faces and colour."""

_PIXELS = 1300
_MOST_TRIANGLES = 1_000_000  # with the copies of a tile
_LEFT, _BOTTOM, _TOP, _RIGHT = 0.85, 0.6, 0.35, 0.2  # inches around a panel
_LAMP = np.array([-0.4, -0.5, 0.77])


def time_course(steps: pd.DataFrame, labels: Mapping[str, str], time: str, path: Path) -> None:
    figure = Figure(layout="constrained")
    draw_course(figure, steps, labels, time)
    figure.savefig(path, dpi=110)


def side_and_top(parts: Sequence[Part], path: Path, tile: Tile | None = None) -> None:
    """The views from the south and from above, at one scale. A tile becomes a patch of field."""
    corners = np.concatenate([np.empty((0, 3, 3)), *(v[faces] for v, faces, _ in parts)])
    colours = _shaded(parts, corners)
    height = corners[..., 2].max(initial=0)
    offsets = tile_offsets(tile, height, _MOST_TRIANGLES // max(len(corners), 1))
    corners = (corners + offsets[:, None, None]).reshape(-1, 3, 3)
    colours = np.tile(colours, (len(offsets), 1))
    points = corners.reshape(-1, 3) if len(corners) else np.zeros((1, 3))
    points = points if tile is None else np.vstack([points, outline(tile)])
    box = np.array([points.min(axis=0) - 0.002, points.max(axis=0) + 0.002])
    box[0, 2] = min(box[0, 2], 0)
    size = box[1] - box[0]
    box += np.outer([-1, 1], np.maximum(0.2 * size.max() - size, 0) / 2 * (1, 1, 0))
    box[1, 2] = max(box[1, 2], box[0, 2] + 0.04 * size.max())
    margin = 0.015 * size.max()
    width, depth, height = box[1] - box[0] + 2 * margin

    figure = Figure()
    panels = _panels(figure, width, depth, height, footer=0.25 * (tile is not None))
    unit, factor = length_unit(size.max())
    views = ("From the south", "Up", 0, height), ("From above", "North", 90, depth)
    for panel, (title, upwards, elevation, side) in zip(panels, views, strict=True):
        pixels = int(_PIXELS * max(width, side) / max(width, depth, height))
        shot = Camera(elevation, 180).shoot(corners, box, pixels, margin)
        left, right, bottom, top = (factor * edge for edge in shot.extent)
        panel.imshow(shot.image(colours, 0.3), origin="lower", extent=(left, right, bottom, top))
        panel.set(xlabel=f"East, {unit}", ylabel=f"{upwards}, {unit}")
        panel.set_title(title, loc="left", fontsize=10)
        tidy(panel)
    if tile is not None:
        panels[1].plot(*factor * outline(tile).T[:2], color="black", lw=1)
        figure.supxlabel(tile_note(tile, len(offsets)), fontsize=9)
    figure.savefig(path, dpi=120)


def _panels(figure: Figure, width: float, depth: float, height: float, footer: float) -> list[Axes]:
    """For the side and the top. A tall plant stands beside its plan, not over it."""
    beside = height > 0.7 * width
    across, down = (2 * width, max(height, depth)) if beside else (width, height + depth)
    width, depth, height = np.array([width, depth, height]) * min(9 / across, 7 / down)
    boxes = np.array([[_LEFT, _BOTTOM + footer, width, side] for side in (height, depth)])
    if beside:
        boxes[1, 0] += width + _RIGHT + _LEFT
    else:
        boxes[0, 1] += depth + _TOP + _BOTTOM
    size = np.maximum((boxes[:, :2] + boxes[:, 2:]).max(axis=0) + np.array([_RIGHT, _TOP]), (5, 0))
    figure.set_size_inches(*size)
    return [figure.add_axes(tuple(box / np.tile(size, 2))) for box in boxes]


def _shaded(parts: Sequence[Part], corners: Floats) -> Floats:
    """Each triangle's colour, lit by a lamp, and darker low down, where the canopy would shade."""
    counts = [len(faces) for _, faces, _ in parts]
    colours = np.repeat(np.reshape([colour for *_, colour in parts], (-1, 3)), counts, axis=0)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = np.abs(normals @ _LAMP) / np.maximum(np.linalg.norm(normals, axis=1), 1e-30)
    level = corners[..., 2].mean(axis=1) / corners[..., 2].max(initial=1e-3)
    shade = (0.6 + 0.55 * facing) * (0.75 + 0.6 * level)
    return np.asarray(np.clip(colours * shade[:, None], 0, 1))
