import os
import re
from collections import Counter
from pathlib import Path

import pytest

from support import backends, commands
from support.cuda_on_host import build_folder

SHARED = Path(os.getenv("LIGHTCANOPY_REFERENCE") or Path(__file__).resolve().parents[2] / "shared")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's meshes and reference values, which is not distributed."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the reference files in ../shared")
    return SHARED


@pytest.fixture
def cuda_on_host(monkeypatch):
    """Run the CUDA backend with a stand-in for CuPy. Gives the stand-in's state."""
    return backends.stand_in_for_cupy(monkeypatch)


@pytest.fixture(autouse=True)
def _gpu_on_host(request):
    if backends.options.gpu_on_host and request.node.get_closest_marker("gpu"):
        request.getfixturevalue("cuda_on_host")


@pytest.fixture
def true_instances(monkeypatch):
    """Trace instances as a large scene does. A small one would write them out as triangles."""
    monkeypatch.setattr("lightcanopy.engine.packing.trees._MOST_WRITTEN_OUT", 0)


@pytest.fixture
def totals_only(monkeypatch, true_instances):
    """Keep no rows, as in a huge scene, where each grouping is traced when it is asked for."""
    monkeypatch.setattr("lightcanopy.queries.absorption.query._MOST_ROWS", 0)


@pytest.fixture(scope="session")
def command():
    """Run `lightcanopy` and require an exit code. `env` or `input` gives it a fresh process."""

    def run(*arguments, code=0, cwd=".", env=None, input=None):
        arguments = list(map(str, arguments))
        if env is None and input is None:
            done = commands.in_this_process(arguments, cwd)
        else:
            done = commands.in_a_fresh_process(arguments, cwd, env, input)
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


def pytest_addoption(parser):
    group = parser.getgroup("lightcanopy")
    group.addoption("--slow", action="store_true", help="also run the tests marked slow")
    group.addoption(
        "--require-gpu",
        action="store_true",
        help="fail at once if the GPU is unusable; -m gpu implies it",
    )
    group.addoption(
        "--gpu-on-host",
        action="store_true",
        help="rehearse the tests marked gpu on a stand-in for CuPy, which needs g++",
    )


def pytest_configure(config):
    build_folder()
    backends.options.gpu_on_host = config.option.gpu_on_host
    # Parallel workers take whole files, so that a file's costly fixtures are made once.
    if getattr(config.option, "dist", "no") == "load":
        config.option.dist = "loadfile"
        config.option.loadscopereorder = False


def selects_only(marker, config):
    """Whether -m is `marker`, alone or narrowed by `and`."""
    expression = config.option.markexpr.strip()
    return marker in re.split(r"\s+and\s+", expression) and not re.search(r"\bor\b", expression)


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    config = session.config
    if config.option.collectonly or hasattr(config, "workerinput"):
        return
    required = config.option.require_gpu or selects_only("gpu", config)
    if required and (fault := backends.gpu_fault()):
        pytest.exit(f"This run requires a GPU. {fault}", pytest.ExitCode.TESTS_FAILED)


def pytest_collection_modifyitems(config, items):
    if not (config.option.slow or selects_only("slow", config) or selects_only("gpu", config)):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]
    # The longest files start first, so that no worker is left alone with one at the end.
    longest = ("test_clover_paper", "test_cuda_source", "test_vector_widths")
    items.sort(key=lambda item: item.path.stem not in longest)


def refuse_a_skip(report):
    """In lightcanopy's own CI everything is installed, so a skip there hides a fault."""
    if report.skipped and os.environ.get("LIGHTCANOPY_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"{report.nodeid} may not skip: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return refuse_a_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    return report if item.get_closest_marker("gpu") else refuse_a_skip(report)


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    if reasons:
        terminalreporter.section("skipped")
    for reason, count in reasons.most_common():
        terminalreporter.line(f"{count:5} {reason}")
    if backends.options.gpu_on_host:
        terminalreporter.line("--gpu-on-host: the tests marked gpu did not run on a GPU.")
