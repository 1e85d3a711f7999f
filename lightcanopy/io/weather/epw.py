"""Read an EnergyPlus weather file."""

import csv
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from lightcanopy.errors import InputError
from lightcanopy.io.tables.cells import NUMBER
from lightcanopy.io.tables.dates import Calendar
from lightcanopy.io.tables.table import table_without_header
from lightcanopy.io.weather.formats import pvgis_offset
from lightcanopy.io.weather.options import TableOptions
from lightcanopy.io.weather.preamble import warn_if_far
from lightcanopy.util.checks import Floats
from lightcanopy.weather.clock import HOUR, as_zone
from lightcanopy.weather.record import Record
from lightcanopy.weather.site import FARTHEST_CLOCK, Site, hours_from_sun
from lightcanopy.weather.units import as_unit

_TIME = ("year", "month", "day", "hour", "minute")
_PLACES = {"temperature": 6, "radiation": 13, "diffuse": 15}
_MISSING_FROM = {"temperature": 99.9, "radiation": 9999, "diffuse": 9999}
_LOCATION = re.compile(r'\s*"?LOCATION"?\s*,', re.IGNORECASE)
_PERIODS = re.compile(r'\s*"?DATA PERIODS[" ]*,[" ]*\d+[" ]*,[" ]*([1-9]\d?)\b', re.IGNORECASE)
_HEADER_WITHIN = 30  # lines


def is_epw(lines: list[str]) -> bool:
    return bool(_LOCATION.match(lines[0])) and any(map(_PERIODS.match, lines[:_HEADER_WITHIN]))


def read_epw(lines: list[str], site: Site | None, options: TableOptions) -> tuple[Site, Record]:
    """The record, and `site` or else the file's own."""
    for name in (
        "unit",
        "stamp",
        "date_order",
        "temperature_unit",
        "time",
        "radiation",
        "diffuse",
        "temperature",
        "columns",
    ):
        if getattr(options, name):
            raise InputError(f"The EPW format settles {name}. Leave that option out.")
    header = lines[:_HEADER_WITHIN]
    location = next(filter(_LOCATION.match, header), None)
    periods = [(at, found) for at, line in enumerate(header) if (found := _PERIODS.match(line))]
    if location is None or not periods:
        raise InputError(
            "An EPW file has a header from LOCATION to DATA PERIODS, with commas between its "
            "fields, and this has not. Fetch it again, or name a table .csv."
        )
    own = _site(location)
    if site is not None:
        warn_if_far(site, own.latitude, own.longitude)

    names = [*_TIME, *[""] * 11]
    for name, place in _PLACES.items():
        names[place] = name
    table = table_without_header(lines, periods[0][0] + 1, names, ",")
    if not table.rows:
        raise InputError("It has a header but no hours. Fetch it again.")
    numbers = table.numbers([*_TIME, *_PLACES], may_lack=_PLACES)
    hour, step = numbers["hour"], HOUR // int(periods[0][1][1])
    table.require(np.isin(hour, range(1, 25)), ["hour"], "An EPW file's hours run from 1 to 24.")
    # An hourly file gives the minute as 0 or as 60. In a finer one, it ends the interval.
    minute = np.where((numbers["minute"] == 0) | (step == HOUR), 60, numbers["minute"])
    calendar = Calendar(numbers["year"], numbers["month"], numbers["day"])
    table.require(calendar.is_valid(any_year=True), _TIME[:3], "There is no such date.")
    if year := options.year or (calendar.mixes_years() and calendar.typical_year()):
        calendar = calendar.from_year(year)
    rows = calendar.is_valid()  # all but a leap day that the year has no room for
    # PVGIS names the local zone, but its rows are instants, in UTC.
    offset = pvgis_offset("\n".join(header))
    seconds = ((hour - 1) * HOUR + minute * 60 + (offset or 0)).astype("timedelta64[s]")

    def column(name: str) -> Floats:
        values = numbers[name][rows]
        return options.without_codes(np.where(values >= _MISSING_FROM[name], np.nan, values))

    return site or own, Record(
        stamps=pd.DatetimeIndex((calendar.dates() + seconds)[rows]),
        stamp="end" if offset is None else "middle",
        zone=as_zone(own.timezone if offset is None else "UTC"),
        radiation=column("radiation"),
        unit=as_unit("W/m2"),
        diffuse=None if options.diffuse is False else column("diffuse"),
        temperature=None if options.temperature is False else column("temperature"),
        lacks_leap_day=not calendar.leap_days().any(),
    )


def _site(location: str) -> Site:
    fields = next(csv.reader([location[:1000]]))
    with suppress(ValueError):
        latitude, longitude, hours, altitude = map(float, fields[6:10])
        if hours_from_sun(as_zone(hours), longitude) <= FARTHEST_CLOCK:
            return Site(latitude, longitude, timezone=hours, altitude=altitude)
    # Commas in a station's name shift the fields, so the numbers are counted from the end.
    cells = [cell for cell in fields if cell.strip()]
    while len(cells) > 10 and not NUMBER.fullmatch(cells[-1].strip()):
        cells.pop()
    try:
        latitude, longitude, hours, altitude = map(float, cells[-4:])
        return Site(latitude, longitude, timezone=hours, altitude=altitude)
    except ValueError as error:
        cause = f" {error}" if isinstance(error, InputError) else ""
        raise InputError(
            "Its LOCATION line must have the latitude, longitude, time zone and altitude in "
            f"fields 7 to 10, but ends with {','.join(cells[-4:])!r}.{cause}"
        ) from None
