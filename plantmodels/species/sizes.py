"""The height and area of what an L-system drew."""

from typing import Any

import numpy as np

from plantmodels.lsystem import Geometry
from plantmodels.species.plot import Plot


def faces_of(drawn: Geometry, *organs: str) -> Any:
    return np.array([name in organs for name in drawn.organ_names], bool)[drawn.organ]


def mean_height_cm(drawn: Geometry, plot: Plot) -> float:
    """Of each plant's highest point. The turtle draws one plant after another."""
    heights = np.zeros(len(plot.position))
    if len(drawn.faces):
        firsts = np.flatnonzero(np.diff(drawn.plant, prepend=-1))
        plants = drawn.plant[firsts]
        tops = np.maximum.reduceat(drawn.vertices[:, 2], drawn.faces[firsts].min(axis=1))
        heights[plants] = tops - plot.position[plants, 2]
    return float(100 * heights.mean())
