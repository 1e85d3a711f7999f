"""A server's conversations as JSON Lines, and their replay.

The first line is a `Heading`, and each other one an `Event`, in the order of their handling.
"""

import codecs
import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import msgspec
from msgspec import Raw, Struct

from lightcanopy.bridge.messages import Reply
from lightcanopy.bridge.server.barrier import Barrier, Replies
from lightcanopy.bridge.wire.decoding import decode_request
from lightcanopy.bridge.wire.encoding import encode_exactly
from lightcanopy.errors import InputError, LightCanopyError, diverted_warnings, warn

FORMAT = 1

_LONGEST_HEADING = 1 << 16


class Heading(Struct):
    recording: int
    version: str
    options: dict[str, Any]
    """What the server was started with."""


class Event(Struct, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    client: int | None = None
    sent: Any = None
    reply: Any = None
    refused: str | None = None
    """The start of a message that could not be read, for the `cause`."""
    cause: str | None = None
    lost: dict[int, str] | None = None
    stalled: str | None = None
    """Why every waiting step was refused."""


class _StoredEvent(Event, kw_only=True):
    sent: Raw = Raw()


class Recorder:
    """Writes each event at once, so that a killed server leaves all but its last."""

    def __init__(self, path: Path, heading: Heading) -> None:
        try:
            self._file = path.open("xb")
        except FileExistsError:
            raise InputError(
                f"{path} exists, and a recording replaces no file. Name another."
            ) from None
        except OSError as error:
            raise LightCanopyError(f"{path} cannot be written: {error.strerror}.") from None
        self.write(heading)

    def write(self, event: Event | Heading) -> None:
        if self._file.closed:
            return
        try:
            self._file.write(encode_exactly(event) + b"\n")
            self._file.flush()
        except OSError as error:  # the run is worth more than its recording
            print(f"Warning: The recording stops here: {error.strerror}.", file=sys.stderr)
            self.close()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()


class Replayed(NamedTuple):
    line: int
    client: int
    reply: Reply | None
    differences: list[str]
    """The fields in which it is not as recorded."""


def read_heading(file: BinaryIO) -> Heading:
    line = b"\n"
    while line.isspace():
        line = file.readline(_LONGEST_HEADING).removeprefix(codecs.BOM_UTF8)
    if b"\0" in line:
        raise InputError("It is not UTF-8 text. Save it as that.")
    try:
        heading = msgspec.json.decode(line, type=Heading)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        raise InputError(
            "Its first line is not that of a recording. Make one with `lightcanopy serve --record`."
        ) from None
    if heading.recording != FORMAT:
        raise InputError(f"It has format {heading.recording}, not {FORMAT}. Upgrade lightcanopy.")
    return heading


def replay(file: BinaryIO, barrier: Barrier) -> Iterator[Replayed]:
    """Send the events that follow the heading again, and set each reply beside the recorded one."""
    replies: Replies = {}
    number = 1
    for number, line in enumerate(file, 2):
        if line.isspace():
            continue
        try:
            event = msgspec.json.decode(line, type=_StoredEvent)
            if event.reply is None:
                fresh = _play(event, barrier)
            elif event.client is None or not isinstance(event.reply, dict):
                raise InputError("A reply needs a client, and must be a message")
        except (msgspec.DecodeError, UnicodeError, RecursionError, InputError) as error:
            if line.endswith(b"\n") or isinstance(error, InputError | msgspec.ValidationError):
                raise InputError(f"Line {number}: {str(error).rstrip('.')}.") from None
            warn(f"Line {number}, the last, is cut off. The replay ends before it.")
            break
        if event.reply is not None and event.client is not None:
            reply = replies.pop(event.client, None)
            yield Replayed(number, event.client, reply, _differences(reply, event.reply))
        elif fresh or len(event.sent):
            yield from (Replayed(number, *each, ["its presence"]) for each in replies.items())
            replies = fresh
    # What a killed server never answered is often just what its user wants to see.
    yield from (Replayed(number, *each, []) for each in replies.items())


def _play(event: _StoredEvent, barrier: Barrier) -> Replies:
    if len(event.sent) and event.client is not None:
        message = decode_request(event.sent, "json")
        with diverted_warnings():
            return barrier.receive(event.client, message)
    if event.lost is not None:
        return barrier.lose({each: cause for each, cause in event.lost.items() if each in barrier})
    if event.stalled is not None:
        return barrier.refuse_waiting(event.stalled)
    if event.refused is None:
        raise InputError("It has no client with a message, and is no other event")
    return {}


def _differences(reply: Reply | None, recorded: dict[str, Any]) -> list[str]:
    if reply is None:
        return ["its absence"]
    now = msgspec.json.decode(encode_exactly(reply))
    if now["type"] != recorded.get("type"):
        return ["type"]
    return [
        key for key in now | recorded if key != "warnings" and now.get(key) != recorded.get(key)
    ]
