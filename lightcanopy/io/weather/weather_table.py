"""Read a table of radiation by the hour or by the day."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lightcanopy.errors import InputError, warn
from lightcanopy.io.tables.headers import find_header
from lightcanopy.io.tables.table import Table, has_header, plain_name, table_under
from lightcanopy.io.tables.times import DATE_ORDERS, read_times
from lightcanopy.io.weather import columns as columns
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.weather.clock import as_zone
from lightcanopy.weather.record import Record
from lightcanopy.weather.units import Unit, as_unit, squeeze

_MEASURED = ("radiation", "diffuse", "temperature", "coldest", "warmest")
_REQUIRED = ("date", "radiation")
_HIGHEST_CODE = -99  # -99, -999, -9999 and their like are no radiation and no temperature
_DEFINED_UNITS = {"ppfd": "umol/m2/s", "dli": "mol/m2/day"}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """What the user says about a file. The fields are options of `read_weather`."""

    unit: str | None
    stamp: str | None
    date_order: str | None
    year: int | None
    time: str | None
    radiation: str | None
    diffuse: str | Literal[False] | None
    temperature: str | Literal[False] | None
    missing: float | None
    decimal: str | None

    def __post_init__(self) -> None:
        if self.date_order is not None:
            checks.as_choice(self.date_order, "date_order", DATE_ORDERS)
        for name in ("time", "radiation", "diffuse", "temperature"):
            value = getattr(self, name)
            if value is not None and not (value is False and name in ("diffuse", "temperature")):
                checks.require_type(value, str, name, "Give the name of a column.")

    def kind(self, written: str) -> str:
        """Which of the required columns a name is, if any."""
        role = columns.meaning(written).role
        if _is_named(written, self.radiation) if self.radiation else role in ("par", "shortwave"):
            return "radiation"
        dated = role in ("date", "day", "doy", "clock")
        return "date" if (_is_named(written, self.time) if self.time else dated) else ""

    def fits(self, lines: list[str]) -> bool:
        return has_header(lines, _REQUIRED, self.kind)

    def without_codes(self, values: Floats) -> Floats:
        is_code = (values <= _HIGHEST_CODE) | (values == self.missing)
        # What is this large is refused later in any case, but must not overflow on the way.
        return np.where(is_code, np.nan, np.minimum(values, 1e100))


def read_weather_table(lines: list[str], options: TableOptions) -> Record:
    cure = (
        "Name the columns of dates and of global shortwave or PAR with the options time and "
        "radiation."
    )
    header = find_header(lines, _REQUIRED, options.kind, cure)
    table = table_under(lines, header, options.kind, options.decimal)
    if not table.rows:
        raise InputError("It has a header but no rows.")
    table, notes = _without_unit_rows(_with_roles(table, options))
    times = read_times(table, options.date_order, options.year)
    present = [name for name in _MEASURED if name in table.names]
    values = {
        name: options.without_codes(column[times.rows])
        for name, column in table.numbers(present, may_lack=present).items()
    }
    for name in set(_MEASURED[2:]) & set(values):
        values[name] = _in_celsius(values[name], notes[name])
    amplitude = None
    if {"coldest", "warmest"} <= set(values) and not (times.has_clock and "temperature" in values):
        middle = (values["warmest"] + values["coldest"]) / 2
        values["temperature"] = np.where(
            np.isnan(middle), values.get("temperature", np.nan), middle
        )
        amplitude = np.abs(values["warmest"] - values["coldest"]) / 2

    about_time = [text for name in ("date", "clock", "hhmm", "hr") for text in notes.get(name, [])]
    zone = next(filter(None, map(columns.stated_zone, about_time)), None)
    stamp = options.stamp or next(filter(None, map(columns.stated_stamp, about_time)), None)
    if not times.has_clock and stamp == "end":
        stamp = None  # a bare date is the day itself
    par = _is_par(notes["radiation"][0])
    unit = _unit(notes["radiation"], options.unit, table.title)
    diffuse_unit = None
    # The option speaks for both columns, if they hold the same quantity.
    if "diffuse" in values and not (options.unit and _is_par(notes["diffuse"][0]) == par):
        diffuse_unit = _unit(notes["diffuse"], None, table.title)
    return Record(
        stamps=times.stamps,
        stamp=stamp or ("end" if times.runs_to_24 else None),
        zone=as_zone(zone) if zone else None,
        radiation=values["radiation"],
        unit=unit,
        par=par,
        diffuse=values.get("diffuse"),
        diffuse_unit=diffuse_unit,
        temperature=values.get("temperature"),
        amplitude=amplitude,
        lacks_leap_day=times.lacks_leap_day,
    )


def _is_named(written: str, name: str) -> bool:
    return plain_name(name) in (plain_name(written), plain_name(re.split(r"[(\[]", written)[0]))


def _is_par(written: str) -> bool:
    return columns.meaning(written).role.startswith("par") or bool(
        {"par", "ppfd"} & set(plain_name(written).split("_"))
    )


def _with_roles(table: Table, options: TableOptions) -> Table:
    """The table with the columns to use named after their roles, and the others unnamed."""
    roles = [columns.meaning(written).role for written in table.header]

    def assign(role: str, option: str, name: str | Literal[False] | None, *found: str) -> list[int]:
        if name:
            places = [at for at, written in enumerate(table.header) if written == name]
            places = places or [at for at, own in enumerate(table.header) if _is_named(own, name)]
            if not places:
                raise InputError(
                    f"{option} is {name!r}, but line {table.header_line} has no such column, only "
                    f"{', '.join(map(repr, table.header))}."
                )
        else:
            places = [at for at, own in enumerate(roles) if own in found and name is None]
        roles[:] = ["" if own == role else own for own in roles]
        if len(places) == 1:
            roles[places[0]] = role
        return places

    def doubt(option: str, places: list[int]) -> str:
        rivals = " and ".join(repr(table.header[at]) for at in places)
        return (
            f"Line {table.header_line} has the columns {rivals}. Choose one, as in "
            f'{option}="{table.header[places[0]]}".'
        )

    if len(places := assign("radiation", "radiation", options.radiation, "par", "shortwave")) > 1:
        raise InputError(doubt("radiation", places))
    kind = "par_diffuse" if _is_par(table.header[places[0]]) else "shortwave_diffuse"
    if len(places := assign("diffuse", "diffuse", options.diffuse, kind)) > 1:
        raise InputError(doubt("diffuse", places))
    if len(places := assign("temperature", "temperature", options.temperature, "temperature")) > 1:
        warn(f"No temperature is read. {doubt('temperature', places)}")
    if options.temperature is not None:
        roles[:] = ["" if own in ("coldest", "warmest") else own for own in roles]

    # A column called "time" or "day" may hold whole dates.
    for at, (role, cell) in enumerate(zip(roles, table.rows[-1], strict=False)):
        if role in ("clock", "day") and re.match(r"\w+[-/. ]\w+[-/., ]+\d|\d{8}", cell):
            roles[at] = "date"
    starts = [at for at, own in enumerate(table.header) if columns.stated_stamp(own) == "start"]
    dated = [at for at in starts if roles[at] == "date"]
    name = options.time or (table.header[dated[0]] if dated else None)
    if len(places := assign("date", "time", name, "date")) > 1:
        raise InputError(doubt("time", places))
    return replace(table, names=roles)


def _without_unit_rows(table: Table) -> tuple[Table, dict[str, list[str]]]:
    """Loggers put units under the names. Also gives all that is written above each column."""
    timed = [at for at, name in enumerate(table.names) if name in ("date", "year", "day", "doy")]
    count = 0
    for row in table.rows[:-1][:3]:
        if any(re.match(r"[-+]?\d", row[at]) for at in (*timed, table.names.index("radiation"))):
            break
        count += 1
    notes = {
        name: [table.header[at], *(row[at] for row in table.rows[:count])]
        for at, name in enumerate(table.names)
        if name
    }
    return replace(table, rows=table.rows[count:], lines=table.lines[count:]), notes


def _unit(notes: list[str], option: str | None, title: str) -> Unit | None:
    name = notes[0]
    described = [line for line in title.splitlines() if line.lstrip("# ").startswith(f"{name} ")]
    defined = _DEFINED_UNITS.get(squeeze(name), "")
    stated = filter(None, map(columns.stated_unit, [*notes, *described, defined]))
    unit = next(stated, None) if option is None else as_unit(option)
    if unit is None and (unknown := re.search(r"[(\[].+[)\]]", name)):
        raise InputError(f'The unit {unknown[0]} is unknown. Give it, as in unit="W/m2".')
    return replace(unit, par=True) if unit and _is_par(name) else unit


def _in_celsius(values: Floats, notes: list[str]) -> Floats:
    if any(map(columns.in_fahrenheit, notes)):
        return (values - 32) / 1.8
    known = values[~np.isnan(values)]
    in_kelvin = any(re.search(r"(?i)(?:^|[_ (\[])k(?:elvin)?[)\]]?$", text) for text in notes)
    return values - 273.15 if in_kelvin and (known > 150).all() else values
