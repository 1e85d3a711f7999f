"""Hold measured radiation against the sun, which shows up a wrong unit, zone or stamp.

Radiation is global shortwave in W/m², with NaN where it is missing, and `top` is the same above the
atmosphere.
"""

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError, warn
from lightcanopy.util.checks import Floats
from lightcanopy.weather.clock import HOUR, Dates
from lightcanopy.weather.grid import STAMPS, Grid
from lightcanopy.weather.site import Site
from lightcanopy.weather.sun_path import RADIANS_PER_SECOND, SunPath, sun_path
from lightcanopy.weather.units import Unit, as_unit

_TWILIGHT = 10  # W/m²: more than the sky gives after sunset
_NIGHT_OFFSET = -30  # W/m²: the lowest that a sound pyranometer reads under a cold sky
_CLEAREST = 0.85  # of `top`

_PAR_UNITS = ("umol/m2/s", "mol/m2", "W/m2 PAR", "MJ/m2 PAR")
_UNITS = ("W/m2", "J/cm2", "kJ/m2", "MJ/m2", "kWh/m2", "umol/m2/s")
_DAILY_UNITS = (*_UNITS, "Wh/m2", "J/m2", "mol/m2")


def deduce_unit(values: Floats, top: Floats, grid: Grid, par: bool, par_per_joule: float) -> Unit:
    """The one usual unit in which `values` are possible under this sun."""
    bright, least = _bright_days(values, top, grid.dates)
    fitting = [
        name
        for name in (_PAR_UNITS if par else _DAILY_UNITS if grid.daily else _UNITS)
        if least <= bright * as_unit(name).in_watts(grid.step, par_per_joule) <= 1
    ]
    # Dim PAR may be that of a shaded sensor, so it is never assumed to be an energy.
    if len(fitting) == 1 and "PAR" not in fitting[0]:
        return as_unit(fitting[0])
    could = f"could be in {' or '.join(fitting)}" if fitting else "do not tell it"
    raise InputError(
        f"It states no unit of radiation, and its values, up to {np.nanmax(values):g}, {could}. "
        f'Give it, as in unit="{fitting[0] if fitting else "W/m2"}".'
    )


def check_scale(radiation: Floats, top: Floats, dates: Dates) -> None:
    bright, least = _bright_days(radiation, top, dates)
    found = f"On its brighter days, the radiation is {bright:.3g} times that above the atmosphere"
    if bright > 1:
        raise InputError(
            f"{found}. Check unit, the site's latitude (south is negative) and timezone, and "
            "whether a large number marks missing values (read_weather's option missing)."
        )
    if bright < least:
        warn(f"{found}, where a clear day has 0.75. Check unit and the site's latitude.")


def _bright_days(radiation: Floats, top: Floats, dates: Dates) -> tuple[float, float]:
    """The share of `top` that one day in ten exceeds, and the least that any climate allows."""
    known = ~np.isnan(radiation)
    _, day = np.unique(dates[known], return_inverse=True)
    received, offered = np.bincount(day, radiation[known]), np.bincount(day, top[known])
    # Twilight outweighs the sun in a polar winter, and in the scrap of a day.
    telling = offered > np.maximum(0.05 * offered.max(), 2 * _TWILIGHT * np.bincount(day))
    if not telling.any():
        return np.nan, np.nan
    least = np.interp(telling.sum(), [1, 7, 120], [0.02, 0.1, 0.4])
    return float(np.quantile(received[telling] / offered[telling], 0.9)), float(least)


def impossible(radiation: Floats, top: Floats, daily: bool) -> NDArray[np.bool_]:
    if daily:
        return (radiation < 0) | (radiation > top + _TWILIGHT)
    # The edge of a cloud can add to the sun's beam, so that short means do exceed `top`.
    return (radiation < np.where(top > 200, 0, _NIGHT_OFFSET)) | (radiation > 1.5 * top + 100)


def check_timing(radiation: Floats, site: Site, path: SunPath, dates: Dates) -> None:
    """Look for light before sunrise or after sunset, month by month because of daylight saving."""
    light = np.nan_to_num(radiation).clip(0, 1.5 * path.normal)
    months, month = np.unique(dates.astype("datetime64[M]"), return_inverse=True)
    total = np.maximum(np.bincount(month, light), 1)

    def excess(sun: SunPath) -> Floats:
        above = np.maximum(light - _CLEAREST * sun.extraterrestrial - _TWILIGHT, 0)
        return np.bincount(month, above).astype(np.float64)

    as_given = excess(path)
    lag = _lag(light, path, month)
    shifted = excess(sun_path(site, path.start - lag[month].astype(np.int64), path.seconds))
    # Cloudy mornings give a lag too, but no light that only the lag explains.
    faulty = (np.abs(lag) > HOUR / 3) & (as_given > 0.002 * total) & (shifted < as_given / 3)
    if faulty.any():
        hours = np.sort(lag[faulty])[faulty.sum() // 2] / HOUR
        message = (
            f"The light comes about {abs(hours):.1f} h {'later' if hours > 0 else 'earlier'} than "
            f"the sun in {faulty.sum()} of {len(months)} months, first in {months[faulty][0]}. "
            "Check timezone (is the clock on UTC, or on daylight saving?), stamp (does a time "
            "mark the start or the end of its interval?) and the longitude (west is negative)."
        )
        too_bright = impossible(light, path.extraterrestrial, daily=False)
        if abs(hours) > 1.5 or (too_bright & faulty[month]).any():
            raise InputError(message)
        warn(message)
    elif (
        share := np.maximum(light - path.extraterrestrial - _TWILIGHT, 0).sum() / total.sum()
    ) > 0.02:
        warn(
            f"{share:.0%} of the light comes at night or exceeds that above the atmosphere. Check "
            "timezone, stamp and unit, and whether lamps or an offset add to the readings."
        )


def _lag(light: Floats, path: SunPath, group: NDArray[np.intp]) -> Floats:
    """The seconds by which the middle of each group's light follows that of the sun's."""

    def middle(weight: Floats) -> NDArray[np.complex128]:
        cosine, sine = np.cos(path.hour_angle), np.sin(path.hour_angle)
        return np.bincount(group, weight * cosine) + 1j * np.bincount(group, weight * sine)

    # Where the sun is never up, its middle is noon.
    sun = np.where(np.bincount(group, path.mean_sine) > 0, middle(path.mean_sine), 1)
    return np.angle(middle(light) * np.conj(sun)) / RADIANS_PER_SECOND


def likely_stamp(values: Floats, path: SunPath) -> str | None:
    """The stamp that fits a few days or more, on a `path` that took the stamps for middles."""
    if path.seconds.sum() < 72 * HOUR:
        return None
    lag = _lag(np.nan_to_num(values).clip(0), path, np.zeros(len(values), np.intp))[0]
    place = 0.5 + lag / path.seconds[0]
    return next((name for name, own in STAMPS.items() if abs(place - own) < 0.2), None)


def usable_diffuse(diffuse: Floats, radiation: Floats) -> Floats:
    """Measured diffuse radiation, with NaN where it cannot be a part of the global."""
    lit = (radiation > 5 * _TWILIGHT) & ~np.isnan(diffuse)
    # Two sensors under an overcast sky differ a little, either way.
    faulty = (diffuse > 1.2 * radiation + _TWILIGHT) | (lit & (diffuse < 0.02 * radiation))
    if (share := (faulty & lit).sum() / max(int(lit.sum()), 1)) > 0.1:
        warn(
            f"The diffuse radiation exceeds the global, or is next to nothing, in {share:.0%} of "
            "the daylight, where it is estimated instead. Check its column and its unit."
        )
    return np.where(faulty | np.isnan(radiation), np.nan, np.minimum(diffuse, radiation).clip(0))
