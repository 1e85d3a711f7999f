"""A server's conduct over TCP, towards clients that behave and clients that do not."""

import gc
import socket
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.bridge.messages import Hello, Step, StepLight, StepMesh, StepSensors, Welcome
from lightcanopy.bridge.wire.addresses import host_and_port, host_to_bind
from support.servers import OPEN, SHADED, Wire, eye, roof, rounds_of, serving, wait_until

TOKEN = "a secret of some length"

either_encoding = pytest.mark.parametrize("packed", [False, True])


def assert_reads(reply, expected):
    value = reply["value"]
    if isinstance(value, dict):
        assert (value["dtype"], value["shape"]) == ("float64", [1, 3])
        value = [np.frombuffer(value["data"], "<f8")]
    np.testing.assert_allclose(value, [expected])


def test_two_clients_shade_each_other_in_different_encodings():
    with serving(rounds_of(quorum=2)) as server:
        upper = Wire(server, "upper")
        upper.tell("step", time=0, **roof(2), **eye(3))
        lower = Wire(server, "lower", packed=True)
        assert_reads(lower.ask("step", time=0, **roof(1), **eye(3)), OPEN)
        assert_reads(upper.hear(), OPEN)
        upper.tell("step", time=1, vertices=[], **eye(0.5))
        lower.tell("step", time=1)
        assert_reads(upper.hear(), SHADED)
        lower.hear()
        upper.tell("step", time=2, **roof(2))
        assert_reads(lower.ask("step", time=2, vertices=[], **eye(0.5)), SHADED)


DOOMED = """
import socket, sys
server = socket.create_connection(("127.0.0.1", int(sys.argv[1])))
server.sendall(b'{"type":"hello","name":"doomed"}\\n')
server.recv(999)
server.sendall(sys.argv[2].encode())
print(flush=True)
sys.stdin.read()
"""


@pytest.mark.parametrize(
    "last_words", ['{"type":"step","time":1,"vert', '{"type":"step","time":9}\n']
)
def test_a_client_that_is_killed_in_mid_step_is_reported(last_words):
    # The timeout is beyond the test's patience, so it is the death itself that is noticed.
    with serving(rounds_of(quorum=3), timeout=1e5) as server:
        survivor = Wire(server, "survivor")
        command = [sys.executable, "-c", DOOMED, server.address.split(":")[1], last_words]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as doomed:
            doomed.stdout.readline()
            slow = Wire(server, "slow")
            survivor.tell("step", time=1, **roof(1))
            doomed.kill()
        assert survivor.hear()["lost"] == ["doomed"]
        slow.tell("bye")
        assert_reads(survivor.ask("step", time=1, **eye(0.5)), OPEN)


def test_a_client_that_hangs_is_dropped_and_one_alone_may_take_its_time():
    with serving(timeout=1) as server:
        hanging = Wire(server, "hanging")
        hanging.ask("step", time=0, **roof(1))
        mute = Wire(server)
        assert ("No hello" in mute.hear()["message"], mute.hear()) == (True, None)
        assert_reads(hanging.ask("step", time=1, **eye(0.5)), SHADED)

        waiting = Wire(server, "waiting")
        error = waiting.ask("step", time=2)
        assert (error["lost"], "waiting for 1 s" in error["message"]) == (["hanging"], True)
        assert ("--timeout" in hanging.hear()["message"], hanging.hear()) == (True, None)
        assert_reads(waiting.ask("step", time=2, **eye(0.5)), OPEN)


def test_bad_messages_do_not_buy_a_client_time():
    with serving(timeout=1) as server:
        babbling, waiting = Wire(server, "babbling"), Wire(server, "waiting")
        waiting.tell("step", time=0)
        wait_until(lambda: "--timeout" in babbling.ask("step")["message"])
        assert waiting.hear()["lost"] == ["babbling"]


def test_nobody_waits_for_ever_for_clients_that_never_come():
    with serving(rounds_of(quorum=2), timeout=1) as server:
        assert "waits for 2 clients" in Wire(server, "first").ask("step", time=0)["message"]


@either_encoding
def test_an_oversized_or_broken_message_is_refused_and_the_conversation_goes_on(packed):
    with serving(rounds_of(message_bytes=100_000)) as server:
        wire = Wire(server, "plant", packed=packed)
        wire.ask("step", time=0, **roof(1))
        long = wire.bytes_of("step", time=1, vertices=[[0.5, 0.5, 0.5]] * 50_000)
        start = 4 if packed else 100_001
        wire.socket.sendall(long[:start])
        assert "limit of 100,000 bytes" in wire.hear()["message"]  # before the rest is sent
        wire.socket.sendall(long[start:])
        short = wire.bytes_of("step", time=1, vertices=[])
        wire.socket.sendall(b"\0\0\0\x09" + short[4:13] if packed else short[:-5] + b"\n")
        assert "not valid" in wire.hear()["message"]
        assert_reads(wire.ask("step", time=1, **eye(0.5)), SHADED)


@either_encoding
def test_all_that_came_before_the_end_of_input_is_answered(packed):
    with serving() as server:
        wire = Wire(server, packed=packed)
        step = wire.bytes_of("step", time=0, **roof(1), **eye(0.5))
        wire.socket.sendall(wire.bytes_of("hello") + step + step[:-9])
        wire.socket.shutdown(socket.SHUT_WR)
        replies = list(iter(wire.hear, None))
        assert [reply["type"] for reply in replies] == ["welcome", "light", "error"]
        assert_reads(Wire(server, "next").ask("step", time=0, **eye(0.5)), OPEN)


@pytest.mark.parametrize(
    ("opening", "cause"),
    [
        (b'POST / HTTP/1.1\r\n\r\n{"type":"hello"}\n', "no web server"),
        (b"POST /" + b"a" * 70_000 + b' HTTP/1.1\r\n\r\n{"type":"hello"}\n', "65,536 bytes"),
        (b"\x81\xa4type\xa5hello", "its length"),
    ],
    ids=["web", "long web", "no length"],
)
def test_another_protocol_is_told_so_and_gets_no_further(opening, cause):
    with serving() as server:
        wire = Wire(server)
        wire.socket.sendall(opening)
        assert (cause in wire.hear()["message"], wire.hear()) == (True, None)


@pytest.mark.slow
def test_a_client_that_does_not_read_is_not_read_either():
    with serving() as server:
        wire = Wire(server)
        wire.ask("hello", fixed=True)
        step = wire.bytes_of("step", time=0, sensors={"position": [0, 0, 1], "area": [0] * 20_000})
        wire.socket.settimeout(0.5)
        with pytest.raises(TimeoutError):
            wire.socket.sendall(step * 1000)  # 60 MB, which ask for 560 MB
        (link,) = server.links
        wait_until(lambda: link._unread)
        other = Wire(server)
        for _ in range(20):  # the server takes turns, so these would let as many steps through
            assert other.ask("step")["type"] == "error"
        assert link.transport.get_write_buffer_size() + len(link.frames) < 1_500_000
        wire.socket.settimeout(300)
        assert [len(wire.hear()["value"]) for _ in range(20)] == [20_000] * 20


def test_connections_and_clients_are_limited():
    with serving(rounds_of(clients=1)) as server:
        first, second = Wire(server, "first"), Wire(server)
        assert "limit of 1" in second.ask("hello")["message"]
        assert "limit of 2 connections" in Wire(server).hear()["message"]
        assert first.ask("bye") is None
        assert second.ask("hello")["type"] == "welcome"


def test_a_fault_of_the_servers_own_reaches_all_who_wait(monkeypatch, capsys):
    with serving() as server:
        first, second = Wire(server, "first"), Wire(server, "second")
        with monkeypatch.context() as patch:
            patch.setattr("lightcanopy.bridge.server.shared_scene.sense", None)
            first.tell("step", time=0, **roof(1))
            replies = second.ask("step", time=0, **eye(0.5)), first.hear()
        assert all("server failed" in reply["message"] for reply in replies)
        assert "Traceback" in capsys.readouterr().err
        first.tell("step", time=0)
        assert_reads(second.ask("step", time=0, **eye(0.5)), OPEN)


def test_a_token_is_required_if_the_server_has_one(monkeypatch):
    with serving(token=TOKEN) as server:
        for fields in ({}, {"token": TOKEN[:-1]}, {"token": "é"}):
            wire = Wire(server)
            assert "hello" in wire.ask("step", time=0)["message"]
            assert ("token" in wire.ask("hello", **fields)["message"], wire.hear()) == (True, None)
        with lc.Client(server.address, token=TOKEN) as client:
            assert isinstance(client.send(Hello()), Welcome)
        monkeypatch.setenv("LIGHTCANOPY_TOKEN", TOKEN)
        with lc.Client(server.address) as client:
            assert isinstance(client.send(Hello()), Welcome)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example"])
@pytest.mark.parametrize("token", [None, "short"])
def test_any_address_but_loopback_needs_a_token(host, token):
    with pytest.raises(lc.InputError, match=r"needs a token.*not encrypted"):
        host_to_bind(host, token)
    assert host_to_bind(host, TOKEN) == host
    assert [host_to_bind(each, token) for each in ("localhost", "::1")] == ["127.0.0.1", "::1"]


def test_addresses_are_read_as_people_write_them():
    written = [80, "80", ":80", "tcp://127.0.0.1:80", "[::1]:80", "node-1.lab:80"]
    hosts = ["127.0.0.1"] * 4 + ["::1", "node-1.lab"]
    assert [host_and_port(each) for each in written] == [(host, 80) for host in hosts]
    for wrong in ("localhost", "localhost:0", "localhost:70000", ("localhost", 80), None):
        with pytest.raises(lc.InputError, match="HOST:PORT"):
            lc.Client(wrong)


def test_the_python_client_gives_the_servers_warnings_once():
    far = StepSensors(position=[0, 0, 1e8])
    with serving() as server, lc.Client(server.address) as client:
        client.send(Hello())
        with pytest.warns(lc.LightCanopyWarning, match="from every triangle"):
            client.send(Step(time=0, **roof(1), sensors=far))
        client.send(Step(time=1, sensors=far))


def test_a_python_client_that_fails_is_reported_to_the_others():
    def fail(address):
        with lc.Client(address) as client:
            client.send(Hello(name="failing"))
            raise KeyError

    with serving() as server:
        other = Wire(server, "other")
        with pytest.raises(KeyError):
            fail(server.address)
        assert other.ask("step", time=0)["lost"] == ["failing"]


def test_the_python_client_does_not_wait_for_ever_or_trust_a_stranger():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        client = lc.Client(silent.getsockname()[1], timeout=0.1)
        with pytest.raises(lc.LightCanopyError, match=r"has not answered for 0\.1 s"):
            client.send(Hello())
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(lc.LightCanopyError, match="cannot be reached"):
            lc.Client(deaf.getsockname()[1]).send(Hello())
    for program, timeout, cause in [
        ("import time; time.sleep(999)", 0.1, "has not answered"),
        ("print('Welcome to the cluster')", 300, "does not answer as lightcanopy"),
        ("", 300, "closed the connection"),
    ]:
        with pytest.raises(lc.LightCanopyError, match=cause):
            lc.Client([sys.executable, "-c", program], timeout=timeout).send(Hello())


def test_steps_and_clients_leave_nothing_behind(monkeypatch):
    # asyncio would otherwise keep up to a hundred cancelled timers.
    monkeypatch.setattr("asyncio.base_events._MIN_SCHEDULED_TIMER_HANDLES", 0)
    monkeypatch.setattr("asyncio.base_events._MIN_CANCELLED_TIMER_HANDLES_FRACTION", 0)

    def visit(address):
        with lc.Client(address) as client:
            client.send(Hello())
            for time in range(10):
                meshes = [
                    StepMesh(name=str(time), **roof(1)),
                    StepMesh(name=str(time - 1), vertices=[]),
                ]
                lights, sensors = [StepLight(type="sky", par=time)], StepSensors(position=[0, 0, 0])
                assert (
                    client.send(Step(time=time, meshes=meshes, lights=lights, sensors=sensors)).time
                    == time
                )

    def held_after(visits):
        for _ in range(visits):
            visit(server.address)
        wait_until(lambda: not server.links)
        gc.collect()
        sys._clear_internal_caches()  # one keeps up to 4,096 names of attributes
        return tracemalloc.get_traced_memory()[0]

    with serving() as server:
        visit(server.address)
        tracemalloc.start()
        try:
            before, after = held_after(3), held_after(10)
        finally:
            tracemalloc.stop()
    assert after - before < 100 * 50  # bytes a step: less than any one object with its place
    assert "lightcanopy-tcp" not in [thread.name for thread in threading.enumerate()]
