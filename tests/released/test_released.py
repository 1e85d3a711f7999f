"""What a release offered still works, and what it stored still opens.

Each folder here is a release, named by its commit. record.py begins a new one.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from released import record
from support.commands import in_this_process

HERE = Path(__file__).parent
RELEASES = sorted(file.parent for file in HERE.glob("*/interface.json"))
RUNS = sorted(HERE.glob("*/runs/*"))
TABLES = ("steps", "axes", "phytomers")


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def name_of(run):
    return f"{run.parents[1].name}-{run.name}"


def broken_calls(old, new):
    """How a call that suited the `old` arguments could fail with the `new` ones."""
    places = {name: (place, kind) for place, (name, kind, _) in enumerate(new)}
    for place, (name, kind, _) in enumerate(old):
        if name not in places:
            yield f"lost {name}"
        elif kind == "POSITIONAL_OR_KEYWORD" and places[name] != (place, kind):
            yield f"moved {name}"
    always_given = {name for name, _, needed in old if needed}
    for name, kind, needed in new:
        if needed and not kind.startswith("VAR") and name not in always_given:
            yield f"now needs {name}"


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        (lambda a, b=0, c=0, *, d=0, e=0, **more: None, []),
        (lambda a, *, d=0: None, ["lost b"]),
        (lambda a, c=0, b=0, *, d=0: None, ["moved b"]),
        (lambda a, *, b=0, d=0: None, ["moved b"]),
        (lambda a, b, *, d=0, e: None, ["now needs b", "now needs e"]),
    ],
)
def test_what_counts_as_a_broken_call(new, breaks):
    old = record.arguments_of(lambda a, b=0, *, d=0: None)
    assert list(broken_calls(old, record.arguments_of(new))) == breaks


def test_every_public_name_remains_and_takes_the_same_calls(release):
    then, now = json.loads((release / "interface.json").read_text("utf-8")), record.interface()
    assert [path for path in then if path not in now] == []
    assert [f"{path} {how}" for path in then for how in broken_calls(then[path], now[path])] == []


def test_every_command_keeps_its_options(release):
    then, now = json.loads((release / "options.json").read_text("utf-8")), record.options()
    assert [(name, flag) for name in then for flag in then[name] if flag not in now[name]] == []


@pytest.mark.parametrize("run", RUNS, ids=name_of)
def test_a_stored_run_opens_whole(run):
    loaded = lc.load_run(run)
    for name in TABLES:
        stored = pd.read_csv(run / f"{name}.csv").select_dtypes("number")
        np.testing.assert_allclose(getattr(loaded, name)[stored.columns].to_numpy(float), stored)
    assert len(loaded.mesh.faces) > 0
    assert len(loaded.frames) > 0


@pytest.mark.parametrize(
    "run",
    [run if run.name == "clover" else pytest.param(run, marks=pytest.mark.slow) for run in RUNS],
    ids=name_of,
)
def test_a_stored_run_can_be_repeated_and_keeps_its_columns(run, command, tmp_path):
    command("grow", run / "run.toml", "--out", tmp_path)
    for name in TABLES:
        then, now = (set(pd.read_csv(folder / f"{name}.csv")) for folder in (run, tmp_path))
        assert then - now == set(), name


def test_a_stored_experiment_opens_whole(release):
    results = lc.load_experiment(release / "experiment").results
    stored = pd.read_csv(release / "experiment/results.csv").select_dtypes("number")
    np.testing.assert_allclose(results[stored.columns].to_numpy(float), stored)


def test_an_experiment_file_is_still_read(release, command, tmp_path):
    runs = len(pd.read_csv(release / "experiment/runs.csv"))
    done = command("run", release / "experiment.toml", "--check", "--out", tmp_path / "results")
    assert f"of its {runs} runs" in done.stdout + done.stderr


def test_a_scene_file_gives_the_same_light_and_columns(release):
    field, stored = lc.read_scene(release / "scene.toml"), pd.read_csv(release / "scene.csv")
    light = lc.sense(field.scene, field.sensors, field.lights, rays=20_000).to_frame()
    assert set(stored) - set(light) == set()
    for band in field.scene.bands:
        error = np.hypot(light[f"{band}_stderr"], stored[f"{band}_stderr"])
        np.testing.assert_array_less(abs(light[band] - stored[band]), 5 * error + 1e-6)


def test_an_old_client_gets_replies_that_lack_no_field(release, command):
    events = list(map(json.loads, (release / "talk.jsonl").read_text("utf-8").splitlines()))
    sent = "".join(json.dumps(event["sent"]) + "\n" for event in events if "sent" in event)
    then = [event["reply"] for event in events if "reply" in event]
    now = list(map(json.loads, command("serve", "--stdio", input=sent).stdout.splitlines()))
    assert [reply["type"] for reply in now] == [reply["type"] for reply in then]
    for old, new in zip(then, now, strict=True):
        assert set(old) - set(new) == set(), old["type"]


def test_a_recording_replays_to_its_end(release):
    """Exit code 1 says that the figures differ, as they may with other random numbers."""
    recording = release / "talk.jsonl"
    done = in_this_process(["replay", str(recording)], ".")
    assert done.returncode in (0, 1), done.stderr
    assert done.stdout.startswith(f"{recording.read_text('utf-8').count('reply')} replies;")
