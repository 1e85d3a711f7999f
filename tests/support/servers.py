"""Servers on loopback, and a client that knows only what docs/guides/bridge.md says."""

import json
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import msgspec

import lightcanopy as lc
from lightcanopy.bridge.server.barrier import Barrier
from lightcanopy.bridge.server.service import Service
from lightcanopy.bridge.server.shared_scene import Settings, SharedScene
from lightcanopy.bridge.server.tcp import TcpServer
from lightcanopy.bridge.wire.limits import Limits
from support.canopies import SKY

PATIENCE = 300  # seconds, so that a fault fails and does not hang; a first trace may compile

SHADED, OPEN = [0.005, 0.020, 0.405], [1, 1, 1]
"""Under one clover leaf and under none, with no ground."""


def rounds_of(quorum=1, tile=None, **limits):
    scene = lc.Scene(ground=None, tile=tile)
    shared_scene = SharedScene(
        SKY, scene=scene, material=lc.CLOVER_LEAF, settings=Settings(), backend="auto"
    )
    return Barrier(shared_scene, quorum=quorum, limits=Limits(**limits))


def roof(height):
    """The fields of a step for a level leaf that is as good as endless."""
    corners = [[-1e5, -1e5, height], [2e5, -1e5, height], [-1e5, 2e5, height]]
    return {"vertices": corners, "faces": [[0, 1, 2]]}


def eye(height):
    return {"sensors": {"position": [[0, 0, height]]}}


@contextmanager
def serving(barrier=None, recorder=None, **options):
    """A server on a thread."""
    server = TcpServer(Service(barrier or rounds_of(), **options))
    server.service.recorder = recorder
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield server
    finally:
        server.stop()
        thread.join(PATIENCE)


@contextmanager
def server_process(*options):
    """`lightcanopy serve`, with its `address`."""
    command = [sys.executable, "-m", "lightcanopy", "serve", "--port", "0", *map(str, options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.address = process.stdout.readline().split()[-1]
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


class Wire:
    def __init__(self, server, name=None, *, packed=False):
        host, port = server.address.split(":")
        self.socket = socket.create_connection((host, int(port)), PATIENCE)
        self._file, self._packed = self.socket.makefile("rb"), packed
        if name is not None:
            assert self.ask("hello", protocol=1, name=name)["type"] == "welcome"

    def bytes_of(self, kind, **fields):
        if not self._packed:
            return json.dumps({"type": kind, **fields}).encode() + b"\n"
        payload = msgspec.msgpack.encode({"type": kind, **fields})
        return len(payload).to_bytes(4, "big") + payload

    def tell(self, kind, **fields):
        self.socket.sendall(self.bytes_of(kind, **fields))

    def hear(self):
        """The next reply, or None once the server has closed."""
        if not self._packed:
            return json.loads(self._file.readline() or "null")
        size = int.from_bytes(self._file.read(4), "big")
        return msgspec.msgpack.decode(self._file.read(size)) if size else None

    def ask(self, kind, **fields):
        self.tell(kind, **fields)
        return self.hear()

    def close(self):
        self._file.close()
        self.socket.close()

    def __del__(self):
        self.close()
