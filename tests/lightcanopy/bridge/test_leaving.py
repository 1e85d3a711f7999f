"""A step is cancelled when its client has left, and only then."""

import json
import os
import socket
import sys
import threading

import pytest

from lightcanopy.bridge.server.service import Service
from lightcanopy.bridge.server.shared_scene import SharedScene
from lightcanopy.bridge.server.stdio import serve_streams
from lightcanopy.bridge.server.tcp import _TcpLink
from support.servers import PATIENCE, Wire, eye, roof, rounds_of, serving, wait_until

ENDLESS = {"sensors": {"position": [[0, 0, 0]] * 1000}, **roof(1)}  # with 10^9 rays each


def test_the_next_client_does_not_wait_for_one_that_left():
    with serving(rounds_of(rays=10**12)) as server:
        first = Wire(server)
        assert first.ask("hello", protocol=1, name="first", rays=10**9)["type"] == "welcome"
        first.tell("step", time=0, **ENDLESS)
        first.close()
        light = Wire(server, "second").ask("step", time=0, **eye(0))
        assert light["value"] == [[1, 1, 1]]


def test_a_client_that_only_stopped_sending_gets_its_reply_whole(monkeypatch):
    probes, probe, answer = [], _TcpLink._probe, SharedScene.answer

    def counted(link, is_sent):
        probe(link, is_sent)
        probes.append(is_sent)

    def late(*arguments):
        wait_until(lambda: True in probes)
        return answer(*arguments)

    monkeypatch.setattr(_TcpLink, "_probe", counted)
    monkeypatch.setattr(SharedScene, "answer", late)
    with serving() as server:
        wire = Wire(server, "a", packed=True)
        wire.tell("step", time=0, **eye(0))
        wire.socket.shutdown(socket.SHUT_WR)
        assert wire.hear()["type"] == "light"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot tell that a pipe is closed")
def test_a_server_on_pipes_ends_with_its_client():
    (requests, asking), (hearing, replies) = os.pipe(), os.pipe()
    with os.fdopen(asking, "w") as client:
        print(json.dumps({"type": "hello", "protocol": 1, "name": "a", "rays": 10**9}), file=client)
        print(json.dumps({"type": "step", "time": 0, **ENDLESS}), file=client)
    with os.fdopen(requests, "rb") as source, os.fdopen(replies, "wb", 0) as sink:
        arguments = Service(rounds_of(rays=10**12)), source, sink
        thread = threading.Thread(target=serve_streams, args=arguments, daemon=True)
        thread.start()
        with os.fdopen(hearing) as client:
            assert json.loads(client.readline())["type"] == "welcome"
        thread.join(PATIENCE)
        assert not thread.is_alive()
