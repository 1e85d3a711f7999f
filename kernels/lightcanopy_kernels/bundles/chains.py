"""Sort hits into a chain: by line, and along each line."""

import numpy as np

from lightcanopy_kernels.bundles.layout import (
    CLEAR_SIDE,
    FIRST_PATCH,
    Bundle,
    Grid,
    Hits,
    Room,
    UInt32s,
)
from lightcanopy_kernels.bundles.projection import clamped, patch_number
from lightcanopy_kernels.maths.rng import Stream, hash_combine
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s, UInt64s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.runtime.lanes import Lanes, multiply_add, splat
from lightcanopy_kernels.runtime.target import WIDTH

_HALF = np.uint64(32)
_LONG_LINE = 48  # hits on average, beyond which insertion sort alone may be slow
_LOOK_AHEAD = 24  # hits, to hide the latency of memory
_RUN = 64  # keys that are searched for a tie at once


@inline
def key_of(depth: np.uint32, side: np.uint32) -> np.uint64:
    return np.uint64(depth) << _HALF | np.uint64(side)


@inline
def side_of(key: np.uint64) -> np.uint64:
    return np.uint64(np.uint32(key))


@inline
def depth_of(key: np.uint64) -> np.uint32:
    return np.uint32(key >> _HALF)


@inline
def _cell(place: Lanes, inner: int, border: int, reach: float) -> tuple[Lanes, Lanes]:
    """Along one axis of the grid: the cell, and how far a place lies beyond the inner ones."""
    within = clamped(place, splat(0), splat(inner))
    beyond = place - within
    way = beyond / (lanes.absolute(beyond) + splat(reach)) + splat(1)
    cell = lanes.floor(multiply_add(way, splat(border), within))
    return clamped(cell, splat(0), splat(inner + 2 * border - 1)), lanes.absolute(beyond)


@inline
def ground_sides(grid: Grid, x: Lanes, y: Lanes) -> Lanes:
    """The ground's side at places on its grid, as integers. In the border, it is 1 more."""
    column, beyond_x = _cell(x, grid.columns, grid.border, grid.reach_x)
    row, beyond_y = _cell(y, grid.rows, grid.border, grid.reach_y)
    patch = patch_number(row, column, splat(grid.columns + 2 * grid.border))
    in_border = lanes.if_less(splat(0), beyond_x + beyond_y, splat(grid.border > 0), splat(0))
    return lanes.to_integers(patch + patch + in_border)


@inline
def land_lines(grid: Grid, bundle: Bundle, starts: UInt32s) -> None:
    """Fill `starts` with the `ground_sides` of a bundle's lines. It needs room for WIDTH more."""
    m = bundle.landing
    for row in range(bundle.rows):
        x_start, y_start = splat(m[0, 1] * row + m[0, 2]), splat(m[1, 1] * row + m[1, 2])
        for column in range(0, bundle.columns, WIDTH):
            u = lanes.counting_from(column)
            x, y = (
                multiply_add(u, splat(m[0, 0]), x_start),
                multiply_add(u, splat(m[1, 0]), y_start),
            )
            lanes.store(starts, row * bundle.columns + column, ground_sides(grid, x, y))


@inline
def chain_hits(room: Room, hits: int, lines: int, grid: Grid, bundle: Bundle) -> tuple[int, int]:
    """Fill the room's chain from its hits and starts, and give the numbers of its keys and ties."""
    if hits < 0:
        return -1, -1
    own = Hits(room.hits.line[:hits], room.hits.depth[:hits], room.hits.side[:hits])
    keys = _sort_hits(own, room.starts[:lines], grid.first_side, room.places, room.chain.keys)
    return keys, _break_ties(
        room.chain.keys[:keys], bundle.tolerance, bundle.stream, room.chain.ties
    )


@inline
def _sort_hits(hits: Hits, starts: UInt32s, first_side: int, places: UInt32s, keys: UInt64s) -> int:
    """Fill `keys`, and give their number. The first is repeated at the end, to close the last line.

    Each line begins at `first_side` plus its entry of `starts`. An odd entry means the side before
    it, and that the line is left out if it has no hit. `places` is room for each line.
    """
    # Counting sort by line.
    for line in range(len(starts)):
        places[line] = 0
    for hit in range(len(hits.line)):
        places[hits.line[hit]] += 1
    length = np.uint64(0)
    for line in range(len(starts)):
        count, optional = places[line], starts[line] & np.uint32(1)
        keys[length], places[line] = first_side + starts[line] - optional, length + np.uint64(1)
        length += np.uint64(count + (count >= optional))
    keys[length] = keys[0]
    for hit in range(len(hits.line)):
        line = hits.line[hit]
        lanes.prefetch(
            keys, places[hits.line[np.uint64(min(hit + _LOOK_AHEAD, len(hits.line) - 1))]]
        )
        keys[places[line]] = key_of(hits.depth[hit], hits.side[hit])
        places[line] += 1

    if len(hits.line) > _LONG_LINE * len(starts):
        start = np.int64(0)
        for line in range(len(starts)):
            _shell_sort(keys[start : places[line]])
            start = min(np.int64(places[line]), np.int64(length))
    # Insertion sort, as triangles come lowest first. The depth 0 of a start wraps round.
    previous = keys[0]
    for index in range(np.uint64(1), length):
        key = keys[index]
        if key - (np.uint64(1) << _HALF) < previous:
            place = np.uint64(index)
            while key < keys[place - np.uint64(1)]:
                keys[place] = keys[place - np.uint64(1)]
                place -= np.uint64(1)
            keys[place] = key
        previous = keys[index]
    return int(length) + 1 if length else 0


@inline
def _shell_sort(keys: UInt64s) -> None:
    """All but the last pass."""
    gap = len(keys) // 3 | 1
    while gap > 1:
        for index in range(gap, len(keys)):
            key, place = keys[index], index
            while place >= gap and key < keys[place - gap]:
                keys[place] = keys[place - gap]
                place -= gap
            keys[place] = key
        gap = gap * 5 // 11 | 1


@inline
def _tied(keys: UInt64s, index: int, tolerance: int) -> bool:
    """Whether the key after `index` coincides with that one."""
    lower, upper = depth_of(keys[np.uint64(index)]), depth_of(keys[np.uint64(index + 1)])
    return bool((np.uint32(upper - lower) <= np.uint32(tolerance)) & (upper != 0))


@inline
def _break_ties(keys: UInt64s, tolerance: int, stream: Stream, ties: Int32s) -> int:
    """Of surfaces that coincide keep one at random, and put CLEAR_SIDE in the others' places.

    List them all in `ties`, and give their number.
    """
    count = index = 0
    while index < len(keys) - 1:
        stop, found = min(index + _RUN, len(keys) - 1), False
        for each in range(index, stop):
            found |= _tied(keys, each, tolerance)
        if not found:
            index = stop
        while index < stop:
            first = index
            while _tied(keys, index, tolerance):
                index += 1
            if index > first:
                kept = first + int(hash_combine(stream, first) % np.uint64(index + 1 - first))
                for each in range(first, index + 1):
                    ties[count, 0], ties[count, 1], ties[count, 2] = (
                        first,
                        index,
                        side_of(keys[each]),
                    )
                    count += 1
                    if each != kept:
                        keys[each] += np.uint64(CLEAR_SIDE) - side_of(keys[each])
            index += 1
    return count


@kernel
def add_closeness(keys: UInt64s, depth_unit: float, length: Float32s, sums: Float32s) -> None:
    """Add to (triangles, 2) `sums` how close their hits are to the next ones, and their number.

    A neighbour counts fully if it is far nearer than the triangle's `length`. None must be cut.
    """
    for index in range(1, len(keys) - 1):
        triangle = (side_of(keys[index]) >> np.uint64(1)) - np.uint64(FIRST_PATCH)
        depth = depth_of(keys[index])
        if triangle < np.uint64(len(length)):
            per_length = np.float32(depth_unit) / length[triangle]
            for other in (depth_of(keys[index - 1]), depth_of(keys[index + 1])):
                gap = np.float32(np.int64(other) - np.int64(depth)) * per_length
                sums[triangle, 0] += np.float32(other != 0) / (np.float32(1) + gap * gap)
            sums[triangle, 1] += 2
