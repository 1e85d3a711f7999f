import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from lightcanopy.runs.run import write_files

STORED = Path(__file__).parent / "stored/format-1"


def test_a_stored_run_of_format_1_opens_whole(tmp_path):
    run = lc.load_run(STORED)
    for name in ("steps", "axes", "phytomers"):
        pd.testing.assert_frame_equal(getattr(run, name), pd.read_csv(STORED / f"{name}.csv"))
    assert run.summary().startswith("2 clover plants after 4 phyllochrons, under PAR 300")
    leaves = run.mesh.area[run.mesh.organ == "Lamina"].sum()
    assert 1e4 * leaves == pytest.approx(run.steps["leaf_area_cm2"].iloc[-1], rel=1e-4)
    (frame,) = run.frames
    above = lc.sense(frame.scene, lc.Sensors([[0, 0, 1]]), frame.lights)
    assert (frame.time, above.par[0]) == (4, pytest.approx(300))
    run.save(tmp_path)
    assert (tmp_path / "run.toml").read_bytes() == (STORED / "run.toml").read_bytes()


def test_the_command_repeats_a_stored_run_with_changes(command, tmp_path):
    command("grow", STORED / "run.toml", "--light", "fixed", "--set", "zigzag=1", cwd=tmp_path)
    old, new = lc.load_run(STORED).settings, lc.load_run(tmp_path / "clover-run").settings
    old |= {"light": "fixed", "version": lc.__version__}
    assert new.pop("parameters").items() >= (old.pop("parameters") | {"zigzag": 1}).items()
    assert new.items() >= old.items()


def test_a_frame_is_the_plant_of_a_run_that_ended_then(tmp_path):
    lc.grow("clover", until=3, frames=3, light="fixed").save(tmp_path)
    frames = lc.load_run(tmp_path / "run.toml").frames
    assert [frame.time for frame in frames] == [1, 2, 3]
    kept, grown = frames[1].scene.parts[0].mesh, lc.grow("clover", until=2, light="fixed").mesh
    np.testing.assert_allclose(kept.vertices, grown.vertices, atol=1e-7)
    np.testing.assert_array_equal(kept.organ, grown.organ)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("run.toml", None, "never finished"),
        ("run.toml", lambda data: data.replace(b"format = 1", b"format = 2"), "Upgrade"),
        ("steps.csv", lambda data: data[:-9], "cut short"),
        ("steps.csv", lambda data: data.replace(b",", b";"), "spreadsheet"),
        ("axes.csv", None, "no such file"),
        ("plant.glb", lambda data: data[:40], "plant.glb"),
        ("frames.npz", lambda _: b"PK\3\4 and no more", "frames.npz is damaged"),
    ],
)
def test_a_damaged_run_is_refused(tmp_path, name, damage, message):
    file = shutil.copytree(STORED, tmp_path / "run") / name
    if damage is None:
        file.unlink()
    else:
        file.write_bytes(damage(file.read_bytes() if file.exists() else b""))
    with pytest.raises(lc.LightCanopyError, match=message):
        lc.load_run(file.parent)


@pytest.mark.parametrize(
    ("near", "far"),
    [({}, {"origin": (654321.7, 5432109.3)}), ({"plants": 4}, {"plants": 4, "density": 1e-6})],
    ids=["on a map", "a kilometre apart"],
)
def test_plants_far_from_the_origin_keep_their_shape(tmp_path, near, far):
    def areas(run):
        meshes = [frame.scene.parts[0].mesh for frame in run.frames]
        return np.concatenate([np.sort(m.area[m.organ == "Petiole"]) for m in meshes])

    options = {"until": 3, "frames": 3, "light": "fixed"}
    expected, run = areas(lc.grow("clover", **near, **options)), lc.grow("clover", **far, **options)
    write_files(run, tmp_path, with_pictures=False)
    for each in (run, lc.load_run(tmp_path)):
        np.testing.assert_allclose(areas(each), expected, rtol=2e-3)


def test_an_experiment_is_not_taken_for_a_run_that_never_finished(tmp_path):
    (tmp_path / "runs.csv").touch()
    with pytest.raises(lc.InputError, match="holds an experiment"):
        lc.load_run(tmp_path)
