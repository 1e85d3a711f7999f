"""Run a test on each backend, by changing what backend="auto" means."""

import os
import shutil
import sys
import warnings
from types import SimpleNamespace

import pytest

from support import cuda_on_host

EVERY_BACKEND = ["cpu", "embree", "cuda on host", pytest.param("cuda", marks=pytest.mark.gpu)]

options = SimpleNamespace(gpu_on_host=False, bundles=False)


def stand_in_for_cupy(monkeypatch):
    if not shutil.which("g++") or sys.platform == "win32":
        pytest.skip("the stand-in for CuPy needs g++")
    monkeypatch.setitem(sys.modules, "cupy", cuda_on_host)
    return cuda_on_host.state


def use(backend, monkeypatch):
    from lightcanopy.engine.backends import status

    if backend == "bundles":
        return use_bundles(monkeypatch)
    if backend == "cuda on host" or (backend == "cuda" and options.gpu_on_host):
        stand_in_for_cupy(monkeypatch)
    name = backend.split()[0]
    usable, reason = status(name)
    if not usable:
        pytest.skip(reason)
    monkeypatch.setenv("LIGHTCANOPY_BACKEND", name)
    return name


def use_bundles(monkeypatch):
    """Make every query use bundles, whatever method it names."""
    import lightcanopy as lc
    from lightcanopy.engine.bundles import readings
    from lightcanopy.engine.bundles.at_sensors import sensor_batches

    def bundled(query):
        def run(*arguments, **options):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Bundles (scan|blur|leak)|Tracing paths, because")
                return query(*arguments, **options | {"method": "bundles"})

        return run

    for name in ("sense", "absorb", "absorb_season"):
        monkeypatch.setattr(lc, name, bundled(getattr(lc, name)))

    def fewer_directions(solver, sensors, lines, *rest):
        """Each one costs a scan of the whole scene."""
        most = 256 if len(solver.triangles.row) < 1000 else 24
        return sensor_batches(solver, sensors, min(lines, most), *rest)

    monkeypatch.setattr(readings, "sensor_batches", fewer_directions)
    monkeypatch.setenv("LIGHTCANOPY_BACKEND", "cpu")
    monkeypatch.setattr(options, "bundles", True)
    return "cpu"


def gpu_fault():
    """Why the tests marked gpu cannot run, or None if they can."""
    from lightcanopy import LightCanopyError
    from lightcanopy.engine.backends import check_gpu

    with pytest.MonkeyPatch.context() as monkeypatch:
        try:
            use("cuda", monkeypatch)
            check_gpu()
        except (pytest.skip.Exception, LightCanopyError) as error:
            return str(error)
    return None


def backend_in_use():
    return (
        os.environ.get("LIGHTCANOPY_BACKEND"),
        sys.modules.get("cupy") is cuda_on_host,
        options.bundles,
    )


def rounding():
    """The relative error of a result that has no noise. A GPU and bundles use single precision."""
    return 2e-6 if options.bundles or os.environ.get("LIGHTCANOPY_BACKEND") == "cuda" else 0
