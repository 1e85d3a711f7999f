"""A place on Earth, and its clock."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lightcanopy.errors import warn
from lightcanopy.util import checks
from lightcanopy.weather import clock

FARTHEST_CLOCK = 3.2  # hours from the sun; the far west of China is 3.1 ahead of it

_RANGES = {
    "latitude": (-90, 90, "Give degrees from -90 to 90, north positive."),
    "longitude": (-180, 180, "Give degrees from -180 to 180, east positive."),
    "altitude": (-500, 9000, "Give metres above sea level."),
}


def hours_from_sun(zone: dt.tzinfo, longitude: float) -> float:
    ahead = clock.standard_offset(zone).total_seconds() / clock.HOUR - longitude / 15
    return abs((ahead + 12) % 24 - 12)


@dataclass(frozen=True, init=False)
class Site:
    """Where the plants stand.

    Args:
        latitude: The latitude in degrees, with north positive.
        longitude: The longitude in degrees, with east positive.
        timezone: A name such as "Europe/Paris", which follows daylight saving; or "UTC",
            "UTC+05:30" or hours ahead of UTC, which do not. Days run from its midnight.
        altitude: The height above sea level, in metres.
    """

    latitude: float
    longitude: float
    timezone: str
    altitude: float

    def __init__(
        self,
        latitude: float,
        longitude: float,
        *,
        timezone: str | float | dt.tzinfo,
        altitude: float = 0,
    ) -> None:
        for name, value in zip(_RANGES, (latitude, longitude, altitude), strict=True):
            number = checks.as_number(value, name)
            checks.require_range(np.array(number), name, *_RANGES[name])
            object.__setattr__(self, name, number)
        zone = clock.as_zone(timezone)
        object.__setattr__(self, "timezone", str(zone))
        if (apart := hours_from_sun(zone, self.longitude)) > FARTHEST_CLOCK:
            warn(
                f"The clock of {zone} is {apart:.1f} hours from the sun at longitude "
                f"{self.longitude:g}, so its days are not the site's. West is negative, in "
                "longitudes and in offsets. For a file kept in UTC, give the site its local zone "
                'and give read_weather timezone="UTC".'
            )

    def sun_position(self, times: Any) -> pd.DataFrame:
        """Tabulate the sun's `elevation` (no refraction) and `azimuth` (clockwise from north).

        Both are in degrees, from NREL's algorithm (Reda and Andreas 2004). Times without a zone
        are what the site's clocks show.
        """
        from pvlib.solarposition import spa_python

        local = clock.on_clock(clock.as_times(times, "times"), clock.as_zone(self.timezone))
        position: pd.DataFrame = spa_python(local, self.latitude, self.longitude, self.altitude)
        return position[["elevation", "azimuth"]].rename_axis("time")
