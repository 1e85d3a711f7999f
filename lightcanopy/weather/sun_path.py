"""The sun's course through intervals of an hour or less."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lightcanopy.util.checks import Floats
from lightcanopy.weather import clock
from lightcanopy.weather.clock import DAY, Ints
from lightcanopy.weather.site import Site

RADIANS_PER_SECOND = 2 * np.pi / DAY


@dataclass(frozen=True, kw_only=True)
class SunPath:
    """Arrays with a value for each interval.

    Attributes:
        hour_angle: radians after solar noon, at the middle of the interval.
        elevation, azimuth: degrees, at the middle of the sunlit part, or else of the interval.
        sunlit: the share of the interval for which the sun is up.
        mean_sine: of the elevation over the whole interval, counting 0 while the sun is down.
        normal: W/m² on a surface that faces the sun, above the atmosphere.
    """

    start: Ints
    seconds: Ints
    day_of_year: Ints
    hour_angle: Floats
    elevation: Floats
    azimuth: Floats
    sunlit: Floats
    mean_sine: Floats
    normal: Floats

    @property
    def extraterrestrial(self) -> Floats:
        """Mean W/m² on a horizontal surface above the atmosphere."""
        return self.normal * self.mean_sine

    @property
    def sine(self) -> Floats:
        """Of `elevation`, and 0 at night."""
        return np.maximum(np.sin(np.radians(self.elevation)), 0)


def sun_path(site: Site, start: Ints, seconds: ArrayLike) -> SunPath:
    from pvlib.irradiance import get_extra_radiation

    length = np.broadcast_to(seconds, start.shape).astype(np.int64)
    middle = start + length / 2
    declination, hour_angle = _equatorial(middle, site.longitude)
    latitude = np.radians(site.latitude)
    # sin(elevation) = level + swing * cos(hour angle)
    level = np.sin(latitude) * np.sin(declination)
    swing = np.cos(latitude) * np.cos(declination)
    sunset = np.arccos(np.clip(-level / swing, -1, 1))

    # Around midnight an interval can hold the daylight of the day before or after as well.
    noons = 2 * np.pi * np.array([[-1], [0], [1]])
    width = length * RADIANS_PER_SECOND
    rise = np.maximum(hour_angle - width / 2, noons - sunset)
    fall = np.maximum(np.minimum(hour_angle + width / 2, noons + sunset), rise)
    integral = (level * (fall - rise) + swing * (np.sin(fall) - np.sin(rise))).sum(axis=0)
    sunlit = (fall - rise).sum(axis=0) / width
    longest = np.argmax(fall - rise, axis=0), np.arange(len(start))
    angle = np.where((sunlit > 0) & (sunset < np.pi), (rise + fall)[longest] / 2, hour_angle)

    east = -np.cos(declination) * np.sin(angle)
    north = np.cos(latitude) * np.sin(declination)
    north -= np.sin(latitude) * np.cos(declination) * np.cos(angle)
    day_of_year = clock.times_at(start, dt.UTC).day_of_year.to_numpy(np.int64)
    return SunPath(
        start=start,
        seconds=length,
        day_of_year=day_of_year,
        hour_angle=hour_angle,
        elevation=np.degrees(np.arctan2(level + swing * np.cos(angle), np.hypot(east, north))),
        azimuth=np.degrees(np.arctan2(east, north)) % 360,
        sunlit=sunlit,
        mean_sine=np.maximum(integral / width, 0),
        normal=get_extra_radiation(day_of_year),
    )


def _equatorial(instant: Floats, longitude: float) -> tuple[Floats, Floats]:
    """Declination and hour angle in radians.

    NREL's algorithm is slow, so it runs once a day. What it gives changes little in between.
    """
    from pvlib.solarposition import spa_python

    days = np.unique(instant // DAY).astype(np.int64)
    nodes = np.union1d(days, days + 1) * DAY
    # Seen from the North Pole, the sun's elevation is its declination.
    polar = spa_python(clock.times_at(nodes, dt.UTC), 90, 0)
    declination = np.radians(np.interp(instant, nodes, polar["elevation"]))
    solar_time = instant % DAY + 60 * np.interp(instant, nodes, polar["equation_of_time"])
    since_midnight = solar_time * RADIANS_PER_SECOND + np.radians(longitude)
    return declination, since_midnight % (2 * np.pi) - np.pi
