"""What a species is given: a place, its light and its weather."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lightcanopy.bridge.messages import Connection

Floats = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Days:
    """The weather, with an entry for each step: that of the day on which the step ends.

    So a crop's step that ends at time t, in days, has the weather and the light of entry t - 1.
    """

    temperature: Floats
    """The mean of the air over 24 hours, in °C."""
    day_length: Floats
    """From sunrise to sunset, in hours."""
    par: Floats
    """On open ground, in µmol/m²/s. It is a mean over `day_length`, as is all that is traced."""


@dataclass(frozen=True, kw_only=True)
class Climate:
    """The weather that a crop has when the user gives none."""

    name: str
    latitude: float
    longitude: float
    timezone: str
    start: str
    """The date of sowing, such as "2001-10-15"."""
    temperature: tuple[float, ...]
    """The mean of each month from January, in °C."""
    radiation: tuple[float, ...]
    """The same for global radiation, in MJ/m²/day."""


@dataclass(frozen=True, kw_only=True)
class Plot:
    """Where plants stand, and what is done to them."""

    position: Floats
    """The plants' positions in metres, with shape (plants, 3)."""
    azimuth: Floats
    light: Connection
    """It adds the day's lights and the species' leaf to each step that is sent through it."""
    density: float
    """Plants a m²."""
    traced: bool = True
    """False for `--light fixed`, where `light` answers with the light above the plants."""
    tile: tuple[float, float, float, float] | None = None
    """xmin, ymin, xmax and ymax of a plot that repeats for ever."""
    days: Days | None = None
    """None in a run without weather."""
    cuts: Mapping[int, float] = field(default_factory=dict)
    """Heights in metres, by the number of steps taken before the cut. A run may add to them."""
    seed: int = 0
    geometry: bool = True
    """False if neither `draw` nor `tabulate` will be called."""
    max_modules: int = 5_000_000
    steps: int = 0
    """How many the run will take at most; 0 if that is not known."""

    def cut_height(self, steps: int) -> float:
        """The height to cut at in the step that follows so many; infinite for no cut."""
        return self.cuts.get(steps, math.inf)
