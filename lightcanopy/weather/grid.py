"""Put the rows of a record on evenly spaced intervals."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lightcanopy.errors import InputError
from lightcanopy.util.checks import Floats
from lightcanopy.weather import clock
from lightcanopy.weather.clock import DAY, HOUR, Dates, Ints

STAMPS = {"start": 0.0, "middle": 0.5, "end": 1.0}
"""How far through its interval each kind of time stamp lies."""

_MOST_EMPTY_INTERVALS = 2_000_000


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Every interval from a record's first to its last, also those that no row gives.

    Attributes:
        step: the seconds in an interval.
        start: of each interval. For whole days, it is their date's midnight in UTC.
        dates: the site's date at each start.
        stamps: each row's time as it was given.
        slots: each row's interval.
    """

    step: int
    start: Ints
    dates: Dates
    stamps: pd.DatetimeIndex
    slots: Ints

    @property
    def daily(self) -> bool:
        return self.step == DAY

    def gather(self, values: Floats | None, duplicates: str) -> Floats:
        """A value for each interval from one for each row, and NaN where there is none."""
        size = len(self.start)
        if values is None:
            return np.full(size, np.nan)
        known = ~np.isnan(values)
        count = np.bincount(self.slots[known], minlength=size)
        mean = np.bincount(self.slots[known], values[known], size) / np.where(count, count, np.nan)
        differs = known & (count[self.slots] > 1) & ~np.isclose(values, mean[self.slots])
        if duplicates == "refuse" and differs.any():
            raise InputError(
                f"There are rows with different values for {self.name(self.slots[differs][0])}. "
                'Keep one, or give duplicates="mean". If the clock went back for daylight saving, '
                'give timezone a name such as "Europe/Paris".'
            )
        return mean

    def name(self, slot: int) -> str:
        """The time of an interval, as the record would write it."""
        nearest = int(np.argmin(np.abs(self.slots - slot)))
        away = pd.Timedelta(seconds=int(slot - self.slots[nearest]) * self.step)
        return (self.stamps[nearest] + away).strftime("%Y-%m-%d" + " %H:%M" * (not self.daily))


def lay_out(
    stamps: pd.DatetimeIndex, stamp: str | None, record_zone: dt.tzinfo, site_zone: dt.tzinfo
) -> Grid:
    """Without a `stamp`, times count as middles, and dates as the days that they name."""
    shown = clock.instants(stamps.tz_localize(None))
    if _is_daily(shown):
        if stamps.tz is not None:  # the site's midnights may be written in another zone
            local = clock.instants(stamps.tz_convert(site_zone).tz_localize(None))
            shown = shown if (local % DAY).any() else local
        middle = shown + int((0.5 - STAMPS[stamp or "middle"]) * DAY)
        instant, step = middle // DAY * DAY, DAY
    else:
        instant = clock.instants(clock.on_clock(stamps, record_zone))
        step = _step(instant, stamps)
        instant -= int(STAMPS[stamp or "middle"] * step)
    distinct, row = np.unique(instant, return_inverse=True)
    given = np.append(0, np.cumsum(np.rint(np.diff(distinct) / step))).astype(np.int64)
    slots = given[row]
    if slots.max() - len(slots) > _MOST_EMPTY_INTERVALS:
        raise InputError(
            f"Its {len(slots):,} times run from {stamps.min()} to {stamps.max()}, in steps of "
            f"{_spell(step)}. Mend the one that is out of place."
        )
    start = np.rint(np.interp(np.arange(slots.max() + 1), given, distinct)).astype(np.int64)
    dates = clock.dates_of(clock.times_at(start, dt.UTC if step == DAY else site_zone))
    return Grid(step=step, start=start, dates=dates, stamps=stamps, slots=slots)


def _is_daily(shown: Ints) -> bool:
    steps = np.diff(np.unique(shown))
    if not len(steps):
        return bool(shown[0] % DAY == 0)
    # Midnights written in UTC move by an hour with daylight saving.
    return bool(np.abs(steps.min() - DAY) <= HOUR)


def _step(instant: Ints, stamps: pd.DatetimeIndex) -> int:
    distinct, rows = np.unique(instant, return_index=True)
    if len(distinct) < 2:
        raise InputError("One time does not tell how long its interval is. Give two or more.")
    steps = np.diff(distinct)
    lengths, counts = np.unique(steps, return_counts=True)
    step = int(lengths[np.argmax(counts)])
    if abs(step - HOUR) <= 60:
        step = HOUR
    if step > HOUR:
        raise InputError(
            f"Its times are {_spell(step)} apart, from {stamps.min()}. Give a row for every hour "
            "or less, or one for every day."
        )
    # Hours of true solar time drift by up to 30 s a day, and are written to the minute.
    slack = step // 50 + steps // 2800 * (step == HOUR)
    whole = np.maximum(np.rint(steps / step), 1) * step
    if (uneven := np.abs(steps - whole) > slack).any():
        at = int(np.argmax(uneven))
        raise InputError(
            f"Most times are {_spell(step)} apart, but {stamps[rows[at]]} is followed by "
            f"{stamps[rows[at + 1]]}. Mend the times, or average the rows over even steps."
        )
    return step


def _spell(seconds: int) -> str:
    units = ((DAY, "d"), (HOUR, "h"), (60, "min"), (1, "s"))
    return next(f"{seconds // size} {name}" for size, name in units if seconds % size == 0)
