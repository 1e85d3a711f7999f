import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from scipy import stats

import lightcanopy as lc
from lightcanopy.runs.setup.layouts import sow
from lightcanopy.runs.storage.folder import claim
from lightcanopy.viewer import pictures

FILES = [
    "axes.csv",
    "checkpoint.npz",
    "description.toml",
    "frames.npz",
    "phytomers.csv",
    "plant.glb",
    "plant.png",
    "run.toml",
    "steps.csv",
    "time_course.png",
]


@pytest.fixture(scope="module")
def run():
    return lc.grow("clover", until=7, plants=2, seed=3, parameters={"zigzag": 8})


def contents(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


def test_the_command_writes_what_the_library_grows(command, run, tmp_path):
    options = ["--until", 7, "--plants", 2, "--seed", 3, "--set", "zigzag=8"]
    done = command("grow", "clover", *options, cwd=tmp_path, env={"NUMBA_NUM_THREADS": "1"})
    assert done.stdout == f"{run.summary()}\nSaved in clover-run\n"
    folder = tmp_path / "clover-run"
    assert list(contents(folder)) == FILES
    for name in ("steps", "axes", "phytomers"):
        pd.testing.assert_frame_equal(pd.read_csv(folder / f"{name}.csv"), getattr(run, name))
    assert list(run.axes)[:3] == ["plant", "axis", "order"]
    assert list(run.phytomers)[:5] == ["plant", "axis", "order", "position", "age"]

    mesh = lc.read_mesh(folder / "plant.glb")
    for organ in ("Internode", "Petiole", "Lamina"):
        saved, grown = (m.vertices[m.faces[m.organ == organ]] for m in (mesh, run.mesh))
        np.testing.assert_allclose(saved, grown, atol=1e-7)
    red, green, _ = np.moveaxis(imread(folder / "plant.png")[..., :3], -1, 0)
    assert np.mean(green > red + 0.15) > 0.05


def test_run_toml_is_enough_to_repeat_a_run(run, tmp_path):
    run.save(tmp_path)
    settings = tomllib.loads((tmp_path / "run.toml").read_text("utf-8"))
    assert (settings.pop("format"), settings.pop("version")) == (1, lc.__version__)
    assert settings["parameters"]["senescence"] == 17.6
    pd.testing.assert_frame_equal(lc.grow(**settings).phytomers, run.phytomers)


def test_a_run_is_never_replaced_unasked(command, run, tmp_path):
    run.save(tmp_path / "clover-run")
    (tmp_path / "clover-run/notes.txt").write_text("mine")
    before = contents(tmp_path / "clover-run")
    quick = ["grow", "clover", "--until", 1, "--no-geometry"]
    assert "--overwrite" in command(*quick, "--out", "clover-run", cwd=tmp_path, code=2).stderr
    assert "clover-run-2" in command(*quick, cwd=tmp_path).stdout
    assert contents(tmp_path / "clover-run") == before
    command(*quick, "--out", "clover-run", "--overwrite", cwd=tmp_path)
    assert list(contents(tmp_path / "clover-run")) == [*FILES[1:3], "notes.txt", *FILES[-3:]]


@pytest.mark.parametrize("name", ["steps.csv", "run.toml"])
def test_files_that_are_no_runs_are_kept_even_when_asked(run, tmp_path, name):
    (tmp_path / name).write_text("mine = 1")
    for place in (tmp_path, tmp_path / name, tmp_path / name / "run"):
        with pytest.raises(lc.InputError):
            run.save(place, overwrite=True)
    assert contents(tmp_path) == {name: b"mine = 1"}


def test_a_failed_save_keeps_the_earlier_run(run, tmp_path, monkeypatch):
    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    run.save(tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(pictures, "side_and_top", fill_the_disk)
    with pytest.raises(lc.LightCanopyError, match="No space"):
        lc.grow("clover", until=2).save(tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_locked_file_loses_neither_run(run, tmp_path, monkeypatch):
    def replace_unless_open_in_excel(source, target):
        if source == tmp_path / "steps.csv":
            raise PermissionError(13, "Permission denied")
        return source.rename(target)

    run.save(tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(Path, "replace", replace_unless_open_in_excel)
    with pytest.raises(lc.LightCanopyError, match="kept in") as raised:
        lc.grow("clover", until=2).save(tmp_path, overwrite=True)
    (kept,) = tmp_path.glob("unsaved-*")
    assert str(kept) in str(raised.value)
    assert list(contents(kept)) == FILES
    shutil.rmtree(kept)
    assert contents(tmp_path) == before


def test_runs_that_finish_together_get_folders_of_their_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [claim("run").name for _ in range(3)] == ["run", "run-2", "run-3"]


def test_a_plant_with_nothing_to_see_yet_is_saved(tmp_path):
    lc.grow("clover", until=0.1, parameters={"internode_start": 8}).save(tmp_path)
    assert len(lc.load_run(tmp_path).mesh.faces) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"species": "clovr"}, "Did you mean 'clover'"),
        ({"until": 0}, "until is 0"),
        ({"until": 1e12}, "until is 1e"),
        ({"plants": 0}, "plants is 0"),
        ({"density": -1}, "density is -1"),
        ({"light": "sun"}, "light is 'sun'"),
        ({"seed": -1}, "seed is -1"),
        ({"parameters": {"variabilty": 0}}, "Did you mean 'variability'"),
        ({"parameters": {"variability": "0,1"}}, "'0,1'"),
        ({"parameters": {"variability": 15}}, "variability is 15"),
        ({"parameters": {"petiole_segments": 2.5}}, "petiole_segments is 2.5"),
        ({"parameters": {"lamina_end": 3}}, "must be below lamina_end"),
        ({"max_modules": 50}, "Rule '.*limit is 50"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(lc.InputError, match=message):
        lc.grow(**{"species": "clover", **options})


@pytest.mark.parametrize(
    "options",
    [["--set", "dt"], ["--set", "par=1"], ["--set", "dt=0.1", "--set", "dt=0.2"], ["--overwrite"]],
)
def test_a_mistake_on_the_command_line_writes_nothing(command, tmp_path, options):
    assert options[0] in command("grow", "clover", *options, cwd=tmp_path, code=2).stderr
    assert contents(tmp_path) == {}


def test_sowing_gives_the_density():
    position, _ = sow(9, 25)
    assert (
        sorted(set(position[:, 0].round(9)))
        == sorted(set(position[:, 1].round(9)))
        == [-0.2, 0, 0.2]
    )
    assert len(np.unique(position, axis=0)) == 9
    np.testing.assert_array_equal(sow(50, 25)[0][:9], position)


def test_neighbours_shade_each_other():
    def leaves_by_plant(density):
        phytomers = lc.grow("clover", plants=9, density=density, until=10).phytomers
        return phytomers.query("leaf == 'living'").groupby("plant").size()

    crowded, alone = leaves_by_plant(2500), leaves_by_plant(1)
    assert stats.ttest_ind(crowded, alone, alternative="less").pvalue < 1e-3
