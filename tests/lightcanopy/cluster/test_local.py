"""Real worker processes on this machine, and what ends them."""

import importlib
import os
import pickle
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import lightcanopy as lc
from lightcanopy.cluster import compile_lock
from lightcanopy.cluster.calls import Lost
from lightcanopy.cluster.child import send
from lightcanopy.cluster.local import LocalWorkers
from support.trials import TWO_SKIES, files_of, work_in_this_process, written

COMPILING = """
import pathlib, time
import numba

@numba.njit(cache=True)
def double(x):
    return 2 * x

def compilations(folder):
    (folder / f"ready-{time.time_ns()}").touch()
    while len(list(folder.glob("ready-*"))) < 2:
        time.sleep(0.01)
    double(1)
    return len(double.stats.cache_misses), numba.config.NUMBA_NUM_THREADS
"""


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_an_experiment_that_is_killed_and_restarted_ends_as_one_left_alone(tmp_path, monkeypatch):
    text = TWO_SKIES.replace("replicates = 2", "replicates = 5\ngeometry = false")
    file, out = written(tmp_path, text), "killed"
    monkeypatch.chdir(tmp_path)
    command = [sys.executable, "-m", "lightcanopy", "run", file, "--out", out, "--no-pictures"]
    with subprocess.Popen([*command, "--workers", "1"]) as first:
        try:
            wait_until(lambda: list(tmp_path.glob(f"{out}/runs/*/*")) or first.poll() is not None)
            (parent := psutil.Process(first.pid)).suspend()
            [worker] = parent.children()
            with pytest.raises(lc.LightCanopyError, match="Another command is running"):
                lc.run_experiment(file, out=out)
        finally:
            first.kill()
    wait_until(lambda: has_ended(worker))
    kept = len(list(tmp_path.glob(f"{out}/runs/*/*")))
    assert 0 < kept < 10

    call = f"lc.run_experiment('trial.toml', out='{out}', workers=2, pictures=False)"
    script = written(tmp_path, f"import lightcanopy as lc\nprint('start')\n{call}", "no_guard.py")
    again = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert again.stdout == "start\n"
    assert f"Making {10 - kept} of 10 runs" in again.stderr

    work_in_this_process(monkeypatch)
    lc.run_experiment(file, out="alone", pictures=False)
    assert files_of(tmp_path / out) == files_of(tmp_path / "alone")


def test_a_busy_worker_ends_with_its_killed_parent(tmp_path):
    busy = f"open({str(tmp_path / 'busy')!r}, 'w')\nwhile True: pass"
    program = (
        "from lightcanopy.cluster.local import LocalWorkers\n"
        f"list(LocalWorkers(1, 1).unordered(exec, [{busy!r}], lambda: None))"
    )
    with subprocess.Popen([sys.executable, "-c", program]) as parent:
        wait_until((tmp_path / "busy").exists)
        [worker] = psutil.Process(parent.pid).children()
        parent.kill()
    try:
        wait_until(lambda: has_ended(worker))
    finally:
        if not has_ended(worker):
            worker.kill()


def test_a_call_that_kills_its_worker_is_lost_and_the_others_finish():
    calls = ["print('noise') or 1", "__import__('os')._exit(7)", "3"]
    results = dict(LocalWorkers(1, 1).unordered(eval, calls, lambda: None))
    assert results == {0: 1, 1: Lost("Its worker died 2 times, the last with exit code 7."), 2: 3}


def test_ctrl_c_is_left_to_the_parent_which_ends_its_workers():
    before = set(psutil.Process().children())
    calls = ["__import__('signal').raise_signal(2)", "__import__('time').sleep(600)"]
    results = LocalWorkers(2, 1).unordered(eval, calls, lambda: None)
    assert next(results) == (0, None)
    with pytest.raises(KeyboardInterrupt):
        results.throw(KeyboardInterrupt)
    assert set(psutil.Process().children()) <= before


def test_one_worker_compiles_for_all_and_each_has_its_share_of_threads(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(written(tmp_path, COMPILING, "to_compile.py").parent)
    work = importlib.import_module("to_compile").compilations
    results = dict(LocalWorkers(2, 3).unordered(work, [tmp_path] * 2, lambda: None))
    assert sorted(results.values()) == [(0, 3), (1, 3)]


def test_the_threads_of_one_worker_share_its_turn(monkeypatch):
    listeners = []
    monkeypatch.setattr(
        compile_lock.event, "register", lambda *each: time.sleep(0.1) or listeners.append(each)
    )
    compile_lock._register.cache_clear()
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda _: compile_lock.share_compile_lock(), range(2)))
    assert len(listeners) == 1


def test_a_local_query_loads_no_cluster_code():
    script = (
        "import sys, lightcanopy as lc\n"
        "scene = lc.Scene(tile=(0, 0, 1, 1))\n"
        "scene.add(lc.example_plant())\n"
        "lc.sense(scene, lc.Sensors([0, 0, 1]), lc.Sky(1))\n"
        "lc.absorb(scene, lc.Sky(1), total_rays=100)\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "lightcanopy.engine.executor" in loaded
    assert [name for name in loaded if name.startswith(("lightcanopy.cluster", "dask"))] == []


def test_a_worker_keeps_its_calls_off_standard_input():
    """On Windows, imports that look at standard input would hang while the calls are awaited."""
    code = "from lightcanopy.cluster.child import serve; serve()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as worker:
        send(worker.stdin, (os.fstat, 0))
        assert stat.S_ISCHR(pickle.loads(pickle.load(worker.stdout)).st_mode)  # and so no pipe
