"""What becomes of intervals without a usable value."""

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError, warn
from lightcanopy.util.checks import Floats
from lightcanopy.weather.grid import Grid

Mask = NDArray[np.bool_]

_DUSK = 20  # W/m² above the atmosphere; with less, the light at the ground is next to nothing
_FAINT = 200  # W/m²
_CURE = 'Give gaps="fill" to interpolate, or gaps="skip" to leave out the days concerned.'


def report_impossible(faulty: Mask, radiation: Floats, as_written: Floats, grid: Grid) -> None:
    """Refuse values that the sun cannot give, unless they are too few and faint to matter."""
    if not faulty.any():
        return
    first, stray = int(np.argmax(faulty)), radiation[faulty]
    found = (
        f"The radiation of {grid.name(first)} is {as_written[first]:g}, which the sun cannot give "
        f"then ({len(stray):,} such in all)."
    )
    faint = ((stray > 0) & (stray < _FAINT)).all() and stray.sum() < 1e-3 * np.nansum(radiation)
    if grid.daily or not faint:
        raise InputError(f"{found} If unit and timezone are right, it is a missing value. {_CURE}")
    warn(f'{found} It is kept, as diffuse light. gaps="fill" would replace it.')


def mend_radiation(
    radiation: Floats, top: Floats, grid: Grid, wanted: Mask, gaps: str
) -> tuple[Floats, Mask]:
    """Radiation without NaN or negative values, and which of the `wanted` intervals to keep."""
    lacking = np.isnan(radiation) & (top > _DUSK) & wanted
    mended = np.nan_to_num(radiation).clip(0)
    if not lacking.any():
        return mended, wanted
    if gaps == "refuse":
        raise InputError(
            f"It has no radiation for {grid.name(int(np.argmax(lacking)))} ({lacking.sum():,} "
            f"such intervals of daylight in all). {_CURE}"
        )
    # The share of the light that passes the atmosphere is erratic when the sun is low.
    telling = ~np.isnan(radiation) & (top > max(_DUSK, 0.1 * top.max()))
    kept = wanted & ~np.isin(grid.dates, grid.dates[lacking])
    if not (kept if gaps == "skip" else telling).any():
        raise InputError(f"So much radiation is missing that gaps={gaps!r} has nothing to use.")
    if gaps == "skip":
        return mended, kept
    if (share := top[lacking].sum() / top[wanted].sum()) > 0.1:
        warn(f'{share:.0%} of the daylight is interpolated. gaps="skip" would leave it out.')
    passed = _interpolate(np.where(telling, mended / np.maximum(top, _DUSK), np.nan))
    return np.where(lacking, passed * top, mended), wanted


def mend_temperature(celsius: Floats, grid: Grid, kept: Mask, gaps: str) -> Floats | None:
    """Temperature without NaN, or None. A fault in it does not stop those who want only light."""
    if np.isnan(celsius).all():
        return None
    if (odd := (celsius < -90) | (celsius > 60)).any():
        first = int(np.argmax(odd))
        warn(
            f"The temperature of {grid.name(first)} is {celsius[first]:g}, which cannot be the "
            "air's in °C, so no temperature is kept. Convert it, or mark it as missing."
        )
        return None
    if gaps != "fill" and (lacking := np.isnan(celsius) & kept).any():
        warn(
            f"There is no temperature for {grid.name(int(np.argmax(lacking)))} "
            f"({lacking.sum():,} such intervals in all), so it is interpolated."
        )
    return _interpolate(celsius)


def _interpolate(values: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known])
