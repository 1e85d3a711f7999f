"""Gather the triangles' light over the batches."""

import numpy as np

from lightcanopy_kernels.bundles.layout import BANDS_IN_ROW, SHIFT
from lightcanopy_kernels.integrator.tallies import ABSORBED_FLUX
from lightcanopy_kernels.runtime.arrays import Float32s, Float64s, Int32s, Int64s
from lightcanopy_kernels.runtime.channels import (
    CHANNELS,
    Channels,
    channel,
    in_every_channel,
    load_row,
    store_row,
    upper_halves,
)
from lightcanopy_kernels.runtime.compiling import inline, kernel


@inline
def extrapolated(light: Channels) -> Channels:
    """Take the shift off the light (Richardson extrapolation). About as much bias is then left."""
    return light - upper_halves(light, in_every_channel(0))


@kernel
def add_absorbed(
    flux: Float32s,
    surface: Int32s,
    absorptance: Float32s,
    sums: Float32s,
    absorbed: Float32s,
    total: Float64s,
) -> None:
    """Add one batch's `flux` to `sums`. Fill in what each absorbs, and add that to the `total`."""
    for index in range(len(surface)):
        front, back = (
            extrapolated(load_row(flux, 2 * index)),
            extrapolated(load_row(flux, 2 * index + 1)),
        )
        store_row(sums, 2 * index, load_row(sums, 2 * index) + front)
        store_row(sums, 2 * index + 1, load_row(sums, 2 * index + 1) + back)
        row = 2 * surface[index]
        kept = front * load_row(absorptance, row) + back * load_row(absorptance, row + 1)
        for each in range(CHANNELS):
            total[each] += channel(kept, each)
        for each in range(SHIFT):
            absorbed[index, each] = channel(kept, each)


@kernel
def add_to_rows(
    sums: Float32s,
    absorbed: Float32s,
    surface: Int32s,
    absorptance: Float32s,
    rows: Int64s,
    first_band: int,
    totals: Float64s,
    batches: Float64s,
    bias: Float64s,
) -> None:
    """Add the means over the batches to the `rows` of a scene's totals, from `first_band` on."""
    share = 1 / len(absorbed)
    for index, row in enumerate(rows):
        own, kept = np.uint64(row), absorptance[surface[index]]
        for each in range(min(BANDS_IN_ROW, bias.shape[1] - first_band)):
            band = np.uint64(first_band + each)
            for side in range(2):
                totals[own, side, band] += share * sums[index, side, each]
                totals[own, ABSORBED_FLUX, band] += (
                    share * sums[index, side, each] * kept[side, each]
                )
                bias[own, band] += share * sums[index, side, SHIFT + each] * kept[side, each]
            for batch in range(len(absorbed)):
                batches[own, batch, band] += share * absorbed[batch, index, each]


@kernel
def add_to_groups(
    flux: Float32s, surface: Int32s, absorptance: Float32s, groups: Int64s, sums: Float64s
) -> None:
    """Add the triangles' `flux` to (groups, 3, CHANNELS) `sums`: front, back and absorbed."""
    for index, group in enumerate(groups):
        for side in range(2 if group >= 0 else 0):
            own = extrapolated(load_row(flux, 2 * index + side))
            kept = own * load_row(absorptance, 2 * surface[index] + side)
            for each in range(CHANNELS):
                sums[np.uint64(group), side, each] += channel(own, each)
                sums[np.uint64(group), ABSORBED_FLUX, each] += channel(kept, each)
