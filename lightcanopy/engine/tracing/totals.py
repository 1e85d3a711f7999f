"""Sums of light for groups of triangles."""

from typing import NamedTuple

import numpy as np

from lightcanopy.engine.backends.tasks import Scores
from lightcanopy.scene.grouping import Grouping
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.tallies import VARIANCE, blend_rows

_GROUPS_IN_SAMPLE = 4096


class Totals(NamedTuple):
    sums: Floats
    """(groups, 4, bands), as `tally_sums` lays them out. The variance is of reverse paths."""
    rays: Ints
    batches: Floats
    """(groups, batches, bands): what independent batches of forward paths or bundles left absorbed.

    Such a path or line meets several triangles, so their variances would not add up to a group's.
    """
    bias: Floats
    """(groups, bands): the likely bias of what is absorbed, from the patches of bundles."""

    @classmethod
    def zeros(cls, groups: int, bands: int, batches: int = 0) -> "Totals":
        rays = np.zeros(groups, dtype=np.int64)
        sums, bias = np.zeros((groups, 4, bands)), np.zeros((groups, bands))
        return cls(sums, rays, np.zeros((groups, batches, bands)), bias)

    def blend(self, new: "Totals", rows: Ints, weight: Floats) -> None:
        """Give some rows a `weight` of a `new` estimate, and the rest of their own."""
        blend_rows(
            rows, weight, new.sums, new.batches, new.bias, self.sums, self.batches, self.bias
        )
        self.rays[rows] += new.rays[rows]

    def at(self, rows: slice) -> "Totals":
        return Totals._make(column[rows] for column in self)

    def regrouped(self, grouping: Grouping) -> "Totals":
        """From totals by triangle."""
        totals = Totals.zeros(grouping.count, self.sums.shape[2], self.batches.shape[1])
        groups = grouping.of(np.arange(len(self.rays)))
        Scores(groups, self.sums).add_to(totals.sums)
        Scores(groups, self.batches).add_to(totals.batches)
        Scores(groups, self.bias).add_to(totals.bias)
        np.add.at(totals.rays, groups, self.rays)
        return totals

    def variance(self) -> Floats:
        """(groups, bands), of what is absorbed, with the bias. A single batch can only bound it."""
        count = self.batches.shape[1]
        forward = (
            count * self.batches.var(axis=1, ddof=1) if count > 1 else self.batches.sum(1) ** 2
        )
        if self.bias.any():  # then these are bundles, which scatter what the batch before found
            forward *= serial_factor(self.batches)
        return np.asarray(self.sums[:, VARIANCE] + forward + self.bias**2)


def serial_factor(batches: Floats) -> Floats:
    """Give by band how much serial correlation adds to the variance of a mean over the batches.

    One group has too few batches to tell, so they are all taken as one first-order autoregression.
    """
    sample, count = batches[:: len(batches) // _GROUPS_IN_SAMPLE + 1], batches.shape[1]
    deviation = sample - sample.mean(axis=1, keepdims=True)
    square, product = (deviation**2).sum(axis=1), (deviation[:, 1:] * deviation[:, :-1]).sum(axis=1)
    groups = np.maximum(np.count_nonzero(square, axis=0), 1)
    # Taking off its own standard error keeps chance from widening the errors of a few groups.
    seen = (product / np.where(square > 0, square, 1)).sum(axis=0) / groups
    seen = np.where(square.any(axis=0), seen - 1 / np.sqrt(groups * count), -1)

    rank, centring = np.arange(count), np.eye(count) - 1 / count
    correlation = np.linspace(0, 0.7, 15)
    covariance = correlation[:, None, None] ** np.abs(rank - rank[:, None])
    centred = centring @ covariance @ centring
    expected_square, expected_product = (np.trace(centred, lag, 1, 2) for lag in (0, 1))
    factor = covariance.mean(axis=(1, 2)) * count * (count - 1) / expected_square
    # The mean of a ratio lies below the ratio of the means.
    expected = expected_product / expected_square - 2 * correlation / (count + 3)
    return np.asarray(np.interp(seen, expected, factor))
