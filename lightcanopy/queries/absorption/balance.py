"""Where the light that falls on a tile ends up."""

from dataclasses import dataclass

import numpy as np

from lightcanopy.util.checks import Floats

_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False, kw_only=True)
class Balance:
    """Where a tile's incoming light ends up, as three shares that add up to 1.

    Each array has one value per band.
    """

    canopy: Floats
    """The share that all the meshes absorb."""
    ground: Floats
    """The share that the ground absorbs."""
    escaped: Floats
    """The share that goes back to the sky, or downwards too if there is no ground."""
    canopy_stderr: Floats
    """The standard error of `canopy`."""
    ground_stderr: Floats
    """The standard error of `ground`."""
    escaped_stderr: Floats
    """The standard error of `escaped`."""
    residual: Floats
    """How far the traced shares missed 1 by chance, before that gap was shared among them."""


def balance_of(shares: Floats, weights: Floats, bias: Floats | float = 0) -> Balance:
    """From independent batches' (batches, 3, bands) `shares`. A band without light has none.

    Their sum is known to be 1. So each gives back the part of the residual that its own noise
    accounts for (a control variate), and one without noise stays as it is.
    """
    weights = (weights / weights.sum())[:, None, None]
    mean = (weights * shares).sum(axis=0)
    total, deviations = mean.sum(axis=0), weights * (shares - mean)
    together = deviations.sum(axis=1, keepdims=True)
    spread, residual = (together**2).sum(axis=(0, 1)), np.where(total > 0, total - 1, 0)
    blame = (deviations * together).sum(axis=0) / np.where(spread > 0, spread, 1)
    usable = (spread > _ROUNDING**2) & (len(shares) > 3) & (mean >= blame * residual).all(axis=0)
    blame = np.where(usable, blame, mean / np.where(total > 0, total, 1))
    value = mean - blame * residual
    freedom = np.where(len(shares) > 1, len(shares) - 1 - usable, np.nan)
    stderr = np.sqrt(((deviations - blame * together) ** 2).sum(axis=0) * len(shares) / freedom)
    stderr = np.hypot(stderr, bias)
    return Balance(
        canopy=value[0],
        ground=value[1],
        escaped=value[2],
        canopy_stderr=stderr[0],
        ground_stderr=stderr[1],
        escaped_stderr=stderr[2],
        residual=residual,
    )
