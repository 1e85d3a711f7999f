"""Cut a stream of bytes into messages: lines of JSON, or MessagePack led by its length."""

import codecs
import re
from typing import Literal, NamedTuple, TypeAlias

Encoding: TypeAlias = Literal["json", "msgpack"]

_PREFIX = 4
_UNFRAMED_MAPS = (*range(0x80, 0x90), 0xDE, 0xDF)
_CONTENT = re.compile(rb"\S")
_WEB_REQUEST = re.compile(rb"[A-Z]+ \S+ HTTP/")


class Fault(NamedTuple):
    """What is given in place of a message that cannot be had."""

    cause: str
    fatal: bool = False


def framed(payload: bytes, encoding: Encoding) -> bytes:
    if encoding == "json":
        return payload + b"\n"
    return len(payload).to_bytes(_PREFIX, "big") + payload


class Frames:
    """The messages of one stream. If its first byte is 0, that starts a length: MessagePack."""

    def __init__(self) -> None:
        self.encoding: Encoding = "json"
        self.ended = False
        self._begun = False
        self._buffer = bytearray()
        self._searched = 0
        self._skip = 0  # what is left of an oversized message: bytes, or 1 for a line

    def __len__(self) -> int:
        """The bytes that are held."""
        return len(self._buffer)

    def feed(self, data: bytes) -> None:
        """No data marks the end of the stream."""
        self._buffer += data
        self.ended = not data

    def take(self, most: int) -> memoryview | Fault | None:
        """The next message, if all of it is here. One of over `most` bytes is never held."""
        if not self._buffer:
            return None
        if not self._begun:
            self._begun = True
            if self._buffer[0] == 0:
                self.encoding = "msgpack"
            elif self._buffer[0] in _UNFRAMED_MAPS:
                cause = "Lead each MessagePack message with its length: 4 bytes, big-endian."
                return Fault(cause, fatal=True)
        return self._line(most) if self.encoding == "json" else self._packet(most)

    def _line(self, most: int) -> memoryview | Fault | None:
        while self._buffer:
            end = self._buffer.find(b"\n", self._searched)
            complete = end >= 0 or self.ended
            end = len(self._buffer) if end < 0 else end
            if self._skip or end > most:
                reported, self._skip, self._searched = self._skip, int(not complete), 0
                # A web page can post lines to any port, so it must never get as far as its body.
                from_the_web = not reported and re.match(rb"[A-Z]+ /", self._buffer)
                del self._buffer[: end + 1]
                if not reported:
                    return Fault(_too_long(most), fatal=bool(from_the_web))
            elif not complete:
                self._searched = end
                return None
            elif _CONTENT.search(line := self._cut(end + 1)[:end]):
                if _WEB_REQUEST.match(line):
                    return Fault("This is no web server. Send JSON Lines over TCP.", fatal=True)
                return line[3:] if bytes(line[:3]) == codecs.BOM_UTF8 else line
        return None

    def _packet(self, most: int) -> memoryview | Fault | None:
        skipped = min(self._skip, len(self._buffer))
        del self._buffer[:skipped]
        self._skip -= skipped
        if len(self._buffer) >= _PREFIX:
            size = int.from_bytes(self._buffer[:_PREFIX], "big")
            if size > most:
                self._skip = _PREFIX + size
                return Fault(_too_long(most))
            if len(self._buffer) >= _PREFIX + size:
                return self._cut(_PREFIX + size)[_PREFIX:]
        if self.ended and self._buffer:
            return Fault(f"The message is cut off after {len(self._buffer):,} bytes.", fatal=True)
        return None

    def _cut(self, size: int) -> memoryview:
        self._searched = 0
        if 2 * size < len(self._buffer):
            front = self._buffer[:size]
            del self._buffer[:size]
        else:  # copy the smaller part
            front, self._buffer = self._buffer, self._buffer[size:]
        return memoryview(front)[:size]


def _too_long(most: int) -> str:
    return (
        f"The message is over the limit of {most:,} bytes, and is skipped. Say hello first; then "
        "send large geometry as several meshes in several steps, or raise --max-message-mb."
    )
