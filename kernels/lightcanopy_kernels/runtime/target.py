"""The processor that kernels are compiled for."""

import os

from llvmlite import binding
from numba.core import config
from numba.core.codegen import get_host_cpu_features

CPU_NAME: str = config.CPU_NAME or binding.get_host_cpu_name()
CPU_FEATURES: str = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES


def _vector_width() -> int:
    # Every width is correct on every processor, so tests can ask for one that is not native.
    asked = os.environ.get("LIGHTCANOPY_VECTOR_WIDTH")
    if asked in ("4", "8", "16"):
        return int(asked)
    features = CPU_FEATURES.split(",")
    return 16 if "+avx512f" in features else 8 if "+avx2" in features else 4


WIDTH = _vector_width()
"""Floats in a vector register: the boxes in a node, and the triangles in a leaf."""
