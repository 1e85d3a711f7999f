"""The CUDA source, and the options that it is compiled with."""

import functools
import posixpath
import re
from importlib.resources import files
from typing import NamedTuple

KERNELS = {
    "generate_sensor_rays": "sources/sensors.cu",
    "generate_face_rays": "sources/faces.cu",
    "generate_photons": "sources/photons.cu",
    "gather": "integrator/megakernel.cu",
    "respond": "integrator/megakernel.cu",
    "deposit": "integrator/megakernel.cu",
    "tally_sums": "integrator/tallies.cu",
    "moments": "integrator/tallies.cu",
}


class Occupancy(NamedTuple):
    """How the path kernels fill a multiprocessor. `python -m benchmarks.gpu` times the choices."""

    threads: int = 128
    """In a block, from 32 to 128."""
    blocks: int = 1
    """That must fit at once. With one, a thread has all the registers that it needs."""


@functools.cache
def source_of(name: str) -> str:
    """A file with its headers written in.

    CuPy's cache would not notice a changed header, and NVRTC cannot open every user's folders.
    """
    seen = set()

    def expand(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = files("lightcanopy_kernels").joinpath(name).read_text("ascii")
        folder = posixpath.dirname(name)
        return re.sub(
            r'#include "(.+)"',
            lambda found: expand(posixpath.normpath(posixpath.join(folder, found[1]))),
            text.replace("#pragma once", ""),
        )

    return expand(name)


def options_for(name: str, bands: int, instances: bool, occupancy: Occupancy) -> tuple[str, ...]:
    """Only what a file depends on, so that it compiles no more often than it must."""
    macros = {"BANDS": bands}
    if name == "integrator/megakernel.cu":
        macros |= {"INSTANCES": int(instances)}
        macros |= {"THREADS_IN_BLOCK": occupancy.threads, "RESIDENT_BLOCKS": occupancy.blocks}
    return ("--std=c++17", *(f"-D{macro}={value}" for macro, value in macros.items()))
