"""Serve one client over a pair of streams."""

import select
import sys
from io import BufferedReader
from typing import BinaryIO

from lightcanopy.bridge.server.service import Service
from lightcanopy.bridge.wire.framing import Frames
from lightcanopy.bridge.wire.limits import HELLO_BYTES

_CLIENT = 1
_CHUNK = 1 << 20


class _StreamLink:
    def __init__(self, replies: BinaryIO) -> None:
        self.frames = Frames()
        self.most_bytes = HELLO_BYTES
        self.is_open = True
        self._replies = replies

    def reply(self, data: bytes, most_bytes: int) -> None:
        self.most_bytes = most_bytes
        try:
            self._replies.write(data)
            self._replies.flush()
        except OSError:
            self.close()

    def has_left(self, _number: int) -> bool:
        """Whether the other end of the replies' pipe is closed. Windows cannot tell."""
        if sys.platform == "win32":
            return False
        watch = select.poll()
        try:
            watch.register(self._replies, select.POLLOUT)
        except (OSError, TypeError, ValueError):  # a stream in memory
            return False
        return any(event & (select.POLLERR | select.POLLHUP) for _, event in watch.poll(0))

    def close(self) -> None:
        self.is_open = False


def serve_streams(service: Service, requests: BufferedReader, replies: BinaryIO) -> None:
    """Until `bye` or the end of the requests. With nobody else to wait, nothing times out."""
    link = _StreamLink(replies)
    service.barrier.has_left = link.has_left
    service.opened(_CLIENT, link)
    while link.is_open:
        if (item := link.frames.take(link.most_bytes)) is not None:
            service.received(_CLIENT, item)
        elif link.frames.ended:
            break
        else:
            link.frames.feed(requests.read1(_CHUNK))
    service.ended(_CLIENT)
