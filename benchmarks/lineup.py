"""The tracers that are compared, and whether each can run here."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from typing import NamedTuple

import lightcanopy as lc
from benchmarks import plain_tracer, strong_tracer, trimesh_tracer
from benchmarks.cases import ALBEDO, RAYS, Case, Trace
from lightcanopy.engine import backends

BASELINE = "refined Embree"


class Entrant(NamedTuple):
    name: str
    usable: bool
    note: str
    """What it runs on, or why it cannot."""
    prepare: Callable[[Case], Trace]


def entrants() -> list[Entrant]:
    """The baseline comes first."""
    usable, embree = backends.status("embree")
    trimesh = f"trimesh {version('trimesh')} with embreex, 1 thread, instances written out"
    return [
        Entrant(BASELINE, usable, embree, strong_tracer.prepare),
        Entrant("plain Embree", usable, embree, plain_tracer.prepare),
        *(
            Entrant(f"lightcanopy {name}", *backends.status(name), partial(_lightcanopy, name))
            for name in ("cpu", "embree", "cuda")
        ),
        *(
            Entrant(f"Mitsuba {kind}", *_mitsuba_status(kind), partial(_mitsuba, kind))
            for kind in ("LLVM", "CUDA")
        ),
        Entrant("trimesh", usable, trimesh if usable else embree, trimesh_tracer.prepare),
    ]


def _lightcanopy(backend: str, case: Case) -> Trace:
    scene, sensors, sky = lc.Scene(ground=ALBEDO), lc.Sensors(case.positions, area=0), lc.Sky(1)
    scene.add(case.mesh, at=case.at)
    sense = partial(lc.sense, scene, sensors, sky, rays=RAYS, backend=backend, progress=False)
    return lambda seed: sense(seed=seed).value


def _mitsuba(kind: str, case: Case) -> Trace:
    from benchmarks import mitsuba_tracer

    return mitsuba_tracer.prepare(kind, case)


def _mitsuba_status(kind: str) -> tuple[bool, str]:
    """Tried in a process of its own, because Mitsuba aborts on some versions of LLVM."""
    if find_spec("mitsuba") is None:
        return False, "Mitsuba is not installed."
    command = [sys.executable, "-m", "benchmarks.mitsuba_probe", kind]
    try:
        probe = subprocess.run(command, capture_output=True, text=True, timeout=120)
    except subprocess.TimeoutExpired:
        return False, "Mitsuba did not trace one ray in two minutes."
    if probe.returncode == 0:
        return True, probe.stdout.splitlines()[-1]
    cure = {
        "LLVM": "Point DRJIT_LIBLLVM_PATH at a recent libLLVM: 19 works, and 15 aborts.",
        "CUDA": "It needs an NVIDIA GPU and its driver.",
    }
    return False, f"Mitsuba's {kind} variant does not start. {cure[kind]}"
