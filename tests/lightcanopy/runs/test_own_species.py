"""A user's model goes wherever a built-in one does."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from lightcanopy.runs.storage.surroundings import FILE
from plantmodels import lsystem as ls
from support.herbs import POLE, in_memory, written

FEW = {"total_rays": 200}
PLAIN, SPECIES = (in_memory()[name] for name in ("plain", "species"))


def weather(temperature, days=12):
    time, site = pd.date_range("2023-03-15", periods=days), lc.Site(0, 0, timezone="UTC")
    warmth = np.full(days, temperature)
    return lc.Weather(site, np.full(days, 30.0), unit="mol/m2/day", time=time, temperature=warmth)


def test_a_plain_lsystem_has_leaf_area_height_and_tables():
    run = lc.grow(PLAIN, until=3, plants=2, density=50, **FEW)
    np.testing.assert_allclose(run.steps["leaf_area_index"], 0.001 * 50 * np.arange(4))
    np.testing.assert_allclose(run.steps["height_cm"], [0, 2, 4, 6], atol=0.021)
    assert run.axes.query("plant == 1")["parent_axis"].tolist() == [-1, 0, 0, 0]
    leaves = run.phytomers.query("module == 'Leaf'")
    assert leaves["plant"].tolist() == [0, 0, 0, 1, 1, 1]
    assert leaves["axis"].tolist() == (leaves["own_position"] + 1).tolist() == [1, 2, 3] * 2
    assert run.phytomers.query("module == 'Apex'")["position"].tolist() == [6, 6]
    assert run.axes["drawn_area_cm2"].sum() == pytest.approx(1e4 * run.mesh.area.sum())


def test_leaves_can_be_named_and_a_slip_is_warned_of():
    run = lc.grow(lc.Species(PLAIN, leaves=["Leaf"]), until=1, light="fixed")
    petiole = 1 * 5 * 2 * 0.02 * np.sin(np.pi / 5)  # five sides, in cm
    assert run.steps["leaf_area_cm2"].iloc[-1] == pytest.approx(10 + petiole)
    with pytest.warns(lc.LightCanopyWarning, match="Choose from: Tube, Leaf"):
        lc.grow(lc.Species(PLAIN, leaves=["Leef"]), until=1, light="fixed")


def test_a_cut_by_height_takes_all_above_it():
    run = lc.grow(PLAIN, until=6, cutting={"height": 0.05, "first": 4}, **FEW)
    np.testing.assert_allclose(run.steps["leaf_area_cm2"], [0, 10, 20, 30, 40, 20, 20])
    assert run.steps["cut_leaf_area_cm2"].iloc[-1] == pytest.approx(20)


def test_a_species_has_parameters_presets_thermal_time_and_optics():
    options = {"preset": "short", "parameters": {"leaf": 0.1}, "weather": weather(18.0)}
    run = lc.grow(SPECIES, until=3, light="fixed", par=100, **options)
    assert run.steps["date"].tolist()[1:] == ["2023-03-16", "2023-03-18", "2023-03-20"]
    last = run.steps.iloc[-1]
    assert last[["height_cm", "leaf_area_cm2", "leaves"]].tolist() == pytest.approx(
        [3, 60, 3], 0.01
    )
    np.testing.assert_allclose(run.phytomers["absorbed_par"].dropna(), 70)


@pytest.mark.parametrize("mixed", [False, True])
def test_a_dated_cut_shows_on_its_date(mixed):
    species = [{"species": PLAIN, "plants": 1}] if mixed else PLAIN
    cutting = {"height": 0.05, "dates": ["2023-03-19"]}
    run = lc.grow(species, until=6, weather=weather(9.0), cutting=cutting, light="fixed")
    assert run.steps.query("cut_leaf_area_cm2 > 0")["date"].iloc[0] == "2023-03-19"


def test_a_cut_that_a_slow_member_never_gets_is_warned_of():
    # At 13 °C its steps end on days 4 and 8.
    options = {"weather": weather(13.0), "cutting": {"height": 0.01, "first": 5}, "light": "fixed"}
    members = [{"species": SPECIES, "plants": 1}]
    with pytest.warns(
        lc.LightCanopyWarning, match="pole completes no step after the cut at time 5"
    ):
        lc.grow(members, until=7, **options)
    assert lc.grow(members, until=8, **options).steps["height_cm"].iloc[-1] == 0


def test_a_mixture_has_the_main_columns_on_one_grid():
    members = [{"species": "clover", "plants": 1}, {"species": SPECIES, "plants": 3, "sown": 2}]
    run = lc.grow(members, until=6, weather=weather(18.0), density=40, light="fixed", par=300)
    table = run.steps.pivot(index="time", columns="species", values="leaf_area_index")
    assert table.index.tolist() == list(range(7))
    np.testing.assert_allclose(table["pole"], 0.001 * 30 * np.array([0, 0, 0, 0, 1, 1, 2]))
    clover = run.steps.query("species == 'clover'")
    np.testing.assert_allclose(table["clover"], clover["leaf_area_cm2"] / 1e4 * 10)
    assert {"leaf_area_index", "height_cm"} <= set(list(run.labels)[:3])


def test_a_model_is_found_by_file_module_and_entry_point(tmp_path, monkeypatch):
    (package := tmp_path / "poles").mkdir()
    (info := tmp_path / "poles-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: poles\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[lightcanopy.species]\nmast = poles.pole:species\n")
    monkeypatch.syspath_prepend(tmp_path)
    file = written(package)
    for name in (f"{file}:species", file, "poles.pole:species", "mast"):
        assert lc.grow(name, until=2, light="fixed").steps["leaves"].tolist() == [0, 1, 2]


@pytest.mark.slow
def test_opening_and_viewing_a_run_imports_no_model(tmp_path):
    file = written(tmp_path, f"open({str(tmp_path / 'ran')!r}, 'w').close()\n{POLE}")
    members = [{"species": str(file), "plants": 1}, {"species": "clover", "plants": 1}]
    run = lc.grow(members, until=2, frames=1, out=tmp_path / "run", **FEW)
    (tmp_path / "ran").unlink()
    program = (
        "import sys, lightcanopy as lc; run = lc.load_run('run'); print(run.summary()); "
        "lc.view(run, rays=16); assert not [m for m in sys.modules if 'plantmodels' in m]"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert done.stdout.decode().strip() == run.summary()
    assert done.returncode == 0, done.stderr.decode()
    (tmp_path / "run/description.toml").unlink()
    with pytest.raises(lc.InputError, match=r"description\.toml is missing"):
        lc.load_run(tmp_path / "run").summary()
    assert not (tmp_path / "ran").exists()


def test_the_new_model_grows_and_stretches_in_shade(command, tmp_path):
    assert "grow herb.py:herb" in command("new", "herb", cwd=tmp_path).stdout
    assert "already there" in command("new", "herb", cwd=tmp_path, code=2).stderr
    assert "another" in command("new", "ls", cwd=tmp_path, code=2).stderr
    assert "give herb.py" in command("grow", "herb", cwd=tmp_path, code=2).stderr
    command("grow", "herb.py:herb", "--no-geometry", "--light", "fixed", cwd=tmp_path)
    sunny = lc.load_run(tmp_path / "herb-run").steps
    shaded = lc.grow(tmp_path / "herb.py", r_fr=0.575, light="fixed").steps
    # The 12 internodes, of 1 cm within 20%, are twice as long.
    assert shaded["height_cm"].iloc[-1] - sunny["height_cm"].iloc[-1] == pytest.approx(12, abs=2.4)


@pytest.mark.slow
def test_surroundings_and_lights_reach_the_plants_and_stay_with_the_run(tmp_path, command):
    scene = lc.Scene(ground=None)
    roof = lc.Mesh([(-9, -9, 1), (9, -9, 1), (0, 9, 1)], [(0, 1, 2)])
    scene.add(roof, lc.Material(0, 0.25))
    lights = lc.Sun(400, elevation=90, azimuth=0)
    changes = [{"time": 1, "scale": 0.5}]
    options = {"until": 2, "light_changes": changes, "backend": "cpu", "rays": 4000, **FEW}
    lc.grow(PLAIN, scene=scene, lights=lights, out=tmp_path / "a", **options)
    command("grow", "a", "--out", "b", cwd=tmp_path)
    for name in "ab":
        run = lc.load_run(tmp_path / name)
        assert run.phytomers.query("module == 'Apex'")["par"].item() == pytest.approx(50)
        frame = run.frames[-1]
        assert lc.sense(frame.scene, lc.Sensors([1, 0, 0.5]), frame.lights).par == pytest.approx(50)
    scene.ground = 0.5
    lc.grow(PLAIN, until=1, scene=scene, **FEW).save(tmp_path / "c")
    shutil.copy(tmp_path / "c" / FILE, tmp_path / "a")
    with pytest.raises(lc.InputError, match="scene of another run"):
        lc.load_run(tmp_path / "a")


def test_rows_run_at_any_azimuth():
    rows = {"plants": 4, "row_spacing": 1, "density": 4, "row_azimuth": 30, "until": 1, **FEW}
    apices = lc.grow(PLAIN, **rows).phytomers.query("module == 'Apex'")
    along = np.diff(apices[["x", "y"]], axis=0)
    np.testing.assert_allclose(along, [[0.25 * 0.5, 0.25 * 0.75**0.5]] * 3)
    sun = lc.Sun(1, elevation=20, azimuth=100)
    assert lc.grow(PLAIN, endless=True, lights=sun, **rows).frames[-1].lights[0].azimuth == 70


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("import math\n1 / 0", "", r"pole\.py, line 2: ZeroDivisionError"),
        ("x = (", "", "SyntaxError"),
        ("x = 1", "", "has no LSystem or Species"),
        (POLE, ":specie", "Did you mean 'species'"),
        (POLE, ":build", "Name an LSystem or a Species"),
        (POLE.replace('{"leaves": len', '{"time": len'), "", "time, which is taken"),
        (POLE.replace("len(stand.modules(Leaf))", "stand.modules(Leaf).key"), "", "one number"),
        (POLE.replace("Material(0.1, 0.2)", "Material([0.1] * 3)"), "", "values by name"),
        (POLE.replace("    return model", ""), "", "Return the LSystem|NoneType"),
        (POLE.replace("len(stand.modules(Leaf))", "1 / 0"), "", r"\(pole\.py, line 36\): Zero"),
        (POLE.replace("lambda stand, p", "lambda stand"), "", "measure: .* takes 1 positional"),
        (POLE.replace('{"leaves": len(stand.modules(Leaf))}', "3"), "", "Return a dict"),
        (POLE.replace("    build,", "    lambda p: p.size,"), "", r"model \(pole\.py, line 29\)"),
    ],
    ids=range(13),
)
def test_a_mistake_in_a_model_is_named(tmp_path, text, name, message):
    with pytest.raises(lc.InputError, match=message):
        lc.grow(f"{written(tmp_path, text)}{name}", until=1, light="fixed")


@pytest.mark.parametrize(
    ("species", "options", "message"),
    [
        ("absent.py:grass", {}, "no such file"),
        (ls.LSystem(), {}, "axiom"),
        (SPECIES, {"parameters": {"breaks_at": "noon"}}, r"'noon'\. Give a number\.$"),
        (PLAIN, {"lights": lc.Sky(1), "par": 5}, "take the place of par"),
        (PLAIN, {"scene": lc.Scene(bands=["uv"])}, "band 'uv'. Give lights"),
        (PLAIN, {"cutting": {"height": 0.1, "dates": ["2023-01-01"]}}, "has no dates"),
        (PLAIN, {"cutting": {"height": 0.1, "dates": "2022-04-01"}, "weather": 9}, "before the"),
    ],
    ids=range(7),
)
def test_a_mistake_in_the_options_is_named(species, options, message):
    options = options | ({"weather": weather(9.0)} if "weather" in options else {})
    with pytest.raises(lc.LightCanopyError, match=message):
        lc.grow(species, until=1, **options)


def test_random_numbers_that_ignore_the_seed_are_warned_of(tmp_path):
    file = written(tmp_path, f"import numpy as np\n{POLE.replace('apex.random', 'np.random')}")
    with pytest.warns(lc.LightCanopyWarning, match=r"pole takes numbers from np\.random"):
        lc.grow(file, until=1, light="fixed")
