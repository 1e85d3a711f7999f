"""How time and memory grow with triangles and threads, and how long starting takes."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial

import numba

import lightcanopy as lc
from benchmarks.scenes import random_canopy, sensors_within
from benchmarks.timing import race, seconds, spread


def with_size(small: int, large: int, sensors: int, rounds: int) -> dict[str, str]:
    """The mesh itself is the user's, and is not counted in the memory."""
    meshes = random_canopy(small), random_canopy(large)
    spots = [sensors_within(mesh.vertices, sensors) for mesh in meshes]
    less, more = (partial(_first_answer, mesh, lc.Sensors([0, 0, 0.5])) for mesh in meshes)
    build = race(less, more, rounds)
    tracemalloc.start()  # kernels allocate nothing, so numpy's arrays are all there is
    _first_answer(meshes[1], spots[1])
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    scene = lc.Scene()
    scene.add(meshes[0])

    def trace(threads: int) -> None:
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
        lc.sense(scene, spots[0], lc.Sky(1), backend="cpu", progress=False)

    usual = numba.get_num_threads()
    threads = race(partial(trace, 2), partial(trace, 1), rounds)
    numba.set_num_threads(usual)
    return {
        f"Peak bytes a triangle, to build and trace {large:,}": f"{peak / large:.0f}",
        f"Time to build {large:,} over {small:,}": build.describe(),
        f"Speed of two threads over one, among {small:,}": threads.describe(),
    }


def starting(rounds: int, cold: bool) -> dict[str, str]:
    """Whole processes."""

    def run(*arguments: str, **settings: str) -> float:
        command = [sys.executable, "-m", "lightcanopy", *arguments]
        env = os.environ | settings
        return seconds(partial(subprocess.run, command, check=True, capture_output=True, env=env))

    commands = {"`--help`, s": ["--help"], "`sense example`, s": ["sense", "example"]}
    rows = {
        name: spread([run(*arguments) for _ in range(rounds + 1)][1:])
        for name, arguments in commands.items()
    }
    if cold:
        with tempfile.TemporaryDirectory() as empty:
            first = run("sense", "example", NUMBA_CACHE_DIR=empty)
        rows["The same when it must first compile, s"] = f"{first:.0f}"
    return rows


def _first_answer(mesh: lc.Mesh, sensors: lc.Sensors) -> None:
    scene = lc.Scene()
    scene.add(mesh)
    lc.sense(scene, sensors, lc.Sky(1), backend="cpu", progress=False)
