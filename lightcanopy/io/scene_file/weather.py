"""The `[site]` and `[weather]` tables."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lightcanopy.errors import InputError
from lightcanopy.io.scene_file import schema
from lightcanopy.io.scene_file.tables import as_entry, given, located
from lightcanopy.util.reading import naming

if TYPE_CHECKING:
    from lightcanopy.weather.weather import Weather

_DATES = ("first_date", "last_date")


def make_weather(site: schema.Table | None, weather: schema.Table, folder: Path) -> "Weather":
    """The weather of a file, or without one that of cloudless days."""
    # These bring pandas, which a scene without weather need not wait for.
    from lightcanopy.io.weather.weather_file import read_weather
    from lightcanopy.weather.site import Site
    from lightcanopy.weather.weather import Weather

    with naming("[site]"):
        place = None if site is None else Site(**given(as_entry(site, schema.Site)))
    with naming("[weather]"):
        dates = {key: str(weather[key]) for key in _DATES if isinstance(weather.get(key), dt.date)}
        entry = as_entry(weather | dates, schema.Weather)
        options: dict[str, Any] = given(entry, but=["file", *_DATES])
        if entry.file is not None:
            found = read_weather(located(entry.file, folder), site=place, **options)
            return within(found, entry.first_date, entry.last_date)
        if options:
            raise InputError(f"{next(iter(options))} is for reading a file. Give file too.")
        if place is None or entry.first_date is None or entry.last_date is None:
            raise InputError(
                "Give a file. Or, for cloudless days, a site, first_date and last_date."
            )
        return Weather.clear_sky(place, entry.first_date, entry.last_date)


def within(weather: "Weather", first: str | None, last: str | None) -> "Weather":
    """Between two dates, either of which may be left open."""
    start, end = (str(time.date()) for time in weather.time[[0, -1]])
    return weather.between(first or start, last or end)
