"""Where plants stand in a field."""

from dataclasses import dataclass

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.scene.placement import Tile, as_tile, require_room_for
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

_MOST_PLANTS = 10_000_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sowing:
    """A plot of plants, as `sow_rows` and `sow_grid` give it.

    Attributes:
        at: The transforms for `Scene.add`, row by row, with shape (plants, 4, 4).
        tile: The plot's (xmin, ymin, xmax, ymax). A scene with this tile is an endless field.
    """

    at: Floats
    tile: Tile

    def __repr__(self) -> str:
        return f"<Sowing of {len(self.at):,} plants, tile={self.tile}>"


def sow_rows(
    *,
    row_spacing: float,
    density: float | None = None,
    plant_spacing: float | None = None,
    rows: int = 4,
    plants_per_row: int = 4,
    along: str = "y",
    turn: float = 0,
    jitter: float = 0,
    seed: int = 0,
) -> Sowing:
    """Place plants in rows, each at the centre of its own cell. The plot starts at x = y = 0.

    Args:
        row_spacing: The distance between rows, in metres.
        density: The number of plants per m². Give either this or `plant_spacing`.
        plant_spacing: The distance between the plants of a row, in metres.
        rows: How many rows the plot has.
        plants_per_row: How many plants each row has.
        along: "y" for rows that run north to south, "x" for east to west.
        turn: Each plant turns about z at random, by up to these degrees either way; 180 is any.
        jitter: Each plant moves at random in x and in y, by up to these metres either way.
        seed: Picks the turns and moves.
    """
    row_spacing = _as_positive(row_spacing, "row_spacing", "metres")
    _require_one_of(density, plant_spacing)
    if density is not None:
        plant_spacing = 1 / _as_positive(density, "density", "plants per m²") / row_spacing
    step = np.array([row_spacing, _as_positive(plant_spacing, "plant_spacing", "metres")])
    rows = checks.as_whole_number(rows, "rows", 1, _MOST_PLANTS)
    per_row = checks.as_whole_number(plants_per_row, "plants_per_row", 1, _MOST_PLANTS // rows)
    require_room_for(rows * per_row)
    axes = [0, 1] if checks.as_choice(along, "along", ("x", "y")) == "y" else [1, 0]
    tile = as_tile([0, 0, *(step * (rows, per_row))[axes]])
    cells = np.indices((rows, per_row)).reshape(2, -1).T
    return Sowing(at=_scatter(((cells + 0.5) * step)[:, axes], turn, jitter, seed), tile=tile)


def sow_grid(
    *,
    density: float | None = None,
    plant_spacing: float | None = None,
    rows: int = 4,
    plants_per_row: int = 4,
    turn: float = 0,
    jitter: float = 0,
    seed: int = 0,
) -> Sowing:
    """Place plants on a square grid. The arguments are those of `sow_rows`."""
    _require_one_of(density, plant_spacing)
    if density is None:
        side = _as_positive(plant_spacing, "plant_spacing", "metres")
    else:
        side = _as_positive(density, "density", "plants per m²") ** -0.5
    return sow_rows(
        row_spacing=side,
        plant_spacing=side,
        rows=rows,
        plants_per_row=plants_per_row,
        turn=turn,
        jitter=jitter,
        seed=seed,
    )


def _require_one_of(density: object, plant_spacing: object) -> None:
    if (density is None) == (plant_spacing is None):
        raise InputError("Give either density (plants per m²) or plant_spacing (m), but not both.")


def _as_positive(value: object, name: str, unit: str) -> float:
    number = checks.as_number(value, name)
    if number <= 0:
        raise InputError(f"{name} is {number:g}. Give more than 0, in {unit}.")
    return number


def _scatter(places: Floats, turn: object, jitter: object, seed: object) -> Floats:
    cure = "Give the largest turn either way, from 0 to 180 degrees; 180 is any direction."
    if isinstance(turn, bool):
        raise InputError(f"turn is {turn}. {cure}")
    turn, jitter = checks.as_number(turn, "turn"), checks.as_number(jitter, "jitter")
    checks.require_range(np.array(turn), "turn", 0, 180, cure)
    cure = "Give the largest move either way, in metres."
    checks.require_range(np.array(jitter), "jitter", 0, checks.MAX_COORDINATE, cure)
    random = np.random.default_rng(checks.as_whole_number(seed, "seed", 0, 2**64 - 1))
    draws = random.uniform(-1, 1, (len(places), 3))
    angle = np.radians(turn) * draws[:, 2]
    at = np.tile(np.eye(4), (len(places), 1, 1))
    at[:, 0, 0] = at[:, 1, 1] = np.cos(angle)
    at[:, 1, 0], at[:, 0, 1] = np.sin(angle), -np.sin(angle)
    at[:, :2, 3] = places + jitter * draws[:, :2]
    return at
