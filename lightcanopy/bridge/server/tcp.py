"""Serve several clients over TCP.

asyncio moves the bytes on a thread of its own. The caller's thread decodes and traces, so Ctrl-C
stops a long trace, and the canopy needs no lock.
"""

import asyncio
import itertools
import math
import queue
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import cast

from lightcanopy.bridge.messages import Error
from lightcanopy.bridge.server.service import Service
from lightcanopy.bridge.wire.addresses import LOOPBACK, as_text, host_to_bind
from lightcanopy.bridge.wire.encoding import encode
from lightcanopy.bridge.wire.framing import Frames, framed
from lightcanopy.bridge.wire.limits import HELLO_BYTES
from lightcanopy.errors import LightCanopyError

_READ_AHEAD = 1 << 16  # enough to see that a waiting client has died
_CONNECTIONS_A_CLIENT = 2
_PROBE_AFTER = 0.25  # seconds
_LONGEST_WAIT = 1.0  # seconds; on Windows, Ctrl-C does not interrupt a wait


class TcpServer:
    """Listens from the moment it is made. Port 0 takes a free one."""

    def __init__(self, service: Service, host: str = LOOPBACK, port: int = 0) -> None:
        host = host_to_bind(host, service.token)
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._socket = socket.create_server((host, port), family=family)
        except (OSError, OverflowError, TypeError) as error:
            raise LightCanopyError(
                f"Cannot listen on {as_text(host, port)}: {getattr(error, 'strerror', error)}. "
                "Choose another --port, or 0 for any that is free."
            ) from None
        self.address = as_text(host, self._socket.getsockname()[1])
        self.service = service
        self.links: set[_TcpLink] = set()
        self._events: queue.SimpleQueue[tuple[float, Callable[[], None] | None]]
        self._events = queue.SimpleQueue()
        service.barrier.has_left = lambda number: all(
            own.number != number for own in list(self.links)
        )

    def run(self) -> None:
        """Until `stop` or Ctrl-C."""
        loop, numbers = asyncio.new_event_loop(), itertools.count(1)
        listening = loop.create_server(
            lambda: _TcpLink(self, loop, next(numbers)), sock=self._socket, backlog=1024
        )
        listener = loop.run_until_complete(listening)
        thread = threading.Thread(target=loop.run_forever, name="lightcanopy-tcp", daemon=True)
        thread.start()
        try:
            while self._handle_next():
                pass
        finally:
            loop.call_soon_threadsafe(self._shut, loop, listener)
            thread.join()
            loop.close()

    def stop(self) -> None:
        self._events.put((-math.inf, None))

    def post(self, event: Callable[[], None]) -> None:
        self._events.put((time.monotonic(), event))

    def _handle_next(self) -> bool:
        wait = min(max(self.service.deadline - time.monotonic(), 0), _LONGEST_WAIT)
        try:
            arrival, event = self._events.get(timeout=wait)
        except queue.Empty:
            self.service.expire(time.monotonic())
            return True
        # By when it arrived: nobody is late because the server was busy.
        self.service.expire(arrival)
        if event is not None:
            event()
        return event is not None

    def _shut(self, loop: asyncio.AbstractEventLoop, listener: asyncio.Server) -> None:
        listener.close()
        for link in list(self.links):
            link.transport.abort()
        loop.call_soon(loop.stop)


class _TcpLink(asyncio.Protocol):
    """One connection. Only `reply` and `close` are called from the service's thread.

    It takes no further message until the last reply has left, so it holds at most one of each.
    """

    def __init__(self, server: TcpServer, loop: asyncio.AbstractEventLoop, number: int) -> None:
        self.frames = Frames()
        self._server, self._service, self._loop, self.number = server, server.service, loop, number
        self._most_bytes = HELLO_BYTES
        self._asking = self._unread = self._closing = False
        self._last_chance: asyncio.TimerHandle | None = None
        self._next_probe: asyncio.TimerHandle | None = None

    def reply(self, data: bytes, most_bytes: int) -> None:
        self._loop.call_soon_threadsafe(self._write, data, most_bytes)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._close)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast("asyncio.Transport", transport)
        most = _CONNECTIONS_A_CLIENT * self._service.limits.clients
        if len(self._server.links) >= most:
            full = Error(message=f"The server has its limit of {most} connections. Try later.")
            self.transport.write(framed(encode(full, "json"), "json"))
            self.transport.close()
            return
        own = transport.get_extra_info("socket")
        own.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        own.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self._server.links.add(self)
        self._server.post(partial(self._service.opened, self.number, self))

    def data_received(self, data: bytes) -> None:
        if not self._closing:
            self.frames.feed(data)
            self._advance()

    def eof_received(self) -> bool:
        """The client may still be reading, so what it sent before is answered."""
        self.frames.feed(b"")
        self._advance()
        self._next_probe = self._loop.call_later(_PROBE_AFTER, self._probe, False)
        return not self._closing

    def _probe(self, is_sent: bool) -> None:
        """Tell a client that has gone from one that only stopped sending, and awaits its reply.

        A byte of urgent data is no part of the stream, but a closed socket answers it with a reset.
        """
        if self.transport.is_closing():
            return
        own = self.transport.get_extra_info("socket")
        if own.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            self.transport.abort()
            return
        if self._asking and not is_sent and not self.transport.get_write_buffer_size():
            with suppress(OSError), own.dup() as twin:
                is_sent = bool(twin.send(b" ", socket.MSG_OOB))
        self._next_probe = self._loop.call_later(_PROBE_AFTER, self._probe, is_sent)

    def connection_lost(self, error: Exception | None) -> None:
        self._closing = True
        for timer in filter(None, (self._last_chance, self._next_probe)):
            timer.cancel()
        self._server.links.discard(self)
        self._server.post(partial(self._service.ended, self.number))

    def pause_writing(self) -> None:
        self._unread = True

    def resume_writing(self) -> None:
        self._unread = False
        self._advance()

    def _advance(self) -> None:
        if self._closing:
            return
        held_up = self._asking or self._unread
        if not held_up and (item := self.frames.take(self._most_bytes)) is not None:
            held_up = self._asking = True
            self._server.post(partial(self._service.received, self.number, item))
        if self.frames.ended:
            if not len(self.frames):
                self._server.post(partial(self._service.ended, self.number))
        elif held_up and len(self.frames) > _READ_AHEAD:
            self.transport.pause_reading()
        else:
            self.transport.resume_reading()

    def _write(self, data: bytes, most_bytes: int) -> None:
        if not self.transport.is_closing():
            self.transport.write(data)
            self._asking, self._most_bytes = False, most_bytes
            self._advance()

    def _close(self) -> None:
        if self.transport.is_closing():
            return
        self._closing = True
        self._last_chance = self._loop.call_later(self._service.timeout, self.transport.abort)
        if self.frames.ended:
            self.transport.close()
            return
        # Closing with bytes unread would reset the connection, and could destroy the last reply.
        self.transport.resume_reading()
        try:
            self.transport.write_eof()
        except OSError:
            self.transport.abort()
