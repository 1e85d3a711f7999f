import os
import subprocess
import sys
from pathlib import Path

import pytest

from support.backends import stand_in_for_cupy
from support.cuda_on_host import build_folder

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's meshes and reference values, which is not distributed."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the reference files in ../shared")
    return SHARED


@pytest.fixture
def cuda_on_host(monkeypatch):
    """Run the CUDA backend with a stand-in for CuPy. Gives the stand-in's state."""
    return stand_in_for_cupy(monkeypatch)


@pytest.fixture
def true_instances(monkeypatch):
    """Trace instances as a large scene does. A small one would write them out as triangles."""
    monkeypatch.setattr("lightcanopy.engine.packing.trees._MOST_WRITTEN_OUT", 0)


@pytest.fixture
def totals_only(monkeypatch, true_instances):
    """Keep no rows, as in a huge scene, where each grouping is traced when it is asked for."""
    monkeypatch.setattr("lightcanopy.queries.absorption.query._MOST_ROWS", 0)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """In lightcanopy's own CI everything is installed, so a skip there hides a fault."""
    report = yield
    needs_gpu = item.get_closest_marker("gpu")
    if report.skipped and os.environ.get("LIGHTCANOPY_NO_SKIPS") and not needs_gpu:
        report.outcome = "failed"
        report.longrepr = f"{item.nodeid} may not skip: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def command():
    """Run `lightcanopy` in a process of its own, and require an exit code."""

    def run(*arguments, code=0, env=None, **options):
        done = subprocess.run(
            [sys.executable, "-m", "lightcanopy", *map(str, arguments)],
            capture_output=True,
            encoding="utf-8",
            env={**os.environ, **(env or {})},
            **options,
        )
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


def pytest_configure(config):
    build_folder()
    # Parallel workers take whole files, so that a file's costly fixtures are made once.
    if getattr(config.option, "dist", "no") == "load":
        config.option.dist = "loadfile"
        config.option.loadscopereorder = False


def pytest_collection_modifyitems(items):
    # The longest files start first, so that no worker is left alone with one at the end.
    longest = ("test_clover_paper", "test_cuda_source", "test_vector_widths")
    items.sort(key=lambda item: item.path.stem not in longest)
