"""Read a table of sensors."""

import os
import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from lightcanopy.errors import InputError, warn
from lightcanopy.io.tables.cells import SUMMARY
from lightcanopy.io.tables.table import (
    Columns,
    Table,
    as_columns,
    plain_name,
    read_table,
    with_aliases,
)
from lightcanopy.scene.sensors import MAX_AREA, MAX_EXPONENT, Sensors
from lightcanopy.util.checks import MAX_COORDINATE
from lightcanopy.util.reading import as_path, naming

_POSITION = ("x", "y", "z")
_NORMAL = ("nx", "ny", "nz")
_NUMERIC = (*_POSITION, *_NORMAL, "exponent", "area")
_ALIASES = {
    **{f"{axis}_m": axis for axis in _POSITION},
    **{f"n_{axis}": f"n{axis}" for axis in _POSITION},
    "area_m2": "area",
}

_UNIT = r"([mcdkuμ]m|in|inch(es)?|ft|feet|(milli|centi)met(re|er)s?)"
# Names, with their underscores removed, that can hardly mean anything but one of our columns.
_SLIPS = {
    **{axis: rf"{axis}{_UNIT}" for axis in _POSITION},
    **{
        f"n{axis}": rf"(sensor)?(n|nor|norm|normal[es]?){axis}|{axis}(n|norm|normal)"
        for axis in _POSITION
    },
    "exponent": r"(sensor|cos|cosine)?(expo|expon.*|exposant)",
    "area": rf"(sensor)?area(sq)?((m|{_UNIT})\^?2?)?",
}
# Names that may mean one of ours, or something else: worth a warning when ours is absent.
_KIN = {
    "id": r"sensor(id|name)?|ids|identifier",
    "nx": r"normals?[0-3]?|n[0-3]|(dir|direction|d|v)[xyz]|(tilt|azimuth|zenith|inclination)(deg)?",
    "exponent": r"exp|n",
}
_NEEDS = (
    "A sensor table needs a header with x, y and z, in metres: add or rename the columns, and "
    'convert any other unit. Or give their numbers, as in columns={"x": 1, "y": 2, "z": 3}.'
)


def read_sensors(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    skip: int = 0,
    columns: Columns | None = None,
) -> Sensors:
    """Read sensors from a text table or a workbook, one per row.

    The columns are `x`, `y` and `z` in metres and, optionally, `id`, `nx`, `ny`, `nz`, `exponent`
    and `area` in m². Absent ones take the defaults of `Sensors`, and others are ignored.
    `sheet` names a workbook's sheet, and `decimal` is "." or ",", where those are in doubt.
    `skip` passes over the first lines. `columns` gives columns by their names in the file or by
    their numbers from 1, as in `{"x": 2, "y": 3, "z": "height"}`.
    """
    file = as_path(path)
    name_of = with_aliases(_ALIASES)
    columns = as_columns(columns, (*_NUMERIC, "id"))
    with naming(file):
        table = read_table(
            file,
            _POSITION,
            name_of,
            _NEEDS,
            sheet=sheet,
            decimal=decimal,
            skip=skip,
            columns=columns,
        )
        _check_header(table, file)
        sensors = _sensors(table)
    if len(sensors) and SUMMARY.fullmatch(str(sensors.id[-1])):
        warn(
            f"{file}: Line {table.lines[-1]}, '{sensors.id[-1]}', is read as a sensor. Remove it "
            "if it is a summary."
        )
    return sensors


def _sensors(table: Table) -> Sensors:
    columns = table.numbers([name for name in _NUMERIC if name in table.names])
    for axis in _POSITION:
        cure = f"Give metres, within {MAX_COORDINATE:g} of the origin."
        table.require(np.abs(columns[axis]) <= MAX_COORDINATE, [axis], cure)
    options: dict[str, Any] = {}
    if "nx" in columns:
        options["normal"] = normal = np.column_stack([columns[name] for name in _NORMAL])
        cure = "A normal cannot be zero; 0, 0, 1 faces up."
        table.require(np.abs(normal).max(axis=1) > 0, _NORMAL, cure)
    for name, most in (("exponent", MAX_EXPONENT), ("area", MAX_AREA)):
        if name in columns:
            options[name] = values = columns[name]
            cure = f"Give a number from 0 to {most:g}."
            table.require((values >= 0) & (values <= most), [name], cure)
    if "id" in table.names:
        options["id"] = np.array(table.texts("id"), np.str_)
    return Sensors(np.column_stack([columns[axis] for axis in _POSITION]), **options)


def _check_header(table: Table, file: Path) -> None:
    for written, name in zip(table.header, table.names, strict=True):
        if name in ("id", *_NUMERIC):
            if re.fullmatch(rf"[a-z]+_{_UNIT}2?", plain_name(written)):
                raise InputError(f"The column {written!r} is not in metres. Convert it.")
            continue
        bare = name.replace("_", "")
        meant = _slip_for(bare)
        column = f"Line {table.header_line} has the column {written!r}"
        if meant and meant not in table.names:
            unit = " and give its values in m²" if meant == "area" else ""
            raise InputError(
                f"{column}, which looks like {meant}. Call it {meant}{unit}, or give it a "
                "different name to have it ignored."
            )
        if meant:
            warn(f"{file}: {column}, which is ignored in favour of {meant}.")
        for ours, pattern in _KIN.items():
            if ours not in table.names and re.fullmatch(pattern, bare):
                wanted = "the direction as nx, ny, nz" if ours == "nx" else f"it the name {ours}"
                warn(f"{file}: {column}, which is ignored. To have it used, give {wanted}.")
    absent = [name for name in _NORMAL if name not in table.names]
    if 0 < len(absent) < 3:
        raise InputError(
            f"Line {table.header_line} has no column {' or '.join(absent)}. Give all of nx, ny "
            "and nz, or none."
        )
    if stated := re.search(rf"(?i)(\bin |\bunits?\W+|[(\[]){_UNIT}\b", table.title):
        warn(
            f"{file}: Its title mentions {stated[2]!r}, but positions are read as metres. Convert "
            "them if they are in another unit."
        )


def _slip_for(name: str) -> str | None:
    for ours, pattern in _SLIPS.items():
        if re.fullmatch(pattern, name):
            return ours
    for ours in ("exponent", "area"):
        if sorted(name) == sorted(ours) or get_close_matches(name, [ours], cutoff=0.8):
            return ours
    return None
