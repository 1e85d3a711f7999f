"""The arrays of a VTK XML file: as text or base64, inline or appended, and perhaps compressed."""

import base64
import lzma
import re
import zlib
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.io.meshes.xml_data import numbers, one_number, parse_xml
from lightcanopy.util import limits

_TYPE = re.compile(r"U?Int(8|16|32|64)|Float(32|64)")
_UNPACKERS: dict[str, Any] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}


class Arrays:
    def __init__(self, data: bytes) -> None:
        self._appended, self._is_raw = b"", False
        # Appended bytes are not XML, so they are cut off before that is parsed.
        if found := re.search(rb"<AppendedData([^>]*)>\s*_", data):
            self._appended, self._is_raw = data[found.end() :], b"raw" in found[1]
            data = data[: found.start()] + b"</VTKFile>"
        self.root = parse_xml(data, "VTKFile")
        self._order: Any = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        wide = self.root.get("header_type") == "UInt64"
        self._count = np.dtype(self._order + ("u8" if wide else "u4"))
        self._compressor = self.root.get("compressor")
        self._room = limits.MESH_BYTES

    def read(self, array: Element) -> NDArray[Any]:
        name, kind = f"The array {array.get('Name', 'of points')}", array.get("type", "")
        if not _TYPE.fullmatch(kind):
            raise InputError(f"{name} has the type {kind!r}. Export it as numbers.")
        if array.get("format", "ascii") == "ascii":
            return numbers(array.text, float if kind[0] == "F" else int, name)
        if self._compressor and self._compressor not in _UNPACKERS:
            raise InputError(f"It is packed by {self._compressor}. Export it with zlib, or plain.")
        if array.get("format") == "appended":
            start = max(one_number(array.get("offset"), int, f"{name}'s offset"), 0)
            source, is_raw = memoryview(self._appended)[start:], self._is_raw
        else:
            source, is_raw = memoryview("".join((array.text or "").split()).encode()), False
        try:
            data = self._bytes(source, is_raw)
            values = np.frombuffer(data, np.dtype(kind.lower()).newbyteorder(self._order))
        except InputError:
            raise
        except (ValueError, zlib.error, lzma.LZMAError, EOFError):
            raise InputError(f"{name} is damaged or cut short. Export the file again.") from None
        return values.astype(np.float64 if kind[0] == "F" else np.int64)

    def _bytes(self, source: memoryview, is_raw: bool) -> bytes:
        """Counts of bytes lead the data. In base64 they may be encoded with it, or on their own."""

        def span(size: int) -> int:
            return size if is_raw else -(-size // 3) * 4

        def take(start: int, size: int) -> bytes:
            piece = source[start : start + span(size)]
            data = bytes(piece) if is_raw else base64.b64decode(piece)
            if len(data) < size:
                raise ValueError
            return data[:size]

        width = self._count.itemsize
        first = int(np.frombuffer(take(0, width), self._count)[0])
        if not self._compressor:
            if is_raw or source[span(width) - 1] == ord("="):
                return take(span(width), first)
            return take(0, width + first)[width:]
        counts = np.frombuffer(take(0, width * (3 + first)), self._count).tolist()
        block, last, sizes = counts[1], counts[2] or counts[1], counts[3:]
        total = block * (first - 1) + last if first else 0
        if (room := self._room - total) < 0:
            raise limits.too_large(limits.MESH_BYTES)
        self._room = room
        packed, at, blocks = take(span(width * (3 + first)), sum(sizes)), 0, []
        for number, size in enumerate(sizes, 1):
            most = last if number == first else block
            unpacker = _UNPACKERS[self._compressor]()
            blocks.append(unpacker.decompress(packed[at : at + size], most + 1))
            if len(blocks[-1]) != most or not unpacker.eof:
                raise ValueError
            at += size
        return b"".join(blocks)
