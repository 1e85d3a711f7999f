import os
import shutil
import subprocess
import sys
from pathlib import Path

import lightcanopy_kernels

KERNELS = Path(lightcanopy_kernels.__file__).parent

CALLER = """
from lightcanopy_kernels.maths.callee import answer
from lightcanopy_kernels.runtime.compiling import kernel
@kernel
def ask():
    return answer()
"""
CALLEE = """
from lightcanopy_kernels.runtime.compiling import inline
@inline
def answer():
    return {}
"""


def test_kernels_compile_once_and_again_when_a_callee_changes(tmp_path):
    package = tmp_path / KERNELS.name
    shutil.copytree(KERNELS, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "caller.py").write_text(CALLER)

    def ask():
        done = subprocess.run(
            [sys.executable, "-Bc", "from lightcanopy_kernels.caller import ask; print(ask())"],
            env={**os.environ, "PYTHONPATH": str(tmp_path)},
            capture_output=True,
            text=True,
            check=True,
        )
        return int(done.stdout), done.stderr.count("compiling")

    (package / "maths/callee.py").write_text(CALLEE.format(1))
    assert [ask(), ask()] == [(1, 1), (1, 0)]
    (package / "maths/callee.py").write_text(CALLEE.format(2))
    assert [ask(), ask()] == [(2, 1), (2, 0)]
    assert {file.parent.parent.name for file in package.rglob("*.nb?")} == {"runtime"}
    for stored in package.rglob("*.nb?"):
        stored.write_bytes(stored.read_bytes()[:40])
    assert [ask(), ask()] == [(2, 1), (2, 0)], "a damaged cache is replaced"


def test_kernel_source_is_ascii():
    """Compilers under other code pages have choked on anything else."""
    assert [path.name for path in KERNELS.rglob("*.py") if not path.read_bytes().isascii()] == []


def test_a_damaged_cache_of_the_plants_loops_is_replaced(tmp_path):
    (tmp_path / "loops.py").write_text(
        "from plantmodels.lsystem.compiling import compiled\n"
        "@compiled\ndef answer():\n    return 7\nprint(answer())"
    )
    for _ in range(2):
        run = [sys.executable, tmp_path / "loops.py"]
        settings = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        assert subprocess.run(run, env=settings, capture_output=True, text=True).stdout == "7\n"
        stored = list(tmp_path.rglob("*.nb?"))
        assert stored
        for file in stored:
            file.write_bytes(file.read_bytes()[:40])
