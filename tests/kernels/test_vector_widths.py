"""The width is fixed when kernels compile, so each gets a process of its own."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

from lightcanopy_kernels.runtime.target import CPU_FEATURES, WIDTH

TESTS = Path(__file__).parents[1]


def settings_for(width):
    """Where this machine can run them, the real instructions of a processor of that width."""
    if width == 4:
        return {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    if width == 8 and platform.machine() == "x86_64" and "+avx2" in CPU_FEATURES:
        return {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    return {"LIGHTCANOPY_VECTOR_WIDTH": str(width)}


@pytest.mark.slow
@pytest.mark.parametrize("width", sorted({4, 8, 16} - {WIDTH}))
def test_the_tree_and_the_physics_hold(width):
    files = ["kernels/test_bvh.py", "validation/test_exact_cases.py"]
    script = (
        "import sys, pytest, lightcanopy_kernels.runtime.target as target\n"
        f"assert target.WIDTH == {width}\n"
        "sys.exit(pytest.main(['-qx', '-k', 'not embree and not cuda', *sys.argv[1:]]))"
    )
    inherited = {k: v for k, v in os.environ.items() if k != "LIGHTCANOPY_VECTOR_WIDTH"}
    done = subprocess.run(
        [sys.executable, "-c", script, *(str(TESTS / name) for name in files)],
        env={**inherited, **settings_for(width)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
