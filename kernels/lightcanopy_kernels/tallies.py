"""Sums of samples, and the variance of those sums.

Each sample has a stratum of its own, so the plain variance would count the differences between
strata, which cause no error. Consecutive strata are neighbours instead, and the second difference
a - 2b + c of three samples cancels the trend across them and has six times the variance of one.
What it does not cancel makes the estimate a little too large, never too small on average.
"""

import numpy as np

from lightcanopy_kernels.arrays import Float64s
from lightcanopy_kernels.compiling import inline, kernel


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
