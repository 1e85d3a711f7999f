"""Where the light that falls on a tile ends up."""

from dataclasses import dataclass

import numpy as np

from lightcanopy.checks import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Balance:
    """Shares of the incoming light, each (bands,), from paths traced forwards. They add up to 1."""

    canopy: Floats
    """Absorbed by all the meshes."""
    ground: Floats
    """Absorbed by the ground."""
    escaped: Floats
    """Back to the sky, or downwards too if there is no ground."""
    canopy_stderr: Floats
    ground_stderr: Floats
    escaped_stderr: Floats
    residual: Floats
    """By how much the traced shares missed 1, from chance alone, before they were scaled to it."""


def balance_of(pieces: Floats) -> Balance:
    """From independent (batches, 3, bands) `pieces` of the shares. An unlit band has none."""
    total = pieces.sum(axis=(0, 1))
    scale = 1 / np.where(total > 0, total, np.inf)
    value = pieces.sum(axis=0) * scale
    deviations = (pieces - value * pieces.sum(axis=1, keepdims=True)) * scale
    correction = len(pieces) / (len(pieces) - 1) if len(pieces) > 1 else np.nan
    stderr = np.sqrt((deviations**2).sum(axis=0) * correction)
    return Balance(
        canopy=value[0],
        ground=value[1],
        escaped=value[2],
        canopy_stderr=stderr[0],
        ground_stderr=stderr[1],
        escaped_stderr=stderr[2],
        residual=np.where(total > 0, total - 1, 0),
    )
