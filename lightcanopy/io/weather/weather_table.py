"""Read a table of radiation by the hour or by the day."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.io.tables.table import (
    Table,
    find_table,
    has_header,
    sought,
    table_without_header,
)
from lightcanopy.io.tables.times import read_times
from lightcanopy.io.weather import columns, preamble
from lightcanopy.io.weather.formats import Format, recognise
from lightcanopy.io.weather.options import TableOptions
from lightcanopy.io.weather.roles import Names, with_roles
from lightcanopy.util.checks import Floats
from lightcanopy.weather.clock import as_zone, standard_offset
from lightcanopy.weather.record import Record
from lightcanopy.weather.site import Site
from lightcanopy.weather.units import Unit, as_unit, squeeze

_TEMPERATURES = ("temperature", "coldest", "warmest")
_REQUIRED = ("date", "radiation")
_DEFINED_UNITS = {"ppfd": "umol/m2/s", "dli": "mol/m2/day"}
_CURE = (
    "Give the columns of dates and of global shortwave or PAR with the options time and "
    'radiation, by name or by number. For dates in parts, give columns={"year": 1, "doy": 2}.'
)

Notes = dict[str, list[str]]
"""For each role, the name of its column and then all else that the file says about it."""


def is_weather_table(lines: list[str], options: TableOptions) -> bool:
    names = Names(recognise(lines), preamble.descriptions(lines))
    return has_header(lines, *sought(_REQUIRED, names.kind, _required_columns(options)))


def read_weather_table(
    lines: list[str], site: Site | None, options: TableOptions
) -> tuple[Site, Record]:
    """The record, and `site` or else the file's own."""
    form = recognise(lines)
    names = Names(form, preamble.descriptions(form.lines[:200] + form.lines[-50:]))
    if form.header:
        table = table_without_header(form.lines, 0, form.header, " ")
    else:
        given = _required_columns(options)
        table = find_table(
            form.lines, _REQUIRED, names.kind, _CURE, given, options.decimal, numeric=True
        )
    if not table.rows:
        raise InputError("It has a header but no rows.")
    table, notes = _without_unit_rows(with_roles(table, names, options), form)
    times = read_times(table, options.date_order, options.year, typical=form.typical)
    present = [name for name in ("radiation", "diffuse", *_TEMPERATURES) if name in table.names]
    values = {}
    for name, column in table.numbers(present, may_lack=present).items():
        if name in _TEMPERATURES:
            values[name] = _in_celsius(column[times.rows], notes[name], table, options)
        else:
            values[name] = options.without_codes(column[times.rows])
    amplitude = None
    if {"coldest", "warmest"} <= set(values) and not (times.has_clock and "temperature" in values):
        middle = (values["warmest"] + values["coldest"]) / 2
        values["temperature"] = np.where(
            np.isnan(middle), values.get("temperature", np.nan), middle
        )
        amplitude = np.abs(values["warmest"] - values["coldest"]) / 2

    about_time = [notes[name] for name in ("date", "clock", "hhmm", "hr") if name in notes]
    site, zone = _site_and_zone(table, form, about_time, site, options)
    # A description may well say both where an interval starts and where it ends.
    headings = [text for own in about_time for text in own if len(text) < 40]
    stamp = options.stamp or next(filter(None, map(columns.stated_stamp, headings)), None)
    if not times.has_clock and stamp == "end":
        stamp = None  # a bare date is the day itself
    if stamp is None and (times.has_clock or "record" in map(squeeze, table.header)):
        stamp = form.stamp
    par = names.is_par(notes["radiation"][0])
    unit = _unit(notes["radiation"], options.unit, par) or _title_unit(table, notes, par)
    if unit is None and (unknown := re.search(r"[(\[].+[)\]]", notes["radiation"][0])):
        raise InputError(f'The unit {unknown[0]} is unknown. Give it, as in unit="W/m2".')
    diffuse_unit = None
    if "diffuse" in values:
        is_par = names.is_par(notes["diffuse"][0])
        # The option speaks for both columns, if they hold the same quantity.
        if not (options.unit and is_par == par):
            diffuse_unit = _unit(notes["diffuse"], None, is_par)
            unknown = re.search(r"[(\[].+[)\]]", notes["diffuse"][0])
            if diffuse_unit is None and unknown:
                raise InputError(f'The unit {unknown[0]} is unknown. Give it, as in unit="W/m2".')
    plane = (
        form.beam[1]
        if form.beam and squeeze(form.beam[0]) == squeeze(notes["radiation"][0])
        else None
    )
    if plane and "diffuse" not in values:
        raise InputError("It has only the beam, so its diffuse radiation is needed too.")
    return site, Record(
        stamps=times.stamps + dt.timedelta(seconds=form.offset),
        stamp=stamp or ("end" if times.runs_to_24 else None),
        zone=zone,
        radiation=values["radiation"] + (values["diffuse"] if plane == "horizontal" else 0),
        unit=unit,
        par=par,
        direct_normal=plane == "normal",
        diffuse=values.get("diffuse"),
        diffuse_unit=diffuse_unit,
        temperature=values.get("temperature"),
        amplitude=amplitude,
        lacks_leap_day=times.lacks_leap_day,
    )


def _required_columns(options: TableOptions) -> dict[str, str | int]:
    given = {role: column for role, (_, column) in options.given.items()}
    days = [given[role] for role in ("date", "day", "doy") if role in given]
    return ({"date": days[0]} if days else {}) | {
        role: column for role, column in given.items() if role == "radiation"
    }


def _without_unit_rows(table: Table, form: Format) -> tuple[Table, Notes]:
    """Loggers put units under the names."""
    timed = [at for at, name in enumerate(table.names) if name in ("date", "year", "day", "doy")]
    count = 0
    for row in table.rows[:-1][:3]:
        if any(re.match(r"[-+]?\d", row[at]) for at in (*timed, table.names.index("radiation"))):
            break
        count += 1
    around = [line.lstrip('#" ') for line in f"{table.title}\n{table.legend}".splitlines()]
    notes = {}
    for at, (role, written) in enumerate(zip(table.names, table.header, strict=True)):
        if role:
            start = re.compile(rf"{re.escape(written)}[\s=:]", re.IGNORECASE)
            described = [line.rstrip('",;\t ') for line in around if written and start.match(line)]
            under = [row[at] for row in table.rows[:count]]
            notes[role] = [written, *under, *described, form.meaning(written)]
    return table.without_rows(count), notes


def _site_and_zone(
    table: Table,
    form: Format,
    about_time: list[list[str]],
    site: Site | None,
    options: TableOptions,
) -> tuple[Site, dt.tzinfo | None]:
    """The site, and the zone of the file's clock if the file states one."""
    named = next(filter(None, (columns.stated_zone(t) for own in about_time for t in own)), None)
    abbreviated = (preamble.abbreviated_zone(own[0]) for own in about_time)
    zone = as_zone(named) if named else next(filter(None, abbreviated), None)
    zone = (
        zone
        or form.zone
        or preamble.title_zone(table.title, site, is_needed=not options.has_timezone)
    )
    place = preamble.stated_place(table.title) | form.place
    if site is None:
        site = preamble.site_at(place, form.local_zone or zone)
    elif form.known and abs(place.get("latitude", 99)) <= 90 and "longitude" in place:
        preamble.warn_if_far(site, place["latitude"], place["longitude"])
    if zone is None and form.standard_time:
        zone = dt.timezone(standard_offset(as_zone(site.timezone)))
    return site, zone


def _unit(notes: list[str], option: str | None, par: bool) -> Unit | None:
    defined = _DEFINED_UNITS.get(squeeze(notes[0]), "")
    stated = filter(None, map(columns.stated_unit, [*notes, defined]))
    unit = next(stated, None) if option is None else as_unit(option)
    return replace(unit, par=True) if unit and par else unit


def _general_lines(table: Table, topic: str) -> list[str]:
    """The lines around the table that speak of a topic, but for those about a single column."""
    lines = [line[:300].strip('#*",;\t ') for line in f"{table.title}\n{table.legend}".splitlines()]
    others = {own for own, role in zip(table.header, table.names, strict=True) if not role}
    return [
        line
        for line in lines
        if re.search(topic, line, re.IGNORECASE) and re.split(r"[\s=:]", line)[0] not in others
    ]


def _title_unit(table: Table, notes: Notes, par: bool) -> Unit | None:
    """The one unit of radiation that the lines around the table state."""
    if re.search(r"[(\[].+[)\]]", notes["radiation"][0]):
        return None
    lines = _general_lines(table, r"\bunits?\b|radia|\bpar\b|ppfd")
    units = {unit for line in lines if (unit := columns.stated_unit(line.rstrip(".")))}
    if len(units) != 1:
        return None
    unit = units.pop()
    return unit if unit.par == par else None


def _in_celsius(values: Floats, notes: list[str], table: Table, options: TableOptions) -> Floats:
    unit = options.temperature_unit
    if unit is None:
        known = values[values > -99]
        unit = next(filter(None, map(columns.temperature_unit, notes)), None)
        general = set(map(columns.temperature_unit, _general_lines(table, r"temp|\bunits?\b")))
        if unit is None and len(general := general - {None}) == 1:
            unit = general.pop()
        # "0.1 °C" may also be a resolution, and a column called K anything.
        if unit and unit.startswith("0.1") and (known % 1).any():
            unit = unit[-1]
        if unit is None or (unit == "K" and not (known > 150).all()):
            unit = "C"
    degrees = options.without_codes(values, 0.1 if unit.startswith("0.1") else 1)
    return (degrees - 32) / 1.8 if unit[-1] == "F" else degrees - 273.15 * (unit == "K")
