"""The outline and midrib of a wheat blade, and the ear."""

from typing import Any, ClassVar

import numpy as np

from plantmodels.grass.blades import Outline, angles_at
from plantmodels.lsystem import Batch, Successor, Surface
from plantmodels.wheat.parameters import Parameters

_STEEPEST, _FLATTEST, _LOWEST_TIP = 2, 85, 175


def outline(p: Parameters) -> Outline:
    """Section 3.4."""
    return Outline(lambda s, flag: np.polyval(p.sizes.outline, s), tip_first=True)


def midrib(shares: Any, base: Any, tip: Any, p: Parameters) -> Any:
    """Angles from the vertical at shares of the length: a parabola up, an ellipse down (3.5)."""
    steps = np.linspace(0, 1, 48)[:, None]
    rising = base + (np.minimum(tip, 90) - base) * steps
    slope = 1 / np.tan(np.radians(rising))
    parabola = -(slope * np.hypot(1, slope) + np.arcsinh(slope))

    falling = 90 + np.maximum(tip - 90, 0) * steps
    dip = np.radians(falling - 90)
    radius = np.hypot(np.sin(dip), p.ellipse * np.cos(dip)) ** -3
    ellipse = np.cumsum(radius, axis=0) - radius / 2

    # A blade that hardly droops is nearly all parabola.
    ascending = np.interp(tip, [90, max(p.top.tip, 91)], [1, p.ascending])
    arc = np.vstack(
        [ascending * _from_0_to_1(parabola), ascending + (1 - ascending) * _from_0_to_1(ellipse)]
    )
    return angles_at(shares, np.vstack([rising, np.where(tip > 90, falling, tip)]), arc)


def _from_0_to_1(arc: Any) -> Any:
    return (arc - arc[0]) / (arc[-1] - arc[0])


def draw_midrib(leaf: Batch, is_top: Any, p: Parameters) -> tuple[Any, Any]:
    """The angles at base and tip, from the distribution of the top leaves or of the basal ones."""

    def angle(name: str) -> Any:
        mean, sd = (
            np.where(is_top, getattr(p.top, each), getattr(p.basal, each))
            for each in (name, f"{name}_sd")
        )
        return leaf.random.normal(mean, sd * p.variability)

    base = np.clip(angle("base"), _STEEPEST, _FLATTEST)
    return base, np.clip(angle("tip"), base + 0.1, _LOWEST_TIP)


def _spikelets(count: int = 12) -> tuple[Any, Any]:
    """Two ranks of three-sided spindles, each with an awn, along a unit length."""
    along = np.linspace(0, 0.76, count)[:, None]
    side = (-1) ** np.arange(count)[:, None]
    # The foot, three corners of the waist, the tip, and the awn's other two corners.
    forward = along + np.array([0, 0.11, 0.11, 0.13, 0.24, 0.2, 0.5])
    across = side * np.array([0, 0.08, 0.08, 0.5, 0.36, 0.42, 1.0])
    up = (
        np.array([0, 0.055, -0.055, 0, 0, 0, 0])
        + np.c_[np.zeros((count, 6)), 0.09 * np.sin(2.4 * np.arange(count))]
    )
    one = np.array([(0, 2, 1), (0, 3, 2), (0, 1, 3), (4, 1, 2), (4, 2, 3), (4, 3, 1), (4, 5, 6)])
    faces = one + 7 * np.arange(count)[:, None, None]
    return np.stack([forward, across, up], axis=-1).reshape(-1, 3), faces.reshape(-1, 3)


class Spike(Surface):
    """Our own likeness of a bearded ear."""

    vertices: ClassVar = _spikelets()[0]
    faces: ClassVar = _spikelets()[1]


def ear(length: Any, age: Any) -> Successor:
    return Spike(length, 0.17 * length)
