import codecs
import io

import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.bridge.messages import Hello, Step, StepSensors
from lightcanopy.bridge.server.recording import FORMAT, Heading, Recorder, read_heading, replay
from support.canopies import leaf_cloud
from support.servers import Wire, eye, roof, rounds_of, serving

TOKEN = "a secret of some length"
HEADING = Heading(FORMAT, "0", {})


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Two clients, of which one sends raw arrays and one dies."""
    path, cloud = tmp_path_factory.mktemp("recording") / "talk.jsonl", leaf_cloud(400)
    recorder, sensors = Recorder(path, HEADING), StepSensors(position=[0, 0, 0.1])
    with serving(recorder=recorder, token=TOKEN) as server:
        other = Wire(server)
        other.ask("hello", token=TOKEN, nmae="misspelt")
        other.ask("hello", token=TOKEN, name="other", rays=1)
        with lc.Client(server.address, token=TOKEN) as client:
            client.send(Hello())
            other.ask("step", time="now")
            other.tell("step", time=0, **roof(2), **eye(0.1))
            client.send(Step(time=0, vertices=np.full((3, 3), np.inf)))
            client.send(Step(time=0, vertices=cloud.vertices, faces=cloud.faces, sensors=sensors))
            other.hear()
            other.close()
            assert client.send(Step(time=1, sensors=sensors)).lost == ("other",)
            client.send(Step(time=1, sensors=sensors))
    recorder.close()
    return path.read_bytes()


def replayed(data):
    file = io.BytesIO(data)
    read_heading(file)
    return [(type(each.reply).__name__, each.differences) for each in replay(file, rounds_of())]


def test_a_replay_gives_every_reply_again_and_the_token_is_not_kept(recording):
    kinds = ["Welcome", "Welcome", "Error", "Light", "Light", "Error", "Light"]
    assert replayed(recording) == [(kind, []) for kind in kinds]
    assert replayed(codecs.BOM_UTF8 + recording.replace(b"\n", b"\r\n\r\n")) == replayed(recording)
    assert TOKEN.encode() not in recording
    assert b'\\"time\\": \\"now\\"' in recording


def test_a_replay_notices_another_outcome(recording):
    lowered = recording.replace(b"00.0,2]", b"00.0,0.01]")
    assert [changes[0] for _, changes in replayed(lowered) if changes] == ["value", "value"]


def test_a_recording_of_a_killed_server_replays_as_far_as_it_goes(recording):
    with pytest.warns(lc.LightCanopyWarning, match="cut off"):
        assert replayed(recording[: recording.rindex(b'"stderr"')]) == replayed(recording)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'{"recording":1', b'{"recording":2', "format 2"),
        (b'{"recording":1,', b"", "first line"),
        (b'"sent"', b'"snet"', "Line 2"),
        (b'"time":0.0', b'"time":', "Line 7"),
        (b'"faces"', b'"face"', "Line 7: face is no field"),
    ],
)
def test_a_damaged_recording_is_refused_by_its_line(recording, old, new, cause):
    with pytest.raises(lc.InputError, match=cause.replace("Line 7", r"Line [79]")):
        replayed(recording.replace(old, new, 1))


def test_a_full_disk_stops_the_recording_and_not_the_server(tmp_path, capsys, monkeypatch):
    class FullAfterOneLine(io.BytesIO):
        def flush(self):
            if self.getvalue().count(b"\n") > 1:
                raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("pathlib.Path.open", lambda *_: FullAfterOneLine())
        recorder = Recorder(tmp_path / "talk.jsonl", HEADING)
    with serving(recorder=recorder) as server:
        assert Wire(server, "plant").ask("step", time=0)["type"] == "light"
    assert capsys.readouterr().err.count("No space") == 1
