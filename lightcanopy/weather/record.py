"""From radiation as it was recorded to checked intervals of an hour or less."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lightcanopy.errors import InputError
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.weather import clock, daily, gaps, screening, split
from lightcanopy.weather.gaps import Mask
from lightcanopy.weather.grid import STAMPS, Grid, lay_out
from lightcanopy.weather.site import Site
from lightcanopy.weather.sun_path import SunPath, sun_path
from lightcanopy.weather.units import PAR_PER_JOULE, Unit


@dataclass(frozen=True, kw_only=True)
class Record:
    """Rows as a file or the user gave them, with NaN for what is missing.

    Attributes:
        zone: that of stamps which have none, if it is not the site's.
        unit: None if it is not stated. Then `par` says whether the radiation is known to be PAR.
        direct_normal: `radiation` is not the global, but the beam on a plane that faces the sun.
        diffuse_unit: None if it is that of `radiation`.
        amplitude: half of a day's range of temperature.
        lacks_leap_day: 29 February is absent by design, as in a typical year.
    """

    stamps: pd.DatetimeIndex
    stamp: str | None
    radiation: Floats
    unit: Unit | None
    zone: dt.tzinfo | None = None
    par: bool = False
    direct_normal: bool = False
    diffuse: Floats | None = None
    diffuse_unit: Unit | None = None
    temperature: Floats | None = None
    amplitude: Floats | None = None
    lacks_leap_day: bool = False


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The user's choices on how to take a record."""

    gaps: str = "refuse"
    duplicates: str = "refuse"
    par_per_joule: float = PAR_PER_JOULE

    def __post_init__(self) -> None:
        checks.as_choice(self.gaps, "gaps", ["refuse", "fill", "skip"])
        checks.as_choice(self.duplicates, "duplicates", ["refuse", "mean"])
        factor = np.array(checks.as_number(self.par_per_joule, "par_per_joule"))
        cure = f"Give the µmol of PAR in a joule of global shortwave, about {PAR_PER_JOULE}."
        checks.require_range(factor, "par_per_joule", 1.5, 3, cure)
        object.__setattr__(self, "par_per_joule", float(factor))


@dataclass(frozen=True)
class RadiationSeries:
    """Global and diffuse shortwave, in W/m², along the sun's path. Only `kept` intervals count."""

    path: SunPath
    radiation: Floats
    diffuse: Floats
    temperature: Floats | None
    kept: Mask


def interpret(site: Site, record: Record, rules: Rules) -> RadiationSeries:
    if np.isnan(record.radiation).all():
        raise InputError("It has no value of radiation.")
    if record.stamp is not None:
        checks.as_choice(record.stamp, "stamp", STAMPS)
    zone = clock.as_zone(site.timezone)
    grid = lay_out(record.stamps, record.stamp, record.zone or zone, zone)
    return (_from_days if grid.daily else _from_hours)(site, record, rules, grid)


def _from_hours(site: Site, record: Record, rules: Rules, grid: Grid) -> RadiationSeries:
    path = sun_path(site, grid.start, grid.step)
    if record.stamp is None:
        likely = screening.likely_stamp(grid.gather(record.radiation, "mean"), path)
        raise InputError(
            'Nothing tells which part of its interval a time marks. Give stamp="start", "end" or '
            '"middle", which also suits readings of an instant.'
            + (f' If the time zone is right, the light fits "{likely}" best.' if likely else "")
        )
    radiation, diffuse, kept = _radiation(site, record, rules, grid, path, path.extraterrestrial)
    diffuse = np.where(np.isnan(diffuse), split.erbs_diffuse(radiation, path), diffuse)
    celsius = grid.gather(record.temperature, rules.duplicates)
    temperature = gaps.mend_temperature(celsius, grid, kept, rules.gaps)
    return RadiationSeries(path, radiation, diffuse, temperature, kept)


def _from_days(site: Site, record: Record, rules: Rules, grid: Grid) -> RadiationSeries:
    start, seconds, day = clock.divide_days(grid.dates, clock.as_zone(site.timezone), clock.HOUR)
    path = sun_path(site, start, seconds)
    top = daily.day_means(path.extraterrestrial, path, day)
    radiation, diffuse, kept = _radiation(site, record, rules, grid, path, top)
    diffuse = np.where(np.isnan(diffuse), daily.spitters_diffuse(radiation, top), diffuse)
    celsius = grid.gather(record.temperature, rules.duplicates)
    if (temperature := gaps.mend_temperature(celsius, grid, kept, rules.gaps)) is not None:
        amplitude = np.nan_to_num(grid.gather(record.amplitude, rules.duplicates))
        temperature = daily.spread_temperature(temperature, amplitude, path, day)
    radiation, diffuse = daily.spread_radiation(radiation, diffuse, path, day)
    return RadiationSeries(path, radiation, diffuse, temperature, kept[day])


def _radiation(
    site: Site, record: Record, rules: Rules, grid: Grid, path: SunPath, top: Floats
) -> tuple[Floats, Floats, Mask]:
    """Global and measured diffuse radiation (or NaN) on the grid, and the intervals to keep."""
    values = grid.gather(record.radiation, rules.duplicates)
    if record.direct_normal:
        if grid.daily:
            raise InputError("It has one row a day, but direct normal radiation needs hours.")
        values = values * path.mean_sine + grid.gather(record.diffuse, rules.duplicates)
    unit = record.unit or screening.deduce_unit(values, top, grid, record.par, rules.par_per_joule)
    radiation = values * unit.in_watts(grid.step, rules.par_per_joule)
    screening.check_scale(radiation, top, grid.dates)
    if not grid.daily:
        screening.check_timing(radiation, site, path, grid.dates)
    faulty = screening.impossible(radiation, top, grid.daily)
    if rules.gaps == "refuse":
        gaps.report_impossible(faulty, radiation, values, grid)
    else:
        radiation[faulty] = np.nan

    diffuse = grid.gather(record.diffuse, rules.duplicates)
    diffuse *= (record.diffuse_unit or unit).in_watts(grid.step, rules.par_per_joule)
    diffuse = screening.usable_diffuse(diffuse, radiation)

    calendar = pd.DatetimeIndex(grid.dates)
    wanted = ~((calendar.month == 2) & (calendar.day == 29) & record.lacks_leap_day)
    radiation, kept = gaps.mend_radiation(radiation, top, grid, wanted, rules.gaps)
    return radiation, diffuse, kept
