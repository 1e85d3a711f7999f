"""Pictures as PNG files, with no display needed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lightcanopy.checks import Floats
from lightcanopy_kernels.building import build_bvh
from lightcanopy_kernels.rays import new_rays
from lightcanopy_kernels.threads import chunks, run_all
from lightcanopy_kernels.traversal import first_hits

Part = tuple[Floats, Any, tuple[float, float, float]]
"""Vertices, faces and colour."""

_PIXELS = 1300
_LAMP = np.array([-0.4, -0.5, 0.77])


def time_course(steps: pd.DataFrame, labels: Mapping[str, str], time: str, path: Path) -> None:
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    panels = figure.subplots(-(-len(labels) // 3), 3, sharex=True, squeeze=False)
    for panel, (column, label) in zip(panels.flat, labels.items(), strict=False):
        panel.plot(steps["time"], steps[column], color="#2d7d2d")
        panel.update_datalim([(0, 0)])
        panel.autoscale_view()
        panel.set_title(label, loc="left", fontsize=10)
        panel.spines[["top", "right"]].set_visible(False)
    figure.supxlabel(time, fontsize=10)
    figure.savefig(path, dpi=110)


def side_and_top(parts: Sequence[Part], path: Path) -> None:
    """The view from the south, over the view from above, at one scale."""
    model = Model(parts)
    width, depth, height = model.high - model.low
    inches = 8 / max(width, depth + height)
    size = max(width * inches, 3) + 1, (depth + height) * inches + 1.4
    figure = Figure(figsize=size, layout="constrained")
    side, top = figure.subplots(2, sharex=True, height_ratios=[height, depth])
    model.show(side, up=2)
    model.show(top, up=1)
    side.set(ylabel="Up, cm")
    top.set(xlabel="East, cm", ylabel="North, cm")
    side.set_title("From the south", loc="left", fontsize=10)
    top.set_title("From above", loc="left", fontsize=10)
    figure.savefig(path, dpi=130)


class Model:
    """Coloured triangles, drawn by casting a ray through each pixel."""

    def __init__(self, parts: Sequence[Part]) -> None:
        corners = np.concatenate([np.empty((0, 3, 3)), *(v[faces] for v, faces, _ in parts)])
        counts = [len(faces) for _, faces, _ in parts]
        colours = np.repeat(np.reshape([colour for *_, colour in parts], (-1, 3)), counts, axis=0)
        points = np.concatenate([np.zeros((1, 3)), *(vertices for vertices, *_ in parts)])
        margin = max(0.02 * np.ptp(points, axis=0).max(), 0.002)
        self.low, self.high = points.min(axis=0) - margin, points.max(axis=0) + margin

        # Lit by a lamp, and darker low down, where the canopy would shade.
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        facing = np.abs(normals @ _LAMP) / np.maximum(np.linalg.norm(normals, axis=1), 1e-30)
        level = corners[:, 0, 2] / self.high[2]
        shade = (0.35 + 0.8 * facing) * (0.7 + 0.7 * level)
        self._colours = np.vstack([np.clip(colours * shade[:, None], 0, 1), np.ones(3)])
        flat = corners.reshape(-1, 9).astype(np.float32)
        self._bvh = build_bvh(flat, np.zeros(len(flat), np.int32))

    def show(self, panel: Axes, *, up: int) -> None:
        """Draw on `panel`, with x to the right and the axis `up` (1 or 2) upwards."""
        size = self.high - self.low
        counts = np.maximum(np.ceil(size * _PIXELS / size.max()), 1).astype(int)
        x, y = (self.low[i] + (np.arange(counts[i]) + 0.5) * size[i] / counts[i] for i in (0, up))
        lines = np.zeros((len(y), len(x), 6), np.float32)
        lines[..., 0], lines[..., up] = x, y[:, None]
        along = 3 - up
        lines[..., along], lines[..., 3 + along] = (
            (self.low[1], 1) if up == 2 else (self.high[2], -1)
        )
        flat, hits = lines.reshape(-1, 6), np.empty(len(y) * len(x), np.int32)
        run_all(
            lambda piece: first_hits(self._bvh, 1e-9, flat[piece], hits[piece], new_rays()),
            chunks(len(hits), 1 << 15),
        )
        image = (255 * self._colours).astype(np.uint8)[hits.reshape(len(y), len(x))]
        left, right, bottom, top = 100 * np.array([self.low, self.high])[:, [0, up]].T.ravel()
        panel.imshow(image, origin="lower", extent=(left, right, bottom, top))
        panel.spines[["top", "right"]].set_visible(False)
