"""Messages as JSON or MessagePack, and the raw form of arrays."""

import math
import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from lightcanopy.bridge.messages import Step
from lightcanopy.bridge.wire.framing import Encoding
from lightcanopy.errors import InputError
from lightcanopy.util import checks

_Count = Annotated[int, msgspec.Meta(ge=0, lt=2**31)]

_MOST_READABLE = 1000  # values in an array of a recording that is still written as lists


class RawArray(msgspec.Struct, forbid_unknown_fields=True):
    """Little-endian numbers, row after row. In JSON, data is base64."""

    dtype: Literal[
        "float64",
        "float32",
        "int64",
        "int32",
        "int16",
        "int8",
        "uint64",
        "uint32",
        "uint16",
        "uint8",
    ]
    shape: tuple[_Count, ...]
    data: memoryview

    def to_numpy(self, name: str) -> NDArray[Any]:
        """A view of `data`."""
        dtype = np.dtype(self.dtype).newbyteorder("<")
        if len(self.shape) > 2 or self.shape[1:] > (1 << 16,):
            raise InputError(f"{name}.shape is {reprlib.repr(self.shape)}. Give [n] or [n, 3].")
        if (needed := math.prod(self.shape) * dtype.itemsize) != len(self.data):
            raise InputError(
                f"{name}.data has {len(self.data):,} bytes, but {self.dtype} of shape "
                f"{list(self.shape)} takes {needed:,}."
            )
        return np.frombuffer(self.data, dtype).reshape(self.shape)


def encode(message: object, encoding: Encoding) -> bytes:
    """Arrays are raw in MessagePack, and lists in JSON."""
    try:
        if isinstance(message, Step):  # these two hold plain lists only
            both = message.materials, message.lights
            materials, lights = msgspec.to_builtins(both, enc_hook=_listed)
            message = replace(message, materials=materials, lights=lights)
            if isinstance(message.meshes, list | tuple):
                message = replace(message, meshes=[*map(_with_flat_transforms, message.meshes)])
        return _ENCODERS[encoding].encode(message)
    except (TypeError, OverflowError, RecursionError, UnicodeError) as error:
        raise InputError(f"The message cannot be written as {encoding}: {error}.") from None


def encode_exactly(message: object) -> bytes:
    """JSON that loses nothing: an array is raw if it is large, or has what JSON lacks."""
    return _EXACT.encode(message)


def _with_flat_transforms(mesh: Any) -> Any:
    """An array of a message has at most two axes."""
    if getattr(mesh, "at", None) is None:
        return mesh
    at = checks.as_array(mesh.at, "at")
    return replace(mesh, at=at.reshape(-1, 16)) if at.shape[-2:] == (4, 4) else mesh


def _listed(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if not hasattr(value, "__array__") and not isinstance(value, range):
        raise InputError(f"The message holds {reprlib.repr(value)}. Give numbers, names or arrays.")
    return checks.as_array(value, "An array").tolist()


def _raw(value: Any) -> Any:
    if not isinstance(value, np.ndarray) or not value.ndim or np.ma.is_masked(value):
        return _listed(value)
    if value.dtype.kind not in "iu" and value.dtype.name not in ("float64", "float32"):
        return _listed(value)
    little = np.ascontiguousarray(value, value.dtype.newbyteorder("<"))
    dtype: Any = value.dtype.name
    return RawArray(dtype, value.shape, little.reshape(-1).view(np.uint8).data)


def _exact(value: Any) -> Any:
    odd = isinstance(value, np.ndarray) and value.dtype.kind == "f" and not np.isfinite(value).all()
    return _raw(value) if odd or not 0 < np.size(value) <= _MOST_READABLE else _listed(value)


_ENCODERS: dict[Encoding, msgspec.json.Encoder | msgspec.msgpack.Encoder] = {
    "json": msgspec.json.Encoder(enc_hook=_listed),
    "msgpack": msgspec.msgpack.Encoder(enc_hook=_raw),
}
_EXACT = msgspec.json.Encoder(enc_hook=_exact)
