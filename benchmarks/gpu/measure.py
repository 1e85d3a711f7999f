"""The work of one step. It prints each result as soon as it has it."""

import json
import os
import platform
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module, metadata
from typing import Any
from unittest import mock

import numba
import numpy as np

import lightcanopy as lc
from benchmarks.gpu import cases
from benchmarks.gpu.running import RECORD
from benchmarks.machine import hardware
from benchmarks.timing import seconds
from lightcanopy.engine import backends
from lightcanopy.engine.backends.cuda.device import current_device
from lightcanopy.engine.backends.cuda.source import Occupancy
from lightcanopy.util.checks import Floats

_PACKAGES = ("numpy", "numba", "cupy-cuda12x", "cupy-cuda13x", "nvidia-cuda-nvrtc")
_ROUNDS, _ENOUGH_SECONDS = 5, 1.0
_MOST_SECONDS_ON_ONE_CORE = 10
_OCCUPANCIES = [Occupancy(*each) for each in ((128, 1), (32, 16), (128, 4), (128, 6), (128, 8))]


def record(**results: object) -> None:
    print(RECORD + json.dumps(results), flush=True)


def machine() -> None:
    installed = {each.name.replace("_", "-"): each.version for each in metadata.distributions()}
    versions = [f"{name} {installed[name]}" for name in _PACKAGES if name in installed]
    software = [f"lightcanopy {lc.__version__}", f"Python {platform.python_version()}", *versions]
    record(facts={"cpu": hardware(), "software": ", ".join(software)})
    if shutil.which("nvidia-smi"):
        query = [
            "nvidia-smi",
            "--query-gpu=name,memory.total,driver_version",
            "--format=csv,noheader",
        ]
        record(
            facts={"driver": subprocess.run(query, capture_output=True, text=True).stdout.strip()}
        )


def check() -> None:
    backends.choose_backend("cuda")
    record(facts={"gpu": backends.status("cuda")[1]})
    backends.check_gpu()


def profile() -> None:
    """Trace one large query while a profiler watches, after the check of the device."""
    os.environ["LIGHTCANOPY_BACKEND"] = "cuda"
    case = list(cases.sense(small=False))[2]
    case.query()
    import_module("cupy.cuda.profiler").start()
    case.query()


def occupancy(rehearsal: bool) -> None:
    """Time the path kernels with each choice of block size and of blocks at once."""
    os.environ["LIGHTCANOPY_BACKEND"] = "cuda"
    chosen, device = list(cases.occupancy(small=rehearsal)), current_device()
    expected = [case.query() for case in chosen]
    for device.occupancy in _OCCUPANCIES[: 2 if rehearsal else None]:
        kernels = {}
        for case, own in zip(chosen, expected, strict=True):
            if not np.allclose(case.query().sum(), own.sum(), rtol=case.tolerance):
                sys.exit(f"With {device.occupancy}, the GPU differs in: {case.name}")
            with _kernel_clock() as kernel_seconds:
                case.query()
                kernels[case.name] = kernel_seconds()
        record(occupancies=[device.occupancy._asdict() | {"kernel_seconds": kernels}])


def time_cases(name: str, rehearsal: bool) -> None:
    every, faults = getattr(cases, name), []
    os.environ["LIGHTCANOPY_BACKEND"] = "cpu"
    next(every(small=True)).query()
    if name == "sense":  # what a process pays before its first query on the GPU
        record(facts={"start_seconds": seconds(backends.check_gpu)})
    for case in every(small=rehearsal):
        timing = _compare(case)
        record(timings=[timing | {"rehearsal": rehearsal}])
        if not timing["gap"] <= case.tolerance or not timing["same_bits"]:
            faults.append(case.name)
    if faults:
        sys.exit(f"The GPU differs from the CPU, or from itself, in: {'; '.join(faults)}")


def _compare(case: cases.Case) -> dict[str, Any]:
    cores = numba.config.NUMBA_NUM_THREADS
    os.environ["LIGHTCANOPY_BACKEND"] = "cuda"
    first = case.query()  # which compiles, and builds the trees
    kernels: list[float] = []
    with _kernel_clock() as kernel_seconds:
        gpu, again = _timed(case.query, after=lambda: kernels.append(kernel_seconds()))
    os.environ["LIGHTCANOPY_BACKEND"] = "cpu"
    every_core, expected = _timed(case.query)
    one_core = None
    if every_core * cores < _MOST_SECONDS_ON_ONE_CORE:
        numba.set_num_threads(1)
        one_core = _timed(case.query)[0]
        numba.set_num_threads(cores)
    return {
        "query": case.name,
        "paths": case.paths,
        "one_core_seconds": one_core,
        "all_cores_seconds": every_core,
        "cores": cores,
        "gpu_seconds": gpu,
        "kernel_seconds": statistics.median(kernels),
        "gap": float(abs(again.sum() / expected.sum() - 1)),
        "same_bits": bool(np.array_equal(first, again)),
    }


def _timed(
    query: Callable[[], Floats], after: Callable[[], None] = lambda: None
) -> tuple[float, Floats]:
    """Give the median seconds of a few rounds, and the result."""
    times: list[float] = []
    while len(times) < _ROUNDS and sum(times) < _ENOUGH_SECONDS:
        began = time.perf_counter()
        result = query()
        times.append(time.perf_counter() - began)
        after()
    return statistics.median(times), result


@contextmanager
def _kernel_clock() -> Iterator[Callable[[], float]]:
    """Time each launch by CUDA events. Gives a function for the seconds since its last call."""
    cuda, device, spans = import_module("cupy").cuda, current_device(), []

    def start(*arguments: Any, launch: Callable[..., None] = device.start) -> None:
        spans.append((cuda.Event(), cuda.Event()))
        spans[-1][0].record()
        launch(*arguments)
        spans[-1][1].record()

    def total() -> float:
        spans[-1][1].synchronize()
        milliseconds = sum(cuda.get_elapsed_time(*span) for span in spans)
        spans.clear()
        return float(milliseconds) / 1000

    with mock.patch.object(device, "start", start):
        yield total


def main() -> None:
    name, rehearsal = sys.argv[1], "--rehearse" in sys.argv
    if rehearsal:
        if not shutil.which("g++"):
            sys.exit("A rehearsal needs g++, to compile the CUDA source for this processor.")
        sys.modules["cupy"] = import_module("support.cuda_on_host")
    others = {"machine": machine, "check": check, "profile": profile}
    others["occupancy"] = lambda: occupancy(rehearsal)
    try:
        others.get(name, lambda: time_cases(name, rehearsal))()
    except lc.LightCanopyError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
