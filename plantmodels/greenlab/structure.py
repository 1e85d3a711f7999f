"""The plant by structural factorisation (equations 1 and A.1).

All growth units of one physiological age and one cycle are alike, and so are all axes of one age
that began in one cycle. So arrays are indexed [cycle, age], and hold how many there are of each.
Counts are floats, which are exact up to 9e15 and do not overflow beyond.
"""

import numpy as np

from lightcanopy.errors import InputError
from plantmodels.greenlab.development import Development, Units
from plantmodels.greenlab.parameters import BLADE, INTERNODE, MOST_CYCLES, ORGANS, ZONES, Parameters
from plantmodels.species.plot import Floats

NEVER = MOST_CYCLES + 2


class Structure:
    def __init__(self, p: Parameters, development: Development) -> None:
        self._p, self._borne = p, development.borne
        self.buds_per_phytomer = development.buds_per_phytomer
        shape = MOST_CYCLES + 1, p.ages
        self.cycle = 0

        # One growth unit.
        self.phytomers = np.zeros((*shape, len(ZONES)))
        self.branches = np.zeros((*shape, len(ZONES)))
        self.organs = np.zeros((*shape, len(ORGANS)))
        self.internode_length = np.zeros(shape)
        """In metres. The plant keeps it up to date."""

        # One axis.
        self.life_span = np.zeros(shape)
        self.last_cycle = np.zeros(shape)
        """That of its last growth unit."""
        self.cleared = np.full(shape, NEVER)
        """The cycle in which a unit's branches were cut off."""

        # How many stand on the plant, and how many there ever were.
        self.axes, self.units = np.zeros(shape), np.zeros(shape)
        self.axes_formed, self.units_formed = np.zeros(shape), np.zeros(shape)
        # The path from the ground to the base of each, added up over all of them.
        self._to_axes, self._to_units = np.zeros(shape), np.zeros(shape)

    def add(self, units: Units) -> None:
        """Begin a cycle: every active bud makes its growth unit."""
        if self.cycle == MOST_CYCLES:
            raise InputError(f"GreenLab runs for at most {MOST_CYCLES} cycles. Lower --until.")
        self.cycle = t = self.cycle + 1
        self.phytomers[t], self.organs[t] = units.phytomers, units.organs
        self.life_span[t], self.last_cycle[t] = units.life_span, t + units.life_span - 1
        self._count(t)
        self.axes_formed[t], self.units_formed[t] = self.axes[t], self.units[t]
        if self.units[t] @ self.organs[t, :, INTERNODE] > 1e100:
            raise InputError(
                f"In cycle {t} the plant has over 1e100 phytomers. Lower --until, or let fewer "
                "buds open."
            )

    def prune(self) -> None:
        """Make the cuts that are due in this cycle."""
        t, pruning = self.cycle, self._p.pruning
        if t in pruning.apex_cycles:
            ages = np.array(pruning.apex_ages) - 1
            self.last_cycle[:, ages] = np.minimum(self.last_cycle[:, ages], t)
        if t in pruning.branch_cycles:
            lower = self.cleared[1 : min(int(pruning.branch_share * t + 1e-9), t - 1) + 1, 0]
            lower[:] = np.minimum(lower, t)
            for cycle in range(1, t + 1):
                self._count(cycle)

    def _count(self, t: int) -> None:
        """Equation A.1, as it follows from equation 1."""
        self.axes[t] = self._bearing(t - 1) @ self.branches[t - 1] @ self._borne
        self.axes[1, 0] = 1
        self.units[t] = (self.axes[: t + 1] * (self.last_cycle[: t + 1] >= t)).sum(axis=0)

    def _bearing(self, t: int) -> Floats:
        return np.where(self.cleared[t] > self.cycle, self.units[t], 0)

    def terminal_buds(self) -> Floats:
        """By age: those of the axes that will grow on."""
        t = self.cycle
        return np.asarray((self.axes[: t + 1] * (self.last_cycle[: t + 1] > t)).sum(axis=0))

    def lateral_buds(self, in_each_zone: Floats) -> Floats:
        """By their own age: so many on every growth unit of this cycle."""
        return np.asarray(self.units[self.cycle] @ in_each_zone @ self._borne)

    @property
    def leafy(self) -> slice:
        """The cycles whose leaves are active."""
        return slice(max(1, self.cycle + 1 - self._p.blade_life), self.cycle + 1)

    def leaves(self) -> Floats:
        """The active ones, for the cycles `leafy`."""
        return self.units[self.leafy] * self.organs[self.leafy, :, BLADE]

    def pipe_length(self) -> float:
        """The paths from every active leaf to the ground, added up. Call it in every cycle."""
        t = self.cycle
        cut = t in self._p.pruning.branch_cycles
        for cycle in range(1 if cut else max(1, t + 1 - self._p.internode.expansion), t + 1):
            self._measure_paths(cycle)
        leafy = self.leafy
        count = self.organs[leafy, :, INTERNODE]
        within = self.units[leafy] * self.internode_length[leafy] * (count + 1) / 2
        return float((self.organs[leafy, :, BLADE] * (self._to_units[leafy] + within)).sum())

    def _measure_paths(self, t: int) -> None:
        # A zone's buds open from its tip down. These are the internodes below them, in all.
        branches, each = self.branches[t - 1], np.maximum(self.buds_per_phytomer, 1)
        full, rest = np.divmod(branches, each)
        below = branches * self.phytomers[t - 1].cumsum(axis=1)
        below -= each * full * (full - 1) / 2 + rest * full
        to_bearers = np.where(self.cleared[t - 1] > self.cycle, self._to_units[t - 1], 0)
        within = self._bearing(t - 1) * self.internode_length[t - 1]
        self._to_axes[t] = (to_bearers @ branches + within @ below) @ self._borne

        # From the base of an axis of each earlier cycle to its unit of this one.
        lengths = self.internode_length[: t + 1] * self.organs[: t + 1, :, INTERNODE]
        lengths[t] = 0
        along = lengths[::-1].cumsum(axis=0)[::-1]
        paths = self._to_axes[: t + 1] + self.axes[: t + 1] * along
        self._to_units[t] = (paths * (self.last_cycle[: t + 1] >= t)).sum(axis=0)
