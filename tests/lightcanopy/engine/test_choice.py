"""Which backend traces a query, what stays on a GPU, and what users are told."""

import os
import sys

import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.engine import backends
from lightcanopy.engine.backends import embree_library
from lightcanopy.engine.backends.cuda import check, device, launcher
from lightcanopy.engine.backends.cuda.source import Occupancy
from support import cuda_on_host as stand_in
from support.canopies import BLACK, leaf_cloud, scattered_sensors, scene_of, sheet

SENSORS = scattered_sensors(50)


def sense(scene=None, backend="cuda", **options):
    return lc.sense(
        scene or scene_of(leaf_cloud(100)), SENSORS, lc.Sky(1), backend=backend, **options
    )


@pytest.fixture
def gpu(cuda_on_host, monkeypatch):
    """A device that has passed its check, and is worth using from 2,000 paths."""
    monkeypatch.delenv("LIGHTCANOPY_BACKEND", raising=False)
    monkeypatch.setattr(backends, "_FEWEST_GPU_PATHS", 2000)
    monkeypatch.setattr(backends, "_warned", set())
    backends.check_gpu()
    return cuda_on_host


def test_auto_takes_the_gpu_only_for_a_large_job(gpu):
    assert sense(backend="auto", rays=20).backend == "cpu"
    assert sense(backend="auto", rays=40).backend == "cuda"
    assert sense(scene_of(leaf_cloud(5000)), "auto", rays=40).backend == "cpu"
    assert lc.absorb(scene_of(leaf_cloud(100)), lc.Sky(1), total_rays=2000).backend == "cuda"


def test_a_gpu_that_gets_the_test_wrong_is_not_used(gpu, monkeypatch):
    def too_bright(*task, right=check.CudaTracer.trace):
        scores = right(*task)
        return scores._replace(values=1.1 * scores.values)

    monkeypatch.setattr(check.CudaTracer, "trace", too_bright)
    monkeypatch.setattr(check, "disagreement", check.disagreement.__wrapped__)
    with pytest.warns(lc.LightCanopyWarning, match="Using the CPU.* by 10% in a test of sensors"):
        assert sense(backend="auto", rays=40).backend == "cpu"
    with pytest.raises(lc.LightCanopyError, match="differs from the CPU"):
        sense()


@pytest.mark.parametrize("room", [1000, 10 << 20])
def test_too_little_memory(gpu, monkeypatch, room):
    monkeypatch.setattr(gpu, "capacity", gpu.used + room)
    scene = scene_of(leaf_cloud(500, seed=room))
    with pytest.raises(lc.LightCanopyError, match="too little free memory"):
        sense(scene)
    with pytest.warns(lc.LightCanopyWarning, match="Using the CPU.* too little free memory"):
        assert sense(scene, "auto", rays=40).backend == "cpu"


def test_tasks_are_cut_to_fit_the_memory(gpu, monkeypatch):
    """All at once, these primary samples would take 256 MB."""
    monkeypatch.setattr(gpu, "capacity", gpu.used + (100 << 20))
    assert sense(lc.Scene(ground=None), rays=40_000).value.max() > 0.9


def test_launches_are_cut_to_fit_a_watchdog_and_that_changes_nothing(gpu, monkeypatch):
    whole = sense(rays=1000)
    monkeypatch.setattr(launcher, "_FIRST_WATCHED", 20_001)
    monkeypatch.setattr(launcher, "_WATCHED_SECONDS", 1e-9)
    monkeypatch.setattr(device.current_device(), "threads", 30_000)
    gpu.launches.clear()
    np.testing.assert_array_equal(sense(rays=1000).value, whole.value)
    sizes = [threads for name, threads in gpu.launches if name == "gather"]
    assert sizes[:3] == [20_096, 4096, 4096]


def test_without_a_watchdog_one_launch_does(gpu, monkeypatch):
    monkeypatch.setattr(launcher, "_FIRST_WATCHED", 4096)
    watched = sense(rays=1000)
    monkeypatch.setattr(device.current_device(), "has_watchdog", False)
    gpu.launches.clear()
    np.testing.assert_array_equal(sense(rays=1000).value, watched.value)
    assert [name for name, _ in gpu.launches].count("gather") == 1


def test_occupancy_changes_nothing(gpu, monkeypatch):
    usual = sense(rays=100)
    monkeypatch.setattr(device.current_device(), "occupancy", Occupancy(32, 16))
    np.testing.assert_array_equal(sense(rays=100).value, usual.value)


def test_only_what_has_changed_is_uploaded(gpu, true_instances):
    scene = scene_of(leaf_cloud(5000, seed=1))
    crowd = scene.add(leaf_cloud(20_000, seed=2), at=[(0, 0, 0), (1, 0, 0)])

    def triangles_sent():
        before = gpu.uploaded
        light = sense(scene)
        np.testing.assert_allclose(light.value.sum(), sense(scene, "cpu").value.sum(), rtol=0.01)
        return (gpu.uploaded - before) / 48

    assert triangles_sent() > 25_000
    assert triangles_sent() < 200
    crowd.material, crowd.at = BLACK, [(0, 1, 0), (0, 0, 0.5)]
    assert triangles_sent() < 200
    scene.parts[0].mesh.vertices[:, 2] *= 2
    assert 5000 < triangles_sent() < 7000


@pytest.mark.parametrize(
    ("status", "driver", "message"),
    [
        (35, 0, "No NVIDIA driver"),
        (35, 12040, r"driver, for CUDA 12, is too old.*\[cuda12\]"),
        (100, 13000, "finds no GPU"),
        (999, 13000, "does not start"),
    ],
)
def test_what_cuda_lacks_is_named(gpu, monkeypatch, status, driver, message):
    def fail():
        raise stand_in.CUDARuntimeError(status)

    monkeypatch.setattr(stand_in.cuda.runtime, "getDeviceCount", fail)
    monkeypatch.setattr(stand_in.cuda.runtime, "driverGetVersion", lambda: driver)
    with pytest.raises(lc.InputError, match=message):
        sense()
    assert sense(backend="auto", rays=40).backend == "cpu"


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setitem(sys.modules, "embreex", None)
    with pytest.raises(lc.InputError, match=r"needs CuPy, which is missing.*\[cuda13\]"):
        sense()
    with pytest.raises(lc.InputError, match=r"needs embreex.*\[embree\]"):
        embree_library.library.__wrapped__()


def test_a_wrong_name_in_the_environment_is_named(monkeypatch):
    monkeypatch.setenv("LIGHTCANOPY_BACKEND", "cdua")
    with pytest.raises(lc.InputError, match=r"LIGHTCANOPY_BACKEND is 'cdua'\. Did you mean 'cuda'"):
        sense(backend="auto")


def test_info_says_why_a_backend_is_not_usable(command):
    lines = command("info", env={"CUDA_VISIBLE_DEVICES": ""}).stdout.splitlines()
    facts = {line[:16].strip(): line[16:] for line in lines}
    assert facts["backend cpu"].startswith("usable: ")
    assert facts["backend cuda"].startswith("not usable: The 'cuda' backend needs")
    assert "backend embree" in facts


def test_a_cupy_that_cannot_make_its_folder_leaves_the_cpu(command, tmp_path):
    (tmp_path / "cupy.py").write_text("raise PermissionError('no home')")
    path = os.pathsep.join([str(tmp_path), *sys.path])
    assert "Set CUPY_CACHE_DIR" in command("info", env={"PYTHONPATH": path}).stdout


def test_a_result_from_a_gpu_can_be_regrouped_without_one(gpu, totals_only, monkeypatch):
    scene = lc.Scene()
    scene.add(leaf_cloud(50), at=[(0, 0, 0), (1, 0, 0)])
    light = lc.absorb(scene, lc.Sky(1), total_rays=2000)
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert light.backend == "cuda"
    assert light.by("part").total_red.sum() == pytest.approx(
        light.by("plant").total_red.sum(), 0.01
    )


@pytest.fixture(scope="module")
def noon():
    site, times = lc.Site(0, 0, timezone=0), ["2024-03-20 11:30", "2024-03-20 12:30"]
    return lc.Weather(site, [900, 900], unit="W/m2", time=times, stamp="middle")


def test_a_season_of_many_sensors_fits_a_small_memory(gpu, monkeypatch, noon):
    monkeypatch.setattr(gpu, "capacity", gpu.used + (100 << 20))
    sensors = lc.Sensors(np.full((6000, 3), 1.0))
    season = lc.sense_season(lc.Scene(), sensors, noon, rays=1, sky="uniform", backend="cuda")
    np.testing.assert_allclose(season.par / (noon.direct + noon.diffuse)[:, None], 1, rtol=1e-5)


def test_a_million_shadow_rays_lose_nothing_to_single_precision(gpu, monkeypatch, noon):
    """A leaf shades a fiftieth of the sensor."""
    monkeypatch.setattr(gpu, "capacity", 1 << 33)
    scene = scene_of((sheet(1.001, 0.02**0.5 / 2), BLACK), ground=None)
    sensors = lc.Sensors([0, 0, 1], area=1)
    season = lc.sense_season(scene, sensors, noon, rays=1 << 20, sky="uniform", backend="cuda")
    np.testing.assert_allclose(season.par[:, 0], 0.98 * (noon.direct + noon.diffuse), rtol=1e-3)


def test_a_years_suns_share_their_launches(gpu):
    year = lc.Weather.clear_sky(lc.Site(52, 5, timezone=1), "2023-01-01", "2023-12-31")
    scene = scene_of(leaf_cloud(100))
    lc.absorb_season(scene, year, total_rays=3000, backend="cuda", progress=False)
    gpu.launches.clear()
    lc.absorb_season(scene, year, total_rays=3000, backend="cuda", progress=False)
    # The path kernel's launches are cut by the clock, so count the suns' sums.
    assert [name for name, _ in gpu.launches].count("tally_sums") == 1
