"""Cut a sequence of boxes into consecutive groups of at most some width, up to WIDTH.

A vector test costs the same however many lanes are in use, and a ray meets a box in proportion to
its surface area. So the best cuts minimise the summed area of the groups' boxes, plus a price for
each group that stands for its place in the level above. Dynamic programming finds them exactly.
"""

import math

import numpy as np

from lightcanopy_kernels import lanes
from lightcanopy_kernels.arrays import Float32s, Int32s
from lightcanopy_kernels.compiling import inline, kernel
from lightcanopy_kernels.lanes import maximum, minimum, shift_in, splat
from lightcanopy_kernels.target import WIDTH

_PRICE = 0.2  # of a group, as a share of the typical area of a full one


def group(boxes: Float32s, width: int) -> tuple[Int32s, Float32s]:
    """The size and the box of each group. They are at least half full on average."""
    price = _PRICE * _typical_area(boxes, width)
    most = max(1, 2 * len(boxes) // width)
    sizes = np.empty(len(boxes), dtype=np.int32)
    allowed = np.where(np.arange(WIDTH) < width, np.inf, -1).astype(np.float32)
    while (count := _cut(boxes, price, allowed, sizes)) > most:
        price *= 4
    sizes = sizes[-count:].copy()
    merged = np.empty((count, 6), dtype=np.float32)
    _merge(boxes, sizes, merged)
    return sizes, merged


@inline
def _union(boxes: Float32s, start: int, stop: int) -> tuple[float, ...]:
    x0, y0, z0 = boxes[start, 0], boxes[start, 1], boxes[start, 2]
    x1, y1, z1 = boxes[start, 3], boxes[start, 4], boxes[start, 5]
    for i in range(start + 1, stop):
        x0, y0, z0 = min(x0, boxes[i, 0]), min(y0, boxes[i, 1]), min(z0, boxes[i, 2])
        x1, y1, z1 = max(x1, boxes[i, 3]), max(y1, boxes[i, 4]), max(z1, boxes[i, 5])
    return x0, y0, z0, x1, y1, z1


@kernel
def _typical_area(boxes: Float32s, width: int) -> float:
    """The geometric mean over a sample of full groups, which a few huge ones do not sway."""
    logarithms, count = 0.0, 0
    for start in range(0, len(boxes), 8 * width):
        x0, y0, z0, x1, y1, z1 = _union(boxes, start, min(start + width, len(boxes)))
        area = (x1 - x0) * (y1 - y0) + (x1 - x0 + y1 - y0) * (z1 - z0)
        if area > 1e-20:
            logarithms += math.log(area)
            count += 1
    return math.exp(logarithms / count) if count else 1e-20


@kernel
def _cut(boxes: Float32s, price: float, allowed: Float32s, sizes: Int32s) -> int:
    """Write the best groups' sizes at the end of `sizes`, and count them."""
    # Lane k is the group of k + 1 boxes that ends at box i. `before` is the least cost of all
    # that precedes that group, relative to lane 0, so that float32 keeps its precision.
    x0 = y0 = z0 = splat(np.inf)
    x1 = y1 = z1 = splat(-np.inf)
    before = shift_in(splat(np.inf), 0)
    for i in range(len(boxes)):
        x0 = minimum(shift_in(x0, np.inf), splat(boxes[i, 0]))
        y0 = minimum(shift_in(y0, np.inf), splat(boxes[i, 1]))
        z0 = minimum(shift_in(z0, np.inf), splat(boxes[i, 2]))
        x1 = maximum(shift_in(x1, -np.inf), splat(boxes[i, 3]))
        y1 = maximum(shift_in(y1, -np.inf), splat(boxes[i, 4]))
        z1 = maximum(shift_in(z1, -np.inf), splat(boxes[i, 5]))
        x, y, z = x1 - x0, y1 - y0, z1 - z0
        cost = maximum(x * y + (x + y) * z + splat(price) + before, splat(0))
        best = lanes.first_entry(lanes.queue_up(cost, lanes.load(allowed, 0)))
        sizes[i] = lanes.lane_of(best) + 1
        before = shift_in(before - splat(lanes.value_of(best)), 0)
    # Walk back through the choices. Each is read before its place is written.
    count, i = 0, len(boxes) - 1
    while i >= 0:
        size = sizes[i]
        count += 1
        sizes[len(boxes) - count] = size
        i -= size
    return count


@kernel
def _merge(boxes: Float32s, sizes: Int32s, merged: Float32s) -> None:
    start = 0
    for index, size in enumerate(sizes):
        for column, value in enumerate(_union(boxes, start, start + size)):
            merged[index, column] = value
        start += size
