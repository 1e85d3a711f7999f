"""Sums of samples, and the variance of those sums.

Each sample has a stratum of its own, so the plain variance would count the differences between
strata, which cause no error. Consecutive strata are neighbours instead, and the second difference
a - 2b + c of three samples cancels the trend across them and has six times the variance of one.
What it does not cancel makes the estimate a little too large, never too small on average.
"""

import numpy as np
from numpy.typing import NDArray

from lightcanopy_kernels.integrator.events import ESCAPED
from lightcanopy_kernels.runtime.arrays import Float64s, Int64s
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.sources.faces import SampleRanges
from lightcanopy_kernels.traversal.world import BACK, FRONT, GROUND

ABSORBED_FLUX, VARIANCE = 2, 3
"""With FRONT and BACK, the four totals of a triangle."""


@kernel
def tally(samples: Float64s, first: int, second: int, totals: Float64s) -> None:
    """Reduce (sensors, samples, bands) to `totals` of (sensors, 2 * bands + 1).

    The columns are each band's sum, each sum's variance, and the covariance of the sums of bands
    `first` and `second`. Totals of separate runs of samples add up.
    """
    bands = samples.shape[2]
    for sensor in range(len(samples)):
        for band in range(bands):
            total = 0.0
            for sample in range(samples.shape[1]):
                total += samples[sensor, sample, band]
            totals[sensor, band] = total
            totals[sensor, bands + band] = _covariance(samples[sensor], band, band)
        totals[sensor, 2 * bands] = _covariance(samples[sensor], first, second)


@inline
def _covariance(samples: Float64s, i: int, j: int) -> float:
    count = len(samples)
    if count == 1:
        return np.nan
    if count == 2:
        return float((samples[1, i] - samples[0, i]) * (samples[1, j] - samples[0, j]))
    products = 0.0
    for k in range(1, count - 1):
        bend_i = samples[k - 1, i] - 2 * samples[k, i] + samples[k + 1, i]
        bend_j = samples[k - 1, j] - 2 * samples[k, j] + samples[k + 1, j]
        products += bend_i * bend_j
    return products * count / (6 * (count - 2))


@kernel
def tally_faces(
    samples: Float64s, runs: SampleRanges, absorptance: Float64s, totals: Float64s
) -> None:
    """Reduce (samples, 2 sides, bands) to `totals` of (runs, 4, bands). `samples` is overwritten.

    They are the flux on the front and on the back, the flux that is absorbed, and its variance.
    """
    start = 0
    for index, run in enumerate(runs):
        own, shares = samples[start : start + run.count], absorptance[run.surface]
        start += run.count
        for band in range(samples.shape[2]):
            front = back = squares = 0.0
            for sample in own:
                front += sample[FRONT, band]
                back += sample[BACK, band]
                sample[FRONT, band] *= shares[FRONT, band]
                sample[FRONT, band] += shares[BACK, band] * sample[BACK, band]
                squares += sample[FRONT, band] ** 2
            # With no neighbour to compare, or with a count that is itself random, squares bound it.
            bound = run.by_chance | (run.count == 1)
            variance = squares if bound else _covariance(own[:, FRONT], band, band)
            absorbed = front * shares[FRONT, band] + back * shares[BACK, band]
            totals[index, FRONT, band], totals[index, BACK, band] = (
                run.area * front,
                run.area * back,
            )
            totals[index, ABSORBED_FLUX, band] = run.area * absorbed
            totals[index, VARIANCE, band] = run.area**2 * variance


@kernel
def tally_events(
    events: NDArray[np.void],
    weights: Float64s,
    colours: Float64s,
    absorptance: Float64s,
    groups: Int64s,
    batch: int,
    totals: Float64s,
    batches: Float64s,
    hits: Int64s,
    shares: Float64s,
) -> None:
    """Add up forward paths, each of which carries the flux in its row of `colours`.

    `shares` gets what ends in the canopy, in the ground and nowhere. Unless `groups` is empty, an
    event's group also gets its `totals`, as a triangle's are, its `hits`, and in (groups, batches,
    bands) `batches` what it absorbed.
    """
    for index, event in enumerate(events):
        surface = event.surface
        fate = 2 if surface == ESCAPED else int(surface == GROUND)
        group = groups[index] if len(groups) and fate == 0 else -1
        if group >= 0:
            hits[group] += 1
        for band in range(weights.shape[1]):
            flux = weights[index, band] * colours[event.sight, band]
            kept = flux if surface == ESCAPED else flux * absorptance[surface, event.side, band]
            shares[fate, band] += kept
            if group >= 0:
                totals[group, event.side, band] += flux
                totals[group, ABSORBED_FLUX, band] += kept
                batches[group, batch, band] += kept


@kernel
def add_rows(places: Int64s, rows: Float64s, totals: Float64s) -> None:
    """`totals[places] += rows`, where places may repeat."""
    for index, place in enumerate(places):
        for column in range(rows.shape[1]):
            totals[place, column] += rows[index, column]
