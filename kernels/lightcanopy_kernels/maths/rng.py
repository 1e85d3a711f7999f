"""Random numbers as a pure function of (seed, sensor key, sample, segment).

One operation does everything: `hash_combine(stream, n)` is output n of SplitMix64 (Steele, Lea and
Flood 2014) started at `stream`. It needs only 64-bit integer arithmetic, and a uniform number has
at most 24 bits, so float32 code on a GPU can draw exactly the same values.
"""

import numpy as np

from lightcanopy_kernels.runtime.compiling import inline

Stream = np.uint64


@inline
def hash_combine(stream: Stream, index: int | np.integer) -> Stream:
    """64 random bits, which can also serve as a stream of their own."""
    bits = stream + (np.uint64(index) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def sensor_stream(seed: Stream, key: Stream) -> Stream:
    # The seed is mixed first, or sensor k + 1 at one seed would repeat sensor k at another.
    return hash_combine(hash_combine(seed, 0), key)


@inline
def uniform_pair(stream: Stream, index: int) -> tuple[float, float]:
    return uniforms_in(hash_combine(stream, index))


@inline
def uniforms_in(bits: Stream) -> tuple[float, float]:
    """Two independent numbers strictly between 0 and 1, on a grid of 2**23."""
    high = np.int64(bits >> np.uint64(40)) | 1
    low = np.int64(bits & np.uint64(0xFFFFFF)) | 1
    return float(high) * 2.0**-24, float(low) * 2.0**-24
