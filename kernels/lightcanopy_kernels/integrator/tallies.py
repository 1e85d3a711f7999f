"""Sums of samples, and the variance of those sums.

Each sample has a stratum of its own, so the plain variance would count the differences between
strata, which cause no error. Consecutive strata are neighbours instead, and the second difference
a - 2b + c of three samples cancels the trend across them and has six times the variance of one.
What it does not cancel makes the estimate a little too large, never too small on average.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.integrator.events import ESCAPED
from lightcanopy_kernels.runtime.arrays import Float64s, Int32s, Int64s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.traversal.world import GROUND

ABSORBED_FLUX, VARIANCE, COVARIANCE = 2, 3, 4
"""After FRONT and BACK, the rows of a receiver's sums."""

IN_CANOPY, IN_GROUND, LOST, FATES = range(4)
"""Where the light of a forward path ends, and how many such places there are."""

NO_BAND = -1


class Receivers(NamedTuple):
    """Sensors or triangles, whose samples follow each other. A sensor has one side."""

    samples: Int64s
    area: Float64s
    """That each sample stands for."""
    surface: Int32s
    by_chance: NDArray[np.bool_]
    """Whether it might have had no sample."""


@kernel
def tally_sums(
    samples: Float64s, receivers: Receivers, absorptance: Float64s, reference: int, sums: Float64s
) -> None:
    """Add (samples, sides, 1 + shadows, bands) to zeroed `sums`, (receivers, 4 or 5, bands).

    The fifth row is the covariance with a `reference` band. `samples` is overwritten.
    """
    start = 0
    for index, count in enumerate(receivers.samples):
        own, start = samples[start : start + count], start + count
        shares, area = absorptance[receivers.surface[index]], receivers.area[index]
        for band in range(sums.shape[2]):
            for side in range(samples.shape[1]):
                flux = area * _absorb(own, side, band, shares[side, band])
                sums[index, side, band] = flux
                sums[index, ABSORBED_FLUX, band] += flux * shares[side, band]
        absorbed, by_chance = own[:, 0, 0], receivers.by_chance[index]
        for band in range(sums.shape[2]):
            sums[index, VARIANCE, band] = area**2 * _covariance(absorbed, band, band, by_chance)
            if reference != NO_BAND:
                covariance = _covariance(absorbed, band, reference, by_chance)
                sums[index, COVARIANCE, band] = area**2 * covariance


@inline
def _absorb(samples: Float64s, side: int, band: int, share: float) -> float:
    """Sum the light on one side, and gather what is absorbed in each sample's first entry."""
    total = 0.0
    for sample in samples:
        light = 0.0
        for ray in range(samples.shape[2]):
            light += sample[side, ray, band]
        total += light
        sample[0, 0, band] = light * share + (sample[0, 0, band] if side else 0.0)
    return total


@inline
def _covariance(samples: Float64s, i: int, j: int, by_chance: bool) -> float:
    count, products = len(samples), 0.0
    if by_chance or count == 1:
        # With a count that is itself random, or no neighbour to compare, squares give a bound.
        for sample in samples:
            products += sample[i] * sample[j]
        return products
    if count == 2:
        return float((samples[1, i] - samples[0, i]) * (samples[1, j] - samples[0, j]))
    for k in range(1, count - 1):
        bend_i = samples[k - 1, i] - 2 * samples[k, i] + samples[k + 1, i]
        bend_j = samples[k - 1, j] - 2 * samples[k, j] + samples[k + 1, j]
        products += bend_i * bend_j
    return products * count / (6 * (count - 2))


@kernel
def tally_deposits(
    events: NDArray[np.void],
    weights: Float64s,
    fluxes: Float64s,
    absorptance: Float64s,
    rows: Int64s,
    sums: Float64s,
) -> None:
    """Add up forward paths, each of which carries its row of `fluxes`.

    A row of `sums` holds the bands of FRONT, BACK and ABSORBED_FLUX, and then the hits. The last
    rows are the fates. Unless `rows` is empty, it gives another for each event in the canopy.
    """
    bands, first_fate = weights.shape[1], len(sums) - FATES
    for index, event in enumerate(events):
        surface = event.surface
        fate = LOST if surface == ESCAPED else IN_GROUND if surface == GROUND else IN_CANOPY
        row = rows[index] if len(rows) and fate == IN_CANOPY else -1
        if row >= 0:
            sums[row, -1] += 1
        for band in range(bands):
            flux = weights[index, band] * fluxes[event.sample, band]
            absorbed = flux if fate == LOST else flux * absorptance[surface, event.side, band]
            sums[first_fate + fate, ABSORBED_FLUX * bands + band] += absorbed
            if row >= 0:
                sums[row, event.side * bands + band] += flux
                sums[row, ABSORBED_FLUX * bands + band] += absorbed


@kernel
def add_deposits(
    bins: Int64s, deposits: Float64s, batch: int, sums: Float64s, hits: Int64s, batches: Float64s
) -> None:
    """Add rows of `tally_deposits` to (bins, 4, bands) `sums`, and to one of the `batches`."""
    bands = sums.shape[2]
    for index, own in enumerate(bins):
        hits[own] += int(deposits[index, -1])
        for band in range(bands):
            for row in range(VARIANCE):
                sums[own, row, band] += deposits[index, row * bands + band]
            batches[own, batch, band] += deposits[index, ABSORBED_FLUX * bands + band]


@kernel
def blend_rows(
    rows: Int64s,
    weights: Float64s,
    new_sums: Float64s,
    new_batches: Float64s,
    new_bias: Float64s,
    sums: Float64s,
    batches: Float64s,
    bias: Float64s,
) -> None:
    """Turn some rows of an estimate into its weighted mean with a new and independent one."""
    for row, new in zip(rows, weights):  # noqa: B905
        old = 1 - new
        for band in range(sums.shape[2]):
            for kind in range(VARIANCE):
                sums[row, kind, band] = (
                    old * sums[row, kind, band] + new * new_sums[row, kind, band]
                )
            variance = new**2 * new_sums[row, VARIANCE, band]
            sums[row, VARIANCE, band] = old**2 * sums[row, VARIANCE, band] + variance
            bias[row, band] = old * bias[row, band] + new * new_bias[row, band]
            for batch in range(batches.shape[1]):
                more = new * new_batches[row, batch, band] if new_batches.shape[1] else 0.0
                batches[row, batch, band] = old * batches[row, batch, band] + more


@kernel
def add_rows(bins: Int64s, rows: Float64s, totals: Float64s) -> None:
    """Do `totals[bins] += rows`, where bins may repeat."""
    for index, own in enumerate(bins):
        for column in range(rows.shape[1]):
            totals[own, column] += rows[index, column]


def unique_bins(bins: Int64s) -> tuple[Int64s, Int64s]:
    """Do `np.unique` with its inverse, but by hashing, and in the order of first appearance."""
    unique, inverse = np.empty_like(bins), np.empty_like(bins)
    table = np.full(2 << min(len(bins), int(bins.max(initial=0))).bit_length(), -1, np.int32)
    return unique[: _number_bins(bins, table, unique, inverse)], inverse


@kernel
def _number_bins(bins: Int64s, table: Int32s, unique: Int64s, inverse: Int64s) -> int:
    count, mask = 0, len(table) - 1
    for index, own in enumerate(bins):
        entry = (own * 0x9E3779B97F4A7C1 >> 32) & mask  # Fibonacci hashing, then linear probing
        while table[entry] >= 0 and unique[table[entry]] != own:
            entry = (entry + 1) & mask
        if table[entry] < 0:
            table[entry], unique[count], count = count, own, count + 1
        inverse[index] = table[entry]
    return count
