"""The outline and curve of a rice blade, and the panicle. Numbers are the paper's equations."""

from typing import Any, ClassVar

import numpy as np

from plantmodels.grass.blades import Outline, angles_at
from plantmodels.lsystem import Bend, Pitch, Roll, Strip, Successor, Surface
from plantmodels.rice.parameters import Blades, Panicle

# Our assumptions about the panicle.
_BRANCH_LENGTH = 0.42  # over that of what bears it
_BRANCH_ANGLE, _DIVERGENCE = 9, 144
_RACHIS_WIDTH = 0.0008
_FILLING = 200, 500  # °C·day from its start, over which it bows
_BOWING = 3.6  # the strength of tropism over its whole length


def hermite(t: Any, start: Any, end: Any, start_tangent: Any, end_tangent: Any) -> Any:
    rise = t * t * (3 - 2 * t) * (end - start)
    return start + rise + t * (1 - t) * ((1 - t) * start_tangent - t * end_tangent)


def outline(p: Blades) -> Outline:
    """Fig. 3: Hermite curves from the collar to the widest point, and on to the tip."""

    def width(s: Any, flag: Any) -> Any:
        collar, widest = (
            np.where(flag, *pair) for pair in zip(p.flag_outline, p.outline, strict=True)
        )
        widening = hermite(s / widest, collar, 1, 2 * (1 - collar), 0)
        narrowing = hermite((s - widest) / (1 - widest), 1, 0, 0, -2)
        return np.where(s < widest, widening, narrowing)

    return Outline(width, tip_first=False)


def leaf_angle(position: Any, lag: Any, order: Any, p: Blades) -> Any:
    """Theta 01. It falls evenly through the range of Fig. 5 from an axis's first leaf."""
    ranges = np.array([p.main_angles, p.primary_angles, p.secondary_angles])
    first, last = ranges[np.minimum(order, 2)].T
    to_go = np.maximum(p.upright_from - (lag + position + 1), 0)
    return last + (first - last) * to_go / np.maximum(to_go + position, 1)


def midrib(shares: Any, theta_01: Any, p: Blades) -> Any:
    """Angles from the sheath at shares of the length: Hermite curves through Fig. 4's points."""
    theta_03 = p.tip_angle[0] * (1 - np.exp(-p.tip_angle[1] * theta_01))  # (22)
    theta_02 = 2 * (theta_03 - theta_01)  # (23)

    # Points are complex numbers: along the sheath, and away from it.
    def towards(angle: Any) -> Any:
        return np.exp(1j * np.radians(angle))

    p_1 = towards(theta_01)
    p_2 = p_1 + towards(theta_01 + theta_02)
    # The tangents are those of a circle through the points, but never point into the sheath.
    t_0, t_1, t_2 = map(
        towards, (np.maximum(theta_01 - theta_02 / 2, 0), theta_03, theta_03 + theta_02)
    )
    t = np.linspace(0, 1, 17)[:, None]
    curve = np.vstack([hermite(t, 0, p_1, t_0, t_1), hermite(t[1:], p_1, p_2, t_1, t_2)])
    chords = np.diff(curve, axis=0)
    angle = np.degrees(np.angle(chords))
    arc = np.cumsum(abs(chords), axis=0)
    return angles_at(
        shares, np.vstack([angle, angle[-1:]]), np.vstack([arc - abs(chords) / 2, arc[-1:]])
    )


class Spikelet(Surface):
    """G."""

    vertices: ClassVar = ((0, 0, 0), (0.5, -0.5, 0.15), (1, 0, 0), (0.5, 0.5, 0.15))
    faces: ClassVar = ((0, 1, 2), (0, 2, 3))


def panicle(length: Any, age: Any, p: Panicle) -> Successor:
    """The productions of its rachis. It has branched before it is seen, so they run at once."""
    size = length / p.length_mm
    grain = Spikelet(*(size * mm for mm in p.spikelet_mm))
    bowing = _BOWING * np.interp(age, _FILLING, (0.15, 1)) / np.maximum(length, 1e-9)

    def rachis(p_1: int, p_2: int, piece: Any) -> Successor:
        if p_1 == len(p.branches):
            return grain
        internode = Bend(bowing * piece, z=-1), Strip(piece, _RACHIS_WIDTH)
        if p_2 == p.branches[p_1]:  # (15)
            return internode, grain
        # (14)
        pieces = p.branches[p_1 + 1] + 1 if p_1 + 1 < len(p.branches) else 1
        branch = rachis(p_1 + 1, 0, piece * (p.branches[p_1] + 1) * _BRANCH_LENGTH / pieces)
        return (
            [Pitch(-_BRANCH_ANGLE), branch],
            internode,
            Roll(_DIVERGENCE),
            rachis(p_1, p_2 + 1, piece),
        )

    return Pitch(-_BRANCH_ANGLE), rachis(0, 0, 0.8 * length / (p.branches[0] + 1))
