"""A run that stops and goes on has the same bits as one that never stopped."""

import pickle
import signal
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from lightcanopy.runs import keeping
from lightcanopy.runs.run import write_files
from lightcanopy.runs.setup import registry
from lightcanopy.runs.storage import folder
from lightcanopy.viewer import pictures
from support.herbs import POLE, in_memory, written

NAMES = in_memory()
CUT = {"height": 0.02, "every": 2}
QUICK_CLOVER = {"species": "clover", "plants": 2, "parameters": {"dt": 0.25}}
# The species, its options, and a time to stop at.
CASES = {
    "clover": ("clover", {"until": 5, "cutting": CUT, "parameters": {"dt": 0.25}}, 2),
    "wheat": ("wheat", {"until": 5, "cutting": CUT, "parameters": {"start_leaves": 4}}, 3),
    "rice": ("rice", {"until": 14}, 11),
    "aster": ("aster", {"until": 9, "parameters": {"switch_iteration": 4}}, 6),
    "greenlab": ("greenlab", {"until": 5, "light": "local", "plants": 2}, 3),
    "own": (NAMES["species"], {"until": 5, "plants": 2, "density": 900}, 2),
    "mixture": (
        [
            QUICK_CLOVER,
            {"species": "wheat", "plants": 1, "parameters": {"start_leaves": 3}},
            {"species": NAMES["plain"], "plants": 1, "sown": 4},
        ],
        {"until": 6, "density": 900, "cutting": CUT},
        3,
    ),
}


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    for name in ("time_course", "side_and_top"):
        monkeypatch.setattr(pictures, name, lambda *_: None)


def assert_same(run, other, frames=True):
    for name in ("steps", "axes", "phytomers"):
        pd.testing.assert_frame_equal(getattr(run, name), getattr(other, name), check_exact=True)
    np.testing.assert_array_equal(run.mesh.vertices, other.mesh.vertices)
    for one, two in zip(run.frames, other.frames, strict=True) if frames else ():
        assert one.time == two.time
        np.testing.assert_array_equal(*(f.scene.parts[0].mesh.vertices for f in (one, two)))


@pytest.mark.parametrize(
    "case",
    [c if c in ("own", "clover") else pytest.param(c, marks=pytest.mark.slow) for c in CASES],
)
def test_a_run_that_is_saved_copied_or_lengthened_has_the_same_bits(case, tmp_path):
    species, options, stop = CASES[case]
    options = options | {"total_rays": 300, "rays": 4, "frames": 3}
    whole = lc.grow(species, **options)
    sim = lc.Simulation(species, **options)
    sim.advance(stop)
    sim.save(tmp_path / "half")
    assert lc.load_run(tmp_path / "half").steps["time"].iloc[-1] == sim.time == stop
    for each in (sim.copy(), lc.Simulation.load(tmp_path / "half"), sim):
        each.advance()
        assert_same(each.result(), whole)
    uncut = pytest.warns(lc.LightCanopyWarning, match="clover completes no step after the cut")
    with uncut if case == "mixture" else nullcontext():
        lc.grow(species, **options | {"until": options["until"] - 1}).save(tmp_path / "short")
    lc.load_run(tmp_path / "short").save(tmp_path / "moved")
    longer = lc.Simulation.load(tmp_path / "moved")
    longer.advance(options["until"])
    assert_same(longer.result(), whole, frames=False)
    assert longer.result().settings == whole.settings
    with np.load(tmp_path / "half/checkpoint.npz", allow_pickle=False) as arrays:
        assert {arrays[name].dtype.kind for name in arrays} <= set("biufU")


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_run_that_is_killed_resumes_with_the_same_bits(case, command, tmp_path):
    species, options, stop = CASES[case]
    file = written(tmp_path)
    if case == "mixture":
        species = [*species[:2], species[2] | {"species": f"{file}:plain"}]
    arguments = {"species": str(file) if case == "own" else species, "total_rays": 300} | options
    program = f"""
import os, lightcanopy as lc
from lightcanopy.runs import keeping, stepping
keeping.FEWEST_SECONDS = keeping._WORK_FOR_EACH = 0
step = stepping.Growth.step
stepping.Growth.step = lambda g: os.kill(os.getpid(), 9) if g.progress.time >= {stop} else step(g)
lc.grow(**{arguments!r}, out="killed")
"""
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode != 0
    killed = lc.load_run(tmp_path / "killed")
    assert killed.frames[-1].time == stop
    assert "--resume" in killed.summary()
    command("grow", "killed", "--resume", cwd=tmp_path)
    lc.grow(**arguments, out=tmp_path / "whole")
    assert_same(*(lc.load_run(tmp_path / name) for name in ("killed", "whole")))
    assert "--resume" not in lc.load_run(tmp_path / "killed").summary()


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_ctrl_c_or_kill_leaves_a_run_and_says_how_to_go_on(tmp_path, stop, code):
    words = [sys.executable, "-m", "lightcanopy", "grow", "clover", "--until", "500"]
    with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while not (tmp_path / "clover-run/run.toml").exists() and process.poll() is None:
            time.sleep(0.05)
        time.sleep(0.5)
        process.send_signal(stop)
        said = process.communicate()[1]
    assert (process.returncode, "`lightcanopy grow clover-run --resume`" in said) == (code, True)
    sim = lc.Simulation.load(tmp_path / "clover-run")
    sim.step()
    assert_same(sim.result(), lc.grow("clover", until=sim.time), frames=False)


def test_too_many_modules_leave_a_run_that_goes_on_with_a_higher_limit(command, tmp_path):
    quick = ["grow", "clover", "--until", 5, "--set", "dt=0.25"]
    said = command(*quick, "--max-modules", 60, cwd=tmp_path, code=2).stderr
    assert "limit is 60" in said
    assert "`lightcanopy grow clover-run --resume`" in said
    assert 0 < lc.load_run(tmp_path / "clover-run").frames[-1].time < 5
    resume = ["grow", "clover-run", "--resume"]
    assert "own seed" in command(*resume, "--seed", 1, cwd=tmp_path, code=2).stderr
    command(*resume, "--max-modules", 5000, cwd=tmp_path)
    command(*quick, "--out", "whole", cwd=tmp_path)
    assert_same(*(lc.load_run(tmp_path / name) for name in ("clover-run", "whole")))


def test_the_first_command_given_again_says_how_to_resume(command, tmp_path):
    first = ["grow", written(tmp_path).name, "--until", 1, "--light", "fixed", "--out", "my run"]
    command(*first, cwd=tmp_path)
    for more in ([], ["--resume"]):
        said = command(*first, *more, cwd=tmp_path, code=2).stderr
        assert "`lightcanopy grow 'my run' --resume`" in said
    assert "no run folder" in command("grow", "pole.py", "--resume", cwd=tmp_path, code=2).stderr


def test_a_model_that_is_mended_goes_on_from_its_error(command, tmp_path):
    broken = POLE.replace(">= p.breaks_at", ">= 2")
    written(tmp_path, broken)
    said = command("grow", "pole.py", "--until", 4, "--light", "fixed", cwd=tmp_path, code=2).stderr
    assert "it broke" in said
    assert "up to 2 phyllochrons" in said
    registry._found.clear()  # as in a new process
    written(tmp_path, POLE.replace("position: int = 0", "position: int = 0\n    age: int = 0"))
    assert (
        "Leaf.age was added" in command("grow", "pole-run", "--resume", cwd=tmp_path, code=2).stderr
    )
    written(tmp_path)
    assert "has been edited" in command("grow", "pole-run", "--resume", cwd=tmp_path).stderr
    assert lc.load_run(tmp_path / "pole-run").steps["leaves"].tolist() == [0, 1, 2, 3, 4]


def test_an_interrupted_step_of_a_mixture_leaves_no_trace():
    interruptions = [KeyboardInterrupt]

    def measure(stand, p):
        if stand.steps == 2 and interruptions:
            raise interruptions.pop()
        return {}

    members = [QUICK_CLOVER, {"species": lc.Species(NAMES["plain"], measure=measure), "plants": 1}]
    sim = lc.Simulation(members, until=3, total_rays=200)
    with pytest.raises(KeyboardInterrupt):
        sim.advance()
    assert sim.time == 1
    sim.advance()
    assert_same(sim.result(), lc.grow(members, until=3, total_rays=200))


@pytest.mark.parametrize("moves", [1, 4, 9, 13])
def test_a_kill_while_the_files_move_in_leaves_one_whole_run(moves, tmp_path, monkeypatch):
    sim = lc.Simulation(NAMES["plain"], until=4, frames=4, light="fixed")
    sim.step()
    sim.save(tmp_path)
    sim.step()
    (draft := tmp_path / "unsaved-1").mkdir()
    write_files(sim.result(), draft, with_pictures=False)
    replace, count = Path.replace, iter(range(moves))

    def until_killed(source, target):
        if next(count, None) is None:
            raise SystemExit  # as is every move that would undo the earlier ones
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", until_killed)
        patch.setattr(Path, "unlink", lambda _: None)
        with pytest.raises(SystemExit):
            folder._swap_in(draft, tmp_path)
    monkeypatch.setattr(folder, "_SECONDS_TO_MOVE", 0)
    assert [frame.time for frame in lc.load_run(tmp_path).frames] == [1, 2]
    assert lc.Simulation.load(tmp_path).time == 2


def test_checkpoints_are_written_as_a_run_goes(tmp_path, monkeypatch):
    monkeypatch.setattr(keeping, "FEWEST_SECONDS", 0)
    monkeypatch.setattr(keeping, "_WORK_FOR_EACH", 0)
    lc.Simulation(NAMES["plain"], light="fixed", out=tmp_path).step(2)
    assert lc.Simulation.load(tmp_path).time == 2
    with pytest.raises(lc.InputError, match="already holds a run"):
        lc.Simulation(NAMES["plain"], out=tmp_path)


@pytest.mark.parametrize("case", ["clover", pytest.param("wheat", marks=pytest.mark.slow), "own"])
def test_a_cut_by_hand_is_a_planned_cut(case, tmp_path):
    species, options, stop = CASES[case]
    options = options | {"total_rays": 300, "rays": 4, "cutting": None}
    sim = lc.Simulation(species, **options)
    sim.advance(stop)
    sim.cut(0.025)
    sim.save(tmp_path)
    (sim := lc.Simulation.load(tmp_path)).advance()
    planned = lc.grow(species, **options | {"cutting": {"height": 0.025, "first": stop}})
    assert_same(sim.result(), planned)


def test_lights_change_between_steps_and_a_copy_keeps_its_own(tmp_path):
    sim = lc.Simulation(NAMES["plain"], until=2, light="fixed")
    sim.step(2)
    twin, sim.lights = sim.copy(), lc.Sun(120, elevation=30, azimuth=0)
    sim.save(tmp_path)
    for each, par in ((sim, 120), (twin, 500), (lc.Simulation.load(tmp_path), 120)):
        each.step()
        assert each.modules("Apex").par.tolist() == [par]
    sim.lights = None
    sim.step()
    assert sim.modules(NAMES["Apex"]).par.tolist() == [500]
    settings = {k: v for k, v in sim.result().settings.items() if k not in ("format", "version")}
    assert_same(lc.grow(**settings), sim.result(), frames=False)


@pytest.mark.parametrize("name", ["par", "light", "until"])
def test_a_setting_cannot_be_assigned_to_no_effect(name):
    with pytest.raises(AttributeError, match=name):
        setattr(lc.Simulation(NAMES["plain"], light="fixed"), name, 150)


def test_pruning_takes_a_module_and_the_rest_of_its_branch(tmp_path, command):
    sim = lc.Simulation(NAMES["plain"], plants=2, until=4, light="fixed")
    sim.step(3)
    leaves = sim.modules("Leaf")
    sim.prune(leaves.key[(leaves.plant == 1) & (leaves.position < 2)])
    assert sim.result().phytomers.query("module == 'Leaf'")["plant"].tolist() == [0, 0, 0, 1]
    with pytest.raises(lc.InputError, match="No module has the key"):
        sim.prune(leaves.key)
    with pytest.raises(lc.InputError, match="whole numbers"):
        sim.prune(sim.modules("Leaf").key.astype(float))
    sim.prune(sim.modules("Tube").key[0])  # the first plant's lowest
    sim.step()
    assert sim.result().steps["leaf_area_cm2"].tolist() == pytest.approx([0, 20, 40, 60, 20])
    sim.save(tmp_path / "run")
    assert "by hand" in command("grow", "run", cwd=tmp_path).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "kind", "first"),
    [
        ("clover", "Leaf", 0),
        ("clover", "Internode", 1),
        ("wheat", "Blade", 0),
        ("wheat", "Node", 2),
        ("rice", "Blade", 0),
        ("aster", "FirstInternode", 1),
    ],
)
def test_a_built_in_species_can_be_pruned(case, kind, first):
    species, options, _ = CASES[case]
    sim = lc.Simulation(species, **options | {"light": "fixed", "cutting": None})
    sim.advance()
    before = sim.result().mesh.area.sum()
    sim.prune(sim.modules(kind).key[first:])
    assert sim.result().mesh.area.sum() < before
    sim.step()
    assert len(sim.result().axes)


def test_what_cannot_go_on_is_refused(tmp_path):
    sim = lc.Simulation("greenlab", until=2)
    sim.advance()
    for act, message in [
        (lambda: sim.advance(1), "have reached 2"),
        (lambda: sim.cut(0.1), "no rule for being cut"),
        (lambda: sim.prune([1]), "no L-system"),
        (lambda: setattr(sim, "lights", "sun"), "must be a Sky or a Sun"),
        (lambda: lc.Simulation.load(Path(__file__).parent / "stored/format-1"), "no checkpoint"),
    ]:
        with pytest.raises(lc.InputError, match=message):
            act()
    sim.save(tmp_path)
    (file := tmp_path / "checkpoint.npz").write_bytes(file.read_bytes()[:-99])
    with pytest.raises(lc.InputError, match=r"checkpoint\.npz is damaged"):
        lc.Simulation.load(tmp_path)


def test_a_run_can_go_to_another_process_with_its_checkpoint(tmp_path):
    pickle.loads(pickle.dumps(lc.grow(NAMES["species"], until=1, light="fixed"))).save(tmp_path)
    assert lc.Simulation.load(tmp_path).time == 1


@pytest.mark.slow
def test_a_run_on_a_server_goes_on_only_when_told_to_connect(tmp_path):
    options = {"until": 2, "parameters": {"dt": 0.25}, "connect": "stdio"}
    sim = lc.Simulation("clover", **options)
    sim.advance(1)
    sim.save(tmp_path)
    sim.close()
    with pytest.raises(lc.InputError, match="Give --connect"):
        lc.Simulation.load(tmp_path)
    (sim := lc.Simulation.load(tmp_path, connect="stdio")).advance()
    sim.close()
    assert_same(sim.result(), lc.grow("clover", **options | {"connect": None}))
