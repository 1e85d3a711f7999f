import io
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from lightcanopy.cli import output
from lightcanopy.io.tables.writing import write_table


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A wide leaf 1 m up, in centimetres with y up, and a sensor under it and one over it."""
    monkeypatch.chdir(tmp_path)
    corners = "v -9e5 100 -9e5\nv 9e5 100 -9e5\nv 0 100 9e5\n"
    (tmp_path / "leaf.obj").write_text(corners + "f 1 2 3\n")
    (tmp_path / "sensors.csv").write_text("id,x,y,z\n007,0,0,0.99\né,0,0,2\n", encoding="utf-8")
    return tmp_path


LEAF = ["sense", "leaf.obj", "--unit", "cm", "--up", "y", "--sensors", "sensors.csv"]


def test_options_reach_the_tracer_and_a_pipe_gets_csv(command, folder):
    ascii_locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = command(*LEAF, "--par", 200, "--r-fr", 2, "--ground", "none", env=ascii_locale)
    table = pd.read_csv(io.StringIO(done.stdout), dtype={"id": str})
    assert done.stdout.startswith("id,x,y,z,blue,red,far_red,par,r_fr,blue_stderr,red_stderr,")
    assert list(table["id"]) == ["007", "é"]
    expected = [[1, 4, 40.5, 1, 4 / 40.5], [200, 200, 100, 200, 2]]
    np.testing.assert_allclose(table.iloc[:, 4:9], expected)


def test_out_holds_what_the_library_gives(command, folder):
    (folder / "light.csv").write_text("old")
    options = [
        "--sensors",
        "sensors.csv",
        "--rays",
        50,
        "--lines",
        3,
        "--seed",
        3,
        "--out",
        "light.csv",
    ]
    (folder / "sensors.csv").write_text("x,y,z\n0.1,0,0.2\n")
    assert command("sense", "example", *options).stdout == ""
    scene = lc.Scene()
    scene.add(lc.example_plant())
    light = lc.sense(
        scene, lc.Sensors([0.1, 0, 0.2]), lc.Sky(lc.daylight()), rays=50, lines=3, seed=3
    )
    pd.testing.assert_frame_equal(pd.read_csv("light.csv"), light.to_frame())
    assert sorted(path.name for path in folder.iterdir()) == [
        "leaf.obj",
        "light.csv",
        "sensors.csv",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sense", "none.ply", "--sensors", "sensors.csv"], "none.ply"),
        (["sense", "example", "--sensors", "none.csv"], "none.csv"),
        (LEAF[:-2], "--sensors FILE"),
        ([*LEAF, "--unit", "furlong"], "furlong"),
        ([*LEAF, "--rays", "0"], "rays is 0"),
        ([*LEAF, "--rays", "many"], "--rays"),
        ([*LEAF, "--par", "nan"], "par is nan"),
        ([*LEAF, "--ground", "soil"], "soil"),
        ([*LEAF, "--backend", "gpu"], "gpu"),
        ([*LEAF, "--out", "sensors.csv"], "also an input"),
        ([*LEAF, "--out", "nowhere/light.csv"], "no folder"),
        ([*LEAF, "--out", "."], "is a folder"),
        ([*LEAF, "--out", "light.xlsx"], "CSV"),
        (["sense", "example", "--unit", "mm"], "Leave out"),
    ],
)
def test_a_mistake_is_one_message_and_exit_code_2(command, folder, arguments, message):
    done = command(*arguments, code=2)
    assert done.stdout == ""
    assert done.stderr.count("Error: ") == 1
    assert message in done.stderr


def test_a_warning_is_one_plain_line(command, folder):
    (folder / "sensors.csv").write_text("x,y,z\n0,0,-1\n")
    done = command(*LEAF)
    assert done.stderr.startswith("Warning: 1 of 1 sensors lie below the ground")
    assert done.stderr.count("\n") == 1


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_redirections(folder):
    (folder / "sensors.csv").write_text("x,y,z\n0,0,-1\n")
    (folder / "private.csv").touch(mode=0o600)
    sense = f"{sys.executable} -m lightcanopy {' '.join(LEAF)} --rays 1e2"
    script = f"""echo kept > log; {sense} --out /dev/stdout >> log; {sense} --out - 2>&- >> log
        {sense} --out private.csv; {sense} >&-; echo $? >> log"""
    subprocess.run(script, shell=True, check=True, capture_output=True)
    starts = [line[:2] for line in (folder / "log").read_text().splitlines()]
    assert starts == ["ke", "id", "0,", "id", "0,", "2"]
    assert (folder / "private.csv").stat().st_mode & 0o777 == 0o600


def test_a_failed_write_keeps_the_earlier_file(folder, monkeypatch):
    def fill_the_disk(_, stream):
        stream.write("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("lightcanopy.io.tables.writing.print_csv", fill_the_disk)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(lc.LightCanopyError, match="No space"):
        write_table({}, folder / "sensors.csv")
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_terminal_gets_values_rounded_to_their_errors(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    columns = {"id": ["[red]", "b"], "par": [123.456, np.nan], "par_stderr": [1.234, np.nan]}
    output.print_table({name: np.array(column) for name, column in columns.items()})
    assert "[red]  123.5 ± 1.2" in capsys.readouterr().out


def test_info_and_version(command):
    assert "threads" in command("info").stdout
    assert command("--version").stdout == f"lightcanopy {lc.__version__}\n"


def test_help_loads_nothing_heavy():
    arguments = [sys.executable, "-X", "importtime", "-m", "lightcanopy", "sense", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "Examples:" in done.stdout
    assert not {"numpy", "numba", "pandas"} & set(done.stderr.split())


ROOF = """
bands = ["par"]
tile = [0, 0, 2, 2]
ground = 0
materials.leaf = { reflectance = 0.1, transmittance = 0.3 }
meshes = [{ file = "roof.obj", material = "leaf" }]
lights = [{ type = "sun", irradiance = 100, elevation = 30, azimuth = 0 }]
sensors = { position = [[1, 1, 0.5]] }
"""


@pytest.fixture
def roof(folder):
    """A leaf that covers the whole of a tile of 4 m², as two organs."""
    corners = "v 0 0 1\nv 2 0 1\nv 2 2 1\nv 0 2 1\n"
    (folder / "roof.obj").write_text(corners + "g east\nf 1 2 3\ng west\nf 1 3 4\n")
    (folder / "roof.toml").write_text(ROOF)


def test_absorb_tells_flux_from_flux_density(command, roof):
    done = command("absorb", "roof.toml", "--by", "organ", "--total-rays", "1e5")
    table = pd.read_csv(io.StringIO(done.stdout))
    assert list(table.organ) == ["east", "west"]
    columns = ["area", "front_par", "back_par", "absorbed_par", "total_par"]
    np.testing.assert_allclose(table[columns], [[2, 100, 0, 60, 120]] * 2, rtol=2e-3)
    shares = re.search(r"Balance in par: canopy (\S+) .*ground (\S+) .*escaped (\S+)", done.stderr)
    np.testing.assert_allclose(np.array(shares.groups(), float), [0.6, 0.3, 0.1], atol=0.005)


def test_sense_takes_lights_and_sensors_from_a_scene_file(command, roof):
    done = command("sense", "roof.toml", "--target-error", 0.01)
    assert pd.read_csv(io.StringIO(done.stdout)).par[0] == pytest.approx(30)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absorb roof.toml --par 300", "has its own lights"),
        ("absorb roof.toml --unit cm", "each mesh has its own"),
        ("absorb roof.obj --by organs", "Did you mean 'organ'"),
        ("absorb roof.obj --tile 0,0,1", "--tile is '0,0,1'"),
        ("season roof.toml", "Give --weather FILE"),
        ("season roof.toml --site 48,2", "--site and --timezone go together"),
    ],
)
def test_options_that_cannot_be_used_say_so(command, roof, arguments, message):
    assert message in command(*arguments.split(), code=2).stderr


def test_out_writes_a_mesh_but_not_over_one_that_the_scene_names(command, roof, folder):
    command("absorb", "roof.toml", "--total-rays", 100, "--out", "lit.glb")
    assert lc.read_mesh("lit.glb").area.tolist() == [2, 2]
    (folder / "roof.toml").write_text(ROOF.replace("roof.obj", "lit.glb"))
    assert "also an input" in command("absorb", "roof.toml", "--out", "lit.glb", code=2).stderr
