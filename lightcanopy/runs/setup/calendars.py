"""When each species takes its steps, on the run's clock and in days.

A run of one species keeps that species' unit of time. A mixture's clock is in days, unless all its
members have one unit and nothing else needs days.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lightcanopy.errors import InputError, warn
from lightcanopy.runs.setup.daily_weather import Day
from lightcanopy.runs.setup.management import ROUNDING
from lightcanopy.runs.setup.members import Member
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats

_MOST_STEPS = 1_000_000
_ROOM_TEMPERATURE = 18.0  # °C, as in the clover paper's chambers


@dataclass(frozen=True)
class Calendar:
    """An entry for the sowing, and one for the end of each step."""

    own: Floats
    """In the species' unit, from its sowing."""
    time: Floats
    """On the run's clock."""
    day: Ints
    """Of the daily weather. It is 0 without one."""


def time_unit(members: Sequence[Member], mixed: bool, has_weather: bool) -> str:
    units = {member.kind.time_unit for member in members}
    paces = {_pace(member) for member in members}
    alike = len(units) == len(paces) == 1 and not has_weather
    dated = any(member.days_per_unit for member in members)
    return units.pop() if not mixed or (alike and not dated) else "days"


def calendars(
    members: Sequence[Member], mixed: bool, until: float, weather: Iterator[Day] | None
) -> tuple[list[Calendar], list[Day]]:
    """Also gives the days that they need. They end early if the weather does."""
    unit = time_unit(members, mixed, weather is not None)
    most = _MOST_STEPS * min(map(_step, members))
    if not 0 < until <= most:
        raise InputError(f"until is {until:g}. Give a time above 0, up to {most:,.0f} {unit}.")
    for member in members:
        if member.sown >= until:
            raise InputError(f"{member.name} is sown at {member.sown:g}, but until is {until:g}.")
    if mixed and unit == "days":
        days = list(itertools.islice(weather or (), math.ceil(until - ROUNDING)))
        warmth = _warmth(days) if weather else np.full(math.ceil(until), _ROOM_TEMPERATURE)
        every = [_by_days(member, min(until, len(warmth)), warmth) for member in members]
        for member, calendar in zip(members, every, strict=True):
            if len(calendar.own) == 1:
                warn(f"{member.name} does not complete one step before the run ends.")
        return every, days
    owns = [_own_times(member, until - member.sown) for member in members]
    if weather is None:
        times = [_rounded(own + member.sown) for own, member in zip(owns, members, strict=True)]
        return [
            Calendar(own, time, np.zeros(len(own), np.int64))
            for own, time in zip(owns, times, strict=True)
        ], []
    days = _days_until(members[0], owns[0][-1], weather)
    dated = _by_days(members[0], len(days), _warmth(days))
    own = owns[0][: len(dated.own)]
    return [Calendar(own, own, dated.day[: len(own)])], days


def grid_of(every: Sequence[Calendar], until: float, *, by_days: bool) -> Floats:
    """The times of the rows of steps.csv, which all members share."""
    if by_days:
        return np.append(np.arange(math.ceil(until - ROUNDING), dtype=np.float64), until)
    times = np.unique(np.concatenate([calendar.time for calendar in every]))
    return times if len(every) == 1 else times[: np.searchsorted(times, until - ROUNDING) + 1]


def at_midnights(member: Member, days: Sequence[Day]) -> Floats:
    """The time that a species alone has reached as each day starts, and as the last one ends."""
    return np.concatenate([[0], np.cumsum(_daily_progress(member, _warmth(days)))])


def _step(member: Member) -> float:
    return member.time_step


def _pace(member: Member) -> float | None:
    return None if member.kind.degree_days is None else member.number("degree_days")


def _own_times(member: Member, until: float) -> Floats:
    count = max(1, math.ceil(until / _step(member) - 1e-6))
    return _rounded(np.arange(count + 1, dtype=np.float64) * _step(member))


def _rounded(times: Floats) -> Floats:
    return np.round(times, 10)  # 3 steps of 0.1 are 0.3


def _warmth(days: Sequence[Day]) -> Floats:
    return np.array([day.temperature for day in days])


def _daily_progress(member: Member, temperature: Floats) -> Floats:
    """In the species' own unit."""
    if member.kind.climate or member.kind.time_unit == "days" or member.days_per_unit:
        return np.full(len(temperature), 1 / (member.days_per_unit or 1))
    if (pace := _pace(member)) is None:
        raise InputError(
            f"{member.name} counts in {member.kind.time_unit}, which have no length in days, so "
            "it cannot follow weather. In a mixture, give it days_per_unit."
        )
    return np.maximum(temperature - member.number("base_temperature"), 0) / pace


def _days_until(member: Member, until: float, weather: Iterator[Day]) -> list[Day]:
    days, reached = [], 0.0
    for day in weather:
        days.append(day)
        reached += _daily_progress(member, _warmth([day]))[0]
        if reached >= until - ROUNDING:
            break
    return days


def _by_days(member: Member, until: float, temperature: Floats) -> Calendar:
    if member.kind.climate and member.sown % 1:
        raise InputError(f"{member.name} is sown at {member.sown:g}. Give a whole number of days.")
    midnights = np.arange(len(temperature) + 1.0)
    progress = np.concatenate([[0], np.cumsum(_daily_progress(member, temperature))])
    first, last = np.interp([member.sown, until], midnights, progress)
    count = math.floor((last - first) / _step(member) + ROUNDING)
    if count > _MOST_STEPS:
        raise InputError(f"{member.name} would take {count:,} steps. End the run sooner.")
    own = _rounded(np.arange(max(count, 0) + 1) * _step(member))
    # A step ends on the first day that takes the plants so far, not in a frost that follows it.
    goal = first + own[1:]
    day = np.clip(np.searchsorted(progress, goal - ROUNDING) - 1, 0, len(temperature) - 1)
    share = (goal - progress[day]) / np.maximum(np.diff(progress)[day], 1e-300)
    time = np.concatenate([[member.sown], np.round(day + np.minimum(share, 1), 6)])
    # Members that step at one time must be under one sky, so the day follows from the time alone.
    return Calendar(own, time, np.clip(np.ceil(time).astype(np.int64) - 1, 0, len(temperature) - 1))
