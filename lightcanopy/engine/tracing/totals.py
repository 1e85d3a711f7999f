"""Sums of light for groups of triangles."""

from typing import NamedTuple

import numpy as np

from lightcanopy.engine.backends.tasks import Scores
from lightcanopy.scene.grouping import Grouping
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.tallies import VARIANCE


class Totals(NamedTuple):
    sums: Floats
    """(groups, 4, bands), as `tally_sums` lays them out. The variance is of reverse paths."""
    rays: Ints
    batches: Floats
    """(groups, batches, bands): what independent batches of forward paths left absorbed.

    Such a path meets several triangles, so their variances would not add up to a group's.
    """

    @classmethod
    def zeros(cls, groups: int, bands: int, batches: int = 0) -> "Totals":
        rays = np.zeros(groups, dtype=np.int64)
        return cls(np.zeros((groups, 4, bands)), rays, np.zeros((groups, batches, bands)))

    def scale(self, factor: Floats) -> None:
        """Multiply each group's light."""
        self.sums[:] *= factor[:, None, None]
        self.sums[:, VARIANCE] *= factor[:, None]
        self.batches[:] *= factor[:, None, None]

    def regrouped(self, grouping: Grouping) -> "Totals":
        """From totals by triangle."""
        totals = Totals.zeros(grouping.count, self.sums.shape[2], self.batches.shape[1])
        groups = grouping.of(np.arange(len(self.rays)))
        Scores(groups, self.sums).add_to(totals.sums)
        Scores(groups, self.batches).add_to(totals.batches)
        np.add.at(totals.rays, groups, self.rays)
        return totals

    def variance(self) -> Floats:
        """(groups, bands), of what is absorbed. A single batch can only bound it."""
        count = self.batches.shape[1]
        forward = (
            count * self.batches.var(axis=1, ddof=1) if count > 1 else self.batches.sum(1) ** 2
        )
        return np.asarray(self.sums[:, VARIANCE] + forward)
