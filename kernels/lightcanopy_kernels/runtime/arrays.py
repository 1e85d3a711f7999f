"""Names for the kinds of array that kernels take. All are C-ordered and writable."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Float32s = NDArray[np.float32]
Float64s = NDArray[np.float64]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
UInt64s = NDArray[np.uint64]

_CACHE_LINE = 64

# glibc keeps freed memory up to twice the largest block that it has freed. Without this one, which
# is never touched, half the time of a small build goes on taking pages back from the system.
np.empty(1 << 24, dtype=np.uint8)


def aligned_empty(
    shape: tuple[int, ...], dtype: DTypeLike, make: Callable[..., NDArray[Any]] = np.empty
) -> NDArray[Any]:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = make(size + _CACHE_LINE, dtype=np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(shape)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """The same, filled with zeros. A large one takes memory only where it is written to."""
    return aligned_empty(shape, dtype, np.zeros)
