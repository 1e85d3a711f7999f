"""The modules of a grass. Lengths are in metres, and times in °C·day on the crop's `Clock`.

An axis is a `Culm`, its phytomers, and an `Apex` or else a last `Internode` and an `Ear`.
A phytomer is

    Internode Node [Bud] [Sheath Blade]
"""

import math
from typing import Any

from plantmodels.lsystem import Absorber, Batch, Module

SEGMENTS = 8
"""The straight pieces of a blade."""
SIDES = 4
"""Of a stem."""

ANGLES = tuple(f"angle_{segment}" for segment in range(SEGMENTS))


class OnAxis(Module):
    axis: int
    """The key of the bud that the axis came from; 0 for the main stem."""
    order: int
    position: int
    """The papers' rank, less 1."""


def place(module: Batch) -> dict[str, Any]:
    return {name: getattr(module, name) for name in ("axis", "order", "position")}


class Culm(OnAxis):
    """The foot of an axis. Its `position` is that of the phytomer that bears it, or -1."""

    parent: int = 0
    azimuth: float = 0
    """About its parent."""
    tilt: float = 0
    """From its parent."""
    knee: float = 0
    """How far along itself it turns upwards."""
    rise: float = 0
    """The strength of that `Bend`."""


class Node(OnAxis):
    day: float
    """When its phytomer was formed."""


class Bud(OnAxis):
    azimuth: float
    lag: float
    """The leaves that the main stem is ahead of the axis that it would make."""
    branch: int
    """The rank on the main stem that it descends from."""
    formed: float


class Apex(OnAxis):
    """Its `position` is that of its next phytomer, and the rest is as in its bud."""

    lag: float = 0
    branch: int = 0
    formed: float = 0


class Organ(OnAxis, Absorber):
    final: float
    start: float
    duration: float
    steepness: float = 0
    """Of a logistic curve that is half-way at half the duration. With 0, extension is linear."""
    dead: float = math.inf
    """When the last of it has turned yellow."""
    stop: float = math.inf
    """When its axis lost its apex."""
    lost: float = 0
    """What has been cut from its tip."""
    absorbed_par_stderr: float = math.nan
    dose: float = 0
    """The PAR that it absorbed before its last reading, in moles."""
    dose_variance: float = 0


class Internode(Organ):
    pass


class Sheath(Organ):
    radius: float


class Blade(Organ):
    width: float
    flag: bool
    azimuth: float
    """About its axis."""
    yellowing: float
    """When its tip starts to die."""
    shed: float = math.inf
    # The angle of each segment from the axis, once it is fully out.
    angle_0: float
    angle_1: float
    angle_2: float
    angle_3: float
    angle_4: float
    angle_5: float
    angle_6: float
    angle_7: float


class Ear(Organ):
    """Or a panicle."""


ORGANS = Internode | Sheath | Blade | Ear
