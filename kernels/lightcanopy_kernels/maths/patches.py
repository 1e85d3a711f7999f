"""The sky cut into rings of equal height, and those into nearly square patches."""

import numpy as np

from lightcanopy_kernels.runtime.arrays import Float32s, Int64s

STEP = 10  # degrees

IN_RING = np.round(360 / STEP * np.cos(np.radians(np.arange(STEP / 2, 90, STEP)))).astype(np.int64)
RING_STARTS = np.append(0, np.cumsum(IN_RING))
PATCHES = int(RING_STARTS[-1])


def patch_of(direction: Float32s) -> Int64s:
    """Patches count clockwise from north, and from the horizon up."""
    x, y, z = direction.T
    ring = (np.arcsin(np.minimum(z, 1)) * (180 / np.pi / STEP)).astype(np.int64)
    ring = np.minimum(ring, len(IN_RING) - 1)
    turn = np.arctan2(x, y) / (2 * np.pi) + 1
    return np.asarray(RING_STARTS[ring] + (turn * IN_RING[ring]).astype(np.int64) % IN_RING[ring])
