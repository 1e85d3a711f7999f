"""The time of each row of a table, from columns in any of the usual arrangements."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.io.tables.dates import Calendar
from lightcanopy.io.tables.table import Table
from lightcanopy.util.checks import Floats
from lightcanopy.weather.clock import DAY, HOUR

DATE_ORDERS = ("ymd", "dmy", "mdy")

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_PART = rf"(\d{{1,4}}|(?:{'|'.join(_MONTHS)})[a-z]*)"
_DATE = rf"^{_PART}[-/. ]+{_PART}[-/., ]+(\d{{4}}|\d\d?)(?!\d)\.?(?:[t_, ]+(.*))?$"
_PACKED_DATE = r"^(\d{4})(\d\d)(\d\d)[t:_ ]?(.*)$"
_CLOCK = (
    r"^(?P<hour>\d\d?)(?:[:h.]?(?P<minute>[0-5]\d)(?::?(?P<second>[0-5]\d(?:[.,]\d+)?))?|h)?"
    r" *(?P<half>[ap])?(?:\.?m\.?)? *(?P<utc>z|utc|gmt)?"
    r"(?:(?P<sign>[-+])(?P<ahead>[01]?\d):?(?P<ahead_minutes>[0-5]\d)?)?$"
)
_DATE_CURE = "Write dates as 2024-06-21 or 21/06/2024, with or without a time such as 13:00."


@dataclass(frozen=True)
class Times:
    """`rows` says which of the table's rows have `stamps`: all but a leap day without room."""

    stamps: pd.DatetimeIndex
    rows: NDArray[np.bool_]
    has_clock: bool
    runs_to_24: bool
    lacks_leap_day: bool


def read_times(
    table: Table, date_order: str | None, year: int | None, *, typical: bool = False
) -> Times:
    """Read the columns named date, yyddd, year, month, day, doy, clock, hhmm, hr and minute.

    A format that may hold a `typical` year needs no `year`, and may leave out 29 February.
    """
    clock = None
    if "date" in table.names:
        calendar, clock = _written_dates(table, date_order)
    elif "yyddd" in table.names:
        calendar = _ordinal_dates(table)
    else:
        calendar = _numbered_dates(table, year or (2000 if typical else None))
    seconds, ahead = _time_of_day(table, clock, calendar)
    if typical and year is None:
        dated = bool({"date", "year"} & set(table.names))
        year = None if dated and not calendar.mixes_years() else calendar.typical_year()
    if year is not None:
        calendar = calendar.from_year(year)
    elif calendar.mixes_years() and _is_typical(calendar):
        raise InputError(
            "Its months come from different years, as in a typical year. Give the year to put "
            "them on, as in year=2001."
        )
    rows = calendar.is_valid()
    has_clock = seconds is not None
    seconds = np.zeros(len(rows)) if seconds is None else seconds
    shown = calendar.dates() + np.round(seconds).astype("timedelta64[s]")
    stamps = pd.DatetimeIndex(shown[rows])
    if ahead is not None:
        # In the offset of summer, every midnight keeps its date.
        zone = dt.timezone(dt.timedelta(seconds=ahead.max()))
        stamps = (stamps - ahead[rows].astype("timedelta64[s]")).tz_localize("UTC").tz_convert(zone)
    runs_to_24 = bool(seconds.max() == DAY and seconds.min() > 0)
    lacks_leap_day = (typical or year is not None) and calendar.month is not None
    return Times(
        stamps, rows, has_clock, runs_to_24, lacks_leap_day and not calendar.leap_days().any()
    )


def looks_like_date(cell: str) -> bool:
    return re.match(_DATE, cell.lower()) is not None


def read_moments(table: Table, date_order: str | None) -> pd.DatetimeIndex:
    """The column named date, whose rows may come in any order. With offsets, it is in UTC."""
    calendar, after = _written_dates(table, date_order)
    seconds, ahead = _written_clock(table, "date", after.replace("", "0"))
    shift = np.round(1000 * (seconds if ahead is None else seconds - ahead))
    moments = pd.DatetimeIndex(calendar.dates() + shift.astype("timedelta64[ms]"))
    return moments if ahead is None else moments.tz_localize("UTC")


def _is_typical(calendar: Calendar) -> bool:
    months = calendar.month
    return months is not None and bool(np.ptp(calendar.year) > 1 and (np.diff(months) >= 0).all())


def _numbered_dates(table: Table, year: int | None) -> Calendar:
    by_month = {"month", "day"} <= set(table.names)
    day = "day" if by_month or "doy" not in table.names else "doy"
    if day not in table.names:
        raise InputError(
            'It has no column of dates. Name one, as in time="Date", or give several, as in '
            'columns={"year": 1, "doy": 2}.'
        )
    if "year" not in table.names and year is None:
        raise InputError("It has no column of years. Give that of its first row, as in year=2024.")
    wanted = ("year", "month", day) if by_month else ("year", day)
    names = [name for name in wanted if name in table.names]
    numbers = table.numbers(names)
    years = _in_full(numbers.get("year", np.zeros(len(table.rows))))
    calendar = Calendar(years, numbers.get("month"), numbers[day])
    if "year" not in numbers and not by_month:
        calendar = calendar.from_year(year or 0)
    if not by_month and (clocks := [name for name in ("clock", "hhmm") if name in table.names]):
        # Flux towers end a year's last interval at hour 0 of the day after its last.
        midnight = pd.Series(table.cells(clocks[0]), dtype=object).str.fullmatch("[0.,:]+")
        eve = Calendar(calendar.year, None, calendar.day - 1)
        over = midnight.to_numpy(bool) & eve.is_valid() & ~calendar.is_valid()
        calendar = Calendar(calendar.year + over, None, np.where(over, 1, calendar.day))
    cure = "There is no such date." + ("" if by_month else " Days of the year run from 1.")
    table.require(calendar.is_valid(any_year=year is not None and by_month), names, cure)
    return calendar


def _ordinal_dates(table: Table) -> Calendar:
    """YYDDD or YYYYDDD, as in DSSAT, whose years of two digits run up to 2035."""
    years, days = np.divmod(table.numbers(["yyddd"])["yyddd"], 1000)
    calendar = Calendar(years + np.select([years <= 35, years < 100], [2000, 1900]), None, days)
    table.require(calendar.is_valid(), ["yyddd"], "There is no such date.")
    return calendar


def _in_full(years: Floats) -> Floats:
    return np.where(years < 100, years + np.where(years < 69, 2000, 1900), years)


def _written_dates(table: Table, order: str | None) -> tuple[Calendar, "pd.Series[str]"]:
    """The dates, and the text that follows each."""
    cells = pd.Series(table.texts("date"), dtype=object).str.lower()
    packed = re.match(_PACKED_DATE, cells[0]) is not None
    parts = cells.str.extract(_PACKED_DATE if packed else _DATE).fillna("")
    table.require((parts[0] != "").to_numpy(), ["date"], _DATE_CURE)
    words = parts[[0, 1, 2]].to_numpy(str)
    distinct, place = np.unique(words, return_inverse=True)
    values = [int(word) if word.isdigit() else _MONTHS.index(word[:3]) + 1 for word in distinct]
    numbers = np.array(values, np.float64)[place].reshape(words.shape)
    named, long = np.char.isalpha(words), np.char.str_len(words) > 2

    def read(order: str) -> Calendar:
        year, month, day = (order.index(letter) for letter in "ymd")
        misplaced = named[:, year] | long[:, day] | (np.char.str_len(words[:, year]) < 2)
        days = np.where(misplaced, np.nan, numbers[:, day])
        return Calendar(_in_full(numbers[:, year]), numbers[:, month], days)

    readings = {name: read(name) for name in ([order] if order else DATE_ORDERS)}
    validity = {name: calendar.is_valid() for name, calendar in readings.items()}
    best = max(validity, key=lambda name: validity[name].sum())
    table.require(validity[best], ["date"], f"There is no such date in the order {best!r}.")
    possible = {name: readings[name] for name in readings if validity[name].all()}
    return _only_reading(possible, table), parts[3]


def _only_reading(possible: dict[str, Calendar], table: Table) -> Calendar:
    dates = {name: calendar.dates() for name, calendar in possible.items()}
    first = next(iter(dates))
    if all(np.array_equal(own, dates[first]) for own in dates.values()):
        return possible[first]
    unbroken = [
        name for name, own in dates.items() if np.ptp(own.astype(int)) < len(np.unique(own))
    ]
    # Twelve rows or fewer could as well be the first days of months.
    if len(unbroken) == 1 and len(table.rows) > 12:
        return possible[unbroken[0]]
    row = int(np.argmax(np.any([own != dates[first] for own in dates.values()], axis=0)))
    readings = " or ".join(f'date_order="{name}" for {own[row]}' for name, own in dates.items())
    raise InputError(
        f"Line {table.lines[row]} has the date {table.texts('date')[row]!r}, which can be read in "
        f"more than one way. Give {readings}."
    )


def _time_of_day(
    table: Table, after_date: "pd.Series[str] | None", calendar: Calendar
) -> tuple[Floats | None, Floats | None]:
    """Seconds since midnight, and ahead of UTC. Each is None if the table does not give it."""
    names: list[str] = [name for name in ("hhmm", "clock") if name in table.names]
    # HR is an hour in English, but relative humidity in French.
    if "hr" in table.names and len(np.unique(calendar.dates())) < len(table.rows) / 2:
        names.append("hr")
    if after_date is not None and (after_date != "").any():
        # A spreadsheet leaves out the time at midnight, or adds it to every date.
        written = _written_clock(table, "date", after_date.replace("", "0"))
        if written[0].any() or not names:
            return written
    if not names:
        return None, None
    name = names[0]
    cells = pd.Series(table.texts(name), dtype=object).str.lower()
    if not re.fullmatch(r"[\d.,]+", "".join(cells)):
        return _written_clock(table, name, cells)
    hours = table.numbers([name])[name]
    if name == "hhmm" or hours.max() >= 100:
        table.require(hours % 100 < 60, [name], "Give hours and minutes, as in 1330.")
        hours = hours // 100 + hours % 100 / 60
    elif "minute" in table.names and not (hours % 1).any():
        hours = hours + table.numbers(["minute"])["minute"] / 60
    table.require((hours >= 0) & (hours <= 24), [name], "Give a time of day, from 0 to 24 hours.")
    # Decimal hours are rounded, as in 10.167.
    return np.round(hours * 60) * 60, None


def _written_clock(
    table: Table, name: str, cells: "pd.Series[str]"
) -> tuple[Floats, Floats | None]:
    row, distinct = pd.factorize(cells)
    parts = pd.Series(distinct, dtype=object).str.replace(",", ".").str.extract(_CLOCK)

    def number(part: str) -> Floats:
        return np.asarray(parts[part].astype(float).fillna(0), np.float64)[row]

    def given(*names: str) -> NDArray[np.bool_]:
        return parts[list(names)].notna().any(axis=1).to_numpy()[row]

    hour, afternoon = number("hour"), (parts["half"] == "p").to_numpy()[row]
    fine = given("hour") & ~(given("half") & (hour > 12))
    hour = np.where(given("half"), hour % 12 + 12 * afternoon, hour)
    seconds = HOUR * hour + 60 * number("minute") + number("second")
    cure = "Write times as 13:00, 1:00 PM or, with an offset from UTC, 13:00+02:00."
    table.require(fine & (seconds <= DAY), [name], cure)
    if not (zoned := given("utc", "sign")).any():
        return seconds, None
    table.require(zoned, [name], "Give every time its offset from UTC, or none.")
    sign = np.where((parts["sign"] == "-").to_numpy()[row], -1, 1)
    return seconds, sign * (HOUR * number("ahead") + 60 * number("ahead_minutes"))
