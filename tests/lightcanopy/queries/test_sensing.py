import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from lightcanopy.engine.backends.cpu import CpuTracer
from lightcanopy.util import progress
from lightcanopy_kernels.bvh import corners
from support.canopies import BLACK, SKY, leaf_cloud, read, scattered_sensors, scene_of, sheet, soup

TESTS = str(Path(__file__).parents[2])


def python(script, **env):
    return subprocess.Popen(
        [sys.executable, "-c", f"from support.canopies import *\n{script}"],
        env={**os.environ, "PYTHONPATH": os.pathsep.join([TESTS, *sys.path]), **env},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.mark.slow
def test_any_number_of_threads_gives_the_same_bits():
    script = """
import hashlib
scene = scene_of(leaf_cloud(150_000))
for count, rays in ((3000, 20), (3, 30_000)):
    light = lc.sense(scene, scattered_sensors(count), SKY, rays=rays)
    print(hashlib.sha256(np.c_[light.value, light.stderr, light.r_fr_stderr]).hexdigest())
"""
    outputs = [python(script, NUMBA_NUM_THREADS=threads).communicate()[0] for threads in "125"]
    assert len(outputs[0].split()) == 2
    assert outputs[0] == outputs[1] == outputs[2]


def test_a_reading_depends_on_its_key_and_not_on_other_sensors():
    scene, sensors = scene_of(leaf_cloud(2000)), scattered_sensors(500)
    rows = [431, 7, 99]
    few = lc.Sensors(sensors.position[rows], normal=sensors.normal[rows], key=rows)
    together, apart = lc.sense(scene, sensors, SKY), lc.sense(scene, few, SKY)
    np.testing.assert_allclose(apart.value, together.value[rows], rtol=1e-12)
    assert (lc.sense(scene, few, SKY, seed=1).value != apart.value).all()


def test_all_64_bits_of_a_key_count():
    keys = [1, 2**32 + 1, 2**63 + 1, 2**63 + 2, -1, 2**64 - 1]
    light = read(scene_of(leaf_cloud(2000)), [0, 0, 0.5], key=keys, rays=200)
    assert len(set(light.par)) == 5
    assert light.par[-1] == light.par[-2]


def test_values_by_band_come_as_a_number_a_sequence_or_a_mapping():
    by_name = {"far_red": 3, "nir": 9, "blue": 1, "red": 2}
    skies = [lc.Sky(10), lc.Sky([100, 200, 300]), lc.Sky(by_name), lc.Sky(pd.Series(by_name))]
    np.testing.assert_allclose(read(lc.Scene(), [0, 0, 1], sky=skies).value, [[112, 214, 316]])


def test_a_band_named_par_comes_before_blue():
    scene = lc.Scene(bands=["blue", "par"])
    assert read(scene, [0, 0, 1], sky=lc.Sky([1, 2])).par == 2


def test_the_table():
    scene, sky = scene_of(sheet(1), ground=None), lc.Sky(lc.daylight(500, 1.25))
    table = read(scene, [1, 2, 0.5], id="a", sky=sky).to_frame()
    quantities = ["blue", "red", "far_red", "par", "r_fr"]
    assert list(table) == ["id", "x", "y", "z", *quantities, *(f"{q}_stderr" for q in quantities)]
    assert table["id"][0] == "a"
    np.testing.assert_allclose(list(table.iloc[0, 1:9]), [1, 2, 0.5, 2.5, 10, 162, 2.5, 10 / 162])
    other = read(lc.Scene(bands=["nir"]), [0, 0, 1]).to_frame()
    assert list(other) == ["id", "x", "y", "z", "nir", "nir_stderr"]


def test_a_query_leaves_the_choice_of_start_method_open_and_follows_numbas_threads():
    script = """
import multiprocessing, numba
from lightcanopy_kernels.runtime.threads import thread_count
read(lc.Scene(), [0, 0, 1])
multiprocessing.set_start_method("spawn")
before = thread_count()
numba.set_num_threads(1)
print(before, thread_count())
"""
    assert python(script, NUMBA_NUM_THREADS="3").communicate()[0] == "3 1\n"


def test_a_read_only_mesh_compiles_nothing_new():
    mesh = sheet(1)
    read(scene_of(mesh), [0, 0, 0.5], rays=1)
    mesh.vertices.flags.writeable = False
    read(scene_of(mesh), [0, 0, 0.5], rays=1)
    assert len(corners._gather_corners.signatures) == 1


def query(seed):
    return lc.sense(scene_of(leaf_cloud(40_000)), scattered_sensors(300), SKY, seed=seed).value


def test_queries_from_several_threads():
    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_array_equal(list(pool.map(query, range(6))), [*map(query, range(6))])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_query_in_a_forked_process():
    expected = query(0)
    context = multiprocessing.get_context("fork")
    results = context.Queue()
    context.Process(target=lambda: results.put(query(0)), daemon=True).start()
    np.testing.assert_array_equal(results.get(timeout=120), expected)


def let_ten_seconds_pass_at_each_look(monkeypatch):
    monkeypatch.setattr(time, "monotonic", itertools.count(time.monotonic(), 10).__next__)


def test_only_a_long_query_reports_progress(capsys, monkeypatch):
    arguments = lc.Scene(), lc.Sensors([0, 0, 1]), SKY
    lc.sense(*arguments, rays=100_000)
    assert "Tracing" not in capsys.readouterr().err
    let_ten_seconds_pass_at_each_look(monkeypatch)
    lc.sense(*arguments, rays=100_000, progress=False)
    assert capsys.readouterr().err == ""
    lc.sense(*arguments, rays=100_000)
    assert "Tracing: 8%" in capsys.readouterr().err


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    let_ten_seconds_pass_at_each_look(monkeypatch)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress_of("Tracing", 4, True) as advance:
        advance(1)
    captured = capsys.readouterr()
    assert "25%" in captured.err
    assert captured.out == ""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_query_that_would_take_days_and_the_scene_still_works():
    process = python("""
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
scene = scene_of((closed_box(), lc.Material(1)))
read(scene, [1.5] * 3, rays=1)
try:
    print("ready", flush=True)
    read(scene, [1.5] * 3, rays=2e9)
except KeyboardInterrupt:
    print(read(scene, [0, 0, 3]).par)
""")
    try:
        assert process.stdout.readline() == "ready\n"
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0] == "[1.]\n"
    finally:
        process.kill()


@pytest.mark.parametrize(("elevation", "waits"), [(0.01, True), (45, False)])
def test_under_a_grazing_sun_the_caller_traces_nothing_and_so_can_take_ctrl_c(
    elevation, waits, monkeypatch
):
    """Even a small query is long if each shadow ray crosses thousands of tiles."""
    threads, trace = [], CpuTracer.trace

    def noting_the_thread(*arguments):
        threads.append(threading.current_thread())
        return trace(*arguments)

    def query():
        sun = lc.Sun(1, elevation=elevation, azimuth=0)
        lc.sense(scene_of(sheet(1)), lc.Sensors([0, 0, 2]), sun)

    query()  # the first of all runs on the caller, as it may compile
    monkeypatch.setattr(CpuTracer, "trace", noting_the_thread)
    query()
    assert [thread is not threading.current_thread() for thread in threads] == [waits]


@pytest.mark.parametrize("lines", [1, 3, 8])
def test_each_line_of_sight_sees_the_sky_for_itself(lines):
    """A wall hides half the sky, so a ray reads a whole number of its lines: half on average."""
    wall = soup([(0.01, -1e4, -1), (0.01, 1e4, -1), (0.01, 0, 1e4)])
    sensors = lc.Sensors(np.tile((0, 0, 1), (4000, 1)), area=0)
    light = lc.sense(scene_of((wall, BLACK), ground=None), sensors, SKY, rays=1, lines=lines)
    seen = light.value[:, 0] * lines
    np.testing.assert_allclose(seen, np.round(seen), atol=1e-5)
    assert lines // 2 + 1 in np.round(seen)
    assert seen.mean() / lines == pytest.approx(0.5, abs=4 * seen.std() / lines / np.sqrt(4000))


@pytest.mark.parametrize("lines", [3, 8])
@pytest.mark.parametrize("reflectance", [0.1, 0.5, 0.9])
def test_making_amends_for_roulette_brings_no_bias_and_no_negative_light(lines, reflectance):
    """Between a leaf and the ground, light is a geometric series. Each sensor reads one sample."""
    leaf, albedo = lc.Material(reflectance, 1 - reflectance, transmission="direct"), 0.6
    scene = scene_of((sheet(1), leaf), ground=albedo)
    sensors = lc.Sensors(np.tile((0, 0, 0.5), (100_000, 1)), area=0)
    samples = lc.sense(scene, sensors, SKY, rays=1, lines=lines).value[:, 0]
    assert samples.min() > 0
    expected = (1 - reflectance) / (1 - reflectance * albedo)
    assert samples.mean() == pytest.approx(expected, abs=4 * samples.std() / np.sqrt(len(samples)))


def test_the_threads_of_numpys_own_library_change_no_bit():
    script = """
import lightcanopy as lc
sky = lc.Sky(1, model="clear", sun_elevation=35, sun_azimuth=100)
print(lc.sense(lc.Scene(), lc.Sensors([0, 0, 1]), sky).value.tolist())
"""
    one, two = (python(script, OPENBLAS_NUM_THREADS=n).communicate()[0] for n in "12")
    assert one == two != ""
