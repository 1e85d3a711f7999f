"""What a surface does to a path: its lobes, and Russian roulette.

A path carries a weight for each band. The table of optics is (surfaces, 2 sides, 3 lobes, bands),
where the side is the one that the path arrives on.
"""

from lightcanopy_kernels.maths.spectra import padded
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.lanes import (
    BAND_LANES,
    in_every_band,
    load_bands,
    multiply_add,
    store,
)

REFLECTION, DIFFUSE_TRANSMISSION, DIRECT_TRANSMISSION = 0, 1, 2

ROULETTE_WEIGHT, ROULETTE_PER_LINE = 0.5, 0.25
"""A path that scatters with its heaviest band below this either ends, or goes on at this weight.

Lines of sight add their weights, so a path with many has a limit for each instead.
"""

FAINT_LINE, FAINT_BEAM = 1 / 3, 1 / 64
"""The same for a line that passes through a surface, and for a shadow ray from a path's start."""

FAINT_PER_LINE = 0.1
"""A scattered line stands for all its path's lines of sight, so it too has a limit for each."""

SKYWARD_BOUNCES = 3
"""With MANY_PRIMARY_RAYS of sight, so many bounces favour the sky.

With fewer lines, their own noise hides the gain. Over more bounces, weights could pile up.
"""

LIKELY_LIGHT = 0.65
"""With as many lines, a surface's light is guessed as this share of what its path has found."""

LONG_PATH = 256


def lobes_of(table: Float64s) -> Float64s:
    """(faces, 3 lobes, padded bands), where a face is 2 * surface + side."""
    return padded(table.reshape(-1, *table.shape[2:]))


@inline
def roulette_control_variate(
    sample: Float64s, weight: Float64s, lobes: Float64s, excess: float
) -> None:
    """Take the guessed light off a path that roulette favoured, and give it to one that it ended.

    `excess` is what roulette added to the scale of `weight`. It is 0 on average, so this is a control
    variate. It takes at most a quarter of the `sample`, which therefore stays positive.
    """
    for band in range(0, len(weight), BAND_LANES):
        scatters = load_bands(lobes[REFLECTION], band) + load_bands(
            lobes[DIFFUSE_TRANSMISSION], band
        )
        share = load_bands(weight, band) * scatters * in_every_band(-LIKELY_LIGHT * excess)
        found = load_bands(sample, band)
        store(sample, band, multiply_add(found, share, found))


@inline
def survival_probability(share: float, count: int) -> float:
    """The chance to go on, with this `share` of the weight at which roulette starts.

    Dividing by it keeps the estimate unbiased. `count` is of the path's bounces, or of the surfaces
    that the line has passed.
    """
    chance = min(1.0, share)
    if count > LONG_PATH:
        # Among surfaces that absorb nothing the weight never falls. The chance of reaching count k
        # then falls as 1 / k**2, which ends every path and lets weights grow only slowly.
        chance = min(chance, ((count - 1) / count) ** 2)
    return chance
