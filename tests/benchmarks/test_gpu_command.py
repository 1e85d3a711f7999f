"""`python -m benchmarks.gpu` stays ready for the day that a GPU is at hand."""

import io
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from benchmarks.gpu.__main__ import run
from benchmarks.gpu.report import crossover
from benchmarks.gpu.running import RECORD, Step, run_step
from benchmarks.gpu.schedule import steps_of

ROOT = Path(__file__).parents[2]


def gpu_command(*arguments, **settings):
    command = [sys.executable, "-m", "benchmarks.gpu", *map(str, arguments)]
    return subprocess.run(
        command, cwd=ROOT, env=os.environ | settings, capture_output=True, text=True
    )


def python(name, code, seconds=60, **options):
    return Step(name, seconds, [sys.executable, "-uc", code], **options)


def test_the_steps_fit_in_nine_minutes():
    assert sum(step.seconds for step in steps_of(rehearsal=False)) < 9 * 60


def test_without_a_gpu_it_fails_and_says_why(tmp_path):
    done = gpu_command("--out", tmp_path, CUDA_VISIBLE_DEVICES="")
    assert done.returncode == 1
    assert "The 'cuda' backend needs" in done.stderr
    results = json.loads((tmp_path / "gpu.json").read_text())
    assert [step["name"] for step in results["steps"]] == ["machine", "check"]
    assert results["timings"] == []
    assert "holds an earlier run" in gpu_command("--out", tmp_path).stderr


def test_a_failure_costs_only_its_own_step(tmp_path):
    said = RECORD + json.dumps({"facts": {"cpu": "abacus"}})
    steps = [
        python("crash", f"import os; print({said!r}); print('oh'); os._exit(3)"),
        Step("missing", 60, ["no-such-program"], required=False),
        python("fine", "pass"),
    ]
    assert not run(steps, tmp_path, dict(os.environ), rehearsal=False)
    results = json.loads((tmp_path / "gpu.json").read_text())
    outcomes = [step["status"] for step in results["steps"]]
    assert outcomes == ["failed with exit code 3", "could not start", "passed"]
    assert (results["facts"], results["steps"][0]["last_line"]) == ({"cpu": "abacus"}, "oh")
    assert run(steps[1:], tmp_path, dict(os.environ), rehearsal=False)


def test_a_step_that_hangs_is_killed_with_its_children_and_keeps_its_log():
    child = "[sys.executable, '-c', 'import time; time.sleep(100)']"
    code = f"import subprocess, sys; p = subprocess.Popen({child}); print(p.pid); p.wait()"
    outcome, _ = run_step(python("hang", code), os.environ, 3, log := io.StringIO())
    assert outcome["status"] == "ran out of time"
    pid = int(log.getvalue().splitlines()[1])
    time.sleep(0.2)
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize(("per_path", "expected"), [(0.1e-6, 2.01 / 0.9e-6), (2e-6, None)])
def test_the_crossover_is_where_both_take_equally_long(per_path, expected):
    timings = [
        {"paths": n, "all_cores_seconds": 1e-6 * n, "gpu_seconds": 0.01 + per_path * n}
        for n in (6000, 600_000, 6_000_000)
    ]
    assert crossover({"timings": timings, "facts": {"start_seconds": 2}}) == pytest.approx(expected)


@pytest.mark.slow
def test_the_rehearsal_passes_and_says_what_it_is(tmp_path):
    if not shutil.which("g++"):
        pytest.skip("needs g++")
    done = gpu_command("--rehearse", "--out", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert sorted(file.name for file in tmp_path.iterdir()) == ["gpu.json", "gpu.log", "gpu.md"]
    results = json.loads((tmp_path / "gpu.json").read_text())
    assert [step["status"] for step in results["steps"]] == ["passed"] * 7
    assert [each["threads"] for each in results["occupancies"]] == [128, 32]
    assert "skipped" not in results["steps"][-1]["last_line"]
    timings = results["timings"]
    assert {each["query"].split()[0].strip(",") for each in timings} >= {"sense", "absorb", "grow"}
    assert all(0 < each["kernel_seconds"] < each["gpu_seconds"] for each in timings)
    assert all(each["rehearsal"] for each in (results, *timings))
    table = gpu_command("--table", tmp_path / "gpu.json").stdout
    assert table.strip() == (tmp_path / "gpu.md").read_text("utf-8").strip()
    assert table.count("(rehearsal)") == len(timings)
