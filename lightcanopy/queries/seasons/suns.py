"""The directions towards which shadow rays are traced, in place of every hour's own sun."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lightcanopy.scene.layout import Ints
from lightcanopy.scene.lights import towards
from lightcanopy.util.checks import Floats
from lightcanopy.weather.weather import Weather

_STEPS = (0.0, 0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0)  # degrees

# A shadow's length goes as one over the elevation, so a low bin spans at most this share of it.
_LOW_BIN = 0.25
_LOWEST_BIN = 0.5  # degrees


class Suns(NamedTuple):
    direction: Floats
    """(suns, 3)."""
    irradiance: csr_array
    """(hours, suns): on level ground."""
    step: float
    largest_shift: float
    """Degrees between an hour's sun and the one that stands for it."""


def bin_suns(weather: Weather, step: float | None, most: int) -> Suns:
    """Merge the suns within cells of `step` degrees. None is the finest that leaves `most`."""
    hours = np.flatnonzero(weather.direct > 0)
    elevation, azimuth, direct = (
        weather.elevation[hours],
        weather.azimuth[hours],
        weather.direct[hours],
    )
    for chosen in _STEPS if step is None else [step]:
        sun = _cells(elevation, azimuth, chosen) if chosen else np.arange(len(hours))
        if (count := int(sun.max(initial=-1)) + 1) <= most:
            break
    own = towards(elevation, azimuth)
    direction = np.zeros((count, 3))
    np.add.at(direction, sun, own * (direct / np.bincount(sun, direct)[sun])[:, None])
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    shift = 2 * np.arcsin(np.linalg.norm(own - direction[sun], axis=1).max(initial=0) / 2)
    irradiance = csr_array((direct, (hours, sun)), shape=(len(weather), count))
    return Suns(direction, irradiance, chosen, float(np.degrees(shift)) if chosen else 0.0)


def _cells(elevation: Floats, azimuth: Floats, step: float) -> Ints:
    knee = step / _LOW_BIN
    low = np.log(np.clip(elevation, min(_LOWEST_BIN, knee), knee) / knee) / _LOW_BIN
    ring = np.floor(low + np.maximum(elevation - knee, 0) / step)
    middle = np.where(ring < 0, knee / 2, knee + (ring + 0.5) * step)
    around = np.floor(azimuth % 360 * np.cos(np.radians(np.minimum(middle, 90))) / step)
    return np.unique(ring * (360 // step + 2) + around, return_inverse=True)[1].astype(np.int64)
