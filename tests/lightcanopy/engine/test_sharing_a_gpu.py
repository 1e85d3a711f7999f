"""A GPU is shared with other processes, which may take its memory at any time."""

import os
import subprocess
import sys

import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.engine import backends
from lightcanopy.engine.backends.cuda.tracer import CudaTracer
from support.canopies import scattered_sensors, scene_of, sheet
from support.stands import SUN_AND_SKY, mixture

DAY = lc.Weather.clear_sky(lc.Site(48, 2, timezone=1), "2024-05-01", "2024-05-01")


def sensed(count, rays):
    light = lc.sense(mixture(), scattered_sensors(count), SUN_AND_SKY, rays=rays, backend="cuda")
    return light.value, light.stderr


def absorbed(scene, method):
    light = lc.absorb(scene, SUN_AND_SKY, total_rays=200_000, method=method, backend="cuda")
    return light.absorbed, light.stderr


def over_a_day(query, *receivers, **options):
    season = query(mixture(), *receivers, DAY, backend="cuda", **options)
    return season.daily, season.daily_stderr


QUERIES = {
    "many sensors": lambda: sensed(1000, 20),
    "one sensor": lambda: sensed(1, 20_000),
    "many triangles": lambda: absorbed(mixture(), "surfaces"),
    "two triangles": lambda: absorbed(scene_of(sheet(0.5, 0.3)), "surfaces"),
    "photons": lambda: absorbed(mixture(), "lights"),
    "a sensor's day": lambda: over_a_day(lc.sense_season, scattered_sensors(1), rays=60_000),
    "organs' day": lambda: over_a_day(lc.absorb_season, total_rays=60_000),
}


@pytest.fixture
def squeeze(cuda_on_host, monkeypatch):
    """Gives a function after which each query, once begun, finds only so many bytes free."""
    backends.check_gpu()
    capacity, begin = cuda_on_host.capacity, CudaTracer.__init__

    def leave(room):
        def squeezed(tracer, world):
            monkeypatch.setattr(cuda_on_host, "capacity", capacity)
            begin(tracer, world)
            monkeypatch.setattr(cuda_on_host, "capacity", cuda_on_host.used + room)

        monkeypatch.setattr(CudaTracer, "__init__", squeezed)

    return leave


@pytest.mark.parametrize("query", QUERIES)
def test_a_task_that_runs_out_of_memory_is_halved(cuda_on_host, squeeze, query):
    results, launches = [], []
    for room in (1 << 29, 400_000):
        squeeze(room)
        cuda_on_host.launches.clear()
        results.append(QUERIES[query]())
        launches.append(len(cuda_on_host.launches))
    assert launches[1] > 2 * launches[0]
    (value, stderr), (halved, halved_stderr) = results
    np.testing.assert_allclose(halved, value, rtol=1e-5, atol=1e-9)
    # A receiver's variance lacks the second differences that span a cut.
    np.testing.assert_allclose(halved_stderr, stderr, rtol=0.01, atol=1e-9)


def test_with_no_room_for_the_smallest_task_the_error_says_so(squeeze):
    squeeze(2000)
    with pytest.raises(lc.LightCanopyError, match="too little free memory"):
        sensed(3, 1000)


def test_a_large_query_hands_its_memory_back(cuda_on_host, monkeypatch):
    monkeypatch.setattr(cuda_on_host, "capacity", 1 << 33)
    lc.sense(lc.Scene(ground=None), scattered_sensors(34_000), lc.Sky(1), backend="cuda")
    assert cuda_on_host.pooled < 1 << 20


WORKER = """
import sys
from support import cuda_on_host
sys.modules["cupy"], cuda_on_host.state.devices = cuda_on_host, 2
from lightcanopy.cluster.worker_setup import set_up_worker
from lightcanopy.engine.backends.cuda.device import current_device
if input() == "worker":
    set_up_worker()
with current_device().in_use(), current_device().in_use():
    print(*cuda_on_host.state.entered, flush=True)
sys.stdin.read()
"""


@pytest.mark.slow
def test_workers_spread_over_the_gpus_and_a_users_process_keeps_its_own(cuda_on_host, tmp_path):
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    started = []

    def gpu_of(role):
        started.append(subprocess.Popen([sys.executable, "-c", WORKER], env=settings, **pipes))
        print(role, file=started[-1].stdin, flush=True)
        return int(started[-1].stdout.readline())

    try:
        assert [gpu_of(role) for role in ("worker", "user", "worker", "worker")] == [0, 0, 1, 0]
        started[0].communicate()
        assert gpu_of("worker") == 0, "the first worker's place is free again"
    finally:
        for process in started:
            process.kill()
            process.wait()
