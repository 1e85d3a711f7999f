"""The CUDA source, and the options that it is compiled with."""

import functools
import re
from importlib.resources import files

KERNELS = {
    "aim_sensors": "aiming.cu",
    "aim_faces": "faces.cu",
    "emit": "emitting.cu",
    "gather": "paths.cu",
    "respond": "paths.cu",
    "deposit": "paths.cu",
    "tally": "tallies.cu",
    "moments": "tallies.cu",
}

THREADS_IN_BLOCK = 128
"""As in the KERNEL macro."""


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
        return re.sub(r'#include "(.+)"|#pragma once', lambda m: expand(m[1]) if m[1] else "", text)

    return expand(name)


def options_for(name: str, bands: int, instances: bool) -> tuple[str, ...]:
    """Only what a file depends on, so that it compiles no more often than it must."""
    macros = [f"-DINSTANCES={int(instances)}"] if name == "paths.cu" else []
    return ("--std=c++17", f"-DBANDS={bands}", *macros)
