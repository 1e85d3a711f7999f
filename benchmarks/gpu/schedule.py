"""The steps, and the seconds that each may take."""

import os
import sys

from benchmarks.gpu.running import Step

_REHEARSAL_PATIENCE = 4  # a rehearsal may have two slow cores, on which it must also run g++


def steps_of(rehearsal: bool) -> list[Step]:
    """The timings come before the tests, which would disturb them and are likelier to run long."""

    def own(name: str) -> list[str]:
        return [
            sys.executable,
            "-m",
            "benchmarks.gpu.measure",
            name,
            *(["--rehearse"] if rehearsal else []),
        ]

    workers = min(max((os.cpu_count() or 1) // 2, 1), 8)
    tests = [sys.executable, "-m", "pytest", "-m", "gpu", "-q", "--tb=short", f"-n{workers}"]
    if rehearsal:
        tests += ["--gpu-on-host", "-k", "test_agreement"]
    sanitizer = ["compute-sanitizer", "--error-exitcode=1", *own("check")]
    profiler = ["ncu", "--clock-control=none", "--kernel-name=gather", "--launch-count=1"]
    steps = [
        Step("machine", 10, own("machine")),
        # This one also compiles the CPU's kernels, which parallel tests would each do.
        Step("check", 100, own("check"), {"CUDA_LAUNCH_BLOCKING": "1"}),
        Step("sense", 70, own("sense")),
        Step("absorb", 60, own("absorb")),
        Step("grow", 60, own("grow")),
        Step("occupancy", 30, own("occupancy")),
        Step("tests", 155, tests, {"NUMBA_NUM_THREADS": "2"}),
    ]
    if rehearsal:
        return [step._replace(seconds=_REHEARSAL_PATIENCE * step.seconds) for step in steps]
    # NVIDIA's tools may be missing, and many machines refuse them.
    return [
        *steps,
        Step("sanitizer", 25, sanitizer, required=False),
        Step(
            "profile", 20, [*profiler, "--profile-from-start=off", *own("profile")], required=False
        ),
    ]
