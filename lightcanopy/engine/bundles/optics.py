"""Values by band, laid out as the rows of channels that the kernels of bundles take."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.bundles.patches import GROUND_ROW
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bundles.layout import BANDS_IN_ROW, SHIFT, TAG, WEIGHT, Optics
from lightcanopy_kernels.optics.bsdf import DIFFUSE_TRANSMISSION, DIRECT_TRANSMISSION, REFLECTION
from lightcanopy_kernels.runtime.arrays import Float32s
from lightcanopy_kernels.runtime.channels import CHANNELS
from lightcanopy_kernels.traversal.world import BACK


def to_channels(values: Floats, *, shift: bool = False) -> Float32s:
    """From (..., bands) to (band groups, ..., CHANNELS). With `shift`, the shifts get them too."""
    groups = -(-values.shape[-1] // BANDS_IN_ROW)
    rows = np.zeros((groups, *values.shape[:-1], CHANNELS), np.float32)
    for group, own in enumerate(rows):
        some = values[..., group * BANDS_IN_ROW : (group + 1) * BANDS_IN_ROW]
        for start in (0, SHIFT)[: 1 + shift]:
            own[..., start : start + some.shape[-1]] = some
    return rows


def from_channels(rows: NDArray[Any], bands: int, start: int = 0) -> NDArray[Any]:
    """The reverse. From SHIFT as the `start`, it gives the shifts."""
    return np.concatenate(list(rows[..., start : start + BANDS_IN_ROW]), axis=-1)[..., :bands]


def optics_of(table: Floats) -> list[Optics]:
    """From a forward table of optics, give those of each group of bands."""
    lobes = np.concatenate([np.zeros((GROUND_ROW, *table.shape[1:])), table])
    lobes[:GROUND_ROW, :, DIRECT_TRANSMISSION] = 1
    lobes = lobes.reshape(-1, *table.shape[2:])
    reflected, diffuse, direct = (
        to_channels(lobes[:, lobe], shift=True)
        for lobe in (REFLECTION, DIFFUSE_TRANSMISSION, DIRECT_TRANSMISSION)
    )
    tags = np.zeros_like(direct[0])
    tags[:, TAG] = np.arange(len(tags))
    # A line gets its weight from each surface, except from a clear one and where the sky gives it.
    direct[:, : 2 * GROUND_ROW, WEIGHT] = tags[2 * GROUND_ROW :, WEIGHT] = 1
    tags[2 * GROUND_ROW + BACK, WEIGHT] = 0
    is_opaque = [not each[2 * GROUND_ROW :].any() for each in direct]
    return [Optics(*each, tags) for each in zip(reflected, diffuse, direct, is_opaque, strict=True)]
