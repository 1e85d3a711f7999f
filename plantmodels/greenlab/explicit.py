"""The plant unfolded into all its phytomers, for tables, pictures and traced light."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantmodels.greenlab.equations import diameter
from plantmodels.greenlab.parameters import FLOWER, FRUIT, INTERNODE, MOST_AGES, ZONES
from plantmodels.greenlab.plant import Plant
from plantmodels.greenlab.structure import NEVER
from plantmodels.species.plot import Floats

Ints = NDArray[np.int64]

_AXIS = np.dtype(
    [(name, np.int64) for name in ("age", "formed", "order", "parent", "bud", "removed")]
    + [("phytomers", np.int64), ("tip", np.int64)]
)


@dataclass(frozen=True)
class Block:
    """The growth units of one cycle and one physiological age, whose phytomers lie together."""

    cycle: int
    age: int
    rows: slice
    axis: Ints
    parent: Ints
    """The phytomer below each unit; -1 for the ground."""
    rank: Ints
    """The place of each unit's first phytomer on its axis."""

    def of(self, column: NDArray[Any]) -> NDArray[Any]:
        """Its part of a column, as a view with a row for each unit."""
        return column[self.rows].reshape(len(self.axis), -1, *column.shape[1:])


class Tree:
    """Columns with a row for every phytomer that was ever formed, the oldest first.

    Attributes:
        axes: records of each axis. `parent` is the phytomer that bears it, `bud` which of that
            one's buds it was, and `removed` the cycle in which it was cut off.
        age: physiological, from 0.
        mass: of one organ of each kind.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.blocks: list[Block] = []
        self.axes: NDArray[Any] = np.array([(0, 1, 0, -1, 0, NEVER, 0, -1)], _AXIS)[: plant.cycle]
        self.size = 0
        for cycle in range(1, plant.cycle + 1):
            self._add_units(cycle)

        self.axis, self.position, self.formed, self.age, self.zone, self.fruits, self.flowers = (
            np.zeros((7, self.size), np.int64)
        )
        for block in self.blocks:
            self._fill(block)
        self.removed = self.axes["removed"][self.axis]
        self.mass = plant.mass(
            self.formed, age=self.age, cycle=np.minimum(self.removed, plant.cycle)
        )
        self.length = plant.length(self.mass[:, INTERNODE], self.age)
        self.rings = self._rings()
        volume = (self.mass[:, INTERNODE] + self.rings) / plant.p.tissue_density
        self.diameter = diameter(volume, 100 * self.length) / 100

    def _add_units(self, cycle: int) -> None:
        """Equation 1, on every axis that still grows."""
        s, axes = self.plant.structure, self.axes
        growing = (s.last_cycle[axes["formed"], axes["age"]] >= cycle) & (axes["removed"] >= cycle)
        branches = []
        for age in np.unique(axes["age"][growing]).tolist():
            own = np.flatnonzero(growing & (axes["age"] == age))
            count = int(s.organs[cycle, age, INTERNODE])
            rows = slice(self.size, self.size + count * len(own))
            block = Block(cycle, age, rows, own, axes["tip"][own], axes["phytomers"][own])
            self.blocks.append(block)
            self.size = rows.stop
            axes["phytomers"][own] += count
            axes["tip"][own] = np.arange(rows.start + count - 1, rows.stop, count)
            if cycle < self.plant.cycle:
                branches += self._branches(block, count)
        self.axes = np.concatenate([axes, *branches])

    def _branches(self, block: Block, count: int) -> list[NDArray[Any]]:
        s, at = self.plant.structure, (block.cycle, block.age)
        kept = np.flatnonzero(self.axes["removed"][block.axis] > block.cycle)
        bearers, made = self.axes[block.axis[kept], None], []
        for zone in np.flatnonzero(s.branches[at]):
            opened = np.arange(int(s.branches[at][zone]))
            down, bud = np.divmod(opened, int(s.buds_per_phytomer[block.age, zone]))
            place = int(s.phytomers[at][: zone + 1].sum()) - 1 - down
            new = np.zeros((len(kept), len(opened)), _AXIS)
            new["age"], new["formed"], new["bud"] = MOST_AGES - zone, block.cycle + 1, bud
            new["order"] = bearers["order"] + 1
            new["parent"] = new["tip"] = block.rows.start + count * kept[:, None] + place
            new["removed"] = np.minimum(bearers["removed"], s.cleared[at])
            made.append(new.ravel())
        return made

    def _fill(self, block: Block) -> None:
        s, at = self.plant.structure, (block.cycle, block.age)
        zones = np.repeat(np.arange(len(ZONES)), s.phytomers[at].astype(int))
        from_tip = np.arange(len(zones))[::-1]
        self.formed[block.rows], self.age[block.rows] = at
        block.of(self.axis)[:] = block.axis[:, None]
        block.of(self.position)[:] = block.rank[:, None] + np.arange(len(zones))
        block.of(self.zone)[:] = zones
        each, more = divmod(int(s.organs[at][FRUIT]), len(zones))
        block.of(self.fruits)[:] = each + (from_tip < more)
        block.of(self.flowers)[:, -1] = s.organs[at][FLOWER]

    def leafy(self, cycle: int, life: int) -> NDArray[np.bool_]:
        """For the phytomers that there were in `cycle`: whether younger than `life`, and uncut."""
        count = np.searchsorted(self.formed, cycle, side="right")
        return np.asarray((self.formed[:count] > cycle - life) & (self.removed[:count] > cycle))

    def above(self, own: NDArray[Any]) -> Floats:
        """For each of the first `len(own)` phytomers, the sum over itself and all that it bears."""
        total = np.append(own.astype(float), 0)  # The last place is the ground.
        for block in reversed(self.blocks):
            if block.rows.stop <= len(own):
                downwards = block.of(total)[:, ::-1]
                downwards[:] = downwards.cumsum(axis=1)
                np.add.at(total, block.parent, downwards[:, -1].copy())
        return total[:-1]

    def _rings(self) -> Floats:
        """The pipe model: a ring's section is in proportion to the active leaves above it."""
        plant, p = self.plant, self.plant.p
        rings = np.zeros(self.size)
        for cycle in range(1, plant.cycle if p.cambium_sink else 0):
            leaves = p.leaves_per_phytomer * self.above(self.leafy(cycle, p.blade_life))
            rows = slice(len(leaves))
            lengths = plant.length(plant.mass(np.arange(cycle + 1), cycle=cycle)[..., INTERNODE])
            pipes = leaves * lengths[self.formed[rows], self.age[rows]]
            rings[rows] += p.cambium_sink * pipes * plant.ratio[cycle]
        return rings
