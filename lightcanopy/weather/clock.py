"""Time zones, clock times and dates. An instant is held as whole seconds since 1970 in UTC."""

import datetime as dt
import numbers
import re
import reprlib
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.util import limits, memory

Ints = NDArray[np.int64]
Dates = NDArray[np.datetime64]

HOUR = 3600
DAY = 86400

_CLOCK_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?):?([0-5]\d)", re.IGNORECASE)
_HOURS_OFFSET = re.compile(r"(?:(?:UTC|GMT) ?(?=[-+]))?([-+]?\d+(?:\.\d+)?)", re.IGNORECASE)
_ZONE_CURE = 'Give a name such as "Europe/Paris", "UTC", an offset such as "UTC+05:30", or hours.'


def as_zone(value: object) -> dt.tzinfo:
    """The zone with an IANA name, or with an offset from UTC as text or in hours."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return _fixed_zone(float(value), value)
    if isinstance(value, str | dt.tzinfo):
        text = str(value).strip().replace("\u2212", "-")
        if text.upper() in ("UTC", "GMT", "Z"):
            return dt.UTC
        if found := _CLOCK_OFFSET.fullmatch(text):
            minutes = int(found[1] + "1") * (60 * int(found[2]) + int(found[3]))
            if abs(minutes) <= 14 * 60:
                return dt.timezone(dt.timedelta(minutes=minutes))
        if found := _HOURS_OFFSET.fullmatch(text):
            return _fixed_zone(float(found[1]), value)
        try:
            if text != "localtime":  # a file on some systems, and another zone on each
                return zoneinfo.ZoneInfo(text)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            pass
    raise InputError(f"timezone is {reprlib.repr(value)}. {_ZONE_CURE}")


def _fixed_zone(hours: float, given: object) -> dt.tzinfo:
    if not abs(hours) <= 14:
        raise InputError(f"timezone is {given!r}, which is not within 14 h of UTC. {_ZONE_CURE}")
    if round(abs(hours) % 1, 9) in (0.3, 0.45):
        raise InputError(
            f"timezone is {given!r}, which looks like hours and minutes. Write those with a colon, "
            'as in "UTC+05:30".'
        )
    return dt.timezone(dt.timedelta(minutes=round(hours * 60)))


def standard_offset(zone: dt.tzinfo, year: int = 2020) -> dt.timedelta:
    """How far the zone is ahead of UTC without daylight saving."""
    seasons = (dt.datetime(year, month, 15, tzinfo=zone) for month in (1, 7))
    return min(time.utcoffset() or dt.timedelta() for time in seasons)


def as_times(value: Any, name: str) -> pd.DatetimeIndex:
    """One time or several, with or without a zone. Text must be ISO 8601, which has one reading."""
    cure = "Give dates and times, or text such as '2024-06-21 12:00'"
    try:
        given = pd.Index([value] if np.ndim(value) == 0 else value)
        if isinstance(given, pd.DatetimeIndex):
            times = given
        elif given.inferred_type in ("string", "date", "datetime", "datetime64", "empty"):
            # Times on both sides of a change of the clocks have different offsets.
            zoned = {pd.Timestamp(time).tzinfo is not None for time in given}
            if len(zoned) > 1:
                raise ValueError
            times = pd.to_datetime(given, format="ISO8601", utc=True in zoned and len(given) > 1)
        else:
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is {reprlib.repr(value)}. {cure}, all with a time zone or all without."
        ) from None
    if times.hasnans:
        raise InputError(f"{name}[{np.argmax(times.isna())}] is missing. {cure}.")
    return times


def as_date_range(first_date: object, last_date: object) -> tuple[np.datetime64, np.datetime64]:
    first, last = as_date(first_date, "first_date"), as_date(last_date, "last_date")
    if last < first:
        raise InputError(f"last_date, {last}, is before first_date, {first}. Swap them.")
    return first, last


def as_date(value: object, name: str) -> np.datetime64:
    try:
        # pandas would take "2024-06" for the first of the month, also as a last date.
        day = dt.datetime.fromisoformat(value) if isinstance(value, str) else value
        if len(times := as_times(day, name)) == 1 and times[0].time() == dt.time():
            return np.datetime64(times[0].date())
    except ValueError:
        pass
    raise InputError(f"{name} is {reprlib.repr(value)}. Give a date such as '2024-06-21'.")


def on_clock(times: pd.DatetimeIndex, zone: dt.tzinfo) -> pd.DatetimeIndex:
    """`times` in `zone`. Those without a zone are what its clocks show."""
    if times.tz is not None:
        return times.tz_convert(zone)
    # Of a time that the clocks show twice, the one that comes first is in summer time.
    backwards = len(times) > 1 and times[0] > times[-1]
    summer = ~times.duplicated(keep="last" if backwards else "first")
    placed = times.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    unsure = np.asarray(times.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna())
    for faulty, fault in (
        (placed.isna(), "never showed"),
        (unsure & ~times.duplicated(keep=False), "showed twice"),
    ):
        if faulty.any():
            time = times[int(np.argmax(faulty))]
            standard = dt.timezone(standard_offset(zone, time.year))
            raise InputError(
                f"The clocks of {zone} {fault} {time:%Y-%m-%d %H:%M}, because of daylight saving. "
                f'If these times ignore daylight saving, give timezone="{standard}", or "UTC" if '
                "they are in UTC. Otherwise write each with its offset."
            )
    return placed


def instants(times: pd.DatetimeIndex) -> Ints:
    """Times without a zone count as UTC."""
    plain = times if times.tz is None else times.tz_convert(None)
    return plain.round("s").to_numpy("datetime64[s]").astype(np.int64)


def times_at(seconds: Ints, zone: dt.tzinfo) -> pd.DatetimeIndex:
    utc = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC", name="time")
    return utc.tz_convert(zone)


def dates_of(times: pd.DatetimeIndex) -> Dates:
    """The date that each time's own clock shows."""
    return times.tz_localize(None).to_numpy().astype("datetime64[D]")


def divide_days(dates: Dates, zone: dt.tzinfo, step: int) -> tuple[Ints, Ints, Ints]:
    """The start, length and index in `dates` of intervals that fill those local days."""

    what, cure = f"Weather for {len(dates):,} days", "Check the dates, or take them in parts."
    if (intervals := len(dates) * DAY // step) > limits.INTERVALS:
        raise InputError(
            f"{what} has {intervals:,} intervals, and the limit is {limits.INTERVALS:,}. {cure}"
        )
    memory.require(250 * intervals, what, cure)

    def midnight(days: Dates) -> Ints:
        naive = pd.DatetimeIndex(days.astype("datetime64[s]"))
        first = np.ones(len(days), bool)
        return instants(naive.tz_localize(zone, ambiguous=first, nonexistent="shift_forward"))

    begin, end = midnight(dates), midnight(dates + np.timedelta64(1, "D"))
    count = -((begin - end) // step)
    day = np.repeat(np.arange(len(dates)), count)
    start = begin[day] + step * (np.arange(len(day)) - (np.cumsum(count) - count)[day])
    return start, np.minimum(step, end[day] - start), day
