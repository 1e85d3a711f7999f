"""Scan conversion: every hit of a bundle's lines, with no search tree and no periodic copies."""

from lightcanopy_kernels.bundles.chains import chain_hits, land_lines
from lightcanopy_kernels.bundles.layout import Bundle, Grid, Hits, Room
from lightcanopy_kernels.bundles.projection import (
    barycentric,
    clamped,
    depth_at,
    depth_key,
    group_in_turn,
    patch_at,
    project,
    span_at,
    wrapped,
)
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.runtime.lanes import splat
from lightcanopy_kernels.runtime.target import WIDTH


@kernel
def cast_lattice(groups: Float32s, grid: Grid, bundle: Bundle, room: Room) -> tuple[int, int]:
    """Fill the room's chain, and give the numbers of its keys and ties, or -1 for more room."""
    land_lines(grid, bundle, room.starts)
    hits = _rasterise(groups, bundle, room.hits)
    return chain_hits(room, hits, bundle.columns * bundle.rows, grid, bundle)


@inline
def _rasterise(groups: Float32s, bundle: Bundle, hits: Hits) -> int:
    """Fill `hits`, and give their number. If that is -1, they need more room."""
    zero, one, count, room = splat(0), splat(1), 0, len(hits.line) - WIDTH
    columns, rows = splat(bundle.columns), splat(bundle.rows)
    per_column, per_row, last_line = one / columns, one / rows, columns * rows - one
    for turn in range(len(groups)):
        group = group_in_turn(turn, len(groups), bundle)
        outline, plane = project(groups, group, bundle.projection)
        is_cut = one < plane.along
        # Rows and their spans are half open, so a line on a shared edge hits one triangle.
        v = lanes.ceil(outline.low[1])
        in_rows = v < outline.high[1]
        while in_rows:
            left, right = span_at(outline, v)
            u, row = lanes.ceil(left), wrapped(v, rows, per_row) * columns
            found = in_rows & (u < right)
            while True:  # an empty turn costs less than a branch that is hard to predict
                if count > room:
                    return -1
                first, second = barycentric(plane, u, v)
                first, second = clamped(first, zero, one), clamped(second, zero, one)
                line = clamped(row + wrapped(u, columns, per_column), zero, last_line)
                side = lanes.integer_sum(
                    plane.skyward, patch_at(plane, first, second) if is_cut else zero
                )
                lanes.append(hits.line, count, lanes.to_integers(line), found)
                lanes.append(hits.depth, count, depth_key(depth_at(plane, first, second)), found)
                count = lanes.append(hits.side, count, side, found)
                u = u + one
                found = in_rows & (u < right)
                if not found:
                    break
            v = v + one
            in_rows = v < outline.high[1]
    return count
