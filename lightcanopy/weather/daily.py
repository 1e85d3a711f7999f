"""Spread daily values over hours, after Spitters, Toussaint and Goudriaan (1986).

`day` gives each hour's day. Radiation is in W/m², and a day's is its total over 86,400 s.
"""

import numpy as np

from lightcanopy.util.checks import Floats
from lightcanopy.weather.clock import DAY, Ints
from lightcanopy.weather.sun_path import SunPath

_WARMEST = np.radians(2.5 * 15)  # the hour angle of 14:30, solar time


def day_means(values: Floats, path: SunPath, day: Ints) -> Floats:
    return np.bincount(day, values * path.seconds) / DAY


def spitters_diffuse(radiation: Floats, top: Floats) -> Floats:
    """A day's diffuse radiation from its share of `top`, that above the atmosphere (equation 2)."""
    passed = radiation / np.maximum(top, 1e-9)
    fraction = np.select(
        [passed < 0.07, passed < 0.35, passed < 0.75],
        [1, 1 - 2.3 * (passed - 0.07) ** 2, 1.33 - 1.46 * passed],
        0.23,
    )
    return np.asarray(radiation * fraction)


def spread_radiation(
    radiation: Floats, diffuse: Floats, path: SunPath, day: Ints
) -> tuple[Floats, Floats]:
    """Global and diffuse radiation by the hour, which keep each day's totals."""

    def share_out(daily: Floats, weight: Floats) -> Floats:
        mean = day_means(weight, path, day)
        return weight * (daily / np.where(mean > 0, mean, 1))[day]

    # A polar night has only the twilight around noon.
    sunless = day_means(path.mean_sine, path, day)[day] == 0
    height = np.where(sunless, np.exp(path.elevation), path.mean_sine)
    # Less of a low sun passes the atmosphere, whereas diffuse light follows `height` alone.
    hourly = share_out(radiation, height * (1 + 0.4 * path.sine))
    beyond_diffuse = np.maximum(hourly - share_out(diffuse, height), 0)
    return hourly, hourly - share_out(np.maximum(radiation - diffuse, 0), beyond_diffuse)


def spread_temperature(mean: Floats, amplitude: Floats, path: SunPath, day: Ints) -> Floats:
    """A cosine about each day's mean."""
    return np.asarray(mean[day] + amplitude[day] * np.cos(path.hour_angle - _WARMEST))
