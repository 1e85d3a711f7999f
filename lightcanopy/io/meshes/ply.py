"""PLY, ASCII and binary."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.io.meshes.polygons import Indices, Polygons, runs
from lightcanopy.io.meshes.textures import Cutout, refuse_alpha
from lightcanopy.io.meshes.words import Words
from lightcanopy.util.reading import decode

_TYPES = {
    **{"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"},
    **{"float": "f4", "double": "f8", "float16": "f2", "float32": "f4", "float64": "f8"},
    **{f"{sign}int{8 * n}": f"{sign or 'i'}{n}" for sign in ("", "u") for n in (1, 2, 4, 8)},
}
_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_CORNER_LISTS = ("vertex_indices", "vertex_index")
_AGAIN = "Copy or export the file again."


class _Property(NamedTuple):
    name: str
    item: np.dtype[Any]
    length: np.dtype[Any] | None  # the type of a list's length

    def byte_sizes(self) -> tuple[int, int]:
        return 0 if self.length is None else self.length.itemsize, self.item.itemsize


@dataclass
class _Element:
    name: str
    rows: int
    properties: list[_Property] = field(default_factory=list)

    def cut_short(self) -> InputError:
        return InputError(
            f"It is cut short: its header claims {self.rows:,} {self.name} rows, but it holds "
            f"fewer. {_AGAIN}"
        )


class _AsciiBody:
    """A place is the number of a word."""

    def __init__(self, text: str, first_line: int) -> None:
        self._words = Words(text, first_line=first_line)
        self._row = 0

    def take_rows(self, element: _Element) -> Indices:
        rows = slice(self._row, self._row + element.rows)
        self._row = rows.stop
        if rows.stop > len(self._words.first):
            raise element.cut_short()
        first = self._words.first[rows]
        at, end = first, first + self._words.count[rows]
        problem = (
            f"That does not fit the header, by which it is one of {element.rows:,} {element.name} "
            f"rows ({' '.join(p.name for p in element.properties)}). {_AGAIN}"
        )
        for prop in element.properties:
            if prop.length is not None:
                self._words.require(at < end, first, problem)
                length = self._words.numbers(at, int)
                self._words.require((length >= 0) & (length < end - at), first, problem)
                at = at + length
            at = at + 1
        self._words.require(at == end, first, problem)
        return first

    def size(self, kind: np.dtype[Any]) -> int:
        return 1

    def values(self, places: Indices, kind: np.dtype[Any]) -> NDArray[Any]:
        # All the digits written are kept, even where the header says "float".
        return self._words.numbers(places, float if kind.kind == "f" else int)

    def has_more(self) -> bool:
        return self._row < len(self._words.first)


class _BinaryBody:
    """A place is the number of a byte."""

    def __init__(self, data: bytes, start: int, big_endian: bool) -> None:
        self._data, self._at, self._big_endian = data, start, big_endian

    def take_rows(self, element: _Element) -> Indices:
        layout = np.array([prop.byte_sizes() for prop in element.properties])
        if element.rows > len(self._data) - self._at:
            raise element.cut_short()
        arguments = np.frombuffer(self._data, np.uint8), self._at, layout, self._big_endian
        first_row = _walk_rows(1, *arguments)
        bounds: Indices = self._at + (first_row[1] - self._at) * np.arange(element.rows + 1)
        if bounds[-1] > len(self._data) or not self._rows_are_alike(element, bounds[:-1]):
            walk = _walk_rows
            if element.rows > 100_000:  # From here on, compiling takes less time than it saves.
                import numba

                walk = numba.njit(_walk_rows)
            bounds = walk(element.rows, *arguments)
        if bounds[-1] > len(self._data):
            raise element.cut_short()
        self._at = int(bounds[-1])
        return bounds[:-1]

    def _rows_are_alike(self, element: _Element, at: Indices) -> bool:
        for prop in element.properties:
            step = prop.item.itemsize
            if prop.length is not None:
                lengths = self.values(at, prop.length)
                if lengths[0] < 0 or (lengths != lengths[0]).any():
                    return False
                step = prop.length.itemsize + step * int(lengths[0])
            at = at + step
        return True

    def size(self, kind: np.dtype[Any]) -> int:
        return kind.itemsize

    def values(self, places: Indices, kind: np.dtype[Any]) -> NDArray[Any]:
        count = len(self._data) - kind.itemsize + 1
        at_every_byte: NDArray[Any] = np.ndarray(count, kind, self._data, strides=(1,))
        return at_every_byte[places].astype(float if kind.kind == "f" else int)

    def has_more(self) -> bool:
        return bool(self._data[self._at :].strip())


def _walk_rows(
    rows: int, data: NDArray[np.uint8], at: int, layout: Indices, big_endian: bool
) -> Indices:
    """Where each row starts and the last ends. Each start depends on all lists before it."""
    bounds = np.full(rows + 1, len(data) + 1, np.int64)
    bounds[0] = at
    for row in range(rows):
        for prop in range(len(layout)):
            length_size = int(layout[prop, 0])
            if at + length_size > len(data):
                return bounds
            length = 0 if length_size else 1
            for byte in range(length_size):
                digit = int(data[at + (byte if big_endian else length_size - 1 - byte)])
                length = min(256 * length + digit, len(data))
            at += length_size + length * int(layout[prop, 1])
        bounds[row + 1] = at
    return bounds


def parse_ply(data: bytes, folder: Path) -> Polygons:
    polygons = _parse(data)
    header = data[: 1 << 16].partition(b"end_header")[0].decode(errors="replace")
    cutouts = [
        Cutout(image, np.arange(len(polygons.sizes)), partial(refuse_alpha, folder, image))
        for image in re.findall(r"(?im)^comment TextureFile +(.*\S)", header)
    ]
    return replace(polygons, cutouts=cutouts)


def _parse(data: bytes) -> Polygons:
    elements, body = _open(data, _TYPES)
    try:
        return _read_polygons(elements, body)
    except InputError:
        if isinstance(body, _BinaryBody):
            # PlantGeomPrimitives.jl writes 64-bit numbers under a header that says int and float.
            # Such a reading counts only if it fills the file exactly and every index is in range.
            for wider in ({"int": "i8", "float": "f8"}, {"int": "i8"}):
                with suppress(InputError):
                    if len((polygons := _read_polygons(*_open(data, _TYPES | wider))).sizes):
                        return polygons
        raise


def _read_polygons(elements: list[_Element], body: _AsciiBody | _BinaryBody) -> Polygons:
    columns: dict[str, NDArray[Any]] = {}
    corners = sizes = np.empty(0, np.int64)
    for element in elements:
        at = body.take_rows(element)
        for prop in element.properties:
            step = body.size(prop.item)
            if prop.length is None:
                if element.name == "vertex" and prop.name in ("x", "y", "z"):
                    columns[prop.name] = body.values(at, prop.item)
                at = at + step
                continue
            lengths = body.values(at, prop.length)
            at = at + body.size(prop.length)
            if element.name == "face" and prop.name in _CORNER_LISTS:
                places = np.repeat(at, lengths) + step * runs(np.zeros_like(at), lengths)
                corners, sizes = body.values(places, prop.item), lengths
            at = at + step * lengths
    if body.has_more():
        raise InputError(f"It holds more than its header claims. {_AGAIN}")
    if len(columns) < 3:
        raise InputError("Its header lists no vertices with x, y and z. Export it as a mesh.")
    if not len(sizes) and any(element.name == "face" for element in elements):
        raise InputError("Its faces have no list called vertex_indices. Rename it in the header.")
    vertices = np.column_stack([columns[axis] for axis in "xyz"]).astype(np.float64)
    _require_faces(corners, sizes, len(vertices))
    return Polygons(vertices, corners.astype(np.int64), sizes)


def _require_faces(corners: NDArray[Any], sizes: Indices, vertex_count: int) -> None:
    if (sizes < 3).any():
        face = np.argmax(sizes < 3)
        raise InputError(f"Face {face} has only {sizes[face]} corners. Remove it and export again.")
    fine = (corners >= 0) & (corners < vertex_count) & (corners == np.floor(corners))
    if not fine.all():
        face = np.searchsorted(np.cumsum(sizes), np.argmin(fine), side="right")
        raise InputError(
            f"Face {face} has the index {corners[np.argmin(fine)]}, which is out of range: there "
            f"are {vertex_count} vertices, and PLY counts from 0. Mend it or export the file again."
        )


def _open(data: bytes, types: dict[str, str]) -> tuple[list[_Element], _AsciiBody | _BinaryBody]:
    if re.search(rb"(?im)^[ \t]*format\s+binary", data[:4096].partition(b"end_header")[0]):
        if binary_end := re.search(rb"(?m)^end_header[ \t]*\r?\n", data):
            elements, order = _parse_header(decode(data[: binary_end.start()]), types)
            return elements, _BinaryBody(data, binary_end.end(), order == ">")
    elif text_end := re.search(r"(?im)^[ \t]*end_header[ \t]*$", text := decode(data)):
        header = text[: text_end.start()]
        body = _AsciiBody(text[text_end.end() :], header.count("\n") + 1)
        return _parse_header(header, types)[0], body
    raise InputError(f"It has no 'end_header', so it is cut short or is no PLY file. {_AGAIN}")


def _parse_header(header: str, types: dict[str, str]) -> tuple[list[_Element], str]:
    """The elements that have any data, and the byte order."""
    elements: list[_Element] = []
    order = "="
    for number, line in enumerate(header.split("\n"), 1):
        match line.lower().split():
            case [] | ["ply"] | ["comment" | "obj_info", *_]:
                pass
            case ["format", name, _] if name in _BYTE_ORDERS:
                order = _BYTE_ORDERS[name]
            case ["element", "tristrips", rows] if rows != "0":
                raise InputError("Triangle strips (tristrips) are not read. Export plain faces.")
            case ["element", name, rows] if re.fullmatch(r"[0-9]{1,300}", rows) and all(
                name != element.name for element in elements
            ):
                elements.append(_Element(name, int(rows)))
            case ["property", item, name] if elements and item in types:
                elements[-1].properties.append(_Property(name, np.dtype(order + types[item]), None))
            case ["property", "list", length, item, name] if (
                elements and item in types and types.get(length, "f")[0] != "f"
            ):
                kinds = np.dtype(order + types[item]), np.dtype(order + types[length])
                elements[-1].properties.append(_Property(name, *kinds))
            case _:
                raise InputError(
                    f"Line {number} is {line[:70]!r}, which does not belong in a PLY header "
                    "there. Mend it or export the file again."
                )
    return [element for element in elements if element.rows and element.properties], order
