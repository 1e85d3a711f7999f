"""Files that hold only points: text tables, LAS and LAZ."""

import io
import re
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lightcanopy.errors import InputError, LightCanopyError
from lightcanopy.io.meshes.lengths import stated_unit, without_unit
from lightcanopy.io.meshes.polygons import Polygons
from lightcanopy.io.meshes.words import Words
from lightcanopy.io.tables import shape
from lightcanopy.io.tables.cells import SUMMARY, Table, shown
from lightcanopy.io.tables.table import Columns, as_columns, table_in, with_columns
from lightcanopy.util import checks, limits
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import decode, read_bytes

_NOT_PLANTS = (2, 7, 9, 18)  # the classes of ground, low noise, water and high noise
_AXES = ("x", "y", "z")
_ON_MAPS = {"easting": "x", "northing": "y", "elevation": "z", "altitude": "z", "height": "z"}
_HEAD = 1 << 16  # characters, in which the layout is found
_CHUNK = 1 << 20  # points


def read_xyz(file: Path, *, columns: Columns | None = None, skip: int = 0) -> Polygons:
    """Only the first lines are read as a table: the others may be millions."""
    skip = checks.as_whole_number(skip, "skip", 0, limits.TABLE_BYTES)
    *skipped, text = decode(read_bytes(file)).split("\n", skip)
    head = text[:_HEAD].split("\n")
    head = [""] * len(skipped) + (head[:-1] if len(text) > _HEAD else head)
    block = shape.find_block(head)
    if block is None or block.width < 3:
        raise InputError("It has no rows of x, y and z. Export the points as three columns.")
    table = with_columns(table_in(head, block, _axis_of, None), as_columns(columns, _AXES))
    others = {name: axis for name, axis in _ON_MAPS.items() if axis not in table.names}
    table = replace(table, names=[others.get(name, name) for name in table.names])
    if not columns and not set(_AXES) & set(table.names) and _starts_with_points(table):
        table = with_columns(table, {"x": 1, "y": 2, "z": 3})
    if any(table.names.count(axis) != 1 for axis in _AXES):
        cells = table.header if table.has_header else table.rows[0]
        raise InputError(
            f"Line {table.header_line} has {shown(cells)}, so it is not clear which are x, y and "
            'z. Give them, as in columns={"x": 2, "y": 3, "z": 4}.'
        )
    places = [table.names.index(axis) for axis in _AXES]
    body = text[sum(len(line) + 1 for line in head[len(skipped) : block.start]) :]
    words = Words(_as_words(body, block.delimiter), first_line=block.start + 1)
    limits.require_points(len(words.first))
    cure = f"Give {block.width} values, as other rows have."
    words.require(words.count == block.width, words.first, cure)
    last = shape.split(body[-_HEAD:].rstrip().rpartition("\n")[2], block.delimiter)
    if any(map(SUMMARY.fullmatch, last)):
        raise words.error(words.first[-1], "That row is a summary. Remove it.")
    return _cloud(words.numbers(words.first[:, None] + places, float), stated_unit(table, _AXES)[1])


def _axis_of(written: str) -> str:
    name = re.sub(r"^\W+|^(?:point|pos(?:ition)?|coord\w*?)_?(?=[xyz])", "", without_unit(written))
    return re.sub(r"_?coord\w*$", "", name)


def _starts_with_points(table: Table) -> bool:
    """Of more than three columns, the first may number the points or hold anything else."""
    if len(table.header) == 3:
        return True
    first = [row[0] for row in table.rows]
    counts = all(map(str.isdecimal, first)) and len(set(first)) == len(first)
    return not (table.has_header or counts)


def _as_words(body: str, delimiter: str) -> str:
    """With one word for each cell, also one that is empty or has spaces."""
    if '"' in body:
        body = re.sub(r'"([^"\n]*)"', lambda own: re.sub(r"[\s;|]", "", own[1]) or "?", body)
    if delimiter != " ":
        body = re.sub(rf"(?m)^[{delimiter}]+$", "", body.replace(" ", "")) + "\n"
        for pair in (delimiter * 2, delimiter * 2, "\n" + delimiter, delimiter + "\n"):
            body = body.replace(pair, "?".join(pair))
        body = "?" * body.startswith(delimiter) + body
    return body.replace(delimiter, " ").replace(",", ".")


def parse_las(data: bytes, _folder: object) -> Polygons:
    try:
        import laspy
    except ImportError:
        raise LightCanopyError(
            'LAS and LAZ files need laspy. Install it with pip install "lightcanopy[las]".'
        ) from None
    # laspy would walk through any number of records that a header claims.
    if not data.startswith(b"LASF") or int.from_bytes(data[100:104], "little") > len(data) // 54:
        raise InputError("It is no LAS file, or its header is damaged. Export it again.")
    pieces, count = [np.empty((0, 3))], 0
    try:
        with laspy.open(
            io.BytesIO(data), read_evlrs=False, laz_backend=laspy.LazBackend.Lazrs
        ) as file:
            limits.require_points(file.header.point_count)
            unit = _unit_of_map(file.header)
            if _least_bytes(file.header, data) > len(data):
                raise EOFError
            for chunk in file.chunk_iterator(_CHUNK):
                kept = ~np.isin(chunk.classification, _NOT_PLANTS) & ~np.asarray(
                    chunk.withheld, bool
                )
                pieces.append(np.column_stack([chunk.x, chunk.y, chunk.z])[kept])
                count += len(kept)
            if count != file.header.point_count:
                raise EOFError
    except (LightCanopyError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # of any kind: a panic in the LAZ decoder is no Exception
        raise InputError("It is damaged or cut short. Copy or export it again.") from None
    return _cloud(np.concatenate(pieces), unit)


def _unit_of_map(header: Any) -> str:
    """Surveys in the United States are often in feet, as their coordinate system then says."""
    keys = [key for record in header.vlrs for key in getattr(record, "geo_keys", ())]
    # 3076 is the unit of a projection, and 9002 and 9003 are the two feet.
    in_feet = any(key.id == 3076 and key.value_offset in (9002, 9003) for key in keys)
    texts = " ".join(getattr(record, "string", "") for record in header.vlrs)
    return "ft" if in_feet or re.search(r'UNIT\["[^"]*", *0\.3048', texts) else "m"


def _least_bytes(header: Any, data: bytes) -> int:
    """The LAZ decoder ends the whole process if the claimed chunks find no room."""
    if not header.are_points_compressed:
        return int(header.point_count * header.point_format.size)
    start = header.offset_to_point_data
    (table,) = struct.unpack_from("<q", data, start)
    if table <= start:  # A writer that could not go back has put it last.
        (table,) = struct.unpack("<q", data[-8:])
    return int(struct.unpack_from("<I", data, table + 4)[0] * header.point_format.size)


def _cloud(points: Floats, unit: str) -> Polygons:
    return Polygons(points, np.empty(0, np.int64), np.empty(0, np.int64), unit=unit)
