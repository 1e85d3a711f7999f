"""Cut a sequence of boxes into consecutive groups of at most some width, up to WIDTH.

A vector test costs the same however many lanes are in use, and a ray meets a box in proportion to
its surface area. So the best cuts minimise the summed area of the groups' boxes, plus a price for
each group that stands for its place in the level above. Dynamic programming finds them exactly.
"""

import math

import numpy as np

from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.runtime.lanes import (
    load_point,
    maximum,
    minimum,
    shift_in,
    splat,
    store_point,
)
from lightcanopy_kernels.runtime.target import WIDTH

_PRICE = 0.2  # of a group, as a share of the typical area of a full one


def most_groups(count: int, width: int) -> int:
    """Groups are at least half full on average."""
    return max(1, 2 * count // width)


def group(boxes: Float32s, width: int) -> tuple[Int32s, Float32s]:
    """The size and the box of each group."""
    sizes = np.empty(len(boxes), dtype=np.int32)
    merged = np.empty((most_groups(len(boxes), width), 6), dtype=np.float32)
    count = _group(boxes, width, sizes, merged)
    return sizes[-count:].copy(), merged[:count]


@kernel
def _group(boxes: Float32s, width: int, sizes: Int32s, merged: Float32s) -> int:
    """Count the groups, which must fit in `merged`. Their sizes are at the end of `sizes`."""
    price = _PRICE * _typical_area(boxes, width)
    count = len(merged) + 1
    while count > len(merged):
        count = _cut(boxes, price, width, sizes)
        price *= 4
    start = 0
    for index, size in enumerate(sizes[len(sizes) - count :]):
        _union(boxes, start, start + size, merged, 6 * index)
        start += size
    return count


@inline
def _union(boxes: Float32s, start: int, stop: int, target: Float32s, first: int) -> None:
    """Write the box around up to WIDTH boxes into `target`, from its element `first` on."""
    low, high = load_point(boxes, 6 * start), load_point(boxes, 6 * start + 3)
    for lane in range(1, WIDTH):  # a fixed count, for the true one is mispredicted
        i = min(start + lane, stop - 1)
        low = minimum(low, load_point(boxes, 6 * i))
        high = maximum(high, load_point(boxes, 6 * i + 3))
    store_point(target, first, low)
    store_point(target, first + 3, high)


@inline
def _typical_area(boxes: Float32s, width: int) -> float:
    """The geometric mean over a sample of full groups, which a few huge ones do not sway."""
    logarithms, count = 0.0, 0
    box = lanes.reserve(np.float32, 6)
    for start in range(0, len(boxes), 8 * width):
        _union(boxes, start, min(start + width, len(boxes)), box, 0)
        x, y, z = box[3] - box[0], box[4] - box[1], box[5] - box[2]
        area = x * y + (x + y) * z
        if area > 1e-20:
            logarithms += math.log(area)
            count += 1
    return math.exp(logarithms / count) if count else 1e-20


@inline
def _cut(boxes: Float32s, price: float, width: int, sizes: Int32s) -> int:
    """Write the best groups' sizes at the end of `sizes`, and count them."""
    # Lane k is the group of k + 1 boxes that ends at box i. `before` is the least cost of all
    # that precedes that group, relative to lane 0, so that float32 keeps its precision.
    x0 = y0 = z0 = splat(np.inf)
    x1 = y1 = z1 = splat(-np.inf)
    before, minus_one = shift_in(splat(np.inf), 0), shift_in(splat(-1), 0)
    allowed = splat(-1)
    for _ in range(width):
        allowed = shift_in(allowed, np.inf)
    for i in range(len(boxes)):
        x0 = minimum(shift_in(x0, np.inf), splat(boxes[i, 0]))
        y0 = minimum(shift_in(y0, np.inf), splat(boxes[i, 1]))
        z0 = minimum(shift_in(z0, np.inf), splat(boxes[i, 2]))
        x1 = maximum(shift_in(x1, -np.inf), splat(boxes[i, 3]))
        y1 = maximum(shift_in(y1, -np.inf), splat(boxes[i, 4]))
        z1 = maximum(shift_in(z1, -np.inf), splat(boxes[i, 5]))
        x, y, z = x1 - x0, y1 - y0, z1 - z0
        cost = maximum(x * y + (x + y) * z + splat(price) + before, splat(0))
        best = lanes.first_entry(lanes.queue_up(cost, allowed))
        sizes[i] = lanes.lane_of(best) + 1
        # Shifting before subtracting does not wait for `best`.
        before = lanes.multiply_add(splat(lanes.value_of(best)), minus_one, shift_in(before, 0))
    # Walk back through the choices. Each is read before its place is written.
    count, i = 0, len(boxes) - 1
    while i >= 0:
        size = sizes[i]
        count += 1
        sizes[len(boxes) - count] = size
        i -= size
    return count
