"""Read a message that cannot be trusted.

msgspec first finds where each field lies without building it. A field is built only once its name,
size and depth have passed, so that a few bytes cannot ask for much memory.
"""

import functools
import math
import re
import reprlib
from collections.abc import Sequence
from typing import Any, get_args, get_origin

import msgspec
from msgspec import Raw, Struct

from lightcanopy.bridge.messages import PROTOCOL, Array, Bye, Hello, Labels, Name, Request, Step
from lightcanopy.bridge.wire import limits
from lightcanopy.bridge.wire.encoding import RawArray
from lightcanopy.bridge.wire.framing import Encoding
from lightcanopy.bridge.wire.limits import require_at_most
from lightcanopy.errors import InputError, suggest

_REQUESTS: dict[str, type[Request]] = {"hello": Hello, "step": Step, "bye": Bye}
_NUMBER = int | float | None  # null is how JSON writes NaN, which is refused with its index
_LISTED: dict[Any, Any] = {
    Array: _NUMBER | list[_NUMBER | list[_NUMBER]],
    Labels: int | float | Name | list[int | float | Name],
}
_ABSENT = Raw()
_NULL = {"json": b"null", "msgpack": b"\xc0"}
_MAP = {"json": b"{", "msgpack": bytes([*range(0x80, 0x90), 0xDE, 0xDF])}
_LENGTH_BYTES = {0xDC: 2, 0xDD: 4}  # of a MessagePack list
_OBJECTS_AN_ENTRY = 8  # a mesh with four raw arrays has five, and a two-sided material six
_TOO_DEEP = f"is nested too deeply: the limit is {limits.NESTING} levels"


class _Heading(Struct):
    type: Name
    protocol: Raw = _ABSENT


class _RawSizes(Struct):
    shape: Raw = _ABSENT


def decode_request(data: bytes | memoryview | Raw, encoding: Encoding) -> Request:
    """Or raise an `InputError` that names the field."""
    reader = _Reader(encoding)
    heading = reader.decode(data, _Heading, "")
    if heading.type not in _REQUESTS:
        raise InputError(f"type is {heading.type!r}. {suggest(heading.type, _REQUESTS)}")
    if heading.type == "hello" and reader.is_given(heading.protocol):
        # First, because a newer protocol's fields would be called unknown.
        require_protocol(reader.value(heading.protocol, int, "protocol", 1))
    kind = _REQUESTS[heading.type]
    return reader.struct(reader.decode(data, _outline_of(kind), "", kind), kind, "", 1)


def require_protocol(protocol: object) -> None:
    if protocol != PROTOCOL:
        raise InputError(f"protocol is {reprlib.repr(protocol)}, but this is protocol {PROTOCOL}.")


class _Reader:
    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding

    def is_given(self, raw: Raw) -> bool:
        return len(raw) > 0 and memoryview(raw)[:5] != _NULL[self._encoding]

    def struct[Message: Struct](
        self, outline: Struct, kind: type[Message], path: str, depth: int
    ) -> Message:
        values = {}
        for field in _fields_of(kind):
            place, raw = f"{path}.{field.name}".lstrip("."), getattr(outline, field.name)
            if self.is_given(raw):
                values[field.name] = self.value(raw, field.type, place, depth)
            elif field.required:
                raise InputError(f"{place} is missing. Add it.")
        return kind(**values)

    def value(self, raw: Raw, kind: Any, path: str, depth: int) -> Any:
        if depth >= limits.NESTING:
            raise InputError(f"{path} {_TOO_DEEP}.")
        if kind in (Array, Labels):
            return _finite(self._array(raw, _LISTED[kind], path), path, inside=False)
        first = (get_args(kind) or [kind])[0]  # of `X | None`
        if _is_struct(first):
            outline = self.decode(raw, _outline_of(first), path, first)
            return self.struct(outline, first, path, depth + 1)
        if get_origin(first) is Sequence and _is_struct(entry := get_args(first)[0]):
            return self._entries(raw, entry, path, depth + 1)
        require_at_most(len(raw), limits.FIELD_BYTES, path, "bytes")
        return _finite(self.decode(raw, kind, path), path, inside=True)

    def decode(self, data: Any, kind: Any, path: str, known: type[Struct] | None = None) -> Any:
        """`known` is the class whose fields are offered in place of an unknown one."""
        try:
            return _decoder(kind, self._encoding).decode(data)
        except msgspec.ValidationError as error:
            raise InputError(_explained(str(error), path, known)) from None
        except (msgspec.DecodeError, UnicodeError) as error:
            language = "JSON on one line" if self._encoding == "json" else "MessagePack"
            raise InputError(f"{path or 'The message'} is not valid {language}: {error}.") from None
        except RecursionError:
            raise InputError(f"{path or 'The message'} {_TOO_DEEP}.") from None

    def _array(self, raw: Raw, listed: Any, path: str) -> Any:
        if memoryview(raw)[0] in _MAP[self._encoding]:
            shape = self.decode(raw, _RawSizes, path).shape
            require_at_most(len(shape), limits.FIELD_BYTES, f"{path}.shape", "bytes")
            return self.decode(raw, RawArray, path, RawArray).to_numpy(path)
        if len(raw) > limits.LISTED_VALUES:
            cure = "Send it as a raw array."
            if self._encoding == "json":
                require_at_most(
                    bytes(raw).count(b",") + 1, limits.LISTED_VALUES, path, "values", cure
                )
            else:
                require_at_most(len(raw), limits.LISTED_VALUES, path, "bytes of lists", cure)
        return self.decode(raw, listed, path)

    def _entries(self, raw: Raw, kind: type[Struct], path: str, depth: int) -> list[Struct]:
        most, view = limits.ENTRIES[path], memoryview(raw)
        if self._encoding == "json":
            at_least = bytes(raw).count(b"{") // _OBJECTS_AN_ENTRY
        else:
            at_least = int.from_bytes(view[1 : 1 + _LENGTH_BYTES.get(view[0], 0)], "big")
        require_at_most(at_least, most, path, "entries or more")
        outlines = self.decode(raw, list[_outline_of(kind)], path, kind)  # type: ignore[misc]
        require_at_most(len(outlines), most, path, "entries")
        return [
            self.struct(outline, kind, f"{path}[{index}]", depth + 1)
            for index, outline in enumerate(outlines)
        ]


_fields_of = functools.cache(msgspec.structs.fields)


@functools.cache
def _outline_of(kind: type[Struct]) -> type[Struct]:
    """A class with the same fields, which it leaves unread."""
    names = [*kind.__struct_fields__, *["type"] * (kind in _REQUESTS.values())]
    fields = [(name, Raw, _ABSENT) for name in names]
    return msgspec.defstruct(kind.__name__, fields, forbid_unknown_fields=True)


@functools.cache
def _decoder(kind: Any, encoding: Encoding) -> Any:
    return msgspec.json.Decoder(kind) if encoding == "json" else msgspec.msgpack.Decoder(kind)


def _is_struct(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Struct)


def _finite(value: Any, path: str, *, inside: bool) -> Any:
    """Refuse the NaN that only MessagePack can carry. An array's is refused later, by its index."""
    numbers = [value]
    if inside and isinstance(value, list | dict):
        numbers = list(value.values() if isinstance(value, dict) else value)
    if not all(math.isfinite(each) for each in numbers if isinstance(each, float)):
        raise InputError(f"{path} is {reprlib.repr(value)}. Give finite numbers.")
    return value


def _explained(problem: str, path: str, known: type[Struct] | None) -> str:
    """msgspec's complaint, led by the whole path of the field."""
    if found := re.fullmatch(r"(.*) - at (?:`key` in )?`\$([^`]*)`", problem, re.S):
        problem, path = found[1], (path + found[2]).lstrip(".")
    if known and (found := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.S)):
        name = found[1][:50]
        cure = suggest(name, known.__struct_fields__) if known.__struct_fields__ else "Remove it."
        return f"{f'{path}.{name}'.lstrip('.')} is no field of {known.__name__}. {cure}"
    return f"{path or 'The message'}: {problem[:200]}."
