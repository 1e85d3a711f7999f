"""Where a run's plants stand."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lightcanopy.canopies.sowing import sow_rows
from lightcanopy.errors import InputError
from lightcanopy.scene.layout import Ints
from lightcanopy.scene.placement import Tile
from lightcanopy.util.checks import Floats

_GOLDEN_ANGLE = 137.508
_DITHER = np.array([0.7548776662, 0.5698402910])  # Roberts's R2: neighbours get unlike ranks


class Planting(NamedTuple):
    position: Floats
    azimuth: Floats
    member: Ints
    """Which of a mixture's members each plant belongs to."""
    tile: Tile | None


def sow(plants: int, density: float) -> tuple[Floats, Floats]:
    """Positions on a square grid, and azimuths. The first plant is at the origin, heading east.

    The square fills from its middle outwards, so more plants never move those before them.
    """
    index = np.arange(plants)
    shell = np.sqrt(index).astype(int)
    along = index - shell**2
    ranks = np.column_stack([np.minimum(shell, 2 * shell - along), np.minimum(shell, along)])
    cells = np.column_stack([np.where(ranks % 2, (ranks + 1) // 2, -ranks // 2), np.zeros(plants)])
    return cells / math.sqrt(density), _azimuths(plants)


def lay_out(
    counts: Sequence[int],
    density: float,
    *,
    row_spacing: float | None,
    endless: bool,
    whole_rows: bool,
    origin: Floats,
    turn: float = 0,
) -> Planting:
    """With `whole_rows`, a row holds one member only. A finite stand can `turn` clockwise."""
    plants, tile = sum(counts), None
    across = row_spacing or density**-0.5
    step = np.array([across, 1 / density / across])
    if endless or row_spacing or whole_rows:
        per_row = _squarest_row(math.gcd(*counts) if whole_rows else plants, plants, step)
        field = sow_rows(
            row_spacing=across, density=density, rows=plants // per_row, plants_per_row=per_row
        )
        position = field.at[:, :3, 3].copy()
        if endless:
            x, y = origin.tolist()
            tile = x, y, x + field.tile[2], y + field.tile[3]
    else:
        position, _ = sow(plants, density)
    cells = np.round((position[:, :2] - position[0, :2]) / step)
    rank = cells @ ((_DITHER[0], 0) if whole_rows else _DITHER) % 1
    member = np.empty(plants, np.int64)
    member[np.argsort(rank, kind="stable")] = np.repeat(np.arange(len(counts)), counts)
    if turn:
        cos, sin = math.cos(math.radians(turn)), math.sin(math.radians(turn))
        position[:, :2] = position[:, :2] @ [[cos, -sin], [sin, cos]]
    position[:, :2] += origin
    return Planting(position, (_azimuths(plants) + turn) % 360, member, tile)


def _azimuths(plants: int) -> Floats:
    return np.mod(90 + _GOLDEN_ANGLE * np.arange(plants, dtype=np.float64), 360)


def _squarest_row(multiple: int, plants: int, step: Floats) -> int:
    """The plants in a row, among the divisors of `multiple`, that make the plot most square."""
    if not step.min() > 1e-4:
        raise InputError(
            f"Plants would stand {1000 * step.min():.2g} mm apart. Give density in plants a m², "
            "and row_spacing in metres."
        )
    lengths = np.flatnonzero(multiple % np.arange(1, multiple + 1) == 0) + 1
    shapes = lengths * step[1] / (plants / lengths * step[0])
    return int(lengths[np.argmin(np.abs(np.log(shapes)))])
