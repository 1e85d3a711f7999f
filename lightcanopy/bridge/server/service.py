"""A server apart from its transport: bytes in, bytes out, and who has been silent too long."""

import hmac
import math
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from msgspec.structs import replace

from lightcanopy.bridge.messages import Bye, Error, Hello, Light, Reply, Request, Welcome
from lightcanopy.bridge.server.barrier import Barrier, Replies
from lightcanopy.bridge.server.recording import Event, Recorder
from lightcanopy.bridge.wire.decoding import decode_request
from lightcanopy.bridge.wire.encoding import encode
from lightcanopy.bridge.wire.framing import Fault, Frames, framed
from lightcanopy.bridge.wire.limits import HELLO_BYTES
from lightcanopy.errors import InputError, diverted_warnings

_QUOTED_BYTES = 500


class Link(Protocol):
    """A connection. It hands over one message, and the next only after `reply`."""

    frames: Frames

    def reply(self, data: bytes, most_bytes: int) -> None:
        """`most_bytes` is the limit on the next message."""

    def close(self) -> None: ...


@dataclass
class _Client:
    link: Link
    deadline: float
    """For its hello, or for a step that others wait for."""
    expects_reply: bool = False


class Service:
    """Use it from one thread. A transport gives each connection a number of its own.

    Args:
        timeout: seconds that a client may keep another waiting, or take to say hello.
        token: what a hello must hold, if anything.
    """

    def __init__(self, barrier: Barrier, *, timeout: float = 60, token: str | None = None) -> None:
        if not 0 < timeout <= 1e6:
            raise InputError(f"timeout is {timeout:g}. Give seconds above 0, up to a million.")
        self.timeout, self.token, self.limits = timeout, token, barrier.limits
        self.recorder: Recorder | None = None
        self.log: Callable[[str], None] = lambda line: None
        self._barrier = self.barrier = barrier
        self._clients: dict[int, _Client] = {}
        self._quorum_deadline = math.inf

    @property
    def deadline(self) -> float:
        """When `expire` next has work, on the clock of `time.monotonic`."""
        return min([self._quorum_deadline, *(each.deadline for each in self._clients.values())])

    def opened(self, number: int, link: Link) -> None:
        self._clients[number] = _Client(link, time.monotonic() + self.timeout)

    def received(self, number: int, item: memoryview | Fault) -> None:
        if (client := self._clients.get(number)) is None:
            return
        client.expects_reply = True
        try:
            if isinstance(item, Fault):
                self._refuse(number, item)
            else:
                self._handle(number, item)
        except Exception as error:  # one message must not end every client's run
            traceback.print_exc(file=sys.stderr)
            cause = f"The server failed, and this message changed nothing: {error!r}."
            self._refuse_waiting(cause)
            owed = [each for each, client in self._clients.items() if client.expects_reply]
            self._deliver(dict.fromkeys(owed, Error(message=cause)))
        self._set_deadlines()

    def ended(self, number: int) -> None:
        """The connection has nothing more to say."""
        if number in self._clients:
            self._drop({number: "closed its connection without bye"})
            self._set_deadlines()

    def expire(self, now: float) -> None:
        late = [number for number, client in self._clients.items() if client.deadline <= now]
        for number in late:
            awaited = "step came while others waited" if number in self._barrier else "hello came"
            cause = f"No {awaited} for {self.timeout:g} s, so the server closes this connection."
            self._write(number, Error(message=f"{cause} A slow model needs a longer --timeout."))
        if late:
            self._drop(dict.fromkeys(late, f"kept the others waiting for {self.timeout:g} s"))
        if self._quorum_deadline <= now:
            self._refuse_waiting(
                f"The server waits for {self._barrier.quorum} clients, and not all have come "
                f"within {self.timeout:g} s. Start the others, and send this step again."
            )
        self._set_deadlines()

    def _handle(self, number: int, data: memoryview) -> None:
        try:
            message = decode_request(data, self._clients[number].link.frames.encoding)
        except InputError as error:
            # A stranger's text is not recorded, for it may hold a token.
            quoted = bytes(data[:_QUOTED_BYTES]) if number in self._barrier else b""
            self._refuse(number, Fault(str(error)), quoted.decode(errors="backslashreplace"))
            return
        if isinstance(message, Hello):
            if self.token and not hmac.compare_digest(
                (message.token or "").encode(), self.token.encode()
            ):
                cause = "token is missing or wrong. Give the server's LIGHTCANOPY_TOKEN in hello."
                self._refuse(number, Fault(cause, fatal=True))
                return
            message = replace(message, token=None)
        self._answer(number, message)

    def _answer(self, number: int, message: Request) -> None:
        if number in self._barrier or isinstance(message, Hello):
            self._record(Event(client=number, sent=message))
        elif not isinstance(message, Bye):
            self._refuse(number, Fault("Send hello before the first step."))
            return
        if isinstance(message, Bye) and number in self._barrier:
            self.log(f"{self._barrier.name_of(number)!r} said bye.")
        with diverted_warnings() as warnings:
            replies = self._barrier.receive(number, message)
        if isinstance(message, Bye):
            self._clients.pop(number).link.close()
        elif not isinstance(own := replies.get(number), Error) or own.lost:
            self._clients[number].deadline = math.inf  # it has done its part
        if isinstance(replies.get(number), Welcome):
            self.log(f"{self._barrier.name_of(number)!r} said hello.")
        for warning in warnings:
            self.log(f"Warning: {warning}")
        for each, reply in replies.items():
            if warnings and isinstance(reply, Light):
                replies[each] = replace(reply, warnings=tuple(warnings))
        self._deliver(replies)

    def _refuse(self, number: int, fault: Fault, text: str = "") -> None:
        """Answer what never reaches the canopy."""
        if number in self._barrier or self.token is None:
            self._record(Event(client=number, refused=text, cause=fault.cause))
        self._write(number, Error(message=fault.cause))
        if fault.fatal:
            self._drop({number: "broke off in the middle of a message"})

    def _refuse_waiting(self, cause: str) -> None:
        self._record(Event(stalled=cause))
        self._deliver(self._barrier.refuse_waiting(cause))

    def _drop(self, causes: dict[int, str]) -> None:
        for number in causes:
            self._clients.pop(number).link.close()
        if lost := {number: cause for number, cause in causes.items() if number in self._barrier}:
            for number, cause in lost.items():
                self.log(f"{self._barrier.name_of(number)!r} {cause}.")
            self._record(Event(lost=lost))
            self._deliver(self._barrier.lose(lost))

    def _deliver(self, replies: Replies) -> None:
        for number, reply in replies.items():
            self._record(Event(client=number, reply=reply))
            self._write(number, reply)

    def _write(self, number: int, reply: Reply) -> None:
        client = self._clients[number]
        encoding = client.link.frames.encoding
        most = self.limits.message_bytes if number in self._barrier else HELLO_BYTES
        client.link.reply(framed(encode(reply, encoding), encoding), most)
        client.expects_reply = False

    def _record(self, event: Event) -> None:
        if self.recorder is not None:
            self.recorder.write(event)

    def _set_deadlines(self) -> None:
        """A client's time runs while it is waited for. Bad messages do not restart it."""
        due, awaited = time.monotonic() + self.timeout, set(self._barrier.awaited)
        for number, client in self._clients.items():
            if number in self._barrier:
                client.deadline = min(client.deadline, due) if number in awaited else math.inf
        waiting = self._barrier.awaits_quorum
        self._quorum_deadline = min(self._quorum_deadline, due) if waiting else math.inf
