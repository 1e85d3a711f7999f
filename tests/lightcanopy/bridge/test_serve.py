"""The commands, each in a process of its own, and the examples that use them."""

import importlib.util
import io
import json
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import lightcanopy as lc
from lightcanopy.bridge import messages
from lightcanopy.bridge.messages import Error, Hello, Step
from lightcanopy.bridge.wire import limits
from lightcanopy.bridge.wire.schema import json_schema
from lightcanopy.cli import app
from support.servers import PATIENCE, Wire, rounds_of, server_process, serving

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs/guides/bridge.md").read_text("utf-8")
CLOVER = {"until": 4, "plants": 2, "seed": 3, "rays": 7}
TABLES = ("steps", "axes", "phytomers")


@pytest.fixture(scope="module")
def server():
    with server_process("--par", 300, "--r-fr", 0.5) as process:
        yield process


def output_of(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))


def test_clover_has_the_same_tables_in_process_over_streams_and_over_tcp(server, tmp_path):
    here = lc.grow("clover", par=300, r_fr=0.5, **CLOVER)
    assert not here.phytomers.equals(
        lc.grow("clover", par=300, r_fr=0.5, light="fixed", **CLOVER).phytomers
    )
    piped = lc.grow("clover", par=300, r_fr=0.5, connect="stdio", **CLOVER)
    options = [f"--{name}={value}" for name, value in CLOVER.items()]
    arguments = ["grow", "clover", *options, "--connect", server.address, "--out", str(tmp_path)]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(piped, name), getattr(here, name), check_exact=True)
        expected = getattr(here, name).to_csv(index=False, lineterminator="\n")
        assert (tmp_path / f"{name}.csv").read_text("utf-8") == expected
    assert "under the server's lights" in done.stdout
    assert not re.search("^par =", (tmp_path / "run.toml").read_text("utf-8"), re.M)


def test_two_runs_share_a_server_each_at_its_own_origin():
    def run(origin):
        return lc.grow("clover", until=4, origin=origin, connect=server.address)

    with serving(rounds_of(quorum=2)) as server, ThreadPoolExecutor(2) as pool:
        first, second = pool.map(run, [(0, 0), (50, 0)])
    np.testing.assert_allclose(
        second.mesh.vertices[0] - first.mesh.vertices[0], (50, 0, 0), atol=1e-3
    )
    assert second.settings["origin"] == [50, 0]


def test_a_plant_model_in_r_grows_by_its_light(server):
    probe = ["Rscript", "-e", "library(jsonlite)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("needs R with jsonlite (on Debian: r-base-core and r-cran-jsonlite)")
    course = output_of("Rscript", ROOT / "examples/shoot.R", server.address)
    assert list(course.leaves) == list(range(1, 13))
    # The first leaf lies alone, between the sky and the light that the ground sends back.
    assert 0.85 * 300 * 1.1 < course.absorbed[0] / 0.001 < 0.85 * 300 * 1.21
    # The areas come from the server, and the model made each leaf from the day before's light.
    np.testing.assert_allclose(np.diff(course.leaf_area), 0.001 * course.absorbed[:-1])
    assert course.r_fr.between(0.3, 0.52).all()

    scene, leaf = lc.Scene(bands=["blue"]), lc.Material(0.1, 0.05, transmission="diffuse")
    for day, height, area in zip(
        course.day, course.height, np.diff([0, *course.leaf_area]), strict=True
    ):
        rim = (
            np.sqrt(area)
            * np.array([0, 1 - 0.5j, 2, 1 + 0.5j])
            * np.exp(1j * np.radians(137.5 * day))
        )
        scene.add(lc.Mesh(np.c_[rim.real, rim.imag, [height] * 4], [(0, 1, 2), (0, 2, 3)]), leaf)
    rebuilt = lc.absorb(scene, lc.Sky(300), total_rays=50_000)
    assert course.absorbed.iloc[-1] == pytest.approx(rebuilt.par @ rebuilt.area, rel=0.01)


def test_cplantbox_wheat_has_its_own_leaf_areas_and_absorbs_light(server):
    if importlib.util.find_spec("plantbox") is None:
        pytest.skip("needs CPlantBox: pip install cplantbox")
    leaves = output_of(sys.executable, ROOT / "examples/cplantbox_wheat.py", server.address)
    assert list(leaves.groupby("day").size()) == [5] * 4
    # A strip through the nodes cuts the corners of the outline, and so loses a little.
    assert (leaves.area_cm2 / leaves.cplantbox_area_cm2).between(0.9, 1.01).all()
    # No leaf gets less than half the sky, or more than the whole beam, the sky and the ground.
    beam = 900 / np.sin(np.radians(37))
    assert leaves.absorbed_par.between(0.85 * 150, 0.85 * (beam + 300 + 0.2 * 1200)).all()
    assert leaves.absorbed_par.mean() > 2 * 300  # so it was the example's sun, not the server's sky


def test_a_client_hears_at_once_that_the_server_was_killed():
    with server_process() as doomed, lc.Client(doomed.address) as client:
        client.send(Hello())
        slow = Wire(doomed, "slow")
        with ThreadPoolExecutor(1) as pool:
            waiting = pool.submit(client.send, Step(time=0))
            slow.ask("step")  # refused, by which time the other step is under way
            doomed.kill()
            with pytest.raises(lc.LightCanopyError, match="closed the connection"):
                waiting.result(PATIENCE)
        assert isinstance(client.send(Step(time=1)), Error)


def conversations():
    for block in re.findall(r"```\n(> .*?)```", PAGE, re.S):
        lines = re.split(r"^([<>]) ", block.replace("\n   ", ""), flags=re.M)[1:]
        yield [(way, json.loads(line)) for way, line in zip(lines[::2], lines[1::2], strict=True)]


def test_the_protocol_pages_conversations_are_real_and_fit_the_schema(server):
    jsonschema = pytest.importorskip("jsonschema", reason="needs the extra `test`")
    schema = json.loads(json_schema())
    jsonschema.Draft202012Validator.check_schema(schema)
    assert json.loads((ROOT / "docs/protocol.schema.json").read_text("utf-8")) == schema
    ways = {
        way: jsonschema.Draft202012Validator({"$defs": schema["$defs"], "$ref": f"#/$defs/{name}"})
        for way, name in ((">", "Request"), ("<", "Reply"))
    }
    assert not ways[">"].is_valid({"type": "step", "time": 0, "faces": [["a"]]})
    assert len(list(conversations())) == 2
    for conversation in conversations():
        wire = Wire(server)
        for way, message in conversation:
            ways[way].validate(message)
            if way == ">":
                wire.socket.sendall(json.dumps(message).encode() + b"\n")
                continue
            ways[way].validate(reply := wire.hear())
            assert outline(reply) == outline(message)
        assert wire.hear() is None


def outline(value):
    """A message without its figures."""
    if isinstance(value, dict):
        return {key: outline(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(outline, value))
    return value if isinstance(value, str) else 0


def test_the_protocol_page_has_every_field_and_limit():
    kinds = [getattr(messages, name) for name in messages.__all__ if name != "Connection"]
    assert [f for kind in kinds for f in kind.__struct_fields__ if f"`{f}`" not in PAGE] == []
    figures = [*vars(limits.Limits()).values(), *limits.ENTRIES.values()]
    figures += [limits.HELLO_BYTES, limits.FIELD_BYTES, limits.LISTED_VALUES, limits.NESTING]
    assert [each for each in figures if not re.search(rf" {each:,}\b(?!,\d)", PAGE)] == []


def test_standard_streams_serve_a_scene_file_and_the_recording_replays(command, tmp_path):
    (tmp_path / "glass.toml").write_text(
        'bands = ["par", "nir"]\nground = "none"\n'
        '[[lights]]\ntype = "sun"\nirradiance = [40, 60]\nelevation = 90\nazimuth = 0\n'
    )
    leaf = (
        '"vertices":[[-1,-1,1],[2,-1,1],[-1,2,1]],"faces":[[0,1,2]],"sensors":{"position":[0,0,0]}'
    )
    lines = [
        '{"type":"hello","protocol":1}',
        f'{{"type":"step","time":0,{leaf}}}',
        "nonsense",
        f'{{"type":"step","time":0,{leaf},"materials":[{{"reflectance":0,"transmittance":0.25}}]}}',
        '{"type":"bye"}',
        '{"type":"hello"}',
    ]
    arguments = "serve", "glass.toml", "--stdio", "--record", "talk.jsonl"
    done = command(*arguments, input="\n".join(lines), cwd=tmp_path)
    replies = list(map(json.loads, done.stdout.splitlines()))
    assert [reply["type"] for reply in replies] == ["welcome", "error", "error", "light"]
    np.testing.assert_allclose(replies[-1]["value"], [[10, 15]])

    recording = str(tmp_path / "talk.jsonl")
    again = CliRunner().invoke(app, ["replay", recording, "--replies"])
    assert (again.exit_code, again.stderr) == (0, "3 replies; 0 differ.\n")
    assert json.loads(again.stdout.splitlines()[-1]) == {"client": 1, "reply": replies[-1]}
    scene = tmp_path / "glass.toml"
    scene.write_text(scene.read_text().replace("40", "41"))
    again = CliRunner().invoke(app, ["replay", recording])
    assert again.exit_code == 1
    assert again.stderr == "Line 8: the reply to client 1 differs in value.\n"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--stdio", "--port", "0"], "one client"),
        (["--stdio", "--timeout", "nan"], "timeout"),
        (["--stdio", "--rays", "0"], "rays"),
        (["--stdio", "--unit", "cm"], "mesh file"),
        (["--port", "0", "--clients", "0"], "clients"),
        (["--stdio", "--record", __file__], "exists"),
    ],
)
def test_a_mistake_in_the_options_is_named(options, cause):
    with pytest.raises(lc.LightCanopyError, match=cause):
        CliRunner().invoke(app, ["serve", *options], catch_exceptions=False)


def test_a_port_that_is_taken_is_named(server):
    with pytest.raises(lc.LightCanopyError, match="another --port"):
        CliRunner().invoke(
            app, ["serve", "--port", server.address.split(":")[1]], catch_exceptions=False
        )


def test_the_command_refuses_an_open_address_before_it_opens_a_socket(monkeypatch):
    monkeypatch.delenv("LIGHTCANOPY_TOKEN", raising=False)
    monkeypatch.setattr("socket.create_server", None)
    with pytest.raises(lc.InputError, match="needs a token"):
        CliRunner().invoke(app, ["serve", "--host", "0.0.0.0"], catch_exceptions=False)
