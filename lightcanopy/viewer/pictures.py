"""The pictures of a run folder, as PNG files, with no display needed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lightcanopy.charts.panels import tidy
from lightcanopy.charts.text import length_unit
from lightcanopy.charts.time_series import draw_course
from lightcanopy.scene.placement import Tile
from lightcanopy.util.checks import Floats
from lightcanopy.viewer.camera import Camera
from lightcanopy.viewer.content import outline, tile_note, tile_offsets, wrapped

Part = tuple[Floats, Any, tuple[float, float, float]]
"""Vertices, faces and colour."""

_PIXELS = 1300
_MOST_TRIANGLES = 1_000_000  # with the copies of a tile
_LEFT, _BOTTOM, _TOP, _RIGHT = 0.85, 0.6, 0.35, 0.2  # inches around a panel
_LAMP = np.array([-0.4, -0.5, 0.77])


def time_course(steps: pd.DataFrame, labels: Mapping[str, str], unit: str, path: Path) -> None:
    figure = Figure(layout="constrained")
    draw_course(figure, steps, labels, unit)
    figure.savefig(path, dpi=110)


def side_and_top(
    parts: Sequence[Part], path: Path, tile: Tile | None = None, north: float = 0
) -> None:
    """The views from the south and from above, at one scale. A tile becomes a patch of field."""
    model, figure = Model(parts, tile), Figure()
    width, depth, height = model.size
    side, top = _panels(figure, width, depth, height, footer=0 if tile is None else 0.25)
    unit, factor = length_unit(model.size.max())
    views = (side, 2, "From the south", "Up"), (top, 1, "From above", "North")
    across = "East"
    if north:  # the plot's y runs along its rows
        along, across = f"Along the rows, to {north:g}°", "Across the rows"
        views = (side, 2, "Along the rows", "Up"), (top, 1, "From above", along)
    for panel, up, title, upwards in views:
        model.show(panel, up=up, per_metre=factor)
        panel.set(xlabel=f"{across}, {unit}", ylabel=f"{upwards}, {unit}")
        panel.set_title(title, loc="left", fontsize=10)
    if tile is not None:
        top.plot(*factor * outline(tile).T[:2], color="black", lw=1)
        figure.supxlabel(tile_note(tile, model.copies), fontsize=9)
    figure.savefig(path, dpi=120)


class Model:
    """Plants in their own colours, to be seen along an axis."""

    def __init__(self, parts: Sequence[Part], tile: Tile | None = None) -> None:
        corners = np.concatenate([np.empty((0, 3, 3)), *(v[faces] for v, faces, _ in parts)])
        corners = corners if tile is None else wrapped(corners, tile)
        height = corners[..., 2].max(initial=0)
        offsets = tile_offsets(tile, height, _MOST_TRIANGLES // max(len(corners), 1))
        self.copies = len(offsets)
        self._colours = np.tile(_shaded(parts, corners), (self.copies, 1))
        self._corners = (corners + offsets[:, None, None]).reshape(-1, 3, 3)

        points = self._corners.reshape(-1, 3) if len(corners) else np.zeros((1, 3))
        points = points if tile is None else np.vstack([points, outline(tile)])
        box = np.array([points.min(axis=0) - 0.002, points.max(axis=0) + 0.002])
        box[0, 2] = min(box[0, 2], 0)
        size = box[1] - box[0]
        # No view may be too narrow for its axes.
        box += np.outer([-1, 1], np.maximum(0.2 * size.max() - size, 0) / 2 * (1, 1, 0))
        box[1, 2] = max(box[1, 2], box[0, 2] + 0.04 * size.max())
        self._box, self._margin = box, 0.015 * size.max()
        self.size: Floats = box[1] - box[0] + 2 * self._margin

    def show(self, panel: Axes, *, up: int, per_metre: float = 100) -> None:
        """Draw on `panel`, with x to the right and the axis `up` (1 or 2) upwards."""
        pixels = int(_PIXELS * self.size[[0, up]].max() / self.size.max())
        camera = Camera(90 if up == 1 else 0, 180)
        shot = camera.shoot(self._corners, self._box, pixels, self._margin)
        left, right, bottom, top = (per_metre * edge for edge in shot.extent)
        image = shot.image(self._colours, 0.3)
        panel.imshow(image, origin="lower", extent=(left, right, bottom, top))
        tidy(panel)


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
