"""Daylight at a site, interval by interval."""

import datetime as dt
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lightcanopy.errors import InputError
from lightcanopy.scene.lights import LOWEST_SUN, SKY_MODELS, Sky, Sun, daylight
from lightcanopy.spectra.bands import BandValues, ByBand
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.weather import clock, split
from lightcanopy.weather.gaps import Mask
from lightcanopy.weather.record import RadiationSeries, Record, Rules, interpret
from lightcanopy.weather.site import Site
from lightcanopy.weather.sun_path import sun_path
from lightcanopy.weather.units import PAR_PER_JOULE, as_unit


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Weather:
    """The sun and the sky at a site, in intervals of an hour or less. See also `read_weather`.

    Args:
        site: The place where the radiation was measured.
        radiation: The radiation on open horizontal ground, for every hour or less, or for every
            day. NaN marks a missing value.
        unit: Its unit, such as "W/m2" or "MJ/m2/day" for global shortwave, or "umol/m2/s" for PAR.
        time: The time of each value, unless `radiation` is a Series with times for its index. Times
            without a zone are what the site's clocks show.
        stamp: Whether a time marks the "start", "middle" or "end" of its interval. Daily values
            need none.
        diffuse: The measured diffuse part of `radiation`, in its unit. Otherwise it is estimated.
        temperature: The air temperature, in °C.
        gaps: Whether to "refuse" missing daylight, "fill" it by interpolation or "skip" the day.
        duplicates: Whether to "refuse" different values at one time, or take their "mean".
        par_per_joule: The µmol of PAR per joule of global shortwave.
    """

    site: Site
    time: pd.DatetimeIndex
    """The start of each interval, in increasing order and in the site's time zone."""
    seconds: Floats
    """The length of each interval, in seconds."""
    direct: Floats
    """The mean PAR from the sun's beam on open horizontal ground, in µmol/m²/s."""
    diffuse: Floats
    """The mean PAR from the sky on open horizontal ground, in µmol/m²/s."""
    elevation: Floats
    """The sun's elevation in degrees, at the middle of the sunlit part of each interval."""
    azimuth: Floats
    """The sun's azimuth at that time, in degrees clockwise from north."""
    clearness: Floats
    """The sky's clearness (Perez's epsilon), from 1 to 12."""
    brightness: Floats
    """The sky's brightness (Perez's delta)."""
    temperature: Floats | None
    """The air temperature in °C, or None if none was given."""

    def __init__(
        self,
        site: Site,
        radiation: ArrayLike,
        *,
        unit: str,
        time: Any = None,
        stamp: str | None = None,
        diffuse: ArrayLike | None = None,
        temperature: ArrayLike | None = None,
        gaps: str = "refuse",
        duplicates: str = "refuse",
        par_per_joule: float = PAR_PER_JOULE,
    ) -> None:
        require_site(site)
        rules = Rules(gaps=gaps, duplicates=duplicates, par_per_joule=par_per_joule)
        if time is None and isinstance(radiation, pd.Series):
            time = radiation.index
        if time is None:
            raise InputError("Give time, or give radiation as a Series with times for its index.")
        stamps = clock.as_times(time, "time")
        given = {"radiation": radiation, "diffuse": diffuse, "temperature": temperature}
        columns: dict[str, Any] = {
            name: _as_column(value, name, stamps)
            for name, value in given.items()
            if value is not None or name == "radiation"
        }
        record = Record(stamps=stamps, stamp=stamp, unit=as_unit(unit), **columns)
        vars(self).update(vars(weather_from(site, record, rules)))

    @classmethod
    def clear_sky(
        cls, site: Site, first_date: str | dt.date, last_date: str | dt.date, *, minutes: int = 60
    ) -> "Weather":
        """Make cloudless days, both dates included, with the haze that is usual at the site.

        Args:
            minutes: The length of an interval, in minutes.
        """
        from pvlib.clearsky import lookup_linke_turbidity

        require_site(site)
        first, last = clock.as_date_range(first_date, last_date)
        step = 60 * checks.as_whole_number(minutes, "minutes", 1, 60)
        zone = clock.as_zone(site.timezone)
        dates = np.arange(first, last + np.timedelta64(1, "D"))
        path = sun_path(site, *clock.divide_days(dates, zone, step)[:2])
        times = clock.times_at(path.start, zone)
        turbidity = lookup_linke_turbidity(times, site.latitude, site.longitude).to_numpy()
        radiation, diffuse = split.ineichen_clear_sky(path, turbidity, site.altitude)
        series = RadiationSeries(path, radiation, diffuse, None, np.ones(len(times), bool))
        return _along(site, series, PAR_PER_JOULE)

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        first, last = clock.dates_of(self.time[[0, -1]])
        return f"<Weather of {len(self):,} intervals, {first} to {last}, at {self.site}>"

    def between(self, first_date: str | dt.date, last_date: str | dt.date) -> "Weather":
        """Select the intervals that start on these local days or between them."""
        first, last = clock.as_date_range(first_date, last_date)
        dates = clock.dates_of(self.time)
        chosen = (dates >= first) & (dates <= last)
        if first < dates[0] or last > dates[-1] or not chosen.any():
            raise InputError(
                f"There is no weather for some or all of {first} to {last}. Choose among its "
                f"days, which run from {dates[0]} to {dates[-1]}."
            )
        return _select(self.site, self.time, self._columns(), chosen)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the weather, with a row for each interval, indexed by its start."""
        return pd.DataFrame(self._columns(), index=self.time.copy())

    def lights(
        self, index: int, *, spectrum: ByBand | None = None, sky: str = "perez"
    ) -> list[Sun | Sky]:
        """Make an interval's `Sun`, if it has direct light, and its `Sky`, which may be dark.

        Args:
            index: The number of the interval. A negative one counts from the end.
            spectrum: The factor on PAR for each band. The default is `daylight(par=1)`.
            sky: The model of the sky: "uniform", "overcast", "clear" or "perez".
        """
        at = checks.as_whole_number(index, "index", -len(self), len(self) - 1)
        model = checks.as_choice(sky, "sky", SKY_MODELS)
        shares = as_spectrum(spectrum)

        def irradiance(par: float) -> ByBand:
            values = shares.values * par
            return values if shares.bands is None else dict(zip(shares.bands, values, strict=True))

        elevation, azimuth = self.elevation[at], self.azimuth[at]
        parameters = {
            "sun_elevation": max(elevation, 0),
            "sun_azimuth": azimuth,
            "clearness": self.clearness[at],
            "brightness": self.brightness[at],
        }
        needed = dict(list(parameters.items())[: SKY_MODELS[model]])
        dome = Sky(irradiance(self.diffuse[at]), model=model, **needed)
        if self.direct[at] == 0:
            return [dome]
        return [Sun(irradiance(self.direct[at]), elevation=elevation, azimuth=azimuth), dome]

    def _columns(self) -> dict[str, Floats]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def as_spectrum(spectrum: ByBand | None) -> BandValues:
    given = daylight(par=1) if spectrum is None else spectrum
    return BandValues(given, "spectrum", 1e50, "Give a finite factor of 0 or more.")


def require_site(site: object) -> None:
    cure = 'Write, for example, Site(48.85, 1.95, timezone="Europe/Paris").'
    checks.require_type(site, Site, "site", cure)


def weather_from(site: Site, record: Record, rules: Rules) -> Weather:
    return _along(site, interpret(site, record, rules), rules.par_per_joule)


def _along(site: Site, series: RadiationSeries, par_per_joule: float) -> Weather:
    path, par = series.path, series.radiation * par_per_joule
    most = np.minimum(split.strongest_beam(path, site.altitude), par)
    direct = np.clip(par - series.diffuse * par_per_joule, 0, most)
    direct[path.elevation < LOWEST_SUN] = 0
    diffuse = par - direct
    indices = split.perez_indices(direct / par_per_joule, diffuse / par_per_joule, path)
    columns = {
        "seconds": path.seconds.astype(np.float64),
        "direct": direct,
        "diffuse": diffuse,
        "elevation": path.elevation,
        "azimuth": path.azimuth,
        "clearness": indices[0],
        "brightness": indices[1],
    }
    if series.temperature is not None:
        columns["temperature"] = series.temperature
    time = clock.times_at(path.start, clock.as_zone(site.timezone))
    return _select(site, time, columns, series.kept)


def _select(
    site: Site, time: pd.DatetimeIndex, columns: dict[str, Floats], chosen: Mask
) -> Weather:
    weather = object.__new__(Weather)
    vars(weather).update(site=site, time=time[chosen], temperature=None)
    vars(weather).update({name: checks.frozen(column[chosen]) for name, column in columns.items()})
    return weather


def _as_column(value: object, name: str, stamps: pd.DatetimeIndex) -> Floats:
    if isinstance(value, pd.Series):
        if isinstance(value.index, pd.DatetimeIndex) and not value.index.equals(stamps):
            raise InputError(f"The index of {name} has other times. Give it the same ones.")
        if pd.api.types.is_numeric_dtype(value):
            value = value.to_numpy(np.float64, na_value=np.nan)
    column = checks.as_floats(value, name)
    if column.shape != stamps.shape:
        raise InputError(
            f"{name} has shape {column.shape}, but there are {len(stamps)} times. Give a value "
            "for each."
        )
    checks.require(~(np.abs(column) > 1e15), column, name, "Give NaN for a missing value.")
    return column
