"""Read a weather file of any format."""

import os
from dataclasses import replace
from typing import Literal

from lightcanopy.io.tables.table import Columns, read_lines
from lightcanopy.io.weather.epw import is_epw, read_epw
from lightcanopy.io.weather.options import TableOptions
from lightcanopy.io.weather.weather_table import is_weather_table, read_weather_table
from lightcanopy.util import checks
from lightcanopy.util.reading import as_path, naming
from lightcanopy.weather.clock import as_zone
from lightcanopy.weather.record import Rules
from lightcanopy.weather.site import Site
from lightcanopy.weather.units import PAR_PER_JOULE
from lightcanopy.weather.weather import Weather, require_site, weather_from


def read_weather(
    path: str | os.PathLike[str],
    *,
    site: Site | None = None,
    timezone: str | float | None = None,
    unit: str | None = None,
    stamp: str | None = None,
    date_order: str | None = None,
    year: int | None = None,
    time: str | int | None = None,
    radiation: str | int | None = None,
    diffuse: str | int | Literal[False] | None = None,
    temperature: str | int | Literal[False] | None = None,
    missing: float | None = None,
    gaps: str = "refuse",
    duplicates: str = "refuse",
    par_per_joule: float = PAR_PER_JOULE,
    sheet: str | None = None,
    decimal: str | None = None,
    skip: int = 0,
    columns: Columns | None = None,
    temperature_unit: str | None = None,
) -> Weather:
    """Read a weather file, or a table of radiation for every hour or less, or for every day.

    Files of EnergyPlus, PVGIS, NSRDB, TMY3, NASA POWER, Open-Meteo, DSSAT, APSIM, CABO, STICS,
    FLUXNET and Radiance are read as they are. A column is given by its name or its number from 1.
    What the file leaves in doubt is refused, with the name of the option that settles it.

    Args:
        site: Where it was measured. The default is the site that the file states.
        timezone: The time zone of the file's clock, if that is not the site's.
        unit: The radiation's unit, such as "W/m2", "MJ/m2/day", "J/cm2" or "umol/m2/s".
        stamp: Whether a time marks the "start", "middle" or "end" of its interval.
        date_order: The order of day, month and year: "dmy", "mdy" or "ymd".
        year: The year of the first row, for a typical year or a table without years.
        time: The column of dates, with or without times.
        radiation: The column of global shortwave or PAR.
        diffuse: The column of its diffuse part, or False to estimate that.
        temperature: The column of air temperature, or False to read none.
        missing: A number that marks a missing value.
        gaps: Whether to "refuse" missing daylight, "fill" it by interpolation or "skip" the day.
        duplicates: Whether to "refuse" different values at one time, or take their "mean".
        par_per_joule: The µmol of PAR per joule of global shortwave.
        sheet: The name of a workbook's sheet, if it has several.
        decimal: A table's decimal mark, "." or ",". The other may then mark thousands.
        skip: How many of the first lines to pass over.
        columns: The columns of any of "date", "year", "month", "day", "doy", "hour", "minute",
            "radiation", "diffuse", "temperature", "tmin" and "tmax".
        temperature_unit: "C", "F" or "K", or "0.1 C" or "0.1 F" for tenths of a degree.
    """
    file = as_path(path)
    if site is not None:
        require_site(site)
    zone = None if timezone is None else as_zone(timezone)
    rules = Rules(gaps=gaps, duplicates=duplicates, par_per_joule=par_per_joule)
    options = TableOptions(
        unit=unit,
        stamp=stamp,
        date_order=date_order,
        year=None if year is None else checks.as_whole_number(year, "year", 1700, 2200),
        time=time,
        radiation=radiation,
        diffuse=diffuse,
        temperature=temperature,
        missing=None if missing is None else checks.as_number(missing, "missing"),
        decimal=decimal,
        columns=columns,
        temperature_unit=temperature_unit,
        has_timezone=zone is not None,
    )
    with naming(file):
        # The names of stations come in every code page, and an EPW file's is not used.
        lines = read_lines(
            file,
            exact=file.suffix.lower() != ".epw",
            sheet=sheet,
            skip=skip,
            fits=lambda head: is_weather_table(head, options),
        )
        if file.suffix.lower() == ".epw" or is_epw(lines):
            site, record = read_epw(lines, site, options)
        else:
            site, record = read_weather_table(lines, site, options)
        return weather_from(site, replace(record, zone=zone or record.zone), rules)
