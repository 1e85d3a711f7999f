"""Files that hold only points: text tables, LAS and LAZ."""

import io
import re
import struct
from typing import Any

import numpy as np

from lightcanopy.errors import InputError, LightCanopyError
from lightcanopy.io.meshes.polygons import Polygons
from lightcanopy.io.meshes.words import Words
from lightcanopy.io.tables import shape
from lightcanopy.util import limits
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import decode

_NOT_PLANTS = (2, 7, 9, 18)  # the classes of ground, low noise, water and high noise
_HEAD = 1 << 16  # characters, in which the layout is found
_CHUNK = 1 << 20  # points


def parse_xyz(data: bytes, _folder: object) -> Polygons:
    """The columns named x, y and z, or else the first three."""
    text = decode(data)
    head = text[:_HEAD].split("\n")
    block = shape.find_block(head[:-1] if len(text) > _HEAD else head)
    if block is None or block.width < 3:
        raise InputError("It has no rows of x, y and z. Export the points as three columns.")
    places = [0, 1, 2]
    if block.header is not None:
        names = [
            re.sub(r"^\W+|\W.*", "", name).lower()
            for name in shape.split(head[block.header], block.delimiter)
        ]
        places = [names.index(axis) for axis in "xyz"] if set("xyz") <= set(names) else places
    body = text[sum(len(line) + 1 for line in head[: block.start]) :].replace('"', "")
    if block.delimiter != ",":
        body = body.replace(",", ".")
    words = Words(body.replace(block.delimiter, " "), first_line=block.start + 1)
    limits.require_points(len(words.first))
    width = max(np.bincount(words.count, minlength=1).argmax(), max(places) + 1)
    words.require(words.count == width, words.first, f"Give {width} values, as other rows have.")
    return _cloud(words.numbers(words.first[:, None] + places, float))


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
    return _cloud(np.concatenate(pieces))


def _least_bytes(header: Any, data: bytes) -> int:
    """The LAZ decoder ends the whole process if the claimed chunks find no room."""
    if not header.are_points_compressed:
        return int(header.point_count * header.point_format.size)
    start = header.offset_to_point_data
    (table,) = struct.unpack_from("<q", data, start)
    if table <= start:  # A writer that could not go back has put it last.
        (table,) = struct.unpack("<q", data[-8:])
    return int(struct.unpack_from("<I", data, table + 4)[0] * header.point_format.size)


def _cloud(points: Floats) -> Polygons:
    return Polygons(points, np.empty(0, np.int64), np.empty(0, np.int64))
