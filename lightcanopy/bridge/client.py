"""The model's side of the bridge, when the light is in another process."""

import contextlib
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any, Self

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from lightcanopy.bridge.conversions import with_step_lights
from lightcanopy.bridge.messages import Absorbed, Bye, Error, Hello, Light, Reply, Step, Welcome
from lightcanopy.bridge.wire.addresses import as_text, host_and_port, token_from_environment
from lightcanopy.bridge.wire.encoding import RawArray, encode
from lightcanopy.bridge.wire.framing import Encoding, Fault, Frames, framed
from lightcanopy.errors import InputError, LightCanopyError, warn
from lightcanopy.util import checks

_CHUNK = 1 << 20
_LONGEST_REPLY = 2**32 - 1
_GREETING_SECONDS = 10.0  # to connect, and to part


class Client:
    """A connection to `lightcanopy serve`, for use wherever a `Canopy` could be.

    `Hello` opens the connection and `Bye` closes it. A server that dies or falls silent raises a
    `LightCanopyError`. Leaving a `with` block says `Bye`, unless by an exception: then the other
    models in the canopy are told that this one was lost.

    Args:
        address: "HOST:PORT", or a port of this machine. "stdio" starts a server of your own, and a
            list gives the words of a command that serves on its standard streams.
        token: The server's token. The default is the environment variable LIGHTCANOPY_TOKEN.
        encoding: "msgpack", or "json", which is slower.
        timeout: The longest time to wait for a reply, in seconds.
    """

    def __init__(
        self,
        address: str | int | Sequence[str],
        *,
        token: str | None = None,
        encoding: Encoding = "msgpack",
        timeout: float = 3600,
    ) -> None:
        if address == "stdio":
            address = [sys.executable, "-m", "lightcanopy", "serve", "--stdio"]
        self._server: tuple[str, int] | list[str]
        if isinstance(address, list | tuple):
            self._server = list(address)
            if not address or any(isinstance(word, int) for word in address):
                raise InputError(f"The address is {address!r}. Give 'HOST:PORT', or a command.")
            self._name = f"`{' '.join(map(str, address))}`"
        else:
            self._server = host_and_port(address)
            self._name = f"at {as_text(*self._server)}"
        checks.as_choice(encoding, "encoding", ("msgpack", "json"))
        self._encoding, self._token = encoding, token or token_from_environment()
        self._timeout = checks.as_number(timeout, "timeout")
        if not 0 < self._timeout <= 1e6:
            raise InputError(f"timeout is {timeout:g}. Give seconds above 0, up to a million.")
        self._channel: _Socket | _Process | None = None
        self._frames, self._bands = Frames(), 0

    def send(self, message: Hello | Step | Bye) -> Welcome | Light | Error | None:
        """Send a message of `lightcanopy.bridge.messages`, and return the reply. `Bye` has none."""
        if isinstance(message, Bye):
            self._part()
            return None
        if not isinstance(message, Hello | Step):
            return Error(message=f"Send Hello, Step or Bye, not {type(message).__name__}.")
        if isinstance(message, Hello):
            message = replace(message, token=message.token or self._token)
        elif self._channel is None:
            return Error(message="There is no connection. Send Hello before the first Step.")
        try:
            data = framed(encode(with_step_lights(message), self._encoding), self._encoding)
        except InputError as error:
            return Error(message=str(error))
        fresh = self._channel is None
        reply = self._exchange(data)
        if isinstance(reply, Welcome):
            self._bands = len(reply.bands)
        elif fresh:
            self._hang_up()
        return _with_arrays(reply, self._bands) if isinstance(reply, Light) else reply

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self._part()
        self._hang_up()

    def _exchange(self, data: bytes) -> Reply:
        try:
            if self._channel is None:
                server, self._frames = self._server, Frames()
                self._channel = _Process(server) if isinstance(server, list) else _Socket(server)
            with self._channel.within(self._timeout):
                # A server that has closed the connection may have said why.
                with contextlib.suppress(ConnectionError):
                    self._channel.write(data)
                while (item := self._frames.take(_LONGEST_REPLY)) is None:
                    if self._frames.ended:
                        raise ConnectionError
                    self._frames.feed(self._channel.read())
                if isinstance(item, Fault):
                    raise ConnectionError
            codec: Any = msgspec.json if self._frames.encoding == "json" else msgspec.msgpack
            reply: Reply = codec.decode(item, type=Reply)
            return reply
        except BaseException as error:
            connected = self._channel is not None
            self._hang_up()  # after half an exchange, no later reply could be trusted
            if isinstance(error, OSError | UnicodeError | msgspec.DecodeError):
                raise LightCanopyError(self._explained(error, connected)) from None
            raise

    def _explained(self, error: Exception, connected: bool) -> str:
        if not connected:
            cause = getattr(error, "strerror", None) or error
            return f"The server {self._name} cannot be reached: {cause}. Is it running?"
        if isinstance(error, TimeoutError):
            return f"The server {self._name} has not answered for {self._timeout:g} s."
        if isinstance(error, OSError):
            return f"The server {self._name} closed the connection. See what it printed."
        return f"The server {self._name} does not answer as lightcanopy does: {error}."

    def _part(self) -> None:
        """Wait for the server to close, so that a later Hello cannot overtake this Bye."""
        if (channel := self._channel) is not None:
            with contextlib.suppress(OSError), channel.within(_GREETING_SECONDS):
                channel.write(framed(encode(Bye(), self._encoding), self._encoding))
                while channel.read():
                    pass
            self._hang_up()

    def _hang_up(self) -> None:
        if self._channel is not None:
            self._channel.close()
            self._channel = None


class _Socket:
    def __init__(self, address: tuple[str, int]) -> None:
        self._socket = socket.create_connection(address, _GREETING_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.write, self.close = self._socket.sendall, self._socket.close

    def read(self) -> bytes:
        return self._socket.recv(_CHUNK)

    @contextlib.contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        self._socket.settimeout(seconds)
        yield


class _Process:
    def __init__(self, command: list[str]) -> None:
        self._process: Any = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )

    def write(self, data: bytes) -> None:
        self._process.stdin.write(data)
        self._process.stdin.flush()

    def read(self) -> bytes:
        return bytes(self._process.stdout.read1(_CHUNK))

    @contextlib.contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Pipes have no timeout of their own, so a silent process is killed."""
        late = threading.Event()

        def kill() -> None:
            late.set()
            self._process.kill()

        watchdog = threading.Timer(seconds, kill)
        watchdog.start()
        try:
            yield
        finally:
            watchdog.cancel()
            if late.is_set():
                raise TimeoutError

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self._process.kill()
        self._process.wait()
        self._process.stdout.close()


def _with_arrays(light: Light, bands: int) -> Light:
    """The reply as a `Canopy` would have given it."""
    for warning in light.warnings:
        warn(warning)

    def by_band(sent: object) -> NDArray[Any]:
        return _as_array(sent, float).reshape(-1, bands)

    if (absorbed := light.absorbed) is not None:
        named = isinstance(absorbed.organ, list) and str in set(map(type, absorbed.organ))
        absorbed = Absorbed(
            organ=_as_array(absorbed.organ, object if named else np.int64),
            area=_as_array(absorbed.area, float),
            **{
                name: by_band(getattr(absorbed, name))
                for name in ("value", "stderr", "front", "back")
            },
        )
    return Light(
        time=light.time, value=by_band(light.value), stderr=by_band(light.stderr), absorbed=absorbed
    )


def _as_array(sent: object, dtype: type) -> NDArray[Any]:
    if isinstance(sent, dict):
        sent = msgspec.convert(sent, RawArray).to_numpy("The reply's array")
    return np.array(sent, dtype)
