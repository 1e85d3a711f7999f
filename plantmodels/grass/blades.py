"""The shape of a blade."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from plantmodels.grass.organs import ANGLES, SEGMENTS

MIDDLES = (np.arange(SEGMENTS) + 0.5) / SEGMENTS
"""Of a blade's segments, as shares of its length."""

_NARROWEST = 1e-3  # of the greatest width, so that every segment is two triangles


@dataclass(frozen=True)
class Outline:
    width: Callable[[Any, Any], Any]
    """Over the greatest, from a share of the length from the base, and the blade's `flag`."""
    tip_first: bool
    """Whether a growing blade is the tip of its final shape, and not a small copy of it."""

    def laid_over(self, length: Any, final: Any) -> Any:
        """The length that the whole outline has on a blade that has grown to `length`."""
        return final if self.tip_first else length

    def at(self, from_tip: Any, length: Any, blade: Any) -> Any:
        """The width of blades of `length`, at distances from their tips."""
        span = np.maximum(self.laid_over(length, blade.final), 1e-12)
        relative = self.width(np.clip(1 - from_tip / span, 0, 1), blade.flag)
        return np.maximum(relative, _NARROWEST) * blade.width * span / blade.final

    def area(self, length: Any, blade: Any) -> Any:
        shares = (np.arange(200)[:, None] + 0.5) / 200
        return length * self.at(shares * length, length, blade).mean(axis=0)


def as_fields(angles: Any) -> dict[str, Any]:
    """A `Blade`'s parameters from its (segments, blades) angles."""
    return dict(zip(ANGLES, angles, strict=True))


def angles_at(shares: Any, angle: Any, arc: Any) -> Any:
    """Resample (points, curves) angles and arc lengths at shares of each curve's length."""
    wanted = np.asarray(shares)[:, None] * arc[-1]
    after = np.clip((arc[:, None] <= wanted).sum(axis=0), 1, len(arc) - 1)
    (a0, a1), (s0, s1) = (
        [np.take_along_axis(each, index, 0) for index in (after - 1, after)]
        for each in (angle, arc)
    )
    return a0 + (a1 - a0) * (wanted - s0) / np.maximum(s1 - s0, 1e-12)
