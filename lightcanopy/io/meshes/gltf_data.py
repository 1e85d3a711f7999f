"""The JSON, buffers and accessors of a glTF 2 file, text or binary."""

import base64
import json
import os
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError, LightCanopyError
from lightcanopy.util.reading import decode, naming, read_bytes

Json = dict[str, Any]

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
# Extensions that are read, or that leave the geometry alone.
_UNDERSTOOD = re.compile(
    r"KHR_mesh_quantization|KHR_node_visibility|EXT_mesh_gpu_instancing"
    r"|[A-Z]+_(materials|texture|lights)_\w+"
)


def name_of(*entries: Json, default: str) -> str:
    """The first name among `entries`. JSON can spell half a character, which no table can hold."""
    name = next(filter(None, (entry.get("name") for entry in entries)), default)
    return str(name).encode(errors="replace").decode()


def damaged(cause: str) -> InputError:
    return InputError(f"It is not valid glTF: {cause}. Copy or export the file again.")


def unsupported(extension: str) -> InputError:
    return InputError(
        f"It needs the glTF extension {extension}, which is not read. Export it without "
        "compression and without that extension."
    )


@contextmanager
def well_formed() -> Iterator[None]:
    """Report what goes wrong while the JSON is walked as a fault of the file."""
    try:
        yield
    except LightCanopyError:
        raise
    except KeyError as error:
        raise damaged(f"the entry {error} is missing or unknown") from None
    except RecursionError:
        raise damaged("its JSON nests too deeply") from None
    except (AttributeError, IndexError, OverflowError, TypeError, ValueError) as error:
        raise damaged(f"an entry has the wrong form ({error})") from None


class Document:
    def __init__(self, data: bytes, folder: Path) -> None:
        text, self._binary = _split_glb(data) if data.startswith(b"glTF") else (data, None)
        try:
            self.json: Json = json.loads(decode(text.rstrip(b"\0") if self._binary else text))
        except json.JSONDecodeError as error:
            raise damaged(f"its JSON is broken or cut short at line {error.lineno}") from None
        self.folder, self._size = folder, len(data)
        self._buffers: dict[int, memoryview] = {}
        _require_version(str(self.json["asset"]["version"]))
        for extension in self.json.get("extensionsRequired", ()):
            if not _UNDERSTOOD.fullmatch(extension):
                raise unsupported(extension)

    def item(self, kind: str, index: int) -> Json:
        items: list[Json] = self.json.get(kind, [])
        if not 0 <= index < len(items):
            raise damaged(f"it refers to {kind}[{index}], but has {len(items)}")
        return items[index]

    def array(self, index: int, shape: str) -> NDArray[Any]:
        """An accessor's values as (count, width), in float64 or int64."""
        accessor = self.item("accessors", index)
        if accessor["type"] != shape:
            raise damaged(f"accessors[{index}] is {accessor['type']} where {shape} belongs")
        kind = np.dtype(_COMPONENTS[accessor["componentType"]])
        count, width = accessor["count"], _WIDTHS[shape]
        if "bufferView" in accessor:
            values = self._view(accessor, kind, count, width)
        elif count > max(self._size + sum(map(len, self._buffers.values())), 1 << 20):
            raise damaged(f"accessors[{index}] claims {count:,} values, but has no data")
        else:
            values = np.zeros((count, width), kind)
        values = values.astype(float if kind.kind == "f" else int)
        if sparse := accessor.get("sparse"):
            index_kind = np.dtype(_COMPONENTS[sparse["indices"]["componentType"]])
            rows = self._view(sparse["indices"], index_kind, sparse["count"], 1)[:, 0]
            values[rows] = self._view(sparse["values"], kind, sparse["count"], width)
        if accessor.get("normalized") and kind.kind != "f":
            values = np.maximum(values / np.iinfo(kind).max, -1)
        return values

    def view_bytes(self, index: int) -> bytes:
        view = self.item("bufferViews", index)
        return bytes(
            self._buffer(view["buffer"])[view.get("byteOffset", 0) :][: view["byteLength"]]
        )

    def _view(self, user: Json, kind: np.dtype[Any], count: int, width: int) -> NDArray[Any]:
        view = self.item("bufferViews", user["bufferView"])
        start, length = view.get("byteOffset", 0), view["byteLength"]
        offset, row_size = user.get("byteOffset", 0), width * kind.itemsize
        stride = view.get("byteStride") or row_size
        if "uri" not in self.item("buffers", view["buffer"]) and view["buffer"]:
            for extension in view.get("extensions", ()):  # An empty stand-in for packed data.
                raise unsupported(extension)
        data = self._buffer(view["buffer"])[start : start + length]
        if min(start, offset, count, stride - row_size) < 0:
            raise damaged(f"bufferViews[{user['bufferView']}] has an impossible layout")
        if len(data) < max(length, offset + stride * (count - 1) + row_size):
            raise damaged(f"bufferViews[{user['bufferView']}] is cut short")
        return np.ndarray((count, width), kind, data, offset, (stride, kind.itemsize))

    def _buffer(self, index: int) -> memoryview:
        if index not in self._buffers:
            self._buffers[index] = memoryview(self._load(index))
        return self._buffers[index]

    def _load(self, index: int) -> bytes:
        uri = self.item("buffers", index).get("uri")
        if uri is None:
            if index or self._binary is None:
                raise damaged(f"buffers[{index}] has no data")
            return self._binary
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2], validate=True)
        path = self.folder / unquote(uri)
        if "://" in uri or not os.path.isfile(path):  # noqa: PTH113 - this never raises
            raise InputError(
                f"Its geometry is in {uri!r}, which is no file in {self.folder.absolute()}. "
                "Put that file there, or export a single .glb."
            )
        with naming(path):
            return read_bytes(path)


def _require_version(version: str) -> None:
    if version.partition(".")[0] != "2":
        raise InputError(f"It is glTF version {version}. Export it as glTF 2.")


def _split_glb(data: bytes) -> tuple[bytes, bytes | None]:
    """The JSON chunk and the binary chunk."""
    if len(data) < 20:
        raise damaged("it is cut short in its header")
    version, size, json_size = struct.unpack_from("<III", data, 4)
    _require_version(str(version))
    if max(size, 20 + json_size) > len(data):
        claimed = max(size, 20 + json_size)
        raise damaged(f"it is cut short, to {len(data):,} of {claimed:,} bytes")
    end = 20 + json_size
    has_binary = data[end + 4 : end + 8] == b"BIN\0"
    return data[20:end], data[end + 8 : size] if has_binary else None
