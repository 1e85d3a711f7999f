"""A log of what paths meet, for queries that sort light by where it goes or comes from."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.maths.vectors import Vector, write
from lightcanopy_kernels.runtime.arrays import Float64s, Int64s
from lightcanopy_kernels.runtime.compiling import inline

NOTHING, ESCAPES, EVERYTHING = range(3)
"""What is logged: nothing, the rays that leave upwards, or the end of every ray."""

ESCAPED = -1
"""The surface of a ray that met none."""

EVENT = np.dtype(
    [
        ("row", "i8"),  # of the triangle that it met
        ("sample", "i4"),
        ("surface", "i4"),
        ("direction", "f4", 3),
        ("side", "u1"),
        ("scattered", "?"),  # false along a primary ray
    ],
    align=True,
)


class Log(NamedTuple):
    wanted: int
    events: NDArray[np.void]
    weights: Float64s
    """(events, bands)."""
    length: Int64s
    """One number. It goes on rising when the log is full."""


def new_log(wanted: int, room: int, bands: int) -> Log:
    return Log(wanted, np.empty(room, EVENT), np.empty((room, bands)), np.zeros(1, np.int64))


@inline
def log_event(
    log: Log,
    sample: int,
    met: tuple[int, int, int],
    direction: Vector,
    scattered: bool,
    sample_weight: float,
    throughput: Float64s,
) -> None:
    """Log a ray that `met` a surface, a side and a row."""
    index = min(log.length[0], len(log.events) - 1)
    log.length[0] += 1
    event = log.events[index]
    event.sample, event.scattered = sample, scattered
    event.surface, event.side, event.row = met
    write(event.direction, direction)
    for band in range(log.weights.shape[1]):
        log.weights[index, band] = sample_weight * throughput[band]
