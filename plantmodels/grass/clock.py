"""Thermal time, and the size that an organ has reached by it."""

from typing import Any

import numpy as np

from lightcanopy.errors import InputError
from plantmodels.lsystem import Batch
from plantmodels.species import Plot
from plantmodels.species.plot import Floats


class Clock:
    """The °C·day above `base` at the end of each day, counted on from `start`."""

    def __init__(self, plot: Plot, *, base: float, start: float = 0) -> None:
        if plot.days is None:
            raise InputError("A grass grows by the weather, and its plot has no days.")
        self.days = plot.days
        self.thermal: Floats = (
            start + np.r_[0, np.maximum(self.days.temperature - base, 0).cumsum()]
        )
        self._cuts = plot.cuts

    def day(self, module: Batch) -> int:
        """The day of a module's state. A cut day shows the stubble, and its growth comes late."""
        day = round(module.time)
        return day - (day - 1 in self._cuts)

    def now(self, module: Batch) -> float:
        return float(self.thermal[self.day(module)])

    def length(self, organ: Batch) -> Any:
        """What an organ has grown, whether or not it is still there."""
        age = np.minimum(self.now(organ), organ.stop) - organ.start
        grown = np.where(
            organ.steepness > 0,
            logistic(organ.steepness * (age - organ.duration / 2)),
            np.minimum(age / organ.duration, 1),
        )
        return np.where(age > 0, organ.final * grown, 0)

    def standing(self, organ: Batch) -> Any:
        """What cuts have left of that."""
        return np.maximum(self.length(organ) - organ.lost, 0)

    def green(self, blade: Batch) -> Any:
        """The share of a blade's length that is alive."""
        return np.clip((blade.dead - self.now(blade)) / (blade.dead - blade.yellowing), 0, 1)


def logistic(x: Any) -> Any:
    """1 / (1 + exp(-x)), which cannot overflow."""
    return (1 + np.tanh(x / 2)) / 2
