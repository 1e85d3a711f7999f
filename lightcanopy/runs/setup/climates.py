"""Turn the user's weather, or a crop's own climate, into a run's daily weather."""

import datetime as dt
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lightcanopy.errors import InputError
from lightcanopy.io.scene_file.weather import make_weather
from lightcanopy.runs.setup.daily_weather import Day, Record, days_of
from lightcanopy.weather import clock
from lightcanopy.weather.site import Site
from lightcanopy.weather.sun_path import sun_path
from lightcanopy.weather.weather import Weather
from plantmodels.species import Climate

BUILT_IN = "the built-in climate"

_SHORTEST_DAY = 23 * clock.HOUR  # when the clocks go forward
_YEARS = (365, 366)


def record_of(weather: Any, site: object, start: object, climate: Climate | None) -> Record:
    """Weather of exactly one year repeats."""
    if stored := isinstance(weather, Mapping) and "days" in weather:
        if site is not None:
            raise InputError("This weather holds its own suns. Leave out site.")
        source = str(weather.get("source", ""))
        days = {day.date: day for day in days_of(weather)}
        repeats = False
    else:
        source, found = _weather(weather, site, climate)
        days = _whole_days(found)
        repeats = len(days) in _YEARS and (max(days) - min(days)).days + 1 == len(days)
    if start is not None:
        first = dt.date.fromisoformat(str(clock.as_date(start, "start")))
    elif climate is None or stored:
        first = min(days)
    else:
        first = next((d for d in days if d.isoformat()[5:] == climate.start[5:]), min(days))
    if first not in days and not (repeats and weather is None):
        raise InputError(
            f"start is {first}, for which there is no whole day of weather. Its whole days run "
            f"from {min(days)} to {max(days)}."
        )
    return Record(source, days, first, repeats)


def _weather(weather: Any, site: Any, climate: Climate | None) -> tuple[str, Weather]:
    if weather is None and site is None and climate is not None:
        return f"{BUILT_IN} of {climate.name}", _typical_year(climate)
    if weather is None:
        raise InputError("site and start go with weather. Give a weather file too.")
    if isinstance(weather, Weather):
        if site is not None:
            raise InputError("A Weather has its own site. Leave out site.")
        place = weather.site
        return f"the weather at {place.latitude:g}, {place.longitude:g}", weather
    if isinstance(weather, str | os.PathLike):
        weather = {"file": os.fspath(weather)}
    if not isinstance(weather, Mapping) or "file" not in weather:
        raise InputError("weather must be a file's name, a Weather, or a table with a `file`.")
    if not isinstance(site, Site | Mapping | None):
        raise InputError('site must be, for example, Site(48.85, 1.95, timezone="Europe/Paris").')
    place_table = asdict(site) if isinstance(site, Site) else None if site is None else dict(site)
    found = make_weather(place_table, dict(weather), Path())
    return f"the weather of {Path(weather['file']).name}", found


def _typical_year(climate: Climate) -> Weather:
    """Each day has the mean weather of its time of year."""
    dates = pd.date_range(climate.start, periods=365)
    middles = (np.arange(12) + 0.5) * 365 / 12
    radiation, temperature = (
        np.interp(dates.day_of_year - 0.5, middles, months, period=365)
        for months in (climate.radiation, climate.temperature)
    )
    site = Site(climate.latitude, climate.longitude, timezone=climate.timezone)
    return Weather(site, radiation, unit="MJ/m2/day", time=dates, temperature=temperature)


def _whole_days(weather: Weather) -> dict[dt.date, Day]:
    if weather.temperature is None:
        raise InputError(
            "Plants need the air temperature, and the weather has none. Name its column with the "
            "weather's option `temperature`."
        )
    start, seconds = clock.instants(weather.time), weather.seconds
    elevation, azimuth = np.radians(weather.elevation), np.radians(weather.azimuth)
    beam = weather.direct * seconds
    hours = pd.DataFrame(
        {
            "seconds": seconds,
            "warmth": weather.temperature * seconds,
            "sunlit": sun_path(weather.site, start, seconds).sunlit * seconds,
            "diffuse": weather.diffuse * seconds,
            "beam": beam,
            "east": beam * np.cos(elevation) * np.sin(azimuth),
            "north": beam * np.cos(elevation) * np.cos(azimuth),
            "up": beam * np.sin(elevation),
            "unknown": np.isnan(weather.temperature),
        }
    ).groupby([clock.dates_of(weather.time), start // clock.HOUR])
    days = (_day(date, each) for date, each in hours.sum().groupby(level=0))
    whole = {day.date: day for day in days if day is not None}
    if not whole:
        raise InputError("The weather has no whole day with temperatures. Give a longer record.")
    return whole


def _day(date: Any, hours: pd.DataFrame) -> Day | None:
    total = dict(zip(hours.columns, hours.to_numpy(float).sum(axis=0), strict=True))
    if total["seconds"] < _SHORTEST_DAY or total["unknown"]:
        return None
    per_second = 1 / total["sunlit"] if total["sunlit"] else 0
    beam, east, north, up = hours.to_numpy(float)[hours["beam"].to_numpy() > 0, 4:8].T
    elevation = np.maximum(np.degrees(np.arctan2(up, np.hypot(east, north))), 0.01)
    suns = np.column_stack(
        [elevation, np.degrees(np.arctan2(east, north)) % 360, beam * per_second]
    )
    temperature, length = total["warmth"] / total["seconds"], total["sunlit"] / clock.HOUR
    return Day(date.date(), temperature, length, total["diffuse"] * per_second, suns)
